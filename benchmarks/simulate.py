"""The emulated uplink, and the flowgraph of `gr-onebit simulate` that it feeds."""

import argparse
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks as stock
from gnuradio import gr

import gr_onebit as ob
from gr_onebit import blocks
from gr_onebit.air.noise import add_noise, generator
from gr_onebit.blocks.stream.base import SyncBlock
from gr_onebit.cli import simulate
from gr_onebit.cli.flowgraph import Uplink

from .measure import Report, on_cores, seconds

_FRAMES, _ANTENNAS = 200, 32


class _NumpyNoise(SyncBlock):
    """The baseline: the same noise as `awgn` adds, drawn by NumPy."""

    def __init__(self) -> None:
        super().__init__("numpy_noise", _ANTENNAS, _ANTENNAS)
        self._rng = generator(0, "noise")

    def transform(self, items: np.ndarray, output: np.ndarray) -> None:
        output[:] = add_noise(items, 0, self._rng)


def _run_uplink(waveform: ob.Waveform, baseline: bool) -> None:
    ending: list[Any] = (
        [_NumpyNoise(), blocks.quantizer(_ANTENNAS)] if baseline else [blocks.awgn(_ANTENNAS)]
    )
    top = gr.top_block()
    top.connect(
        blocks.index_source(waveform, frames=_FRAMES),
        blocks.transmitter(waveform=waveform),
        blocks.uplink_channel(antennas=_ANTENNAS, waveform=waveform),
        *ending,
        stock.null_sink(gr.sizeof_gr_complex * _ANTENNAS),
    )
    top.run()


def uplink(report: Report) -> None:
    parser = argparse.ArgumentParser()
    simulate.add_arguments(parser)
    options = parser.parse_args(["--frames", str(_FRAMES), "--method", "svm", "--refinements", "0"])
    waveform = Uplink(options).waveform
    items = _FRAMES * waveform.frame_samples
    with on_cores(2):
        ours, baseline, whole = seconds(
            partial(_run_uplink, waveform, False),
            partial(_run_uplink, waveform, True),
            lambda: Uplink(options).run_to_end(),
        )
    report.line("transmitter, channel and noise, 4 x 32", items / ours, "items/s")
    report.line("  against NumPy's noise and a quantizer block", baseline / ours, "times", least=2)
    report.line("with the receiver and the error meter", items / whole, "items/s")
    report.line("  the uplink's rate over that", whole / ours, "times", least=2)
