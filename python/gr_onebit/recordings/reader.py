"""A recording in any of its forms, as one stream of signs or of samples."""

import contextlib
import itertools
import math
import os
import warnings
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..air.quantizer import quantize_into
from .alignment import Span, align, common_rate, side_by_side
from .dataset import PACKED
from .dc import DcRemover
from .formats import Reading, open_paths, open_pipe
from .layout import Layout, layout_of
from .metadata import check_sample_rate, file_names
from .pipes import Pipes, file_behind, is_pipe
from .source import Source, planes

_PIECE_SAMPLES = 1 << 17
_PLANAR_PIPE = "--planar: needs a file, since a pipe does not tell where its second antenna begins"


class Recording:
    """A capture from N antennas, read piece by piece so that it need not fit in memory.

    Iterating over it gives the signs, as complex64 pieces (count, N). A NaN stays a NaN.
    `samples()` gives what the file holds instead: levels, or samples at full resolution.

    Args:
        paths: a SigMF recording, archive or collection; a WAV, NumPy, MATLAB, HDF5, CSV, KrakenSDR,
            File Meta Sink or raw file; or several. Those lie side by side, such as one for each
            antenna, unless their metadata says that they follow each other. Raw samples may also
            come from pipes, of which "-" is the standard input.
        antennas: needed for one raw file; else only checked.
        datatype: of raw files: SigMF's name for it, or "packed". None is "cf32_le".
        verify: compare checksums. A mismatch in the samples raises after the last piece.
        packed_bits: the bits of each ADC in raw packed files.
        sample_rate: for files that do not state it, so that their time stamps can be used.
        swap_iq: exchange I and Q, which also mends an inverted spectrum.
        planar: the file holds all samples of antenna 0, then all of antenna 1, and so on.
        remove_dc: subtract each antenna's running mean, before any signs are taken.
        variable: the array to read, in a MATLAB, HDF5 or .npz file that has several.

    Attributes:
        antennas, items: its size; `items` counts the samples of one antenna. Of a pipe it
            counts those read so far, and only the first 64 MiB can be read a second time.
        waveform: the `Waveform` in its metadata, or None.
        bits: of its ADCs, by its metadata or `packed_bits`, and else 1. None is full resolution.
        most_bits: the bits of its levels, if it is known to hold levels; else None.
        sample_rate: in samples a second, if its metadata says; else None.
        breaks: the items before which its metadata says that samples were lost, or that the
            radio was retuned. A piece begins at each.
        break_causes: for each of `breaks`, which of the two it was.
        datasets: for the package's own use; the first file of each group of antennas.
        frequency: for the package's own use; the first centre frequency in its metadata, or None.
        pipes: for the package's own use; None, unless the samples are still to come from pipes.
        simulated: for the package's own use; whether it is one file that `record` wrote.
    """

    def __init__(
        self,
        *paths: str | os.PathLike,
        antennas: int | None = None,
        datatype: str | None = None,
        verify: bool = True,
        packed_bits: int | None = 1,
        sample_rate: float | None = None,
        swap_iq: bool = False,
        planar: bool = False,
        remove_dc: bool = False,
        variable: str | None = None,
    ) -> None:
        checks.whole_number("number of paths", len(paths), 1)
        self._paths = [file_behind(Path(path)) for path in paths]
        self._arguments: dict[str, Any] = {
            "antennas": antennas,
            "datatype": datatype,
            "packed_bits": packed_bits,
            "sample_rate": sample_rate,
            "swap_iq": checks.flag("swap_iq", swap_iq),
            "planar": checks.flag("planar", planar),
            "remove_dc": checks.flag("remove_dc", remove_dc),
            "variable": variable,
        }
        piped = any(map(is_pipe, self._paths))
        if piped and planar:
            raise ValueError(_PLANAR_PIPE)
        self.pipes = self._heads = Pipes(self._paths) if piped else None
        self._open(verify)

    def _sources(self, verify: bool) -> list[Source]:
        given, paths = self._arguments, self._paths
        channels = given["antennas"] if len(paths) == 1 else 1
        bits = given["packed_bits"] if given["datatype"] == PACKED else None
        reading = Reading(channels, given["datatype"], bits, given["variable"], verify)
        if self._heads:
            if given["planar"]:
                raise ValueError(_PLANAR_PIPE)
            return [open_pipe(self._heads, path, reading) for path in paths]
        sources = open_paths(paths, reading)
        return (
            [each for source in sources for each in planes(source)] if given["planar"] else sources
        )

    def _open(self, verify: bool) -> None:
        sources, paths = self._sources(verify), self._paths
        antennas, sample_rate = self.argument("antennas"), self.argument("sample_rate")
        datasets, self._verify = [source.dataset for source in sources], verify
        self.waveform = next((source.waveform for source in sources if source.waveform), None)
        if other := next((s for s in sources if s.waveform and s.waveform != self.waveform), None):
            raise ValueError(f"{other.dataset.label}: its waveform is not that of the other files")
        self.bits = min((source.bits for source in sources), key=lambda bits: bits or math.inf)
        self.most_bits = min((d.bits for d in datasets if d.bits), default=None)
        self.sample_rate = common_rate(sources) or check_sample_rate(sample_rate)
        self._tracks, self.break_causes, order = (
            side_by_side(datasets) if self._heads else align(sources, self.sample_rate)
        )
        tuned = (capture.frequency for source in sources for capture in source.captures)
        self.frequency = next((hertz for hertz in tuned if hertz is not None), None)
        self.simulated = len(sources) == 1 and sources[0].simulated
        self.breaks = set(self.break_causes)
        self.items = sum(span.items for span in self._tracks[0])
        data = [dataset.name for dataset in datasets]
        self.files = [*paths, *data, *(file_names(name)["meta"] for name in data)]
        self.files += [name for source in sources for name in source.files]
        self.label = self._heads.label(paths[0]) if self._heads else str(paths[0])
        self.label += f" and {len(paths) - 1} more" if paths[1:] else ""
        self.label += f" (one after another by their {order})" if order else ""
        firsts = [track[0].dataset for track in self._tracks if track] or datasets
        self.datasets = firsts
        self.antennas = checks.antennas(sum(dataset.channels for dataset in firsts))
        if antennas not in (None, self.antennas):
            raise ValueError(
                f"antennas: got {antennas}, but there are {self.antennas} channels in {self.label}"
            )
        if binary := next((dataset for dataset in datasets if dataset.zeros_and_ones), None):
            warnings.warn(
                f"{binary.label} holds only 0 and 1, as comparators give them; reading 0 as -1",
                stacklevel=2,
            )
        if not self.pipes and (cut := next((d for d in datasets if d.shortfall), None)):
            unchecked = ", so its checksum is not compared" if cut.sha512 and verify else ""
            warnings.warn(f"{cut.label} seems cut short: {cut.shortfall}{unchecked}", stacklevel=2)

    @cached_property
    def layout(self) -> Layout | None:
        """The frame's pilots and sizes, if it is pilots and then data. `waveform` serves any."""
        return None if self.waveform is None else layout_of(self.waveform)

    def __iter__(self) -> Iterator[np.ndarray]:
        return self._pieces(signs=True)

    def samples(self) -> Iterator[np.ndarray]:
        """Complex64 pieces (count, N), not scaled. Infinity, or a part past 7e11, becomes NaN."""
        return self._pieces(signs=False)

    def reread(self, **changes: Any) -> "Recording":
        """For the package's own use: the same files, with some arguments changed.

        It compares no checksums and gives no warnings. It is not resampled, even if this one is.
        Of pipes it holds the heads, as far as they have been read.
        """
        other = Recording.__new__(Recording)
        other._paths, other._arguments = self._paths, self._arguments | changes
        other.pipes, other._heads = None, self._heads
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            other._open(verify=False)
        return other

    def argument(self, name: str) -> Any:
        """For the package's own use: what it was opened with."""
        return self._arguments[name]

    def file_item(self, item: int) -> int:
        """For the package's own use: where an item lies in the files, as messages count."""
        return item

    def _pieces(self, signs: bool) -> Iterator[np.ndarray]:
        if not self.items:
            return
        step = max(_PIECE_SAMPLES // self.antennas, 1024)
        without_dc = DcRemover(self.antennas) if self.argument("remove_dc") else None
        as_signs = signs and not without_dc
        if self.pipes:
            groups = self._piped(self.pipes, step, as_signs, even=bool(without_dc))
        else:
            readers = [_read(track, step, self._verify, as_signs) for track in self._tracks]
            groups = zip(*readers, strict=True)  # strict also takes each to its checksum
        for pieces in groups:
            piece = pieces[0] if len(pieces) == 1 else np.hstack(pieces)
            if without_dc:
                piece = signs_of(without_dc(piece)) if signs else without_dc(piece)
            yield _swapped(piece) if self.argument("swap_iq") else piece

    def _piped(
        self, pipes: Pipes, step: int, signs: bool, even: bool
    ) -> Iterator[tuple[np.ndarray, ...]]:
        sizes, done = {dataset.name: dataset.item_bytes for dataset in self.datasets}, 0
        with contextlib.ExitStack() as cleanup:
            readers = [cleanup.enter_context(d.reader(False, signs)) for d in self.datasets]
            for count in pipes.counts(sizes, step, even):
                pieces = tuple(read(done, count) for read in readers)
                done += count
                self.items = max(self.items, done)
                yield pieces
        longer = [name for name, size in sizes.items() if pipes.received(name) > self.items * size]
        if longer and done == self.items and not (pipes.stopped or pipes.head_only):
            what = "is longer than another pipe" if sizes.keys() - longer else "ends within an item"
            warnings.warn(f"{pipes.label(longer[0])} {what}; the rest is left out", stacklevel=1)


def signs_of(piece: np.ndarray) -> np.ndarray:
    """A NaN stays a NaN."""
    signs = np.empty_like(piece)
    quantize_into(piece, signs)
    return signs


def _swapped(piece: np.ndarray) -> np.ndarray:
    swapped = np.empty_like(piece)
    swapped.real, swapped.imag = piece.imag, piece.real
    return swapped


def _read(track: list[Span], step: int, verify: bool, signs: bool) -> Iterator[np.ndarray]:
    for _, group in itertools.groupby(track, lambda span: id(span.dataset)):
        spans = list(group)
        with spans[0].dataset.reader(verify, signs) as read:
            for _, start, items in spans:
                for done in range(0, items, step):
                    yield read(start + done, min(step, items - done))
