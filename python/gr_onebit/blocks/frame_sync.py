import time
from typing import Any

import numpy as np

from .. import checks
from ..sync.finder import FALSE_ALARM_RATE, FrameFinder
from ..waveform import comb as ofdm_pilots
from ..waveform.carriers import Grid
from ..waveform.pilots import resolve_pilots
from .stream.frame_block import frame_block
from .stream.frames import Frame
from .stream.searcher import Searcher

_NAP_SECONDS, _NAPS = 0.001, 100


class frame_sync(frame_block):
    """Finds frames in an untagged stream (N) by their pilots, and passes on the whole ones, tagged.

    Giving `subcarriers` chooses OFDM: `pilot_length` is then not used, and `frame_length` counts
    the pilot symbol and all prefixes. `false_alarm_rate` is for each item.
    """

    def __init__(
        self,
        antennas: int = 32,
        users: int = 4,
        pilot_length: int = 20,
        frame_length: int = 500,
        pilots: Any = None,
        false_alarm_rate: float = FALSE_ALARM_RATE,
        subcarriers: int | None = None,
        cp_length: int = 16,
        taps: int = 8,
        occupied_carriers: Any = None,
        len_tag_key: str = "packet_len",
    ) -> None:
        antennas, users = checks.array_size(antennas, users)
        ports = [(np.complex64, antennas)]
        super().__init__("onebit_frame_sync", ports, ports, len_tag_key)
        layout: tuple[int | None, int] = (None, 1)
        if subcarriers is None:
            pilots = resolve_pilots(pilots, users, pilot_length)
        else:
            grid, layout = Grid(subcarriers, occupied_carriers, cp_length), (cp_length, taps)
            pilots = ofdm_pilots.resolve_pilots(pilots, users, grid, taps)
        self._finder = FrameFinder(antennas, pilots, frame_length, *layout, false_alarm_rate)
        self._gatherer = self._searcher = Searcher(self._finder, len_tag_key, self._drop)
        self._frameless_hint = "the pilots do not appear"
        self._idle_naps = 0

    def process(self, frame: Frame) -> np.ndarray:
        return frame.samples

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] if self._finder.waiting else super().forecast(noutput_items, ninputs)

    def step(self, items: np.ndarray, outputs: list[np.ndarray]) -> int:
        if len(items):
            self._idle_naps = 0
        elif self._finder.waiting and not self._pending():
            # A Python block cannot ask whether its input has ended, so silence has to say it.
            time.sleep(_NAP_SECONDS)
            self._idle_naps += 1
            if self._idle_naps > _NAPS:
                self._queue(self._searcher.release(), len(outputs))
        return super().step(items, outputs)
