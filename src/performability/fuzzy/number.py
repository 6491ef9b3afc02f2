"""Fuzzy numbers with piecewise linear membership, and their arithmetic.

A number is held as nested intervals, its cuts, at evenly spaced levels of membership. Arithmetic is
interval arithmetic on each cut, in time linear in the number of points.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from performability._core import html_tables
from performability._core.annotations import FloatOrArray
from performability._core.batch import batch_note, broadcast_named, scalar_or_array
from performability._core.checks import (
    NUMBER,
    PROBABILITY,
    Floats,
    as_numbers,
    check_range,
    checked,
    first_index,
    frozen,
    in_row,
)
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._core.threads import thread_count


class Fuzzy:
    """A number known only roughly, or a batch of them.

    Membership rises in even steps from 0 at the first point to 1 at the middle one, and falls
    again. It is linear between points, so three points make a triangular number.

    Parameters
    ----------
    points : array_like, shape (..., 2 * levels + 1)
        An odd number of non-decreasing values, with the likeliest in the middle. They may be
        infinite. One point is a crisp number.

    Raises
    ------
    ModelError
        If the number of points is even, or a point is NaN or out of order.
    LimitError
        If the work would pass `limits`.

    See Also
    --------
    propagate : The fuzzy result of any function.

    Notes
    -----
    The operators `+`, `-`, `*` and `/` take fuzzy numbers, plain numbers and arrays, which
    broadcast against the batch. They do interval arithmetic at each level and treat their operands
    as independent, so use `propagate` where a quantity appears twice. Numbers with different counts
    of points are first brought to common levels. A divisor whose range includes 0 raises
    `ModelError`, as does a result that is undefined or overflows.

    References
    ----------
    Zadeh (1975), for the extension principle.

    Examples
    --------
    >>> import performability as pf
    >>> 2 * pf.Fuzzy([1, 2, 4]) - pf.Fuzzy([0, 1, 1])
    Fuzzy([1.0, 3.0, 8.0])
    """

    __slots__ = ("__weakref__", "_points")
    __array_ufunc__ = None  # Makes NumPy leave `array * fuzzy` to `__rmul__`.

    def __init__(self, points: ArrayLike) -> None:
        array = np.atleast_1d(as_numbers(points, "points"))
        if array.shape[-1] % 2 == 0:
            raise ModelError(
                f"points has {array.shape[-1]} on its last axis, but needs an odd number, "
                "with the likeliest value in the middle"
            )
        Budget("The fuzzy number").require(9.0 * array.size)
        check_range(array, NUMBER, lambda i: f"point {i}")
        if (falling := array[..., 1:] < array[..., :-1]).any():
            *row, i = first_index(falling)
            before, after = array[tuple(row)][i : i + 2]
            raise ModelError(
                f"points{in_row(row)} are out of order: point {i + 1} is {after}, after {before}"
            )
        self._points = frozen(array)

    @property
    def points(self) -> Floats:
        """The points, as a read-only array of shape `(..., 2 * levels + 1)`.

        Examples
        --------
        >>> import performability as pf
        >>> (pf.Fuzzy([1, 2, 4]) * [1, -1]).points
        array([[ 1.,  2.,  4.],
               [-4., -2., -1.]])
        """
        return self._points.view()

    def cut(self, alpha: ArrayLike, *, workers: int = 1) -> tuple[FloatOrArray, FloatOrArray]:
        """The least and the greatest value whose membership is at least `alpha`.

        Parameters
        ----------
        alpha : array_like
            Levels of membership, from 0 to 1. They broadcast against the batch. Level 0 gives the
            first and the last point, and level 1 the middle one twice.
        workers : int, default 1
            The number of threads. It is checked, but has no effect here.

        Returns
        -------
        lower, upper : float or ndarray
            The ends of the alpha-cut, in the broadcast shape of the batch and `alpha`.

        Raises
        ------
        ModelError
            If `alpha` is outside 0 to 1, or does not broadcast against the batch.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.Fuzzy([1, 2, 4]).cut(0.5)
        (1.5, 3.0)
        """
        thread_count(workers)
        level, points = checked(alpha, PROBABILITY, "alpha"), self._points
        batch = broadcast_named({"the fuzzy number": points.shape[:-1], "alpha": level.shape})
        Budget("The cut").require(64.0 * math.prod(batch))
        points = np.broadcast_to(points, (*batch, points.shape[-1]))
        place = np.broadcast_to(level.astype(np.float64) * (points.shape[-1] // 2), batch)[
            ..., None
        ]
        lower, upper = _between(points, place), _between(points[..., ::-1], place)
        return scalar_or_array(lower[..., 0]), scalar_or_array(upper[..., 0])

    def centroid(self, *, workers: int = 1) -> FloatOrArray:
        """The centre of the area under the membership function.

        Parameters
        ----------
        workers : int, default 1
            The number of threads. It is checked, but has no effect here.

        Returns
        -------
        float or ndarray
            One value that stands for the number, in the shape of the batch. A crisp number gives
            itself.

        Raises
        ------
        ModelError
            If the number has an infinite point and is not crisp.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> round(pf.Fuzzy([1, 2, 6]).centroid(), 12)
        3.0
        """
        thread_count(workers)
        points, levels = self._points, self._points.shape[-1] // 2
        Budget("The centroid").require(48.0 * points.size)
        crisp = points[..., 0] == points[..., -1]
        if (unbounded := np.isinf(points).any(axis=-1) & ~crisp).any():
            raise ModelError(
                f"the fuzzy number{in_row(first_index(unbounded))} is unbounded: it has no centroid"
            )
        # Measured from the first point in units of the whole width, nothing cancels or overflows.
        with np.errstate(invalid="ignore"):
            width = points[..., -1] - points[..., 0]
            x = (points - points[..., :1]) / width[..., None]
            height = levels - np.abs(np.arange(-levels, levels + 1))
            a, b, left, right = x[..., :-1], x[..., 1:], height[:-1], height[1:]
            area = ((b - a) * (left + right) / 2).sum(axis=-1)
            moment = ((b - a) * (a * (2 * left + right) + b * (left + 2 * right)) / 6).sum(axis=-1)
            centre = points[..., 0] + width * moment / area
        found: FloatOrArray = scalar_or_array(np.where(crisp, points[..., 0], centre))
        return found

    def __add__(self, other: Fuzzy | ArrayLike) -> Fuzzy:
        return _combine(operator.add, self, other)

    def __radd__(self, other: ArrayLike) -> Fuzzy:
        return _combine(operator.add, other, self)

    def __sub__(self, other: Fuzzy | ArrayLike) -> Fuzzy:
        return _combine(operator.sub, self, other)

    def __rsub__(self, other: ArrayLike) -> Fuzzy:
        return _combine(operator.sub, other, self)

    def __mul__(self, other: Fuzzy | ArrayLike) -> Fuzzy:
        return _combine(operator.mul, self, other)

    def __rmul__(self, other: ArrayLike) -> Fuzzy:
        return _combine(operator.mul, other, self)

    def __truediv__(self, other: Fuzzy | ArrayLike) -> Fuzzy:
        return _combine(operator.truediv, self, other)

    def __rtruediv__(self, other: ArrayLike) -> Fuzzy:
        return _combine(operator.truediv, other, self)

    def __neg__(self) -> Fuzzy:
        return 0 - self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._points,)

    def __repr__(self) -> str:
        points = self._points
        if points.ndim == 1 and len(points) <= 11:
            return f"Fuzzy({points.tolist()})"
        return f"<Fuzzy: {points.shape[-1]} points{batch_note(points.shape[:-1])}>"

    def _repr_html_(self) -> str:
        """Up to eleven cuts of one number, from the likeliest value down, or a batch's ranges."""
        points, levels = self._points, self._points.shape[-1] // 2
        if points.ndim > 1:
            ends = {"least possible": 0, "likeliest": levels, "greatest possible": -1}
            return html_tables.batch(
                "Fuzzy numbers", {x: points[..., at] for x, at in ends.items()}
            )
        shown = np.unique(np.linspace(0, levels, 11).round().astype(int))[::-1].tolist()
        return html_tables.table(
            "Fuzzy number",
            ("membership", "least", "greatest"),
            [
                [
                    at / levels if levels else 1.0,
                    *(html_tables.number(points[x], html_tables.RESULT_DIGITS) for x in (at, ~at)),
                ]
                for at in shown
            ],
            total=levels + 1,
        )


