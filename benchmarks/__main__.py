import argparse
import importlib
import inspect
import sys
from pathlib import Path

import gr_onebit as ob

from .measure import Report, on_cores, processor
from .releases import Turns

# Each is imported when it is run, so that the library's sections need no GNU Radio.
SECTIONS = {
    "base-station": "base_station.throughput",
    "base-station-clean-band": "base_station.clean_band",
    "base-station-workers": "base_station.outside_workers",
    "base-station-latency": "base_station.latency",
    "base-station-memory": "base_station.memory",
    "base-station-yardstick": "base_station.yardstick",
    "base-station-larger": "base_station.larger",
    "base-station-unaligned": "unaligned.throughput",
    "codes": "codes.speed",
    "svm": "stream.against_first_release",
    "sweep": "sweeps.against_release",
    "subcarriers": "subcarriers.one_frame",
    "turbo": "turbo.speed",
    "costs": "costs.against_turbo",
    "checks": "turbo.checks",
    "turbo-scaling": "turbo.scaling",
    "detect": "flat.detect",
    "flowgraph": "stream.flowgraph",
    "latency": "stream.latency",
    "peak": "arithmetic.peak",
    "scaling": "flat.scaling",
    "ep": "flat.ep",
    "llr": "flat.llr",
    "memory": "stream.memory",
    "correlated": "flat.correlated",
    "ofdm": "ofdm.detect",
    "refinement": "ofdm.refinement",
    "decode": "recordings.decode",
}


def _built(text: str) -> tuple[str, Path]:
    commit, _, folder = text.partition("=")
    if not folder or not any(Path(folder).glob("python/gr_onebit/_kernel*.so")):
        raise argparse.ArgumentTypeError(
            f"got {text!r}, expected COMMIT=FOLDER, with a kernel in FOLDER/python/gr_onebit"
        )
    return commit, Path(folder)


def main() -> int:
    parser = argparse.ArgumentParser(description="Exits 1 if a target is missed.")
    add = parser.add_argument
    add("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default: all")
    add(
        "--built",
        type=_built,
        action="append",
        default=[],
        metavar="COMMIT=FOLDER",
        help="a tree of an earlier commit that is built already; default: build it in build/",
    )
    add(
        "--seconds",
        type=float,
        default=1.0,
        help="of a turn, in svm, sweep and base-station*; default: 1",
    )
    add("--rounds", type=int, default=3, help="turns of each side in those; default: 3")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    if options.seconds <= 0 or options.rounds < 1:
        parser.error("--seconds and --rounds must be positive")
    print(f"{processor()}, {ob.simd_path()} path")
    report, turns = Report(), Turns(dict(options.built), options.seconds, options.rounds)
    for name in options.sections or SECTIONS:
        print(f"\n{name}", flush=True)
        module, function = SECTIONS[name].split(".")
        section = getattr(importlib.import_module(f"benchmarks.{module}"), function)
        with on_cores(1):
            section(report, *[turns] * ("turns" in inspect.signature(section).parameters))
    return 1 if report.missed else 0


if __name__ == "__main__":
    sys.exit(main())
