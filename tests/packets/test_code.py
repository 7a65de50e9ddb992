"""The convolutional code and its Viterbi decoder."""

import numpy as np
import pytest

from gr_onebit import _kernel
from gr_onebit.packets.code import encode
from tests import packet_link as measure


def test_viterbi_finds_what_an_exhaustive_search_finds(rng, simd_path):
    units = [encode((1 << bit).to_bytes(2, "big"), "1/2") for bit in range(16)]
    words = 2.0 * ((np.arange(1 << 16)[:, None] >> np.arange(16) & 1) @ np.array(units) % 2) - 1
    for largest in [2, 20, 255] * 10:
        llrs = rng.integers(-largest, largest + 1, 44) / 8
        scores = words @ llrs
        assert scores[int.from_bytes(_kernel.viterbi(llrs), "big")] == scores.max()


def test_long_blocks_of_huge_llrs_do_not_overflow(rng, simd_path):
    data = rng.bytes(5000)
    llrs = (2.0 * encode(data, "1/2") - 1) * 1e30
    llrs[::23] *= -1
    llrs[5::101] = np.nan
    assert _kernel.viterbi(llrs) == data


def test_the_kernel_refuses_tables_that_do_not_fit(simd_path):
    whitening, header, none = np.zeros((1, 200)), np.arange(108), np.arange(0)
    with pytest.raises(ValueError, match="whole bytes"):
        _kernel.viterbi(np.zeros(13))
    with pytest.raises(ValueError, match="in the frame"):
        _kernel.PacketTables(whitening, header + 100, [none] * 4)
    with pytest.raises(ValueError, match="llrs"):
        _kernel.PacketTables(whitening, header, [none] * 4).decode(np.zeros((1, 199)))


def test_the_encoder_is_gnu_radios(rng):
    pytest.importorskip("gnuradio")
    data = rng.integers(256, size=(3, 20), dtype=np.uint8)
    ours = np.concatenate([encode(row.tobytes(), "1/2") for row in data])
    np.testing.assert_array_equal(measure.stock("encoder", np.unpackbits(data), 160), ours)


def test_the_decoder_is_within_a_fifth_of_a_decibel_of_gnu_radios():
    pytest.importorskip("gnuradio")
    ours, stock = measure.block_errors(2.2, 500)[0], measure.block_errors(2.0, 500)[1]
    assert 0 < ours <= stock < 0.5
