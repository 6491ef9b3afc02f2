"""Markov chains in continuous and discrete time, with rewards.

The classes here check their arguments, and leave the solving to `process`.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, Protocol, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from performability._core.annotations import FloatOrArray, SparseMatrix
from performability._core.batch import batch_note, broadcast_named, scalar_or_array
from performability._core.checks import (
    NON_NEGATIVE,
    NUMBER,
    TIME,
    Floats,
    Numbers,
    brief,
    checked,
    read_tolerance,
)
from performability._core.errors import ModelError
from performability._core.lifetime import Lifetime
from performability._core.limits import Budget, may_go_direct
from performability._core.threads import thread_count
from performability._kernels.markov.gth import ENTRY, LIMIT
from performability._kernels.markov.squaring import CUMULATIVE, DISTRIBUTION, EXPECTED
from performability.markov import edges
from performability.markov.accumulated import reward_tail
from performability.markov.clock import read_clock
from performability.markov.lifetime import first_passage, life_gradient
from performability.markov.matrices import read_matrix
from performability.markov.numba_entry import as_numba
from performability.markov.process import Process
from performability.markov.states import States
from performability.markov.transitions import Pairs, Transitions
from performability.markov.units.chain_unit import ChainUnit
from performability.outages.unit import Unit

State = TypeVar("State", bound=Hashable)
Transition = TypeVar("Transition", bound=tuple[Hashable, Hashable])  # (source, target)
StateSet: TypeAlias = Hashable | Iterable[Hashable]  # One state, several, or a boolean mask.
Successors: TypeAlias = Callable[
    [State], Iterable[tuple[State, ArrayLike]] | Mapping[State, ArrayLike]
]

_ADVICE = "Split the batch, or lump the chain's states"
_BYTES_PER_PAIR = 150.0  # A tuple of two states, and the lists that it is made from.
_TINY = 4096  # Bytes that need no budget.


class StateMapping(Protocol):
    """A mapping, such as a dict, from states to numbers or to batches of them."""

    def items(self) -> Iterable[tuple[Hashable, ArrayLike]]:
        """The pairs of a state and its number."""


class _Chain:
    """The methods that `MarkovChain` and `DiscreteChain` share."""

    __slots__ = ("__weakref__", "_labels", "_listing", "_process", "_rewards")

    _process: Process
    _listing: Pairs  # Only if the chain was built from a mapping.
    _labels: dict[str, frozenset[int]]
    _rewards: dict[str, Floats]

    def _start(self, parts: tuple[States, Transitions], initial: Any, budget: Budget) -> Self:
        """Complete a new chain with its initial distribution, which is checked here."""
        states, chain = parts
        start = states.distribution(initial, budget)
        if start.ndim > 1:
            broadcast_named({"the rates": chain.batch, "initial": start.shape[:-1]})
        self._process = Process(states, chain, start)
        self._labels, self._rewards = {}, {}
        return self

    @classmethod
    def _from_file(
        cls, process: Process, labels: dict[str, frozenset[int]], rewards: dict[str, Floats]
    ) -> Self:
        """A chain that a file reader has already checked, with the file's labels and rewards."""
        self = cls.__new__(cls)
        self._process, self._labels, self._rewards = process, labels, rewards
        return self

    @property
    def states(self) -> tuple[Hashable, ...]:
        """The names of the `n` states, in the order of every array's last axis.

        Examples
        --------
        >>> import performability as pf
        >>> pf.MarkovChain({("up", "down"): 1, ("down", "up"): 9}, "up").states
        ('up', 'down')
        """
        return self._process.states.as_tuple()

    @property
    def transitions(self) -> tuple[tuple[Hashable, Hashable], ...]:
        """The `(source, target)` pairs, in the order of a gradient's last axis.

        For a chain built from a mapping they are its keys, in its order, rates of 0 included.
        Otherwise they are the pairs with a rate above 0, in the order of `states`, by source and
        then by target.

        Examples
        --------
        >>> import performability as pf
        >>> pf.MarkovChain({("up", "down"): 0.01, ("down", "up"): 0}, "up").transitions
        (('up', 'down'), ('down', 'up'))
        """
        names, (sources, targets) = self.states, self._pairs()
        _budget().require(_BYTES_PER_PAIR * len(sources))
        return tuple(
            (names[i], names[j]) for i, j in zip(sources.tolist(), targets.tolist(), strict=True)
        )

    @property
    def labels(self) -> Mapping[str, frozenset[int]]:
        """The named sets of states in the file that the chain was read from.

        The mapping is read-only, and empty unless the chain came from `read_chain`.

        Examples
        --------
        >>> import pathlib, tempfile, performability as pf
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "pump.tra")
        ...     _ = path.write_text("2 2\\n0 1 0.5\\n1 0 4\\n")
        ...     _ = path.with_suffix(".lab").write_text('0="init" 1="down"\\n0: 0\\n1: 1\\n')
        ...     pf.read_chain(path).labels["down"]
        frozenset({1})
        """
        return MappingProxyType(self._labels)

    @property
    def rewards(self) -> Mapping[str, Floats]:
        """The named rewards in the file that the chain was read from, each of shape `(n,)`.

        The mapping and its arrays are read-only. It is empty unless the chain came from
        `read_chain`.

        Examples
        --------
        >>> import pathlib, tempfile, performability as pf
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "pump.tra")
        ...     _ = path.write_text("2 2\\n0 1 0.5\\n1 0 4\\n")
        ...     _ = path.with_suffix(".srew").write_text("2 1\\n0 100\\n")
        ...     pf.read_chain(path).rewards["1"]
        array([100.,   0.])
        """
        return MappingProxyType(
            {name: np.broadcast_to(array, array.shape) for name, array in self._rewards.items()}
        )

    def transient(
        self, t: ArrayLike, *, step: ArrayLike | None = None, tol: float = 1e-9, workers: int = 1
    ) -> Floats:
        """The probability of each state at time `t`.

        Parameters
        ----------
        t : array_like
            Times, in the unit of the rates, or whole numbers of steps for a `DiscreteChain`. They
            broadcast against the batch. `inf` gives the long-run average over time.
        step : array_like, optional
            For a `MarkovChain`, a time step: the powers of `I + Q * step` then replace the exact
            solution. `t` must be a whole number of steps, and `step` at most 1 over the total rate
            out of the fastest state. It broadcasts against the batch.
        tol : float, default 1e-9
            The relative error allowed where a large chain is solved by uniformisation or by
            iteration, above 0 and below 1.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        ndarray, shape (..., n)
            The probabilities, in the order of `states`.

        Raises
        ------
        ModelError
            If an argument is out of range, the shapes do not broadcast, or `step` does not suit.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If a large chain cannot be solved to `tol`.

        See Also
        --------
        probability : Much quicker on a large chain, if only some states matter.

        Examples
        --------
        >>> import performability as pf
        >>> pf.MarkovChain({("up", "down"): 0.5}, "up").transient([1, 2], step=1)
        array([[0.5 , 0.5 ],
               [0.25, 0.75]])
        """
        found: Floats = self._at(DISTRIBUTION, t, step, None, tol, workers)
        return found

    def probability(
        self,
        states: StateSet,
        t: ArrayLike,
        *,
        step: ArrayLike | None = None,
        tol: float = 1e-9,
        workers: int = 1,
    ) -> FloatOrArray:
        """The probability of being in any of `states` at time `t`.

        Parameters
        ----------
        states : hashable, iterable of hashable, or array of bool, shape (..., n)
            One state, a list or set of states, or a mask over all of them.
        t : array_like
            Times, in the unit of the rates, or whole numbers of steps for a `DiscreteChain`. They
            broadcast against the batch. `inf` gives the long-run average over time.
        step : array_like, optional
            For a `MarkovChain`, a time step: the powers of `I + Q * step` then replace the exact
            solution. `t` must be a whole number of steps, and `step` at most 1 over the total rate
            out of the fastest state. It broadcasts against the batch.
        tol : float, default 1e-9
            The relative error allowed where a large chain is solved by uniformisation or by
            iteration, above 0 and below 1.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The probability, accurate relative to its own size.

        Raises
        ------
        ModelError
            If a state is unknown, an argument is out of range, the shapes do not broadcast, or
            `step` does not suit.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If a large chain cannot be solved to `tol`.

        Notes
        -----
        For a large chain this is far quicker than `transient`, which must get the least likely
        state right too. Here the states that hold too little mass to affect the answer are skipped.

        Examples
        --------
        >>> import performability as pf
        >>> chain = pf.MarkovChain({("up", "down"): 1, ("down", "up"): 3}, "up")
        >>> chain.probability(["down"], float("inf"))
        0.25
        """
        mask = self._process.states.mask(states, "states")
        out: FloatOrArray = self._at(EXPECTED, t, step, mask, tol, workers)
        return min(out, 1.0) if isinstance(out, float) else np.minimum(out, 1, out=out)

    def expected_reward(
        self,
        reward: ArrayLike | StateMapping,
        t: ArrayLike,
        *,
        step: ArrayLike | None = None,
        tol: float = 1e-9,
        workers: int = 1,
    ) -> FloatOrArray:
        """The expected rate of reward at time `t`.

        Parameters
        ----------
        reward : array_like, shape (..., n), or mapping
            The reward that each state earns in a unit of time, or in a step of a `DiscreteChain`.
            It is finite and may be negative. In a mapping by state, a missing state has 0.
        t : array_like
            Times, in the unit of the rates, or whole numbers of steps for a `DiscreteChain`. They
            broadcast against the batch. `inf` gives the long-run average over time.
        step : array_like, optional
            For a `MarkovChain`, a time step: the powers of `I + Q * step` then replace the exact
            solution. `t` must be a whole number of steps, and `step` at most 1 over the total rate
            out of the fastest state. It broadcasts against the batch.
        tol : float, default 1e-9
            The relative error allowed where a large chain is solved by uniformisation or by
            iteration, above 0 and below 1.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The sum over the states of the probability at `t` times the reward.

        Raises
        ------
        ModelError
            If a state is unknown, an argument is out of range, the shapes do not broadcast, or
            `step` does not suit.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If a large chain cannot be solved to `tol`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.DiscreteChain([[0.5, 0.5], [0, 1]], 0).expected_reward({0: 100}, 2)
        25.0
        """
        rewards = self._process.states.rewards(reward, _budget())
        found: FloatOrArray = self._at(EXPECTED, t, step, rewards, tol, workers)
        return found

    def cumulative_reward(
        self,
        reward: ArrayLike | StateMapping,
        t: ArrayLike,
        *,
        step: ArrayLike | None = None,
        tol: float = 1e-9,
        workers: int = 1,
    ) -> FloatOrArray:
        """The expected reward accumulated from time 0 to `t`.

        This is the integral of `expected_reward`. Where time passes in steps, it is the sum over
        the steps before `t`, times `step` if that is given.

        Parameters
        ----------
        reward : array_like, shape (..., n), or mapping
            The reward that each state earns in a unit of time, or in a step of a `DiscreteChain`.
            It is finite and may be negative. In a mapping by state, a missing state has 0.
        t : array_like
            Times, in the unit of the rates, or whole numbers of steps for a `DiscreteChain`. They
            broadcast against the batch. `inf` gives the total over all time.
        step : array_like, optional
            For a `MarkovChain`, a time step: the powers of `I + Q * step` then replace the exact
            solution. `t` must be a whole number of steps, and `step` at most 1 over the total rate
            out of the fastest state. It broadcasts against the batch.
        tol : float, default 1e-9
            The relative error allowed where a large chain is solved by uniformisation or by
            iteration, above 0 and below 1.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The accumulated reward. At `t=inf` it is infinite if rewards never stop.

        Raises
        ------
        ModelError
            If a state is unknown, an argument is out of range, the shapes do not broadcast, or
            `step` does not suit. Also at `t=inf`, if gains and losses go on for ever and cancel.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If a large chain cannot be solved to `tol`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.DiscreteChain([[0.5, 0.5], [0, 1]], 0).cumulative_reward({0: 100}, [2, float("inf")])
        array([150., 200.])
        """
        rewards = self._process.states.rewards(reward, _budget())
        found: FloatOrArray = self._at(CUMULATIVE, t, step, rewards, tol, workers)
        return found

    def steady_state(self, *, tol: float = 1e-9, workers: int = 1) -> Floats:
        """The long-run share of time in each state.

        This average exists for periodic and reducible chains too. For a reducible chain it depends
        on the initial distribution.

        Parameters
        ----------
        tol : float, default 1e-9
            The relative error allowed where a large chain is solved by uniformisation or by
            iteration, above 0 and below 1.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        ndarray, shape (..., n)
            The shares, in the order of `states`. They sum to 1.

        Raises
        ------
        ModelError
            If `tol` or `workers` is not valid.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If the iteration does not converge, and the chain is too large for elimination.

        Examples
        --------
        >>> import performability as pf
        >>> pf.DiscreteChain([[0, 1], [1, 0]], 0).steady_state()
        array([0.5, 0.5])
        """
        return self._long_run(LIMIT, tol, workers)

    def absorption_probabilities(self, *, tol: float = 1e-9, workers: int = 1) -> Floats:
        """The probability that each state is where the chain first enters a closed class.

        A closed class is a set of states that all reach each other and that the chain never
        leaves. An absorbing state is a closed class of its own.

        Parameters
        ----------
        tol : float, default 1e-9
            The relative error allowed where a large chain is solved by uniformisation or by
            iteration, above 0 and below 1.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        ndarray, shape (..., n)
            The probabilities, in the order of `states`. They are 0 for transient states.

        Raises
        ------
        ModelError
            If `tol` or `workers` is not valid.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If the iteration does not converge, and the chain is too large for elimination.

        Examples
        --------
        >>> import performability as pf
        >>> chain = pf.MarkovChain({("on", "safe"): 3, ("on", "unsafe"): 1}, "on")
        >>> chain.absorption_probabilities()
        array([0.  , 0.75, 0.25])
        """
        return self._long_run(ENTRY, tol, workers)

    def lifetime(self, failed: StateSet, *, tol: float = 1e-9) -> Lifetime:
        """The distribution of the time until the chain first enters any of the states `failed`.

        Parameters
        ----------
        failed : hashable, iterable of hashable, or array of bool, shape (n,)
            One state, a list or set of states, or a mask over all of them. A batch shares one set.
            Transitions out of these states are ignored.
        tol : float, default 1e-9
            The relative error allowed where a large chain is solved by uniformisation or by
            iteration, above 0 and below 1.

        Returns
        -------
        Lifetime
            The first-passage time, in steps for a `DiscreteChain`. Its methods do the solving.

        Raises
        ------
        ModelError
            If a state is unknown, a mask has the wrong shape, or `tol` is out of range.
        LimitError
            If a copy of the chain would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> chain = pf.MarkovChain({(2, 1): 2, (1, 2): 9, (1, 0): 1, (0, 1): 9}, 2)
        >>> chain.lifetime([0]).mean()
        6.0
        """
        return first_passage(self._process, self._failed(failed), read_tolerance(tol))

    def to_dot(
        self,
        *,
        failed: StateSet | None = None,
        importance: ArrayLike | StateMapping | None = None,
        depth: int | None = None,
    ) -> str:
        """The states and transitions in Graphviz's language.

        Parameters
        ----------
        failed : hashable, iterable of hashable, or array of bool, shape (n,), optional
            States to draw with a double outline.
        importance : array_like, shape (transitions,), or mapping, optional
            Colours the transitions by its absolute value, with a key. It is in the order of
            `transitions`, as a gradient is, or by `(source, target)`. A transition that is left
            out, or has NaN, stays black.
        depth : int, optional
            The most transitions from an initial state to a state that is drawn, 1 or more. By
            default a chain of up to 30 states is drawn whole, and a larger one as deep as stays
            readable. The picture says where it is cut.

        Returns
        -------
        str
            The text of a graph for the program `dot`, which this call does not need. Each arrow
            has its rate or probability, or the range of that over a batch. Those of 0 are left out.

        Raises
        ------
        ModelError
            If a state is unknown, `importance` is not one number for each transition, or `depth`
            is not a positive integer.
        LimitError
            If the drawing would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> chain = pf.MarkovChain({("up", "down"): 0.01, ("down", "up"): 0.5}, "up")
        >>> 'n1 -> n2 [label="0.01"' in chain.to_dot(failed="down")
        True
        """
        from performability.markov.display.drawings import chain_dot

        mask = None if failed is None else self._failed(failed)
        return chain_dot(self._process, self._pairs, mask, importance, depth)

    def _failed(self, failed: StateSet) -> Numbers:
        """The argument `failed` as a contiguous mask, if the stopped chain fits in memory."""
        process = self._process
        mask = process.states.mask(failed, "failed")
        if mask.ndim > 1:
            raise ModelError(f"failed has shape {mask.shape}, but must be one set of states")
        if (
            size := process.chain.rates.nbytes + 2 * process.initial.nbytes
        ) > _TINY or not may_go_direct(1):
            _budget().require(size)
        return np.ascontiguousarray(mask)

    def _pairs(self) -> Pairs:
        listing: Pairs | None = getattr(self, "_listing", None)
        return self._process.chain.pairs() if listing is None else listing

    def _at(
        self, result: int, t: Any, step: Any, rewards: Numbers | None, tol: float, workers: int
    ) -> Any:
        """Check the arguments that the transient measures share, and solve for `result`."""
        process = self._process
        if step is None and may_go_direct(workers, tol):
            found = process.direct_at(result, t, rewards)
            if found is not None:
                return found
        budget = _budget()
        times, length = read_clock(t, step, process.chain.discrete)
        tol = read_tolerance(tol)
        return scalar_or_array(process.at(result, times, length, rewards, tol, workers, budget))

    def _long_run(self, wanted: int, tol: float, workers: int) -> Floats:
        process = self._process
        if may_go_direct(workers, tol) and (found := process.direct_long_run(wanted)) is not None:
            return found
        return process.long_run(wanted, read_tolerance(tol), workers, _budget())

    def _repr_html_(self) -> str:
        from performability.markov.display.tables import chain_html

        return chain_html(self._process, repr(self)[1:-1])

    def __repr__(self) -> str:
        chain, shape = self._process.chain, batch_note(self._process.batch)
        return f"<{type(self).__name__}: {chain.n} states, {len(chain.sources)} transitions{shape}>"


