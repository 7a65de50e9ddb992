"""The options of a simulated link: what is sent, and over which channel."""

import argparse
from typing import Any

from .. import checks
from ..air.channels import MODELS
from ..air.interferers import KINDS
from ..air.rays import DEFAULT_K_DB, DEFAULT_RAYS
from ..experiments import Link
from ..experiments.own_code import import_function
from . import frame_options
from . import options as shared


class _Models(tuple[str, ...]):
    """As argparse's choices: our models' names, and any MODULE.FUNCTION."""

    def __contains__(self, text: object) -> bool:
        return super().__contains__(text) or "." in str(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    frame_options.add_arguments(parser, "frames")
    group = parser.add_argument_group("channel")
    add = group.add_argument
    add(
        "--antennas", type=int, default=32, metavar="COUNT", help="at the base station; default: 32"
    )
    add(
        "--model",
        choices=_Models(MODELS),
        metavar="MODEL",
        help="the fading: rayleigh is independent at each antenna, laplacian is correlated between "
        "them, multipath has echoes, rician has a line of sight, sparse has a few rays, and "
        "MODULE.FUNCTION is your own f(rng, antennas, users); default: rayleigh, or multipath for "
        "OFDM",
    )
    add(
        "--spread-deg",
        type=float,
        default=10.0,
        metavar="DEG",
        help="the spread of the angles of arrival, for --model laplacian; default: 10",
    )
    add(
        "--rician-k-db",
        type=float,
        metavar="DB",
        help="the power of the line of sight over that of the rest, for --model rician; "
        f"default: {DEFAULT_K_DB:g}",
    )
    add(
        "--rays",
        type=int,
        metavar="COUNT",
        help=f"of each user, for --model sparse; default: {DEFAULT_RAYS}",
    )
    shared.add_array(
        group,
        "channels",
        "your own channels, in place of --model",
        "(count, antennas, users), or (count, antennas) with one user's in each row",
    )
    add(
        "--frequency-offsets",
        type=float,
        nargs="+",
        metavar="F",
        help="each user's carrier frequency offset, divided by the sample rate; default: 0",
    )
    add(
        "--powers-db",
        type=float,
        nargs="+",
        metavar="DB",
        help="each user's power, added to --snr-db; default: 0",
    )
    add("--seed", type=int, default=0, help="of the random data, channels and noise; default: 0")
    add(
        "--bits",
        type=shared.antenna_bits,
        default=1,
        help="the resolution of the ADCs: 1 to 4, or full for no quantization; or each antenna's, "
        "as in 3,3,1,1; default: 1",
    )
    add = parser.add_argument_group("a real radio's troubles, all off by default").add_argument
    add(
        "--delay-spread",
        type=float,
        default=0.0,
        metavar="SAMPLES",
        help="each user arrives over 8 paths, with random delays of up to this many samples",
    )
    add(
        "--lateness",
        type=float,
        nargs="+",
        metavar="SAMPLES",
        help="how late the users' frames arrive: one number is the limit of random delays; or "
        "give each user's delay",
    )
    add(
        "--doppler",
        type=float,
        default=0.0,
        metavar="F",
        help="the largest Doppler shift, divided by the sample rate",
    )
    add(
        "--clock-ppm",
        type=float,
        nargs="+",
        metavar="PPM",
        help="how fast the users' sample clocks run: one number is the limit of random errors; or "
        "give each user's. For their carriers, see --frequency-offsets",
    )
    add(
        "--linewidth",
        type=float,
        default=0.0,
        metavar="F",
        help="phase noise: the linewidth of each user's oscillator, divided by the sample rate",
    )
    add(
        "--interferers",
        type=_interferer,
        nargs="+",
        metavar="KIND:DB",
        help=f"other signals, such as tone:15. Each has a kind ({', '.join(KINDS)}) and its power "
        "over a user's",
    )
    add(
        "--thresholds",
        type=float,
        metavar="SHARE",
        help="random DC offsets at the ADCs: their standard deviation, as a fraction of the "
        "input's RMS level",
    )
    add(
        "--dead-antennas",
        type=int,
        nargs="+",
        metavar="INDEX",
        help="antennas that receive nothing, counted from 0",
    )


def _interferer(text: str) -> tuple[str, float]:
    kind, _, power_db = text.partition(":")
    try:
        return kind, float(power_db)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"got {text!r}, expected a kind and a power in dB, such as tone:15"
        ) from None


