"""From soft symbols to decisions: the SNR estimate, and the search of stage 2."""

import math
from functools import partial

import numpy as np

from .. import _kernel
from ..link.detection import Detection
from ..link.noise import noise_power, snr_db_from_flips
from .problems import Observation

MAX_CANDIDATES = 256  # for each vector


def estimate_snr_db(signs: np.ndarray, channel: np.ndarray, symbols: np.ndarray) -> float:
    """From how many signs differ from sign(H x)."""
    flips = _kernel.score(channel, signs, symbols, _kernel.Cost.disagreement, 1.0).sum(dtype=float)
    return snr_db_from_flips(flips, 2 * signs.size, np.vdot(channel, channel).real / len(channel))


def default_gamma(points: int, snr_db: float) -> float:
    """The paper's rules, for QPSK and for 16-QAM, with the SNR as a linear ratio."""
    base, limit = (1.5, 3.0) if points <= 4 else (1.3, 1.5)
    return min(base + 0.1 / noise_power(snr_db), limit)


def stage_one(seen: Observation, soft: np.ndarray) -> Detection:
    """Each user's nearest point."""
    points = seen.constellation.points
    indices = _kernel.nearest(soft, points)
    snr_db = (
        partial(estimate_snr_db, seen.signs, seen.channel, points.take(indices))
        if seen.snr_db is None
        else seen.snr_db
    )
    return Detection(indices, soft, seen.channel, seen.constellation, snr_db)


def stage_two(seen: Observation, soft: np.ndarray, cost: _kernel.Cost) -> Detection:
    """The vector of least `cost` among those within gamma of the soft symbols."""
    if seen.gamma == 1 or len(soft) == 0:
        return stage_one(seen, soft)
    points = seen.constellation.points
    snr_db = stage_one(seen, soft).snr_db if seen.snr_db is None else seen.snr_db
    gamma = seen.gamma or default_gamma(len(points), snr_db)
    scale = math.sqrt(2 / noise_power(snr_db))
    indices, _ = _kernel.search(
        seen.channel, seen.signs, soft, points, cost, scale, min(gamma, 1e18), MAX_CANDIDATES
    )
    return Detection(indices, soft, seen.channel, seen.constellation, snr_db)


def decided(seen: Observation, indices: np.ndarray) -> Detection:
    """For a search that has no soft symbols: they are the decisions themselves."""
    return stage_one(seen, seen.constellation.points.take(indices))
