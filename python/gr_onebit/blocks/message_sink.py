import os
from collections import Counter
from pathlib import Path
from typing import Any

from ..files import check_writable, written_whole
from .stream.base import Block
from .stream.pdus import PDUS, user_and_bytes


class message_sink(Block):
    """Writes each PDU from a base station to a file of its own, and prints the file's name.

    User 2's messages become `user2-000000.bin`, `user2-000001.bin` and so on in `folder`, which is
    made if need be. Names that are taken are skipped. A file is whole or absent.

    Attributes:
        messages_written, messages_refused: counts.
    """

    def __init__(self, folder: str | os.PathLike[str] = "received") -> None:
        if not isinstance(folder, str | os.PathLike):
            raise TypeError(f"folder: got {folder!r}, expected the name of a folder")
        self._folder = Path(folder).absolute()
        if self._folder.exists() and not self._folder.is_dir():
            raise ValueError(f"folder: got the file {folder}, expected a folder")
        check_writable(self._folder / ".probe" if self._folder.is_dir() else self._folder, True)
        super().__init__("onebit_message_sink", [], [])
        self.messages_written = self.messages_refused = 0
        self._numbers: Counter[int] = Counter()
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self._take)

    def _take(self, message: Any) -> None:
        try:
            self._write(*user_and_bytes(message))
        except Exception as error:  # one that escaped would end this thread for good
            self.messages_refused += 1
            self._warn_rarely("did not write a message", error, self.messages_refused)

    def _write(self, user: int, data: bytes) -> None:
        self._folder.mkdir(exist_ok=True)
        while os.path.lexists(path := self._folder / f"user{user}-{self._numbers[user]:06}.bin"):
            self._numbers[user] += 1
        with written_whole(path) as file:
            file.write(data)
        self._numbers[user] += 1
        self.messages_written += 1
        print(f"user {user}: {len(data):,} bytes in {path}", flush=True)
