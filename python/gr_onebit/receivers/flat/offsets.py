"""Receiving users that have carrier frequency offsets.

A phase rotation cannot be undone after one-bit quantization, so the receiver applies it to its
model. An estimator gets rotated pilots. A detector takes the data in segments so short that the
phase hardly changes within one, each with the channel as it is rotated there.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ... import _kernel
from ...air.rotation import phase_ramp
from ...sync.offsets import estimate_offsets
from .. import lmmse
from ..detection import Detection
from ..own_results import SOFT
from ..signs import with_signs
from . import svm
from .problems import Detector, Observation, Training

# The rotation allowed within one segment, for each unit of distance between the closest points.
_CYCLES_IN_SEGMENT = 0.012


class Rotation:
    """The offsets in one frame. Channels are those at the frame's first item.

    Attributes:
        offsets: (K,), in cycles a symbol.
        factors: (Tt + Td, K), on each symbol of the frame.
    """

    def __init__(self, training: Training, observed: Observation) -> None:
        self._pilots, points = len(training.pilots), observed.constellation.points
        channel = svm.estimate(with_signs(training))
        rough = svm.detect(with_signs(observed)._replace(channel=channel, gamma=1))
        self.offsets = estimate_offsets(rough.soft, self._pilots, observed.constellation)
        self.factors = phase_ramp(self.offsets, np.arange(self._pilots + len(observed.signs)))
        closest = np.sort(np.abs(points - points[:, None]), axis=1)[:, 1].min()
        self._segment = max(
            4, math.ceil(_CYCLES_IN_SEGMENT * closest / max(np.abs(self.offsets).max(), 1e-9))
        )

    def rotated(self, training: Training) -> Training:
        return training._replace(pilots=training.pilots * self.factors[: len(training.pilots)])

    def segments(self, observed: Observation) -> Iterator[tuple[Observation, np.ndarray]]:
        """Each with the factors (K,) at its middle, which its channel already has."""
        factors = self.factors[self._pilots :]
        for start in range(0, len(factors), self._segment):
            rows = slice(start, start + self._segment)
            middle = factors[rows][len(factors[rows]) // 2]
            part = observed._replace(signs=observed.signs[rows], channel=observed.channel * middle)
            yield part, middle

    def detector(self, detect: Detector) -> Detector:
        return partial(self._detect, detect)

    def _detect(self, detect: Detector, observed: Observation) -> Detection:
        factors = self.factors[self._pilots :]
        in_one_piece = detect is lmmse.detect_flat  # it can turn its soft symbols back
        # A segment is too short to tell the SNR, but a whole frame's levels tell it best.
        if observed.snr_db is None and (observed.bits == 1 or not in_one_piece):
            signed = with_signs(observed)
            derotated = svm.detect(signed._replace(gamma=1)).soft * factors.conj()
            symbols = (
                observed.constellation.points.take(observed.constellation.nearest(derotated))
                * factors
            )
            observed = observed._replace(
                snr_db=_kernel.estimate_snr_db(observed.channel, signed.signs, symbols)
            )
        if in_one_piece:
            return self.joined([lmmse.detect_flat(observed, factors)], observed)
        return self.joined([detect(part) for part, _ in self.segments(observed)], observed)

    def joined(self, parts: list[Detection], observed: Observation) -> Detection:
        whole = Detection(
            np.concatenate([part.indices for part in parts]),
            np.concatenate([part.soft for part in parts]),
            observed.channel,
            observed.constellation,
            parts[0].snr_db,
            lambda: np.concatenate([part.llr for part in parts]),
            parts[0].user_snr_db,
        )
        whole.frequency_offsets = self.offsets
        kinds = {part._returned for part in parts}
        whole._returned = kinds.pop() if len(kinds) == 1 else SOFT
        return whole
