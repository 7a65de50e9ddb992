"""Several samples a symbol, on signals that share no code with the receiver."""

import json
import warnings

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.waveform import fingerprint
from tests.pulsed_link import bit_error_rate, burst, shaped
from tests.support import ber, command, gaussian

pytestmark = pytest.mark.filterwarnings("error:users arrive")
TWO = ob.Waveform.flat(samples_per_symbol=2)


@pytest.mark.parametrize(("size", "rolloff"), [(2, 0.35), (3, 1), (8, 0.25)])
def test_the_transmitter_sends_root_raised_cosine_pulses_of_unit_power(size, rolloff):
    waveform = ob.Waveform.flat(2, samples_per_symbol=size, rolloff=rolloff)
    indices = np.random.default_rng(0).integers(4, size=(480, 2))
    samples, symbols = waveform.modulate(indices), ob.Waveform.flat(2).modulate(indices)
    times = (np.arange(500 * size) - (size - 1) / 2) / size
    assert np.abs(samples[:, 1] - shaped(symbols[:, 1], times, rolloff)).max() < 0.03
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(1, abs=0.01)


def test_two_samples_at_any_timing_are_no_worse_than_one():
    assert bit_error_rate(2, -3, 30) <= bit_error_rate(1, -3, 30) < 0.02


@pytest.mark.parametrize(("size", "ppm"), [(2, 50), (2, -50), (5, 200)])
def test_frames_back_to_back_survive_slips_of_a_sample(size, ppm):
    waveform = ob.Waveform.flat(samples_per_symbol=size)
    samples, sent = burst(np.random.default_rng(1), waveform, 5, 8, ppm * 2e-3, ppm)
    receiver = ob.Receiver(waveform, 32)
    starts, found = zip(*receiver.scan(np.array_split(samples, 7)), strict=True)
    assert (len(found), receiver.frames_dropped) == (8, 0)
    assert (np.diff(starts) == waveform.frame_samples - np.sign(ppm)).any()
    assert ber(np.array([one.indices for one in found]), sent) < 3e-4


def test_the_timing_follows_the_clock_through_a_long_frame():
    waveform = ob.Waveform.flat(frame_length=5000, samples_per_symbol=2)
    samples, sent = burst(np.random.default_rng(2), waveform, 5, 1, 0.3, 150)
    [(_, found)] = ob.Receiver(waveform, 32).scan(samples)
    assert ber(found.indices, sent[0]) < 3e-4


@pytest.mark.parametrize("method", ["turbo", "svm"])
def test_offsets_and_the_snr_are_those_of_a_sample(method):
    samples, sent = burst(np.random.default_rng(3), TWO, 0, delays=0.4)
    samples *= np.exp(2j * np.pi * 4e-4 * np.arange(len(samples)))[:, None]
    [(_, found)] = ob.Receiver(TWO, 32, method).scan(samples)
    assert ber(found.indices, sent[0]) < 0.03
    assert found.frequency_offsets == pytest.approx(4e-4, abs=3e-5)
    assert found.snr_db == pytest.approx(-3, abs=1)
    assert found.active.all()


@pytest.mark.parametrize(("size", "users", "snr_db"), [(2, 4, 0), (4, 4, 30), (8, 1, 30)])
def test_oversampled_data_keep_to_the_false_alarm_rate(size, users, snr_db):
    waveform = ob.Waveform.flat(users, frame_length=40, samples_per_symbol=size)
    data = ob.Waveform.flat(users, frame_length=3000, samples_per_symbol=size)
    samples = burst(np.random.default_rng(4), data, snr_db)[0][40 * size :]
    receiver = ob.Receiver(waveform, 32, false_alarm_rate=1e-4)
    alarms = len(list(receiver.scan(samples))) + receiver.frames_dropped
    assert alarms <= 2 + 2e-4 * len(samples)


@pytest.mark.parametrize("late", [0.4, 1])
def test_users_far_apart_get_one_warning(late):
    samples, _ = burst(np.random.default_rng(5), TWO, 5, 4, [0, 0, late, 0])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        list(ob.Receiver(TWO, 32).scan(samples))
    assert ["use OFDM" in str(one.message) for one in caught] == [True]


