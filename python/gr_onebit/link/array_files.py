"""Users' arrays from files."""

import os

import numpy as np


def read_channels(path: str | os.PathLike) -> np.ndarray:
    try:
        return np.load(path, allow_pickle=False)
    except (OSError, ValueError, EOFError) as error:
        raise ValueError(f"channels: cannot read {path} as a .npy file: {error}") from error
