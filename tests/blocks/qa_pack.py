import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import blocks
from tests.blocks.streams import through
from tests.support import gaussian


def test_the_format_is_pinned():
    samples = [[-1 + 1j, 0, complex(-0.0, -1e-300), -3 - 3j, 1 - 1j]]
    assert ob.pack(samples).tolist() == [[0b10_00_01_11, 0b01_000000]]


@pytest.mark.parametrize("antennas", [1, 32, 42])
def test_the_block_packs_as_the_library_does(rng, antennas):
    samples = gaussian(rng, 100, antennas).astype("c8")
    (output,) = through([blocks.pack(antennas)], samples, [(9, "note", 1)], chunk=7)
    np.testing.assert_array_equal(output.items, ob.pack(samples))
    assert output.tags == [(9, "note", 1)]
    assert antennas != 32 or samples.nbytes == 32 * output.items.nbytes


def test_the_library_refuses_nan():
    with pytest.raises(ValueError, match="NaN"):
        ob.pack([[np.nan]])
