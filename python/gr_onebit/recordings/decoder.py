"""From a recording to detected frames."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import checks, ofdm
from ..flat.api import receive
from ..link.covariance import as_covariance
from ..link.detection import Detection
from ..link.quantizer import holds_nan
from ..sync.finder import Found, FrameFinder
from .layout import Layout
from .reader import Recording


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
    """Each frame in turn. `receiving` goes to `receive`; `on_items` hears how many were read."""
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
    receiver = _receiver(layout, recording.antennas, receiving)
    receiver(
        np.ones((layout.frame_length, recording.antennas), np.complex64)
    )  # bad options fail now

    def decoded(frames: list[Found]) -> list[Decoded]:
        return [_decoded(frame, receiver) for frame in frames]

    with ThreadPoolExecutor(checks.whole_number("threads", threads, 1, 256)) as pool:
        queue: deque[Future[list[Decoded]]] = deque()
        try:
            for frames in _found(recording, finder, on_items):
                queue.append(pool.submit(decoded, frames))
                if len(queue) > threads:
                    yield from queue.popleft().result()
            while queue:
                yield from queue.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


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
    layout: Layout, antennas: int, options: dict[str, Any]
) -> Callable[[np.ndarray], Detection]:
    common = {"pilots": layout.pilots, "constellation": layout.constellation}
    grid, covariance = layout.grid, options.pop("covariance")
    if grid is None:
        covariance = as_covariance(covariance, antennas, layout.pilots.shape[1])
        return partial(receive, covariance=covariance, **common, **options)
    if options.pop("estimate_offsets") or covariance is not None:
        raise ValueError("--estimate-offsets and --covariance are for flat fading; this is OFDM")
    common |= {"taps": layout.taps, "occupied_carriers": grid.bins}
    return lambda frame: ofdm.receive(grid.remove_prefix(frame), **common, **options)


def _decoded(frame: Found, receiver: Callable[[np.ndarray], Detection]) -> Decoded:
    if frame.samples is None:
        return Decoded(frame.start, None, frame.reason)
    if holds_nan(frame.samples):
        return Decoded(frame.start, None, "it holds NaN")
    return Decoded(frame.start, receiver(frame.samples))
