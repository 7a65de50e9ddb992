"""A user's own functions as an estimator and a detector for flat fading."""

import numpy as np

from ..detection import Detection
from ..own_methods import Call
from ..own_results import INDICES, read_channel, read_data
from ..signs import with_signs
from .candidates import decided, stage_one
from .problems import Observation, Training


def estimate(call: Call, training: Training) -> np.ndarray:
    shape = (training.signs.shape[1], training.pilots.shape[1])
    return read_channel(call(training.snr_db, training.signs, training.pilots), shape)


def detect(call: Call, observed: Observation) -> Detection:
    shape, points = (len(observed.signs), observed.channel.shape[1]), observed.constellation
    result = call(observed.snr_db, observed.signs, observed.channel, points)
    data, observed = read_data("detector", result, [shape], points), with_signs(observed)
    hard = data.kind(points) == INDICES
    return data.into(decided(observed, data.indices) if hard else stage_one(observed, data.soft))
