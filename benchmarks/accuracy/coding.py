"""Soft against hard decoding in the coded examples, and the LDPC code in Gaussian noise."""

import itertools
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit.air.noise import add_noise, complex_normal
from gr_onebit.packets import ldpc

_FRAMES, _USERS, _BITS = 1000, 4, 480
_PACKET_ERROR_RATE = 0.01
_LDPC_BLOCKS, _LDPC_ITERATIONS, _LDPC_STEP_DB = 3000, 30, 0.2


def _through(source: Any, block: Any) -> np.ndarray:
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(source, block, sink)
    top.run()
    return np.array(sink.data(), np.uint8)


def _lost(soft_bits: np.ndarray, sent: np.ndarray) -> float:
    code = fec.cc_decoder.make(_BITS, 7, 2, [79, 109], 0, -1, fec.CC_TAILBITING, False)
    source = blocks.vector_source_f(soft_bits.ravel().tolist())
    bits = _through(source, fec.extended_decoder(code, None, None, "11")).reshape(sent.shape)
    return float((bits != sent).any(axis=1).mean())


def gain() -> Iterator[list[str]]:
    sent = np.random.default_rng(0).integers(2, size=(_FRAMES * _USERS, _BITS))
    code = fec.cc_encoder_make(_BITS, 7, 2, [79, 109], 0, fec.CC_TAILBITING, False)
    coded = _through(
        blocks.vector_source_b(sent.ravel().tolist()), fec.extended_encoder(code, None, "11")
    )
    symbols = ob.Constellation().points[coded.reshape(_FRAMES, _USERS, _BITS, 2) @ [2, 1]]
    yield ["method", "hard bits", "LLRs", "gain"]
    for method, refinements in [("svm", 1), ("ep", 3)]:
        rates = []
        for snr_db in itertools.count(-8):
            llr = _llrs(symbols, snr_db, method, refinements)
            rates.append([_lost(np.sign(llr), sent), _lost(llr / 4, sent)])
            if max(rates[-1]) < _PACKET_ERROR_RATE:
                break
        hard, soft = (_crossing(curve) - 8 for curve in np.transpose(rates))
        yield [f"`{method}:{refinements}`", *(f"{x:.1f} dB" for x in (hard, soft, hard - soft))]


def ldpc_in_noise() -> Iterator[list[str]]:
    """Rate 1/2, with BPSK."""
    yield ["information bits", "Eb/N0 for 1 % of blocks lost"]
    for bits, start_db in [(416, 1.4), (1040, 1.0), (2080, 0.9)]:
        (block,) = ldpc.blocks_for(bits // 8, 2 * bits, Fraction(1, 2))
        rates: list[float] = []
        while not rates or rates[-1] >= _PACKET_ERROR_RATE:
            rates.append(_blocks_lost(block, start_db + _LDPC_STEP_DB * len(rates)))
        yield [f"{bits:,}", f"{start_db + _LDPC_STEP_DB * _crossing(np.array(rates)):.2f} dB"]


def _blocks_lost(block: ldpc.Block, ebn0_db: float) -> float:
    rng, lost = np.random.default_rng(0), 0
    mean = 4 * block.info_bits / block.sent_bits * 10 ** (ebn0_db / 10)
    for _ in range(_LDPC_BLOCKS):
        data = rng.bytes(block.info_bits // 8)
        signs = 2.0 * ldpc.encode(data, [block]) - 1
        llrs = mean * signs + np.sqrt(2 * mean) * rng.standard_normal(block.sent_bits)
        lost += _kernel.ldpc_decode(block, llrs, _LDPC_ITERATIONS)[0] != data
    return lost / _LDPC_BLOCKS


def _llrs(symbols: np.ndarray, snr_db: float, method: str, refinements: int) -> np.ndarray:
    rng, pilots, llrs = np.random.default_rng(1), ob.make_pilots(_USERS, 20), []
    for data in symbols:
        frame = add_noise(
            np.vstack([pilots, data.T]) @ complex_normal(rng, (_USERS, 32)), snr_db, rng
        )
        llrs.append(ob.receive(frame, pilots, method=method, refinements=refinements).llr)
    return np.swapaxes(llrs, 1, 2)


def _crossing(rates: np.ndarray) -> float:
    """Where a falling curve passes the packet error rate, by its logarithm."""
    after = int(np.argmax(rates < _PACKET_ERROR_RATE))
    assert after > 0
    high, low = np.log(np.maximum(rates[after - 1 : after + 1], 1e-4))
    return after - 1 + (high - np.log(_PACKET_ERROR_RATE)) / (high - low)
