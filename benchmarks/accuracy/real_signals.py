"""Other people's signals, from files that you bring. The receiver finds the frames itself.

A .npz file holds `pilots`, `data` and `cp_length`, the arguments of `Waveform.grid`.
"""

from collections.abc import Iterator, Sequence

import numpy as np

import gr_onebit as ob
from gr_onebit.receivers.metrics import bit_errors
from tests.radio_link import front_end, ofdm_samples

METHODS = ("svm", "turbo")


def measure(capture: str | None, slots: str | None, taps: str | None) -> Iterator[list[str]]:
    yield ["signal", "frames found", "`svm:1`", "`turbo`"]
    if capture:
        yield ["capture", *_capture(capture)]
    if slots and taps:
        yield ["slots, 0 dB", *_slots(slots, taps)]


def _capture(path: str) -> list[str]:
    """The file also has `samples` (T, N) with one frame, and its symbols `reference` (S, Nc, K)."""
    file = np.load(path)
    waveform = ob.Waveform.grid(file["pilots"], file["data"], file["cp_length"], taps=8)
    sent = waveform.constellation.nearest(file["reference"][file["data"]])
    return _row(waveform, [(file["samples"], [sent])])


def _slots(path: str, taps_path: str) -> list[str]:
    """The file also has `slots` (count, S, Nc, K). All go through each channel (L, N, K)."""
    file, rng = np.load(path), np.random.default_rng(0)
    waveform = ob.Waveform.grid(file["pilots"], file["data"], file["cp_length"], taps=7)
    sent = [waveform.constellation.nearest(slot[file["data"]]) for slot in file["slots"]]
    stream = np.vstack([ofdm_samples(slot, file["cp_length"]) for slot in file["slots"]])
    stream = np.pad(stream, ((100, 100), (0, 0)))
    channels = ob.read_array(taps_path, "channels", axes="count,taps,antennas,users")
    channels = channels / np.sqrt(np.mean(np.sum(np.abs(channels) ** 2, axis=1)))
    airs = (
        sum(np.roll(stream, delay, axis=0) @ tap.T for delay, tap in enumerate(channel))
        for channel in channels
    )
    return _row(waveform, [(front_end(rng, air, 0), sent) for air in airs])


def _row(waveform: ob.Waveform, runs: Sequence[tuple[np.ndarray, list[np.ndarray]]]) -> list[str]:
    """A run with a frame too many or too few counts as not found."""
    cells, found = [], 0
    for method in METHODS:
        errors = found = 0
        for samples, sent in runs:
            receiver = ob.Receiver(waveform, samples.shape[1], method)
            frames = [data.indices for _, data in receiver.scan(ob.quantize(samples))]
            if len(frames) == len(sent):
                found += len(frames)
                errors += bit_errors(np.array(frames), np.array(sent)).sum()
        bits = waveform.data_length * waveform.users * waveform.constellation.bits_per_symbol
        cells.append(f"{errors / max(found * bits, 1):.1e}")
    return [f"{found} of {sum(len(sent) for _, sent in runs)}", *cells]
