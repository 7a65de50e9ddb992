"""One metric on one matplotlib Axes, to which further results can be added."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .metrics import METRICS
from .plot_styles import styles_of, uncover
from .plot_words import AXIS_LABELS, as_text, links_in_words
from .results import FULL

_FULL_PLACE = 5  # on the axis of bits, which go up to 4
_LANE = 8 / 72  # inches for each curve in the strip of points without errors
_MOST_LANES = 10  # any more move closer together


class Curve(NamedTuple):
    """Its label is the method's name, then after a comma what sets it apart."""

    label: str
    x: Sequence[Any]
    points: np.ndarray  # (len(x), 3): the value and its interval; NaN is "not measured"


class Panel:
    """Keeps what was drawn, so that the legend and the title can tell several sweeps apart."""

    def __init__(self, axes: Any, x: str, metric: str) -> None:
        self.axes, self.x, self.metric = axes, x, metric
        self.title = None if axes.get_title() else axes.title  # a user's own title stays
        self.legend_options: dict[str, Any] | None = {"fontsize": "small"}  # None: no legend
        self._curves: list[Curve] = []
        self._lines: list[Any] = []
        self._sweeps: list[tuple[dict[str, Any], str | None, int]] = []  # settings, label, curves
        self._strip: list[Any] = []
        self._strip_height = 0.0
        axes._onebit_panel = self
        axes.set_xlabel(axes.get_xlabel() or AXIS_LABELS.get(x, x))
        axes.set_ylabel(axes.get_ylabel() or METRICS[metric].label)
        if not axes.has_data():
            axes.relim()  # cleared axes keep their limits, which may not suit a logarithm
        axes.set_yscale("log" if METRICS[metric].logarithmic else "linear")
        axes.grid(alpha=0.3)

    @staticmethod
    def on(axes: Any) -> "Panel | None":
        """The panel that the axes show, unless they were cleared since."""
        panel = getattr(axes, "_onebit_panel", None)
        return panel if panel and set(panel._lines) & set(axes.lines) else None

    def add(self, curves: Sequence[Curve]) -> None:
        self._curves += curves
        styles = styles_of([curve.label for curve in self._curves])
        for curve, style in zip(curves, styles[len(self._lines) :], strict=True):
            self._lines.append(self._draw(curve, style))
        self._scale_x()
        self._draw_zeros(styles)
        self._scale_y()
        uncover(self.axes, self._lines)

    def add_sweep(self, curves: Sequence[Curve], settings: Any, label: str | None) -> None:
        """The title gets what all the sweeps share, and the legend what differs."""
        self.add(curves)
        self._sweeps.append((settings, label, len(curves)))
        shared, own = links_in_words([settings for settings, _, _ in self._sweeps])
        self.set_title(shared)
        pairs = zip(self._curves, self._lines, strict=True)
        used: set[str] = set()
        for number, (_, given, count) in enumerate(self._sweeps):
            ending = own[number] if given is None else given
            for curve, line in [next(pairs) for _ in range(count)]:
                text = f"{curve.label}, {ending}" if ending else curve.label
                line.set_label(as_text(f"{text}, sweep {number + 1}" if text in used else text))
                used.add(text)

    def set_title(self, words: str) -> None:
        if self.title is not None:
            over = self.axes if self.title is self.axes.title else self.axes.figure
            letters = int(12.5 * over.bbox.width / self.axes.figure.dpi)
            joined = re.sub(r"(?<!,) ", "~", words)  # so that lines end at commas
            lines = textwrap.fill(joined, max(letters, 30), break_on_hyphens=False)
            self.title.set(text=as_text(lines.replace("~", " ")), size="medium")

    def draw_legend(self) -> None:
        if self.legend_options is None:
            return
        legend = self.axes.legend(handlelength=3.2, **self.legend_options)
        for line in legend.get_lines():  # markers that grew would run into each other
            line.set_markersize(min(line.get_markersize(), 7))

    def _draw(self, curve: Curve, style: dict[str, Any]) -> Any:
        order = np.argsort(_places(curve))
        x, (values, low, high) = _places(curve)[order], curve.points[order].T
        if METRICS[self.metric].logarithmic:
            values = np.where(values > 0, values, np.nan)
            # The lower end of a few errors' interval lies decades down, and would stretch the axis.
            low = np.maximum(low, np.fmin.reduce(values) / 3)
        (line,) = self.axes.plot(x, values, label=as_text(curve.label), linewidth=1.2, **style)
        known = np.isfinite(values) & np.isfinite(low) & np.isfinite(high)
        shade = {"color": style["color"], "alpha": min(0.12, 0.7 / len(self._curves))}
        if known.any():
            self.axes.fill_between(x, low, high, where=known, linewidth=0, **shade)
        padded = np.pad(known, 1)
        if (alone := known & ~padded[:-2] & ~padded[2:]).any():  # a band needs two points
            self.axes.vlines(x[alone], low[alone], high[alone], linewidth=8, **shade)
        return line

    def _scale_x(self) -> None:
        axes, places = self.axes, np.unique(np.hstack([_places(c) for c in self._curves]))
        axes.update_datalim([(place, 1) for place in places], updatey=False)
        if self.x == "adc_bits":
            axes.set_xticks(places, [FULL if x == _FULL_PLACE else f"{x:g}" for x in places])
        elif not self.x.endswith("_db") and _are_geometric(places):
            if places[0]:
                axes.set_xscale("log")
            else:
                axes.set_xscale("symlog", linthresh=places[1], linscale=0.5)
            if len(places) <= 8:
                axes.set_xticks(places, [f"{x:g}" for x in places])
                axes.set_xticks([], minor=True)
        elif axes.get_xscale() == "linear":
            axes.locator_params("x", integer=not np.any(places % 1), min_n_ticks=1)
        axes.autoscale_view()

    def _scale_y(self) -> None:
        from matplotlib.ticker import LogFormatterSciNotation

        axes = self.axes
        if axes.get_yscale() == "log":
            # Else an axis of under two decades may show a single number.
            axes.yaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(2, 0.4)))
            if not any(np.isfinite(line.get_ydata()).any() for line in self._lines):
                axes.set_ylim(1e-6, 1, auto=None)  # it cannot scale itself to nothing

    def _draw_zeros(self, styles: Sequence[dict[str, Any]]) -> None:
        """In a strip below the axes, a lane for each curve: any height would be read as a value."""
        from matplotlib import patches, transforms

        axes, counts = self.axes, METRICS[self.metric].counts
        zeros = [_places(curve)[curve.points[:, 0] == 0] for curve in self._curves]
        lanes = [(x, style) for x, style in zip(zeros, styles, strict=True) if len(x)]
        if not lanes or counts is None:
            return
        while self._strip:
            self._strip.pop().remove()
        inches = axes.figure.dpi_scale_trans + transforms.ScaledTranslation(0, 0, axes.transAxes)
        across = transforms.blended_transform_factory(axes.transAxes, inches)
        pitch = _LANE * min(1, _MOST_LANES / len(lanes))
        height = pitch * len(lanes) + 2 * _LANE
        ground = patches.Rectangle((0, -height), 1, height, transform=across)
        ground.set(facecolor="#f2f2f2", edgecolor="black", lw=0.8, clip_on=False, in_layout=False)
        text = axes.text(-0.01, -height / 2, counts.none, transform=across, ha="right", va="center")
        self._strip += [axes.add_artist(ground), text]
        at_x = transforms.blended_transform_factory(axes.transData, inches)
        for lane, (x, style) in enumerate(lanes, 1):
            y = np.full(len(x), -_LANE - (lane - 0.5) * pitch)
            (line,) = axes.plot(x, y, transform=at_x, **style | {"linestyle": "none"})
            line.set(clip_box=transforms.TransformedBbox(ground.get_bbox(), across))
            self._strip.append(line)
        self._make_room_below(height)

    def _make_room_below(self, height: float) -> None:
        axes, box = self.axes, self.axes.get_position()
        more = (height - self._strip_height) * axes.figure.dpi / axes.figure.bbox.height
        axes.set_position([box.x0, box.y0 + more, box.width, max(box.height - more, 0.1)])
        axes.set_in_layout(True)  # which set_position turned off
        axes.spines["bottom"].set_position(("outward", 72 * height))
        self._strip_height = height


def _places(curve: Curve) -> np.ndarray:
    return np.array([_FULL_PLACE if x == FULL else x for x in curve.x], float)


def _are_geometric(places: np.ndarray) -> bool:
    """Whether sorted values, but for a 0, lie much more evenly on a logarithmic axis."""
    positive = places[places != 0]
    if len(positive) < 3 or positive[0] < 0 or positive[-1] < 8 * positive[0]:
        return False
    linear, log = (np.diff(x).max() / np.ptp(x) for x in (positive, np.log(positive)))
    return bool(log < 0.75 * linear)
