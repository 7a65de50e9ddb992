"""The antennas' health, from the signs of one frame.

Antennas that hear the same users are correlated with each other. One that is not hears only noise;
or it is late or has I and Q swapped, and is correlated again once that is undone.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _kernel
from ..waveform.layout import Layout

CONSTANT, BIASED, NOISE, SHIFTED, SWAPPED = "constant", "biased", "noise", "shifted", "swapped"

_FEWEST_ITEMS = 32  # to tell a constant from chance
_HEAVY_BIAS = 0.7  # the mean of the signs, for a threshold at the input's RMS
_HEARS_THE_PILOTS = 1.7  # of `_pilot_fit`; noise passes it about once in 1,000 frames
_FIT_BY_CHANCE = 0.3  # two values of `_pilot_fit` that differ by less count as equal
_UNLIKELY_FADE = 3e-3
_LAG_BY_CHANCE = 3e-4
_FADE_MARGIN = 2  # a measured correlation scatters, so a shallower fade can look silent too
_LEAST_NOISE = 0.02  # of the power; one frame's signs cannot measure less
_MOST_COMPARED, _MOST_ITEMS = 64, 1024
_CERTAIN = 1e-12


class Fault(NamedTuple):
    """What is wrong with one antenna.

    Attributes:
        kind: CONSTANT (in I or Q), BIASED, NOISE, SHIFTED or SWAPPED (I and Q).
        lag: for SHIFTED, how many items late it is.
        chance: how often a healthy antenna would look like this in a frame.
    """

    antenna: int
    kind: str
    lag: int = 0
    chance: float = _CERTAIN


class Health(NamedTuple):
    """A frame's faults; and the items that a driver seems to have filled with zeros, if any."""

    faults: list[Fault]
    zeros: range


_HEALTHY = Health([], range(0))


