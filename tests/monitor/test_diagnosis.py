"""Each cause is named when it holds, no other is blamed, and a healthy stream hears nothing."""

import re
import warnings

import numpy as np
import pytest
from scipy.signal import resample

import gr_onebit as ob

flat, ofdm = ob.Waveform.flat, ob.Waveform.ofdm
OFDM = {"subcarriers": 64, "taps": 4}


def stream(waveform, snr_db=10, gap=0, frames=5, data=None, silent=0, lead=30, seed=0):
    rng = np.random.default_rng(seed)
    shape, size = (waveform.data_length, waveform.users), len(waveform.constellation.points)
    sent = [rng.integers(size, size=shape) if data is None else data for _ in range(frames)]
    air = np.vstack([np.pad(waveform.modulate(each), ((0, gap), (0, 0))) for each in sent])
    air[:, :silent] = 0
    air = np.pad(air, ((lead, 30), (0, 0))) @ (rng.normal(size=(shape[1], 32, 2)) @ [1, 1j])
    return air + rng.normal(size=(*air.shape, 2)) @ [1, 1j] * 10 ** (-snr_db / 20)


def said(samples, waveform, method="turbo"):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        list(ob.Receiver(waveform, 32, method).scan(np.array_split(samples, 7)))
    return [str(each.message) for each in caught]


def turned(samples, offset):
    return samples * np.exp(2j * np.pi * offset * np.arange(len(samples)))[:, None]


CAUSES = {
    "swapped": (lambda: stream(flat()).conj(), flat(), "I and Q are swapped"),
    "swapped late": (lambda: stream(flat(), lead=20_000).conj(), flat(), "I and Q are swapped"),
    "swapped OFDM": (lambda: stream(ofdm(**OFDM)).conj(), ofdm(**OFDM), "I and Q are swapped"),
    "dead": (lambda: np.zeros((3000, 32), complex), flat(), "all zeros"),
    "unsigned": (lambda: stream(flat()) + 128 + 128j, flat(), "unsigned"),
    "oversampled": (lambda: stream(flat(samples_per_symbol=3)), flat(), "has 3 samples a symbol"),
    "undersampled": (lambda: stream(flat()), flat(samples_per_symbol=2), "has 1 sample a symbol"),
    "oversampled OFDM": (lambda: stream(ofdm(**OFDM)).repeat(2, 0), ofdm(**OFDM), "2 times"),
    "users": (lambda: stream(flat(users=2)), flat(), "--users 2 --pilot-length 20"),
    "pilots": (lambda: stream(flat(pilot_length=32)), flat(), "--users 4 --pilot-length 32"),
    "offset": (lambda: turned(stream(flat()), 0.1), flat(), "offset of about +0.1 "),
    "less offset": (lambda: turned(stream(flat()), -0.025), flat(), "offset of about -0.025 "),
    "weak": (lambda: stream(flat(), -16, frames=12), flat(), "too weak"),
    "too long": (lambda: stream(flat(frame_length=400)), flat(), "every 400 items,"),
    "too short": (lambda: stream(flat(frame_length=600)), flat(), "every 600 items,"),
    "into the gap": (lambda: stream(flat(frame_length=400), gap=200), flat(), "about 400"),
    "bpsk": (lambda: stream(flat(constellation="bpsk")), flat(), "--constellation bpsk"),
    "8psk": (lambda: stream(flat(constellation="8psk")), flat(), "--constellation 8psk"),
    "16qam": (lambda: stream(flat(constellation="16qam")), flat(), "--constellation 16qam"),
    "qpsk": (lambda: stream(flat()), flat(constellation="16qam"), "--constellation qpsk"),
    "OFDM 16qam": (
        lambda: stream(ofdm(constellation="16qam", **OFDM)),
        ofdm(**OFDM),
        "--constellation 16qam",
    ),
}


@pytest.mark.parametrize("cause", CAUSES)
def test_the_cause_is_named_once_and_alone(cause):
    samples, waveform, words = CAUSES[cause]
    (text,) = said(samples(), waveform)
    assert words in text


@pytest.mark.parametrize("snr_db", [-5, 5, 30])
@pytest.mark.parametrize("constellation", ["bpsk", "qpsk", "8psk", "16qam", "64qam"])
def test_a_healthy_stream_gets_no_warning(constellation, snr_db):
    waveform = flat(constellation=constellation)
    assert not said(stream(waveform, snr_db, gap=70, frames=4), waveform)
    assert not said(stream(waveform, snr_db + 6 * (snr_db < 0), frames=1, silent=3), waveform)


def test_neither_do_plain_data_or_noise():
    waveform = flat(constellation="16qam")
    assert not said(stream(waveform, data=np.zeros((480, 4), int), gap=70), waveform)
    assert not said(stream(waveform, lead=20_000, frames=2), waveform)
    assert not said(stream(waveform, -60), waveform)


@pytest.mark.parametrize("ratio", [1.016, 0.8])
def test_another_sample_rate_is_not_taken_for_another_length(ratio):
    waveform = ofdm(users=2, subcarriers=64, taps=4, occupied_carriers=range(-20, 20))
    samples = stream(waveform)[:4000]
    (text,) = said(resample(samples, round(4000 * ratio)), waveform)
    assert float(re.search(r"sample rate is ([\d.]+)", text)[1]) == pytest.approx(ratio, rel=1e-3)


def test_a_leaking_oscillator_does_not_lengthen_a_beacon_s_frames(rng):
    waveform = ofdm(users=1, **OFDM)
    frames = [waveform.modulate(rng.integers(4, size=(waveform.data_length, 1))) for _ in range(5)]
    sent = np.vstack([np.pad(frame, ((0, 720), (0, 0))) for frame in frames]) + 0.02
    assert not said(turned(sent, 0.0018) * np.exp(1j * np.arange(32)), waveform)
