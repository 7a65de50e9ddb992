"""Gives a monitor the recording's own samples to diagnose, and the other ways to read its file."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..monitor import Monitor
from ..monitor.hypotheses import Hypothesis
from ..monitor.stretch import MOST_ANTENNAS, Stretch, stretch_items
from ..receivers.settings import Settings
from .containers import Archive, Folder
from .dataset import PACKED, Dataset
from .inspection import items_of
from .pipes import Pipes
from .reader import Recording
from .resampled import Resampled
from .source import Source, planes

PATIENCE_SAMPLES = 1 << 22  # without a signal, before the file is suspected of being misread
# The types of one line give the same signs, or their negatives, so their values must decide.
_DATATYPES = (
    ("cf32_le", "ci32_le", "cu32_le"),
    ("ci16_le", "cu16_le"),
    ("ci8", "cu8"),
    ("cf64_le",),
    ("cf32_be", "ci32_be", "cu32_be"),
    ("ci16_be", "cu16_be"),
    ("cf64_be",),
    (PACKED,),
)
_USUAL_COUNTS = (1, 2, 4, 8, 16, 32, 64, 128, 256)
_MOST_SAMPLES, _MOST_RATIO = 1 << 22, 4  # that are held; and over the items of a stretch
_PROBES, _PROBE_SAMPLES, _PROBED_SAMPLES = 48, 2048, 1 << 25


def watch(monitor: Monitor, recording: Recording, settings: Settings, start: int = 0) -> None:
    """For a monitor that is to hear the recording from its item `start` on."""
    own = recording.datasets[0]
    uses_values = settings.bits != 1 or isinstance(recording, Resampled)
    uses_values |= recording.argument("remove_dc")
    monitor.read_from(
        lambda first, heard: _stretch(recording, settings, start + first, heard),
        PATIENCE_SAMPLES // recording.antennas,
        suspect=uses_values and _is_raw(own) and _likeliest(own).datatype != own.datatype,
    )


def _stretch(recording: Recording, settings: Settings, first: int, heard: bool) -> Stretch | None:
    """From item `first` if a signal was `heard` there, and else from where the file is loud.

    None if that lies beyond what is kept of a pipe.
    """
    capture, rate, ratio, tune = recording, recording.sample_rate, 1.0, 0.0
    if isinstance(recording, Resampled):
        capture, rate, ratio, tune = recording.as_captured()
    capture = capture.reread() if capture.pipes else capture
    lead = round(settings.waveform.frame_samples * ratio)
    first = recording.file_item(first) if heard else max(_loudest(capture.datasets[0]) - lead, 0)
    if (
        recording.pipes
        and first
        and first + 3 * lead > capture.items < recording.file_item(recording.items)
    ):
        return None
    items = int(_MOST_RATIO * ratio * stretch_items(settings.waveform))
    antennas = min(MOST_ANTENNAS, max(_MOST_SAMPLES // items, 8))
    pieces = (piece[:, :antennas] for piece in capture.samples())
    samples = _finite(items_of(pieces, first, min(items, _MOST_SAMPLES // antennas)))
    return Stretch(
        lambda count: samples[:count],
        settings.waveform,
        first,
        ratio,
        tune,
        rate,
        settings.bits,
        recorded=True,
        swapped=capture.argument("swap_iq"),
        forms=functools.partial(_forms, capture, heard),
    )


def _forms(
    capture: Recording, heard: bool, given: Stretch, signedness: bool
) -> Iterator[Hypothesis]:
    planar = capture.argument("planar")
    files = (capture.reread(planar=False) if planar else capture).datasets[:MOST_ANTENNAS]
    if not _is_raw(files[0]):
        return
    own, lead = files[0], round(given.waveform.frame_samples * given.ratio)
    likeliest = functools.cache(lambda name: _likeliest(_as(own, name, own.channels)))
    loudest = functools.cache(lambda name: _loudest(likeliest(name)) * likeliest(name).item_bytes)
    oversampled = _is_oversampled(np.ascontiguousarray(given.source(4 * lead + _PROBE_SAMPLES)))
    forms = [(own.datatype, own.channels, planar)]
    if not signedness:
        others = [line[0] for line in _DATATYPES if own.datatype not in line]
        forms = [(name, own.channels, planar) for name in others]
        if len(files) == 1:
            forms += [(own.datatype, own.channels, not planar)]
            forms += [(own.datatype, count, planar) for count in (*_USUAL_COUNTS, *range(1, 65))]
            forms += [(name, count, planar) for name in others for count in _USUAL_COUNTS]
    for name, channels, in_planes in dict.fromkeys(forms):
        with contextlib.suppress(ValueError):  # the file cannot have this form
            datatype = likeliest(name).datatype
            same = (datatype, channels, in_planes) == (own.datatype, own.channels, planar)
            if same or channels * len(files) < given.waveform.users:
                continue
            datasets = [_as(each, datatype, channels) for each in files]
            if in_planes:
                datasets = [one.dataset for each in datasets for one in planes(Source(each))]
            far = given.first * capture.antennas > _PROBED_SAMPLES // 2
            if heard and in_planes == planar and (far or name == own.datatype):
                first = given.first * capture.datasets[0].item_bytes // datasets[0].item_bytes
            elif in_planes:
                first = max(_loudest(datasets[0]) - lead, 0)
            else:
                first = max(loudest(name) // datasets[0].item_bytes - lead, 0)
            source = functools.partial(_samples, capture, datasets[:MOST_ANTENNAS], first)
            # Several items of an oversampled signal would pass for one item of more antennas.
            if not (oversampled and datasets[0].item_bytes >= 2 * own.item_bytes):
                words = _words(own, planar, datatype, channels, in_planes, len(files))
                yield Hypothesis(*words, replace(given, source=source, first=first), "", signedness)


def _words(
    own: Dataset, planar: bool, datatype: str, channels: int, in_planes: bool, files: int
) -> tuple[str, str]:
    """The cause and the flags."""
    if in_planes != planar:
        order = "stored one after another" if in_planes else "interleaved"
        return f"the antennas are {order}", f"With{'out' * planar} --planar"
    wrong = ["channel count"] * (channels != own.channels)
    if datatype != own.datatype:
        signedness = datatype.replace("u", "i") == own.datatype.replace("u", "i")
        byte_order = datatype[:-2] == own.datatype[:-2] and "_" in datatype
        wrong.insert(0, "datatype" + "'s signedness" * signedness + "'s byte order" * byte_order)
    flags = f"--datatype {datatype}" + f" --antennas {channels}" * (files == 1)
    cause = f"the {' and the '.join(wrong)} {'are' if wrong[1:] else 'is'} wrong"
    return cause, f"When {own.label} is read as a raw file with {flags}"


def _is_raw(dataset: Dataset) -> bool:
    """False for arrays and text, which state their own form."""
    return type(dataset.folder) in (Folder, Archive, Pipes)


def _as(own: Dataset, datatype: str, channels: int) -> Dataset:
    """With `bits`, a dataset spares the search for comparators' ones, which is long among zeros."""
    bits = None if own.zeros_and_ones and datatype != PACKED else own.bits or 1
    return replace(own, datatype=datatype, channels=channels, bits=bits)