def examine(frame: np.ndarray, layout: Layout) -> Health:
    """Look at a frame (items, N) of complex64 that begins as `layout` does."""
    antennas, chance, weak, most_bias, run, start, minus_items = _kernel.survey(frame, False)
    if not weak and most_bias <= _HEAVY_BIAS and run < 2:
        return _HEALTHY
    faults: dict[int, Fault] = {}
    if most_bias > _HEAVY_BIAS and len(frame) >= _FEWEST_ITEMS:
        faults = {fault.antenna: fault for fault in _biased(frame, antennas[:, :2], layout)}
    if weak:
        weak_ones = [n for n in np.flatnonzero(antennas[:, 3]).tolist() if n not in faults]
        moved = _moved(weak_ones, antennas, chance)
        silent = [n for n in weak_ones if n not in moved and antennas[n, 2] <= chance]
        faults |= _only_noise(silent, frame, set(faults) | set(moved), layout)
        faults |= _by_the_pilots(moved, frame, layout, faults)
    # A real signal is as often negative on all antennas as positive on all.
    live = frame.shape[1] - len(faults)
    filled = (
        run >= max(2, math.ceil(64 / max(live, 1) ** 2), 24 // max(live, 1))
        and minus_items < run / 4
    )
    zeros = range(start, start + run) if filled and _varies(frame, run) else range(0)
    return Health(sorted(faults.values()), zeros)


def _varies(frame: np.ndarray, run: int) -> bool:
    """False if the other items repeat as well, as those of unwhitened data do at high SNR."""
    signs = frame.view(np.float32) < 0
    repeats = np.all(signs[1:] == signs[:-1], axis=1) & signs[1:].any(axis=1)
    return bool(repeats.mean() ** (run - 1) * len(frame) < 1e-6)


def _biased(frame: np.ndarray, means: np.ndarray, layout: Layout) -> list[Fault]:
    """Data that repeat have a mean too, so the pilots must show the same."""
    marks = layout.marks()
    pilots = np.concatenate([frame[mark.start :][: len(mark.samples)] for mark in marks] or [frame])
    in_pilots = np.where(pilots.view(np.float32) < 0, -1, 1).mean(axis=0).reshape(-1, 2)
    sent = np.concatenate([mark.samples.ravel() for mark in marks] or [np.zeros(1)])
    if abs(sent.mean()) ** 2 > 0.2 * np.mean(np.abs(sent) ** 2):
        return []
    constant = (np.abs(means) == 1).any(axis=1)
    heavy = ((np.abs(means) > _HEAVY_BIAS) & (in_pilots * np.sign(means) > 0.55)).any(axis=1)
    # Where most antennas have a mean, only one that never changes is beyond suspicion of the data.
    if (
        np.median(np.abs(means - in_pilots).max(axis=1)) > 3 / math.sqrt(len(pilots))
        or len(pilots) < 8
    ):
        heavy = constant = constant & (len(pilots) >= 16)
    return [
        Fault(int(n), CONSTANT) if constant[n] else Fault(int(n), BIASED, chance=1e-3)
        for n in np.flatnonzero(heavy)
    ]


def _moved(weak: list[int], antennas: np.ndarray, chance: float) -> dict[int, Fault]:
    """Those that are well correlated at another lag, or with I and Q swapped."""
    correlation, best, lag, swapped = antennas[:, 2:].T
    least = max(2 * chance, 0.15 * np.quantile(correlation, 0.75))
    moved = [n for n in weak if best[n] > max(least, 4 * correlation[n])]

    def fault(n: int) -> Fault:
        if swapped[n]:
            return Fault(n, SWAPPED)
        # Of so many lags, one may stand out a little by chance; but not the same on two antennas.
        clear = best[n] > 4 * chance or np.count_nonzero(lag[moved] == lag[n]) > 1
        return Fault(n, SHIFTED, int(lag[n]), _CERTAIN if clear else _LAG_BY_CHANCE)

    return {n: fault(n) for n in moved}


def _only_noise(
    weak: list[int], frame: np.ndarray, broken: set[int], layout: Layout
) -> dict[int, Fault]:
    """Those that no other antenna is correlated with, unless fading could explain it."""
    from scipy.special import bdtrc, gammainc

    others = sorted(set(range(frame.shape[1])) - broken - set(weak))[:_MOST_COMPARED]
    if not weak or len(others) < 7:
        return {}
    signs = _kernel.quantize(frame[:_MOST_ITEMS].take(others + weak, axis=1))[0]
    signs -= signs.mean(axis=0)
    products = signs[:, : len(others)].conj().T @ signs / (2 * math.sqrt(len(signs)))
    np.fill_diagonal(products, 0)
    strengths, among = np.mean(np.abs(products) ** 2, axis=0), products[:, : len(others)]
    chance = 1 + 4 / math.sqrt(len(others)) + 3 / len(others)
    silent = [n for n, own in zip(weak, strengths[len(others) :], strict=True) if own <= chance]
    silent = [n for n in silent if _pilot_fit(layout, frame, [n]) < _HEARS_THE_PILOTS]
    typical = strengths.mean() - 1
    if not silent or typical < 5 * (chance - 1):
        return {}
    # An antenna's power is gamma-distributed, with a shape that counts the strong paths.
    paths = np.vdot(among, among).real ** 3 / max(np.vdot(among, among @ among).real ** 2, 1e-9)
    shape = min(max(0.8 * paths, 1), layout.users * min(layout.taps, 2))
    # Signs do not show an antenna's level, so to look silent it must fade to below its own noise.
    depth = _noise_share(among / math.sqrt(len(signs)), paths) * (chance - 1) / typical
    one_fades = gammainc(shape, shape * _FADE_MARGIN * depth)
    all_fade = float(bdtrc(len(silent) - 1, frame.shape[1], one_fades))
    return {n: Fault(n, NOISE, chance=all_fade) for n in silent if all_fade < _UNLIKELY_FADE}


def _noise_share(correlations: np.ndarray, paths: float) -> float:
    """Of the power before the ADCs, from the signs' correlations (N, N) by the arcsine law."""
    inputs = np.sin(np.pi / 2 * correlations.real) + 1j * np.sin(np.pi / 2 * correlations.imag)
    weakest = np.linalg.eigvalsh(inputs)[: max(len(inputs) - math.ceil(paths), len(inputs) // 2)]
    return max(1 + float(weakest.mean()), _LEAST_NOISE)


def _by_the_pilots(
    moved: dict[int, Fault], frame: np.ndarray, layout: Layout, broken: dict[int, Fault]
) -> dict[int, Fault]:
    """The pilots have the last word on which antennas are out of place."""
    if not moved or not layout.marks():
        return moved
    fit = partial(_pilot_fit, layout)
    ways = [(fault.kind, fault.lag) for fault in moved.values()]
    kind, lag = max(sorted(set(ways)), key=ways.count)
    group = [n for n, fault in moved.items() if (fault.kind, fault.lag) == (kind, lag)]
    rest = sorted(set(range(frame.shape[1])) - set(moved) - set(broken))
    if (
        rest
        and 8 * len(group) > frame.shape[1]
        and fit(frame, group) > 2 * max(fit(frame, rest), 0)
    ):
        moved = {
            n: fault._replace(lag=fault.lag - lag) if fault.kind == SHIFTED else fault
            for n, fault in moved.items()
            if n not in group
        } | {n: Fault(n, kind, -lag) for n in rest}
    mended = corrected(frame, list(moved.values()), layout)
    if layout.taps == 1:
        # Data that repeat are correlated at many lags, and BPSK also with I and Q swapped.
        return {
            n: fault
            for n, fault in moved.items()
            if fit(frame, [n]) < _HEARS_THE_PILOTS
            and (fault.kind != SWAPPED or fit(frame, [n]) < fit(mended, [n]) + _FIT_BY_CHANCE)
        }
    # With echoes, an antenna may just hear other paths. That does no harm while they fit the taps.
    return {
        n: fault._replace(chance=1e-5 if fault.kind == SHIFTED else _CERTAIN)
        for n, fault in moved.items()
        if fit(mended, [n]) > 1.5 * max(fit(frame, [n]), 0.5)
    }


def _pilot_fit(layout: Layout, frame: np.ndarray, antennas: list[int]) -> float:
    """The energy that the first pilots explain at these antennas, in units of chance's, less 1."""
    if not (marks := layout.marks()):
        return 0.0
    window = frame[marks[0].start :][: len(marks[0].samples) + layout.taps - 1, antennas]
    basis = np.linalg.qr(marks[0].samples)[0].T
    return float(_kernel.correlate(window, basis).mean() / (2 * len(antennas) * len(basis)) - 1)


def corrected(frame: np.ndarray, faults: list[Fault], layout: Layout) -> np.ndarray:
    """A copy with these antennas aligned, and their I and Q put back."""
    frame, size = frame.copy(), layout.subcarriers
    for antenna, kind, lag, _ in faults:
        own = frame[:, antenna].copy()
        if kind == SWAPPED:
            frame[:, antenna] = own.imag + 1j * own.real
        elif kind == SHIFTED:
            # What lies beyond the frame is missing. An OFDM symbol is cyclic, so it has a copy.
            times = np.arange(len(own)) + lag
            times += size * ((times < 0).astype(int) - (times >= len(own)))
            frame[:, antenna] = own[times.clip(0, len(own) - 1)]
    return frame
