"""Calling a user's own estimator or detector, and checking what it returns."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..waveform.constellation import Constellation


def own_channel(
    function: Callable[..., Any], shape: tuple[int, ...], snr_db: float | None, *arguments: Any
) -> np.ndarray:
    name = "the estimator's result"
    return _shaped(name, checks.finite_array(name, _call(function, snr_db, arguments)), shape)


def own_symbols(
    function: Callable[..., Any],
    shape: tuple[int, ...],
    snr_db: float | None,
    signs: np.ndarray,
    channel: np.ndarray,
    constellation: Constellation,
) -> np.ndarray:
    """Soft symbols. The function may return those, or whole numbers: indices."""
    name = "the detector's result"
    result = _call(function, snr_db, (signs, channel, constellation))
    array = _shaped(name, checks.numeric_array(name, result), shape)
    if array.dtype.kind in "iu":
        return constellation.symbols(array)
    return checks.finite_array(name, array) if array.size else array.astype(np.complex64)


def _call(function: Callable[..., Any], snr_db: float | None, arguments: tuple[Any, ...]) -> Any:
    copies = [value.copy() if isinstance(value, np.ndarray) else value for value in arguments]
    if "snr_db" in inspect.signature(function).parameters:
        return function(*copies, snr_db=snr_db)
    return function(*copies)


def _shaped(name: str, array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if array.shape != shape:
        raise ValueError(f"{name}: got shape {array.shape}, expected {shape}")
    return array
