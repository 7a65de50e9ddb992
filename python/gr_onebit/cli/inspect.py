"""Find out what is wrong with a recording.

It reports each antenna's level and faults, and the frames that it finds, or why it finds none. It
reads only the first stretch that has a signal. If neither the metadata nor the options describe the
frames, it reports on the antennas alone.
"""

import argparse
from pathlib import Path

import numpy as np

from .. import checks, files
from ..air.comparators import bipolar
from ..files.images import check_image_name, new_figure, save_figure
from ..monitor.antennas import describe
from ..packets.format import Format
from ..packets.reports import Reporter
from ..receivers.one_user import receiver_for
from ..receivers.result import Result
from ..receivers.settings import Settings
from ..recordings import Recording
from ..recordings.decoder import default_method
from ..recordings.diagnosis import watch
from ..recordings.inspection import MOST_SAMPLES, Antennas, items_of, stretch_of, survey
from ..stream.chain import Chain
from ..stream.front_end import Break
from ..sync.health import SHIFTED
from ..sync.search import FALSE_ALARM_RATE
from ..waveform import Waveform
from ..wording import counted
from . import frame_options
from . import options as shared
from .decode import FRAMES_TITLE, add_reading, open_recording
from .user_table import UserTable, tabulate

_FRAMES, _FEWEST_ITEMS = 20, 16384
_FRAME_OPTIONS = [
    *frame_options.DEFAULTS,
    "waveform",
    "pilots",
    "subcarriers",
    "occupied",
    "unaligned",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--plot", type=Path, metavar="FILE", help="draw the report, as .png, .svg or .pdf")
    add("--force", action="store_true", help="overwrite an existing plot")
    add_reading(parser)
    frame_options.add_arguments(parser, FRAMES_TITLE)


def run(options: argparse.Namespace) -> None:
    if options.plot:
        check_image_name(options.plot)
    recording = open_recording(options, verify=False)
    if recording.pipes:
        recording.pipes.head_only = True
    inputs = [*recording.files, *filter(None, [options.waveform])]
    files.check_outputs([options.plot], options.force, inputs)
    if not recording.items:
        raise ValueError(f"{recording.label}: it holds no samples")
    waveform = None
    if recording.waveform or any(getattr(options, name) is not None for name in _FRAME_OPTIONS):
        waveform = frame_options.waveform_of_recording(options, recording)
        checks.array_size(recording.antennas, waveform.users)
    length = waveform.frame_samples if waveform else 0
    items = min(max(_FRAMES * length, _FEWEST_ITEMS), MOST_SAMPLES // recording.antennas)
    start, samples = stretch_of(recording, max(items, 3 * length // 2))
    results: list[Result] = []
    verdict = "frames: no waveform is known; give --waveform, or flags such as --users"
    if waveform:
        bits = getattr(options, "bits", recording.bits)
        results, verdict = _frames(recording, waveform, bits, options.max_offset, start, samples)
    whole = [each.start for each in results if not each.dropped]
    frames = [bipolar(np.nan_to_num(samples[first : first + length])) for first in whole]
    frames = [frame for frame in frames if len(frame) == length]
    antennas = survey(
        samples, frames, waveform.layout if waveform and waveform.layout.aligned else None
    )
    print(_about_the_file(recording, start, len(samples)), _table(antennas), verdict, sep="\n\n")
    if options.plot:
        _draw(options.plot, recording.label, antennas, samples, results)


def _about_the_file(recording: Recording, start: int, count: int) -> str:
    datatypes = ", ".join(dict.fromkeys(dataset.datatype for dataset in recording.datasets))
    rate, at = recording.sample_rate, recording.file_item
    lines = [
        f"{recording.label}: {recording.items:,} items of {recording.antennas} channels"
        + (" were read" if recording.pipes else ""),
        f"datatype: {datatypes}",
        "sample rate: "
        + (f"{rate:,.10g} Hz, so {recording.items / rate:.4g} s" if rate else "not known"),
        *([f"centre frequency: {recording.frequency:,.0f} Hz"] if recording.frequency else []),
        f"losses and retunes in its metadata: {len(recording.breaks)}",
        f"looked at: items {at(start):,} to {at(start + count - 1):,}",
    ]
    return "\n".join(lines)


def _table(antennas: Antennas) -> str:
    faults = [antennas.faults.get(number) for number in range(len(antennas.dc))]
    columns = {
        "antenna": [str(number) for number in range(len(faults))],
        "level (dB)": [f"{value:.1f}" for value in antennas.level_db],
        "DC": [f"{value:.2f}" for value in antennas.dc],
        "bias": [f"{value:+.2f}" for value in antennas.bias],
        "correlation": [f"{value:.2f}" for value in antennas.correlation],
        "lag": [str(f.lag) if f and f.kind == SHIFTED else "-" if f else "0" for f in faults],
    }
    texts = [describe([f.antenna], f.kind, f.lag).partition(": ")[2] if f else "" for f in faults]
    rows = zip(tabulate(columns), ["fault", *texts], strict=True)
    return "\n".join(f"{row}  {text}".rstrip() for row, text in rows)


def _frames(
    recording: Recording,
    waveform: Waveform,
    bits: int | None,
    max_offset: float | None,
    start: int,
    samples: np.ndarray,
) -> tuple[list[Result], str]:
    causes: list[str] = []
    pieces: list[np.ndarray | Break] = []
    method = default_method(waveform, recording.antennas)[0]
    bits = bits if method == "turbo" else 1
    settings = Settings(waveform, recording.antennas, method, bits, max_offset=max_offset)
    receiver = receiver_for(settings, None if waveform.layout.aligned else Format(waveform))
    chain = Chain.receiving(receiver, FALSE_ALARM_RATE, tell=causes.append)
    watch(chain.monitor, recording, settings, start)
    if bits == 1:  # as decode reads them: infinity has a sign
        samples = items_of(recording, start, len(samples))
    breaks = sorted(item - start for item in recording.breaks if 0 < item - start < len(samples))
    for first, part in zip([0, *breaks], np.split(samples, breaks), strict=True):
        pieces += [Break(recording.break_causes[start + first])] if first else []
        pieces.append(part)
    results = list(chain.run(pieces))
    if len(results) > 1 and start + len(samples) < recording.items:
        results.pop()  # the end of the stretch may have cut it
    lines = [f"waveform: {waveform}"]
    if not results:
        why = chain.monitor.why_no_frames().text
        return [], f"{lines[0]}\nno frame found: {why}"
    lines.append(f"method: {shared.method_in_words(method, 1, waveform)}")
    dropped = [each for each in results if each.dropped]
    lines.append(
        f"{counted(len(results) - len(dropped), 'frame')} found, {len(dropped)} dropped; "
        f"the first begins at item {recording.file_item(start + results[0].start):,}"
    )
    if waveform.layout.aligned and len(
        spacings := np.diff([recording.file_item(each.start) for each in results])
    ):
        spread = f" ({spacings.min():,} to {spacings.max():,})" if np.ptp(spacings) else ""
        lines.append(f"spacing: {int(np.median(spacings)):,} items{spread}")
    for each in dropped[:3]:
        lines.append(f"dropped at item {recording.file_item(start + each.start):,}: {each.dropped}")
    lines += [f"diagnosis: {cause}" for cause in causes if not cause.startswith("antenna")]
    table, reporter = UserTable(waveform.users, recording.sample_rate), Reporter(waveform)
    for each in results:
        if not each.dropped:
            table.add(reporter.report(each))
    return results, "\n".join([*lines, table.text([], None)])


def _draw(
    path: Path, title: str, antennas: Antennas, samples: np.ndarray, results: list[Result]
) -> None:
    from matplotlib.ticker import MaxNLocator
    from scipy.signal import welch

    figure = new_figure(13, 7)
    figure.suptitle(title, parse_math=False)
    (level, bias, own), (pairs, spectrum, symbols) = figure.subplots(2, 3)
    numbers = np.arange(len(antennas.dc))
    faulty = np.isin(numbers, list(antennas.faults))
    for axes, values, label in (
        (level, antennas.level_db, "Level (dB)"),
        (bias, antennas.bias, "Bias: the mean of the signs"),
        (own, antennas.correlation, "Correlation with the others"),
    ):
        axes.plot(numbers[~faulty], values[~faulty], "o", markersize=4)
        axes.plot(numbers[faulty], values[faulty], "x", color="tab:red", label="has a fault")
        axes.set(xlabel="Antenna", title=label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        for number in numbers[faulty]:
            axes.axvline(number, color="tab:red", alpha=0.2)
    bias.set_ylim(-1.1, 1.1)
    own.set_ylim(-0.02, 1.1 * own.get_ylim()[1])
    if faulty.any():
        own.legend()
    figure.colorbar(pairs.imshow(antennas.correlations, vmin=0), ax=pairs)
    pairs.set(xlabel="Antenna", ylabel="Antenna", title="Correlation of each pair")
    some = np.nan_to_num(samples[:, :32])
    settings = {"nperseg": min(256, len(some)), "detrend": False, "return_onesided": False}
    frequencies, density = welch(some, axis=0, **settings)
    density_db = 10 * np.log10(density.mean(axis=1) + 1e-30)
    spectrum.plot(np.fft.fftshift(frequencies), np.fft.fftshift(density_db))
    spectrum.set(xlabel="Frequency / sample rate", title="Spectrum (dB)")
    found = [each.detection for each in results if each.detection and not each.dropped]
    soft = [each.soft[:, each.active].ravel() for each in found]
    points = np.concatenate(soft or [np.zeros(0, complex)])
    points = points[:: len(points) // 6000 + 1]
    symbols.plot(points.real, points.imag, ".", markersize=2, alpha=0.4)
    symbols.set(xlabel="In-phase", ylabel="Quadrature", aspect="equal")
    symbols.set_title("Soft symbols" if soft else "Soft symbols: no frames")
    for axes in (level, bias, own, spectrum, symbols):
        axes.grid(alpha=0.3)
    save_figure(figure, path)
