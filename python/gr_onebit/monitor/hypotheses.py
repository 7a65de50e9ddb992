"""The table of hypotheses. Each is a way to undo one fault, with the flags that do so."""

import contextlib
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..sync.search import marks_of
from ..sync.user_search import check_max_offset
from ..waveform import Waveform, loose
from ..waveform.flat import FlatLayout
from ..waveform.layout import Layout
from ..waveform.pilots import make_pilots
from ..waveform.pulsed import ROLLOFF, PulsedLayout, with_pulses
from ..waveform.unaligned import PILOT_SYMBOLS
from ..wording import counted
from .frames import other_length
from .stretch import Stretch, stretch_items
from .trials import Outcome, Trials

_USUAL_RATIOS = (2, 3, 4, 5, 6, 7, 8, 10, 2.4, 2.5, 1 / 2, 1 / 4)
_LEAST_RATIO, _MOST_RATIO, _LARGEST_RATE_STEP = 1 / 4, 10, 0.03
_SHARP_FIT = 0.8  # OFDM that drifts by a few samples in a frame reaches 0.6, and no packet passes
_NOMINAL_RATE = 1e6  # stands in the flags for a rate that nothing states
_USUAL_USERS = (1, 2, 3, 4, 6, 8, 16)
_USUAL_LENGTHS = (8, 10, 12, 16, 20, 24, 30, 32, 40, 48, 50, 64, 80, 100, 128)

# It pauses after each trial, and in the end returns the better hypothesis and its outcome.
Refining = Generator[None, None, tuple["Hypothesis", Outcome]]


class Hypothesis(NamedTuple):
    """A fault, and the stretch with that fault undone.

    Attributes:
        flags: "With --...", for `decode`; or "" if none will do.
        remedy: for a flowgraph; or "" if that takes the same settings as the flags name.
        measured: whether the samples themselves suggest it, so that its pilots need be no higher.
        refine: finds the best value near that of a rate or an offset.
    """

    cause: str
    flags: str
    stretch: Stretch
    remedy: str = ""
    measured: bool = False
    refine: Callable[[Trials], Refining] | None = None


class Row(NamedTuple):
    """Hypotheses of one kind, the likeliest first. Most need a signal to be heard as given."""

    name: str
    hypotheses: Callable[[Stretch, Trials], Iterable[Hypothesis]]
    needs_signal: bool = True


def _swapped(given: Stretch, _: Trials) -> Iterator[Hypothesis]:
    yield Hypothesis(
        "I and Q are swapped on all antennas, or the spectrum is inverted",
        "Without --swap-iq" if given.swapped else "With --swap-iq",
        replace(given, source=lambda count: given.source(count).conj()),
        "Put a Complex Conjugate block after the source, or give decode --swap-iq",
    )


def _without_dc(given: Stretch, _: Trials) -> Iterator[Hypothesis]:
    if given.recorded:  # signs do not show what is under the offset
        level = given.source(stretch_items(given.waveform)).mean(axis=0)
        yield Hypothesis(
            f"the antennas have DC offsets, of up to {np.abs(level.view('f4')).max():.3g}",
            "With --remove-dc",
            replace(given, source=lambda count: given.source(count) - level),
        )


def _signedness(given: Stretch, _: Trials) -> Iterable[Hypothesis]:
    return given.forms(given, True) if given.forms else ()


def _forms(given: Stretch, _: Trials) -> Iterable[Hypothesis]:
    return given.forms(given, False) if given.forms else ()


def _usual_rates(given: Stretch, _: Trials) -> Iterator[Hypothesis]:
    if given.starts:  # the pilots are too short to show a small error
        yield _rate(given, given.ratio)._replace(measured=True)
    for ratio in dict.fromkeys([1, *_USUAL_RATIOS]):
        if ratio != given.ratio:
            yield _rate(given, ratio)


def _rates(given: Stretch, _: Trials) -> Iterator[Hypothesis]:
    step = _rate_step(given.waveform.layout)
    for count in _outwards(math.log(_MOST_RATIO) / step):
        if (factor := math.exp(count * step)) >= _LEAST_RATIO:
            yield _rate(given, given.ratio * factor)


def _rate(given: Stretch, ratio: float) -> Hypothesis:
    factor, layout = ratio / given.ratio, given.waveform.layout
    cause = f"the sample rate is {ratio:.6g} times the senders'"
    size = ratio * layout.frame_samples / _symbols(layout).frame_samples
    if layout.subcarriers == 1 and size == round(size):
        cause += f", so the signal has {counted(round(size), 'sample')} a symbol"
    if given.rate is None:
        rates = _NOMINAL_RATE * ratio, _NOMINAL_RATE
    elif given.ratio == 1:
        rates = given.rate, given.rate / ratio
    else:
        rates = given.rate * factor, given.rate / given.ratio
    return Hypothesis(
        cause,
        "With --sample-rate {:.10g} --signal-rate {:.10g}".format(*rates)
        + " (only their ratio matters)" * (given.rate is None),
        replace(given, ratio=ratio, tune=given.tune * (given.rate or 1) / rates[0]),
        "Set the radio to the senders' rate, or resample"
        + "; or give the waveform those samples_per_symbol" * ("a symbol" in cause),
        refine=lambda trials: _best_rate(given, ratio, trials),
    )


