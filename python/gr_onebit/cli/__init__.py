"""The gr-onebit command."""

import argparse
import re
import resource
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from . import companion, decode, figures, interrupts, record, send, simulate, sweep

_COMMANDS: dict[str, Any] = {
    "simulate": simulate,
    "companion": companion,
    "sweep": sweep,
    "figures": figures,
    "send": send,
    "record": record,
    "decode": decode,
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # else -1e-3 is taken for an option

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="gr-onebit", description="Massive MIMO receivers for one-bit ADCs.")
    parser.add_argument("--version", action="version", version=f"gr-onebit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        summary = module.__doc__.splitlines()[0]
        module.add_arguments(
            commands.add_parser(name, help=summary, description=module.__doc__, allow_abbrev=False)
        )
    return parser


def _say(kind: str, message: object) -> None:
    print(f"gr-onebit: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def _out_of_memory(error: MemoryError) -> str:
    """NumPy's error says how much it asked for; Python's own says nothing."""
    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    allowed = f"the {limit / 2**30:.1f} GiB that ulimit -v allows"
    have = "is free" if limit == resource.RLIM_INFINITY else allowed
    return (
        f"out of memory: this needs more than {have}{str(error) and f' ({error})'}; allow more, "
        "or ask for fewer antennas, users or items in a frame"
    )


def main(arguments: Sequence[str] | None = None) -> int:
    """Exits 2 on bad input, with one line that names the cause, and 130 on Ctrl-C.

    A command may return a status of its own, as `decode` returns 1 for files with gaps.
    """
    try:
        with interrupts.prompt(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            options = _parser().parse_args(arguments)
            status = _COMMANDS[options.command].run(options)
    except ModuleNotFoundError as error:  # make install brings no dependencies
        _say("error", f"{error}; install it for {sys.executable}")
        return 2
    except MemoryError as error:
        _say("error", _out_of_memory(error))
        return 2
    except (ValueError, TypeError, OSError, ImportError, OverflowError) as error:
        _say("error", error)
        return 2
    except KeyboardInterrupt:
        print(interrupts.MESSAGE, file=sys.stderr)
        return interrupts.EXIT_CODE
    return status or 0
