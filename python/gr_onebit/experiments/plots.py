"""Drawing results. A method has the same colour and marker in every plot."""

import itertools
import re
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..files.images import new_figure, save_figure
from ..waveform.constellation import NAMES
from ..wording import counted
from .results import FULL

AXIS_LABELS = {
    "snr_db": "SNR (dB)",
    "pilot_length": "Pilot length (symbols)",
    "data_length": "Data length (symbols)",
    "data_symbols": "Data length (OFDM symbols)",
    "users": "Users",
    "antennas": "Antennas",
    "adc_bits": "Bits of each ADC",
    "ber": "Bit error rate",
    "nmse_db": "Error of the channel estimate, NMSE (dB)",
    "seconds": "Time for one frame (s)",
}

# Spelled out under each plot whose legend uses them. Methods' names match in either case.
_TERMS = {
    "SVM": "support vector machine",
    "Joint SVM": "estimates the channel again from the detected data",
    "Soft-SVM": "gets as many pilot signs right as it can",
    "stage 1": "without the search that follows",
    "EP": "expectation propagation",
    "ML": "maximum likelihood",
    "log(Φ)": "computed naively, so that it underflows",
    "nML": "near maximum likelihood",
    "OSD": "one-bit sphere decoding",
    "BMMSE": "Bussgang minimum mean squared error",
    "AQNM": "additive quantization noise model",
    "LS": "least squares",
    "ZF": "zero forcing",
    "BZF": "Bussgang zero forcing",
    "RZF": "regularized zero forcing",
    "MRC": "maximum ratio combining",
}

_STYLES = {
    "svm": ("#0072b2", "o"),
    "joint svm": ("#d55e00", "s"),
    "svm:1": ("#d55e00", "s"),
    "svm stage 1": ("#56b4e9", "."),
    "ml": ("#000000", "v"),
    "ml with log(φ)": ("#999999", "+"),
    "nml": ("#cc79a7", "D"),
    "osd": ("#e69f00", "^"),
    "bmmse": ("#009e73", "<"),
    "aqnm": ("#7b3294", ">"),
    "soft_svm": ("#8c564b", "p"),
    "ls": ("#bcbd22", "h"),
    "bzf": ("#6a3d9a", "P"),
    "zf": ("#a6761d", "X"),
    "mrc": ("#666666", "d"),
    "rzf": ("#e7298a", "H"),
    "ep": ("#b2182b", "*"),
    "turbo": ("#00b000", "8"),
}
_SPARE_STYLES = list(
    zip(["#f032e6", "#17becf", "#808000", "#000075", "#ff7f50"], "vsD^P", strict=True)
)
# A method's further curves. Their markers differ too, since "no errors" shows no lines.
_VARIANTS = [("-", "full"), ("--", "none"), (":", "left"), ("-.", "top")]
_BITS_TICKS = {1: "1", 2: "2", 3: "3", 4: "4", 5: FULL}


class Curve(NamedTuple):
    """Rows of one method. Its label is the method's name, then after a comma what sets it apart."""

    label: str
    rows: Sequence[dict[str, Any]]


def curves_of(rows: Sequence[dict[str, Any]], suffix: str = "") -> list[Curve]:
    labels = dict.fromkeys(row["method"] for row in rows)
    return [
        Curve(label + suffix, [row for row in rows if row["method"] == label]) for label in labels
    ]


def link_in_words(settings: dict[str, Any]) -> str:
    """A title for a sweep: the main settings of its link, but for the one that varies."""
    link = {"bits": 1} | settings["link"]
    wordings: dict[str, Callable[[Any], str]] = {
        "users": lambda count: counted(count, "user"),
        "antennas": lambda count: counted(count, "antenna"),
        "constellation": lambda name: name if name in list(NAMES) else "",
        "subcarriers": lambda count: "OFDM" if count else "",
        "bits": lambda bits: f"{bits}-bit ADCs" if bits else "full resolution",
        "snr_db": lambda snr_db: f"SNR {snr_db:g} dB",
    }
    known = set(link) - {settings["axis"]}
    if "waveform" in link:  # of which the results hold only a checksum
        known -= {"users", "constellation", "subcarriers"}
    words = (wording(link[key]) for key, wording in wordings.items() if key in known)
    return ", ".join(filter(None, words))


def plot_sweep(rows: Sequence[dict[str, Any]], axis: str, path: Path, title: str) -> None:
    measured = [
        y
        for y, key in [("ber", "ber_high"), ("nmse_db", "nmse_db")]
        if any(row[key] for row in rows)
    ]
    rows = [{**row, axis: max(_BITS_TICKS)} if row[axis] == FULL else row for row in rows]
    draw(curves_of(rows), axis, measured or ["ber"], path, title)


