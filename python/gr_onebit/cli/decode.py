"""Find the frames in a recording, and write their indices, or the files that the users sent."""

import argparse
import contextlib
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import files
from ..files.images import check_image_name
from ..packets import Report
from ..receivers.scanning import Outcome
from ..receivers.turbo.prepared import is_turbo
from ..recordings import Recording
from ..recordings.decoder import decode, decode_packets
from ..recordings.metadata import check_sample_rate
from ..recordings.payloads import PayloadFile, output_folder, payload_files, payload_names
from ..recordings.writer import index_file
from ..sync.finder import FALSE_ALARM_RATE
from ..waveform import Waveform
from . import frame_options
from . import options as shared
from .bit_errors import BitErrors
from .overview import Overview
from .user_table import UserTable

_DROPS_LISTED = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", metavar="RECORDING", help="SigMF, WAV, .npy or raw; or several")
    add("--out", type=Path, metavar="FILE.npy", help="the indices: (frames, data length, users)")
    add("--payloads", type=Path, metavar="DIR", help="read packets into DIR/user0.bin, ...")
    add("--sent", type=Path, metavar="FILE.npy", help="the indices that were sent, for the BER")
    add("--sample-rate", type=float, metavar="HZ", help="default: the recording's own")
    add("--plot", type=Path, metavar="FILE", help="soft symbols and SNR, as .png, .svg or .pdf")
    add("--force", action="store_true", help="overwrite existing files")
    add("--quiet", action="store_true", help="show no progress")
    add_reading(parser)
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


def add_reading(parser: argparse.ArgumentParser) -> None:
    """The options that say how to read the samples."""
    add = parser.add_argument
    add("--antennas", type=int, metavar="N", help="the channels in one raw file")
    add("--datatype", help="of raw files: cf32_le (default), ci16_le, cu8, ..., or packed")
    add(
        "--bits",
        type=shared.bits,
        default=argparse.SUPPRESS,  # None is full resolution
        metavar="B",
        help="of the ADCs: 1 to 4, or full; default: the recording's own, else 1",
    )
    add("--swap-iq", action="store_true", help="exchange I and Q; also for an inverted spectrum")


def run(options: argparse.Namespace) -> int:
    """Returns 1 if a user's file has gaps."""
    _check_options(options)
    recording = Recording(
        *options.paths,
        verify=not options.skip_checksum,
        packed_bits=getattr(options, "bits", 1),
        **shared.pick(options, "antennas datatype sample_rate swap_iq"),
    )
    sample_rate = check_sample_rate(options.sample_rate) or recording.sample_rate
    with contextlib.ExitStack() as cleanup:
        outputs = [options.out, options.plot]
        if options.payloads:
            cleanup.enter_context(output_folder(options.payloads))
            outputs += payload_names(options.payloads)
        inputs = [*recording.files, *shared.input_files(options), *filter(None, [options.sent])]
        files.check_outputs(outputs, options.force, inputs)
        waveform = frame_options.waveform_of_recording(options, recording)
        errors = BitErrors(options.sent, waveform) if options.sent else None
        write = cleanup.enter_context(index_file(options.out)) if options.out else None
        bar = cleanup.enter_context(shared.progress(options, recording.items, "items"))
        frames = _frames(options, recording, waveform, bar.update)
        payloads: list[PayloadFile] = []
        if options.payloads:  # last, since it removes an earlier run's files
            payloads = cleanup.enter_context(payload_files(options.payloads, waveform))
        overview, table, found, dropped = Overview(), UserTable(waveform.users, sample_rate), 0, 0
        for frame in frames:
            if frame.reason:
                dropped += 1
                if dropped <= _DROPS_LISTED:
                    bar.clear()
                    warnings.warn(
                        f"dropped the frame at item {frame.start:,}: {frame.reason}", stacklevel=1
                    )
                continue
            found += 1
            table.add(frame)
            for user, packet in enumerate(frame.packets):
                if packet is not None or (frame.active[user] and user not in frame.duplicates):
                    payloads[user].add(frame.start, packet)
            if frame.detection is None:
                continue
            if errors:
                errors.add(frame.start, frame.detection.indices)
            if write:
                write(frame.detection.indices)
            if options.plot:
                overview.add(frame.start, frame.detection)
        bar.close()
        if errors:
            errors.finish()
    places = {"indices": options.out, "payloads": options.payloads}
    written = "".join(f"; {what} in {path}" for what, path in places.items() if path)
    print(f"{found} frames found, {dropped} dropped{written}")
    print(table.text(payloads, errors))
    if options.plot:
        overview.draw(options.plot)
    return int(any(payload.lost for payload in payloads))


def _check_options(options: argparse.Namespace) -> None:
    if not (options.out or options.payloads or options.sent):
        raise ValueError(
            "--out: is required, unless you give --payloads or --sent (see gr-onebit decode --help)"
        )
    if options.plot:
        check_image_name(options.plot)
    other_receiver = {
        "--method": options.method is not None and not is_turbo(options.method),
        "--refinements": options.refinements is not None,
        "--covariance": options.covariance is not None,
        "--no-estimate-offsets": options.estimate_offsets is False,
    }
    for flag, given in other_receiver.items():
        if given and options.payloads:
            raise ValueError(f"{flag}: --payloads uses the turbo receiver as it is; leave one out")


def _frames(
    options: argparse.Namespace,
    recording: Recording,
    waveform: Waveform,
    on_items: Callable[[int], Any],
) -> Iterator[Report]:
    settings = shared.pick(options, "false_alarm_rate threads")
    settings |= {"bits": getattr(options, "bits", recording.bits), "on_items": on_items}
    if options.payloads:
        detections = bool(options.out or options.plot or options.sent)
        return decode_packets(recording, waveform, detections=detections, **settings)
    settings |= shared.pick(options, "method refinements estimate_offsets")
    settings["svm_offsets"] = options.waveform is not None
    if options.method is None and (options.refinements, options.covariance) != (None, None):
        settings["method"] = "svm"
    sizes = {"antennas": recording.antennas, "users": waveform.users}
    settings["covariance"] = shared.array(options, "covariance", **sizes)
    outcomes = decode(recording, waveform, **settings)
    return (without_packets(each, waveform.users, settings["method"]) for each in outcomes)


def without_packets(outcome: Outcome, users: int, method: Any) -> Report:
    """What a method does not measure is NaN. Only turbo tells who is silent; else all count."""
    active, (snr_db, offsets) = np.ones(users, bool), np.full((2, users), np.nan)
    if (data := outcome.data) is not None:
        if data.user_snr_db is not None:
            snr_db = data.user_snr_db
            active = data.active if is_turbo(method or "turbo") else active
        if data.frequency_offsets is not None:
            offsets = data.frequency_offsets
    return Report(outcome.start, outcome.reason, [], [], active, snr_db, offsets, data)
