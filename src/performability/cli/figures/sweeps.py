"""The picture of a sweep: a curve along one axis, or a heat map over two."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from performability import plot
from performability.cli.figures.axis_titles import axis_words, titled_axes
from performability.cli.figures.panels import Panel, line, save
from performability.cli.sweeping import axis_units, place
from performability.modelfiles.axes import ModelSweep
from performability.modelfiles.measures import Measure, nines_of
from performability.modelfiles.reports.legend import Legend
from performability.plot.canvas import (
    is_geometric,
    literal,
    log_axis,
    slant_if_crowded,
    wants_log,
)
from performability.plot.contours import MANY_DECADES

_MOST_CELLS = 400  # Values that are drawn along one axis of a sweep.


def draw_sweep(
    path: Path, legend: Legend, plan: ModelSweep, results: Any, measure: str | None
) -> None:
    """Draws a measure over the first two axes that vary, with others at their first values."""
    study = legend.study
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
    measure = measure or _telling(legend, plan, table)
    units, value = axis_units(legend, plan), legend.titled(study.measures[measure])
    titles = zip(names, titled_axes(legend, plan, names), strict=True)
    columns = {title: unit.of(np.asarray(table[name])) for name, (title, unit) in titles}
    ends = plan.range_columns(measure)
    points = np.stack([table[name] for name in (*ends[:1], measure, *ends[1:])], -1)
    points = legend.unit(study.measures[measure]).of(points)
    panels: list[Panel]
    if len(names) == 2:
        words = [_contour_words(study.measures[measure], study.failing, x) for x in points.T]
        panels = [partial(_heat_map, columns, points, at, value, x) for at, x in enumerate(words)]
    else:
        panels = [partial(_along, *columns.popitem(), points, value)]
    others = [name for name in plan.axes if name not in names]
    fixed = dict(zip(others, axis_words(plan, others), strict=True))
    changes = [str(x) for x in legend.changes if not x.key.startswith("sweep.")]  # Axes show those.
    firsts = {words: plan.axes[name].values[0] for name, words in fixed.items()}
    caption = place(firsts, {words: units[name] for name, words in fixed.items()})
    settings = [*changes, *[caption] * bool(fixed)]
    inches = (2.5 + 5.0 * len(panels), 5.6) if len(names) == 2 else None  # Contours need room.
    save(path, study.title, settings, panels, inches)


def _telling(legend: Legend, plan: ModelSweep, table: Any) -> str:
    """The model's main measure, or else the first that differs between the rows of `table`."""
    study = legend.study
    leading = [x for x in plan.measures if study.measures[x].leads]
    failing = [study.failing.name] if study.failing else []
    names = [x for x in (*leading, *failing, *plan.measures) if x in plan.measures]
    return next((x for x in names if len(np.unique(table[x])) > 1), names[0])


def _contour_words(
    measure: Measure, failing: Measure | None, values: Any
) -> Callable[[float], str]:
    """The label of each contour. A probability of failing that spans decades is given in nines."""

    def nines(count: float) -> str:
        return f"{count:.12g} nine{'s' * (count != 1)}"

    positive = values[values > 0]
    if failing and measure == nines_of(failing):
        return nines
    if measure == failing and len(positive) and np.ptp(np.log10(positive)) >= MANY_DECADES:
        return lambda level: nines(round(-math.log10(level), 9))
    return "{:.12g}".format


def _heat_map(
    axes: dict[str, Any],
    points: Any,
    point: int,
    value: str,
    words: Callable[[float], str],
    ax: Any,
) -> None:
    """Maps one of the measure's fuzzy points. The maps of all its points share their colours."""
    y, x = axes
    value += " (result)" * (value in axes)
    pairs = list(zip(axes[x].tolist(), axes[y].tolist(), strict=True))
    once = list({pair: at for at, pair in enumerate(pairs)}.values())  # An axis may repeat a value.
    columns = {name: each[once] for name, each in (axes | {value: points[:, point]}).items()}
    finite = points[np.isfinite(points)]
    log = wants_log(None, finite, quantile=0)
    plot.heat_map(columns, x, y, value, log=log, contours=words, ax=ax)
    if points.shape[-1] > 1:
        ax.set_title(("least possible", "likeliest", "greatest possible")[point])
        if len(shown := finite[finite > 0] if log else finite):
            ax.collections[0].set_clim(shown.min(), shown.max())
        if point < points.shape[-1] - 1:
            ax.collections[0].colorbar.remove()


def _along(title: str, x: Any, points: Any, value: str, ax: Any) -> None:
    """Draws a measure along the only axis that varies."""
    if x.dtype.kind not in "fiu":
        labels = [literal(each, 30) for each in x.tolist()]
        ax.set_xticks(range(len(x)), labels)
        slant_if_crowded(ax, labels)
        x = np.arange(len(x))
    elif x.dtype.kind != "f":
        ax.xaxis.get_major_locator().set_params(integer=True)
    order = np.argsort(x)
    order = order[~np.isnan(points[order]).any(axis=-1)]  # As where no design is possible.
    line(x[order], points[order], xlabel=title, ylabel=value, ax=ax)
    if is_geometric(x[order]):
        log_axis(ax, "x", x[order])
