"""A sweep's results as CSV or JSON.

Of a row, only the label and three fields are read back: `state`, which is its place and its
`Tally`; `sums`, for the other metrics; and `witness`, if a user's own code took part. A reader that
does not know `witness` loses no result, so that field needs no version of its own.
"""

import csv
import io
import json
import math
from pathlib import Path
from typing import Any

from .. import files
from ..files.text import MAX_TEXT_BYTES
from .metrics import METRICS, Row, with_sums
from .tally import Record, Sums, Tally, Witness

FORMAT = "gr-onebit sweep"
# Version 2 allows a point's methods different numbers of frames, as while an added method catches
# up. Version 3 adds `sums`. The oldest that can hold the results is written, for older releases.
VERSIONS = (1, 2, 3)
SUFFIXES = (".csv", ".json")

Records = list[list[Record]]  # by point, then by method


def write(path: Path, settings: dict[str, Any], rows: list[Row], records: Records) -> None:
    header = {"format": FORMAT, "version": _version(records), "settings": settings}
    in_order = (record for point in records for record in point)
    rows = [row | _stored_fields(record) for row, record in zip(rows, in_order, strict=True)]
    if check_suffix(path) == ".json":
        text = json.dumps({**header, "rows": rows}, indent=1) + "\n"
    else:
        text = _as_csv(rows, header)
    if len(text.encode()) > MAX_TEXT_BYTES:
        raise ValueError(f"{path}: the results would pass 128 MiB, and could not be read back")
    with files.written_whole(path) as file:
        file.write(text.encode())


def read(path: Path) -> tuple[dict[str, Any], Records]:
    """The settings and the records."""
    text, in_json = files.read_text(path), check_suffix(path) == ".json"
    try:
        if in_json:
            header = files.parse_json(text, path)
            rows = header["rows"]
        else:
            header, rows = _from_csv(text, path)
        if header["format"] != FORMAT:
            raise ValueError(f"{path}: got the format {header['format']!r}, expected {FORMAT!r}")
        if header["version"] not in VERSIONS:
            raise ValueError(
                f"{path}: got version {header['version']!r}, expected 1, 2 or 3; a later "
                "release may have written it"
            )
        settings = header["settings"]
        if not isinstance(settings["link"], dict):
            raise TypeError("link")
        if unknown := [name for name in settings.get("metrics", ()) if name not in METRICS]:
            raise ValueError(
                f"{path}: got the metric {unknown[0]!r}, expected one of {', '.join(METRICS)}; a "
                "later release may have written it"
            )
        settings["methods"] = _in_order_of_rows(settings["methods"], rows, in_json, path)
        records = _records(settings, rows, path)
        if _version(records) > header["version"]:
            raise ValueError(f"{path}: rows are missing or were changed")
    except (KeyError, IndexError, TypeError, AttributeError, csv.Error) as error:
        raise ValueError(f"{path}: not the results of a sweep, or damaged ({error!r})") from None
    return settings, records


def _version(records: Records) -> int:
    if any(record.sums for point in records for record in point):
        return 3
    return 2 if any(len({each.tally.frames for each in point}) > 1 for point in records) else 1


def _stored_fields(record: Record) -> Row:
    fields: Row = {}
    if record.sums:
        fields["sums"] = {name: sums._asdict() for name, sums in record.sums.items()}
    if record.witness:
        fields["witness"] = record.witness._asdict()
    return fields


def _records(settings: dict[str, Any], rows: list[Row], path: Path) -> Records:
    names, found = with_sums(settings.get("metrics", ())), {}
    for row in rows:
        point, method, *tally = row["state"]
        if len(tally) != len(Tally._fields) or min(tally) < 0:
            raise ValueError(f"{path}: rows are missing or were changed")
        sums = {name: _sums(**row["sums"][name]) for name in names}
        witness = _witness(**row["witness"]) if row.get("witness") else None
        found[point, method] = Record(Tally().plus(Tally._make(tally)), sums, witness)
    points, methods = range(len(settings["values"])), range(len(settings["methods"]))
    places = {(point, method) for point in points for method in methods}
    if len(rows) != len(places) or found.keys() != places:
        raise ValueError(f"{path}: rows are missing or were changed")
    return [[found[point, method] for method in methods] for point in points]


def _sums(frames: Any, measured: Any, trials: Any, totals: Any, squares: Any) -> Sums:
    counts = frames, measured, trials
    if (
        not all(isinstance(count, int) and count >= 0 for count in counts)
        or not all(map(math.isfinite, [*totals, *squares]))
        or len(totals) != len(squares)
        or bool(totals) != bool(measured)
    ):
        raise TypeError("sums")
    return Sums(*counts, tuple(totals), tuple(squares))


def _witness(frame: Any, errors: Any, prints: Any) -> Witness:
    if not all(isinstance(count, int) and count >= 0 for count in (frame, errors)) or not all(
        math.isfinite(value) for values in prints.values() for value in values
    ):
        raise TypeError("witness")
    return Witness(frame, errors, prints)


def _in_order_of_rows(
    methods: dict[str, Any], rows: list[Row], in_json: bool, path: object
) -> dict[str, Any]:
    """A row's state gives its method by number. Keys of JSON have no order, so labels tell it."""
    pairs = {(row["state"][1], row.get("method", "")) for row in rows}
    numbered = sorted(pairs, key=lambda pair: pair[0])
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


def _as_csv(rows: list[Row], header: dict[str, Any]) -> str:
    """What is read back stands in cells of JSON, which a spreadsheet does not round."""
    text = io.StringIO()
    writer = csv.DictWriter(text, [*max(rows, key=len), "sweep"], lineterminator="\n")
    writer.writeheader()
    for row in rows:
        cells = {
            name: json.dumps(value) if isinstance(value, list | dict) else value
            for name, value in (row | {"sweep": header}).items()
        }
        writer.writerow(cells | {"method": _as_cell(row["method"])})
    return text.getvalue()


def _table(text: str, delimiter: str) -> list[list[str]]:
    usual_limit = csv.field_size_limit(max(len(text), csv.field_size_limit()))
    try:
        rows = csv.reader(io.StringIO(text, None), delimiter=delimiter, skipinitialspace=True)
        return [[cell.strip() for cell in row] for row in rows]
    finally:
        csv.field_size_limit(usual_limit)


def _from_csv(text: str, path: object) -> tuple[Any, list[Row]]:
    """The header, and of each row its label and its cells of JSON."""
    for delimiter in ",;\t|":
        table = _table(text, delimiter)
        for line, row in enumerate(table):
            names = [cell.lower() for cell in row]
            if {"state", "sweep"} <= set(names):
                body = [dict(zip(names, cells, strict=False)) for cells in table[line + 1 :]]
                body = [cells for cells in body if cells.get("state", "").startswith("[")]
                rows = [
                    {"method": cells.get("method")}
                    | {
                        name: files.parse_json(cells[name], f"{path}, column {name}")
                        for name in ("state", "sums", "witness")
                        if cells.get(name)
                    }
                    for cells in body
                ]
                return files.parse_json(body[0]["sweep"], f"{path}, column sweep"), rows
    raise ValueError(f"{path}: not the results of a sweep: it has no columns state and sweep")
