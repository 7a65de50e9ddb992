"""A running base station at a glance, as rows of text. Times are in seconds, on any one clock."""

import math
import threading
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..air.comparators import bipolar
from ..waveform import Waveform
from ..wording import counted
from .antennas import listed
from .onset import BLOCK_ITEMS, first_signal

BEAT_SECONDS, ITEMS_EXAMINED = 0.4, 4 * BLOCK_ITEMS
USER_TITLES = "User", "Last heard", "SNR", "Offset", "Packets", "Lost"
_BEATS_KEPT = 5  # the rate is the mean over them
# So many beats in a row must agree. A frame that one beat has heard is reported by the third.
_BEATS_TO_BE_SURE = 3
_CURRENT_SECONDS = 3  # anything older is not shown as the present


class Input(NamedTuple):
    """What a short stretch of a stream shows.

    Attributes:
        items: how many have come so far.
        constant: the antennas whose I or Q kept its sign.
        signal: whether the antennas hear something in common.
    """

    items: int
    antennas: int
    constant: frozenset[int]
    signal: bool


class _Heard(NamedTuple):
    time: float
    snr_db: float
    offset: float


def examine_input(samples: np.ndarray, items: int) -> Input:
    """`samples` are complex64 (count, N)."""
    negative = bipolar(samples).view(np.float32) < 0
    constant = (negative == negative[0]).all(axis=0).reshape(-1, 2).any(axis=1)
    signal = samples.shape[1] > 1 and first_signal(samples) is not None
    return Input(items, samples.shape[1], frozenset(np.flatnonzero(constant).tolist()), signal)


class Overview:
    """Takes a base station's frames and a look at its input now and then, from any thread."""

    def __init__(self, waveform: Waveform | None = None, sample_rate: float | None = None) -> None:
        self._aligned = waveform is None or waveform.layout.aligned
        self._sample_rate, self._lock = sample_rate, threading.Lock()
        self._inputs: deque[tuple[float, Input]] = deque(maxlen=_BEATS_KEPT)
        self._forget_frames(waveform.users if waveform else 0)

    def _forget_frames(self, users: int) -> None:
        self._counts = [(0, 0)] * users
        self._heard: dict[int, _Heard] = {}
        self._broken: list[int] = []
        self._last_frame = -math.inf
        self._interferers: tuple[float, list[float]] = -math.inf, []

    def note_input(self, found: Input, now: float) -> None:
        with self._lock:
            if self._inputs and found.items <= self._inputs[-1][1].items:  # a new run
                self._inputs.clear()
                self._forget_frames(len(self._counts))
            self._inputs.append((now, found))

    def note_frame(self, status: Mapping[str, Any], now: float) -> None:
        """`status` is as the block's port of that name gives it. Some frames may be left out."""
        counts = zip(status["packets_good"], status["packets_lost"], strict=True)
        packets = [(int(good), int(lost)) for good, lost in counts]
        snrs_db, offsets = status["user_snr_db"], status["frequency_offsets"]
        heard = {
            user: _Heard(now, float(snrs_db[user]), float(offsets[user]))
            for user in np.flatnonzero(status["active"]).tolist()
        }
        broken = [int(antenna) for antenna in status.get("broken_antennas", ())]
        powers_db = [float(power) for power in status.get("interference_db", ())]
        with self._lock:
            for user, (before, after) in enumerate(zip(self._counts, packets, strict=False)):
                if after[0] > before[0]:  # perhaps in a frame that was left out
                    last = self._heard.get(user, _Heard(now, math.nan, math.nan))
                    heard.setdefault(user, last._replace(time=now))
            self._counts, self._broken, self._last_frame = packets, broken, now
            self._heard |= heard
            if powers_db:
                self._interferers = now, powers_db

    def summary(self, now: float) -> list[tuple[str, str]]:
        with self._lock:
            return [
                ("Input", self._flow(now)),
                ("Antennas", self._health()),
                ("Interference", self._interference(now)),
            ]

    def users(self, now: float) -> list[tuple[str, ...]]:
        """A row for each, under `USER_TITLES`."""
        with self._lock:
            return [
                (str(user), *self._link(self._heard.get(user), now), f"{good:,}", f"{lost:,}")
                for user, (good, lost) in enumerate(self._counts)
            ]

    def _flow(self, now: float) -> str:
        if not self._inputs:  # as when the base station is in another process
            return "frames have arrived" if self._last_frame > -math.inf else "no samples yet"
        (began, first), (ended, last) = self._inputs[0], self._inputs[-1]
        if now - ended > _CURRENT_SECONDS:
            return f"no samples for {now - ended:.0f} s, after {last.items:,}"
        rate = (last.items - first.items) / (ended - began) if ended > began else 0
        pace = f" at {rate / 1e6:.2g} Msample/s" if rate else ""
        return f"samples are arriving{pace}; {last.items:,} so far"

    def _last_inputs(self) -> list[tuple[float, Input]]:
        """Enough to be sure, or none."""
        inputs = list(self._inputs)[-_BEATS_TO_BE_SURE:]
        return inputs if len(inputs) == _BEATS_TO_BE_SURE else []

    def _health(self) -> str:
        inputs = [found for _, found in self._last_inputs()]
        constant = frozenset.intersection(*(each.constant for each in inputs)) if inputs else ()
        if inputs and len(constant) == inputs[0].antennas:
            return "all are constant: they give neither a signal nor noise"
        broken = sorted(set(self._broken).difference(constant))
        texts = [f"{listed(sorted(constant))}: dead or stuck"] if constant else []
        texts += [f"{listed(broken)}: faulty, as the console says"] if broken else []
        if texts or not (inputs or self._heard):
            return "; ".join(texts) or "not checked yet"
        return "no fault found" if self._heard else "none is dead; frames will show other faults"

    def _interference(self, now: float) -> str:
        when, powers_db = self._interferers
        if now - when <= _CURRENT_SECONDS:
            what = counted(len(powers_db), "interferer" if self._aligned else "other signal")
            return f"{what}, {', '.join(f'{power:.0f}' for power in powers_db)} dB over the noise"
        inputs = self._last_inputs()
        if inputs and all(found.signal for _, found in inputs) and self._last_frame < inputs[0][0]:
            return "a signal is on the air in which no frame is found"
        return "none found"

    def _link(self, heard: _Heard | None, now: float) -> tuple[str, str, str]:
        if heard is None:
            return "never", "–", "–"
        when = "now" if now - heard.time < 1 else f"{now - heard.time:.0f} s ago"
        snr = "–" if math.isnan(heard.snr_db) else f"{heard.snr_db:.1f} dB"
        if math.isnan(heard.offset):
            return when, snr, "–"
        if self._sample_rate:
            return when, snr, f"{heard.offset * self._sample_rate:+,.0f} Hz"
        return when, snr, f"{heard.offset:+.1e} cycles a sample"
