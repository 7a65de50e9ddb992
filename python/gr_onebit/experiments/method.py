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
from ..receivers.frame_receiver import FrameReceiver
from ..receivers.own_methods import Known
from ..receivers.own_results import has_llrs
from ..receivers.paired import decoded
from ..receivers.result import Result
from ..receivers.settings import Settings, refinements_of
from ..receivers.steps import prepare_detector, prepare_estimator
from ..solvers.options import DEFAULT_SVM, SvmOptions, check_options
from ..waveform import Waveform
from ..wording import counted
from .bound import check_bound, run_bound
from .link import Link, Trial
from .own_code import import_function

ROLES = ("estimator", "detector")


class _NotGiven(str):
    """A default name, told apart from the same name given: Method("turbo", "svm") is refused."""


_SVM = _NotGiven("svm")
_RECEIVER = "receiver="  # in a sweep's text, before MODULE.FUNCTION


class Outcome(NamedTuple):
    """What a method made of one frame; None for what it has not.

    Attributes:
        channel: its estimate.
        indices: in the shape of `Trial.sent`. Decided without the code, even if there are packets.
        llr: call it for (data length, K, bits). None unless the method has LLRs of its own.
        packets: each user's bytes for `packet.parse`, or None for one whose check failed.
        soft: the symbols before the decision.
    """

    channel: np.ndarray | None
    indices: np.ndarray | None = None
    llr: Callable[[], np.ndarray] | None = None
    packets: list[bytes | None] | None = None
    soft: np.ndarray | None = None


