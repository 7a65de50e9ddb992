"""Comparators give 0 and 1 where the receivers expect −1 and +1."""

import numpy as np

from .. import checks

# After this many values of 0 and 1, a stream is no quiet ADC's, and another value is a glitch.
_PROOF = 512
_GLANCE = 12  # samples of the first item: signs are nearly sure to have a −1 among them


class InputForm:
    """Decides once whether a stream comes from comparators, however it is cut into pieces.

    It does from the first item in which I and Q differ, unless another value than 0 or 1 comes
    before that or soon after. NaN, infinity and huge values say nothing either way.
    """

    def __init__(self) -> None:
        self._ordinary = False
        self._items_seen = 0  # from that first item on

    def bipolar(self, samples: np.ndarray) -> np.ndarray:
        """The next complex samples (..., N) as they are; or a copy with −1 for comparators' 0."""
        if self._ordinary or not samples.size:
            return samples
        if not self._items_seen and _begins_ordinary(samples):
            self._ordinary = True
            return samples
        with np.errstate(over="ignore"):
            result = np.array(samples, np.complex64, order="C")
        parts = result.view(np.float32).reshape(-1, 2 * samples.shape[-1])
        first, end = self._comparators_in(parts)
        if first >= end:
            return samples
        np.copyto(parts[first:end], -1, where=parts[first:end] == 0)
        return result

    def _comparators_in(self, parts: np.ndarray) -> tuple[int, int]:
        """The first and the end of those items (count, 2N) that are comparators'."""
        count, unproven = len(parts), -(-_PROOF // parts.shape[1]) - self._items_seen
        if unproven <= 0:
            return 0, count
        first = 0
        if not self._items_seen:
            differ = np.flatnonzero((parts[:, ::2] + parts[:, 1::2] == 1).any(axis=1))
            first = int(differ[0]) if len(differ) else count
        head = parts[: first + unproven]
        others = np.flatnonzero(
            ((head != 0) & (head != 1) & (np.abs(head) < checks.LARGEST_SAMPLE)).any(axis=1)
        )
        self._ordinary = len(others) > 0
        self._items_seen += count - first
        return first, int(others[0]) if self._ordinary else count


def bipolar(frame: np.ndarray) -> np.ndarray:
    """`InputForm.bipolar` for a frame that comes alone. Real numbers stay as they are."""
    if frame.dtype.kind != "c" or not frame.ndim or not frame.size or _begins_ordinary(frame):
        return frame
    return InputForm().bipolar(frame)


def _begins_ordinary(samples: np.ndarray) -> bool:
    """A quick look at the first item, for a value that no comparator gives."""
    for antenna in range(min(_GLANCE, samples.shape[-1])):
        value = samples.item(antenna).real
        if value not in (0, 1) and abs(value) < checks.LARGEST_SAMPLE:
            return True
    return False
