"""Finding the frames of unaligned users, against where the independent radios put them."""

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.stream.chain import Chain
from gr_onebit.stream.front_end import Break
from tests.cheap_radios import cheap_radios, gauss, interferer, one_bit

TWO = ob.Waveform.ofdm(2, aligned=False)
LENGTH = TWO.frame_samples


def frames_of(waveform, count):
    """Each user's samples, (K, count · frame_samples)."""
    indices = np.random.default_rng(0).integers(0, 4, (count, waveform.data_length, waveform.users))
    return np.concatenate([waveform.modulate(each) for each in indices]).T


def found(waveform, pieces, threads=0, **settings):
    chain = Chain(waveform.layout, pieces[0].shape[1], 1e-8, threads=threads, **settings)
    return [(r.start, r.user, r.offset, r.dropped, r.stretch) for r in chain.run(pieces)]


def heard(count=3, **settings):
    return one_bit(cheap_radios(frames_of(TWO, count), 5, 10, **settings).samples)


@pytest.mark.parametrize(
    ("users", "antennas", "snr_db", "powers_db"),
    [(1, 5, 5, 0), (2, 5, 10, 0), (2, 8, 5, [0, 5]), (4, 32, 0, [0, 10, 10, 10]), (6, 40, 0, 0)],
)
def test_every_frame_is_found_once_with_its_start_and_offset(users, antennas, snr_db, powers_db):
    waveform = ob.Waveform.ofdm(users, aligned=False)
    air = cheap_radios(frames_of(waveform, 3), antennas, snr_db, users, powers_db=powers_db, tail=9)
    frames = found(waveform, [one_bit(air.samples)])
    assert frames == sorted(frames)
    assert not any(frame[3] for frame in frames)
    for user in range(users):
        starts, offsets = np.array([(f[0], f[2]) for f in frames if f[1] == user]).T
        early = air.starts[user] + LENGTH * np.arange(3) - starts
        assert early.min() > -1
        assert early.max() < 4.5  # paths over 4 samples stay within 8 taps
        assert np.abs(offsets - air.offsets[user]).max() * 256 < 0.06


@pytest.mark.usefixtures("simd_path")
def test_a_prime_number_of_subcarriers_and_antennas_in_unequal_groups():
    waveform = ob.Waveform.ofdm(2, 127, 12, 10, 4, aligned=False)
    air = cheap_radios(frames_of(waveform, 1), 33, 5, starts=[300, 700])
    starts, users, offsets, *_ = zip(*found(waveform, [one_bit(air.samples)]), strict=True)
    assert users == (0, 1)
    np.testing.assert_allclose(starts, [297, 697], atol=3)
    np.testing.assert_allclose(offsets, air.offsets, atol=0.06 / 127)


def test_clean_frames_that_fill_the_stream_and_start_together():
    samples = one_bit(frames_of(TWO, 2).T @ gauss(np.random.default_rng(1), 2, 6))
    frames = sorted(found(TWO, [samples]), key=lambda frame: frame[1])
    assert [(frame[1], frame[3]) for frame in frames] == [(0, ""), (0, ""), (1, ""), (1, "")]
    assert frames[0][0] == frames[2][0] == 0


def test_max_offset_bounds_the_search():
    samples = heard(1, ppm=[2, 50])  # 0.005 and 0.12 cycles a sample
    assert [frame[1] for frame in found(TWO, [samples])] == [0]
    assert sorted(frame[1] for frame in found(TWO, [samples], max_offset=1 / 8)) == [0, 1]
    with pytest.raises(ValueError, match="max_offset"):
        found(TWO, [samples], max_offset=0.3)


def test_neither_cuts_nor_threads_change_anything():
    samples = heard(4)
    cuts = np.sort(np.random.default_rng(2).integers(0, len(samples), 40))
    whole = found(TWO, [samples])
    assert len(whole) == 8
    assert found(TWO, np.split(samples, cuts)) == whole
    assert found(TWO, np.split(samples, cuts[::3]), threads=3) == whole


def test_a_pause_gives_out_each_whole_frame_once():
    samples, chain, results = heard(starts=[400, 1500]), Chain(TWO.layout, 5, 1e-8), []
    for piece in np.split(samples, range(700, len(samples), 700)):
        results += chain.feed(piece) + chain.release()
        due = np.add.outer([400, 1500], LENGTH * np.arange(1, 4)) <= chain.items
        assert len(results) == due.sum()
    assert not chain.flush("the end", at_end=True)
    assert [(r.start, r.user, r.offset) for r in results] == [f[:3] for f in found(TWO, [samples])]


def test_a_break_cuts_the_frames_that_it_meets():
    samples = heard(2, starts=[400, 1500])
    frames = found(TWO, [samples[:4200], Break("a gap"), samples[4200:]])
    facts = [(user, "a gap" in dropped, stretch) for _, user, _, dropped, stretch in frames]
    assert facts == [(0, False, 0), (1, True, 0), (0, True, 0), (1, False, 4200)]


def test_a_user_who_starts_again_within_its_frame_loses_no_later_one():
    own = frames_of(TWO, 1)[0]
    air = cheap_radios([np.concatenate([own[:1000], own])], 5, 10, starts=300)
    starts = [frame[0] for frame in found(TWO, [one_bit(air.samples)]) if not frame[3]]
    np.testing.assert_allclose(starts, [298, 1298], atol=3)


@pytest.mark.parametrize("kind", ["nothing", "constant", "noise", "tone", "pulses", "chirp"])
def test_other_signals_are_no_frames(kind):
    samples = gauss(np.random.default_rng(3), 40_000, 5) * (kind != "constant")
    if kind not in ("nothing", "constant"):
        samples += interferer(kind, len(samples), 5, 20)
    assert not found(TWO, [one_bit(samples)])


def test_another_users_frames_are_not_this_ones():
    others = frames_of(ob.Waveform.ofdm(6, aligned=False), 3)[2:]  # two have these users' slopes
    for own in others:
        assert not found(TWO, [one_bit(cheap_radios([own], 5, 30, tail=0).samples)])
