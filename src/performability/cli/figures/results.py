"""The picture of one model's results: its curves, bounds, uncertainty and tables."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from performability import plot
from performability._core.errors import ModelError
from performability._core.words import first_few
from performability.cli.figures.designs import draw_front
from performability.cli.figures.panels import Panel, line, save
from performability.modelfiles.details import FIGURES
from performability.modelfiles.kinds.base import SetBounds
from performability.modelfiles.measures import TIME
from performability.modelfiles.reports.contents import SETS, Report, set_bounds
from performability.modelfiles.reports.legend import Legend
from performability.modelfiles.results.risk import UNCERTAINTY, Sample
from performability.plot.bars import largest
from performability.plot.canvas import (
    literal,
)
from performability.ufunctions.ufunction import UFunction

_POINTS, _FUZZY_POINTS = 200, 32  # Times on a curve. Each point of a fuzzy one is a search.
_SETS = 20  # Minimal paths and cuts in a figure of bounds, unless `--bounds` gives the number.
_MOST_BARS = 15
_MOST_CURVES = 8  # States of a chain in one panel.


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
        panels.append(partial(line, x, y, xlabel=xlabel, ylabel=ylabel))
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
        xlabel = legend.titled(length) + ", at the likeliest values" * legend.study.fuzzy
        return partial(_bars, labels, lengths, detail.longest_bar, label.words, xlabel)
    performance, u = detail.columns[0], kind.build()
    unit = legend.unit(performance)
    if unit.size != 1:
        u = UFunction(unit.of(u.values), u.probabilities)
    demand = next((unit.of(x) for term, x in kind.question().items() if term.demand), None)
    return partial(plot.distribution, u, demand=demand, xlabel=legend.titled(performance))


def _bars(
    labels: list[str], lengths: list[float], longest: float, noun: str, xlabel: str, ax: Any
) -> None:
    """Bars on a linear axis, so that they compare by length. Each has its number at its end.

    Those past `longest` are only named, unless there are no others to see.
    """
    lines = []
    long = [label for label, x in zip(labels, lengths, strict=True) if x > longest]
    if long and any(0 < x <= longest for x in lengths):
        lines.append(f"without {first_few(long, 1)}, above {longest:g}")
        kept = [at for at, x in enumerate(lengths) if not x > longest]
        labels, lengths = [labels[at] for at in kept], [lengths[at] for at in kept]
    plot.importance(labels, lengths, top=_MOST_BARS, xlabel=xlabel, log=False, ax=ax)
    drawn = [lengths[at] for at in largest(lengths, _MOST_BARS)]
    numbers = [f"{x:.3g}" if math.isfinite(x) else "" for x in drawn]
    ax.bar_label(ax.containers[0], numbers, padding=3, fontsize="small")
    ax.margins(x=0.22)
    ax.locator_params(axis="x", nbins=5)
    ax.xaxis.set_major_formatter("{x:g}")
    some = f": the {_MOST_BARS} largest of {len(lengths):,}" * (len(lengths) > _MOST_BARS)
    ax.set_title("\n".join(literal(x) for x in (f"by {noun}{some}", *lines)), fontsize="medium")
