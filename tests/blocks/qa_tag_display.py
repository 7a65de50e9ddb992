import numpy as np
import pytest
from gnuradio import gr

from gr_onebit.blocks.displays import tag_display
from tests.blocks.streams import run, source
from tests.blocks.windows import shown, words_on


@pytest.mark.parametrize("chunk", [7, 1000])
def test_it_shows_the_tags_that_begin_the_latest_frame(chunk, qt):
    tags = [(0, "packet_len", 10), (0, "older", 1), (10, "packet_len", 30), (11, "later", 2)]
    tags += [(10, "csi", np.full(128, 0.5 - 2j)), (10, "snr_db", 3.14159)]
    tags += [(10, "true_indices", np.arange(6, dtype=np.uint8)), (10, "<i>", "<b>" + "x" * 99)]
    top, display = gr.top_block(), tag_display(3 * gr.sizeof_gr_complex)
    assert words_on(display.widget()) == "Waiting for frames"
    top.connect(source(np.zeros((40, 3), np.complex64), tags), display)
    run(top, chunk)
    assert shown(display.widget(), "packet_len 30").partition("Meaning ")[2] == (
        "packet_len 30 items in this frame csi +0.50-2.00j … (128 values) the estimated channel "
        "snr_db 3.14 the SNR that the detector assumed "
        f"true_indices 0, 1, 2, 3 … (6 values) the data that were sent <i> <b>{'x' * 25} …"
    )


def test_refuses(qt):
    with pytest.raises(ValueError, match="itemsize: got 0"):
        tag_display(0)
