"""Files of GNU Radio's File Meta Sink, with their headers inline or in a .hdr file.

A header is a serialized PMT dictionary. The few numbers that we need are looked up in its bytes,
so that `decode` needs no GNU Radio and a damaged header reaches no parser in C++.
"""

import itertools
import math
import re
import statistics
import struct
import warnings
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

from .containers import Folder
from .dataset import PACKED, Dataset, part_bytes
from .source import Source
from .timeline import Capture, Stamp

SIGNATURE = rb"\x09?\x07\x07?\x02\x00.(strt|bytes|cplx|type|size|rx_time|rx_rate|version)"
_FIXED_BYTES = 149
_MOST_EXTRA_BYTES = 1 << 20
_USUAL_SEGMENT = 1_000_000  # items; the sink's default
_PARTS = {0: "i8", 1: "i16_le", 2: "i32_le", 3: "i32_le", 5: "f32_le", 6: "f64_le"}
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}  # by PMT's type code
_TRUE, _FALSE, _TUPLE = 0, 1, 12


class UnreadableError(ValueError):
    """The file surely is a File Meta Sink's, so it must not be taken for raw samples."""


def read_meta_sink(
    folder: Folder,
    path: Path,
    detached: Path | None,
    antennas: int | None,
    datatype: str | None,
    bits: int | None,
) -> Source:
    """`antennas` serves a stream of scalars, and `datatype` one that is not marked as complex."""
    with folder.open(detached or path) as file:
        segments = list(_segments(file, inline=detached is None))
    if not segments:
        raise ValueError("its first header is damaged")
    first = next((segment for segment in segments if segment["bytes"]), segments[-1])
    if datatype is None:
        if not first["cplx"] or first["type"] not in _PARTS:
            raise ValueError("its items are not marked as complex, so their datatype is unknown")
        datatype = f"c{_PARTS[first['type']]}"
    elif first["cplx"] and datatype != f"c{_PARTS.get(first['type'])}":
        raise UnreadableError(f"datatype: got {datatype}, but the header of {path} says otherwise")
    channels = 1 if datatype == PACKED else max(first["size"] // (2 * part_bytes(datatype)), 1)
    if channels == 1:
        channels = antennas or 1
    item_bytes = first["size"] if datatype == PACKED else channels * 2 * part_bytes(datatype)
    rate = _clock_rate(segments, first) * first["size"] / item_bytes
    if not math.isclose(rate * item_bytes, first["rx_rate"] * first["size"]):
        warnings.warn(
            f"{path}: its rx_time runs at {rate:,.10g} Hz, not at its rx_rate, as with a Relative "
            "Rate Change; taking that for the sample rate",
            stacklevel=1,
        )
    headers, captures = dict[int, int](), list[Capture]()
    position, stale, last_time, since = 0, 0, None, 0
    for segment in segments:
        item, spare = divmod(position, item_bytes)
        if spare and not detached:
            raise UnreadableError(
                f"{path}: a File Meta Sink header lies within an item; detach them"
            )
        if segment["bytes"] and not math.isclose(segment["rx_rate"], first["rx_rate"]):
            raise UnreadableError(f"{path}: the sample rate (rx_rate) changes at item {item:,}")
        if not detached:
            headers[item] = headers.get(item, 0) + segment["strt"]
        # When a tag other than rx_time begins a segment, the sink does not advance its clock.
        if segment["rx_time"] == last_time:
            stale += item - since
        elif last_time is not None:
            elapsed = (segment["rx_time"] - last_time) * Fraction(rate)
            if abs(elapsed - (item - since)) > 0.5:  # a new time from the radio
                stale = 0
        last_time, since, stamp = segment["rx_time"], item, None
        if rate > 0:
            seconds = segment["rx_time"] + stale / Fraction(rate)
            stamp = Stamp(seconds, Fraction(1, 10**9), "rx_time", exact=True)
        if captures and captures[-1].start == item:  # the segment before was empty
            captures.pop()
        captures.append(Capture(item, None, stamp, segment["rx_freq"]))
        position += segment["bytes"]
    promised = position // item_bytes
    dataset = Dataset(folder, path, datatype, channels, headers, promised=promised, bits=bits)
    files = [detached] if detached else []
    return Source(dataset, None, bits or 1, rate if rate > 0 else None, captures, files=files)


def _clock_rate(segments: list[dict[str, Any]], first: dict[str, Any]) -> float:
    """The sink's items a second.

    Until an rx_rate tag comes, the header lacks the sink's Relative Rate Change. But after each
    full segment the sink advances rx_time at the true rate.
    """
    full = max(segment["bytes"] for segment in segments)
    steps = [
        float(late["rx_time"] - early["rx_time"])
        for early, late in itertools.pairwise(segments)
        if early["bytes"] == full and late["rx_time"] > early["rx_time"]
    ]
    # A full segment is never the last; and a radio that tags its frequency tags its rate too.
    if not steps or segments[-1]["bytes"] == full or first["rx_freq"]:
        return first["rx_rate"]
    items, step = full // first["size"], statistics.median_low(steps)
    if any(abs(each * first["rx_rate"] - items) <= 0.5 for each in steps):
        return first["rx_rate"]
    rate, agreeing = items / step, sum(math.isclose(each, step, rel_tol=1e-8) for each in steps)
    if len(steps) == 1:  # it may as well be a loss
        sure = segments[0]["rx_time"] == 0 and (rate > first["rx_rate"] or items == _USUAL_SEGMENT)
    else:
        sure = 2 * agreeing > len(steps)
    return float(f"{rate:.11g}") if sure and first["rx_rate"] > 0 else first["rx_rate"]


def _segments(file: IO[bytes], inline: bool) -> Iterator[dict[str, Any]]:
    keys = ("strt", "bytes", "cplx", "type", "size", "rx_time", "rx_rate")
    open_ended = False  # a sink that was not closed leaves its last header with a size of zero
    while header := file.read(_FIXED_BYTES):
        start, fields = file.tell() - len(header), {key: _find(header, key) for key in keys}
        if not (re.match(SIGNATURE, header, re.DOTALL) and _sensible(fields)):
            if start and not open_ended and len(header) == _FIXED_BYTES:
                raise UnreadableError(
                    f"{file.name}: the File Meta Sink header at byte {start:,} is damaged"
                )
            return
        extra = file.read(min(fields["strt"] - _FIXED_BYTES, _MOST_EXTRA_BYTES))
        frequency = _find(extra, "rx_freq")
        yield fields | {"rx_freq": float(frequency) if frequency else None}
        file.seek(start + fields["strt"] + inline * fields["bytes"])
        open_ended = inline and not fields["bytes"]


def _sensible(fields: dict[str, Any]) -> bool:
    if None in fields.values():
        return False
    sizes = [fields["strt"] - _FIXED_BYTES, fields["bytes"], fields["size"] - 1]
    return all(isinstance(size, int) and 0 <= size < 1 << 48 for size in sizes)


def _find(header: bytes, key: str) -> Any:
    """The flag, number or time under a key, or None."""
    _, _, value = header.partition(b"\x02" + struct.pack(">H", len(key)) + key.encode())
    try:
        if value[0] in (_TRUE, _FALSE):
            return value[0] == _TRUE
        if value[0] == _TUPLE:
            seconds, fraction = struct.unpack_from(">Qxd", value, 6)
            return seconds + Fraction(fraction)
        number = struct.unpack_from(_NUMBERS[value[0]], value, 1)[0]
    except (LookupError, struct.error, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None
