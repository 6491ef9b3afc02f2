"""`System`, the public class of every system of two-state components.

Its methods pass the work on to `evaluation`, `minimal_sets` and `measures`. A single row of
probabilities goes straight to the compiled evaluator, without the set-up of a batch.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, Self

from numpy.typing import ArrayLike

from performability._core.annotations import FloatOrArray
from performability._core.batch import scalar_or_array
from performability._core.checks import Floats, one_of
from performability._core.lifetime import Lifetime
from performability._core.limits import Budget
from performability._kernels.evaluators.evaluator import FAILING, GRADIENT, WORKING, Evaluator
from performability.availability.routine import COUPLINGS
from performability.outages.unit import Unit
from performability.systems.annotations import Lives, Probabilities, Units
from performability.systems.evaluation.numba_entry import as_numba
from performability.systems.evaluation.running import run_evaluator
from performability.systems.measures.importance import Importance, importance
from performability.systems.measures.lifetime import system_lifetime
from performability.systems.measures.unit import system_unit
from performability.systems.minimal_sets.bounds import Bounds, bounds
from performability.systems.minimal_sets.disjoint_products import (
    DisjointProducts,
    disjoint_products,
)
from performability.systems.minimal_sets.family import MinimalSets, minimal_sets
from performability.systems.minimal_sets.likeliest import likeliest_cuts
from performability.systems.model import Overrides, SystemModel
from performability.systems.structure import Group, Name, Piece

Method = Literal["disjoint", "min_max", "esary_proschan", "edge_packing"]


class System:
    """A system of independent components that each work or fail.

    Build one with `series`, `parallel`, `k_of_n`, `from_minimal_paths`, `from_minimal_cuts`,
    `Network` or `FaultTree`; the class itself cannot be called. A system is immutable and
    picklable, and threads may share it. Times are in whatever unit the components' rates are per.

    Notes
    -----
    **Probabilities.** A method takes `p`, each of the `n` components' probability of working, or
    `q`, of failing. Use `q` for reliable components, since `1 - 1e-20` is 1 in floating point. With
    neither, a model that came with probabilities uses those. Either is one of:

    - one number for all components;
    - an array `(..., n)` in the order of `components`, whose leading axes are a batch;
    - a batch `(..., 1)`, with one number for all components in each row;
    - a mapping, data frame or record array that has exactly the components' names. Its values
      broadcast to a batch.

    **Coverage.** `coverage={"name": factors}` replaces a named group's factors for one call. Plain
    numbers keep the group's kind of coverage, with the factors on the last axis; for a group with
    perfect coverage they are fault-level. An `ElementCoverage` or a `OneOnOneCoverage` changes the
    kind.

    **Method.** A system is compiled on first use. A tree of groups is evaluated group by group, at
    the cost that `k_of_n` gives. A system that shares parts, or holds a network, a fault tree or
    given sets, becomes a binary decision diagram, in which each coverage factor is one more
    independent event. A row of a batch then costs one pass over the diagram. Independent parts stay
    separate modules, so only the sharing adds to its size.

    References
    ----------
    Levitin and Amari (2007), for groups with imperfect coverage.

    Bryant (1986), for binary decision diagrams.

    Dutuit and Rauzy (1996), for finding the modules.

    Examples
    --------
    >>> import performability as pf
    >>> system = pf.series(["controller", pf.k_of_n(2, ["d1", "d2", "d3"], name="array")])
    >>> system
    <System: series of 2, with 4 components in 2 groups>
    """

    # `_root` is the structure, and the other attributes are caches. Those need no lock, since
    # threads that fill one at the same time compute the same value.
    __slots__ = ("__weakref__", "_cached_model", "_claims", "_direct", "_root")

    _root: Piece
    _claims: list[dict[Any, int]]  # The table of `blocks._claims`, until a larger group takes it.
    _direct: list[Evaluator | None]  # By `want`: the evaluator for single rows, once it is built.
    _cached_model: SystemModel | None

    def __init__(self, *arguments: object, **keywords: object) -> None:
        raise TypeError("build a System with pf.series, pf.parallel, pf.k_of_n or pf.Network")

    @classmethod
    def _of(cls, root: Piece) -> Self:
        """A system with the structure `root`, made without the public constructor."""
        self = cls.__new__(cls)
        self._start(root)
        return self

    def _start(self, root: Piece) -> None:
        self._root, self._claims, self._direct, self._cached_model = root, [], [None] * 3, None

    def _model(self) -> SystemModel:
        """The structure's outline and caches, made on first use so that nesting stays cheap."""
        if self._cached_model is None:
            self._cached_model = SystemModel(self._root)
        return self._cached_model

    @property
    def components(self) -> tuple[Name, ...]:
        """The components' names, in the order of every array's last axis.

        In a block diagram that is their order of first appearance.

        Examples
        --------
        >>> import performability as pf
        >>> pf.series(["b", pf.parallel({"a", 2, 1})]).components
        ('b', 1, 2, 'a')
        """
        return self._model().components

    @property
    def name(self) -> Name | None:
        """The name that the outermost group was built with, or `None` if there is none.

        Examples
        --------
        >>> import performability as pf
        >>> pf.parallel(["a", "b"], name="power").name
        'power'
        """
        return self._root.name if isinstance(self._root, Group) else None

    def reliability(
        self,
        p: Probabilities | None = None,
        *,
        q: Probabilities | None = None,
        coverage: Overrides | None = None,
        workers: int = 1,
    ) -> FloatOrArray:
        """The probability that the system works.

        Parameters
        ----------
        p, q : array_like, shape (..., n), or mapping, optional
            Each component's probability of working, or else of failing, from 0 to 1: one number for
            all, an array in the order of `components`, or a mapping or data frame by name. With
            neither, the model's own are used.
        coverage : mapping, optional
            Coverage factors by group name, which replace the groups' own for this call. They
            broadcast with `p` or `q`. See `System`.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray, shape (...)
            The exact reliability: a `float`, or an array for a batch.

        Raises
        ------
        ModelError
            If a probability or factor is out of range, a shape or name does not match the system,
            both `p` and `q` are given, or neither is and the model lacks its own.
        LimitError
            If the decision diagram or the batch would pass `limits`.

        Warns
        -----
        ModelWarning
            If `p` repeats the model's own probabilities of failing.

        See Also
        --------
        unreliability : The complement, which keeps its digits when it is small.

        Examples
        --------
        >>> import performability as pf
        >>> pf.parallel(["a", "b"]).reliability([[0.5, 0.5], [0.5, 0.75]])
        array([0.75 , 0.875])
        """
        return self._evaluate(p, q, coverage, workers, WORKING)

    def unreliability(
        self,
        p: Probabilities | None = None,
        *,
        q: Probabilities | None = None,
        coverage: Overrides | None = None,
        workers: int = 1,
    ) -> FloatOrArray:
        """The probability that the system fails, accurate relative to its own size.

        Parameters
        ----------
        p, q : array_like, shape (..., n), or mapping, optional
            Each component's probability of working, or else of failing, from 0 to 1: one number for
            all, an array in the order of `components`, or a mapping or data frame by name. With
            neither, the model's own are used.
        coverage : mapping, optional
            Coverage factors by group name, which replace the groups' own for this call. They
            broadcast with `p` or `q`. See `System`.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray, shape (...)
            The exact unreliability: a `float`, or an array for a batch.

        Raises
        ------
        ModelError
            If a probability or factor is out of range, a shape or name does not match the system,
            both `p` and `q` are given, or neither is and the model lacks its own.
        LimitError
            If the decision diagram or the batch would pass `limits`.

        Warns
        -----
        ModelWarning
            If `p` repeats the model's own probabilities of failing.

        Notes
        -----
        It is a sum of non-negative terms, and never 1 minus the reliability, so it keeps its digits
        down to 1e-300. Give reliable components as `q`.

        Examples
        --------
        >>> import performability as pf
        >>> print(f"{pf.k_of_n(2, ['a', 'b', 'c']).unreliability(q=1e-10):.9e}")
        3.000000000e-20
        """
        return self._evaluate(p, q, coverage, workers, FAILING)

    def gradient(
        self,
        p: Probabilities | None = None,
        *,
        q: Probabilities | None = None,
        coverage: Overrides | None = None,
        workers: int = 1,
    ) -> Floats:
        """The exact derivative of reliability by each component's `p`.

        It is also the derivative of unreliability by `q`, whichever of the two is given.

        Parameters
        ----------
        p, q : array_like, shape (..., n), or mapping, optional
            Each component's probability of working, or else of failing, from 0 to 1: one number for
            all, an array in the order of `components`, or a mapping or data frame by name. With
            neither, the model's own are used.
        coverage : mapping, optional
            Coverage factors by group name, which replace the groups' own for this call. They
            broadcast with `p` or `q`. See `System`.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        ndarray, shape (..., n)
            The derivatives, in the order of `components`. In a fault tree with negation they can be
            negative.

        Raises
        ------
        ModelError
            If a probability or factor is out of range, a shape or name does not match the system,
            both `p` and `q` are given, or neither is and the model lacks its own.
        LimitError
            If the decision diagram or the batch would pass `limits`.

        Warns
        -----
        ModelWarning
            If `p` repeats the model's own probabilities of failing.

        Notes
        -----
        Each entry is accurate relative to its own size. Under negation, an entry whose effects
        cancel is accurate relative to those effects. A system with a decision diagram needs a
        second diagram for this, of pairs of nodes.

        Examples
        --------
        >>> import performability as pf
        >>> pf.series(["a", "b"]).gradient({"a": 0.5, "b": 0.75})
        array([0.75, 0.5 ])
        """
        return self._evaluate(p, q, coverage, workers, GRADIENT)  # type: ignore[return-value]

    def coverage_gradient(
        self,
        p: Probabilities | None = None,
        *,
        q: Probabilities | None = None,
        coverage: Overrides | None = None,
        workers: int = 1,
    ) -> dict[Name, Floats]:
        """The exact derivative of reliability by each coverage factor, by group name.

        Parameters
        ----------
        p, q : array_like, shape (..., n), or mapping, optional
            Each component's probability of working, or else of failing, from 0 to 1: one number for
            all, an array in the order of `components`, or a mapping or data frame by name. With
            neither, the model's own are used.
        coverage : mapping, optional
            Coverage factors by group name, which replace the groups' own for this call. They
            broadcast with `p` or `q`. See `System`.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        dict of ndarray, shape (..., factors)
            An array for each named group that has a coverage, its own or one given in this call.
            The last axis has one entry for each of the group's factors. One number for
            fault-level coverage stands for `n - k` factors, and gets a derivative by each.

        Raises
        ------
        ModelError
            If a probability or factor is out of range, a shape or name does not match the system,
            both `p` and `q` are given, or neither is and the model lacks its own.
        LimitError
            If the decision diagram or the batch would pass `limits`.

        Warns
        -----
        ModelWarning
            If `p` repeats the model's own probabilities of failing.

        Examples
        --------
        >>> import performability as pf
        >>> pf.parallel(["a", "b"], coverage=0.9, name="pair").coverage_gradient(0.5)
        {'pair': array([0.5])}
        """
        budget = Budget("The coverage gradient")
        model = self._model()
        compiled, inputs = model.prepare(p, q, model.read_overrides(coverage))
        layout, evaluator = compiled.layout, compiled.evaluator(GRADIENT, budget)
        slots = range(len(model.components), layout.named_end)
        table = run_evaluator(evaluator, inputs, GRADIENT, workers, budget, slots)
        return {
            group.name: table[..., first - slots.start : first - slots.start + width]
            for group, (_, first, width) in layout.factors.items()
            if group.name is not None
        }

    def importance(
        self,
        p: Probabilities | None = None,
        *,
        q: Probabilities | None = None,
        coverage: Overrides | None = None,
        workers: int = 1,
    ) -> Importance:
        """How much each component matters, by five measures.

        Parameters
        ----------
        p, q : array_like, shape (..., n), or mapping, optional
            Each component's probability of working, or else of failing, from 0 to 1: one number for
            all, an array in the order of `components`, or a mapping or data frame by name. With
            neither, the model's own are used.
        coverage : mapping, optional
            Coverage factors by group name, which replace the groups' own for this call. They
            broadcast with `p` or `q`. See `System`.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        Importance
            The Birnbaum, criticality and Fussell-Vesely importances and the risk achievement and
            reduction worths, each an array `(..., n)`.

        Raises
        ------
        ModelError
            If a probability or factor is out of range, a shape or name does not match the system,
            both `p` and `q` are given, or neither is and the model lacks its own.
        LimitError
            If the decision diagram or the batch would pass `limits`.

        Warns
        -----
        ModelWarning
            If `p` repeats the model's own probabilities of failing.

        Examples
        --------
        >>> import performability as pf
        >>> pf.series(["a", pf.parallel(["b", "c"])]).importance(q=0.5).achievement_worth
        array([1.6, 1.2, 1.2])
        """
        return importance(self._model(), p, q, self._model().read_overrides(coverage), workers)

    def lifetime(self, distributions: Lives) -> Lifetime:
        """The time until the system fails, if no component is repaired.

        Parameters
        ----------
        distributions : distribution, or a sequence or mapping of them
            The components' lives: one for all, one for each in the order of `components`, or a
            mapping by name. Each is a distribution of this library's, a continuous one from
            `scipy.stats`, or any `Lifetime`, such as a chain's or another system's.

            Beside those, a component may have a constant probability, like a switch that fails on
            demand: a number or `{"p": ...}` for working, or `{"q": ...}` for failing. It has then
            failed from the start, or never does.

        Returns
        -------
        Lifetime
            The system's life, with `sf`, `cdf`, `mean` and `ppf`. It is a batch if the
            distributions or the coverage are.

        Raises
        ------
        ModelError
            If the system has negation, `distributions` does not give a life for each component or
            has only constant probabilities, or the batches do not broadcast.
        LimitError
            If a copy of the distributions' parameters would pass `limits`.

        Warns
        -----
        ModelWarning
            If a bare probability is above 0 and below 0.1, or below 0.5 for a fault tree's event,
            since it may be meant as a rate or as `q`.

        Notes
        -----
        `cdf` is built from the components' `cdf`, and `sf` from their `sf`, so each is accurate
        relative to its own size. The mean is integrated to about 1e-10. It raises `AccuracyError`
        for a tail that is barely integrable, or a curve with thousands of steps.

        Examples
        --------
        >>> import performability as pf
        >>> round(pf.parallel(["a", "b"]).lifetime(pf.Exponential(0.01)).mean(), 9)
        150.0
        """
        return system_lifetime(self._model(), distributions)

    def minimal_paths(self, max_size: int | None = None) -> MinimalSets:
        """The least sets of components whose working keeps the system working.

        They describe the structure, and ignore coverage.

        Parameters
        ----------
        max_size : int, optional
            Leave out the sets of more components than this, which is 0 or more. By default none is
            left out.

        Returns
        -------
        MinimalSets
            The paths, which are found only as they are iterated over or counted.

        Raises
        ------
        ModelError
            If the system has negation, or `max_size` is not an integer of 0 or more.

        Examples
        --------
        >>> import performability as pf
        >>> list(pf.series(["a", pf.parallel(["b", "c"])]).minimal_paths())
        [('a', 'b'), ('a', 'c')]
        """
        return minimal_sets(self._model(), False, max_size)

    def minimal_cuts(self, max_size: int | None = None) -> MinimalSets:
        """The least sets of components whose failing fails the system.

        They describe the structure, and ignore coverage. In a fault tree with negation they are the
        least sets of events that cause the top event when no other occurs.

        Parameters
        ----------
        max_size : int, optional
            Leave out the sets of more components than this, which is 0 or more. By default none is
            left out.

        Returns
        -------
        MinimalSets
            The cuts, which are found only as they are iterated over or counted.

        Raises
        ------
        ModelError
            If `max_size` is not an integer of 0 or more.

        Examples
        --------
        >>> import performability as pf
        >>> list(pf.series(["a", pf.parallel(["b", "c"])]).minimal_cuts(max_size=1))
        [('a',)]
        """
        return minimal_sets(self._model(), True, max_size)

    def likeliest_cuts(
        self,
        p: Probabilities | None = None,
        *,
        q: Probabilities | None = None,
        count: int = 20,
        cutoff: float = 0.0,
    ) -> list[tuple[tuple[Name, ...], float]]:
        """The minimal cuts whose components are likeliest to have all failed.

        Parameters
        ----------
        p, q : array_like or mapping, optional
            Each component's probability of working, or else of failing, as for `reliability`. It
            must be one row, and not a batch.
        count : int, default 20
            The most cuts to give.
        cutoff : float, default 0.0
            Cuts that are less likely than this are left out, as are those of probability 0.

        Returns
        -------
        list of (tuple, float)
            Each cut's names, and the product of their probabilities of failing. The likeliest is
            first, and ties are in the standard order of `minimal_cuts`.

        Raises
        ------
        ModelError
            If a probability is out of range or is a batch, or `count` is negative.
        LimitError
            If the diagram of the cuts would pass `limits`.

        Notes
        -----
        The diagram of the cuts is searched best first, so the first hundred of many millions cost
        about as much as counting them. As for `minimal_cuts`, coverage is ignored, and under
        negation a cut does not name the events that must not occur.

        Examples
        --------
        >>> import performability as pf
        >>> system = pf.series(["valve", pf.parallel(["a", "b"])])
        >>> system.likeliest_cuts(q=[1e-6, 0.5, 0.25])
        [(('a', 'b'), 0.125), (('valve',), 1e-06)]
        """
        return likeliest_cuts(self._model(), p, q, count, cutoff)

    def disjoint_products(self, of: Literal["paths", "cuts"] = "paths") -> DisjointProducts:
        """The reliability or the unreliability as a sum of mutually exclusive products.

        Parameters
        ----------
        of : {"paths", "cuts"}, default "paths"
            The minimal sets to expand. The paths give the reliability, and the cuts the
            unreliability.

        Returns
        -------
        DisjointProducts
            The terms, to print, iterate over or evaluate.

        Raises
        ------
        ModelError
            If the system has imperfect coverage or negation, or `of` is neither choice.
        LimitError
            If the sets or the terms would pass `limits`.

        Notes
        -----
        The method is single-variable inversion, on the sets in the standard order of `MinimalSets`.
        It suits up to some thousands of sets, and the terms can be exponentially many. For the
        number alone, `reliability` is far cheaper.

        References
        ----------
        Abraham (1979), for single-variable inversion.

        Mutar and Hassan (2025), for the form of it that is followed here.

        Examples
        --------
        >>> import performability as pf
        >>> print(pf.k_of_n(2, [1, 2, 3]).disjoint_products())
        p1*p2 + p1*q2*p3 + q1*p2*p3
        """
        return disjoint_products(self._model(), of)

    def bounds(
        self,
        p: Probabilities | None = None,
        *,
        q: Probabilities | None = None,
        method: Method = "disjoint",
        sets: int | None = None,
        workers: int = 1,
    ) -> Bounds:
        """A lower and an upper bound on the reliability, from the minimal paths and cuts.

        Parameters
        ----------
        p, q : array_like, shape (..., n), or mapping, optional
            Each component's probability of working, or else of failing, from 0 to 1: one number for
            all, an array in the order of `components`, or a mapping or data frame by name. With
            neither, the model's own are used.
        method : {"disjoint", "min_max", "esary_proschan", "edge_packing"}, default "disjoint"
            How the sets are turned into bounds. The notes of `System.bounds` compare the four.
        sets : int, optional
            Use the first `sets` paths and the first `sets` cuts, 1 or more, and never list the
            rest. By default all are used, as `"esary_proschan"` requires.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        Bounds
            `lower` and `upper`: each a `float`, or an array for a batch.

        Raises
        ------
        ModelError
            If the system has imperfect coverage or negation, `sets` is given with
            `"esary_proschan"`, or an argument is illegal.
        LimitError
            If the sets, their union or the batch would pass `limits`.

        Warns
        -----
        ModelWarning
            If `p` repeats the model's own probabilities of failing.

        Notes
        -----
        Each bound is the probability of an event:

        - `"disjoint"`: that one of the paths works (lower), and that none of the cuts has failed
          (upper). For given `sets` it is the tightest. It is cheap up to a hundred sets or so, and
          can then grow exponentially. Without `sets` it leaves out the last path's and the last
          cut's share of the disjoint products.
        - `"edge_packing"`: those two events, for sets that share no component, taken greedily. The
          cost is linear in `sets`.
        - `"min_max"`: that the likeliest path works (lower), and that the likeliest cut has not
          failed (upper). The cost is linear in `sets`.
        - `"esary_proschan"`: that no cut has failed (lower), and that some path works (upper), as
          if the sets were independent.

        For reliable components, the bound from the cuts is the close one. With `sets`, a large
        network is searched as `MinimalSets` describes, so it may be of any width.

        References
        ----------
        Mutar and Hassan (2025), for the bounds from disjoint products.

        Esary and Proschan (1963), for the bounds from sets taken as independent.

        Barlow and Proschan (1975), for the min-max bounds.

        Examples
        --------
        >>> import performability as pf
        >>> pf.k_of_n(2, ["a", "b", "c"]).bounds(0.5, sets=2)
        Bounds(lower=0.375, upper=0.625)
        """
        return bounds(self._model(), p, q, method, sets, WORKING, workers)

    def unreliability_bounds(
        self,
        p: Probabilities | None = None,
        *,
        q: Probabilities | None = None,
        method: Method = "disjoint",
        sets: int | None = None,
        workers: int = 1,
    ) -> Bounds:
        """A lower and an upper bound on the unreliability, each accurate relative to its size.

        They are the complements of `bounds`, computed directly and not by subtraction from 1.

        Parameters
        ----------
        p, q : array_like, shape (..., n), or mapping, optional
            Each component's probability of working, or else of failing, from 0 to 1: one number for
            all, an array in the order of `components`, or a mapping or data frame by name. With
            neither, the model's own are used.
        method : {"disjoint", "min_max", "esary_proschan", "edge_packing"}, default "disjoint"
            How the sets are turned into bounds. The notes of `System.bounds` compare the four.
        sets : int, optional
            Use the first `sets` paths and the first `sets` cuts, 1 or more, and never list the
            rest. By default all are used, as `"esary_proschan"` requires.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        Bounds
            `lower` and `upper`: each a `float`, or an array for a batch.

        Raises
        ------
        ModelError
            If the system has imperfect coverage or negation, `sets` is given with
            `"esary_proschan"`, or an argument is illegal.
        LimitError
            If the sets, their union or the batch would pass `limits`.

        Warns
        -----
        ModelWarning
            If `p` repeats the model's own probabilities of failing.

        Examples
        --------
        >>> import performability as pf
        >>> lower, upper = pf.k_of_n(2, ["a", "b", "c"]).unreliability_bounds(q=1e-10, sets=3)
        >>> print(f"{lower:.6e} {upper:.6e}")
        3.000000e-20 3.000000e-20
        """
        return bounds(self._model(), p, q, method, sets, FAILING, workers)

    def as_numba(
        self,
        *,
        of: Literal["reliability", "unreliability"] = "reliability",
        given: Literal["p", "q"] = "p",
    ) -> Callable[[Floats], float]:
        """The system as a compiled function that `numba.njit` code can call, without the GIL.

        Parameters
        ----------
        of : {"reliability", "unreliability"}, default "reliability"
            The method whose result the function gives, to the same bits.
        given : {"p", "q"}, default "p"
            Whether the function takes the components' probabilities of working or of failing.

        Returns
        -------
        callable
            A function from one float64 vector `(n,)`, in the order of `components`, to a `float`.

        Raises
        ------
        ModelError
            If the system's coverage is a batch, or an argument is not one of its choices.
        LimitError
            If the decision diagram or the workspace would pass `limits`.

        Notes
        -----
        The function raises `ModelError` for a vector of the wrong length, or an entry outside 0 to
        1. Numba would drop that error inside `prange`, so there the result is NaN instead. Under
        Numba's TBB layer, the calling thread's share of the loop can still lose it.

        Ctrl-C and the time limit do not reach the function. It stays valid after the system is
        gone, so its evaluator is kept until the process ends. It holds an address, so its callers
        cannot use Numba's `cache=True`.

        Examples
        --------
        >>> import numpy as np
        >>> import performability as pf
        >>> loss = pf.parallel(["a", "b"]).as_numba(of="unreliability", given="q")
        >>> loss(np.array([0.5, 0.25]))
        0.125
        """
        return as_numba(self._model(), of, given)

    def availability(
        self,
        units: Units,
        t: ArrayLike,
        *,
        coupling: Literal["exact", "product"] = "exact",
        tol: float = 1e-8,
        workers: int = 1,
    ) -> FloatOrArray:
        """The probability that the system works at `t`, with independently repaired components.

        Parameters
        ----------
        units : Unit or SoftwareRoutine, or a sequence or mapping of them
            How the components fail and are repaired: one for all, one for each in the order of
            `components`, or a mapping by name. Each component is repaired independently.
        t : array_like
            Times, in the unit of the rates. They broadcast against the batch. Each is 0 or more,
            and `inf` gives the long run.
        coupling : {"exact", "product"}, default "exact"
            How a routine's software and hardware are combined: by their joint probability of
            working, or by the product of their two probabilities. It does not matter for a unit.
        tol : float, default 1e-8
            The error allowed in the system's result, relative to the smaller of its availability
            and unavailability. It is above 0 and below 1.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The availability, in the shape that `t` and the batch broadcast to.

        Raises
        ------
        ModelError
            If `units` does not give a unit or routine for each component, the batches do not
            broadcast, or another argument is illegal.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If the units' errors add up to more than `tol`.

        Examples
        --------
        >>> import performability as pf
        >>> unit = pf.RepairableUnit(pf.Exponential(1), pf.Exponential(3))
        >>> pf.series(["a", "b"]).availability(unit, float("inf"))
        0.5625
        """
        return self._repaired(units, coupling).availability(t, tol=tol, workers=workers)

    def unavailability(
        self,
        units: Units,
        t: ArrayLike,
        *,
        coupling: Literal["exact", "product"] = "exact",
        tol: float = 1e-8,
        workers: int = 1,
    ) -> FloatOrArray:
        """The probability that the system is down at `t`, accurate relative to its own size.

        Parameters
        ----------
        units : Unit or SoftwareRoutine, or a sequence or mapping of them
            How the components fail and are repaired: one for all, one for each in the order of
            `components`, or a mapping by name. Each component is repaired independently.
        t : array_like
            Times, in the unit of the rates. They broadcast against the batch. Each is 0 or more,
            and `inf` gives the long run.
        coupling : {"exact", "product"}, default "exact"
            How a routine's software and hardware are combined: by their joint probability of
            working, or by the product of their two probabilities. It does not matter for a unit.
        tol : float, default 1e-8
            The error allowed in the system's result, relative to the smaller of its availability
            and unavailability. It is above 0 and below 1.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The unavailability, in the shape that `t` and the batch broadcast to.

        Raises
        ------
        ModelError
            If `units` does not give a unit or routine for each component, the batches do not
            broadcast, or another argument is illegal.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If the units' errors add up to more than `tol`.

        Examples
        --------
        >>> import performability as pf
        >>> unit = pf.RepairableUnit(pf.Exponential(1e-10), pf.Exponential(1))
        >>> print(f"{pf.parallel(['a', 'b']).unavailability(unit, 1000):.6e}")
        1.000000e-20
        """
        return self._repaired(units, coupling).unavailability(t, tol=tol, workers=workers)

    def unit(self, units: Units, *, crews: ArrayLike | None = None) -> Unit:
        """The system with repaired components, as a unit with all the measures of its outages.

        Parameters
        ----------
        units : Unit or SoftwareRoutine, or a sequence or mapping of them
            How the components fail and are repaired: one for all, one for each in the order of
            `components`, or a mapping by name. Each component is a separate copy of its unit.
        crews : array_like, optional
            How many repairs can go on at once. With `k` components down, each one's repair runs at
            `min(1, crews / k)` of its rate. By default each component has a crew of its own.

        Returns
        -------
        Unit
            The system. Its components go on failing while it is down.

        Raises
        ------
        ModelError
            If `units` does not give a unit for each component, or the batches do not broadcast. If
            `crews` is not a whole number of at least 1, or comes with a unit that is not a
            `RepairableUnit` of two `Exponential` times.

        Notes
        -----
        Shared crews, `lifetime` and `downtime_at_least` need the joint chain of the components.
        Equal units in one group are counted, so it reaches about 20 different ones, or thousands of
        equal ones. It is built on first use, and a larger one raises `LimitError` then.

        Examples
        --------
        >>> import performability as pf
        >>> pump = pf.RepairableUnit(pf.Exponential(1e-3), pf.Exponential(0.1))
        >>> station = pf.k_of_n(2, ["a", "b", "c"]).unit(pump, crews=[1, 3])
        >>> station.mean_down_time().round(2)
        array([10.1 ,  5.02])
        """
        return system_unit(self._model(), units, crews)

    def to_dot(
        self, *, importance: Importance | Probabilities | None = None, depth: int | None = None
    ) -> str:
        """The structure in Graphviz's language: a block diagram, a fault tree or a network.

        Parameters
        ----------
        importance : Importance, array_like of shape (n,), or mapping, optional
            Colours the components, with a key: by the criticality of an `Importance`, or by the
            absolute value of any measure, in the order of `components` or by name. A component
            that is left out, or has NaN, stays white.
        depth : int, optional
            The levels of groups or gates to open, or for a network the most links from its first
            terminal, 1 or more. By default a small system is drawn whole, and a large one as deep
            as stays readable. The picture says where it is cut.

        Returns
        -------
        str
            The text of a graph for the program `dot`, which this call does not need.

        Raises
        ------
        ModelError
            If `importance` is a batch or does not match the components, or `depth` is not a
            positive integer.
        LimitError
            If the drawing would pass `limits`.

        Notes
        -----
        Given paths or cuts are drawn as a block diagram. A network or a fault tree inside a block
        diagram is drawn in a frame. A shared group or gate is opened only once.

        Examples
        --------
        >>> import performability as pf
        >>> system = pf.series(["valve", pf.k_of_n(2, ["a", "b", "c"], name="pumps")])
        >>> 'label="2/3"' in system.to_dot(importance=system.importance(q=0.01))
        True
        >>> "Cut to depth 1" in system.to_dot(depth=1)
        True
        """
        from performability.systems.display.drawings import system_dot

        return system_dot(self._model(), importance, depth)

    def _repaired(self, units: Any, coupling: str) -> Unit:
        return system_unit(self._model(), units, None, one_of(coupling, COUPLINGS, "coupling"))

    def _evaluate(
        self, p: Any, q: Any, coverage: Overrides | None, workers: int, want: int
    ) -> FloatOrArray:
        """The result that `want` names: `WORKING`, `FAILING` or `GRADIENT`.

        `Evaluator.one` answers a plain single row at once. It gives `None` for anything else, bad
        input included, which then takes the path of a batch and is checked there.
        """
        if (
            coverage is None
            and type(workers) is int
            and workers == 1
            and (p is None) != (q is None)
        ):
            evaluator = self._direct[want] or self._direct_evaluator(want)
            if evaluator is not None:
                result: FloatOrArray | None = evaluator.one(q if p is None else p, p is None, want)
                if result is not None:
                    model = self._cached_model
                    if p is not None and model is not None and model.own_q is not None:
                        model.warn_if_own_q(p)
                    return result
        budget = Budget("Evaluating the system", "Split the batch or the largest group")
        model = self._model()
        compiled, inputs = model.prepare(p, q, model.read_overrides(coverage))
        found: FloatOrArray = scalar_or_array(compiled.run(inputs, want, workers, budget))
        if coverage is None and self._direct[want] is None:
            self._direct_evaluator(want)
        return found

    def _direct_evaluator(self, want: int) -> Evaluator | None:
        """Find and keep the evaluator for single rows, if it is built and needs no other input."""
        evaluator = self._model().variant({}).for_single_rows(want)
        if evaluator is not None:
            self._direct[want] = evaluator
        return evaluator

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (type(self), self._model())

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def _repr_html_(self) -> str:
        from performability.systems.display.tables import system_html

        return system_html(self._model().outline, repr(self)[1:-1])

    def __repr__(self) -> str:
        root, outline = self._root, self._model().outline
        n, groups = len(outline.components), len(outline.groups)
        size = f"with {n} component{'s' * (n != 1)}"
        if not isinstance(root, Group):
            return f"<{type(self).__name__}: {root.shape}, {size}>"
        name = "" if root.name is None else f" {root.name!r}"
        coverage = "" if root.coverage is None else f" under {root.coverage.kind} coverage"
        return (
            f"<System{name}: {root.shape}{coverage}, {size} in {groups} group{'s' * (groups != 1)}>"
        )


def _restore(cls: type[System], model: SystemModel) -> System:
    """Unpickle a system. Released pickles name this function."""
    system = cls._of(model.outline.pieces[-1])
    system._cached_model = model
    return system
