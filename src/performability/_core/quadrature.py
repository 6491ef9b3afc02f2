"""Integrals and sums over time of smooth, decaying curves, for many rows at once.

SciPy's adaptive rules treat each row and node as a separate problem. Here a row's nodes are
evaluated together, which lets a chain reuse its matrix powers.
"""

from collections.abc import Callable

import numpy as np

from performability._core.checks import Floats, Numbers
from performability._core.errors import AccuracyError

# Takes some row numbers `(rows,)` and times for each `(rows, nodes)`, and gives the curves there.
Curves = Callable[[Numbers, Floats], Floats]

_TOLERANCE = 1e-10  # Between one rule and the next, which is then far better than this.
_REACH = 4.375  # sinh of this is 40, so the nodes span exp(-40) to exp(40) of the scale.
_DIRECT_STEPS = 1024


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
