"""Labelled contours on a heat map, or the numbers themselves where contours have no meaning."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from performability._core.checks import Floats
from performability.plot.canvas import ROUND_STEPS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MANY_DECADES = 3  # Over so many or more, every contour is at a power of ten.

_MOST_LEVELS = 10
_MOST_WHOLE = 24  # Levels, if that gives every whole number or every decade its own.
_FINE, _MOST_REFINED = 10, 10**6  # Points to a decade of a logarithmic axis, and in a whole map.
_MOST_ACROSS, _MOST_UP = 8, 16  # Cells of a map whose numbers are written in them.


def draw_contours(
    ax: "Axes", xs: Floats, ys: Floats, cells: Floats, log: bool, words: Callable[[float], str]
) -> None:
    """Draws lines through the cells' centres `xs` and `ys`, each labelled by `words` of its level.

    Between centres the values are interpolated on the scales of the colours and of the axes.
    """
    from matplotlib.patheffects import withStroke

    heights = np.log10(np.where(cells > 0, cells, np.nan)) if log else cells
    if not (levels := _levels(heights[np.isfinite(heights)], log)):
        return
    if ax.get_xscale() == "log":
        xs, heights = _refined(xs, heights)
    if ax.get_yscale() == "log":
        ys, turned = _refined(ys, heights.T)
        heights = turned.T
    limits = ax.get_xlim(), ax.get_ylim()
    lines = ax.contour(
        xs,
        ys,
        np.ma.masked_invalid(heights),
        levels,
        colors="black",
        linewidths=0.7,
        linestyles="-",
    )
    lines.set_path_effects([withStroke(linewidth=1.8, foreground="white", alpha=0.6)])
    ax.set(xlim=limits[0], ylim=limits[1])
    places = _label_places(ax, lines)
    for level, (place, angle) in places.items():
        ax.text(
            *place,
            words(float(f"{10**level:.12g}") if log else level),
            fontsize=8,
            ha="center",
            va="center",
            rotation=angle,
            rotation_mode="anchor",
            transform_rotates_text=True,
            transform=ax.transAxes,
            bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.9},
        ).set_in_layout(False)


def write_cells(ax: "Axes", xs: Floats, ys: Floats, cells: Floats) -> None:
    """Writes each cell's number at its centre, if the cells are large enough."""
    if len(xs) > _MOST_ACROSS or len(ys) > _MOST_UP:
        return
    finite = np.unique(cells[np.isfinite(cells)])
    # Enough digits to tell the least from the greatest, as near 1.
    digits = next((n for n in range(2, 9) if len({f"{x:.{n}g}" for x in finite}) > 1), 2) + 1
    narrowest = np.diff(_shares_across(ax, xs)).min(initial=1.0)
    size = 8 if narrowest > 0.16 else 6.5
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.8}
    for row, column in np.argwhere(np.isfinite(cells)):
        text = f"{cells[row, column]:.{digits}g}"
        if "e" in text:
            text = f"{cells[row, column]:.{digits - 1}g}"
        ax.text(xs[column], ys[row], text, fontsize=size, ha="center", va="center", bbox=box)


def _refined(centres: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """More columns along a logarithmic axis, on which Matplotlib would interpolate linearly."""
    parts = math.ceil(_FINE * np.diff(np.log10(centres)).max())
    if parts * heights.size > _MOST_REFINED:
        return centres, heights
    places = np.arange((len(centres) - 1) * parts + 1) / parts
    below, above = np.floor(places).astype(int), np.ceil(places).astype(int)

    def between(values: Floats) -> Floats:
        first, second = values[..., below], values[..., above]
        found: Floats = first + (places - below) * (second - first)
        return found

    return np.exp(between(np.log(centres))), between(heights)


def _shares_across(ax: "Axes", xs: Floats) -> Floats:
    """Where `xs` are, from 0 at the left of the axes to 1 at the right."""
    places = ax.xaxis.get_transform().transform([*ax.get_xlim(), *xs]).ravel()
    shares: Floats = (places[2:] - places[0]) / (places[1] - places[0])
    return shares


def _levels(heights: Floats, log: bool) -> list[float]:
    """Round levels between the least and the greatest of `heights`, which are decades if `log`."""
    from matplotlib.ticker import MaxNLocator

    low, high = (float(heights.min()), float(heights.max())) if len(heights) else (0.0, 0.0)
    if high - low <= 1e-11 * max(abs(low), abs(high), 1e-290):
        return []
    found: Any
    if (MANY_DECADES if log else 4) <= high - low <= _MOST_WHOLE:
        found = range(math.ceil(low), math.floor(high) + 1)
    elif not log or high - low > _MOST_WHOLE:
        found = MaxNLocator(_MOST_LEVELS, steps=ROUND_STEPS).tick_values(low, high)
    elif high - low >= 1:
        decades = range(math.floor(low), math.ceil(high))
        found = [x + math.log10(step) for x in decades for step in (1, 2, 5)]
    else:
        return [math.log10(x) for x in _levels(10**heights, False)]
    return [float(f"{x:.15g}") for x in found if low < x < high]


def _label_places(ax: "Axes", lines: Any) -> dict[float, tuple[tuple[float, float], float]]:
    """For each level, a point of its longest line and the slope there, in the axes' own measure.

    Of the points that are clear of the edges and of earlier labels, it is the most central.
    """
    to_axes, found = ax.transData + ax.transAxes.inverted(), {}
    taken = np.empty((0, 2))
    for level, pieces in zip(lines.levels, lines.allsegs, strict=True):
        routes = [to_axes.transform(x) for x in pieces if len(x) > 1]
        if not routes:
            continue
        route = max(routes, key=lambda x: np.hypot(*np.diff(x, axis=0).T).sum())
        along = np.concatenate([[0], np.hypot(*np.diff(route, axis=0).T).cumsum()])
        shares = np.linspace(0, 1, 41)
        points = np.stack([np.interp(shares * along[-1], along, x) for x in route.T], axis=-1)
        steps = np.gradient(points, axis=0)
        steep = np.abs(steps[:, 1]) > np.abs(steps[:, 0])
        reach = np.where(steep[:, None], (0.05, 0.17), (0.17, 0.055))  # Of a label, either way.
        crowding = (np.abs(points[:, None] - taken) < reach[:, None]).all(axis=-1).any(axis=-1)
        outside = (np.minimum(points, 1 - points) < reach / 2.2).any(axis=-1)
        best = int(np.argmin(np.abs(shares - 0.5) + 2 * outside + 4 * crowding))
        if crowding[best]:
            continue
        taken = np.concatenate([taken, points[best : best + 1]])
        angle = (math.degrees(math.atan2(steps[best, 1], steps[best, 0])) + 90) % 180 - 90
        x, y = np.clip(points[best], reach[best] / 2.5, 1 - reach[best] / 2.5)
        found[float(level)] = (float(x), float(y)), angle
    return found
