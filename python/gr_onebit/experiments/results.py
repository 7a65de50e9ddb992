"""A sweep's results, and their files."""

import csv
import io
import json
import os
from pathlib import Path
from typing import Any

from .. import files
from ..files.text import MAX_TEXT_BYTES
from .method import ROLES, takes_signs
from .tally import Tally

FORMAT = "gr-onebit sweep"
# Version 2 allows a point's methods different numbers of frames. It is written only while an added
# method catches up, so that every release reads the other files.
VERSIONS = (1, 2)
SUFFIXES = (".csv", ".json")
FULL = "full"  # full resolution, as a value on the axis "bits"


class Results:
    """What a sweep has measured so far.

    Attributes:
        settings: the link, axis, values, methods, limits and seed, as JSON would hold them.
    """

    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings = settings
        self.tallies = [[Tally() for _ in settings["methods"]] for _ in settings["values"]]

    def finished(self, point: int) -> bool:
        tallies, limits = self.tallies[point], self.settings
        enough = all(tally.errors >= limits["errors"] for tally in tallies if tally.bits)
        frames = tallies[0].frames
        ended = frames >= limits["max_frames"] or (enough and frames >= limits["min_frames"])
        return ended and _have_the_same_frames(tallies)

    @property
    def _on_signs(self) -> dict[str, list[str]]:
        """By label, the parts of our one-bit methods that get less than the ADCs give."""
        settings = self.settings
        over_bits = settings["axis"] == "bits"
        if set(settings["values"] if over_bits else [settings["link"].get("bits", 1)]) == {1}:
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

        With no errors `ber` is None, and `ber_high` is a worst case, not an estimate to plot.
        """
        return [
            {
                self._axis_column: value,
                "method": label,
                "frames": tally.frames,
                "bits": tally.bits,
                "errors": tally.errors,
                **dict(zip(("ber", "ber_low", "ber_high"), tally.ber(), strict=True)),
                **dict(
                    zip(("nmse_db", "nmse_db_low", "nmse_db_high"), tally.nmse_db(), strict=True)
                ),
                "finished": self.finished(point),
                "state": [point, method, *tally],
            }
            for point, value in enumerate(self.settings["values"])
            for method, (label, tally) in enumerate(
                zip(self.settings["methods"], self.tallies[point], strict=True)
            )
        ]

    def __str__(self) -> str:
        rows, axis = self.rows, self._axis_column
        width = max(6, *map(len, self.settings["methods"]))
        titles = {axis: axis, "method": "method", "frames": "frames"}
        bers = ["BER (95 % interval)", *map(_ber_cell, rows)]
        nmses = ["" if row["nmse_db"] is None else f"{row['nmse_db']:7.2f}" for row in rows]
        lines = [
            f"{row[axis]:>12}  {row['method']:<{width}}  {row['frames']:>6}  "
            f"{ber:<{max(map(len, bers))}}  {nmse}"
            for row, ber, nmse in zip([titles, *rows], bers, ["NMSE dB", *nmses], strict=True)
        ]
        for label, roles in self._on_signs.items():
            whose = " and ".join(roles) + (" uses" if len(roles) == 1 else " use")
            lines.append(f"{label}: the {whose} only the signs, however many bits the ADCs have")
        return "\n".join(map(str.rstrip, lines))

    def plot(self, path: str | os.PathLike) -> None:
        """Draw BER and NMSE to a .png, .svg or .pdf file."""
        from .plots import link_in_words, plot_sweep

        notes = {
            label: f", {'' if len(roles) == len(ROLES) else roles[0] + ' '}uses signs only"
            for label, roles in self._on_signs.items()
        }
        rows = [row | {"method": row["method"] + notes.get(row["method"], "")} for row in self.rows]
        plot_sweep(rows, self._axis_column, Path(path), link_in_words(self.settings))

    def save(self, path: str | os.PathLike) -> None:
        """Write CSV or JSON, by the name's ending."""
        version = 1 if all(map(_have_the_same_frames, self.tallies)) else 2
        header = {"format": FORMAT, "version": version, "settings": self.settings}
        if check_suffix(Path(path)) == ".json":
            text = json.dumps({**header, "rows": self.rows}, indent=1) + "\n"
        else:
            text = _as_csv(self.rows, header)
        if len(text.encode()) > MAX_TEXT_BYTES:
            raise ValueError(f"{path}: the results would pass 128 MiB, and could not be read back")
        with files.written_whole(Path(path)) as file:
            file.write(text.encode())

    @classmethod
    def load(cls, path: str | os.PathLike) -> "Results":
        text = files.read_text(Path(path))
        try:
            if check_suffix(Path(path)) == ".json":
                header = files.parse_json(text, path)
                rows = [(row.get("method"), row["state"]) for row in header["rows"]]
            else:
                header, rows = _from_csv(text, path)
            if header["format"] != FORMAT:
                raise ValueError(
                    f"{path}: got the format {header['format']!r}, expected {FORMAT!r}"
                )
            if header["version"] not in VERSIONS:
                raise ValueError(
                    f"{path}: got version {header['version']!r}, expected 1 or 2; a later "
                    "release may have written it"
                )
            settings = header["settings"]
            if not isinstance(settings["link"], dict):
                raise TypeError("link")
            in_json = check_suffix(Path(path)) == ".json"
            methods = _in_order_of_rows(settings["methods"], rows, in_json, path)
            results = cls(settings | {"methods": methods})
            results._restore([state for _, state in rows], header["version"], path)
        except (KeyError, IndexError, TypeError, AttributeError, csv.Error) as error:
            raise ValueError(
                f"{path}: not the results of a sweep, or damaged ({error!r})"
            ) from None
        return results

    def _restore(self, states: list[list[Any]], version: int, path: object) -> None:
        for point, method, *sums in states:
            if len(sums) != len(Tally._fields) or min(point, method, *sums) < 0:
                raise ValueError(f"{path}: rows are missing or were changed")
            self.tallies[point][method] = Tally().plus(Tally._make(sums))
        places = {(state[0], state[1]) for state in states}
        uneven = version == 1 and not all(map(_have_the_same_frames, self.tallies))
        if uneven or not len(states) == len(places) == sum(map(len, self.tallies)):
            raise ValueError(f"{path}: rows are missing or were changed")


