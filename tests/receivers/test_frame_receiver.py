"""The frame receiver: packets with any method, its settings, and its pickles."""

import pickle

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.packets.format import Format
from gr_onebit.packets.packet import parse
from gr_onebit.receivers import registry
from gr_onebit.receivers.frame_receiver import FrameReceiver
from gr_onebit.receivers.result import Result
from gr_onebit.receivers.settings import Settings
from tests.support import gaussian

ANTENNAS = 32
WAVEFORMS = {
    "flat": lambda points="qpsk": ob.Waveform.flat(4, 20, 260, points),
    "pulsed": lambda points="qpsk": ob.Waveform.flat(4, 20, 260, points, samples_per_symbol=2),
    "ofdm": lambda points="qpsk": ob.Waveform.ofdm(
        4, 128, 8, 4, data_symbols=3, constellation=points
    ),
}


def on_the_air(rng, waveform, silent=(), noise=0.5):
    """One frame's signs, and each user's payload or None."""
    terminals = [ob.Terminal(waveform, user) for user in range(waveform.users)]
    payloads = [None if k in silent else rng.bytes(t.capacity) for k, t in enumerate(terminals)]
    sent = np.zeros((waveform.frame_samples, waveform.users), complex)
    for user, payload in enumerate(payloads):
        if payload:
            sent[:, user] = terminals[user].send(payload)[: len(sent)] / terminals[user].gain
    clean = sent @ gaussian(rng, waveform.users, ANTENNAS)
    return ob.quantize(clean + noise * gaussian(rng, *clean.shape)), payloads


def decoded(waveform, frames, method="turbo", symbols=False):
    results = [Result(0, frame) for frame in frames]
    FrameReceiver(Settings(waveform, ANTENNAS, method), Format(waveform), symbols).receive(results)
    return results


def payloads_of(result):
    return [packet and parse(packet).payload for packet in result.packets]


@pytest.mark.parametrize("kind", WAVEFORMS)
@pytest.mark.parametrize("method", ["turbo", "svm:0", "svm:1"])
@pytest.mark.parametrize(
    ("points", "silent"), [("qpsk", ()), ("qpsk", (0, 1, 3)), ("16qam", (0, 3))]
)
def test_packets_arrive_and_silent_users_are_not_active(rng, kind, method, points, silent):
    waveform = WAVEFORMS[kind](points)
    signs, payloads = on_the_air(rng, waveform, silent)
    [result] = decoded(waveform, [ob.pack(signs)], method)
    assert payloads_of(result) == payloads
    assert result.active.tolist() == [payload is not None for payload in payloads]
    assert result.user_snr_db[result.active].min() > 2  # it is 6 dB
    assert result.detection is None
    assert not result.dropped


@pytest.mark.parametrize("kind", ["flat", "ofdm"])
def test_every_detector_of_ours_delivers_packets(rng, kind):
    waveform = WAVEFORMS[kind]()
    signs, payloads = on_the_air(rng, waveform)
    for method in registry.DETECTORS[waveform.layout.kind]:
        [result] = decoded(waveform, [signs], method, symbols=True)
        assert payloads_of(result) == payloads, method
        assert result.detection.indices.shape == (waveform.data_length, 4)


@pytest.mark.parametrize("method", ["turbo", "svm"])
def test_a_drivers_zeros_drop_a_frame_only_if_no_packet_passes(rng, method):
    waveform = WAVEFORMS["flat"]()
    signs, payloads = on_the_air(rng, waveform)
    few, many = signs.copy(), signs.copy()
    few[100:106] = many[40:240] = 1 + 1j
    kept, lost = decoded(waveform, [few, many], method)
    assert payloads_of(kept) == payloads
    assert not kept.dropped
    assert "are zero on every antenna" in lost.dropped


def test_a_frame_that_is_dropped_already_is_left_alone():
    result = Result(5, None, "it holds NaN")
    FrameReceiver(Settings(WAVEFORMS["flat"](), ANTENNAS)).receive([result])
    assert result == Result(5, None, "it holds NaN")


def fields(found):
    names = "indices soft channel llr snr_db user_snr_db active frequency_offsets damage"
    return {name: getattr(found, name) for name in names.split()}


@pytest.mark.parametrize("kind", WAVEFORMS)
def test_every_method_and_its_detection_survive_a_pickle(rng, kind):
    waveform = WAVEFORMS[kind]()
    signs, _ = on_the_air(rng, waveform)
    names = registry.ESTIMATORS[waveform.layout.kind] + registry.DETECTORS[waveform.layout.kind]
    for method in {"turbo", *names}:
        receiver = FrameReceiver(Settings(waveform, ANTENNAS, method, refinements=0))
        unread = pickle.loads(pickle.dumps(receiver.detect(signs).detection))
        again = pickle.loads(pickle.dumps(receiver)).detect(signs).detection
        np.testing.assert_equal(fields(unread), fields(again))
        assert unread.active.all()


def test_a_pickled_receiver_still_decodes_packets(rng):
    waveform = WAVEFORMS["flat"]()
    signs, payloads = on_the_air(rng, waveform)
    receiver = FrameReceiver(Settings(waveform, ANTENNAS), Format(waveform), False)
    result = Result(0, ob.pack(signs))
    pickle.loads(pickle.dumps(receiver)).receive([result])
    assert payloads_of(result) == payloads


def test_active_users_are_told_where_turbo_cannot_serve(rng):
    waveform = ob.Waveform.ofdm(
        users=2, subcarriers=4096, cp_length=1100, taps=1100, data_symbols=1
    )
    with pytest.raises(ValueError, match="turbo serves"):
        FrameReceiver(Settings(waveform, 4))
    sent = waveform.modulate(rng.integers(4, size=(waveform.data_length, 2)))
    clean = sent[:, :1] @ gaussian(rng, 1, 4)
    signs = ob.quantize(clean + 0.2 * gaussian(rng, *clean.shape))

    def estimate(signs, pilots, taps):
        spectra = np.fft.fft(signs, axis=0)[:, :, None] * pilots.conj()[:, None]
        return np.fft.ifft(spectra, axis=0)[:taps] / 64

    settings = Settings(waveform, 4, (estimate, "rzf"), refinements=0, estimate_offsets=False)
    receiver = FrameReceiver(settings)
    assert receiver.detect(signs).detection.active.tolist() == [True, False]


@pytest.mark.parametrize(
    ("method", "given", "expected"),
    [("ep", None, 1), ("ep", 0, 0), ("ep:3", None, 3), ("ep:3", 1, 3), ("bmmse+zf:0", 0, 0)],
)
def test_refinements_come_from_the_method_or_the_argument(method, given, expected):
    assert Settings(WAVEFORMS["flat"](), 8, method, refinements=given).refinements == expected


@pytest.mark.parametrize(
    ("method", "given", "message"),
    [
        ("ep:3", 2, "refinements: got 2, but method 'ep:3' says 3"),
        ("ep:x", None, "a number of refinements after the colon"),
        ("ep:1001", None, "0 to 1000"),
        ("turbo:2", None, "chooses its own"),
        ("turbo+zf", None, "cannot be paired"),
        ("zf+zf", None, "got 'zf', expected one of svm, ep"),
    ],
)
def test_a_wrong_spelling_is_refused(method, given, message):
    with pytest.raises(ValueError, match=message):
        Settings(WAVEFORMS["flat"](), 8, method, refinements=given)
