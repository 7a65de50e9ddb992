import numpy as np
import pytest

import gr_onebit as ob
from tests.grids import grid_waveform, pilots_in_the_middle
from tests.radio_link import front_end, ofdm_samples, radio_frame, radio_waveform
from tests.support import ber, bursts, flat_frame, gaussian, multipath, ofdm_frame


def over_the_air(rng, arguments, snr_db=10, antennas=16, offsets=0.0):
    """One frame of a grid through multipath, and the indices sent."""
    pilots, data, prefixes, taps, *_ = arguments
    sent, spectra = rng.integers(4, size=(data.sum(), pilots.shape[2])), pilots.copy()
    spectra[data] = ob.Constellation().points[sent]
    stream = ofdm_samples(spectra, prefixes)
    stream *= np.exp(2j * np.pi * np.arange(len(stream))[:, None] * offsets)
    channel = multipath(rng, taps, antennas, pilots.shape[2])
    delayed = [np.pad(stream, ((delay, 0), (0, 0)))[: len(stream)] for delay in range(taps)]
    air = sum(each @ tap.T for each, tap in zip(delayed, channel, strict=True))
    return front_end(rng, air, snr_db), sent.astype(np.uint8)


def test_a_flat_frame_gives_what_the_function_gives(rng):
    waveform = ob.Waveform.flat()
    frame, _ = flat_frame(rng, gaussian(rng, 32, 4), ob.make_pilots(4, 20), 480, -3)
    found = ob.Receiver(waveform, 32, "svm", estimate_offsets=False).receive(frame)
    np.testing.assert_array_equal(found.llr, ob.receive(frame, ob.make_pilots(4, 20)).llr)


def test_an_ofdm_frame_gives_what_the_function_gives(rng):
    pilots = ob.ofdm.make_pilots(2, 64)
    signs, _ = ofdm_frame(rng, multipath(rng, 4, 8, 2), pilots, 3, 0)
    receiver = ob.Receiver(ob.Waveform.ofdm(2, 64, 5, 4, 3), 8, "svm", estimate_offsets=False)
    found = receiver.receive(np.vstack(signs[:, np.arange(-5, 64)]))
    np.testing.assert_array_equal(found.llr, np.vstack(ob.ofdm.receive(signs, pilots, 4).llr))


@pytest.mark.parametrize("arguments", [grid_waveform(), pilots_in_the_middle()])
@pytest.mark.parametrize("method", ["svm", ("bmmse", "rzf"), ("aqnm", "rzf"), "ls"])
def test_any_grid_is_received_with_frequency_offsets(rng, arguments, method):
    offsets = np.array([0.08, -0.03]) / 64
    frame, sent = over_the_air(rng, arguments, offsets=offsets)
    found = ob.Receiver(ob.Waveform.grid(*arguments), 16, method).receive(frame)
    assert ber(found.indices, sent) < 0.01
    assert np.array_equal(found.llr > 0, ob.Constellation().bits(found.indices))
    np.testing.assert_allclose(found.frequency_offsets, offsets, atol=0.004 / 64)


def test_your_own_detector_serves_a_grid(rng):
    arguments = grid_waveform()
    bins = np.flatnonzero(arguments[1][-1])

    def zero_forcing(signs, channel, constellation):
        inverse = np.linalg.pinv(np.fft.fft(channel, 64, axis=0)[bins])
        return (inverse @ np.fft.fft(signs, axis=1)[:, bins, :, None])[..., 0]

    frame, sent = over_the_air(rng, arguments, offsets=0.02 / 64)
    found = ob.Receiver(ob.Waveform.grid(*arguments), 16, zero_forcing).receive(frame)
    assert ber(found.indices, sent) < 0.02


def test_offsets_cost_the_joint_svm_little():
    def errors(offset):
        rng, total = np.random.default_rng(3), 0
        receiver = ob.Receiver(radio_waveform(), 32, "svm", estimate_offsets=offset > 0)
        for _ in range(6):
            samples, sent, _ = radio_frame(rng, -1, offset=offset)
            total += ber(receiver.receive(samples[63:2023]).indices, sent)
        return total

    assert errors(0.05) < 1.3 * errors(0)


def test_scanning_does_not_depend_on_pieces_or_threads(rng):
    samples, starts, sent = bursts(rng, rng.integers(50, size=12), snr_db=10)
    samples[starts[4] + 50] = np.nan
    receiver = ob.Receiver(ob.Waveform.flat(4, 20, 100), 32)
    whole = list(receiver.scan(samples[:-5]))
    assert [start for start, _ in whole] == np.delete(starts, [4, 11]).tolist()
    assert receiver.frames_dropped == 2
    assert ber(np.array([found.indices for _, found in whole]), np.delete(sent, [4, 11], 0)) < 2e-3
    pieces = iter(np.split(samples[:-5], np.sort(rng.integers(len(samples), size=40))))
    for (start, found), (first, expected) in zip(receiver.scan(pieces, 2), whole, strict=True):
        assert start == first
        np.testing.assert_array_equal(found.soft, expected.soft)


def scattered_pilots_only():
    pilots, data = np.zeros((4, 16, 1)), np.ones((4, 16), bool)
    pilots[:, ::4], data[:, ::4] = 1, False
    return ob.Waveform.grid(pilots, data, 4, 2)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: ob.Receiver("flat", 8), "expected a Waveform"),
        (lambda: ob.Receiver(ob.Waveform.flat(), 2), "no more than the 2 antennas"),
        (lambda: ob.Receiver(ob.Waveform.ofdm(), 8, "ep"), "expected one of .*svm"),
        (lambda: ob.Receiver(ob.Waveform.ofdm(), 8, "svm", covariance=np.eye(8)), "flat fading"),
        (lambda: ob.Receiver(scattered_pilots_only(), 8, "svm"), "symbols without data"),
        (lambda: ob.Receiver(ob.Waveform.flat(), 8).receive(np.ones((8, 500))), r"\(500, 8\)"),
        (lambda: ob.Receiver(ob.Waveform.flat(), 8).scan(np.ones((900, 7))), "got 7 antennas"),
        (lambda: ob.Receiver(ob.Waveform.flat(), 8).scan(np.ones(900)), "samples: got shape"),
        (lambda: list(ob.Receiver(ob.Waveform.flat(), 8).scan("capture.npy")), "samples: got"),
    ],
)
def test_refusals(use, message):
    with pytest.raises((ValueError, TypeError), match=message):
        use()
