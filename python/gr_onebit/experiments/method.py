"""One receiver in a comparison."""

import functools
import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..air.quantizer import frame_levels
from ..receivers.prepared import methods_for, prepare_detector, prepare_estimator, prepare_receiver
from ..receivers.turbo.prepared import NAME as TURBO
from ..receivers.turbo.prepared import check_bits, is_turbo
from ..solvers.options import DEFAULT_SVM, SvmOptions, check_options
from ..waveform import Waveform
from .link import Link, Trial


class _NotGiven(str):
    """A default name, told apart from the same name given: Method("turbo", "svm") is refused."""


_SVM = _NotGiven("svm")


@dataclass(frozen=True)
class Method:
    """A channel estimator and a detector. `Method("turbo")` is both, and pairs with no other.

    Attributes:
        estimator: a name, your own function, or "true" for the true channel.
        detector: a name, your own function, or None to measure the estimate alone.
        knows_snr: whether it is told the SNR.
        knows_covariance: whether an estimator that can use the channel's covariance gets it.
    """

    estimator: Any = _SVM
    detector: Any = _SVM
    refinements: int = 0
    gamma: float | None = None
    knows_snr: bool = True
    knows_covariance: bool = True
    svm: SvmOptions = DEFAULT_SVM
    estimate_offsets: bool = False

    def __post_init__(self) -> None:
        default = TURBO if TURBO in (self.estimator, self.detector) else "svm"
        for role in ("estimator", "detector"):
            if getattr(self, role) is _SVM:
                object.__setattr__(self, role, default)

    def check(self, link: Link) -> None:
        if is_turbo((self.estimator, self.detector)) and self.refinements:
            raise ValueError(
                f"refinements: got {self.refinements!r}, expected none: turbo chooses its rounds"
            )
        if checks.refinements(self.refinements) and (self.estimator == "true" or not self.detector):
            raise ValueError("refinements: need both an estimator and a detector")
        if self.estimate_offsets and (self.estimator == "true" or not self.detector):
            raise ValueError("estimate_offsets: needs both an estimator and a detector")
        checks.gamma(self.gamma)
        check_options(self.svm)
        self._prepare(link, None)

    def run(self, link: Link, trial: Trial) -> tuple[np.ndarray | None, np.ndarray | None]:
        """The channel estimate and the detected indices; None for what this method has not."""
        waveform = link.sent_waveform
        signs = frame_levels("signs", trial.signs, ("time", "antennas"), link.bits)
        snr_db = checks.snr(link.snr_db) if self.knows_snr else None
        told = self.knows_covariance and self.estimator in methods_for(waveform).TAKE_COVARIANCE
        prepared = self._prepare(link, trial.covariance if told else None)
        if self.estimator == "true":
            data = waveform.layout.data_samples(signs)
            found = prepared(data, trial.channel, snr_db, checks.gamma(self.gamma))
            return None, found.indices.reshape(trial.sent.shape)
        if self.detector is None:
            return prepared(signs, snr_db), None
        found = prepared(signs, snr_db, checks.refinements(self.refinements))
        return found.channel, found.indices.reshape(trial.sent.shape)

    def _prepare(self, link: Link, covariance: np.ndarray | None) -> Any:
        """The detector alone, the estimator alone, or the whole receiver."""
        waveform, antennas = link.sent_waveform, link.antennas
        pair = self.estimator, self.detector
        if is_turbo(pair):
            return _turbo(waveform, antennas, link.bits)
        check_bits(link.bits, pair)
        if self.estimator == "true":
            data = Waveform(waveform.layout.data_part(), waveform.constellation)
            return prepare_detector(data, antennas, self.detector or "svm", self.svm)
        if self.detector is None:
            return prepare_estimator(waveform, antennas, self.estimator, covariance, self.svm)
        settings = covariance, self.gamma, self.svm, self.estimate_offsets
        # Where the link has no faults, a sweep measures the method alone.
        faulty = np.any(link.thresholds) or link.dead_antennas is not None
        return prepare_receiver(waveform, antennas, pair, *settings, checked=bool(faulty))


@functools.lru_cache(maxsize=1)
def _turbo(waveform: Waveform, antennas: int, bits: int | None) -> Any:
    """Kept from frame to frame, since setting it up takes longer than a frame does."""
    return prepare_receiver(waveform, antennas, TURBO, bits=bits, checked=False)


def as_method(source: Any, link: Link) -> Method:
    """From a Method, a detector function, or text: (NAME | ESTIMATOR+DETECTOR)[:REFINEMENTS]."""
    if isinstance(source, Method):
        return source
    if callable(source):
        return Method(detector=source)
    if not isinstance(source, str):
        raise TypeError(f"methods: got {source!r}, expected a name, a function or a Method")
    names, colon, refinements = source.partition(":")
    if colon and not refinements.isdecimal():
        raise ValueError(
            f"methods: got {source!r}, expected a number of refinements after the colon"
        )
    parts = [_function(name) if "." in name else name for name in names.split("+", 1)]
    table = methods_for(link.sent_waveform)
    estimator, detector = checks.method_pair(
        parts if len(parts) == 2 else parts[0], table.ESTIMATORS, table.DETECTORS
    )
    return Method(estimator, None if detector == "none" else detector, int(refinements or 0))


def _function(name: str) -> Any:
    module, _, function = name.rpartition(".")
    try:
        return getattr(importlib.import_module(module), function)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"methods: cannot import {name}: {error}") from error
