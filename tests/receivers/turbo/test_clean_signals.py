"""Honest LLRs at high SNR, no noise at all, and antennas that share one signal."""

import numpy as np
import pytest
from scipy.special import expit

import gr_onebit as ob
from gr_onebit.experiments import Link
from tests.support import gaussian

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def predicted_and_measured(receiver, frames):
    pairs = []
    for samples, sent in frames:
        found = receiver.receive(samples)
        wrong = found.constellation.bits(found.indices ^ sent)
        pairs.append([expit(-np.abs(found.llr)).mean(), wrong.mean()])
    return np.mean(pairs, axis=0)


def random_frames(rng, waveform, channels):
    size = waveform.data_length, waveform.users
    for channel in channels:
        sent = rng.integers(len(waveform.constellation.points), size=size, dtype=np.uint8)
        yield waveform.modulate(sent) @ channel, sent


@pytest.mark.parametrize(
    ("waveform", "snr_db", "count"),
    [
        (ob.Waveform.flat(constellation="16qam"), 10, 20),
        (ob.Waveform.flat(constellation="16qam"), 30, 20),
        (ob.Waveform.flat(constellation="64qam"), 30, 6),
        (ob.Waveform.ofdm(4, 128, 12, 8, 6, range(-36, 36)), -10, 3),
    ],
)
def test_llrs_predict_the_errors(waveform, snr_db, count):
    trials = Link(waveform=waveform, antennas=64, snr_db=snr_db).trials(0, 0, count)
    frames = ((trial.signs, trial.sent) for trial in trials)
    predicted, measured = predicted_and_measured(ob.Receiver(waveform, 64), frames)
    assert 0.5 < predicted / measured < 2


@pytest.mark.parametrize(
    ("waveform", "antennas", "bits", "count"),
    [
        (ob.Waveform.flat(constellation="64qam"), 128, 1, 6),
        (ob.Waveform.flat(constellation="16qam"), 128, 1, 20),  # its rounds end early
        (ob.Waveform.flat(8, 40, 500, "16qam"), 64, 1, 6),
        (ob.Waveform.flat(constellation="64qam"), 32, 2, 10),
        (ob.Waveform.ofdm(4, 128, 12, 8, 6, range(-36, 36), "64qam"), 16, 2, 8),
    ],
)
def test_llrs_predict_rare_errors_of_distortion(waveform, antennas, bits, count):
    trials = Link(waveform=waveform, antennas=antennas, snr_db=30, bits=bits).trials(7, 0, count)
    frames = ((trial.signs, trial.sent) for trial in trials)
    predicted, measured = predicted_and_measured(ob.Receiver(waveform, antennas, bits=bits), frames)
    assert 0.5 < predicted / measured < 2


@pytest.mark.parametrize(
    "waveform",
    [ob.Waveform.flat(constellation="64qam"), ob.Waveform.ofdm(4, 64, 8, 4, 8, None, "16qam")],
)
def test_as_many_users_as_antennas_make_no_errors_without_noise(rng, waveform):
    bases = np.linalg.qr(gaussian(rng, 2, 5, 4, 4))[0]
    frames = random_frames(rng, waveform, bases[0] * [1, 0.7, 0.3, 0.1] @ bases[1])
    assert predicted_and_measured(ob.Receiver(waveform, 4, bits=None), frames)[1] == 0


@pytest.mark.parametrize(("bits", "points"), [(1, "qpsk"), (2, "16qam")])
@pytest.mark.parametrize("spread", [0, 0.03])
def test_antennas_with_one_signal_count_as_one(rng, bits, points, spread):
    waveform = ob.Waveform.ofdm(1, 64, 8, 4, 8, None, points)
    frames = list(random_frames(rng, waveform, 1 + spread * gaussian(rng, 6, 1, 32)))
    (_, alone), (predicted, measured) = (
        predicted_and_measured(
            ob.Receiver(waveform, count, bits=bits),
            ((ob.quantize(samples[:, :count], bits), sent) for samples, sent in frames),
        )
        for count in (1, 32)
    )
    assert measured < 1.15 * alone
    assert 0.5 < predicted / measured < 2
