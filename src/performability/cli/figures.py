"""The pictures that `--plot` draws."""

import importlib.util
import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from performability import plot
from performability._core.errors import ModelError
from performability.cli.outputs import checked_target, whole_file
from performability.cli.reports import Report, two_state
from performability.cli.words import label
from performability.fuzzy.number import Fuzzy
from performability.modelfiles.axes import Plan
from performability.modelfiles.kinds.two_state import TwoState
from performability.modelfiles.study import Study
from performability.plot.canvas import NO_MATPLOTLIB, is_geometric, literal

Panel = Callable[..., Any]  # Draws on `ax`.

_POINTS, _FUZZY_POINTS, _MOST_CELLS = 200, 32, 400
_SETS = 20
_MOST_CURVES = 8


def plot_target(name: str | None) -> Path | None:
    """The checked path of `--plot`."""
    if name is None:
        return None
    path = checked_target(name, "--plot", (".png", ".svg", ".pdf"), [])
    if importlib.util.find_spec("matplotlib") is None:
        raise ModelError(NO_MATPLOTLIB)
    return path


def draw_model(
    path: Path, study: Study, report: Report, figures: list[str] | None, measures: list[str] | None
) -> None:
    """The `figures` side by side, or else those that suit the model."""
    if figures is None:
        figures = ["bounds"] if "sets" in report else ["curve"] * bool(study.timed() or measures)
        figures += [x for x in ("distribution", "importance") if report.get(x)]
    panels: list[Panel] = []
    for figure in dict.fromkeys(figures or ["distribution"]):
        if figure == "curve":
            panels += _curves(study, measures)
        elif figure == "bounds":
            panels.append(_bounds(study, two_state(study, "--figure bounds"), report.get("sets")))
        else:
            panels.append(_from_report(study, report, figure))
    _save(path, study.title, panels)


def draw_sweep(path: Path, study: Study, plan: Plan, results: Any, measure: str | None) -> None:
    """The first two axes that vary, with any others at their first values."""
    measure = (
        measure or (study.failing if study.failing in plan.measures else None) or plan.measures[0]
    )
    sizes = {name: len(axis.values) for name, axis in plan.axes.items()}
    names = [name for name in sizes if sizes[name] > 1][:2] or list(sizes)[:1]
    picks = [
        np.unique(np.linspace(0, size - 1, min(size, _MOST_CELLS)).round().astype(np.int64))
        if name in names
        else [0]
        for name, size in sizes.items()
    ]
    rows = np.ravel_multi_index(np.ix_(*picks), list(sizes.values())).ravel()
    table = results.take(rows)
    titles = {name: _titled(name, plan.axes[name].unit) for name in names}
    value = _titled(label(measure), study.unit(measure))
    columns = {title: np.asarray(table[name]) for name, title in titles.items()}
    if len(names) == 2:
        y, x = columns
        panel: Panel = partial(
            _heat_map, columns | {value: np.asarray(table[measure])}, x, y, value
        )
    else:
        ends = [f"{measure}_low", measure, f"{measure}_high"] if plan.fuzzy else [measure]
        panel = partial(_along, *columns.popitem(), np.stack([table[x] for x in ends], -1), value)
    fixed = [f"{name} = {axis.values[0]}" for name, axis in plan.axes.items() if name not in names]
    _save(path, study.title + (f" ({', '.join(fixed)})" if fixed else ""), [panel])


def _heat_map(columns: dict[str, Any], x: str, y: str, value: str, ax: Any) -> None:
    pairs = list(zip(columns[x].tolist(), columns[y].tolist(), strict=True))
    once = list({pair: at for at, pair in enumerate(pairs)}.values())  # An axis may repeat a value.
    plot.heat_map({name: each[once] for name, each in columns.items()}, x, y, value, ax=ax)


def _along(title: str, x: Any, points: Any, value: str, ax: Any) -> None:
    if x.dtype.kind not in "fiu":
        ax.set_xticks(range(len(x)), [literal(each) for each in x.tolist()])
        x = np.arange(len(x))
    order = np.argsort(x)
    _line(x[order], points[order], xlabel=title, ylabel=value, ax=ax)
    if is_geometric(x[order]):
        ax.set_xscale("log")


