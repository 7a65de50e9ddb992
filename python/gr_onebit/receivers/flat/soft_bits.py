"""LLRs for flat fading.

They rest on the noise that the frame shows, never on a given SNR: that leaves out the error of the
channel estimate, and would make them too sure.
"""

import math
from functools import lru_cache

import numpy as np

from ... import _kernel
from ...air.noise import noise_power
from ...waveform.constellation import Constellation, has_one_modulus
from .. import llr
from .problems import Observation

JOINT_BITS = 5  # the least sure bits of a vector, tried in every combination
_LENGTHS = 9  # tried along the direction of the soft symbols


def estimate_snr_db(observed: Observation, indices: np.ndarray) -> float:
    return _kernel.estimate_snr_db(
        observed.channel, observed.signs, observed.constellation.symbols(indices)
    )


def from_soft_symbols(observed: Observation, soft: np.ndarray, indices: np.ndarray) -> np.ndarray:
    variances = llr.zero_forcing_variances(
        observed.channel, noise_power(estimate_snr_db(observed, indices))
    )
    return llr.from_soft_symbols(soft, variances, observed.constellation)


def from_distances(observed: Observation, soft: np.ndarray, indices: np.ndarray) -> np.ndarray:
    scale = math.sqrt(2 / noise_power(estimate_snr_db(observed, indices)))
    return from_list(
        observed._replace(channel=scale * observed.channel),
        soft,
        indices,
        _kernel.Cost.weighted_hamming,
    )


def from_list(
    observed: Observation,
    soft: np.ndarray,
    indices: np.ndarray,
    cost: _kernel.Cost,
    error_share: float = 0.0,
) -> np.ndarray:
    """Sum exp(−cost) over vectors near each decision. The channel is in units of the noise's σ.

    `error_share` is the part of that noise that comes from the error of the channel estimate, and
    so grows with the vector's power.
    """
    norms = _norms(observed.constellation, observed.channel.shape[1])
    return _kernel.list_llrs(
        observed.channel,
        observed.signs,
        soft,
        indices,
        observed.constellation.points,
        cost,
        error_share if len(norms) else 0.0,  # with one modulus, all vectors have the same power
        JOINT_BITS,
        norms,
        llr.LARGEST,
    )


@lru_cache(maxsize=32)
def _norms(constellation: Constellation, users: int) -> np.ndarray:
    """Of the multiples of the soft symbols to try: signs hardly tell a vector from a multiple."""
    if has_one_modulus(constellation.points):
        return np.empty(0, np.float32)
    moduli = np.abs(constellation.points)
    norms = np.geomspace(moduli.min() + 0.01, moduli.max(), _LENGTHS) * math.sqrt(users)
    return norms.astype(np.float32)
