"""Everything that a user's program, flowgraph or command line can rest on, as plain data.

At a release, `python -m tests.released.interface` writes it to interface.json.
"""

import argparse
import importlib
import inspect
import json
from pathlib import Path

import yaml

from tests.support import ROOT

STORED = Path(__file__).with_name("interface.json")
MODULES = ["", ".ofdm", ".blocks", ".experiments", ".recordings"]
# Members that only the scheduler and the package itself call.
INTERNAL = {"step", "transform", "packet", "forecast", "general_work", "to_basic_block", "grid"}


def parameters(function):
    """Each as "name", "name=default", or either with a leading "*" if it is keyword-only."""
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:  # exceptions have none
        return []
    return [
        "*" * (each.kind == each.KEYWORD_ONLY)
        + each.name
        + ("" if each.default is each.empty else f"={each.default!r}")
        for each in listed
    ]


def names():
    found = {}
    for module in (importlib.import_module(f"gr_onebit{name}") for name in MODULES):
        for name in module.__all__:
            value, label = getattr(module, name), f"{module.__name__}.{name}"
            found[label] = parameters(value) if callable(value) else []
            for base in value.__mro__ if isinstance(value, type) else ():
                for member in vars(base) if base.__module__.startswith("gr_onebit") else ():
                    if not member.startswith("_") and member not in INTERNAL:
                        method = getattr(value, member)
                        found[f"{label}.{member}"] = parameters(method) if callable(method) else []
    return found


def companion_blocks():
    blocks = [yaml.safe_load(path.read_text("utf-8")) for path in sorted(ROOT.glob("grc/*.yml"))]
    return {b["id"]: {p["id"]: p.get("default") for p in b["parameters"]} for b in blocks}


def flags():
    from gr_onebit.cli import _parser

    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: sorted(flag for action in parser._actions for flag in action.option_strings)
        for name, parser in commands.choices.items()
    }


if __name__ == "__main__":
    interface = {"names": names(), "blocks": companion_blocks(), "flags": flags()}
    sections = (
        f'"{section}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for section, entries in interface.items()
    )
    STORED.write_text("{" + ",\n".join(sections) + "}\n")
