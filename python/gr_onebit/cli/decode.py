"""Get the users' files or symbols out of a recording.

It finds the frames, receives them, and prints a table of the users. Say what you want with
--payloads, --out or --sent. If it finds no frames, gr-onebit inspect tells more.
"""

import argparse
import contextlib
import warnings
from pathlib import Path
from typing import Any

from .. import files
from ..files.images import check_image_name
from ..packets.reports import Reporter
from ..receivers.registry import serves_more_bits
from ..receivers.settings import Settings
from ..recordings import Recording
from ..recordings.decoder import check_recording, decode, default_method
from ..recordings.metadata import check_sample_rate
from ..recordings.payloads import PayloadFile, output_folder, payload_files, payload_names
from ..recordings.resampled import Resampled, as_sent
from ..recordings.waveform_file import read_waveform
from ..recordings.writer import index_file
from ..sync.search import FALSE_ALARM_RATE
from ..waveform import Waveform
from ..waveform.loose import check_aligned
from ..wording import counted
from . import frame_options, interrupts
from . import options as shared
from .bit_errors import BitErrors
from .overview import Overview
from .user_table import UserTable

_DROPS_LISTED = 10
_REFINEMENTS = 1  # as `Receiver` has by default
FRAMES_TITLE = "frames, for a recording that gr-onebit did not write"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--payloads",
        type=Path,
        metavar="FOLDER",
        help="write the file that each user sent as packets to FOLDER/user0.bin, user1.bin, ...",
    )
    add(
        "--out",
        type=Path,
        metavar="FILE.npy",
        help="write the detected symbols, as indices into the constellation, shaped (frames, data "
        "symbols in a frame, users)",
    )
    add(
        "--sent",
        type=Path,
        metavar="FILE.npy",
        help="print the bit error rate against these indices, as record --sent writes them",
    )
    add(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw the received constellation and each frame's SNR, as .png, .svg or .pdf",
    )
    add("--force", action="store_true", help="overwrite existing files")
    add("--quiet", action="store_true", help="show no progress")
    add(
        "--false-alarm-rate",
        type=float,
        default=FALSE_ALARM_RATE,
        metavar="RATE",
        help="the chance, at each sample, of taking noise for the start of a frame; a higher rate "
        "finds weaker frames; default: %(default)s",
    )
    add(
        "--threads", type=int, default=1, metavar="COUNT", help="threads to decode with; default: 1"
    )
    add_reading(parser).add_argument(
        "--skip-checksum",
        action="store_true",
        help="do not compare the samples with the checksum in their SigMF metadata",
    )
    shared.add_receiver(
        parser,
        refinements=_REFINEMENTS,
        offsets_default="on for turbo, with --payloads or with --waveform, else off",
        method_default="turbo, or svm if you give --refinements or --covariance",
    )
    frame_options.add_arguments(parser, FRAMES_TITLE)


def add_reading(parser: argparse.ArgumentParser) -> Any:
    """The recording, and the group of options that say how to read its samples."""
    parser.add_argument(
        "paths",
        nargs="+",
        metavar="RECORDING",
        help="a SigMF, WAV, NumPy, MATLAB, HDF5, CSV or raw file with all antennas, or one for "
        "each antenna; KrakenSDR's .iqf files, or their folder; or - for raw samples from a pipe",
    )
    group = parser.add_argument_group("reading the samples")
    add = group.add_argument
    add("--antennas", type=int, metavar="COUNT", help="how many are interleaved in one raw file")
    add(
        "--datatype",
        metavar="TYPE",
        help="the samples' type in a raw file, by its SigMF name: cf32_le (default, as GNU Radio's "
        "File Sink writes), ci16_le, cu8, ...; or packed, for the ADCs' bits alone",
    )
    add("--variable", metavar="NAME", help="the array to take, if a file has several")
    add(
        "--bits",
        type=shared.bits,
        default=argparse.SUPPRESS,  # None is full resolution
        help="the resolution to receive with: 1 to 4, or full for no quantization; default: what "
        "the metadata says, else 1",
    )
    add(
        "--sample-rate",
        type=float,
        metavar="HZ",
        help="the capture's rate, to resample from and to show frequency offsets in Hz; default: "
        "what the recording says",
    )
    add(
        "--signal-rate",
        type=float,
        metavar="HZ",
        help="the senders' sample rate, to resample to; default: that of a --waveform recording, "
        "else the capture's",
    )
    add(
        "--tune",
        type=float,
        metavar="HZ",
        help="the senders' carrier frequency minus the capture's centre frequency; default: 0",
    )
    add(
        "--max-offset",
        type=float,
        metavar="F",
        help="the largest carrier offset of unaligned users to look for, in cycles a sample; "
        "default: 0.0625",
    )
    add("--swap-iq", action="store_true", help="exchange I and Q; also mends an inverted spectrum")
    add(
        "--planar",
        action="store_true",
        help="the file holds all samples of antenna 0, then all of antenna 1, and so on",
    )
    add(
        "--remove-dc",
        action="store_true",
        help="subtract each antenna's mean before the signs are taken",
    )
    return group


