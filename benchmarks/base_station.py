"""The whole base station: finding frames, the turbo receiver, and decoding.

The signal is QPSK at 3 dB, with frequency offsets within ±0.05 of a subcarrier and ADC thresholds
of 0.2. Frames come back to back, each with a new channel and a whole message from every user.
"""

import contextlib
import io
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr

import gr_onebit as ob
from gr_onebit import blocks
from gr_onebit.cli import main
from gr_onebit.packets.format import Format
from gr_onebit.receivers.turbo.prepared import PreparedTurbo
from tests.radio_link import MARGIN, front_end, gaussian, radio_waveform, through_paths

from .measure import Report, on_cores, peak_megabytes, seconds
from .turbo import one_fit

_LTE_RATES = {"5 MHz": 7.68e6, "20 MHz": 30.72e6}


class Capture(NamedTuple):
    """A file of whole frames, which may be played in a loop."""

    path: Path
    waveform: ob.Waveform
    antennas: int
    frames: int
    packed: bool = False


def signal(waveform: ob.Waveform, antennas: int, frames: int) -> np.ndarray:
    rng, length = np.random.default_rng(0), waveform.frame_samples
    terminals = [ob.Terminal(waveform, user) for user in range(waveform.users)]
    air = np.zeros((frames * length + 2 * MARGIN, antennas), np.complex64)
    for start in range(0, frames * length, length):
        sent = np.stack([t.send(rng.bytes(t.capacity)) / t.gain for t in terminals], axis=1)
        if waveform.layout.taps > 1:
            air[start:][: length + 2 * MARGIN] += through_paths(rng, sent, antennas, 0.05 / 128)[0]
        else:
            offsets = rng.uniform(-0.05, 0.05, waveform.users) / 128
            sent *= np.exp(2j * np.pi * np.outer(np.arange(length), offsets))
            air[start + MARGIN :][:length] = sent @ gaussian(rng, waveform.users, antennas)
    return front_end(rng, air[MARGIN - 4 : -MARGIN - 4], 3, thresholds=0.2)


@contextlib.contextmanager
def capture(waveform: ob.Waveform, antennas: int = 32, frames: int = 50) -> Iterator[Capture]:
    """Its packed form lies beside it."""
    with tempfile.TemporaryDirectory() as folder:
        path, samples = Path(folder, "capture.cf32"), signal(waveform, antennas, frames)
        samples.tofile(path)
        ob.pack(samples).tofile(path.with_suffix(".packed"))
        yield Capture(path, waveform, antennas, frames)


