"""One receiver in a comparison."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..air.quantizer import frame_levels, quantize
from ..packets.format import Format
from ..receivers import registry
from ..receivers.detection import Detection
from ..receivers.frame_receiver import FrameReceiver
from ..receivers.paired import decoded
from ..receivers.result import Result
from ..receivers.settings import Settings, refinements_of
from ..receivers.steps import prepare_detector, prepare_estimator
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


class Outcome(NamedTuple):
    """What a method made of one frame; None for what it has not.

    Attributes:
        channel: its estimate.
        indices: in the shape of `Trial.sent`. Decided without the code, even if there are packets.
        llr: call it for (data length, K, bits). None unless the method has LLRs of its own.
        packets: each user's bytes for `packet.parse`, or None for one whose check failed.
    """

    channel: np.ndarray | None
    indices: np.ndarray | None = None
    llr: Callable[[], np.ndarray] | None = None
    packets: list[bytes | None] | None = None


@dataclass(frozen=True)
class Method:
    """A channel estimator and a detector. `Method("turbo")` is both, and pairs with no other.

    If the link's ADCs have more than one bit, turbo and your own functions get their levels. The
    other methods are made for one bit, and get the signs.

    Attributes:
        estimator: a name, your own function, or "true" for the true channel. Or, with no
            `detector`, the whole method as a sweep spells it: "ep:3" or "bmmse+zf".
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
        if self._is_spelled():
            return
        whole = [part for part in (self.estimator, self.detector) if _is_whole(part)]
        for role in ROLES:
            if getattr(self, role) is _SVM:
                object.__setattr__(self, role, whole[0] if whole else "svm")

    def check(self, link: Link) -> None:
        if self._is_spelled():
            return as_method(self, link).check(link)
        whole = registry.whole_receiver((self.estimator, self.detector))
        if whole and self.refinements:
            raise ValueError(
                f"refinements: got {self.refinements!r}, expected none: {whole.name} chooses its "
                "own"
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
        return self.outcome(link, trial)[:2]

    def outcome(self, link: Link, trial: Trial, packets: Format | None = None) -> Outcome:
        """For the package's own use. With a `Format`, it also decodes the frame as a base station does."""
        if self._is_spelled():
            return as_method(self, link).outcome(link, trial, packets)
        waveform = link.sent_waveform
        levels = frame_levels("signs", trial.signs, ("time", "antennas"), link.bits)
        snr_db = checks.snr(link.snr_db) if self.knows_snr else None
        told = self.knows_covariance and registry.takes_covariance(
            self.estimator, waveform.layout.kind
        )
        covariance = trial.covariance if told else None

        def input_of(part: Any) -> np.ndarray:
            return quantize(levels) if link.bits != 1 and takes_signs(part) else levels

        def made(channel: Any, found: Detection, passed: Any) -> Outcome:
            llr = None if callable(self.detector) else lambda: found.llr
            return Outcome(channel, found.indices.reshape(trial.sent.shape), llr, passed)

        if not self._in_two_steps(link):
            frame = input_of(self.detector)
            found: Any = (
                self._receiver(link, covariance).detect(frame, snr_db, active=False).detection
            )
            result = Result(0, frame)
            if packets is not None:
                self._receiver(link, covariance, packets, snr_db).receive([result])
            return made(found.channel, found, result.packets)
        estimate = None
        if self.estimator != "true":
            settings = self.estimator, covariance, self.svm
            estimator = prepare_estimator(waveform, link.antennas, *settings)
            estimate = estimator(input_of(self.estimator), snr_db)
            if self.detector is None:
                return Outcome(estimate)
        data = waveform.layout.data_samples(input_of(self.detector))
        channel = trial.channel if estimate is None else estimate
        found = self._detector(link)(data, channel, snr_db, checks.gamma(self.gamma))
        return made(estimate, found, packets and decoded(found.llr, packets.tables()))

    def _is_spelled(self) -> bool:
        """Whether `estimator` is text for the whole method, which only a waveform resolves."""
        text = self.estimator if isinstance(self.estimator, str) else ""
        return self.detector is _SVM and (":" in text or "+" in text)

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

    def _receiver(
        self,
        link: Link,
        covariance: Any,
        packets: Format | None = None,
        snr_db: float | None = None,
    ) -> FrameReceiver:
        waveform, antennas = link.sent_waveform, link.antennas
        if _is_whole(self.estimator):
            return _whole_receiver(waveform, antennas, self.estimator, link.bits, packets)
        settings = Settings(
            waveform,
            antennas,
            (self.estimator, self.detector),
            refinements=self.refinements,
            snr_db=snr_db,
            covariance=covariance,
            gamma=self.gamma,
            svm=self.svm,
            estimate_offsets=self.estimate_offsets,
            # Where the link has no faults, a sweep measures the method alone.
            repair=bool(np.any(link.thresholds) or link.dead_antennas is not None),
        )
        return FrameReceiver(settings, packets, symbols=packets is None)


def _is_whole(part: Any) -> bool:
    return isinstance(part, str) and part in registry.WHOLE


@functools.lru_cache(maxsize=2)
def _whole_receiver(
    waveform: Waveform, antennas: int, name: str, bits: Any, packets: Format | None
) -> FrameReceiver:
    """Kept from frame to frame, since setting it up takes longer than a frame does."""
    settings = Settings(waveform, antennas, name, bits, repair=packets is not None)
    return FrameReceiver(settings, packets, symbols=packets is None)


def as_method(source: Any, link: Link) -> Method:
    """From a Method, a detector function, or text: (NAME | ESTIMATOR+DETECTOR)[:REFINEMENTS]."""
    if isinstance(source, Method) and source._is_spelled():
        named = as_method(source.estimator, link)
        count = refinements_of(source.estimator, source.refinements, default=0)
        return dataclasses.replace(
            source, estimator=named.estimator, detector=named.detector, refinements=count
        )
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
    """As `registry.parse`, with MODULE.FUNCTION for a user's own."""
    names, refinements = registry.parse(text)
    parts = names if isinstance(names, tuple) else (names,)
    parts = tuple(import_function(name) if "." in name else name for name in parts)
    return parts if len(parts) == 2 else parts[0], refinements


def pair_of(method: Any, waveform: Waveform) -> tuple[Any, Any]:
    """The estimator and the detector that `method` stands for."""
    return registry.pair(method, waveform.layout.kind)


def in_words(estimator: Any, detector: Any, refinements: int) -> str:
    if _is_whole(estimator):
        return f"{estimator}, which chooses its own number of refinements"
    first, second = _name(estimator), _name(detector or "no")
    channel = "the true channel" if estimator == "true" else f"{first} estimator"
    return f"{channel}, {second} detector, {counted(refinements, 'refinement')}"


def _name(part: Any) -> str:
    """A results file holds a function as "function NAME DIGEST"."""
    name = str(getattr(part, "__name__", part))
    return name.split()[1] if name.startswith("function ") else name


def takes_signs(stored: Any) -> bool:
    """Whether an estimator or detector, as a results file names it, is one of ours for one bit."""
    entry = registry.METHODS.get(stored) if isinstance(stored, str) else None
    return entry is not None and not entry.any_bits
