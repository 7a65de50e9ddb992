"""The headless flowgraph that `simulate` runs."""

import argparse
import time
from typing import Any

from gnuradio import analog, gr
from gnuradio import blocks as stock

from .. import blocks, checks
from ..receivers.flat.methods import DETECTORS, ESTIMATORS, TAKE_COVARIANCE
from ..waveform.carriers import Grid
from ..waveform.constellation import Constellation
from .options import array, channel_model, occupied_carriers, pick, pilots


class Uplink(gr.top_block):
    def __init__(self, options: argparse.Namespace) -> None:
        super().__init__("gr-onebit simulate")
        self.handle_sigint = False
        antennas, users = checks.array_size(options.antennas, options.users)
        frames = checks.whole_number("frames", options.frames, 1, 1 << 32)
        seed = checks.whole_number("seed", options.seed, 0)
        constellation = Constellation(options.constellation)
        channel = blocks.uplink_channel(
            users,
            antennas,
            channel_model(options),
            seed,
            options.powers_db,
            taps=options.taps,
            spread_deg=options.spread_deg,
            frequency_offsets=options.frequency_offsets,
        )
        if options.subcarriers is None:
            transmitter, receiver = _flat(options, channel.covariance)
            self.frame_items = options.frame_length
            data_items = options.frame_length - options.pilot_length
        else:
            grid = Grid(options.subcarriers, occupied_carriers(options), options.cp_length)
            transmitter, receiver = _ofdm(options, grid)
            self.frame_items = (1 + options.data_symbols) * grid.period
            data_items = options.data_symbols * len(grid.bins)
        checks.frame_size("frame_length", self.frame_items, antennas)
        self.meter = blocks.error_meter(antennas, users, constellation)
        noise = blocks.awgn(antennas, options.snr_db, seed)
        self._chain = [
            transmitter,
            channel,
            noise,
            blocks.quantizer(antennas),
            receiver,
            self.meter,
        ]
        self.connect(
            # GNU Radio takes a seed of 0 to mean "use the clock".
            analog.random_uniform_source_b(0, len(constellation.points), seed % (2**31 - 1) + 1),
            stock.stream_to_vector(gr.sizeof_char, users),
            stock.head(gr.sizeof_char * users, frames * data_items),
            *self._chain,
        )

    def run_to_end(self) -> float:
        """The seconds it took. Raises what went wrong inside a block."""
        start = time.perf_counter()
        try:
            self.start()
            self.wait()
            seconds = time.perf_counter() - start
        except KeyboardInterrupt:
            self.stop()
            self.wait()
            raise
        for block in self._chain:
            if block.error:
                raise block.error
        return seconds


def _flat(options: argparse.Namespace, covariance: Any) -> tuple[Any, Any]:
    frame = pick(options, "users pilot_length constellation")
    frame["pilots"] = pilots(options, options.users, options.pilot_length)
    receiving = pick(options, "antennas method refinements estimate_offsets")
    if options.covariance:
        covariance = array(options, "covariance", **pick(options, "antennas users"))
    elif checks.method_pair(options.method, ESTIMATORS, DETECTORS)[0] not in TAKE_COVARIANCE:
        covariance = None
    return (
        blocks.transmitter(frame_length=options.frame_length, **frame),
        blocks.receiver(covariance=covariance, **frame, **receiving),
    )


def _ofdm(options: argparse.Namespace, grid: Grid) -> tuple[Any, Any]:
    if options.estimate_offsets or options.covariance:
        raise ValueError("--estimate-offsets and --covariance are for flat fading; this is OFDM")
    frame = pick(options, "users subcarriers cp_length constellation")
    frame["pilots"] = pilots(options, options.users, grid.size)
    frame["occupied_carriers"] = grid.bins
    receiving = pick(options, "antennas taps method refinements")
    return (
        blocks.ofdm_transmitter(data_symbols=options.data_symbols, **frame),
        blocks.ofdm_receiver(**frame, **receiving),
    )
