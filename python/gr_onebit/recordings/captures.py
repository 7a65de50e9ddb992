"""SigMF's capture segments: their places in the file, counters, times and frequencies."""

import calendar
import datetime
import re
import warnings
from fractions import Fraction
from typing import Any

from .. import checks
from .timeline import Capture, Stamp

_DATETIME = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):([0-5]\d|60)(?:[.,](\d{1,30}))?"
    r" ?(?:Z|([+-])(\d\d):?(\d\d)Z?)?",
    re.IGNORECASE,
)
_FINEST = Fraction(1, 2_000_000)  # seconds; many stamps have passed through a double


def read_captures(
    segments: list[dict[str, Any]], offset: int, most_items: int, label: str
) -> tuple[list[Capture], dict[int, int], int]:
    """The captures in order, the header bytes by item, and the stream position of item 0."""
    starts = [count(segment, "core:sample_start") for segment in segments]
    # Indices should include core:offset, but many writers count from the start of the file.
    later = [start for start in starts if start]
    only_absolute_fits = later and min(later) >= offset and max(later) >= most_items
    base = offset if min(starts, default=0) >= offset or only_absolute_fits else 0
    captures, headers, first = list[Capture](), dict[int, int](), offset
    for start, segment in sorted(zip(starts, segments, strict=True), key=lambda pair: pair[0]):
        item = max(start - base, 0)
        if size := count(segment, "core:header_bytes"):
            headers[item] = headers.get(item, 0) + size
        index, frequency = segment.get("core:global_index"), segment.get("core:frequency")
        if index is not None:
            index = count(segment, "core:global_index")
            if not captures or (index == start and all(c.counter is None for c in captures)):
                first = index - item
        if frequency is not None:
            frequency = _frequency(frequency, label)
        captures.append(
            Capture(item, index, _stamp(segment.get("core:datetime"), label), frequency)
        )
    return captures, headers, first


def count(fields: dict[str, Any], key: str, default: int = 0) -> int:
    return checks.whole_number(key, fields.get(key, default), 0)


def _frequency(value: Any, label: str) -> float | None:
    try:
        return checks.real_number("core:frequency", float(value), -1e15, 1e15)
    except (ValueError, TypeError, OverflowError):
        warnings.warn(f"{label}: ignoring a core:frequency that is no number of Hz", stacklevel=1)
        return None


def _stamp(text: Any, label: str) -> Stamp | None:
    """Parsed here, since `datetime` keeps neither nanoseconds nor the number of digits."""
    if text is None or text == "":
        return None
    try:
        if not (match := _DATETIME.fullmatch(str(text).strip())):
            raise ValueError
        year, month, day, hour, minute, second = map(int, match.groups()[:6])
        whole = calendar.timegm(datetime.datetime(year, month, day, hour, minute).timetuple())
    except ValueError:
        warnings.warn(
            f"{label}: ignoring a core:datetime that is not like 2024-01-31T12:00:00.5Z",
            stacklevel=1,
        )
        return None
    digits, sign, hours, minutes = match.groups("")[6:]
    zone = int(f"{sign}1") * (int(hours) * 3600 + int(minutes) * 60) if sign else 0
    unit = Fraction(1, 10 ** len(digits))
    return Stamp(whole + second - zone + int(digits or 0) * unit, max(unit, _FINEST))
