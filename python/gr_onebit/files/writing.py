"""Writing files that are either whole or absent."""

import contextlib
import io
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

_NAME_KEPT = 48  # characters: in any script, the partial file's name stays within 255 bytes
_partial_files: set[Path] = set()


def check_writable(path: Path, overwrite: bool) -> None:
    """Call this before long work, so that a bad output name does not waste it."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"{path}: there is no folder {path.parent}")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder, expected the name of a file")
    if path.exists() and not path.is_file():
        raise OSError(f"{path} is a device or a pipe, expected the name of a file")
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"{path}: the folder {path.parent} is not writable")
    if not overwrite and os.path.lexists(path):
        raise FileExistsError(f"{path} exists; choose another name, or give --force")


def check_outputs(
    paths: Iterable[Path | None], overwrite: bool, inputs: Iterable[Path] = ()
) -> None:
    """Check that each output is writable, and is neither an input nor another output."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, paths):
        if path.resolve() in taken:
            raise ValueError(f"{path} is also another file of this command; choose another name")
        check_writable(path, overwrite)
        taken.add(path.resolve())


@contextlib.contextmanager
def written_whole(path: Path) -> Iterator[BinaryIO]:
    """A file that becomes `path` only if the block ends without an exception. Errors name `path`.

    Files that belong together are each closed within the block, so that none appears if one fails.
    """
    check_writable(path, overwrite=True)
    partial = path.with_name(f".{path.name[:_NAME_KEPT]}.{secrets.token_hex(4)}.partial")
    _partial_files.add(partial)
    file = None
    try:
        file = io.BufferedWriter(_Partial(partial, path))
        yield file
        file.close()
        with _naming(path):
            partial.replace(path)
    finally:
        with contextlib.suppress(OSError):  # the first error is the one to report
            if file is not None:
                file.close()
        with contextlib.suppress(OSError):
            partial.unlink()
        _partial_files.discard(partial)


def written_in_place(path: Path) -> BinaryIO:
    """A new file that others may read while it grows. Errors name it."""
    return io.BufferedWriter(_Partial(path, path))


class _Partial(io.FileIO):
    """Names its own errors, since one block may write several files, and read others."""

    def __init__(self, partial: Path, path: Path) -> None:
        self._path = path
        with _naming(path):
            super().__init__(partial, "xb")

    def write(self, data: Any) -> int:
        with _naming(self._path):
            return super().write(data)

    def truncate(self, size: int | None = None) -> int:
        with _naming(self._path):
            return super().truncate(size)

    def close(self) -> None:
        with _naming(self._path):
            super().close()


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        named = type(error)(f"{path}: cannot be written: {error.strerror or error}")
        named.errno = error.errno
        raise named from None


def remove_partial_files() -> None:
    """For a process that has to end without unwinding."""
    for partial in _partial_files.copy():
        partial.unlink(missing_ok=True)
