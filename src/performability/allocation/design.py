"""`Allocation`, one design with what it uses and how reliable it is."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from performability._core import html_tables
from performability.allocation.problem import Problem
from performability.formats.quantities import EXACT
from performability.systems.blocks import k_of_n, series
from performability.systems.fault_tree import FaultTree
from performability.systems.names import unused_name
from performability.systems.system import System
from performability.ufunctions.composition import compose
from performability.ufunctions.ufunction import UFunction

if TYPE_CHECKING:
    from pandas import DataFrame  # type: ignore[import-untyped]

_MOST_SHOWN = 30  # Kinds of unit in a description.


class Allocation:
    """A design: how many units of each kind to use. It comes from `allocate`.

    Examples
    --------
    >>> import performability as pf
    >>> options = {"subsystem": ["pump", "valve"], "reliability": [0.9, 0.99], "cost": [2, 1]}
    >>> pf.allocate(options, budget={"cost": 5})
    <Allocation: unreliability 0.0199, cost 5>
    """

    __slots__ = ("_counts", "_problem", "_risk")

    _problem: Problem
    _counts: tuple[int, ...]
    _risk: float  # Minus the logarithm of the reliability.

    def __init__(self) -> None:
        raise TypeError("get an Allocation from pf.allocate or pf.allocation_front")

    @classmethod
    def _of(cls, problem: Problem, counts: Sequence[int], risk: float) -> Self:
        self = cls.__new__(cls)
        self._problem, self._counts, self._risk = problem, tuple(counts), risk
        return self

    @property
    def counts(self) -> NDArray[np.int64]:
        """The number of units of each row of the options.

        Examples
        --------
        >>> import performability as pf
        >>> options = {"subsystem": ["pump", "valve"], "reliability": [0.9, 0.99], "cost": [2, 1]}
        >>> pf.allocate(options, budget={"cost": 5}).counts
        array([2, 1])
        """
        return np.array(self._counts, dtype=np.int64)

    @property
    def reliability(self) -> float:
        """The probability that every subsystem works, averaged over the demands if there are any.

        Examples
        --------
        >>> import performability as pf
        >>> options = {"subsystem": ["pump"], "reliability": [0.9], "cost": [2]}
        >>> round(pf.allocate(options, budget={"cost": 5}).reliability, 12)
        0.99
        """
        return math.exp(-self._risk)

    @property
    def unreliability(self) -> float:
        """1 minus `reliability`, accurate relative to its own size.

        Examples
        --------
        >>> import performability as pf
        >>> options = {"subsystem": ["pump"], "unreliability": [1e-10], "cost": [2]}
        >>> print(f"{pf.allocate(options, budget={'cost': 5}).unreliability:.6g}")
        1e-20
        """
        return 0.0 - math.expm1(-self._risk)

    @property
    def used(self) -> dict[str, float]:
        """The total of each resource, which is each other column of the options that holds amounts.

        Examples
        --------
        >>> import performability as pf
        >>> options = {"subsystem": ["a", "b"], "reliability": [0.9, 0.9], "cost": [0.1, 0.2]}
        >>> pf.allocate(options, budget={"cost": 0.3}).used
        {'cost': 0.3}
        """
        with localcontext(EXACT):
            return {
                name: float(f"{sum(amounts[row] * n for row, n in self._rows()):.15g}")
                for name, amounts in self._problem.options.resources.items()
            }

    def build(self) -> System | UFunction:
        """The library's own model of the design, for its other measures.

        Returns
        -------
        System or UFunction
            Without demands, a series of one group for each subsystem, whose methods take the
            options' probabilities if they are given none. A component is named for its subsystem,
            its kind and its place in the group. With demands, the u-function of the capacity, which
            is that of the least subsystem.

        Examples
        --------
        >>> import performability as pf
        >>> options = {"subsystem": ["pump", "valve"], "reliability": [0.9, 0.99], "cost": [2, 1]}
        >>> system = pf.allocate(options, budget={"cost": 5}).build()
        >>> system.components, round(system.unreliability(), 12)
        (('pump 1 #1', 'pump 1 #2', 'valve 1 #1'), 0.0199)
        """
        problem, options = self._problem, self._problem.options
        units = {
            name: [row for row in rules.rows for _ in range(self._counts[row])]
            for name, rules in problem.rules.items()
        }
        if problem.demands is not None and options.capacities is not None:
            kinds = {x: _two_states(options.capacities[x], options.q[x]) for x, _ in self._rows()}
            return compose(
                "min", *(compose("sum", *map(kinds.__getitem__, x)) for x in units.values())
            )
        groups = []
        taken: set[str] = set()

        def unused(name: str) -> str:
            name = str(unused_name(name, taken))
            taken.add(name)
            return name

        for name, rules in problem.rules.items():
            parts = [
                _component(unused(f"{name} {options.names[row]} #{at}"), options.q[row])
                for at, row in enumerate(units[name], 1)
            ]
            coverage = None if rules.coverage == 1 else float(rules.coverage)
            groups.append(k_of_n(rules.needs, parts, coverage=coverage, name=unused(str(name))))
        return series(groups)

    def to_pandas(self) -> DataFrame:
        """The design as a pandas data frame, with a row for each row of the options.

        Returns
        -------
        pandas.DataFrame
            The columns are `"subsystem"`, `"name"` and `"count"`, then what the row's units use of
            each resource, which adds up to `used`. A row that is not chosen has a count of 0.

        Raises
        ------
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> import performability as pf
        >>> options = {"subsystem": ["pump", "valve"], "reliability": [0.9, 0.99], "cost": [2, 1]}
        >>> pf.allocate(options, budget={"cost": 5}).to_pandas()
          subsystem name  count  cost
        0      pump    1      2   4.0
        1     valve    1      1   1.0
        """
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error

        rows = [self._cells(row) for row in range(len(self._counts))]
        return pd.DataFrame(rows, columns=self._headings())

    def _headings(self) -> list[str]:
        return ["subsystem", "name", "count", *self._problem.options.resources]

    def _cells(self, row: int) -> list[object]:
        """One row of the options, under `_headings`."""
        options, count = self._problem.options, self._counts[row]
        used = [float(EXACT.multiply(x[row], count)) for x in options.resources.values()]
        return [options.subsystems[row], options.names[row], count, *used]

    def _rows(self) -> Iterator[tuple[int, int]]:
        """The rows that it has units of, with their counts."""
        return ((row, count) for row, count in enumerate(self._counts) if count)

    def _summary(self) -> str:
        used = "".join(f", {name} {total:.12g}" for name, total in self.used.items())
        return f"unreliability {self.unreliability:.6g}{used}"

    def _description(self) -> str:
        """Its summary and its units, for a message."""
        options, rows = self._problem.options, list(self._rows())
        units = [f"{n} of {options.names[x]!r} in {options.subsystems[x]!r}" for x, n in rows]
        more = ", ..." * (len(units) > _MOST_SHOWN)
        return f"{self._summary()}, with {', '.join(units[:_MOST_SHOWN])}{more}"

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self._problem, self._counts, self._risk)

    def __repr__(self) -> str:
        return f"<Allocation: {self._summary()}>"

    def _repr_html_(self) -> str:
        chosen = [row for row, _ in self._rows()]
        totals = [
            ("reliability", html_tables.probability(self.reliability, self.unreliability)),
            ("unreliability", self.unreliability),
            *self.used.items(),
        ]
        return html_tables.record("Allocation", totals) + html_tables.table(
            "Units chosen", self._headings(), map(self._cells, chosen), total=len(chosen)
        )


def _component(name: str, q: Decimal) -> System:
    """A component that has its own probability, as only a fault tree's event can."""
    return FaultTree({0: ("or", [name])}, probabilities=float(q))


def _two_states(capacity: Decimal, q: Decimal) -> UFunction:
    return UFunction([0, float(capacity)], [float(q), float(EXACT.subtract(1, q))])
