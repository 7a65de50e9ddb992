"""One user's transmitter: messages in, samples out."""

import io
import secrets
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import checks
from ..waveform import Waveform
from ..waveform.loose import check_waveform
from .format import Encoder, code_for
from .gain import FULL_SCALE, gain_for
from .messages import MAX_MESSAGE_BYTES
from .packet import RUNS, SEQUENCE_NUMBERS, CheckedPacket, running_check


class Terminal:
    """Splits each message into packets, one for each frame, and numbers them from 0 on.

    A message is bytes-like, of at most `packets.MAX_MESSAGE_BYTES`; an empty one takes one packet.
    `frames` and `indices` also take a binary file of any size, and read it piece by piece.

    Args:
        user: which of the waveform's users this is, from 0.
        code: "ldpc-1/3", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4" or "ldpc-5/6" for packet format 2.
            For format 1, the convolutional code's rate, "1/2", "2/3" or "3/4"; or "none".
            The base station need not be told. An unaligned waveform always carries format 2:
            there "1/2" means "ldpc-1/2", and so on, and "none" is refused.
        run: a number below 2**21, by which format 2 tells this terminal's packets from those of
            an earlier one. It is drawn at random; give it only to make a simulation repeatable.

    Attributes:
        waveform, user, code, run: as given, meant or drawn.
        capacity: the payload bytes of one packet.
        gain: scales the waveform's samples to magnitudes of at most 1; the same for all users.
    """

    def __init__(
        self, waveform: Waveform, user: int, code: str = "1/2", *, run: int | None = None
    ) -> None:
        self.waveform = check_waveform(waveform)
        self.user = checks.whole_number("user", user, 0, waveform.users - 1)
        self.code = code_for(waveform, code)
        run = secrets.randbelow(RUNS) if run is None else run
        self.run = checks.whole_number("run", run, 0, RUNS - 1)
        self._encode = Encoder(waveform, self.user, self.code)
        self.capacity, self.gain = self._encode.capacity, gain_for(waveform)
        self._sequence = 0

    def send(self, message: Any) -> np.ndarray:
        """The message's frames back to back, complex64 (T,)."""
        data = _as_bytes(message, "bytes; frames() takes a file")
        count = max(-(-len(data) // self.capacity), 1)
        samples = np.empty((count, self.waveform.frame_samples), np.complex64)
        for row, frame in zip(samples, self.frames(data), strict=True):
            row[:] = frame
        return samples.ravel()

    def frames(self, message: Any) -> Iterator[np.ndarray]:
        """Each packet's samples, complex64 (frame_samples,)."""
        return map(self._modulated, self.indices(message))

    def indices(self, message: Any) -> Iterator[np.ndarray]:
        """Each packet's constellation indices, uint8 (data_length,)."""
        if isinstance(message, io.TextIOBase):
            raise TypeError("message: got a text file, expected a binary one; open it with 'rb'")
        if not hasattr(message, "read"):
            message = io.BytesIO(_as_bytes(message, "bytes or a binary file"))
        return map(self._encode, self._packets(message))

    def _packets(self, file: Any) -> Iterator[CheckedPacket]:
        payload, first, last, check = self._read(file), True, False, 0
        while not last:
            following = self._read(file) if len(payload) == self.capacity else b""
            sequence, last = self._sequence, not following
            self._sequence = (sequence + 1) % SEQUENCE_NUMBERS
            check = running_check(payload, check)
            fields = self.user, sequence, first, last, payload
            yield CheckedPacket(*fields, run=self.run, check=check)
            payload, first = following, False

    def _read(self, file: Any) -> bytes:
        """A full payload unless the file ends. A pipe may give it in several parts."""
        payload = b""
        while len(payload) < self.capacity:
            part = file.read(self.capacity - len(payload))
            if not isinstance(part, bytes | bytearray):
                raise TypeError(
                    f"message: got {type(part).__name__} from read(), expected bytes from a "
                    "binary file that blocks"
                )
            if not part:
                break
            payload += part
        return payload

    def _modulated(self, indices: np.ndarray) -> np.ndarray:
        symbols = np.zeros((len(indices), self.waveform.users), np.complex64)
        symbols[:, self.user] = self.waveform.constellation.points.take(indices)
        samples = self.waveform.layout.modulate(symbols)[:, self.user] * np.float32(self.gain)
        sizes = np.abs(samples)
        if (peaks := sizes > 1).any():
            samples[peaks] *= FULL_SCALE / sizes[peaks]
        return samples

    def __repr__(self) -> str:
        return f"<Terminal of user {self.user} with code {self.code} for {self.waveform}>"


def _as_bytes(message: Any, expected: str) -> bytes:
    try:
        view = memoryview(message)
    except (TypeError, ValueError):
        wanted = "bytes, such as text.encode() gives" if isinstance(message, str) else expected
        raise TypeError(f"message: got {type(message).__name__}, expected {wanted}") from None
    if view.itemsize != 1:
        raise TypeError(f"message: got items of {view.itemsize} bytes each, expected {expected}")
    if view.nbytes > MAX_MESSAGE_BYTES:
        raise ValueError(
            f"message: got {view.nbytes:,} bytes, expected at most {MAX_MESSAGE_BYTES:,}; "
            "split it, or send it from a file"
        )
    return message if type(message) is bytes else view.tobytes()