def _line(x: Any, points: Any, **options: Any) -> None:
    if points.shape[-1] > 1:
        plot.fuzzy_bands(x, Fuzzy(points), **options)
    else:
        plot.curves(x, points[:, 0], **options)


def _curves(study: Study, measures: list[str] | None) -> list[Panel]:
    timed, times = study.timed(), study.times(None, _FUZZY_POINTS if study.fuzzy else _POINTS)
    if not timed:
        raise ModelError(f"{study.document.path}: nothing in the model changes with time")
    assert study.kind.time is not None
    states = [name for name in timed if name.startswith("probability_")][:_MOST_CURVES]
    usual = [x for x in (study.failing, "iops", "reward") if x in timed] or (
        [] if states else timed[:1]
    )
    if study.fuzzy and not usual:
        usual = states[:2]
    names = study.chosen(measures, usual)
    xlabel, at = _titled("time", study.units.time), {study.kind.time.key: times}
    panels: list[Panel] = [
        partial(_line, times, points, xlabel=xlabel, ylabel=_titled(label(name), study.unit(name)))
        for name, points in study.points(names, at).items()
    ]
    if states and not measures and not study.fuzzy and not study.failing:
        lines = {
            x.removeprefix("probability_"): y[:, 0] for x, y in study.points(states, at).items()
        }
        panels.append(partial(plot.curves, times, lines, xlabel=xlabel))
    return panels


def _bounds(study: Study, kind: TwoState, sets: int | None) -> Panel:
    """Over time, or else as more sets are used. With `sets`, the exact value is out of reach."""
    failing = kind.sides[1]
    if study.timed() and kind.time:
        x = study.times(None, _POINTS)
        values: dict[Any, Any] = {kind.time.key: x}
        families = (kind.system.minimal_paths, kind.system.minimal_cuts)
        many = sets or any(list(itertools.islice(each(), _SETS, _SETS + 1)) for each in families)
        found = kind.bounds(values, sets or (_SETS if many else None), True)
        xlabel = _titled("time", study.units.time)
    else:
        x, values = np.unique(np.geomspace(1, sets or _SETS, 12).round().astype(int)), {}
        found = np.transpose([kind.bounds({}, count, True) for count in x.tolist()])
        xlabel = "minimal paths and cuts used"
    exact = None if sets else np.broadcast_to(kind.side(True, values), x.shape)
    lower, upper = (np.broadcast_to(each, x.shape) for each in found)
    return partial(plot.bounds, x, lower, upper, exact, xlabel=xlabel, ylabel=failing)


def _from_report(study: Study, report: Report, figure: str) -> Panel:
    if figure == "distribution" and report.get("states"):
        names, chances = zip(*(row.values() for row in report["states"]), strict=True)
        return partial(plot.importance, names, chances, xlabel="probability")
    if not (rows := report.get(figure)):
        raise ModelError(f"{study.document.path}: the model has no {figure} to draw")
    if figure == "importance":
        names, shares = ([row[key] for row in rows] for key in ("component", "criticality"))  # type: ignore[assignment]
        return partial(plot.importance, names, shares, xlabel="share of the risk (criticality)")
    name = next(iter(rows[0]))
    demand = next((report[x] for x in ("deadline", "load", "peak_load") if x in report), None)
    return partial(
        plot.distribution, study.kind.build(), demand=demand, xlabel=_titled(name, study.unit(name))
    )


def _titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def _save(path: Path, title: str, panels: Sequence[Panel]) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    across = 2 if len(panels) == 4 else min(len(panels), 3)
    down = math.ceil(len(panels) / across)
    with rc_context({"text.usetex": False, "text.parse_math": True}):
        figure = Figure(figsize=(max(5.2 * across, 7), 4.2 * down), layout="constrained")
        figure.suptitle(literal(title, 45 + 35 * across))
        for at, panel in enumerate(panels, 1):
            panel(ax=figure.add_subplot(down, across, at))
        with whole_file(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
