"""Broken antennas and damaged frames, through the library's receiver."""

import re
import warnings

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import _kernel
from tests.radio_link import front_end, radio_waveform, through_paths
from tests.support import ber, gaussian, signs

FLAT, RADIO = ob.Waveform.flat(), radio_waveform()
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def frame_of(rng, waveform, snr_db, antennas=32, powers=1):
    """Samples of a frame with 50 items of noise after it, and its indices."""
    count = len(waveform.constellation.points)
    sent = rng.integers(count, size=(waveform.data_length, waveform.users), dtype=np.uint8)
    stream = waveform.modulate(sent) * powers
    if waveform.layout.taps > 1:
        air = through_paths(rng, stream, antennas)[0][63 : 63 + len(stream) + 50]
    else:
        air = np.pad(stream @ gaussian(rng, waveform.users, antennas), ((0, 50), (0, 0)))
    return front_end(rng, air, snr_db), sent


FAULTS = {
    "dead": (lambda x, rng: 0 * x, "never changes"),
    "stuck": (lambda x, rng: x.real - 1j, "never changes"),
    "noise": (lambda x, rng: gaussian(rng, *x.shape), "only noise"),
    "late": (lambda x, rng: np.roll(x, 14, axis=0), "1[345] samples late"),
    "early": (lambda x, rng: np.roll(x, -9, axis=0), "samples early"),
    "swapped": (lambda x, rng: 1j * x.conj(), "I and Q are swapped"),
    "biased": (lambda x, rng: x + 1.3 * x.std() * (1 + 1j), "DC offset|never changes"),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("waveform", "method", "frames"),
    [
        (FLAT, "svm", 20),
        (FLAT, "ep", 8),
        (FLAT, "turbo", 20),
        (RADIO, "turbo", 4),
        (RADIO, "svm", 3),
    ],
)
def test_four_broken_antennas_are_named_and_cost_only_themselves(
    rng, waveform, method, frames, fault
):
    damage, words = FAULTS[fault]
    whole, rest = (ob.Receiver(waveform, count, method) for count in (32, 28))
    errors = np.zeros(2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(frames):
            samples, sent = frame_of(rng, waveform, 0)
            samples[:, 5:9] = damage(samples[:, 5:9], rng)
            both = (
                whole.receive(samples[:-50]),
                rest.receive(np.delete(samples[:-50], np.s_[5:9], 1)),
            )
            errors += [ber(found.indices, sent) for found in both]
    assert errors[0] < 1.5 * errors[1]
    named = [re.match(r"antennas? ([\d, ]+): (.*)", str(each.message)) for each in caught]
    assert sorted(int(n) for match in named for n in match[1].split(",")) == [5, 6, 7, 8]
    assert any(re.search(words, match[2]) for match in named)


@pytest.mark.parametrize("count", [12, 16, 22])
def test_a_second_radio_that_is_late_is_aligned(rng, count):
    samples, sent = frame_of(rng, FLAT, 5)
    samples[:, :count] = np.roll(samples[:, :count], 3, axis=0)
    with pytest.warns(UserWarning, match="antennas 0, 1, 2.*: 3 samples late"):
        found = ob.receive(samples[:500], ob.make_pilots(4, 20))
    assert ber(found.indices[:-3], sent[:-3]) < 2e-3


def test_a_covariance_is_cut_to_the_antennas_that_work(rng):
    samples, sent = frame_of(rng, FLAT, 5)
    samples[:, 3] = 0
    with pytest.warns(UserWarning, match="antenna 3:"):
        found = ob.receive(samples[:500], ob.make_pilots(4, 20), covariance=np.eye(32))
    assert ber(found.indices, sent) < 2e-3
    assert np.flatnonzero(~found.channel.any(axis=1)).tolist() == [3]


@pytest.mark.parametrize("waveform", [FLAT, RADIO], ids=str)
def test_comparators_may_give_0_and_1(rng, waveform):
    samples, _ = frame_of(rng, waveform, 0)
    bits = (samples.real >= 0) + 1j * (samples.imag >= 0)
    receiver = ob.Receiver(waveform, 32)
    [(start, found)], [(first, expected)] = receiver.scan(bits), receiver.scan(samples)
    assert start == first
    np.testing.assert_array_equal(found.llr, expected.llr)


@pytest.mark.parametrize("method", ["turbo", "svm"])
@pytest.mark.parametrize(("waveform", "count"), [(FLAT, 25), (RADIO, 8)], ids=str)
def test_a_damaged_frame_is_right_or_dropped_and_counted(rng, waveform, count, method):
    length, dropped = waveform.frame_samples, 0
    for _ in range(count):
        samples, sent = frame_of(rng, waveform, rng.uniform(5, 20))
        at, size = rng.integers(length // 12, length - 60), rng.choice([2, 3, 7, 25, 45])
        if rng.random() < 0.3:
            samples[at : at + size] = 0
        else:
            samples = np.delete(samples, np.s_[at : at + size], 0)
        receiver = ob.Receiver(waveform, 32, method)
        frames = list(receiver.scan(ob.quantize(np.vstack([gaussian(rng, 30, 32), samples]))))
        assert len(frames) + receiver.frames_dropped == 1
        assert all(ber(found.indices, sent) < 5e-3 for _, found in frames)
        dropped += receiver.frames_dropped
    assert dropped > count / 2


def test_a_frame_that_was_asked_for_comes_with_a_warning(rng):
    samples = np.delete(frame_of(rng, FLAT, 5)[0], np.s_[100:130], 0)[:500]
    with pytest.warns(UserWarning, match="stop fitting its channel near its item 470"):
        assert ob.Receiver(FLAT, 32).receive(samples).damage


@pytest.mark.parametrize(
    ("waveform", "antennas", "powers"),
    [
        (FLAT, 32, [1, 0.5, 0.3, 0.1]),
        (FLAT, 32, [1, 0, 0, 0]),
        (FLAT, 4, 1),
        (ob.Waveform.flat(1, constellation="16qam"), 16, 1),
        (ob.Waveform.flat(2, 8, 40, "bpsk"), 8, 1),
        (radio_waveform("16qam", 2), 8, 1),
    ],
)
def test_healthy_signals_get_no_warning(rng, waveform, antennas, powers):
    for method in ("turbo", "svm"):
        receiver = ob.Receiver(waveform, antennas, method)
        for snr_db in np.linspace(-5, 30, 8 if waveform.layout.taps > 1 else 40):
            samples, _ = frame_of(rng, waveform, snr_db, antennas, powers)
            assert not receiver.receive(samples[:-50]).damage


@pytest.mark.parametrize("seed", [36, 54, 456])
def test_a_weak_users_errors_do_not_pass_for_lost_samples(seed):
    """In these frames, they make a peak across the band by chance."""
    samples, _ = frame_of(np.random.default_rng(seed), RADIO, -5, 32, 10 ** (-np.arange(4) * 0.15))
    assert not ob.Receiver(RADIO, 32).receive(samples[:-50]).damage


@pytest.mark.parametrize(("items", "antennas"), [(0, 1), (70, 3), (200, 4), (1500, 21)])
def test_the_survey_counts_as_numpy_does(rng, simd_path, items, antennas):
    samples = (gaussian(rng, items, 1) + 0.5 * gaussian(rng, items, antennas) + 0.3).astype("c8")
    samples[20:50] = 0
    each, *_, run, start, minus_items = _kernel.survey(samples)
    parts = signs(samples).view(float)
    if items:
        np.testing.assert_allclose(each[:, :2].ravel(), parts.mean(axis=0), atol=1e-6)
        assert start <= 20 < 50 <= start + run
        assert (parts[start : start + run] > 0).all()
    assert minus_items == np.all(parts < 0, axis=1).sum()


@pytest.mark.parametrize(("size", "antennas", "compared"), [(1, 19, 19), (12, 11, 8), (37, 3, 3)])
def test_the_fit_is_the_correlation_that_numpy_gives(rng, simd_path, size, antennas, compared):
    taps, points = gaussian(rng, min(size, 3), antennas, 2), ob.Constellation().points
    samples, starts = gaussian(rng, 10 * (size + 2), antennas), np.arange(10) * (size + 2) + 2
    pilots, cells = gaussian(rng, 10, size, 2), np.arange(size, 10 * size)
    indices, offsets = rng.integers(4, size=(len(cells), 2), dtype="u1"), np.array([0.01, -0.2])
    sent = np.vstack([pilots[0], points[indices]]).reshape(pilots.shape)
    sent *= np.exp(2j * np.pi * np.outer(starts + (size - 1) / 2, offsets))[:, None]
    fitted = np.fft.ifft((np.fft.fft(taps, size, 0) @ sent[..., None])[..., 0], axis=1)[
        ..., :compared
    ]
    seen = signs(samples[np.add.outer(starts, np.arange(size))])[..., :compared]
    expected = [
        np.vdot(z, y).real / np.linalg.norm(z) / np.linalg.norm(y)
        for z, y in zip(fitted, seen, strict=True)
    ]
    fits = _kernel.fit_by_symbol(
        samples, starts, pilots, cells, indices, points, taps, offsets, compared
    )
    np.testing.assert_allclose(fits, expected, atol=1e-3)
