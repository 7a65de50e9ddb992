"""OFDM detection."""

import math
from functools import partial

import numpy as np

import gr_onebit as ob
from gr_onebit.solvers.circulant import circulant_product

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
    sizes = (256, 2048)
    small, large = seconds(*(partial(ob.ofdm.detect, *ofdm_frame(8, 128, n, 1)) for n in sizes))
    law = sizes[1] * math.log(sizes[1]) / (sizes[0] * math.log(sizes[0]))
    report.line("K = 8, N = 128, Nc = 2048, one symbol", large * 1e3, "ms")
    report.line(f"  against Nc = 256, where Nc log Nc gives {law:.0f}", large / small, "times")
    report.line("  memory", peak_megabytes(_detect_large), "MB", most=500)
