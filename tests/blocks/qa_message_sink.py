import pmt
import pytest
from gnuradio import gr

from gr_onebit import blocks
from tests.blocks.messages import SMALL, at_antennas, post, sent
from tests.blocks.streams import run, source


def test_it_writes_each_message_and_overwrites_nothing(tmp_path):
    (tmp_path / "user1-000000.bin").write_bytes(b"older")
    top, station = gr.top_block(), blocks.base_station(SMALL, 16)
    top.connect(source(at_antennas(sent(SMALL, [[b"one", b"", b"three"], [b"other"]]))), station)
    top.msg_connect(station, "pdus", sink := blocks.message_sink(tmp_path), "pdus")
    post(sink, b"from nobody", pmt.PMT_T)
    run(top)
    files = [path.read_bytes() for path in sorted(tmp_path.iterdir())]
    assert files == [b"one", b"", b"three", b"older", b"other"]
    assert (sink.messages_written, sink.messages_refused) == (4, 2)


def test_it_refuses_what_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ValueError, match="folder: got the file"):
        blocks.message_sink(tmp_path / "file")
    with pytest.raises(TypeError, match="folder: got 3"):
        blocks.message_sink(3)
