import math

import numpy as np

from .. import checks
from ..air.noise import generator
from ..keeping_gil import copy_items
from ..waveform import Waveform, loose
from ..waveform.fingerprint import fingerprint
from .stream.agreement import KEY, SOURCE, tag_value
from .stream.base import WORK_DONE, Block
from .stream.tags import symbol

_DRAW_ITEMS = 1 << 14  # always as many, so that the output does not depend on the scheduler


class index_source(Block):
    """Random uint8 indices (K) for a transmitter, drawn evenly from the waveform's constellation.

    Args:
        seed: None differs every run.
        frames: how many frames' data to give; None is endless. A source that has given them all
            begins again when the flowgraph is run again. One that was stopped goes on.
    """

    def __init__(self, waveform: Waveform, seed: int | None = 0, frames: int | None = None) -> None:
        self._users = loose.check_waveform(waveform).users
        super().__init__("onebit_index_source", [], [(np.uint8, self._users)])
        self._seed = checks.seed(seed)
        count = math.inf if frames is None else checks.whole_number("frames", frames, 0)
        self._total = count * waveform.data_length
        self._mask = len(waveform.constellation.points) - 1
        self._fingerprint = tag_value(fingerprint(waveform), SOURCE, ["users", "bits_per_symbol"])
        self._rewind()

    def _rewind(self) -> None:
        self._rng = generator(self._seed, "indices")
        self._drawn = np.zeros((0, self._users), np.uint8)
        self._left, self._tagged = self._total, False

    def start(self) -> bool:
        if self._left == 0:
            self._rewind()
        return super().start()

    def step(self, items: np.ndarray, outputs: list[np.ndarray]) -> int:
        if self._left == 0:
            return WORK_DONE
        if not self._tagged:
            self.add_item_tag(0, self.nitems_written(0), symbol(KEY), self._fingerprint)
            self._tagged = True
        if not len(self._drawn):
            words = self._rng.bit_generator.random_raw(_DRAW_ITEMS * self._users // 8)
            self._drawn = words.view(np.uint8).reshape(-1, self._users) & self._mask
        count = int(min(len(outputs[0]), len(self._drawn), self._left))
        copy_items(self._drawn[:count], outputs[0][:count])
        self._drawn, self._left = self._drawn[count:], self._left - count
        return count
