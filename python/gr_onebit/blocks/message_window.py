from collections import deque
from typing import Any

from .stream.base import Block
from .stream.pdus import PDUS, user_and_bytes

_MOST_LINES, _MOST_BYTES_SHOWN = 1000, 2000
_REFRESH_MILLISECONDS = 50


class message_window(Block):
    """Shows each PDU from a base station as a line of UTF-8 text, with its user, in a Qt widget."""

    def __init__(self) -> None:
        super().__init__("onebit_message_window", [], [])
        self._lines: deque[str] = deque(maxlen=_MOST_LINES)  # only Qt's thread may touch a widget
        self._widget: Any = None
        self._refused = 0
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self._take)

    def widget(self) -> Any:
        """A QWidget to put in a layout. Call this from Qt's thread."""
        if self._widget is None:
            from PyQt5 import QtCore, QtWidgets

            self._widget = QtWidgets.QPlainTextEdit()
            self._widget.setReadOnly(True)
            self._widget.setMaximumBlockCount(_MOST_LINES)
            self._widget.setPlaceholderText("What the base station receives appears here.")
            timer = QtCore.QTimer(self._widget)
            timer.timeout.connect(self._show)
            timer.start(_REFRESH_MILLISECONDS)
        return self._widget

    def _take(self, message: Any) -> None:
        try:
            user, data = user_and_bytes(message)
        except Exception as error:  # one that escaped would end this thread for good
            self._refused += 1
            self._warn_rarely("did not show a message", error, self._refused)
            return
        text = data[:_MOST_BYTES_SHOWN].decode(errors="replace")
        text = "".join(letter if letter.isprintable() else " " for letter in text)
        more = f" … ({len(data):,} bytes)" if len(data) > _MOST_BYTES_SHOWN else ""
        self._lines.append(f"user {user}: {text}{more}")

    def _show(self) -> None:
        for _ in range(len(self._lines)):
            self._widget.appendPlainText(self._lines.popleft())
