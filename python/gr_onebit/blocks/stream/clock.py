"""Tells an overflow from a retune: a radio sends rx_time after both."""

import itertools

import pmt

from .tags import CHECKED, Tag


class RadioClock:
    def __init__(self) -> None:
        self._rate: float | None = None
        self._last: tuple[int, int, float] | None = None  # offset, seconds, fraction

    def breaks(self, tags: list[Tag]) -> list[int]:
        """The offsets before which samples were lost, from tags that are in order."""
        by_item = itertools.groupby(tags, lambda tag: tag.offset)
        return [offset for offset, group in by_item if self.samples_lost(list(group))]

    def samples_lost(self, tags: list[Tag]) -> bool:
        """Whether an rx_time among the tags of one item is not provably on time."""
        rate, lost = self._rate, False
        tags = [tag for tag in tags if tag.key.startswith("rx_")]
        for tag in tags:
            if tag.key == "rx_rate" and (pmt.is_real(tag.value) or pmt.is_integer(tag.value)):
                self._rate = pmt.to_double(tag.value)
        for tag in tags:
            if tag.key == "rx_time" and not pmt.eq(tag.source, CHECKED):
                lost |= not self._on_time(tag, rate or self._rate)
        # gr-soapy marks an overflow with these two alone if the device has no clock.
        keys = {tag.key for tag in tags if not pmt.eq(tag.source, CHECKED)}
        return lost or (keys >= {"rx_rate", "rx_freq"} and all(t.key != "rx_time" for t in tags))

    def _on_time(self, tag: Tag, rate: float | None) -> bool:
        before = self._last
        try:
            seconds, fraction = pmt.to_python(tag.value)
            now = self._last = (tag.offset, int(seconds), float(fraction))
        except (TypeError, ValueError):
            self._last = None
            return False
        if before is None or not rate:
            return False
        elapsed = (now[1] - before[1]) + (now[2] - before[2])
        return abs(elapsed * rate - (now[0] - before[0])) < 0.5