def flowgraph(source: Capture, frames: int, threads: int = 2) -> None:
    """File Source → Head → base_station → Message Debug. Every message must arrive."""
    size = -(-source.antennas // 4) if source.packed else 8 * source.antennas
    path = source.path.with_suffix(".packed") if source.packed else source.path
    file = stock.file_source(size, str(path), True)
    head = stock.head(size, frames * source.waveform.frame_samples + 16)
    for block in (file, head):
        block.set_min_output_buffer(0, 16384)
    station = blocks.base_station(
        source.waveform, source.antennas, threads, input="packed" if source.packed else "vector"
    )
    top, sink = gr.top_block(), stock.message_debug()
    top.connect(file, head, station)
    top.msg_connect(station, "pdus", sink, "store")
    top.run()
    if sink.num_messages() != (frames * source.waveform.users if source.frames else 0):
        raise RuntimeError(f"{sink.num_messages()} messages came from {frames} frames")


def _on_path(name: str, work: Callable[[], Any]) -> None:
    before = ob.simd_path()
    ob.use_simd_path(name)
    try:
        work()
    finally:
        ob.use_simd_path(before)


def _on_one_core(work: Callable[[], Any]) -> None:
    with on_cores(1):
        work()


def _kernel_alone(source: Capture, frames: int, threads: int) -> Callable[[], Any]:
    """The native calls that the base station makes, on frames that are already cut out."""
    waveform, length = source.waveform, source.waveform.frame_samples
    turbo = PreparedTurbo(waveform.layout, waveform.constellation, source.antennas)
    samples = np.fromfile(source.path, np.complex64).reshape(-1, source.antennas)
    cut = [samples[start + 4 :][:length] for start in range(0, 8 * length, length)]
    tables = Format(waveform).tables()

    def share(count: int) -> None:
        for number in range(count):
            turbo.kernel.receive(cut[number % 8], tables, False)

    def work() -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(share, [frames // threads] * threads))

    return work


def _decode(source: Capture, repeats: int) -> Callable[[], Any]:
    """The command, on a raw file. Each repeat starts the sequence numbers again."""
    folder, content = source.path.parent, source.path.read_bytes()
    source.waveform.save(folder / "waveform.json")
    with (folder / "long.cf32").open("wb") as file:
        for _ in range(repeats):
            file.write(content)
        file.write(content[: 16 * 8 * source.antennas])
    words = ["decode", folder / "long.cf32", "--waveform", folder / "waveform.json", "--quiet"]
    words += [
        "--antennas",
        source.antennas,
        "--payloads",
        folder / "out",
        "--threads",
        2,
        "--force",
    ]

    def work() -> None:
        with contextlib.redirect_stdout(said := io.StringIO()), contextlib.redirect_stderr(said):
            if main(list(map(str, words))):
                raise RuntimeError(f"decode lost packets: {said.getvalue()}")

    return work


def throughput(report: Report) -> None:
    gr.logging().set_default_level(gr.log_levels.err)  # Head cuts a frame short
    baseline, fits = one_fit()
    with (
        on_cores(2),
        capture(radio_waveform()) as radio,
        capture(ob.Waveform.flat(), 32, 200) as flat,
    ):
        items, on_radio = 1000 * 1960, partial(flowgraph, radio, 1000)
        works = {
            "the radio link": on_radio,
            "flat fading": partial(flowgraph, flat, items // 500),
            "the radio link, packed": partial(flowgraph, radio._replace(packed=True), 1000),
        }
        if "avx2" in ob.simd_paths()[1:]:
            works["the radio link, AVX2 path"] = partial(_on_path, "avx2", on_radio)
        single = partial(flowgraph, radio, 1000, 1)
        others: list[Callable[[], Any]] = [single, partial(_on_one_core, single)]
        others += [_decode(radio, 20), baseline]
        others += [_kernel_alone(radio, 1000, threads) for threads in (1, 2)]
        *times, one_thread, one_core, command, theirs, kernel_one, kernel_two = seconds(
            *works.values(), *others
        )
    for name, own in zip(works, times, strict=True):
        report.line(f"base_station, two threads, {name}", items / own / 1e6, "Msample/s")
        least = 1000 if name == "the radio link" else None
        report.line("  samples in one LinearSVC fit", items / own * theirs / fits, "", least=least)
    report.line("the kernel alone, on one thread", kernel_one / items * 1e6, "µs/sample")
    report.line("  two threads against one", kernel_one / kernel_two, "times")
    report.line("base_station: two threads against one", one_thread / times[0], "times")
    share = one_thread / times[0] / (kernel_one / kernel_two)
    report.line("  over the kernel's gain", share, "", least=0.85)
    report.line("base_station: two cores against one", one_core / times[0], "times")
    report.line("decode --payloads, over the flowgraph's rate", times[0] / command, "", least=0.8)
    for name, rate in _LTE_RATES.items():
        report.line(f"cores for a {name} carrier, calculated", 2 * rate * times[0] / items, "")


def idle(report: Report) -> None:
    """With no frames to follow, every sample has to be searched."""
    gr.logging().set_default_level(gr.log_levels.err)
    with on_cores(2), capture(radio_waveform()) as radio:
        noise = radio._replace(path=radio.path.with_name("noise.cf32"), frames=0)
        gaussian(np.random.default_rng(0), 100_000, 32).astype(np.complex64).tofile(noise.path)
        busy, empty = seconds(*(partial(flowgraph, source, 1000) for source in (radio, noise)))
    report.line("the rate on noise alone, over that on the radio link", busy / empty, "")


def larger(report: Report) -> None:
    gr.logging().set_default_level(gr.log_levels.err)
    for users, antennas, frames in ((8, 64, 240), (16, 128, 60)):
        # With more users the comb is sparser, so the carrier is wider in proportion.
        size, used = 32 * users, 9 * users
        carriers = [*range(-used, 0), *range(1, used + 1)]
        waveform = ob.Waveform.ofdm(users, size, 12, 10, 13, carriers)
        with on_cores(2), capture(waveform, antennas, 6) as source:
            time_taken = seconds(partial(flowgraph, source, frames), rounds=3)[0]
        rate = frames * waveform.frame_samples / time_taken
        report.line(f"K = {users}, N = {antennas}, Nc = {size}", rate / 1e6, "Msample/s")


def memory(report: Report) -> None:
    """A File Source is far faster than the base station, which has to hold it back."""
    with capture(radio_waveform()) as radio:
        short, long = (peak_megabytes(flowgraph, radio, frames) for frames in (300, 3000))
    report.line("300 frames through the flowgraph", short, "MB", most=300)
    report.line("growth at 3,000, with the messages that it stores", long - short, "MB", most=20)


class _Radio(gr.sync_block):
    """Plays samples at the pace of a clock, in pieces of a quarter frame."""

    def __init__(self, samples: np.ndarray, frame_samples: int, frames: int, rate: float) -> None:
        super().__init__("radio", None, [(np.complex64, samples.shape[1])])
        self.set_min_output_buffer(0, 16384)
        self.began = 0.0
        self._samples, self._items, self._rate = samples, frames * frame_samples + 16, rate

    def work(self, input_items: Any, output_items: Any) -> int:
        self.began, sent = self.began or time.perf_counter(), self.nitems_written(0)
        if sent >= self._items:
            return -1
        time.sleep(max(self.began + (sent + 490) / self._rate - time.perf_counter(), 0))
        ready = int((time.perf_counter() - self.began) * self._rate) - sent
        piece = self._samples[sent % len(self._samples) :][: min(ready, len(output_items[0]))]
        output_items[0][: len(piece)] = piece
        return len(piece)


class _Stopwatch(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("stopwatch", None, None)
        self.times: list[float] = []
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.note)

    def note(self, message: Any) -> None:
        self.times.append(time.perf_counter())


def latency(report: Report) -> None:
    """From the time at which a frame's last sample is taken to the arrival of its last PDU."""
    gr.logging().set_default_level(gr.log_levels.err)
    waveform, frames, rate = radio_waveform(), 1500, 0.96e6
    with on_cores(2):
        source, sink = _Radio(signal(waveform, 32, 50), 1960, frames, rate), _Stopwatch()
        top, station = gr.top_block(), blocks.base_station(waveform, 32, 2)
        top.connect(source, station)
        top.msg_connect(station, "pdus", sink, "in")
        top.run()
    ends = source.began + (4 + 1960 * np.arange(1, frames + 1)) / rate
    delays = (np.array(sink.times[3 : 4 * frames : 4]) - ends)[50:-1]
    report.line("the radio link at 0.96 Msample/s: median", statistics.median(delays) * 1e3, "ms")
    report.line("  99th percentile", np.percentile(delays, 99) * 1e3, "ms")
