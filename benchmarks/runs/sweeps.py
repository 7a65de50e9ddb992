"""Sweeps with the default metrics, with names that commit 83c84d4 has."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from gr_onebit.experiments import Link, sweep

VALUES, FRAMES_OF_A_POINT = (-5, 0), 50


def _zero_forcing(received: np.ndarray, channel: np.ndarray, constellation: Any) -> np.ndarray:
    return received @ np.linalg.pinv(channel).T


METHODS: dict[str, list[Any]] = {
    "svm and svm:1": ["svm", "svm:1"],
    "turbo": ["turbo"],
    "a detector of one's own": [_zero_forcing],
}


def run(name: str, count: int) -> float:
    """Each sweep is kept in a new file."""
    frames = {"min_frames": FRAMES_OF_A_POINT, "max_frames": FRAMES_OF_A_POINT}
    options: dict[str, Any] = {"jobs": 1, "progress": False, **frames}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        for number in range(count):
            path = Path(folder, f"{number}.csv")
            sweep(Link(), "snr_db", VALUES, METHODS[name], path=path, **options)
        return time.perf_counter() - start
