"""What the checks on the antennas and frames say of healthy signals: it should be nothing."""

import warnings
from collections.abc import Iterator

import numpy as np

import gr_onebit as ob
from tests.radio_link import MARGIN, front_end, gaussian, radio_waveform, through_paths


def healthy(channels: str | None) -> Iterator[list[str]]:
    """Each frame has a new channel, and an SNR from −5 to 30 dB. `channels` holds measured rows."""
    yield ["link", "frames", "warnings", "frames called damaged"]
    unequal = 10 ** (-np.arange(4) * 3 / 20)
    links = [
        ("flat", ob.Waveform.flat(), 1, None, 3000),
        (
            "flat, 16-QAM, unequal users",
            ob.Waveform.flat(constellation="16qam"),
            unequal,
            None,
            2500,
        ),
        ("flat, one user of four", ob.Waveform.flat(), np.arange(4) < 1, None, 1000),
        ("the radio link, unequal users", radio_waveform(), unequal, None, 500),
    ]
    if channels:
        links.append(("measured channels", ob.Waveform.flat(), 1, np.load(channels), 3000))
    rng = np.random.default_rng(0)
    for name, waveform, gains, rows, count in links:
        antennas, damaged = 32 if rows is None else rows.shape[1], 0
        receivers = [
            ob.Receiver(waveform, antennas, method) for method in ("turbo", "turbo", "svm")
        ]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            for number in range(count):
                sent = rng.integers(
                    len(waveform.constellation.points), size=(waveform.data_length, 4)
                )
                air = _through(rng, waveform.modulate(sent) * gains, waveform.layout.taps, rows)
                samples = front_end(rng, air, rng.uniform(-5, 30))
                damaged += bool(receivers[number % 3].receive(samples).damage)
        named = sum(each.category is UserWarning for each in caught) - damaged
        yield [name, f"{count:,}", str(named), str(damaged)]


def _through(
    rng: np.random.Generator, stream: np.ndarray, taps: int, rows: np.ndarray | None
) -> np.ndarray:
    if taps > 1:
        return through_paths(rng, stream)[0][MARGIN - 1 : -MARGIN - 1]
    if rows is None:
        return stream @ gaussian(rng, 4, 32)
    return stream @ rng.choice(rows, 4, replace=False) / np.sqrt(np.mean(np.abs(rows) ** 2))
