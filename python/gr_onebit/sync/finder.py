"""Finds frames in a stream that comes in pieces. The result does not depend on the pieces."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..air.quantizer import signs_of
from ..waveform.flat import FlatLayout
from ..waveform.grid import Grid
from ..waveform.layout import Layout
from ..waveform.pilots import check_pilots
from .preamble import Preamble, check_rate

FALSE_ALARM_RATE = 1e-8
_PIECE_SAMPLES = 1 << 20


class Found(NamedTuple):
    """A frame's first item, and its samples; or None for those, and why."""

    start: int
    samples: np.ndarray | None
    reason: str = ""


class FrameFinder:
    """A frame starts where the statistic peaks, and counts once no other starts inside it.

    So each frame is held until the two pilot lengths after it have come, or until `release`.

    Attributes:
        oldest: no frame that is still to be returned starts before this item.
    """

    def __init__(
        self, antennas: int, layout: Layout, false_alarm_rate: float = FALSE_ALARM_RATE
    ) -> None:
        antennas, _ = checks.array_size(antennas, layout.users)
        self._frame_length, self._subcarriers = layout.frame_samples, layout.subcarriers
        checks.frame_size("frame_length", self._frame_length, antennas)
        if not (marks := layout.marks()):
            raise ValueError(
                "pilots: got no symbol of pilots alone, expected one to find frames by"
            )
        mark, taps = marks[0], layout.taps
        pilots = len(mark.samples if mark.carriers is None else mark.carriers)
        self._preamble = Preamble(mark, taps)
        self._rate = check_rate(false_alarm_rate)
        if mark.carriers is None and self._preamble.chance_when_clean(antennas) > self._rate:
            warnings.warn(
                f"with {pilots} pilots, even a clean frame hardly stands out from chance, and "
                "many will be missed: use more pilots, or raise false_alarm_rate",
                stacklevel=3,
            )
        self._floor = self._preamble.noise_threshold(antennas, self._rate)
        self._guard = pilots - 1  # a peak is the highest this far to either side
        self._slack = taps - 1  # a channel with fewer taps leaves the start open by this much
        self._pieces: list[np.ndarray] = []
        self._base = self._end = self._undecided = 0
        self._pending: int | None = None

    @property
    def oldest(self) -> int:
        return self._undecided if self._pending is None else self._pending

    @property
    def waiting(self) -> bool:
        """Whether a whole frame may be held back for the items after it."""
        return self._end >= self.oldest + self._frame_length

    def feed(self, items: np.ndarray) -> list[Found]:
        """Keeps `items`, complex64 (count, N). The samples returned are the caller's to keep."""
        self._pieces.append(items)
        self._end += len(items)
        if self._end < self.oldest + self._frame_length + self._preamble.span + self._guard:
            return []
        return self._scan(self._guard)

    def release(self) -> list[Found]:
        """Stop `waiting`. The stream may go on."""
        found = self._scan(min(self._guard, self._frame_length - self._preamble.span))
        if self._pending is not None and self.waiting:
            found.append(self._close(self._pieces[0], self._end, ""))
        return found

    def flush(self, cause: str, at_end: bool = False) -> list[Found]:
        """The stream ends here, or goes on after a break.

        A frame may be located up to `taps` - 1 items late. With `at_end`, a last frame that lacks
        no more items than that is completed from its last symbol, which is cyclic.
        """
        found = self._scan(0) if self._pieces else []
        if self._pending is not None:
            samples, end = self._pieces[0], self._end
            missing = self._pending + self._frame_length - end
            if at_end and 0 < missing <= self._slack:
                samples = np.concatenate([samples, samples[-self._subcarriers :][:missing]])
                end += missing
            found.append(self._close(samples, end, cause))
        self._pieces, self._base, self._undecided = [], self._end, self._end
        return found

    def _scan(self, held_back: int) -> list[Found]:
        samples, found = np.concatenate(self._pieces), []
        for start in self._peaks(samples, held_back):
            if self._pending is not None:
                found.append(self._close(samples, start + self._slack, "the next frame's pilots"))
            self._pending = start
        if self._pending is not None and self._undecided >= self._pending + self._frame_length:
            found.append(self._close(samples, self._undecided, ""))
        keep = max(min(self.oldest, self._undecided - self._guard), self._base)
        self._pieces, self._base = [samples[keep - self._base :].copy()], keep
        return found

    def _peaks(self, samples: np.ndarray, held_back: int) -> list[int]:
        """The new frame starts, up to `held_back` items before the last that could be one."""
        first = max(self._undecided - self._guard - self._base, 0)
        if len(samples) - first < self._preamble.span:
            return []
        shares, origin, starts = self._preamble.shares(samples[first:]), self._base + first, []
        new = range(self._undecided - origin, len(shares) - held_back)
        for place in (
            np.flatnonzero(shares[new.start : new.stop] > self._floor) + new.start
        ).tolist():
            low = max(place - self._guard, 0)
            if (
                low + shares[low : place + self._guard + 1].argmax() == place
                and self._preamble.chance(samples[first + place :], shares[place]) <= self._rate
            ):
                starts.append(origin + place)
        self._undecided += len(new)
        return starts

    def _close(self, samples: np.ndarray, end: int, cause: str) -> Found:
        start, self._pending = self.oldest, None
        if end - start < self._frame_length:
            so_far = f"{end - start} of {self._frame_length} items"
            return Found(start, None, f"cut short by {cause} after {so_far}")
        return Found(start, samples[start - self._base :][: self._frame_length])


