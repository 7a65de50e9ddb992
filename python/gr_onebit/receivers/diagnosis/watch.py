"""The `Monitor`, for callers that have no `Result`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ... import _kernel
from ...air.quantizer import bipolar
from ...monitor.monitor import Monitor, warn
from ...waveform import Waveform
from ..result import Result


def _result(frame: np.ndarray, data: Any) -> Result:
    if hasattr(data, "packets"):
        return Result(0, frame, packets=data.packets, active=data.active)
    return Result(0, frame, detection=data)


class SymbolWatch:
    def __init__(self, tell: Callable[[str], Any]) -> None:
        self._tell, self.done = tell, False
        self._monitor: Monitor | None = None

    def note(self, frame: np.ndarray, found: Any, waveform: Waveform) -> None:
        self._monitor = self._monitor or Monitor(waveform, tell=self._tell)
        self._monitor.note([_result(frame, found)])


class StreamWatch(Monitor):
    def __init__(self, waveform: Waveform, tell: Callable[[str], Any] = warn) -> None:
        super().__init__(waveform, None, tell)

    @property
    def listening(self) -> bool:
        return self._pieces is not None

    @property
    def judging(self) -> bool:
        return self._judged is not None

    def heard(self, signs: np.ndarray) -> None:
        self._antennas = signs.shape[1]
        if self.listening:
            super().heard(_kernel.pack_signs(bipolar(signs))[0])

    def found(self, frames: list[Any]) -> None:
        self.note([Result(frame.start, None) for frame in frames])

    def received(self, frame: np.ndarray, data: Any) -> None:
        if self._has_enough_with(_result(frame, data)):
            self._judge_symbols()
