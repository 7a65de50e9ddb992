"""Why the pilots do not appear: each likely cause is undone, to see whether they then do."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import _kernel
from ..sync.marks import Marks
from ..waveform import loose
from ..waveform.flat import FlatLayout
from ..waveform.layout import Layout
from ..waveform.pilots import make_pilots
from ..waveform.pulsed import ROLLOFF, PulsedLayout, with_pulses
from ..wording import counted
from .onset import are_correlated, first_signal

MOST_ANTENNAS = 32  # that are looked at
# Evidence is −log10 of a chance. Some hundred causes are tried at some thousand items each.
ONE_PEAK, _TWO_PEAKS = 12, 7.5
DEAD = 1  # the evidence of a dead input, which any other finding outweighs
_USUAL_USERS = (1, 2, 3, 4, 6, 8, 16)
_USUAL_LENGTHS = (8, 10, 12, 16, 20, 24, 30, 32, 40, 48, 50, 64, 80, 100, 128)
_MOST_OFFSET_STEPS = 20
_LOUD = 0.15  # the signs' RMS correlation between antennas, which a signal has from about −3 dB
_LONG_SPAN = 64  # items; from here on, FFTs correlate faster
# Offsets and other pilots are some hundred trials, each of which costs items · antennas · users.
# Beyond this, they use fewer antennas. If the fewest still cost many times as much, none is made.
_TRIAL_WORK, _FEWEST_ANTENNAS, _MOST_TRIAL_WORK = 1 << 20, 8, 1 << 22

SWAPPED = (
    "I and Q are swapped on all antennas, or the spectrum is inverted. Give decode --swap-iq; in a "
    "flowgraph, put a Complex Conjugate block after the source"
)
_CONSTANT = (
    "the signs hardly change. Either the input is dead (all zeros, constant or NaN), or its "
    "samples are unsigned or have a large DC offset. Check the source and its gains, and subtract "
    "any level about which the samples vary"
)


class Finding(NamedTuple):
    """A cause with its way out, and the evidence for it; or with none, what was tried."""

    text: str
    evidence: float = 0


def why_no_frames(signs: np.ndarray, layout: Layout) -> Finding:
    """For a stretch (items, N) of a few frames' length in which none was found."""
    marks = Marks(layout)
    if len(signs) < 2 * marks.span:
        return Finding(f"that is too few, as a frame has {layout.frame_samples:,}")
    if np.median(np.abs(signs.view(np.float32).mean(axis=0))) > 0.9:
        return Finding(_CONSTANT, DEAD)
    if not layout.aligned:  # the trials below need all users' pilots at once, on one carrier
        return Finding(
            "no unaligned user's pilots appear. Check that the users send, the waveform, the "
            "gains, that I and Q are not swapped, and that the carriers are within max_offset"
        )
    if first_signal(signs) is None and not are_correlated(signs[None])[0]:
        findings: Iterable[Finding] = [Finding(SWAPPED, evidence(marks, signs.conj()))]
        otherwise = (
            "the antennas hear nothing in common, so there is only noise, or too weak a signal. "
            "Check that the users send, the frequency and the gains"
        )
    else:
        short = _for_trials(signs, layout, marks)
        findings, tried = (
            _causes(signs, short, layout, marks),
            "swapped I and Q, other samples a symbol",
        )
        if short is not None:
            tried += ", other users and pilot lengths, and frequency offsets"
        otherwise = (
            f"there is a signal, but the pilots do not appear. Tried without success: {tried}. "
            "Check the pilots and the rest of the waveform, and whether another transmitter is on "
            "the air"
        )
    best = strongest(findings)
    if best.evidence and best.evidence > 1.5 * evidence(marks, signs):
        return best
    return (None if _is_loud(signs) else _too_weak(signs, layout, marks)) or Finding(otherwise)


def _is_loud(signs: np.ndarray) -> bool:
    """Whether the antennas have far more in common than a weak signal gives them."""
    centred, antennas = signs - signs.mean(axis=0), signs.shape[1]
    correlations = np.triu(centred.conj().T @ centred, 1) / (2 * len(signs))
    return bool(np.sum(np.abs(correlations) ** 2) > _LOUD**2 * math.comb(antennas, 2))


def strongest(findings: Iterable[Finding]) -> Finding:
    """The first of the strongest."""
    return max(findings, key=lambda finding: finding.evidence, default=Finding(""))


def evidence(marks: Marks, samples: np.ndarray, deviations: float = 0) -> float:
    """How surely the pilots are in these samples; 0 if chance could explain their peaks.

    Args:
        deviations: by how many standard deviations a peak must also stand out from the rest.
    """
    if len(samples) < marks.span:
        return 0
    shares = _shares(marks, samples)
    total, peaks = marks.combined(shares).copy(), []
    floor = marks.noise_threshold(samples.shape[1], 10**-_TWO_PEAKS)
    floor = max(floor, total.mean() + deviations * total.std())
    for _ in range(3):
        place = int(total.argmax())
        if total[place] < floor:
            break
        chance = marks.chance(samples[place:], shares[:, place])
        if 10**-ONE_PEAK < chance < 1e-5:
            chance = min(chance, marks.chance_when_impaired(samples[place:]))
        peaks.append(-math.log10(max(chance, 1e-300)))
        total[max(place - marks.span, 0) : place + marks.span] = -1
    best, second, *_ = *sorted(peaks, reverse=True), 0, 0
    return best if best > ONE_PEAK or second > _TWO_PEAKS else 0


