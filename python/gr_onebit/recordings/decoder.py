"""From a recording to detected frames, or to packets."""

import contextlib
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from ..air.quantizer import are_levels
from ..monitor.frames import symbol_fit
from ..packets import BaseStation, Report
from ..receivers.diagnosis.watch import StreamWatch
from ..receivers.receiver import Receiver
from ..receivers.scanning import Break, Outcome
from ..receivers.turbo.prepared import is_turbo
from ..waveform import Waveform
from ..waveform.constellation import NAMES, as_constellation
from ..wording import counted
from .diagnosis import why_no_frames
from .reader import Recording

_WATCHED_FRAMES = 3
_HARMFUL_CYCLES = 0.05  # of phase rotation within one frame
_AS_GOOD = 0.02  # in the units of symbol_fit

Frame = TypeVar("Frame", Outcome, Report)


def decode(
    recording: Recording,
    waveform: Waveform,
    *,
    method: Any,
    bits: int | None,
    estimate_offsets: bool | None,
    svm_offsets: bool,
    threads: int,
    on_items: Callable[[int], Any],
    **receiving: Any,
) -> Iterator[Outcome]:
    """Each frame in turn. `receiving` is as for `Receiver`.

    Args:
        method: None is turbo, or svm if turbo cannot serve the waveform.
        estimate_offsets: None is True for turbo, and `svm_offsets` for the other methods.
        on_items: hears how many items were read.
    """
    _check_recording(recording, waveform.users, bits)
    if bits != 1 and method is not None and not is_turbo(method):
        raise ValueError(
            f"--bits: got {bits or 'full'}, but only turbo serves more than one bit; give "
            "--bits 1 to decode the signs alone, or --method turbo"
        )

    def receiver_for(method: Any, bits: int | None) -> tuple[Receiver, bool]:
        """And whether frequency offsets would go unnoticed."""
        turbo = is_turbo(method)
        removes = (turbo or svm_offsets) if estimate_offsets is None else estimate_offsets
        settings = receiving | {"estimate_offsets": removes}
        receiver = Receiver(waveform, recording.antennas, method, bits, **settings)
        return receiver, not (removes or turbo)

    try:
        receiver, unnoticed = receiver_for("turbo" if method is None else method, bits)
    except ValueError as error:
        if method is not None or not str(error).startswith("method: "):
            raise
        receiver, unnoticed = receiver_for("svm", 1)
        reason = str(error).removeprefix("method: ").removesuffix("; use svm")
        signs = "" if bits == 1 else ", on the signs alone"
        warnings.warn(f"decoding with svm{signs}: {reason}", stacklevel=1)
    watch = StreamWatch(waveform)
    outcomes = receiver.outcomes(_pieces(recording, receiver.bits, on_items), threads, watch)
    outcomes = _explained(outcomes, watch, recording, waveform)
    if not unnoticed:
        return outcomes
    return _watch_offsets(outcomes, Receiver(waveform, recording.antennas, "svm", refinements=0))


def decode_packets(
    recording: Recording,
    waveform: Waveform,
    *,
    bits: int | None,
    threads: int,
    false_alarm_rate: float,
    detections: bool,
    on_items: Callable[[int], Any],
) -> Iterator[Report]:
    """Each frame in turn, as `BaseStation` reports it. Bad settings fail at once."""
    _check_recording(recording, waveform.users, bits)
    station = BaseStation(
        waveform,
        recording.antennas,
        bits,
        threads,
        false_alarm_rate=false_alarm_rate,
        detections=detections,
        join=False,
    )
    reports = _reports(station, _pieces(recording, bits, on_items))
    return _explained(reports, station.watch, recording, waveform)


