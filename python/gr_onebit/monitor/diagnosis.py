"""Why a stretch gives no frames, or bad ones. A cause is stated only if undoing it helps."""

import itertools
import math
from collections.abc import Generator, Iterable
from typing import NamedTuple

import numpy as np

from .. import _kernel
from ..sync.search import marks_of
from ..waveform.layout import Layout
from ..wording import counted
from .frames import other_length
from .hypotheses import TABLE, Hypothesis, Row
from .onset import BLOCK_ITEMS, are_correlated, first_signal
from .stretch import Stretch, stretch_items
from .trials import GOOD_FIT, Outcome, Trials

# The samples that the hypotheses of one row may read, with four users.
_THOROUGH_WORK, _QUICK_WORK = 1 << 24, 1 << 21
_NEAR = 12  # hypotheses of a row, where frames appear as it is
_HIGHER, _RIVAL, _MOST_RIVALS = 1.1, 0.7, 4  # heights, over that as given and over the best
_LOUD = 0.15  # the signs' RMS correlation between antennas, which a signal has from about −3 dB
_HEARD_ITEMS = 8192
_SOME_FIT = GOOD_FIT / 4


class Finding(NamedTuple):
    """A cause with its way out; or if not `checked`, what was seen and what was tried.

    Attributes:
        near_miss: the symbols' fit under a hypothesis that helped, but too little to be named.
    """

    text: str
    checked: bool = False
    near_miss: float = 0


Diagnosing = Generator[None, None, Finding]  # it pauses after each trial


def diagnose(given: Stretch, trials: Trials) -> Diagnosing:
    """The text is empty if frames appear, and nothing is known to be wrong with them."""
    layout, samples = given.waveform.layout, given.read(stretch_items(given.waveform))
    if not given.starts and len(samples) < min(layout.frame_samples, _HEARD_ITEMS) // 2:
        return Finding(f"that is too few, as a frame has {layout.frame_samples:,}")
    dead = "" if given.starts else _why_dead(samples, given.recorded)
    signs = _kernel.quantize(samples - samples.mean(axis=0) if given.recorded else samples)[0]
    heard = bool(given.starts) or (not dead and _is_heard(signs))
    tried: list[str] = []
    near_miss = 0.0
    if heard or given.recorded:
        height = trials.height(given)
        own = trials.outcome(given) if height or given.starts else Outcome()
        if own.good and not given.starts:  # a recording's signal lies further on
            return Finding("")
        held: list[tuple[Hypothesis, Outcome]] = []
        for line in TABLE:
            rows = [row for row in line if heard or not row.needs_signal]
            rivals = yield from _screened(rows, given, trials, height, tried)
            best, outcome = yield from _judged(rivals, trials, own)
            if best and _holds(best, outcome, own):
                held.append((best, outcome))
                if outcome.sure or best.measured:
                    break
            elif outcome.fit > own.fit + _SOME_FIT:
                near_miss = max(near_miss, outcome.fit)
        if held:
            return Finding(_stated(*max(held, key=lambda each: each[1][1:3])), True)
    if given.starts:
        seen, _ = other_length(samples, given.starts, layout)
        overlap = bool(seen) and np.diff(given.starts).max() < layout.frame_samples
        return Finding(f"{seen}. {_in_vain(tried)}" if overlap else "", overlap, near_miss)
    if dead:
        return Finding(dead, True)
    if heard and (weak := _too_weak(signs, layout)):
        return Finding(weak, True)
    seen = (
        "there is a signal, but the pilots do not appear. Check the waveform, and whether another "
        "transmitter is on the air"
        if heard
        else "the antennas hear nothing in common, as with noise alone. Check that the users send, "
        "the frequency and the gains"
    )
    return Finding(f"{seen}. {_in_vain(tried)}" if tried else seen)


def _screened(
    rows: Iterable[Row], given: Stretch, trials: Trials, own: float, tried: list[str]
) -> Generator[None, None, list[Hypothesis]]:
    """Those whose pilots stand highest, in the table's order."""
    work = trials.items * trials.antennas * max(given.ratio, 1) * max(given.waveform.users / 4, 1)
    most = max(int((_THOROUGH_WORK if trials.thorough else _QUICK_WORK) / work), 2)
    found: list[tuple[float, Hypothesis]] = []
    for row in rows:
        near = given.starts and (row.needs_signal and (own or not given.recorded))
        for each in itertools.islice(
            row.hypotheses(given, trials), min(_NEAR, most) if near else most
        ):
            tried.append(row.name)
            height = math.inf if each.measured else trials.height(each.stretch)
            if height > _HIGHER * own:
                found.append((height, each))
            yield
    heights = sorted((height for height, each in found if not each.measured), reverse=True)
    least = max(_RIVAL * heights[0], heights[:_MOST_RIVALS][-1]) if heights else 0
    return [each for height, each in found if height >= least]


