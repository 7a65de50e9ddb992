"""Why a recording gives no frames: besides the causes of any stream, it may be read wrongly."""

import contextlib
import dataclasses
from collections.abc import Iterator

import numpy as np

from ..air.quantizer import quantize
from ..monitor import Monitor
from ..monitor.monitor import stretch_items
from ..monitor.pilots import DEAD, MOST_ANTENNAS, ONE_PEAK, Finding, evidence, strongest
from ..sync.marks import Marks
from ..waveform import Waveform
from .dataset import PACKED, Dataset
from .reader import Recording
from .resampled import Resampled

# Types of one size and byte order give the same signs, or their negatives, so one stands for all.
_DATATYPES = ("cf32_le", "ci16_le", "ci8", "cf64_le", "cf32_be", "ci16_be", "cf64_be", PACKED)
_ALIKE = {"ci8": " (or cu8)"}
_USUAL_COUNTS = (1, 2, 4, 8, 16, 32, 64, 128, 256)
_MOST_SAMPLES = 1 << 20


def why_no_frames(recording: Recording, waveform: Waveform, monitor: Monitor) -> str:
    """Once `monitor` has heard the recording to its end."""
    finding, marks = monitor.why_no_frames(), Marks(waveform.layout)
    if not recording.items:
        return "it is empty"
    if finding.evidence == DEAD:  # the signs are constant, and the values may tell why
        values = next(recording.samples())[: stretch_items(waveform), :MOST_ANTENNAS]
        finding = _why_constant(values, marks)
    if isinstance(recording, Resampled):
        return (
            f"{finding.text}. Check --datatype, --sample-rate, --signal-rate and --tune, which is "
            "positive for a signal above the capture's centre"
        )
    if not waveform.layout.aligned:
        return finding.text
    misread = strongest(_other_readings(recording, waveform, marks, monitor.searched))
    # Half the channels look much like two samples a symbol, so the file's form goes first.
    if misread.evidence > 0.8 * finding.evidence:
        return misread.text
    if finding.evidence:
        return finding.text
    return f"{finding.text}. No other datatype, byte order or channel count shows the pilots"


def _why_constant(samples: np.ndarray, marks: Marks) -> Finding:
    if np.isnan(samples).mean() > 0.5:
        return Finding("most samples are NaN or infinite; check the source", ONE_PEAK)
    samples = np.nan_to_num(samples)
    middle = samples.mean(axis=0)
    if found := evidence(marks, quantize(np.nan_to_num(samples - middle))):
        return Finding(
            f"the samples vary about {middle.real.mean():.3g} in place of 0, as those of "
            "comparators or an unsigned ADC do, so their signs do not change. Subtract that level, "
            "or give decode an unsigned --datatype",
            found,
        )
    what = "constant" if samples.any() else "all zeros"
    return Finding(
        f"the input is dead: it is {what}, or its signs hardly change. Check the source, its "
        "gains and its DC offsets",
        DEAD,
    )


def _other_readings(
    recording: Recording, waveform: Waveform, marks: Marks, start: int
) -> Iterator[Finding]:
    datasets = recording.datasets[:MOST_ANTENNAS]
    own, items = datasets[0], 3 * waveform.frame_samples + 2 * marks.span
    forms = [(own.datatype, own.channels)] + [(kind, own.channels) for kind in _DATATYPES]
    if len(datasets) == 1:
        forms += [(own.datatype, count) for count in (*_USUAL_COUNTS, *range(1, 65))]
        forms += [(kind, count) for kind in _DATATYPES for count in _USUAL_COUNTS]
    as_given = 0.0
    for datatype, channels in dict.fromkeys(forms):
        if channels * len(datasets) < waveform.users:
            continue
        with contextlib.suppress(ValueError):  # the file cannot have this form
            signs = np.hstack([_read(each, datatype, channels, start, items) for each in datasets])
            if datatype == own.datatype and _repeats(signs, own.channels * len(datasets)):
                continue
            found = evidence(marks, np.ascontiguousarray(signs[:, :MOST_ANTENNAS]))
            if (datatype, channels) == forms[0]:
                as_given = found
            elif found > 1.5 * as_given:
                yield Finding(_advice(own, datatype, channels), found)


def _repeats(signs: np.ndarray, antennas: int) -> bool:
    """Whether each item is several samples of one symbol, from this many antennas."""
    if signs.shape[1] == antennas or signs.shape[1] % antennas:
        return False
    first, second = np.split(signs[:, : 2 * antennas] - signs[:, : 2 * antennas].mean(axis=0), 2, 1)
    return bool(np.mean(first * second.conj()).real / 2 > 0.15)


def _read(own: Dataset, datatype: str, channels: int, start: int, items: int) -> np.ndarray:
    bits = (own.bits or 1) if datatype == PACKED else None
    other = dataclasses.replace(own, datatype=datatype, channels=channels, bits=bits)
    first = min(start * own.item_bytes // other.item_bytes, max(other.items - items, 0))
    if not (count := min(items, other.items - first, _MOST_SAMPLES // channels)):
        raise ValueError("it is shorter than one item")
    with other.reader(verify=False, signs=True) as read, np.errstate(all="ignore"):
        return read(first, count)


def _advice(own: Dataset, datatype: str, channels: int) -> str:
    wrong, flags = [], []
    if datatype != own.datatype:
        same_type = datatype[:-2] == own.datatype[:-2] and "_" in datatype
        wrong.append("datatype's byte order" if same_type else "datatype")
        flags.append(f"--datatype {datatype}{_ALIKE.get(datatype, '')}")
    if channels != own.channels:
        wrong.append("channel count")
        flags.append(f"--antennas {channels}")
    return (
        f"the {' and the '.join(wrong)} {'are' if wrong[1:] else 'is'} wrong. The pilots appear "
        f"when {own.label} is read as a raw file with {' '.join(flags)}"
    )
