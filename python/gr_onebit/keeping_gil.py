"""Copies and look-ups that keep Python's global interpreter lock (GIL).

NumPy gives it up for nearly every copy. In a flowgraph that wakes the other blocks' threads, which
takes longer than copying a frame's symbols. So the code that runs for each frame uses these.
"""

import numpy as np

from . import _kernel


def copy_items(source: np.ndarray, target: np.ndarray) -> None:
    """`target[:] = source`, for a C-ordered target of the same shape."""
    if source.dtype == target.dtype and source.flags.c_contiguous and source.size:
        target.data.cast("B")[:] = source.data.cast("B")
    else:
        target[...] = source


def copied(array: np.ndarray) -> np.ndarray:
    copy = np.empty(array.shape, array.dtype)
    copy_items(array, copy)
    return copy


def joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`np.concatenate([first, second])`."""
    if first.dtype != second.dtype or first.shape[1:] != second.shape[1:]:
        return np.concatenate([first, second])
    both = np.empty((len(first) + len(second), *first.shape[1:]), first.dtype)
    copy_items(first, both[: len(first)])
    copy_items(second, both[len(first) :])
    return both


def points_at(points: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """`points.take(indices)`, for a constellation's points."""
    if indices.dtype != np.uint8 or not indices.ndim:
        return points.take(indices)
    return _kernel.points_at(points, indices)
