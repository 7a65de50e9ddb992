"""The eleven result figures of the paper, with its settings."""

import dataclasses
import math
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..files.images import save_figure
from ..library.flat import detect
from ..receivers.flat.likelihood import hypotheses, scaled_outputs
from ..receivers.flat.problems import Observation
from ..receivers.flat.sphere import SphereDecoder
from ..solvers.options import DEFAULT_SVM
from ..waveform.constellation import Constellation
from .link import Link
from .method import Method
from .plot_panel import Curve
from .plots import curves_of, draw
from .sweeps import sweep

_SNRS = range(-10, 31, 5)
_QUICK_FRAMES = 20


class Figure(NamedTuple):
    title: str
    quantity: str
    links: Mapping[str, Link]  # by what they add to the labels
    methods: Mapping[str, Any]
    frames: int  # at most, for one point
    axis: str = "snr_db"
    values: Sequence[int] = _SNRS


def naive_ml(
    received: np.ndarray, channel: np.ndarray, constellation: Constellation, snr_db: float
) -> np.ndarray:
    """ML as the paper's appendix describes it: Φ underflows to 0, and its logarithm is -inf."""
    from scipy.special import erf

    observed = Observation(received, channel, constellation, snr_db, None, DEFAULT_SVM)
    t = scaled_outputs(observed, np.arange(len(constellation.points) ** channel.shape[1])).astype(
        float
    )
    chances, y = (1 + erf(np.hstack([t, -t]).T / math.sqrt(2))) / 2, received.view(np.float32)
    chosen = np.hstack([y > 0, y < 0]).astype(float)
    likelihoods = chosen @ np.log(np.where(chances > 0, chances, 1))
    likelihoods[chosen @ (chances == 0) > 0] = -np.inf
    return hypotheses(observed, likelihoods.argmax(axis=1))


_SMALL = Link(pilots="dft")
_MEDIUM = Link(8, 64, pilot_length=40, data_length=460, pilots="dft")
_LARGE = dataclasses.replace(_MEDIUM, antennas=128, constellation="16qam")
_OFDM = Link(2, 16, subcarriers=256)
_PILOTS_ONLY = partial(Link, pilots="dft", data_length=0)
_OURS = {"SVM": "svm", "Joint SVM": "svm:1"}
_ESTIMATORS = {"SVM": "svm+none", "BMMSE": "bmmse+none"}
_SCALABLE = {**_OURS, "nML": "nml", "BMMSE": "svm+bmmse", "BZF": "bzf", "ZF": "zf", "MRC": "mrc"}

