"""The LDPC code by itself.

The digests, graphs and lifting sizes are from py3gpp's encoder and rate matching, not from ours.
"""

import hashlib
from fractions import Fraction

import numpy as np
import pytest

from gr_onebit import _kernel
from gr_onebit.packets.ldpc import LIFTINGS, Block, blocks_for, encode

# Bytes, sent bits, rate, graph, lifting, digest. Two are long enough to repeat their codeword.
PINNED = [
    (14, 336, "1/3", 2, 20, "3f21ff4daac0d7c5"),
    (25, 240, "5/6", 2, 26, "865875fc8ad2d004"),
    (58, 928, "1/2", 2, 60, "18b80b33ebf8c4ae"),
    (75, 900, "2/3", 2, 72, "02bbfa9ece0b9a23"),
    (115, 1848, "1/2", 2, 96, "dd28aaa0da1ebd03"),
    (478, 11472, "1/3", 2, 384, "7983f2eb9b18dec7"),
    (40, 4000, "1/3", 2, 40, "5b6c330bde92bb35"),
    (87, 928, "3/4", 1, 32, "052554cbf4432807"),
    (500, 12000, "1/3", 1, 192, "f734957e6b0c89f2"),
    (1056, 10138, "5/6", 1, 384, "747c6f7068003074"),
    (100, 9000, "3/4", 1, 40, "372d3fda03efcd60"),
]
# A whole codeword at the largest lifting of each set takes in every number of a base graph.
WHOLE_GRAPHS = [
    (1, "321fba810ba0b889"),
    (2, "1bfc4d05921290b8"),
]
COLUMNS = {1: 22, 2: 10}
TYPICAL = Block(2, 52, 416, 832)


def some_bytes(count):
    return hashlib.shake_128(b"ldpc").digest(count)


def digest(values):
    return hashlib.sha256(values.tobytes()).hexdigest()[:16]


