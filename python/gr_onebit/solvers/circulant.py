"""The SVM whose features are a MIMO circular convolution after an inverse DFT."""

import numpy as np

from .. import _kernel
from . import liblinear
from .admm import RELAXATION
from .options import SvmOptions, report_unconverged

# The kernel stops when a round moves x by less than this share; it is then within about 0.3 %.
_LEAST_MOVE = {"squared_hinge": 3e-4, "hinge": 3e-5}
_MAX_ITERATIONS = 20_000


def circulant_product(taps: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """G x: taps (L, outputs, inputs) and spectra (..., size, inputs) to (..., size, outputs)."""
    response = np.fft.fft(taps, spectra.shape[-2], axis=0)
    return np.fft.ifft((response @ spectra[..., None])[..., 0], axis=-2, norm="ortho")


def solve_circulant_svms(
    taps: np.ndarray, used: np.ndarray, signs: np.ndarray, options: SvmOptions
) -> np.ndarray:
    """Signs (count, size, outputs) to spectra (count, size, inputs), zero where not `used`."""
    if options.backend == "sklearn":
        shape = (len(used), taps.shape[2])
        solutions = [
            liblinear.solve_dense(
                lambda x: circulant_product(taps, x * used[:, None]), shape, y, options
            )
            for y in signs
        ]
        return np.array(solutions, np.complex64).reshape(-1, *shape)
    spectra, unconverged = _kernel.solve_circulant_svm(
        taps,
        used,
        signs,
        options.c,
        options.loss == "squared_hinge",
        _LEAST_MOVE[options.loss],
        options.max_iterations or _MAX_ITERATIONS,
        _penalty(taps, options),
        RELAXATION,
    )
    report_unconverged(unconverged)
    return spectra


def _penalty(taps: np.ndarray, options: SvmOptions) -> float:
    """A fit to the values that took the fewest rounds, for 3 to 128 outputs and c of 0.1 to 10."""
    gain = float(np.vdot(taps, taps).real) / taps.shape[2]
    base = 0.8 if options.loss == "squared_hinge" else 1.2
    return base * options.c**0.5 / max(1, gain / 16) ** 0.7