def _best_rate(given: Stretch, ratio: float, trials: Trials) -> Refining:
    """From the frames' spacing if they come back to back, and else from their symbols' fit."""
    layout, outcomes = given.waveform.layout, dict[float, Outcome]()
    step, length = _rate_step(layout), layout.frame_samples

    def best_of(ratios: Iterable[float]) -> Generator[None, None, float]:
        for each in ratios:
            if each not in outcomes:
                outcomes[each] = trials.outcome(_rate(given, each).stretch)
                yield
        return max(outcomes, key=lambda each: outcomes[each][1:3])

    starts = trials.starts(_rate(given, ratio).stretch) if layout.aligned else []
    gaps = np.diff(starts)
    frames = np.rint(gaps / length).clip(1, 3)  # between two that were found
    guesses = [ratio]
    if len(gaps) and np.all(np.abs(gaps / frames / length - 1) < 2 * step):
        guesses += _roundings(ratio * gaps.sum() / frames.sum() / length, 2 / gaps.sum())
    near = ratio * (1 + np.arange(-8, 9) * step / 4)
    guesses += [each for one in near for each in _roundings(one, step / 4, digits=2)]
    best = yield from best_of(guesses)
    if given.recorded or not given.starts:
        if not outcomes[best].packets and outcomes[best].fit < _SHARP_FIT:
            middle = best if outcomes[best].good else ratio
            best = yield from best_of(middle * (1 + step * count / 5) for count in _outwards(5))
            best = yield from best_of(_roundings(best, step / 5, digits=4))
        step = step / 5 if outcomes[best].good else 0
        while (step := step / 2) > 0.03 / length:
            best = yield from best_of([best * (1 - step), best * (1 + step)])
        # Radios have round rates, and a round one that is right holds for the whole capture.
        yield from best_of(_roundings(best, 0.3 / length))
    top = outcomes[best]
    alike = [r for r, one in outcomes.items() if one.packets >= top.packets]
    alike = [r for r in alike if outcomes[r].fit >= 0.7 * top.fit]
    best = min(alike, key=lambda each: len(f"{each:.7g}") * (each != given.ratio))
    return _rate(given, best), outcomes[best] if best != given.ratio else Outcome()


def _roundings(ratio: float, tolerance: float, digits: int = 6) -> list[float]:
    """Of a ratio or its inverse, the roundest first."""
    rounded = [
        (float(f"{ratio:.{n}g}"), 1 / float(f"{1 / ratio:.{n}g}")) for n in range(1, digits + 1)
    ]
    near = [each for pair in rounded for each in pair if abs(each / ratio - 1) <= tolerance]
    return list(dict.fromkeys(near))[:5]


def _rate_step(layout: Layout) -> float:
    """Half a step off, the pilots' ends are a third of a sample off."""
    span = marks_of(layout).span if layout.aligned else PILOT_SYMBOLS * layout.subcarriers
    return min(1.5 / span, _LARGEST_RATE_STEP)


def _usual_tunings(given: Stretch, _: Trials) -> Iterator[Hypothesis]:
    return (_tuning(given, tune) for tune in (-given.tune, 0) if given.tune)


def _tunings(given: Stretch, trials: Trials) -> Iterator[Hypothesis]:
    layout = given.waveform.layout
    step = max(check_max_offset(trials.max_offset), 1 / layout.subcarriers)
    if layout.aligned:
        step = 0.5 / (layout.subcarriers if layout.subcarriers > 1 else marks_of(layout).span)
    for count in _outwards(0.5 * given.ratio / step):
        yield _tuning(given, given.tune + count * step / given.ratio)


