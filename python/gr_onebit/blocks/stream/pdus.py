"""PDUs, and message ports that stay open until a block's last word."""

import re
import struct
import time
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pmt

from ...packets import Message
from .tags import symbol, to_array, to_pmt

PDUS = pmt.intern("pdus")
# A receiving block looks at its ports one after the other. If a message and "done" both arrive
# between two of those looks, it ends without the message.
_PAUSE_BEFORE_DONE = 0.02  # seconds


def make_pdu(metadata: Mapping[str, Any], data: bytes | np.ndarray) -> Any:
    values = np.frombuffer(data, np.uint8) if isinstance(data, bytes) else data
    return pmt.cons(make_dict(metadata), to_pmt(values))


class MessagePdus:
    """Makes the PDU of a base station's message, in a quarter of the time that `make_pdu` takes.

    It fills the values into PMT's wire format, whose other bytes it learns from an example.
    """

    def __init__(self) -> None:
        example = Message(0x01020304, b"abc", 1 / 3, 1 / 7)
        wire = pmt.serialize_str(self._plainly(example))
        values = struct.pack(">d", 1 / 7), struct.pack(">d", 1 / 3), struct.pack(">i", example.user)
        ending = struct.pack(">IBB", 3, 1, 0) + example.data  # the length, and a byte of padding
        pattern = b"(.*)".join([b"", *map(re.escape, (*values, ending))])
        found = re.fullmatch(pattern, wire, re.DOTALL)
        self._between = found.groups() if found else ()
        if found:
            self._head = struct.Struct(">{}sd{}sd{}si{}sIBB".format(*map(len, self._between)))

    def __call__(self, message: Message) -> Any:
        if not self._between:
            return self._plainly(message)
        (user, data, snr_db, offset), (first, second, third, last) = message, self._between
        head = self._head.pack(first, offset, second, snr_db, third, user, last, len(data), 1, 0)
        return pmt.deserialize_str(head + data)

    @staticmethod
    def _plainly(message: Message) -> Any:
        user, data, snr_db, offset = message
        return make_pdu({"user": user, "snr_db": snr_db, "frequency_offset": offset}, data)


def make_dict(values: Mapping[str, Any]) -> Any:
    made = pmt.make_dict()
    for key, value in values.items():
        made = pmt.dict_add(made, symbol(key), to_pmt(value))
    return made


def byte_vector(message: Any) -> Any:
    """The u8vector of a PDU. Raises TypeError for any other message."""
    if not pmt.is_pair(message):
        got = "text" if pmt.is_symbol(message) else "a message that is no PDU"
        raise TypeError(f"got {got}, expected a PDU of bytes")
    vector = pmt.cdr(message)
    if not pmt.is_u8vector(vector):
        raise TypeError("got a PDU whose data are no bytes, expected a u8vector")
    return vector


def to_bytes(vector: Any) -> bytes:
    return to_array("pdus", vector).tobytes() if pmt.length(vector) else b""


def user_and_bytes(message: Any) -> tuple[int, bytes]:
    """Of a base station's PDU. Raises TypeError for any other message."""
    vector, metadata = byte_vector(message), pmt.car(message)
    user = pmt.to_python(metadata).get("user") if pmt.is_pair(metadata) else None
    if type(user) is not int or user < 0:
        raise TypeError("got a PDU without a user, expected one from a base station")
    return user, to_bytes(vector)


class Outlets:
    """A block's output message ports, on which it can still publish in `stop`.

    When a block's input ends, GNU Radio first tells its subscribers that it is done, which ends
    them, and only then calls `stop`, where the block first learns of the end. So between `open`
    and `close` the subscribers are known to GNU Radio only while something is being published.
    It subscribes them anew whenever the flowgraph starts or is unlocked.
    """

    def __init__(self, gateway: Any, names: Iterable[str]) -> None:
        self._gateway = gateway
        self._subscribers: dict[str, list[Any]] = {name: [] for name in names}
        for name in self._subscribers:
            gateway.message_port_register_out(symbol(name))

    def open(self) -> None:
        for name in self._subscribers:
            found = self._gateway.message_subscribers(symbol(name))
            count = 0 if pmt.is_null(found) else pmt.length(found)
            self._subscribers[name] = [pmt.nth(place, found) for place in range(count)]
            self._unsubscribe(name)

    def connected(self, name: str) -> bool:
        return bool(self._subscribers[name])

    def aliases(self, name: str) -> set[str]:
        """Of the blocks that subscribe."""
        return {str(pmt.car(subscriber)) for subscriber in self._subscribers[name]}

    def publish(self, name: str, messages: Iterable[Any]) -> None:
        """`messages` is read only if the port is connected."""
        if not self.connected(name):
            return
        self._subscribe(name)
        port, publish = symbol(name), self._gateway.message_port_pub
        try:
            for message in messages:
                publish(port, message)
        finally:
            self._unsubscribe(name)

    def close(self) -> None:
        # After stop() or lock() a "done" would stay in the queues, and end the next run.
        if not self._gateway.detail().done():
            return
        time.sleep(_PAUSE_BEFORE_DONE)
        for name in self._subscribers:
            self._subscribe(name)
        self._gateway.notify_msg_neighbors()
        for name in self._subscribers:
            self._unsubscribe(name)

    def _subscribe(self, name: str) -> None:
        for subscriber in self._subscribers[name]:
            self._gateway.message_port_sub(symbol(name), subscriber)

    def _unsubscribe(self, name: str) -> None:
        for subscriber in self._subscribers[name]:
            self._gateway.message_port_unsub(symbol(name), subscriber)
