"""Cuts an untagged stream into frames, where the chain finds their pilots."""

from collections.abc import Callable

import numpy as np

from ...receivers.result import Result
from ...stream.chain import Chain
from .base import END_OF_STREAM
from .clock import RadioClock
from .frames import Frame
from .tags import Tag, within_frame


class TaggedChain:
    """Takes the place of a `Gatherer`: it gives the chain's frames the tags that lie in them.

    Length tags on the input are ignored.
    """

    def __init__(self, chain: Chain, length_key: str, drop: Callable[[int, str], None]) -> None:
        self._chain, self._length_key, self._drop = chain, length_key, drop
        self._clock = RadioClock()
        self._tags: list[Tag] = []  # their offsets count the items fed, as the chain's do

    def feed(self, items: np.ndarray, start: int, tags: list[Tag]) -> list[Frame]:
        shift = self._chain.items - start
        self._tags += [
            tag._replace(offset=tag.offset + shift) for tag in tags if tag.key != self._length_key
        ]
        results, done = [], 0
        for offset in self._clock.breaks(tags):
            results += self._chain.feed(items[done : offset - start])
            results += self._chain.flush("an overflow")
            done = offset - start
        return self._frames(results + self._chain.feed(items[done:]))

    def release(self) -> list[Frame]:
        return self._frames(self._chain.release())

    def finish(self) -> None:
        for frame in self._frames(self._chain.flush(END_OF_STREAM, at_end=True)):
            self._drop(frame.start, f"not delivered before {END_OF_STREAM}")
        self._clock = RadioClock()

    def _frames(self, results: list[Result]) -> list[Frame]:
        frames = []
        for result in results:
            start, samples = result.start, result.samples
            if samples is None:
                self._drop(start, result.dropped)
                continue
            inside = [tag for tag in self._tags if 0 <= tag.offset - start < len(samples)]
            frames.append(Frame(samples, start, [within_frame(tag, start) for tag in inside]))
        self._tags = [tag for tag in self._tags if tag.offset >= self._chain.oldest]
        return frames