def draw(
    curves: Sequence[Curve], x: str, panels: Sequence[str], path: Path, title: str = ""
) -> None:
    from matplotlib.ticker import LogFormatterSciNotation

    longest = min(max(len(curve.label) for curve in curves), 60)
    width = 5.2 * len(panels) + 1 + 0.08 * longest  # inches, with room for the legend
    note = textwrap.wrap(_spelled_out(curves), int(14 * width))
    figure = new_figure(width, 4.6 + 0.15 * len(note))
    if note:
        figure.supxlabel("\n".join(note), x=0.01, ha="left", fontsize=8, color="#444444")
    styles = _styles(curves)
    for place, y in zip(figure.add_gridspec(1, len(panels)), panels, strict=True):
        clean = [
            (across, style)
            for curve, style in zip(curves, styles, strict=True)
            if y == "ber" and (across := [row[x] for row in curve.rows if _has_no_errors(row)])
        ]
        if clean:
            parts = place.subgridspec(2, 1, height_ratios=[28, 1 + len(clean)], hspace=0)
            axes, lowest = parts.subplots(sharex=True)
            _draw_no_errors(lowest, clean)
        else:
            axes = lowest = figure.add_subplot(place)
        axes.set(ylabel=AXIS_LABELS[y], yscale="linear" if y == "nmse_db" else "log")
        if y == "ber":  # else an axis of under two decades may show a single number
            axes.yaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(2, 0.4)))
        if y == "ber" and not any(row[y] for curve in curves for row in curve.rows):
            axes.set_ylim(1e-6, 1)  # a logarithmic axis cannot scale itself to nothing
        for curve, style in zip(curves, styles, strict=True):
            _draw_curve(axes, sorted(curve.rows, key=lambda row: float(row[x])), x, y, style)
        lowest.set_xlabel(AXIS_LABELS[x])
        lowest.xaxis.get_major_locator().set_params(integer=True)
        if x == "adc_bits":
            ticks = sorted({row[x] for curve in curves for row in curve.rows})
            lowest.set_xticks(ticks, [_BITS_TICKS[tick] for tick in ticks])
        axes.grid(alpha=0.3)
    handles = [axes.plot([], [], **style)[0] for style in styles]
    labels = [" " + curve.label.replace("$", r"\$") for curve in curves]  # not mathtext, not hidden
    axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    if title and len(panels) > 1:
        figure.suptitle(title, fontsize="medium")
    elif title:
        axes.set_title(title, fontsize="medium")
    save_figure(figure, path)


def _spelled_out(curves: Sequence[Curve]) -> str:
    labels = " ".join(curve.label for curve in curves)
    notes = [
        f"{term}: {meaning}."
        for term, meaning in _TERMS.items()
        if re.search(rf"(?<!\w){re.escape(term)}(?!\w)", labels, re.IGNORECASE)
    ]
    if refined := re.search(r"\w+:(\d+)", labels):
        notes.append(f"{refined[0]} means {counted(int(refined[1]), 'refinement')} of the channel.")
    if any(row.get("ber_low") or row.get("nmse_db_low") for c in curves for row in c.rows):
        notes.append("Shaded: 95 % confidence intervals.")
    return "  ".join(notes)


def _styles(curves: Sequence[Curve]) -> list[dict[str, Any]]:
    spare, known, styles = itertools.cycle(_SPARE_STYLES), dict(_STYLES), []
    names = [curve.label.split(",")[0].lower().replace("soft-svm", "soft_svm") for curve in curves]
    names = [name if name in known else name.partition(":")[0] for name in names]  # ep:3 is ep
    for place, name in enumerate(names):
        if name not in known:
            known[name] = next(spare)
        dashes, fill = _VARIANTS[names[:place].count(name) % len(_VARIANTS)]
        styles.append(
            {
                "color": known[name][0],
                "marker": known[name][1],
                "linestyle": dashes,
                "fillstyle": fill,
                "markersize": 6,
            }
        )
    return styles


def _has_no_errors(row: dict[str, Any]) -> bool:
    return bool(row["bits"]) and not row["errors"]


def _draw_no_errors(axes: Any, clean: Sequence[tuple[list[Any], dict[str, Any]]]) -> None:
    """In a strip of their own, a lane for each method: any height would be read as a BER."""
    for lane, (across, style) in enumerate(clean):
        axes.plot(across, [lane] * len(across), **style | {"linestyle": "none"})
    axes.set(ylim=(len(clean), -1), facecolor="#f2f2f2")
    axes.set_yticks([(len(clean) - 1) / 2], ["no errors"])
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x", alpha=0.3)


def _draw_curve(
    axes: Any, rows: list[dict[str, Any]], x: str, y: str, style: dict[str, Any]
) -> None:
    across, values, low, high = (
        np.array([row.get(key) for row in rows], float) for key in (x, y, f"{y}_low", f"{y}_high")
    )
    axes.plot(across, values, **style)
    if np.isfinite(values).any():
        # The lower end of a few errors' interval lies decades down, and would stretch the axis.
        floor = np.nanmin(values) / 3 if y == "ber" else -np.inf
        band = np.where(np.isnan(values), np.nan, np.maximum(low, floor))
        axes.fill_between(across, band, high, color=style["color"], alpha=0.12, linewidth=0)
