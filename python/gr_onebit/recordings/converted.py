"""Samples that are stored in another way, shown as a raw file of interleaved ones."""

import contextlib
import io
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np

from .containers import Folder
from .dataset import Dataset, part_bytes

# Gives items `start` to `stop` - 1, shaped (count, channels, ...), in the dataset's datatype.
Rows = Callable[[int, int], np.ndarray]
_Opened = TypeVar("_Opened")
_in_use: weakref.WeakValueDictionary[Any, Any] = weakref.WeakValueDictionary()


def opened_once(open_file: Callable[[Path], _Opened], path: Path) -> _Opened:
    """Shared while it is in use, since a diagnosis reads one file in many ways."""
    status = path.stat()
    key = open_file, path.resolve(), status.st_ino, status.st_mtime_ns, status.st_size
    _in_use[key] = opened = _in_use.get(key) or open_file(path)
    return opened


def converted(name: Path, rows: Rows, items: int, channels: int, datatype: str) -> Dataset:
    item_bytes = channels * 2 * part_bytes(datatype)
    return Dataset(_Converted(rows, items, item_bytes), name, datatype, channels)


class _Converted(Folder):
    def __init__(self, rows: Rows, items: int, item_bytes: int) -> None:
        super().__init__()
        self._rows, self._items, self._item_bytes = rows, items, item_bytes

    def size(self, name: Path) -> int:
        return self._items * self._item_bytes

    @contextlib.contextmanager
    def open(self, name: Path) -> Iterator[IO[bytes]]:
        file: Any = ForwardReader(self._between)
        yield file

    def _between(self, start: int, stop: int) -> bytes:
        first, skipped = divmod(start, self._item_bytes)
        last = min(-(-stop // self._item_bytes), self._items)
        return self._rows(first, last).tobytes()[skipped:][: stop - start] if first < last else b""


class ForwardReader:
    """As much of a file as a `Dataset` needs, from a function that gives a range of its bytes."""

    def __init__(self, between: Callable[[int, int], bytes]) -> None:
        self._between, self._position = between, 0

    def read(self, size: int) -> bytes:
        content = self._between(self._position, self._position + size)
        self._position += len(content)
        return content

    def seek(self, offset: int, whence: int) -> None:
        assert whence == io.SEEK_CUR
        self._position += offset
