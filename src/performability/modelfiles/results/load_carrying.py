"""The most that every load can rise, with an added unit, at no greater risk: the ELCC.

The risk is the sum over the loads of the probability of a shortfall. It rises with the load, so the
value is found by bisection.
"""

import bisect
import math
import operator
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np

from performability import reference
from performability._core.checks import Floats
from performability.modelfiles import exact
from performability.ufunctions.composition import compose
from performability.ufunctions.ufunction import UFunction

_HALVINGS = 52  # Of the range in which the load-carrying value is sought.
_PAST_ROUNDING = 1e-11  # More than the share by which a load may pass a capacity that meets it.
_AS_RISKY = 1 + 1e-12  # A risk that is greater by this factor differs only by rounding.


def carried(before: UFunction, added: UFunction, loads: Floats) -> Any:
    """The value for each member of a batch. `loads` has the periods on a first axis."""
    after, risk = compose("sum", before, added), np.sum(before.below(loads), axis=0) * _AS_RISKY
    low, step = np.zeros(np.shape(risk)), float(added.values[-1])
    for _ in range(_HALVINGS):
        fits = np.sum(after.below(loads + (low + step)), axis=0) <= risk
        low, step = np.minimum(low + fits * step, added.values[-1]), step / 2
    # `below` lets a load pass a capacity by rounding. The true end is where the two meet.
    raised = loads + low
    met = np.searchsorted(after.values, raised - _PAST_ROUNDING * np.abs(raised))
    room = (np.append(after.values, np.inf)[met] - loads).min(axis=0)
    size = np.maximum(np.abs(raised).max(axis=0), 1e-280)
    scale = 10.0 ** (exact.DIGITS - np.ceil(np.log10(size)))
    return np.rint(room.clip(0, low) * scale) / scale


def exactly_carried(
    before: dict[Fraction, Any], added: dict[Fraction, Any], loads: list[Fraction]
) -> Fraction:
    """The same by the reference, in whole steps of the last decimal place."""
    exact.require(50 * len(before) * len(added), "these capacities")
    after = reference.compose(operator.add, before, added)
    scale = math.lcm(*(x.denominator for x in (*before, *after, *added, *loads)))
    demands = [int(load * scale) for load in loads]

    def risk_of(terms: dict[Fraction, Any]) -> Callable[[int], float]:
        levels = sorted(terms)
        below = [0.0, *map(float, accumulate(terms[x] for x in levels))]
        steps = [int(x * scale) for x in levels]
        return lambda rise: math.fsum(below[bisect.bisect_left(steps, x + rise)] for x in demands)

    allowed, risk = risk_of(before)(0) * _AS_RISKY, risk_of(after)
    low, high = 0, int(max(added) * scale)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if risk(middle) <= allowed else (low, middle - 1)
    return Fraction(low, scale)
