"""Plot several methods' errors against the SNR or another setting.

All methods get the same simulated frames. Unless --metrics chooses others, the table and the plot
give the bit error rate (BER), and the normalized mean squared error (NMSE) of the channel estimate.
"""

import argparse
import dataclasses
from pathlib import Path

from .. import files
from ..experiments import sweep
from ..experiments.axes import AXES, links_along
from ..experiments.method import as_method
from ..experiments.metrics import METRICS
from ..experiments.results import FULL
from ..files.images import check_image_name
from ..packets.format import ALL_CODES
from . import link_options
from . import options as shared

_DEFAULT_VALUES: dict[str, list] = {"snr_db": [-10, -5, 0, 5, 10], "bits": [1, 2, 3, 4, FULL]}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    axes = [axis.replace("_", "-") for axis in AXES]
    add(
        "--over",
        choices=axes,
        default="snr-db",
        metavar="SETTING",
        help=f"what to vary: {', '.join(axes)}; default: snr-db",
    )
    add(
        "--fixed-frame",
        action="store_true",
        help="keep --frame-length at every value, so that more pilots leave fewer data; without "
        "this, the data keep their length",
    )
    add(
        "--values",
        type=value,
        nargs="+",
        metavar="X",
        help="the values that it takes; default for snr-db: -10 -5 0 5 10; for bits: 1 2 3 4 full",
    )
    add(
        "--methods",
        nargs="+",
        default=["svm", "svm:1"],
        metavar="METHOD",
        help=f"each is {shared.METHOD_HELP}. The estimator 'true' is the true channel, and the "
        "detector 'none' measures the estimate alone. With more than one bit, turbo, lmmse and "
        "your own functions get the ADCs' levels, and the others the signs. true+turbo is the "
        "bound. Default: svm svm:1",
    )
    add(
        "--metrics",
        nargs="+",
        type=lambda name: name.replace("-", "_"),
        choices=METRICS,
        metavar="METRIC",
        help="what to measure: ber, nmse_db, user_ber (each user's), rate (achievable with the "
        "LLRs, in bits a symbol and user), packet_loss (needs --code) or seconds (for a frame). "
        "Default: ber nmse_db, and with --code packet_loss too",
    )
    add(
        "--code",
        choices=ALL_CODES,
        metavar="CODE",
        help=f"send packets with this error-correcting code: {', '.join(ALL_CODES)}",
    )
    add(
        "--snr-db",
        type=float,
        default=0.0,
        metavar="DB",
        help=f"with another --over, {shared.SNR_HELP}",
    )
    add("--estimate-snr", action="store_true", help="do not tell the methods the SNR")
    add(
        "--estimate-offsets",
        action="store_true",
        help="every method estimates and removes each user's carrier frequency offset",
    )
    for flag, default, meaning in (
        (
            "--errors",
            1000,
            "go on to the next value once every method has made this many bit errors, and with "
            "packet_loss has lost this many packets",
        ),
        ("--min-frames", 50, "send at least this many frames for each value"),
        ("--max-frames", 2000, "send at most this many frames for each value"),
    ):
        add(flag, type=int, default=default, metavar="COUNT", help=f"{meaning}; default: {default}")
    add(
        "--out",
        type=Path,
        metavar="FILE",
        help="keep the results in this .csv or .json file. If it exists, the sweep goes on from "
        "it, and adds any new values, methods and metrics",
    )
    add(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw the results, as .png, .svg or .pdf; default: a .png beside --out, if given",
    )
    add("--force", action="store_true", help="overwrite an existing plot, even for a new sweep")
    shared.add_workers(parser)
    link_options.add_arguments(parser)


def value(text: str) -> float | str:
    if text == FULL:
        return text
    number = float(text)
    return int(number) if number % 1 == 0 else number


def run(options: argparse.Namespace) -> None:
    axis = options.over.replace("-", "_")
    if options.values is None and axis not in _DEFAULT_VALUES:
        raise ValueError(f"--values: got none, expected the values of {options.over} to try")
    values = options.values or _DEFAULT_VALUES[axis]
    if FULL in values and axis != "bits":
        raise ValueError(f"--values: got {FULL}, expected numbers for {options.over}")
    link = link_options.link_to_sweep(options, axis, values)
    link = dataclasses.replace(link, code=options.code)
    shared.find_own_modules(options.methods)
    first = links_along(link, axis, values)[0]
    methods = {
        text: dataclasses.replace(
            as_method(text, first),
            knows_snr=not options.estimate_snr,
            estimate_offsets=options.estimate_offsets,
        )
        for text in options.methods
    }
    plot = options.plot or (options.out and options.out.with_suffix(".png"))
    files.check_outputs([options.out, plot], overwrite=True, inputs=shared.input_files(options))
    if plot:
        check_image_name(plot)
        files.check_writable(plot, options.force or bool(options.out and options.out.exists()))
    results = sweep(
        link,
        axis,
        values,
        methods,
        errors=options.errors,
        min_frames=options.min_frames,
        max_frames=options.max_frames,
        seed=options.seed,
        path=options.out,
        metrics=options.metrics,
        **shared.workers(options),
    )
    print(results, flush=True)
    shared.say_methods(results.settings["methods"])
    if plot:
        results.plot(plot)
