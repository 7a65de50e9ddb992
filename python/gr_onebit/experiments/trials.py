"""Sending frames over a link, one at a time."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..air.faults import Faults
from ..air.noise import add_noise, complex_normal, generator, noise_power
from ..air.quantizer import BEST_STEPS, quantize, resolutions
from .coded import random_packets

if TYPE_CHECKING:
    from .link import Link

SILENT = 255  # a user with this index all through a frame sends nothing, not even pilots


class Trial(NamedTuple):
    """One frame: the signs received (items, N), the indices sent, and the channel (L, N, K).

    With more than one bit, `signs` holds the ADCs' levels; at full resolution, the samples.
    `sent` is (data length, K); for a link that was given `subcarriers` and no waveform, it is
    (data symbols, occupied carriers, K).
    """

    signs: np.ndarray
    sent: np.ndarray
    channel: np.ndarray
    covariance: np.ndarray | None


def trials_with_gaps(
    link: "Link",
    seed: int,
    first: int,
    frames: Iterable[np.ndarray | None],
    gap: int,
    steady: bool = True,
    purpose: str = "",
) -> Iterator[tuple[np.ndarray, Trial]]:
    """A trial for each of `frames`, after what the ADCs make of `gap` items of noise.

    A frame is None for random data, or uint8 indices (data length, K), in which a user may be
    `SILENT`. Interferers that are not `steady` are drawn anew for each frame. Each `purpose` has
    its own channels, data and noise, under the same seed.
    """
    fading, paths, data, noise, others, crystals = (
        generator(seed, f"{purpose}{use} {first}")
        for use in ("channel", "paths", "data", "noise", "interferers", "clocks")
    )
    gap_noise, gap_amplitude = generator(seed, "gaps"), np.float32(noise_power(link.snr_db) ** 0.5)
    clocks = link._clocks(crystals)
    air = link._propagation(link._channels(fading), paths, clocks)
    interferers = link._interferers(air, others)
    faults = Faults(link.antennas, seed, link.thresholds, link.dead_antennas)
    for frame, given in enumerate(frames, first):
        if air.model.covariance is not None and frame > first:
            air.model = link._channels(fading)
        if clocks.in_use and frame > first:
            clocks = link._clocks(crystals)
        if not steady and frame > first:
            interferers = link._interferers(air, others)
        channel = air.begin_frame(frame, 0)
        sent, symbols = frame_symbols(link, given, data)
        idle = interferers(gap_amplitude * complex_normal(gap_noise, (gap, link.antennas)))
        samples = interferers(air(clocks.alone(symbols), 0, len(symbols)))
        samples = add_noise(samples, link.snr_db, noise)
        if frame == first:
            faults.measure(samples)  # so that the thresholds have settled
        samples = faults(samples)
        if gap:
            idle = quantize(faults(idle, measure=False), link.bits, _steps(samples, link.bits))
        yield idle, Trial(quantize(samples, link.bits), sent, channel, air.model.covariance)


def frame_symbols(
    link: "Link", given: np.ndarray | None, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The indices, which are drawn unless they are given, and the frame (items, K) as sent."""
    layout, points = link.sent_waveform.layout, link.sent_waveform.constellation.points
    if given is not None:
        sent = given
    elif link.code is None:
        sent = rng.integers(len(points), size=link._sent_shape(), dtype=np.uint8)
    else:
        sent = random_packets(link.sent_waveform, link.code, rng).reshape(link._sent_shape())
    symbols = layout.modulate(points.take(sent, mode="clip").reshape(-1, layout.users))
    return sent, symbols if given is None else symbols * ~silent_users(given)


def silent_users(indices: np.ndarray) -> np.ndarray:
    """Indices (..., data length, K) to booleans (..., K)."""
    return np.all(indices == SILENT, axis=-2)


def _steps(frame: np.ndarray, bits: Any) -> np.ndarray | None:
    """Those that the gain control sets for this frame."""
    if bits is None or bits == 1:
        return None
    deviations = np.sqrt(np.mean(np.abs(frame) ** 2, axis=0) / 2)
    for own, antennas in resolutions(bits, len(deviations)):
        deviations[antennas] *= BEST_STEPS[own or 1]
    return deviations + 1e-20