def _explained(
    frames: Iterator[Frame], watch: StreamWatch, recording: Recording, waveform: Waveform
) -> Iterator[Frame]:
    """The causes that `watch` finds are warnings; or if no frame is whole, part of the error."""
    causes: list[str] = []
    watch.tell, whole, dropped, reason = causes.append, 0, 0, ""
    for frame in frames:
        whole, dropped = whole + (not frame.reason), dropped + bool(frame.reason)
        reason = reason or frame.reason
        while whole and causes:
            warnings.warn(causes.pop(0), stacklevel=1)
        yield frame
    where = f"{recording.label}: no frame found in {recording.items:,} items"
    if not whole and not dropped:
        why = why_no_frames(recording, waveform, watch)
        raise ValueError(f"{where} of {recording.antennas} channels: {why}")
    if not whole:
        why = "; ".join(causes) or (
            f"{reason}. Neither their spacing nor another constellation explains it; is the frame "
            f"length {waveform.frame_samples}?"
        )
        raise ValueError(f"{where}: the {dropped} that began were dropped: {why}")
    for cause in causes:
        warnings.warn(cause, stacklevel=1)


def _reports(station: BaseStation, pieces: Iterable[np.ndarray | Break]) -> Iterator[Report]:
    with contextlib.closing(station):
        for piece in pieces:
            yield from (
                station.flush(piece.cause) if isinstance(piece, Break) else station.feed(piece)
            )
        yield from station.flush("the end of the recording", at_end=True)


def _check_recording(recording: Recording, users: int, bits: int | None) -> None:
    if users > recording.antennas:
        raise ValueError(
            f"{recording.label}: got {counted(recording.antennas, 'channel')}, "
            f"expected one for each antenna, and at least as many as the {users} users"
        )
    if recording.most_bits and (bits is None or bits > recording.most_bits):
        raise ValueError(
            f"--bits: got {bits or 'full'}, expected no more than the {recording.most_bits} that "
            f"{recording.label} holds"
        )


def _pieces(
    recording: Recording, bits: int | None, on_items: Callable[[int], Any]
) -> Iterator[np.ndarray | Break]:
    position, only_signs = 0, bits != 1 and not recording.most_bits
    for piece in recording if bits == 1 else recording.samples():
        only_signs = only_signs and are_levels(piece, 1)
        if position in recording.breaks:
            yield Break(recording.break_causes[position])
        yield piece
        position += len(piece)
        on_items(len(piece))
    if only_signs and position:
        warnings.warn(f"{recording.label} holds only signs: decode it with --bits 1", stacklevel=1)


def _watch_offsets(outcomes: Iterable[Outcome], probe: Receiver) -> Iterator[Outcome]:
    """Warns if the first frames show frequency offsets that would spoil the data unnoticed."""
    found: list[Any] = []
    for outcome in outcomes:
        if outcome.samples is not None and len(found) < _WATCHED_FRAMES:
            found.append(probe.receive(outcome.samples))
            if len(found) == _WATCHED_FRAMES and _is_mended(found, probe.waveform):
                offsets = np.array([each.frequency_offsets for each in found])
                _warn_if_harmful(offsets, probe.waveform.frame_samples)
        yield outcome


def _is_mended(found: list[Any], waveform: Waveform) -> bool:
    """Whether the symbols fit without their offsets. If not, the trouble is another."""
    rivals = [symbol_fit(found[:1], as_constellation(name)) for name in NAMES]
    return symbol_fit(found[:1], waveform.constellation) > max(rivals) - _AS_GOOD


def _warn_if_harmful(offsets: np.ndarray, frame_samples: int) -> None:
    """Offsets (frames, K) count only beyond their spread, since weak signals give noisy ones."""
    typical, spread = np.abs(np.median(offsets, axis=0)), np.ptp(offsets, axis=0)
    harmful = typical[(typical - spread) * frame_samples > _HARMFUL_CYCLES]
    if len(harmful):
        warnings.warn(
            f"users seem to have frequency offsets of up to {harmful.max():.1e} cycles a sample; "
            "--estimate-offsets removes them",
            stacklevel=1,
        )
