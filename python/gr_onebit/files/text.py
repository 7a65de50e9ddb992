"""Reading text and JSON as editors save them."""

import codecs
import json
from pathlib import Path
from typing import IO, Any

MAX_TEXT_BYTES = 1 << 27


def read_text(path: Path) -> str:
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such file")
    with path.open("rb") as file:
        return decode_text(text_bytes(file, path), path)


def text_bytes(file: IO[bytes], source: object) -> bytes:
    """Stops at the limit, since a pipe or a packed file does not tell its size ahead."""
    raw = bytearray()
    while piece := file.read(1 << 20):
        raw += piece
        if len(raw) > MAX_TEXT_BYTES:
            raise ValueError(f"{source}: got a larger file, expected text of at most 128 MiB")
    return bytes(raw)


def decode_text(raw: bytes, source: object) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark; failing those, Windows-1252.

    What we take from a file is ASCII, so a wrong guess of the code page cannot change a result.
    """
    encoding = json.detect_encoding(raw)
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding.startswith("utf-8"):
            return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        raise ValueError(f"{source}: damaged {encoding} text ({error.reason})") from None


def parse_json(text: str, source: object) -> Any:
    try:
        return json.loads(text, parse_float=_number)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        # In Shift JIS and its kin, half of a character can be a backslash.
        garbled = "escape" in error.msg and not text.isascii()
        advice = "; if it is in a legacy code page, save it as UTF-8" if garbled else ""
        raise ValueError(f"{source}: not valid JSON at {where}: {error.msg}{advice}") from None
    except RecursionError:
        raise ValueError(f"{source}: not valid JSON: nested too deeply") from None


def _number(text: str) -> float:
    """JSON does not tell 32.0 from 32."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
