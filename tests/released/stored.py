"""The waveforms, messages and settings from which a release's stored files are made."""

import hashlib
import json

import numpy as np

import gr_onebit as ob
from gr_onebit import blocks
from gr_onebit.experiments import Link, sweep
from tests.blocks.streams import through

MESSAGES = [b"It still opens.", bytes(5)]
# By the waveform's name: how `record` writes MESSAGES in it, at 8 antennas.
RECORDINGS = {
    "flat": "--code 1/2 --packed",
    "ofdm": "--code 2/3 --packed --bits 3",
    "pulsed": "--code 3/4 --packed --bits 2",
    "grid": "--code none --packed --bits 4",
    "short": "--code none --bits full",
}


def _grid():
    """A comb of pilots, then data beside one pilot tone, with a shorter prefix."""
    pilots, data = np.zeros((4, 32, 2), complex), np.ones((4, 32), bool)
    pilots[0], pilots[1:, 5] = ob.ofdm.make_pilots(2, 32), [1, -1j]
    data[0] = data[:, 5] = False
    return ob.Waveform.grid(pilots, data, [6, 4, 4, 4], 2, "16qam")


WAVEFORMS = {
    "flat": ob.Waveform.flat(2, 20, 200),
    "ofdm": ob.Waveform.ofdm(2, 32, 4, 2, 3, [*range(-14, 0), *range(1, 15)], "16qam"),
    "pulsed": ob.Waveform.flat(2, 20, 160, samples_per_symbol=2, rolloff=0.5),
    "grid": _grid(),
    "short": ob.Waveform.flat(2, 20, 80, "16qam"),
}


def run_sweep(path, methods=("bmmse+zf", "svm")):
    link = Link(users=2, antennas=8, data_length=50)
    limits = {"min_frames": 20, "max_frames": 20, "jobs": 1, "progress": False}
    return sweep(link, "snr_db", [-5, 0], methods, path=path, **limits)


def levels(bits):
    """16 items of 3 antennas, so that an item has spare bits."""
    parts = np.array(list(hashlib.shake_128(b"levels").digest(16 * 6))) % 2**bits
    return (2 * parts - (2**bits - 1)).astype(np.float32).view(np.complex64).reshape(16, 3)


def packet_digest(waveform, code):
    """Of the indices that both users send for MESSAGES and an empty one."""
    digest = hashlib.sha256()
    for user in (0, 1):
        terminal = ob.Terminal(waveform, user, code)
        for message in [*MESSAGES, b""]:
            digest.update(np.array(list(terminal.indices(message))).tobytes())
    return digest.hexdigest()[:16]


def sample_sums(waveform):
    """What user 1 sends, summed along two chirps: a digest that allows for rounding."""
    samples = ob.Terminal(waveform, 1, "none").send(MESSAGES[0])
    chirps = np.exp(1j * np.outer([0.1, 0.7], np.arange(len(samples)) ** 2))
    return (chirps @ samples).view(float).round(5).tolist()


def waveform_tag(waveform):
    points = len(waveform.constellation.points)
    indices = np.random.default_rng(0).integers(
        points, size=(waveform.data_length, 2), dtype=np.uint8
    )
    ((_, text),) = through([blocks.transmitter(waveform=waveform)], indices)[0].tagged("waveform")
    return json.loads(text)
