"""A sweep with the default link and metrics, on one core."""

from functools import partial

from .measure import Report
from .releases import Turns
from .runs import sweeps

RELEASE = "83c84d4"


def against_release(report: Report, turns: Turns) -> None:
    frames = len(sweeps.VALUES) * sweeps.FRAMES_OF_A_POINT
    with turns.sides(RELEASE) as sides:
        for name in sweeps.METHODS:
            today, earlier = turns.times(sides, partial(sweeps.run, name))
            report.line(name, today / frames * 1e6, "µs/frame")
            report.line(f"  against {RELEASE}", earlier / today, "times", least=1)