class MarkovChain(_Chain):
    """A Markov chain in continuous time, or a batch of them with the same states.

    Every time is in the unit that the rates are per: with rates per hour, `t` is in hours.

    Parameters
    ----------
    rates : mapping of (source, target) to array_like
        The rate of each transition, finite and not negative. Arrays broadcast into a batch. A state
        is any hashable value, and the `n` states are in order of first appearance. A rate from a
        state to itself has no effect.
    initial : hashable, mapping, or array_like, shape (..., n)
        The state at time 0, or the probability of each, which must sum to 1 within 1e-9. In a
        mapping by state, a missing state has 0.

    Raises
    ------
    ModelError
        If a key is not a pair, a rate is out of range, `initial` is not a state or a distribution,
        or the shapes do not broadcast.
    LimitError
        If the batch would pass `limits`.

    See Also
    --------
    DiscreteChain : The same in discrete time.
    read_chain : A chain from a PRISM or Storm file.

    Notes
    -----
    Each call picks its method by estimated cost. None of them subtracts probabilities, so every
    result is accurate relative to its own size, even with rates 1e12 apart.

    - At a finite time, repeated squaring of the transition matrix serves up to 64 states always,
      and up to 4096 where it is the cheaper. It costs `n**3 * log(rate * t)` for a chain, and
      `n**2 * log(rate * t)` for each time.
    - Otherwise uniformisation costs the number of transitions times `rate * t`. Rounding limits it
      to `9e15 * tol` steps. Later times follow in closed form if the chain has by then reached its
      stationary or quasi-stationary distribution.
    - For the long run and for mean times, elimination costs `n * bandwidth**2`. Where that is too
      much, Gauss-Seidel iteration is run from two starts, which must agree.

    Squaring and elimination are good to about 1e-12. The other two work to `tol`.

    References
    ----------
    Moler and Van Loan (2003), for the matrix exponential by scaling and squaring.

    Jensen (1953), for uniformisation.

    Grassmann, Taksar and Heyman (1985), for elimination without subtraction.

    Stewart (1994), for Gauss-Seidel iteration on a chain.

    Examples
    --------
    >>> import performability as pf
    >>> rates = {("ok", "degraded"): 0.02, ("degraded", "ok"): 0.125, ("degraded", "lost"): 1e-4}
    >>> round(pf.MarkovChain(rates, initial="ok").probability(["lost"], 43800), 9)
    0.45320642
    """

    __slots__ = ()

    def __init__(
        self, rates: Mapping[Transition, ArrayLike], initial: Hashable | StateMapping | ArrayLike
    ) -> None:
        budget = _budget()
        states, chain, self._listing = edges.read_rates(rates, budget)
        self._start((states, chain), initial, budget)

    @classmethod
    def from_generator(
        cls,
        matrix: ArrayLike | SparseMatrix,
        initial: Hashable | StateMapping | ArrayLike,
        *,
        states: Iterable[Hashable] | None = None,
    ) -> Self:
        """Build a chain from its generator matrix.

        Parameters
        ----------
        matrix : array_like, shape (..., n, n), or SciPy sparse matrix, shape (n, n)
            Entry `[i, j]` is the rate from state `i` to state `j`, finite and not negative. The
            diagonal makes each row sum to 0, within 1e-9 of the row's total rate.
        initial : hashable, mapping, or array_like, shape (..., n)
            The state at time 0, or the probability of each, which must sum to 1 within 1e-9. In a
            mapping by state, a missing state has 0.
        states : iterable of hashable, optional
            A different name for each row of `matrix`, in order. The default is 0 to n - 1.

        Returns
        -------
        MarkovChain
            The chain, or a batch of them.

        Raises
        ------
        ModelError
            If `matrix` is not a generator, `states` does not name each row once, `initial` is not
            a state or a distribution, or the shapes do not broadcast.
        LimitError
            If the chain would pass `limits`, or has more than 46,340 states in a dense matrix or
            `2**31 - 2` in a sparse one.

        Examples
        --------
        >>> import performability as pf
        >>> pf.MarkovChain.from_generator([[-1, 1], [3, -3]], "up", states=["up", "down"])
        <MarkovChain: 2 states, 2 transitions>
        """
        budget = _budget()
        return cls.__new__(cls)._start(read_matrix(matrix, states, False, budget), initial, budget)

    @classmethod
    def explore(
        cls,
        successors: Successors[State],
        initial: Hashable | StateMapping,
        *,
        max_states: int = 10_000_000,
    ) -> Self:
        """Build a chain by following transitions from its initial states, breadth first.

        Parameters
        ----------
        successors : callable
            `successors(state)` yields a pair `(target, rate)` for each transition out of `state`,
            or returns a dict of them. States are hashable. A rate of 0 is not followed, rates to
            the same target add up, and arrays of rates broadcast into a batch.
        initial : hashable or mapping
            The state at time 0, or a mapping from states to probabilities that sum to 1.
        max_states : int, default 10_000_000
            The most states to allow, at least 1.

        Returns
        -------
        MarkovChain
            The chain of all the states that can be reached, in the order in which they were found.

        Raises
        ------
        ModelError
            If `successors` gives anything but pairs of a hashable state and a rate that is finite
            and not negative, or another argument is not valid.
        LimitError
            If there are more than `max_states` states, or the search passes `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> def machines(down):
        ...     yield down + 1, 0.01 * (3 - down)
        ...     yield down - 1, 1.0 if down else 0.0
        >>> pf.MarkovChain.explore(machines, 0).states
        (0, 1, 2, 3)
        """
        budget = Budget("Exploring the chain", "Bound the model, or lump its states")
        return cls._explored(successors, initial, max_states, budget)

    def cumulative_reward_below(
        self,
        reward: ArrayLike | StateMapping,
        level: ArrayLike,
        t: ArrayLike,
        *,
        tol: float = 1e-9,
        workers: int = 1,
    ) -> FloatOrArray:
        """The probability that the reward accumulated up to `t` is less than `level`.

        Parameters
        ----------
        reward : array_like, shape (..., n), or mapping
            The rate of reward in each state. States that a mapping leaves out earn 0.
        level : array_like
            The amount of reward, in its unit times that of `t`. It broadcasts against the batch.
        t : array_like
            Finite times, in the unit of the rates. They broadcast too.
        tol : float, default 1e-9
            The error allowed, relative to the result, however small that is.
        workers : int, default 1
            The number of threads, which share the chains of a batch. -1 uses every core.

        Returns
        -------
        float or ndarray
            The probability, in the broadcast shape of the batch, `level` and `t`.

        Raises
        ------
        ModelError
            If an argument is illegal, or the shapes do not broadcast.
        LimitError
            If the call would pass the memory or time limit, or take too many steps.

        Notes
        -----
        With N the fastest total rate times `t`, the cost is N squared times the transitions and the
        distinct rewards. With only two distinct rewards it is far less.

        References
        ----------
        Meyer (1980), for the measure, and Sericola (2000), for the recursion.

        Examples
        --------
        >>> import performability as pf
        >>> chain = pf.MarkovChain({(2, 1): 0.02, (1, 2): 0.125, (1, 0): 1e-4}, 2)
        >>> round(chain.cumulative_reward_below({2: 100, 1: 60}, 66_000, 720), 6)
        0.082968
        """
        return self._reward_tail(reward, level, t, True, tol, workers)

    def cumulative_reward_at_least(
        self,
        reward: ArrayLike | StateMapping,
        level: ArrayLike,
        t: ArrayLike,
        *,
        tol: float = 1e-9,
        workers: int = 1,
    ) -> FloatOrArray:
        """The probability that the reward accumulated up to `t` is `level` or more.

        Parameters
        ----------
        reward : array_like, shape (..., n), or mapping
            The rate of reward in each state. States that a mapping leaves out earn 0.
        level : array_like
            The amount of reward, in its unit times that of `t`. It broadcasts against the batch.
        t : array_like
            Finite times, in the unit of the rates. They broadcast too.
        tol : float, default 1e-9
            The error allowed, relative to the result, however small that is.
        workers : int, default 1
            The number of threads, which share the chains of a batch. -1 uses every core.

        Returns
        -------
        float or ndarray
            The probability, in the broadcast shape of the batch, `level` and `t`.

        Raises
        ------
        ModelError
            If an argument is illegal, or the shapes do not broadcast.
        LimitError
            If the call would pass the memory or time limit, or take too many steps.

        Notes
        -----
        With N the fastest total rate times `t`, the cost is N squared times the transitions and the
        distinct rewards. With only two distinct rewards it is far less.

        References
        ----------
        Meyer (1980), for the measure, and Sericola (2000), for the recursion.

        Examples
        --------
        >>> import performability as pf
        >>> chain = pf.MarkovChain({(2, 1): 0.02, (1, 2): 0.125, (1, 0): 1e-4}, 2)
        >>> round(chain.cumulative_reward_at_least({2: 100, 1: 60}, 66_000, 720), 6)
        0.917032
        """
        return self._reward_tail(reward, level, t, False, tol, workers)

    def _reward_tail(
        self, reward: Any, level: Any, t: Any, below: bool, tol: float, workers: int
    ) -> FloatOrArray:
        budget = Budget("The distribution of the reward", _ADVICE)
        rewards = self._process.states.rewards(reward, budget)
        levels, times = checked(level, NUMBER, "level"), checked(t, NON_NEGATIVE, "t")
        options = below, read_tolerance(tol), workers, budget
        return scalar_or_array(reward_tail(self._process, rewards, levels, times, *options))

    def unit(self, failed: StateSet) -> Unit:
        """The chain as a unit that is down in the states `failed`.

        Parameters
        ----------
        failed : state, iterable of states, or boolean array of shape (n,)
            The states in which it is down. An outage begins with each move into them from another.

        Returns
        -------
        Unit
            The chain as a unit, which can be a component of a system.

        Raises
        ------
        ModelError
            If `failed` names an unknown state, or is not one set of states.

        Examples
        --------
        >>> import performability as pf
        >>> rates = {("ok", "worn"): 0.02, ("worn", "down"): 0.01, ("down", "ok"): 0.25}
        >>> machine = pf.MarkovChain(rates, "ok").unit("down")
        >>> round(machine.mean_up_time(), 6), round(machine.mean_down_time(), 6)
        (150.0, 4.0)
        """
        words = f"a chain of {self._process.chain.n} states"
        return ChainUnit(self._process, self._failed(failed).copy(), words)

    def reward_gradient(
        self,
        reward: ArrayLike | StateMapping,
        t: ArrayLike,
        *,
        cumulative: bool = False,
        tol: float = 1e-9,
        workers: int = 1,
    ) -> Floats:
        """The exact derivative of `expected_reward` or `cumulative_reward` by each rate.

        A state's total rate of leaving changes with each of its rates. For a probability, give a
        reward of 1 in its states.

        Parameters
        ----------
        reward : array_like, shape (..., n), or mapping
            The rate of reward in each state. States that a mapping leaves out earn 0.
        t : array_like
            Times, in the unit of the rates. They broadcast against the batch, and may be `inf`.
        cumulative : bool, default False
            Whether to differentiate the reward accumulated up to `t`.
        tol : float, default 1e-9
            Each derivative times its rate is right to this share of itself or of the value,
            whichever is larger. So ask for the side that is small, such as the unavailability.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        ndarray, shape (..., transitions)
            The derivatives, in the order of `transitions`. At `t = inf`, that by a rate of 0 is
            infinite if any rate above 0 would make the result jump.

        Raises
        ------
        ModelError
            If an argument is illegal, or the cumulative reward at `t = inf` is infinite.
        AccuracyError
            If a large chain cannot reach `tol`, or a derivative is beyond a float's range.
        LimitError
            If the call would pass the memory or time limit.

        Notes
        -----
        One forward and one backward solution give every derivative, so the cost is a few times
        that of the value, however many rates there are.

        Examples
        --------
        >>> import performability as pf
        >>> rates = {("ok", "worn"): 0.02, ("worn", "ok"): 0.125, ("worn", "lost"): 1e-4}
        >>> pf.MarkovChain(rates, "ok").reward_gradient({"lost": 1}, 43800).round(4).tolist()
        [14.2311, -2.275, 3298.9435]
        """
        budget = Budget("The chain's gradient", _ADVICE)
        rewards, times = self._process.states.rewards(reward, budget), checked(t, TIME, "t")
        cumulative, tol = _read_cumulative(cumulative), read_tolerance(tol)
        thread_count(workers)
        return self._process.gradient(
            self._pairs(), times, rewards, cumulative, tol, workers, budget
        )

    def mean_life_gradient(
        self, failed: StateSet, *, tol: float = 1e-9, workers: int = 1
    ) -> Floats:
        """The exact derivative of `lifetime(failed).mean()` by each rate.

        Parameters
        ----------
        failed : state, collection of states, or boolean array of shape (n,)
            The states that end the life. A rate out of one has the derivative 0.
        tol : float, default 1e-9
            Each derivative times its rate is right to this share of itself or of the mean life,
            whichever is larger.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        ndarray, shape (..., transitions)
            The derivatives, in the order of `transitions`. That by a rate of 0 is infinite if it
            leads to a state from which the chain may never fail.

        Raises
        ------
        ModelError
            If an argument is illegal, or the mean life is infinite.
        AccuracyError
            If a large chain cannot reach `tol`, or a derivative is beyond a float's range.
        LimitError
            If the call would pass the memory or time limit.

        References
        ----------
        Grassmann, Taksar and Heyman (1985), for the elimination, which is run backwards too.

        Examples
        --------
        >>> import performability as pf
        >>> rates = {("ok", "worn"): 0.02, ("worn", "ok"): 0.125, ("worn", "lost"): 1e-4}
        >>> pf.MarkovChain(rates, "ok").mean_life_gradient("lost").round().tolist()
        [-3127500.0, 500000.0, -725000000.0]
        """
        return self._life_gradient(failed, None, tol, workers)

    def _life_gradient(self, failed: StateSet, t: float | None, tol: float, workers: int) -> Floats:
        """The derivatives of `lifetime(failed).cdf(t)`, or for `None` of its mean."""
        budget = Budget("The lifetime's gradient", _ADVICE)
        mask, tol = self._failed(failed), read_tolerance(tol)
        return life_gradient(self._process, self._pairs(), mask, t, tol, workers, budget)

    def as_numba(
        self, reward: ArrayLike | StateMapping, *, cumulative: bool = False
    ) -> Callable[[Floats, float], float]:
        """The reward as a compiled function of the rates and a time, for `numba.njit` code.

        The function keeps this chain's states, transitions and initial distribution. It needs no
        GIL, and calls the kernel for small chains that `expected_reward` does.

        Parameters
        ----------
        reward : array_like, shape (n,), or mapping
            The rate of reward in each state. States that a mapping leaves out earn 0.
        cumulative : bool, default False
            Whether the function gives `cumulative_reward` instead of `expected_reward`.

        Returns
        -------
        callable
            `f(rates, t)`, which gives a float. `rates` is a float64 vector in the order of
            `transitions`, and `t` may be `inf`. Illegal input raises `ModelError`, or inside
            `numba.prange` gives NaN. Ctrl-C and the time limit do not reach it.

        Raises
        ------
        ModelError
            If `reward` is illegal, or it or the initial distribution is a batch.
        LimitError
            If the chain has over 4096 states, or its dense matrices would pass the memory limit.

        Examples
        --------
        >>> import numpy as np
        >>> import performability as pf
        >>> chain = pf.MarkovChain({("up", "down"): 1, ("down", "up"): 1}, "up")
        >>> down = chain.as_numba({"down": 1})
        >>> down(np.array([1.0, 3.0]), np.inf)
        0.25
        """
        rewards = self._process.states.rewards(reward, _budget())
        return as_numba(self._process, self._pairs(), rewards, _read_cumulative(cumulative))

    @classmethod
    def _explored(
        cls, successors: Successors[Any], initial: Any, max_states: int, budget: Budget
    ) -> Self:
        """`explore`, within the budget of a call that is already under way."""
        parts = edges.explore(successors, initial, max_states, budget)
        return cls.__new__(cls)._start(parts, initial, budget)


