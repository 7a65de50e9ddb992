import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import blocks
from tests.blocks.streams import through
from tests.support import gaussian, signs


@pytest.mark.parametrize("antennas", [1, 32, 42])
def test_gives_back_the_signs_and_where_a_nan_was(rng, antennas):
    samples = gaussian(rng, 100, antennas).astype("c8")
    samples[17, -1] = complex(1, np.nan)
    expected = signs(samples)
    expected[17] = np.nan
    (output,) = through([blocks.pack(antennas), blocks.unpack(antennas)], samples, chunk=7)
    np.testing.assert_array_equal(output.items, expected)


def test_the_library_refuses_another_width():
    with pytest.raises(ValueError, match="got 8 bytes an item, expected 11"):
        ob.unpack(np.zeros((3, 8), np.uint8), 42)
