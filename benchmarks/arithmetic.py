"""How near the Newton solver comes to what the core can do."""

import itertools
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from gr_onebit import _kernel
from gr_onebit.solvers.options import TOLERANCE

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


def peak(report: Report) -> None:
    """Counts the matrix arithmetic of live lanes: no comparison, no sign, no idle lane."""
    rate = _peak_flops()
    report.line("multiply-adds alone, single precision", rate / 1e9, "Gflop/s")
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
