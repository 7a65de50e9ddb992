"""Writing plots to files, without a window."""

from pathlib import Path
from typing import Any

from .writing import written_whole


def check_image_name(path: Path) -> str:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"{path}: expected a name that ends in .png, .svg or .pdf")
    return path.suffix[1:].lower()


def new_figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure  # not pyplot: no window, and no global state

    return Figure((width, height), dpi=110, constrained_layout=True)


def save_figure(figure: Any, path: Path) -> None:
    image_format = check_image_name(path)
    with written_whole(path) as file:
        figure.savefig(file, format=image_format)
