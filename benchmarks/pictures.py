"""Draws the manual's diagrams, and the README's plot of the bit error rate."""

import argparse
from pathlib import Path

from gr_onebit.experiments import Link, Method, sweep
from gr_onebit.files.images import new_figure, save_figure
from tests.diagrams import frame, steps

# By each method's name: what the legend says of it, its colour and its marker.
CURVES = {
    "bmmse": ("linear", "#777777", "v"),
    "svm": ("the paper's, from the pilots", "#0072b2", "o"),
    "svm:1": ("the paper's, from pilots and data", "#d55e00", "s"),
    "turbo": ("beyond the paper", "#009e73", "D"),
}


def ber(path: Path) -> None:
    """4 users, 32 antennas, 20 pilots and QPSK; the same 1,000 frames for every method."""
    snrs, frames = [-10, -7.5, -5, -2.5, 0, 2.5, 5], 1000
    methods = {
        "bmmse": Method("bmmse", "bmmse", knows_snr=False),
        "svm": Method(knows_snr=False),
        "svm:1": Method(refinements=1, knows_snr=False),
        "turbo": Method("turbo"),
    }
    results = sweep(Link(), "snr_db", snrs, methods, min_frames=frames, max_frames=frames, jobs=1)
    print(results)
    figure = new_figure(6.4, 4.2)
    axes = figure.subplots()
    for name, (meaning, colour, marker) in CURVES.items():
        rates = [row["ber"] for row in results.rows if row["method"] == name]
        axes.semilogy(snrs, rates, color=colour, marker=marker, label=f"{name}: {meaning}")
    axes.set(xlabel="SNR of each user at one antenna (dB)", ylabel="Bit error rate", xticks=snrs)
    axes.set_title("4 users, 32 antennas, one-bit ADCs, QPSK, no coding", size=11)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    save_figure(figure, path)


PICTURES = {"frame": frame, "steps": steps, "ber": ber}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(PICTURES)}; default: all")
    parser.add_argument("--out", type=Path, default=Path("docs/images"), metavar="FOLDER")
    options = parser.parse_args()
    if unknown := set(options.names) - set(PICTURES):
        parser.error(f"no such picture: {', '.join(sorted(unknown))}")
    for name in options.names or PICTURES:
        PICTURES[name](options.out / f"{name}.png")


if __name__ == "__main__":
    main()
