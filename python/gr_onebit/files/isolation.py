"""Running a parser in a process of its own, since damaged files crash SciPy's and HDF5's.

The first file starts a server: a Python with one thread, which imports the parsers and forks a
child for each file. It ends with our process. Forking ourselves is unsafe beside a flowgraph's
threads, and `multiprocessing` would run the user's script again.
"""

import atexit
import contextlib
import functools
import importlib
import math
import os
import pickle
import resource
import signal
import socket
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from .variables import MAX_BYTES, MAX_VALUES, Contents, Variable

Parser = Callable[[IO[bytes]], Contents]

# What one step of a parser may take: CPU time, and memory beyond MAX_BYTES.
_SECONDS, _SECONDS_EACH, _BYTES_EACH = 5.0, 1e-6, 32
# A bare stand-in for the package spares the server its imports, and pins it to this copy.
_SERVER = """
import sys
package, sys.path[:] = sys.argv[1], sys.argv[2:]
sys.modules["gr_onebit"] = type(sys)("gr_onebit")
sys.modules["gr_onebit"].__path__ = [package]
from gr_onebit.files.isolation import serve
serve()
"""
_in_child = False


@contextlib.contextmanager
def parsed(parser: Parser, file: IO[bytes]) -> Iterator[Contents]:
    """What `parser(file)` gives. Each array stays with the child until it is read."""
    ours, theirs = socket.socketpair()
    ours.settimeout(None)  # whatever the program's default
    theirs.settimeout(None)
    turn = threading.Lock()

    def ask(request: Any) -> Any:
        try:
            with turn:
                ours.sendall(pickle.dumps(request))
                answer = pickle.load(answers)
        except (EOFError, ConnectionError, pickle.UnpicklingError):
            raise ValueError("the parser crashed or got stuck; is the file damaged?") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def call(name: str, field: str, *arguments: Any, **keywords: Any) -> Any:
        return ask((name, field, arguments, keywords))

    with ours, ours.makefile("rb") as answers:
        with theirs:
            _start_child(theirs.fileno(), file.fileno(), ours)
        yield _with_functions(ask(parser), lambda *which: functools.partial(call, *which))


def allow(size: int = 0) -> None:
    """In the child: a step begins, on `size` bytes or values. It ends the child if it overruns."""
    if not _in_child:
        return
    signal.setitimer(signal.ITIMER_PROF, _SECONDS + _SECONDS_EACH * size)
    with contextlib.suppress(OSError, ValueError):  # no /proc, or the user's limit is lower
        with open("/proc/self/statm", "rb", buffering=0) as pages:
            used = int(pages.read(64).split()[0]) * resource.getpagesize()
        _, most = resource.getrlimit(resource.RLIMIT_AS)
        resource.setrlimit(resource.RLIMIT_AS, (used + MAX_BYTES + _BYTES_EACH * size, most))


def serve() -> None:
    for module in ("scipy.io", "h5py", f"{__package__}.hdf5", f"{__package__}.array_formats"):
        with contextlib.suppress(ImportError):  # the child reports it, if the file needs it
            importlib.import_module(module)
    if os.fork():
        os._exit(0)  # tells the caller that we are ready, and leaves it nothing to wait for
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    requests = socket.socket(fileno=0)
    while descriptors := socket.recv_fds(requests, 1, 2)[1]:
        if not os.fork():
            _be_child(descriptors[0], descriptors[1], unused=requests)
        for descriptor in descriptors:
            os.close(descriptor)


@functools.cache
def _server() -> socket.socket | None:
    """None if there is no Python to start, as in a frozen program."""
    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.startswith("python"):
        return None
    ours, theirs = socket.socketpair()
    ours.settimeout(None)
    theirs.settimeout(None)
    atexit.register(ours.close)
    folders = [os.path.abspath(folder) for folder in sys.path if folder]
    with theirs, contextlib.suppress(OSError, subprocess.CalledProcessError):
        subprocess.run(
            [sys.executable, "-c", _SERVER, Path(__file__).absolute().parents[1], *folders],
            stdin=theirs.fileno(),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd="/",
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the caller
            check=True,
        )
        return ours
    return None


def _start_child(connection: int, file: int, ours: socket.socket) -> None:
    if server := _server():
        try:
            socket.send_fds(server, [b"."], [connection, file])
            return
        except ConnectionError:  # it was killed; the next file starts another
            _server.cache_clear()
    if child := os.fork():
        threading.Thread(target=os.waitpid, args=(child, 0), daemon=True).start()
    else:
        _be_child(connection, file, unused=ours)


def _be_child(connection: int, file: int, unused: socket.socket) -> None:
    global _in_child
    try:
        _in_child = True
        os.close(unused.detach())
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGPROF])
        warnings.simplefilter("ignore")
        np.seterr(all="ignore")
        requests, answers = open(connection, "rb"), open(os.dup(connection), "wb")  # noqa: SIM115
        contents = None
        while True:  # until the caller hangs up
            request = pickle.load(requests)
            answer: Any
            try:
                if contents is None:
                    allow()
                    contents = request(open(file, "rb"))  # noqa: SIM115
                    allow(100 * len(contents))
                    answer = _with_functions(contents, lambda *_: ...)
                else:
                    name, field, arguments, keywords = request
                    allow(min(math.prod(contents[name].shape), MAX_VALUES))
                    answer = getattr(contents[name], field)(*arguments, **keywords)
            except ImportError as error:
                answer = error
            except MemoryError:
                answer = ValueError("the parser ran out of memory; is the file damaged?")
            except Exception as error:
                answer = ValueError(str(error))
            pickle.dump(answer, answers, protocol=5)  # which sends arrays without a copy
            answers.flush()
    finally:
        os._exit(0)


def _with_functions(contents: Contents, make: Callable[[str, str], Any]) -> Contents:
    """Replaces each function by `make(name, field)`. Between processes, `...` stands for one."""

    def replaced(name: str, array: Variable) -> Variable:
        fields = (f for f, value in array._asdict().items() if callable(value) or value is ...)
        return array._replace(**{field: make(name, field) for field in fields})

    return {n: replaced(n, e) if isinstance(e, Variable) else e for n, e in contents.items()}
