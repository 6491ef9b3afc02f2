"""What `run` and `check` find, as the plain data that JSON holds."""

import decimal
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from performability._core.errors import AccuracyError, LimitError, ModelError
from performability._core.limits import current_limits, limits
from performability.formats.quantities import EXACT
from performability.modelfiles.details import Detail, Wishes
from performability.modelfiles.kinds.base import SetBounds
from performability.modelfiles.measures import OPTIONAL_MEMORY, TIME, Measure
from performability.modelfiles.results.risk import SAMPLES, UNCERTAINTY, Sample
from performability.modelfiles.study import Study

Report = dict[str, Any]
Say = Callable[[str], None]  # It is told each stage of the work as that begins.

SETS = Measure("sets", "sets")  # How many minimal paths and cuts the bounds use.

_CURVE_ROWS = 10
_SECONDS_FOR_EXTRAS = 20.0  # For each costly measure and each table, unless `--seconds` is given.


def prepared(
    study: Study, wishes: Wishes, wants_cuts: bool, say: Say, prefix: str
) -> Sample | None:
    """Tells the model's kind the `wishes`, and draws its sample if one is among them.

    An error puts `prefix` before an option's name, which is "--" for the command.
    """
    study.kind.wishes, other = wishes, f"not for the kind {study.kind_name!r}"
    if wants_cuts and not any(detail.of_cuts for detail in study.kind.details()):
        raise ModelError(
            f"{study.document.path}: {prefix}cuts is for diagrams, networks and trees, {other}"
        )
    if not wishes.samples:
        return None
    say(f"{study.title}: sampling")
    if (sample := study.kind.sample()) is None:
        raise ModelError(
            f"{study.document.path}: {prefix}samples is for fault and event trees, {other}"
        )
    return sample


