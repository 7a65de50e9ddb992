"""The options of a simulated link: what is sent, and over which channel."""

import argparse
from typing import Any

from .. import checks
from ..air.channels import MODELS
from ..air.interferers import KINDS
from ..experiments import Link
from . import frame_options
from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    frame_options.add_arguments(parser, "frames")
    group = parser.add_argument_group("channel")
    add = group.add_argument
    add(
        "--antennas", type=int, default=32, metavar="COUNT", help="at the base station; default: 32"
    )
    add(
        "--model",
        choices=MODELS,
        help="the fading: rayleigh is independent at each antenna, laplacian is correlated between "
        "them, and multipath has echoes; default: rayleigh, or multipath for OFDM",
    )
    add(
        "--spread-deg",
        type=float,
        default=10.0,
        metavar="DEG",
        help="the spread of the angles of arrival, for --model laplacian; default: 10",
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
        type=shared.bits,
        default=1,
        help="the resolution of each ADC: 1 to 4, or full for no quantization; default: 1",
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


def link(options: argparse.Namespace) -> Link:
    air = shared.pick(options, "antennas snr_db powers_db spread_deg frequency_offsets")
    air |= shared.pick(options, "bits delay_spread lateness doppler thresholds dead_antennas")
    air |= shared.pick(options, "interferers clock_ppm linewidth")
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
        checks.whole_number("frame_length", frame_length, pilot_length + 1)
        default_model = "rayleigh"
    if options.delay_spread or options.lateness:
        default_model = None  # the link chooses one that leaves room for them
    return Link(
        data_length=frame_length - pilot_length,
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
    """A model's name, or the user's own channels."""
    if options.channels is None:
        return options.model or default
    if options.model:
        raise ValueError("--model: got --channels as well, expected one of the two")
    return shared.array(options, "channels", antennas=options.antennas, users=users)
