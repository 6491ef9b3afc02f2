"""A sweep over two axes as a heat map."""

from typing import TYPE_CHECKING, Any

import numpy as np

from performability._core.checks import as_numbers, brief, unknown_name
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability.plot.canvas import axes_or_new, is_geometric, literal, wants_log

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 12


def heat_map(
    table: Any,
    x: str,
    y: str,
    value: str = "value",
    *,
    log: bool | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The column `value` over the columns `x` and `y`, with a colour bar.

    `table` is what `pf.sweep` gives, a data frame, or a mapping of columns. It may have one row at
    most for each pair of `x` and `y`.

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
    cells[rows, columns] = as_numbers(values, f"the column {value!r}")
    cells[np.isinf(cells)] = np.nan
    log, ax = wants_log(log, cells, quantile=0), axes_or_new(ax)
    mesh = ax.pcolormesh(
        _edges(ax, "x", xs),
        _edges(ax, "y", ys),
        cells,
        norm="log" if log else None,
        rasterized=True,
    )
    ax.figure.colorbar(mesh, ax=ax, label=literal(value))
    ax.set(xlabel=literal(x), ylabel=literal(y))
    return ax


def _columns(table: Any, names: list[str]) -> list[Any]:
    if not hasattr(table, "schema") and not hasattr(table, "keys"):
        raise ModelError(f"table is {brief.repr(table)}, but must have named columns")
    known = list(getattr(table, "column_names", None) or getattr(table, "columns", ()))
    known = known or (table.schema.names if hasattr(table, "schema") else list(table.keys()))
    for name in names:
        if name not in known:
            raise unknown_name("table has no column", name, known)
    if hasattr(table, "to_table"):
        table = table.to_table(columns=list(dict.fromkeys(names)))
    columns = [np.asarray(table[name]) for name in names]
    if len({each.shape for each in columns}) > 1 or columns[0].ndim != 1 or not len(columns[0]):
        raise ModelError(f"the columns {names} must have one value for each of some rows")
    return columns


def _edges(ax: "Axes", side: str, centres: Any) -> Any:
    """The cells' borders along one side, whose scale and ticks this sets."""
    numeric = centres.dtype.kind in "fiu" and np.isfinite(centres).all()
    if (
        not numeric
        or len(centres) == 1
        or (centres.dtype.kind != "f" and len(centres) <= _MOST_TICKS)
    ):
        every = -(-len(centres) // (2 * _MOST_TICKS))
        labels = [literal(each, 30) for each in centres[::every].tolist()]
        getattr(ax, f"set_{side}ticks")(range(0, len(centres), every), labels)
        return np.arange(len(centres) + 1) - 0.5
    geometric = is_geometric(centres)
    places = np.log(centres) if geometric else centres.astype(np.float64)
    padded = np.concatenate([2 * places[:1] - places[1], places, 2 * places[-1:] - places[-2]])
    edges = (padded[1:] + padded[:-1]) / 2
    if geometric:
        getattr(ax, f"set_{side}scale")("log")
    return np.exp(edges) if geometric else edges
