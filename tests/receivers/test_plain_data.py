"""Zeros and text, sent without whitening."""

import warnings

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit.receivers import plain_data

TEXT = np.frombuffer(
    b"A one-bit converter keeps the sign of each sample and nothing else. With many antennas that "
    b"is enough to tell several users apart, so long as the receiver knows their channels well. "
    b"It learns them from a few pilots, and then again from the data that it has just detected.",
    np.uint8,
)
FLAT, OFDM = ob.Waveform.flat(frame_length=260), ob.Waveform.ofdm(2, 128, 8, 4, 6)


def indices_of(waveform, lengths, rng):
    """Each user sends that many bytes of text and then zeros; or for None, random bytes."""
    bits = waveform.constellation.bits_per_symbol
    data = rng.integers(256, size=(waveform.users, waveform.data_length * bits // 8), dtype="u1")
    for row, length in zip(data, lengths, strict=True):
        if length is not None:
            row[:] = np.resize(np.roll(TEXT, rng.integers(len(TEXT))), len(row))
            row[length:] = 0
    digits = np.unpackbits(data, axis=1).reshape(waveform.users, -1, bits)
    return (digits @ (1 << np.arange(bits)[::-1])).T.astype(np.uint8)


def over_the_air(waveform, indices, antennas, snr_db, rng):
    def gaussian(*shape):
        return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)

    sent, taps = (
        waveform.layout.modulate(waveform.constellation.symbols(indices)),
        waveform.layout.taps,
    )
    paths = [np.roll(sent, tap, 0) @ gaussian(waveform.users, antennas) for tap in range(taps)]
    return sum(paths) / np.sqrt(taps) + gaussian(len(sent), antennas) * 10 ** (-snr_db / 20)


def error_ratio(waveform, method, lengths, snr_db, frames=8, offsets=False):
    """The bit errors with three refinements, over those with none."""
    rng, errors = np.random.default_rng(12), np.zeros(2)
    receivers = [
        ob.Receiver(waveform, 16, method, refinements=count, estimate_offsets=offsets)
        for count in (0, 3)
    ]
    for _ in range(frames):
        sent = indices_of(waveform, lengths, rng)
        frame = over_the_air(waveform, sent, 16, snr_db, rng)
        errors += [np.unpackbits(each.receive(frame).indices ^ sent).sum() for each in receivers]
    assert errors[0] > 100
    return errors[1] / errors[0]


@pytest.mark.parametrize("lengths", [(0, 0, 0, 0), (17, 17, 17, 17), (5, 30, None, 17)])
@pytest.mark.parametrize("method", ["svm", "ep", "aqnm", ("ls", "zf")])
def test_refinement_does_no_harm_on_padded_text(method, lengths):
    assert error_ratio(FLAT, method, lengths, 0) < 1.15


@pytest.mark.parametrize("method", ["svm", "ep"])
def test_nor_with_frequency_offsets_estimated(method):
    assert error_ratio(FLAT, method, (17,) * 4, 0, offsets=True) < 1.15


@pytest.mark.parametrize("method", ["svm", ("ls", "rzf")])
def test_nor_in_ofdm(method):
    assert error_ratio(OFDM, method, (17, None), 5, frames=4) < 1.15


@pytest.mark.parametrize("snr_db", [0, 30])
@pytest.mark.parametrize(
    ("waveform", "lengths"),
    [(FLAT, (0, 0, 0, 0)), (FLAT, (17,) * 4), (FLAT, (5, 30, None, 17)), (OFDM, (17, None))],
)
def test_turbo_is_no_worse_than_the_svm_on_its_pilots(waveform, lengths, snr_db):
    rng, errors = np.random.default_rng(12), np.zeros(2)
    receivers = ob.Receiver(waveform, 16, "svm", refinements=0), ob.Receiver(waveform, 16)
    for _ in range(20):
        sent = indices_of(waveform, lengths, rng)
        frame = over_the_air(waveform, sent, 16, snr_db, rng)
        errors += [np.unpackbits(each.receive(frame).indices ^ sent).sum() for each in receivers]
    # One wrong decision on a vector that repeats is wrong all through its frame.
    assert errors[1] < 1.15 * errors[0] + 2 * waveform.data_length


@pytest.mark.parametrize("method", ["svm", "ep"])
def test_text_still_serves_as_pilots(method):
    assert error_ratio(FLAT, method, (60,) * 4, 0) < 0.8


@pytest.mark.parametrize("constellation", ["bpsk", "qpsk", "16qam", [0, 1]])
@pytest.mark.parametrize(("users", "length"), [(1, 8), (2, 64), (8, 2000)])
@pytest.mark.filterwarnings("error::UserWarning")
def test_random_data_are_all_used_even_if_badly_detected(constellation, users, length):
    waveform = ob.Waveform.flat(users, 20, 20 + length, constellation)
    receiver = ob.Receiver(waveform, users, "svm", refinements=0, estimate_offsets=False)
    rng = np.random.default_rng(3)
    for snr_db in (-10, 30) * 3:
        sent = indices_of(waveform, [None] * users, rng)
        found = receiver.receive(over_the_air(waveform, sent, users, snr_db, rng))
        assert plain_data.training_rows(found, 20) == slice(None)


@pytest.mark.kernel
@pytest.mark.parametrize(("items", "users", "lag"), [(0, 1, 1), (5, 2, 8), (90, 1, 1), (200, 5, 8)])
def test_the_kernel_sums_repeats_as_numpy_does(rng, items, users, lag):
    symbols = (rng.normal(size=(items, users, 2)) + 0.5).astype(np.float32).view("c8")[..., 0]
    products = (symbols[lag:] * symbols[:-lag].conj()).real
    series = np.column_stack([products, products.mean(axis=1)])
    for least in (0, 0.5 * items):
        sums = [each.sum() / np.linalg.norm(each) for each in series.T if each.sum() > least]
        assert _kernel.repetition(symbols, lag, least) == pytest.approx(max(sums, default=0), 1e-4)


@pytest.mark.parametrize("length", [0, 17, 540, 576])
def test_ofdm_warns_once_of_data_that_need_whitening(length):
    waveform = ob.Waveform.ofdm()
    sent = indices_of(waveform, (None, length), np.random.default_rng(1))
    with pytest.warns(UserWarning, match="user 1 .* Whiten .* Terminal"):
        waveform.modulate(sent)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        waveform.modulate(sent)


@pytest.mark.parametrize("constellation", ["bpsk", "qpsk", "64qam", [0, 1]])
def test_no_warning_for_random_data_or_a_single_carrier(constellation):
    rng = np.random.default_rng(2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        FLAT.modulate(np.zeros((FLAT.data_length, FLAT.users), np.uint8))
        for subcarriers, symbols in (16, 1), (64, 40), (1024, 2):
            waveform = ob.Waveform.ofdm(2, subcarriers, 4, 2, symbols, None, constellation)
            shape = (50, waveform.data_length, 2)
            for sent in rng.integers(len(waveform.constellation.points), size=shape):
                waveform.modulate(sent)
