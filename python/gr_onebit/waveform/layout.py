"""Where the pilots and the data lie in a frame: what flat and OFDM frames both answer."""

import abc
from typing import Any, NamedTuple

import numpy as np


class Mark(NamedTuple):
    """A stretch of the frame that holds pilots alone, by which the frame can be found.

    Attributes:
        start: its first item in the frame.
        samples: (length, users who send in it), with the cyclic prefix if there is one.
        carriers: for an OFDM symbol, which FFT bins hold pilots; else None.
    """

    start: int
    samples: np.ndarray
    carriers: np.ndarray | None


class Layout(abc.ABC):
    """A frame without its constellation. It is never changed once it is made.

    Attributes:
        kind: "flat" or "OFDM", for messages and for choosing a table of methods.
        pilots: complex64, with the users along the last axis.
        data_length: the data items in a frame, for each user.
        frame_samples: the items of a frame on the air.
        taps: the length of the channel that the receiver allows for.
        subcarriers: the FFT size; 1 for flat fading.
        aligned: whether all users send each frame together, on one carrier.
    """

    aligned = True
    kind: str
    pilots: np.ndarray
    data_length: int
    frame_samples: int
    taps: int
    subcarriers: int

    def __init__(self) -> None:
        self._other_lengths: dict[int, Layout] = {}

    @property
    def users(self) -> int:
        return self.pilots.shape[-1]

    @property
    def slack(self) -> int:
        """By how many items a frame, as it is found, may overlap the next."""
        return self.taps - 1  # a channel with fewer taps leaves the start open by this much

    def resized(self, frame_samples: int) -> "Layout":
        """The same frame with more or fewer data. A ValueError says why there is no such frame."""
        if frame_samples == self.frame_samples:
            return self
        if (known := self._other_lengths.get(frame_samples)) is None:
            if len(self._other_lengths) >= 16:
                self._other_lengths = {}
            known = self._other_lengths[frame_samples] = self._resized(frame_samples)
        return known

    @abc.abstractmethod
    def _resized(self, frame_samples: int) -> "Layout": ...

    @abc.abstractmethod
    def samples_for(self, data_length: int) -> int:
        """The length to give `resized` for a frame of this many data items."""

    @abc.abstractmethod
    def modulate(self, symbols: np.ndarray) -> np.ndarray:
        """Data symbols (data_length, K) to the frame's samples (frame_samples, K)."""

    @abc.abstractmethod
    def marks(self) -> list[Mark]:
        """The stretches that hold pilots alone, in order."""

    @abc.abstractmethod
    def settings(self) -> dict[str, Any]:
        """The values of those loose settings, such as `cp_length`, that apply to this frame."""

    @abc.abstractmethod
    def without_prefixes(self) -> "Layout":
        """The frame as it is once the cyclic prefixes are removed."""

    @abc.abstractmethod
    def data_part(self) -> "Layout":
        """What is left for a detector: the symbols that carry data, without prefixes."""

    @abc.abstractmethod
    def data_samples(self, frame: np.ndarray) -> np.ndarray:
        """The items of `frame` that make up `data_part`."""

    @abc.abstractmethod
    def data_sample_at(self, sample: int) -> int:
        """Where an item of the frame goes in `data_part`; one that is left out, to the next."""

    @abc.abstractmethod
    def data_item_at(self, sample: int) -> int:
        """The data item that belongs to an item of the frame, so that tags keep their place."""

    @abc.abstractmethod
    def sample_at(self, data_item: int) -> int:
        """The inverse of `data_item_at`."""

    @abc.abstractmethod
    def symbol_starts(self) -> np.ndarray:
        """The item at which each symbol of `cells` begins, after its prefix."""

    @abc.abstractmethod
    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The frame as a grid: pilots (S, Nc, K), and each data item's cell, symbol · Nc + bin."""
