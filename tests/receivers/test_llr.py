"""LLRs agree with the decisions, and predict how many of them are wrong."""

import numpy as np
import pytest
from scipy.special import expit

import gr_onebit as ob
from gr_onebit.receivers.registry import DETECTORS
from tests.support import flat_frame, gaussian, multipath, ofdm_frame


def predicted_over_measured(results):
    predicted = sum(expit(-np.abs(found.llr)).sum() for found, _ in results)
    return predicted / sum(np.unpackbits(found.indices ^ sent).sum() for found, sent in results)


@pytest.mark.parametrize("method", DETECTORS["flat"])
def test_signs_give_the_bits_most_significant_first(rng, method):
    channel = gaussian(rng, 16, 2)
    data, _ = flat_frame(rng, channel, np.empty((0, 2)), 40, 0, "8psk")
    found = ob.detect(data, channel, "8psk", method=method)
    assert (found.llr.shape, found.llr.dtype) == ((40, 2, 3), np.float32)
    np.testing.assert_array_equal((found.llr > 0) @ [4, 2, 1], found.indices)
    assert ob.detect(data[:0], channel, "8psk", method=method).llr.shape == (0, 2, 3)


@pytest.mark.parametrize(
    ("method", "refinements", "factor"),
    [("ep", 0, 1.5), ("ep", 3, 1.5), ("svm", 0, 3), ("svm", 1, 3)],
)
@pytest.mark.parametrize(
    ("constellation", "snr_db"), [("qpsk", -10), ("qpsk", -2), ("8psk", 5), ("16qam", 10)]
)
def test_flat_llrs_are_calibrated(rng, constellation, snr_db, method, refinements, factor):
    pilots, results = ob.make_pilots(4, 20), []
    for _ in range(12):
        frame, sent = flat_frame(rng, gaussian(rng, 32, 4), pilots, 480, snr_db, constellation)
        found = ob.receive(frame, pilots, constellation, method=method, refinements=refinements)
        results.append((found, sent))
    assert 1 / factor < predicted_over_measured(results) < factor


@pytest.mark.parametrize("method", ["svm", "rzf"])
@pytest.mark.parametrize("snr_db", [-8, 3])
def test_ofdm_llrs_are_calibrated(rng, method, snr_db):
    pilots, results = ob.ofdm.make_pilots(2, 256), []
    for _ in range(5):
        frame, sent = ofdm_frame(rng, multipath(rng, 8, 16, 2), pilots, 4, snr_db)
        results.append((ob.ofdm.receive(frame, pilots, 8, method=method), sent))
    assert 1 / 3 < predicted_over_measured(results) < 3
