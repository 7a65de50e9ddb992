"""Flowgraphs that play a capture to `base_station(threads=2)`. Every message must arrive."""

import threading
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr

import gr_onebit as ob
from gr_onebit import blocks

from ..measure import megabytes

TAIL = 16  # samples played after the last loop, in which its last frame ends
_BUFFER_ITEMS = 16384
_RADIO_PIECE = 490  # samples: a quarter of the radio link's frame
_STORE = pmt.intern("store")
_WORKER = "onebit-worker"


class Capture(NamedTuple):
    """Files of whole frames, which may be played in a loop.

    Attributes:
        folder: holds waveform.json, and the samples in the files "vector" and "packed".
        ends: the number of the sample behind each frame.
        messages: all that the frames hold, in order.
        input: which of the two files is played, and so the block's input.
    """

    folder: Path
    antennas: int
    items: int
    ends: list[int]
    messages: list[bytes]
    input: str = "vector"

    @property
    def item_bytes(self) -> int:
        return -(-self.antennas // 4) if self.input == "packed" else 8 * self.antennas


def _station(capture: Capture, kind: Any = blocks.base_station) -> Any:
    gr.logging().set_default_level(gr.log_levels.err)  # the tail cuts a frame short
    waveform = ob.Waveform.load(capture.folder / "waveform.json")
    return kind(waveform, capture.antennas, threads=2, input=capture.input)


def _file_and_head(capture: Capture, loops: int) -> list[Any]:
    file = stock.file_source(capture.item_bytes, str(capture.folder / capture.input), True)
    head = stock.head(capture.item_bytes, loops * capture.items + TAIL)
    for block in (file, head):
        block.set_min_output_buffer(0, _BUFFER_ITEMS)
    return [file, head]


def _run(sources: list[Any], station: Any, sink: Any, messages: int) -> float:
    top = gr.top_block()
    top.connect(*sources, station)
    top.msg_connect(station, "pdus", sink, "store")
    began = time.perf_counter()
    top.run()
    elapsed = time.perf_counter() - began
    if station.error is not None:
        raise RuntimeError(f"the base station failed: {station.error!r}")
    if sink.num_messages() != messages:
        raise RuntimeError(f"{sink.num_messages()} of {messages} messages came from {ob.__file__}")
    return elapsed


def flowgraph(capture: Capture, loops: int, station: Any = None) -> float:
    """The seconds of File Source → Head → base_station → Message Debug."""
    sink, count = stock.message_debug(), loops * len(capture.messages)
    station = _station(capture) if station is None else station
    elapsed = _run(_file_and_head(capture, loops), station, sink, count)
    last_loop = map(sink.get_message, range(count - len(capture.messages), count))
    if [bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in last_loop] != capture.messages:
        raise RuntimeError(f"the messages from {ob.__file__} are not those that were sent")
    return elapsed


class _ClockedStation(blocks.base_station):
    """Notes the CPU seconds of its threads. GNU Radio calls both methods on the block's own."""

    def start(self) -> bool:
        self._clock_at_start, self._others = time.thread_time(), set(threading.enumerate())
        return super().start()

    def stop(self) -> bool:
        # The workers end in `stop`, so their last frames are not counted in their favour.
        self.in_workers = self.outside = 0.0
        for thread in set(threading.enumerate()) - self._others:
            if thread.ident is None or isinstance(thread, threading._DummyThread):
                continue  # one of GNU Radio's
            spent = time.clock_gettime(time.pthread_getcpuclockid(thread.ident))
            if thread.name.startswith(_WORKER):
                self.in_workers += spent
            else:
                self.outside += spent
        result = super().stop()
        self.outside += time.thread_time() - self._clock_at_start
        return result


def share_outside_workers(capture: Capture, loops: int) -> float:
    flowgraph(capture, loops, station := _station(capture, _ClockedStation))
    if not station.in_workers:
        raise RuntimeError(f"the base station has no thread named {_WORKER}*")
    return station.outside / (station.outside + station.in_workers)


class _Stopwatch(gr.basic_block):
    """Like Message Debug, but it keeps only the times of arrival, in room that is made at once."""

    def __init__(self, room: int) -> None:
        super().__init__("stopwatch", None, None)
        self.times, self._count = np.zeros(room), 0
        self.message_port_register_in(_STORE)
        self.set_msg_handler(_STORE, self.note)

    def note(self, message: Any) -> None:
        """It takes all that wait. One call into Python for each would let its queue grow."""
        count = 1 + self.nmsgs(_STORE)
        for _ in range(count - 1):
            self.delete_head_nowait(_STORE)
        self.times[self._count : self._count + count] = time.perf_counter()
        self._count += count

    def num_messages(self) -> int:
        return self._count


def peak_memory(capture: Capture, loops: int) -> float:
    """Of this process, in MB."""
    count = loops * len(capture.messages)
    _run(_file_and_head(capture, loops), _station(capture), _Stopwatch(0), count)
    return megabytes("VmHWM")


class _Radio(gr.sync_block):
    """Plays packed samples at the pace of a clock."""

    def __init__(self, capture: Capture, loops: int, rate: float) -> None:
        super().__init__("radio", None, [(np.uint8, capture.item_bytes)])
        self.set_min_output_buffer(0, _BUFFER_ITEMS)
        self.began, self._items, self._rate = 0.0, loops * capture.items + TAIL, rate
        self._samples = np.fromfile(capture.folder / "packed", np.uint8).reshape(capture.items, -1)

    def work(self, input_items: Any, output_items: Any) -> int:
        self.began, sent = self.began or time.perf_counter(), self.nitems_written(0)
        if sent >= self._items:
            return -1
        time.sleep(max(self.began + (sent + _RADIO_PIECE) / self._rate - time.perf_counter(), 0))
        ready = min(int((time.perf_counter() - self.began) * self._rate), self._items) - sent
        piece = self._samples[sent % len(self._samples) :][: min(ready, len(output_items[0]))]
        output_items[0][: len(piece)] = piece
        return len(piece)


def delays(capture: Capture, loops: int, rate: float) -> np.ndarray:
    """Seconds from the time at which each frame's last sample is taken to its last PDU.

    The first loop, in which the flowgraph starts, is left out, and so is the stream's last frame.
    """
    radio, sink = _Radio(capture, loops, rate), _Stopwatch(loops * len(capture.messages))
    _run([radio], _station(capture), sink, len(sink.times))
    ends = np.add.outer(capture.items * np.arange(loops), capture.ends).ravel()
    arrivals = sink.times.reshape(len(ends), -1)[:, -1]
    return (arrivals - radio.began - ends / rate)[len(capture.ends) : -1]
