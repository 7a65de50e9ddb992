"""From soft symbols to decisions: the SNR estimate, and the search of stage 2."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _kernel
from ..link.detection import Detection
from ..link.noise import noise_power
from . import soft_bits
from .problems import Observation

MAX_CANDIDATES = 256  # for each vector


def default_gamma(points: int, snr_db: float) -> float:
    """The paper's rules, for QPSK and for 16-QAM, with the SNR as a linear ratio."""
    base, limit = (1.5, 3.0) if points <= 4 else (1.3, 1.5)
    return min(base + 0.1 / noise_power(snr_db), limit)


def stage_one(seen: Observation, soft: np.ndarray) -> Detection:
    """Each user's nearest point."""
    indices = _kernel.nearest(soft, seen.constellation.points)
    return _detection(seen, soft, indices, soft_bits.from_soft_symbols)


def stage_two(seen: Observation, soft: np.ndarray, cost: _kernel.Cost) -> Detection:
    """The vector of least `cost` among those within gamma of the soft symbols."""
    if seen.gamma == 1 or len(soft) == 0:
        return stage_one(seen, soft)
    points, snr_db = seen.constellation.points, seen.snr_db
    if snr_db is None:
        snr_db = soft_bits.estimate_snr_db(seen, _kernel.nearest(soft, points))
    gamma = seen.gamma or default_gamma(len(points), snr_db)
    scale = math.sqrt(2 / noise_power(snr_db))
    indices, _ = _kernel.search(
        seen.channel, seen.signs, soft, points, cost, scale, min(gamma, 1e18), MAX_CANDIDATES
    )
    return _detection(seen._replace(snr_db=snr_db), soft, indices, soft_bits.from_distances)


def decided(seen: Observation, indices: np.ndarray) -> Detection:
    """For a search that has no soft symbols: they are the decisions themselves."""
    return _detection(
        seen, seen.constellation.points.take(indices), indices, soft_bits.from_distances
    )


def _detection(
    seen: Observation, soft: np.ndarray, indices: np.ndarray, llr: Callable[..., np.ndarray]
) -> Detection:
    kept = indices.copy()  # for what is worked out later, whatever the caller does to its own
    snr_db = partial(soft_bits.estimate_snr_db, seen, kept) if seen.snr_db is None else seen.snr_db
    return Detection(
        indices,
        soft,
        seen.channel,
        seen.constellation,
        snr_db,
        partial(llr, seen, soft.copy(), kept),
    )
