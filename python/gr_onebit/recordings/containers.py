"""Where a recording's files are: in a folder or in an archive. Nothing is ever extracted."""

import contextlib
import errno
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
_DAMAGE_IN_A_LISTING = (NotImplementedError, UnicodeError, OverflowError)
_ENCRYPTED = 1  # in a zip member's flags


class ArchiveError(ValueError):
    """An archive is damaged, or a file in it cannot be unpacked. The text names the archive."""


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
        with self._named_damage(*_DAMAGE_IN_A_LISTING):
            if is_zip:
                with zipfile.ZipFile(path) as zipped:
                    self._zip = {Path(i.filename): i for i in zipped.infolist() if not i.is_dir()}
            else:
                with tarfile.open(path) as tar:
                    self._tar = {Path(info.name): info for info in tar if info.isfile()}
                    # gzip's checksum comes last, and tarfile stops before it.
                    while tar.fileobj and tar.fileobj.read(1 << 20):
                        pass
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
        with self._named_damage(), contextlib.ExitStack() as cleanup:
            if name in self._zip:
                zipped = cleanup.enter_context(zipfile.ZipFile(self.path))
                yield cleanup.enter_context(self._zip_member(zipped, name))
            else:
                member = cleanup.enter_context(tarfile.open(self.path)).extractfile(self._tar[name])
                assert member
                yield member

    def _zip_member(self, zipped: zipfile.ZipFile, name: Path) -> IO[bytes]:
        info = self._zip[name]
        if info.flag_bits & _ENCRYPTED:
            raise ArchiveError(f"{self.label(name)} is encrypted; unpack it first")
        try:
            return zipped.open(info)
        except (RuntimeError, ValueError) as error:
            raise ArchiveError(
                f"{self.label(name)} cannot be unpacked here (compression method "
                f"{info.compress_type}: {error}); unpack it first"
            ) from None

    @contextlib.contextmanager
    def _named_damage(self, *more: type[Exception]) -> Iterator[None]:
        kinds: tuple[type[Exception], ...] = (*_DAMAGE, *more, OSError)
        try:
            yield
        except kinds as error:
            # gzip and bz2 report damage as an OSError, and so does a seek to a damaged offset.
            if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                raise
            cause = (str(error) or "it ends early").splitlines()[0].rstrip(":")
            raise ArchiveError(
                f"{self.path}: the archive is damaged or cut short ({cause})"
            ) from None
