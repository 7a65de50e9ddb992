"""Why a recording gives no frames: besides the causes of any stream, it may be read wrongly."""

import contextlib
import dataclasses
from collections.abc import Iterator

import numpy as np

from ..receivers.diagnosis.pilots import DEAD, MOST_ANTENNAS, Finding, evidence, strongest
from ..receivers.diagnosis.pilots import why_no_frames as why_none_in
from ..receivers.diagnosis.watch import StreamWatch, stretch_items
from ..sync.marks import Marks
from ..waveform import Waveform
from .dataset import PACKED, Dataset
from .reader import Recording

# Types of one size and byte order give the same signs, or their negatives, so one stands for all.
_DATATYPES = ("cf32_le", "ci16_le", "ci8", "cf64_le", "cf32_be", "ci16_be", "cf64_be", PACKED)
_ALIKE = {"ci8": " (or cu8)"}
_USUAL_COUNTS = (1, 2, 4, 8, 16, 32, 64, 128, 256)
_MOST_SAMPLES = 1 << 20


def why_no_frames(recording: Recording, waveform: Waveform, watch: StreamWatch) -> str:
    """Once `watch` has heard the recording to its end."""
    finding, marks = watch.why_no_frames(), Marks(waveform.layout)
    if not recording.items:
        return "it is empty"
    if finding.evidence == DEAD:  # the signs are constant, and the values may tell why
        values = next(recording.samples())[: stretch_items(waveform)]
        finding = strongest([finding, why_none_in(values, waveform.layout)])
    misread = strongest(_other_readings(recording, waveform, marks, watch.searched))
    # Half the channels look much like two samples a symbol, so the file's form goes first.
    if misread.evidence > 0.8 * finding.evidence:
        return misread.text
    if finding.evidence:
        return finding.text
    return f"{finding.text}. No other datatype, byte order or channel count shows the pilots"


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
