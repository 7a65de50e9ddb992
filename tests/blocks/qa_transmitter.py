import numpy as np
import pytest
from gnuradio import digital

import gr_onebit as ob
from gr_onebit import blocks
from tests.blocks.streams import through


@pytest.mark.parametrize("chunk", [7, 100_000])
@pytest.mark.parametrize("users", [1, 3])
def test_frames_are_pilots_then_symbols(rng, users, chunk):
    data = rng.integers(16, size=(65, users), dtype=np.uint8)
    block = blocks.transmitter(users, 5, 25, "16qam")
    (output,) = through([block], data, [(21, "mark", 1), (30, "packet_len", 9)], chunk)
    points, pilots = ob.Constellation("16qam").points, ob.make_pilots(users, 5)
    parts = np.split(data[:60], 3)
    np.testing.assert_array_equal(output.items, np.vstack([[*pilots, *points[p]] for p in parts]))
    assert output.tagged("packet_len") == [(0, 25), (25, 25), (50, 25)]
    assert output.tagged("mark") == [(31, 1)]
    np.testing.assert_array_equal(
        [v for _, v in output.tagged("true_indices")], data[:60].reshape(3, -1)
    )
    assert block.frames_dropped == 1


def test_without_a_frame_length_each_packet_makes_a_frame():
    block = blocks.transmitter(2, 4, None, digital.constellation_qpsk(), "dft")
    (output,) = through(
        [block], np.zeros((10, 2), "u1"), [(0, "packet_len", 3), (3, "packet_len", 7)]
    )
    assert output.tagged("packet_len") == [(0, 7), (7, 11)]
    np.testing.assert_array_equal(output.items[7:11], ob.make_pilots(2, 4, "dft"))


def test_an_index_past_the_constellation_ends_the_flowgraph():
    block = blocks.transmitter(1, 2, 4)
    through([block], np.full((8, 1), 4, "u1"))
    assert str(block.error) == "indices: got 4, expected 0 to 3"


@pytest.mark.parametrize("options", [{"frame_length": 20}, {"frame_length": 2**30}, {"users": 0}])
def test_refuses(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}: got"):
        blocks.transmitter(**options)
