"""Where the frames of unaligned users start in a stretch of packed signs, and at what offsets."""

import math
from typing import Any

import numpy as np

from .. import _kernel, checks
from ..waveform.unaligned import CHIRP_SLOPES, PILOT_SYMBOLS, UnalignedLayout, chirp, chirp_slope
from .search import CLEAR, FALSE_ALARM_RATE, IMPAIRED, Peak, check_rate

MAX_OFFSET = 1 / 16  # 25 ppm of 2.4 GHz at 1 Msample/s
_LARGEST_MAX_OFFSET = 1 / 4  # there the steepest chirp has slid halfway out of its symbol
_BLOCK_OVERLAPS, _LEAST_BLOCK = 4, 2048  # longer blocks waste less, and decide later
_DOUBTFUL_CHANCE = 0.01  # that a closer look ends in a false peak, which costs only a decoding
_FEW_DELAYS = 3  # hold most of a channel with one strong cluster of paths
_CHIRP_CHANCE = 1e-3  # a chirp's peak is worth a closer look if white noise makes it this seldom


class UserSearch:
    """As `Search`, but each peak is one user's. Holds no state, so threads may share it.

    The stream is searched in overlapping blocks at fixed places, each by its own samples alone. A
    block is whitened over the antennas, which turns the other users down. Each user's chirp then
    gives candidates, and both pilot symbols judge them. A peak's place is that of its block, and
    two blocks may both find a frame.

    Args:
        doubtful: whether to give weaker peaks too, graded IMPAIRED, for a packet to confirm.

    Attributes:
        before, after, lead: as `Search` has them.
        reach: one user's peaks that start this close together are the same frame.
    """

    def __init__(
        self,
        layout: UnalignedLayout,
        antennas: int,
        false_alarm_rate: float = FALSE_ALARM_RATE,
        max_offset: float | None = None,
        doubtful: bool = False,
    ) -> None:
        from scipy import fft, special

        antennas, users = checks.array_size(antennas, layout.users)
        checks.frame_size("frame_length", layout.frame_samples, antennas)
        self._arguments = layout, antennas, false_alarm_rate, max_offset, doubtful
        size, prefix = layout.subcarriers, int(layout.prefixes[0])
        most_offset = math.ceil(check_max_offset(max_offset) * size)
        slopes = [chirp_slope(user) for user in range(users)]
        window, self.reach = layout.taps + 2 * _kernel.EDGE_TAPS, size + prefix
        margin = max(map(abs, slopes)) * (most_offset + 2) + 2 * window
        # Each block also looks a window into its neighbours, which may place a peak differently.
        self.before = self.lead = 2 * margin + window
        overlap = 2 * self.before + PILOT_SYMBOLS * (size + prefix)
        length = fft.next_fast_len(max(_BLOCK_OVERLAPS * overlap, _LEAST_BLOCK), real=True)
        self._hop, self.after = length - overlap, length - self.before - 1
        # Another user's chirp of the same slope makes up to two peaks.
        rivals = 2 * ((users - 1) // len(CHIRP_SLOPES))
        most_candidates = (self._hop // layout.frame_samples + 2) * (1 + rivals) + users
        hypotheses = (2 * most_offset + 1) * _kernel.OFFSET_FRACTIONS
        trials = hypotheses * most_candidates / self._hop  # for each place, at most
        self._clear_evidence = math.log(1 + trials / check_rate(false_alarm_rate))
        worth_trying = math.log(hypotheses / _DOUBTFUL_CHANCE) if doubtful else math.inf
        freedom = np.array([window, _FEW_DELAYS]) * antennas * layout.data_counts[-1] / size
        window_excess, few_excess = special.gammainccinv(freedom, _CHIRP_CHANCE) / freedom - 1
        pilots = layout.pilots[:PILOT_SYMBOLS].transpose(2, 0, 1)
        self._kernel = _kernel.UserFrameSearch(
            {
                "antennas": antennas,
                "users": users,
                "subcarriers": size,
                "prefix": prefix,
                "taps": layout.taps,
                "most_offset": most_offset,
                "margin": margin,
                "length": length,
                "hop": self._hop,
                "most_candidates": most_candidates,
                "few_delays": _FEW_DELAYS,
                "window_excess": window_excess,
                "few_excess": few_excess,
                "least_evidence": min(self._clear_evidence, worth_trying),
                "clear_evidence": self._clear_evidence,
                "chirps": np.fft.ifft(pilots[:, 0], norm="ortho")[
                    :, np.arange(-prefix, size) % size
                ],
                "sweeps": np.array([chirp(user, size) for user in range(users)]),
                "pilots": pilots,
                "slopes": slopes,
            }
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return UserSearch, self._arguments

    def peaks(self, signs: np.ndarray, first: int, stop: int, anchor: int = 0) -> list[Peak]:
        """The peaks at the places `first` to `stop - 1` of signs (items, bytes), in order.

        Args:
            anchor: the place of any one block; it may be negative.
        """
        places, peaks = range(first + (anchor - first) % self._hop, stop, self._hop), []
        found = self._kernel.peaks(signs, places.start - self.before, len(places))
        for block, user, start, offset, evidence in found:
            place, grade = places[block], CLEAR if evidence >= self._clear_evidence else IMPAIRED
            peaks.append(Peak(place, place - self.before + start, evidence, grade, user, offset))
        return sorted(peaks)


def check_max_offset(max_offset: Any) -> float:
    """In cycles a sample; None is the default."""
    if max_offset is None:
        return MAX_OFFSET
    return checks.real_number("max_offset", max_offset, 0, _LARGEST_MAX_OFFSET)
