"""From soft symbols to a Detection."""

from functools import partial

import numpy as np

from ... import _kernel
from ...air.noise import noise_power
from ...solvers.circulant import circulant_product
from .. import llr
from ..detection import Detection
from .problems import Observation, rotated


def decide_spectra(observed: Observation, spectra: np.ndarray) -> Detection:
    """From soft spectra (S, Nc, K), which still have the users' frequency offsets."""
    back = None if observed.factors is None else observed.factors.conj()
    return decide(observed, observed.grid.data_of(rotated(spectra, back)))


def decide(observed: Observation, soft: np.ndarray) -> Detection:
    """The nearest point to each of the soft symbols (data_length, K)."""
    indices = observed.constellation.nearest(soft)
    snr_db = (
        partial(_estimate_snr_db, observed, indices.copy())
        if observed.snr_db is None
        else observed.snr_db
    )
    return Detection(
        indices,
        soft,
        observed.channel,
        observed.constellation,
        snr_db,
        partial(_llr, observed, soft.copy()),
    )


def _llr(observed: Observation, soft: np.ndarray) -> np.ndarray:
    """A subcarrier in a fade is noisier than the rest."""
    noise = noise_power(_estimate_snr_db(observed, observed.constellation.nearest(soft)))
    grid = observed.grid
    bins, places = np.unique(grid.data_cells % grid.subcarriers, return_inverse=True)
    if not len(bins):
        return np.zeros((*soft.shape, observed.constellation.bits_per_symbol), np.float32)
    response = np.fft.fft(observed.channel, grid.subcarriers, axis=0)[bins]
    variances = llr.zero_forcing_variances(response, noise)[places]
    return llr.from_soft_symbols(soft, variances, observed.constellation)


def _estimate_snr_db(observed: Observation, indices: np.ndarray) -> float:
    """From the first few symbols: the channel is the same for the rest."""
    count = max(1, (1 << 13) // (observed.grid.subcarriers * observed.channel.shape[1]))
    spectra = observed.grid.spectra(observed.constellation.points.take(indices))[:count]
    spectra = rotated(spectra, None if observed.factors is None else observed.factors[:count])
    clean, signs = circulant_product(observed.channel, spectra), observed.signs[:count]
    flips = np.count_nonzero(clean.real * signs.real < 0) + np.count_nonzero(
        clean.imag * signs.imag < 0
    )
    power = np.vdot(clean, clean).real / max(clean.size, 1)
    return _kernel.snr_db_from_flips(flips, 2 * signs.size, power)
