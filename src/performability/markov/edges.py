"""Reading a chain edge by edge: from a mapping of rates, or by exploring from its start."""

import sys
from array import array
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from performability._core.batch import broadcast_shape
from performability._core.checks import (
    NON_NEGATIVE,
    Numbers,
    as_integer,
    brief,
    checked,
    is_plainly,
)
from performability._core.errors import LimitError, ModelError
from performability._core.limits import Budget
from performability.markov.states import States
from performability.markov.transitions import Transitions

Successors = Callable[[Any], Iterable[tuple[Any, Any]]]

_BYTES_PER_STATE = 150  # Its places in a list and a dictionary, beyond the object itself.
_BYTES_PER_EDGE = 48
_CHECK_EVERY = 1024


class _Edges:
    """States in order of first appearance, and the rates between them."""

    def __init__(self) -> None:
        self.names: list[Any] = []
        self.positions: dict[Any, int] = {}
        self.sources, self.targets, self.rates = array("i"), array("i"), array("d")
        self.batches: dict[int, Numbers] = {}  # The rates that are arrays, by edge.

    def position(self, state: Any) -> int:
        try:
            position = self.positions.setdefault(state, len(self.names))
        except TypeError:
            raise ModelError(
                f"the state {brief.repr(state)} is not hashable; use a tuple or a string"
            ) from None
        if position == len(self.names):
            self.names.append(state)
        return position

    def check(self, source: Any, target: Any, rate: Any) -> Any:
        """`rate` as a float, or as an array that may still be the caller's."""
        if is_plainly(rate, NON_NEGATIVE):
            return float(rate)
        rate = checked(rate, NON_NEGATIVE, _rate_name(source, target))
        return rate if rate.ndim else float(rate)

    def add(self, source: int, target: Any, rate: Any) -> None:
        if type(rate) is not float:
            self.batches[len(self.rates)], rate = rate, 0.0
        self.sources.append(source)
        self.targets.append(self.position(target))
        self.rates.append(rate)

    def finish(self, budget: Budget) -> tuple[States, Transitions]:
        sources, targets = np.array(self.sources), np.array(self.targets)
        rates, batched = np.array(self.rates), list(self.batches)
        if batched:

            def name(at: int) -> str:
                edge = batched[at]
                return _rate_name(self.names[sources[edge]], self.names[targets[edge]])

            batch = broadcast_shape([each.shape for each in self.batches.values()], name)
            budget.require(16.0 * len(rates) * np.prod(batch, dtype=np.float64))
            rates = np.array(np.broadcast_to(rates, (*batch, len(rates))), order="C")
            for edge, column in self.batches.items():
                rates[..., edge] = column
        transitions = Transitions.of(len(self.names), sources, targets, rates, False)
        return States(self.names, self.positions), transitions


def read_rates(rates: Any, budget: Budget) -> tuple[States, Transitions]:
    """From a mapping `(source, target): rate`."""
    if not hasattr(rates, "items") or len(rates) == 0:
        raise ModelError(
            f"rates is {brief.repr(rates)}, but must map one or more (source, target) pairs to "
            "rates; for a matrix use MarkovChain.from_generator"
        )
    edges = _Edges()
    for pair, rate in rates.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise ModelError(f"rates has the key {brief.repr(pair)}, but needs (source, target)")
        edges.add(edges.position(pair[0]), pair[1], edges.check(*pair, rate))
    return edges.finish(budget)


def explore(
    successors: Successors, initial: Any, max_states: int, budget: Budget
) -> tuple[States, Transitions]:
    """Breadth first from the initial states. An edge of rate zero is not followed."""
    if not callable(successors):
        raise ModelError(f"successors is {brief.repr(successors)}, but must be a function")
    if as_integer(max_states, "max_states") < 1:
        raise ModelError(f"max_states is {max_states}, but must be at least 1")
    edges = _Edges()
    names = edges.names
    for state in initial.keys() if hasattr(initial, "items") else [initial]:
        edges.position(state)
    offers = measured = 0  # Zero rates count too, so that no endless generator goes unnoticed.
    held = 0.0
    for source, state in enumerate(names):  # The list grows meanwhile.
        for offer in _offers(successors, state):
            try:
                target, rate = offer
            except (TypeError, ValueError):
                raise ModelError(
                    f"successors of {brief.repr(state)} gave {brief.repr(offer)}, "
                    "but must give (state, rate)"
                ) from None
            # `check` would pass these floats too, but a call for every edge is too slow.
            if type(rate) is not float or not 0 <= rate <= NON_NEGATIVE.high:
                rate = edges.check(state, target, rate)
                if type(rate) is not float:  # `successors` may use its array again.
                    held += rate.nbytes
                    budget.require(held)
                    rate = rate.copy()
            if rate if type(rate) is float else rate.any():
                edges.add(source, target, rate)
            if len(names) > max_states:
                raise LimitError(
                    f"exploring found more than max_states = {max_states} states, the latest being "
                    f"{brief.repr(names[-1])}. Bound the model, or raise max_states."
                )
            offers += 1
            if offers % _CHECK_EVERY == 0:
                held += (len(names) - measured) * (sys.getsizeof(names[-1]) + _BYTES_PER_STATE)
                measured = len(names)
                budget.require(held + offers * _BYTES_PER_EDGE)
                budget.poll()
    return edges.finish(budget)


def _offers(successors: Successors, state: Any) -> Iterable[Any]:
    offers: Any = successors(state)
    if not hasattr(offers, "__iter__"):
        raise ModelError(
            f"successors of {brief.repr(state)} gave {brief.repr(offers)}, "
            "but must yield (state, rate) pairs"
        )
    pairs: Iterable[Any] = offers.items() if type(offers) is dict else offers
    return pairs


def _rate_name(source: Any, target: Any) -> str:
    return f"the rate from state {source!r} to {target!r}"
