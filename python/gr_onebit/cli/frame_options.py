"""The options that say what a frame is: `--waveform`, or flags such as `--users`.

A flag that was not given is None, so that one which contradicts a waveform can be named.
"""

import argparse
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..recordings import Recording
from ..recordings.waveform_file import read_waveform
from ..waveform import Waveform, loose
from ..waveform import stored as stored_form
from ..waveform.carriers import around_dc
from ..waveform.constellation import NAMES
from . import options as shared

DEFAULTS: dict[str, Any] = {"users": 4, "pilot_length": 20, "frame_length": 500}
DEFAULTS |= {"cp_length": 16, "taps": 8, "data_symbols": 9, "constellation": "qpsk"}
_SIZES = "users subcarriers pilot_length cp_length taps data_symbols frame_length"


def add_arguments(parser: argparse.ArgumentParser, title: str) -> None:
    group = parser.add_argument_group(title)

    def add(name: str, metavar: str, meaning: str) -> None:
        kind, note = type(DEFAULTS[name]), f"{meaning}; default: {DEFAULTS[name]}"
        group.add_argument(_flag(name), type=kind, metavar=metavar, help=note)

    group.add_argument(
        "--waveform",
        type=Path,
        metavar="FILE",
        help="take the frame's description from a file that Waveform.save wrote, or from a "
        "recording that gr-onebit wrote; it replaces the other options in this group",
    )
    add("users", "COUNT", "users that send at the same time")
    add("pilot_length", "SYMBOLS", "known symbols that begin a single-carrier frame")
    add("frame_length", "SAMPLES", "the length of a whole frame, pilots included")
    add("constellation", "NAME|FILE", f"{', '.join(NAMES)}, or an array file of points")
    shared.add_array(
        group,
        "pilots",
        "the known symbols: scrambled (default), dft, or your own",
        "(pilot length, users)",
    )
    group.add_argument(
        "--subcarriers", type=int, metavar="COUNT", help="use OFDM, with an FFT of this size"
    )
    add("cp_length", "SAMPLES", "OFDM: the length of the cyclic prefix")
    add(
        "taps",
        "COUNT",
        "OFDM: the length of the channel's impulse response, in samples; "
        "it may be more than --waveform's or a recording's",
    )
    add("data_symbols", "COUNT", "OFDM: symbols of data in a frame, after the pilot symbol")
    group.add_argument(
        "--occupied",
        type=int,
        metavar="COUNT",
        help="OFDM: subcarriers in use, on both sides of an empty one at DC; default: all",
    )
    group.add_argument(
        "--unaligned",
        action="store_true",
        default=None,
        help="OFDM: each user sends packets when it likes, on its own carrier and clock",
    )


def given_waveform(options: argparse.Namespace) -> Waveform | None:
    """The one in `--waveform`. Other flags may repeat it, but not contradict it."""
    _check_sizes(options)
    if options.waveform is None:
        return None
    source = f"the waveform in {options.waveform}"
    waveform = _with_taps(read_waveform(options.waveform).waveform, options.taps, source)
    _check_flags(options, waveform, source)
    return waveform


def _with_taps(waveform: Waveform, taps: int | None, source: str) -> Waveform:
    """A receiver may allow for more taps than the senders did: nothing on the air changes."""
    if taps is None or taps <= waveform.layout.settings().get("taps", taps):
        return waveform
    content = stored_form.to_json(waveform.layout, waveform.constellation) | {"taps": taps}
    try:
        return Waveform(stored_form.from_json(content)[0], waveform.constellation)
    except ValueError as error:
        raise ValueError(f"--taps: got {taps}, too many for {source}: {error}") from None


def _check_sizes(options: argparse.Namespace) -> None:
    """Before anything of these sizes is made."""
    users = DEFAULTS["users"] if options.users is None else checks.users(options.users)
    width = max(users, getattr(options, "antennas", None) or 1)
    for name in ("pilot_length", "frame_length"):
        checks.frame_size(name, getattr(options, name) or 0, min(width, checks.MAX_ANTENNAS))
    if (options.subcarriers or 0) > checks.MAX_SUBCARRIERS:
        checks.whole_number("subcarriers", options.subcarriers, 1, checks.MAX_SUBCARRIERS)


def waveform_to_send(options: argparse.Namespace) -> Waveform:
    return given_waveform(options) or _from_flags(options)[0]


def occupied_carriers(options: argparse.Namespace) -> list[int] | None:
    if options.occupied is None:
        return None
    if options.subcarriers is None:
        raise ValueError("--occupied: is for OFDM, so give --subcarriers too")
    count = checks.whole_number("--occupied", options.occupied, 1, options.subcarriers - 1)
    return around_dc(count)


