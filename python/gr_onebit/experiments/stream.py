"""A link's frames as one stream, for users whose frames do not keep step with each other."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..air.faults import Faults
from ..air.noise import add_noise, generator
from ..air.quantizer import quantize
from .link import Link
from .trials import frame_symbols, trials_with_gaps

_TAIL = 64  # items after the last user's last, for its echoes


def recorded(
    link: Link, seed: int, frames: Iterable[np.ndarray | None], gap: int
) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
    """The ADCs' levels (items, N) in pieces, and with some of them the next frame's indices.

    `frames` and `gap` are as for `trials_with_gaps`.
    """
    clocks = link._clocks(generator(seed, "clocks"))
    layout = link.sent_waveform.layout
    if layout.aligned and not clocks.in_use:
        for idle, trial in trials_with_gaps(link, seed, 0, frames, gap):
            yield idle, None
            yield trial.signs, trial.sent
        return
    fading, paths, data, noise, others = (
        generator(seed, f"{use} 0") for use in ("channel", "paths", "data", "noise", "interferers")
    )
    air = link._propagation(link._channels(fading), paths, clocks)
    interferers = link._interferers(air, others)
    faults = Faults(link.antennas, seed, link.thresholds, link.dead_antennas)
    period, time = layout.frame_samples + gap, 0
    waiting = np.zeros((0, layout.users), np.complex64)
    air.begin_frame(0, 0)

    def heard(symbols: np.ndarray, keep: int) -> Iterator[tuple[np.ndarray, None]]:
        """Whole periods while `keep` more items wait. Each but the first begins with a frame."""
        nonlocal waiting, time
        waiting = np.concatenate([waiting, symbols])
        while len(waiting) and (not keep or len(waiting) >= period + gap + keep):
            count = min(period if time else period + gap, len(waiting))
            if layout.aligned and time:
                air.begin_frame((time - gap) // period, time)
            samples = add_noise(interferers(air(waiting, time, count)), link.snr_db, noise)
            if not time:
                faults.measure(samples)  # so that the thresholds have settled
            waiting, time = waiting[count:], time + count
            yield quantize(faults(samples), link.bits), None

    nothing = np.zeros((0, link.antennas), np.complex64)
    for given in frames:
        sent, symbols = frame_symbols(link, given, data)
        yield nothing, sent
        yield from heard(clocks(np.pad(symbols, ((gap, 0), (0, 0)))), air.lookahead + 1)
    yield from heard(np.pad(clocks.finish(), ((0, _TAIL), (0, 0))), 0)
