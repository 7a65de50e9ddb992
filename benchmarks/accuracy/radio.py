"""Finding frames, and frequency offsets."""

import dataclasses
from collections.abc import Iterator

import numpy as np

import gr_onebit as ob
from gr_onebit.air.noise import complex_normal
from gr_onebit.experiments import Link, Method
from gr_onebit.receivers.metrics import bit_errors


def sync() -> Iterator[list[str]]:
    yield ["SNR", "back to back", "with gaps", "false frames"]
    rng, frames = np.random.default_rng(0), 10_000
    for snr_db in (-10, -8, -5, 0, 20):
        link, cells, false = Link(snr_db=snr_db, data_length=80), [], 0
        for longest_gap in (0, 100):
            gaps = rng.integers(longest_gap + 1, size=frames)
            pairs = zip(gaps, link.trials(longest_gap, 0, frames), strict=True)
            samples = np.vstack(
                [p for gap, t in pairs for p in (complex_normal(rng, (gap, 32)), t.signs)]
            )
            found = ob.frame_sync(samples, link.pilot_values, 100)
            exact = np.isin(found, np.cumsum(gaps) + 100 * np.arange(frames)).sum()
            cells.append(f"{100 * exact / frames:.2f} %")
            false += len(found) - exact
        yield [f"{snr_db} dB", *cells, str(false)]


def offsets() -> Iterator[list[str]]:
    """The BER over that without offsets, on the same frames, for the joint SVM."""
    sizes = (1e-4, 3e-4, 1e-3, 3e-3, 1e-2)
    yield ["link", *(f"±{size:.0e}".replace("e-0", "e-") for size in sizes)]
    for constellation, antennas, snr_db in [
        ("bpsk", 32, -5),
        ("qpsk", 32, -5),
        ("qpsk", 32, 0),
        ("8psk", 32, 5),
        ("8psk", 64, 5),
        ("16qam", 64, 5),
        ("64qam", 128, 10),
    ]:
        link = Link(antennas=antennas, snr_db=snr_db, constellation=constellation)
        turned = [
            dataclasses.replace(link, frequency_offsets=f * np.array([1, -1, 0.5, -0.2]))
            for f in sizes
        ]
        clean = _errors(link)
        yield [
            f"`{constellation}`, N = {antennas}, {snr_db} dB",
            *(f"{_errors(each) / clean:.2f}" for each in turned),
        ]


def _errors(link: Link) -> int:
    method = Method(
        refinements=1, knows_snr=False, estimate_offsets=link.frequency_offsets is not None
    )
    return sum(bit_errors(method.run(link, t)[1], t.sent).sum() for t in link.trials(0, 0, 300))