def frame_sync(
    samples: Any,
    pilots: Any,
    frame_length: int,
    *,
    cp_length: int | None = None,
    taps: int | None = None,
    false_alarm_rate: float = FALSE_ALARM_RATE,
) -> np.ndarray:
    """The first item of each whole frame in samples (T, N), found from the pilots (Tt, K).

    For OFDM give `cp_length` and `taps`; the pilots are then a symbol (Nc, K), and `frame_length`
    counts the prefixes too. `false_alarm_rate` is for each item.
    """
    array = checks.numeric_array("samples", samples, ("time", "antennas"))
    if taps is None and cp_length is not None:
        raise TypeError("taps: got None, expected the channel's length along with cp_length")
    antennas, taps, found = array.shape[1], 1 if taps is None else taps, []
    layout = _layout(antennas, check_pilots(pilots), frame_length, cp_length, taps)
    finder = FrameFinder(antennas, layout, false_alarm_rate)
    step = _PIECE_SAMPLES // antennas
    for at in range(0, len(array), step):
        signs = signs_of(f"samples[{at}:]", array[at : at + step], ("time", "antennas"))
        found += _whole(finder.feed(signs))
    return np.array(found + _whole(finder.flush("the end")), np.int64)


def _whole(found: list[Found]) -> list[int]:
    return [frame.start for frame in found if frame.samples is not None]


def _layout(
    antennas: int, pilots: np.ndarray, frame_length: int, cp_length: int | None, taps: int
) -> Layout:
    """The frame that the arguments of `frame_sync` describe."""
    size = len(pilots)
    checks.array_size(antennas, pilots.shape[1])
    if cp_length is None:
        checks.whole_number("taps without a cp_length", taps, 1, 1)
        frame_length = checks.whole_number("frame_length", frame_length, size + 1)
        checks.frame_size("frame_length", frame_length, antennas)
        return FlatLayout(pilots, frame_length - size)
    taps = checks.whole_number("taps", taps, 1, size)
    period = size + checks.whole_number("cp_length", cp_length, taps - 1, size)
    symbols, rest = divmod(checks.whole_number("frame_length", frame_length, 2 * period), period)
    if rest:
        raise ValueError(
            f"frame_length: got {frame_length}, expected a whole number of symbols of {period}"
        )
    checks.frame_size("frame_length", frame_length, antennas)
    carriers = np.flatnonzero(pilots.any(axis=1))
    return Grid.regular(pilots[None], carriers, symbols - 1, period - size, taps)
