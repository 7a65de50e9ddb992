import math

from gnuradio import blocks, gr
from PyQt5 import QtCore, QtWidgets

from .widgets import LiveLabel


class error_display(gr.hier_block2):
    """An error meter's two outputs in, shown as a line of text.

    The stock Number Sink always shows six decimals: too many for dB, and too few for a low BER.
    """

    def __init__(self) -> None:
        super().__init__(
            "onebit_error_display", gr.io_signature(2, 2, gr.sizeof_float), gr.io_signature(0, 0, 0)
        )
        ber, nmse_db = blocks.probe_signal_f(), blocks.probe_signal_f()
        self.connect((self, 0), ber)
        self.connect((self, 1), nmse_db)
        self._label = LiveLabel(
            lambda: error_text(ber.level(), nmse_db.level()), QtCore.Qt.PlainText
        )
        self._label.setStyleSheet("font-size: 13pt; qproperty-alignment: AlignCenter")

    def widget(self) -> QtWidgets.QWidget:
        return self._label


def error_text(ber: float, nmse_db: float) -> str:
    if ber == nmse_db == 0:  # what a probe holds before its first item
        return "Waiting for frames"
    text = f"Bit error rate: {ber:.1e}" if ber else "No bit errors"
    return text if math.isnan(nmse_db) else f"{text}      Channel error (NMSE): {nmse_db:.1f} dB"
