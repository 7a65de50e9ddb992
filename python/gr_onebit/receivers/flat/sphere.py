"""One-bit sphere decoding, written from the description in Jeon et al. (2018)."""

import math

import numpy as np

from ... import _kernel
from ...air.packing import pack_unchecked
from ...waveform.constellation import Constellation
from ..detection import Detection
from .candidates import decided
from .likelihood import count_hypotheses, hypotheses, scaled_outputs
from .linear import with_snr
from .problems import Observation

_GROUP = 8  # signs in a group: one byte
_MOST_TABLES = 1 << 19  # groups times hypotheses; each takes 1 KiB


def check_osd_size(antennas: int, users: int, constellation: Constellation) -> int:
    return count_hypotheses("osd", users, constellation, _MOST_TABLES // math.ceil(antennas / 4))


class SphereDecoder:
    """Made once for a channel: for each group and sign pattern, a list of the nearest codewords."""

    def __init__(self, observed: Observation) -> None:
        count = check_osd_size(
            len(observed.channel), observed.channel.shape[1], observed.constellation
        )
        t = scaled_outputs(observed, np.arange(count)).T
        t = np.pad(t, ((0, -len(t) % _GROUP), (0, 0))).reshape(-1, _GROUP, count)
        costs = _kernel.sign_costs(np.hstack([t, -t]), _kernel.Cost.weighted_hamming)
        negative = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
        self._distances = np.hstack([1 - negative, negative]).astype(np.float32) @ costs
        # Long enough that some group is all but sure to list the codeword that was sent.
        length = min(count, max(24, count // 64))
        self._lists = np.array(
            [np.argpartition(table, length - 1)[:, :length].copy() for table in self._distances]
        )

    def search(self, signs: np.ndarray) -> np.ndarray:
        """For each vector, the number of the nearest codeword in the union of its groups' lists."""
        winners = np.zeros(len(signs), int)
        groups, count = np.arange(len(self._lists)), max(1, (1 << 20) // self._lists[:, 0].size)
        for start in range(0, len(signs), count):
            patterns = pack_unchecked(signs[start : start + count])
            union = self._lists[groups, patterns].reshape(len(patterns), -1)
            totals = sum(self._distances[g][patterns[:, g, None], union] for g in groups)
            winners[start : start + count] = union[np.arange(len(union)), np.argmin(totals, axis=1)]
        return winners


def osd(observed: Observation) -> Detection:
    observed = with_snr(observed)
    return decided(observed, hypotheses(observed, SphereDecoder(observed).search(observed.signs)))
