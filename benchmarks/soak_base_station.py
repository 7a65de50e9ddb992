"""The soak's second flowgraph: packets through overflows, silent users and changes of SNR."""

import zlib
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

import gr_onebit as ob
from gr_onebit import blocks
from tests.radio_link import MARGIN, front_end, radio_waveform, through_paths

from .measure import Report

_FRAMES = 60


def _message(user: int, number: int) -> bytes:
    """Its last four bytes prove the others."""
    text = f"user {user}, frame {number}".encode()
    return text + zlib.crc32(text).to_bytes(4, "big")


class _Radio(gr.sync_block):
    """Plays frames in a loop as fast as they are taken. One in twenty ends in an overflow.

    Attributes:
        whole: the messages in frames that lost nothing.
    """

    def __init__(self) -> None:
        super().__init__("radio", None, [(np.complex64, 32)])
        self.set_min_output_buffer(0, 8192)
        self.whole, self.ending = 0, False
        self._rng, self._number = np.random.default_rng(2), 0
        self._frames = self._make_frames()
        self._rest, self._overflowed = self._frames[0][0][:0], False

    def _make_frames(self) -> list[tuple[np.ndarray, int]]:
        """Every ten frames the SNR changes, from 0 to 30 dB, and so do the users on the air."""
        rng, frames = self._rng, []
        terminals = [ob.Terminal(radio_waveform(), user) for user in range(4)]
        for number in range(_FRAMES):
            if number % 10 == 0:
                snr_db, active = rng.uniform(0, 30), rng.permutation(4) < 4 - number // 10 % 5
            sent = np.zeros((1960, 4), np.complex64)
            for user in np.flatnonzero(active):
                sent[:, user] = terminals[user].send(_message(user, number)) / terminals[user].gain
            air = through_paths(rng, sent, 32, 0.05 / 128)[0][MARGIN - 2 : -MARGIN - 2]
            frames.append((front_end(rng, air, snr_db, 0.2), int(active.sum())))
        return frames

    def work(self, input_items: Any, output_items: Any) -> int:
        if len(self._rest) == 0:
            if self.ending:
                return -1
            if self._overflowed and self._rng.random() < 0.5:  # not every driver tags it
                time = pmt.make_tuple(pmt.from_uint64(self._number), pmt.from_double(0))
                self.add_item_tag(0, self.nitems_written(0), pmt.intern("rx_time"), time)
            self._rest, messages = self._frames[self._number % _FRAMES]
            self._number, self._overflowed = self._number + 1, self._rng.random() < 0.05
            if self._overflowed:
                self._rest = self._rest[: self._rng.integers(300, 1500)]
            self.whole += 0 if self._overflowed else messages
        count = min(len(self._rest), len(output_items[0]), self._rng.integers(1, 4000))
        output_items[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return int(count)


class _Checker(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("checker", None, None)
        self.right = self.wrong = 0
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self._check)

    def _check(self, pdu: Any) -> None:
        data = bytes(pmt.u8vector_elements(pmt.cdr(pdu)))
        right = zlib.crc32(data[:-4]).to_bytes(4, "big") == data[-4:]
        self.right, self.wrong = self.right + right, self.wrong + (not right)


class PacketSoak:
    """Adds its blocks to a flowgraph."""

    def __init__(self, top: gr.top_block) -> None:
        self.radio, self.checker = _Radio(), _Checker()
        self._station = blocks.base_station(radio_waveform(), 32, threads=2)
        top.connect(self.radio, self._station)
        top.msg_connect(self._station, "pdus", self.checker, "in")

    def progress(self) -> int:
        """The samples taken so far. Messages would not do, as all users are silent at times."""
        return int(self._station.nitems_read(0))

    def report(self, report: Report) -> None:
        sent = self.radio.whole
        report.line("base_station: messages in whole frames", sent, "")
        report.line("  not delivered", 100 * (1 - self.checker.right / sent), "%", most=1)
        report.line("  delivered wrong", self.checker.wrong, "", most=0)
