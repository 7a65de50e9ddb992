import time
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import checks
from ..air.packing import packed_width, unpack_unchecked
from ..monitor.antennas import Evidence
from ..packets.format import Format
from ..packets.reports import Report, Reporter
from ..receivers.one_user import receiver_for
from ..receivers.result import Result
from ..receivers.settings import Settings
from ..stream.chain import Chain, check_threads
from ..sync.health import Fault
from ..sync.search import FALSE_ALARM_RATE
from ..waveform import Waveform
from ..waveform.fingerprint import SETTINGS, fingerprint
from .pack import NAN_KEY
from .stream.agreement import KEY, Agreement
from .stream.base import END_OF_STREAM, Block, Port
from .stream.clock import RadioClock
from .stream.heartbeat import Heartbeat
from .stream.pdus import MessagePdus, Outlets, make_dict, make_pdu
from .stream.tags import read_tags
from .unpack import unpacked

INPUTS = ("vector", "ports", "packed")
_PAUSE_SECONDS = 0.1  # without samples for so long, a frame waits no longer for those behind it
# A block that gets only a part of a frame in each call has time to wait for its workers. Their
# messages then need not wait for the next call.
_LINGER_SECONDS = 0.005
_INPUT_BUFFER_BYTES = 1 << 22
_LENGTH_KEY = "packet_len"
_pdu = MessagePdus()


