"""Bussgang LMMSE, against the textbook, against bmmse, and against simulated ADCs."""

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.experiments import Link, Method
from gr_onebit.receivers.adc_model import distortion
from tests.support import ber, distance, gaussian, multipath, nmse

LMMSE = Method("lmmse", "lmmse")
MIXED = [3, 1, 1, None, 2, 1, 1, 1] * 2
FRAMES = {"flat": {"data_length": 200}, "OFDM": {"subcarriers": 64, "data_symbols": 3}}


def textbook(channel, received, noise):
    """Unbiased soft symbols (T, K), and the variance of each user's."""
    adjoint = channel.conj().T
    matrix = np.linalg.solve(adjoint @ channel + noise * np.eye(len(adjoint)), adjoint)
    gains = np.diag(matrix @ channel).real
    return received @ matrix.T / gains, 1 / gains - 1


def test_full_resolution_is_the_textbook_receiver(rng):
    pilots, channel, noise = ob.make_pilots(4, 20), gaussian(rng, 8, 4), 10**-0.3
    data = ob.Constellation().points[rng.integers(4, size=(3000, 4))]
    frame = np.vstack([pilots, data]) @ channel.T + np.sqrt(noise) * gaussian(rng, 3020, 8)
    gram = pilots.conj().T @ pilots + noise * np.eye(4)
    estimate = np.linalg.solve(gram, pilots.conj().T @ frame[:20]).T
    soft, variances = textbook(estimate, frame[20:], noise)

    found = ob.receive(frame, pilots, method="lmmse:0", snr_db=3, bits=None)
    assert distance(found.channel, estimate) < 1e-5
    assert distance(found.soft, soft) < 1e-5

    # The LLRs fit their own gain and variance to the frame, so they agree within sampling error.
    found = ob.detect(frame[20:], channel, method="lmmse", snr_db=3, bits=None)
    (soft, variances), points = textbook(channel, frame[20:], noise), found.constellation.points
    likelihoods = np.exp(-(np.abs(soft[..., None] - points) ** 2) / variances[:, None])
    ones = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    assert distance(found.llr, np.log((likelihoods @ ones) / (likelihoods @ (1 - ones)))) < 0.05


def test_full_resolution_is_the_textbook_receiver_on_each_carrier(rng):
    channel = multipath(rng, 4, 8, 2)
    response = np.fft.fft(channel, 16, axis=0)
    data = ob.Constellation().points[rng.integers(4, size=(5, 16, 2))]
    spectra = np.einsum("cnk,sck->scn", response, data) + gaussian(rng, 5, 16, 8)
    samples = np.fft.ifft(spectra, axis=1, norm="ortho")
    found = ob.ofdm.detect(samples, channel, method="lmmse", snr_db=0, bits=None)
    expected = [textbook(response[carrier], spectra[:, carrier], 1)[0] for carrier in range(16)]
    assert distance(found.soft, np.stack(expected, axis=1)) < 1e-5


@pytest.mark.parametrize("frame", [*FRAMES.values(), {"model": "laplacian", "data_length": 0}])
def test_one_bit_gives_the_estimate_of_bmmse(frame):
    link = Link(4, 8, 5, **frame)
    (trial,) = link.trials(0, 0, 1)
    ours, theirs = (Method(name, None).run(link, trial)[0] for name in ("lmmse", "bmmse"))
    assert distance(ours, theirs) < 1e-3


def test_one_bit_gives_the_decisions_of_bmmse():
    link = Link(4, 16, 0, data_length=1000)
    (trial,) = link.trials(0, 0, 1)
    ours, theirs = (Method(name, name, gamma=1).run(link, trial)[1] for name in ("lmmse", "bmmse"))
    assert ber(ours, theirs) < 0.001 < ber(ours, trial.sent)


def test_the_distortion_is_that_of_simulated_adcs(rng):
    bits, count = (1, 2, 3, 1, None), 200_000
    mixing = gaussian(rng, 5, 1) + 0.2 * gaussian(rng, 5, 5)  # strongly correlated inputs
    inputs = gaussian(rng, count, 5) @ mixing.T
    levels = ob.quantize(inputs, bits)
    gains = np.sum(levels * inputs.conj(), axis=0).real / np.sum(np.abs(inputs) ** 2, axis=0)
    errors = levels / gains - inputs
    measured = errors.T @ errors.conj() / count
    deviations = np.sqrt(measured.diagonal().real) + 1e-4
    wrong = np.abs(distortion(mixing @ mixing.conj().T, bits) - measured)
    assert np.all(wrong < 0.03 * np.outer(deviations, deviations))


