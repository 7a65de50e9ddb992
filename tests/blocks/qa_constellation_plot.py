import time

import numpy as np
import pytest
from gnuradio import gr
from PyQt5 import QtGui

import gr_onebit as ob
from gr_onebit.blocks.displays import constellation_plot
from tests.blocks.streams import run, source


def middle_of(colour, widget):
    """The median (x, y) of the pixels of that colour; None if only the legend has it."""
    image = widget.grab().toImage().convertToFormat(QtGui.QImage.Format_RGB32)
    pixels = np.frombuffer(image.bits().asstring(image.byteCount()), np.uint32)
    rows, columns = np.nonzero(pixels.reshape(image.height(), -1) == QtGui.QColor(colour).rgb())
    return (np.median(columns), np.median(rows)) if len(rows) > 500 else None


def test_each_users_symbols_are_drawn_in_its_colour(qt, rng):
    top, display = gr.top_block(), constellation_plot(ob.Waveform.flat(users=2), title="Mine")
    clouds = [-1 + 1j, 1 - 1j] + 0.1 * rng.normal(size=(5000, 4)).view(complex)
    top.connect(source(clouds.astype(np.complex64)), display)
    (widget := display.widget()).resize(600, 500)
    widget.show()
    run(top)
    colours, deadline = [display.plot.line_color(user) for user in (0, 1)], time.monotonic() + 60
    while None in (middles := [middle_of(colour, widget) for colour in colours]):
        assert time.monotonic() < deadline
        qt.processEvents()
    widget.hide()
    assert np.subtract(*middles).max() < -150  # user 0 is up and to the left
    assert display.plot.title() == "Mine"


def test_users_beyond_the_tenth_do_not_hold_up_the_stream(qt):
    top, samples = gr.top_block(), source(np.ones((50_000, 12), np.complex64))
    top.connect(samples, display := constellation_plot(ob.Waveform.flat(users=12)))
    run(top)
    assert samples.nitems_written(0) == 50_000
    assert display.plot.line_label(9) == "User 9"


def test_refuses(qt):
    with pytest.raises(ValueError, match="points: got 9000"):
        constellation_plot(ob.Waveform.flat(), 9000)