def _tuning(given: Stretch, tune: float) -> Hypothesis:
    tune, rate, size = (tune + 0.5) % 1 - 0.5, given.rate, given.waveform.layout.subcarriers
    offset = (tune - given.tune) * given.ratio
    carriers = f" ({offset * size:+.1f} subcarriers)" * (size > 1)
    limit = "the receiver can remove" if given.waveform.layout.aligned else "max_offset allows"
    flags = f"With --tune {tune * (rate or _NOMINAL_RATE):.0f}"
    if rate is None:
        flags += f" --sample-rate {_NOMINAL_RATE:.0f} --signal-rate {_NOMINAL_RATE:.0f}"

    def refine(trials: Trials) -> Refining:
        """The receiver measures what is left."""
        rough = trials.outcome(own.stretch)
        yield
        if not rough.fit and not rough.packets:
            return own, rough
        closer = _tuning(given, tune + rough.offset / given.ratio)
        outcome = trials.outcome(closer.stretch)
        return (own, rough) if rough.beats(outcome) else (closer, outcome)

    own = Hypothesis(
        f"a frequency offset of about {offset:+.2g} cycles a sample{carriers}, which is positive "
        f"for a signal above the tuned frequency, is more than {limit}",
        flags,
        replace(given, tune=tune),
        "Tune the radios closer, or lock them to one reference",
        refine=refine,
    )
    return own


def _outwards(most: float) -> Iterator[int]:
    return (sign * count for count in range(1, int(most) + 1) for sign in (1, -1))


def _pulses(given: Stretch, _: Trials) -> Iterator[Hypothesis]:
    layout = given.waveform.layout
    if isinstance(symbols := _symbols(layout), FlatLayout):
        own = layout.frame_samples // symbols.frame_samples
        for size in sorted(set(range(1, 9)) - {own}):
            other = with_pulses(symbols, size, layout.settings().get("rolloff", ROLLOFF))
            yield Hypothesis(
                f"the signal has {counted(size, 'sample')} a symbol, and the waveform {own}",
                f"With a waveform of samples_per_symbol={size}",
                _with_layout(given, other),
            )


def _lengths(given: Stretch, _: Trials) -> Iterator[Hypothesis]:
    layout = given.waveform.layout
    seen, length = other_length(given.read(stretch_items(given.waveform)), given.starts, layout)
    for items in range(length, length - 2 * layout.subcarriers - 8, -1) if seen else ():
        with contextlib.suppress(ValueError):  # a frame has whole symbols
            other = _with_layout(given, layout.resized(items))
            remedy = "Correct the frame length (--frame-length, or --data-symbols for OFDM)"
            yield Hypothesis(seen, "", other, remedy, measured=True)
            return


def _other_pilots(given: Stretch, _: Trials) -> Iterator[Hypothesis]:
    """Our default pilots of other sizes."""
    for words, flags, layout in _default_pilots(given.waveform.layout):
        cause = f"the pilots are the default ones for {words}"
        yield Hypothesis(cause, f"With {flags}", _with_layout(given, layout))


def _default_pilots(layout: Layout) -> Iterator[tuple[str, str, Layout]]:
    settings, users = layout.settings(), layout.users
    if layout.subcarriers > 1:
        keys = "subcarriers", "cp_length", "taps", "occupied_carriers", "frame_length"
        kept: dict[str, Any] = {key: settings.get(key) for key in keys}
        for count in range(1, 9) if layout.aligned else ():
            with contextlib.suppress(ValueError, TypeError):
                other = loose.build(users=count, **kept).layout
                yield counted(count, "user"), f"--users {count}", other
        return
    sizes = [(count, len(layout.pilots)) for count in range(1, 17)]
    sizes += [(users, size) for size in (*_USUAL_LENGTHS, *range(8, 41))]
    sizes += [(count, size) for count in _USUAL_USERS for size in (16, 20, 32, 40, 64)]
    pulses = settings["samples_per_symbol"], settings.get("rolloff", ROLLOFF)
    symbols = _symbols(layout).frame_samples
    for count, size in dict.fromkeys(sizes):
        if 2.5 * count <= size < min(symbols, 257):  # more users fit almost anything
            yield (
                f"{counted(count, 'user')} and a pilot length of {size}",
                f"--users {count} --pilot-length {size}",
                with_pulses(FlatLayout(make_pilots(count, size), symbols - size), *pulses),
            )


def _symbols(layout: Layout) -> Layout:
    return layout.symbols if isinstance(layout, PulsedLayout) else layout


def _with_layout(given: Stretch, layout: Layout) -> Stretch:
    return replace(given, waveform=Waveform(layout, given.waveform.constellation))


# The rows of one line compete, since their faults can pass for each other: half the channels look
# much like twice the rate. The first line that has a winner ends the diagnosis.
TABLE = (
    (Row("signedness", _signedness, False),),
    (Row("I and Q exchanged", _swapped), Row("DC removed", _without_dc)),
    (Row("other tunings", _usual_tunings),),
    (
        Row("other file layouts", _forms, False),
        Row("other rates", _usual_rates),
        Row("other pulses", _pulses),
    ),
    (Row("other lengths", _lengths),),
    (Row("other tunings", _tunings), Row("other default pilots", _other_pilots)),
    (Row("other rates", _rates),),
)
