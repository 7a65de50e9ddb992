"""Cuts an untagged stream into frames, where the pilots are found."""

from collections.abc import Callable

import numpy as np

from ...receivers.diagnosis.watch import StreamWatch
from ...sync.finder import Found, FrameFinder
from .base import END_OF_STREAM
from .clock import RadioClock
from .frames import Frame
from .tags import Tag, within_frame


class Searcher:
    """Takes the place of a `Gatherer`. Length tags on the input are ignored."""

    def __init__(
        self,
        finder: FrameFinder,
        length_key: str,
        drop: Callable[[int, str], None],
        watch: StreamWatch,
    ) -> None:
        self._watch = watch
        self._finder, self._length_key, self._drop = finder, length_key, drop
        self._clock = RadioClock()
        self._tags: list[Tag] = []  # their offsets count the items fed, as the finder's do
        self._fed = 0

    def feed(self, items: np.ndarray, start: int, tags: list[Tag]) -> list[Frame]:
        found, done = [], 0
        for offset in self._clock.breaks(tags):
            found += self._finder.feed(items[done : offset - start])
            found += self._finder.flush("an overflow")
            done = offset - start
        found += self._finder.feed(items[done:])
        shift = self._fed - start
        self._tags += [
            t._replace(offset=t.offset + shift) for t in tags if t.key != self._length_key
        ]
        self._fed += len(items)
        frames = self._frames(found)
        self._watch.heard(items)
        return frames

    def release(self) -> list[Frame]:
        return self._frames(self._finder.release())

    def finish(self) -> None:
        for frame in self._frames(self._finder.flush(END_OF_STREAM)):
            self._drop(frame.start, f"not delivered before {END_OF_STREAM}")
        self._watch.finish()
        self._clock = RadioClock()

    def _frames(self, found: list[Found]) -> list[Frame]:
        self._watch.found(found)
        frames = []
        for start, samples, reason in found:
            if samples is None:
                self._drop(start, reason)
                continue
            inside = [tag for tag in self._tags if 0 <= tag.offset - start < len(samples)]
            frames.append(Frame(samples, start, [within_frame(tag, start) for tag in inside]))
        self._tags = [tag for tag in self._tags if tag.offset >= self._finder.oldest]
        return frames
