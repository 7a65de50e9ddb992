"""A base station's word to its station monitors, also while it finds no frames.

Other subscribers of `status` count on one message for each frame, so this goes past the port.
"""

import time
import weakref
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from ...monitor.overview import BEAT_SECONDS, ITEMS_EXAMINED, Input, examine_input

# By block, what to call with each beat and its time.
LISTENERS: "weakref.WeakKeyDictionary[Any, Callable[[Input, float], None]]" = (
    weakref.WeakKeyDictionary()
)


class Heartbeat:
    """Now and then it gathers a few items, and tells those listeners that have these aliases.

    Args:
        unpack: gives items as samples (count, N).
    """

    def __init__(
        self, aliases: Collection[str], unpack: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        self._listeners = [tell for block, tell in LISTENERS.items() if block.alias() in aliases]
        self._unpack, self._items, self._due = unpack, 0, 0.0
        self._gathered: list[np.ndarray] = []

    def feed(self, items: np.ndarray) -> None:
        self._items += len(items)
        if not self._listeners or (now := time.monotonic()) < self._due:
            return
        self._gathered.append(items[:ITEMS_EXAMINED].copy())
        if sum(map(len, self._gathered)) >= ITEMS_EXAMINED:
            found = examine_input(self._unpack(np.concatenate(self._gathered)), self._items)
            self._gathered, self._due = [], now + BEAT_SECONDS
            for tell in self._listeners:
                tell(found, now)
