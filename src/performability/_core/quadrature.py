"""Integrals and sums over time of decaying curves, for many rows at once.

SciPy's adaptive rules treat each row and node as a separate problem. Here a row's nodes are
evaluated together, which lets a chain reuse its matrix powers.
"""

import functools
from collections.abc import Callable

import numpy as np

from performability._core.checks import Floats, Numbers
from performability._core.errors import AccuracyError

# Takes some row numbers `(rows,)` and times for each `(rows, nodes)`, and gives the curves there.
Curves = Callable[[Numbers, Floats], Floats]

_TOLERANCE = 1e-10  # Between one rule and the next, which is then far better than this.
_REACH = 4.375  # sinh of this is 40, so the nodes span exp(-40) to exp(40) of the scale.
_DIRECT_STEPS = 1024
_MOST_PANELS = 2000  # For one row, at one time.
_LONGEST = 1e300


def integrate(curves: Curves, rows: Numbers, ends: Floats, scales: Floats) -> Floats:
    """The integral of each row's curve from 0 to its end, which may be infinite.

    `scales` is roughly the time over which each curve decays. The rule is the trapezoid rule after
    a double-exponential change of variable, halved for each row until it settles.
    """
    scales = np.minimum(scales, ends)
    total = np.zeros(len(rows))
    (unsettled,) = np.nonzero(ends > 0)
    for level in range(3, 12):
        count = round(_REACH * 2**level)
        nodes = (
            np.arange(-count, count + 1) if level == 3 else np.arange(1 - count, count, 2)
        ) / 2**level
        stretched = scales[unsettled, None] * np.exp(np.sinh(nodes))
        squeeze = 1 / (1 + stretched / ends[unsettled, None])
        times = stretched * squeeze
        values = curves(rows[unsettled], times) * times * squeeze * np.cosh(nodes)
        before = total[unsettled]
        total[unsettled] = after = before / 2 + values.sum(axis=1) / 2**level
        if level > 3:
            unsettled = unsettled[~(np.abs(after - before) <= _TOLERANCE * after)]
        if len(unsettled) == 0:
            return total
    raise AccuracyError(f"an integral over time did not reach a relative error of {_TOLERANCE:g}")


def integrate_survival(curves: Curves, rows: Numbers, medians: Floats) -> Floats:
    """The integral over all time of curves that fall to 0, and may have corners and heavy tails.

    Panels in log time are halved until two nested rules agree. The rules take the panels' ends, so
    no drop of a falling curve can hide between their nodes.
    """
    total = np.zeros(len(rows))
    which = np.arange(len(rows))
    edges = np.log(medians)[:, None] + np.array([-38.0, -16, -6, -2, 0, 1, 2])
    while len(which):
        total[which] += _halving(curves, rows[which], edges, total[which])
        times = np.exp(edges[:, -2:])
        before, last = (curves(rows[which], times) * times).T
        going = last > 1e-17 * total[which]
        ended = going & (times[:, 1] > _LONGEST / 2)
        # A tail like 1 / t or heavier has no integral, and a slightly lighter one is out of reach.
        if (last < before * (1 - 1e-9))[ended].any():
            raise AccuracyError("the mean is out of reach: the tail is still heavy at 1e300")
        total[which[ended]] = np.inf
        which, edges = which[going & ~ended], edges[going & ~ended, -2:]
        farther = np.minimum(edges[:, 1] + 2 * (edges[:, 1] - edges[:, 0]), np.log(_LONGEST))
        edges = np.stack([edges[:, 1], farther], axis=1)
    return total


@functools.cache
def _clenshaw_curtis(order: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1]."""
    angles = np.pi * np.arange(order + 1) / order
    degrees = np.arange(order + 1)
    moments = np.zeros(order + 1)
    moments[::2] = 1 / (1 - degrees[::2] ** 2.0)
    weights: Numbers = np.linalg.solve(np.cos(np.outer(degrees, angles)), moments)
    return (1 - np.cos(angles)) / 2, weights


def _halving(curves: Curves, rows: Numbers, edges: Floats, earlier: Floats) -> Floats:
    """The integrals between each row's first and last edge, which are logarithms of times."""
    (nodes, fine), (_, coarse) = _clenshaw_curtis(32), _clenshaw_curtis(16)
    owners = np.repeat(np.arange(len(rows)), edges.shape[1] - 1)
    lows, widths = edges[:, :-1].ravel(), np.diff(edges).ravel()
    settled = np.zeros(len(rows))
    while len(owners):
        if np.bincount(owners).max() > _MOST_PANELS:
            raise AccuracyError("the mean did not settle: the curve has too many steps or is noisy")
        times = np.exp(lows[:, None] + widths[:, None] * nodes)
        values = curves(rows[owners], times) * times * widths[:, None]
        found = (values * fine).sum(axis=1)
        size = earlier + settled + np.bincount(owners, found, len(rows))
        rough = np.abs(found - (values[:, ::2] * coarse).sum(axis=1)) > 1e-12 * size[owners]
        settled += np.bincount(owners[~rough], found[~rough], len(rows))
        owners, widths = np.repeat(owners[rough], 2), np.repeat(widths[rough] / 2, 2)
        lows = np.repeat(lows[rough], 2)
        lows[1::2] += widths[1::2]
    return settled


def add_up(curves: Curves, rows: Numbers, counts: Floats, scales: Floats) -> Floats:
    """The sum of each row's curve over the whole steps from 0 to its count - 1.

    The first steps are added one by one. What has not died out by then varies so slowly that the
    rest is the integral of a cubic through neighbouring steps, with Euler-Maclaurin end terms.
    """
    first = np.arange(min(_DIRECT_STEPS, counts.max(initial=0)))
    values = curves(rows, np.broadcast_to(first, (len(rows), len(first))))
    padded = np.zeros((len(rows), _DIRECT_STEPS))  # So that no row's sum depends on the others.
    padded[:, : len(first)] = np.where(first < counts[:, None], values, 0)
    total: Floats = padded.sum(axis=1)
    (long,) = np.nonzero(counts > _DIRECT_STEPS)
    if len(long) == 0:
        return total
    rows, counts = rows[long], counts[long]

    def around(which: Numbers, steps: Floats) -> Floats:
        neighbours = (steps[..., None] + np.arange(-1, 3)).reshape(len(which), -1)
        return np.moveaxis(curves(which, neighbours).reshape(*steps.shape, 4), -1, 0)

    def cubic(which: Numbers, times: Floats) -> Floats:
        whole = np.floor(times)
        x = times - whole
        a, b, c, d = around(which, whole + _DIRECT_STEPS)
        bend = (2 - x) * (a - 2 * b + c) + (1 + x) * (b - 2 * c + d)
        curve: Floats = b + x * (c - b) - x * (1 - x) * bend / 6
        return curve

    def end_term(steps: Floats) -> Floats:
        a, b, c, _ = around(rows, steps[:, None])[..., 0]
        term: Floats = b / 2 - (c - a) / 24
        return term

    # The fourth difference bounds the cubic's error, and shows a curve that alternates.
    if (np.abs(np.diff(values[long, -5:], 4))[:, 0] > _TOLERANCE * total[long] / 20).any():
        raise AccuracyError("the curve swings from step to step; take a shorter step")
    finite = np.isfinite(counts)
    total[long] += (
        integrate(cubic, rows, counts - _DIRECT_STEPS, np.maximum(scales[long], 1))
        + end_term(np.full(len(rows), float(_DIRECT_STEPS)))
        - finite * end_term(np.where(finite, counts, _DIRECT_STEPS))
    )
    return total
