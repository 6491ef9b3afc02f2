"""A sweep over two axes as a heat map."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from performability._core.checks import as_numbers, brief, unknown_name
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability.plot.canvas import (
    ROUND_STEPS,
    axes_or_new,
    is_geometric,
    literal,
    log_axis,
    slant_if_crowded,
    wants_log,
)
from performability.plot.contours import draw_contours, write_cells
from performability.plot.indexes import beside, index_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pyarrow.dataset import Dataset

_MOST_TICKS = 12  # An axis of at most so many whole numbers has equal cells, each with a tick.
_FEW_TICKS = 6  # An axis of at most so many real numbers has its ticks at them.


class NamedColumns(Protocol):
    """A table that gives a column by its name: an Arrow table, a data frame or a mapping."""

    def __getitem__(self, name: str, /) -> object:
        """The column's values."""


def heat_map(
    table: NamedColumns | Dataset,
    x: str,
    y: str,
    value: str = "value",
    *,
    log: bool | None = None,
    contours: bool | Callable[[float], str] = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw one column of a sweep over two others, with a colour bar and labelled contours.

    Parameters
    ----------
    table : pyarrow.Table, pyarrow.dataset.Dataset, data frame or mapping of columns
        The rows, as `pf.sweep` gives them. At most one may have each pair of `x` and `y`. The
        named levels of a pandas index count as columns.
    x, y : str
        The names of the columns for the horizontal and the vertical axis. They may hold numbers or
        words. Real numbers that are spaced geometrically get a logarithmic axis.
    value : str, default "value"
        The name of the column for the colours. A missing or infinite value leaves its cell blank.
    log : bool, optional
        Whether the scale of colours is logarithmic. By default it is for probabilities that
        span decades.
    contours : bool or callable, default True
        Whether to draw contours at round values, or a function from such a value to its label.
        Where an axis holds words or one value, a small map has its numbers in its cells instead.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ModelError
        If a column is missing or empty, `value` is not numbers, or two rows are for one cell.
    LimitError
        If the grid of cells would pass the limit on memory.
    ImportError
        If `ax` is not given and Matplotlib is not installed.

    Examples
    --------
    >>> import performability as pf
    >>> from matplotlib.figure import Figure
    >>> table = pf.sweep(lambda a, b: a * b, grid={"a": [1, 2, 3], "b": [0.1, 0.2]})
    >>> pf.plot.heat_map(table, "a", "b", ax=Figure().subplots()).get_xlabel()
    'a'
    """
    across, up, values = _columns(table, [x, y, value])
    (xs, columns), (ys, rows) = (np.unique(each, return_inverse=True) for each in (across, up))
    Budget("The heat map", "Draw a coarser grid").require(100.0 * len(xs) * len(ys))
    if len(np.unique(rows * len(xs) + columns)) < len(values):
        raise ModelError(
            f"table has several rows for one {x!r} and {y!r}; keep one value of each other axis"
        )
    cells = np.full((len(ys), len(xs)), np.nan)
    if values.dtype == object:
        values = np.where(np.equal(values, np.array(None)), np.nan, values)
    cells[rows, columns] = as_numbers(values, f"the column {value!r}")
    cells[np.isinf(cells)] = np.nan
    log, ax = wants_log(log, cells, quantile=0), axes_or_new(ax)
    (x_centres, x_edges), (y_centres, y_edges) = _cells(ax, "x", xs), _cells(ax, "y", ys)
    mesh = ax.pcolormesh(x_edges, y_edges, cells, norm="log" if log else None, rasterized=True)
    bar = ax.figure.colorbar(mesh, ax=ax, label=literal(value))
    if not log:
        bar.ax.ticklabel_format(axis="y", useOffset=False)
        bar.ax.locator_params(axis="y", steps=ROUND_STEPS)
    ax.set(xlabel=literal(x), ylabel=literal(y))
    if contours and _is_scale(xs) and _is_scale(ys):
        words = contours if callable(contours) else "{:.12g}".format
        draw_contours(ax, x_centres, y_centres, cells, log, lambda level: literal(words(level)))
    elif contours:
        write_cells(ax, x_centres, y_centres, cells)
    return ax


def _columns(table: Any, names: list[str]) -> list[Any]:
    if (index := index_of(table)) is not None:
        table = table.to_frame(table.name or names[-1]) if table.ndim == 1 else table
        levels = [x for x in index.names if x in names and x not in table.columns]
        table = table.reset_index(levels) if levels else table
    if not hasattr(table, "schema") and not hasattr(table, "keys"):
        raise ModelError(f"table is {brief.repr(table)}, but must have named columns")
    known = list(getattr(table, "column_names", None) or getattr(table, "columns", ()))
    known = known or (table.schema.names if hasattr(table, "schema") else list(table.keys()))
    for name in names:
        if name not in known:
            raise unknown_name("table has no column", name, known)
    if hasattr(table, "to_table"):
        table = table.to_table(columns=list(dict.fromkeys(names)))
    columns = [np.asarray(beside(table[name], table[names[0]])) for name in names]
    if len({each.shape for each in columns}) > 1 or columns[0].ndim != 1 or not len(columns[0]):
        raise ModelError(f"the columns {names} must have one value for each of some rows")
    return columns


def _is_scale(values: Any) -> bool:
    """Whether an axis has several numbers, between which a value has a meaning."""
    return values.dtype.kind in "fiu" and len(values) > 1 and bool(np.isfinite(values).all())


def _cells(ax: Axes, side: str, values: Any) -> tuple[Any, Any]:
    """The cells' centres and borders along one side, whose scale and ticks this sets."""
    if not _is_scale(values) or (values.dtype.kind != "f" and len(values) <= _MOST_TICKS):
        every = -(-len(values) // (2 * _MOST_TICKS))
        labels = [
            literal(f"{x:.12g}" if type(x) is float else x, 30) for x in values[::every].tolist()
        ]
        getattr(ax, f"set_{side}ticks")(range(0, len(values), every), labels)
        if side == "x":
            slant_if_crowded(ax, labels)
        return np.arange(len(values)), np.arange(len(values) + 1) - 0.5
    geometric = is_geometric(values)
    places = np.log(values) if geometric else values.astype(np.float64)
    least = np.diff(places).min()  # So that uneven values do not reach far past their ends.
    padded = np.concatenate([places[:1] - least, places, places[-1:] + least])
    edges = (padded[1:] + padded[:-1]) / 2
    if geometric:
        log_axis(ax, side, values)
    labels = [f"{x:.6g}" for x in values[: _FEW_TICKS + 1].tolist()]
    apart = least > np.ptp(edges) / 10
    if len(values) == len(set(labels)) <= _FEW_TICKS and apart:
        getattr(ax, f"set_{side}ticks")(values, labels)
        getattr(ax, f"set_{side}ticks")([], minor=True)
    return values, np.exp(edges) if geometric else edges
