"""When the monitor looks, and what it says of the results that it is given."""

import pickle

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit.monitor import Finding, Monitor, monitor, onset
from gr_onebit.monitor.trials import Trials
from gr_onebit.receivers.result import Result
from gr_onebit.sync.health import BIASED, CONSTANT, NOISE, Fault, examine

FLAT = ob.Waveform.flat()


def noise(items, antennas=32, seed=0):
    return np.random.default_rng(seed).integers(256, size=(items, antennas // 4), dtype=np.uint8)


def on_air(waveform, frames, antennas=32, snr_db=10, seed=0, points=4):
    rng = np.random.default_rng(seed)
    data = rng.integers(points, size=(frames, waveform.data_length, waveform.users))
    channel = rng.normal(size=(waveform.users, antennas, 2)) @ [1, 1j]
    air = np.vstack([waveform.modulate(each) for each in data]) @ channel
    return air + rng.normal(size=(*air.shape, 2)) @ [1, 1j] * 10 ** (-snr_db / 20)


def watched(waveform, signs, starts=(), piece=4096, antennas=32, finish=True):
    """Frames are reported as late as a framer may. Returns what was said, and the monitor."""
    said, waiting = [], list(starts)
    watcher = Monitor(waveform, antennas, said.append)
    for first in range(0, len(signs), piece):
        while waiting and waiting[0] + waveform.frame_samples + 4000 <= first + piece:
            watcher.note([Result(waiting.pop(0), None)])
        watcher.heard(signs[first : first + piece])
    watcher.note([Result(start, None) for start in waiting])
    if finish:
        watcher.finish()
    return said, watcher


@pytest.fixture
def diagnoses(monkeypatch):
    """The length of each stretch that is diagnosed."""
    lengths = []

    def diagnose(stretch, _):
        lengths.append(len(stretch.read(1 << 20)))
        yield
        return Finding("")

    monkeypatch.setattr(monitor, "diagnose", diagnose)
    return lengths


@pytest.mark.parametrize("skipped", [0, 1000])
@pytest.mark.parametrize(
    "waveform", [ob.Waveform.flat(frame_length=70_000), ob.Waveform.ofdm(subcarriers=8192)]
)
def test_long_clean_frames_set_off_no_diagnosis(waveform, skipped, diagnoses):
    signs = np.tile(ob.pack(on_air(waveform, 1, 8)), (3, 1))[skipped:]
    starts = [start for n in range(3) if (start := n * waveform.frame_samples - skipped) >= 0]
    assert not watched(waveform, signs, starts, antennas=8)[0]
    assert not diagnoses
    watched(waveform, signs, antennas=8)  # the same signal, if no frame is found in it
    assert diagnoses == [65_536] * 2


def test_a_base_station_receives_a_long_frame_without_a_diagnosis(diagnoses):
    waveform = ob.Waveform.ofdm(users=1, data_symbols=240)
    sent = ob.Terminal(waveform, 0).send(b"hello").reshape(-1, 1)
    samples = sent / sent.std() * np.exp(1j * np.arange(4))
    samples += np.random.default_rng(0).normal(size=(*samples.shape, 2)) @ [0.3, 0.3j]
    assert [each.data for each in ob.BaseStation(waveform, 4).receive(samples)] == [b"hello"]
    assert not diagnoses


@pytest.mark.parametrize(("antennas", "snr_db", "frames"), [(8, 10, 3), (32, -3, 1), (64, 10, 1)])
def test_a_bad_burst_after_a_long_silence_is_explained(antennas, snr_db, frames):
    burst = ob.pack(on_air(FLAT, frames, antennas, snr_db).conj())
    signs = np.vstack([noise(1_000_000, antennas), burst, noise(300_000, antennas, 1)])
    (text,), _ = watched(FLAT, signs, antennas=antennas, finish=False)
    assert "I and Q are swapped" in text


def test_findings_do_not_depend_on_how_the_stream_is_cut():
    swapped = ob.pack(on_air(FLAT, 14).conj())
    short = ob.pack(on_air(ob.Waveform.flat(frame_length=400), 5))
    signs, starts = np.vstack([noise(70_001), swapped, short]), range(77_001, 79_001, 400)
    signs = np.vstack([signs, noise(20_000)])
    runs = [watched(FLAT, signs, starts, piece) for piece in (97, 5000, len(signs))]
    ((*said, _),) = {(*said, watcher.searched) for said, watcher in runs}
    assert len(said) == 2
    assert "swapped" in said[0]
    assert "every 400 items" in said[1]


def test_noise_is_seldom_tested_and_not_kept(monkeypatch, diagnoses):
    tested, test = [], onset.are_correlated
    monkeypatch.setattr(onset, "are_correlated", lambda x: tested.append(len(x)) or test(x))
    signs = noise(1 << 23)
    said, watcher = watched(FLAT, signs, finish=False)
    assert not said
    assert len(diagnoses) == 1  # for weak pilots, once
    assert 0 < sum(tested) * onset.BLOCK_ITEMS < len(signs) / 200
    assert len(pickle.dumps(watcher)) < signs.nbytes / 20


@pytest.mark.parametrize("width", [1, 3, 8, 13])
def test_the_screen_counts_bits_as_numpy_does(width):
    packed = noise(3 * 64 + 5, 4 * width)
    bits = np.unpackbits(packed[:192, :8], axis=1).reshape(3, 64, -1)[:, :40]
    expected = (bits[:, 1:] != bits[:, :-1]).sum(axis=2).var(axis=1)
    pieces = np.split(packed, [1, 1, 64, 70, 110, 191])
    np.testing.assert_allclose(_kernel.distance_variances(pieces, 40, 64), expected, rtol=1e-5)


def test_a_long_frame_s_constellation_is_judged_from_its_first_part():
    sent = ob.Waveform.flat(frame_length=40_000, constellation="8psk")
    waveform, said = ob.Waveform.flat(frame_length=40_000), []
    frame = ob.pack(on_air(sent, 1, points=8))
    result = Result(0, frame, packets=[None] * 4, active=np.ones(4, bool))
    Monitor(waveform, 32, said.append).note([result, result])
    assert len(said) == 1
    assert "--constellation 8psk" in said[0]


def test_a_doubtful_fault_is_named_when_it_lasts_and_only_once():
    said = []
    watcher, bad = Monitor(FLAT, tell=said.append), [Fault(3, NOISE, chance=1e-3)]

    def note(*frames):
        watcher.note([Result(0, None, faults=faults, left_out=[3]) for faults in frames])

    note(bad, bad, [], bad, None, bad)
    assert not said
    note(bad)
    watcher.reset()
    note(bad, bad, bad)
    assert len(said) == 1
    assert said[0].startswith("antenna 3: only noise")


def test_a_copy_warns_of_what_was_not_yet_named():
    watcher, dead = Monitor(FLAT), Result(0, None, faults=[Fault(1, CONSTANT)])
    with pytest.warns(UserWarning, match="antenna 1"):
        watcher.note([dead])
    with pytest.warns(UserWarning, match="0.7 symbols apart") as caught:
        pickle.loads(pickle.dumps(watcher)).note([dead, *[Result(0, None, user_spread=0.7)] * 2])
    assert len(caught) == 1


@pytest.mark.parametrize("points", [4, 2, 1])
def test_one_frame_shows_a_bias_unless_its_data_have_a_mean(points):
    frame, said = on_air(FLAT, 1, points=points), []
    if points == 4:
        frame[:, 5] += 4 + 4j
        assert [f[:2] for f in examine(ob.quantize(frame), FLAT.layout).faults] == [(5, BIASED)]
    faults = [Fault(5, BIASED, chance=1e-3)]
    Monitor(FLAT, tell=said.append).note_alone(Result(0, frame, faults=faults))
    assert [text[:10] for text in said] == ["antenna 5:"] * (points == 4)


def test_frames_without_prefixes_are_judged_too():
    sent = ob.Waveform.ofdm(subcarriers=64, taps=4, constellation="16qam")
    waveform, said = ob.Waveform.ofdm(subcarriers=64, taps=4), []
    frame = on_air(sent, 1, points=16)[np.add.outer(sent.layout.symbol_starts(), range(64)).ravel()]
    result = Result(0, ob.quantize(frame), packets=[None] * 2, active=np.ones(2, bool))
    Monitor(waveform, None, said.append, lambda _: waveform.layout.without_prefixes()).note(
        [result]
    )
    (text,) = said
    assert "--constellation 16qam" in text


def test_a_live_stream_gets_its_trials_a_few_at_a_time(monkeypatch):
    trials, height = [], Trials.height
    monkeypatch.setattr(Trials, "height", lambda *each: trials.append(1) or height(*each))
    turns = np.exp(0.2j * np.pi * np.arange(10_000))
    signs = np.tile(ob.pack(on_air(FLAT, 20) * turns[:, None]), (60, 1))
    said, counts = [], []
    watcher = Monitor(FLAT, 32, said.append)
    for piece in np.split(signs, 300):
        watcher.heard(piece)
        counts.append(len(trials))
    assert np.diff(counts).max() <= 12 < counts[-1] / 3
    (text,) = said
    assert "offset of about +0.1 " in text


def test_an_idle_band_costs_no_trial(monkeypatch):
    monkeypatch.delattr(Trials, "height")
    said, watcher = watched(FLAT, noise(100_000))
    assert not said
    assert "nothing in common" in watcher.why_no_frames().text
