"""The headless flowgraph that `simulate` runs."""

import argparse
import time
from typing import Any

from gnuradio import analog, gr
from gnuradio import blocks as stock

from .. import blocks, checks
from ..experiments.link import channel_of
from ..receivers import registry
from ..waveform import Waveform
from .link_options import link_with_data
from .options import array, pick

_SPARE_FRAMES = 32  # the shortest frames, of two items, then cover the clocks' filter


class Uplink(gr.top_block):
    def __init__(self, options: argparse.Namespace) -> None:
        super().__init__("gr-onebit simulate")
        self.handle_sigint = False
        link = link_with_data(options)
        self.waveform = waveform = link.sent_waveform
        antennas, users, points = link.antennas, waveform.users, waveform.constellation.points
        frames = checks.whole_number("frames", options.frames, 1, 1 << 32)
        seed = checks.whole_number("seed", options.seed, 0)
        model, taps = channel_of(link)
        channel = blocks.uplink_channel(
            users,
            antennas,
            model,
            seed,
            options.powers_db,
            taps=taps,
            spread_deg=options.spread_deg,
            frequency_offsets=options.frequency_offsets,
            waveform=waveform,
            delay_spread=link.delay_spread,
            lateness=link.lateness,
            doppler=link.doppler,
            interferers=link.interferers,
            clock_ppm=link.clock_ppm,
            linewidth=link.linewidth,
            rician_k_db=link.rician_k_db,
            rays=link.rays,
        )
        receiver = blocks.receiver(
            antennas=antennas,
            waveform=waveform,
            covariance=_covariance(options, waveform, channel.covariance),
            estimate_offsets=bool(options.estimate_offsets),
            threads=1
            if registry.has_own_function(options.method)
            else 2,  # it may not be thread-safe
            **pick(options, "method refinements bits"),
        )
        self.meter = blocks.error_meter(antennas=antennas, waveform=waveform)
        noise = blocks.awgn(antennas, link.snr_db, seed, link.thresholds, link.dead_antennas)
        # The receiver takes the signs itself, which saves a pass over the samples.
        adcs = [] if link.bits in (None, 1) else [blocks.quantizer(antennas, link.bits)]
        if channel._clocks.in_use:  # it reads ahead, so more is sent and the rest cut off
            adcs.append(
                stock.head(gr.sizeof_gr_complex * antennas, frames * waveform.frame_samples)
            )
            frames = 2 * frames + _SPARE_FRAMES
        self._chain = [
            blocks.transmitter(waveform=waveform),
            channel,
            noise,
            *adcs,
            receiver,
            self.meter,
        ]
        self.connect(
            # GNU Radio takes a seed of 0 to mean "use the clock".
            analog.random_uniform_source_b(0, len(points), seed % (2**31 - 1) + 1),
            stock.stream_to_vector(gr.sizeof_char, users),
            stock.head(gr.sizeof_char * users, frames * waveform.data_length),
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
            if error := getattr(block, "error", None):
                raise error
        return seconds


def _covariance(options: argparse.Namespace, waveform: Waveform, of_the_model: Any) -> Any:
    """The user's own; or else the channel model's, for a method that can use one."""
    if options.covariance:
        return array(options, "covariance", antennas=options.antennas, users=waveform.users)
    return of_the_model if registry.takes_covariance(options.method, waveform.layout.kind) else None
