"""Puts a way of reading samples to the test, with the receiver's own search and method."""

import contextlib
import copy
import functools
from typing import Any, NamedTuple

import numpy as np

from .. import _kernel
from ..air.quantizer import levels_of
from ..receivers.detection import Detection
from ..receivers.one_user import receiver_for
from ..receivers.result import Result
from ..receivers.settings import Settings
from ..sync.search import CLEAR, IMPAIRED, Peak, Search
from ..sync.user_search import UserSearch
from ..waveform import Waveform
from ..waveform.unaligned import UnalignedLayout
from .frames import MOST_WORK, data_vary, first_part, symbol_fit
from .onset import first_signal
from .stretch import Stretch, stretch_items

GOOD_FIT = 0.2  # as `symbol_fit` gives it; most decisions are then right
_SCREENED_SAMPLES, _FEWEST_ANTENNAS = 40_000, 8
_FRAMES_RECEIVED, _FEWEST_SYMBOLS = 3, 64
_SLACK = 32  # items, for echoes and filters


class Outcome(NamedTuple):
    """Of a stretch's first few frames.

    Attributes:
        fit: of their symbols to the constellation, at the frames' worse end.
        offset: the users' mean carrier offset, in cycles a sample.
    """

    frames: int = 0
    packets: int = 0
    fit: float = 0
    offset: float = 0

    @property
    def sure(self) -> bool:
        """A single carrier at a wrong rate is `good` if enough symbols happen to be in step."""
        return self.packets > 0 or self.fit >= 2 * GOOD_FIT

    @property
    def good(self) -> bool:
        return self.packets > 0 or self.fit >= GOOD_FIT

    def beats(self, other: "Outcome") -> bool:
        """By more than luck would give to frames that are merely weak."""
        if self.packets != other.packets and (self.packets < other.packets or not other.frames):
            return self.packets > other.packets
        clearly_fits = self.fit >= max(GOOD_FIT, 1.5 * other.fit + 0.1)
        return clearly_fits or self.packets >= 2 * other.packets + 2


