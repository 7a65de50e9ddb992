"""Find the frames in a recording, and write their indices shaped (frames, data length, users)."""

import argparse
import warnings
from pathlib import Path

from .. import files
from ..files.images import check_image_name
from ..recordings import Recording
from ..recordings.decoder import decode
from ..recordings.writer import index_file
from ..sync.finder import FALSE_ALARM_RATE
from . import frame_options
from . import options as shared
from .overview import Overview

_DROPS_LISTED = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", metavar="RECORDING", help="SigMF or raw; or one for each antenna")
    add("--out", type=Path, required=True, metavar="FILE.npy")
    add("--plot", type=Path, metavar="FILE", help="soft symbols and SNR, as .png, .svg or .pdf")
    add("--force", action="store_true", help="overwrite existing files")
    add("--quiet", action="store_true", help="show no progress")
    add("--antennas", type=int, metavar="N", help="the channels in one raw file")
    add("--datatype", help="of raw files: cf32_le (default), ci16_le, cu8, ..., or packed")
    add(
        "--bits",
        type=shared.bits,
        default=argparse.SUPPRESS,  # None is full resolution
        metavar="B",
        help="of the ADCs: 1 to 4, or full; default: the recording's own, else 1",
    )
    add("--skip-checksum", action="store_true")
    add(
        "--false-alarm-rate",
        type=float,
        default=FALSE_ALARM_RATE,
        metavar="RATE",
        help="for each item; default: %(default)s",
    )
    add("--threads", type=int, default=1, metavar="COUNT", help="that receive; default: 1")
    shared.add_receiver(
        parser,
        refinements=1,
        offsets_default="on for turbo, or with --waveform",
        method_default="turbo, or svm with --refinements or --covariance",
    )
    parser.set_defaults(method=None, refinements=None)  # to tell whether they were given
    frame_options.add_arguments(parser, "frames, for a recording without our metadata")


def run(options: argparse.Namespace) -> None:
    if options.plot:
        check_image_name(options.plot)
    recording = Recording(
        *options.paths,
        verify=not options.skip_checksum,
        packed_bits=getattr(options, "bits", 1),
        **shared.pick(options, "antennas datatype"),
    )
    files.check_outputs(
        [options.out, options.plot],
        options.force,
        inputs=[*recording.files, *shared.input_files(options)],
    )
    waveform = frame_options.waveform_of_recording(options, recording)
    settings = shared.pick(options, "false_alarm_rate threads method refinements estimate_offsets")
    settings["bits"] = getattr(options, "bits", recording.bits)
    settings["svm_offsets"] = options.waveform is not None
    if options.method is None and (options.refinements, options.covariance) != (None, None):
        settings["method"] = "svm"
    sizes = {"antennas": recording.antennas, "users": waveform.users}
    settings["covariance"] = shared.array(options, "covariance", **sizes)
    overview, found, dropped = Overview(), 0, 0
    with (
        index_file(options.out) as write,
        shared.progress(options, recording.items, "items") as bar,
    ):
        for start, data, reason, _ in decode(recording, waveform, on_items=bar.update, **settings):
            if data is None:
                dropped += 1
                if dropped <= _DROPS_LISTED:
                    bar.clear()
                    warnings.warn(f"dropped the frame at item {start:,}: {reason}", stacklevel=1)
                continue
            found += 1
            write(data.indices)
            if options.plot:
                overview.add(start, data)
        if not found:
            raise ValueError(_no_frame(recording, waveform.frame_samples, dropped))
    print(f"{found} frames found, {dropped} dropped; indices in {options.out}")
    if options.plot:
        overview.draw(options.plot)


def _no_frame(recording: Recording, frame_length: int, dropped: int) -> str:
    where = f"{recording.label}: no frame found in {recording.items:,} items"
    if dropped:
        return (
            f"{where}: the {dropped} that began were dropped. Is the frame length {frame_length}?"
        )
    return (
        f"{where} of {recording.antennas} channels: the pilots do not appear. Check the channel "
        "count, the datatype, the users, the pilot length and the pilots"
    )
