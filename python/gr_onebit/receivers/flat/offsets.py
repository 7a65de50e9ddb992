"""Receiving users whose oscillators are off.

Signs cannot be turned back, so the model turns instead: an estimator gets turned pilots, and a
detector takes the data in stretches so short that the channel hardly turns within one.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ... import _kernel
from ...air.rotation import turns
from ...sync.offsets import estimate_offsets
from ..detection import Detection
from . import svm
from .problems import Detector, Estimator, Observation, Training

_TURN = 0.012  # cycles in one stretch, for each unit of distance between the closest points


class Turning:
    """The offsets in one frame. Channels are those at the frame's first item.

    Attributes:
        offsets: (K,), in cycles a symbol.
        factors: (Tt + Td, K), on each symbol of the frame.
    """

    def __init__(self, training: Training, seen: Observation) -> None:
        self._pilots, points = len(training.pilots), seen.constellation.points
        rough = svm.detect(seen._replace(channel=svm.estimate(training), gamma=1))
        self.offsets = estimate_offsets(rough.soft, self._pilots, seen.constellation)
        self.factors = turns(self.offsets, np.arange(self._pilots + len(seen.signs)))
        closest = np.sort(np.abs(points - points[:, None]), axis=1)[:, 1].min()
        self._stretch = max(4, math.ceil(_TURN * closest / max(np.abs(self.offsets).max(), 1e-9)))

    def turned(self, training: Training) -> Training:
        return training._replace(pilots=training.pilots * self.factors[: len(training.pilots)])

    def stretches(self, seen: Observation) -> Iterator[tuple[Observation, np.ndarray]]:
        """Each with the factors (K,) at its middle, which its channel already has."""
        factors = self.factors[self._pilots :]
        for start in range(0, len(factors), self._stretch):
            rows = slice(start, start + self._stretch)
            middle = factors[rows][len(factors[rows]) // 2]
            part = seen._replace(
                signs=seen.signs[rows], channel=seen.channel * middle, initial=None
            )
            yield part, middle

    def estimator(self, estimate: Estimator) -> Estimator:
        return lambda training: estimate(self.turned(training))

    def detector(self, detect: Detector) -> Detector:
        return partial(self._detect, detect)

    def _detect(self, detect: Detector, seen: Observation) -> Detection:
        if seen.snr_db is None:  # a stretch is too short to tell
            factors = self.factors[self._pilots :]
            still = svm.detect(seen._replace(gamma=1, initial=None)).soft * factors.conj()
            symbols = seen.constellation.points.take(seen.constellation.nearest(still)) * factors
            seen = seen._replace(snr_db=_kernel.estimate_snr_db(seen.channel, seen.signs, symbols))
        return self.joined([detect(part) for part, _ in self.stretches(seen)], seen)

    def joined(self, parts: list[Detection], seen: Observation) -> Detection:
        whole = Detection(
            np.concatenate([part.indices for part in parts]),
            np.concatenate([part.soft for part in parts]),
            seen.channel,
            seen.constellation,
            parts[0].snr_db,
            lambda: np.concatenate([part.llr for part in parts]),
            parts[0].user_snr_db,
        )
        whole.frequency_offsets = self.offsets
        return whole
