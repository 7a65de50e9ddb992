"""Lets a flowgraph's terminals end together, since a block that joins streams ends at the first."""

import math
import threading


class Ending:
    """What the terminals of one flowgraph know of each other. All join before any of them works."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: set[object] = set()
        self._samples_needed: dict[object, float] = {}

    def join(self, terminal: object) -> None:
        with self._lock:
            if not self._running:
                self._samples_needed.clear()
            self._running.add(terminal)
            self._samples_needed[terminal] = math.inf

    def leave(self, terminal: object) -> None:
        """What it needed still counts: its frames may be waiting in its output buffer."""
        with self._lock:
            self._running.discard(terminal)

    def expect(self, terminal: object, samples: int) -> None:
        """The terminal will have sent everything after this many samples."""
        with self._lock:
            self._samples_needed[terminal] = samples

    @property
    def samples_needed(self) -> float:
        """By the terminal that needs the most. Infinite while one may still get messages."""
        with self._lock:
            return max(self._samples_needed.values())
