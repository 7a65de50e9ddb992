"""The flat-fading library."""

from functools import partial

import gr_onebit as ob

from .baselines import linear_svc, numpy_newton, real_form
from .measure import Report, seconds
from .signals import flat_frame


def detect(report: Report) -> None:
    for users, antennas, target in [(4, 32, 700), (8, 64, 200)]:
        frame, pilots, channel = flat_frame(users, antennas, 5 * users)
        data = frame[len(pilots) :]
        ours, paper, batched = seconds(
            partial(ob.detect, data, channel),
            partial(linear_svc, real_form(channel), data),
            partial(numpy_newton, real_form(channel), data),
        )
        size = f"K = {users}, N = {antennas}"
        report.line(f"{size}: both stages, SNR estimated", ours / len(data) * 1e6, "µs/vector")
        report.line("  against LinearSVC, stage 1 alone", paper / ours, "times", least=target)
        report.line("  against Newton in NumPy, stage 1 alone", batched / ours, "times")
