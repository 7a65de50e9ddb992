"""Reading text as editors save it, and writing files that are whole or absent."""

import codecs
import contextlib
import json
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

_partial_files: set[Path] = set()


def read_text(path: Path) -> str:
    return decode_text(path.read_bytes(), path)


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


def check_writable(path: Path, overwrite: bool) -> None:
    """Before the work, not after it."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"{path}: there is no folder {path.parent}")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder, expected the name of a file")
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"{path}: the folder {path.parent} is not writable")
    if not overwrite and os.path.lexists(path):
        raise FileExistsError(f"{path} exists; choose another name, or give --force")


def check_outputs(
    paths: Iterable[Path | None], overwrite: bool, inputs: Iterable[Path] = ()
) -> None:
    """Each that is given is writable, and is neither an input nor another of them."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, paths):
        if path.resolve() in taken:
            raise ValueError(f"{path} is also another file of this command; choose another name")
        check_writable(path, overwrite)
        taken.add(path.resolve())


@contextlib.contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """A name to write to, which becomes `path` only if the block ends without an exception."""
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    _partial_files.add(partial)
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
        _partial_files.discard(partial)


def remove_partial_files() -> None:
    """For a process that has to end without unwinding."""
    for partial in _partial_files.copy():
        partial.unlink(missing_ok=True)
