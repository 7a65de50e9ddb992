from collections.abc import Sequence
from enum import Enum
from typing import Any

import numpy as np

class Cost(Enum):
    disagreement = ...
    weighted_hamming = ...
    probit = ...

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
def solve_tall_svm(
    features: np.ndarray,
    signs: np.ndarray,
    c: float,
    tolerance: float,
    max_iterations: int,
    initial: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]: ...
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
def sign_costs(t: np.ndarray, cost: Cost) -> np.ndarray: ...
def log_ndtr_slope(t: np.ndarray) -> np.ndarray: ...
def estimate_snr_db(features: np.ndarray, signs: np.ndarray, symbols: np.ndarray) -> float: ...
def stage_two(
    features: np.ndarray,
    signs: np.ndarray,
    soft: np.ndarray,
    points: np.ndarray,
    cost: Cost,
    snr_db: float | None,
    gamma: float | None,
    max_candidates: int,
) -> tuple[np.ndarray, float, int]: ...
def both_stages(
    features: np.ndarray,
    signs: np.ndarray,
    c: float,
    squared: bool,
    tolerance: float,
    max_iterations: int,
    initial: np.ndarray | None,
    points: np.ndarray,
    snr_db: float | None,
    gamma: float | None,
    max_candidates: int,
) -> tuple[np.ndarray, np.ndarray, float, int]: ...
def list_llrs(
    features: np.ndarray,
    signs: np.ndarray,
    soft: np.ndarray,
    indices: np.ndarray,
    points: np.ndarray,
    cost: Cost,
    error_share: float,
    joint_bits: int,
    norms: np.ndarray,
    largest: float,
) -> np.ndarray: ...
def gaussian_llrs(precision: np.ndarray, shift: np.ndarray, points: np.ndarray) -> np.ndarray: ...
def snr_db_from_flips(flips: float, signs: float, signal_power: float) -> float: ...
def largest(values: np.ndarray) -> float: ...
def convolve(symbols: np.ndarray, channel: np.ndarray) -> np.ndarray: ...
def gaussian_ep_round(
    features: np.ndarray,
    signs: np.ndarray,
    noise: np.ndarray,
    prior_precision: np.ndarray,
    sites: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]: ...
def discrete_ep(
    features: np.ndarray, signs: np.ndarray, noise: np.ndarray, points: np.ndarray, rounds: int
) -> tuple[np.ndarray, np.ndarray]: ...
def first_coherent(signs: np.ndarray, antennas: int, cell: int, /) -> int: ...
def survey(
    samples: np.ndarray, thorough: bool = True
) -> tuple[np.ndarray, float, int, float, int, int, int]: ...
def distance_variances(pieces: list[np.ndarray], block: int, step: int) -> np.ndarray: ...
def fit_by_symbol(
    samples: np.ndarray,
    starts: np.ndarray,
    pilots: np.ndarray,
    data_cells: np.ndarray,
    indices: np.ndarray,
    points: np.ndarray,
    channel: np.ndarray,
    offsets: np.ndarray,
    compared: int,
) -> np.ndarray: ...
def repetition(symbols: np.ndarray, lag: int, least: float) -> float: ...
def largest_step(values: np.ndarray) -> tuple[int, float, float]: ...
def pack_signs(samples: np.ndarray) -> tuple[np.ndarray, bool]: ...

TABLE_USERS: int
TABLE_RUN: int
MOST_SHORT_BINS: int

class FrameSearch:
    def __init__(self, settings: dict[str, object], marks: list[dict[str, object]]) -> None: ...
    def peaks(
        self,
        signs: np.ndarray,
        first: int,
        stop: int,
        claimed_until: int = 0,
        run: int | None = None,
    ) -> list[tuple[int, int, float, bool]]: ...
    def trace(self, signs: np.ndarray) -> np.ndarray: ...

OFFSET_FRACTIONS: int
EDGE_TAPS: int

class UserFrameSearch:
    def __init__(self, settings: dict[str, object]) -> None: ...
    def peaks(
        self, signs: np.ndarray, origin: int, blocks: int
    ) -> list[tuple[int, int, int, float, float]]: ...

def correlate(samples: np.ndarray, sequences: np.ndarray, roughly: bool = False) -> np.ndarray: ...
def points_at(points: np.ndarray, indices: np.ndarray) -> np.ndarray: ...
def bit_errors(detected: np.ndarray, sent: np.ndarray) -> np.ndarray: ...
def agreeing_llrs(
    llrs: np.ndarray, indices: np.ndarray, bits: int, least: float, largest: float
) -> np.ndarray: ...
def viterbi(llrs: np.ndarray) -> bytes: ...
def ldpc_encode(block: tuple[int, int, int, int], data: bytes) -> np.ndarray: ...
def ldpc_decode(
    block: tuple[int, int, int, int], llrs: np.ndarray, iterations: int
) -> tuple[bytes, bool, np.ndarray]: ...

class NoiseStream:
    def __init__(self, state: list[int]) -> None: ...
    def add(self, samples: np.ndarray, amplitude: float, out: np.ndarray) -> None: ...

class PacketTables:
    def __init__(
        self,
        whitening: np.ndarray,
        header_places: np.ndarray,
        body_places: list[np.ndarray],
        ldpc_places: np.ndarray | None = None,
        ldpc_codes: Sequence[Sequence[tuple[int, int, int, int]]] | None = None,
        first_user: int = 0,
    ) -> None: ...
    def decode(self, llrs: np.ndarray) -> list[bytes | None]: ...

class Turbo:
    def __init__(self, **setup: Any) -> None: ...
    def decode_packed(
        self, frames: list[np.ndarray], tables: PacketTables, shifts: Sequence[float] = ()
    ) -> tuple[list[list[bytes | None]], np.ndarray, np.ndarray, np.ndarray, np.ndarray]: ...
    def receive(
        self,
        frame: np.ndarray,
        tables: PacketTables | None = None,
        symbols: bool = True,
        fitted: np.ndarray | None = None,
        shift: float = 0,
        known: np.ndarray | None = None,
        level_scales: np.ndarray | None = None,
        channel: np.ndarray | None = None,
    ) -> dict[str, Any]: ...
