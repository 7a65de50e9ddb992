"""Qt without a screen, for the displays."""

import functools
import time

from PyQt5 import QtGui, QtWidgets


@functools.cache
def application():
    return QtWidgets.QApplication(["tests", "-platform", "offscreen"])


def words_on(widget):
    """What a label or a text box shows, with single spaces."""
    if hasattr(widget, "toPlainText"):
        return " ".join(widget.toPlainText().split())
    document = QtGui.QTextDocument()
    document.setHtml(widget.text())
    return " ".join(document.toPlainText().split())


def shown(widget, *texts, timeout=60):
    """Waits until the widget shows all these, and returns its words."""
    deadline = time.monotonic() + timeout
    while not all(text in words_on(widget) for text in texts):
        assert time.monotonic() < deadline, words_on(widget)
        application().processEvents()
        time.sleep(0.02)
    return words_on(widget)
