"""The format on the air, against a slow encoder that follows the manual line by line."""

import hashlib
import io
import zlib

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.packets.format import Format

PATTERNS = {"1/2": "11", "2/3": "1110", "3/4": "111001"}


def bits_of(data):
    return [int(bit) for byte in data for bit in f"{byte:08b}"]


def coded(data, code):
    if code == "none":
        return bits_of(data)
    register, bits, pattern = 0, [], PATTERNS[code]
    for bit in bits_of(data) + [0] * 6:
        register = (register << 1 | bit) & 127
        bits += [(register & polynomial).bit_count() % 2 for polynomial in (109, 79)]
    return [bit for i, bit in enumerate(bits) if pattern[i % len(pattern)] == "1"]


def by_the_manual(size, code, user, payload, version=1, named=None, length=None, last=1, crc=0):
    capacity = max(n for n in range(size // 8) if 108 + len(coded(bytes(n + 4), code)) <= size)
    fields = (
        f"{version:04b}{['1/2', '2/3', '3/4', 'none'].index(code):02b}1{last}"
        f"{user if named is None else named:06b}{length or len(payload):018b}{1:016b}"
    )
    header, padded = int(fields, 2).to_bytes(6, "big"), payload.ljust(capacity, b"\0")
    body = padded + (zlib.crc32(header + padded) ^ crc).to_bytes(4, "little")
    bits = coded(header, "1/2") + coded(body, code)
    keys = hashlib.shake_128(b"gr-onebit interleaver").digest(8 * size)
    places = sorted(range(size), key=lambda i: int.from_bytes(keys[8 * i : 8 * i + 8], "little"))
    air = bits_of(hashlib.shake_128(b"gr-onebit whitening %d" % user).digest(size))[:size]
    for bit, place in zip(bits, places, strict=False):
        air[place] ^= bit
    return np.array(air)


@pytest.mark.parametrize("code", ob.packets.CODES)
@pytest.mark.parametrize("constellation", ["bpsk", "8psk"])
def test_the_bits_are_those_of_the_manual(code, constellation):
    waveform = ob.Waveform.flat(frame_length=271, constellation=constellation)
    terminal = ob.Terminal(waveform, 3, code)
    terminal.send(b"")
    (indices,) = terminal.indices(b"hey")
    bits = waveform.constellation.bits(indices).ravel()
    assert indices.dtype == np.uint8
    np.testing.assert_array_equal(bits, by_the_manual(len(bits), code, 3, b"hey"))


def test_version_1_never_changes():
    (indices,) = ob.Terminal(ob.Waveform.flat(), 0).indices(b"hello")
    assert "".join(map(str, indices[:24])) == "220322221131320320110312"
    assert zlib.crc32(indices) == 0x3BB6F29B


@pytest.mark.parametrize("code", ob.packets.CODES)
def test_every_field_is_checked(code, simd_path):
    tables = Format(ob.Waveform.flat(1, 20, 170)).tables()

    def decoded(**fault):
        return tables.decode(4.0 * by_the_manual(300, code, 0, b"hey", **fault)[None] - 2)[0]

    assert decoded()[6:] == b"hey"
    for fault in {"version": 2}, {"named": 1}, {"length": 200}, {"last": 0}, {"crc": 1 << 31}:
        assert decoded(**fault) is None


@pytest.mark.parametrize("code", ob.packets.CODES)
def test_a_frame_too_short_for_a_byte_is_refused_with_the_length_that_would_do(code):
    least = -(-(108 + len(coded(bytes(5), code))) // 2)
    assert ob.Terminal(ob.Waveform.flat(4, 20, 20 + least), 0, code).capacity == 1
    for length in 1, least - 1:
        with pytest.raises(ValueError, match=f"expected at least {least} "):
            ob.Terminal(ob.Waveform.flat(4, 20, 20 + length), 0, code)


def test_a_file_is_read_piece_by_piece_however_little_each_read_gives(rng):
    class Pipe(io.BytesIO):
        def read(self, size):
            return super().read(min(size, 7))

    waveform, data = ob.Waveform.flat(), rng.bytes(48 * 5)
    frames = ob.Terminal(waveform, 1).frames(pipe := Pipe(data))
    first = next(frames)
    assert pipe.tell() == 2 * 48
    np.testing.assert_array_equal(np.hstack([first, *frames]), ob.Terminal(waveform, 1).send(data))


def test_bad_messages_are_refused_and_cost_no_sequence_number():
    terminal, fresh = (ob.Terminal(ob.Waveform.flat(), 0) for _ in range(2))
    for message in "text", 5, None, io.StringIO("text"), np.zeros(3):
        with pytest.raises(TypeError, match="message: got"):
            terminal.frames(message)
    with pytest.raises(ValueError, match="16,777,216"):
        terminal.send(bytes(ob.packets.MAX_MESSAGE_BYTES + 1))
    np.testing.assert_array_equal(terminal.send(bytearray(b"hi")), fresh.send(b"hi"))
