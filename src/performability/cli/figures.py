"""The pictures that `--plot` draws."""

import importlib.util
import math
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from performability import plot
from performability._core.errors import ModelError
from performability.cli.axis_titles import axis_words, titled_axes
from performability.cli.design_figures import draw_designs, draw_front
from performability.cli.legend import Legend
from performability.cli.outputs import checked_target, whole_file
from performability.cli.sweeping import axis_units, place
from performability.fuzzy.number import Fuzzy
from performability.modelfiles.axes import ModelSweep
from performability.modelfiles.designs import COST
from performability.modelfiles.details import FIGURES
from performability.modelfiles.kinds.base import SetBounds
from performability.modelfiles.measures import TIME, Measure, nines_of
from performability.modelfiles.reports.comparison import DESIGNS, risk_of
from performability.modelfiles.reports.contents import SETS, Report, set_bounds
from performability.modelfiles.results.risk import UNCERTAINTY, Sample
from performability.plot.canvas import (
    NO_MATPLOTLIB,
    ROUND_STEPS,
    is_geometric,
    literal,
    log_axis,
    slant_if_crowded,
    wants_log,
)
from performability.plot.contours import MANY_DECADES
from performability.ufunctions.ufunction import UFunction

Panel = Callable[..., Any]  # Draws on `ax`.

_POINTS, _FUZZY_POINTS = 200, 32  # Times on a curve. Each point of a fuzzy one is a search.
_MOST_CELLS = 400  # Values that are drawn along one axis of a sweep.
_SETS = 20  # Minimal paths and cuts in a figure of bounds, unless `--bounds` gives the number.
_MOST_BARS = 15
_MOST_CURVES = 8  # States of a chain in one panel.


def plot_target(name: str | None, *suffixes: str) -> Path | None:
    """The checked path of `--plot`. It may have one of `suffixes` besides those of pictures."""
    if name is None:
        return None
    return checked_target(name, "--plot", (".png", ".svg", ".pdf", *suffixes), [])


def require_matplotlib() -> None:
    """Raises a `ModelError` that says what to install, if Matplotlib is missing."""
    if importlib.util.find_spec("matplotlib") is None:
        raise ModelError(NO_MATPLOTLIB)


def draw_model(
    path: Path,
    legend: Legend,
    report: Report,
    sample: Sample | None,
    figures: list[str] | None,
    measures: list[str] | None,
) -> None:
    """Draws the `figures` side by side, or else those that suit the model."""
    study = legend.study
    if figures is None:
        figures = ["bounds"] if SETS.name in report else ["curve"] * bool(study.timed() or measures)
        usual = {
            x.figure
            for x in (*study.kind.details(), UNCERTAINTY)
            if x.headline and report.get(x.name)
        }
        figures += [x for x in FIGURES if x in usual]
    panels: list[Panel] = []
    for figure in dict.fromkeys(figures or ["distribution"]):
        if figure == "curve":
            panels += _curves(legend, measures)
        elif figure == "bounds":
            bounds = set_bounds(study, "--figure bounds")
            panels.append(_bounds(legend, bounds, report.get(SETS.name)))
        elif figure == "uncertainty":
            panels.append(_uncertainty(sample))
        else:
            panels.append(_from_report(legend, report, figure))
    save(path, study.title, [str(x) for x in legend.changes], panels)


def draw_comparison(path: Path, legend: Legend, report: Report, measures: list[str] | None) -> None:
    """Draws each of `measures` for all the designs. By default it is their nines, or their risk."""
    study, row = legend.study, report[DESIGNS.name][0]
    known, risk = [x for x in study.measures if x in row and x != COST.name], risk_of(study)
    sequences = [x for x in known if study.measures[x].harmful and study.measures[x].state]
    known = sorted(sequences, key=lambda x: row[x] or math.inf) or known  # The rarest is the worst.
    usual = [risk.name] if risk and risk.leads else ["nines"] if "nines" in row else known[:1]
    if not (names := measures or usual):
        raise ModelError("the designs have no measure in common to draw")
    panels = [partial(draw_designs, legend, report, study.measures[name]) for name in names]
    save(path, report["title"], [str(x) for x in legend.changes], panels)


