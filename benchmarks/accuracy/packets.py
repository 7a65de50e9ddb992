"""Packets over flat Rayleigh fading that is new in each frame, with one-bit ADCs."""

from collections.abc import Iterator

import numpy as np

import gr_onebit as ob
from tests.packet_link import (
    DATA,
    HALF_LOST_DB,
    SHORT_ANTENNAS,
    SHORT_FRAME,
    block_errors,
    run_link,
)

# Each code's curve begins where most packets are lost.
_LOWEST_DB = {"ldpc-1/3": -13, "ldpc-1/2": -12, "ldpc-2/3": -10, "ldpc-3/4": -9, "ldpc-5/6": -8}
_LOWEST_DB |= {"1/2": -11, "2/3": -9, "3/4": -8, "none": -2}
_FRAMES = 400


def loss_against_snr(plot: str | None = None) -> Iterator[list[str]]:
    waveform = ob.Waveform.flat()
    curves: dict[str, tuple[list[int], list[float]]] = {}
    yield ["code", "bytes a packet", "10% lost at", "1% lost at"]
    for code, lowest in _LOWEST_DB.items():
        snrs, losses = curves[code] = [], []
        for snr_db in range(lowest, 11, 2 if code == "none" else 1):
            snrs.append(snr_db)
            losses.append(run_link(waveform, 32, snr_db, _FRAMES, code).loss)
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

    figure = Figure((7.6, 4), layout="constrained")
    axes = figure.subplots()
    rates = ["1/2", "2/3", "3/4", "1/3", "5/6", "none"]
    for code, (snrs, losses) in curves.items():
        rate = code.removeprefix("ldpc-")
        style = {"color": f"C{rates.index(rate)}", "marker": "os^vDx"[rates.index(rate)]}
        if code == rate:
            style |= {"linestyle": "--", "markerfacecolor": "white"}
        axes.semilogy(snrs, [loss or np.nan for loss in losses], label=code, **style)
    axes.set(xlabel="SNR of each user at one antenna (dB)", ylabel="share of packets lost")
    axes.set_title("4 users, 32 one-bit antennas, QPSK, flat Rayleigh fading", fontsize=11)
    axes.grid(which="both", alpha=0.3)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), title="code")
    figure.savefig(path, dpi=110)


def kinds_of_data() -> Iterator[list[str]]:
    yield ["data", "lost of 4,000 at -9 dB"]
    for data in DATA:
        tally = run_link(ob.Waveform.flat(), 32, -9, 1000, data=data)
        yield [data, f"{tally.loss:.1%} ± {np.sqrt(tally.loss * (1 - tally.loss) / 4000):.1%}"]


def integrity() -> Iterator[list[str]]:
    yield ["sent", "counted good", "counted lost", "delivered", "wrong"]
    yield [f"{count:,}" for count in run_link(SHORT_FRAME, SHORT_ANTENNAS, HALF_LOST_DB, 25_000)]


def against_stock() -> Iterator[list[str]]:
    snrs = [1.5, 2.0, 2.5, 3.0, 3.5, 4.0]
    curves = np.transpose([block_errors(snr_db, 3000) for snr_db in snrs]).tolist()
    yield ["decoder", "Eb/N0 for 10% of blocks wrong", "for 1%"]
    for name, rates in zip(("ours", "stock"), curves, strict=True):
        yield [name, *(f"{_crossing(snrs, rates, rate):.2f} dB" for rate in (0.1, 0.01))]
