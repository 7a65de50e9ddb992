"""The stand-ins for NumPy's copies and look-ups give what NumPy gives."""

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.keeping_gil import copied, joined, points_at
from gr_onebit.receivers.metrics import bit_errors

pytestmark = pytest.mark.kernel
SHAPES = [(0, 3), (1, 1), (37, 5), (4, 9, 2)]


@pytest.mark.parametrize("shape", SHAPES)
def test_copies_of_any_order_and_type(rng, shape):
    values = rng.normal(size=shape).astype(np.complex64)
    for other in (values, values[::-1], np.asfortranarray(values), values.astype(complex)):
        assert not np.shares_memory(copied(other), other)
        np.testing.assert_array_equal(copied(other), other)
        np.testing.assert_array_equal(joined(values, other), np.concatenate([values, other]))


@pytest.mark.parametrize("shape", SHAPES)
def test_points_and_bit_errors(rng, shape):
    points = ob.Constellation("64qam").points
    sent, detected = rng.integers(64, size=(2, *shape), dtype=np.uint8)
    np.testing.assert_array_equal(points_at(points, sent[::-1]), points[sent[::-1]])
    wrong = np.unpackbits((sent ^ detected).reshape(-1, shape[-1], 1), axis=2)
    np.testing.assert_array_equal(bit_errors(detected, sent), wrong.sum(axis=(0, 2)))


def test_an_index_beyond_the_points_is_refused():
    with pytest.raises(ValueError, match="indices: got 4"):
        ob.Constellation("qpsk").symbols(np.array([0, 4], np.uint8))
    with pytest.raises(ValueError, match="same shape"):
        bit_errors(np.zeros((2, 4), np.uint8), np.zeros((3, 4), np.uint8))
