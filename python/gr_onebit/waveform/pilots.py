"""Pilot sequences. They are an over-the-air format: their values must never change."""

import functools
import hashlib
from typing import Any

import numpy as np

from .. import checks
from ..files.arrays import is_path, read_array

KINDS = ("scrambled", "dft")

# Scrambled pilots are worked out on Gaussian integers of this magnitude, held in doubles. Sums and
# products of those are exact in any order, and IEEE 754 fixes the rounding of the division and the
# square root, so neither the BLAS nor the processor can change a digit.
_SCALE = 2.0**14
_ROUNDS = 60


def make_pilots(users: int, length: int, kind: str = "scrambled") -> np.ndarray:
    """Unit-modulus pilots, complex64 (length, users).

    "scrambled" pilots are nearly orthogonal, with random-looking phases. "dft" pilots are the
    paper's: rows 1 to `users` of the DFT matrix.
    """
    users = checks.users(users)
    length = checks.whole_number("pilot length", length, users, 1 << 20)
    if checks.choice("kind", kind, KINDS) == "scrambled":
        return _scrambled(users, length).copy()
    turns = np.outer(np.arange(length), np.arange(1, users + 1)) % length / length
    return np.exp(-2j * np.pi * turns).astype(np.complex64)


def random_phases(label: str, count: int) -> np.ndarray:
    """Unit-modulus numbers with uniform phases, fixed for ever by `label`."""
    stream = hashlib.shake_128(f"gr-onebit {label}".encode()).digest(4 * (2 * count + 256))
    re, im = np.frombuffer(stream, "<i2").astype(float).reshape(-1, 2).T + 0.5
    in_disc = re * re + im * im < 2.0**30
    return _with_modulus((re + 1j * im)[in_disc][:count], 1.0)


def rounded_phases(turns: np.ndarray) -> np.ndarray:
    """exp(2πj · turns), rounded so coarsely that a machine's sine cannot change a digit."""
    return _with_modulus(np.rint(_SCALE * np.exp(2j * np.pi * turns)) + 0, 1.0)


def _with_modulus(values: np.ndarray, modulus: float) -> np.ndarray:
    size = np.sqrt(values.real * values.real + values.imag * values.imag)
    return values.real * modulus / size + 1j * (values.imag * modulus / size)


@functools.lru_cache(maxsize=16)
def _scrambled(users: int, length: int) -> np.ndarray:
    """Alternate between a step towards orthogonal columns and a return to constant modulus."""
    phases = random_phases(f"pilots {users} {length}", length * users)
    pilots = np.rint(phases.reshape(length, users) * _SCALE)
    for _ in range(_ROUNDS):
        gram = pilots.conj().T @ pilots
        np.fill_diagonal(gram, 0)
        overlap = np.rint(gram.view(float) / (length * _SCALE)).view(complex)
        moved = pilots - np.rint(pilots @ overlap * (0.5 / _SCALE))
        pilots = np.rint(_with_modulus(np.where(moved == 0, pilots, moved), _SCALE))
    return _with_modulus(pilots, 1.0).astype(np.complex64)


def check_pilots(pilots: Any) -> np.ndarray:
    """A complex64 copy of pilots (length, users) that can tell the users apart."""
    array = checks.finite_array("pilots", pilots, ("pilot length", "users"))
    length, users = array.shape
    checks.whole_number("users of pilots", users, 1, checks.MAX_USERS)
    if length < users:
        raise ValueError(
            f"pilots: got shape {array.shape}, expected (pilot length, users) with at least as "
            "many pilots as users; fewer are linearly dependent"
        )
    rank = _rank(array.tobytes(), users)
    if rank < users:
        raise ValueError(
            f"pilots: got linearly dependent columns (rank {rank}), expected rank {users}; to "
            "be told apart, each user needs pilots or sync words of its own"
        )
    return array


@functools.lru_cache(maxsize=4)  # the same pilots come with every frame
def _rank(pilots: bytes, users: int) -> int:
    matrix = np.frombuffer(pilots, np.complex64).reshape(-1, users)
    values = np.linalg.svd(matrix.astype(complex), compute_uv=False)
    return int(np.count_nonzero(values > 1e-5 * values[0]))


def resolve_pilots(pilots: Any, users: int, length: int) -> np.ndarray:
    """Pilots given as None (the default ones), a kind, an array (length, users), or a file."""
    length = checks.whole_number("pilot_length", length, checks.users(users))
    if is_path(pilots):
        pilots = read_array(pilots, "pilots", users=users, length=length)
    if pilots is None or isinstance(pilots, str):
        kind = checks.choice("pilots", "scrambled" if pilots is None else pilots, KINDS)
        return make_pilots(users, length, kind)
    array = check_pilots(pilots)
    if array.shape != (length, users):
        raise ValueError(
            f"pilots: got shape {array.shape}, expected (pilot_length, users) = {(length, users)}"
        )
    return array
