"""What each method costs, for the manual's table of methods."""

from functools import partial

import gr_onebit as ob

from .measure import Report, seconds
from .turbo import both_links, receive_all

_METHODS = {"svm": ("svm", 0), "svm:1": ("svm", 1), "ep:3": ("ep", 3)}


def against_turbo(report: Report) -> None:
    """With LLRs. Only turbo looks for frequency offsets."""
    for link, (waveform, frames) in both_links().items():
        others = {
            name: ob.Receiver(waveform, 32, method, refinements=count, estimate_offsets=False)
            for name, (method, count) in _METHODS.items()
            if method != "ep" or link == "flat fading"
        }
        receivers = ob.Receiver(waveform, 32), *others.values()
        turbo, *times = seconds(*(partial(receive_all, each, frames) for each in receivers))
        for name, time in zip(others, times, strict=True):
            report.line(f"{link}: the time of {name} over turbo's", time / turbo, "times")