def _judged(
    rivals: list[Hypothesis], trials: Trials, own: Outcome
) -> Generator[None, None, tuple[Hypothesis | None, Outcome]]:
    """A later one must do clearly better than an earlier one."""
    best, top = None, Outcome()
    for each in rivals:
        if best and best.refine and top.sure and (each.refine or best.stretch.ratio % 1 == 0):
            continue  # the same peak's shoulder, or the same samples a symbol
        each, outcome = (
            (yield from each.refine(trials))
            if each.refine
            else (each, trials.outcome(each.stretch))
        )
        if outcome.frames and (
            not best or (outcome.packets, outcome.fit) > (top.packets, 1.2 * top.fit + 0.02)
        ):
            best, top = each, outcome
        yield
    return best, top


def _holds(hypothesis: Hypothesis, outcome: Outcome, own: Outcome) -> bool:
    if not hypothesis.measured:
        # Among hundreds of rates and offsets, some match pilots that are not quite the right ones.
        appear = outcome.frames > 1 and (not hypothesis.refine or outcome.fit > _SOME_FIT)
        return outcome.beats(own) or (appear and not (own.frames or hypothesis.stretch.starts))
    if hypothesis.flags:
        return outcome.packets >= own.packets and outcome.fit > own.fit + 0.02
    # Another length. What follows a frame may be a leaking carrier, whose symbols fit worse.
    return outcome.fit >= max(GOOD_FIT, 0.8 * own.fit) and not own.packets


def _stated(hypothesis: Hypothesis, outcome: Outcome) -> str:
    if not hypothesis.flags or (hypothesis.remedy and not hypothesis.stretch.recorded):
        return f"{hypothesis.cause}. {hypothesis.remedy}"
    if not outcome.good:  # two faults at once can give frames under a wrong hypothesis
        return (
            f"perhaps {hypothesis.cause}. {hypothesis.flags}, frames appear, but their data are "
            "still poor; so that may be wrong, or there may be a second fault"
        )
    result = "packets pass" if outcome.packets else "the symbols fit the constellation"
    return f"{hypothesis.cause}. {hypothesis.flags}, {result}"


def _in_vain(tried: list[str]) -> str:
    return (
        f"Tried without success, in {counted(len(tried), 'way')}: {', '.join(dict.fromkeys(tried))}"
    )


def _why_dead(samples: np.ndarray, recorded: bool) -> str:
    if recorded and not samples.any():
        return "the input is dead: it is all zeros, NaN or infinite. Check the source"
    if recorded and (samples == samples[0]).all():
        return "the input is dead: it is constant. Check the source and its gains"
    if recorded or np.median(np.abs(samples.view(np.float32).mean(axis=0))) <= 0.9:
        return ""
    return (
        "the signs hardly change. Either the input is dead (all zeros, constant or NaN), or its "
        "samples are unsigned or have a large DC offset. Check the source and its gains, and "
        "subtract any level about which the samples vary"
    )


def _is_heard(signs: np.ndarray) -> bool:
    return bool(are_correlated(signs[None, :_HEARD_ITEMS])[0]) or first_signal(signs) is not None


def _too_weak(signs: np.ndarray, layout: Layout) -> str:
    """Pilots too weak to count one by one still add up, if the frames are evenly spaced."""
    if not layout.aligned or len(signs) < 3 * layout.frame_samples or _is_loud(signs):
        return ""
    marks = marks_of(layout)
    total = marks.combined(marks.shares(signs, roughly=True))
    total = (total - total.mean()) / max(total.std(), 1e-9)
    periods = range(layout.frame_samples, min(2 * layout.frame_samples, len(total) // 3) + 1)
    for period in periods[:512]:
        count = len(total) // period
        folded = total[: count * period].reshape(count, period)
        # Without its highest term, so that one chance peak does not count.
        sums, least = folded.sum(axis=0), 6.5 * math.sqrt(count - 1)
        if sums.max() > least and (sums - folded.max(axis=0)).max() > least:
            return (
                f"the pilots come every {period:,} items, but too weak a signal keeps them from "
                "standing out from chance. Raise the users' power, use more pilots or antennas, or "
                "raise the false alarm rate"
            )
    return ""


def _is_loud(signs: np.ndarray) -> bool:
    """Whether, somewhere, the antennas have far more in common than a weak signal gives them."""
    pairs = math.comb(signs.shape[1], 2)
    for part in np.array_split(signs, max(len(signs) // (4 * BLOCK_ITEMS), 1)):
        centred = part - part.mean(axis=0)
        correlations = np.triu(centred.conj().T @ centred, 1) / (2 * len(part))
        if np.sum(np.abs(correlations) ** 2) > _LOUD**2 * pairs:
            return True
    return False