def waveform_of_recording(options: argparse.Namespace, recording: Recording) -> Waveform:
    """From its metadata, which options may repeat but not contradict; else from the options."""
    given, stored = given_waveform(options), recording.waveform
    if stored is None:
        if given is not None:
            return given
        waveform, assumed = _from_flags(options)
        if assumed:  # a wrong default gives wrong data
            warnings.warn(
                f"the recording has no frame layout; assuming {' '.join(assumed)}", stacklevel=1
            )
        return waveform
    taps = options.taps if given is None else given.layout.taps
    stored = _with_taps(stored, taps, f"the metadata of {recording.label}")
    if given is not None and given != stored:
        raise ValueError(
            f"--waveform: {options.waveform} differs from the metadata of {recording.label} in "
            f"{_first_difference(given, stored)}; leave the option out"
        )
    unused = {"pilot_length", "cp_length", "taps", "data_symbols", "occupied"}
    _check_flags(options, stored, "the metadata", unused - set(_facts(stored)))
    return stored


def _facts(waveform: Waveform) -> dict[str, Any]:
    facts = waveform.layout.settings() | {"constellation": waveform.constellation.points}
    if "occupied_carriers" in facts:
        facts["occupied"] = len(facts["occupied_carriers"])
    return facts


def _first_difference(first: Waveform, second: Waveform) -> str:
    ours, theirs = _facts(first), _facts(second)
    differing = (name for name in ours if not np.array_equal(ours[name], theirs.get(name)))
    return next(differing, "the places of the data")


def _check_flags(
    options: argparse.Namespace, waveform: Waveform, source: str, ignored: Collection[str] = ()
) -> None:
    facts = _facts(waveform)
    if options.unaligned and waveform.layout.aligned:
        raise ValueError(f"--unaligned: {source} has aligned users; leave the option out")
    given = shared.pick(options, _SIZES)
    given["constellation"] = shared.constellation(options.constellation)
    conflict = loose.first_conflict(waveform, {k: v for k, v in given.items() if k not in ignored})
    if "occupied" not in ignored and options.occupied not in (None, facts.get("occupied")):
        conflict = conflict or ("occupied", facts.get("occupied", "no such setting"))
    if options.pilots and not conflict:
        try:
            pilots = shared.pilots(options, waveform.users, len(facts["pilots"]))
            conflict = loose.first_conflict(waveform, {"pilots": pilots})
        except (ValueError, TypeError) as error:
            raise ValueError(f"--pilots: cannot be compared with {source}: {error}") from None
    if conflict:
        name, fact = conflict
        fact = f"other values ({fact})" if name == "constellation" else fact
        raise ValueError(
            f"{_flag(name)}: got {getattr(options, name)}, but {source} has {fact}; leave the "
            "option out"
        )


def _from_flags(options: argparse.Namespace) -> tuple[Waveform, list[str]]:
    """The waveform, and the defaults that it took."""
    assumed = []

    def setting(name: str) -> Any:
        if getattr(options, name) is not None:
            return getattr(options, name)
        assumed.append(f"{_flag(name)} {DEFAULTS[name]}")
        return DEFAULTS[name]

    if options.unaligned:
        if options.subcarriers is None:
            raise ValueError("--unaligned: is for OFDM, so give --subcarriers too")
        for name in ("pilots", "pilot_length", "frame_length"):
            if getattr(options, name) is not None:
                raise ValueError(
                    f"{_flag(name)}: does not go with --unaligned, whose frames have pilots of "
                    "their own and then --data-symbols"
                )
        sizes = setting("cp_length"), setting("taps"), setting("data_symbols")
        rest = occupied_carriers(options), shared.constellation(setting("constellation"))
        waveform = Waveform.ofdm(
            setting("users"), options.subcarriers, *sizes, *rest, aligned=False
        )
        return waveform, assumed
    length = options.subcarriers or options.pilot_length
    pilots = shared.pilots(options, options.users, length)
    if isinstance(pilots, np.ndarray):
        length, users = pilots.shape
    else:
        users, length = setting("users"), setting("pilot_length") if length is None else length
    frame = shared.pick(options, "subcarriers frame_length")
    frame["occupied_carriers"] = occupied_carriers(options)
    if options.subcarriers is None:
        frame |= {"pilot_length": length, "frame_length": setting("frame_length")}
    else:
        frame |= {"cp_length": setting("cp_length"), "taps": setting("taps")}
        if options.frame_length is None:
            frame["data_symbols"] = checks.whole_number("data_symbols", setting("data_symbols"), 1)
    constellation = shared.constellation(setting("constellation"))
    waveform = loose.build(users=users, constellation=constellation, pilots=pilots, **frame)
    if options.subcarriers and not options.occupied and not _facts(waveform)["pilots"].any(1).all():
        assumed.append("data on all carriers, though some have no pilot (see --occupied)")
    return waveform, assumed


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
