"""What the frame receiver found wrong with the antennas and the users' alignment, in words."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..sync.health import BIASED, CONSTANT, NOISE, SHIFTED, SWAPPED, Fault
from ..sync.timing import MOST_SPREAD
from ..wording import counted

_MOST_LISTED = 16
_FEWEST_ITEMS = 100  # of independent signs, so that a heavy bias is 7 standard deviations
_FEWEST_OTHERS, _SMALL_MEAN = 3, 0.12  # antennas, and the RMS of their signs' means
_BEYOND_DOUBT = 1e-8  # chance would explain a fault, frame after frame, this seldom
_TROUBLES = {
    CONSTANT: "I or Q never changes, as when a channel is dead or stuck",
    BIASED: "nearly all signs are alike, from a large DC offset or ADC threshold",
    NOISE: "only noise, or a signal far weaker than the others hear",
    SWAPPED: "I and Q are swapped",
}


class Evidence:
    """Adds up what successive frames show of the antennas.

    Attributes:
        sure: the last examined frame's faults that have lasted too long for chance.
    """

    def __init__(self) -> None:
        self.sure: list[Fault] = []
        self._chances: dict[tuple[int, str], float] = {}

    def add(self, faults: list[Fault] | None) -> None:
        """None stands for a frame that was not examined."""
        if faults is not None:
            self._chances = {f[:2]: self._chances.get(f[:2], 1) * f.chance for f in faults}
            self.sure = [fault for fault in faults if self._chances[fault[:2]] < _BEYOND_DOUBT]


def listed(antennas: list[int]) -> str:
    numbers = ", ".join(map(str, antennas[:_MOST_LISTED]))
    return f"antenna{'s' * (len(antennas) > 1)} {numbers}{', ...' * (len(antennas) > _MOST_LISTED)}"


def describe(antennas: list[int], kind: str, lag: int = 0) -> str:
    shifted = f"{counted(abs(lag), 'sample')} {'late' if lag > 0 else 'early'}"
    return f"{listed(antennas)}: {_TROUBLES.get(kind, shifted)}"


def fault_texts(faults: list[Fault], left_out: Sequence[int]) -> Iterator[str]:
    """One for all the antennas that have the same fault."""
    rows = sorted((each.kind, each.lag, each.antenna in left_out, each.antenna) for each in faults)
    for (kind, lag, is_out), group in itertools.groupby(rows, lambda row: row[:3]):
        fault = describe([row[3] for row in group], kind, lag)
        action = "leaves that out" if is_out else "allows for that as far as it can"
        suspects = "radios' alignment" if kind == SHIFTED else "cables, gains and converters"
        unless = "unless it is a deep fade, " * (kind == NOISE)
        yield f"{fault}. The receiver {action}; {unless}check the {suspects}"


def bias_is_real(frame: np.ndarray, faults: list[Fault]) -> bool:
    """For a frame (items, N). Data that repeat have a mean too, but on other antennas as well."""
    others = np.delete(frame, [fault.antenna for fault in faults], axis=1)
    if len(frame) < _FEWEST_ITEMS or others.shape[1] < _FEWEST_OTHERS:
        return False
    means = np.sign([others.real, others.imag]).mean(axis=1)
    return bool(np.mean(means**2) < _SMALL_MEAN**2 + 1 / len(frame))


def spread_text(symbols: float) -> str:
    return (
        f"users arrive about {symbols:.1f} symbols apart, and a single carrier needs them "
        f"within {MOST_SPREAD}: align them, or use OFDM, whose prefix absorbs delays"
    )
