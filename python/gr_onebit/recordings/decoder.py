"""From a recording to detected frames."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..receivers.receiver import Receiver
from ..receivers.scanning import Break, Outcome
from ..waveform import Waveform
from .reader import Recording

_WATCHED_FRAMES = 3
_HARMFUL_CYCLES = 0.05  # of phase rotation within one frame


def decode(
    recording: Recording,
    waveform: Waveform,
    *,
    estimate_offsets: bool,
    threads: int,
    on_items: Callable[[int], Any],
    **receiving: Any,
) -> Iterator[Outcome]:
    """Each frame in turn. `receiving` is as for `Receiver`; `on_items` hears how many were read."""
    if waveform.users > recording.antennas:
        raise ValueError(
            f"{recording.label}: got {recording.antennas} channel(s), expected one for each "
            f"antenna, and at least as many as the {waveform.users} users"
        )
    antennas = recording.antennas
    receiver = Receiver(waveform, antennas, estimate_offsets=estimate_offsets, **receiving)
    outcomes = receiver.outcomes(_pieces(recording, on_items), threads)
    if estimate_offsets:
        return outcomes
    return _watch_offsets(outcomes, Receiver(waveform, antennas, refinements=0))


def _pieces(recording: Recording, on_items: Callable[[int], Any]) -> Iterator[np.ndarray | Break]:
    position = 0
    for piece in recording:
        if position in recording.breaks:
            yield Break("lost samples (core:global_index)")
        yield piece
        position += len(piece)
        on_items(len(piece))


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
