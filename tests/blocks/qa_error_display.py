import numpy as np
import pytest
from gnuradio import blocks as stock
from gnuradio import gr

from gr_onebit.blocks.displays import error_display
from tests.blocks.streams import run
from tests.blocks.windows import shown, words_on


@pytest.mark.parametrize(
    ("ber", "nmse_db", "text"),
    [
        (0.00037123, -15.2871, "Bit error rate: 3.7e-04 Channel error (NMSE): -15.3 dB"),
        (0, np.nan, "No bit errors"),
    ],
)
def test_it_shows_the_latest_values_with_few_digits(ber, nmse_db, text, qt):
    top, display = gr.top_block(), error_display()
    assert words_on(display.widget()) == "Waiting for frames"
    for port, value in enumerate([ber, nmse_db]):
        top.connect(stock.vector_source_f([0.5, value]), (display, port))
    run(top)
    assert shown(display.widget(), text) == text
