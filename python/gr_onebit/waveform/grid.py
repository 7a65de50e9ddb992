"""An OFDM frame as a grid of symbols and subcarriers, each cell a pilot, data or empty."""

from functools import cached_property
from typing import Any

import numpy as np

from .. import checks
from .layout import Layout, Mark


class Grid(Layout):
    """Takes its arguments as they come; `grid_checks` has the checks for a user's.

    Args:
        pilots: (S, Nc, K) in FFT bin order, zero where a user sends none.
        data_cells: each data item's cell, symbol · Nc + bin. The symbols are in order.
        prefixes: each symbol's cyclic prefix, in samples.
        carriers: for a frame that can be `resized`, the bins that every data symbol uses. Its data
            symbols hold no pilots, and follow the pilot symbol if there is one.

    Attributes:
        body_starts: the first item of each symbol after its prefix.
        data_counts: the data items in each symbol.
        pilot_symbols: the numbers of the symbols that hold pilots and no data.
        data_symbols: the numbers of the symbols that hold data.
    """

    kind = "OFDM"

    def __init__(
        self,
        pilots: np.ndarray,
        data_cells: np.ndarray,
        prefixes: np.ndarray,
        taps: int,
        carriers: np.ndarray | None = None,
    ) -> None:
        super().__init__()
        self.pilots, self.data_cells, self.prefixes = pilots, data_cells, prefixes
        self.taps, self.carriers = taps, carriers
        self.subcarriers, self.data_length = pilots.shape[1], len(data_cells)
        ends = np.cumsum(prefixes + self.subcarriers)
        self.body_starts, self.frame_samples = ends - self.subcarriers, int(ends[-1:].sum())
        self.data_counts = np.bincount(data_cells // self.subcarriers, minlength=len(pilots))
        self.data_symbols = np.flatnonzero(self.data_counts)
        self.pilot_symbols = np.flatnonzero(pilots.any(axis=(1, 2)) & (self.data_counts == 0))
        self._first_items = np.cumsum(self.data_counts) - self.data_counts
        self._data_part: Grid | None = None
        pilots.flags.writeable = False

    @classmethod
    def regular(
        cls, pilots: np.ndarray, carriers: np.ndarray, data_symbols: int, cp_length: int, taps: int
    ) -> "Grid":
        """Pilot symbols (1 or 0, Nc, K), then `data_symbols` of data on the bins `carriers`."""
        first, subcarriers, users = pilots.shape
        items = (first + data_symbols) * (subcarriers + cp_length)
        checks.frame_size("data_symbols", items, users)
        cells = np.add.outer((first + np.arange(data_symbols)) * subcarriers, carriers).ravel()
        padded = np.zeros((first + data_symbols, subcarriers, users), np.complex64)
        padded[:first] = pilots
        return cls(padded, cells, np.full(len(padded), cp_length), taps, carriers)

    def _resized(self, frame_samples: int) -> Layout:
        if self.carriers is None:
            raise ValueError(
                f"its length is {frame_samples} items, and the waveform's {self.frame_samples}"
            )
        period, first = int(self.prefixes[0]) + self.subcarriers, len(self.pilot_symbols)
        count, rest = divmod(frame_samples, period)
        if rest:
            raise ValueError(
                f"its {frame_samples} items are no whole number of symbols of {period}"
            )
        if count <= first:
            raise ValueError("it has no data after the pilot symbol")
        return Grid.regular(
            self.pilots[:first], self.carriers, count - first, int(self.prefixes[0]), self.taps
        )

    def samples_for(self, data_length: int) -> int:
        if self.carriers is None:
            if data_length != self.data_length:
                raise ValueError(
                    f"its length is {data_length} data items, and the waveform's {self.data_length}"
                )
            return self.frame_samples
        count, rest = divmod(data_length, len(self.carriers))
        if rest:
            raise ValueError(
                f"its {data_length} items are no whole number of symbols of {len(self.carriers)}"
            )
        return (len(self.pilot_symbols) + count) * (int(self.prefixes[0]) + self.subcarriers)

    def spectra(self, symbols: np.ndarray) -> np.ndarray:
        """The whole grid (S, Nc, K): the pilots, and data symbols (data_length, K) among them."""
        spectra = self.pilots.copy()
        spectra.reshape(-1, self.users)[self.data_cells] = symbols
        return spectra

    def data_of(self, spectra: np.ndarray) -> np.ndarray:
        """The data cells of a whole grid (S, Nc, K), as (data_length, K)."""
        return spectra.reshape(-1, spectra.shape[2]).take(self.data_cells, axis=0)

    def occupied(self) -> np.ndarray:
        """Which cells (S, Nc) hold data or anyone's pilot."""
        occupied = self.pilots.any(axis=2)
        occupied.ravel()[self.data_cells] = True
        return occupied

    @cached_property
    def symbol_groups(self) -> list[tuple[np.ndarray, np.ndarray, float]]:
        """The symbols that are alike: their numbers, occupied bins (Nc,) and energy."""
        energies = self.data_counts * self.users + np.sum(np.abs(self.pilots) ** 2, axis=(1, 2))
        occupied, groups = self.occupied(), dict[tuple[bytes, float], list[int]]()
        for symbol in np.flatnonzero(energies):
            key = occupied[symbol].tobytes(), float(f"{energies[symbol]:.6g}")
            groups.setdefault(key, []).append(symbol)
        return [(np.array(group), occupied[group[0]], key[1]) for key, group in groups.items()]

    def sample_times(self) -> np.ndarray:
        """The item of the frame (S, Nc) at which each sample of `remove_prefixes` stood."""
        return np.add.outer(self.body_starts, np.arange(self.subcarriers))

    def remove_prefixes(self, frame: np.ndarray) -> np.ndarray:
        """A frame (frame_samples, N) to each symbol's time samples (S, Nc, N)."""
        if len(self.prefixes) and np.ptp(self.prefixes) == 0:  # a view will do
            return frame.reshape(len(self.prefixes), -1, frame.shape[1])[:, self.prefixes[0] :]
        return frame[self.sample_times()]

    def modulate(self, symbols: np.ndarray) -> np.ndarray:
        bodies = np.fft.ifft(self.spectra(symbols), axis=1, norm="ortho").astype(np.complex64)
        symbol = np.repeat(np.arange(len(bodies)), self.prefixes + self.subcarriers)
        within = (np.arange(self.frame_samples) - self.body_starts[symbol]) % self.subcarriers
        return bodies.reshape(-1, self.users).take(symbol * self.subcarriers + within, axis=0)

    def marks(self) -> list[Mark]:
        marks = []
        for symbol in self.pilot_symbols:
            pilots, prefix = self.pilots[symbol], self.prefixes[symbol]
            body = np.fft.ifft(pilots[:, pilots.any(axis=0)], axis=0)
            # The prefix belongs to the mark: without it, a comb looks the same Nc / K items early.
            samples = body[np.arange(-prefix, self.subcarriers)]
            marks.append(Mark(int(self.body_starts[symbol] - prefix), samples, pilots.any(axis=1)))
        return marks

    def settings(self) -> dict[str, Any]:
        same_prefix = len(set(self.prefixes.tolist())) == 1
        settings = {
            "users": self.users,
            "subcarriers": self.subcarriers,
            "cp_length": int(self.prefixes[0]) if same_prefix else self.prefixes.tolist(),
            "taps": self.taps,
            "data_symbols": len(self.data_symbols),
            "frame_length": self.frame_samples,
            "data_length": self.data_length,
            "pilots": self.pilots,
        }
        if self.carriers is not None and len(self.pilot_symbols):
            settings |= {"occupied_carriers": self.carriers, "pilots": self.pilots[0]}
        return settings

    def without_prefixes(self) -> "Grid":
        return Grid(self.pilots, self.data_cells, 0 * self.prefixes, self.taps, self.carriers)

    def data_part(self) -> "Grid":
        if self._data_part is None:
            symbols, bins = np.divmod(self.data_cells, self.subcarriers)
            cells = np.searchsorted(self.data_symbols, symbols) * self.subcarriers + bins
            pilots, prefixes = self.pilots[self.data_symbols], np.zeros_like(self.data_symbols)
            self._data_part = Grid(pilots, cells, prefixes, self.taps, self.carriers)
        return self._data_part

    def data_samples(self, frame: np.ndarray) -> np.ndarray:
        return self.remove_prefixes(frame)[self.data_symbols].reshape(-1, frame.shape[1])

    def place_of(self, sample: int) -> tuple[int, int]:
        """The symbol that an item lies in, and its place after the prefix; 0 within the prefix."""
        symbol = int(np.searchsorted(self.body_starts + self.subcarriers, sample, "right"))
        return symbol, max(sample - int(self.body_starts[symbol]), 0)

    def data_sample_at(self, sample: int) -> int:
        symbol, within = self.place_of(sample)
        first = int(np.searchsorted(self.data_symbols, symbol)) * self.subcarriers
        last = len(self.data_symbols) * self.subcarriers - 1
        return min(first + (within if self.data_counts[symbol] else 0), last)

    def data_item_at(self, sample: int) -> int:
        symbol, within = self.place_of(sample)
        item = self._first_items[symbol] + min(within, max(self.data_counts[symbol] - 1, 0))
        return min(int(item), self.data_length - 1)

    def sample_at(self, data_item: int) -> int:
        symbol = self.data_cells[data_item] // self.subcarriers
        return int(self.body_starts[symbol] + data_item - self._first_items[symbol])

    def symbol_starts(self) -> np.ndarray:
        return self.body_starts

    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        return self.pilots, self.data_cells
