"""A user's own functions as an estimator and a detector for flat fading."""

from typing import Any

import numpy as np

from ..detection import Detection
from ..own_methods import own_channel, own_symbols
from .candidates import decided, stage_one
from .problems import Observation, Training


def estimate(function: Any, training: Training) -> np.ndarray:
    shape = (training.signs.shape[1], training.pilots.shape[1])
    return own_channel(function, shape, training.snr_db, training.signs, training.pilots)


def detect(function: Any, observed: Observation) -> Detection:
    shape = (len(observed.signs), observed.channel.shape[1])
    soft = own_symbols(
        function, shape, observed.snr_db, observed.signs, observed.channel, observed.constellation
    )
    indices = observed.constellation.nearest(soft)
    hard = np.array_equal(observed.constellation.points.take(indices), soft)
    return decided(observed, indices) if hard else stage_one(observed, soft)
