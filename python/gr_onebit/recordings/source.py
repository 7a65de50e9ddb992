"""A file of samples, with what its metadata or its header says of it."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..waveform import Waveform
from .dataset import Dataset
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
