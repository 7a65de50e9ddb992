"""Format 2 on the air, against a slow encoder that follows the manual and the standard."""

import hashlib
import pickle
import re
import zlib
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.cli import main
from gr_onebit.packets.format import Format, capacity
from gr_onebit.packets.packet import parse
from tests.packet_fuzz import one_round
from tests.packet_link import DATA
from tests.packets.test_format import bits_of
from tests.support import gaussian

CODES = ["ldpc-1/3", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6"]
GRAPHS = (Path(__file__).parents[2] / "lib/codes/ldpc_graphs.h").read_text().split("base_graph_2[]")
LIFTINGS = {a << j: i for i, a in enumerate([2, 3, 5, 7, 9, 11, 13, 15]) for j in range(8)}


def code_word(bits, graph, z):
    """Solves the parity checks by elimination. An equation's bit 0 is its constant."""
    known, rows = (22, 46) if graph == 1 else (10, 42)
    word = bits + [0] * (known * z - len(bits))
    checks = [0] * (4 * z) + [2 << i for i in range(4 * z, rows * z)]
    for row, column, shifts in re.findall(r"\{ *(\d+), *(\d+), \{(.*?)\}\}", GRAPHS[graph - 1]):
        shift = int(shifts.split(",")[LIFTINGS[z]])
        for i in range(z):
            place = int(column) * z + (i + shift) % z
            checks[int(row) * z + i] ^= word[place] if place < len(word) else 2 << place - len(word)
    pivots, solution = {}, 1
    for check in checks:
        while check.bit_length() in pivots:
            check ^= pivots[check.bit_length()]
        pivots[check.bit_length()] = check
    for top in sorted(pivots):
        solution |= (pivots[top] & solution).bit_count() % 2 << top - 1
    return bits + [solution >> i + 1 & 1 for i in range(rows * z)]


def by_the_manual(n, code, user, run, sequence, before, payload, last=1, end=b"\x80"):
    number, rate, e = CODES.index(code), Fraction(code[5:]), n - 32
    b = int(e * rate / 8)
    full = len(payload) == b - 13
    fields = f"{not before:b}{last}{full:b}{run:021b}{sequence:016b}"
    data = int(f"{fields}{zlib.crc32(before + payload):032b}", 2).to_bytes(9, "big")
    data += payload if full else (payload + end).ljust(b - 13, b"\0")
    data += zlib.crc32(bytes([0x20 + number, user]) + data).to_bytes(4, "little")
    a = 8 * b
    graph = 2 if a <= 292 or (a <= 3824 and rate <= 0.67) else 1
    count = -(-a // (8448 if graph == 1 else 3840))
    parts = [bits_of(part) for part in np.array_split(list(data), count)]
    columns = 22 if graph == 1 else 10 if a > 640 else 9 if a > 560 else 8 if a > 192 else 6
    z = min(size for size in LIFTINGS if columns * size >= len(parts[0]) and size <= 384)
    c = [(j & number + 1).bit_count() % 2 for j in range(32)]
    for part, share in zip(parts, np.array_split(range(e), count), strict=True):
        c += np.resize(code_word(part, graph, z)[2 * z :], len(share)).tolist()
    keys = hashlib.shake_128(b"gr-onebit interleaver").digest(8 * n)
    places = sorted(range(n), key=lambda i: int.from_bytes(keys[8 * i : 8 * i + 8], "little"))
    air = np.array(bits_of(hashlib.shake_128(b"gr-onebit whitening %d" % user).digest(n))[:n])
    air[places] ^= c
    return air


@pytest.mark.parametrize(
    ("code", "symbols"),
    [*((code, n) for code in CODES for n in (125, 451)), ("ldpc-1/3", 8611), ("ldpc-5/6", 3403)],
)
def test_the_bits_are_those_of_the_manual(rng, code, symbols):
    waveform = ob.Waveform.flat(4, 20, 20 + symbols, "8psk")
    terminal = ob.Terminal(waveform, 3, code, run=0x1ABCDE)
    full, rest = rng.bytes(terminal.capacity), b"\0\x80\0"[: terminal.capacity - 1] or b"x"
    packets = [(0, b"", full, 0), (1, full, rest, 1)]
    for indices, packet in zip(terminal.indices(full + rest), packets, strict=True):
        expected = by_the_manual(3 * symbols, code, 3, 0x1ABCDE, *packet)
        np.testing.assert_array_equal(waveform.constellation.bits(indices).ravel(), expected)


def test_format_2_never_changes():
    (indices,) = ob.Terminal(ob.Waveform.flat(), 0, "ldpc-1/2", run=0).indices(b"hello")
    assert "".join(map(str, indices[:24])) == "220221020111300120112011"
    assert zlib.crc32(indices) == 0x4171F2B0
    digest = hashlib.sha256()
    for code in CODES:
        for symbols in 200, 2000, 20_000:
            terminal = ob.Terminal(ob.Waveform.flat(2, 20, 20 + symbols), 1, code, run=1_234_567)
            digest.update(np.concatenate(list(terminal.indices(bytes(range(256)) * 20))))
    assert digest.hexdigest()[:16] == "6443a6584c35ee93"


@pytest.mark.parametrize("code", CODES)
def test_every_field_is_read_and_checked(code, simd_path):
    tables = Format(ob.Waveform.flat(2, 20, 320)).tables()

    def decoded(user=1, payload=b"hey\0", **fault):
        bits = by_the_manual(600, code, user, 0x1ABCDE, 0xFEDC, b"well, ", payload, **fault)
        other, data = tables.decode(np.array([8.0 * bits - 4] * 2))
        assert other is None or user == 0
        return data and parse(data)

    for packet in (good := decoded()), pickle.loads(pickle.dumps(good)), good._replace(user=1):
        assert packet == ob.packets.Packet(1, 0xFEDC, False, True, b"hey\0")
        assert (packet.run, packet.check) == (0x1ABCDE, zlib.crc32(b"well, hey\0"))
    for fault in {"user": 0}, {"last": 0}, {"end": b"\x81"}, {"end": b"", "payload": b""}:
        assert decoded(**fault) is None


def test_a_packet_holds_at_most_4_bytes_fewer_than_in_format_1():
    for rate in "1/2", "2/3", "3/4":
        for bits in *range(1, 3000), *range(100_000, 100_100), 1 << 24:
            assert capacity(bits, f"ldpc-{rate}") >= capacity(bits, rate) - 4


@pytest.mark.parametrize(("code", "least"), list(zip(CODES, [184, 128, 100, 91, 84], strict=True)))
def test_the_shortest_frame_works_and_a_shorter_one_is_refused(rng, code, least):
    assert delivered(rng, ob.Waveform.flat(1, 20, 20 + least), [code], [b"ab"]) == [b"ab"]
    for length in 1, least - 1:
        with pytest.raises(ValueError, match=f"expected at least {least} .*{code}"):
            ob.Terminal(ob.Waveform.flat(4, 20, 20 + length), 0, code)


def delivered(rng, waveform, codes, messages, method="turbo"):
    terminals = [ob.Terminal(waveform, user, code, run=7) for user, code in enumerate(codes)]
    signals = [each.send(data) / each.gain for each, data in zip(terminals, messages, strict=True)]
    samples = 0.7 * gaussian(rng, max(map(len, signals)) + 200, 32)
    for signal in signals:
        samples[100 : 100 + len(signal)] += np.outer(signal, gaussian(rng, 32))
    station = ob.BaseStation(waveform, 32, method=method)
    return [message.data for message in sorted(station.receive(samples))]


@pytest.mark.parametrize("method", ["turbo", "svm"])
@pytest.mark.parametrize("data", DATA)
@pytest.mark.parametrize("waveform", [ob.Waveform.flat(), ob.Waveform.ofdm(4, 128, 8, 4, 6)])
def test_both_formats_arrive_in_one_frame(rng, waveform, data, method):
    codes = ["ldpc-1/2", "1/2", "ldpc-3/4", "ldpc-1/3"]
    messages = [DATA[data](rng, size) for size in (150, 100, 0, 70)]
    assert delivered(rng, waveform, codes, messages, method) == messages


def test_a_long_frame_has_several_code_blocks(rng, simd_path):
    waveform, codes = ob.Waveform.flat(2, 40, 13_001), ["ldpc-1/3", "ldpc-5/6"]
    assert [len(Format(waveform).ldpc_blocks(code)) for code in codes] == [2, 3]
    messages = [bytes(1000), rng.bytes(2600)]
    assert delivered(rng, waveform, codes, messages) == messages


def test_a_frame_with_room_for_format_1_alone_works(rng):
    assert delivered(rng, ob.Waveform.flat(1, 20, 94), ["none"], [b"ab"]) == [b"ab"]


def test_each_terminal_draws_its_run():
    waveform = ob.Waveform.flat()
    assert len({ob.Terminal(waveform, 0, "ldpc-1/2").run for _ in range(4)}) > 2
    for run in -1, 1 << 21:
        with pytest.raises(ValueError, match="run: got"):
            ob.Terminal(waveform, 0, "ldpc-1/2", run=run)


def test_a_recording_follows_its_seed_and_decodes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("text").write_bytes(text := b"To whom it may concern.\n" * 5)
    for name in "ab":
        assert main(f"record {name} --payloads text --code ldpc-2/3 --quiet".split()) == 0
    assert Path("a.sigmf-data").read_bytes() == Path("b.sigmf-data").read_bytes()
    assert main(["decode", "a", "--payloads", "got", "--quiet"]) == 0
    assert Path("got/user0.bin").read_bytes() == text


def test_the_fuzzer_finds_nothing():
    seen = sum(map(one_round, range(1, 12)), one_round(0))
    assert all(seen[key] for key in ("clean: passed", "noise: refused", "malformed", "messages"))
