"""Curves, fuzzy bands and bounds."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from performability._core.checks import Floats, brief
from performability._core.errors import ModelError
from performability.fuzzy.number import Fuzzy
from performability.plot.canvas import Label, axes_or_new, column, finish, wants_log
from performability.plot.indexes import at_positions, index_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 12  # A curve with more points than this is a plain line.


def curves(
    x: ArrayLike,
    y: ArrayLike | Mapping[Label, ArrayLike],
    *,
    xlabel: str = "time",
    ylabel: str = "probability",
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one curve, or several with a legend.

    An infinite value, or 0 on a logarithmic axis, leaves a gap.

    Parameters
    ----------
    x : array_like, shape (n,)
        The positions along the horizontal axis, such as times.
    y : array_like, shape (n,), or mapping of labels to such
        The values. A mapping or a data frame gives one curve for each label or column. A pandas
        series is matched to `x` by its index, if `x` has the same one or holds its labels.
    xlabel : str, default "time"
        The title of the horizontal axis.
    ylabel : str, default "probability"
        The title of the vertical axis.
    log : bool, optional
        Whether the vertical axis is logarithmic. By default it is for probabilities that
        span decades.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ModelError
        If `x` or a curve is not a series of numbers, holds NaN, or differs in length.
    ImportError
        If `ax` is not given and Matplotlib is not installed.

    Examples
    --------
    >>> import numpy as np, performability as pf
    >>> from matplotlib.figure import Figure
    >>> code = pf.DiskArray(20, 20, parity=3, failure_rate=0.004, rebuild_rate=56)
    >>> t = np.linspace(0, 5, 50)
    >>> pf.plot.curves(t, {"17+3": code.loss_probability(t)}, ax=Figure().subplots()).get_yscale()
    'log'
    """
    along = column(x, "x")
    several = isinstance(y, Mapping) or (index_of(y) is not None and hasattr(y, "columns"))
    given: Any = y if several else {"y": y}
    series = {str(k): _curve(each, x, along, f"the curve {k!r}") for k, each in given.items()}
    log, ax = wants_log(log, np.empty(0), *series.values()), axes_or_new(ax)
    lines = {label: _line(ax, along, each, log) for label, each in series.items()}
    return finish(ax, xlabel, ylabel, log, lines if several else {})


def fuzzy_bands(
    x: ArrayLike,
    y: Fuzzy,
    *,
    xlabel: str = "time",
    ylabel: str = "probability",
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a fuzzy curve, with a band for each level of membership.

    The likeliest values are a line, and the widest band holds all that is possible.

    Parameters
    ----------
    x : array_like, shape (n,)
        The positions along the horizontal axis, such as times.
    y : Fuzzy, shape (n,)
        One fuzzy number for each position.
    xlabel : str, default "time"
        The title of the horizontal axis.
    ylabel : str, default "probability"
        The title of the vertical axis.
    log : bool, optional
        Whether the vertical axis is logarithmic. By default it is for probabilities that
        span decades.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ModelError
        If `x` is not a series of numbers, or `y` is not a `Fuzzy` of the same length.
    ImportError
        If `ax` is not given and Matplotlib is not installed.

    Examples
    --------
    >>> import performability as pf
    >>> from matplotlib.figure import Figure
    >>> curve = pf.Fuzzy([[0.1, 0.2, 0.4], [0.3, 0.5, 0.9]])
    >>> len(pf.plot.fuzzy_bands([1, 2], curve, ax=Figure().subplots()).collections)
    1
    """
    along = column(x, "x")
    if not isinstance(y, Fuzzy) or y.points.ndim != 2:
        raise ModelError(f"y is {brief.repr(y)}, but must be a Fuzzy with one number for each x")
    points = [column(each, "y", len(along)) for each in y.points.T]
    levels, log, ax = len(points) // 2, wants_log(log, *points), axes_or_new(ax)
    line = _line(ax, along, points[levels], log)
    entries: dict[str, Any] = {"likeliest": line}
    for level in reversed(range(levels)):
        label = f"membership {level / levels:.2g} or more" if level else "possible"
        entries[label] = ax.fill_between(
            along,
            points[level],
            points[-1 - level],
            color=line.get_color(),
            alpha=0.12 + 0.25 * level / levels,
            linewidth=0,
        )
    return finish(ax, xlabel, ylabel, log, entries)


def bounds(
    x: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    exact: ArrayLike | None = None,
    *,
    xlabel: str = "time",
    ylabel: str = "probability",
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a lower and an upper bound, around the exact value if that is known.

    Parameters
    ----------
    x : array_like, shape (n,)
        The positions along the horizontal axis, such as times.
    lower, upper : array_like, shape (n,)
        The bounds. The area between them is shaded. A pandas series is read as by `curves`.
    exact : array_like, shape (n,), optional
        The exact values.
    xlabel : str, default "time"
        The title of the horizontal axis.
    ylabel : str, default "probability"
        The title of the vertical axis.
    log : bool, optional
        Whether the vertical axis is logarithmic. By default it is for probabilities that
        span decades.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ModelError
        If an argument is not a series of numbers, holds NaN, or differs in length.
    ImportError
        If `ax` is not given and Matplotlib is not installed.

    Examples
    --------
    >>> import numpy as np, performability as pf
    >>> from matplotlib.figure import Figure
    >>> voter, p = pf.k_of_n(2, ["a", "b", "c"]), np.linspace(0.5, 1, 20)[:, None]
    >>> ax = Figure().subplots()
    >>> len(pf.plot.bounds(p[:, 0], *voter.bounds(p), voter.reliability(p), ax=ax).lines)
    3
    """
    along = column(x, "x")
    given = {"upper bound": upper, "exact": exact, "lower bound": lower}
    series = {k: _curve(each, x, along, k) for k, each in given.items() if each is not None}
    log, ax = wants_log(log, *series.values()), axes_or_new(ax)
    ax.fill_between(along, series["lower bound"], series["upper bound"], alpha=0.15, linewidth=0)
    styles = {"upper bound": ("--", "C0"), "exact": ("-", "black"), "lower bound": (":", "C0")}
    lines = {
        label: _line(ax, along, each, log, linestyle=styles[label][0], color=styles[label][1])
        for label, each in series.items()
    }
    return finish(ax, xlabel, ylabel, log, lines)


def _curve(values: Any, x: Any, along: Floats, name: str) -> Floats:
    """The checked values of one curve, in the order of `x`, whose numbers are `along`."""
    return column(at_positions(values, x, name), name, len(along))


def _line(ax: Axes, x: Floats, y: Floats, log: bool, **style: Any) -> Any:
    shown = np.where(y > 0, y, np.nan) if log else y
    return ax.plot(
        x, shown, marker="o" if len(x) <= _MOST_MARKERS else None, markersize=4, **style
    )[0]
