"""Receiving from antennas that may be broken, and frames that may be damaged.

The library, the blocks and the commands all receive through this.
"""

import functools
import itertools
import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _kernel
from ..air.packing import unpack_unchecked
from ..sync import health
from ..sync.fit import FitCheck
from ..sync.health import BIASED, CONSTANT, NOISE, SHIFTED, SWAPPED, Fault
from ..waveform.layout import Layout
from ..waveform.pulsed import PulsedLayout
from ..wording import counted
from .decoded import Decoded
from .detection import Detection
from .plain_data import usable_symbols
from .pulsed import Receive
from .turbo.prepared import PreparedTurbo

# A fault is named once chance would explain it, frame after frame, this seldom.
_BEYOND_DOUBT = 1e-8
# While all packets pass, the antennas are examined only to name their faults.
_FIRST_EXAMINED, _THEN_ONE_IN = 4, 64

_fit_check = functools.lru_cache(maxsize=4)(FitCheck)

_TROUBLES = {
    CONSTANT: "I or Q never changes, as when a channel is dead or stuck",
    BIASED: "nearly all signs are alike, from a large DC offset or ADC threshold",
    NOISE: "only noise, with nothing that the others hear",
    SWAPPED: "I and Q are swapped",
}


class AntennaWatch:
    """Names each antenna's fault once."""

    def __init__(self) -> None:
        self._evidence: dict[tuple[int, str], float] = {}
        self._named: set[int] = set()
        self._lock = threading.Lock()

    def all_well(self) -> None:
        self._evidence = {}

    def note(self, faults: list[Fault], left_out: list[int]) -> None:
        with self._lock:
            evidence: dict[tuple[int, str], float] = {}
            before, self._evidence, new = self._evidence, evidence, []
            for fault in faults:
                key = fault.antenna, fault.kind
                evidence[key] = before.get(key, 1) * fault.chance
                if evidence[key] < _BEYOND_DOUBT and fault.antenna not in self._named:
                    self._named.add(fault.antenna)
                    new.append((fault.kind, fault.lag, fault.antenna in left_out, fault.antenna))
        for (kind, lag, out), group in itertools.groupby(sorted(new), lambda each: each[:3]):
            numbers = [each[3] for each in group]
            action = "leaves that out" if out else "allows for that as far as it can"
            suspects = "radios' alignment" if kind == SHIFTED else "cables, gains and converters"
            warnings.warn(
                f"{describe(numbers, kind, lag)}. The receiver {action}; check the {suspects}",
                stacklevel=4,
            )


def describe(antennas: list[int], kind: str, lag: int = 0) -> str:
    listed = ", ".join(map(str, antennas[:16])) + ", ..." * (len(antennas) > 16)
    shifted = f"{counted(abs(lag), 'sample')} {'late' if lag > 0 else 'early'}"
    return f"antenna{'s' * (len(antennas) > 1)} {listed}: {_TROUBLES.get(kind, shifted)}"


class Repairer:
    """Corrects what it can in a frame, and says which antennas to leave out.

    Args:
        learns_thresholds: whether the receiver can use an antenna that is biased.
    """

    def __init__(self, layout: Layout, learns_thresholds: bool) -> None:
        self._layout, self._watch = layout, AntennaWatch()
        self._useless = {CONSTANT, NOISE} if learns_thresholds else {CONSTANT, NOISE, BIASED}

    def __call__(self, frame: np.ndarray) -> tuple[np.ndarray, list[int], range]:
        """The frame, those antennas, and the items that a driver filled with zeros."""
        faults, zeros = health.examine(frame, self._layout)
        if len(zeros) > len(frame) / 2:  # then every antenna looks biased
            return frame, [], zeros
        if not faults:
            self._watch.all_well()
            return frame, [], zeros
        left_out = [fault.antenna for fault in faults if fault.kind in self._useless]
        shifted = [fault.antenna for fault in faults if fault.kind == SHIFTED]
        # On a single carrier, aligning leaves a frame's end wrong; that is worth it only for many.
        if self._layout.subcarriers == 1 and 4 * len(shifted) <= frame.shape[1]:
            left_out += shifted
        if frame.shape[1] - len(left_out) < self._layout.users:
            left_out = []
        self._watch.note(faults, left_out)
        if mended := [
            f for f in faults if f.kind in (SHIFTED, SWAPPED) and f.antenna not in left_out
        ]:
            frame = health.corrected(frame, mended, self._layout)
        return frame, left_out, zeros


