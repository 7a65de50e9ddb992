"""The flat-fading library."""

from collections.abc import Callable
from functools import partial

import numpy as np

import gr_onebit as ob

from .baselines import joint_linear_svc, linear_svc, numpy_newton, real_form
from .measure import Report, peak_megabytes, seconds
from .signals import correlated_pilots, flat_frame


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


def _estimate_large() -> None:
    received, pilots, covariance = correlated_pilots(8, 256)
    ob.estimate_channel(received, pilots, covariance=covariance)


def correlated(report: Report) -> None:
    received, pilots, covariance = correlated_pilots(4, 32)
    values, vectors = np.linalg.eigh(covariance)
    roots = vectors * np.sqrt(values.clip(0))[:, None]
    dense = real_form(np.einsum("tk,knm->tnkm", pilots, roots).reshape(received.size, -1))
    ours, theirs = seconds(
        partial(ob.estimate_channel, received, pilots, covariance=covariance),
        partial(linear_svc, dense, received.reshape(1, -1), 100),
    )
    report.line("K = 4, N = 32, covariance factored once", ours * 1e3, "ms")
    report.line("  against dense LinearSVC(max_iter=100)", theirs / ours, "times", least=5)
    report.line("K = 8, N = 256", peak_megabytes(_estimate_large), "MB", most=500)


def ep(report: Report) -> None:
    frames = [flat_frame(seed=seed)[:2] for seed in range(8)]  # some stop refining early
    ours, paper = seconds(
        lambda: [ob.receive(*frame, method="ep", refinements=3) for frame in frames],
        partial(joint_linear_svc, *frames[0], ob.Constellation().points),
    )
    report.line("K = 4, N = 32: a frame, with three refinements", ours / len(frames) * 1e3, "ms")
    report.line(
        "  against the paper's joint receiver on LinearSVC",
        paper / ours * len(frames),
        "times",
        least=25,
    )


def llr(report: Report) -> None:
    frame, pilots, channel = flat_frame()
    data = frame[len(pilots) :]
    for method in ("svm", "ep"):
        for name, call in [
            ("detect", partial(ob.detect, data, channel, method=method)),
            ("receive", partial(ob.receive, frame, pilots, method=method)),
        ]:
            without, both = seconds(call, partial(_with_llrs, call))
            label = f"K = 4, N = 32: the LLRs of {name}, {method}"
            report.line(label, (both - without) / len(data) * 1e6, "µs/vector")
            report.line("  against the call without them", both / without - 1, "times", most=2)


def _with_llrs(call: Callable[[], ob.Detection]) -> np.ndarray:
    return call().llr


def _receive(antennas: int, frame_length: int) -> Callable[[], ob.Detection]:
    frame, pilots, _ = flat_frame(antennas=antennas, data_length=frame_length - 20)
    return partial(ob.receive, frame, pilots)


def scaling(report: Report) -> None:
    sizes = [(32, 500), (320, 500), (32, 5000)]
    for size, time in zip(sizes, seconds(*(_receive(*size) for size in sizes)), strict=True):
        report.line("joint SVM, N = {}, frames of {}".format(*size), time * 1e3, "ms")
        report.line("  the whole process", peak_megabytes(_receive_once, *size), "MB")


def _receive_once(antennas: int, frame_length: int) -> None:
    _receive(antennas, frame_length)()
