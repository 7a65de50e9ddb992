"""From a recording to detected frames."""

import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import checks, ofdm
from ..air.quantizer import holds_nan
from ..receivers.detection import Detection
from ..receivers.flat.api import receive
from ..receivers.flat.prepared import PreparedReceiver
from ..receivers.ofdm.methods import find_receiver
from ..sync.finder import Found, FrameFinder
from .layout import Layout
from .reader import Recording

_WATCHED_FRAMES, _HARMFUL_CYCLES = 3, 0.05


class Decoded(NamedTuple):
    """A frame's first item, and its data; or None for those, and why."""

    start: int
    data: Detection | None
    reason: str = ""


def decode(
    recording: Recording,
    layout: Layout,
    *,
    false_alarm_rate: float,
    threads: int,
    on_items: Callable[[int], Any],
    **receiving: Any,
) -> Iterator[Decoded]:
    """Each frame in turn. `receiving` is as for `receive`; `on_items` hears how many were read."""
    users, cp_length = layout.pilots.shape[1], layout.grid.prefix if layout.grid else None
    if users > recording.antennas:
        raise ValueError(
            f"{recording.label}: got {recording.antennas} channel(s), expected one for each "
            f"antenna, and at least as many as the {users} users"
        )
    finder = FrameFinder(
        recording.antennas,
        layout.pilots,
        layout.frame_length,
        cp_length,
        layout.taps,
        false_alarm_rate,
    )
    receiver = _receiver(layout, recording.antennas, **receiving)

    watch = _OffsetWatch(layout, wanted=not (layout.grid or receiving["estimate_offsets"]))

    def decoded(frames: list[Found]) -> list[Decoded]:
        return [_decoded(frame, receiver) for frame in frames]

    with ThreadPoolExecutor(checks.whole_number("threads", threads, 1, 256)) as pool:
        queue: deque[Future[list[Decoded]]] = deque()
        try:
            for frames in _found(recording, finder, on_items):
                watch.look_at(frames)
                queue.append(pool.submit(decoded, frames))
                if len(queue) > threads:
                    yield from queue.popleft().result()
            while queue:
                yield from queue.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


class _OffsetWatch:
    """Warns if the first frames show frequency offsets that would spoil the data unnoticed."""

    def __init__(self, layout: Layout, wanted: bool) -> None:
        self._layout, self._left = layout, _WATCHED_FRAMES if wanted else 0
        self._offsets: list[np.ndarray | None] = []

    def look_at(self, frames: list[Found]) -> None:
        layout = self._layout
        for frame in frames:
            if not self._left or frame.samples is None or holds_nan(frame.samples):
                continue
            found = receive(
                frame.samples,
                layout.pilots,
                layout.constellation,
                refinements=0,
                estimate_offsets=True,
            )
            self._offsets.append(found.frequency_offsets)
            self._left -= 1
            largest = 0 if self._left else np.abs(np.median(self._offsets, axis=0)).max()
            if largest * layout.frame_length > _HARMFUL_CYCLES:
                warnings.warn(
                    f"users seem to have frequency offsets of up to {largest:.1e} cycles a symbol; "
                    "--estimate-offsets removes them",
                    stacklevel=1,
                )


def _found(
    recording: Recording, finder: FrameFinder, on_items: Callable[[int], Any]
) -> Iterator[list[Found]]:
    position = 0
    for piece in recording:
        if position in recording.breaks:
            yield finder.flush("lost samples (core:global_index)")
        yield finder.feed(piece)
        position += len(piece)
        on_items(len(piece))
    yield finder.flush("the end of the recording")


def _receiver(
    layout: Layout,
    antennas: int,
    method: Any,
    refinements: int,
    covariance: Any,
    estimate_offsets: bool,
) -> Callable[[np.ndarray], Detection]:
    """Bad settings fail here, not at the first frame."""
    pilots, constellation, grid = layout.pilots, layout.constellation, layout.grid
    checks.refinements(refinements)
    if grid is None:
        flat = PreparedReceiver(
            antennas, pilots, constellation, method, covariance, None, None, estimate_offsets
        )
        return partial(flat, snr_db=None, refinements=refinements)
    if estimate_offsets or covariance is not None:
        raise ValueError("--estimate-offsets and --covariance are for flat fading; this is OFDM")
    find_receiver(method)
    options = {"method": method, "refinements": refinements, "occupied_carriers": grid.bins}
    return lambda frame: ofdm.receive(
        grid.remove_prefix(frame), pilots, layout.taps, constellation, **options
    )


def _decoded(frame: Found, receiver: Callable[[np.ndarray], Detection]) -> Decoded:
    if frame.samples is None:
        return Decoded(frame.start, None, frame.reason)
    if holds_nan(frame.samples):
        return Decoded(frame.start, None, "it holds NaN")
    return Decoded(frame.start, receiver(frame.samples))
