"""Simulate one link, and print its error rate and speed.

It runs as a GNU Radio flowgraph. It prints the bit error rate (BER), the normalized mean squared
error (NMSE) of the channel estimate, and the throughput in items: one sample from every antenna.
"""

import argparse
import contextlib
import json
import math
import os
import sys
from collections.abc import Iterator

from ..wording import counted
from . import link_options
from . import options as shared
from .environment import require_gnuradio


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--snr-db", type=float, default=0.0, metavar="DB", help=shared.SNR_HELP)
    add("--frames", type=int, default=200, metavar="COUNT", help="frames to send; default: 200")
    add("--json", action="store_true", help="print one JSON object: ber, nmse_db, items_per_second")
    link_options.add_arguments(parser)
    shared.add_receiver(parser, refinements=0, offsets_default="off; turbo always does")


def run(options: argparse.Namespace) -> None:
    shared.read_method(options)
    options.method = "svm" if options.method is None else options.method
    options.refinements = options.refinements or 0
    require_gnuradio("simulate")
    with _stdout_to_stderr():
        from .flowgraph import Uplink

        uplink = Uplink(options)
        seconds = uplink.run_to_end()
    meter, waveform = uplink.meter, uplink.waveform
    rate = options.frames * waveform.frame_samples / seconds
    method = "method      " + shared.method_in_words(options.method, options.refinements, waveform)
    if options.json:
        print(method, file=sys.stderr)
        result = {"ber": meter.ber(), "nmse_db": meter.nmse_db(), "items_per_second": rate}
        print(json.dumps({key: v if math.isfinite(v) else None for key, v in result.items()}))
        return
    errors = round(meter.ber() * meter.bits())
    constellation = waveform.constellation
    points = options.constellation or constellation.name or f"{len(constellation.points)} points"
    print(f"{counted(waveform.users, 'user')}, {options.antennas} antennas, {points}", end="")
    print(f" at {options.snr_db:g} dB, {counted(meter.frames_processed, 'frame')}")
    print(f"BER         {meter.ber():.2e}  ({errors:,} errors in {meter.bits():,} bits)")
    if not math.isnan(meter.nmse_db()):  # a user's whole receiver gives no channel
        print(f"NMSE        {meter.nmse_db():.2f} dB")
    print(f"throughput  {rate:,.0f} items/s, channel and noise included")
    print(method)


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """GNU Radio logs to standard output, which is for our result alone."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