@dataclass(frozen=True)
class Method:
    """A channel estimator and a detector. `Method("turbo")` is both, and pairs only with "true".

    If the link's ADCs have more than one bit, turbo, lmmse and your own functions get their levels.
    The other methods are made for one bit: they get the signs, and refuse a list of `bits`.

    Your functions also get those of `waveform`, `bits`, `snr_db` and `covariance` that they name as
    parameters, with no default or with None. `Receiver`, `BaseStation` and the blocks take a
    `Method` too, and tell it the SNR and the covariance that they were given.

    Attributes:
        estimator: a name, your own function, or "true" for the true channel. Or, with no
            `detector`, the whole method as a sweep spells it: "ep:3" or "bmmse+zf".
        detector: a name, your own function, or None to measure the estimate alone.
        refinements: how often to estimate the channel again, with the detected data as more pilots.
        knows_snr: whether it is told the SNR.
        knows_covariance: whether a method that can use the channel's covariance gets it.
        receiver: your own whole receiver `f(frame, waveform)`, in place of the estimator and the
            detector. From the ADCs' levels (frame_samples, N) it returns indices or soft symbols
            (data_length, K), or LLRs (data_length, K, bits a symbol) that are positive for 1.
    """

    estimator: Any = _SVM
    detector: Any = _SVM
    refinements: int = 0
    gamma: float | None = None
    knows_snr: bool = True
    knows_covariance: bool = True
    svm: SvmOptions = DEFAULT_SVM
    estimate_offsets: bool = False
    receiver: Any = None

    def __post_init__(self) -> None:
        if self._is_spelled() and self.receiver is None:
            return
        whole = [part for part in (self.estimator, self.detector) if _is_whole(part)]
        for role in ROLES:
            if getattr(self, role) is _SVM:
                default = whole[0] if whole else "svm"
                object.__setattr__(self, role, default if self.receiver is None else None)
            if self.receiver is not None and getattr(self, role) is not None:
                raise ValueError(
                    f"{role}: got {getattr(self, role)!r}, expected none beside a receiver, which "
                    "estimates and detects in one"
                )
        if self.receiver is not None:
            registry.own_entry(self.receiver, "receiver")

    def as_receiver(self) -> tuple[Any, int | None]:
        """For the package's own use: what `registry.parse` gives for it."""
        if self._is_spelled():
            names, count = parse_method(self.estimator)
            if isinstance(names, Method):
                return dataclasses.replace(names, refinements=self.refinements).as_receiver()
            count = refinements_of(self.estimator, self.refinements, default=0)
        elif self.receiver is not None:
            names, count = registry.own_entry(self.receiver, "receiver"), self.refinements
        else:
            names, count = (self.estimator, self.detector), self.refinements
        if isinstance(names, tuple) and (names[0] == "true" or names[1] in (None, "none")):
            raise ValueError(
                f"method: got {names[0]!r} and {names[1]!r}, expected an estimator and a "
                "detector; only a sweep has the true channel, or does without a detector"
            )
        if not (whole := registry.whole_receiver(names)):
            return names, checks.refinements(count)
        if count:
            raise ValueError(
                f"refinements: got {count!r}, expected none: {whole.name} chooses its own"
            )
        return names, None

    def check(self, link: Link) -> None:
        if self._is_spelled():
            return as_method(self, link).check(link)
        checks.refinements(self.refinements)
        checks.gamma(self.gamma)
        check_options(self.svm)
        if isinstance(link.bits, tuple):
            registry.check_bits(link.bits, self._parts(), link.antennas)
        if not self._is_half():
            self._receiver(link)
            return
        if not self._is_bound():
            registry.whole_receiver((self.estimator, self.detector))
        for name in ("refinements", "estimate_offsets"):
            if getattr(self, name):
                raise ValueError(
                    f"{name}: needs both an estimator and a detector, so neither 'true' nor 'none'"
                )
        if self._is_bound():
            check_bound(link, self.knows_snr)
        else:
            self._half(link)

    def run(self, link: Link, trial: Trial) -> tuple[np.ndarray | None, np.ndarray | None]:
        """The channel estimate and the detected indices; None for what this method has not."""
        return self.outcome(link, trial)[:2]

    def outcome(self, link: Link, trial: Trial, packets: Format | None = None) -> Outcome:
        """For the package's own use. With a `Format`, it also decodes as a base station does."""
        if self._is_spelled():
            return as_method(self, link).outcome(link, trial, packets)
        frame = frame_levels("signs", trial.signs, ("time", "antennas"), link.bits)
        if link.bits != self._bits(link):
            frame = quantize(frame)
        snr_db = checks.snr(link.snr_db) if self.knows_snr else None
        layout, covariance = link.sent_waveform.layout, trial.covariance
        if self._is_bound():
            told, passed = run_bound(link, frame, trial.channel, packets)
            return Outcome(None, told.indices.reshape(trial.sent.shape), lambda: told.llr, passed)
        if covariance is not None and not (
            self.knows_covariance and registry.takes_covariance(self._parts(), layout.kind)
        ):
            covariance = None
        found: Any
        if not self._is_half():
            found = self._receiver(link, covariance).detect(frame, snr_db, active=False).detection
            estimate, result = found.channel, Result(0, frame)
            if packets is not None and has_llrs(found):
                self._receiver(link, covariance, packets, snr_db).receive([result])
            passed = result.packets
        elif self.estimator == "true":
            given = layout.data_samples(frame), trial.channel, snr_db, checks.gamma(self.gamma)
            estimate, found = None, self._half(link, covariance)(*given)
            passed = decoded(found.llr, packets.tables()) if packets and has_llrs(found) else None
        else:
            return Outcome(self._half(link, covariance)(frame, snr_db))
        llr = (lambda: found.llr) if has_llrs(found) else None
        return Outcome(estimate, found.indices.reshape(trial.sent.shape), llr, passed, found.soft)

    def _is_spelled(self) -> bool:
        """Whether `estimator` is text for the whole method, which only a waveform resolves."""
        text = self.estimator if isinstance(self.estimator, str) else ""
        return self.detector is _SVM and any(mark in text for mark in (":", "+", _RECEIVER))

    def _is_half(self) -> bool:
        """Whether it is an estimator alone, or a detector with the true channel."""
        return self.receiver is None and (self.estimator == "true" or self.detector is None)

    def _is_bound(self) -> bool:
        return (self.estimator, self.detector) == ("true", "turbo")

    def _parts(self) -> Any:
        """As the registry reads a method, also if this is half of one."""
        return (self.estimator, self.detector) if self.receiver is None else self

    def _bits(self, link: Link) -> Any:
        """What it uses of the link's bits."""
        return link.bits if link.bits == 1 or registry.serves_more_bits(self._parts()) else 1

    def _half(self, link: Link, covariance: Any = None) -> Any:
        waveform, antennas, bits = link.sent_waveform, link.antennas, self._bits(link)
        if self.estimator != "true":
            return prepare_estimator(waveform, antennas, self.estimator, covariance, self.svm, bits)
        data = Waveform(waveform.layout.data_part(), waveform.constellation)
        known = Known(waveform, antennas, bits, covariance)
        return prepare_detector(data, antennas, self.detector or "svm", self.svm, known)

    def _receiver(
        self,
        link: Link,
        covariance: Any = None,
        packets: Format | None = None,
        snr_db: float | None = None,
    ) -> FrameReceiver:
        if covariance is None:
            return _kept_receiver(_Itself(self), link, packets, snr_db)
        return self._new_receiver(link, covariance, packets, snr_db)

    def _new_receiver(
        self, link: Link, covariance: Any, packets: Format | None, snr_db: float | None
    ) -> FrameReceiver:
        waveform, antennas = link.sent_waveform, link.antennas
        names, refinements = self.as_receiver()
        if whole := _is_whole(self.estimator) and registry.whole_receiver(names):
            return _whole_receiver(waveform, antennas, whole.name, link.bits, packets)
        settings = Settings(
            waveform,
            antennas,
            names,
            self._bits(link),
            refinements,
            snr_db,
            covariance,
            self.gamma,
            self.svm,
            self.estimate_offsets,
            # Where the link has no faults, a sweep measures the method alone.
            repair=bool(np.any(link.thresholds) or link.dead_antennas is not None),
        )
        return FrameReceiver(settings, packets, symbols=packets is None)


