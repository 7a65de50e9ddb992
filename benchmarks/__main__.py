import argparse
import sys

import gr_onebit as ob

from . import arithmetic, base_station, costs, flat, ofdm, recordings, simulate, stream, turbo
from .measure import Report, on_cores, processor

SECTIONS = {
    "base-station": base_station.throughput,
    "base-station-idle": base_station.idle,
    "base-station-larger": base_station.larger,
    "base-station-latency": base_station.latency,
    "base-station-memory": base_station.memory,
    "turbo": turbo.speed,
    "costs": costs.against_turbo,
    "checks": turbo.checks,
    "turbo-scaling": turbo.scaling,
    "detect": flat.detect,
    "flowgraph": stream.flowgraph,
    "threads": stream.threads,
    "latency": stream.latency,
    "peak": arithmetic.peak,
    "scaling": flat.scaling,
    "ep": flat.ep,
    "llr": flat.llr,
    "memory": stream.memory,
    "correlated": flat.correlated,
    "ofdm": ofdm.detect,
    "refinement": ofdm.refinement,
    "simulate": simulate.uplink,
    "decode": recordings.decode,
}


def main() -> int:
    parser = argparse.ArgumentParser(description="Exits 1 if a target is missed.")
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default: all")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    print(f"{processor()}, {ob.simd_path()} path")
    report = Report()
    for name in names:
        print(f"\n{name}")
        with on_cores(1):
            SECTIONS[name](report)
    return 1 if report.missed else 0


if __name__ == "__main__":
    sys.exit(main())
