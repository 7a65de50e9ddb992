"""A file of samples, with what its metadata or its header says of it."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..waveform import Waveform
from .dataset import PACKED, Dataset
from .timeline import Capture


class Source(NamedTuple):
    """`first` is its first item's place in the radio's stream; `files` hold its metadata.

    It is `simulated` if the command `record` wrote it.
    """

    dataset: Dataset
    waveform: Waveform | None = None
    bits: int | None = 1
    sample_rate: float | None = None
    captures: Sequence[Capture] = ()
    first: int = 0
    files: Sequence[Path] = ()
    simulated: bool = False


def planes(source: Source) -> list[Source]:
    """One for each channel, of a file that holds all of channel 0, then all of channel 1, ..."""
    whole = source.dataset
    if whole.channels == 1:
        return [source]
    if whole.datatype == PACKED or set(whole.headers) - {0}:
        raise ValueError(f"--planar: {whole.label} is packed, or has headers among its samples")
    if whole.shortfall:
        raise ValueError(
            f"--planar: {whole.label} does not divide into {whole.channels} antennas of equal "
            f"length: {whole.shortfall}"
        )
    size = whole.items * whole.item_bytes // whole.channels
    datasets = [
        dataclasses.replace(
            whole,
            channels=1,
            headers={0: whole.headers.get(0, 0) + number * size},
            trailing_bytes=whole.trailing_bytes + (whole.channels - 1 - number) * size,
            sha512=None if number else whole.sha512,
        )
        for number in range(whole.channels)
    ]
    return [source._replace(dataset=dataset) for dataset in datasets]