class DiscreteChain(_Chain):
    """A Markov chain in discrete time, or a batch of them with the same states.

    It has the measures of `MarkovChain`, and is solved by the same methods. Every time is a whole
    number of steps, and `step` must not be given.

    Parameters
    ----------
    matrix : array_like, shape (..., n, n), or SciPy sparse matrix, shape (n, n)
        Entry `[i, j]` is the probability of a step from state `i` to state `j`. Each row sums to 1
        within 1e-9. An entry that rounding has left within 2e-15 below 0 counts as 0.
    initial : hashable, mapping, or array_like, shape (..., n)
        The state at time 0, or the probability of each, which must sum to 1 within 1e-9. In a
        mapping by state, a missing state has 0.
    states : iterable of hashable, optional
        A different name for each row of `matrix`, in order. The default is 0 to n - 1.

    Raises
    ------
    ModelError
        If `matrix` is not a transition matrix, `states` does not name each row once, `initial` is
        not a state or a distribution, or the shapes do not broadcast.
    LimitError
        If the chain would pass `limits`, or has more than 46,340 states in a dense matrix or
        `2**31 - 2` in a sparse one.

    See Also
    --------
    MarkovChain : The same in continuous time, with notes on the methods of solution.

    Examples
    --------
    >>> import performability as pf
    >>> pf.DiscreteChain([[0.5, 0.5], [0, 1]], "up", states=["up", "down"]).transient(3)
    array([0.125, 0.875])
    """

    __slots__ = ()

    def __init__(
        self,
        matrix: ArrayLike | SparseMatrix,
        initial: Hashable | StateMapping | ArrayLike,
        *,
        states: Iterable[Hashable] | None = None,
    ) -> None:
        budget = _budget()
        self._start(read_matrix(matrix, states, True, budget), initial, budget)


def _read_cumulative(given: object) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise ModelError(f"cumulative is {brief.repr(given)}, but must be True or False")
    return bool(given)


def _budget() -> Budget:
    return Budget("Solving the chain", _ADVICE)
