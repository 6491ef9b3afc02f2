"""Bounds on reliability from minimal paths and cuts.

The paths give one bound and the cuts the other. The methods are the disjoint products of Mutar and
Hassan (2025), the bounds of Esary and Proschan (1963), those same products over sets that share no
component, and the min-max bounds of Barlow and Proschan (1975). The first can take time exponential
in the number of sets, and the others are linear in it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from performability._core import html_tables
from performability._core.advice import Advice
from performability._core.annotations import FloatOrArray
from performability._core.batch import scalar_or_array
from performability._core.checks import Floats, Masks, as_integer, one_of
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._kernels.evaluators.evaluator import EACH, FAILING, WORKING, Evaluator
from performability._kernels.minimal_sets.disjoint_products import Bound, union_of
from performability._kernels.minimal_sets.enumeration import packed
from performability.systems.evaluation.inputs import Inputs
from performability.systems.evaluation.running import run_evaluator, values_of
from performability.systems.minimal_sets.disjoint_products import terms_of
from performability.systems.minimal_sets.enumeration import Enumeration
from performability.systems.model import SystemModel

_METHODS = ("disjoint", "min_max", "esary_proschan", "edge_packing")
_MOST_CACHED = 32  # Pairs of `method` and `sets` whose evaluators are cached; then all are dropped.


class Bounds(NamedTuple):
    """Two probabilities that enclose the exact one.

    `System.bounds` and `System.unreliability_bounds` give this named tuple.

    Attributes
    ----------
    lower : float or ndarray
        The lower bound: a `float`, or an array in the shape of the batch.
    upper : float or ndarray
        The upper bound, of the same shape.

    Examples
    --------
    >>> import performability as pf
    >>> pf.k_of_n(2, ["a", "b", "c"]).bounds(0.5, method="min_max")
    Bounds(lower=0.25, upper=0.75)
    """

    lower: FloatOrArray
    upper: FloatOrArray

    def _repr_html_(self) -> str:
        return html_tables.batch("Bounds", self._asdict())


def bounds(
    model: SystemModel, p: Any, q: Any, method: str, sets: Any, want: int, workers: int
) -> Bounds:
    """Bounds on the reliability if `want` is `WORKING`, or on the unreliability if `FAILING`."""
    method = one_of(method, _METHODS, "method")
    model.require_sets("bounds")
    if sets is not None:
        if (sets := as_integer(sets, "sets")) < 1:
            raise ModelError(f"sets is {sets}, but must be 1 or more")
        if method == "esary_proschan":
            raise ModelError(
                f"sets is {sets}, but the method 'esary_proschan' gives no bound without every "
                "path and cut; leave sets out, or choose another method"
            )
    inputs = model.plain_inputs(p, q)
    advice = "Use bounds(sets=...) with another method" if method == "esary_proschan" else None
    fewer = Advice("fewer sets", "Use fewer sets with bounds(sets=...)")
    budget = Budget("Bounding the system", advice or fewer)
    if method == "disjoint" and sets is None:
        by_paths, by_cuts = _all_but_last(model, inputs, want, workers, budget)
    else:
        by_paths, by_cuts = (
            run_evaluator(evaluator, inputs, want, workers, budget)[..., 0]
            for evaluator in _evaluators(model, method, sets, budget)
        )
    # Which is the lower depends on the method and the side, and where they meet, on rounding.
    lower, upper = np.minimum(by_paths, by_cuts), np.maximum(by_paths, by_cuts)
    return Bounds(scalar_or_array(lower), scalar_or_array(upper))


def _all_but_last(
    model: SystemModel, inputs: Inputs, want: int, workers: int, budget: Budget
) -> list[Floats]:
    """The bounds of Mutar and Hassan (2025): the disjoint sums without their last sets' shares.

    One family of sets sums to the wanted probability, and gives the lower bound. The upper bound is
    1 minus the other family's shortened sum, which equals the wanted probability plus the omitted
    share and so needs no subtraction.
    """
    own, other = (terms_of(model, cuts, budget) for cuts in (want == FAILING, want == WORKING))
    total, omitted = _total_and_last(own, inputs, workers, budget)
    lower = total - omitted
    if (omitted > total / 2).any():  # The difference would cancel, so add up the other shares.
        slots = range(len(inputs.constants), max(own.slots - 2, len(inputs.constants)))
        summed = run_evaluator(own, inputs, EACH, workers, budget, slots).sum(axis=-1)
        lower = np.where(omitted > total / 2, summed, lower)
    return [lower, np.minimum(total + _total_and_last(other, inputs, workers, budget)[1], 1)]


def _total_and_last(
    terms: Evaluator, inputs: Inputs, workers: int, budget: Budget
) -> tuple[Floats, Floats]:
    """The sum of all the disjoint terms, and the last set's share of it."""
    slots = range(max(terms.slots - 2, len(inputs.constants)), terms.slots)
    found = run_evaluator(terms, inputs, EACH, workers, budget, slots)
    return found[..., -1], found[..., 0]  # With no sets, both are the sum, 0.


def _evaluators(
    model: SystemModel, method: str, sets: int | None, budget: Budget
) -> list[Evaluator]:
    """The cached evaluators of the bound from the paths, and of that from the cuts."""
    cache: dict[Any, list[Evaluator]] = model.cache.setdefault("bounds", {})
    found = cache.get((method, sets))
    if found is None:
        found = []
        for cuts in (False, True):
            enumeration = Enumeration(model, cuts)
            table = enumeration.all(budget) if sets is None else enumeration.first(sets, budget)
            found.append(_evaluator(model, method, table, cuts, budget))
        if len(cache) >= _MOST_CACHED:
            cache.clear()
        cache[method, sets] = found
    return found


def _evaluator(
    model: SystemModel, method: str, table: Masks, cuts: bool, budget: Budget
) -> Evaluator:
    """The evaluator of the bound that `method` makes of the paths, or `cuts`, in `table`."""
    layout, n = model.plain().layout, len(model.components)
    if method == "disjoint":
        # The sum of their disjoint terms is the probability of their union. Factoring gives that
        # on both sides, and stays small where m independent sets make 2**m terms.
        diagram = budget.spend(union_of, table, cuts, len(layout.constants))
        return values_of(diagram, [diagram[2]], layout, budget)
    if method == "edge_packing":
        table = table[packed(table)]
    return Bound(table, cuts, method == "min_max", n, layout.constants)
