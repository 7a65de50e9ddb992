"""Writing files that are either whole or absent."""

import contextlib
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path

_partial_files: set[Path] = set()


def check_writable(path: Path, overwrite: bool) -> None:
    """Call this before long work, so that a bad output name does not waste it."""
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
    """Check that each output is writable, and is neither an input nor another output."""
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
