"""Where the symbols of a pulse-shaped frame lie between its samples. Delays are in symbols."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..waveform.pulse import BLOCK
from ..waveform.pulsed import MOST_CLOCK_ERROR, PulsedLayout

MOST_SPREAD = 0.2  # between users; beyond it the errors multiply
_DELAYS = np.linspace(-0.6, 0.6, 25)
# The filter's output power is a constant plus one cycle a symbol, so three delays describe it.
_THIRDS = np.array([-1, 0, 1]) / 3
_LEAST_SYMBOLS_FOR_DRIFT = 1000  # in fewer, a clock error does less harm than estimating it
_USER_STEP = 0.04
_USER_DELAYS = np.arange(-75, 76) * _USER_STEP
# Log-likelihood ratios: against users who are aligned, and against those within MOST_SPREAD.
_NOT_ALIGNED, _NOT_CLOSE = 18, 2


class Timing:
    """Estimates each frame's timing from that frame alone."""

    def __init__(self, layout: PulsedLayout) -> None:
        self._pulse, self._symbols = layout.pulse, layout.symbols.frame_samples
        self._first_data = len(layout.pilots)
        self._pilots = layout.pilots[: max(64, 4 * layout.users)]
        basis = np.pad(np.linalg.qr(self._pilots)[0], ((0, 1), (0, 0)))
        shaped = np.array([self._pulse.shape(basis, delay).T for delay in _DELAYS])
        self._templates = shaped.conj() / np.linalg.norm(shaped, axis=2, keepdims=True)

    def delays(self, frame: np.ndarray) -> np.ndarray:
        """The delay of each `BLOCK` of symbols in a frame (items, N), common to all users.

        It is the one that explains the most energy: that which fits the pilots, plus that of the
        data after the matched filter (Oerder and Meyr, 1988).
        """
        frame = frame - frame.mean(axis=0)  # the ADCs' thresholds
        length = self._templates.shape[2]
        fits = (self._templates.reshape(-1, length) @ frame[:length]).astype(complex)
        fits = fits.reshape(len(_DELAYS), -1, frame.shape[1])
        scores = np.sum(fits.real**2 + fits.imag**2, axis=(1, 2))
        # The users' directions hold all of the signal and little of the noise.
        directions = np.linalg.qr(fits[scores.argmax()].conj().T)[0].astype(np.complex64)
        tones = self._symbol_rate_tones(frame @ directions)
        drift = self._clock_error(tones) * (np.arange(len(tones)) + 0.5) * BLOCK
        tone = tones @ np.exp(2j * np.pi * drift)
        scores += 2 * (tone * np.exp(2j * np.pi * _DELAYS)).real
        return _peak(_DELAYS, scores) + drift

    def spread(self, frame: np.ndarray, channel: np.ndarray, offsets: np.ndarray) -> float | None:
        """How far apart the users are, if that is significantly more than `MOST_SPREAD`.

        Args:
            channel: (N, K), by which the users are separated.
            offsets: their frequency offsets (K,), in cycles a symbol.
        """
        count, users = self._pilots.shape
        head = frame[: (count + BLOCK) * self._pulse.samples_per_symbol]
        separated = (head - head.mean(axis=0)) @ np.linalg.pinv(channel, 1e-3).T
        heard = self._pulse.match(separated, count, _USER_DELAYS[:, None]).astype(complex)
        sent = self._pilots * np.exp(2j * np.pi * np.outer(np.arange(count), offsets))
        energies = np.sum(np.abs(heard) ** 2, axis=1) * np.sum(np.abs(sent) ** 2, axis=0)
        shares = np.abs(np.sum(heard * sent.conj(), axis=1)) ** 2 / (energies + 1e-300)
        shares = shares[:, shares.max(axis=0) > 0.5]  # silent and weak users have no say
        if shares.shape[1] < 2:
            return None
        # The cap keeps the ADCs' distortion, which is not random, from passing as evidence.
        likelihoods = -(count - 1) * np.log(1.02 - shares)
        width = round(MOST_SPREAD / _USER_STEP) + 1
        close = sliding_window_view(likelihoods, width, axis=0).max(axis=2).sum(axis=1).max()
        free, aligned = likelihoods.max(axis=0).sum(), likelihoods.sum(axis=1).max()
        if free - aligned < _NOT_ALIGNED + users or free - close < _NOT_CLOSE:
            return None
        return float(np.ptp(_USER_DELAYS[likelihoods.argmax(axis=0)]))

    def _symbol_rate_tones(self, samples: np.ndarray) -> np.ndarray:
        """For each block, the part of the data's filtered power that varies with the delay."""
        outputs = self._pulse.match(samples, self._symbols, _THIRDS[:, None]).view(np.float32)
        tones = (
            np.exp(-2j * np.pi * _THIRDS)
            / 3
            @ np.einsum("dtk,dtk->dt", *[outputs] * 2, dtype=float)
        )
        tones[: self._first_data] = tones[-1] = 0  # the last pulse is cut off
        return np.add.reduceat(tones, np.arange(0, self._symbols, BLOCK))

    def _clock_error(self, tones: np.ndarray) -> float:
        """By how many symbols the delay grows in a symbol."""
        if self._symbols < _LEAST_SYMBOLS_FOR_DRIFT:
            return 0
        size = 32 << len(tones).bit_length()
        errors = -np.fft.fftfreq(size, BLOCK)
        possible = np.abs(errors) <= MOST_CLOCK_ERROR
        return float(errors[possible][np.abs(np.fft.fft(tones, size)[possible]).argmax()])


def _peak(places: np.ndarray, scores: np.ndarray) -> float:
    """The top of a parabola through the highest score and its neighbours."""
    best = int(scores[1:-1].argmax()) + 1
    before, top, after = scores[best - 1 : best + 2]
    shift = (after - before) / max(2 * (2 * top - before - after), 1e-300)
    return float(places[best] + np.clip(shift, -1, 1) * (places[1] - places[0]))