@pytest.mark.parametrize("bits", [1, 2, MIXED])
@pytest.mark.parametrize("kind", FRAMES)
def test_llrs_predict_their_own_errors(kind, bits):
    link = Link(4, 16, -4, bits=bits, **FRAMES[kind])
    predicted = counted = 0
    for trial in link.trials(0, 0, 6):
        outcome = Method("true", "lmmse").outcome(link, trial)
        predicted += np.sum(1 / (1 + np.exp(np.abs(outcome.llr()))))
        counted += np.unpackbits(outcome.indices ^ trial.sent).sum()
    bias = 0.15 if bits == 1 else 0  # what signs leave on a symbol is not quite Gaussian
    assert abs(counted - predicted) < bias * predicted + 4 * np.sqrt(predicted)


@pytest.mark.parametrize("kind", FRAMES)
def test_more_bits_give_a_better_estimate(kind):
    errors = []
    for bits in (1, 2, 3, None):
        link = Link(4, 16, 15, bits=bits, **FRAMES[kind])
        (trial,) = link.trials(0, 0, 1)
        errors.append(nmse(LMMSE.run(link, trial)[0], trial.channel))
    assert errors == sorted(errors, reverse=True)


@pytest.mark.parametrize("knows_snr", [True, False])
@pytest.mark.parametrize("bits", [1, 3, None, MIXED])
@pytest.mark.parametrize("kind", FRAMES)
def test_no_noise_at_all(kind, bits, knows_snr):
    link = Link(2, 16, np.inf, bits=bits, **FRAMES[kind])
    (trial,) = link.trials(0, 0, 1)
    outcome = Method("lmmse", "lmmse", knows_snr=knows_snr).outcome(link, trial)
    assert np.isfinite(outcome.llr()).all()
    assert ber(outcome.indices, trial.sent) <= (0.01 if bits == 1 else 0)


@pytest.mark.parametrize("bits", [1, 3, None, MIXED])
def test_arrays_of_zeros_give_finite_results(bits):
    zeros, pilots = np.zeros((60, 16), complex), ob.make_pilots(2, 20)
    channel = ob.estimate_channel(zeros[:20], pilots, method="lmmse", bits=bits)
    found = ob.detect(zeros, 0 * channel, method="lmmse", bits=bits)
    assert np.isfinite(channel).all()
    assert np.isfinite(found.llr).all()


def test_the_unit_of_unquantized_samples_does_not_matter():
    link = Link(4, 16, 5, data_length=200, bits=None, constellation="16qam")
    (trial,) = link.trials(0, 0, 1)
    receiver = ob.Receiver(link.sent_waveform, 16, "lmmse", None)
    usual, small, large = (receiver.receive(trial.signs * unit) for unit in (1, 1e-4, 1e4))
    assert max(distance(small.soft, usual.soft), distance(large.soft, usual.soft)) < 1e-3
    assert usual.snr_db == pytest.approx(5, abs=1.5)


@pytest.mark.parametrize("bits", [3, None, MIXED])
@pytest.mark.parametrize(("kind", "offset"), [("flat", 1e-3), ("OFDM", 3e-4)])
def test_frequency_offsets_are_removed(kind, offset, bits):
    link = Link(2, 16, 5, bits=bits, frequency_offsets=[offset, -offset], **FRAMES[kind])
    (trial,) = link.trials(0, 0, 1)
    found = ob.Receiver(link.sent_waveform, 16, "lmmse", bits).receive(trial.signs)
    assert ber(found.indices.ravel(), trial.sent.ravel()) < 0.005
    np.testing.assert_allclose(found.frequency_offsets, [offset, -offset], rtol=0.3)


@pytest.mark.parametrize("bits", [1, 3, [None] * 8 + [1] * 24])
def test_it_measures_the_snr(bits):
    link = Link(snr_db=5, bits=bits)
    (trial,) = link.trials(0, 0, 1)
    found = ob.Receiver(link.sent_waveform, 32, "lmmse", bits).receive(trial.signs)
    assert found.snr_db == pytest.approx(5, abs=2)
