"""Frames with several samples a symbol, made here from the pulse's spectrum."""

from typing import Any

import numpy as np

import gr_onebit as ob

_STEPS = 1024  # of the pulse's table, in a symbol
_REACH = 10  # symbols to either side


def shaped(symbols: np.ndarray, times: np.ndarray, rolloff: float = 0.35) -> np.ndarray:
    """One user's root raised cosine signal, at `times` in symbols from the first one's peak."""
    frequencies = np.fft.rfftfreq(64 * _STEPS, 1 / _STEPS)
    slope = np.clip((frequencies - (1 - rolloff) / 2) / rolloff, 0, 1)
    pulse = np.fft.irfft(np.cos(np.pi / 2 * slope)) * _STEPS
    near = np.rint(times).astype(int)[:, None] + np.arange(-_REACH, _REACH + 1)
    weights = pulse[np.rint((times[:, None] - near) * _STEPS).astype(int)]
    return np.sum(np.pad(symbols, 1).take(near + 1, mode="clip") * weights, axis=1)


def burst(
    rng: np.random.Generator,
    waveform: ob.Waveform,
    snr_db: float,
    frames: int = 1,
    delays: Any = 0,
    ppm: float = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Frames back to back at 32 antennas, and their indices. The SNR is that of a whole symbol.

    Args:
        delays: in symbols; one for all users, or one for each.
        ppm: by how much the users' clock is fast.
    """
    facts, users = waveform.layout.settings(), waveform.users
    size, points = facts["samples_per_symbol"], waveform.constellation.points
    sent = rng.integers(len(points), size=(frames, waveform.data_length, users), dtype=np.uint8)
    channel = rng.normal(size=(users, 32, 2)) @ [1, 1j] / np.sqrt(2)
    signal = np.vstack([part for data in sent for part in (facts["pilots"], points[data])])
    if size > 1:
        times = np.arange(-4 * size, (len(signal) + 4) * size) / size * (1 + ppm * 1e-6)
        pairs = zip(signal.T, np.broadcast_to(delays, users), strict=True)
        signal = np.transpose([shaped(one, times - late, facts["rolloff"]) for one, late in pairs])
    noise = rng.standard_normal((len(signal), 64), np.float32).view(np.complex64)
    return signal @ channel + noise * np.sqrt(size / 2 * 10 ** (-snr_db / 10)), sent


def bit_error_rate(
    size: int, snr_db: float, bursts: int, method: str = "turbo", spread: float = 0
) -> float:
    """At any timing, with a clock 50 ppm off. A frame that is not found counts as half wrong."""
    waveform, rates = ob.Waveform.flat(samples_per_symbol=size), []
    receiver = ob.Receiver(waveform, 32, method)
    for number in range(bursts):
        delays = number * 0.618 % 1 + spread * np.linspace(-0.5, 0.5, waveform.users)
        rng = np.random.default_rng(number)  # the same data and channels for every size
        samples, sent = burst(rng, waveform, snr_db, 1, delays, 50 * (-1) ** number)
        found = [data.indices for _, data in receiver.scan(samples)]
        wrong = np.unpackbits(found[0] ^ sent[0]).sum() if found else sent.size
        rates.append(wrong / (2 * sent.size))
    return float(np.mean(rates))
