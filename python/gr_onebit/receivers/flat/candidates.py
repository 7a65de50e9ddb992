"""From soft symbols to decisions: the nearest points, or the search of stage 2."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ... import _kernel
from ..detection import Detection
from . import soft_bits
from .problems import Observation

MAX_CANDIDATES = 256  # for each vector


def stage_one(seen: Observation, soft: np.ndarray) -> Detection:
    """Each user's nearest point."""
    indices = _kernel.nearest(soft, seen.constellation.points)
    return _detection(seen, soft, indices, soft_bits.from_soft_symbols)


def stage_two(seen: Observation, soft: np.ndarray, cost: _kernel.Cost) -> Detection:
    """The vector of least `cost` among those within gamma of the soft symbols."""
    if seen.gamma == 1 or len(soft) == 0:
        return stage_one(seen, soft)
    indices, snr_db, _ = _kernel.stage_two(
        seen.channel, seen.signs, soft, seen.constellation.points, cost, *search_settings(seen)
    )
    return searched(seen, soft, indices, snr_db)


def search_settings(seen: Observation) -> tuple[float | None, float | None, int]:
    return seen.snr_db, seen.gamma, MAX_CANDIDATES


def searched(seen: Observation, soft: np.ndarray, indices: np.ndarray, snr_db: float) -> Detection:
    llr = partial(soft_bits.from_distances, seen, soft.copy(), indices.copy())
    return Detection(indices, soft, seen.channel, seen.constellation, snr_db, llr)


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
