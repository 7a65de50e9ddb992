"""The headless flowgraph that `simulate` runs."""

import argparse
import time

from gnuradio import analog, gr
from gnuradio import blocks as stock

from .. import blocks, checks
from ..link.constellation import Constellation


class Uplink(gr.top_block):
    def __init__(self, options: argparse.Namespace) -> None:
        super().__init__("gr-onebit simulate")
        self.handle_sigint = False
        antennas, users = checks.array_size(options.antennas, options.users)
        frames = checks.whole_number("frames", options.frames, 1, 1 << 32)
        seed = checks.whole_number("seed", options.seed, 0)
        constellation = Constellation(options.constellation)
        pilot_length, pilots = options.pilot_length, options.pilots
        self.frame_items = options.frame_length
        checks.frame_size("frame_length", self.frame_items, antennas)
        self.meter = blocks.error_meter(antennas, users, constellation)
        self._chain = [
            blocks.transmitter(users, pilot_length, self.frame_items, constellation, pilots),
            blocks.uplink_channel(
                users, antennas, options.channels or "rayleigh", seed, options.powers_db
            ),
            blocks.awgn(antennas, options.snr_db, seed),
            blocks.quantizer(antennas),
            blocks.channel_estimator(antennas, users, pilot_length, pilots),
            blocks.detector(antennas, users, constellation),
            self.meter,
        ]
        self.connect(
            # GNU Radio takes a seed of 0 to mean "use the clock".
            analog.random_uniform_source_b(0, len(constellation.points), seed % (2**31 - 1) + 1),
            stock.stream_to_vector(gr.sizeof_char, users),
            stock.head(gr.sizeof_char * users, frames * (self.frame_items - pilot_length)),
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
