import math
import os
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import checks
from ..packets import MAX_MESSAGE_BYTES, Terminal
from ..waveform import Waveform
from ..waveform.fingerprint import SETTINGS, fingerprint
from ..wording import counted
from .stream.agreement import KEY, TRANSMITTER, tag_value
from .stream.base import WORK_DONE, Block, connecting_block
from .stream.ending import Ending
from .stream.pdus import PDUS, byte_vector, to_bytes
from .stream.tags import check_key, symbol, to_pmt

MAX_QUEUED_BYTES, MAX_QUEUED_MESSAGES = 4 * MAX_MESSAGE_BYTES, 1 << 14
_FLOOD = 1000  # messages in GNU Radio's own queue, which has no limit
_UNALIGNED_BUFFER = 4096  # samples; a new message waits behind the silence in it
_ending_within_hierarchies = Ending()  # a hierarchical block cannot tell which flowgraph it is in


class terminal(Block):
    """One user's transmitter: PDUs of bytes on the port `pdus` to one complex stream, within ±1.

    Frames follow each other from the first sample on, and are silent while there is nothing to
    send. Messages that were posted before the start begin in the first frame. With an unaligned
    waveform, silence is not counted in frames: a message begins at the next sample written.

    A terminal's input has ended once the block that feeds it has ended, or if `end_when_sent` is
    set. When that holds for all terminals of the flowgraph, and all have sent what they had, each
    adds a silent frame and ends its stream.

    Args:
        user: which of the waveform's users this is, counted from 0.
        code: "ldpc-1/3", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4" or "ldpc-5/6" for packet format 2.
            For format 1, the convolutional code's rate, "1/2", "2/3" or "3/4"; or "none".
        start_time: the radio's time of the first sample, in seconds, for the tag `tx_time`.
        file: sent as one message at the start of each run.
        end_when_sent: wait for no messages but those that are there at the start.
        unit_power: send at a mean power of 1, to which the SNR of `awgn` refers. Peaks then pass
            ±1, so this is not for a radio.
        accept_text: also take a PMT symbol, as a Qt edit box gives, and send it as UTF-8.
        lead_in: silent samples before the first frame, while a transmitter settles.
        tail: more silent samples before the stream ends, for a sink that takes only whole buffers.

    Attributes:
        capacity: the bytes of a message that one frame carries.
        gain: the amplitude by which the stream is weaker than unit power.
        messages_sent, messages_refused: counts.
    """

    def __init__(
        self,
        waveform: Waveform,
        user: int = 0,
        code: str = "1/2",
        start_time: float | None = None,
        file: str | os.PathLike[str] | None = None,
        end_when_sent: bool = False,
        unit_power: bool = False,
        accept_text: bool = False,
        len_tag_key: str = "packet_len",
        lead_in: int = 0,
        tail: int = 0,
    ) -> None:
        self._settings = waveform, user, code
        self._terminal = Terminal(*self._settings)
        self._start_time = None if start_time is None else _radio_time(start_time)
        self._file = None if file is None else _read_message(file)
        self._end_when_sent = checks.flag("end_when_sent", end_when_sent)
        self._accept_text = checks.flag("accept_text", accept_text)
        self._length_key = check_key("len_tag_key", len_tag_key)
        self._lead_in = checks.silent_samples("lead_in", lead_in)
        self._tail = checks.silent_samples("tail", tail)
        self.capacity = self._terminal.capacity
        self.gain = 1.0 if checks.flag("unit_power", unit_power) else self._terminal.gain
        super().__init__("onebit_terminal", [], [(np.complex64, 1)])
        self.messages_sent = self.messages_refused = 0
        self._fingerprint = tag_value(fingerprint(waveform), TRANSMITTER, SETTINGS)
        self._frame_samples, self._aligned = waveform.frame_samples, waveform.layout.aligned
        if not self._aligned:  # GNU Radio still gives a sink the room that it asks for
            self.set_max_output_buffer(0, _UNALIGNED_BUFFER)
        self._ending = _ending_within_hierarchies
        self._buffers: Any = None
        self._unwritten: np.ndarray  # the rest of the frame or the silence that has been begun
        self._begin_run()
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self._take)

    def to_basic_block(self) -> Any:
        if isinstance(top := connecting_block(), gr.top_block):
            self._ending = vars(top).setdefault("_onebit_ending", Ending())
        return super().to_basic_block()

    def start(self) -> bool:
        if (buffers := self.detail()) is not self._buffers:
            self._buffers = buffers
            self._begin_run()
        elif self.nitems_written(0) == 0:  # unlock() has emptied the buffers
            self._begin_stream()
        self._ending.join(self)
        self._take_waiting()
        if self._end_when_sent:
            self._ending.expect(self, self._samples_needed)
        return super().start()

    def stop(self) -> bool:
        self._ending.leave(self)
        if self._queue and self.detail().done():
            self._log.warn(
                f"the flowgraph ended with {counted(len(self._queue), 'message')} not yet sent"
            )
        return super().stop()

    def step(self, items: np.ndarray, outputs: list[np.ndarray]) -> int:
        if self._end_when_sent or self.finished():
            self._take_waiting()
            self._ending.expect(self, self._samples_needed)
        output, produced = outputs[0][:, 0], 0
        while produced < len(output):
            if not len(self._unwritten):
                if self._end_begun:
                    return produced or WORK_DONE
                self._begin_next(self.nitems_written(0) + produced, len(output) - produced)
            count = min(len(self._unwritten), len(output) - produced)
            output[produced : produced + count] = self._unwritten[:count]
            self._unwritten, produced = self._unwritten[count:], produced + count
        return produced

    def _begin_run(self) -> None:
        self._terminal = Terminal(*self._settings)
        self._queue: deque[Any] = deque()  # u8vectors; the first stays until its last frame
        self._queued_bytes = 0
        self._time_to_tag = self._start_time
        self._begin_stream()
        if self._file is not None:
            self._enqueue(self._file)

    def _begin_stream(self) -> None:
        """From the lead-in, and from the beginning of the first message."""
        self._samples_begun = 0
        frames = sum(self._frames_for(pmt.length(each)) for each in self._queue)
        self._samples_needed = self._lead_in + frames * self._frame_samples
        self._frames: Iterator[np.ndarray] = iter(())
        self._frames_left = 0  # of the message that is being sent
        self._unwritten = _silence(0)
        self._end_begun: bool = False

    def _begin_next(self, offset: int, room: int) -> None:
        """The lead-in, a frame, or silence, of which `room` samples can be written at once."""
        length, until_end = self._frame_samples, self._ending.samples_needed - self._samples_begun
        leading = self._samples_begun < self._lead_in
        if not leading and (self._queue or self._aligned):
            self._tag(offset, self._length_key, pmt.from_long(length))
        if leading:
            self._unwritten = _silence(self._lead_in)
        elif self._queue:
            self._unwritten = self._next_frame() * np.float32(self.gain / self._terminal.gain)
            self._tag(offset, KEY, self._fingerprint)
        elif until_end <= 0:
            self._unwritten, self._end_begun = _silence(length + self._tail), True
        else:
            self._unwritten = _silence(length if self._aligned else int(min(room, until_end)))
        if self._time_to_tag is not None:
            self._tag(offset, "tx_sob", pmt.PMT_T)
            self._tag(offset, "tx_time", self._time_to_tag)
            self._time_to_tag = None
        if self._start_time is not None and self._end_begun:
            self._tag(offset + len(self._unwritten) - 1, "tx_eob", pmt.PMT_T)
        self._samples_begun += len(self._unwritten)

    def _next_frame(self) -> np.ndarray:
        if not self._frames_left:
            self._frames = iter(self._terminal.frames(to_bytes(self._queue[0])))
            self._frames_left = self._frames_for(pmt.length(self._queue[0]))
        self._frames_left -= 1
        if not self._frames_left:
            self._queued_bytes -= pmt.length(self._queue.popleft())
            self.messages_sent += 1
        return next(self._frames)

    def _frames_for(self, size: int) -> int:
        return max(math.ceil(size / self.capacity), 1)

    def _tag(self, offset: int, key: str, value: Any) -> None:
        self.gateway.add_item_tag(0, offset, symbol(key), value, pmt.PMT_F)

    def _take_waiting(self) -> None:
        for _ in range(self.nmsgs(PDUS)):
            if not self.empty_p(PDUS):
                self._take(self.delete_head_nowait(PDUS))

    def _take(self, message: Any) -> None:
        try:
            if self._accept_text and pmt.is_symbol(message):
                if text := pmt.symbol_to_string(message):
                    self._enqueue(to_pmt(np.frombuffer(text.encode(), np.uint8)))
            else:
                self._enqueue(byte_vector(message))
        except (TypeError, ValueError) as error:
            self.messages_refused += 1
            self._warn_rarely("refused a message", error, self.messages_refused)

    def _enqueue(self, vector: Any) -> None:
        size = pmt.length(vector)
        if size > MAX_MESSAGE_BYTES:
            raise ValueError(f"got {size:,} bytes, expected at most {MAX_MESSAGE_BYTES:,}")
        if self._queued_bytes + size > MAX_QUEUED_BYTES or len(self._queue) >= MAX_QUEUED_MESSAGES:
            self._discard_flood()
            raise ValueError(
                f"the queue is full, with {len(self._queue):,} messages of "
                f"{self._queued_bytes:,} bytes; send no faster than the link"
            )
        self._queue.append(vector)
        self._queued_bytes += size
        first = max(self._samples_needed, self._samples_begun)
        self._samples_needed = first + self._frames_for(size) * self._frame_samples

    def _discard_flood(self) -> None:
        """A C++ block can send faster than Python refuses messages one by one."""
        if (waiting := self.nmsgs(PDUS)) > _FLOOD:
            discard = self.gateway.delete_head_nowait
            for _ in range(waiting):
                discard(PDUS)
            self.messages_refused += waiting


def _silence(samples: int) -> np.ndarray:
    return np.broadcast_to(np.complex64(0), samples)


def _radio_time(seconds: Any) -> Any:
    """As UHD's sink reads it: whole seconds, and the fraction."""
    whole, fraction = divmod(checks.real_number("start_time", seconds, 0, 1e12), 1)
    return pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(fraction))


def _read_message(path: Any) -> Any:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"file: got {path!r}, expected the name of a file, or None")
    with open(path, "rb") as opened:
        data = opened.read(MAX_MESSAGE_BYTES + 1)
    if len(data) > MAX_MESSAGE_BYTES:
        raise ValueError(f"file: got {path}, expected one of at most {MAX_MESSAGE_BYTES:,} bytes")
    return to_pmt(np.frombuffer(data, np.uint8))
