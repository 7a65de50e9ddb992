"""Ctrl-C and SIGTERM end a command soon, whatever it is in the middle of."""

import contextlib
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator

from .. import files

EXIT_CODE, MESSAGE = 130, "gr-onebit: interrupted"
_GRACE_SECONDS = 1.0
_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_spare_the_next = threading.Event()


@contextlib.contextmanager
def prompt() -> Iterator[None]:
    """Both raise KeyboardInterrupt. If a long kernel call holds that up, the process just ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    listener, bell = socket.socketpair()
    bell.setblocking(False)
    ended = threading.Event()
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    descriptor = signal.set_wakeup_fd(bell.fileno())
    threading.Thread(target=_watch, args=(listener, ended), daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        signal.set_wakeup_fd(descriptor)
        signal.signal(signal.SIGTERM, handler or signal.SIG_DFL)
        bell.close()


@contextlib.contextmanager
def first_calls(stop: Callable[[], None]) -> Iterator[None]:
    """The first signal only calls `stop`, so that a stream without an end can give its results."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def restore() -> None:
        for number, handler in handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def on_signal(*_: object) -> None:
        restore()
        stop()

    handlers = {number: signal.getsignal(number) for number in _SIGNALS}
    _spare_the_next.set()
    try:
        for number in _SIGNALS:
            signal.signal(number, on_signal)
        yield
    finally:
        restore()
        _spare_the_next.clear()


def _watch(listener: socket.socket, ended: threading.Event) -> None:
    with listener:
        while number := listener.recv(1):
            if number[0] in _SIGNALS and _spare_the_next.is_set():
                _spare_the_next.clear()
            elif number[0] in _SIGNALS and not ended.wait(_GRACE_SECONDS):
                files.remove_partial_files()
                os.write(2, f"\n{MESSAGE}\n".encode())
                os._exit(EXIT_CODE)
