"""The universal generating function of a discrete random variable, after Ushakov (1986).

A measure takes one pass over the terms, and then a binary search for each demand. A tail is summed
from its own end, so a small one keeps its digits.
"""

from __future__ import annotations

import itertools
import math
from functools import partial, reduce
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from performability._core import html_tables
from performability._core.annotations import FloatOrArray
from performability._core.batch import (
    BadRowError,
    batch_note,
    broadcast_named,
    map_rows,
    row_numbers,
    scalar_or_array,
)
from performability._core.checks import (
    NUMBER,
    PROBABILITY,
    Floats,
    Numbers,
    as_numbers,
    check_range,
    check_total,
    checked,
    checked_shares,
    first_index,
    frozen,
    in_row,
    one_side,
    with_axis,
)
from performability._core.decimals import as_decimals
from performability._core.errors import ModelError
from performability._core.limits import Budget, may_go_direct
from performability._core.words import counted
from performability._kernels.ufunctions import measures
from performability.ufunctions.terms import Terms, collect_like_terms

_MEMBERS_SHOWN = 6  # Of a batch, as the columns of a table.
_SHORT = 10_000  # Terms that take too little time to be worth a budget or releasing the GIL.

# The cost of a measure, in rough nanoseconds.
_DEMAND_NS = 30  # To look one demand up.
_TERM_NS = 3.0  # To add one term to the running sums.


