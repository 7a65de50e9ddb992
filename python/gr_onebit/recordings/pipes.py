"""Raw samples from pipes, which give each byte once. The first ones are kept, to be read again."""

import contextlib
import os
import select
import stat
import time
import weakref
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from .containers import Folder
from .converted import ForwardReader

HEAD_BYTES = 1 << 26  # kept of all pipes together
_FIRST_BYTES = 1 << 14  # enough to tell what kind of file it is
_READ_BYTES, _AHEAD_BYTES = 1 << 18, 1 << 21
_PATIENCE = 0.1  # seconds to wait for the rest of a piece
_STANDARD_INPUT = (Path("-"), Path("/dev/stdin"))


def is_pipe(path: Path) -> bool:
    if path.is_file():
        return False
    return path in _STANDARD_INPUT or path.is_fifo() or path.is_char_device()


def file_behind(path: Path) -> Path:
    """For "-", the file that the shell has put on the standard input, if it is one."""
    with contextlib.suppress(OSError):
        if path == Path("-") and not path.is_file() and stat.S_ISREG(os.fstat(0).st_mode):
            return Path("/dev/stdin")
    return path


class _Pipe:
    """`head` holds its first bytes, and `tail` those later ones that no one has taken yet."""

    def __init__(self, path: Path, head_bytes: int) -> None:
        # Without O_NONBLOCK, a writer that opens its FIFOs in another order would wait for ever.
        own = path not in _STANDARD_INPUT
        self._descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK) if own else os.dup(0)
        weakref.finalize(self, os.close, self._descriptor)
        if not own and os.isatty(self._descriptor):
            raise ValueError(f"{path}: the standard input is a terminal, expected a pipe")
        self.head, self.tail, self.head_bytes = bytearray(), bytearray(), head_bytes
        self.received, self.ended = 0, False

    def fileno(self) -> int:
        return self._descriptor

    def receive(self) -> None:
        with contextlib.suppress(BlockingIOError):
            content = os.read(self._descriptor, _READ_BYTES)
            room = self.head_bytes - len(self.head)
            self.head += content[:room]
            self.tail += content[room:]
            self.received += len(content)
            self.ended = not content

    def take(self, start: int, stop: int) -> bytes:
        content = bytes(self.head[start:stop])
        if stop > len(self.head):
            first = self.received - len(self.tail)
            if max(start, len(self.head)) >= first:
                content += self.tail[max(start - first, 0) : stop - first]
                del self.tail[: stop - first]
        return content


class Pipes(Folder):
    """One for all antennas, or one for each. As files, they are as long as their heads.

    Attributes:
        head_only: whether reading ends with the heads, so that it can be repeated.
        stopped: whether `stop` was called.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        super().__init__()
        if len(set(paths)) < len(paths):
            raise ValueError("a pipe is named twice, but can be read only once")
        self._pipes = {path: _Pipe(path, HEAD_BYTES // len(paths)) for path in paths}
        self.head_only = self.stopped = False
        self._next_piece: dict[_Pipe, int] = {}
        for pipe in self._pipes.values():
            self._wait({pipe: _FIRST_BYTES})
            # Zeros do not show whether the samples are those of comparators.
            while not any(pipe.head[-_FIRST_BYTES:]) and pipe.received < _AHEAD_BYTES:
                if not self._wait({pipe: pipe.received + _FIRST_BYTES}):
                    break

    def label(self, name: Path) -> str:
        return "the standard input" if name == Path("-") else str(name)

    def size(self, name: Path) -> int | None:
        return len(self._pipes[name].head)

    @contextlib.contextmanager
    def open(self, name: Path) -> Iterator[IO[bytes]]:
        file: Any = ForwardReader(self._pipes[name].take)
        yield file

    def counts(self, item_bytes: Mapping[Path, int], step: int, even: bool) -> Iterator[int]:
        """How many more items can be read from every pipe, each time that some have come.

        It is `step`, or fewer if they are slow to come, unless the pieces must be `even`.
        """
        sizes = {self._pipes[name]: size for name, size in item_bytes.items()}
        again = any(pipe.received > len(pipe.head) + len(pipe.tail) for pipe in sizes)
        heads = min(pipe.head_bytes // size for pipe, size in sizes.items())
        done = 0
        while True:
            stop = min(done + step, heads) if again or self.head_only else done + step
            self._wait({pipe: min(done + 1, stop) * size for pipe, size in sizes.items()})
            self._wait({p: stop * size for p, size in sizes.items()}, None if even else _PATIENCE)
            stop = min(stop, *(pipe.received // size for pipe, size in sizes.items()))
            if stop <= done:
                return
            self._next_piece = {pipe: (stop + step) * size for pipe, size in sizes.items()}
            yield stop - done
            done = stop

    def pauses(self) -> bool:
        """Whether the next piece is not here, and nothing comes for a moment."""
        before = [pipe.received for pipe in self._next_piece]
        if self._wait(self._next_piece, _PATIENCE) or any(p.ended for p in self._next_piece):
            return False
        return before == [pipe.received for pipe in self._next_piece]

    def stop(self) -> None:
        """Ends the stream, as if the writers had closed it."""
        self.stopped = True

    def received(self, name: Path) -> int:
        return self._pipes[name].received

    def _wait(self, wanted: Mapping[_Pipe, int], seconds: float | None = None) -> bool:
        """Until each pipe has given so many bytes, or has ended. True if they all have given them.

        The others are read ahead meanwhile, since one writer may serve them in turn.
        """
        deadline = None if seconds is None else time.monotonic() + seconds
        while any(pipe.received < size and not pipe.ended for pipe, size in wanted.items()):
            if self.stopped or (deadline and time.monotonic() > deadline):
                break
            limit, poll = max(wanted.values()) + _AHEAD_BYTES, select.poll()
            open_ = {p.fileno(): p for p in self._pipes.values() if not p.ended}
            for descriptor, pipe in open_.items():
                if pipe.received < limit:
                    poll.register(descriptor, select.POLLIN)
            for descriptor, _ in poll.poll(1000 * _PATIENCE):
                open_[descriptor].receive()
        return all(pipe.received >= size for pipe, size in wanted.items())
