"""LLRs for flat fading.

They rest on the noise that the frame shows, never on a given SNR: that leaves out the error of the
channel estimate, and would make them too sure.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ... import _kernel
from ...air.noise import noise_power
from ...solvers.svm import with_row_norm
from ...waveform.constellation import Constellation, has_one_modulus
from .. import llr
from .problems import Observation

JOINT_BITS = 5  # the least sure bits of a vector, tried in every combination
_LENGTHS = 9  # tried along the direction of the soft symbols
_VECTORS_AT_ONCE = 512


def estimate_snr_db(observed: Observation, indices: np.ndarray) -> float:
    return _kernel.estimate_snr_db(
        observed.channel, observed.signs, observed.constellation.points.take(indices)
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
    points = observed.constellation.points

    def costs_of(signs: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        vectors = points.take(candidates)
        if error_share and not has_one_modulus(points):
            vectors /= np.sqrt(
                1 + error_share * (np.mean(np.abs(vectors) ** 2, 2, keepdims=True) - 1)
            )
        return np.array([_kernel.score(observed.channel, signs, each, cost, 1) for each in vectors])

    result = np.empty((*indices.shape, observed.constellation.bits_per_symbol), np.float32)
    for start in range(0, len(indices), _VECTORS_AT_ONCE):
        rows = slice(start, start + _VECTORS_AT_ONCE)
        scorer = partial(costs_of, observed.signs[rows])
        candidates, costs = _list(observed.constellation, soft[rows], indices[rows], scorer)
        chances = np.exp(np.maximum(costs.min(axis=0) - costs, -llr.LARGEST)) * _firsts(candidates)
        for bit in range(result.shape[2]):
            ones = candidates >> bit & 1
            one, zero = (np.einsum("ct,ctk->tk", chances, side) for side in (ones, 1 - ones))
            result[rows, :, -1 - bit] = np.log(one) - np.log(zero)
    return result


def _list(
    constellation: Constellation,
    soft: np.ndarray,
    decided: np.ndarray,
    costs_of: Callable[[np.ndarray], np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """Candidates (count, T, K) and their costs (count, T)."""
    points, (length, users) = constellation.points, decided.shape
    # For each bit of each user, the change to the nearest point that has the other bit.
    changes = np.zeros((constellation.bits_per_symbol, users, length, users), np.uint8)
    numbers = np.arange(len(points), dtype=np.uint8)
    for bit, change in enumerate(changes):
        halves = (numbers[numbers >> bit & 1 == side] for side in (0, 1))
        zero, one = (half.take(_kernel.nearest(soft, points[half])) for half in halves)
        change[range(users), :, range(users)] = (
            np.where(decided >> bit & 1, zero, one) ^ decided
        ).T
    changes = changes.reshape(-1, length, users)
    single_costs = costs_of(decided ^ changes)
    together = np.zeros((1, length, users), np.uint8)
    for uncertain in np.argsort(single_costs, axis=0)[:JOINT_BITS]:
        together = np.concatenate([together, together | changes[uncertain, np.arange(length)]])
    others = list(decided ^ together)
    if not has_one_modulus(points):  # signs hardly tell a vector from a multiple of it
        norms = np.geomspace(np.abs(points).min() + 0.01, np.abs(points).max(), _LENGTHS)
        multiples = (with_row_norm(soft, norm * math.sqrt(users)) for norm in norms)
        others += [_kernel.nearest(multiple, points) for multiple in multiples]
    candidates = np.array(others)
    return np.concatenate([decided ^ changes, candidates]), np.concatenate(
        [single_costs, costs_of(candidates)]
    )


def _firsts(candidates: np.ndarray) -> np.ndarray:
    """False for a candidate that repeats another of the same vector."""
    digests = candidates @ np.cumprod(np.full(candidates.shape[2], 0x9E3779B97F4A7C15, np.uint64))
    order = np.argsort(digests, axis=0)
    ranked, firsts = np.take_along_axis(digests, order, 0), np.ones(digests.shape, bool)
    np.put_along_axis(firsts, order[1:], ranked[1:] != ranked[:-1], 0)
    return firsts
