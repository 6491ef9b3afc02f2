"""The chain of a dynamic module, and the probabilities of its outputs over time.

A pattern is a set of outputs that have failed. The kernel's own uniformisation finds their
probabilities. A time that is very long beside the fastest rate goes to `markov`, whose repeated
squaring and slow modes do not take a step for each jump.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from performability._core.batch import (
    Shape,
    batch_note,
    broadcast_named,
    by_member,
    map_rows,
    picked,
)
from performability._core.checks import Floats, Indices, Numbers
from performability._core.errors import LimitError
from performability._core.lifetime import Lifetime
from performability._core.limits import Budget
from performability._core.threads import Poll
from performability._kernels.dynamic_trees.acyclic_solver import CHANCES, MEAN, VALUES, solve
from performability._kernels.dynamic_trees.state_space import chain_of
from performability._kernels.markov.squaring import DISTRIBUTION
from performability.dynamic_trees.conflicts import conflicts_of
from performability.dynamic_trees.elements import Form
from performability.dynamic_trees.symmetry import equal_spares, swaps_of
from performability.markov.process import Process
from performability.markov.states import States
from performability.markov.transitions import Transitions

_MOST_OUTPUTS = 64  # The bits of a pattern.
_TOLERANCE = 1e-10  # Of a large chain at a late time.
# The jumps up to which uniformisation beats squaring grow as the states squared, between these.
_FEWEST_JUMPS, _MOST_JUMPS = 30.0, 2e4
_USUAL_STEPS, _BYTES_PER_SLOT, _BYTES_PER_STATE = 50, 16.0, 60.0  # Of the kernel, for `map_rows`.
_STIFF_ADVICE = "Write an event that fails almost at once as a probability"
_BLOCK = 1 << 22  # The numbers that a late solution holds at once.

# Takes the states' probabilities `(rows, times, states)` and the edges' rates `(rows, 1, edges)`.
_Summary = Callable[[Floats, Floats], Floats]


class ModuleChain(NamedTuple):
    """The chain of `csrc/dynamic_trees/acyclic_chain.h`, for any parameters."""

    terms: Indices
    edges: Indices
    slots: int
    patterns: list[int]  # Each has a bit for each output. With one output they are 0 and 1.
    pattern_numbers: Indices  # For each state.
    doubt: tuple[int, int, bool] | None  # The fields of `Doubt` in `dependencies.h`.

    @classmethod
    def of(cls, form: Form, forgetting: bool, symmetry: bool, budget: Budget) -> "ModuleChain":
        if len(form.outputs) > _MOST_OUTPUTS:
            raise LimitError(
                f"{budget.task} has {len(form.outputs)} outputs, past the limit of "
                f"{_MOST_OUTPUTS}. {budget.advice}."
            )
        terms, edges, failed, slots, doubt = budget.spend(
            chain_of,
            form.elements,
            conflicts_of(form),
            form.outputs,
            form.dependencies,
            swaps_of(form, budget) if symmetry else [],
            equal_spares(form) if symmetry else [],
            forgetting,
        )
        patterns = np.arange(2, dtype=np.uint64) if len(form.outputs) == 1 else np.unique(failed)
        numbers = np.searchsorted(patterns, failed).astype(np.int32)
        return cls(
            terms, edges, slots, patterns.tolist(), numbers, doubt if doubt[0] >= 0 else None
        )


class ModuleLife(Lifetime):
    """A module with its `parameters`, `(..., columns)`. With one output, that output's life."""

    __slots__ = ("_chain", "_name", "_parameters")

    def __init__(self, chain: ModuleChain, parameters: Floats, name: str) -> None:
        self._chain, self._parameters, self._name = chain, parameters, name

    def _pattern_chances(self, t: Numbers, workers: int, budget: Budget) -> Floats:
        """Each pattern's probability, `(..., patterns)`."""
        parameters, times, restore = self._by_member(t, budget)
        width, numbers = len(self._chain.patterns), self._chain.pattern_numbers
        out = self._solve(CHANCES, parameters, times, times.shape[1] * width, workers, budget)
        out = out.reshape(*times.shape, width)
        late = np.isnan(out[..., 0])
        if late.any():
            rows, columns = np.flatnonzero(late.any(1)), np.flatnonzero(late.any(0))
            block = np.ix_(rows, columns)
            found = self._by_states(
                parameters[rows],
                np.where(late, times, 0)[block],
                lambda chances, _: _totals(chances, numbers, width),
                workers,
                budget,
            )
            out[block] = np.where(late[block][..., None], np.minimum(found, 1), out[block])
        return restore(out)

    def _pattern_flows(self, t: Numbers, workers: int, budget: Budget) -> tuple[Floats, Floats]:
        """The rates at which probability enters and leaves each pattern, each `(..., patterns)`."""
        parameters, times, restore = self._by_member(t, budget)
        edges, width = self._moves(), len(self._chain.patterns)
        before, after = self._chain.pattern_numbers[edges[:, :2].T]
        (crossing,) = np.nonzero(before != after)

        def flows(chances: Floats, rates: Floats) -> Floats:
            own = chances[..., edges[crossing, 0]] * rates[..., crossing]
            return np.concatenate([_totals(own, x[crossing], width) for x in (after, before)], -1)

        out = np.zeros((*times.shape, 2 * width))
        if out.size:
            found = self._by_states(
                parameters, np.nan_to_num(times, posinf=0), flows, workers, budget
            )
            out[times < np.inf] = found[times < np.inf]
        out = restore(out)
        return out[..., :width], out[..., width:]

    def _by_member(
        self, t: Numbers, budget: Budget
    ) -> tuple[Floats, Floats, Callable[[Floats], Floats]]:
        """Each member's parameters and times as rows, and the way back for results by both."""
        shape = self._shape()
        batch = broadcast_named({"the lifetime": shape, "t": t.shape})
        budget.require(32.0 * math.prod(batch) * len(self._chain.patterns))
        times, restore = by_member(shape, t)

        def restored(found: Floats) -> Floats:
            first = np.moveaxis(found, -1, 0).reshape(found.shape[-1], *times.shape)
            return np.moveaxis(restore(first), 0, -1)

        rows = math.prod(shape)
        parameters = self._parameters.reshape(rows, self._parameters.shape[-1])
        return parameters, times.reshape(rows, times.shape[-1]), restored

    def _solve(
        self,
        wanted: int,
        parameters: Floats,
        times: Floats,
        width: int,
        workers: int,
        budget: Budget,
    ) -> Floats:
        """The kernel's result for each row of `parameters` and `times`."""
        chain, states = self._chain, len(self._chain.pattern_numbers)
        most_jumps = min(max(states**2, _FEWEST_JUMPS), _MOST_JUMPS)
        budget = budget.doing(f"Solving {self._name}", budget.advice)

        def kernel(inputs: list[Floats], out: Floats, poll: Poll) -> None:
            if out.size:
                budget.polling(poll).spend(solve, chain, wanted, most_jumps, *inputs, out)

        steps = _USUAL_STEPS if wanted == CHANCES else 1
        return map_rows(
            kernel,
            [parameters, times],
            (len(parameters),),
            width,
            cost=steps * (2.0 * chain.slots + 5 * width),
            scratch=_BYTES_PER_SLOT * chain.slots + _BYTES_PER_STATE * states,
            contiguous=True,
            workers=workers,
            budget=budget,
        )

    def _moves(self) -> Indices:
        """The edges that are not from the start. They come last."""
        return self._chain.edges[np.searchsorted(self._chain.edges[:, 0], 0) :]

    def _by_states(
        self, parameters: Floats, times: Floats, summary: _Summary, workers: int, budget: Budget
    ) -> Floats:
        """The `summary` of the states' probabilities at finite times, by the general solvers."""
        edges, moves, n = self._chain.edges, self._moves(), len(self._chain.pattern_numbers)
        starts, room = len(edges) - len(moves), max(_BLOCK // len(edges), 1)
        rows_at_once, found = max(room // times.shape[1], 1), []
        budget = budget.doing(f"Solving {self._name} at a late time", _STIFF_ADVICE)
        for at in range(0, len(parameters), rows_at_once):
            own, own_times = parameters[at : at + rows_at_once], times[at : at + rows_at_once]
            values = self._solve(VALUES, own, np.zeros(1), len(edges), workers, budget)[:, None]
            initial, rates = np.zeros((len(own), 1, n)), values[..., starts:]
            initial[..., edges[:starts, 1]] = values[..., :starts]
            one = (0, 0) if len(own) == 1 else ()
            chain = Transitions.of(n, moves[:, 0], moves[:, 1], rates[one], False)
            process, blocks = Process(States(range(n)), chain, initial[one]), []
            for first in range(0, times.shape[1], room):
                block = own_times[:, first : first + room]
                chances = process.at(DISTRIBUTION, block, None, None, _TOLERANCE, workers, budget)
                blocks.append(summary(chances, rates))
            found.append(np.concatenate(blocks, axis=1))
        return np.concatenate(found)

    def _shape(self) -> Shape:
        return self._parameters.shape[:-1]

    def _chance(self, t: Numbers, failed: bool, workers: int, budget: Budget) -> Floats:
        return self._pattern_chances(t, workers, budget)[..., int(failed)].copy()

    def _density(self, t: Numbers, workers: int, budget: Budget) -> Floats:
        return self._pattern_flows(t, workers, budget)[0][..., 1]

    def _mean(self, workers: int, budget: Budget) -> Floats:
        parameters = self._parameters.reshape(math.prod(self._shape()), self._parameters.shape[-1])
        return self._solve(MEAN, parameters, np.zeros(1), 1, workers, budget).reshape(self._shape())

    def _pick(self, rows: Numbers) -> "ModuleLife":
        return ModuleLife(self._chain, picked(self._parameters, self._shape(), rows, 1), self._name)

    def _short_time(self) -> float:
        return 1 / max(float(self._parameters.max(initial=0)), 1e-100)

    def __repr__(self) -> str:
        states, shape = len(self._chain.pattern_numbers), batch_note(self._shape())
        return f"<Lifetime: the time until {self._name} fails, a chain of {states} states{shape}>"


def _totals(values: Floats, groups: Numbers, count: int) -> Floats:
    """The sums over the last axis for each of `count` groups."""
    out = np.zeros((*values.shape[:-1], count))
    order = np.argsort(groups, kind="stable")
    present, firsts = np.unique(groups[order], return_index=True)
    if len(present):
        out[..., present] = np.add.reduceat(values[..., order], firsts, axis=-1)
    return out
