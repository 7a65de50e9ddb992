"""Each method once, with what it can do. An entry offers it to the library, blocks and commands."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

from .. import checks
from . import lmmse
from .flat import baseline_estimators, ep, likelihood, linear, sphere
from .flat import own as own_flat
from .flat import svm as flat_svm
from .ofdm import baselines
from .ofdm import own as own_ofdm
from .ofdm import svm as ofdm_svm
from .own_methods import Known, OwnFunction
from .signs import with_signs
from .turbo.receiver import TurboReceiver

FLAT, OFDM = "flat", "OFDM"  # the values of `Layout.kind`
_read_once = lru_cache(maxsize=8)(OwnFunction)  # a sweep sets its methods up for each frame


@dataclass(frozen=True)
class Entry:
    """A method: an estimator, a detector or both, or else a receiver of one piece.

    Attributes:
        estimators, detectors: its functions, by the kind of waveform that they serve.
        whole: the class of a receiver of one piece, for any waveform. It pairs with no other
            method, chooses its own refinements, and looks for frequency offsets unless told not to.
        together: for flat fading, what runs if it has both roles, in place of taking turns.
        any_bits: whether it serves ADCs of more than one bit.
        covariance: whether its estimator for flat fading can use the channel's covariance.
        check_size: raises if its detector cannot serve (antennas, users, constellation).
        own: the user's function that it stands for. That gets the ADCs' levels, however many bits.
    """

    name: str
    estimators: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    detectors: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    whole: type[TurboReceiver] | None = None
    together: Callable[..., Any] | None = None
    any_bits: bool = False
    covariance: bool = False
    check_size: Callable[..., Any] | None = None
    own: OwnFunction | None = None

    def estimator_for(self, known: Known) -> Callable[..., Any]:
        """From a `Training` that holds the ADCs' levels to the channel."""
        return self._prepared(self.estimators, known)

    def detector_for(self, known: Known) -> Callable[..., Any]:
        """From an `Observation` that holds the ADCs' levels to the data."""
        return self._prepared(self.detectors, known)

    def _prepared(self, by_kind: Mapping[str, Any], known: Known) -> Callable[..., Any]:
        run = by_kind[known.waveform.layout.kind]
        if self.own:
            return partial(run, self.own.prepared(known))
        return run if self.any_bits or known.bits == 1 else lambda given: run(with_signs(given))


_ENTRIES = (
    Entry(
        "svm",
        {FLAT: flat_svm.estimate, OFDM: ofdm_svm.estimate},
        {FLAT: flat_svm.detect, OFDM: ofdm_svm.detect},
        covariance=True,
    ),
    Entry("ep", {FLAT: ep.estimate}, {FLAT: ep.detect}, together=ep.receive),
    Entry("ml", {}, {FLAT: likelihood.ml}, check_size=likelihood.check_ml_size),
    Entry("nml", {}, {FLAT: likelihood.near_ml}),
    Entry("osd", {}, {FLAT: sphere.osd}, check_size=sphere.check_osd_size),
    Entry(
        "bmmse",
        {FLAT: baseline_estimators.bmmse, OFDM: baselines.bmmse},
        {FLAT: linear.bmmse},
        covariance=True,
    ),
    Entry(
        "lmmse",
        {FLAT: lmmse.estimate_flat, OFDM: lmmse.estimate_ofdm},
        {FLAT: lmmse.detect_flat, OFDM: lmmse.detect_ofdm},
        any_bits=True,
        covariance=True,
    ),
    Entry("aqnm", {FLAT: baseline_estimators.aqnm, OFDM: baselines.aqnm}, {FLAT: linear.aqnm}),
    Entry("ls", {FLAT: baseline_estimators.least_squares, OFDM: baselines.least_squares}),
    Entry("soft_svm", {FLAT: baseline_estimators.soft_svm}),
    Entry("bzf", {}, {FLAT: linear.bzf}),
    Entry("zf", {}, {FLAT: linear.zf}),
    Entry("mrc", {}, {FLAT: linear.mrc}),
    Entry("rzf", {}, {OFDM: baselines.rzf}),
    Entry("turbo", whole=TurboReceiver, any_bits=True),
)
METHODS = {entry.name: entry for entry in _ENTRIES}
ESTIMATORS = {kind: [e.name for e in _ENTRIES if kind in e.estimators] for kind in (FLAT, OFDM)}
DETECTORS = {kind: [e.name for e in _ENTRIES if kind in e.detectors] for kind in (FLAT, OFDM)}
WHOLE = [entry.name for entry in _ENTRIES if entry.whole]


def is_method(method: Any) -> bool:
    """Whether it is a `Method` of the sweeps, which cannot be imported here."""
    return hasattr(type(method), "as_receiver") and not callable(method)


def parse(method: Any) -> tuple[Any, int | None]:
    """A name, a function or a pair; and the refinements, if `method` names any.

    Text is (NAME | ESTIMATOR+DETECTOR)[:REFINEMENTS], as in "ep:3" and "bmmse+zf:1". A
    `Method` is read too; for one with a `receiver`, that function's entry comes back.
    """
    if is_method(method):
        return method.as_receiver()
    if not isinstance(method, str):
        return method, None
    names, colon, refinements = method.partition(":")
    if colon and not refinements.isdecimal():
        raise ValueError(
            f"method: got {method!r}, expected a number of refinements after the colon, as in ep:3"
        )
    estimator, plus, detector = names.partition("+")
    return (estimator, detector) if plus else names, int(refinements) if colon else None


