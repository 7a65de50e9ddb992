"""The turbo receiver, with LLRs."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gr_onebit as ob
from gr_onebit.sync.fit import FitCheck
from gr_onebit.sync.health import examine
from tests.radio_link import MARGIN, front_end, gaussian, radio_frame, radio_waveform

from .baselines import one_fit
from .measure import Report, peak_megabytes, seconds
from .signals import flat_frame

_FRAMES = 8  # they take different numbers of rounds


def both_links() -> dict[str, tuple[ob.Waveform, list[np.ndarray]]]:
    """A waveform and a few frames of signs at 0 dB, by the link's name."""
    rng = np.random.default_rng(0)
    radio = [radio_frame(rng, 0)[0][MARGIN - 1 : -MARGIN - 1] for _ in range(_FRAMES)]
    return {
        "flat fading": (ob.Waveform.flat(), [flat_frame(seed=seed)[0] for seed in range(_FRAMES)]),
        "the radio link": (radio_waveform(), [ob.quantize(frame) for frame in radio]),
    }


def speed(report: Report) -> None:
    baseline, fits = one_fit()
    for name, (waveform, frames) in both_links().items():
        work = partial(receive_all, ob.Receiver(waveform, 32), frames)
        ours, theirs = seconds(work, baseline)
        ours /= _FRAMES * waveform.frame_samples
        report.line(f"K = 4, N = 32, {name}", ours * 1e6, "µs/sample")
        report.line("  samples in one LinearSVC fit", theirs / fits / ours, "", least=300)


def checks(report: Report) -> None:
    """What looking after the antennas' and the frames' health adds to a receiver's time."""
    for name, (waveform, frames) in both_links().items():
        for method in ("turbo", "svm"):
            receiver, fit = ob.Receiver(waveform, 32, method), FitCheck(waveform.layout)
            pairs = [(frame, receiver.receive(frame)) for frame in frames]
            whole, alone = seconds(
                partial(receive_all, receiver, frames), partial(_check_all, waveform, fit, pairs)
            )
            label = f"{method}, {name}: the checks' share of its time"
            report.line(label, 100 * alone / whole, "%", most=5)


def _check_all(
    waveform: ob.Waveform, fit: FitCheck, pairs: list[tuple[np.ndarray, ob.Detection]]
) -> None:
    for frame, found in pairs:
        examine(frame, waveform.layout)
        detected = found.indices, found.soft, waveform.constellation.points
        fit.misfit(frame, *detected, found.channel, found.frequency_offsets)


def receive_all(receiver: ob.Receiver, frames: list[np.ndarray]) -> list[np.ndarray]:
    return [receiver.receive(frame).llr for frame in frames]


def _ofdm(users: int, antennas: int, subcarriers: int, symbols: int) -> Callable[[], Any]:
    """Equal taps at 0 dB, so that the channel has as many unknowns at any size."""
    rng, waveform = np.random.default_rng(0), ob.Waveform.ofdm(users, subcarriers, 16, 8, symbols)
    sent = waveform.modulate(rng.integers(4, size=(waveform.data_length, users)))
    taps = (gaussian(rng, 8, users, antennas) / 8**0.5).astype(np.complex64)
    air = sum(np.roll(sent, delay, axis=0) @ tap for delay, tap in enumerate(taps))
    return partial(receive_all, ob.Receiver(waveform, antennas), [front_end(rng, air, 0)])


def _once(*size: int) -> None:
    _ofdm(*size)()


def scaling(report: Report) -> None:
    sizes = {
        "N = 32, Nc = 128, 14 symbols": (4, 32, 128, 13),
        "ten times the antennas": (4, 320, 128, 13),
        "ten times the symbols": (4, 32, 128, 139),
        "ten times the subcarriers": (4, 32, 1280, 13),
    }
    times = seconds(*(_ofdm(*size) for size in sizes.values()))
    memory = [peak_megabytes(_once, *size) for size in sizes.values()]
    report.line(next(iter(sizes)), times[0] * 1e3, "ms")
    report.line("  the whole process", memory[0], "MB")
    for name, time, megabytes in list(zip(sizes, times, memory, strict=True))[1:]:
        # The FFTs of ten times the subcarriers are more than ten times the job.
        job = 10 * math.log(1280, 128) if "subcarriers" in name else 10
        report.line(f"{name}: time", time / times[0], "times", most=round(job, 1))
        report.line("  the whole process", megabytes, "MB", most=round(10 * memory[0]))
    large = (8, 128, 2048, 13)
    report.line("K = 8, N = 128, Nc = 2048", seconds(_ofdm(*large), rounds=3)[0], "s", most=2)
    report.line("  the whole process", peak_megabytes(_once, *large), "MB", most=500)