def _likeliest(own: Dataset) -> Dataset:
    """Among the types of its size: floats that are numbers, or else the smallest integers."""
    line = next((line for line in _DATATYPES if own.datatype in line), ())
    if len(line) < 2 or own.zeros_and_ones or not own.items:
        return own

    def size(dataset: Dataset) -> float:
        parts = np.abs(_read(dataset, 0, _PROBE_SAMPLES).view(np.float32))
        if "f" in dataset.datatype:
            return 0 if np.isnan(parts).mean() < 0.1 else np.inf
        return float(parts.mean(dtype=float))

    return min((_as(own, name, own.channels) for name in (own.datatype, *line)), key=size)


def _loudest(dataset: Dataset) -> int:
    """The first of a few places, near the file's start, that varies nearly as much as any."""
    items = max(_PROBE_SAMPLES // dataset.channels, 64)
    end = min(dataset.items, _PROBED_SAMPLES // dataset.channels) - items
    places = range(0, end, max(end // _PROBES, items))
    with dataset.reader(verify=False, signs=False) as read, np.errstate(all="ignore"):
        spreads = np.array([_finite(read(at, items)).std(axis=0).mean() for at in places])
    return places[int(np.argmax(spreads >= 0.8 * spreads.max()))] if places else 0


def _is_oversampled(samples: np.ndarray) -> bool:
    """Whether each item is much like the last. Other antennas' signs are as often opposite."""
    parts = np.sign(samples.view(np.float32))
    if len(parts) < 2:
        return False
    parts -= parts.mean(axis=0)
    alike = np.mean(parts[1:] * parts[:-1], axis=0)
    return bool(alike.mean() > 0.1 and alike.std() < 0.7 * alike.mean())


def _samples(capture: Recording, datasets: list[Dataset], first: int, count: int) -> np.ndarray:
    count = min(count, min(each.items for each in datasets) - first)
    samples = _finite(
        np.hstack([_read(each, first, count)[:, :MOST_ANTENNAS] for each in datasets])
    )
    if capture.argument("remove_dc"):
        samples -= samples.mean(axis=0)
    return samples.conj() if capture.argument("swap_iq") else samples


def _read(dataset: Dataset, first: int, count: int) -> np.ndarray:
    if (count := min(count, dataset.items - first, _MOST_SAMPLES // dataset.channels)) < 1:
        raise ValueError("it ends before that item")
    with dataset.reader(verify=False, signs=False) as read, np.errstate(all="ignore"):
        return read(first, count)


def _finite(samples: np.ndarray) -> np.ndarray:
    parts = np.ascontiguousarray(samples).view(np.float32)
    return np.where(np.isnan(parts), np.float32(0), parts).view(np.complex64)
