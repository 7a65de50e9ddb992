"""From what a caller or a radio gives to what the framer and the frame receivers work on."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _kernel, checks
from ..air.comparators import InputForm
from ..air.quantizer import levels_of, warn_if_real

HOLDS_NAN = "it holds NaN"
HOLDS_TOO_MUCH = "it holds infinity, or a value past 1e12"


class Pause:
    """In a stream of pieces: the next one is slow to come."""


class Break(NamedTuple):
    """Stands between two pieces of a stream where samples were lost, and says how we know."""

    cause: str


class Piece(NamedTuple):
    """Consecutive items of a stream. Nothing changes its arrays.

    Attributes:
        first: the number of its first item in the stream.
        signs: in the packed form, where a NaN is positive.
        samples: complex64 (count, N); None where the signs are all that is needed.
        nan_items: the numbers in the stream of the items that hold NaN.
    """

    first: int
    signs: np.ndarray
    samples: np.ndarray | None
    nan_items: Sequence[int] = ()

    @property
    def end(self) -> int:
        return self.first + len(self.signs)


class FrontEnd:
    """The one place that judges a stream's samples.

    Comparators' 0 and 1 become signs. NaN spoils the frame that holds it. So do infinity and huge
    values, unless the ADCs have one bit, which keeps only their sign.

    Attributes:
        items: how many it has taken.
    """

    def __init__(self, bits: checks.Bits, keeps_samples: bool = False) -> None:
        self._bits, self._keeps_samples = bits, keeps_samples or bits != 1
        self._form, self.items = InputForm(), 0

    def take(self, array: np.ndarray) -> Piece:
        """The stream's next items, of any numeric type (count, N). It does not keep the array."""
        warn_if_real("samples", array)
        samples = self._form.bipolar(self._as_complex64(array))
        signs, has_nan = _kernel.pack_signs(samples)
        nan_items = np.flatnonzero(np.isnan(samples).any(axis=1)) if has_nan else ()
        if not self._keeps_samples:
            return self._piece(signs, None, nan_items)
        return self._piece(signs, samples.copy() if samples is array else samples, nan_items)

    def take_packed(self, signs: np.ndarray, nan_items: Sequence[int]) -> Piece:
        """As `take`. `nan_items` count from the first of these."""
        return self._piece(signs.copy(), None, nan_items)

    def take_framed(self, items: np.ndarray) -> tuple[np.ndarray, bool]:
        """For blocks whose frames are tagged: a copy, as signs for one bit; and if it holds NaN."""
        samples = self._form.bipolar(items)
        if self._bits == 1:
            return _kernel.quantize(samples)
        return samples.copy(), bool(np.isnan(_kernel.largest(samples)))

    def levels(self, frame: np.ndarray) -> np.ndarray | None:
        """A frame without NaN, as the ADCs show it; None if it `HOLDS_TOO_MUCH`.

        Samples that are not yet levels are quantized frame by frame. Any thread may call it.
        """
        if self._bits == 1:
            return frame
        try:
            return levels_of("frame", frame, self._bits)
        except ValueError:
            return None

    def _as_complex64(self, array: np.ndarray) -> np.ndarray:
        if array.dtype == np.complex64:
            return np.ascontiguousarray(array)
        if not self._keeps_samples and array.dtype == np.complex128:
            # Casting first would round tiny negative values to -0.0, which counts as positive.
            return np.sign(np.ascontiguousarray(array).view(float)).astype("f4").view("c8")
        with np.errstate(over="ignore"):
            return array.astype(np.complex64, order="C")

    def _piece(self, signs: np.ndarray, samples: np.ndarray | None, nan_items: Any) -> Piece:
        first, self.items = self.items, self.items + len(signs)
        return Piece(first, signs, samples, np.add(nan_items, first) if len(nan_items) else ())


def pieces_of(samples: Any, antennas: int) -> Iterable[Any]:
    """Samples (T, N), or an iterable of such, as an iterable. One array is checked at once."""
    rows = isinstance(samples, list | tuple) and len(samples) and np.ndim(samples[0]) < 2
    if rows or hasattr(samples, "__array__") or not isinstance(samples, Iterable):
        return [checked_piece(samples, antennas)]
    return samples


def checked_piece(piece: Any, antennas: int) -> np.ndarray:
    array = checks.numeric_array("samples", piece, ("time", "antennas"))
    checks.same_size("samples", array.shape[1], "antennas", "the receiver", antennas)
    return array


def items_between(pieces: Sequence[Piece], first: int, end: int, signs: bool) -> np.ndarray:
    """The signs or the samples of those items `first` to `end` − 1 that the pieces hold."""
    parts = [
        array[max(first - piece.first, 0) : end - piece.first]
        for piece in _overlapping(pieces, first, end)
        if (array := piece.signs if signs else piece.samples) is not None
    ]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def nan_between(pieces: Sequence[Piece], first: int, end: int) -> bool:
    return any(
        len(piece.nan_items) and np.ptp(np.searchsorted(piece.nan_items, [first, end]))
        for piece in pieces
    )


def joined(pieces: Sequence[Piece]) -> Piece:
    if len(pieces) == 1:
        return pieces[0]
    firsts, signs, samples, nan_items = zip(*pieces, strict=True)
    return Piece(
        firsts[0],
        np.concatenate(signs),
        None if samples[0] is None else np.concatenate(samples),
        np.concatenate(nan_items) if any(map(len, nan_items)) else (),
    )


def _overlapping(pieces: Sequence[Piece], first: int, end: int) -> Iterator[Piece]:
    return (p for p in pieces if p.first < end and first < p.first + len(p.signs))
