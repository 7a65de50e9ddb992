"""One receiver in a comparison."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..air.quantizer import frame_levels, quantize
from ..receivers.prepared import methods_for, prepare_detector, prepare_estimator, prepare_receiver
from ..receivers.turbo.prepared import NAME as TURBO
from ..receivers.turbo.prepared import is_turbo
from ..solvers.options import DEFAULT_SVM, SvmOptions, check_options
from ..waveform import Waveform
from ..waveform.pulsed import PulsedLayout
from ..wording import counted
from .link import Link, Trial
from .own_code import import_function

ROLES = ("estimator", "detector")


class _NotGiven(str):
    """A default name, told apart from the same name given: Method("turbo", "svm") is refused."""


_SVM = _NotGiven("svm")


@dataclass(frozen=True)
class Method:
    """A channel estimator and a detector. `Method("turbo")` is both, and pairs with no other.

    If the link's ADCs have more than one bit, turbo and your own functions get their levels. The
    other methods are made for one bit, and get the signs.

    Attributes:
        estimator: a name, your own function, or "true" for the true channel.
        detector: a name, your own function, or None to measure the estimate alone.
        refinements: how often to estimate the channel again, with the detected data as more pilots.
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
        for role in ROLES:
            if getattr(self, role) is _SVM:
                object.__setattr__(self, role, default)

    def check(self, link: Link) -> None:
        if is_turbo((self.estimator, self.detector)) and self.refinements:
            raise ValueError(
                f"refinements: got {self.refinements!r}, expected none: turbo chooses its own"
            )
        for name in ("refinements", "estimate_offsets"):
            if not getattr(self, name):
                continue
            if self.estimator == "true" or not self.detector:
                raise ValueError(
                    f"{name}: needs both an estimator and a detector, so neither 'true' nor 'none'"
                )
            if self._mixes_inputs(link):
                raise ValueError(f"{name}: with your own function, needs ADCs of one bit")
        if self._mixes_inputs(link) and isinstance(link.sent_waveform.layout, PulsedLayout):
            raise ValueError(
                f"bits: got {link.bits or 'full'}, expected 1: with pulse shaping, your own "
                "function gets the signs of the matched filter's output"
            )
        checks.refinements(self.refinements)
        checks.gamma(self.gamma)
        check_options(self.svm)
        if not self._in_two_steps(link):
            self._receiver(link, None)
            return
        if self.estimator != "true":
            prepare_estimator(link.sent_waveform, link.antennas, self.estimator, None, self.svm)
        if self.estimator == "true" or self.detector is not None:
            self._detector(link)

    def run(self, link: Link, trial: Trial) -> tuple[np.ndarray | None, np.ndarray | None]:
        """The channel estimate and the detected indices; None for what this method has not."""
        waveform = link.sent_waveform
        levels = frame_levels("signs", trial.signs, ("time", "antennas"), link.bits)
        snr_db = checks.snr(link.snr_db) if self.knows_snr else None
        told = self.knows_covariance and self.estimator in methods_for(waveform).TAKE_COVARIANCE
        covariance = trial.covariance if told else None

        def input_of(part: Any) -> np.ndarray:
            return levels if link.bits == 1 or callable(part) or part == TURBO else quantize(levels)

        if not self._in_two_steps(link):
            receive = self._receiver(link, covariance)
            found = receive(input_of(self.detector), snr_db, checks.refinements(self.refinements))
            return found.channel, found.indices.reshape(trial.sent.shape)
        estimate = None
        if self.estimator != "true":
            settings = self.estimator, covariance, self.svm
            estimator = prepare_estimator(waveform, link.antennas, *settings)
            estimate = estimator(input_of(self.estimator), snr_db)
            if self.detector is None:
                return estimate, None
        data = waveform.layout.data_samples(input_of(self.detector))
        channel = trial.channel if estimate is None else estimate
        found = self._detector(link)(data, channel, snr_db, checks.gamma(self.gamma))
        return estimate, found.indices.reshape(trial.sent.shape)

    def _mixes_inputs(self, link: Link) -> bool:
        """Whether one part may need the ADCs' levels, and the other their signs."""
        return link.bits != 1 and (callable(self.estimator) or callable(self.detector))

    def _in_two_steps(self, link: Link) -> bool:
        """Whether the estimator and the detector run apart, not as one receiver."""
        return self.estimator == "true" or self.detector is None or self._mixes_inputs(link)

    def _detector(self, link: Link) -> Any:
        waveform = link.sent_waveform
        data = Waveform(waveform.layout.data_part(), waveform.constellation)
        return prepare_detector(data, link.antennas, self.detector or "svm", self.svm)

    def _receiver(self, link: Link, covariance: np.ndarray | None) -> Any:
        waveform, antennas = link.sent_waveform, link.antennas
        pair = self.estimator, self.detector
        if is_turbo(pair):
            return _turbo(waveform, antennas, link.bits)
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
    names, refinements = parse_method(source)
    estimator, detector = pair_of(names, link.sent_waveform)
    return Method(estimator, None if detector == "none" else detector, refinements or 0)


def parse_method(text: str) -> tuple[Any, int | None]:
    """To a name, a function or a pair of them; and the refinements, if the text has any."""
    names, colon, refinements = text.partition(":")
    if colon and not refinements.isdecimal():
        raise ValueError(
            f"method: got {text!r}, expected a number of refinements after the colon, as in ep:3"
        )
    parts = tuple(import_function(name) if "." in name else name for name in names.split("+", 1))
    return parts if len(parts) == 2 else parts[0], int(refinements) if colon else None


def pair_of(method: Any, waveform: Waveform) -> tuple[Any, Any]:
    """The estimator and the detector that `method` stands for."""
    table = methods_for(waveform)
    return checks.method_pair(method, table.ESTIMATORS, table.DETECTORS)


def in_words(estimator: Any, detector: Any, refinements: int) -> str:
    if estimator == TURBO:
        return "turbo, which chooses its own number of refinements"
    first, second = _name(estimator), _name(detector or "no")
    channel = "the true channel" if estimator == "true" else f"{first} estimator"
    return f"{channel}, {second} detector, {counted(refinements, 'refinement')}"


def _name(part: Any) -> str:
    """A results file holds a function as "function NAME DIGEST"."""
    name = str(getattr(part, "__name__", part))
    return name.split()[1] if name.startswith("function ") else name


def takes_signs(stored: Any) -> bool:
    """Whether an estimator or detector, as a results file names it, is one of ours for one bit."""
    return isinstance(stored, str) and stored.isidentifier() and stored not in ("true", TURBO)
