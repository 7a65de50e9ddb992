"""Displays for Companion's Qt windows. Importing this package needs Qt.

Each has a `widget()` to put in a layout. Make them on Qt's thread, after the QApplication.
"""

from .constellation_plot import constellation_plot
from .error_display import error_display
from .error_display import error_text as error_text
from .station_monitor import station_monitor
from .tag_display import tag_display

__all__ = ["constellation_plot", "error_display", "station_monitor", "tag_display"]
