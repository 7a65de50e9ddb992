"""Where the frames of unaligned users start in a stretch of packed signs, and at what offsets."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import checks
from ..air.packing import unpack_unchecked
from ..waveform.unaligned import CHIRP_SLOPES, PILOT_SYMBOLS, UnalignedLayout
from .search import CLEAR, FALSE_ALARM_RATE, IMPAIRED, Peak, check_rate
from .user_preamble import Match, UserPreamble

MAX_OFFSET = 1 / 16  # 25 ppm of 2.4 GHz at 1 Msample/s
_LARGEST_MAX_OFFSET = 1 / 4  # there the steepest chirp has slid halfway out of its symbol
_BLOCK_OVERLAPS, _LEAST_BLOCK = 4, 2048  # longer blocks waste less, and decide later
_GROUP = 32  # antennas that are whitened together; a block is too short to learn more at once
_LOADING = 0.02  # of an antenna's power: stuck and identical antennas leave a singular covariance
_DOUBTFUL_CHANCE = 0.01  # that a closer look ends in a false peak, which costs only a decoding
_FEW_DELAYS = 3  # hold most of a channel with one strong cluster of paths
_NEXT_CONTRAST = 0.4  # of a frame's: the same user's other frames in a block are about as strong
_CHIRP_CHANCE = 1e-3  # a chirp's peak is worth a closer look if white noise makes it this seldom


class UserSearch:
    """As `Search`, but each peak is one user's. Holds no state, so threads may share it.

    The stream is searched in overlapping blocks at fixed places, each by its own samples alone. A
    block is whitened over the antennas, which turns the other users down. Each user's chirp then
    gives candidates, and `UserPreamble` judges them. A peak's place is that of its block, and two
    blocks may both find a frame.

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

        self._antennas, users = checks.array_size(antennas, layout.users)
        checks.frame_size("frame_length", layout.frame_samples, self._antennas)
        self._arguments = layout, antennas, false_alarm_rate, max_offset, doubtful
        most = check_max_offset(max_offset)
        self._preambles = [UserPreamble(layout, user, most) for user in range(users)]
        first = self._preambles[0]
        self._window, self._period = first.window, len(first.chirp)
        self._margin = max(preamble.margin for preamble in self._preambles)
        # Each block also looks a window into its neighbours, which may place a peak differently.
        self.before = self.lead = 2 * self._margin + self._window
        overlap = 2 * self.before + PILOT_SYMBOLS * self._period
        self._length = fft.next_fast_len(max(_BLOCK_OVERLAPS * overlap, _LEAST_BLOCK), real=True)
        self._hop, self.after = self._length - overlap, self._length - self.before - 1
        self.reach = self._period
        chirps = np.array([preamble.chirp for preamble in self._preambles], np.complex64)
        self._filters = fft.fft(chirps, self._length).conj()
        # Another user's chirp of the same slope makes up to two peaks.
        rivals = 2 * ((users - 1) // len(CHIRP_SLOPES))
        self._most_candidates = (self._hop // layout.frame_samples + 2) * (1 + rivals) + users
        trials = first.hypotheses * self._most_candidates / self._hop  # for each place, at most
        self._clear_evidence = math.log(1 + trials / check_rate(false_alarm_rate))
        worth_trying = math.log(first.hypotheses / _DOUBTFUL_CHANCE) if doubtful else math.inf
        self._least_evidence = min(self._clear_evidence, worth_trying)
        occupancy = layout.data_counts[-1] / layout.subcarriers
        self._widths = self._window, min(_FEW_DELAYS, self._window)
        freedom = np.array(self._widths) * self._antennas * occupancy
        self._least_excess = (special.gammainccinv(freedom, _CHIRP_CHANCE) / freedom - 1).tolist()
        delays = np.arange(self._margin, self._hop + 2 * self.before - self._margin)
        half = self._period // 2
        self._around = np.maximum(delays - half, 0), delays + half + self._window

    def __reduce__(self) -> tuple[Any, ...]:
        return UserSearch, self._arguments

    def peaks(self, signs: np.ndarray, first: int, stop: int, anchor: int = 0) -> list[Peak]:
        """The peaks at the places `first` to `stop - 1` of signs (items, bytes), in order.

        Args:
            anchor: the place of any one block; it may be negative.
        """
        peaks: list[Peak] = []
        for place in range(first + (anchor - first) % self._hop, stop, self._hop):
            origin = place - self.before
            held = signs[max(origin, 0) : origin + self._length]
            if len(held) < PILOT_SYMBOLS * self._period:
                continue
            samples = self._whitened(held, max(-origin, 0))
            for user, (start, offset, evidence) in self._matches(samples):
                grade = CLEAR if evidence >= self._clear_evidence else IMPAIRED
                peaks.append(Peak(place, origin + start, evidence, grade, user, offset))
        return sorted(peaks)

    def _whitened(self, signs: np.ndarray, first: int) -> np.ndarray:
        """A block (N, length) with these signs from `first` on, and zeros around them."""
        samples = unpack_unchecked(signs, self._antennas)
        block = np.zeros((self._antennas, self._length), np.complex64)
        groups = -(-self._antennas // _GROUP)
        for group in range(groups):
            part = samples[:, group::groups]
            covariance = (part.T @ part.conj()).astype(complex) / (2 * len(part))
            covariance += _LOADING * np.eye(len(covariance))
            whitener = np.linalg.inv(np.linalg.cholesky(covariance)).astype(np.complex64)
            block[group::groups, first : first + len(part)] = whitener @ part.T
        return block

    def _matches(self, samples: np.ndarray) -> Iterator[tuple[int, Match]]:
        from scipy import fft

        spectra = fft.fft(samples)
        for user, preamble in enumerate(self._preambles):
            parts = fft.ifft(spectra * self._filters[user], overwrite_x=True).view(np.float32)
            squares = np.einsum("ij,ij->j", parts, parts)
            contrasts = self._contrasts(squares[::2] + squares[1::2])
            least = 1.0
            for _ in range(self._most_candidates):
                best = int(contrasts.argmax())
                if (contrast := contrasts[best]) < least:
                    break
                match = preamble.match(samples, self._margin + best, self._least_evidence)
                settled = PILOT_SYMBOLS * self._period if match else self._window
                contrasts[max(best - settled, 0) : best + settled + 1] = 0
                if match and match.evidence >= self._clear_evidence:
                    least = max(least, _NEXT_CONTRAST * contrast)
                if match:
                    yield user, match

    def _contrasts(self, profile: np.ndarray) -> np.ndarray:
        """A correlation's excess in each window over a symbol around it; 1 is worth a closer look.

        The window's middle is tried alone too, since most channels fill few of their taps.
        """
        sums = np.concatenate([[0], np.cumsum(profile, dtype=float)])
        firsts, ends = self._around
        floor = 1e-3 * sums[-1] / len(profile) + 1e-30  # beyond the stream's ends is only rounding
        scale, contrasts = (ends - firsts) / (sums[ends] - sums[firsts] + floor), []
        for width, least in zip(self._widths, self._least_excess, strict=True):
            part = sums[self._margin + (self._window - width) // 2 :]
            means = (part[width:][: len(scale)] - part[: len(scale)]) / width
            contrasts.append((means * scale - 1) / least)
        return np.maximum(*contrasts)


def check_max_offset(max_offset: Any) -> float:
    """In cycles a sample; None is the default."""
    if max_offset is None:
        return MAX_OFFSET
    return checks.real_number("max_offset", max_offset, 0, _LARGEST_MAX_OFFSET)
