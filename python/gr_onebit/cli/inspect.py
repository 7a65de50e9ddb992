"""Find out what is wrong with a recording.

It reports each antenna's level and faults, and the frames that it finds, or why it finds none. It
reads only the first stretch that has a signal. If neither the metadata nor the options describe the
frames, it reports on the antennas alone.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

from .. import checks, files
from ..files.images import check_image_name, new_figure, save_figure
from ..receivers.checked import describe
from ..receivers.diagnosis.watch import StreamWatch
from ..receivers.receiver import Receiver
from ..receivers.scanning import Break, Outcome, short_pieces
from ..recordings import Recording
from ..recordings.diagnosis import why_no_frames
from ..recordings.inspection import MOST_SAMPLES, Antennas, stretch_of, survey
from ..sync.health import SHIFTED
from ..waveform import Waveform
from ..wording import counted
from . import frame_options
from . import options as shared
from .decode import FRAMES_TITLE, add_reading, default_method, without_packets
from .user_table import UserTable, tabulate

_FRAMES, _FEWEST_ITEMS = 20, 16384
_FRAME_OPTIONS = [*frame_options.DEFAULTS, "waveform", "pilots", "subcarriers", "occupied"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--plot", type=Path, metavar="FILE", help="draw the report, as .png, .svg or .pdf")
    add("--force", action="store_true", help="overwrite an existing plot")
    add_reading(parser)
    frame_options.add_arguments(parser, FRAMES_TITLE)


def run(options: argparse.Namespace) -> None:
    if options.plot:
        check_image_name(options.plot)
    recording = Recording(
        *options.paths,
        verify=False,
        packed_bits=getattr(options, "bits", 1),
        **shared.pick(options, "antennas datatype sample_rate swap_iq"),
    )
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
    outcomes: list[Outcome] = []
    verdict = "frames: no waveform is known; give --waveform, or flags such as --users"
    if waveform:
        bits = getattr(options, "bits", recording.bits)
        outcomes, verdict = _frames(recording, waveform, bits, start, samples)
    frames = [each.samples for each in outcomes if each.samples is not None]
    antennas = survey(samples, frames, waveform.layout if waveform else None)
    print(_about_the_file(recording, start, len(samples)), _table(antennas), verdict, sep="\n\n")
    if options.plot:
        _draw(options.plot, recording.label, antennas, samples, outcomes)


def _about_the_file(recording: Recording, start: int, count: int) -> str:
    datatypes = ", ".join(dict.fromkeys(dataset.datatype for dataset in recording.datasets))
    rate = recording.sample_rate
    lines = [
        f"{recording.label}: {recording.items:,} items of {recording.antennas} channels",
        f"datatype: {datatypes}",
        "sample rate: "
        + (f"{rate:,.10g} Hz, so {recording.items / rate:.4g} s" if rate else "not known"),
        f"losses and retunes in its metadata: {len(recording.breaks)}",
        f"looked at: items {start:,} to {start + count - 1:,}",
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
    recording: Recording, waveform: Waveform, bits: int | None, start: int, samples: np.ndarray
) -> tuple[list[Outcome], str]:
    causes: list[str] = []
    pieces: list[np.ndarray | Break] = []
    watch = StreamWatch(waveform, causes.append)
    method = default_method(waveform, recording.antennas)
    bits = bits if method == "turbo" else 1
    receiver = Receiver(waveform, recording.antennas, method, bits, refinements=1)
    breaks = sorted(item - start for item in recording.breaks if 0 < item - start < len(samples))
    for first, part in zip([0, *breaks], np.split(samples, breaks), strict=True):
        pieces += [Break(recording.break_causes[start + first])] if first else []
        pieces += short_pieces(part, recording.antennas)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "antennas? [0-9]")  # the table has those
        outcomes = list(receiver.outcomes(pieces, watch=watch))
    if len(outcomes) > 1 and start + len(samples) < recording.items:
        outcomes.pop()  # the end of the stretch may have cut it
    lines = [f"waveform: {waveform}"]
    if not outcomes:
        watch.searched += start
        return [], f"{lines[0]}\nno frame found: {why_no_frames(recording, waveform, watch)}"
    lines.append(f"method: {shared.method_in_words(method, 1, waveform)}")
    dropped = [each for each in outcomes if each.reason]
    lines.append(
        f"{counted(len(outcomes) - len(dropped), 'frame')} found, {len(dropped)} dropped; "
        f"the first begins at item {start + outcomes[0].start:,}"
    )
    if len(spacings := np.diff([each.start for each in outcomes])):
        spread = f" ({spacings.min():,} to {spacings.max():,})" if np.ptp(spacings) else ""
        lines.append(f"spacing: {int(np.median(spacings)):,} items{spread}")
    lines += [f"dropped at item {start + each.start:,}: {each.reason}" for each in dropped[:3]]
    lines += [f"diagnosis: {cause}" for cause in causes]
    table = UserTable(waveform.users, recording.sample_rate)
    for each in outcomes:
        if not each.reason:
            table.add(without_packets(each, waveform.users, method))
    return outcomes, "\n".join([*lines, table.text([], None)])


def _draw(
    path: Path, title: str, antennas: Antennas, samples: np.ndarray, outcomes: list[Outcome]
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
    soft = [each.data.soft[:, each.data.active].ravel() for each in outcomes if each.data]
    points = np.concatenate(soft or [np.zeros(0, complex)])
    points = points[:: len(points) // 6000 + 1]
    symbols.plot(points.real, points.imag, ".", markersize=2, alpha=0.4)
    symbols.set(xlabel="In-phase", ylabel="Quadrature", aspect="equal")
    symbols.set_title("Soft symbols" if soft else "Soft symbols: no frames")
    for axes in (level, bias, own, spectrum, symbols):
        axes.grid(alpha=0.3)
    save_figure(figure, path)