class UFunction:
    """A u-function: the discrete distribution of a performance `X`, such as a capacity or a time.

    The name is short for universal generating function, which is the polynomial with a term
    `probability * z**value` for each value of `X`.

    Parameters
    ----------
    values : array_like, shape (terms,)
        The values, in any order and with any repeats. They may be infinite. A batch shares one
        list of values.
    probabilities : array_like, shape (..., terms)
        The probability of each value. Each row sums to 1 within 1e-9. A float32 row is held to its
        own precision instead, and rescaled.

    Raises
    ------
    ModelError
        If there is no value, a value is NaN, a probability is not between 0 and 1, a row does not
        sum to 1, or the shapes do not fit.
    LimitError
        If the terms would pass `limits`.

    See Also
    --------
    compose : The u-function of a function of independent variables.

    Notes
    -----
    Values that differ by at most 1e-12 of their size are one term, so `0.1 + 0.2` meets `0.3`. A
    value that close to a demand meets the demand. A float32 value or demand stands for the decimal
    that it prints as. No term is dropped, even at probability 0.

    References
    ----------
    Ushakov (1986), for u-functions.

    Examples
    --------
    >>> import performability as pf
    >>> u = pf.UFunction([100, 0, 50, 100], [0.5, 0.125, 0.125, 0.25])
    >>> u
    UFunction([0.0, 50.0, 100.0], [0.125, 0.125, 0.75])
    >>> u.at_least(50)
    0.875
    """

    __slots__ = ("__weakref__", "_probabilities", "_values")

    _values: Floats
    _probabilities: Floats

    def __init__(self, values: ArrayLike, probabilities: ArrayLike) -> None:
        budget = Budget("The u-function")
        support = np.atleast_1d(as_decimals(values, "values"))
        if support.ndim > 1 or len(support) == 0:
            raise ModelError(
                f"values has shape {support.shape}, but must be a list of one or more numbers; "
                "a batch shares one list of values"
            )
        chances = with_axis(
            as_numbers(probabilities, "probabilities"),
            len(support),
            "probabilities",
            "one for each value",
        )
        budget.require(8.0 * chances.size)
        check_range(support, NUMBER, lambda term: f"the value of term {term}")
        chances = checked_shares(chances, lambda term: f"the probability of value {support[term]}")
        totals = check_total(chances, "probabilities")
        if chances.dtype.kind == "f" and chances.itemsize < 8:
            chances = chances / totals[..., None]
        self._values, self._probabilities = collect_like_terms(support, chances, budget)

    @classmethod
    def _of(cls, terms: Terms) -> Self:
        """A u-function of terms that are already sorted, collected and read-only."""
        self = cls.__new__(cls)
        self._values, self._probabilities = terms
        return self

    @classmethod
    def two_state(
        cls, value: ArrayLike, p: ArrayLike | None = None, *, q: ArrayLike | None = None
    ) -> Self:
        """The u-function of a unit that gives `value` while it works, and otherwise 0.

        Parameters
        ----------
        value : array_like
            The performance while working. It broadcasts against the probability. In a batch,
            every member has a term for each different value.
        p : array_like, optional
            The probability of working. Give either `p` or `q`.
        q : array_like, optional
            The probability of failing, which keeps the digits of a small one.

        Returns
        -------
        UFunction
            The unit's u-function, or a batch of them.

        Raises
        ------
        ModelError
            If both or neither of `p` and `q` are given, a probability is not between 0 and 1,
            `value` is NaN, or the shapes do not broadcast.
        LimitError
            If the batch would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.UFunction.two_state(400, q=0.125)
        UFunction([0.0, 400.0], [0.125, 0.875])
        """
        given, side = one_side(p, q)
        if (terms := measures.two_terms(value, given, side == "q")) is not None:
            return cls._of(terms)
        budget = Budget("The u-function")
        levels, chance = (
            checked(as_decimals(value, "value"), NUMBER, "value"),
            checked(given, PROBABILITY, side),
        )
        batch = broadcast_named({"value": levels.shape, side: chance.shape})
        budget.require(32.0 * math.prod(batch))
        support = np.unique(levels) if levels.ndim else levels[None]
        budget.require(16.0 * math.prod(batch) * (len(support) + 1))
        chance = chance.astype(np.float64, copy=False)
        works, fails = (chance, 1 - chance) if side == "p" else (1 - chance, chance)
        table = np.empty((*batch, len(support) + 1))
        table[..., 0] = fails
        np.multiply(works[..., None], levels[..., None] == support, out=table[..., 1:])
        return cls._of(collect_like_terms(np.concatenate([[0.0], support]), table, budget))

    @property
    def values(self) -> Floats:
        """The values, ascending and with like terms collected, of shape `(terms,)`. Read-only.

        Examples
        --------
        >>> import performability as pf
        >>> pf.UFunction([0.3, 0, 0.1 + 0.2], [0.25, 0.5, 0.25]).values
        array([0. , 0.3])
        """
        return self._values.view()

    @property
    def probabilities(self) -> Floats:
        """The probability of each value, of shape `(..., terms)`. Read-only.

        Examples
        --------
        >>> import performability as pf
        >>> pf.UFunction.two_state(10, [0.5, 0.75]).probabilities
        array([[0.5 , 0.5 ],
               [0.25, 0.75]])
        """
        return self._probabilities.view()

    def at_least(self, w: ArrayLike, *, workers: int = 1) -> FloatOrArray:
        """The probability that the demand `w` is met: `Pr(X >= w)`.

        Parameters
        ----------
        w : array_like
            Demands, in the unit of the values. They broadcast against the batch, and may be
            infinite.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The probability, accurate relative to its own size.

        Raises
        ------
        ModelError
            If `w` is NaN, the shapes do not broadcast, or `workers` is not valid.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.UFunction.two_state(10, 0.75).at_least([0, 10, 11])
        array([1.  , 0.75, 0.  ])
        """
        return self._measure(measures.AT_LEAST, w, workers)

    def below(self, w: ArrayLike, *, workers: int = 1) -> FloatOrArray:
        """The probability that the demand `w` is not met: `Pr(X < w)`.

        Parameters
        ----------
        w : array_like
            Demands, in the unit of the values. They broadcast against the batch, and may be
            infinite.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The probability, accurate relative to its own size, unlike `1 - at_least(w)`.

        Raises
        ------
        ModelError
            If `w` is NaN, the shapes do not broadcast, or `workers` is not valid.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.UFunction.two_state(10, q=1e-20).below(10)
        1e-20
        """
        return self._measure(measures.BELOW, w, workers)

    def shortfall(self, w: ArrayLike, *, workers: int = 1) -> FloatOrArray:
        """The expected demand that goes unmet: the mean of `max(w - X, 0)`.

        Parameters
        ----------
        w : array_like
            Demands, in the unit of the values. They broadcast against the batch, and may be
            infinite.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The expected shortfall, in the unit of the values.

        Raises
        ------
        ModelError
            If `w` is NaN, the shapes do not broadcast, or `workers` is not valid.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.UFunction.two_state(10, 0.75).shortfall(8)
        2.0
        """
        return self._measure(measures.SHORTFALL, w, workers)

    def mean(self, *, workers: int = 1) -> FloatOrArray:
        """The expected value of `X`.

        Parameters
        ----------
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The mean. An infinite value of probability 0 adds nothing to it.

        Raises
        ------
        ModelError
            If both `inf` and `-inf` can occur, or `workers` is not valid.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.UFunction.two_state(10, 0.75).mean()
        7.5
        """
        try:
            return self._measure(measures.MEAN, 0.0, workers)
        except BadRowError as refusal:
            raise ModelError(
                f"the mean{in_row(refusal.row)} is undefined: both inf and -inf can occur"
            ) from None

    def given_below(self, w: ArrayLike, *, workers: int = 1) -> Self:
        """The u-function of `X`, given that `X < w`.

        Parameters
        ----------
        w : array_like
            Bounds, in the unit of the values. They broadcast against the batch. `inf` gives the
            condition that `X` is not `inf`.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        UFunction
            The conditional distribution, over the values below the largest `w`.

        Raises
        ------
        ModelError
            If `X < w` has probability 0, `w` is NaN, the shapes do not broadcast, or `workers` is
            not valid.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.UFunction([1, 2, float("inf")], [0.125, 0.375, 0.5]).given_below(float("inf"))
        UFunction([1.0, 2.0], [0.25, 0.75])
        """
        budget = Budget("The conditional u-function")
        demand = checked(self._demands(w), NUMBER, "w")
        budget.require(24.0 * demand.size)
        total = np.asarray(self.below(demand, workers=workers))
        if not total.all():
            row = first_index(total == 0)
            raise ModelError(
                f"w{in_row(row)} is {np.broadcast_to(demand, total.shape)[row]}, and the "
                "probability of a value below it is 0, so there is nothing to condition on"
            )
        highest = float(demand.max()) if demand.size else -math.inf
        terms = max(measures.count_below(self._values, highest), 1)
        budget.require(9.0 * total.size * terms)
        kept = np.empty(demand.size, dtype=np.intp)
        for start in range(0, demand.size, _SHORT):
            budget.poll()
            run = demand.flat[start : start + _SHORT].tolist()
            kept[start : start + _SHORT] = [measures.count_below(self._values, x) for x in run]
        table = np.zeros((*total.shape, terms))
        inside = np.arange(terms) < kept.reshape(*demand.shape, 1)
        np.divide(self._probabilities[..., :terms], total[..., None], out=table, where=inside)
        np.minimum(table, 1, out=table)
        table.flags.writeable = False
        return self._of((self._values[:terms], table))

    def _demands(self, w: Any) -> Numbers:
        """`w` as an array. A float32 stands for its decimal, unless it equals a value exactly."""
        given, demands = as_numbers(w, "w"), as_decimals(w, "w")
        if given.dtype.kind != "f" or given.itemsize >= 8:
            return demands
        nearest = self._values.take(self._values.searchsorted(given), mode="clip")
        return np.where(nearest == given, nearest, demands)

    def _measure(self, kind: int, w: Any, workers: int) -> FloatOrArray:
        """The kernel's measure `kind` at each demand. A few plain demands go straight to it."""
        values, table = self._values, self._probabilities
        if table.ndim == 1 and len(values) < _SHORT and may_go_direct(workers):
            found: FloatOrArray | None = measures.measure_one(kind, values, table, w)
            if found is not None:
                return found
        budget = Budget("The measure")
        demand, own = self._demands(w), table.shape[:-1]
        batch = broadcast_named({"the u-function": own, "w": demand.shape})
        budget.require(8.0 * math.prod(batch))
        check_range(demand, NUMBER, "w")
        # Rows name their u-function by number, so the kernel sums each once for all its demands.
        choices = row_numbers(own)
        out = map_rows(
            partial(measures.measure, kind, values, table.reshape(-1, len(values))),
            [choices, demand[..., None]],
            batch,
            1,
            cost=_DEMAND_NS + _TERM_NS * table.size / max(math.prod(batch), 1),
            setup=_TERM_NS * len(values) if choices.size < math.prod(batch) else 0,
            scratch=16 * len(values),
            held=choices.nbytes,
            workers=workers,
            budget=budget,
        )
        return scalar_or_array(out[..., 0])

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (type(self), self._values, self._probabilities)

    def __repr__(self) -> str:
        values, table = self._values, self._probabilities
        if table.size <= 12 and table.ndim == 1:
            return f"UFunction({values.tolist()}, {table.tolist()})"
        batch = batch_note(table.shape[:-1])
        return f"<UFunction: {len(values)} terms from {values[0]:g} to {values[-1]:g}{batch}>"

    def _repr_html_(self) -> str:
        """The terms, or the likeliest if there are many, with a column for each of a batch."""
        values, table, most = self._values, self._probabilities, html_tables.MOST_ROWS
        batch, terms, note = table.shape[:-1], np.arange(min(len(values), most)), ""
        members = list(itertools.islice(html_tables.members(batch), _MEMBERS_SHOWN))
        if len(members) < math.prod(batch):
            note = f"These are the first {len(members)} members of the batch."
        if len(values) > most and members:
            chances = reduce(np.maximum, (table[at] for at in members))
            terms = np.sort(np.argpartition(chances, -most)[-most:])
            note = f"These are the {most} likeliest values. {note}".strip()
        return html_tables.table(
            f"U-function of {counted(len(values), 'term')}{batch_note(batch)}",
            ["value", *(f"probability{f' [{html_tables.index(x)}]' * bool(x)}" for x in members)],
            (
                [html_tables.number(values[term], 15), *(table[at][term] for at in members)]
                for term in terms
            ),
            total=len(values),
            note=note,
        )


def _restore(cls: type[UFunction], values: Floats, probabilities: Floats) -> UFunction:
    return cls._of((frozen(values), frozen(probabilities)))
