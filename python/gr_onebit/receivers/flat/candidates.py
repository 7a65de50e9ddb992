"""From soft symbols to decisions: the nearest points, or the search of stage 2."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ... import _kernel
from ..detection import Detection
from . import soft_bits
from .problems import Observation

MAX_CANDIDATES = 256  # for each vector


def stage_one(observed: Observation, soft: np.ndarray) -> Detection:
    """Each user's nearest point."""
    indices = _kernel.nearest(soft, observed.constellation.points)
    return _detection(observed, soft, indices, soft_bits.from_soft_symbols)


def stage_two(observed: Observation, soft: np.ndarray, cost: _kernel.Cost) -> Detection:
    """The vector of least `cost` among those within gamma of the soft symbols."""
    if observed.gamma == 1 or len(soft) == 0:
        return stage_one(observed, soft)
    indices, snr_db, _ = _kernel.stage_two(
        observed.channel,
        observed.signs,
        soft,
        observed.constellation.points,
        cost,
        *search_settings(observed),
    )
    return searched(observed, soft, indices, snr_db)


def search_settings(observed: Observation) -> tuple[float | None, float | None, int]:
    return observed.snr_db, observed.gamma, MAX_CANDIDATES


def searched(
    observed: Observation, soft: np.ndarray, indices: np.ndarray, snr_db: float
) -> Detection:
    # Bytes are the cheapest copies, for what is worked out later and seldom asked for.
    llr = partial(_searched_llrs, observed, soft.tobytes(), indices.tobytes())
    return Detection(indices, soft, observed.channel, observed.constellation, snr_db, llr)


def _searched_llrs(observed: Observation, soft: bytes, indices: bytes) -> np.ndarray:
    shape = len(observed.signs), observed.channel.shape[1]
    return soft_bits.from_distances(
        observed,
        np.frombuffer(soft, np.complex64).reshape(shape),
        np.frombuffer(indices, np.uint8).reshape(shape),
    )


def decided(observed: Observation, indices: np.ndarray) -> Detection:
    """For a search that has no soft symbols: they are the decisions themselves."""
    return _detection(
        observed, observed.constellation.points.take(indices), indices, soft_bits.from_distances
    )


def _detection(
    observed: Observation, soft: np.ndarray, indices: np.ndarray, llr: Callable[..., np.ndarray]
) -> Detection:
    kept = indices.copy()  # for what is worked out later, whatever the caller does to its own
    snr_db = (
        partial(soft_bits.estimate_snr_db, observed, kept)
        if observed.snr_db is None
        else observed.snr_db
    )
    return Detection(
        indices,
        soft,
        observed.channel,
        observed.constellation,
        snr_db,
        partial(llr, observed, soft.copy(), kept),
    )