class base_station(Block):
    """The antennas' samples to the users' messages, as PDUs on the port `pdus`. It needs no tags.

    It finds the frames, receives them, and decodes the packets. Each PDU is a whole message; its
    metadata has `user`, `snr_db` and `frequency_offset`.

    Two more message ports are for plots, and give one message a frame. `symbols` is a complex PDU
    of the active users' soft symbols. `status` is a dictionary: the frame's `start`, and for each
    user `active`, `user_snr_db`, `frequency_offsets`, `packets_good` and `packets_lost`. With the
    method turbo, `interference_db` has each interferer's power over the noise. While antennas have
    a fault, `broken_antennas` lists them. `displays.station_monitor` shows all that.

    Args:
        threads: how many threads search for frames and receive them. The output is the same.
        bits: of the ADCs, 1 to 4, or None for full resolution; or a list with each antenna's.
        input: "vector", one port of N; "ports", one for each antenna; "packed", as `pack` gives.
        false_alarm_rate: of the search for frames, for each item.
        method: as for `Receiver`, such as "svm" or "ep:3". Unaligned users need turbo.
        max_offset: the largest carrier offset of unaligned users, in cycles a sample; 1/16 if None.

    The counts `packets_good`, `packets_lost`, `frames_found` and `frames_dropped` start anew with
    each run.
    """

    def __init__(
        self,
        waveform: Waveform,
        antennas: int = 32,
        threads: int = 1,
        bits: Any = 1,
        input: str = "vector",
        false_alarm_rate: float = FALSE_ALARM_RATE,
        method: Any = "turbo",
        max_offset: float | None = None,
    ) -> None:
        self._settings = Settings(waveform, antennas, method, bits, max_offset=max_offset)
        self._false_alarm_rate, self._threads = false_alarm_rate, check_threads(threads)
        self._input, self._antennas = checks.choice("input", input, INPUTS), antennas
        self._bits: Any = self._settings.bits
        ports: list[Port] = [(np.complex64, antennas)]
        if input == "ports":
            ports = [(np.complex64, 1)] * antennas
        elif input == "packed":
            ports = [(np.uint8, packed_width(antennas, self._bits))]
        super().__init__("onebit_base_station", ports, [])
        self._begin_run(symbols=False)  # so that a bad argument is refused here
        self._evidence = Evidence()
        self._outlets = Outlets(self.gateway, ["pdus", "symbols", "status"])
        self._agreement = Agreement(fingerprint(waveform), SETTINGS)
        self._ports = len(ports)
        item_bytes = np.dtype(ports[0][0]).itemsize * ports[0][1] * len(ports)
        self._buffer_items = min(max(_INPUT_BUFFER_BYTES // item_bytes, 256), 1 << 16)
        self._ask_for_large_buffers()
        self.set_blkd_input_timer_value(int(1000 * _PAUSE_SECONDS / 2))
        # A sink is called only while it has input. So the last item that was fed stays in the
        # buffer, which lets the block deliver what it holds when the stream pauses.
        self._held, self._last_fed = 0, 0.0

    @property
    def packets_good(self) -> np.ndarray:
        """For each user."""
        return self._reporter.packets_good

    @property
    def packets_lost(self) -> np.ndarray:
        """For each user."""
        return self._reporter.packets_lost

    def start(self) -> bool:
        self.set_relative_rate(1.0)
        self._outlets.open()
        self._begin_run(self._outlets.connected("symbols"))
        self._heartbeat = Heartbeat(self._outlets.aliases("status"), self._as_samples)
        self._clocks = [RadioClock() for _ in range(self._ports)]
        self._held = self._losses_logged = 0
        self._tag_keys: set[str] = set()
        return super().start()

    def stop(self) -> bool:
        try:
            if self.error is None:
                self._chain.collect(wait=True)
                self._cut_off = not self.detail().done()
                self._chain.flush(END_OF_STREAM, at_end=True)
                self._publish()
                self._warn_if_frameless()
        except Exception as error:
            self._fail(error)
        self._chain.close()
        self._outlets.close()
        self._ask_for_large_buffers()
        return super().stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        if self._held and time.monotonic() < self._last_fed + _PAUSE_SECONDS:
            return [2] * ninputs
        return [1] * ninputs

    def step(self, items: np.ndarray, outputs: list[np.ndarray]) -> int:
        held = self._held
        if len(items) == held:
            self._chain.release()
            self._held = 0
        else:
            self._feed(items[held:], held)
            if len(items) < self._settings.waveform.frame_samples // 2:
                self._chain.linger(_LINGER_SECONDS)
            self._held, self._last_fed = 1, time.monotonic()
        self._publish()
        self.gateway.consume_each(len(items) - self._held)
        return 0

    def _begin_run(self, symbols: bool) -> None:
        waveform = self._settings.waveform
        self._reporter = Reporter(waveform, join=True)
        receiver = receiver_for(self._settings, Format(waveform), symbols)
        self._chain = Chain.receiving(
            receiver, self._false_alarm_rate, self._threads, self._log.warn, self._prepare
        )
        self._outbox: deque[tuple[str, list[Any]]] = deque()
        self.frames_found = self.frames_dropped = 0
        self._cut_off = False  # True once stopped: the packets that this cuts are no fault

    def _items(self, input_items: list[np.ndarray]) -> np.ndarray:
        if self._input != "ports":
            return super()._items(input_items)
        count = min(map(len, input_items))
        return np.stack([port[:count].reshape(count) for port in input_items], axis=1)

    def _feed(self, items: np.ndarray, held: int) -> None:
        first = self.gateway.nitems_read(0) + held
        tags = [read_tags(self.gateway, held + len(items), p, held) for p in range(self._ports)]
        self._agreement.check(tags[0])
        self._tag_keys.update(tag.key for tag in tags[0] if tag.key in (_LENGTH_KEY, KEY))
        if self._input == "packed" and self._bits != 1:
            items = unpacked(items, first, tags[0], self._antennas, self._bits)
        self._heartbeat.feed(items)

        def feed(begin: int, end: int) -> None:
            if items.dtype != np.uint8:
                self._chain.feed(items[begin:end])
                return
            marked = {tag.offset - first - begin for tag in tags[0] if tag.key == NAN_KEY}
            self._chain.feed_packed(items[begin:end], sorted(marked))

        breaks = {at - first for c, t in zip(self._clocks, tags, strict=True) for at in c.breaks(t)}
        done = 0
        for position in sorted(breaks):
            feed(done, position)
            self._chain.flush("an overflow")
            done = position
        feed(done, len(items))

    def _as_samples(self, items: np.ndarray) -> np.ndarray:
        return unpack_unchecked(items, self._antennas) if items.dtype == np.uint8 else items

    def _prepare(self, results: list[Result]) -> None:
        """Makes the PDUs, on one of the workers' threads at a time."""
        if not results:
            return
        reports = list(map(self._reporter.report, results))
        self.frames_found += len(reports)
        self._post("pdus", (_pdu(m) for each in reports for m in each.messages))
        received, broken = [report for report in reports if not report.reason], []
        for result in results:
            self._evidence.add(result.faults)
            if not result.dropped:
                broken.append(self._evidence.sure)
        self._post("status", map(self._status, received, broken))
        self._post("symbols", (_symbols(each) for each in received if any(each.active)))
        for report in reports:
            if report.reason:
                self.frames_dropped += 1
                what = f"dropped the frame at item {report.start}"
                self._warn_rarely(what, report.reason, self.frames_dropped, "dropped")
        lost = self._reporter.packets_lost
        if (total := int(lost.sum())) > self._losses_logged and not self._cut_off:
            self._losses_logged = total
            detail = f"for each user {lost.tolist()}; their messages are not delivered"
            self._warn_rarely("lost packets", detail, total)

    def _post(self, port: str, messages: Iterable[Any]) -> None:
        if self._outlets.connected(port) and (made := list(messages)):
            self._outbox.append((port, made))

    def _publish(self) -> None:
        """Only on the block's own thread: GNU Radio must not end a subscriber meanwhile."""
        while self._outbox:
            self._outlets.publish(*self._outbox.popleft())

    def _status(self, report: Report, broken: list[Fault]) -> Any:
        values = {
            "start": int(report.start),
            "active": np.asarray(report.active, np.uint8),
            "user_snr_db": report.user_snr_db,
            "frequency_offsets": report.frequency_offsets,
            "packets_good": self.packets_good.tolist(),
            "packets_lost": self.packets_lost.tolist(),
        }
        if broken:
            values["broken_antennas"] = [fault.antenna for fault in broken]
        if report.interference_db is not None:
            values["interference_db"] = report.interference_db
        return make_dict(values)

    def _warn_if_frameless(self) -> None:
        # Terminals with nothing to send tag their frames' length, but no waveform.
        stopped_while_idle = self._tag_keys == {_LENGTH_KEY} and not self.detail().done()
        if self._chain.items and not self.frames_found and not stopped_while_idle:
            why = self._chain.monitor.why_no_frames().text
            self._log.info(f"no frame in {self._chain.items:,} items: {why}")

    def _ask_for_large_buffers(self) -> None:
        """GNU Radio gives a block that decimates by D an input buffer of 2 (D + 1) items.

        A stock source's own buffer holds so few vectors that calls into Python would take most of
        the time. The true rate is set in `start`, when the buffers exist.
        """
        self.set_relative_rate(1 / (self._buffer_items // 2 - 1))


def _symbols(report: Any) -> Any:
    return make_pdu({}, report.detection.symbols[:, report.active])