def open_recording(options: argparse.Namespace, verify: bool) -> Recording:
    """By the options of `add_reading`, at the senders' rate and frequency."""
    capture = Recording(
        *options.paths,
        verify=verify,
        packed_bits=getattr(options, "bits", 1),
        **shared.pick(options, "antennas datatype sample_rate swap_iq planar remove_dc variable"),
    )
    rate = check_sample_rate(options.sample_rate) or capture.sample_rate
    stated = read_waveform(options.waveform).sample_rate if rate and options.waveform else None
    return as_sent(capture, rate, options.signal_rate, options.tune, stated)


def run(options: argparse.Namespace) -> int:
    """Returns 1 if a user's file has gaps."""
    shared.read_method(options)
    _check_options(options)
    if options.method is None and (options.refinements, options.covariance) != (None, None):
        options.method = "svm"
    recording = open_recording(options, verify=not options.skip_checksum)
    resampled = isinstance(recording, Resampled)
    sample_rate = (None if resampled else options.sample_rate) or recording.sample_rate
    with contextlib.ExitStack() as cleanup:
        outputs = [options.out, options.plot]
        if options.payloads:
            cleanup.enter_context(output_folder(options.payloads))
            outputs += payload_names(options.payloads)
        inputs = [*recording.files, *shared.input_files(options), *filter(None, [options.sent])]
        files.check_outputs(outputs, options.force, inputs)
        waveform = frame_options.waveform_of_recording(options, recording)
        if options.out or options.sent:
            check_aligned(waveform, "--out" if options.out else "--sent")
        errors = BitErrors(options.sent, waveform) if options.sent else None
        write = cleanup.enter_context(index_file(options.out)) if options.out else None
        if pipes := recording.pipes:
            cleanup.enter_context(interrupts.first_calls(pipes.stop))
        total = None if pipes else recording.items
        bar = cleanup.enter_context(shared.progress(options, total, "items"))
        settings = _settings(options, recording, waveform)
        reporter = Reporter(waveform, one_run=recording.simulated)
        frames = decode(
            recording,
            settings,
            reporter,
            packets=bool(options.payloads),
            symbols=bool(options.out or options.plot or options.sent),
            on_items=bar.update,
            **shared.pick(options, "false_alarm_rate threads"),
        )
        payloads: list[PayloadFile] = []
        if options.payloads:  # last, since it removes an earlier run's files
            payloads = cleanup.enter_context(payload_files(options.payloads, reporter, bool(pipes)))
        overview, table, found, dropped = Overview(), UserTable(waveform.users, sample_rate), 0, 0
        for frame in frames:
            if frame.reason:
                dropped += 1
                if dropped <= _DROPS_LISTED:
                    bar.clear()
                    at = recording.file_item(frame.start)
                    warnings.warn(f"dropped the frame at item {at:,}: {frame.reason}", stacklevel=1)
                continue
            found += 1
            table.add(frame)
            if pipes:
                bar.set_postfix_str(counted(found, "frame"), refresh=False)
            if frame.detection is None:
                continue
            if errors:
                errors.add(frame.start, frame.detection.indices)
            if write:
                write(frame.detection.indices)
            if options.plot:
                overview.add(recording.file_item(frame.start), frame.detection)
        bar.close()
        if errors:
            errors.finish()
    places = {"indices": options.out, "payloads": options.payloads}
    written = "".join(f"; {what} in {path}" for what, path in places.items() if path)
    refinements = _REFINEMENTS if options.refinements is None else options.refinements
    print(f"{counted(found, 'frame')} found, {dropped} dropped{written}")
    print(table.text(payloads, errors))
    print(f"method: {shared.method_in_words(settings.method, refinements, waveform)}")
    if isinstance(recording, Resampled):
        print(f"capture: {recording.change}")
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


def _settings(options: argparse.Namespace, recording: Recording, waveform: Waveform) -> Settings:
    method, bits = options.method, getattr(options, "bits", recording.bits)
    check_recording(recording, waveform.users, bits)
    if method is None:
        method, why_not_turbo = default_method(waveform, recording.antennas)
        if why_not_turbo:
            signs, bits = "" if bits == 1 else ", on the signs alone", 1
            warnings.warn(f"decoding with svm{signs}: {why_not_turbo}", stacklevel=1)
    elif bits != 1 and not serves_more_bits(method):
        raise ValueError(
            f"--bits: got {bits or 'full'}, but this method serves one bit only; give "
            "--bits 1 to decode the signs alone, or --method turbo or lmmse"
        )
    offsets = options.estimate_offsets
    if offsets is None:
        offsets = method == "turbo" or bool(options.payloads or options.waveform)
    sizes = {"antennas": recording.antennas, "users": waveform.users}
    return Settings(
        waveform,
        recording.antennas,
        method,
        bits,
        refinements=options.refinements,
        covariance=shared.array(options, "covariance", **sizes),
        estimate_offsets=offsets,
        max_offset=options.max_offset,
    )
