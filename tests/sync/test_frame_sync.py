import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit.experiments import Link
from gr_onebit.sync.preamble import Preamble
from gr_onebit.waveform.flat import FlatLayout
from gr_onebit.waveform.layout import Mark
from tests.support import (
    ber,
    bursts,
    finder_for,
    flat_frame,
    gaussian,
    multipath,
    noisy_signs,
    signs,
)

PILOTS = ob.make_pilots(4, 20)


def data_only(rng, items, snr_db, powers=1):
    channels = gaussian(rng, items // 500, 32, 4) * powers
    return np.concatenate([flat_frame(rng, h, PILOTS[:0], 500, snr_db)[0] for h in channels])


@pytest.mark.parametrize(("antennas", "count", "length"), [(1, 1, 1), (5, 3, 7), (42, 13, 140)])
def test_the_kernel_correlates_as_numpy_does(rng, simd_path, antennas, count, length):
    samples, sequences = gaussian(rng, 300, antennas), gaussian(rng, count, length)
    windows = np.lib.stride_tricks.sliding_window_view(signs(samples), length, axis=0)
    expected = np.sum(np.abs(windows @ sequences.conj().T) ** 2, axis=(1, 2))
    np.testing.assert_allclose(_kernel.correlate(samples, sequences), expected, rtol=1e-4)


@pytest.mark.parametrize("longest_gap", [0, 300])
def test_frames_are_found_at_the_exact_item(rng, longest_gap):
    samples, starts, _ = bursts(rng, rng.integers(longest_gap + 1, size=2000))
    found = ob.frame_sync(samples, PILOTS, 100)
    assert len(np.setxor1d(found, starts)) <= 2


@pytest.mark.parametrize(("snr_db", "powers"), [(-200, 1), (0, 1), (30, 1), (30, [1, 0, 0, 0])])
def test_a_million_items_without_pilots_give_at_most_one_frame(rng, snr_db, powers):
    assert len(ob.frame_sync(data_only(rng, 10**6, snr_db, powers), PILOTS, 21)) <= 1


@pytest.mark.parametrize(("snr_db", "powers"), [(-200, 1), (10, 1), (10, [1, 0.1, 0.1, 0])])
def test_the_false_alarm_rate_is_about_the_stated_one(rng, snr_db, powers):
    samples, preamble = data_only(rng, 60_000, snr_db, powers), Preamble([Mark(0, PILOTS, None)], 1)
    shares = preamble.shares(samples)
    chances = [preamble.chance(samples[at:], shares[at]) for at in np.argsort(-shares)[:600]]
    assert 0.25 < np.less(chances, 1e-3).sum() / 60 < 2


@pytest.mark.parametrize("level", [0, 1 - 1j])
def test_a_constant_is_no_frame(level):
    assert len(ob.frame_sync(np.full((2000, 32), level, complex), PILOTS, 100)) == 0


@pytest.mark.parametrize(("at", "lost"), [(350, 1), (350, 30), (305, 4), (390, 20), (350, 100)])
def test_lost_samples_cost_only_the_frames_touched(rng, at, lost):
    samples, starts, _ = bursts(rng, [0] * 8)
    found = ob.frame_sync(np.delete(samples, np.s_[at : at + lost], 0), PILOTS, 100).tolist()
    spared = [*starts[:3], *(start - lost for start in starts if start >= at + lost)]
    assert set(spared) <= set(found)
    assert len(found) <= len(spared) + 2
    assert 300 not in found or at + lost > 400  # the next pilots show that it was cut


def test_the_pieces_do_not_matter(rng):
    samples, starts, _ = bursts(rng, rng.integers(50, size=20), data_length=3)
    for _ in range(10):
        finder, found = finder_for(32, FlatLayout(PILOTS, 3)), []
        for piece in np.split(samples, np.sort(rng.integers(len(samples), size=rng.integers(300)))):
            found += finder.feed(piece)
            found += finder.release() if finder.waiting and rng.random() < 0.5 else []
        found += finder.flush("the end")
        assert [frame.start for frame in found] == starts.tolist()
        assert all(np.array_equal(f.samples, samples[f.start : f.start + 23]) for f in found)


@pytest.mark.parametrize("carriers", [None, [*range(-50, 0), *range(1, 51)]])
@pytest.mark.parametrize(("delay", "taps"), [(0, 6), (0, 1), (3, 2)])
def test_ofdm_frames_are_found_and_received(rng, carriers, delay, taps):
    pilots, bins = ob.ofdm.make_pilots(2, 128, carriers), carriers or range(128)
    sent = rng.integers(4, size=(12, 2, len(bins), 2), dtype=np.uint8)
    starts = np.cumsum([40, 0, 0, 13] * 3) + 408 * np.arange(12)
    air = np.zeros((starts[-1] + 500, 16), complex)
    for indices, start in zip(sent, starts, strict=True):
        spectra = np.stack([pilots, 0 * pilots, 0 * pilots])
        spectra[1:, bins] = ob.Constellation().points[indices]
        stream = np.concatenate(np.fft.ifft(spectra, axis=1, norm="ortho")[:, np.arange(-8, 128)])
        for at, tap in enumerate(multipath(rng, taps, 16, 2), start + delay):
            air[at : at + 408] += stream @ tap.T
    samples = noisy_signs(rng, air, 5)
    found = ob.frame_sync(samples, pilots, 408, cp_length=8, taps=6)
    early = starts + delay - found
    assert 0 <= early.min() <= early.max() <= 6 - taps

    def errors(firsts):
        frames = [samples[at : at + 408].reshape(3, 136, 16)[:, 8:] for at in firsts]
        results = [ob.ofdm.receive(f, pilots, 6, occupied_carriers=carriers) for f in frames]
        return ber(np.array([result.indices for result in results]), sent)

    assert errors(found) <= 1.3 * errors(starts)


@pytest.mark.parametrize(
    ("pilots", "options", "message"),
    [
        (ob.make_pilots(4, 20, "dft"), {}, "cannot mark a position"),
        (ob.make_pilots(1, 8, "dft"), {}, "cannot mark a position"),
        (ob.make_pilots(4, 4), {}, "cannot mark a position"),
        (PILOTS, {"false_alarm_rate": 0}, "false_alarm_rate: got"),
        (PILOTS, {"taps": 2}, "without a cp_length"),
        (PILOTS, {"cp_length": 1, "taps": 3}, "cp_length: got 1"),
        (PILOTS, {"cp_length": 4, "taps": 1}, "whole number of symbols"),
        (PILOTS, {"cp_length": 5}, "taps: got None"),
    ],
)
def test_refusals(pilots, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ob.frame_sync(np.ones((10, 8)), pilots, 100, **options)


@pytest.mark.parametrize(
    ("users", "subcarriers", "cp_length", "taps"),
    [(4, 64, 16, 8), (8, 128, 16, 8), (8, 128, 40, 4), (2, 64, 64, 8), (16, 256, 32, 8)],
)
def test_a_prefix_longer_than_the_combs_period_is_no_second_start(
    users, subcarriers, cp_length, taps
):
    link = Link(
        users, 32, 0, subcarriers=subcarriers, cp_length=cp_length, taps=taps, data_symbols=2
    )
    samples = np.vstack([trial.signs for trial in link.trials(0, 0, 30)])
    length = 3 * (subcarriers + cp_length)
    found = ob.frame_sync(samples, link.pilot_values, length, cp_length=cp_length, taps=taps)
    assert found.tolist() == list(range(0, 30 * length, length))


def test_too_few_pilots_to_stand_out_get_a_warning():
    with pytest.warns(UserWarning, match="use more pilots"):
        ob.frame_sync(np.ones((10, 64), complex), ob.make_pilots(1, 4), 100)


@pytest.mark.parametrize("carriers", [None, [*range(-26, 0), *range(1, 27)]])
def test_ofdm_data_without_pilots_give_no_frame(carriers):
    link = Link(2, 16, 20, subcarriers=64, occupied_carriers=carriers)
    samples = np.vstack([trial.signs[80:] for trial in link.trials(0, 0, 200)])
    assert len(ob.frame_sync(samples, link.pilot_values, 160, cp_length=16, taps=8)) == 0