def whole_receiver(method: Any) -> Entry | None:
    """The entry, if `method` stands for a receiver of one piece."""
    parts = _parts(method)
    if parts and isinstance(parts[0], Entry):
        return parts[0]
    found = [part for part in parts if isinstance(part, str) and part in WHOLE]
    if found and found.count(found[0]) < len(parts):
        raise ValueError(
            f"method: {found[0]} estimates and detects in one, and cannot be paired with another "
            "method"
        )
    return METHODS[found[0]] if found else None


def pair(method: Any, kind: str) -> tuple[Any, Any]:
    """The (estimator, detector): as given, or one name with the SVM in a role that it lacks."""
    method = parse(method)[0]
    if isinstance(method, tuple | list) and len(method) == 2:
        return method[0], method[1]
    if callable(method):
        return "svm", method
    estimators, detectors = ESTIMATORS[kind] + WHOLE, DETECTORS[kind] + WHOLE
    name = checks.choice("method", method, dict.fromkeys(ESTIMATORS[kind] + detectors))
    return name if name in estimators else "svm", name if name in detectors else "svm"


def estimator(method: Any, kind: str, covariance: Any = None) -> Entry:
    """The entry of a name or of a user's function, which must be able to use this covariance."""
    entry = _half(method, "estimator", kind)
    check_covariance(entry, kind, covariance)
    return entry


def detector(method: Any, kind: str, antennas: int, users: int, constellation: Any) -> Entry:
    """The entry of a name or of a user's function, which must serve a system of this size."""
    entry = _half(method, "detector", kind)
    if entry.check_size:
        entry.check_size(antennas, users, constellation)
    return entry


def check_covariance(entry: Entry, kind: str, covariance: Any) -> None:
    if covariance is None or (entry.own and entry.covariance):
        return
    if kind != FLAT and not entry.whole:
        raise ValueError("covariance: is for flat fading, and this waveform is OFDM")
    if not entry.covariance:
        *others, last = (other.name for other in _ENTRIES if other.covariance)
        raise ValueError(
            f"covariance: {entry.name} cannot use one; {', '.join(others)} and {last} can"
        )


def check_bits(bits: Any, method: Any, antennas: int) -> checks.Bits:
    bits = checks.antenna_bits(bits, antennas)
    if bits != 1 and not serves_more_bits(method):
        able = " or ".join(other.name for other in reversed(_ENTRIES) if other.any_bits)
        got = "one for each antenna" if isinstance(bits, tuple) else bits
        raise ValueError(f"bits: got {got}, but this method serves one bit only; use {able}")
    return bits


def serves_more_bits(method: Any) -> bool:
    """Whether a receiver's method, or half of it, has a use for more than the signs."""
    named = (METHODS.get(part) for part in _parts(method) if isinstance(part, str))
    return has_own_function(method) or any(entry and entry.any_bits for entry in named)


def has_own_function(method: Any) -> bool:
    """Whether a receiver's method, or half of it, is a user's function."""
    return any(callable(part) or isinstance(part, Entry) for part in _parts(method))


def takes_covariance(method: Any, kind: str) -> bool:
    """Whether a receiver's method, or half of it, can use one."""
    if whole := whole_receiver(method):
        return whole.covariance
    first, second = pair(method, kind)
    if callable(second) and _half(second, "detector", kind).covariance:
        return True
    if callable(first):
        return _half(first, "estimator", kind).covariance
    return kind == FLAT and first in ESTIMATORS[kind] and METHODS[first].covariance


def suits(method: Any, kind: str) -> bool:
    """For Companion's asserts: whether this is a receiver's method for that kind of waveform."""
    try:
        if not whole_receiver(method):
            for role, half in zip(("estimator", "detector"), pair(method, kind), strict=True):
                _half(half, role, kind)
    except (TypeError, ValueError):
        return False
    return True


def own_entry(function: Any, role: str) -> Entry:
    """`role` is as for `OwnFunction`."""
    own = (_read_once if inspect.isfunction(function) else OwnFunction)(function, role)
    return Entry(
        own.name,
        {FLAT: own_flat.estimate, OFDM: own_ofdm.estimate},
        {FLAT: own_flat.detect, OFDM: own_ofdm.detect},
        any_bits=role == "receiver",
        covariance="covariance" in own.wanted,
        own=own,
    )


def _parts(method: Any) -> Sequence[Any]:
    names = parse(method)[0]
    return names if isinstance(names, tuple | list) else [names]


def _half(method: Any, role: str, kind: str) -> Entry:
    estimates = role == "estimator"
    if callable(method):
        return own_entry(method, "OFDM estimator" if estimates and kind == OFDM else role)
    if isinstance(method, str) and method in WHOLE:
        raise ValueError(f"method: {method} estimates and detects in one, so it needs a receiver")
    return METHODS[checks.choice("method", method, (ESTIMATORS if estimates else DETECTORS)[kind])]
