"""How near the Newton solver and the turbo receiver come to what the core can do."""

import itertools
import math
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit.receivers.settings import Settings
from gr_onebit.receivers.turbo.receiver import TurboReceiver
from gr_onebit.solvers.options import TOLERANCE
from tests.radio_link import MARGIN, radio_frame, radio_waveform

from .measure import Report, seconds
from .signals import flat_frame


def _peak_flops() -> float:
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "peak"), Path(__file__).with_name("peak.cc")
        flags = ["-O2", "-march=native", "-ffp-contract=fast"]
        subprocess.run(["c++", *flags, str(source), "-o", str(program)], check=True)
        return float(subprocess.check_output([program]))


def _solve(channel: np.ndarray, data: np.ndarray, most_steps: int) -> int:
    """How many vectors need more steps."""
    return _kernel.solve_svm(channel, data, False, 1, True, TOLERANCE, most_steps, None)[1]


def _turbo_share(report: Report, rate: float) -> None:
    """Counts each round's FFTs, its three products with the channel, and the ADCs' slopes."""
    waveform, rng = radio_waveform(), np.random.default_rng(0)
    frame = ob.quantize(radio_frame(rng, 0)[0][MARGIN - 1 : -MARGIN - 1])
    kernel = TurboReceiver(Settings(waveform, 32)).kernel
    rounds, samples, cells = kernel.receive(frame)["rounds"], 14 * 128 * 32, 14 * 75 * 32
    fft, product, slopes = 5 * math.log2(128) * samples, 8 * 4 * cells, 2 * 24 * samples
    flops = fft + product + (rounds - 1) * (2 * fft + 3 * product + slopes)
    (time,) = seconds(partial(kernel.receive, frame))
    label = f"turbo, the radio link: {rounds} rounds, {flops / len(frame):,.0f} flops a sample"
    report.line(label, 100 * flops / time / rate, "% of that")


def peak(report: Report) -> None:
    """Counts the matrix arithmetic of live lanes: no comparison, no sign, no idle lane."""
    rate = _peak_flops()
    report.line("multiply-adds alone, single precision", rate / 1e9, "Gflop/s")
    _turbo_share(report, rate)
    for users, antennas in [(4, 32), (8, 64)]:
        frame, pilots, channel = flat_frame(users, antennas, 5 * users)
        solve, size = partial(_solve, channel, frame[len(pilots) :]), 2 * users
        steps = sum(itertools.takewhile(bool, map(solve, itertools.count()))) / 480
        product, substitution = 8 * antennas * users, 2 * size**2
        gram = 2 * antennas * users * (2 * users + 1)
        flops = (
            3 * product + substitution + steps * (gram + size**3 / 3 + substitution + 2 * product)
        )
        (time,) = seconds(partial(solve, 200))
        label = f"K = {users}, N = {antennas}: {steps:.1f} steps, {flops:,.0f} flops a vector"
        report.line(label, 100 * 480 * flops / time / rate, "% of that")
