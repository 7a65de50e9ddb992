"""Each user's packets to a file. One with gaps never gets the name of a whole one."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from .. import checks, files
from ..packets.losses import Arrival, Step, UserStream
from ..packets.packet import Packet
from ..packets.reports import Reporter
from ..wording import counted

_GAPS_LISTED = 5


class PayloadFile:
    """One user's payloads, in order. Zeros stand for lost packets, so later bytes keep their place.

    Attributes:
        path: None until the user is heard. It ends in .incomplete.bin until the file proves whole.
        packets, lost, size: counts; the last is in bytes.
    """

    def __init__(
        self, folder: Path, user: int, stream: UserStream, cleanup: contextlib.ExitStack, live: bool
    ) -> None:
        self.path: Path | None = None
        self.packets = self.size = 0
        self._user, self._stream, self._cleanup = user, stream, cleanup
        self._whole_name, self._incomplete_name = _names(folder, user)
        self._live = live
        self._file: BinaryIO | None = None
        self._longest_payload = self._missing = self._restarts = 0
        self._mixed = False
        self._gaps: list[str] = []

    @property
    def lost(self) -> int:
        """At least: of a message that never ends, only one more packet is certain."""
        return self._missing + max(self._stream.failed, self._stream.in_message)

    def add(self, packet: Packet, step: Step) -> None:
        file = self.opened()
        self._longest_payload = max(self._longest_payload, len(packet.payload))
        self._restarts += step.arrival is Arrival.RESTART
        self._mixed |= step.arrival is Arrival.OTHER_RUN and not packet.first
        if missing := step.missing:
            self._missing += missing
            if len(self._gaps) <= _GAPS_LISTED:
                self._gaps.append(f"{missing:,} at byte {self.size:,}")
            self.size += missing * self._longest_payload
            file.truncate(self.size)  # extends it with zeros
            file.seek(self.size)
        self.size += file.write(packet.payload)
        self.packets += 1
        if self._live:
            file.flush()

    def finish(self) -> None:
        """Once the file is closed: name it for what it is, and warn of what is wrong with it."""
        if self.path is None:
            return
        if self.lost:
            warnings.warn(f"{self.path} is incomplete: {self._faults()}", stacklevel=1)
        else:
            self.path = self.path.replace(self._whole_name)
        if self._restarts:
            warnings.warn(
                f"user {self._user} started again {counted(self._restarts, 'time')}, "
                f"as when a radio plays a file in a loop; {self.path} holds each pass in turn",
                stacklevel=1,
            )

    def opened(self) -> BinaryIO:
        if self._file is None:
            self.path = self._incomplete_name
            written = files.written_in_place if self._live else files.written_whole
            self._file = self._cleanup.enter_context(written(self.path))
        return self._file

    def _faults(self) -> str:
        if not self.packets:
            return f"it is empty, since the user's {counted(self.lost, 'packet')} could not be read"
        faults = ["it mixes the packets of two terminals with this number"] * self._mixed
        if self._gaps:
            listed = ", ".join(self._gaps[:_GAPS_LISTED] + ["..."] * len(self._gaps[_GAPS_LISTED:]))
            faults.append(f"zeros stand for {counted(self._missing, 'lost packet')} ({listed})")
        if self.lost > self._missing:
            faults.append(
                f"its end is missing, at least {counted(self.lost - self._missing, 'packet')}"
            )
        return "; ".join(faults)


def payload_names(folder: Path) -> list[Path]:
    """Every file that a run may write in `folder`, whatever its number of users."""
    return [name for user in range(checks.MAX_USERS) for name in _names(folder, user)]


@contextlib.contextmanager
def output_folder(folder: Path) -> Iterator[None]:
    """Makes it if need be. A run that fails does not leave a new, empty one behind."""
    if folder.is_dir():
        yield
        return
    if folder.exists():
        raise NotADirectoryError(f"--payloads: {folder} is a file, expected a folder")
    files.check_writable(folder, overwrite=False)
    folder.mkdir()
    try:
        yield
    except BaseException:
        with contextlib.suppress(OSError):
            folder.rmdir()
        raise


@contextlib.contextmanager
def payload_files(
    folder: Path, reporter: Reporter, live: bool = False
) -> Iterator[list[PayloadFile]]:
    """One for each user, filled by `reporter`. They appear only if the block ends normally.

    An earlier run's files are removed first, so that none can pass for the result of this one.
    If the stream is `live`, each file grows in plain sight, under the name of an incomplete one.
    """
    for name in payload_names(folder):
        name.unlink(missing_ok=True)
    with contextlib.ExitStack() as cleanup:
        streams = enumerate(reporter.streams)
        payloads = [PayloadFile(folder, user, stream, cleanup, live) for user, stream in streams]
        reporter.on_packet = lambda packet, step: payloads[packet.user].add(packet, step)
        yield payloads
        for payload in payloads:
            if payload.path or payload.lost:  # even if none of its packets could be read
                payload.opened().close()
    for payload in payloads:
        payload.finish()


def _names(folder: Path, user: int) -> tuple[Path, Path]:
    return folder / f"user{user}.bin", folder / f"user{user}.incomplete.bin"
