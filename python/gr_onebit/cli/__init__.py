"""The gr-onebit command."""

import argparse
import re
import resource
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..experiments.own_code import own_traceback
from . import companion, decode, figures, inspect, interrupts, record, send, simulate, sweep

_BY_PURPOSE: dict[str, dict[str, Any]] = {
    "To try it without a radio": {"companion": companion, "simulate": simulate, "record": record},
    "To send and receive": {"send": send, "decode": decode, "inspect": inspect},
    "To compare methods, yours too": {"sweep": sweep, "figures": figures},
}
_COMMANDS = {name: module for group in _BY_PURPOSE.values() for name, module in group.items()}
# For a short usage line: argparse's own lists every option, and fills the screen.
_OPERANDS = {
    "companion": " [FILE]",
    "record": " RECORDING",
    "send": " FILE --user INDEX --out NAME",
    "decode": " RECORDING [RECORDING ...]",
    "inspect": " RECORDING [RECORDING ...]",
    "figures": " [NAME ...]",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # else -1e-3 is taken for an option

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    lines = ["Receivers for many users at a base station with many antennas and one-bit ADCs."]
    for purpose, group in _BY_PURPOSE.items():
        lines += ["", f"{purpose}:"]
        lines += [f"  {name:<11}{module.__doc__.splitlines()[0]}" for name, module in group.items()]
    parser = _Parser(
        prog="gr-onebit",
        description="\n".join(lines),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"gr-onebit {__version__}")
    commands = parser.add_subparsers(
        dest="command",
        required=True,
        metavar="COMMAND",
        help="one of the above; gr-onebit COMMAND --help explains its options",
    )
    for name, module in _COMMANDS.items():
        usage = f"%(prog)s{_OPERANDS.get(name, '')} [options]"
        module.add_arguments(
            commands.add_parser(name, usage=usage, description=module.__doc__, allow_abbrev=False)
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
        "or ask for fewer antennas, users or samples in a frame"
    )


def _explain(error: Exception) -> bool:
    """False for an error that neither the input nor the user's own code accounts for."""
    if calls := own_traceback(error):
        print(calls, end="", file=sys.stderr)
        message = f"{type(error).__name__}: {error}"
    elif isinstance(error, ModuleNotFoundError):  # make install brings no dependencies
        message = f"{error}; install it for {sys.executable}"
    elif isinstance(error, MemoryError):
        message = _out_of_memory(error)
    elif isinstance(error, ValueError | TypeError | OSError | ImportError | OverflowError):
        message = str(error)
    else:
        return False
    _say("error", message + "".join(f" ({note})" for note in getattr(error, "__notes__", ())))
    return True


def main(arguments: Sequence[str] | None = None) -> int:
    """Exits 2 on bad input, with one line that names the cause, and 130 on Ctrl-C.

    An error in the user's own function also gets its traceback.
    A command may return a status of its own, as `decode` returns 1 for files with gaps.
    """
    try:
        with interrupts.prompt(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            options = _parser().parse_args(arguments)
            status = _COMMANDS[options.command].run(options)
    except Exception as error:
        if not _explain(error):
            raise
        return 2
    except KeyboardInterrupt:
        print(interrupts.MESSAGE, file=sys.stderr)
        return interrupts.EXIT_CODE
    return status or 0