def draw_sweep(
    path: Path, legend: Legend, plan: ModelSweep, results: Any, measure: str | None
) -> None:
    """Draws a measure over the first two axes that vary, with others at their first values."""
    study = legend.study
    failing = study.failing and study.failing.name
    leading = [x for x in plan.measures if study.measures[x].leads]
    measure = measure or next(x for x in (*leading, failing, *plan.measures) if x in plan.measures)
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
    _line(x[order], points[order], xlabel=title, ylabel=value, ax=ax)
    if is_geometric(x[order]):
        log_axis(ax, "x", x[order])


def _line(x: Any, points: Any, **options: Any) -> None:
    if points.shape[-1] > 1:
        plot.fuzzy_bands(x, Fuzzy(points), **options)
    else:
        plot.curves(x, points[:, 0], **options)


def _curves(legend: Legend, measures: list[str] | None) -> list[Panel]:
    """A panel over time for each of `measures`, or else for those that suit the model."""
    study = legend.study
    timed, times = study.timed(), study.times(None, _FUZZY_POINTS if study.fuzzy else _POINTS)
    if not timed:
        raise ModelError(f"{study.document.path}: nothing in the model changes with time")
    assert study.kind.time is not None
    if not study.fuzzy:
        times = study.with_jumps(times)
    records = study.measures
    states = [name for name in timed if records[name].state is not None][:_MOST_CURVES]
    usual = [name for name in timed if records[name] is study.failing or records[name].headline]
    if not usual and not states:
        usual = timed[:1]
    if study.fuzzy and not usual:
        usual = states[:2]
    names = study.chosen(measures, usual)
    at, x, xlabel = {study.kind.time.key: times}, legend.time.of(times), legend.titled(TIME)
    panels: list[Panel] = []
    for name, points in study.points(names, at).items():
        y, ylabel = legend.unit(records[name]).of(points), legend.titled(records[name])
        panels.append(partial(_line, x, y, xlabel=xlabel, ylabel=ylabel))
    if states and not measures and not study.fuzzy and not study.failing:
        lines = {records[name].state: y[:, 0] for name, y in study.points(states, at).items()}
        panels.append(partial(plot.curves, x, lines, xlabel=xlabel))
    return panels


def _bounds(legend: Legend, bounds: SetBounds, sets: int | None) -> Panel:
    """Bounds on the probability of failing: over time, or else against the number of sets.

    `sets` is the value of `--bounds`. With it the exact value, which may be too costly, is omitted.
    """
    study, kind, failing = legend.study, legend.study.kind, bounds.failing
    if study.timed() and kind.time:
        x = study.times(None, _POINTS)
        values: dict[Any, Any] = {kind.time.key: x}
        many = sets or bounds.has_more_sets(_SETS)
        found = bounds.compute(values, sets or (_SETS if many else None), True)
        x, xlabel = legend.time.of(x), legend.titled(TIME)
    else:
        x, values = np.unique(np.geomspace(1, sets or _SETS, 12).round().astype(int)), {}
        found = np.transpose([bounds.compute({}, count, True) for count in x.tolist()])
        xlabel = "minimal paths and cuts used"
    exact = None if sets else np.broadcast_to(kind.formulas[failing.name](values), x.shape)
    lower, upper = (np.broadcast_to(each, x.shape) for each in found)
    return partial(plot.bounds, x, lower, upper, exact, xlabel=xlabel, ylabel=failing.words)