def sent_signs(block, rng):
    data = rng.bytes(block.info_bits // 8)
    return data, 2.0 * encode(data, [block]) - 1


def in_noise(block, ebn0_db, rng):
    data, signs = sent_signs(block, rng)
    mean = 4 * block.info_bits / block.sent_bits * 10 ** (ebn0_db / 10)
    return data, signs, rng.normal(mean * signs, np.sqrt(2 * mean))


@pytest.mark.parametrize(("count", "bits", "rate", "graph", "lifting", "expected"), PINNED)
def test_the_encoder_agrees_with_py3gpp(count, bits, rate, graph, lifting, expected):
    blocks = blocks_for(count, bits, Fraction(rate))
    assert blocks == [(graph, lifting, 8 * count, bits)]
    assert digest(encode(some_bytes(count), blocks)) == expected


@pytest.mark.parametrize(("graph", "expected"), WHOLE_GRAPHS)
def test_every_shift_agrees_with_py3gpp(graph, expected):
    words = []
    for lifting in [256, 384, 320, 224, 288, 352, 208, 240]:
        block = Block(graph, lifting, COLUMNS[graph] * lifting, 70 * lifting)
        words.append(encode(some_bytes(block.info_bits // 8), [block]))
    assert digest(np.concatenate(words)) == expected


def test_a_long_packet_is_shared_among_blocks():
    blocks = blocks_for(2114, 33827, Fraction(1, 2))
    assert blocks == [(1, 288, 5640, 11276), (1, 288, 5640, 11276), (1, 288, 5632, 11275)]
    data = some_bytes(2114)
    assert np.array_equal(encode(data, blocks)[-11275:], encode(data[-704:], blocks[2:]))


@pytest.mark.parametrize("rate", ["1/3", "1/2", "2/3", "3/4", "5/6"])
def test_every_short_frame_decodes_without_noise(rate):
    rng = np.random.default_rng(0)
    for count in range(14, 130):
        (block,) = blocks_for(count, -(-8 * count // Fraction(rate)), Fraction(rate))
        data, signs = sent_signs(block, rng)
        assert _kernel.ldpc_decode(block, 20 * signs, 4)[:2] == (data, True), block


@pytest.mark.parametrize("graph", [1, 2])
def test_every_lifting_corrects_errors(simd_path, graph):
    rng = np.random.default_rng(1)
    for lifting in LIFTINGS:
        bits = (COLUMNS[graph] - 1) * lifting // 8 * 8
        for sent_bits in [2 * bits + 9, 80 * lifting]:
            block = Block(graph, lifting, bits, sent_bits)
            data, _, llrs = in_noise(block, 8 if lifting < 16 else 4, rng)
            assert _kernel.ldpc_decode(block, llrs, 30)[:2] == (data, True), block


def test_a_clean_block_takes_one_iteration(simd_path):
    data, signs = sent_signs(TYPICAL, np.random.default_rng(2))
    assert _kernel.ldpc_decode(TYPICAL, 20 * signs, 1)[:2] == (data, True)


def test_few_blocks_are_lost_near_the_threshold():
    rng = np.random.default_rng(3)
    trials = [in_noise(TYPICAL, 1.8, rng) for _ in range(1000)]
    assert sum(_kernel.ldpc_decode(TYPICAL, llrs, 30)[0] != data for data, _, llrs in trials) <= 15


def test_extrinsic_values_predict_their_errors():
    rng = np.random.default_rng(4)
    predicted = errors = 0
    for _ in range(100):
        _, signs, llrs = in_noise(TYPICAL, 0.5, rng)
        extrinsic = _kernel.ldpc_decode(TYPICAL, llrs, 8)[2]
        predicted += np.sum(1 / (1 + np.exp(abs(extrinsic))))
        errors += np.sum(1 - np.sign(extrinsic * signs)) / 2
    assert errors < 0.3 * 100 * TYPICAL.sent_bits
    assert predicted == pytest.approx(errors, rel=0.2)


def test_messages_are_kept_and_channel_values_replaced(simd_path):
    _, _, llrs = in_noise(TYPICAL, 0, np.random.default_rng(5))
    at_once = _kernel.ldpc_decode(TYPICAL, llrs, 6)[2]
    assert np.array_equal(_kernel.ldpc_decode(TYPICAL, [llrs] * 3, 2)[2], at_once)
    assert np.array_equal(_kernel.ldpc_decode(TYPICAL, [0 * llrs, llrs], 6)[2], at_once)


@pytest.mark.parametrize("level", [0, 0.01, -0.125, 0.125])
def test_silence_is_not_a_codeword(simd_path, level):
    assert not _kernel.ldpc_decode(TYPICAL, np.full(TYPICAL.sent_bits, level), 20)[1]


@pytest.mark.parametrize(
    "block", [TYPICAL, Block(1, 15, 328, 9000), Block(2, 2, 8, 1), Block(1, 384, 8448, 25344)]
)
def test_extreme_values_give_the_same_on_every_path(simd_path, block):
    rng = np.random.default_rng(6)
    _, signs = sent_signs(block, rng)
    wild = rng.choice([np.inf, -np.inf, np.nan, 1e30, 0, -3], block.sent_bits)
    rounds = [1e9 * signs, 1e9 * signs, -1e9 * signs, wild, rng.normal(2 * signs, 2)]
    results = [_kernel.ldpc_decode(block, rounds[:count], 4) for count in (2, 4, 5)]
    _kernel.use_path("portable")
    for count, (data, holds, extrinsic) in zip((2, 4, 5), results, strict=True):
        portable = _kernel.ldpc_decode(block, rounds[:count], 4)
        assert portable[:2] == (data, holds)
        assert np.array_equal(portable[2], extrinsic)
        assert abs(extrinsic).max() < 32


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        ((3, 52, 416, 832), "graph"),
        ((2, 17, 160, 832), "lifting"),
        ((2, 52, 528, 832), "info_bits"),
        ((2, 52, 8, 832), "info_bits"),
        ((2, 52, 416, 0), "sent_bits"),
        ((2, 52, 416, 831), "llrs"),
    ],
)
def test_a_bad_block_is_refused(block, cause):
    with pytest.raises(ValueError, match=cause):
        _kernel.ldpc_decode(block, np.zeros(832), 1)


def test_bad_sizes_are_refused():
    with pytest.raises(ValueError, match="51 bytes"):
        encode(bytes(51), [TYPICAL])
    with pytest.raises(ValueError, match="byte_count"):
        blocks_for(0, 100, Fraction(1, 2))
