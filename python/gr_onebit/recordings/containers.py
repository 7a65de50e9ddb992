"""Where a recording's files are: in a folder or in an archive. Nothing is ever extracted."""

import contextlib
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from .. import files

ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)


class Folder:
    def __init__(self) -> None:
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def find(self, name: Path, suffix: str | None = None) -> Path:
        """The file whose suffix differs only in letter case, if there is none of this name."""
        if self.size(name) is not None:
            return name
        if name.parent not in self._listings:
            listing = self._listings[name.parent] = {}
            for other in sorted(self._list(name.parent)):
                listing.setdefault(other.lower(), []).append(other)
        stem = name.name.removesuffix(suffix or name.suffix)
        alike = self._listings[name.parent].get(name.name.lower(), [])
        return next((name.with_name(other) for other in alike if other.startswith(stem)), name)

    def _list(self, folder: Path) -> list[str]:
        try:
            return os.listdir(folder)
        except OSError:
            return []

    def label(self, name: Path) -> str:
        return str(name)

    def size(self, name: Path) -> int | None:
        """None if there is no such file."""
        return name.stat().st_size if name.is_file() else None

    @contextlib.contextmanager
    def open(self, name: Path) -> Iterator[IO[bytes]]:
        with name.open("rb") as file:
            yield file

    def read(self, name: Path) -> bytes:
        with self.open(name) as file:
            return files.text_bytes(file, self.label(name))


class Archive(Folder):
    """A tar file, compressed or not, or a zip file.

    Attributes:
        names: of the files in it.
    """

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self._tar: dict[Path, tarfile.TarInfo] = {}
        self._zip: dict[Path, zipfile.ZipInfo] = {}
        with path.open("rb") as file:
            is_zip = file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
        with self._named_damage():
            if is_zip:
                with zipfile.ZipFile(path) as zipped:
                    self._zip = {Path(i.filename): i for i in zipped.infolist() if not i.is_dir()}
            else:
                with tarfile.open(path) as tar:
                    self._tar = {Path(info.name): info for info in tar if info.isfile()}
        # macOS adds a "._" file beside each one.
        self.names = [name for name in (*self._tar, *self._zip) if not name.name.startswith("._")]

    def _list(self, folder: Path) -> list[str]:
        return [name.name for name in self.names if name.parent == folder]

    def label(self, name: Path) -> str:
        return f"{name} in {self.path}"

    def size(self, name: Path) -> int | None:
        if name in self._zip:
            return self._zip[name].file_size
        return self._tar[name].size if name in self._tar else None

    @contextlib.contextmanager
    def open(self, name: Path) -> Iterator[IO[bytes]]:
        with self._named_damage():
            if name in self._zip:
                with zipfile.ZipFile(self.path) as zipped, zipped.open(self._zip[name]) as file:
                    yield file
            else:
                with tarfile.open(self.path) as tar:
                    member = tar.extractfile(self._tar[name])
                    assert member
                    yield member

    @contextlib.contextmanager
    def _named_damage(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            cause = str(error).splitlines()[0].rstrip(":")
            raise ValueError(
                f"{self.path}: the archive is damaged or cut short ({cause})"
            ) from None
