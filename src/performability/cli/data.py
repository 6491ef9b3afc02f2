"""Reports for programs: JSON and CSV."""

import csv
import io
import json
import math
from collections.abc import Iterator
from typing import Any

from performability.modelfiles.reports.contents import Report


def as_json(reports: list[Report]) -> str:
    """A JSON object, or a list for several models. What is not finite is null."""
    data = _finite(reports[0] if len(reports) == 1 else reports)
    return json.dumps(data, indent=2, allow_nan=False) + "\n"


def as_csv(reports: list[Report]) -> str:
    """CSV with one value a row, so that every kind of model has the same columns."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["file", "table", "row", "name", "value"])
    for report in reports:
        writer.writerows([inert(cell) for cell in (report["file"], *row)] for row in _rows(report))
    return text.getvalue()


def inert(cell: Any) -> Any:
    """A cell for CSV. Text that a spreadsheet would take for a formula gets an apostrophe."""
    if isinstance(cell, str) and (
        cell.lstrip().startswith(tuple("=+-@")) or cell[:1] in ("\t", "\r")
    ):
        return f"'{cell}"
    return str(cell).lower() if isinstance(cell, bool) else cell


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _rows(report: Report) -> Iterator[tuple[Any, ...]]:
    for key, value in report.items():
        if isinstance(value, dict):
            for name, each in value.items():
                cells = enumerate(each, 1) if isinstance(each, list) else [("", each)]
                yield from ((key, at, name, cell) for at, cell in cells)
        elif isinstance(value, list):
            for at, row in enumerate(value, 1):
                for name, cell in row.items() if isinstance(row, dict) else [(key, row)]:
                    yield key, at, name, ", ".join(cell) if isinstance(cell, list) else cell
        elif key != "file":
            yield "result", "", key, value
