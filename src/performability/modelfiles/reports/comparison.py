"""Designs side by side: those that one model file names, or several files."""

from collections.abc import Iterator
from typing import Any

from performability._core.checks import unknown_name
from performability._core.errors import ModelError
from performability.modelfiles.designs import COST
from performability.modelfiles.details import Detail
from performability.modelfiles.measures import Measure
from performability.modelfiles.reports.contents import Report, Say, heading
from performability.modelfiles.study import Study

DESIGNS = Detail("designs", "")

_TIE = 1e-9  # Results within this share of each other are equal.


def designs_in(study: Study) -> Iterator[tuple[str | None, Study]]:
    """Each design of a model by its name, or else the model itself."""
    if not study.compares:
        yield None, study
    for name in study.designs if study.compares else ():
        try:
            own = study.of_design(name)
        except ModelError as error:
            named = f"designs.{name}" in str(error) or repr(name) in str(error)
            raise error if named else ModelError(f"{error} (in the design {name!r})") from None
        yield name, own


def risk_of(study: Study) -> Measure | None:
    """The measure by which designs are ranked, of which less is better."""
    return next((x for x in study.measures.values() if x.leads), study.failing)


def side_by_side(models: list[tuple[str, Study]], measures: Any, say: Say) -> tuple[Study, Report]:
    """The report that compares all the designs of some labelled models, and the first design.

    It has the quick measures that they share, and any `measures` that the caller names.
    """
    named = _named(models)
    studies, first = list(named.values()), next(iter(named.values()))
    asked = first.chosen(measures, [])
    shared, rows = _shared_measures(studies, asked), []
    for name, own in named.items():
        say(f"{name}: solving")
        rows.append({"design": name} | _results(own, shared, any(x.fuzzy for x in studies)))
    risks = [x for x in map(first.measures.__getitem__, asked) if x.harmful or x.failing or x.leads]
    notes = _mark_beaten(rows, studies, risks or list(filter(None, [risk_of(first)])))
    report = {key: x for key, x in heading(first).items() if key != "design"}
    if len(set(map(_question, studies))) > 1:
        terms = {term.name for term in first.kind.question()}
        report = {key: x for key, x in report.items() if key not in terms}
        notes.append("The designs are for different times, loads or deadlines.")
    for echo in first.kind.echoes():
        if not all(echo in x.kind.echoes() for x in studies):
            del report[echo.name]
    if len(models) > 1:
        files = ", ".join(str(x.document.path) for _, x in models)
        report |= {"title": "Models side by side", "file": files}
    units = {x: unit for x in shared if (unit := first.measures[x].unit_in(first.units))}
    return first, report | {DESIGNS.name: rows, "units": units, "notes": notes}


def _named(models: list[tuple[str, Study]]) -> dict[str, Study]:
    """Every design by its label. They must have the same measure of risk."""
    named = {}
    for label, study in models:
        for name, own in designs_in(study):
            named[label if name is None else f"{label}: {name}" if models[1:] else name] = own
    risks = {name: getattr(risk_of(x), "name", "none") for name, x in named.items()}
    if len(set(risks.values())) > 1:
        each = ", ".join(f"{name} has {risk}" for name, risk in risks.items())
        raise ModelError(
            f"the models have different measures of failing, so none is better: {each}"
        )
    return named


def _mark_beaten(
    rows: list[dict[str, Any]], studies: list[Study], risks: list[Measure]
) -> list[str]:
    """Adds `beaten_by` to the rows if they can be ranked, and gives the note on that."""
    if not risks or COST.name not in rows[0]:
        priced = any(COST.name in x.measures for x in studies)
        return [
            "No design is marked as beaten, which needs each to have a cost and a risk."
        ] * priced
    asked = list(zip(rows, map(_question, studies), strict=True))
    for row, question in asked:
        alike = (other for other, own in asked if own == question)
        row["beaten_by"] = [other["design"] for other in alike if _beats(other, row, risks)]
    likeliest = ", at their likeliest" * any(x.fuzzy for x in studies)
    return [
        f"A design is beaten by one for the same question that is no worse in cost and "
        f"{' and '.join(x.words for x in risks)}{likeliest}, and better in one."
    ]


def _shared_measures(studies: list[Study], asked: list[str]) -> list[str]:
    """The measures that all designs have in one unit, and that are quick, rank or are asked."""
    units = [{x.name: x.unit_in(study.units) for x in study.measures.values()} for study in studies]
    shared = [name for name, unit in units[0].items() if all(x.get(name) == unit for x in units)]
    for name in (x for x in asked if x not in shared):
        raise unknown_name("the designs have no measure in common called", name, shared)
    measures = (studies[0].measures[x] for x in sorted(shared, key=lambda x: x != COST.name))
    return [x.name for x in measures if not x.costly or x.leads or x.name in asked]


def _results(study: Study, names: list[str], fuzzy: bool) -> dict[str, Any]:
    row: dict[str, float] = {}
    for name, points in study.points(names, {}).items():
        ends = {f"{name}_low": points[0], f"{name}_high": points[-1]} if fuzzy else {}
        row |= {key: float(x) for key, x in ({name: points[len(points) // 2]} | ends).items()}
    return row


def _beats(one: dict[str, Any], other: dict[str, Any], risks: list[Measure]) -> bool:
    pairs = [(one[x.name], other[x.name]) for x in (COST, *risks)]
    return all(a <= b * (1 + _TIE) for a, b in pairs) and any(a * (1 + _TIE) < b for a, b in pairs)


def _question(study: Study) -> tuple[Any, ...]:
    """Its terms, with times in years so that they compare between models."""
    terms = study.kind.question().items()
    return tuple((k.name, f"{x / study.units.year if k.is_time else x:.9g}") for k, x in terms)
