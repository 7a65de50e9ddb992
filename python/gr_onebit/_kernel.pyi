from enum import Enum

import numpy as np

class Cost(Enum):
    disagreement = ...
    weighted_hamming = ...

def available_paths() -> list[str]: ...
def current_path() -> str: ...
def use_path(name: str) -> None: ...
def quantize(samples: np.ndarray, out: np.ndarray | None = None) -> tuple[np.ndarray, bool]: ...
def solve_svm(
    features: np.ndarray,
    signs: np.ndarray,
    by_column: bool,
    c: float,
    squared: bool,
    tolerance: float,
    max_iterations: int,
    initial: np.ndarray | None,
) -> tuple[np.ndarray, int]: ...
def solve_circulant_svm(
    taps: np.ndarray,
    used: np.ndarray,
    signs: np.ndarray,
    c: float,
    squared: bool,
    tolerance: float,
    max_iterations: int,
    penalty: float,
    relaxation: float,
) -> tuple[np.ndarray, int]: ...
def scale_rows(rows: np.ndarray, norm: float) -> np.ndarray: ...
def nearest(soft: np.ndarray, points: np.ndarray) -> np.ndarray: ...
def score(
    features: np.ndarray, signs: np.ndarray, weights: np.ndarray, cost: Cost, scale: float
) -> np.ndarray: ...
def search(
    features: np.ndarray,
    signs: np.ndarray,
    soft: np.ndarray,
    points: np.ndarray,
    cost: Cost,
    scale: float,
    gamma: float,
    max_candidates: int,
) -> tuple[np.ndarray, int]: ...
def convolve(symbols: np.ndarray, channel: np.ndarray) -> np.ndarray: ...
