"""A report laid out for people, as lines and tables of plain text.

A terminal and a notebook show the same `Page`, and each escapes the text in its own way.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from performability._core.words import rounded, whole
from performability.modelfiles.details import Detail
from performability.modelfiles.measures import Measure
from performability.modelfiles.reports.comparison import DESIGNS, risk_of
from performability.modelfiles.reports.contents import SETS, Report, bounds_key, curve_detail
from performability.modelfiles.reports.legend import Legend, Unit
from performability.modelfiles.reports.words import amount, number, probability
from performability.modelfiles.results.risk import SAMPLES, UNCERTAINTY
from performability.modelfiles.study import Study

Row = dict[str, Any]
Cells = tuple[list[str], list[list[str]]]  # A table's header and its rows, as text.
Formatter = Callable[[Legend, Detail, list[Row]], Cells]

_RESULT_DIGITS, _TABLE_DIGITS, _ALL_DIGITS = 10, 6, 17
_RANGE = {"value": "likeliest", "low": "least possible", "high": "greatest possible"}


class Table(NamedTuple):
    """One table of a page. The title, and every cell of the header, may be empty."""

    title: str
    header: list[str]
    rows: list[list[str]]
    more: int = 0  # The rows that the report holds beyond these.
    total: str = ""  # A line that counts all the things that the rows are the first of.


class Page(NamedTuple):
    """All that people see of a report, in order."""

    title: str
    question: list[str]
    tables: list[Table]
    notes: list[str]


def laid_out(study: Study, report: Report) -> Page:
    """The page of one of a model's reports."""
    legend = Legend(study)
    tables = [Table("", *cells)] if (cells := _measures(legend, report)) else []
    for detail, formatter in _tables(legend):
        every = report.get(detail.name)
        if every and len(every) <= detail.longest and detail.unless not in report:
            shown, total = every[: detail.first_rows], ""
            if detail.total and detail.total.name in report:
                total = f"{detail.total.words}: {whole(report[detail.total.name])}"
            header, rows = formatter(legend, detail, shown)
            tables.append(Table(detail.title, header, rows, len(every) - len(shown), total))
    notes = list(report.get("notes", []))
    if "agrees" in report:
        verdict = "agree within" if report["agrees"] else "DIFFER by more than"
        notes.insert(0, f"The answers {verdict} a relative {report['tolerance']:g}.")
    return Page(report["title"], _question(legend, report), tables, notes)


def _tables(legend: Legend) -> list[tuple[Detail, Formatter]]:
    """Every table that a report may hold, in order: those of `run`, `check` and `sweep`."""
    study = legend.study
    return [
        (UNCERTAINTY, _measures_in_columns),
        *((detail, _measures_in_columns) for detail in study.kind.details()),
        (curve_detail(study), _measures_in_columns),
        (DESIGNS, _designs),
        (Detail("comparison", ""), partial(_measures_in_rows, _ALL_DIGITS)),
        (Detail("axes", "Axes"), _axes),
        (Detail("extremes", "Results"), partial(_measures_in_rows, _TABLE_DIGITS)),
        (Detail("ranges", "Possible in any row"), partial(_measures_in_rows, _TABLE_DIGITS)),
    ]


def _question(legend: Legend, report: Report) -> list[str]:
    """The lines under the title, which say what was solved."""
    study = legend.study
    changes = report.get("changed", [])
    lines = [
        f"set: {x['key']} = {x['value']}" + (f" (was {x['was']})" if x["was"] else "")
        for x in changes
    ]
    if "design" in report and not any(x["key"] == "design" for x in changes):
        lines.append(f"design: {report['design']}")
    lines += [f"{echo.name}: {echo.text}" for echo in study.kind.echoes() if echo.name in report]
    terms = [x for x in (*study.kind.question(), SETS, SAMPLES) if x.name in report]
    units = {x: legend.unit_for(x, report[x.name]) for x in terms}
    asked = [
        f"{x.words}: {amount(unit.of(report[x.name]), unit.name)}" for x, unit in units.items()
    ]
    if asked or any(x.long_run and name in report for name, x in study.measures.items()):
        lasting = study.kind.time is None and any(x.long_run for x in study.measures.values())
        lines.append(", ".join(["in the long run"] * (lasting or not asked) + asked))
    return lines


