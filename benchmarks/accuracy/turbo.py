"""The turbo receiver's BER, on signals that share no code with it. It finds the frames itself."""

from collections.abc import Iterator

import numpy as np

import gr_onebit as ob
from gr_onebit.receivers.metrics import bit_errors
from tests.links import TROUBLES, flat, papers_ofdm, radio, scanned_ber
from tests.radio_link import front_end, gaussian, radio_waveform


def troubles() -> Iterator[list[str]]:
    yield ["trouble", "QPSK, −1 dB: `svm:1`", "`turbo`", "16-QAM, 10 dB: `svm:1`", "`turbo`"]
    for name, settings in TROUBLES.items():
        bers = [
            scanned_ber(
                ob.Receiver(radio_waveform(points), 32, method),
                radio(snr_db, points, **settings),
                count,
            )
            for points, snr_db in (("qpsk", -1), ("16qam", 10))
            for method, count in (("svm", 12), ("turbo", 50))
        ]
        yield [name, *map(_short, bers)]


def bits() -> Iterator[list[str]]:
    yield ["bits", "1", "2", "3", "4", "full resolution"]
    receivers = (ob.Receiver(radio_waveform("16qam"), 32, bits=b) for b in (1, 2, 3, 4, None))
    yield ["BER", *(_short(scanned_ber(each, radio(2, "16qam"), 50)) for each in receivers)]


def links() -> Iterator[list[str]]:
    yield ["link", "`svm:1`", "`ep:3`", "`turbo`"]
    for name, frames in {
        "flat, −5 dB": flat(-5),
        "flat, 0 dB": flat(0),
        "flat, 10 dB, users at 0, −3, −6, −9 dB": flat(10, [0, -3, -6, -9]),
        "flat, 0 dB, thresholds of 0.3": flat(0, thresholds=0.3),
        "flat, 0 dB, thresholds of 0.5": flat(0, thresholds=0.5),
    }.items():
        receivers = [
            ob.Receiver(ob.Waveform.flat(), 32, "svm", estimate_offsets=False),
            ob.Receiver(ob.Waveform.flat(), 32, "ep", refinements=3, estimate_offsets=False),
            ob.Receiver(ob.Waveform.flat(), 32),
        ]
        yield [name, *(_short(scanned_ber(each, frames, 200)) for each in receivers)]
    for snr_db in (0, 5):
        svm, turbo = (
            _short(
                scanned_ber(ob.Receiver(ob.Waveform.ofdm(), 16, method), papers_ofdm(snr_db), 50)
            )
            for method in ("svm", "turbo")
        )
        yield [f"the paper's OFDM, {snr_db} dB", svm, "", turbo]


def extremes() -> Iterator[list[str]]:
    """Every point of a wide sweep at which turbo is significantly worse than the joint SVM."""
    yield ["waveform", "users", "antennas", "SNR", "`svm:1`", "`turbo`"]
    sizes = [(1, 8), (2, 8), (4, 8), (8, 8), (1, 32), (4, 32), (16, 32), (1, 128), (16, 128)]
    for points in ("qpsk", "16qam", "64qam"):
        for users, antennas in sizes:
            for waveform in (
                ob.Waveform.flat(users, max(20, 5 * users), 500, points),
                ob.Waveform.ofdm(users, 128, 4, 4, 6, None, points),
            ):
                for snr_db in (-10, 0, 10, 30):
                    svm, turbo = _paired_bers(waveform, antennas, snr_db)
                    excess = turbo - 1.1 * svm
                    if excess.mean() > max(2 * excess.std() / np.sqrt(len(svm) - 1), 1e-4):
                        link = f"{waveform.layout.kind}, {points}", users, antennas, f"{snr_db} dB"
                        yield [*map(str, link), _short(svm.mean()), _short(turbo.mean())]


def _paired_bers(waveform: ob.Waveform, antennas: int, snr_db: float) -> np.ndarray:
    """(svm and turbo, frames), on frames whose start is given."""
    rng, users, taps = np.random.default_rng(0), waveform.users, waveform.layout.taps
    receivers = (
        ob.Receiver(waveform, antennas, "svm", estimate_offsets=False),
        ob.Receiver(waveform, antennas),
    )
    points, bers = waveform.constellation, []
    for _ in range(int(np.clip(256 // (users * antennas), 2, 8))):
        sent = rng.integers(len(points.points), size=(waveform.data_length, users), dtype=np.uint8)
        stream = waveform.modulate(sent) / np.sqrt(taps)
        air = sum(np.roll(stream, d, 0) @ gaussian(rng, users, antennas) for d in range(taps))
        samples = front_end(rng, air, snr_db)
        svm, turbo = (receiver.receive(samples) for receiver in receivers)
        if not (np.isfinite(turbo.llr).all() and np.isfinite(turbo.soft).all()):
            raise ArithmeticError(f"turbo gave NaN for {waveform} at {snr_db} dB")
        bers.append([bit_errors(each.indices, sent).sum() / sent.size for each in (svm, turbo)])
    return np.array(bers).T / points.bits_per_symbol


def _short(ber: float) -> str:
    return f"{ber:.1e}".replace("e-0", "e-")
