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


@pytest.mark.parametrize(
    ("bits", "item", "expected"),
    [
        (2, [3 - 3j, 1 - 1j, -3 + 1j], [0b00_11_01_10, 0b11_01_0000]),
        (3, [7 - 7j, 1 - 3j], [0x1D, 0xD0]),
        (4, [15 - 15j, 1 - 3j], [0x0F, 0x79]),
    ],
)
def test_version_2_is_pinned(bits, item, expected):
    assert ob.pack([item], bits).tolist() == [expected]
    assert ob.unpack(np.array([expected], np.uint8), len(item), bits).tolist() == [item]


@pytest.mark.parametrize(("antennas", "bits"), [(1, 2), (5, 3), (42, 4)])
def test_levels_and_a_nan_pass_through_both_blocks(rng, antennas, bits):
    levels = ob.quantize(gaussian(rng, 100, antennas), bits)
    levels[17] = np.nan
    chain = [blocks.pack(antennas, bits), blocks.unpack(antennas, bits)]
    np.testing.assert_array_equal(through(chain, levels, chunk=7)[0].items, levels)


def test_samples_that_are_no_levels_end_the_flowgraph(rng):
    block = blocks.pack(4, 2)
    through([block], ob.quantize(gaussian(rng, 100, 4), 3))
    assert "put a quantizer with bits=2" in str(block.error)
