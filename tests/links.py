"""Frames on three links that share no code with the package, and a receiver's BER on them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gr_onebit as ob
from gr_onebit.receivers.metrics import bit_errors
from tests.radio_link import MARGIN, front_end, gaussian, ofdm_samples, radio_frame

Frames = Callable[[np.random.Generator], tuple[np.ndarray, ...]]  # samples, indices, and any more

TROUBLES: dict[str, dict[str, Any]] = {
    "none": {},
    "ADC thresholds of 0.3": {"thresholds": 0.3},
    "offsets within ±0.05": {"offset": 0.05},
    "Doppler of 0.005": {"doppler": 0.005},
    "4 dead antennas": {"dead": 4},
    "all four": {"thresholds": 0.3, "offset": 0.05, "doppler": 0.005, "dead": 4},
    "offsets within ±0.1": {"offset": 0.1},
    "offsets within ±0.5": {"offset": 0.5},
}


def scanned_ber(receiver: ob.Receiver, frames: Frames, count: int, seed: int = 0) -> float:
    """A frame that is not found, or not alone, counts as guessed."""
    rng, bits, total = (
        np.random.default_rng(seed),
        receiver.waveform.constellation.bits_per_symbol,
        0.0,
    )
    for _ in range(count):
        samples, sent, *_ = frames(rng)
        found = [data.indices for _, data in receiver.scan(ob.quantize(samples, receiver.bits))]
        total += bit_errors(found[0], sent).sum() / sent.size / bits if len(found) == 1 else 0.5
    return total / count


def radio(snr_db: float, constellation: str = "qpsk", **troubles: Any) -> Frames:
    return partial(radio_frame, snr_db=snr_db, constellation=constellation, **troubles)


def flat(snr_db: float, powers_db: Any = 0, thresholds: float = 0.0) -> Frames:
    """4 users, 32 antennas, 20 pilots and 480 QPSK symbols."""

    def frame(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        sent = rng.integers(4, size=(480, 4), dtype=np.uint8)
        symbols = np.vstack([ob.make_pilots(4, 20), ob.Constellation().points[sent]])
        air = symbols * 10 ** (np.array(powers_db) / 20) @ gaussian(rng, 4, 32)
        return front_end(rng, np.pad(air, ((10, 10), (0, 0))), snr_db, thresholds), sent

    return frame


def papers_ofdm(snr_db: float) -> Frames:
    """2 users, 16 antennas, 256 subcarriers, 8 equal taps and 9 symbols of QPSK."""

    def frame(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        sent = rng.integers(4, size=(9 * 256, 2), dtype=np.uint8)
        data = ob.Constellation().points[sent].reshape(9, 256, 2)
        stream = ofdm_samples(np.vstack([ob.ofdm.make_pilots(2, 256)[None], data]), 16)
        stream = np.pad(stream, ((MARGIN, MARGIN), (0, 0)))
        air = sum(np.roll(stream, delay, 0) @ gaussian(rng, 2, 16) / 8**0.5 for delay in range(8))
        return front_end(rng, air, snr_db), sent

    return frame