def turned(samples: np.ndarray, offset: float) -> np.ndarray:
    """With this frequency offset removed, in cycles a sample."""
    turns = np.exp(-2j * np.pi * offset * np.arange(len(samples))).astype(np.complex64)
    return samples * turns[:, None]


def offset_text(offset: float, layout: Layout) -> str:
    carriers = f" ({offset * layout.subcarriers:+.1f} subcarriers)" * (layout.subcarriers > 1)
    return (
        f"a frequency offset of about {offset:+.2g} cycles a sample{carriers} is more than the "
        "receiver can remove. Tune the radios closer, or lock them to one reference"
    )


def _shares(marks: Marks, samples: np.ndarray) -> np.ndarray:
    signs = _kernel.quantize(samples)[0]
    return marks.shares(signs, roughly=marks.span >= _LONG_SPAN and len(signs) >= 2 * marks.span)


def _for_trials(signs: np.ndarray, layout: Layout, marks: Marks) -> np.ndarray | None:
    short = signs[: 3 * layout.frame_samples + 2 * marks.span]
    antennas = max(_TRIAL_WORK // (len(short) * layout.users), _FEWEST_ANTENNAS)
    short = np.ascontiguousarray(short[:, :antennas])
    return short if short.size * layout.users <= _MOST_TRIAL_WORK else None


def _causes(
    signs: np.ndarray, short: np.ndarray | None, layout: Layout, marks: Marks
) -> Iterator[Finding]:
    likely = [Finding(SWAPPED, evidence(marks, signs.conj())), *_other_rates(signs, layout)]
    yield from likely
    if short is None or any(finding.evidence for finding in likely):
        return
    step = 0.5 / (layout.subcarriers if layout.subcarriers > 1 else marks.span)
    for count in range(-_MOST_OFFSET_STEPS, _MOST_OFFSET_STEPS + 1):
        if count and abs(offset := count * step) <= 0.5:
            yield Finding(offset_text(offset, layout), evidence(marks, turned(short, offset)))
    deviations = 5 if layout.subcarriers == 1 else 0  # a few pilots often fit data by chance
    for text, other in _other_pilots(layout):
        with contextlib.suppress(ValueError):  # these pilots cannot mark a position
            yield (finding := Finding(text, evidence(Marks(other), short, deviations)))
            if finding.evidence > 2 * ONE_PEAK:
                return


def _other_rates(signs: np.ndarray, layout: Layout) -> Iterator[Finding]:
    symbols = layout.symbols if isinstance(layout, PulsedLayout) else layout
    own = layout.frame_samples // symbols.frame_samples
    for size in sorted(set(range(1, 9)) - {own}):
        if isinstance(symbols, FlatLayout):
            other = with_pulses(symbols, size, layout.settings().get("rolloff", ROLLOFF))
            yield Finding(
                f"the signal has {counted(size, 'sample')} a symbol, and the waveform {own}. "
                f"Use a waveform with samples_per_symbol={size} (decode takes it as --waveform), "
                "or change the radio's sample rate",
                evidence(Marks(other), signs),
            )
        else:
            yield Finding(
                f"the signal has {size} times the waveform's samples a symbol. Decimate it by "
                f"{size}, or lower the radio's sample rate",
                evidence(Marks(layout), signs[::size].copy()),
            )


def _other_pilots(layout: Layout) -> Iterator[tuple[str, Layout]]:
    """Our default pilots of other sizes, the likeliest first."""
    settings, users = layout.settings(), layout.users
    if layout.subcarriers > 1:
        kept: dict[str, Any] = {
            key: settings.get(key) for key in ("subcarriers", "cp_length", "taps")
        }
        kept["occupied_carriers"] = settings.get("occupied_carriers")
        for count in range(1, 9):
            with contextlib.suppress(ValueError, TypeError):
                text = f"the pilots are the default ones for {count} users: use --users {count}"
                yield f"{text}, or that waveform", loose.build(users=count, **kept).layout
        return
    length = len(layout.pilots)
    sizes = [(count, length) for count in range(1, 17)]
    sizes += [(users, size) for size in (*_USUAL_LENGTHS, *range(8, 41))]
    sizes += [(count, size) for count in _USUAL_USERS for size in (16, 20, 32, 40, 64)]
    pulses = settings["samples_per_symbol"], settings.get("rolloff", ROLLOFF)
    for count, size in dict.fromkeys(sizes):
        if 2.5 * count <= size <= 256:  # more users fit almost anything
            yield (
                f"the pilots are the default ones for {counted(count, 'user')} and a pilot "
                f"length of {size}: use --users {count} --pilot-length {size}, or that waveform",
                with_pulses(FlatLayout(make_pilots(count, size), layout.data_length), *pulses),
            )


def _too_weak(signs: np.ndarray, layout: Layout, marks: Marks) -> Finding | None:
    """Pilots too weak to count one by one still add up, if the frames are evenly spaced."""
    total = marks.combined(_shares(marks, signs))
    total = (total - total.mean()) / max(total.std(), 1e-9)
    periods = range(layout.frame_samples, min(2 * layout.frame_samples, len(total) // 3) + 1)
    for period in periods[:512]:
        count = len(total) // period
        folded = total[: count * period].reshape(count, period)
        # Without its highest term, so that one chance peak does not count.
        sums, least = folded.sum(axis=0), 6.5 * math.sqrt(count - 1)
        if sums.max() > least and (sums - folded.max(axis=0)).max() > least:
            return Finding(
                f"the pilots come every {period:,} items, but too weak a signal keeps them from "
                "standing out from chance. Raise the users' power, use more pilots or antennas, or "
                "raise the false alarm rate",
                _TWO_PEAKS,
            )
    return None
