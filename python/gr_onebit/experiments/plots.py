"""Drawing results: which curves, on which axes."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import checks
from ..files.images import new_figure, use_truetype
from .metrics import DEFAULT_METRICS, METRICS, Metric
from .plot_panel import Curve, Panel
from .plot_words import spelled_out

Rows = Sequence[dict[str, Any]]

_LEGEND_ROWS = 16  # as many as fit beside a panel


def curves_of(rows: Rows, x: str, metric: str, suffix: str = "") -> list[Curve]:
    """One for each method, or for each method and user."""
    whole = METRICS[metric]
    parts = whole.parts(rows) or [whole]
    curves = []
    for label in dict.fromkeys(row["method"] for row in rows):
        own = [row for row in rows if row["method"] == label]
        for user, part in enumerate(parts):
            points = np.array([_point(row, part) for row in own], float)
            ending = suffix if part is whole else f"{suffix}, user {user}"
            curves.append(Curve(label + ending, [row[x] for row in own], points))
    return curves


def _point(row: dict[str, Any], metric: Metric) -> list[Any]:
    if metric.has_no_errors(row):
        return [0, None, None]
    return [row.get(metric.name + end) for end in ("", "_low", "_high")]


def _is_measured(curve: Curve) -> bool:
    return bool(np.isfinite(curve.points[:, 0]).any())


def plot_sweep(
    rows: Rows,
    x: str,
    settings: dict[str, Any],
    metric: str | Sequence[str] | None,
    axes: Any,
    label: str | None,
    to_show: bool,
) -> Any:
    """For `Results.plot`, which explains the arguments."""
    asked = settings.get("metrics", DEFAULT_METRICS)
    curves = {name: curves_of(rows, x, name) for name in (*asked, *DEFAULT_METRICS)}
    measured = [name for name in curves if any(map(_is_measured, curves[name]))]
    # A sweep that has only begun gets an empty panel.
    usual = [name for name in asked if name in measured] or [asked[0]]
    if label is not None and not isinstance(label, str):
        raise TypeError(f"label: got {label!r}, expected text")
    all_axes = [] if axes is None else _as_axes(axes)
    names = _chosen(metric, usual, list(dict.fromkeys(usual + measured)), all_axes)
    if all_axes:
        _check_fit(all_axes, x, names)
        panels = [Panel.on(a) or Panel(a, x, name) for a, name in zip(all_axes, names, strict=True)]
        for panel in panels:
            own = curves[panel.metric]
            panel.add_sweep(list(filter(_is_measured, own)) or own, settings, label)
            panel.draw_legend()
        figure = all_axes[0].figure.figure  # the whole one, if the axes are in a subfigure
        use_truetype(figure)
        return figure
    # The panels share a legend, so each needs the curves of all to give them the same styles.
    shown = {curve.label for name in names for curve in curves[name] if _is_measured(curve)}
    chosen = {name: [c for c in curves[name] if c.label in shown] or curves[name] for name in names}
    panels = _new_panels(chosen, x, to_show)
    for panel in panels:
        panel.add_sweep(chosen[panel.metric], settings, label)
        panel.draw_legend()
    return panels[0].axes.figure


def draw(curves: Sequence[Curve], x: str, metric: str, title: str) -> Any:
    """A figure of one panel."""
    (panel,) = _new_panels({metric: curves}, x, to_show=False)
    panel.add(curves)
    panel.set_title(title)
    panel.draw_legend()
    return panel.axes.figure


def _as_axes(axes: Any) -> list[Any]:
    from matplotlib.axes import Axes

    listed = list(np.ravel(np.array(axes, object)))
    if not listed or not all(isinstance(each, Axes) for each in listed):
        raise TypeError(
            f"axes: got {type(axes).__name__}, expected matplotlib Axes, such as plt.gca() gives"
        )
    return listed


def _chosen(
    metric: Any, usual: list[str], measured: list[str], all_axes: Sequence[Any]
) -> list[str]:
    if metric is None and not all_axes:
        return usual
    if metric is None:
        there = map(Panel.on, all_axes)
        metric = [p.metric if p else name for p, name in zip(there, usual, strict=False)]
    names = list(metric) if isinstance(metric, list | tuple) and metric else [metric]
    for name in names:
        if checks.choice("metric", name, list(METRICS)) not in measured:
            raise ValueError(
                f"metric: got {name!r}, expected one that the sweep measured: {', '.join(measured)}"
            )
    return list(dict.fromkeys(names))


def _check_fit(all_axes: Sequence[Any], x: str, names: Sequence[str]) -> None:
    if len(all_axes) != len(names):
        raise ValueError(f"axes: got {len(all_axes)}, expected one for each of {', '.join(names)}")
    for panel, name in zip(map(Panel.on, all_axes), names, strict=True):
        if panel and (panel.metric, panel.x) != (name, x):
            raise ValueError(
                f"axes: got some that show {panel.metric} against {panel.x}, expected new ones "
                f"for {name} against {x}"
            )


def _new_panels(curves: Mapping[str, Sequence[Curve]], x: str, to_show: bool) -> list[Panel]:
    """Empty ones, in a figure with room for the curves' legend and a note that explains it."""
    every = [curve for some in curves.values() for curve in some]
    rows = math.ceil(len(curves) / 3)
    columns = math.ceil(len(curves) / rows)
    # Those with a curve for each user come last, and each has a legend. The others share one.
    shared = [name for name in curves if not METRICS[name].per_user]
    apart = [name for name in curves if name not in shared]
    with_legend = shared[:columns][-1:] + apart
    legend_columns = {name: math.ceil(len(curves[name]) / _LEGEND_ROWS) for name in with_legend}
    width = 5.2 * columns  # inches
    for name, count in legend_columns.items():
        width += count * (1 + 0.08 * min(max(len(curve.label) for curve in curves[name]), 60))
    sentences = spelled_out([curve.label for curve in every])
    if any(np.isfinite(curve.points[:, 1]).any() for curve in every):
        sentences.append("Shaded: 95 % confidence intervals.")
    note = textwrap.wrap("  ".join(sentences), int(14 * width))
    figure = new_figure(width, 0.4 + 4.2 * rows + 0.15 * len(note), to_show)
    if note:
        figure.supxlabel("\n".join(note), x=0.01, ha="left", fontsize=8, color="#444444")
    grid = figure.add_gridspec(rows, columns)
    panels = [Panel(figure.add_subplot(grid[n]), x, name) for n, name in enumerate(shared + apart)]
    for panel in panels:
        count = legend_columns.get(panel.metric, 0)
        beside = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False, "ncol": count}
        panel.legend_options = beside if count else None
        if len(panels) > 1:
            panel.title = figure.suptitle("")
    return panels
