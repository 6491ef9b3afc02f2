"""Reports for people. Every cell is plain text, so that no name is read as markup."""

import sys
from collections.abc import Sequence
from typing import Any

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from performability.cli.legend import Legend
from performability.cli.reports import Report
from performability.cli.words import amount, number, printable, probability, rounded
from performability.modelfiles.kinds.network import Network

_MOST_ROWS = 10
_WIDE = 10_000  # In a file, nothing is wrapped.
_QUESTION = ("time", "deadline", "load", "peak_load", "periods", "sets")
_TITLES = {
    "importance": "Components that matter most (a perfect one cuts the risk by its criticality)",
    "minimal_cuts": "Smallest cuts (components whose failing together fails the system)",
    "distribution": "Distribution",
    "states": "Likeliest states",
    "curve": "Over time",
    "comparison": "",
    "axes": "Axes",
    "extremes": "Results",
    "ranges": "Possible in any row",
}
_RANGE = {"value": "likeliest", "low": "least possible", "high": "greatest possible"}
_OF_THE_MEASURE = (*_RANGE, "fast", "reference")  # Columns of a row that names its measure.


def show(legends: list[Legend], reports: list[Report]) -> None:
    console = Console(highlight=False, width=None if sys.stdout.isatty() else _WIDE)
    for at, (legend, report) in enumerate(zip(legends, reports, strict=True)):
        if at:
            console.print()
        _show(console, legend, report)


def _print_table(console: Console, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = Table(box=None, show_header=any(header), header_style="dim", pad_edge=False)
    for name in header:
        table.add_column(Text(printable(name)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    for line in console.render_lines(Padding(table, (0, 0, 0, 2), expand=False), pad=False):
        text = Text.assemble(*((part.text, part.style or "") for part in line))
        text.rstrip()
        console.print(text)


def _show(console: Console, legend: Legend, report: Report) -> None:
    console.print(Text(printable(report["title"]), style="bold"))
    for line in _question(legend, report):
        console.print(Text(printable(line)))
    if rows := _measures(legend, report):
        console.print()
        _print_table(console, *rows)
    for key, title in _TITLES.items():
        if report.get(key) and (key != "distribution" or len(report[key]) <= 2 * _MOST_ROWS):
            console.print()
            if title:
                console.print(Text(title, style="bold"))
            shown = report[key][:_MOST_ROWS] if key == "importance" else report[key]
            names = _RANGE if "low" in shown[0] else {}
            header = [names.get(x) or legend.titled(x) for x in shown[0]]
            digits = 17 if key == "comparison" else 6
            cells = [[_cell(legend, row, x, digits) for x in row] for row in shown]
            _print_table(console, header, cells)
            if more := len(report[key]) - len(shown):
                console.print(Text(f"  and {more} more, which --format json lists", style="dim"))
    notes = list(report.get("notes", []))
    if "agrees" in report:
        verdict = "agree within" if report["agrees"] else "DIFFER by more than"
        notes.insert(0, f"The answers {verdict} a relative {report['tolerance']:g}.")
    if notes:
        console.print()
    for note in notes:
        console.print(Text(printable(note)))


def _question(legend: Legend, report: Report) -> list[str]:
    """The lines under the title, which say what was solved."""
    lines = [f"set: {x}" + (f" (was {x.was})" if x.was else "") for x in legend.changes]
    if isinstance(kind := legend.study.kind, Network):
        lines.append(f"terminals: {_terminals(kind)}")
    units = {name: legend.unit(name) for name in _QUESTION if name in report}
    asked = [f"{legend.words(k)}: {amount(x.of(report[k]), x.name)}" for k, x in units.items()]
    if asked or "unavailability" in report:
        lines.append(", ".join(asked) or "in the long run")
    return lines


def _terminals(kind: Network) -> str:
    terminals, labels = kind.system.terminals, kind.system.labels
    names = [
        f"{x} ({labels[x]})" if labels.get(x, str(x)) != str(x) else str(x)
        for x in terminals[:_MOST_ROWS]
    ]
    more = len(terminals) - len(names)
    every = len(terminals) == len(kind.system.nodes) > 2
    return ", ".join(names) + f" and {more} more" * bool(more) + " (all nodes)" * every


def _measures(legend: Legend, report: Report) -> tuple[list[str], list[list[str]]] | None:
    measures = legend.study.measures
    if "sets" in report:
        points = {x: report[f"{x}_bounds"] for x in measures if f"{x}_bounds" in report}
        header, places = ["at least", "at most"], [0, 1]
    elif "fuzzy" in report:
        points = report["fuzzy"]
        header, places = list(_RANGE.values()), [max(map(len, points.values())) // 2, 0, -1]
    else:
        points = {x: [report[x]] for x in measures if x in report}
        header, places = [""], [0]
    if not points:
        return None
    rows = []
    for name, values in points.items():
        others = points.get(legend.study.kind.meaning(name).complement or "", [])[::-1]
        cells = [_value(legend, name, values[x], others[x] if others else None, 10) for x in places]
        rows.append([legend.words(name), *cells, legend.unit(name).name])
    return ["", *header, ""], rows


def _cell(legend: Legend, row: dict[str, Any], column: str, digits: int) -> str:
    value = row[column]
    if isinstance(value, list):
        return ", ".join(value) or "(none: the system never works)"
    if not isinstance(value, float):
        return legend.titled(value) if column == "measure" else str(value)
    if "axis" in row:  # Without a unit it may be a probability.
        return rounded(value, digits) if row["unit"] else number(value, digits)
    name = row["measure"] if column in _OF_THE_MEASURE else column
    other_side = row.get(legend.study.kind.meaning(name).complement or "")
    return _value(legend, name, value, other_side, 2 if column == "difference" else digits)


def _value(legend: Legend, name: str, value: float, other_side: float | None, digits: int) -> str:
    meaning = legend.study.kind.meaning(name)
    if other_side is not None:
        return probability(value, other_side, digits)
    if meaning.probability:
        return "1, to 16 digits" if value == 1 else number(value, digits)
    if meaning.decimals is not None and value < 1e9:
        return f"{value:.{meaning.decimals}f}"
    return rounded(legend.unit(name).of(value), digits)
