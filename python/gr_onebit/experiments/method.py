"""One receiver in a comparison."""

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks, ofdm
from ..receivers.flat import api as flat
from ..receivers.flat import methods as flat_methods
from ..receivers.ofdm import methods as ofdm_methods
from ..solvers.options import DEFAULT_SVM, SvmOptions, check_options
from ..waveform.constellation import as_constellation
from .link import Link, Trial


@dataclass(frozen=True)
class Method:
    """A channel estimator and a detector.

    Attributes:
        estimator: a name, your own function, or "true" for the true channel.
        detector: a name, your own function, or None to measure the estimate alone.
        knows_snr: whether it is told the SNR.
        knows_covariance: whether an estimator that can use the channel's covariance gets it.
    """

    estimator: Any = "svm"
    detector: Any = "svm"
    refinements: int = 0
    gamma: float | None = None
    knows_snr: bool = True
    knows_covariance: bool = True
    svm: SvmOptions = DEFAULT_SVM
    estimate_offsets: bool = False

    def check(self, link: Link) -> None:
        if checks.refinements(self.refinements) and (self.estimator == "true" or not self.detector):
            raise ValueError("refinements: need both an estimator and a detector")
        if self.estimate_offsets and (self.estimator == "true" or not self.detector or link.grid):
            raise ValueError("estimate_offsets: needs flat fading, an estimator and a detector")
        checks.gamma(self.gamma)
        check_options(self.svm)
        pair = ("svm" if self.estimator == "true" else self.estimator, self.detector or "svm")
        if link.grid:
            ofdm_methods.find_receiver(pair)
        else:
            constellation = as_constellation(link.constellation)
            flat_methods.find_receiver(pair, link.antennas, link.users, constellation, None)

    def run(self, link: Link, trial: Trial) -> tuple[np.ndarray | None, np.ndarray | None]:
        """The channel estimate and the detected indices; None for what this method has not."""
        api: Any = ofdm if link.grid else flat
        common = {"snr_db": link.snr_db if self.knows_snr else None, "svm": self.svm}
        estimating: dict[str, Any] = {"pilots": link.pilot_values}
        detecting = {"constellation": link.constellation}
        if link.grid:
            frame, channel = link.grid.remove_prefix(trial.signs), trial.channel
            training, data = frame[0], frame[1:]
            estimating["taps"], detecting["occupied_carriers"] = link.taps, link.grid.bins
        else:
            frame, channel = trial.signs, trial.channel[0]
            training, data = frame[: link.pilot_length], frame[link.pilot_length :]
            detecting["gamma"] = self.gamma
            if self.knows_covariance and self.estimator in flat_methods.TAKE_COVARIANCE:
                estimating["covariance"] = trial.covariance
        if self.estimator == "true":
            found = api.detect(data, channel, method=self.detector or "svm", **detecting, **common)
            return None, found.indices
        if self.detector is None:
            return api.estimate_channel(
                training, method=self.estimator, **estimating, **common
            ), None
        pair = self.estimator, self.detector
        if self.estimate_offsets:
            common["estimate_offsets"] = True
        found = api.receive(
            frame, method=pair, refinements=self.refinements, **estimating, **detecting, **common
        )
        return found.channel, found.indices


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
    table: Any = ofdm_methods if link.grid else flat_methods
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
