"""Pictures of cost against reliability: a front, and designs side by side."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from performability._core.errors import ModelError
from performability.cli.figures.panels import save
from performability.modelfiles.designs import COST
from performability.modelfiles.details import Detail
from performability.modelfiles.measures import Measure
from performability.modelfiles.reports.comparison import DESIGNS, risk_of
from performability.modelfiles.reports.contents import Report
from performability.modelfiles.reports.legend import Legend
from performability.plot.canvas import literal, slant_if_crowded, wants_log
from performability.plot.labels import label_points

_MOST_DOTS = 200  # A front of more designs is only a line.


def draw_comparison(path: Path, legend: Legend, report: Report, measures: list[str] | None) -> None:
    """Draws each of `measures` for all the designs. By default it is their nines, or their risk."""
    study, row = legend.study, report[DESIGNS.name][0]
    known, risk = [x for x in study.measures if x in row and x != COST.name], risk_of(study)
    sequences = [x for x in known if study.measures[x].harmful and study.measures[x].state]
    known = sorted(sequences, key=lambda x: row[x] or math.inf) or known  # The rarest is the worst.
    usual = [risk.name] if risk and risk.leads else ["nines"] if "nines" in row else known[:1]
    if not (names := measures or usual):
        raise ModelError("the designs have no measure in common to draw")
    panels = [partial(_designs, legend, report, study.measures[name]) for name in names]
    save(path, report["title"], [str(x) for x in legend.changes], panels)


def draw_front(legend: Legend, detail: Detail, report: Report, ax: Any) -> None:
    """The nines along a front, whose first and last columns are drawn, and the chosen design."""
    x, y, rows = detail.columns[0], detail.columns[-1], report[detail.name]
    costs, nines = ([row[each.name] for row in rows] for each in (x, y))
    marker = "." if len(rows) <= _MOST_DOTS else ""
    ax.plot(costs, nines, drawstyle="steps-post", marker=marker, label="the best at each cost")
    ax.plot(
        report[x.name],
        report[y.name],
        "o",
        markersize=10,
        fillstyle="none",
        color="C3",
        label="chosen",
    )
    ax.set(xlabel=literal(legend.titled(x)), ylabel=y.words)
    ax.grid(True, alpha=0.3)
    ax.legend(loc="upper left")


def _designs(legend: Legend, report: Report, measure: Measure, ax: Any) -> None:
    """A measure of each design against its cost, with its fuzzy range. A beaten one is hollow."""
    rows = report[DESIGNS.name]
    unit = legend.unit_for(measure, rows[0][measure.name])
    priced = COST.name in rows[0]
    costs = [row.get(COST.name, 0) for row in rows]
    for at, row in enumerate(rows):
        x, y = row[COST.name] if priced else at, unit.of(row[measure.name])
        ends = [
            unit.of(row.get(f"{measure.name}_{end}", row[measure.name])) for end in ("low", "high")
        ]
        ax.plot([x, x], ends, color="C0", marker="_" if ends[0] != ends[1] else "", alpha=0.6)
        ax.plot(x, y, "o", color="C0", markerfacecolor="white" if row.get("beaten_by") else "C0")
    if not priced:
        labels = [literal(row["design"], 30) for row in rows]
        ax.set_xticks(range(len(rows)), labels)
        slant_if_crowded(ax, labels)
    if measure.probability and wants_log(None, np.array([row[measure.name] for row in rows])):
        ax.set_yscale("log")
    ax.set(xlabel="cost" if priced else "design", ylabel=literal(unit.titled(measure.words)))
    ax.margins(x=0.2)
    ax.grid(True, alpha=0.3)
    if priced:
        names = [literal(x["design"], 30) + " (beaten)" * bool(x.get("beaten_by")) for x in rows]
        points = [(cost, unit.of(row[measure.name])) for cost, row in zip(costs, rows, strict=True)]
        label_points(ax, points, names, len(names))
