"""The plot of `decode`. It keeps a bounded, even sample of the frames."""

from pathlib import Path

import numpy as np

from ..files.images import new_figure, save_figure
from ..receivers.detection import Detection

_MOST_FRAMES, _SYMBOLS = 1000, 3000


class Overview:
    def __init__(self) -> None:
        self._kept: list[tuple[int, float, np.ndarray]] = []
        self._seen, self._step = 0, 1

    def add(self, start: int, data: Detection) -> None:
        if self._seen % self._step == 0:
            soft = data.soft.reshape(-1, data.soft.shape[-1])
            count = _SYMBOLS // (soft.shape[1] * (1 + len(self._kept) // 8)) + 1
            self._kept.append((start, data.snr_db, soft[:: max(len(soft) // count, 1)].copy()))
        self._seen += 1
        if len(self._kept) > _MOST_FRAMES:
            self._kept, self._step = self._kept[::2], 2 * self._step

    def draw(self, path: Path) -> None:
        starts, snrs, symbols = zip(*self._kept, strict=True)
        soft = np.concatenate(symbols)
        soft = soft[:: max(soft.size // (2 * _SYMBOLS), 1)]
        figure = new_figure(10, 4.2)
        left, right = figure.subplots(1, 2, gridspec_kw={"width_ratios": [2, 3]})
        left.plot(soft.real.ravel(), soft.imag.ravel(), ".", markersize=2, alpha=0.4)
        left.set(xlabel="In-phase", ylabel="Quadrature", title="Soft symbols", aspect="equal")
        right.plot(starts, snrs, ".")
        right.set(xlabel="First sample of the frame", ylabel="Estimated SNR (dB)")
        right.set_title(f"{self._seen} frames")
        for axes in (left, right):
            axes.grid(alpha=0.3)
        save_figure(figure, path)
