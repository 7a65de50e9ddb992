"""Finding frames on any grid, with silent users, frequency offsets and DC offsets."""

import numpy as np
import pytest

import gr_onebit as ob
from tests.support import finder_for, gaussian, multipath, signs

CARRIERS = np.r_[-36:0, 1:37]


def phases(*shape):
    return np.exp(2j * np.pi * np.random.default_rng(shape).random(shape))


class Frames:
    """A grid, and a transmitter for it that shares no code with the package."""

    def __init__(self, pilots, carriers, prefixes, taps):
        self.pilots, self.prefixes = pilots, np.resize(prefixes, len(pilots))
        self.data = np.zeros(pilots.shape[:2], bool)
        self.data[np.ix_(~pilots.any(axis=(1, 2)), carriers)] = True
        self.layout = ob.Waveform.grid(pilots, self.data, self.prefixes, taps).layout
        self.size, self.users = pilots.shape[1:]
        self.length = int(np.sum(self.prefixes + self.size))

    def send(self, rng, with_pilots):
        data = signs(gaussian(rng, *self.pilots.shape)) / np.sqrt(2)
        spectra = np.where(self.data[..., None], data, self.pilots)
        if not with_pilots:
            spectra = data * self.data.any(axis=0)[:, None]
        bodies = zip(np.fft.ifft(spectra, axis=1, norm="ortho"), self.prefixes, strict=True)
        return np.concatenate([body[np.arange(-cp, self.size)] for body, cp in bodies])

    def air(self, rng, channels, snr_db, gap=0, offset=0, dc=0, with_pilots=True):
        """Signs, and the item at which each frame's first tap arrives."""
        count, antennas = len(channels), channels[0].shape[1]
        starts = 20 + np.cumsum(rng.integers(gap + 1, size=count)) + self.length * np.arange(count)
        air = np.zeros((starts[-1] + self.length + 30, antennas), complex)
        for start, channel in zip(starts, channels, strict=True):
            cycles = np.outer(np.arange(self.length), rng.choice([-offset, offset], self.users))
            sent = self.send(rng, with_pilots) * np.exp(2j * np.pi * cycles / self.size)
            for at, tap in enumerate(channel, start):
                air[at : at + self.length] += sent @ tap.T
        air += gaussian(rng, *air.shape) * 10 ** (-snr_db / 20)
        return signs(air + dc * air.std() * gaussian(rng, antennas)).astype("c8"), starts

    def find(self, samples, at_end=False, **options):
        finder = finder_for(samples.shape[1], self.layout, **options)
        found = finder.feed(samples) + finder.flush("the end", at_end)
        return np.array([frame.start for frame in found if frame.samples is not None])


def in_turn():
    """Two users send the same double training symbol one after the other, as in 802.11."""
    pilots, carriers = np.zeros((9, 64, 2), complex), np.r_[-26:0, 1:27]
    pilots[:2, carriers, 0] = pilots[2:4, carriers, 1] = phases(52)
    return Frames(pilots, carriers, [32, 0, 32, 0, *[16] * 5], 8)