def on_common_levels(numbers: list[Fuzzy]) -> list[Floats]:
    """The points of each number, on the coarsest levels that include those of all."""
    levels = math.lcm(*(number._points.shape[-1] // 2 or 1 for number in numbers))
    if all(number._points.shape[-1] == 1 for number in numbers):
        levels = 0
    rows = sum(math.prod(number._points.shape[:-1]) for number in numbers)
    Budget("Combining the fuzzy numbers", "Give them equal numbers of points").require(
        128.0 * levels * rows
    )
    common = []
    for number in numbers:
        points = number._points
        if points.shape[-1] != 2 * levels + 1:
            places = np.arange(2 * levels + 1) * (points.shape[-1] - 1) / (2 * levels)
            points = _between(points, np.broadcast_to(places, (*points.shape[:-1], len(places))))
        common.append(points)
    return common


def _between(points: Floats, places: Floats) -> Floats:
    """Interpolate `points` linearly, at the fractional indices `places` of the last axis."""
    below, above = (
        np.take_along_axis(points, whole(places).astype(np.intp), axis=-1)
        for whole in (np.floor, np.ceil)
    )
    with np.errstate(invalid="ignore"):
        line = below + (places - np.floor(places)) * (above - below)
        line = np.clip(line, np.minimum(below, above), np.maximum(below, above))
    return np.where(np.isinf(below), below, line)


def _combine(operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Fuzzy:
    """Interval arithmetic: each cut spans the results for the four pairs of its operands' ends."""
    a, b = on_common_levels(
        [
            each
            if isinstance(each, Fuzzy)
            else Fuzzy(checked(each, NUMBER, "the operand")[..., None])
            for each in (left, right)
        ]
    )
    batch = broadcast_named({"the left operand": a.shape[:-1], "the right operand": b.shape[:-1]})
    Budget("The fuzzy arithmetic").require(64.0 * math.prod(batch) * a.shape[-1])
    if operation is operator.truediv and (zero := (b[..., 0] <= 0) & (b[..., -1] >= 0)).any():
        row = first_index(zero)
        raise ModelError(
            f"the divisor{in_row(row)} runs from {b[row][0]} to {b[row][-1]}, through 0"
        )
    with np.errstate(invalid="ignore", over="ignore"):
        corners = np.array([operation(x, y) for x in (a, a[..., ::-1]) for y in (b, b[..., ::-1])])
    finite = np.isfinite(a).all(axis=-1) & np.isfinite(b).all(axis=-1)
    if (
        wrong := np.isnan(corners).any(axis=(0, -1))
        | (np.isinf(corners).any(axis=(0, -1)) & finite)
    ).any():
        raise ModelError(
            f"the result{in_row(first_index(wrong))} is undefined or too large for a float"
        )
    rising = np.arange(a.shape[-1]) <= a.shape[-1] // 2
    return Fuzzy(np.where(rising, corners.min(axis=0), corners.max(axis=0)) + 0.0)