SWEEPS = {
    "estimators": Figure(
        "4 users, 32 antennas, 20 pilots",
        "nmse_db",
        {"": _SMALL},
        {**_OURS, "BMMSE": "bmmse+none", "Soft-SVM": "soft_svm+none", "LS": "ls+none"},
        300,
    ),
    "pilot-length": Figure(
        "4 users, 32 antennas",
        "nmse_db",
        {f", {length} pilots": _PILOTS_ONLY(pilot_length=length) for length in (20, 40, 100)},
        _ESTIMATORS,
        300,
    ),
    "data-length": Figure(
        "4 users, 32 antennas, 20 pilots, 30 dB",
        "nmse_db",
        {"": dataclasses.replace(_SMALL, snr_db=30)},
        _OURS,
        300,
        "data_length",
        (10, 25, 50, 100, 150, 200, 300, 400, 480),
    ),
    "correlated": Figure(
        "4 users, 32 antennas, 20 pilots, angles spread by 10° (Laplacian)",
        "nmse_db",
        {"": _PILOTS_ONLY(model="laplacian")},
        {**_ESTIMATORS, "SVM, no covariance": Method(detector=None, knows_covariance=False)},
        300,
    ),
    "known-channel": Figure(
        "4 users, QPSK, known channel",
        "ber",
        {f", {count} antennas": dataclasses.replace(_SMALL, antennas=count) for count in (16, 32)},
        {
            "SVM stage 1": Method("true", gamma=1),
            "SVM": "true+svm",
            "nML": "true+nml",
            "ML": "true+ml",
        },
        1500,
    ),
    "estimated-channel": Figure(
        "4 users, 32 antennas, 20 pilots, QPSK",
        "ber",
        {"": _SMALL},
        {
            **_OURS,
            "OSD": "osd",
            "nML": "nml",
            "ML": "ml",
            "ML, known channel": "true+ml",
            "ML with log(Φ)": naive_ml,
        },
        1500,
    ),
    "qpsk-8-users": Figure(
        "8 users, 64 antennas, 40 pilots, QPSK", "ber", {"": _MEDIUM}, _SCALABLE, 800
    ),
    "16qam-8-users": Figure(
        "8 users, 128 antennas, 40 pilots, 16-QAM", "ber", {"": _LARGE}, _SCALABLE, 200
    ),
    "ofdm-estimators": Figure(
        "2 users, 16 antennas, 8 taps, 256 subcarriers",
        "nmse_db",
        {"": dataclasses.replace(_OFDM, data_symbols=0)},
        {**_ESTIMATORS, "AQNM": "aqnm+none"},
        300,
    ),
    "ofdm-detectors": Figure(
        "2 users, 16 antennas, 8 taps, 256 subcarriers, QPSK",
        "ber",
        {"": _OFDM},
        {**_OURS, "RZF, BMMSE estimate": "bmmse+rzf", "RZF, known channel": "true+rzf"},
        500,
    ),
}
NAMES = (*list(SWEEPS)[:6], "run-time", *list(SWEEPS)[6:])
NUMBERS = {name: number for number, name in enumerate(NAMES, 2)}  # its Fig. 1 is a block diagram


def make_figure(
    name: str, folder: Path, quick: bool = False, image_format: str = "png", **running: Any
) -> Path:
    """Draw one figure. Its sweeps are kept in `folder`; finished ones are only drawn again."""
    stem = f"{name}.quick" if quick else name
    if name == "run-time":
        curves, x, metric = _run_times(quick), "users", "seconds"
        title = "32 antennas, QPSK, 480 data symbols"
    else:
        figure = SWEEPS[name]
        curves = _swept(figure, folder / stem, quick, running)
        x, metric, title = figure.axis, figure.quantity, figure.title
    image = folder / f"{stem}.{image_format}"
    save_figure(draw(curves, x, metric, f"Fig. {NUMBERS[name]}: {title}"), image)
    return image


def _swept(figure: Figure, stem: Path, quick: bool, running: dict[str, Any]) -> list[Curve]:
    curves, frames = [], _QUICK_FRAMES if quick else figure.frames
    for number, (suffix, link) in enumerate(figure.links.items(), 1):
        results = sweep(
            link,
            figure.axis,
            figure.values[:: 2 if quick else 1],
            figure.methods,
            min_frames=frames if figure.quantity == "nmse_db" else min(frames, 200),
            max_frames=frames,
            path=f"{stem}.{number}.json",
            **running,
        )
        curves += curves_of(results.rows, figure.axis, figure.quantity, suffix)
    return curves


def _run_times(quick: bool) -> list[Curve]:
    rows, repeats = [], 1 if quick else 7
    for users in range(2, 7 if quick else 9):
        trial = next(Link(users).trials(0, 0, 1))
        signs, channel = trial.signs[20:], trial.channel[0]
        observed = Observation(signs, channel, Constellation(), 0.0, None, DEFAULT_SVM)
        setup = _seconds(partial(SphereDecoder, observed), repeats)
        search = _seconds(partial(SphereDecoder(observed).search, signs), repeats)
        times = {
            "SVM": _seconds(partial(detect, signs, channel, snr_db=0.0), repeats),
            "OSD, in all": setup + search,
            "OSD, preprocessing": setup,
            "OSD, detection": search,
        }
        rows += [
            {"users": users, "method": label, "seconds": value} for label, value in times.items()
        ]
    return curves_of(rows, "users", "seconds")


def _seconds(work: Callable[[], Any], repeats: int) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(repeats))