def slot(symbols=(2, 11)):
    """As in 5G NR: two combs, each shared by two users with a cover code, in the given symbols."""
    pilots, carriers = np.zeros((14, 128, 4), complex), np.arange(-36, 36)
    for symbol, values in zip(symbols, phases(len(symbols), 36), strict=True):
        for user in range(4):
            cover = (-1) ** (user * np.arange(36))
            pilots[symbol, carriers[user // 2 :: 2], user] = np.sqrt(2) * values * cover
    return Frames(pilots, carriers, [10, *[9] * 6], 7)


def comb(users=4, size=128, carriers=CARRIERS, prefix=12, taps=10, symbols=1):
    """With several pilot symbols, the users' teeth move on from one to the next."""
    pilots, teeth = np.zeros((symbols + 2, size, users), complex), np.arange(len(carriers))
    for symbol, values in enumerate(np.sqrt(users) * phases(symbols, len(carriers))):
        pilots[symbol, carriers, (teeth + symbol * users // symbols) % users] = values
    return Frames(pilots, carriers, prefix, taps)


def cover_code():
    """Both users send the same in two symbols, and one of them changes its sign."""
    pilots = np.zeros((5, 64, 2), complex)
    pilots[:2] = phases(2, 64, 1) * np.array([[1, 1], [1, -1]])[:, None]
    return Frames(pilots, np.arange(64), 16, 6)


GRIDS = {
    "in turn": in_turn,
    "slot": slot,
    "pilots last": lambda: slot([13]),
    "cover code": cover_code,
    "too few in each symbol": lambda: comb(8, 64, np.arange(64), 16, 8, symbols=2),
}


def paths(rng, antennas, users):
    """20 taps that hold paths at any delays from 6 to 12, the later ones weaker."""
    delays = rng.uniform(0, 4, (8, users))
    gains = gaussian(rng, 8, antennas, users) * (10 ** (-delays / 8) / 1.8)[:, None]
    pulses = np.sinc(np.arange(20)[:, None, None] - 6 - delays - rng.uniform(0, 2, users))
    return np.einsum("tpk,pnk->tnk", pulses, gains)


def assert_holds_the_energy(found, starts, channels, taps, least):
    assert len(found) == len(starts)
    for late, channel in zip(found - starts, channels, strict=True):
        profile = np.sum(np.abs(channel) ** 2, axis=(1, 2))
        held = profile[max(late, 0) : max(late + taps, 0)].sum()
        assert held >= least * np.convolve(profile, np.ones(taps)).max()


@pytest.mark.parametrize("gap", [0, 400])
@pytest.mark.parametrize("name", GRIDS)
def test_every_frame_is_found_with_its_channel_inside_the_window(rng, name, gap):
    frames = GRIDS[name]()
    channels = [multipath(rng, 3, 16, frames.users) for _ in range(6)]
    samples, starts = frames.air(rng, channels, 0, gap)
    assert_holds_the_energy(frames.find(samples), starts, channels, frames.layout.taps, 0.999)


@pytest.mark.parametrize("make", [in_turn, slot])
def test_a_short_channel_is_put_in_the_middle_of_the_window(rng, make):
    frames = make()
    channels = [multipath(rng, 1, 16, frames.users) for _ in range(8)]
    samples, starts = frames.air(rng, channels, 5, 50)
    assert np.abs(starts - frames.find(samples) - (frames.layout.taps - 1) / 2).max() <= 1


@pytest.mark.parametrize(
    ("offset", "dc", "least"), [(0, 0, 0.98), (0.5, 0, 0.9), (0, 0.5, 0.98), (0.5, 0.5, 0.9)]
)
@pytest.mark.parametrize("make", [comb, slot])
def test_fractional_delays_with_frequency_and_dc_offsets(rng, make, offset, dc, least):
    frames, channels = make(), [paths(rng, 32, 4) for _ in range(6)]
    samples, starts = frames.air(rng, channels, -1, 40, offset, dc)
    assert_holds_the_energy(frames.find(samples), starts, channels, frames.layout.taps, least)


def test_a_frequency_offset_does_not_move_a_frame_by_its_repeated_training(rng):
    frames, channels = in_turn(), [multipath(rng, 1, 16, 2) for _ in range(8)]
    samples, starts = frames.air(rng, channels, 10, 200, offset=0.5)
    assert_holds_the_energy(frames.find(samples), starts, channels, 8, 0.999)


@pytest.mark.parametrize("gap", [0, 400])
@pytest.mark.parametrize(
    "make", [in_turn, slot, lambda: comb(4, 64, np.arange(64), 16, 8), lambda: comb(8, taps=6)]
)
def test_one_user_alone_is_found(rng, make, gap):
    frames = make()
    alone = np.eye(frames.users)[np.arange(8) % frames.users]
    channels = [multipath(rng, 2, 16, frames.users) * user for user in alone]
    samples, starts = frames.air(rng, channels, 10, gap)
    assert_holds_the_energy(frames.find(samples), starts, channels, frames.layout.taps, 0.999)


@pytest.mark.parametrize(("users", "length"), [(4, 20), (8, 20), (8, 40)])
def test_one_user_alone_is_found_in_flat_fading(rng, users, length):
    pilots = ob.make_pilots(users, length)
    sent = [np.r_[pilots[:, at % users], signs(gaussian(rng, 100 - length))] for at in range(40)]
    air = np.concatenate([np.outer(frame, gaussian(rng, 32)) for frame in sent])
    found = ob.frame_sync(air + 0.1 * gaussian(rng, *air.shape), pilots, 100)
    assert found.tolist() == list(range(0, 4000, 100))


@pytest.mark.parametrize("name", GRIDS)
def test_the_pieces_do_not_matter(rng, name):
    frames = GRIDS[name]()
    channels = [multipath(rng, 2, 16, frames.users) for _ in range(4)]
    channels[1][..., 0] = channels[2][..., 1] = 0
    samples, _ = frames.air(rng, channels, 10, 100, offset=0.05)
    expected = frames.find(samples).tolist()
    assert len(expected) == 4
    for cuts in (3, 30, 300):
        finder, found = finder_for(16, frames.layout), []
        for piece in np.split(samples, np.sort(rng.integers(len(samples), size=cuts))):
            oldest, new = finder.oldest, finder.feed(piece)
            if finder.waiting and rng.random() < 0.3:
                new += finder.release()
                assert not finder.waiting
            assert all(frame.start >= oldest for frame in new)
            found += new
        found += finder.flush("the end")
        assert [frame.start for frame in found] == expected
        assert all(np.array_equal(f.samples, samples[f.start :][: frames.length]) for f in found)


@pytest.mark.parametrize("on_air", [1, 4])
@pytest.mark.parametrize("make", [in_turn, slot, comb])
def test_the_false_alarm_rate_holds_on_data(rng, make, on_air):
    frames = make()
    sending = np.arange(frames.users) < on_air
    channels = [
        multipath(rng, 2, 8, frames.users) * sending for _ in range(40_000 // frames.length)
    ]
    samples, _ = frames.air(rng, channels, 15, dc=0.3, with_pilots=False)
    finder = finder_for(8, frames.layout, 1e-4)
    assert len(finder.feed(samples) + finder.flush("the end")) <= 12  # 4 at the stated rate
    assert len(frames.find(samples)) == 0


def test_a_last_frame_that_is_located_late_is_completed_at_the_end(rng):
    frames, channel = slot(), np.pad(multipath(rng, 1, 16, 4), ((6, 0), (0, 0), (0, 0)))
    samples, (start,) = frames.air(rng, [channel], 60)
    cut = samples[: start + frames.length]
    assert len(frames.find(cut)) == 0
    assert len(frames.find(cut[:-7], at_end=True)) == 0
    finder = finder_for(16, frames.layout)
    (frame,) = finder.feed(cut) + finder.flush("the end", at_end=True)
    assert frame.start > start
    assert np.mean(frame.samples[-6:] == samples[frame.start :][: frames.length][-6:]) > 0.95


def test_a_grid_without_a_symbol_of_pilots_alone_is_refused():
    pilots = np.zeros((3, 64, 1), complex)
    pilots[:, ::4] = phases(3, 16, 1)
    layout = ob.Waveform.grid(pilots, pilots[..., 0] == 0, 16, 4).layout
    with pytest.raises(ValueError, match=r"cannot mark a position.*pilots alone"):
        finder_for(8, layout)


def test_repeating_too_few_pilots_does_not_make_them_enough():
    pilots = np.zeros((4, 64, 1), complex)
    pilots[:2, ::8] = phases(8, 1)
    with pytest.raises(ValueError, match="got 8 pilots for 8 unknowns"):
        finder_for(8, Frames(pilots, np.arange(64), 16, 8).layout)
