import time
from collections import deque
from typing import Any

import pmt
from PyQt5 import QtCore, QtWidgets

from ... import checks
from ...monitor.overview import USER_TITLES, Overview
from ...waveform import Waveform
from ..stream import heartbeat
from ..stream.base import Block
from .widgets import LiveLabel, table

_STATUS = pmt.intern("status")
_MOST_READ = 32  # messages for each refresh; reading every frame's would slow a busy base station


class station_monitor(Block):
    """A base station's `status` in. Shows each user's link, the antennas and any interferer.

    A base station in the same flowgraph also tells it what arrives while there are no frames.

    Args:
        waveform: lets it list the users before they have sent anything.
        sample_rate: in Hz, to show frequency offsets in Hz and not in cycles a sample.
    """

    def __init__(self, waveform: Waveform | None = None, sample_rate: float | None = None) -> None:
        if waveform is not None and not isinstance(waveform, Waveform):
            raise TypeError(f"waveform: got {waveform!r}, expected a Waveform or None")
        if sample_rate is not None:
            sample_rate = checks.real_number("sample_rate", sample_rate, 1)
        super().__init__("onebit_station_monitor", [], [])
        self._overview, self._refused = Overview(waveform, sample_rate), 0
        self._unread: deque[tuple[Any, float]] = deque(maxlen=_MOST_READ)
        self.message_port_register_in(_STATUS)
        self.set_msg_handler(_STATUS, self._take)
        heartbeat.LISTENERS[self] = self._overview.note_input
        self._label = LiveLabel(self._text, QtCore.Qt.RichText)
        self._label.setAlignment(QtCore.Qt.AlignTop)

    def widget(self) -> QtWidgets.QWidget:
        return self._label

    def _take(self, message: Any) -> None:
        """Also those that wait: GNU Radio's queue has no limit, and calls into Python are slow."""
        waiting = [self.delete_head_nowait(_STATUS) for _ in range(self.nmsgs(_STATUS))]
        self._unread.extend((each, time.monotonic()) for each in [message, *waiting])

    def _read(self, message: Any, when: float) -> None:
        try:
            self._overview.note_frame(pmt.to_python(message), when)
        except Exception:  # one that escaped would end the program
            self._refused += 1
            why = f"got {str(message)[:40]}, expected one from a base station's port status"
            self._warn_rarely("did not show a message", why, self._refused)

    def _text(self) -> str:
        for _ in range(len(self._unread)):
            self._read(*self._unread.popleft())
        now = time.monotonic()
        return table(self._overview.summary(now)) + table(self._overview.users(now), USER_TITLES)
