"""The expectation propagation receiver.

Unlike the SVM it weighs each sign by how reliable it is, allows for the channel's uncertainty, and
learns each user's power. It works in units where the noise has power 1, so that power is an SNR.
"""

import itertools
from functools import partial
from typing import Any

import numpy as np

from ..._kernel import Cost
from ...air.noise import noise_power
from ...solvers.ep import Beliefs, GaussianEp, discrete_ep
from .. import bussgang, llr
from ..detection import Detection
from ..metrics import decibels
from ..plain_data import training_rows
from ..refinement import refine
from . import soft_bits, svm
from .offsets import Rotation
from .problems import Frame, Observation, Training

_ROUNDS = 8
_WARM_ROUNDS = 3  # when the sites of the last refinement are there to start from
_POWERS = (1e-4, 1e4)  # beyond these, signs no longer depend on the power
_STUCK_AFTER = 32  # equal signs in a row


class _ChannelBelief:
    """Each entry's `mean` and `variance` (N, K), under the prior CN(0, `powers`[k])."""

    def __init__(self, training: Training, frame: np.ndarray) -> None:
        pilots, signs = training.pilots, training.signs
        self.powers = np.full(pilots.shape[1], 1 / bussgang.training_noise(None, pilots, 1, signs))
        self.mean = np.zeros((signs.shape[1], len(self.powers)), np.complex64)
        self._noise = np.where(_stuck(frame, pilots), np.float32(1e12), np.float32(1))
        self.learn(GaussianEp(signs), pilots, np.zeros(pilots.shape, np.float32))

    def learn(self, solver: GaussianEp, symbols: np.ndarray, variances: np.ndarray) -> None:
        """From symbols (T, K) that are known only to within `variances` (T, K).

        That uncertainty acts as more noise on each sample. It also pulls the channel towards zero,
        as in expectation maximisation; without that, symbols that were fitted to these very signs
        would make the SNR look higher than it is.
        """
        noise = self._noise + variances @ (np.abs(self.mean) ** 2).T
        for _ in range(_WARM_ROUNDS if solver.rounds else _ROUNDS):
            prior = 1 / (1 / self.powers + solver.weigh(variances))
            self.mean, self.variance = solver.round(symbols, noise, prior)
            if solver.rounds > 2:  # before that, the sites have not settled
                self.powers = np.mean(np.abs(self.mean) ** 2 + self.variance, axis=0).clip(*_POWERS)

    def at_unit_power(self) -> np.ndarray:
        return (self.mean / np.sqrt(self.powers.mean())).astype(np.complex64)


def _stuck(signs: np.ndarray, pilots: np.ndarray) -> np.ndarray:
    """The antennas with an ADC that never changes, though the pilots would have it change."""
    parts = signs.view(np.float32)
    constant = (np.abs(parts.sum(axis=0)) == len(parts)).reshape(-1, 2)
    centred = (
        np.linalg.norm(pilots.mean(axis=0)) ** 2
        < 0.5 * np.mean(np.abs(pilots) ** 2) * pilots.shape[1]
    )
    if len(parts) >= _STUCK_AFTER:
        return constant.any(axis=1) & centred
    return constant.all(axis=1) & centred & (2 * len(parts) >= _STUCK_AFTER)


def estimate(training: Training) -> np.ndarray:
    return _ChannelBelief(training, training.signs).at_unit_power()


def detect(observed: Observation) -> Detection:
    """With a channel from elsewhere, whose error is known only as part of the noise."""
    snr_db = (
        svm.detect(observed._replace(gamma=1)).snr_db
        if observed.snr_db is None
        else observed.snr_db
    )
    noise = noise_power(snr_db)
    channel = observed.channel / np.float32(np.sqrt(noise))
    error = np.zeros(len(channel))
    powers = np.mean(np.abs(channel) ** 2, axis=0)
    return _detect(observed, channel, error, snr_db, powers)[0]


def receive(frame: Frame, refinements: int, rotation: Rotation | None) -> Detection:
    """Each refinement takes the symbols' means as more pilots."""
    signs, training, observed = frame
    training = rotation.rotated(training) if rotation else training
    channel = _ChannelBelief(training, signs)
    symbols = np.pad(training.pilots, ((0, len(observed.signs)), (0, 0)))
    variances, data = np.zeros(symbols.shape, np.float32), slice(len(training.pilots), None)

    def detect_segment(
        refined: bool, segment: Observation, factors: Any
    ) -> tuple[Detection, Beliefs]:
        return _detect(
            segment,
            channel.mean * factors,
            channel.variance.sum(axis=1),
            decibels(channel.powers.mean()),
            channel.powers,
            refined,
        )

    def detect_data(refined: bool) -> Detection:
        whole = observed._replace(channel=channel.at_unit_power())
        segments = rotation.segments(whole) if rotation else [(whole, 1)]
        found, beliefs = zip(
            *itertools.starmap(partial(detect_segment, refined), segments), strict=True
        )
        symbols[data] = np.concatenate([each.mean for each in beliefs])
        variances[data] = np.concatenate(
            [each.variance.real + each.variance.imag for each in beliefs]
        )
        if rotation is None:
            return found[0]
        symbols[data] *= rotation.factors[data]
        return rotation.joined(list(found), whole)

    first = detect_data(refined=False)
    if refinements == 0:
        return first
    rows = training_rows(first, len(training.pilots))
    usable = signs[rows]
    if len(usable) == len(training.pilots) < len(signs):
        return first
    solver = GaussianEp(usable)

    def again(_: Detection) -> Detection:
        channel.learn(solver, symbols[rows], variances[rows])
        return detect_data(refined=True)

    return refine(first, again, refinements)


def _detect(
    observed: Observation,
    channel: np.ndarray,
    error: np.ndarray,
    snr_db: float,
    powers: np.ndarray,
    refined: bool = False,
) -> tuple[Detection, Beliefs]:
    """`channel` is `observed.channel` over the noise's σ; `error` is its variance by antenna."""
    noise = 1 + error
    beliefs = discrete_ep(channel, observed.signs, noise, observed.constellation.points)
    weights = np.maximum(beliefs.precision.view(np.float32), 0.1)
    soft = (beliefs.shift.view(np.float32) / weights).view(np.complex64)
    whitened = observed._replace(
        channel=(channel * np.sqrt(2 / noise)[:, None]).astype(np.complex64)
    )
    # A channel fitted to these very signs is further off than its variance admits.
    error_share = float(np.mean(1 - noise ** (-3 if refined else -1)))
    later = partial(_llr, whitened, beliefs, soft.copy(), error_share)
    user_snr_db = 10 * np.log10(np.maximum(powers, 1e-10), dtype=np.float32)
    indices = beliefs.indices.copy()
    found = Detection(
        indices, soft, observed.channel, observed.constellation, snr_db, later, user_snr_db
    )
    return found, beliefs


def _llr(
    observed: Observation, beliefs: Beliefs, soft: np.ndarray, error_share: float
) -> np.ndarray:
    """From the cavities; but where few bits are uncertain, from the likelihood itself.

    A Gaussian cavity is too cautious at high SNR, and blind to a second peak.
    """
    result = llr.from_gaussians(beliefs.precision, beliefs.shift, observed.constellation)
    few = np.count_nonzero(np.abs(result) < 4, axis=(1, 2)) <= soft_bits.JOINT_BITS
    some = observed._replace(signs=observed.signs[few])
    result[few] = soft_bits.from_list(
        some, soft[few], beliefs.indices[few], Cost.probit, error_share
    )
    return result
