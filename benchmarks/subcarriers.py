"""One frame of `Waveform.ofdm`, at 16 antennas and 5 dB, as its subcarriers grow in number."""

import math
import time
from functools import partial

import numpy as np

import gr_onebit as ob
from tests.radio_link import MARGIN, front_end, gaussian

from .measure import Report, seconds

_SIZES = (512, 2048, 8192)
_CACHE_ALLOWANCE = 2  # over Nc log Nc: the largest frame no longer fits in the core's caches


def _scan(receiver: ob.Receiver, samples: np.ndarray, sent: np.ndarray) -> None:
    found = [data.indices for _, data in receiver.scan(samples)]
    if len(found) != 1 or np.mean(found[0] != sent) > 0.05:
        raise RuntimeError(f"the frame of {receiver.waveform} was not received")


def _times(subcarriers: int) -> tuple[float, float]:
    """Of making a receiver and scanning for the first frame; and of scanning for a later one."""
    rng, waveform = np.random.default_rng(0), ob.Waveform.ofdm(subcarriers=subcarriers)
    sent = rng.integers(4, size=(waveform.data_length, waveform.users))
    stream = np.pad(waveform.modulate(sent), ((MARGIN, MARGIN), (0, 0)))
    air = sum(np.roll(stream, delay, 0) @ gaussian(rng, 2, 16) / 8**0.5 for delay in range(8))
    samples, began = front_end(rng, air, 5), time.perf_counter()
    scan = partial(_scan, ob.Receiver(waveform, 16), samples, sent)
    scan()
    return time.perf_counter() - began, seconds(scan, rounds=3)[0]


def one_frame(report: Report) -> None:
    _times(256)  # imports and caches
    smallest = None
    for size in _SIZES:
        times = _times(size)
        smallest = smallest or times
        most = round(_CACHE_ALLOWANCE * size / _SIZES[0] * math.log(size, _SIZES[0]), 1)
        labels = "a new receiver and its first frame", "finding and receiving a later frame"
        for label, own, base in zip(labels, times, smallest, strict=True):
            report.line(f"Nc = {size}: {label}", own * 1e3, "ms")
            if size != _SIZES[0]:
                report.line(f"  over that for {_SIZES[0]}", own / base, "times", most=most)
