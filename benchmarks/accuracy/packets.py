"""Packets over flat Rayleigh fading that is new in each frame, with one-bit ADCs."""

from collections.abc import Callable, Iterator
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
SHORT_FRAME, SHORT_ANTENNAS, HALF_LOST_DB = ob.Waveform.flat(4, 40, 200), 8, -2.5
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
    terminals = [ob.Terminal(waveform, user, code) for user in range(users)]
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


def loss_against_snr(plot: str | None = None) -> Iterator[list[str]]:
    waveform = ob.Waveform.flat()
    curves: dict[str, tuple[list[int], list[float]]] = {}
    yield ["code", "bytes a packet", "10% lost at", "1% lost at"]
    for code, lowest in zip(ob.packets.CODES, (-12, -11, -10, -6), strict=True):
        snrs, losses = curves[code] = [], []
        for snr_db in range(lowest, 10):
            snrs.append(snr_db)
            losses.append(run_link(waveform, 32, snr_db, 400, code).loss)
            if losses[-1] < 0.005:
                break
        crossings = (f"{_crossing(*curves[code], rate):.1f} dB" for rate in (0.1, 0.01))
        yield [code, str(ob.Terminal(waveform, 0, code).capacity), *crossings]
    if plot:
        _draw(curves, plot)


def _crossing(snrs: list, rates: list[float], rate: float) -> float:
    """Where a falling curve passes `rate`, by its logarithm."""
    return float(np.interp(-np.log(rate), -np.log(np.maximum(rates, 1e-4)), snrs))


def _draw(curves: dict[str, tuple[list[int], list[float]]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure((6.4, 4), layout="constrained")
    axes = figure.subplots()
    for (code, (snrs, losses)), marker in zip(curves.items(), "os^D", strict=True):
        label = "no code" if code == "none" else f"rate {code}"
        axes.semilogy(snrs, [loss or np.nan for loss in losses], marker=marker, label=label)
    axes.set(xlabel="SNR of each user at one antenna (dB)", ylabel="share of packets lost")
    axes.set_title("4 users, 32 one-bit antennas, QPSK, flat Rayleigh fading", fontsize=11)
    axes.grid(which="both", alpha=0.3)
    axes.legend(loc="lower left")
    figure.savefig(path, dpi=110)


def kinds_of_data() -> Iterator[list[str]]:
    yield ["data", "lost of 4,000 at -9 dB"]
    for data in DATA:
        tally = run_link(ob.Waveform.flat(), 32, -9, 1000, data=data)
        yield [data, f"{tally.loss:.1%} ± {np.sqrt(tally.loss * (1 - tally.loss) / 4000):.1%}"]


def integrity() -> Iterator[list[str]]:
    yield ["sent", "counted good", "counted lost", "delivered", "wrong"]
    yield [f"{count:,}" for count in run_link(SHORT_FRAME, SHORT_ANTENNAS, HALF_LOST_DB, 25_000)]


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


def against_stock() -> Iterator[list[str]]:
    snrs = [1.5, 2.0, 2.5, 3.0, 3.5, 4.0]
    curves = np.transpose([block_errors(snr_db, 3000) for snr_db in snrs]).tolist()
    yield ["decoder", "Eb/N0 for 10% of blocks wrong", "for 1%"]
    for name, rates in zip(("ours", "stock"), curves, strict=True):
        yield [name, *(f"{_crossing(snrs, rates, rate):.2f} dB" for rate in (0.1, 0.01))]
