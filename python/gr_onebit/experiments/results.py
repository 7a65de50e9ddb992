"""A sweep's results."""

import os
from pathlib import Path
from typing import Any

from ..files.images import check_image_name, save_figure
from . import results_file
from .method import ROLES, takes_signs
from .metrics import DEFAULT_METRICS, METRICS, Metric, has_errors, with_sums
from .tally import Record, Sums, Tally

FULL = "full"  # full resolution, as a value on the axis "bits"


class Results:
    """What a sweep has measured so far.

    Attributes:
        settings: the link, axis, values, methods, limits and seed, as JSON would hold them; and
            the metrics, unless they are the default.
    """

    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings = settings
        names = with_sums([metric.name for metric in self._metrics])
        empty = Record(Tally(), dict.fromkeys(names, Sums()))
        self._records = [[empty for _ in settings["methods"]] for _ in settings["values"]]

    @property
    def tallies(self) -> list[list[Tally]]:
        return [[record.tally for record in records] for records in self._records]

    def finished(self, point: int) -> bool:
        records, limits = self._records[point], self.settings
        enough = all(has_errors(record, limits["errors"]) for record in records)
        frames = records[0].tally.frames
        ended = frames >= limits["max_frames"] or (enough and frames >= limits["min_frames"])
        return ended and all(each.frames == each.tally.frames == frames for each in records)

    @property
    def _metrics(self) -> list[Metric]:
        """Those to show."""
        return [METRICS[name] for name in self.settings.get("metrics", DEFAULT_METRICS)]

    @property
    def _on_signs(self) -> dict[str, list[str]]:
        """By label, the parts of our one-bit methods that get less than the ADCs give."""
        settings = self.settings
        over_bits = settings["axis"] == "bits"
        bits = settings["values"] if over_bits else settings["link"].get("bits", 1)
        if set(bits if isinstance(bits, list) else [bits]) == {1}:
            return {}
        parts = {
            label: [role for role in ROLES if takes_signs(fields[role])]
            for label, fields in settings["methods"].items()
        }
        return {label: roles for label, roles in parts.items() if roles}

    @property
    def _axis_column(self) -> str:
        """The column `bits` counts the bits that were compared, so that axis has another."""
        return "adc_bits" if self.settings["axis"] == "bits" else self.settings["axis"]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """One for each value and method, with 95 % intervals. None is "not measured".

        With no errors `ber` is None, and `ber_high` is a worst case, not an estimate to plot; so
        too for the other rates of errors. `pandas.DataFrame` takes the rows as they are.
        """
        places = [
            (point, method)
            for point in range(len(self.settings["values"]))
            for method in range(len(self.settings["methods"]))
        ]
        rows = [self._row(*place) for place in places]
        names = max(rows, key=len, default={})  # the row with the most users has every column
        return [{name: row.get(name) for name in names} for row in rows]

    def _row(self, point: int, method: int) -> dict[str, Any]:
        record = self._records[point][method]
        row = {
            self._axis_column: self.settings["values"][point],
            "method": list(self.settings["methods"])[method],
            "frames": record.tally.frames,
        }
        for name in (*DEFAULT_METRICS, *record.sums):
            row |= METRICS[name].columns(record)
        return row | {"finished": self.finished(point), "state": [point, method, *record.tally]}

    def __str__(self) -> str:
        rows, axis = self.rows, self._axis_column
        width = max(6, *map(len, self.settings["methods"]))
        titles = {axis: axis, "method": "method", "frames": "frames"}
        lines = [
            f"{row[axis]:>12}  {row['method']:<{width}}  {row['frames']:>6}"
            for row in [titles, *rows]
        ]
        for metric in (part for whole in self._metrics for part in whole.parts(rows)):
            cells = [metric.title, *map(metric.cell, rows)]
            widest = max(map(len, cells))
            lines = [f"{line}  {cell:<{widest}}" for line, cell in zip(lines, cells, strict=True)]
        for label, roles in self._on_signs.items():
            whose = " and ".join(roles) + (" uses" if len(roles) == 1 else " use")
            lines.append(f"{label}: the {whose} only the signs, however many bits the ADCs have")
        return "\n".join(map(str.rstrip, lines))

    def __repr__(self) -> str:
        """The link and the table, which is what a notebook shows."""
        from .plot_words import links_in_words

        done = [self.finished(point) for point in range(len(self._records))]
        progress = "" if all(done) else f"; {sum(done)} of {len(done)} values finished"
        return f"Results for {links_in_words([self.settings])[0]}{progress}\n{self}"

    def plot(
        self,
        path: str | os.PathLike | None = None,
        *,
        metric: str | list[str] | None = None,
        axes: Any = None,
        label: str | None = None,
    ) -> Any:
        """Draw the results with their intervals, and return the matplotlib figure.

        Args:
            path: a .png, .svg or .pdf file to write. Without one, a notebook or `plt.show()`
                shows the figure.
            metric: one or several; by default a panel for each of the sweep's `metrics`. On
                given axes, the default is what they show already, or else the first.
            axes: matplotlib Axes to draw on, one for each metric. Where several results share
                them, the legend says how their links differ. Their figure's `savefig` then
                embeds TrueType fonts in a PDF, as that of a new figure does.
            label: what the legend says after each method's name instead.
        """
        from .plots import plot_sweep

        if path is not None:
            check_image_name(Path(path))
        notes = {
            label: f", {'' if len(roles) == len(ROLES) else roles[0] + ' '}uses signs only"
            for label, roles in self._on_signs.items()
        }
        rows = [row | {"method": row["method"] + notes.get(row["method"], "")} for row in self.rows]
        x = self._axis_column
        figure = plot_sweep(rows, x, self.settings, metric, axes, label, to_show=path is None)
        if path is not None:
            save_figure(figure, Path(path))
        return figure

    def save(self, path: str | os.PathLike) -> None:
        """Write CSV or JSON, by the name's ending."""
        results_file.write(Path(path), self.settings, self.rows, self._records)

    @classmethod
    def load(cls, path: str | os.PathLike) -> "Results":
        settings, records = results_file.read(Path(path))
        results = cls(settings)
        results._records = records
        return results
