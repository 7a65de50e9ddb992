"""From soft symbols to decisions: the SNR estimate, and the search of stage 2."""

import math
from functools import partial

import numpy as np

from .. import _kernel
from ..link.detection import Detection
from ..link.noise import noise_power
from .problems import Observation

MAX_CANDIDATES = 256  # for each vector


def estimate_snr_db(signs: np.ndarray, channel: np.ndarray, symbols: np.ndarray) -> float:
    """The SNR at which as many signs would differ from sign(H x) as do.

    A Gaussian signal of power P in noise N0 changes sign with probability p = atan(√(N0/P)) / π.
    The error of an estimated channel counts as noise, which suits the detector.
    """
    count = 2 * signs.size
    if count == 0:
        return math.nan
    wrong = _kernel.score(channel, signs, symbols, _kernel.Cost.disagreement, 1.0).sum(dtype=float)
    share = min(max(wrong, 0.5) / count, 0.49)
    power = max(float(np.vdot(channel, channel).real) / len(channel), 1e-30)
    return -10 * math.log10(power * math.tan(math.pi * share) ** 2)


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
