"""The average unavailability of a system with proof tests, by the reference, for `check`.

Between two tests the unavailability is smooth, but it changes fastest just after the first. So each
such gap is cut into panels that grow fourfold, and each panel gets Gauss's rule. The long run is
the average over one period of all the tests, once the repairs of the start are forgotten.
"""

import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from performability._core.errors import LimitError
from performability.modelfiles import exact
from performability.modelfiles.group_laws import ProofTest
from performability.modelfiles.laws import FailureLaw, Repaired, Unrepaired
from performability.reference.outages import proof_tested_at

_NODES, _GROWTH = 10, 4  # Of a panel, and from one panel to the next.
_TERMS = 14  # Of the reference's series, which is enough for floats.
_FORGETTING = 40  # So many repair times, and as many as three periods, leave no trace of the start.
_MOST_PERIODS = 1000  # Of the longest interval, in the period of all.
_OPERATIONS = 2000  # For one law at one time.


def mean_unavailability(
    laws: Mapping[Any, FailureLaw],
    failing: Callable[[dict[Any, Decimal]], Any],
    cost: float,
    t: float,
    notes: list[str],
) -> Any:
    """The average up to `t` of `failing`, which takes each component's probability of working.

    One call of that takes `cost` operations. Raises `LimitError` if the reference is not up to it.
    """
    distinct = list(dict.fromkeys(laws.values()))
    tested = {law: _arguments(law) for law in distinct if isinstance(law, ProofTest)}
    steady = [x for x in distinct if x not in tested and (t == math.inf or not x.timed)]
    if any(isinstance(law, Repaired) and law.is_periodic for law in steady):
        raise LimitError("The reference cannot average over cycles that keep step with the tests.")
    changing = [x for x in distinct if x not in tested and x not in steady]
    rates = [rate for law in changing for rate in _rates(law)]
    for law, own in tested.items():
        mends = 1 / own["repair_time"] if own["repair_time"] else 0
        rates.append(law.vote[1] * (own["failure_rate"] + mends))
    start, end = (0.0, t) if t < math.inf else _settled_period(list(tested.values()))
    intervals = {own["interval"] for own in tested.values()}
    each = cost + _OPERATIONS * len(distinct)
    exact.require(sum(end / x for x in intervals) * _NODES * each, "so many tests")
    times, weights = _rule(start, end, intervals, math.fsum(rates))
    exact.require(len(times) * each, "so many tests")
    columns = {law: [exact.working(law, t, notes)] * len(times) for law in steady}
    columns |= {law: [exact.working(law, x, notes) for x in times] for law in changing}
    for law, own in tested.items():
        sides = proof_tested_at(*law.vote, times, terms=_TERMS, **own)
        columns[law] = [exact.summing_to_one(list(pair))[0] for pair in sides]
    return sum(
        Decimal(weight) * failing({name: columns[law][at] for name, law in laws.items()})
        for at, weight in enumerate(weights)
    )


def _arguments(law: ProofTest) -> dict[str, Any]:
    return {key: float(x) for key, x in law.arguments({}).items()}


def _rates(law: FailureLaw) -> list[float]:
    """The rates of a component without tests. Any other law could have a jump or a kink."""
    if isinstance(law, Unrepaired | Repaired):
        times = [law.life, law.repair] if isinstance(law, Repaired) else [law.life]
        if all(x.family == "exponential" for x in times):
            return [float(x.rates[0]({})) for x in times]
    raise LimitError("The reference averages only over proof tests and constant rates.")


def _settled_period(tested: list[dict[str, float]]) -> tuple[float, float]:
    """The start and the end of a period after which every test, and every overhaul, repeats."""
    periods = []
    for own in tested:
        missed = own.get("test_coverage", 1) < 1
        if missed and "overhaul" not in own:
            raise LimitError("The reference has no long run for faults that are never found.")
        periods.append(own["overhaul" if missed else "interval"])
    ratios = [Fraction(x / min(periods)).limit_denominator(10**6) for x in periods]
    period = min(periods) * math.lcm(*(x.numerator for x in ratios))
    if period > _MOST_PERIODS * max(periods):
        raise LimitError(
            "The reference averages over a period of all the tests, but their intervals have no "
            "short one. Give the model a time."
        )
    forgotten = max(_FORGETTING * max(own["repair_time"] for own in tested), 3 * max(periods))
    start = math.ceil(forgotten / period) * period
    return start, start + period


def _rule(
    start: float, end: float, intervals: set[float], fastest: float
) -> tuple[list[float], list[float]]:
    """Ascending times, and weights that add up to 1."""
    if start == end:
        return [start], [1.0]
    tests = {n * x for x in intervals for n in range(math.ceil(start / x), math.ceil(end / x))}
    borders = [start]
    for first, last in pairwise(sorted({start, end} | {x for x in tests if start < x < end})):
        count = math.ceil(math.log(max(fastest * (last - first), 1), _GROWTH))
        borders += [first + (last - first) / _GROWTH**n for n in range(count, -1, -1)]
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    halves = np.diff(borders)[:, None] / 2
    times = np.array(borders[:-1])[:, None] + halves * (1 + nodes)
    return times.ravel().tolist(), (halves * weights / (end - start)).ravel().tolist()
