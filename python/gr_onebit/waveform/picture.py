"""A picture of a frame."""

from pathlib import Path

import numpy as np

from ..files.images import new_figure, save_figure
from .layout import Layout

_COLOURS = {"empty": "#ffffff", "data": "#9ecae9", "pilot": "#d55e00"}
_MOST_PANELS = 8


def draw_frame(layout: Layout, title: str, path: Path) -> None:
    """Time runs to the right. A grid gets a panel for each user, and a single carrier a row."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    pilots, data_cells = layout.cells()
    symbols, subcarriers, users = pilots.shape
    contents = 2 * (pilots != 0).astype(np.uint8)  # numbers into _COLOURS
    contents.reshape(-1, users)[data_cells] = 1
    if subcarriers == 1:
        panels, label, lowest = {"": contents[:, 0]}, "User", 0
    else:
        centred = np.fft.fftshift(contents, axes=1)
        panels = {f"User {user}": centred[..., user] for user in range(min(users, _MOST_PANELS))}
        label, lowest = "Subcarrier", -(subcarriers // 2)
    figure = new_figure(max(8, 1.6 * len(panels)), 2.6 if subcarriers == 1 else 4.2)
    all_axes = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (name, cells) in zip(all_axes, panels.items(), strict=True):
        axes.imshow(
            cells.T,
            ListedColormap(list(_COLOURS.values())),
            vmin=0,
            vmax=2,
            aspect="auto",
            origin="lower",
            interpolation="nearest",
            extent=(-0.5, symbols - 0.5, lowest - 0.5, lowest + cells.shape[1] - 0.5),
        )
        axes.set(title=name, xlabel="Symbol")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    all_axes[0].set_ylabel(label)
    keys = [Patch(facecolor=c, edgecolor="grey", label=name) for name, c in _COLOURS.items()]
    all_axes[-1].legend(handles=keys[::-1], loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.suptitle(title)
    save_figure(figure, path)
