import numpy as np
import pytest
from gnuradio import digital

import gr_onebit as ob
from tests.support import gaussian


@pytest.mark.parametrize(
    ("name", "bits"), [("bpsk", 1), ("QPSK", 2), ("8-PSK", 3), ("16-qam", 4), ("64QAM", 6)]
)
def test_named_ones_have_unit_power_and_gray_neighbours(name, bits):
    constellation = ob.Constellation(name)
    points = constellation.points
    assert (constellation.bits_per_symbol, len(points)) == (bits, 2**bits)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    gaps = np.abs(points[:, None] - points) + 9 * np.eye(len(points))
    assert {int(a ^ b).bit_count() for a, b in np.argwhere(gaps < gaps.min() * 1.01)} == {1}


def test_gnuradio_qpsk_is_normalised_and_is_ours():
    theirs = ob.Constellation(digital.constellation_qpsk())
    np.testing.assert_allclose(theirs.points, ob.Constellation("qpsk").points, atol=1e-6)


def test_honours_a_pre_differential_code():
    points = [1, 1j, -1, -1j]
    source = digital.constellation_calcdist(points, [0, 2, 3, 1], 4, 1)
    np.testing.assert_allclose(ob.Constellation(source).points, [1, -1, -1j, 1j], atol=1e-6)


def test_nearest_is_the_closest_point(simd_path, rng):
    constellation = ob.Constellation(gaussian(rng, 256))
    symbols = gaussian(rng, 37, 3)
    expected = np.abs(symbols[..., None] - constellation.points).argmin(axis=-1)
    np.testing.assert_array_equal(constellation.nearest(symbols), expected)


def test_bits_are_the_digits_most_significant_first():
    assert ob.Constellation("16qam").bits([11]).tolist() == [[1, 0, 1, 1]]


@pytest.mark.parametrize("source", ["qam7", [1, -1, 1j], [1, 1], [1, np.nan], [[1, -1]], None])
def test_refuses(source):
    with pytest.raises((ValueError, TypeError), match="constellation: got"):
        ob.Constellation(source)
