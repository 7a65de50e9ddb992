import numpy as np
import pytest

import gr_onebit as ob
from tests.links import TROUBLES, flat, papers_ofdm, radio, scanned_ber
from tests.radio_link import front_end, radio_frame, radio_waveform, through_paths
from tests.support import ber, decibels, flat_frame, gaussian, multipath, nmse, ofdm_frame


@pytest.mark.filterwarnings("ignore:antennas 0, 1, 2, 3")
# The figures are from a separate NumPy implementation that was told each frame's start and trouble.
@pytest.mark.parametrize(
    ("waveform", "antennas", "bits", "frames", "count", "expected"),
    [
        (radio_waveform(), 32, 1, radio(-1), 12, 1.3e-3),
        (radio_waveform(), 32, 1, radio(-1, **TROUBLES["all four"]), 8, 3.6e-3),
        (radio_waveform("16qam"), 32, 1, radio(10, "16qam", **TROUBLES["all four"]), 6, 7.6e-3),
        (radio_waveform("16qam"), 32, 1, radio(10, "16qam", doppler=0.005), 6, 2.9e-3),
        (radio_waveform("16qam"), 32, 2, radio(2, "16qam"), 6, 6.1e-3),
        (ob.Waveform.ofdm(), 16, 1, papers_ofdm(0), 6, 1.0e-2),
        (ob.Waveform.flat(), 32, 1, flat(-5), 30, 1.84e-2),
        (ob.Waveform.flat(), 32, 1, flat(0, thresholds=0.5), 60, 2.4e-3),
    ],
)
def test_its_ber_is_that_of_the_reference(waveform, antennas, bits, frames, count, expected):
    measured = scanned_ber(ob.Receiver(waveform, antennas, bits=bits), frames, count)
    assert 0.5 * expected < measured < 1.5 * expected


def test_it_finds_offsets_of_half_a_subcarrier(rng):
    receiver = ob.Receiver(radio_waveform(), 32)
    for _ in range(20):
        samples, sent, offsets = radio_frame(rng, 3, offset=0.5)
        found = receiver.receive(samples[63:2023])
        np.testing.assert_allclose(found.frequency_offsets * 128, offsets * 128, atol=0.003)
        assert ber(found.indices, sent) < 2e-3


@pytest.mark.parametrize("length", [500, 20_000])
def test_it_reports_each_users_snr_offset_and_channel(rng, length):
    waveform, channel = ob.Waveform.flat(3, 20, length), gaussian(rng, 64, 3) * [1, 0.5, 0.7]
    offsets = np.array([8e-3, -2e-3, 0])
    stream = waveform.modulate(rng.integers(4, size=(length - 20, 3)))
    air = stream * np.exp(2j * np.pi * np.outer(np.arange(length), offsets)) @ channel.T
    found = ob.Receiver(waveform, 64).receive(front_end(rng, air, 0))
    np.testing.assert_allclose(found.frequency_offsets, offsets, atol=0.01 / length)
    powers = np.mean(np.abs(channel) ** 2, axis=0)
    np.testing.assert_allclose(found.user_snr_db, decibels(powers), atol=0.7)
    assert decibels(nmse(found.channel, channel / np.sqrt(powers.mean()))) < -17


@pytest.mark.parametrize("method", ["turbo", "svm"])
@pytest.mark.parametrize("waveform", [ob.Waveform.flat(), radio_waveform()], ids=str)
def test_it_says_who_is_on_the_air(rng, waveform, method):
    receiver = ob.Receiver(waveform, 32, method)
    for snr_db in (-3, 10, 30) * (4 if method == "turbo" else 1):
        on = rng.permutation(4) < rng.integers(5)
        sent = rng.integers(4, size=(waveform.data_length, 4), dtype=np.uint8)
        stream = waveform.modulate(sent) * on
        air = (
            stream @ gaussian(rng, 4, 32)
            if len(stream) == 500
            else through_paths(rng, stream)[0][63:2023]
        )
        found = receiver.receive(front_end(rng, air, snr_db))
        assert found.active.tolist() == on.tolist()
        if method == "turbo" and snr_db > 0 and on.any():
            assert ber(found.indices[:, on], sent[:, on]) < 1e-3


def test_its_llrs_predict_its_errors(rng):
    receiver, predicted, wrong = ob.Receiver(radio_waveform("16qam"), 32), 0, 0
    for _ in range(3):
        samples, sent, _ = radio_frame(rng, 3, "16qam")
        found = receiver.receive(samples[63:2023])
        predicted += np.mean(1 / (1 + np.exp(np.abs(found.llr))))
        wrong += ber(found.indices, sent, 4)
    assert 0.7 < predicted / wrong < 1.3


def test_pilots_that_lie_only_among_the_data_will_do(rng):
    pilots, data = np.zeros((8, 64, 2), complex), np.ones((8, 64), bool)
    pilots[:, ::4], data[:, ::4] = np.exp(2j * np.pi * rng.random((8, 16, 2))), False
    waveform, sent = (
        ob.Waveform.grid(pilots, data, 4, 3),
        rng.integers(4, size=(384, 2), dtype="u1"),
    )
    taps = multipath(rng, 3, 16, 2)
    air = sum(np.roll(waveform.modulate(sent), d, 0) @ tap.T for d, tap in enumerate(taps))
    assert ber(ob.Receiver(waveform, 16).receive(front_end(rng, air, 10)).indices, sent) < 2e-3


def test_the_papers_functions_take_it(rng):
    pilots = ob.make_pilots(4, 20)
    frame, sent = flat_frame(rng, gaussian(rng, 32, 4), pilots, 200, 5)
    assert ber(ob.receive(frame, pilots, method="turbo").indices, sent) < 2e-3
    pilots, channel = ob.ofdm.make_pilots(2, 64), multipath(rng, 4, 16, 2)
    signs, sent = ofdm_frame(rng, channel, pilots, 9, 10)
    found = ob.ofdm.receive(signs, pilots, 4, method="turbo")
    assert ber(found.indices, sent) < 2e-3
    assert decibels(nmse(found.channel, channel)) < -12


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((ob.Waveform.flat(), 8, "svm", 2), {}, "one bit only; use turbo"),
        ((ob.Waveform.flat(), 8, "turbo", 5), {}, "bits: got 5"),
        ((ob.Waveform.flat(), 8, ("turbo", "zf")), {}, "cannot be paired"),
        ((ob.Waveform.flat(), 8), {"covariance": np.eye(8)}, "svm, bmmse and lmmse can"),
        ((ob.Waveform.ofdm(16, 4096, 256, 200, 1), 16), {}, "use svm"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        ob.Receiver(*arguments, **options)
