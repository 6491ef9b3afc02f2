"""The CSV files beside a model, as the tables that they stand for."""

import difflib
import re
import warnings
from decimal import Decimal
from typing import Any

from performability._core.checks import FINITE
from performability._core.errors import ModelWarning
from performability.formats.dialect import find_dialect, letters
from performability.formats.table import Table, column_key
from performability.formats.text import TextFile
from performability.modelfiles.quantities import WRITTEN

_TEXT = ("name", "source", "target", "one_way", "routine")
_NUMBERS = (
    "forced_outage_rate",
    "unreliability",
    "failure_rate",
    "reliability",
    "repair_rate",
    "repair_time",
    "mean_life",
    "capacity",
    "count",
    "afr",
    "load",
)
_WITH_UNIT = re.compile(rf"({'|'.join(_NUMBERS)})(?:_(?:in_)?|(?=[(\[%]))[(\[]?_?(.+?)_?[)\]]?")

Rows = list[tuple[int, dict[str, str]]]


def read_sheet(file: TextFile, required: list[str], only: bool = False) -> Rows:
    """Each row's line and filled cells. A header may give its column's unit, as in `AFR (%)`.

    Other columns are ignored, with a warning unless `only` the required ones are wanted.
    """
    header = find_dialect(file.path, file.text, [*required, *_TEXT, *_NUMBERS], False).header
    found = {_split(column_key(cell))[0]: column_key(cell) for cell in header}
    table = Table(file, [found.get(key, key) for key in required])
    keys = [_split(column)[0] for column in table.columns]
    wanted = required if only else [key for key in (*_TEXT, *_NUMBERS) if key != "load"]
    places = {key: keys.index(key) for key in wanted if key in keys}
    for key in places:
        if keys.count(key) > 1:
            raise file.error(f"has two columns {key!r}")
    if not only and (others := [key for key in keys if key and key not in places]):
        for key in others:  # A misspelt column would otherwise fall back on the defaults.
            if near := difflib.get_close_matches(key, [x for x in wanted if x not in keys], 1, 0.8):
                raise file.error(f"has a column {key!r}; did you mean {near[0]!r}?")
        warnings.warn(
            f"{file.path}: ignored the column{'s' * (len(others) > 1)} "
            f"{', '.join(map(repr, others))}",
            ModelWarning,
            stacklevel=2,
        )
    units = {key: _split(table.columns[at])[1] for key, at in places.items()}
    rows: Rows = []
    for cells in table.rows():
        row = {key: cells[at] for key, at in places.items() if cells[at]}
        for key in row.keys() - _TEXT:
            row[key] = _plainly(table, row[key], key, units[key])
        rows.append((file.line, row))
    if not rows:
        raise file.error("has no rows under its header", 0)
    return rows


def by_name(file: TextFile, rows: Rows, first: int) -> dict[str, tuple[int, dict[str, Any]]]:
    """The rows by their `name`, or numbered from `first` if none has one."""
    named = any("name" in row for _, row in rows)
    found: dict[str, tuple[int, dict[str, Any]]] = {}
    for number, (line, row) in enumerate(rows, first):
        if named and "name" not in row:
            raise file.error("the row has no name", line)
        name = row.pop("name", str(number))
        if name in found:
            raise file.error(f"the name {name!r} is also on line {found[name][0]}", line)
        found[name] = line, row
    return found


def _split(key: str) -> tuple[str, str]:
    """A header's key and its unit."""
    for known in (*_TEXT, *_NUMBERS):
        if letters(key) == letters(known):
            return known, ""
    parts = _WITH_UNIT.fullmatch(key)
    return (parts[1], parts[2].replace("_", " ").removeprefix("1")) if parts else (key, "")


def _plainly(table: Table, cell: str, key: str, unit: str) -> str:
    """A cell with a decimal point and its unit. What is no number is left for its reader."""
    parts = WRITTEN.fullmatch(" ".join(cell.split())) if len(cell) < 1000 else None
    if parts is None or parts[2]:
        return f"{cell} {unit}" if parts and unit and not parts[3] else cell
    number, digits = table.number(parts[1], key, FINITE), parts[1].replace(",", ".")
    return f"{digits if float(Decimal(digits)) == number else number} {parts[3] or unit}".strip()