def _uncertainty(sample: Sample | None) -> Panel:
    """The distribution function of each result that is not always 0, the likeliest first."""
    if sample is None:
        raise ModelError("--figure uncertainty draws the samples, so it needs --samples N")
    shown = [(label, x) for label, x in sample.results.items() if x.any()][:_MOST_CURVES]
    shares = np.linspace(0.001, 0.999, _POINTS)

    def draw(ax: Any) -> None:
        ends = [np.quantile(values, shares) for _, values in shown]
        for (label, _), x in zip(shown, ends, strict=True):
            ax.plot(x, shares, label=literal(label, 40))
        if ends and (above := np.concatenate(ends)[np.concatenate(ends) > 0]).size:
            ax.set_xscale("log" if above.max() > 10 * above.min() else "linear")
            ax.legend()
        ax.set(xlabel="probability", ylabel="share of the draws below it", ylim=(0, 1))
        ax.set_yticks([0.05, 0.25, 0.5, 0.75, 0.95])
        ax.grid(True, alpha=0.3)

    return draw


def _from_report(legend: Legend, report: Report, figure: str) -> Panel:
    """The panel for the table of the report that `figure` draws."""
    kind = legend.study.kind
    detail = next((x for x in kind.details() if x.figure == figure and report.get(x.name)), None)
    if detail is None:
        raise ModelError(f"{legend.study.document.path}: the model has no {figure} to draw")
    if figure == "front":
        return partial(draw_front, legend, detail, report)
    if detail.bars:
        label, length = map(detail.column, detail.bars)
        rows = report[detail.name]
        labels = [row[label.name] for row in rows]
        if detail.group and len({row[detail.group] for row in rows}) > 1:
            labels = [f"{row[detail.group]}: {row[label.name]}" for row in rows]
        lengths = [legend.unit(length).of(row[length.name]) for row in rows]
        return partial(_bars, labels, lengths, label.words, legend.titled(length))
    performance, u = detail.columns[0], kind.build()
    unit = legend.unit(performance)
    if unit.size != 1:
        u = UFunction(unit.of(u.values), u.probabilities)
    demand = next((unit.of(x) for term, x in kind.question().items() if term.demand), None)
    return partial(plot.distribution, u, demand=demand, xlabel=legend.titled(performance))


def _bars(labels: list[str], lengths: list[float], noun: str, xlabel: str, ax: Any) -> None:
    """Bars on a linear axis, so that they compare by length. Each has its number at its end."""
    plot.importance(labels, lengths, top=_MOST_BARS, xlabel=xlabel, log=False, ax=ax)
    drawn = sorted(lengths, key=lambda x: (math.isnan(x), -x))[:_MOST_BARS]
    numbers = [f"{x:.3g}" if math.isfinite(x) else "" for x in drawn]
    ax.bar_label(ax.containers[0], numbers, padding=3, fontsize="small")
    ax.margins(x=0.22)
    ax.locator_params(axis="x", nbins=5)
    ax.xaxis.set_major_formatter("{x:g}")
    some = f": the {_MOST_BARS} largest of {len(lengths):,}" * (len(lengths) > _MOST_BARS)
    ax.set_title(literal(f"by {noun}{some}"), fontsize="medium")


def save(
    path: Path,
    title: str,
    settings: list[str],
    panels: Sequence[Panel],
    inches: tuple[float, float] | None = None,
) -> None:
    """Writes the panels side by side, under a title and the settings that they are for."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    across = 2 if len(panels) == 4 else min(len(panels), 3)
    down = math.ceil(len(panels) / across)
    with rc_context({"text.usetex": False, "text.parse_math": True}):
        figure = Figure(inches or (max(5.2 * across, 7), 4.2 * down), layout="constrained")
        lines = [title, *textwrap.wrap(", ".join(settings), 35 + 35 * across, max_lines=3)]
        figure.suptitle("\n".join(literal(line, 45 + 35 * across) for line in lines))
        for at, panel in enumerate(panels, 1):
            ax = figure.add_subplot(down, across, at)
            ax.locator_params(steps=ROUND_STEPS)
            panel(ax=ax)
        with whole_file(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
