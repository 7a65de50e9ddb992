"""Where a recording's files are: in a folder or in an archive. Nothing is ever extracted."""

import contextlib
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)


class Folder:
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
            return file.read()


class Archive(Folder):
    """A tar file, compressed or not, or a zip file.

    Attributes:
        names: of the files in it.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._tar: dict[Path, tarfile.TarInfo] = {}
        self._zip: dict[Path, zipfile.ZipInfo] = {}
        with self._named_damage():
            if path.suffix.lower() == ".zip":
                with zipfile.ZipFile(path) as zipped:
                    self._zip = {Path(i.filename): i for i in zipped.infolist() if not i.is_dir()}
            else:
                with tarfile.open(path) as tar:
                    self._tar = {Path(info.name): info for info in tar if info.isfile()}
        # macOS adds a "._" file beside each one.
        self.names = [name for name in (*self._tar, *self._zip) if not name.name.startswith("._")]

    def label(self, name: Path) -> str:
        return f"{name} in {self._path}"

    def size(self, name: Path) -> int | None:
        if name in self._zip:
            return self._zip[name].file_size
        return self._tar[name].size if name in self._tar else None

    @contextlib.contextmanager
    def open(self, name: Path) -> Iterator[IO[bytes]]:
        with self._named_damage():
            if name in self._zip:
                with zipfile.ZipFile(self._path) as zipped, zipped.open(self._zip[name]) as file:
                    yield file
            else:
                with tarfile.open(self._path) as tar:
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
                f"{self._path}: the archive is damaged or cut short ({cause})"
            ) from None
