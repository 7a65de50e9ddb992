"""From a recording to detected frames, or to packets."""

import contextlib
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..air.quantizer import are_levels
from ..packets import BaseStation, Report
from ..receivers.receiver import Receiver
from ..receivers.scanning import Break, Outcome
from ..receivers.turbo.prepared import is_turbo
from ..waveform import Waveform
from .reader import Recording

_WATCHED_FRAMES = 3
_HARMFUL_CYCLES = 0.05  # of phase rotation within one frame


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
        receiver, watch = receiver_for("turbo" if method is None else method, bits)
    except ValueError as error:
        if method is not None or not str(error).startswith("method: "):
            raise
        receiver, watch = receiver_for("svm", 1)
        reason = str(error).removeprefix("method: ").removesuffix("; use svm")
        signs = "" if bits == 1 else ", on the signs alone"
        warnings.warn(f"decoding with svm{signs}: {reason}", stacklevel=1)
    outcomes = receiver.outcomes(_pieces(recording, receiver.bits, on_items), threads)
    if not watch:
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
    return _reports(station, _pieces(recording, bits, on_items))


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
            f"{recording.label}: got {recording.antennas} channel(s), expected one for each "
            f"antenna, and at least as many as the {users} users"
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
    offsets: list[Any] = []
    for outcome in outcomes:
        if outcome.samples is not None and len(offsets) < _WATCHED_FRAMES:
            offsets.append(probe.receive(outcome.samples).frequency_offsets)
            if len(offsets) == _WATCHED_FRAMES:
                _warn_if_harmful(np.array(offsets), probe.waveform.frame_samples)
        yield outcome


def _warn_if_harmful(offsets: np.ndarray, frame_samples: int) -> None:
    """Offsets (frames, K) count only beyond their spread, since weak signals give noisy ones."""
    typical, spread = np.abs(np.median(offsets, axis=0)), np.ptp(offsets, axis=0)
    harmful = typical[(typical - spread) * frame_samples > _HARMFUL_CYCLES]
    if len(harmful):
        warnings.warn(
            f"users seem to have frequency offsets of up to {harmful.max():.1e} cycles an item; "
            "--estimate-offsets removes them",
            stacklevel=1,
        )
