"""Reports for people. Every cell is plain text, so that no name is read as markup."""

import sys
from collections.abc import Sequence
from typing import Any

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from performability.cli.reports import Report
from performability.cli.words import amount, label, number, opposite, printable, probability

_MOST_ROWS = 10
_WIDE = 10_000  # In a file, nothing is wrapped.
_QUESTION = ("time", "deadline", "load", "peak_load", "periods", "sets")
_TITLES = {
    "importance": "Components that matter most (criticality is their share of the risk)",
    "minimal_cuts": "Smallest cuts (components whose failing together fails the system)",
    "distribution": "Distribution",
    "states": "Likeliest states",
    "curve": "Over time",
    "comparison": "",
    "axes": "Axes",
    "extremes": "Results",
}


def show(reports: list[Report]) -> None:
    console = Console(highlight=False, width=None if sys.stdout.isatty() else _WIDE)
    for at, report in enumerate(reports):
        if at:
            console.print()
        _show(console, report)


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


def _show(console: Console, report: Report) -> None:
    units = report.get("units", {})
    console.print(Text(printable(report["title"]), style="bold"))
    asked = [f"{label(x)}: {amount(report[x], units.get(x, ''))}" for x in _QUESTION if x in report]
    if asked or "unavailability" in report:
        console.print(Text(printable(", ".join(asked) or "in the long run")))
    if rows := _measures(report):
        console.print()
        _print_table(console, *rows)
    for key, title in _TITLES.items():
        if report.get(key) and (key != "distribution" or len(report[key]) <= 2 * _MOST_ROWS):
            console.print()
            if title:
                console.print(Text(title, style="bold"))
            shown = report[key][:_MOST_ROWS] if key == "importance" else report[key]
            header = [f"{label(x)} ({units[x]})" if x in units else label(x) for x in shown[0]]
            digits = 17 if key == "comparison" else 6
            _print_table(console, header, [[_cell(row, x, digits) for x in row] for row in shown])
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


def _measures(report: Report) -> tuple[list[str], list[list[str]]] | None:
    points = {
        name.removesuffix("_bounds"): x
        if isinstance(x, list)
        else report.get("fuzzy", {}).get(name, [x])
        for name, x in report.items()
        if (isinstance(x, float) and name not in (*_QUESTION, "tolerance"))
        or name.endswith("_bounds")
    }
    if not points:
        return None
    width = max(map(len, points.values()))
    if width == 2:
        header, places = ["at least", "at most"], [0, 1]
    elif width == 1:
        header, places = [""], [0]
    else:
        header, places = (
            ["likeliest", "least possible", "greatest possible"],
            [width // 2, 0, width - 1],
        )
    rows = []
    for name, values in points.items():
        others = points.get(opposite(name) or "", [])[::-1]
        cells = [
            _cell({name: values[at]} | ({opposite(name): others[at]} if others else {}), name, 10)
            for at in places
        ]
        rows.append([label(name), *cells, report.get("units", {}).get(name, "")])
    return ["", *header, ""], rows


def _cell(row: dict[Any, Any], name: str, digits: int) -> str:
    value = row[name]
    if isinstance(value, list):
        return ", ".join(value) or "(none: the system never works)"
    if not isinstance(value, float):
        return label(value) if name == "measure" else str(value)
    if opposite(name) and opposite(name) in row:
        return probability(value, row[opposite(name)], digits)
    if value == 1 and (name.startswith("probability") or name in ("fast", "reference")):
        return "1, to 16 digits"
    if name == "nines" and value < 1e9:
        return f"{value:.2f}"
    return number(value, 2 if name == "difference" else digits)
