"""KrakenSDR's .iqf files, as its Heimdall firmware writes them.

A frame is a header of 1,024 bytes, then all samples of antenna 0, all of antenna 1, and so on.
"""

import bisect
import functools
import itertools
import struct
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..wording import counted
from .converted import converted
from .source import Source
from .timeline import Capture

SYNC_WORD = struct.pack("<I", 0x2BF7B95A)
_HEADER = struct.Struct("<4xI16xII8xQ8xQI4xQII12xI132xI8xI768xI")  # the fields of `_Frame`
_DATATYPES = {32: "cf32_le", 8: "cu8"}  # by the bits of I or Q
_DATA = 0  # the other types are dummy, ramp, calibration and waiting for a trigger
_PADDING = 1 << 18  # zeros that the firmware's recorder leaves after each frame


class _Frame(NamedTuple):
    """`start` is the byte of `path` at which its samples begin."""

    path: Path
    start: int
    kind: int
    unit: int
    antennas: int
    frequency: int
    rate: int
    items: int
    time: int
    block_index: int
    cpi_index: int
    bits: int
    delays_in_sync: int
    noise_source_on: int
    version: int

    @property
    def plane_bytes(self) -> int:
        return self.items * self.bits // 4

    @property
    def counters(self) -> tuple[int, int]:
        return self.cpi_index, self.block_index

    def follows(self, other: "_Frame") -> bool:
        """A block can be shorter than a frame, so blocks count only if frames are not counted."""
        step = self.cpi_index - other.cpi_index
        return (step or self.block_index - other.block_index) == 1


def read_kraken(paths: Sequence[Path]) -> Source:
    """The data frames of all the files as one stream, in the order of their counters."""
    every = _in_order([frames for path in paths if (frames := list(_frames(path)))])
    frames = [f for f in every if f.kind == _DATA and f.items and not f.noise_source_on]
    if not frames:
        raise ValueError(
            f"{paths[0]}: got no whole data frame of a KrakenSDR, and "
            f"{counted(len(every), 'calibration or dummy frame')}"
        )
    _check_alike(frames)
    first, starts = frames[0], [0, *itertools.accumulate(frame.items for frame in frames)]
    if len(frames) < len(every):
        left_out = counted(len(every) - len(frames), "calibration or dummy frame")
        warnings.warn(f"{first.path}: leaving out {left_out} of the KrakenSDR", stacklevel=1)
    if early := [frame for frame in frames if frame.version and not frame.delays_in_sync]:
        warnings.warn(
            f"{early[0].path}: the KrakenSDR had not aligned its antennas (delay_sync_flag) in "
            f"{counted(len(early), 'frame')}",
            stacklevel=1,
        )
    captures, gaps = [], 0
    for number, frame in enumerate(frames):
        gaps += number > 0 and not frame.follows(frames[number - 1])
        start = starts[number]
        captures.append(Capture(start, start + gaps, None, frame.frequency, "cpi_index"))
    rows = functools.partial(_rows, frames, starts)
    dataset = converted(first.path, rows, starts[-1], first.antennas, _DATATYPES[first.bits])
    return Source(dataset, sample_rate=float(first.rate) or None, captures=captures, files=paths)


def _frames(path: Path) -> Iterator[_Frame]:
    position, size = 0, path.stat().st_size
    with path.open("rb") as file:
        while position < size or not size:
            file.seek(position)
            header = file.read(_HEADER.size)
            if position and not any(header) and not any(file.read(_PADDING - _HEADER.size)):
                position += _PADDING
                continue
            if not SYNC_WORD.startswith(header[:4]):
                raise ValueError(
                    f"{path}: expected the header of a KrakenSDR frame at byte {position:,}"
                )
            position += _HEADER.size
            frame = _Frame(path, position, *_HEADER.unpack(header.ljust(_HEADER.size, b"\0")))
            position += frame.antennas * frame.plane_bytes
            if position > size:  # its last antennas are missing
                warnings.warn(f"{path} seems cut short: leaving out its last frame", stacklevel=1)
                return
            yield frame


def _in_order(files: list[list[_Frame]]) -> list[_Frame]:
    """Counters that come twice show that the firmware was restarted; then the time decides."""
    files.sort(key=lambda frames: frames[0].counters)
    pairs = itertools.pairwise(files)
    if any(early[-1].counters >= late[0].counters for early, late in pairs):
        files.sort(key=lambda frames: frames[0].time)
    for (early, *_), (late, *_) in itertools.pairwise(files):
        if (early.unit, early.time, early.counters) == (late.unit, late.time, late.counters):
            raise ValueError(
                f"{early.path} and {late.path} begin with the same KrakenSDR frame, by its "
                "counters and time; give each frame once"
            )
    return [frame for frames in files for frame in frames]


def _check_alike(frames: list[_Frame]) -> None:
    first = frames[0]
    if first.bits not in _DATATYPES or not first.antennas:
        raise ValueError(
            f"{first.path}: got a KrakenSDR frame of {first.antennas} channels with {first.bits} "
            "bits, expected some with 8 or 32"
        )
    for frame, field in itertools.product(frames, ("unit", "antennas", "rate", "bits")):
        if (own := getattr(frame, field)) != (expected := getattr(first, field)):
            raise ValueError(
                f"the KrakenSDR frames differ in their {field}: {first.path} has {expected:,} and "
                f"{frame.path} has {own:,}; decode them apart"
            )


def _rows(frames: list[_Frame], starts: list[int], start: int, stop: int) -> np.ndarray:
    width = frames[0].bits // 4
    rows = np.empty((stop - start, frames[0].antennas), f"u{width}")
    for number in range(bisect.bisect(starts, start) - 1, bisect.bisect_left(starts, stop)):
        frame, first = frames[number], starts[number]
        low, high = max(start, first), min(stop, starts[number + 1])
        with frame.path.open("rb") as file:
            for antenna in range(frame.antennas):
                file.seek(frame.start + antenna * frame.plane_bytes + (low - first) * width)
                if len(content := file.read((high - low) * width)) < (high - low) * width:
                    raise ValueError(f"{frame.path} became shorter while it was read")
                rows[low - start : high - start, antenna] = np.frombuffer(content, rows.dtype)
    return rows
