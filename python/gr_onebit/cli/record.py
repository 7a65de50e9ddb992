"""Write a simulated capture as SigMF, with its waveform."""

import argparse
import contextlib
from collections.abc import Callable, Generator
from pathlib import Path

import numpy as np

from .. import checks, files
from ..experiments import Link
from ..experiments.link import trials_with_gaps
from ..recordings.containers import ARCHIVE_SUFFIXES
from ..recordings.metadata import file_names
from ..recordings.writer import index_file, write_sigmf
from . import link_options
from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("name", type=Path, metavar="RECORDING", help="gets .sigmf-meta and .sigmf-data")
    add("--snr-db", type=float, default=0.0, metavar="DB", help="default: 0")
    add("--frames", type=int, default=200, help="default: %(default)s")
    add("--gap", type=int, default=0, metavar="ITEMS", help="of noise before each frame")
    add("--packed", action="store_true", help="2 x --bits a sample, not 64")
    add("--sent", type=Path, metavar="FILE.npy", help="also write the indices that were sent")
    add("--force", action="store_true", help="overwrite existing files")
    add("--quiet", action="store_true", help="show no progress")
    link_options.add_arguments(parser)


def run(options: argparse.Namespace) -> None:
    link = link_options.link_with_data(options)
    checks.whole_number("frames", options.frames, 1)
    checks.frame_size("gap", checks.whole_number("gap", options.gap, 0), link.antennas)
    checks.seed(options.seed)
    if options.name.name.endswith((*ARCHIVE_SUFFIXES, ".sigmf-collection")):
        raise ValueError(f"{options.name}: record writes no archive or collection; give a stem")
    names = file_names(options.name)
    files.check_outputs(
        [names["meta"], names["data"], options.sent], options.force, shared.input_files(options)
    )
    adcs = {1: "one-bit", None: "unquantized"}.get(link.bits, f"{link.bits}-bit")
    description = f"Simulated {adcs} uplink at {link.snr_db:g} dB, seed {options.seed}"
    with (
        index_file(options.sent) if options.sent else contextlib.nullcontext() as keep,
        contextlib.closing(_pieces(link, options, keep)) as pieces,
    ):
        form = options.packed, link.bits
        write_sigmf(options.name, pieces, link.antennas, link.sent_waveform, description, *form)
    print(f"{options.frames} frames in {names['meta']} and {names['data']}")


def _pieces(
    link: Link, options: argparse.Namespace, keep: Callable[[np.ndarray], None] | None
) -> Generator[np.ndarray, None, None]:
    with shared.progress(options, options.frames, "frames") as bar:
        for gap, trial in trials_with_gaps(link, options.seed, 0, options.frames, options.gap):
            yield gap
            yield trial.signs
            bar.update()
            if keep:
                keep(trial.sent)
