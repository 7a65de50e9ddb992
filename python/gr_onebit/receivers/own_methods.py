"""Calling a user's own estimator, detector or receiver with the arguments that it names."""

import contextlib
import inspect
import warnings
from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Any, NamedTuple

import numpy as np

from ..air.covariance import as_covariance
from ..files.arrays import is_path, read_array
from ..waveform import Waveform

_ON_REQUEST = ("waveform", "bits", "snr_db", "covariance")
_IN_ORDER = {
    "estimator": ("received", "pilots"),
    "OFDM estimator": ("received", "pilots", "taps"),
    "detector": ("received", "channel", "constellation"),
    "receiver": ("frame", "waveform"),
}

# (snr_db, the arguments that its role gets in order) to whatever the function returns.
Call = Callable[..., Any]


class Known(NamedTuple):
    """What is known of the frames before the first one comes."""

    waveform: Waveform
    antennas: int
    bits: Any = 1
    covariance: Any = None


class OwnFunction:
    """Refuses a function that cannot be called in this `role`, a key of `_IN_ORDER`.

    Attributes:
        wanted: the names of `_ON_REQUEST` that it gets.
    """

    def __init__(self, function: Any, role: str) -> None:
        if not callable(function):
            raise TypeError(f"{role}: got {function!r}, expected a function of your own")
        self.name: str = getattr(function, "__name__", repr(function))
        self._function, self._role = function, role
        # A decorator shows the names of the function inside, but may not pass them all on.
        inner, outer = _signature(function, True), _signature(function, False)
        self._named = {
            name: parameter
            for name, parameter in (_named(inner, role) | _named(outer, role)).items()
            if _refusal(outer, role, [name], Signature.bind_partial) is None
        }
        self.wanted = [name for name in self._named if not self._keeps_default(name)]
        if refusal := _refusal(outer, role, self.wanted, Signature.bind):
            others = ", ".join(name for name in _ON_REQUEST if name not in _IN_ORDER[role])
            is_receiver = role != "receiver" and not _refusal(outer, "receiver", self.wanted)
            raise TypeError(
                f"{role}: cannot call {self.name}: {refusal}; expected the parameters "
                f"({', '.join(_IN_ORDER[role])}), then any of {others} by name, and a default "
                "for every other"
                + is_receiver
                * ". A whole receiver is given as Method(receiver=FUNCTION)"
            )

    def prepared(self, known: Known) -> Call:
        values = {"waveform": known.waveform, "bits": known.bits}
        if "covariance" in self.wanted:
            values["covariance"] = _matrices(known)
        if "bits" in self._named and "bits" not in self.wanted:
            self._warn_of_other_bits(known.bits)

        def call(snr_db: float | None, *arguments: Any) -> Any:
            offered = values | {"snr_db": snr_db}
            return _call(self._function, arguments, {name: offered[name] for name in self.wanted})

        return call

    def _keeps_default(self, name: str) -> bool:
        """Estimators and detectors were once told only the SNR, and may rely on their defaults."""
        if name == "snr_db":
            return False
        if self._is_bound(name):
            return True
        default = self._named[name].default
        is_new = self._role == "receiver" and name == "bits"
        return not (default is None or default is Parameter.empty or is_new)

    def _is_bound(self, name: str) -> bool:
        """By `functools.partial`."""
        keywords = getattr(self._function, "keywords", None)
        return isinstance(keywords, dict) and name in keywords

    def _warn_of_other_bits(self, bits: Any) -> None:
        default = self._named["bits"].default
        if not self._is_bound("bits") and bits != 1 and not np.array_equal(default, bits):
            warnings.warn(
                f"{self._role}: {self.name} keeps its default bits={default!r}, and the ADCs have "
                f"bits={bits}; to be told theirs, give that parameter no default",
                stacklevel=1,
            )


def _signature(function: Any, follow_wrapped: bool) -> Signature | None:
    with contextlib.suppress(TypeError, ValueError):  # compiled code may have none
        return inspect.signature(function, follow_wrapped=follow_wrapped)
    return None


def _named(signature: Signature | None, role: str) -> dict[str, Parameter]:
    """Its parameters of `_ON_REQUEST`, but for those that the arguments in order fill."""
    parameters = signature.parameters.values() if signature else ()
    return {
        each.name: each
        for place, each in enumerate(parameters)
        if each.name in _ON_REQUEST
        and (
            each.kind is each.KEYWORD_ONLY
            or (each.kind is each.POSITIONAL_OR_KEYWORD and place >= len(_IN_ORDER[role]))
        )
    }


def _refusal(
    signature: Signature | None, role: str, names: list[str], bind: Any = Signature.bind
) -> str | None:
    """Why it cannot be called with its role's arguments and these names, if it cannot."""
    try:
        if signature:
            bind(signature, *_IN_ORDER[role], **dict.fromkeys(names))
    except TypeError as error:
        return str(error)
    return None


def _matrices(known: Known) -> np.ndarray | None:
    """Each user's covariance (K, N, N), with the values that were given."""
    source, antennas, users = known.covariance, known.antennas, known.waveform.users
    if is_path(source):
        source = read_array(source, "covariance", antennas=antennas, users=users)
    if as_covariance(source, antennas, users) is None:
        return None
    return np.broadcast_to(source, (users, antennas, antennas))


def _call(function: Any, arguments: tuple[Any, ...], named: dict[str, Any]) -> Any:
    """The traceback that a user sees begins after this function, which is found by its name."""
    return function(*map(_copy, arguments), **{name: _copy(named[name]) for name in named})


def _copy(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray) else value
