"""The base of every block: it steps around the traps that GNU Radio sets for Python blocks."""

import ctypes
import inspect
import math
import threading
import traceback
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

Port = tuple[Any, int]  # dtype, vector length

WORK_DONE = -1  # returning gr.WORK_DONE itself hangs the flowgraph
END_OF_STREAM = "the end of the stream"  # as the reason for a dropped frame
_BUFFER_BYTES = 1 << 21  # the default, 64 KiB, spends most of the time on calls into Python
_PAGE_BYTES = 4096
_ALWAYS_LOGGED = 20
_NO_ITEMS = np.zeros((0, 0))  # a source's input

# The C++ side does not keep the Python object alive, and crashes if it is collected.
_running: set["Block"] = set()
_without_owner: set["Block"] = set()


class Block(gr.basic_block):
    """Subclasses implement `step`, on arrays that always have two axes.

    Attributes:
        error: the exception that ended the flowgraph, or None.
    """

    def __init__(
        self,
        name: str,
        inputs: Sequence[Port],
        outputs: Sequence[Port],
        required_outputs: int | None = None,
    ) -> None:
        required = len(outputs) if required_outputs is None else required_outputs
        super().__init__(name, _signature(inputs, len(inputs)), _signature(outputs, required))
        self.error: Exception | None = None
        self._thread_state: tuple[int, int] | None = None
        self._log = gr.logger(self.alias())
        self._counts_logged: dict[str, int] = {}
        self._input_width = inputs[0][1] if inputs else 0
        self._output_widths = [width for _, width in outputs]
        if outputs:
            sizes = [np.dtype(dtype).itemsize * width for dtype, width in outputs]
            page = max(_PAGE_BYTES // math.gcd(_PAGE_BYTES, size) for size in sizes)
            items = min(max(_BUFFER_BYTES // max(sizes), 256), 16384)
            for port in range(len(outputs)):  # whole pages, or GNU Radio warns about alignment
                self.set_min_output_buffer(port, math.ceil(items / page) * page)

    def step(self, items: np.ndarray, outputs: list[np.ndarray]) -> int:
        """Consume some of `items`, fill some of each connected output, and say how much."""
        raise NotImplementedError

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        try:
            widths = zip(output_items, self._output_widths, strict=False)
            outputs = [array.reshape(-1, width) for array, width in widths]
            return self.step(self._items(input_items), outputs)
        except Exception as error:  # one that escaped would leave run() hanging
            self._fail(error)
            return WORK_DONE

    def _items(self, input_items: list[np.ndarray]) -> np.ndarray:
        return input_items[0].reshape(-1, self._input_width) if input_items else _NO_ITEMS

    def _fail(self, error: Exception) -> None:
        self.error = error
        where = "(out of memory)" if isinstance(error, MemoryError) else traceback.format_exc()
        self._log.error(f"ending the flowgraph: {error}\n{where}")

    def _warn_rarely(self, what: str, why: Any, count: int, kind: str = "") -> None:
        """Logs the first few of a kind, and then only when their count has doubled."""
        if END_OF_STREAM in str(why) and not self.detail().done():
            return  # the flowgraph was stopped, which nearly always happens within a frame
        logged = self._counts_logged.get(kind or what, 0)
        if count <= _ALWAYS_LOGGED or count.bit_length() > logged.bit_length():
            self._log.warn(f"{what}: {why} ({count} so far)")
        self._counts_logged[kind or what] = count

    def start(self) -> bool:
        _running.add(self)
        # GNU Radio makes and frees a Python thread state for each call into a block, which maps
        # and unmaps memory and so interrupts every core. One more reference to it keeps it.
        self._thread_state = threading.get_ident(), ctypes.pythonapi.PyGILState_Ensure()
        return True

    def stop(self) -> bool:
        _running.discard(self)
        # GNU Radio notes a buffer's size as its maximum, and in the next run a maximum overrides
        # our minimum: the buffer would shrink below a frame. A user's own lower maximum stays.
        for port in range(len(self._output_widths)):
            if self.max_output_buffer(port) >= self.min_output_buffer(port):
                self.set_max_output_buffer(port, -1)
        kept, self._thread_state = self._thread_state, None
        if kept and kept[0] == threading.get_ident():
            ctypes.pythonapi.PyGILState_Release(kept[1])
        return True

    def to_basic_block(self) -> Any:
        """Called by `connect`: from here on, live as long as the top block that connects."""
        if isinstance(owner := connecting_block(), gr.top_block):
            vars(owner).setdefault("_onebit_blocks", set()).add(self)
        else:  # a hierarchical block's own Python object may be collected while it runs
            _without_owner.add(self)
        return super().to_basic_block()


class SyncBlock(Block):
    """One vector out for each one in. Tags stay on their items."""

    def __init__(
        self,
        name: str,
        input_width: int,
        output_width: int,
        input_type: Any = np.complex64,
        output_type: Any = np.complex64,
    ) -> None:
        super().__init__(name, [(input_type, input_width)], [(output_type, output_width)])

    def transform(self, items: np.ndarray, output: np.ndarray) -> None:
        raise NotImplementedError

    def step(self, items: np.ndarray, outputs: list[np.ndarray]) -> int:
        count = min(len(items), len(outputs[0]))
        self.transform(items[:count], outputs[0][:count])
        self.consume(0, count)
        return count


def connecting_block() -> Any:
    """The top block or hierarchical block whose `connect` is being called, if any."""
    owner, caller = None, inspect.currentframe()
    while caller and not isinstance(owner, gr.hier_block2):
        owner, caller = caller.f_locals.get("self"), caller.f_back
    return owner


def _signature(ports: Sequence[Port], required: int) -> Any:
    types = [np.dtype((dtype, (width,))) for dtype, width in ports]
    return gr.py_io_signature(required, len(ports), types)
