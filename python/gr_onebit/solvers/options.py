"""The SVM's settings, and the report of a solve that did not converge."""

import warnings
from dataclasses import dataclass
from typing import Any

from .. import checks

# A solver stops once it has shown that it is within this share of the optimum.
TOLERANCE = 5e-3


class ConvergenceWarning(RuntimeWarning):
    """A solver reached its iteration limit. Its last iterate was used."""


@dataclass(frozen=True)
class SvmOptions:
    """Which SVM to solve, and how: minimise ½‖w‖² + c Σ loss(y aᵀw), with no intercept.

    Attributes:
        c: the weight of the loss against the margin.
        loss: "squared_hinge", as in the paper's simulations, or "hinge", as in its text.
        backend: "native", the SIMD kernel, or "sklearn", scikit-learn's LinearSVC.
        max_iterations: the solver's limit; None gives one that ordinary problems never reach.
    """

    c: float = 1.0
    loss: str = "squared_hinge"
    backend: str = "native"
    max_iterations: int | None = None

    def __post_init__(self) -> None:
        checks.real_number("c", self.c, 1e-6, 1e6)
        checks.choice("loss", self.loss, ("squared_hinge", "hinge"))
        checks.choice("backend", self.backend, ("native", "sklearn"))
        if self.max_iterations is not None:
            checks.whole_number("max_iterations", self.max_iterations, 1, 10**9)


DEFAULT_SVM = SvmOptions()


def check_options(svm: Any) -> SvmOptions:
    if svm is not None and not isinstance(svm, SvmOptions):
        raise TypeError(f"svm: got {svm!r}, expected SvmOptions")
    return svm or DEFAULT_SVM


def report_unconverged(count: int) -> None:
    # The text holds no counts, so that Python shows it once and not for every frame.
    if count:
        warnings.warn(
            "an SVM did not converge: raise SvmOptions.max_iterations, lower c, or scale the "
            "channel and the pilots to about unit power",
            ConvergenceWarning,
            stacklevel=2,
        )
