"""Displays for Companion's Qt windows. Importing this module needs Qt."""

import math

from gnuradio import blocks, gr, qtgui
from PyQt5 import QtCore, QtWidgets, sip

from .. import checks
from ..waveform import Waveform

# Matplotlib's usual ten. The stock plot has no more lines than that.
_COLOURS = "#1f77b4 #ff7f0e #2ca02c #d62728 #9467bd #8c564b #e377c2 #555555 #bcbd22 #17becf"
_MOST_POINTS = 8000  # the stock plot waits until that many lie in its input buffer
_REFRESH_MILLISECONDS = 200


class constellation_plot(gr.hier_block2):
    """Soft symbols in, one for each user in an item. Plots each user's in a colour of its own."""

    def __init__(self, waveform: Waveform, points: int = 200) -> None:
        users, size = waveform.users, gr.sizeof_gr_complex
        points = checks.whole_number("points", points, 1, _MOST_POINTS)
        super().__init__(
            "onebit_constellation_plot", gr.io_signature(1, 1, size * users), _no_ports()
        )
        colours = _COLOURS.split()[:users]
        self.plot = qtgui.const_sink_c(points, "Soft symbols", len(colours), None)
        self.plot.set_x_axis(-1.5, 1.5)
        self.plot.set_y_axis(-1.5, 1.5)
        self.plot.enable_grid(True)
        split = blocks.vector_to_streams(size, users)
        self.connect(self, split)
        for user, colour in enumerate(colours):
            self.plot.set_line_label(user, f"User {user}")
            self.plot.set_line_color(user, colour)
            self.connect((split, user), (self.plot, user))
        for user in range(len(colours), users):
            self.connect((split, user), blocks.null_sink(size))

    def widget(self) -> QtWidgets.QWidget:
        return sip.wrapinstance(self.plot.qwidget(), QtWidgets.QWidget)


class error_display(gr.hier_block2):
    """An error meter's two outputs in, shown as a line of text.

    The stock Number Sink always shows six decimals: too many for dB, and too few for a low BER.
    """

    def __init__(self) -> None:
        super().__init__(
            "onebit_error_display", gr.io_signature(2, 2, gr.sizeof_float), _no_ports()
        )
        self._ber, self._nmse_db = blocks.probe_signal_f(), blocks.probe_signal_f()
        self.connect((self, 0), self._ber)
        self.connect((self, 1), self._nmse_db)
        self._label = QtWidgets.QLabel()
        self._label.setStyleSheet("font-size: 13pt; qproperty-alignment: AlignCenter")
        timer = QtCore.QTimer(self._label)
        timer.timeout.connect(self._show)
        timer.start(_REFRESH_MILLISECONDS)

    def widget(self) -> QtWidgets.QWidget:
        return self._label

    def _show(self) -> None:
        self._label.setText(error_text(self._ber.level(), self._nmse_db.level()))


def error_text(ber: float, nmse_db: float) -> str:
    if ber == nmse_db == 0:  # what a probe holds before its first item
        return "Waiting for frames"
    text = f"Bit error rate: {ber:.1e}" if ber else "No bit errors"
    return text if math.isnan(nmse_db) else f"{text}      Channel error (NMSE): {nmse_db:.1f} dB"


def _no_ports() -> gr.io_signature:
    return gr.io_signature(0, 0, 0)
