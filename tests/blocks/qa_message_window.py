import pmt
from gnuradio import gr

from gr_onebit import blocks
from tests.blocks.messages import SMALL, at_antennas, post, sent
from tests.blocks.streams import run, source
from tests.blocks.windows import shown


def test_each_message_is_one_line_of_plain_text(qt):
    texts = [["<b>grüß</b>".encode(), b"two\nlines \xff"], [b"x" * 2500]]
    top, station, window = gr.top_block(), blocks.base_station(SMALL, 16), blocks.message_window()
    top.connect(source(at_antennas(sent(SMALL, texts))), station)
    top.msg_connect(station, "pdus", window, "pdus")
    post(window, pmt.PMT_T)
    run(top)
    shown(window.widget(), "user 1")
    assert window.widget().toPlainText().splitlines() == [
        "user 0: <b>grüß</b>",
        "user 0: two lines \N{REPLACEMENT CHARACTER}",
        f"user 1: {'x' * 2000} … (2,500 bytes)",
    ]
