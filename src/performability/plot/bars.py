"""Importance bars, and the distribution of a u-function."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from performability._core.checks import FINITE, Numbers, as_integer, as_numbers, brief, checked
from performability._core.errors import ModelError
from performability.plot.canvas import Label, axes_or_new, column, finish, literal, wants_log
from performability.plot.indexes import by_names, index_of
from performability.ufunctions.ufunction import UFunction

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEMS = 60  # By default, a distribution with more terms is drawn cumulatively.
_DECADES = 24  # Below the likeliest term, or the demand's, a log axis shows this many at most.


def importance(
    components: Iterable[object],
    values: ArrayLike | Mapping[Label, float],
    *,
    top: int = 15,
    xlabel: str = "importance",
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a bar for each of the most important components, the largest first.

    Parameters
    ----------
    components : iterable, length n
        The components' names, which label the bars. A data frame stands for its index.
    values : array_like, shape (n,), or mapping
        Each component's importance, by any measure. An infinite or NaN value is given in words. A
        mapping, or a pandas series whose index holds the names, is read by name.
    top : int, default 15
        The most bars to draw, at least 1.
    xlabel : str, default "importance"
        The title of the axis of values.
    log : bool, optional
        Whether the axis of values is logarithmic. By default it is for probabilities that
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
        If `values` is not one number for each component, or `top` is not a positive integer.
    ImportError
        If `ax` is not given and Matplotlib is not installed.

    Examples
    --------
    >>> import performability as pf
    >>> from matplotlib.figure import Figure
    >>> system = pf.series([pf.parallel(["a", "b"]), "valve"])
    >>> values = system.importance(q=0.1).criticality
    >>> ax = pf.plot.importance(system.components, values, ax=Figure().subplots())
    >>> ax.get_yticklabels()[0].get_text()
    'valve'
    """
    is_frame = index_of(components) is not None and hasattr(components, "columns")
    names = list(index_of(components) if is_frame else components)
    sizes = np.asarray(as_numbers(by_names(values, components, names), "values"), dtype=np.float64)
    finite = column(np.where(np.isnan(sizes), np.inf, sizes), "values", len(names))
    if as_integer(top, "top") < 1:
        raise ModelError(f"top is {top}, but must be 1 or more")
    order = largest(sizes, top)
    log, ax = wants_log(log, finite[order]), axes_or_new(ax)
    ax.barh(range(len(order)), np.nan_to_num(finite[order]), log=log)
    for at in np.flatnonzero(np.isnan(finite[order])).tolist():
        word = "undefined" if np.isnan(sizes[order[at]]) else "infinite"
        ax.text(0.01, at, word, transform=ax.get_yaxis_transform(), va="center")
    ax.set_yticks(range(len(order)), [literal(names[at], 40) for at in order])
    ax.set(ylim=(max(len(order), 1) - 0.4, -0.6), xlabel=literal(xlabel))
    ax.grid(True, axis="x", alpha=0.3)
    ax.set_axisbelow(True)
    return ax


def largest(values: ArrayLike, count: int) -> Numbers:
    """The places of the `count` largest values, in the order of their bars. NaN comes last."""
    return np.argsort(np.negative(values), kind="stable")[:count]


def distribution(
    u: UFunction,
    *,
    demand: float | None = None,
    cumulative: bool | None = None,
    xlabel: str = "performance",
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the distribution of a u-function, and a demand on it.

    A term at infinity, such as a run that never ends, is given in the legend.

    Parameters
    ----------
    u : UFunction
        One u-function, not a batch.
    demand : float, optional
        A finite level to mark, in the unit of the values. The legend gives the probability of a
        value below it.
    cumulative : bool, optional
        Whether to draw the probability of each value or less, in place of each term's own. By
        default, only for more than 60 finite terms.
    xlabel : str, default "performance"
        The title of the horizontal axis.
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
        If `u` is not one `UFunction`, or `demand` is not one finite number.
    ImportError
        If `ax` is not given and Matplotlib is not installed.

    Examples
    --------
    >>> import performability as pf
    >>> from matplotlib.figure import Figure
    >>> plant = pf.compose("sum", *[pf.UFunction.two_state(50, q=0.01)] * 4)
    >>> pf.plot.distribution(plant, demand=150, ax=Figure().subplots()).get_yscale()
    'log'
    """
    if not isinstance(u, UFunction) or u.probabilities.ndim != 1:
        raise ModelError(f"u is {brief.repr(u)}, but must be one UFunction, not a batch")
    line = None if demand is None else checked(demand, FINITE, "demand")
    if line is not None and line.ndim:
        raise ModelError(f"demand has shape {line.shape}, but must be one number")
    finite = np.isfinite(u.values)
    cumulative = finite.sum() > _MOST_STEMS if cumulative is None else cumulative
    x, y = (
        u.values[finite],
        (u.probabilities.cumsum().clip(max=1) if cumulative else u.probabilities)[finite],
    )
    log, ax = wants_log(log, y), axes_or_new(ax)
    entries: dict[str, Any] = {}
    if cumulative:
        ax.step(x, y, where="post")
    else:
        ax.vlines(x, 0, y)
        ax.plot(x, y, "o")
    if line is not None:
        entries[f"at {float(line):g}: {u.below(line):.3g} lies below"] = ax.axvline(
            float(line), color="C3", linestyle="--"
        )
    if u.values[-1] == np.inf:
        entries[f"never (infinite): {u.probabilities[-1]:.3g}"] = ax.plot([], [], " ")[0]
    finish(ax, xlabel, "probability of no more" if cumulative else "probability", log, entries)
    if log and (y > 0).any():
        anchor = (u.below(line) if line is not None else 0) or y.max()
        floor = max(
            y[y > 0].min(), anchor * 10.0 ** -(_DECADES // 2 if cumulative else _DECADES), 1e-300
        )
        ax.set_ylim(float(floor) / 3, y.max() * 3)
        if cumulative and y[0] < floor and x[y >= floor][0] < x[-1]:
            ax.set_xlim(left=x[y >= floor][0])
    elif not log:
        ax.set_ylim(bottom=0)
    return ax