def link_to_sweep(options: argparse.Namespace, axis: str, values: list[Any]) -> Link:
    """The link whose field `axis` is to take these values."""
    if options.channels and (axis == "antennas" or (axis == "users" and not options.waveform)):
        setattr(options, axis, max(values))  # each point takes its share of these channels
    if axis == "subcarriers" and not options.waveform:
        options.subcarriers = max(values)
    return link(options, axis, options.fixed_frame)


def link(options: argparse.Namespace, axis: str | None = None, fixed_frame: bool = False) -> Link:
    air = shared.pick(options, "antennas snr_db powers_db spread_deg frequency_offsets")
    air |= shared.pick(options, "bits delay_spread lateness doppler thresholds dead_antennas")
    air |= shared.pick(options, "interferers clock_ppm linewidth rician_k_db rays")
    for name in ("lateness", "clock_ppm"):
        if air[name] and len(air[name]) == 1:
            air[name] = air[name][0]
    waveform = frame_options.given_waveform(options)  # it also checks the sizes
    if options.unaligned and waveform is None:
        waveform = frame_options.waveform_to_send(options)
    if waveform:
        return Link(waveform=waveform, model=_model(options, waveform.users), **air)
    frame = {
        name: default if getattr(options, name) is None else getattr(options, name)
        for name, default in frame_options.DEFAULTS.items()
    }
    frame["constellation"] = shared.constellation(frame["constellation"])
    for name in ("taps", "cp_length"):
        if getattr(options, name) is None:
            del frame[name]  # the link's own default makes room for the taps in --channels
    users, pilot_length = frame["users"], frame["pilot_length"]
    frame_length = frame.pop("frame_length")
    default_model: str | None = "multipath"
    if options.subcarriers is None:
        default_model = "rayleigh"
    if fixed_frame:
        if options.subcarriers and options.frame_length is None:
            raise ValueError("--fixed-frame: with OFDM, expected --frame-length as well")
        frame["frame_length"] = frame_length
    else:
        if options.subcarriers is None:
            checks.whole_number("frame_length", frame_length, pilot_length + 1)
        frame["data_length"] = frame_length - pilot_length
    if options.delay_spread or options.lateness or axis in ("delay_spread", "lateness"):
        default_model = None  # the link chooses one that leaves room for them
    return Link(
        subcarriers=options.subcarriers,
        pilots=shared.pilots(options, users, options.subcarriers or pilot_length),
        model=_model(options, users, default_model),  # a sweep's file holds the model's name
        occupied_carriers=frame_options.occupied_carriers(options),
        **frame,
        **air,
    )


def link_with_data(options: argparse.Namespace) -> Link:
    """A link that has been checked, and whose frames hold more than pilots."""
    checked = link(options)
    checked.check()
    if not checked.sent_waveform.data_length:
        raise ValueError(f"data_symbols: got {checked.data_symbols}, expected at least 1")
    return checked


def _model(options: argparse.Namespace, users: int, default: str | None = None) -> Any:
    """A model's name, or the user's own function or channels."""
    if options.channels is None:
        if "." in (options.model or ""):
            shared.find_own_modules([options.model])
            return import_function(options.model, "model", "channel")
        return options.model or default
    if options.model:
        raise ValueError("--model: got --channels as well, expected one of the two")
    return shared.array(options, "channels", antennas=options.antennas, users=users)
