"""Signs for the code that is made for one bit, where the ADCs have more."""

from typing import Any

from .. import _kernel


def with_signs(problem: Any) -> Any:
    """A `Training` or an `Observation`, flat or OFDM, with the signs of its levels."""
    return problem._replace(signs=_kernel.quantize(problem.signs)[0])
