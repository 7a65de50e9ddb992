"""Figures, and writing them to files."""

from functools import partial
from pathlib import Path
from typing import Any

from .writing import written_whole


def check_image_name(path: Path) -> str:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"{path}: expected a name that ends in .png, .svg or .pdf")
    return path.suffix[1:].lower()


def new_figure(width: float, height: float, to_show: bool = False) -> Any:
    """Only a figure `to_show` is known to pyplot. The others need no display, and no closing."""
    if to_show:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(width, height), dpi=110, constrained_layout=True)
        if "inline" in pyplot.get_backend():
            # A notebook shows a cell's value and then each open figure, so this one twice.
            figure._repr_mimebundle_ = partial(_close, figure)
    else:
        from matplotlib.figure import Figure

        figure = Figure((width, height), dpi=110, constrained_layout=True)
    use_truetype(figure)
    return figure


def _close(figure: Any, **_: Any) -> None:
    from matplotlib import pyplot

    pyplot.close(figure)


def use_truetype(figure: Any) -> None:
    """Journals refuse Type 3 fonts, matplotlib's default. This changes that for one figure."""
    figure.savefig = partial(_save_with_truetype, figure)


def _save_with_truetype(figure: Any, fname: Any, **options: Any) -> None:
    from matplotlib import rc_context
    from matplotlib.backends.backend_pdf import PdfPages

    # PdfPages embeds its fonts later, as it closes, and they must be of the type that was drawn.
    fonts = {} if isinstance(fname, PdfPages) else {"pdf.fonttype": 42, "ps.fonttype": 42}
    with rc_context(fonts):
        type(figure).savefig(figure, fname, **options)


def save_figure(figure: Any, path: Path) -> None:
    image_format = check_image_name(path)
    with written_whole(path) as file:
        figure.savefig(file, format=image_format)
