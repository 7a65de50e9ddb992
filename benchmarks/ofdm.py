"""OFDM detection, and what a refinement costs."""

import math
from functools import partial

import numpy as np

import gr_onebit as ob
from gr_onebit.air.noise import add_noise, complex_normal
from gr_onebit.solvers.circulant import circulant_product
from tests.radio_link import CARRIERS, MARGIN, radio_frame

from .baselines import linear_svc, real_form
from .measure import Report, peak_megabytes, seconds
from .signals import ofdm_frame


def _detect_large() -> None:
    ob.ofdm.detect(*ofdm_frame(8, 128, 2048, 1))


def detect(report: Report) -> None:
    received, channel = ofdm_frame(2, 16, 256, 1)
    dense = real_form(
        circulant_product(channel, np.eye(512).reshape(-1, 256, 2)).reshape(512, -1).T
    )
    ours, theirs = seconds(
        partial(ob.ofdm.detect, received, channel),
        partial(linear_svc, dense, received.reshape(1, -1), 100),
    )
    report.line("K = 2, N = 16, Nc = 256, one symbol", ours * 1e3, "ms")
    report.line("  against dense LinearSVC(max_iter=100)", theirs / ours, "times", least=1500)
    sizes = (128, 256, 512, 1024, 2048, 4096)
    times = seconds(*(partial(ob.ofdm.detect, *ofdm_frame(8, 128, n, 1)) for n in sizes), rounds=3)
    for size, time in zip(sizes, times, strict=True):
        label = f"K = 8, N = 128, Nc = {size}: {time * 1e3:.0f} ms, over Nc log2 Nc"
        report.line(label, time / (size * math.log2(size)) * 1e6, "µs")
    report.line("K = 8, N = 128, Nc = 2048", peak_megabytes(_detect_large), "MB", most=500)


def _paper_link(rng: np.random.Generator, snr_db: float) -> partial[ob.Detection]:
    pilots, channel = ob.ofdm.make_pilots(2, 256), complex_normal(rng, (8, 16, 2)) / 8**0.5
    spectra = np.concatenate([pilots[None], rng.choice(ob.Constellation().points, (9, 256, 2))])
    frame = add_noise(circulant_product(channel, spectra), snr_db, rng)
    return partial(ob.ofdm.receive, frame, pilots, 8)


def _radio_link(rng: np.random.Generator, snr_db: float) -> partial[ob.Detection]:
    frame = radio_frame(rng, snr_db)[0][MARGIN:-MARGIN].reshape(14, 140, -1)[:, 12:]
    pilots = ob.ofdm.make_pilots(4, 128, CARRIERS)
    return partial(ob.ofdm.receive, frame, pilots, 10, occupied_carriers=CARRIERS)


def refinement(report: Report) -> None:
    for name, link in (("the paper's link", _paper_link), ("the radio link", _radio_link)):
        for snr_db in (3, 10, 30):
            receive = link(np.random.default_rng(0), snr_db)
            plain, refined = seconds(*(partial(receive, refinements=n) for n in (0, 1)))
            label = f"{name}, {snr_db} dB: over the pilot-only {plain * 1e3:.1f} ms"
            report.line(label, refined / plain - 1, "times", most=2)
