"""Everything that says how frames are received, checked once."""

from dataclasses import dataclass
from typing import Any

from .. import checks
from ..files.arrays import is_path, read_array
from ..solvers.options import DEFAULT_SVM, check_options
from ..waveform import Waveform
from ..waveform.loose import check_waveform
from . import registry
from .own_methods import Known

BY_METHOD = "as the method does unasked"


@dataclass(frozen=True, eq=False)
class Settings:
    """The arguments are those of `Receiver`. Once it is made, `refinements` is a number, `svm` is
    `SvmOptions`, `covariance` is no path, `bits` is `checks.Bits`, and `estimate_offsets` is True
    or False.

    Attributes:
        method: a name, a function, a pair of those, text such as "ep:3" and "bmmse+zf:1", or a
            `Method`. Its `gamma` and `svm`, if it has any, take the place of those given here.
        refinements: a number in `method` takes the place of None and of 1, the default.
        estimate_offsets: BY_METHOD is True for turbo, and False for the others.
        repair: whether to look after the antennas' health and the frame's. A user's own function
            always gets the frame as it is.
        max_offset: the largest carrier offset of unaligned users that a stream is searched for.
    """

    waveform: Waveform
    antennas: int
    method: Any = "turbo"
    bits: Any = 1
    refinements: Any = None
    snr_db: float | None = None
    covariance: Any = None
    gamma: float | None = None
    svm: Any = None
    estimate_offsets: Any = True
    repair: bool = True
    max_offset: float | None = None

    def __post_init__(self) -> None:
        waveform = check_waveform(self.waveform)
        antennas, users = checks.array_size(self.antennas, waveform.users)
        checks.frame_size("waveform", waveform.frame_samples, antennas)
        estimator, _ = self.entries()
        if not waveform.layout.aligned and estimator.whole is None:
            raise ValueError(
                f"method: got {self.method!r}, but only turbo receives a waveform with "
                "aligned=False"
            )
        if waveform.layout.aligned and self.max_offset is not None:
            raise ValueError(
                f"max_offset: got {self.max_offset!r}, but it is for unaligned users, and this "
                "waveform's are aligned; leave it out"
            )
        covariance, offsets = self.covariance, self.estimate_offsets
        if is_path(covariance):
            covariance = read_array(covariance, "covariance", antennas=antennas, users=users)
        if isinstance(offsets, str) and offsets == BY_METHOD:
            offsets = estimator.whole is not None
        gamma, svm = checks.gamma(self.gamma), check_options(self.svm)
        offsets = checks.flag("estimate_offsets", offsets)
        if registry.is_method(method := self.method):
            gamma = gamma if method.gamma is None else checks.gamma(method.gamma)
            svm = svm if method.svm == DEFAULT_SVM else check_options(method.svm)
            offsets = checks.flag("estimate_offsets", method.estimate_offsets) or offsets
        checked = {
            "antennas": antennas,
            "bits": registry.check_bits(self.bits, self.method, antennas),
            "refinements": refinements_of(self.method, self.refinements),
            "snr_db": checks.snr(self.snr_db),
            "covariance": covariance,
            "gamma": gamma,
            "svm": svm,
            "estimate_offsets": offsets,
            "repair": self.repair and not registry.has_own_function(self.method),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def entries(self) -> tuple[registry.Entry, registry.Entry]:
        """The estimator's and the detector's. A receiver of one piece is both."""
        waveform, kind = self.waveform, self.waveform.layout.kind
        if whole := registry.whole_receiver(self.method):
            registry.check_covariance(whole, kind, self.covariance)
            return whole, whole
        estimator, detector = registry.pair(self.method, kind)
        size = self.antennas, waveform.users, waveform.constellation
        second = registry.detector(detector, kind, *size)
        is_used = second.own and second.covariance
        return registry.estimator(estimator, kind, None if is_used else self.covariance), second

    @property
    def known(self) -> Known:
        return Known(self.waveform, self.antennas, self.bits, self.covariance)


def refinements_of(method: Any, given: Any, default: int = 1) -> int:
    """The number in `method`, as in "ep:3", or the one given. They must not contradict."""
    given = default if given is None else checks.refinements(given)
    if (named := registry.parse(method)[1]) is None:
        return given
    if named and (whole := registry.whole_receiver(method)):
        raise ValueError(
            f"method: got {method!r}, expected {whole.name!r}, which chooses its own refinements"
        )
    if given not in (default, named):
        raise ValueError(f"refinements: got {given}, but method {method!r} says {named}; give one")
    return checks.refinements(named)
