"""The kernel's search, against the statistic and the test in NumPy, and under any cut."""

import itertools

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit.sync.marks import Marks
from gr_onebit.sync.search import CLEAR, Search, _kernel_search
from tests.radio_link import radio_waveform
from tests.support import gaussian, signs
from tests.sync.test_any_waveform import GRIDS

RATE = 1e-8
# Between them: both kinds of table, every screen, both Gram matrices, and every rule for the start.
CASES = {
    "flat": lambda: (ob.Waveform.flat(4).layout, 32),
    "one antenna": lambda: (ob.Waveform.flat(1, pilot_length=201).layout, 1),
    "five users": lambda: (ob.Waveform.flat(5, pilot_length=33).layout, 70),
    "pulses": lambda: (ob.Waveform.flat(2, samples_per_symbol=3).layout, 9),
    "radio": lambda: (radio_waveform().layout, 32),
    "odd size": lambda: (ob.Waveform.ofdm(2, 75, 9, 7, 3).layout, 13),
    "long": lambda: (ob.Waveform.ofdm(2, 1024, 40, 24, 1, np.arange(-250, 250)).layout, 6),
    **{name: lambda grid=grid: (grid().layout, 18) for name, grid in GRIDS.items()},
}


def traffic(rng, layout, antennas, snrs_db, gap=100, cut=0.3):
    """Packed signs of frames, some of them cut short, with one SNR each."""
    parts = []
    for snr_db in snrs_db:
        data = signs(gaussian(rng, layout.data_length, layout.users)) / np.sqrt(2)
        sent = layout.modulate(data.astype(np.complex64)) * 10 ** (snr_db / 20)
        air = sum(
            np.roll(sent, delay, axis=0) @ gaussian(rng, layout.users, antennas) / (1 + delay)
            for delay in range(min(layout.taps, 3))
        )
        length = rng.integers(len(air) // 2, len(air)) if rng.random() < cut else len(air)
        parts += [air[:length], np.zeros((rng.integers(gap + 1), antennas))]
    air = np.vstack(parts)
    return ob.pack(air + gaussian(rng, *air.shape))


def counted(peaks, layout):
    """Without those that the search may leave out."""
    kept, claimed_until = [], 0
    for peak in peaks:
        if peak.grade == CLEAR:
            claimed_until = peak.start + layout.frame_samples - layout.slack
        if peak.grade == CLEAR or peak.place >= claimed_until:
            kept.append(peak)
    return kept


@pytest.mark.parametrize("case", CASES)
def test_the_statistic_and_the_peaks_are_those_of_numpy(simd_path, case):
    (layout, antennas), rng = CASES[case](), np.random.default_rng(1)
    packed = traffic(rng, layout, antennas, [10, -14, -9, 0], cut=0)
    marks, samples = Marks(layout), ob.unpack(packed, antennas)
    shares = marks.shares(samples, roughly=True)
    total = marks.combined(shares)
    exact, _, upper = _kernel_search(layout, antennas, RATE).trace(packed).T
    spread = marks.noise_threshold(antennas, RATE) - marks.white_share
    assert np.std(exact - total) < 0.04 * spread
    assert np.all(exact <= upper)

    search = Search(layout, antennas, RATE)
    clear = {
        peak.place: peak for peak in search.peaks(packed, 0, len(total)) if peak.grade == CLEAR
    }
    assert len(clear) >= 2
    for place in np.flatnonzero(exact > marks.white_share + spread):
        low = max(place - marks.guard, 0)
        if low + exact[low : place + marks.guard + 1].argmax() != place:
            assert place not in clear
            continue
        chance = marks.chance(samples[place:], shares[:, place])
        assert chance < 10 * RATE if place in clear else chance > RATE / 10
        if place in clear:
            low = max(place - search.before, 0)
            nearby = samples[low:], shares[:, low : place + marks.guard + 1]
            start = low + marks.start_near(marks.main_peak(place - low, *nearby), *nearby)
            assert abs(clear[place].start - start) <= min(marks.centring, 1)


@pytest.mark.parametrize("case", ["flat", "pulses", "radio", "odd size", "slot"])
def test_the_kernel_finds_the_chance_that_numpy_does(case):
    """A peak is clear at a rate somewhat above its chance, and not at one somewhat below."""
    (layout, antennas), rng, compared = CASES[case](), np.random.default_rng(2), 0
    marks = Marks(layout)
    for snr_db in np.arange(-18, -4, 0.5):
        packed = traffic(rng, layout, antennas, [snr_db], cut=0)[: marks.span + 2 * marks.guard]
        samples = ob.unpack(packed, antennas)
        exact = _kernel_search(layout, antennas, RATE).trace(packed)[:, 0]
        place, shares = int(exact.argmax()), marks.shares(samples)
        # The tables' rounding is not the subject here.
        own = shares[:, place] * exact[place] / marks.combined(shares)[place]
        chance = marks.chance(samples[place:], own)
        if not 1e-14 < chance < 1e-4 or exact[place] <= marks.noise_threshold(
            antennas, 1.5 * chance
        ):
            continue
        for rate, expected in ((1.5 * chance, True), (chance / 1.5, False)):
            peaks = _kernel_search(layout, antennas, rate).peaks(packed, place, place + 1)
            assert any(clear for *_, clear in peaks) == expected
        compared += 1
    assert compared >= 3


@pytest.mark.parametrize("case", CASES)
def test_the_peaks_do_not_depend_on_the_cuts(case):
    (layout, antennas), rng = CASES[case](), np.random.default_rng(3)
    packed = traffic(rng, layout, antennas, rng.uniform(-18, 8, 24))
    search = Search(layout, antennas, RATE)
    whole = search.peaks(packed, 0, len(packed))
    assert len(whole) >= 8
    for cuts in (rng.integers(len(packed), size=30), [peak.place + 1 for peak in whole[::2]]):
        edges, pieces = sorted({0, *cuts, *(peak.place for peak in whole[::3]), len(packed)}), []
        for first, stop in itertools.pairwise(edges):
            origin = max(first - search.before, 0)
            own = packed[origin : stop + search.after].copy()
            pieces += [
                peak._replace(place=origin + peak.place, start=origin + peak.start)
                for peak in search.peaks(own, first - origin, stop - origin)
            ]
        assert counted(pieces, layout) == whole


@pytest.mark.parametrize("case", ["flat", "pulses", "radio", "in turn", "pilots last"])
def test_constant_signs_and_short_arrays_have_no_frames(simd_path, case):
    layout, antennas = CASES[case]()
    search = Search(layout, antennas, RATE)
    for items in (0, 1, Marks(layout).span, 3000):
        for value in (0, 0xFF, 0x1B):
            packed = np.full((items, -(-antennas // 4)), value, np.uint8)
            assert all(peak.grade != CLEAR for peak in search.peaks(packed, 0, items + 5))


def test_the_kernel_refuses_what_does_not_fit():
    layout = radio_waveform().layout
    with pytest.raises(ValueError, match="a byte for every four antennas"):
        Search(layout, 32).peaks(np.zeros((500, 7), np.uint8), 0, 100)
    settings, (mark,) = Marks(layout).plan()
    settings |= dict.fromkeys(["claimed", "period", "reach", "floor", "rate", "weak_rate"], 0)
    settings |= {"antennas": 32, "subcarriers": 128, "samples_per_symbol": 1, "pulse": []}
    _kernel.FrameSearch(settings, [mark])
    sources = {"sources": mark["screen"]["sources"] + 1000}
    for change, reason in [
        ({"start": 1}, "within the span"),
        ({"tables": mark["tables"][:, 1:]}, "wrong size"),
        ({"symbol_ends": [141]}, "symbols must lie within"),
        ({"screen": mark["screen"] | sources}, "bins do not fit"),
    ]:
        with pytest.raises(ValueError, match=reason):
            _kernel.FrameSearch(settings, [mark | change])
