"""How curves look. A method has its colour in every plot, and no two curves rely on colour."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

_STYLES = {
    "svm": ("#0072b2", "o"),
    "joint svm": ("#d55e00", "s"),
    "svm:1": ("#d55e00", "s"),
    "svm stage 1": ("#56b4e9", "x"),
    "ml": ("#000000", "v"),
    "ml with log(φ)": ("#999999", "+"),
    "nml": ("#cc79a7", "d"),
    "osd": ("#e69f00", "^"),
    "bmmse": ("#009e73", "<"),
    "lmmse": ("#a020f0", "<"),
    "aqnm": ("#7b3294", ">"),
    "soft_svm": ("#8c564b", "p"),
    "ls": ("#bcbd22", "h"),
    "bzf": ("#6a3d9a", "P"),
    "zf": ("#a6761d", "X"),
    "mrc": ("#666666", "v"),
    "rzf": ("#e7298a", "H"),
    "ep": ("#b2182b", "*"),
    "turbo": ("#00b000", "D"),
}
_SPARE_COLOURS = ["#c020b8", "#1099aa", "#808000", "#000075", "#ff7f50"]
_SPARE_MARKERS = "s^vDoPX<>ph*d"
# A method's further curves. Their markers differ too, since "no errors" shows no lines.
_VARIANTS = [
    ("-", "none"),
    ("--", "full"),
    (":", "left"),
    ("-.", "top"),
    ((0, (8, 2)), "right"),
    ((0, (4, 1.5, 1, 1.5, 1, 1.5)), "bottom"),
]

_MARKER_SIZE = 6.0  # points
_MARKER_STEP = 3.5  # so that one marker's outline clears the next
_LARGEST_MARKER = 20
_CLOSE = 0.012  # of the plot's height: markers this near hide each other


def styles_of(labels: Sequence[str]) -> list[dict[str, Any]]:
    """A label is a method's name, then after a comma what sets this curve of it apart.

    A style depends only on the labels before it, so curves that are added change no others.
    """
    names = [label.split(",")[0].lower().replace("soft-svm", "soft_svm") for label in labels]
    names = [name if name in _STYLES else name.partition(":")[0] for name in names]  # ep:3 is ep
    colours = itertools.cycle(_SPARE_COLOURS)
    chosen: dict[tuple[str, int], tuple[str, str]] = {}
    styles = []
    for place, name in enumerate(names):
        lap, variant = divmod(names[:place].count(name), len(_VARIANTS))
        if (name, lap) not in chosen:
            colour, marker = chosen.get((name, 0)) or _STYLES.get(name) or (next(colours), "")
            taken = [marker for _, marker in chosen.values()]
            chosen[name, lap] = colour, min(marker + _SPARE_MARKERS, key=taken.count)
        (colour, marker), (dashes, fill) = chosen[name, lap], _VARIANTS[variant]
        styles.append(
            {
                "color": colour,
                "marker": marker,
                "linestyle": dashes,
                "fillstyle": fill,
                "markersize": _MARKER_SIZE,
            }
        )
    return styles


def uncover(axes: Any, lines: Sequence[Any]) -> None:
    """Where later curves lie on a curve, its markers grow to stand out around theirs."""
    from matplotlib.colors import to_rgba

    to_height = axes.yaxis.get_transform().transform
    bottom, top = to_height(np.array(axes.get_ylim()))
    heights = [
        {
            x: height / abs(top - bottom)
            for x, height in zip(line.get_xdata(), to_height(line.get_ydata()), strict=True)
            if np.isfinite(height)
        }
        for line in lines
    ]
    depths = [0] * len(lines)
    for place in reversed(range(len(lines))):
        above = range(place + 1, len(lines))
        covers = (depths[later] for later in above if _hides(heights[later], heights[place]))
        depths[place] = 1 + max(covers, default=-1)
    step = min(_MARKER_STEP, (_LARGEST_MARKER - _MARKER_SIZE) / max([1, *depths]))
    for line, depth in zip(lines, depths, strict=True):
        line.set_markersize(_MARKER_SIZE + step * depth)
        # Pale, or it would swallow a marker of its own colour.
        line.set_markerfacecolor(to_rgba(line.get_color(), 0.3 if depth else 1))


def _hides(upper: dict[float, float], lower: dict[float, float]) -> bool:
    """At half of the lower curve's points, or more."""
    close = sum(abs(upper.get(x, np.inf) - height) < _CLOSE for x, height in lower.items())
    return 2 * close >= len(lower) > 0
