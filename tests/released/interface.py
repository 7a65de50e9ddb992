"""Everything that a user's program, flowgraph or command line can rest on, as plain data."""

import argparse
import functools
import importlib
import inspect
from pathlib import Path

import numpy as np
import pmt
import yaml
from gnuradio import blocks as stock
from gnuradio import gr

import gr_onebit as ob
from gr_onebit import blocks, experiments, recordings
from tests.blocks import messages, streams
from tests.support import ROOT

HERE = Path(__file__).parent
MODULES = ["", ".ofdm", ".packets", ".blocks", ".experiments", ".recordings"]
MODULES += [".blocks.displays"]
# Members that only the scheduler and the package itself use.
INTERNAL = {"step", "transform", "packet", "levels", "forecast", "general_work", "to_basic_block"}
INTERNAL |= {"gateway", "msg_handlers", "Link.grid", "Waveform.layout", "Recording.datasets"}
INTERNAL |= {"Receiver.outcomes", "BaseStation.watch"}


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


def one_of_each_block():
    kinds = [getattr(blocks, name) for name in blocks.__all__ if name.islower()]
    return [kind(messages.SMALL) if "waveform" in parameters(kind) else kind() for kind in kinds]


def _instances():
    """By class, for the attributes that only an instance has."""
    waveform = messages.SMALL
    receiver = ob.Receiver(waveform, 8)
    frame = messages.at_antennas(ob.Terminal(waveform, 0).send(b"")[:, None], 8)
    made = [waveform, receiver, receiver.receive(frame), ob.Constellation(), *one_of_each_block()]
    made += [ob.BaseStation(waveform, 8), ob.Terminal(waveform, 0)]
    made += [blocks.Frame(frame, 0), blocks.Packet([frame])]
    made += [experiments.Results.load(HERE / "83c84d4/files/sweep.json")]
    made += [recordings.Recording(HERE / "83c84d4/files/flat")]
    return {type(each): each for each in made}


def _members(kind, instance):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gr_onebit")]
    for owner in [*ours, instance]:
        for member in getattr(owner, "__dict__", ()):
            if member[0] != "_" and INTERNAL.isdisjoint({member, f"{kind.__name__}.{member}"}):
                method = getattr(kind, member, None)
                yield member, parameters(method) if callable(method) else []


def names():
    found, instances = {}, _instances()
    for module in (importlib.import_module(f"gr_onebit{name}") for name in MODULES):
        for name in module.__all__:
            value, label = getattr(module, name), f"{module.__name__}.{name}"
            found[label] = parameters(value) if callable(value) else []
            if isinstance(value, type):
                members = _members(value, instances.get(value))
                found |= {f"{label}.{member}": listed for member, listed in members}
    return found


@functools.cache
def _block_files():
    return [yaml.safe_load(path.read_text("utf-8")) for path in sorted(ROOT.glob("grc/*.yml"))]


def companion_blocks():
    return {b["id"]: {p["id"]: p.get("default") for p in b["parameters"]} for b in _block_files()}


def companion_choices():
    """Each block's option values, and its ports: streams by their place, messages by name."""
    found = {}
    for block in _block_files():
        listed = [f"{p['id']}={v}" for p in block["parameters"] for v in p.get("options", ())]
        for side in ("inputs", "outputs"):
            for place, port in enumerate(block.get(side, ())):
                listed.append(f"{side} {port['id'] if port.get('domain') == 'message' else place}")
        found[block["id"]] = listed
    return found


def _command_actions():
    from gr_onebit.cli import _parser

    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {name: parser._actions for name, parser in commands.choices.items()}


def flags():
    return {
        name: sorted(flag for action in actions for flag in action.option_strings)
        for name, actions in _command_actions().items()
    }


def flag_values():
    """Each command's defaults as "--flag=value", and its choices as "--flag value"."""
    found = {}
    for name, actions in _command_actions().items():
        found[name] = []
        for action in actions:
            flag = (action.option_strings or [action.dest])[0]
            if action.default not in (None, argparse.SUPPRESS) and action.nargs != 0:
                found[name].append(f"{flag}={action.default}")
            found[name] += [f"{flag} {choice}" for choice in action.choices or ()]
    return found


def message_ports():
    found = {}
    for block in one_of_each_block():
        basic = block.to_basic_block()
        sides = {"in": basic.message_ports_in(), "out": basic.message_ports_out()}
        ports = [f"{side} {port}" for side, own in sides.items() for port in pmt.to_python(own)]
        if ports := sorted(set(ports) - {"in system"}):
            found[type(block).__name__] = ports
    return found


def _typed(key, value):
    return f"{key}: {getattr(value, 'dtype', type(value).__name__)}"


def tags():
    """The keys and types of the tags behind each chain of blocks."""
    flat, ofdm = messages.SMALL, ob.Waveform.ofdm(2, 64, 8, 4, 2)

    def behind(waveform, *kinds, **options):
        items = np.random.default_rng(0).integers(4, size=(waveform.data_length, 2), dtype=np.uint8)
        channel = blocks.uplink_channel(antennas=16, waveform=waveform)
        chain = [blocks.transmitter(waveform=waveform), channel, blocks.awgn(16, 10)]
        chain += [kind(16, waveform=waveform, **options) for kind in kinds]
        return streams.through(chain, items)[0].tags

    nans = np.full((4, 4), np.nan, np.complex64)
    found = {
        "uplink": behind(flat),
        "estimator and detector": behind(flat, blocks.channel_estimator, blocks.detector),
        "svm": behind(flat, blocks.frame_sync, blocks.receiver),
        "ep": behind(flat, blocks.receiver, method="ep", estimate_offsets=True),
        "turbo": behind(flat, blocks.receiver, method="turbo"),
        "svm on OFDM": behind(ofdm, blocks.ofdm_receiver),
        "turbo on OFDM": behind(ofdm, blocks.receiver, method="turbo"),
        "pack": streams.through([blocks.pack(4)], nans)[0].tags,
    }
    return {name: sorted({_typed(*tag[1:]) for tag in own}) for name, own in found.items()}


def message_fields():
    """The keys and types in what a terminal and a base station put out."""
    terminals = [blocks.terminal(messages.SMALL, user, end_when_sent=True) for user in (0, 1)]
    top, station, pdus = messages.uplink(terminals)
    status, symbols = (messages.listen(top, station, port) for port in ("status", "symbols"))
    for terminal in terminals:
        messages.post(terminal, b"hello")
    streams.run(top)
    top, sink = gr.top_block(), stock.vector_sink_c()
    terminal = blocks.terminal(messages.SMALL, start_time=1.0, end_when_sent=True)
    top.connect(terminal, sink)
    messages.post(terminal, b"hello")
    streams.run(top)
    found = {
        "terminal": {str(tag.key): pmt.to_python(tag.value) for tag in sink.tags()},
        "status": pmt.to_python(status.get_message(0)),
    }
    for port, debug in {"pdus": pdus, "symbols": symbols}.items():
        metadata, data = pmt.to_python(debug.get_message(0))
        found[port] = {**(metadata or {}), "data": data}
    return {name: sorted(_typed(*item) for item in own.items()) for name, own in found.items()}


# Lists, of which a later release must keep every entry.
LISTS = {
    "flags": flags,
    "flag values": flag_values,
    "choices": companion_choices,
    "message ports": message_ports,
    "message fields": message_fields,
    "tags": tags,
}