def _is_whole(part: Any) -> bool:
    return isinstance(part, str) and part in registry.WHOLE


class _Itself:
    """A key that equals only the same object: a user's function need not be hashable."""

    def __init__(self, method: Method) -> None:
        self.method = method

    def __hash__(self) -> int:
        return id(self.method)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Itself) and other.method is self.method


@functools.lru_cache(maxsize=8)
def _kept_receiver(
    key: _Itself, link: Link, packets: Format | None, snr_db: float | None
) -> FrameReceiver:
    return key.method._new_receiver(link, None, packets, snr_db)


@functools.lru_cache(maxsize=2)
def _whole_receiver(
    waveform: Waveform, antennas: int, name: str, bits: Any, packets: Format | None
) -> FrameReceiver:
    """Shared by the links of a sweep, since setting it up takes longer than a frame does."""
    settings = Settings(waveform, antennas, name, bits, repair=packets is not None)
    return FrameReceiver(settings, packets, symbols=packets is None)


def as_method(source: Any, link: Link) -> Method:
    """From a Method, a detector function, or text: (NAME | ESTIMATOR+DETECTOR)[:REFINEMENTS]."""
    if isinstance(source, Method) and source._is_spelled():
        named = as_method(source.estimator, link)
        count = refinements_of(source.estimator, source.refinements, default=0)
        parts = {role: getattr(named, role) for role in (*ROLES, "receiver")}
        return dataclasses.replace(source, **parts, refinements=count)
    if isinstance(source, Method):
        return source
    if callable(source):
        return Method(detector=source)
    if not isinstance(source, str):
        raise TypeError(f"methods: got {source!r}, expected a name, a function or a Method")
    names, refinements = parse_method(source)
    if isinstance(names, Method):
        return names
    estimator, detector = pair_of(names, link.sent_waveform)
    return Method(estimator, None if detector == "none" else detector, refinements or 0)


def parse_method(text: str) -> tuple[Any, int | None]:
    """As `registry.parse`, with MODULE.FUNCTION for a user's own; a `Method` for a receiver."""
    if text.startswith(_RECEIVER):
        if any(mark in text for mark in "+:"):
            raise ValueError(
                f"method: got {text!r}, expected {_RECEIVER}MODULE.FUNCTION alone: a receiver "
                "pairs with no other method, and chooses its own refinements"
            )
        return Method(receiver=import_function(text.removeprefix(_RECEIVER))), None
    names, refinements = registry.parse(text)
    parts = names if isinstance(names, tuple) else (names,)
    parts = tuple(import_function(name) if "." in name else name for name in parts)
    return parts if len(parts) == 2 else parts[0], refinements


def pair_of(method: Any, waveform: Waveform) -> tuple[Any, Any]:
    """The estimator and the detector that `method` stands for."""
    return registry.pair(method, waveform.layout.kind)


def in_words(estimator: Any, detector: Any, refinements: int, receiver: Any = None) -> str:
    if receiver is not None:
        return f"{_name(receiver)}, a whole receiver of your own"
    if _is_whole(estimator):
        return f"{estimator}, which chooses its own number of refinements"
    if _is_whole(detector):
        return f"{detector}, told the true channel"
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