class CheckedReceiver:
    """Called as the receiver inside it is. It sets `damage` in what that returns.

    Args:
        prepare: makes that receiver for these antennas; None is for all.
        is_turbo: then it leaves out a constant antenna by itself, and can `decode`.
    """

    def __init__(
        self, layout: Layout, prepare: Callable[[np.ndarray | None], Receive], is_turbo: bool
    ) -> None:
        self._layout, self._prepare, self._is_turbo = layout, prepare, is_turbo
        self._repair, self._all = Repairer(layout, is_turbo), prepare(None)
        self._some: tuple[list[int], Receive] = ([], self._all)
        self._frames = itertools.count()

    def __call__(self, frame: np.ndarray, snr_db: float | None, refinements: int) -> Detection:
        frame, left_out, zeros = self._repair(frame)
        if not left_out or self._is_turbo:
            found = self._all(_silenced(frame, left_out), snr_db, refinements)
        else:
            found = self._without(left_out, frame, snr_db, refinements)
        if zeros:
            found.damage = (
                f"its items {zeros.start} to {zeros.stop - 1} are zero on every antenna, as when a "
                "driver fills in lost samples"
            )
        elif (item := self._misfit(frame, found)) is not None:
            found.damage = (
                f"its data stop fitting its channel near its item {item}, as when samples are "
                "lost, or other signals drown it, or its pilots are not the expected ones"
            )
        return found

    def decode(
        self, frames: list[np.ndarray], antennas: int, tables: _kernel.PacketTables, detection: bool
    ) -> list[Decoded]:
        """As `PreparedTurbo.decode`, for frames of levels or of packed signs.

        The CRCs tell whether anything needs to be repaired.
        """
        turbo: Any = self._all

        def levels(frame: np.ndarray) -> np.ndarray:
            return unpack_unchecked(frame, antennas) if frame.dtype == np.uint8 else frame

        if (
            frames
            and frames[0].dtype == np.uint8
            and not detection
            and isinstance(turbo, PreparedTurbo)
        ):
            results = turbo.decode_packed(frames, tables)
        else:
            results = [turbo.decode(levels(frame), tables, detection) for frame in frames]
        for place, decoded in enumerate(results):
            number = next(self._frames)
            if number < _FIRST_EXAMINED or number % _THEN_ONE_IN == 0 or not _all_passed(decoded):
                results[place] = self._examined(levels(frames[place]), decoded, tables, detection)
        return results

    def _examined(
        self, frame: np.ndarray, decoded: Decoded, tables: _kernel.PacketTables, detection: bool
    ) -> Decoded:
        turbo: Any = self._all
        passed = [packet is not None for packet in decoded.packets]
        repaired, left_out, _ = self._repair(frame)
        if _all_passed(decoded) or (repaired is frame and not left_out):
            return decoded
        again = turbo.decode(_silenced(repaired, left_out), tables, detection)
        packets = [new or old for new, old in zip(again.packets, decoded.packets, strict=True)]
        return again._replace(packets=packets, active=again.active | passed)

    def _without(self, left_out: list[int], frame: np.ndarray, *settings: Any) -> Detection:
        kept, some = np.delete(np.arange(frame.shape[1]), left_out), self._some
        if some[0] != left_out:
            some = self._some = left_out, self._prepare(kept)
        found = some[1](frame.take(kept, axis=1), *settings)
        channel = np.zeros((*found.channel.shape[:-2], frame.shape[1], self._layout.users), "c8")
        channel[..., kept, :] = found.channel
        found.channel = channel
        return found

    def _misfit(self, frame: np.ndarray, found: Detection) -> int | None:
        if isinstance(self._layout, PulsedLayout) or not found.indices.size:
            return None
        layout = self._layout.resized(len(frame))
        points = found.constellation.points
        item = _fit_check(layout).misfit(
            frame, found.indices, found.soft, points, found.channel, found.frequency_offsets
        )
        # Data that repeat fit unevenly for reasons of their own.
        return item if item is not None and usable_symbols(found, layout).mean() > 0.999 else None


def _all_passed(decoded: Decoded) -> bool:
    return [packet is not None for packet in decoded.packets] == decoded.active.tolist()


def _silenced(frame: np.ndarray, antennas: list[int]) -> np.ndarray:
    if antennas:
        frame = frame.copy()
        frame[:, antennas] = 1 + 1j
    return frame


def warn_if_damaged(found: Detection) -> Detection:
    """For callers who asked for this very frame, so that it cannot be left out."""
    if found.damage:
        warnings.warn(f"frame: {found.damage}; do not trust its data", stacklevel=3)
    return found