def _measures(legend: Legend, report: Report) -> Cells | None:
    """The header and cells of the main results: bounds, fuzzy ranges or single values."""
    measures = legend.study.measures
    if SETS.name in report:
        points = {k: report[bounds_key(x)] for k, x in measures.items() if bounds_key(x) in report}
        header, places = ["at least", "at most"], [0, 1]
    elif "fuzzy" in report:
        points = report["fuzzy"]
        header, places = list(_RANGE.values()), [max(map(len, points.values())) // 2, 0, -1]
    else:
        points = {x: [report[x]] for x in measures if x in report and measures[x].listed}
        header, places = [""], [0]
    if not points:
        return None
    rows = []
    for name, values in points.items():
        measure = measures[name]
        others = points.get(measure.complement or "", [])[::-1]
        unit = legend.unit_for(measure, values[places[0]])
        cells = [
            _value(unit, measure, values[x], others[x] if others else None, _RESULT_DIGITS)
            for x in places
        ]
        rows.append([measure.words, *cells, unit.name])
    return ["", *header, ""], rows


def _measures_in_columns(legend: Legend, detail: Detail, rows: list[Row]) -> Cells:
    """A table in which each column has its own record."""
    columns = [detail.column(name) for name in rows[0] if name not in detail.unprinted]
    units = {x: legend.unit_for(x, rows[0][x.name]) for x in columns}

    def cell(row: Row, column: Measure) -> str:
        value = row[column.name]
        if isinstance(value, list):
            return ", ".join(value) or detail.empty_list
        if not isinstance(value, float):
            return str(value)
        return _value(units[column], column, value, row.get(column.complement or ""), _TABLE_DIGITS)

    titles = [units[x].titled(x.words) for x in columns]
    return titles, [[cell(row, x) for x in columns] for row in rows]


def _measures_in_rows(digits: int, legend: Legend, detail: Detail, rows: list[Row]) -> Cells:
    """A table in which each row names a measure, and holds values of it."""

    def cell(row: Row, column: str) -> str:
        measure, value = legend.study.measures[row["measure"]], row[column]
        if column == "measure":
            return legend.titled(measure)
        if column == "difference":
            return rounded(value, 2)
        return (
            value
            if isinstance(value, str)
            else _value(legend.unit(measure), measure, value, None, digits)
        )

    titles = _RANGE if "low" in rows[0] else {}
    return [titles.get(x, x) for x in rows[0]], [[cell(row, x) for x in row] for row in rows]


def _designs(legend: Legend, detail: Detail, rows: list[Row]) -> Cells:
    """A row for each design, with the failing side of each pair, and the range of the risk."""
    measures, risk = legend.study.measures, risk_of(legend.study)
    columns = {x: measures[x] for x in rows[0] if x in measures}
    columns = {k: x for k, x in columns.items() if x.failing or x.complement not in columns}
    if risk and f"{risk.name}_low" in rows[0]:
        ends = {f"{risk.name}_{end}": replace(risk, words=_RANGE[end]) for end in ("low", "high")}
        place = list(columns).index(risk.name) + 1
        columns = dict(
            [*list(columns.items())[:place], *ends.items(), *list(columns.items())[place:]]
        )
    shown = Detail(
        "", "", tuple(replace(x, name=key, complement=None) for key, x in columns.items())
    )
    kept = ["design", *columns, *["beaten_by"] * ("beaten_by" in rows[0])]
    return _measures_in_columns(legend, shown, [{key: row[key] for key in kept} for row in rows])


def _axes(legend: Legend, detail: Detail, rows: list[Row]) -> Cells:
    """The table of a sweep's axes. A value without a unit may be a probability."""

    def cell(value: Any, unit: str) -> str:
        if not isinstance(value, float):
            return str(value)
        return rounded(value, _TABLE_DIGITS) if unit else number(value, _TABLE_DIGITS)

    return list(rows[0]), [[cell(x, row["unit"]) for x in row.values()] for row in rows]


def _value(
    unit: Unit, measure: Measure, value: float, complement: float | None, digits: int
) -> str:
    """A measure's value as text. `complement` is 1 minus it, where that was computed too."""
    if complement is not None:
        return probability(value, complement, digits)
    if measure.probability:
        return "1, to 16 digits" if value == 1 else number(value, digits)
    if measure.decimals is not None and value < 1e9:
        return f"{value:.{measure.decimals}f}"
    return rounded(unit.of(value), digits)