class Trials:
    """`height` is quick, and picks out the readings that are worth an `outcome`.

    Args:
        packets: makes a waveform's packet format, if the frames hold packets.
        thorough: whether there is time for distant rates and offsets.

    Attributes:
        items, antennas: how many `height` reads.
    """

    def __init__(
        self, waveform: Waveform, packets: Any, max_offset: float | None, thorough: bool
    ) -> None:
        self.thorough = thorough
        self._packets, self.max_offset = packets, max_offset
        length = waveform.frame_samples  # and room for what lies before a signal's onset
        self.items = min(3 * length + 256, 3 * length // 2 + 1280, stretch_items(waveform))
        self.antennas = max(_SCREENED_SAMPLES // self.items, _FEWEST_ANTENNAS, waveform.users)
        self._search = functools.lru_cache(maxsize=4)(self._new_search)
        self._receiver = functools.lru_cache(maxsize=4)(self._new_receiver)

    def height(self, stretch: Stretch) -> float:
        """Of the pilots' highest peak; 0 if no frame appears."""
        with contextlib.suppress(ValueError):  # there is no such file, or no such search
            samples = stretch.read(self.items, self.antennas, exact=False)
            heights = [peak.height for peak in self._peaks(samples, stretch.waveform)]
            # A matched filter adds up a symbol's samples.
            return max(heights, default=0) / stretch.waveform.layout.settings().get(
                "samples_per_symbol", 1
            )
        return 0

    def starts(self, stretch: Stretch) -> list[int]:
        samples = stretch.read(stretch_items(stretch.waveform), self.antennas)
        return [peak.start for peak in self._peaks(samples, stretch.waveform)]

    def outcome(self, stretch: Stretch) -> Outcome:
        waveform, peaks = stretch.waveform, []
        items = min((_FRAMES_RECEIVED + 2) * waveform.frame_samples + 256, stretch_items(waveform))
        with contextlib.suppress(ValueError):  # as above, or turbo cannot serve this waveform
            samples = stretch.read(items)
            if peaks := self._peaks(samples, waveform)[:_FRAMES_RECEIVED]:
                return self._received(samples, peaks, stretch)
        return Outcome(len(peaks))

    def _received(self, samples: np.ndarray, peaks: list[Peak], stretch: Stretch) -> Outcome:
        waveform, work = stretch.waveform, samples.shape[1] * stretch.waveform.users
        most_items = min(len(samples) - peaks[0].start, MOST_WORK // work)
        if cut := waveform.frame_samples > most_items:
            waveform = Waveform(first_part(waveform.layout), waveform.constellation)
        length, frames = waveform.frame_samples, list[Any]()
        for peak in peaks:
            if length <= min(most_items, len(samples) - peak.start):
                levels = levels_of("frame", samples[peak.start :][:length], stretch.bits)
                frames.append(Result(peak.start, levels, user=peak.user, offset=peak.offset))
        receiver = self._receiver(waveform, samples.shape[1], stretch.bits, cut)
        for frame in frames:  # misread ones cost most, as they all seem to have interferers
            receiver.receive([frame])
            hopeless = not any(frame.packets or ()) and not _worse_fit([frame.detection])
            if hopeless and waveform.layout.aligned:
                break
        if not (found := [frame.detection for frame in frames if frame.detection]):
            return Outcome(len(peaks))
        packets = sum(each is not None for frame in frames for each in frame.packets or ())
        measured = [each for each in found if each.frequency_offsets is not None]
        offsets = np.array(
            [one for each in measured for one in each.frequency_offsets[each.active]]
        )
        layout = waveform.layout  # data that repeat, or a carrier alone, fit any constellation
        varied = [each for each in found if not layout.aligned or data_vary(each, layout)]
        if len(peaks) == 1 and not cut and _signal_beside(samples, peaks[0].start, length):
            varied = []  # data that look like pilots by chance; the true pilots would come again
        offset = float(offsets.mean()) if offsets.size else 0
        return Outcome(len(peaks), packets, _worse_fit(varied), offset)

    def _peaks(self, samples: np.ndarray, waveform: Waveform) -> list[Peak]:
        """One for each frame, in order."""
        if len(samples) < min(waveform.frame_samples, self.items) // 2:
            return []
        search = self._search(waveform.layout, samples.shape[1])
        # The search for unaligned users takes whole blocks; that for aligned ones, whole pilots.
        stop = len(samples) - (search.after // 2 if waveform.layout.aligned else 0)
        peaks, kept = search.peaks(_kernel.pack_signs(samples)[0], 0, max(stop, 1)), list[Peak]()
        apart = waveform.frame_samples // 2
        for peak in sorted(peaks, key=lambda peak: -peak.height):
            rivals = (one for one in kept if one.user == peak.user)
            alone = all(abs(one.start - peak.start) > apart for one in rivals)
            if alone and peak.grade in (CLEAR, IMPAIRED) and peak.start >= 0:
                kept.append(peak)
        return sorted(kept, key=lambda peak: peak.start)

    def _new_search(self, layout: Any, antennas: int) -> Search | UserSearch:
        if isinstance(layout, UnalignedLayout):
            return UserSearch(layout, antennas, max_offset=self.max_offset)
        return Search(layout, antennas, second=True)

    def _new_receiver(self, waveform: Waveform, antennas: int, bits: Any, cut: bool) -> Any:
        packets = self._packets(waveform) if self._packets and not cut else None
        return receiver_for(Settings(waveform, antennas, bits=bits), packets)


def _signal_beside(samples: np.ndarray, start: int, length: int) -> bool:
    """Whether there is a signal where other frames would be whole."""
    parts = samples[length:start][:-_SLACK], samples[start + length + _SLACK : -length]
    return any(first_signal(part) is not None for part in parts)


def look_poor(results: list[Result]) -> bool:
    """Whether most of these frames' packets failed, or their symbols do not fit."""
    tried: list[Any] = [each for each in results if each.packets is not None]
    if tried:
        passed = sum(packet is not None for each in tried for packet in each.packets)
        return 2 * passed <= sum(np.count_nonzero(each.active) for each in tried)
    found = [each.detection for each in results if each.detection]
    dropped = sum(bool(each.dropped) for each in results)
    return 2 * dropped > len(results) or (bool(found) and _worse_fit(found) < 2 * GOOD_FIT)


def _worse_fit(found: list[Detection]) -> float:
    """That of the frames' first symbols or of their last, where a drift shows."""
    if not found:
        return 0
    ends = [copy.copy(each) for each in found]
    for each in ends:
        each.soft = each.soft[-max(len(each.soft) // 4, _FEWEST_SYMBOLS) :]
    return min(symbol_fit(part, found[0].constellation) for part in (found, ends))
