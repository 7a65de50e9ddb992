"""Write a simulated recording, to try decode on.

It holds what the base station's ADCs give, as SigMF, with a description of the frames.
"""

import argparse
import contextlib
import itertools
from collections.abc import Generator, Iterable, Sequence
from pathlib import Path

import numpy as np

from .. import checks, files
from ..experiments.stream import recorded
from ..experiments.trials import SILENT
from ..packets import Terminal
from ..packets.packet import RUNS
from ..recordings.metadata import check_sample_rate
from ..recordings.writer import index_file, output_names, write_sigmf
from ..waveform import Waveform
from ..wording import counted
from . import link_options
from . import options as shared

_RANDOM_FRAMES = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "name",
        type=Path,
        metavar="RECORDING",
        help="the name to write, with .sigmf-meta and .sigmf-data",
    )
    add("--snr-db", type=float, default=0.0, metavar="DB", help=shared.SNR_HELP)
    content = parser.add_mutually_exclusive_group().add_argument
    content("--frames", type=int, help=f"frames of random data to send; default: {_RANDOM_FRAMES}")
    content(
        "--payloads",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="files to send as packets, one for each user",
    )
    shared.add_code(parser)
    add("--gap", type=int, default=0, metavar="SAMPLES", help="noise before each frame; default: 0")
    add("--packed", action="store_true", help="store only the ADCs' bits, not complex floats")
    add("--sample-rate", type=float, metavar="HZ", help="only noted in the metadata")
    add(
        "--sent",
        type=Path,
        metavar="FILE.npy",
        help="also write the symbols that were sent, as indices, for decode --sent",
    )
    add("--force", action="store_true", help="overwrite existing files")
    add("--quiet", action="store_true", help="show no progress")
    link_options.add_arguments(parser)


def run(options: argparse.Namespace) -> None:
    link = link_options.link_with_data(options)
    waveform, rate = link.sent_waveform, check_sample_rate(options.sample_rate)
    checks.frame_size("gap", checks.whole_number("gap", options.gap, 0), link.antennas)
    checks.seed(options.seed)
    if isinstance(bits := link.bits, Sequence):
        raise ValueError(
            "--bits: got a list, expected one number: a recording states one resolution for all "
            "antennas"
        )
    meta, data = output_names(options.name)
    inputs = [*(options.payloads or []), *shared.input_files(options)]
    files.check_outputs([meta, data, options.sent], options.force, inputs)
    adcs = {1: "one-bit", None: "unquantized"}.get(bits, f"{bits}-bit")
    description = f"Simulated {adcs} uplink at {link.snr_db:g} dB, seed {options.seed}"
    with contextlib.ExitStack() as cleanup:
        frames, total = (
            _packet_frames(options, waveform, cleanup)
            if options.payloads
            else _random_frames(options)
        )
        keep = cleanup.enter_context(index_file(options.sent)) if options.sent else None
        bar = cleanup.enter_context(shared.progress(options, total, "frames"))
        written = 0

        def pieces() -> Generator[np.ndarray, None, None]:
            nonlocal written
            for levels, sent in recorded(link, options.seed, frames, options.gap):
                yield levels
                if sent is not None:
                    written += 1
                    bar.update()
                    if keep:
                        keep(sent)

        form = options.packed, bits, rate
        write_sigmf(options.name, pieces(), link.antennas, waveform, description, *form)
    print(f"{counted(written, 'frame')} in {meta} and {data}")


def _random_frames(options: argparse.Namespace) -> tuple[Iterable[None], int]:
    if options.code is not None:
        raise ValueError("--code: only packets have a code, so expected --payloads as well")
    count = _RANDOM_FRAMES if options.frames is None else options.frames
    return (None for _ in range(checks.whole_number("frames", count, 1))), count


def _packet_frames(
    options: argparse.Namespace, waveform: Waveform, cleanup: contextlib.ExitStack
) -> tuple[Iterable[np.ndarray], int | None]:
    """Each frame's indices, and how many frames there are, if that is known."""
    if len(options.payloads) > waveform.users:
        raise ValueError(
            f"--payloads: got {len(options.payloads)} files, expected no more than one for each of "
            f"the {waveform.users} users (see --users)"
        )
    streams: list[Iterable[np.ndarray]] = [()] * waveform.users
    counts = []
    runs = np.random.default_rng(options.seed).integers(RUNS, size=waveform.users)
    for user, path in enumerate(options.payloads):
        terminal = Terminal(waveform, user, shared.code(options), run=int(runs[user]))
        streams[user] = terminal.indices(cleanup.enter_context(path.open("rb")))
        counts.append(shared.packets_in(path, terminal.capacity))
    silence = np.full(waveform.data_length, SILENT, np.uint8)
    frames = map(np.column_stack, itertools.zip_longest(*streams, fillvalue=silence))
    return frames, None if None in counts else max(filter(None, counts))
