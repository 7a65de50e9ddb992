"""Once frames follow each other, looking only where the next one is due."""

import numpy as np

from .marks import Marks

# Of the peak's height when the following began. A frame that falls short is left to a full search.
_LEAST_HEIGHT = 0.8
_SURE_HEIGHT = 0.93  # below this, the peak could be one of a comb's side peaks


class Follower:
    """Checks one place in the stream, at a small part of the cost of searching a whole frame.

    Attributes:
        reach: a frame may start this far to either side of where it is due.
        before, after: the items that `start_near` needs on either side of that place.
    """

    def __init__(self, marks: Marks, slack: int, floor: float) -> None:
        self._marks, self._floor = marks, floor
        self.reach = slack + marks.centring + 2
        self._alias = min((abs(shift) for shift in marks.alias_shifts), default=0)
        self.before = self.reach + self._alias
        self.after = self.before + marks.span
        self._height = 0.0

    def begin(self, share: float) -> None:
        """With the peak of a frame that a full search has found."""
        self._height = share - self._marks.white_share

    def start_near(self, samples: np.ndarray) -> tuple[int, int] | None:
        """The peak and the start of a frame that is due at samples[before]; or None."""
        marks, first = self._marks, self._alias
        window = samples[first : self.before + self.reach + marks.span]
        shares = marks.shares(window)
        total = marks.combined(shares)
        peak = int(total.argmax())
        height = (total[peak] - marks.white_share) / self._height
        if not 0 < peak < len(total) - 1 or total[peak] <= self._floor or height < _LEAST_HEIGHT:
            return None
        if self._alias and height < _SURE_HEIGHT:
            for rival in (peak, peak + 2 * self._alias):
                if marks.combined(marks.shares(samples[rival:][: marks.span]))[0] > total[peak]:
                    return None
        return first + peak, first + marks.start_near(peak, window, shares)
