"""Random input for the packet parser. Each round is seeded, and raises if it finds a fault."""

from collections import Counter

import numpy as np

import gr_onebit as ob
from gr_onebit.packets.format import ALL_CODES, LDPC_CODES, Encoder, Format
from gr_onebit.packets.packet import (
    RUNS,
    CheckedPacket,
    format_1_bytes,
    format_2_bytes,
    parse,
    running_check,
)
from gr_onebit.packets.reports import Reporter
from gr_onebit.receivers.result import Result

_SHORTEST_FRAME, _PILOTS = 148, 20
_ODD_VALUES = np.array([0, -0.0, np.nan, np.inf, -np.inf, 3e38, -3e38, 1e-40, 1, -1], np.float32)


def one_round(seed: int) -> Counter[str]:
    """How often each outcome occurred."""
    rng = np.random.default_rng(seed)
    return _soft_bits(rng) + _checked_bytes(rng)


def _payload(rng: np.random.Generator, size: int) -> bytes:
    """Half of them look like padding."""
    return rng.bytes(size) if rng.random() < 0.5 else bytes(rng.choice([0, 0x80], size).tolist())


def _as_the_kernel_gives(packet: CheckedPacket, code: str, capacity: int) -> bytes:
    if code in LDPC_CODES:
        number = LDPC_CODES.index(code)
        return bytes([0x20 + number, packet.user]) + format_2_bytes(packet, number, capacity)[:-4]
    return format_1_bytes(packet, ob.packets.CODES.index(code), capacity)[0] + packet.payload


def _soft_bits(rng: np.random.Generator) -> Counter[str]:
    """The kernel gives the packet that was sent or none, and always the first if it is clean."""
    bits, users = int(_SHORTEST_FRAME * 200 ** rng.random() ** 2), int(rng.integers(1, 4))
    form = Format(waveform := ob.Waveform.flat(users, _PILOTS, _PILOTS + bits, "bpsk"))
    codes = rng.choice([code for code in ALL_CODES if form.capacity(code)], users).tolist()
    encoders = [Encoder(waveform, user, code) for user, code in enumerate(codes)]
    tables, seen = form.tables(), Counter[str]()
    for _ in range(6):
        sent, rows = [], []
        for user, (code, encode) in enumerate(zip(codes, encoders, strict=True)):
            size = encode.capacity if rng.random() < 0.5 else int(rng.integers(encode.capacity))
            first, last = rng.random() < 0.5, size < encode.capacity or rng.random() < 0.5
            sequence, run, check = rng.integers([1 << 16, RUNS, 1 << 32]).tolist()
            fields = user, sequence, first, last, _payload(rng, size)
            sent.append(packet := CheckedPacket(*fields, run=run, check=check))
            assert parse(_as_the_kernel_gives(packet, code, encode.capacity)) == packet
            rows.append(_spoiled(rng, 8 * encode(packet).astype(np.float32) - 4))
        decoded = tables.decode(np.array([llrs for _, llrs in rows], np.float32))
        for user, (kind, _) in enumerate(rows):
            right = _as_the_kernel_gives(sent[user], codes[user], encoders[user].capacity)
            allowed = {right, right if kind == "clean" else None}
            assert decoded[user] in allowed, f"{kind}, {codes[user]}, {bits} bits"
            seen[f"{kind}: {'passed' if decoded[user] else 'refused'}"] += 1
    return seen


def _spoiled(rng: np.random.Generator, llrs: np.ndarray) -> tuple[str, np.ndarray]:
    size, scale = len(llrs), 10 ** rng.uniform(-3, 6)
    hit = rng.random(size) < rng.random() ** 3
    kinds = {
        "clean": llrs,
        "noisy": llrs + rng.normal(0, rng.uniform(0, 5), size),
        "flipped": np.where(hit, -llrs, llrs) * scale,
        "odd values": np.where(hit, rng.choice(_ODD_VALUES, size), llrs),
        "constant": np.full(size, rng.choice(_ODD_VALUES)),
        "any floats": np.frombuffer(rng.bytes(4 * size), np.float32),
        "noise": rng.normal(0, scale, size),
    }
    kind = str(rng.choice(list(kinds)))
    return kind, kinds[kind] if kind == "any floats" else kinds[kind].astype(np.float32)


def _checked_bytes(rng: np.random.Generator) -> Counter[str]:
    """Packets that are changed, lost or repeated, with CRCs that pass all the same.

    User 0 sends format 2, and no byte of its messages may be wrong. One can end early, since a
    changed bit makes a good last packet. User 1 sends any bytes, in both formats.
    """
    waveform, capacity = ob.Waveform.flat(2), int(rng.integers(1, 12))
    messages = [_payload(rng, int(size)) for size in rng.integers(4 * capacity, size=30)]
    stream = _stream(messages, capacity, int(rng.integers(RUNS)), int(rng.integers(-40, 1)))
    reporter, seen, start = Reporter(waveform, join=True), Counter[str](), 0
    for number in range(len(stream)):
        data = bytearray(stream[rng.integers(len(stream)) if rng.random() < 0.1 else number])
        if rng.random() < 0.2:
            data[rng.integers(2, len(data))] ^= 1 << int(rng.integers(8))
        head = rng.choice([0x10 + int(rng.integers(16)), 0x21])
        other = bytes([head, 1 if head == 0x21 else 4]) + _payload(rng, 9 + capacity)
        for each in bytes(data), other:
            if (packet := parse(each)) is None:
                seen["malformed"] += 1
            elif isinstance(packet, CheckedPacket):
                assert _as_the_kernel_gives(packet, "ldpc-1/2", capacity) == each
        start += waveform.frame_samples * int(rng.choice([1, 2, 70_000], p=[0.9, 0.08, 0.02]))
        result = Result(start, None, packets=[bytes(data) if rng.random() < 0.9 else None, other])
        result.active = np.ones(2, bool)
        result.user_snr_db = result.frequency_offsets = np.zeros(2, np.float32)
        for message in reporter.report(result).messages:
            if message.user == 0:
                assert any(each.startswith(message.data) for each in messages)
                seen["messages"] += 1
    assert reporter.packets_lost.min() >= 0
    return seen


def _stream(messages: list[bytes], capacity: int, run: int, sequence: int) -> list[bytes]:
    packets: list[bytes] = []
    for message in messages:
        check = 0
        for start in range(0, len(message) or 1, capacity):
            payload, last = message[start : start + capacity], start + capacity >= len(message)
            check = running_check(payload, check)
            fields = 0, (sequence + len(packets)) % (1 << 16), start == 0, last, payload
            packet = CheckedPacket(*fields, run=run, check=check)
            packets.append(_as_the_kernel_gives(packet, "ldpc-1/2", capacity))
    return packets
