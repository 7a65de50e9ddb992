"""The whole base station on two cores: finding frames, the turbo receiver, and decoding."""

import contextlib
import io
import statistics
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

import gr_onebit as ob
from gr_onebit.cli import main

from .baselines import one_fit
from .measure import Report, on_cores, seconds
from .releases import Turns, process
from .runs.base_station import TAIL, Capture, delays, flowgraph, peak_memory, share_outside_workers
from .traffic import BACK_TO_BACK, FLAT, GAPS, NOISE, TRAFFIC, Traffic, captured

RELEASE = "83c84d4"
_BLIND_TO_INTERFERERS = "763c551"  # the last commit that did not look for them
_LEAST_GAINS = {BACK_TO_BACK: 1.3, GAPS: 10, NOISE: 2, FLAT: 1.5}
# Samples a second that the release keeps up with, so that its latency is not that of a backlog.
_RADIO_RATES = {BACK_TO_BACK: 0.24e6, GAPS: 0.04e6, FLAT: 0.24e6}
_LTE_RATES = {"5 MHz": 7.68e6, "20 MHz": 30.72e6}


def _packed(names: Iterable[str] = TRAFFIC) -> Iterator[tuple[str, Capture]]:
    for name in names:
        with captured(TRAFFIC[name]) as capture:
            yield name, capture._replace(input="packed")


def throughput(report: Report, turns: Turns) -> None:
    with on_cores(2), turns.sides(RELEASE) as sides:
        for name, capture in _packed():
            for form, least in (("vector", _LEAST_GAINS[name]), ("packed", None)):
                today, earlier = turns.times(
                    sides, partial(flowgraph, capture._replace(input=form))
                )
                report.line(f"{name}, {form}", capture.items / today / 1e6, "Msample/s")
                report.line(f"  {RELEASE}", capture.items / earlier / 1e6, "Msample/s")
                report.line("  against that", earlier / today, "times", least=least)


def clean_band(report: Report, turns: Turns) -> None:
    """What it costs to look for interferers where there are none."""
    with on_cores(2), turns.sides(_BLIND_TO_INTERFERERS) as sides:
        for name, capture in _packed():
            today, earlier = turns.times(sides, partial(flowgraph, capture))
            label = f"{name}, packed: more time than at {_BLIND_TO_INTERFERERS}"
            report.line(label, 100 * (today / earlier - 1), "%", most=10)


def outside_workers(report: Report, turns: Turns) -> None:
    with on_cores(2), process() as today:
        for name, capture in _packed():
            loops = turns.count(today, partial(flowgraph, capture))
            run = partial(today.submit, share_outside_workers, capture, loops)
            share = statistics.median(run().result() for _ in range(turns.rounds))
            report.line(f"{name}, packed: CPU time outside the workers", 100 * share, "%", most=15)


def latency(report: Report, turns: Turns) -> None:
    with on_cores(2), turns.sides(RELEASE) as sides:
        for name, capture in _packed(_RADIO_RATES):
            rate = _RADIO_RATES[name]
            loops = 2 + int(2 * turns.seconds * rate / capture.items)
            rounds = [
                [side.submit(delays, capture, loops, rate).result() for side in sides]
                for _ in range(turns.rounds)
            ]
            medians, highs = 1e3 * np.percentile(np.hstack(rounds), [50, 99], axis=1)
            report.line(f"{name}, packed, at {rate / 1e6:g} Msample/s: median", medians[0], "ms")
            report.line(f"  {RELEASE}", medians[1], "ms")
            report.line("  99th percentile", highs[0], "ms")
            report.line(f"  {RELEASE}", highs[1], "ms")
            report.line("  over that", highs[0] / highs[1], "times", most=1)


def _peak_of_new_process(capture: Capture, items: float) -> float:
    with on_cores(2), process() as today:
        return today.submit(peak_memory, capture, max(round(items / capture.items), 1)).result()


def memory(report: Report, turns: Turns) -> None:
    """A File Source is far faster than the base station, which has to hold it back."""
    items = 2e6 * turns.seconds
    for name, capture in _packed():
        for form in ("vector", "packed") if name == BACK_TO_BACK else ("packed",):
            played = capture._replace(input=form)
            short, long = (_peak_of_new_process(played, count) for count in (items, 10 * items))
            report.line(f"{name}, {form}: {10 * items:,.0f} samples", long, "MB", most=300)
            report.line("  more than for a tenth of them", long - short, "MB", most=20)


def _on_path(name: str, work: Callable[[], Any]) -> None:
    before = ob.simd_path()
    ob.use_simd_path(name)
    try:
        work()
    finally:
        ob.use_simd_path(before)


def _decode(capture: Capture, loops: int) -> Callable[[], Any]:
    """The command, on a raw file. Each loop starts the sequence numbers again."""
    folder, content = capture.folder, (capture.folder / "vector").read_bytes()
    with (folder / "long.cf32").open("wb") as file:
        for _ in range(loops):
            file.write(content)
        file.write(content[: TAIL * capture.item_bytes])
    words = ["decode", folder / "long.cf32", "--waveform", folder / "waveform.json"]
    words += ["--payloads", folder / "out", f"--antennas={capture.antennas}"]
    words += ["--threads=2", "--force", "--quiet"]

    def work() -> None:
        with contextlib.redirect_stdout(said := io.StringIO()), contextlib.redirect_stderr(said):
            if main(list(map(str, words))):
                raise RuntimeError(f"decode lost packets: {said.getvalue()}")

    return work


def yardstick(report: Report, turns: Turns) -> None:
    """The radio link back to back, against LinearSVC, the command and the AVX2 path."""
    (baseline, fits), loops = one_fit(), max(round(20 * turns.seconds), 1)
    with on_cores(2), captured(TRAFFIC[BACK_TO_BACK]) as capture:
        items, run = loops * capture.items, partial(flowgraph, capture, loops)
        works: list[Callable[[], Any]] = [run, _decode(capture, loops), baseline]
        works += [partial(_on_path, "avx2", run)] * ("avx2" in ob.simd_paths()[1:])
        ours, command, theirs, *on_avx2 = seconds(*works, rounds=turns.rounds)
    report.line("samples in one LinearSVC fit", items / ours * theirs / fits, "", least=1000)
    report.line("decode --payloads, over the flowgraph's rate", ours / command, "", least=0.8)
    for time_taken in on_avx2:
        report.line(f"the {ob.simd_path()} path against AVX2", time_taken / ours, "times")
    for name, rate in _LTE_RATES.items():
        report.line(f"cores for a {name} carrier, calculated", 2 * rate * ours / items, "")


def larger(report: Report, turns: Turns) -> None:
    for users, antennas in ((8, 64), (16, 128)):
        # With more users the comb is sparser, so the carrier is wider in proportion.
        size, used = 32 * users, 9 * users
        carriers = [*range(-used, 0), *range(1, used + 1)]
        traffic = Traffic(ob.Waveform.ofdm(users, size, 12, 10, 13, carriers), 6, 0, antennas)
        with on_cores(2), process() as today, captured(traffic) as capture:
            rate = capture.items / turns.times([today], partial(flowgraph, capture))[0]
        report.line(f"K = {users}, N = {antennas}, Nc = {size}", rate / 1e6, "Msample/s")
