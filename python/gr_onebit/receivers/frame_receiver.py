"""One frame in, one result out, with any method: what every entry point receives through."""

import dataclasses
import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..air.packing import unpack_unchecked
from ..waveform import Waveform
from ..waveform.loose import check_aligned
from ..waveform.pulsed import PulsedLayout
from .detection import Detection, Users
from .matched_filter import MatchedFilter
from .paired import PairedReceiver
from .repair import Repaired, misfit, repair
from .result import Result
from .settings import Settings
from .turbo.receiver import TurboReceiver, mean_snr_db, users_of

# What changes slowly and serves only for warnings is measured in the first frames, then in some:
# the users' alignment, and while all packets pass, the antennas' health.
_FIRST_EXAMINED, _THEN_ONE_IN = 4, 64


class FrameReceiver:
    """Repairs a frame, filters it, runs the method, and checks the outcome. It never warns.

    Frames are the ADCs' levels (items, N) as complex64, or with one bit their packed signs.
    Without pulses or packets, they may be of any length to which the layout can be resized.
    Several threads may share one, and it can be pickled.

    Args:
        packets: the `Format` of the packets to decode, or None for the symbols alone.
        symbols: whether to give the symbols besides the packets.
    """

    def __init__(self, settings: Settings, packets: Any = None, symbols: bool = True) -> None:
        check_aligned(settings.waveform, "receiving all users' symbols at once")
        self.settings, self.packets, self._symbols = settings, packets, symbols
        self._layout = layout = settings.waveform.layout
        self._examined, self._aligned = itertools.count(), itertools.count()
        estimator, detector = settings.entries()
        self._tables: Any = None if packets is None else packets.tables()
        self._filter: MatchedFilter | None = None
        if isinstance(layout, PulsedLayout):
            self._filter = MatchedFilter(layout, settings.bits)
            settings = dataclasses.replace(
                settings,
                waveform=Waveform(layout.symbols, settings.waveform.constellation),
                bits=None if estimator.any_bits or detector.any_bits or settings.bits != 1 else 1,
                snr_db=self._filter.snr_after(settings.snr_db),
            )
        self._method: TurboReceiver | PairedReceiver = (
            detector.whole(settings)
            if detector.whole
            else PairedReceiver(settings, filtered=self._filter is not None)
        )
        # The kernel, if it can go from packed signs to all that is asked for.
        direct = not symbols and self._filter is None
        self._kernel = getattr(self._method, "kernel", None) if direct else None

    def __reduce__(self) -> tuple[Any, ...]:
        return FrameReceiver, (self.settings, self.packets, self._symbols)

    @property
    def tries_again(self) -> bool:
        """Whether a doubtful frame is worth a try, since CRCs will judge the outcome."""
        return self.packets is not None and self.settings.repair

    def receive(self, frames: list[Result]) -> None:
        """Fill in each result that is not `dropped`."""
        frames = [result for result in frames if not result.dropped]
        if self._tables is None:
            for result in frames:
                self._detect(result, self.settings.snr_db, self.settings.refinements, True)
            return
        samples: list[Any] = [result.samples for result in frames]
        if self._kernel and samples and samples[0].dtype == np.uint8:
            packets, active, snr, offsets, others = self._kernel.decode_packed(
                samples, self._tables
            )
            fields = zip(packets, active.view(bool), 10 * np.log10(snr), offsets, strict=True)
            for out, each, interference_db in zip(frames, fields, others, strict=True):
                out.interference_db = interference_db
                out.packets, out.active, out.user_snr_db, out.frequency_offsets = each
        else:
            for result in frames:
                self._decode(result, Repaired(self._levels(result)))
        if self.settings.repair:
            for result in frames:
                failed = not _all_passed(result)
                if is_due(self._examined) or failed:
                    self._examine(result, failed)

    def detect(
        self,
        frame: np.ndarray,
        snr_db: float | None = None,
        refinements: int | None = None,
        active: bool = True,
    ) -> Result:
        """The symbols of one frame. They are there even if it is `dropped`.

        Args:
            snr_db, refinements: in place of the settings', unless None. They are not checked.
            active: whether to supply `Detection.active` if the method does not; it costs a run of
                turbo when it is read.
        """
        result, settings = Result(0, frame), self.settings
        snr_db = settings.snr_db if snr_db is None else snr_db
        refinements = settings.refinements if refinements is None else refinements
        self._detect(result, snr_db, refinements, active)
        return result

    def _detect(self, result: Result, snr_db: float | None, refinements: int, active: bool) -> None:
        frame, left_out, damage = self._levels(result), result.left_out, ""
        if self.settings.repair:
            frame, result.faults, left_out, damage = self._repaired(frame)
        if self._filter is None:
            found = self._method.detect(frame, left_out, snr_db, refinements)
            if active and found.active is None:
                users = functools.partial(self._method.users, frame, found.channel)
                found.active = lambda: users().active
        else:
            symbols = self._filter(frame)
            found = self._method.detect(
                symbols, left_out, self._filter.snr_after(snr_db), refinements
            )
            # Signs that were taken twice say little of the SNR, so turbo measures it.
            if found.active is None:
                users = functools.partial(self._method.users, symbols, found.channel)
            else:
                users = functools.partial(Users, *users_of(found))
            self._unfilter(result, frame, found, functools.cache(users), snr_db)
        result.interference_db = found.interference_db
        if self.settings.repair:
            if not result.is_interfered():
                damage = damage or misfit(frame, found, self._layout)
            result.dropped = found.damage = damage
        result.detection, result.left_out = found, left_out

    def _decode(self, result: Result, repaired: Repaired) -> None:
        """Packets that passed before stay."""
        frame, left_out = repaired.frame, repaired.left_out
        if self._filter is None:
            packets, users, found = self._method.decode(
                frame, left_out, self._tables, self._symbols
            )
        else:
            packets, filtered, found = self._method.decode(
                self._filter(frame), left_out, self._tables, True
            )
            assert found is not None
            self._unfilter(result, frame, found, lambda: filtered, self.settings.snr_db)
            users = self._filter.users_before(filtered)
        result.active, result.user_snr_db, result.frequency_offsets, result.interference_db = users
        if result.packets:
            packets = [new or old for new, old in zip(packets, result.packets, strict=True)]
            result.active = users.active | [packet is not None for packet in packets]
        result.packets, result.detection = packets, found if self._symbols else None

    def _examine(self, result: Result, failed: bool) -> None:
        """With packets, the CRCs tell whether anything needs to be repaired."""
        frame = self._levels(result)
        repaired = self._repaired(frame)
        result.faults, result.left_out = repaired.faults, repaired.left_out
        if failed and repaired.frame is not frame:
            self._decode(result, repaired)
        if not any(result.packets or ()):
            result.dropped = repaired.damage

    def _unfilter(
        self,
        result: Result,
        frame: np.ndarray,
        found: Detection,
        filtered: Callable[[], Users],
        snr_db: float | None,
    ) -> None:
        """Give `found` the SNRs and offsets of a sample, in place of a filtered symbol's."""
        assert self._filter is not None
        before, offsets = self._filter.users_before, found.frequency_offsets
        if found.channel is not None and is_due(self._aligned):
            known = np.zeros(self._layout.users) if offsets is None else offsets
            result.user_spread = self._filter.timing.spread(frame, found.channel, known)

        def measured() -> float:
            return mean_snr_db(10 ** (before(filtered()).snr_db / 10), filtered().active)

        found.snr_db = measured if snr_db is None else snr_db
        found.active = lambda: filtered().active
        if found.user_snr_db is not None:
            found.user_snr_db = before(filtered()).snr_db
        if offsets is not None:
            found.frequency_offsets = offsets / self._filter.size

    def _levels(self, result: Result) -> np.ndarray:
        frame: Any = result.samples
        return unpack_unchecked(frame, self.settings.antennas) if frame.dtype == np.uint8 else frame

    def _repaired(self, frame: np.ndarray) -> Repaired:
        return repair(frame, self._layout, self._method.learns_thresholds)


def _all_passed(result: Result) -> bool:
    """Whether somebody's packet passed, and that of everybody on the air."""
    packets: Any = result.packets
    if None not in packets:
        return True
    return 0 < len(packets) - packets.count(None) == np.count_nonzero(result.active)


def is_due(frames: "itertools.count[int]") -> bool:
    number = next(frames)
    return number < _FIRST_EXAMINED or number % _THEN_ONE_IN == 0
