import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.receivers.registry import DETECTORS
from tests.support import ber, distance, gaussian, signs

PILOTS = ob.make_pilots(4, 20)


def frames(rng, offsets, data_length=480, constellation="qpsk", antennas=32, snr_db=0):
    """The same frame with the offsets and without, the indices sent, and the channel."""
    points = ob.Constellation(constellation).points
    sent = rng.integers(len(points), size=(data_length, 4), dtype=np.uint8)
    symbols, channel = np.vstack([PILOTS, points[sent]]), gaussian(rng, antennas, 4)
    turns = np.exp(2j * np.pi * np.outer(np.arange(len(symbols)), offsets))
    noise = gaussian(rng, len(symbols), antennas) * 10 ** (-snr_db / 20)
    return *(signs(x @ channel.T + noise) for x in (symbols * turns, symbols)), sent, channel


@pytest.mark.parametrize(("method", "refinements"), [("svm", 0), ("svm", 1), ("ep", 3)])
def test_qpsk_loses_little(rng, method, refinements):
    options, corrected, clean = {"method": method, "refinements": refinements}, 0, 0
    for _ in range(80):
        offsets = np.array([1e-3, -1e-3, *rng.uniform(-1e-3, 1e-3, 2)])
        turned, still, sent, _ = frames(rng, offsets)
        found = ob.receive(turned, PILOTS, estimate_offsets=True, **options)
        np.testing.assert_allclose(found.frequency_offsets, offsets, atol=1.2e-4)
        corrected += ber(found.indices, sent)
        clean += ber(ob.receive(still, PILOTS, **options).indices, sent)
    assert corrected <= 1.3 * clean
    assert ber(ob.receive(turned, PILOTS, **options).indices, sent) > 0.1


@pytest.mark.parametrize("constellation", ["bpsk", "8psk", "16qam"])
def test_other_constellations_and_the_channel_at_the_first_item(rng, constellation):
    offsets = [3e-3, -2e-3, 0, 1e-4]
    turned, _, sent, channel = frames(rng, offsets, 480, constellation, 128, 5)
    found = ob.receive(turned, PILOTS, constellation, estimate_offsets=True)
    np.testing.assert_allclose(found.frequency_offsets, offsets, atol=6e-5)
    assert ber(found.indices, sent) < 0.005
    assert np.abs(np.angle(np.sum(found.channel * channel.conj(), axis=0))).max() < 0.1


def test_a_long_frame_does_not_slip(rng):
    turned, _, sent, _ = frames(rng, [2e-4, -1e-4, 0, 5e-5], 70_000)
    found = ob.receive(turned, PILOTS, refinements=0, estimate_offsets=True)
    assert ber(found.indices[-5000:], sent[-5000:]) < 0.02


@pytest.mark.parametrize("method", DETECTORS["flat"])
@pytest.mark.parametrize("data_length", [1, 60])
def test_every_detector_follows_the_turning(rng, method, data_length):
    turned, _, sent, _ = frames(rng, [4e-3, -4e-3, 0, 1e-3], data_length, antennas=64, snr_db=5)
    found = ob.receive(turned, PILOTS, method=method, estimate_offsets=True)
    assert ber(found.indices, sent) < 0.02
    assert distance(found.soft, found.symbols) < 0.6
    np.testing.assert_array_equal((found.llr > 0) @ [2, 1], found.indices)
