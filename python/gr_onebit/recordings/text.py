"""Captures as text, such as bladeRF-cli's CSV: a row for each item, I and Q of each antenna."""

import csv
import itertools
import json
import os
import re
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from .. import checks
from ..wording import counted
from .converted import converted, opened_once
from .source import Source

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x19\x1b-\x1f]")
_ONE_LONG_ROW = re.compile(r"(?=.*\d[,; \t]+[-+(]*\d)[-+\d.,; \teEij()\[\]]+")
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")  # and not a spreadsheet's #N/A or #DIV/0!
_MOST_TITLE_ROWS, _MOST_ROW_CHARACTERS = 200, 1 << 17
_BATCH_ROWS, _ROWS_OF_A_COUNT = 1024, 32


def is_text(start: bytes) -> bool:
    """Samples that reach the code of a line's end also reach the control codes beside it."""
    text = start.decode(json.detect_encoding(start), "replace")
    if _CONTROL.search(text) or sum(map(str.isascii, text)) < 0.7 * len(text):
        return False
    return bool(re.search(r"[!-~][ \t]*[\r\n]", text) or _ONE_LONG_ROW.fullmatch(text))


def read_text(path: Path, antennas: int | None) -> Source:
    """Rows of one sample are read like a raw file."""
    spool = opened_once(_Spool, path)
    for note in spool.notes:
        warnings.warn(f"{path}: {note}", stacklevel=1)
    channels = checks.antennas(spool.columns if spool.columns > 1 else antennas or 1)
    size = 8 * channels

    def rows(start: int, stop: int) -> np.ndarray:
        content = os.pread(spool.file.fileno(), (stop - start) * size, start * size)
        return np.frombuffer(content, np.uint8)

    return Source(converted(path, rows, spool.file.tell() // size, channels, "cf32_le"))


class _Spool:
    """The samples in a temporary `file` of complex64. `notes` say what was left out."""

    def __init__(self, path: Path) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self.file.close)
        self.columns, self.notes = 0, list[str]()
        with path.open("rb") as file:
            encoding = json.detect_encoding(file.read(4))
        with path.open(encoding=encoding, errors="replace") as text, np.errstate(over="ignore"):
            self._fill(_numbers(text, self.notes))
        if not self.columns:
            raise ValueError("it begins with no rows of numbers")
        self.file.flush()

    def _fill(self, rows: Iterator[list[complex]]) -> None:
        skipped = None
        while batch := list(itertools.islice(rows, _BATCH_ROWS)):
            values = np.array(batch)
            if skipped is None and (skipped := _counting_columns(values)):
                self.notes.append(
                    f"leaving out {counted(skipped, 'column')} of row numbers or times"
                )
            values = values[:, skipped:]
            _check_no_thousands(values.real)
            if not values.size or (values.dtype.kind != "c" and values.shape[1] % 2):
                got = counted(values.shape[1], "column")
                raise ValueError(f"got {got}, expected I and Q for each antenna")
            samples = values.astype("<c8" if values.dtype.kind == "c" else "<f4", "C").view("<c8")
            self.file.write(samples.tobytes())
            self.columns = samples.shape[1]


def _counting_columns(values: np.ndarray) -> int:
    """How many of the first columns only ever rise."""
    rising = (np.diff(values.real, axis=0) > 0).all(axis=0) & ~values.imag.any(axis=0)
    return int(rising.cumprod().sum()) if len(values) >= _ROWS_OF_A_COUNT else 0


def _check_no_thousands(values: np.ndarray) -> None:
    """If 1,024 is read as 1.024, many whole numbers are larger than all that are not whole."""
    sizes = np.abs(values[np.isfinite(values)])
    broken = sizes[sizes % 1 != 0]
    if len(broken) and broken.min() > 1 and np.mean(sizes > broken.max()) > 0.25:
        raise ValueError(f"got {broken[0]:g} among whole numbers; is that a thousands separator?")


def _numbers(text: IO[str], notes: list[str]) -> Iterator[list[complex]]:
    """Each row. Titles before the first one, empty rows and comments are skipped."""
    width, separator, parse, fault = 0, ",", _real, ""
    for number, line in enumerate(iter(lambda: text.readline(_MOST_ROW_CHARACTERS), ""), 1):
        if len(line) == _MOST_ROW_CHARACTERS:
            raise ValueError(f"line {number:,} is too long, expected a row for each item")
        if not (row := line.strip(" \t\n\x1a,;")) or _COMMENT.match(row):
            continue
        if fault:
            raise ValueError(fault)
        if not width:
            if number > _MOST_TITLE_ROWS:
                return
            separator = _separator(row)
            parse = _complex if re.search(r"[\d.][ij]", row) else _real
        fields = _fields(line, separator)
        if not width and _is_title(line, fields, parse):
            continue
        width, values = width or len(fields), _parsed(fields, parse)
        if len(values) == len(fields) == width:
            yield values
        else:
            fault = (
                f"line {number:,} is {row[:40]!r}, expected {counted(width, 'number')} in each row"
            )
    if fault:
        notes.append(f"leaving out the last row: {fault}")


def _separator(row: str) -> str:
    if ";" in row:
        return ";"
    cells = row.split(",")
    one_is_spoiled = re.search("[a-z] ", row) and len(_parsed(cells, _real)) == len(cells) - 1 > 2
    return " " if re.search(r"[^,\s]\s+[^,\s]", row) and not one_is_spoiled else ","


def _is_title(line: str, fields: list[str], parse: Callable[[str], complex]) -> bool:
    values, initials = _parsed(fields, parse), "".join(f.strip()[:1] for f in fields).upper()
    if set(initials) == {"I", "Q"} and initials != "IQ" * (len(initials) // 2):
        raise ValueError(f"its columns are {line.strip()[:40]!r}, expected I and Q in turn")
    numbered_by_pandas = line[0] in ",;" and values == list(range(len(fields)))
    return numbered_by_pandas or 2 * len(values) <= len(fields)


def _parsed(fields: list[str], parse: Callable[[str], complex]) -> list[complex]:
    """Those that are numbers."""
    values = []
    for field in fields:
        try:  # noqa: SIM105 - suppress is slow
            values.append(parse(field))
        except ValueError:
            pass
    return values


def _fields(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.replace('"', "").split()
    line = line.strip().strip(separator)
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _real(field: str) -> complex:
    return float(field.replace(",", ".").replace("\N{MINUS SIGN}", "-"))


def _complex(field: str) -> complex:
    """As NumPy or MATLAB writes it."""
    return complex(re.sub(r"i(?=\)?$)", "j", field.strip()).replace("+-", "-"))
