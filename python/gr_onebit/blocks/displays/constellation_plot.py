from gnuradio import blocks, gr, qtgui
from PyQt5 import QtWidgets, sip

from ... import checks
from ...waveform import Waveform

# Matplotlib's usual ten. The stock plot has no more lines than that.
_COLOURS = "#1f77b4 #ff7f0e #2ca02c #d62728 #9467bd #8c564b #e377c2 #555555 #bcbd22 #17becf"
_MOST_POINTS = 8000  # the stock plot waits until that many lie in its input buffer


class constellation_plot(gr.hier_block2):
    """Soft symbols in, one for each user in an item. Plots each user's in a colour of its own."""

    def __init__(self, waveform: Waveform, points: int = 200, title: str = "Soft symbols") -> None:
        users, size = waveform.users, gr.sizeof_gr_complex
        points = checks.whole_number("points", points, 1, _MOST_POINTS)
        super().__init__(
            "onebit_constellation_plot",
            gr.io_signature(1, 1, size * users),
            gr.io_signature(0, 0, 0),
        )
        colours = _COLOURS.split()[:users]
        self.plot = qtgui.const_sink_c(points, title, len(colours), None)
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
