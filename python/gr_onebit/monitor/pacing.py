"""Spreads a diagnosis thinly over a live stream, so that the stream never waits long for it."""

from collections import deque
from collections.abc import Iterator
from typing import Any

_FIRST_STEPS = 8  # are due at once, for the commonest causes


class Pacer:
    """Runs jobs in turn, one step for every so many items. A copy has no jobs."""

    def __init__(self, items: int) -> None:
        self._items, self._due = items, -_FIRST_STEPS * items
        self._jobs: deque[Iterator[None]] = deque()

    def __len__(self) -> int:
        return len(self._jobs)

    def __reduce__(self) -> tuple[Any, ...]:
        return Pacer, (self._items,)

    def add(self, job: Iterator[None], item: int) -> None:
        """The stream has reached this item."""
        if not self._jobs:
            self._due = item - _FIRST_STEPS * self._items
        self._jobs.append(job)

    def run(self, item: float) -> None:
        """The steps that are due by this item."""
        while self._jobs and self._due <= item:
            self._due += self._items
            if next(self._jobs[0], True):
                self._jobs.popleft()

    def clear(self) -> None:
        self._jobs.clear()
