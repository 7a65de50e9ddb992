"""What the displays of text share."""

import html
from collections.abc import Callable, Iterable, Sequence

from PyQt5 import QtCore, QtWidgets

_REFRESH_MILLISECONDS = 200


class LiveLabel(QtWidgets.QLabel):
    """Keeps showing what `source` returns. Only Qt's thread may touch a widget, so a timer asks."""

    def __init__(self, source: Callable[[], str], form: QtCore.Qt.TextFormat) -> None:
        super().__init__(source())
        self._source = source
        self.setTextFormat(form)
        self.startTimer(_REFRESH_MILLISECONDS)

    def timerEvent(self, event: QtCore.QTimerEvent) -> None:
        self.setText(self._source())


def table(rows: Iterable[Sequence[str]], titles: Sequence[str] = ()) -> str:
    """Plain text as a table for a label. Without `titles`, each row begins with its own."""
    lines = [_row(titles, bold=len(titles))] if titles else []
    lines += [_row(cells, bold=0 if titles else 1) for cells in rows]
    return f"<style>td {{ padding: 2px 16px 2px 0 }}</style><table>{''.join(lines)}</table>"


def _row(cells: Sequence[str], bold: int) -> str:
    texts = [html.escape(cell) for cell in cells]
    texts[:bold] = [f"<b>{text}</b>" for text in texts[:bold]]
    return f"<tr><td>{'</td><td>'.join(texts)}</td></tr>"
