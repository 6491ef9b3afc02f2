"""The pictures that `--plot` draws."""

import importlib.util
import itertools
import math
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from performability import plot
from performability._core.errors import ModelError
from performability.cli.legend import Legend
from performability.cli.outputs import checked_target, whole_file
from performability.cli.reports import Report, two_state
from performability.cli.sweeping import axis_units, place
from performability.fuzzy.number import Fuzzy
from performability.modelfiles.axes import Plan
from performability.modelfiles.kinds.two_state import TwoState
from performability.plot.canvas import NO_MATPLOTLIB, is_geometric, literal, wants_log
from performability.ufunctions.ufunction import UFunction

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
    path: Path,
    legend: Legend,
    report: Report,
    figures: list[str] | None,
    measures: list[str] | None,
) -> None:
    """The `figures` side by side, or else those that suit the model."""
    study = legend.study
    if figures is None:
        figures = ["bounds"] if "sets" in report else ["curve"] * bool(study.timed() or measures)
        figures += [x for x in ("distribution", "importance") if report.get(x)]
    panels: list[Panel] = []
    for figure in dict.fromkeys(figures or ["distribution"]):
        if figure == "curve":
            panels += _curves(legend, measures)
        elif figure == "bounds":
            panels.append(_bounds(legend, two_state(study, "--figure bounds"), report.get("sets")))
        else:
            panels.append(_from_report(legend, report, figure))
    _save(path, study.title, [str(x) for x in legend.changes], panels)


def draw_sweep(path: Path, legend: Legend, plan: Plan, results: Any, measure: str | None) -> None:
    """The first two axes that vary, with any others at their first values."""
    study = legend.study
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
    units, value = axis_units(legend, plan), legend.titled(measure)
    columns = {units[name].titled(name): units[name].of(np.asarray(table[name])) for name in names}
    ends = plan.range_columns(measure)
    points = np.stack([table[name] for name in (*ends[:1], measure, *ends[1:])], -1)
    points = legend.unit(measure).of(points)
    panels: list[Panel]
    if len(names) == 2:
        panels = [partial(_heat_map, columns, points, at, value) for at in range(points.shape[-1])]
    else:
        panels = [partial(_along, *columns.popitem(), points, value)]
    fixed = {name: axis.values[0] for name, axis in plan.axes.items() if name not in names}
    settings = [*map(str, legend.changes), *[place(fixed, units)] * bool(fixed)]
    _save(path, study.title, settings, panels)


def _heat_map(axes: dict[str, Any], points: Any, point: int, value: str, ax: Any) -> None:
    """One of the measure's points. The maps of a fuzzy measure have one scale of colours."""
    y, x = axes
    pairs = list(zip(axes[x].tolist(), axes[y].tolist(), strict=True))
    once = list({pair: at for at, pair in enumerate(pairs)}.values())  # An axis may repeat a value.
    columns = {name: each[once] for name, each in (axes | {value: points[:, point]}).items()}
    finite = points[np.isfinite(points)]
    log = wants_log(None, finite, quantile=0)
    plot.heat_map(columns, x, y, value, log=log, ax=ax)
    if points.shape[-1] > 1:
        ax.set_title(("least possible", "likeliest", "greatest possible")[point])
        if len(shown := finite[finite > 0] if log else finite):
            ax.collections[0].set_clim(shown.min(), shown.max())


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


def _curves(legend: Legend, measures: list[str] | None) -> list[Panel]:
    study = legend.study
    timed, times = study.timed(), study.times(None, _FUZZY_POINTS if study.fuzzy else _POINTS)
    if not timed:
        raise ModelError(f"{study.document.path}: nothing in the model changes with time")
    assert study.kind.time is not None
    meaning = study.kind.meaning
    states = [name for name in timed if meaning(name).state is not None][:_MOST_CURVES]
    usual = [name for name in timed if name == study.failing or meaning(name).headline]
    if not usual and not states:
        usual = timed[:1]
    if study.fuzzy and not usual:
        usual = states[:2]
    names = study.chosen(measures, usual)
    at, x, xlabel = {study.kind.time.key: times}, legend.time.of(times), legend.titled("time")
    panels: list[Panel] = [
        partial(_line, x, legend.unit(name).of(points), xlabel=xlabel, ylabel=legend.titled(name))
        for name, points in study.points(names, at).items()
    ]
    if states and not measures and not study.fuzzy and not study.failing:
        lines = {meaning(name).state: y[:, 0] for name, y in study.points(states, at).items()}
        panels.append(partial(plot.curves, x, lines, xlabel=xlabel))
    return panels


def _bounds(legend: Legend, kind: TwoState, sets: int | None) -> Panel:
    """Over time, or else as more sets are used. With `sets`, the exact value is out of reach."""
    study, failing = legend.study, kind.sides[1]
    if study.timed() and kind.time:
        x = study.times(None, _POINTS)
        values: dict[Any, Any] = {kind.time.key: x}
        families = (kind.system.minimal_paths, kind.system.minimal_cuts)
        many = sets or any(list(itertools.islice(each(), _SETS, _SETS + 1)) for each in families)
        found = kind.bounds(values, sets or (_SETS if many else None), True)
        x, xlabel = legend.time.of(x), legend.titled("time")
    else:
        x, values = np.unique(np.geomspace(1, sets or _SETS, 12).round().astype(int)), {}
        found = np.transpose([kind.bounds({}, count, True) for count in x.tolist()])
        xlabel = "minimal paths and cuts used"
    exact = None if sets else np.broadcast_to(kind.side(True, values), x.shape)
    lower, upper = (np.broadcast_to(each, x.shape) for each in found)
    return partial(plot.bounds, x, lower, upper, exact, xlabel=xlabel, ylabel=failing)


def _from_report(legend: Legend, report: Report, figure: str) -> Panel:
    study = legend.study
    if figure == "distribution" and report.get("states"):
        names, chances = zip(*(row.values() for row in report["states"]), strict=True)
        return partial(plot.importance, names, chances, xlabel="probability")
    if not (rows := report.get(figure)):
        raise ModelError(f"{study.document.path}: the model has no {figure} to draw")
    if figure == "importance":
        components, values = ([row[key] for row in rows] for key in ("component", "criticality"))
        return partial(plot.importance, components, values, xlabel="criticality")
    name, u = next(iter(rows[0])), study.kind.build()
    unit = legend.unit(name)
    if unit.size != 1:
        u = UFunction(unit.of(u.values), u.probabilities)
    asked = (unit.of(report[x]) for x in ("deadline", "load", "peak_load") if x in report)
    return partial(plot.distribution, u, demand=next(asked, None), xlabel=legend.titled(name))


def _save(path: Path, title: str, settings: list[str], panels: Sequence[Panel]) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    across = 2 if len(panels) == 4 else min(len(panels), 3)
    down = math.ceil(len(panels) / across)
    with rc_context({"text.usetex": False, "text.parse_math": True}):
        figure = Figure(figsize=(max(5.2 * across, 7), 4.2 * down), layout="constrained")
        lines = [title, *textwrap.wrap(", ".join(settings), 35 + 35 * across, max_lines=3)]
        figure.suptitle("\n".join(literal(line, 45 + 35 * across) for line in lines))
        for at, panel in enumerate(panels, 1):
            panel(ax=figure.add_subplot(down, across, at))
        with whole_file(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
