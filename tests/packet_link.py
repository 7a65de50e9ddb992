"""Packets over flat Rayleigh fading, counted; and GNU Radio's own code, to compare with."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit.packets.code import encode

_TEXT = b"All happy families are alike; each unhappy family is unhappy in its own way. "
DATA: dict[str, Callable[[np.random.Generator, int], bytes]] = {
    "random": lambda rng, size: rng.bytes(size),
    "zeros": lambda rng, size: bytes(size),
    "text": lambda rng, size: (_TEXT * (size // len(_TEXT) + 1))[:size],
}
SHORT_FRAME, SHORT_ANTENNAS, HALF_LOST_DB = ob.Waveform.flat(4, 40, 200), 8, -3.8
_FRAMES_AT_ONCE = 50


class Tally(NamedTuple):
    """Packets over all users: as sent, as the base station counted them, and as delivered."""

    sent: int
    good: int
    lost: int
    delivered: int
    wrong: int

    @property
    def loss(self) -> float:
        return 1 - self.delivered / self.sent


def run_link(
    waveform: ob.Waveform,
    antennas: int,
    snr_db: float,
    frames: int,
    code: str = "1/2",
    data: str = "random",
) -> Tally:
    """Each message fills one packet, and is compared with the one that was sent in its frame."""
    air, source, users = np.random.default_rng(0), np.random.default_rng(1), waveform.users
    terminals = [ob.Terminal(waveform, user, code, run=0) for user in range(users)]
    station, sent, reports = ob.BaseStation(waveform, antennas), [], []
    for first in range(0, frames, _FRAMES_AT_ONCE):
        count = min(_FRAMES_AT_ONCE, frames - first)
        sent += [[DATA[data](source, t.capacity) for t in terminals] for _ in range(count)]
        indices = [
            [next(t.indices(message)) for t, message in zip(terminals, row, strict=True)]
            for row in sent[first:]
        ]
        signal = np.array([waveform.modulate(np.transpose(frame)) for frame in indices])
        samples = (signal @ _gaussian(air, count, users, antennas)).reshape(-1, antennas)
        reports += station.feed(samples + _gaussian(air, *samples.shape) * 10 ** (-snr_db / 20))
    reports += station.flush("the end", at_end=True)
    station.close()
    right = [
        message.data == sent[round(report.start / waveform.frame_samples)][message.user]
        for report in reports
        for message in report.messages
    ]
    counts = int(station.packets_good.sum()), int(station.packets_lost.sum())
    return Tally(frames * users, *counts, len(right), right.count(False))


def _gaussian(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * 0.5**0.5


def stock(kind: str, values: np.ndarray, bits: int) -> np.ndarray:
    """Through GNU Radio's "encoder" or "decoder", in terminated blocks of so many data bits."""
    from gnuradio import blocks, fec, gr

    if kind == "encoder":
        code = fec.cc_encoder_make(bits, 7, 2, [109, 79], 0, fec.CC_TERMINATED, False)
        source = blocks.vector_source_b(values.ravel().tolist())
        block = fec.extended_encoder(code, None, "11")
    else:
        code = fec.cc_decoder.make(bits, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED, False)
        source = blocks.vector_source_f(values.ravel().tolist())
        block = fec.extended_decoder(code, None, None, "11")
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(source, block, sink)
    top.run()
    return np.array(sink.data(), np.uint8)


def block_errors(eb_n0_db: float, count: int) -> tuple[float, float]:
    """Our decoder's and the stock one's, on the same LLRs of 52 bytes in Gaussian noise."""
    rng, variance = np.random.default_rng(0), 10 ** (-eb_n0_db / 10)
    sent = [rng.bytes(52) for _ in range(count)]
    coded = 2.0 * np.array([encode(data, "1/2") for data in sent]) - 1
    llrs = (coded + rng.normal(0, variance**0.5, coded.shape)) * 2 / variance
    # The stock decoder's eight bits suit values near ±1. It needs a block more than it gives.
    bits = stock("decoder", np.vstack([llrs, llrs[:2]]) / 4, 8 * 52)[: 8 * 52 * count]
    theirs = [row.tobytes() for row in np.packbits(bits).reshape(count, -1)]
    ours, others = (
        sum(got != data for got, data in zip(decoded, sent, strict=True)) / count
        for decoded in (map(_kernel.viterbi, llrs), theirs)
    )
    return ours, others
