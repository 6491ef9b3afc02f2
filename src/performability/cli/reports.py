"""What `run` and `check` find, as the plain data that JSON holds."""

import decimal
import math
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

from performability._core.errors import AccuracyError, LimitError, ModelError
from performability._core.limits import current_limits, limits
from performability.cli.legend import Legend
from performability.cli.progress import Say
from performability.formats.quantities import EXACT
from performability.modelfiles.kinds.network import Network
from performability.modelfiles.kinds.two_state import TwoState
from performability.modelfiles.study import Study

Report = dict[str, Any]

_CURVE_ROWS = 10
_SECONDS_FOR_EXTRAS = 20.0


def solved(legend: Legend, say: Say) -> Report:
    """The measures, then the tables. An extra that costs too much is left out, with a note."""
    study, report, notes = legend.study, _heading(legend), []

    def extra(what: str, compute: Callable[[], Any]) -> Any:
        say(f"{study.title}: {what}")
        seconds = current_limits()[1]
        try:
            with limits(seconds=_SECONDS_FOR_EXTRAS if seconds == math.inf else seconds):
                return compute()
        except (LimitError, AccuracyError) as error:
            notes.append(f"Left out the {what}. {str(error).partition('. ')[0].rstrip('.')}.")
            return None

    say(f"{study.title}: solving")
    optional = {*study.kind.slow, "mean_life"}
    points: dict[str, Any] = study.points(
        [name for name in study.measures if name not in optional], {}
    )
    for name in (name for name in study.measures if name in optional):
        points |= extra(legend.words(name), partial(study.points, [name], {})) or {}
    points = {name: points[name].tolist() for name in study.measures if name in points}
    report |= {name: each[len(each) // 2] for name, each in points.items()}
    if study.fuzzy:
        report["fuzzy"] = points
    for name, compute in study.kind.details().items():
        if (rows := extra(legend.words(name), compute)) is not None:
            report[name] = rows
    if study.timed() and (rows := extra("curve", lambda: _curve(study))) is not None:
        report["curve"] = rows
    if study.fuzzy:
        notes.append("The tables are for the likeliest values of the fuzzy numbers.")
    notes += study.kind.notes()
    return report | {"units": _units(study, report), "notes": notes}


def bounded(legend: Legend, sets: int, say: Say) -> Report:
    """Only bounds, which need no decision diagram."""
    study = legend.study
    kind = two_state(study, "--bounds")
    say(f"{study.title}: bounds")
    report = _heading(legend) | {"sets": sets}
    for name, failing in zip(kind.sides, (False, True), strict=True):
        report[f"{name}_bounds"] = [float(x) for x in kind.bounds({}, sets, failing)]
    notes = ["The bounds are for the likeliest values of the fuzzy numbers."] * study.fuzzy
    return report | {"units": _units(study, report), "notes": notes}


def compared(legend: Legend, say: Say) -> Report:
    """The fast answers beside the reference's."""
    study = legend.study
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
    if missing := [legend.words(x) for x in study.measures if x not in slow and x != "nines"]:
        notes.append(f"Not recomputed: {', '.join(missing)}.")
    agrees = all(row["difference"] <= study.kind.tolerance for row in rows)
    verdict = {"agrees": agrees, "tolerance": study.kind.tolerance, "comparison": rows}
    report = _heading(legend) | verdict
    return report | {"units": _units(study, report), "notes": notes}


def two_state(study: Study, what: str) -> TwoState:
    """The study's system, which `what` needs."""
    if not isinstance(study.kind, TwoState):
        raise ModelError(
            f"{study.document.path}: {what} is for block diagrams, networks and fault trees, not "
            f"for the kind {study.kind_name!r}"
        )
    return study.kind


def echoed(legend: Legend) -> Report:
    """What `--set` changed, and the terminals that a network ended up with."""
    report: Report = {"changed": [asdict(x) for x in legend.changes]} if legend.changes else {}
    if isinstance(kind := legend.study.kind, Network):
        report["terminals"] = [str(node) for node in kind.system.terminals]
    return report


def _heading(legend: Legend) -> Report:
    study = legend.study
    report: Report = {
        "title": study.title,
        "file": str(study.document.path),
        "kind": study.kind_name,
    }
    report |= echoed(legend)
    asked = study.kind.question()
    return report | {key: x for key, x in asked.items() if key != "time" or study.timed()}


def _units(study: Study, report: Report) -> dict[str, str]:
    names = {*report, *study.measures, *(report.get("distribution") or [{}])[0]}
    return {name: unit for name in sorted(names) if (unit := study.unit(name))}


def _curve(study: Study) -> list[dict[str, float]]:
    assert study.kind.time is not None
    times = study.times(None, _CURVE_ROWS)
    names = [name for name in study.timed() if name not in study.kind.slow]
    found = study.points(names, {study.kind.time.key: times}, fuzzy=False)
    return [
        {"time": time} | {name: float(points[at, 0]) for name, points in found.items()}
        for at, time in enumerate(times.tolist())
    ]


def _difference(fast: float, slow: float) -> float:
    """Relative, down to the 1e-300 that the library promises."""
    if fast == slow:
        return 0.0
    difference = abs(fast - slow) / max(abs(fast), abs(slow), 1e-300)
    return math.inf if math.isnan(difference) else difference
