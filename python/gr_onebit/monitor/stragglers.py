"""Which of the users who should be aligned is late, early or off tune, and by how much."""

import statistics

import numpy as np

from ..receivers.result import Result
from ..sync.arrivals import Arrival, Arrivals
from ..waveform.layout import Layout
from ..waveform.pulsed import PulsedLayout

_REMOVABLE = 0.6  # of `Arrivals.resolution`: the offset that the receivers take out
_STEPS, _MOST_WORK = 18, 1 << 21  # to ±9 subcarriers, unless items · users · offsets pass this
_CLEARLY = 1.25  # times the power at the others' delay; a comb's side peaks are nearly as high
_FIRST_LOOKS, _BACK_OFF, _LONGEST_WAIT = 4, 4, 1024  # in troubled frames; a look costs many


def _has_one_user(result: Result) -> bool:
    """Then it has nobody to be out of step with, and another's pilots can show only by chance."""
    found = result.detection
    return found is not None and found.user_snr_db is not None and found.active.sum() == 1


class Stragglers:
    """Names a user once two frames agree on it. It looks only at frames that had trouble."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._serves = layout.aligned and layout.users > 1 and not isinstance(layout, PulsedLayout)
        self._arrivals: Arrivals | None = None
        self._suspects: dict[int, tuple[float, float]] = {}
        self._named: set[int] = set()
        self._troubled = self._due = 0

    def wants(self, result: Result) -> bool:
        if not self._serves or result.samples is None:
            return False
        if len(result.samples) != self._layout.frame_samples:
            return False
        failed = (result.dropped and not _has_one_user(result)) or result.failed_users()
        troubled = bool(failed or result.out_of_step or result.is_interfered())
        self._troubled += troubled
        return troubled and self._troubled > self._due

    def findings(self, signs: np.ndarray) -> list[str]:
        """For a frame (items, N) that it wants."""
        before, self._suspects = self._suspects, self._measure(signs)
        assert self._arrivals is not None
        texts = []
        for user, (delay, offset) in self._suspects.items():
            earlier = before.get(user, (np.inf, 0))
            same_delay = abs(delay - earlier[0]) <= self._layout.taps / 2
            if same_delay and abs(offset - earlier[1]) < self._arrivals.resolution / 2:
                self._named.add(user)
                texts.append(self._text(user, (delay + earlier[0]) / 2, (offset + earlier[1]) / 2))
        has_new_suspect = bool(self._suspects.keys() - before.keys() - self._named)
        if self._troubled >= _FIRST_LOOKS and not has_new_suspect:
            self._due = min(_BACK_OFF * self._troubled, self._troubled + _LONGEST_WAIT)
        return texts

    def _measure(self, signs: np.ndarray) -> dict[int, tuple[float, float]]:
        """Each straggler's delay against the others, and its offset; 0 for what does no harm."""
        layout, length = self._layout, len(signs)
        if self._arrivals is None:
            steps = min(_STEPS, _MOST_WORK // (2 * length * layout.users))
            self._arrivals = Arrivals(layout, length, steps)
        found = self._arrivals(signs, list(range(layout.users)))
        reach = _REMOVABLE * self._arrivals.resolution
        sound = [each for user, each in found.items() if user not in self._named]
        if not (in_tune := [each.delay for each in sound if abs(each.offset) <= reach]):
            return {}

        def after(delay: float, other: float) -> float:
            return (delay - other + length / 2) % length - length / 2

        # The user who is nearest to all others keeps time; of two, the earlier.
        def distance(delay: float) -> tuple[int, float]:
            gaps = [after(other, delay) for other in in_tune]
            return sum(abs(gap) >= layout.taps for gap in gaps), -statistics.fmean(gaps)

        usual, suspects = min(in_tune, key=distance), {}
        for user in found.keys() - self._named:
            delay, offset = after(found[user].delay, usual), found[user].offset
            is_off = abs(delay) > layout.taps - 0.5 and self._is_absent(found[user], usual)
            if is_off or abs(offset) > reach:
                suspects[user] = delay * is_off, offset * (abs(offset) > reach)
        return suspects

    def _is_absent(self, arrival: Arrival, delay: float) -> bool:
        near = round(delay) + np.arange(-(self._layout.taps // 2), self._layout.taps // 2 + 1)
        return bool(
            arrival.profile.max() > _CLEARLY * arrival.profile.take(near, mode="wrap").max()
        )

    def _text(self, user: int, delay: float, offset: float) -> str:
        layout, faults, cures = self._layout, [], []
        is_ofdm = layout.subcarriers > 1
        if delay:
            side = "late" if delay > 0 else "early"
            faults.append(f"about {abs(delay):,.0f} samples {side} against the others")
            cures.append("start the radios together")
            prefix = np.min(layout.settings().get("cp_length", 0))
            if not offset and abs(delay) < prefix:
                cures.append(f"raise taps at the receiver from {layout.taps} to {prefix + 1}")
        if offset:
            carriers = f" ({offset * layout.subcarriers:+.1f} subcarriers)" * is_ofdm
            faults.append(f"mistuned by about {offset:+.2g} cycles a sample{carriers}")
            cures = [" and ".join([*cures, "lock the radios to one reference"])]
        return (
            f"user {user} is {' and '.join(faults)}, which can cost its packets: "
            f"{', or '.join(cures)}, or use an OFDM waveform with aligned=False"
        )