def solved(study: Study, sample: Sample | None, say: Say) -> Report:
    """The report of `run`: the measures, then the tables.

    Costly measures and tables are extras. One that meets a limit is left out, with a note. So is a
    measure on request that does not apply to the model.
    """
    report = heading(study)
    left_out: dict[str, list[str]] = {}  # By the reason.

    def extra(
        what: str, compute: Callable[[], Any], optional: bool = False, small: bool = False
    ) -> Any:
        say(f"{study.title}: {what}")
        memory, seconds = current_limits()
        seconds = _SECONDS_FOR_EXTRAS if seconds == math.inf else seconds
        try:
            with limits(memory or (OPTIONAL_MEMORY if small else None), seconds):
                return compute()
        except (LimitError, AccuracyError, ModelError) as error:
            if isinstance(error, ModelError) and not optional:
                raise
            cause = error.__cause__ if isinstance(error.__cause__, ModelError) else error
            reason = str(cause).partition(". ")[0].rstrip(".")
            is_word = reason.partition(" ")[0].isalpha()  # And not the name of a file.
            left_out.setdefault(reason[:1].upper() + reason[1:] if is_word else reason, []).append(
                what
            )
            return None

    say(f"{study.title}: solving")
    costly = [x for x in study.measures.values() if x.costly]
    points: dict[str, Any] = study.points(
        [name for name, x in study.measures.items() if not x.costly], {}
    )
    for measure in costly:
        solve = partial(study.points, [measure.name], {})
        points |= extra(measure.words, solve, measure.on_request, measure.on_request) or {}
    points = {name: points[name].tolist() for name in study.measures if name in points}
    report |= {name: each[len(each) // 2] for name, each in points.items()}
    if study.fuzzy:
        report["fuzzy"] = points
    if sample is not None:
        report |= {SAMPLES.name: study.kind.wishes.samples, "cut_off": sample.cut_off}
        report[UNCERTAINTY.name] = sample.rows()
    for detail, compute in study.kind.details().items():
        if study.kind.wishes.printed and detail.unless in report:
            continue
        if (rows := extra(detail.words, compute, detail.optional)) is None:
            continue
        report[detail.name] = rows
        total = detail.total and extra(detail.total.words, partial(study.kind.total, detail))
        if detail.total and total is not None:
            report[detail.total.name] = total
    timed = any(study.measures[name].listed for name in study.timed())
    if timed and (rows := extra("curve", lambda: _curve(study))) is not None:
        report["curve"] = rows
    notes = [f"Left out the {'; the '.join(names)}. {why}." for why, names in left_out.items()]
    if study.fuzzy:
        notes.append("The tables are for the likeliest values of the fuzzy numbers.")
    notes += study.kind.notes() + (sample.notes() if sample else [])
    return report | {"units": _units(study, report), "notes": notes}


def bounded(study: Study, sets: int, say: Say, prefix: str) -> Report:
    """The report of `run --bounds`, which needs no decision diagram."""
    bounds = set_bounds(study, f"{prefix}bounds")
    say(f"{study.title}: bounds")
    report = heading(study) | {SETS.name: sets}
    for side in (bounds.working, bounds.failing):
        report[bounds_key(side)] = [float(x) for x in bounds.compute({}, sets, side.failing)]
    notes = ["The bounds are for the likeliest values of the fuzzy numbers."] * study.fuzzy
    return report | {"units": _units(study, report), "notes": notes}


def checked(study: Study, say: Say) -> Report:
    """The report of `check`: the fast answers beside the reference's."""
    notes = ["Fuzzy numbers are at their likeliest values."] * study.fuzzy
    say(f"{study.title}: the reference")
    with decimal.localcontext(EXACT):
        slow = {name: float(x) for name, x in study.kind.by_reference(notes).items()}
    say(f"{study.title}: the fast code")
    fast = study.points([name for name in study.measures if name in slow], {}, fuzzy=False)
    rows: list[dict[str, Any]] = [
        {
            "measure": name,
            "fast": x.item(),
            "reference": slow[name],
            "difference": _difference(x.item(), slow[name]),
        }
        for name, x in fast.items()
    ]
    solved_for = [x for x in study.measures.values() if not x.derivation]
    if missing := [x.words for x in solved_for if x.name not in slow]:
        notes.append(f"Not recomputed: {', '.join(missing)}.")
    agrees = all(row["difference"] <= study.kind.tolerance for row in rows)
    verdict = {"agrees": agrees, "tolerance": study.kind.tolerance, "comparison": rows}
    report = heading(study) | verdict
    return report | {"units": _units(study, report), "notes": notes}


def set_bounds(study: Study, option: str) -> SetBounds:
    """The model's bounds. If it has none, the error names the `option` that asked for them."""
    bounds = study.kind.set_bounds()
    if bounds is None:
        raise ModelError(
            f"{study.document.path}: {option} is for block diagrams, networks and fault trees, not "
            f"for the kind {study.kind_name!r}"
        )
    return bounds


def bounds_key(measure: Measure) -> str:
    """The key of a measure's lower and upper bound in a report."""
    return f"{measure.name}_bounds"


def curve_detail(study: Study) -> Detail:
    """The record of the table of measures over time."""
    return Detail("curve", "Over time", (TIME, *study.measures.values()))


def echoed(study: Study) -> Report:
    """The design that is chosen, and the choices that the model's kind repeats."""
    report: Report = {"design": study.design} if study.design is not None else {}
    return report | {echo.name: echo.data for echo in study.kind.echoes()}


def heading(study: Study) -> Report:
    """What every report of a model begins with."""
    report: Report = {
        "title": study.title,
        "file": str(study.document.path),
        "kind": study.kind_name,
    }
    report |= echoed(study)
    return report | {term.name: value for term, value in study.kind.question().items()}


def _units(study: Study, report: Report) -> dict[str, str]:
    """The unit of each number that has one, by name."""
    columns = [x for table in study.kind.details() if report.get(table.name) for x in table.columns]
    measures = [x for x in study.measures.values() if x.name in report or not x.on_request]
    named = {x.name: x for x in (*columns, *study.kind.question(), *measures)}
    return {name: unit for name in sorted(named) if (unit := named[name].unit_in(study.units))}


def _curve(study: Study) -> list[dict[str, float]]:
    assert study.kind.time is not None
    times = study.times(None, _CURVE_ROWS)
    names = [name for name in study.timed() if not study.measures[name].costly]
    found = study.points(names, {study.kind.time.key: times}, fuzzy=False)
    return [
        {TIME.name: time} | {name: float(points[at, 0]) for name, points in found.items()}
        for at, time in enumerate(times.tolist())
    ]


def _difference(fast: float, slow: float) -> float:
    """The relative difference, for values down to the 1e-300 that the library promises."""
    if fast == slow:
        return 0.0
    difference = abs(fast - slow) / max(abs(fast), abs(slow), 1e-300)
    return math.inf if math.isnan(difference) else difference
