"""Stream tags, and arrays as their values."""

import functools
import struct
import sys
from typing import Any, NamedTuple

import numpy as np
import pmt

from ...keeping_gil import copied

# Marks a radio's tag that a block has passed on in a whole frame. Blocks further down see other
# offsets, once pilots or prefixes are gone, and would take it for an overflow.
CHECKED = pmt.intern("gr_onebit")

# PMT's wire format for a uniform vector: type, element type, length, padding; then big-endian
# values. Going through it is several times faster than going through a list.
_HEADER = struct.Struct(">BBIBB")
_VECTOR, _U8, _C32 = 10, 0, 10
_WIRE_IS_KNOWN = pmt.serialize_str(pmt.init_c32vector(1, [1 + 2j])) == _HEADER.pack(
    _VECTOR, _C32, 1, 1, 0
) + struct.pack(">ff", 1, 2)

symbol = functools.lru_cache(maxsize=256)(pmt.intern)


class Tag(NamedTuple):
    offset: int
    key: str
    value: Any  # a PMT, as is the source
    source: Any


def within_frame(tag: Tag, start: int) -> Tag:
    """The tag as a whole frame that begins at offset `start` holds it."""
    source = CHECKED if tag.key in ("rx_time", "rx_rate") else tag.source
    return Tag(tag.offset - start, tag.key, tag.value, source)


def check_key(name: str, key: Any) -> str:
    if not isinstance(key, str):
        raise TypeError(f"{name}: got {key!r}, expected the key of a tag, as a string")
    if not key:
        raise ValueError(f"{name}: got an empty string, expected the key of a tag")
    return key


def read_tags(block: Any, count: int, port: int = 0, skip: int = 0) -> list[Tag]:
    """The tags on the block's next `count` input items but the first `skip`, in order."""
    found = block.get_tags_in_window(port, skip, count)
    tags = [Tag(tag.offset, _text(tag.key), tag.value, tag.srcid) for tag in found]
    return sorted(tags, key=lambda tag: tag.offset)


def _text(key: Any) -> str:
    return pmt.symbol_to_string(key) if pmt.is_symbol(key) else str(key)


def to_pmt(value: Any) -> Any:
    """Arrays become flat u8, c32 or f32 vectors; anything else goes as `pmt.to_pmt` has it."""
    if isinstance(value, pmt.pmt_base):
        return value
    if not isinstance(value, np.ndarray):
        if type(value) is int and abs(value) < 1 << 31:
            return pmt.from_long(value)
        return pmt.from_double(value) if type(value) is float else pmt.to_pmt(value)
    if value.dtype == np.uint8:
        return _from_wire(_U8, value)
    if value.dtype.kind == "c" and _WIRE_IS_KNOWN:
        return _from_wire(_C32, _other_byte_order(np.asarray(value, np.complex64)))
    make = pmt.init_c32vector if value.dtype.kind == "c" else pmt.init_f32vector
    return make(value.size, value.ravel().tolist())


def _other_byte_order(values: np.ndarray) -> np.ndarray:
    """From the machine's to the wire's, or back."""
    copy = copied(values)
    return copy.byteswap(inplace=True) if sys.byteorder == "little" else copy


def _from_wire(kind: int, values: np.ndarray) -> Any:
    return pmt.deserialize_str(_HEADER.pack(_VECTOR, kind, values.size, 1, 0) + values.tobytes())


def to_array(key: str, value: Any) -> np.ndarray:
    if _WIRE_IS_KNOWN and pmt.is_c32vector(value):
        return _other_byte_order(np.frombuffer(pmt.serialize_str(value), "c8", offset=_HEADER.size))
    if pmt.is_u8vector(value):
        return np.frombuffer(pmt.serialize_str(value), np.uint8, offset=_HEADER.size)
    if pmt.is_uniform_vector(value):
        return pmt.to_python(value)
    raise TypeError(f"tag {key}: got {str(value)[:40]}, expected a uniform vector")


def to_length(value: Any) -> int:
    """The value of a length tag; 0 if it is no whole number."""
    if pmt.is_integer(value):
        return pmt.to_long(value)
    return pmt.to_uint64(value) if pmt.is_uint64(value) else 0
