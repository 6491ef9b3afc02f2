"""The record that declares a table of a report, and the tables that several kinds share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, get_args

from performability.modelfiles.measures import Measure

Rows = list[dict[str, Any]]  # Each row maps the names of the columns to its cells.

# The figures that can draw a table, in the order in which they stand side by side.
Figure = Literal["distribution", "importance", "sequences", "uncertainty", "front"]
FIGURES = get_args(Figure)


@dataclass(frozen=True)
class Detail:
    """A table that follows the measures in a report. JSON always holds all of its rows."""

    name: str  # Its key in JSON.
    title: str
    columns: tuple[Measure, ...] = ()  # A column of text or of pure numbers needs no record.
    first_rows: int | None = None  # Only so many rows are printed.
    longest: float = math.inf  # With more rows than this, none is printed.
    empty_list: str = ""  # What is printed for a cell that is an empty list.
    unprinted: tuple[str, ...] = ()  # Columns that only JSON and CSV have.
    unless: str | None = None  # It is printed only if the table of this name is not.
    total: Measure | None = None  # The number of all the things that its rows are the first of.
    of_cuts: bool = False  # `Wishes.cuts` is the number of its rows.
    optional: bool = False  # If the model's files cannot give it, it is left out with a note.

    figure: Figure | None = None  # The choice of `--figure` that draws it.
    headline: bool = False  # `--plot` draws it without being asked.
    # The columns of the bars' labels and lengths. Without them, the figure is of the u-function
    # that the kind builds, whose values are the first of `columns`.
    bars: tuple[str, str] | None = None
    group: str | None = None  # A column that goes before the labels, unless it has one value.
    longest_bar: float = math.inf  # A longer one would hide the others, so it is only named.

    @property
    def words(self) -> str:
        """Its name in a sentence."""
        return self.name.replace("_", " ")

    def column(self, name: str) -> Measure:
        """The record of one column."""
        declared = next((x for x in self.columns if x.name == name), None)
        return declared or Measure(name, name.replace("_", " "))


@dataclass(frozen=True)
class Wishes:
    """What the command was asked to put in its tables."""

    cuts: int = 10
    samples: int = 0
    seed: int = 0
    printed: bool = False  # The report is for people, so what is never printed can be skipped.


Details = dict[Detail, Callable[[], Rows]]  # Each table, with the function that computes it.

IMPORTANCE = Detail(
    "importance",
    "Components that matter most (a perfect one cuts the risk by its criticality)",
    first_rows=10,
    figure="importance",
    headline=True,
    bars=("component", "criticality"),
)

SENSITIVITY = Detail(
    "sensitivity",
    "Rates that matter most (1% more changes the result by its elasticity, in percent)",
    first_rows=10,
)


def distribution_of(*columns: Measure) -> Detail:
    """The table of the terms of the kind's u-function. The first column holds their values."""
    return Detail(
        "distribution", "Distribution", columns, longest=20, figure="distribution", headline=True
    )


def largest_first(value: float) -> float:
    """A key for sorting rows, under which values that differ only by rounding are tied."""
    return 0.0 if math.isnan(value) else -float(f"{value:.10e}")


def criticality_row(label: str, left: float, risk: float) -> dict[str, Any]:
    """A row of `IMPORTANCE`, from the risk that is `left` once the component is made perfect."""
    return {"component": label, "criticality": max(1 - left / risk, 0.0) if risk else math.nan}


def sensitivity_rows(measure: Measure, elasticities: dict[str, float]) -> Rows:
    """The rows of `SENSITIVITY`, from each rate's elasticity of one measure."""
    rows: Rows = [
        {"rate": x, "result": measure.name, "elasticity": e} for x, e in elasticities.items()
    ]
    return sorted(rows, key=lambda row: largest_first(abs(row["elasticity"])))