def test_a_signal_from_stock_filters_and_the_channel_model_is_received():
    pytest.importorskip("gnuradio")
    from gnuradio import blocks, channels, filter, gr

    from tests.blocks.streams import run

    rng, offsets = np.random.default_rng(6), [2e-4, -3e-4, 0, 1e-4]
    sent = rng.integers(4, size=(6, 480, 4), dtype=np.uint8)
    pilots, points = ob.make_pilots(4, 20), TWO.constellation.points
    symbols = np.vstack([*(p for data in sent for p in (pilots, points[data])), np.zeros((30, 4))])
    top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in offsets]
    for user, offset in enumerate(offsets):
        top.connect(
            blocks.vector_source_c(symbols[:, user].tolist()),
            filter.interp_fir_filter_ccf(2, filter.firdes.root_raised_cosine(2, 2, 1, 0.35, 45)),
            channels.channel_model(0, offset, 1 + 50e-6),
            sinks[user],
        )
    run(top)
    length = min(len(sink.data()) for sink in sinks)
    samples = np.transpose([sink.data()[:length] for sink in sinks]) @ gaussian(rng, 4, 32)
    samples += gaussian(rng, length, 32)
    found = [data for _, data in ob.Receiver(TWO, 32).scan(samples)]
    assert len(found) == 6
    assert ber(np.array([one.indices for one in found]), sent) < 1e-3
    assert found[-1].frequency_offsets == pytest.approx(offsets, abs=2e-5)


def test_the_file_and_the_fingerprint_hold_the_pulse(tmp_path):
    path, other = tmp_path / "w.json", ob.Waveform.flat(samples_per_symbol=2, rolloff=0.5)
    for waveform, keys in ((ob.Waveform.flat(), 0), (TWO, 1), (other, 2)):
        waveform.save(path)
        assert ob.Waveform.load(path) == waveform
        assert len({"samples_per_symbol", "rolloff"} & set(json.loads(path.read_text()))) == keys
    own = fingerprint.fingerprint(TWO)
    for waveform, name in ((ob.Waveform.flat(), "samples_per_symbol"), (other, "rolloff")):
        theirs = fingerprint.fingerprint(waveform) | {"writer": "transmitter"}
        assert fingerprint.difference(theirs, own, fingerprint.SETTINGS).startswith(name)


@pytest.mark.parametrize(
    ("name", "value"), [("samples_per_symbol", 9), ("samples_per_symbol", 2.5), ("rolloff", 0)]
)
def test_a_bad_pulse_is_refused_by_name(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        ob.Waveform.flat(**{name: value})


def test_the_blocks_send_find_and_receive_it():
    pytest.importorskip("gnuradio")
    from gr_onebit import blocks
    from tests.blocks.streams import through

    rng = np.random.default_rng(7)
    sent = rng.integers(4, size=(3 * 480, 4), dtype=np.uint8)
    (frames,) = through([blocks.transmitter(waveform=TWO)], sent)
    samples = np.pad(frames.items, ((33, 0), (0, 0))) @ gaussian(rng, 4, 32)
    signs = ob.quantize(samples + gaussian(rng, *samples.shape))
    chain = [blocks.frame_sync(32, waveform=TWO), blocks.receiver(32, method="turbo", waveform=TWO)]
    assert ber(through(chain, signs)[0].items, sent) < 1e-3
    for block in (blocks.channel_estimator, blocks.detector):
        with pytest.raises(ValueError, match="samples_per_symbol"):
            block(32, waveform=TWO)


def test_a_recording_carries_the_pulse(tmp_path):
    TWO.save(tmp_path / "w.json")
    record = "record", "a", "--waveform", "w.json", "--frames", "3", "--sent", "sent.npy"
    for arguments in (record, ("decode", "a.sigmf-meta", "--out", "found.npy")):
        result = command(*arguments, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    assert "2.0.0" in (tmp_path / "a.sigmf-meta").read_text()
    found, sent = (np.load(tmp_path / name).ravel() for name in ("found.npy", "sent.npy"))
    assert ber(found, sent) < 2e-3
