"""Turn a file into one user's samples, for a radio to play.

The file is cut into packets, one in each frame, and the samples are written as SigMF.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import checks, files
from ..packets import Terminal
from ..recordings.metadata import check_sample_rate
from ..recordings.writer import output_names, write_sigmf
from ..wording import counted
from . import frame_options
from . import options as shared

_PIECE_ITEMS = 1 << 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the file to send; it may hold anything")
    add("--user", type=int, required=True, metavar="INDEX", help="who sends it, counted from 0")
    add(
        "--out",
        type=Path,
        required=True,
        metavar="NAME",
        help="the name to write, with .sigmf-meta and .sigmf-data",
    )
    shared.add_code(parser)
    add("--sample-rate", type=float, metavar="HZ", help="noted in the metadata, for decode")
    add(
        "--datatype",
        default="cf32_le",
        metavar="TYPE",
        help="the samples' type, by its SigMF name, such as ci8 for hackrf_transfer or ci16_le; "
        "default: %(default)s",
    )
    for flag, purpose in (
        ("--lead-in", "before the frames, while the transmitter settles"),
        ("--tail", "after the frames, for a radio that plays only whole buffers"),
    ):
        text = f"silent samples {purpose}; default: 0"
        add(flag, type=int, default=0, metavar="SAMPLES", help=text)
    add("--force", action="store_true", help="overwrite existing files")
    add("--quiet", action="store_true", help="show no progress")
    frame_options.add_arguments(parser, "frames")


def run(options: argparse.Namespace) -> None:
    waveform = frame_options.waveform_to_send(options)
    user = checks.whole_number("--user", options.user, 0, waveform.users - 1)
    terminal = Terminal(waveform, user, shared.code(options))
    lead_in = checks.silent_samples("--lead-in", options.lead_in)
    tail = checks.silent_samples("--tail", options.tail)
    rate, (meta, data) = check_sample_rate(options.sample_rate), output_names(options.out)
    files.check_outputs([meta, data], options.force, [options.file, *shared.input_files(options)])
    description = f"The packets of user {user}, code {shared.code(options)}, for a radio to play"
    total = shared.packets_in(options.file, terminal.capacity)
    with options.file.open("rb") as message, shared.progress(options, total, "frames") as bar:

        def pieces() -> Iterator[np.ndarray]:
            yield from _silence(lead_in)
            for frame in terminal.frames(message):
                yield frame[:, None]
                bar.update()
            yield from _silence(tail)

        form = {"bits": None, "sample_rate": rate, "datatype": options.datatype}
        items = write_sigmf(options.out, pieces(), 1, waveform, description, **form)
    frames = (items - lead_in - tail) // waveform.frame_samples
    print(f"{counted(frames, 'frame')} in {meta} and {data}")


def _silence(items: int) -> Iterator[np.ndarray]:
    for done in range(0, items, _PIECE_ITEMS):
        yield np.zeros((min(items - done, _PIECE_ITEMS), 1), np.complex64)
