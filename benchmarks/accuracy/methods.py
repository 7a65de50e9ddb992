"""The methods' errors on flat fading, and how well LLRs predict errors."""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit

import gr_onebit as ob
from gr_onebit.experiments import Link, Method
from gr_onebit.receivers.metrics import bit_errors

_METHODS = {
    "`bmmse`": Method("bmmse", "bmmse", knows_snr=False),
    "`svm`": Method(knows_snr=False),
    "`svm:1`": Method(refinements=1, knows_snr=False),
    "`svm:3`": Method(refinements=3, knows_snr=False),
    "`ep`": Method("ep", "ep", knows_snr=False),
    "`ep:1`": Method("ep", "ep", 1, knows_snr=False),
    "`ep:3`": Method("ep", "ep", 3, knows_snr=False),
}


def compare(channels: str | None) -> Iterator[list[str]]:
    links = {
        "Rayleigh, −5 dB": Link(snr_db=-5),
        "Rayleigh, 0 dB": Link(),
        "unequal, 10 dB": Link(snr_db=10, powers_db=[0, -3, -6, -9]),
        "16-QAM, 10 dB": Link(8, 128, 10, 40, 460, "16qam"),
    }
    if channels:
        rows = np.load(channels)
        links |= {f"measured, {snr} dB": Link(4, rows.shape[1], snr, model=rows) for snr in (0, 10)}
    errors = np.zeros((len(_METHODS) + 1, len(links)))
    for column, link in enumerate(links.values()):
        frames = 1000 if link.users == 4 else 300
        bits = (
            frames
            * link.data_length
            * link.users
            * ob.Constellation(link.constellation).bits_per_symbol
        )
        bound = Method("true", "ml" if link.users == 4 else "ep")
        for trial in link.trials(0, 0, frames):
            for row, method in enumerate([*_METHODS.values(), bound]):
                indices = method.run(link, trial)[1]
                errors[row, column] += bit_errors(indices, trial.sent).sum() / bits
    yield ["method", *links]
    for label, row_errors in zip([*_METHODS, "bound"], errors, strict=True):
        cells = [f"{ber:.2e}".replace("e-0", "e-") for ber in row_errors]
        yield [label, *cells]


def calibration() -> Iterator[list[str]]:
    """The range of predicted over measured BER, where the latter is above 1e-3."""
    receivers = [("turbo", 0), ("ep", 0), ("ep", 3), ("svm", 0), ("svm", 1)]
    yield ["link", *(f"`{name}:{count}`".replace(":0", "") for name, count in receivers)]
    links: dict[str, dict] = {
        "QPSK": {},
        "QPSK, unequal": {"powers_db": [0, -3, -6, -9]},
        "QPSK, N = 12": {"antennas": 12},
        "8-PSK": {"constellation": "8psk"},
        "16-QAM, N = 64": {"constellation": "16qam", "antennas": 64},
        "64-QAM, N = 128": {"constellation": "64qam", "antennas": 128},
    }
    for label, settings in links.items():
        cells = []
        for method, refinements in receivers:
            sums = [
                _predict(Link(snr_db=snr, **settings), method, refinements)
                for snr in range(-10, 31, 5)
            ]
            ratios = [predicted / measured for predicted, measured in sums if measured > 1e-3]
            cells.append(f"{min(ratios):.2f} to {max(ratios):.2f}")
        yield [label, *cells]


def _predict(link: Link, method: str, refinements: int) -> np.ndarray:
    pairs = []
    for trial in link.trials(0, 0, 100):
        found = ob.receive(
            trial.signs,
            link.pilot_values,
            link.constellation,
            method=method,
            refinements=refinements,
        )
        wrong = found.constellation.bits(found.indices ^ trial.sent)
        pairs.append([expit(-np.abs(found.llr)).mean(), wrong.mean()])
    return np.mean(pairs, axis=0)
