"""Cuts a stream into frames, however the scheduler has cut it into calls."""

import itertools
from collections.abc import Callable

import numpy as np

from ... import checks
from ...keeping_gil import copy_items
from .base import END_OF_STREAM
from .clock import RadioClock
from .frames import Frame
from .tags import Tag, to_length, within_frame


class Gatherer:
    """Frames start at tags `length_key` or, given `fixed_length`, follow each other untagged.

    `drop(start, reason)` hears of each frame that was begun and not finished.
    """

    def __init__(
        self, length_key: str, fixed_length: int | None, drop: Callable[[int, str], None]
    ) -> None:
        self._length_key, self._fixed_length, self._drop = length_key, fixed_length, drop
        self._clock = RadioClock()
        self._frame: Frame | None = None
        self._length = self._filled = 0

    def feed(self, items: np.ndarray, start: int, tags: list[Tag]) -> list[Frame]:
        """The frames that end within `items`, which begin at offset `start`. They may be views."""
        frames: list[Frame] = []
        position = start
        for offset, group in itertools.groupby(tags, lambda tag: tag.offset):
            self._fill(items[position - start : offset - start], position, frames)
            self._read(list(group), items)
            position = offset
        self._fill(items[position - start :], position, frames)
        return frames

    def finish(self) -> None:
        self._abandon(END_OF_STREAM)
        self._clock = RadioClock()

    def _read(self, tags: list[Tag], items: np.ndarray) -> None:
        offset = tags[0].offset
        # Stock blocks with several inputs repeat a tag, so one item may carry many lengths.
        lengths = [tag.value for tag in tags if tag.key == self._length_key]
        samples_lost = self._clock.samples_lost(tags)
        if self._fixed_length:
            if self._frame is None:
                self._begin(offset, self._fixed_length, items)
        elif lengths:
            self._abandon(f"the next {self._length_key} tag")
            length, most = to_length(lengths[-1]), checks.max_frame_items(items.shape[1])
            if 1 <= length <= most:
                self._begin(offset, length, items)
            else:
                got = f"its {self._length_key} is {str(lengths[-1])[:40]}"
                self._drop(offset, f"{got}, expected a whole number, 1 to {most} (1 GiB)")
        elif samples_lost:
            self._abandon("an overflow")
        if self._frame is not None:
            start = self._frame.start
            self._frame.tags += [within_frame(t, start) for t in tags if t.key != self._length_key]

    def _begin(self, start: int, length: int, items: np.ndarray) -> None:
        self._frame, self._length, self._filled = Frame(items[:0], start), length, 0

    def _fill(self, items: np.ndarray, position: int, frames: list[Frame]) -> None:
        while len(items):
            if self._frame is None and self._fixed_length:
                self._begin(position, self._fixed_length, items)
            if self._frame is None:
                return
            count = min(len(items), self._length - self._filled)
            if count == self._length:
                self._frame.samples = items[:count]
            else:
                if self._filled == 0:
                    self._frame.samples = np.empty((self._length, items.shape[1]), items.dtype)
                copy_items(items[:count], self._frame.samples[self._filled :][:count])
            self._filled += count
            items, position = items[count:], position + count
            if self._filled == self._length:
                frames.append(self._frame)
                self._frame = None

    def _abandon(self, cause: str) -> None:
        if self._frame is not None:
            so_far = f"{self._filled} of {self._length} items"
            self._drop(self._frame.start, f"cut short by {cause} after {so_far}")
            self._frame = None