def _ber_cell(row: dict[str, Any]) -> str:
    if row["errors"]:
        return f"{row['ber']:.2e} ({row['ber_low']:.1e} to {row['ber_high']:.1e})"
    if not row["bits"]:
        return ""
    # The "rule of three": the 95 % bound if errors are independent. `ber_high` assumes the worst
    # bursts, and would put the best method above all the others.
    return f"< {min(3 / row['bits'], 1):.1e} (no errors in {row['bits']:,} bits)"


def _have_the_same_frames(tallies: list[Tally]) -> bool:
    return len({tally.frames for tally in tallies}) <= 1


def _in_order_of_rows(
    methods: dict[str, Any], rows: list[tuple[Any, Any]], in_json: bool, path: object
) -> dict[str, Any]:
    """A row's state gives its method by number. Keys of JSON have no order, so labels tell it."""
    numbered = sorted({(state[1], label) for label, state in rows}, key=lambda pair: pair[0])
    spelling = {label if in_json else _as_cell(label).strip(): label for label in methods}
    labels = [spelling.get(label) for _, label in numbered]
    if len(labels) == len(methods) and set(labels) == set(methods):
        return {label: methods[label] for label in labels if label is not None}
    if in_json and len(methods) > 1:
        raise ValueError(f"{path}: rows are missing or were changed")
    return methods  # a spreadsheet may rewrite a label, but leaves the JSON in a cell alone


def _as_cell(label: str) -> str:
    """A spreadsheet would run a label that looks like a formula."""
    return "'" + label if label.lstrip().startswith(("=", "+", "-", "@")) else label


def check_suffix(path: Path) -> str:
    if path.suffix.lower() not in SUFFIXES:
        raise ValueError(f"{path}: expected a name that ends in {' or '.join(SUFFIXES)}")
    return path.suffix.lower()


def _as_csv(rows: list[dict[str, Any]], header: dict[str, Any]) -> str:
    """What is read back stands in two cells of JSON, which a spreadsheet does not round."""
    text = io.StringIO()
    writer = csv.DictWriter(text, [*rows[0], "sweep"], lineterminator="\n")
    writer.writeheader()
    for row in rows:
        label = _as_cell(row["method"])
        writer.writerow(
            {**row, "method": label, "state": json.dumps(row["state"]), "sweep": json.dumps(header)}
        )
    return text.getvalue()


def _table(text: str, delimiter: str) -> list[list[str]]:
    usual_limit = csv.field_size_limit(max(len(text), csv.field_size_limit()))
    try:
        rows = csv.reader(io.StringIO(text, None), delimiter=delimiter, skipinitialspace=True)
        return [[cell.strip() for cell in row] for row in rows]
    finally:
        csv.field_size_limit(usual_limit)


def _from_csv(text: str, path: object) -> tuple[Any, list[tuple[Any, Any]]]:
    """The header, and each row's label and state."""
    for delimiter in ",;\t|":
        table = _table(text, delimiter)
        for line, row in enumerate(table):
            names = [cell.lower() for cell in row]
            if {"state", "sweep"} <= set(names):
                body = [dict(zip(names, cells, strict=False)) for cells in table[line + 1 :]]
                body = [cells for cells in body if cells.get("state", "").startswith("[")]
                rows = [
                    (cells.get("method"), files.parse_json(cells["state"], f"{path}, column state"))
                    for cells in body
                ]
                return files.parse_json(body[0]["sweep"], f"{path}, column sweep"), rows
    raise ValueError(f"{path}: not the results of a sweep: it has no columns state and sweep")
