"""The base station for unaligned users, against the release's on the radio link back to back."""

import contextlib
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from tests.cheap_radios import gauss, one_bit
from tests.unaligned_link import Case, busy, unaligned_waveform

from .base_station import RELEASE
from .measure import Report, on_cores
from .releases import Turns
from .runs.base_station import Capture, flowgraph
from .traffic import BACK_TO_BACK, TRAFFIC, captured

_PACKETS, _NOISE_ITEMS = 50, 100_000
_LEAST_SHARES = {Case(2, 5, 10): 0.4, Case(4, 32, 3): None}


@contextlib.contextmanager
def _captured(case: Case, idle: bool) -> Iterator[Capture]:
    samples = gauss(np.random.default_rng(0), _NOISE_ITEMS, case.antennas)
    waveform, messages = unaligned_waveform(case.users), []
    if not idle:
        air, sent = busy(case, _PACKETS, 0)
        starts = np.add.outer(air.starts, np.arange(_PACKETS) * waveform.frame_samples)
        order = np.argsort(starts, axis=None)
        samples, messages = air.samples, [sent[i // _PACKETS][i % _PACKETS] for i in order]
    with tempfile.TemporaryDirectory() as name:
        waveform.save(Path(name, "waveform.json"))
        one_bit(samples).tofile(Path(name, "vector"))
        yield Capture(Path(name), case.antennas, len(samples), [], messages)


def throughput(report: Report, turns: Turns) -> None:
    with on_cores(2), turns.sides(RELEASE) as (today, earlier):
        with captured(TRAFFIC[BACK_TO_BACK]) as capture:
            baseline = capture.items / turns.times([earlier], partial(flowgraph, capture))[0]
        report.line(f"{RELEASE}, the radio link {BACK_TO_BACK}", baseline / 1e6, "Msample/s")
        for case, least in _LEAST_SHARES.items():
            for state in ("busy", "idle"):
                with _captured(case, state == "idle") as capture:
                    rate = capture.items / turns.times([today], partial(flowgraph, capture))[0]
                report.line(f"{case.users} × {case.antennas}, {state}", rate / 1e6, "Msample/s")
                report.line("  against the release", rate / baseline, "times", least=least)
