"""Streams gaps, overflows, NaNs, silent users and SNR changes. Fails on a stall, loss or growth."""

import argparse
import sys
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr

from gr_onebit import blocks
from gr_onebit.air.noise import complex_normal

from .measure import Report, megabytes
from .signals import flat_frame
from .soak_base_station import PacketSoak


class _Troubled(gr.sync_block):
    """Tagged frames, of which a tenth are cut and a tenth hold NaN, in calls of random sizes."""

    def __init__(self) -> None:
        super().__init__("troubled", None, [(np.complex64, 32)])
        self.set_min_output_buffer(0, 8192)
        self.whole, self.ending = 0, False
        self._rng = np.random.default_rng(0)
        self._frames = [2 * flat_frame(seed=seed)[0] for seed in range(20)]
        self._rest = self._frames[0][:0]

    def work(self, input_items: Any, output_items: Any) -> int:
        if len(self._rest) == 0:
            if self.ending:
                return -1
            self._rest = self._next()
            self.add_item_tag(
                0, self.nitems_written(0), pmt.intern("packet_len"), pmt.from_long(500)
            )
        count = min(len(self._rest), len(output_items[0]), self._rng.integers(1, 1000))
        output_items[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return int(count)

    def _next(self) -> np.ndarray:
        frame, fate = self._frames[self._rng.integers(20)].copy(), self._rng.random()
        if fate < 0.1:
            return frame[: self._rng.integers(60, 500)]
        if fate < 0.2:
            frame[self._rng.integers(500), self._rng.integers(32)] = np.nan
        self.whole += fate >= 0.2
        gap = self._rng.integers(300) if self._rng.random() < 0.5 else 0
        return np.vstack([frame, complex_normal(self._rng, (gap, 32))])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=600, help="default: %(default)s")
    seconds = parser.parse_args().seconds
    gr.logging().set_default_level(gr.log_levels.err)
    top, source, noise = gr.top_block(), _Troubled(), blocks.awgn()
    tagged, synced = blocks.detector(), blocks.receiver(threads=2)
    top.connect(
        source, noise, blocks.quantizer(), blocks.channel_estimator(), tagged, stock.null_sink(4)
    )
    top.connect(
        noise, blocks.pack(), blocks.unpack(), blocks.frame_sync(), synced, stock.null_sink(4)
    )
    packets = PacketSoak(top)
    top.start()
    rng, sizes, stalls = np.random.default_rng(1), [], 0
    for _ in range(seconds):
        before = [tagged.frames_processed, synced.frames_processed, packets.progress()]
        noise.set_snr_db(rng.uniform(-5, 40))
        tagged.set_snr_db(rng.uniform(-20, 60) if rng.random() < 0.5 else None)
        time.sleep(1)
        after = [tagged.frames_processed, synced.frames_processed, packets.progress()]
        stalls += bool(np.equal(before, after).any())
        sizes.append(megabytes("VmRSS"))
    source.ending = packets.radio.ending = True
    top.wait()
    report = Report()
    report.line("whole frames sent", source.whole, "")
    for label, block in [("by their tags", tagged), ("by frame_sync", synced)]:
        report.line(
            f"  received {label}, too few or too many",
            abs(source.whole - block.frames_processed),
            "",
            most=0,
        )
    packets.report(report)
    report.line("seconds without progress", stalls, "", most=0)
    quarters = [np.median(part) for part in np.array_split(sizes, 4)]
    report.line("memory in the first quarter", quarters[0], "MB", most=300)
    report.line("  growth by the last", quarters[3] - quarters[0], "MB", most=10)
    return 1 if report.missed else 0


if __name__ == "__main__":
    sys.exit(main())
