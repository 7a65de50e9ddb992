"""The base of every block that works on whole frames."""

import time
from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from ...air.quantizer import holds_nan
from ...keeping_gil import copy_items
from ...stream.chain import check_threads
from ...stream.front_end import HOLDS_NAN
from ...stream.workers import Workers
from .agreement import Agreement
from .base import Block, Port
from .frames import DropFrame, Frame, Packet
from .gatherer import Gatherer
from .tagged_chain import TaggedChain
from .tags import check_key, read_tags, symbol, to_pmt

_LONGEST_CALL = 0.05  # seconds; a flowgraph can only stop between calls
_PATIENCE_ITEMS = 1 << 22
_RESERVE_BYTES = 1 << 22  # of frames, for each thread


class Output(NamedTuple):
    """A frame's items for each port, and its tags as (offset, key, value, source), in PMTs."""

    length: int
    arrays: list[np.ndarray]
    tags: list[tuple[Any, ...]]


# None is for a frame that is left to the scheduler's thread.
Processed = tuple[Frame, Output | Exception | None]


class frame_block(Block):
    """Gathers tagged frames, hands each to `process`, and sends the results on in order.

    Frames that are cut short or hold NaN never reach `process`.

    Args:
        inputs, outputs: (dtype, vector length) for each port. There is one input.
        len_tag_key: the tag that starts a frame and gives its length, in and out.
        threads: how many frames to process at once; above 1, `process` must be thread-safe.
        required_outputs: how many outputs must be connected; by default all.
        fixed_length: cut an untagged input into frames of this length.

    Attributes:
        frames_processed, frames_dropped: counts.
    """

    def __init__(
        self,
        name: str = "frame_block",
        inputs: Sequence[Port] = ((np.complex64, 32),),
        outputs: Sequence[Port] = ((np.complex64, 32),),
        len_tag_key: str = "packet_len",
        threads: int = 1,
        required_outputs: int | None = None,
        fixed_length: int | None = None,
    ) -> None:
        super().__init__(name, inputs, outputs, required_outputs)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.frames_processed = self.frames_dropped = 0
        self._length_key = check_key("len_tag_key", len_tag_key)
        self._gatherer: Gatherer | TaggedChain = Gatherer(len_tag_key, fixed_length, self._drop)
        threads = check_threads(threads)
        self._workers: Workers[list[Processed]] = Workers(threads if threads > 1 else 0)
        self._batch_bytes: deque[int] = deque()
        self._stopping = False
        self._outbox: deque[Processed] = deque()
        self._agreement: Agreement | None = None
        self._items_before_first_frame: int | None = 0  # None once there is no need to warn
        self._stream_had_nan = False  # until then, frames need not be checked one by one
        self._written = 0  # items of the current frame's output

    def process(self, frame: Frame) -> Packet | np.ndarray:
        """The output for one frame: an array (items, vector length), or a Packet."""
        raise NotImplementedError(f"{type(self).__name__} must define process(frame)")

    def output_offset(self, offset: int, length_in: int, length_out: int) -> int | None:
        """Where a tag on input item `offset` goes; None leaves it out.

        By default items are added or removed at the front, and tags on removed items move to the
        first that is left.
        """
        return max(offset + length_out - length_in, 0)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Asking for nothing while output is pending saves the last frame when the source ends.
        return [0 if self._pending() else 1] * ninputs

    def start(self) -> bool:
        self._stopping = False
        return super().start()

    def stop(self) -> bool:
        self._gatherer.finish()
        self._warn_if_frameless()
        self._stopping = True  # what has not been processed stays, for the next run
        self._workers.stop()
        return super().stop()

    def step(self, items: np.ndarray, outputs: list[np.ndarray]) -> int:
        takes_input = len(items) > 0 and not self._outbox and self._has_room()
        if takes_input:
            self._take(items, len(outputs))
        produced, deadline = 0, time.monotonic() + _LONGEST_CALL
        # With no output connected the scheduler does not call again for pending work.
        while self._pending() and (
            not outputs or (produced < len(outputs[0]) and time.monotonic() < deadline)
        ):
            if not self._outbox:
                more_input = outputs and self._has_room() and (takes_input or produced)
                if more_input and not self._workers.ready():
                    break  # fetch more frames while the threads work
                self._fetch()
                continue
            frame, result = self._outbox[0]
            if result is None:
                self._outbox[0] = frame, self._attempt(frame)
            elif isinstance(result, Output):
                produced += self._write(result, outputs, produced)
            elif isinstance(result, DropFrame):
                self._outbox.popleft()
                self._drop(frame.start, result)
            elif produced:
                break  # deliver the frames before the error first
            else:
                raise result
        return produced

    def _take(self, items: np.ndarray, outputs: int) -> None:
        start, tags = self.nitems_read(0), read_tags(self, len(items))
        if self._agreement:  # here, because a block with other pilots may never find a frame
            self._agreement.check(tags)
        copy, has_nan = self._own_copy(items)
        self._stream_had_nan |= has_nan
        frames = self._gatherer.feed(copy, start, tags)
        self.consume(0, len(items))  # only now, since the block before may then overwrite them
        self._queue(frames, outputs)
        if self._items_before_first_frame is not None:
            self._items_before_first_frame += len(items)
            if self._items_before_first_frame > _PATIENCE_ITEMS:
                self._warn_if_frameless()

    def _warn_if_frameless(self) -> None:
        framed = self.frames_processed or self.frames_dropped or self._pending()
        if self._items_before_first_frame and not framed and not self.error:
            self._log.warn(
                f"no frame in the first {self._items_before_first_frame:,} items: "
                f"{self._why_frameless()}"
            )
        self._items_before_first_frame = None

    def _why_frameless(self) -> str:
        return f"frames need a {self._length_key} tag, as frame_sync writes"

    def _own_copy(self, items: np.ndarray) -> tuple[np.ndarray, bool]:
        """And whether it holds NaN. Frames are views of it, so that they need no copy each."""
        copy = items.copy()
        return copy, holds_nan(copy)

    def _pending(self) -> bool:
        return bool(self._outbox or self._workers)

    def _queue(self, frames: list[Frame], outputs: int) -> None:
        for frame in frames:
            frame.outputs = outputs
        if not self._workers.threads:
            self._outbox.extend((frame, None) for frame in frames)
            return
        # Several frames at a time, because waking a thread costs a tenth of a frame.
        size = max(len(frames) // self._workers.threads, 1)
        for first in range(0, len(frames), size):
            self._batch_bytes.append(size * frames[first].samples.nbytes)
            self._workers.submit(partial(self._attempt_all, frames[first : first + size]))

    def _has_room(self) -> bool:
        """Whether to take more frames: threads need a reserve, but memory must be bounded."""
        threads = self._workers.threads
        batches = 3 if sum(self._batch_bytes) < threads * _RESERVE_BYTES else 1
        return len(self._workers) <= batches * threads

    def _fetch(self) -> None:
        if self._workers.ready(_LONGEST_CALL):
            self._batch_bytes.popleft()
            self._outbox.extend(self._workers.take())

    def _attempt_all(self, frames: list[Frame]) -> list[Processed]:
        return [(frame, None if self._stopping else self._attempt(frame)) for frame in frames]

    def _attempt(self, frame: Frame) -> Output | Exception:
        """All that any thread can do for a frame, so that the scheduler's holds the GIL briefly."""
        if self._stream_had_nan and holds_nan(frame.samples):
            return DropFrame(HOLDS_NAN)
        try:
            result = self.process(frame)
            packet = result if isinstance(result, Packet) else Packet([result])
            length = len(packet.outputs[0]) if frame.outputs else 0
            arrays = [
                np.asarray(packet.outputs[port]).reshape(length, width)
                for port, width in enumerate(self._output_widths[: frame.outputs])
            ]
            return Output(
                length, arrays, self._output_tags(frame, packet, length) if length else []
            )
        except Exception as error:
            return error

    def _write(self, result: Output, outputs: list[np.ndarray], produced: int) -> int:
        written, gateway = self._written, self.gateway
        count = min(result.length - written, len(outputs[0]) - produced) if outputs else 0
        for port, output in enumerate(outputs):
            copy_items(
                result.arrays[port][written : written + count], output[produced : produced + count]
            )
            first = gateway.nitems_written(port) + produced
            for offset, key, value, source in () if written else result.tags:
                gateway.add_item_tag(port, first + offset, key, value, source)
        self._written += count
        if self._written == result.length:
            self._outbox.popleft()
            self._written = 0
            self.frames_processed += 1
        return count

    def _output_tags(self, frame: Frame, packet: Packet, length: int) -> list[tuple[Any, ...]]:
        tags = [(0, symbol(self._length_key), pmt.from_long(length), pmt.PMT_F)]
        tags += [(0, symbol(key), to_pmt(value), pmt.PMT_F) for key, value in packet.tags.items()]
        for offset, key, value, source in frame.tags:
            moved = self.output_offset(offset, len(frame.samples), length)
            if moved is not None and key not in packet.tags:
                tags.append((moved, symbol(key), value, source))
        return tags

    def _drop(self, start: int, reason: Any) -> None:
        self.frames_dropped += 1
        what = f"dropped the frame at item {start}"
        self._warn_rarely(what, reason, self.frames_dropped, "dropped")
