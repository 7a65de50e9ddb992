import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import blocks
from tests.blocks.streams import through


@pytest.mark.parametrize("chunk", [7, 100_000])
def test_each_symbol_is_an_inverse_dft_with_its_prefix(rng, chunk):
    carriers, data = [-2, -1, 1, 2, 3], rng.integers(4, size=(33, 2), dtype=np.uint8)
    block = blocks.ofdm_transmitter(2, 10, 4, 3, occupied_carriers=(carriers,))
    (output,) = through([block], data, [(21, "mark", 1)], chunk)
    symbols = output.items.reshape(2, 4, 14, 2)
    np.testing.assert_array_equal(symbols[:, :, :4], symbols[:, :, -4:])
    expected = np.zeros((2, 4, 10, 2), complex)
    expected[:, 0] = ob.ofdm.make_pilots(2, 10, carriers)
    expected[:, 1:, carriers] = ob.Constellation().points[data[:30]].reshape(2, 3, 5, 2)
    np.testing.assert_allclose(np.fft.fft(symbols[:, :, 4:], axis=2) / 10**0.5, expected, atol=1e-5)
    assert output.tagged("packet_len") == [(0, 56), (56, 56)]
    assert output.tagged("mark") == [(56 + 28 + 4 + 1, 1)]
    assert block.frames_dropped == 1


def test_tagged_packets_must_be_whole_symbols():
    block = blocks.ofdm_transmitter(1, 8, 2, None)
    (output,) = through(
        [block], np.zeros((25, 1), "u1"), [(0, "packet_len", 9), (9, "packet_len", 16)]
    )
    assert (output.tagged("packet_len"), block.frames_dropped) == ([(0, 30)], 1)
