"""Sums of disjoint products, by the single-variable inversion of Abraham (1979).

The kernel follows Algorithm 3 of Mutar and Hassan (2025): each minimal set is split into terms that
exclude every earlier set. The terms can be exponentially many, so they are kept as bitmasks and
named only as they are read.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from performability._core import html_tables
from performability._core.annotations import FloatOrArray
from performability._core.batch import scalar_or_array
from performability._core.checks import Floats, as_integer, one_of
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._core.words import counted
from performability._kernels.evaluators.evaluator import EACH, FAILING
from performability._kernels.minimal_sets.disjoint_products import Terms
from performability._kernels.minimal_sets.enumeration import named_sets
from performability.systems.annotations import Probabilities
from performability.systems.evaluation.inputs import Inputs
from performability.systems.evaluation.running import run_evaluator
from performability.systems.minimal_sets.enumeration import Enumeration
from performability.systems.model import SystemModel
from performability.systems.structure import Name

Term = tuple[tuple[Name, ...], tuple[Name, ...]]  # The working components, and the failed ones.
_Label = TypeVar("_Label")

_AT_ONCE = 1 << 12  # The terms that iteration names at a time.
_PRINTED = 100  # The terms that `str` shows.
# The memory that is budgeted for a formula, beside two copies of each factor's label.
_BYTES_PER_FACTOR, _BYTES_PER_TERM = 20, 200


class DisjointProducts:
    """Mutually exclusive events that add up to the system's working, or to its failing.

    `System.disjoint_products` makes it. A term is a pair of tuples of names: the components that
    work, and those that have failed. `len` counts the terms, iteration and indexing by an integer
    give them, and `str` is the `formula` of the first hundred.

    References
    ----------
    Abraham (1979), for single-variable inversion.

    Mutar and Hassan (2025), for the form of it that is followed here.

    Examples
    --------
    >>> import performability as pf
    >>> terms = pf.from_minimal_paths([[1], [2], [3, 4]]).disjoint_products()
    >>> list(terms)
    [((1,), ()), ((2,), (1,)), ((3, 4), (1, 2))]
    >>> print(terms)
    p1 + q1*p2 + q1*q2*p3*p4
    """

    __slots__ = ("_cuts", "_model", "_terms")

    _model: SystemModel
    _cuts: bool
    _terms: Terms

    def __init__(self) -> None:
        raise TypeError("get DisjointProducts from a system's disjoint_products")

    def probability(
        self, p: Probabilities | None = None, *, q: Probabilities | None = None, workers: int = 1
    ) -> FloatOrArray:
        """The sum of the terms: the reliability for paths, and the unreliability for cuts.

        Parameters
        ----------
        p, q : array_like, shape (..., n), or mapping, optional
            Each component's probability of working, or else of failing, as for
            `System.reliability`. With neither, the model's own are used.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray, shape (...)
            The sum: a `float`, or an array for a batch.

        Raises
        ------
        ModelError
            If a probability is out of range, a shape or name does not match the system, both `p`
            and `q` are given, or neither is and the model lacks its own.
        LimitError
            If the batch would pass `limits`.

        Warns
        -----
        ModelWarning
            If `p` repeats the model's own probabilities of failing.

        Examples
        --------
        >>> import performability as pf
        >>> pf.parallel(["a", "b"]).disjoint_products("cuts").probability(q=[0.5, 0.25])
        0.125
        """
        budget, inputs = Budget("Summing the disjoint products"), self._model.plain_inputs(p, q)
        sums = run_evaluator(self._terms, inputs, FAILING, workers, budget)[..., 0]
        total: FloatOrArray = scalar_or_array(sums)
        return total

    def contributions(
        self, p: Probabilities | None = None, *, q: Probabilities | None = None, workers: int = 1
    ) -> Floats:
        """Each minimal set's share of `probability`.

        A path's share is the probability that it works and no earlier path does. A cut's is the
        probability that it has failed and no earlier cut has.

        Parameters
        ----------
        p, q : array_like, shape (..., n), or mapping, optional
            Each component's probability of working, or else of failing, as for
            `System.reliability`. With neither, the model's own are used.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        ndarray, shape (..., sets)
            The shares, in the standard order of `MinimalSets`.

        Raises
        ------
        ModelError
            If a probability is out of range, a shape or name does not match the system, both `p`
            and `q` are given, or neither is and the model lacks its own.
        LimitError
            If the batch would pass `limits`.

        Warns
        -----
        ModelWarning
            If `p` repeats the model's own probabilities of failing.

        Examples
        --------
        >>> import performability as pf
        >>> pf.parallel(["a", "b"]).disjoint_products().contributions(0.5)
        array([0.5 , 0.25])
        """
        budget = Budget("Summing the disjoint products")
        return shares(self._terms, self._model.plain_inputs(p, q), workers, budget)

    def formula(self, max_terms: int | None = None) -> str:
        """The sum as text, in which `p` is a component's working and `q` its failing.

        Parameters
        ----------
        max_terms : int, optional
            The most terms to write, 0 or more; the rest are counted at the end. By default all are
            written.

        Returns
        -------
        str
            The products, joined by plus signs. A name is in brackets unless it is an integer of 0
            or more.

        Raises
        ------
        ModelError
            If `max_terms` is not an integer of 0 or more.
        LimitError
            If the text would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.series(["pump", "valve"]).disjoint_products("cuts").formula()
        'q[pump] + p[pump]*q[valve]'
        """
        count = (
            len(self) if max_terms is None else min(as_integer(max_terms, "max_terms"), len(self))
        )
        if count < 0:
            raise ModelError(f"max_terms is {max_terms}, but must be 0 or more")
        members = float(np.bitwise_count(self._terms.masks[:count]).sum())
        labels = [str(n) if type(n) is int and n >= 0 else f"[{n}]" for n in self._model.components]
        longest = max(map(len, labels), default=0)
        size = members * (2 * longest + _BYTES_PER_FACTOR) + _BYTES_PER_TERM * count
        Budget("The formula", "Pass max_terms").require(size)
        products = [
            "*".join(f"{'pq'[at in failed]}{labels[at]}" for at in sorted(working + failed)) or "1"
            for working, failed in self._named(0, count, tuple(range(len(labels))))
        ]
        if count < len(self):
            products.append(f"... ({len(self) - count} more)")
        return " + ".join(products) or "0"

    def _named(
        self, start: int, stop: int, names: tuple[_Label, ...]
    ) -> Iterator[tuple[tuple[_Label, ...], tuple[_Label, ...]]]:
        """The terms from `start` to `stop`, each as its working and its failed `names`."""
        masks = self._terms.masks[start:stop]
        halves = named_sets(masks.reshape(-1, masks.shape[1] // 2), names)
        plain, inverted = halves[::2], halves[1::2]
        return zip(*((inverted, plain) if self._cuts else (plain, inverted)), strict=True)

    def __len__(self) -> int:
        return len(self._terms.masks)

    def __iter__(self) -> Iterator[Term]:
        for start in range(0, len(self), _AT_ONCE):
            yield from self._named(start, start + _AT_ONCE, self._model.components)

    def __getitem__(self, index: int) -> Term:
        at = range(len(self))[as_integer(index, "the index of a term")]
        return next(self._named(at, at + 1, self._model.components))

    def __reduce__(self) -> tuple[object, ...]:
        return disjoint_products, (self._model, "cuts" if self._cuts else "paths")

    def __str__(self) -> str:
        return self.formula(_PRINTED)

    def __repr__(self) -> str:
        of = "cuts" if self._cuts else "paths"
        return f"<DisjointProducts: {len(self)} term{'s' * (len(self) != 1)} from the minimal {of}>"

    def _repr_html_(self) -> str:
        terms = self._named(0, html_tables.MOST_ROWS, self._model.components)
        total = "unreliability" if self._cuts else "reliability"
        return html_tables.table(
            f"The {total} as {counted(len(self), 'disjoint product')}",
            ("term", "working", "failed"),
            ((at, list(working), list(failed)) for at, (working, failed) in enumerate(terms)),
            total=len(self),
        )


def disjoint_products(model: SystemModel, of: str) -> DisjointProducts:
    """A model's disjoint products, from its `"paths"` or its `"cuts"`. Pickles name this."""
    cuts = one_of(of, ("paths", "cuts"), "of") == "cuts"
    model.require_sets("disjoint products")
    budget = Budget("Making the disjoint products", "Use reliability, or bounds(sets=...)")
    products = DisjointProducts.__new__(DisjointProducts)
    products._model, products._cuts, products._terms = model, cuts, terms_of(model, cuts, budget)
    return products


def terms_of(model: SystemModel, cuts: bool, budget: Budget) -> Terms:
    """The cached evaluator of the disjoint terms of all the paths, or `cuts`."""
    if ("terms", cuts) not in model.cache:
        table, constants = Enumeration(model, cuts).all(budget), model.plain().layout.constants
        model.cache["terms", cuts] = budget.spend(
            Terms, table, cuts, len(model.components), constants, held=table.nbytes
        )
    terms: Terms = model.cache["terms", cuts]
    return terms


def shares(terms: Terms, inputs: Inputs, workers: int, budget: Budget) -> Floats:
    """Each minimal set's share of the sum of `terms`, `(..., sets)`."""
    slots = range(len(inputs.constants), terms.slots - 1)
    return run_evaluator(terms, inputs, EACH, workers, budget, slots)
