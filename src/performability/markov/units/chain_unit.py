"""A chain that is down in some of its states, as a `Unit`.

Every measure is a reward of the chain. That for the rate of outages is, in each working state, the
total rate into the states that are down.
"""

from typing import Any

import numpy as np

from performability._core import html_tables
from performability._core.batch import Shape, batch_note
from performability._core.checks import Floats, Numbers
from performability._core.lifetime import Lifetime
from performability._core.limits import Budget
from performability._kernels.markov.squaring import CUMULATIVE, EXPECTED
from performability.markov.accumulated import reward_tail
from performability.markov.lifetime import first_passage
from performability.markov.process import Process
from performability.markov.transient import ALWAYS_DENSE
from performability.outages.curves import Curves, Work, rounding_of
from performability.outages.unit import Unit

_TOLERANCE = 1e-9  # A large chain is solved at least this well, whatever `tol` is.


class ChainUnit(Unit):
    """`down` is a contiguous mask of the states. `words` say what the chain is, for its `repr`.

    `parameters` are those that the chain was built from, if any, for a notebook to show.
    """

    __slots__ = ("_parameters", "_words", "down", "process")

    def __init__(
        self,
        process: Process,
        down: Numbers,
        words: str,
        parameters: dict[str, Floats] | None = None,
    ) -> None:
        self.process, self.down, self._words = process, down, words
        self._parameters = parameters

    def _shape(self) -> Shape:
        return self.process.batch

    def _curves(self, t: Numbers, rates: bool, work: Work) -> Curves:
        return self._rewards(EXPECTED, t, rates, work)

    def _totals(self, t: Numbers, rates: bool, work: Work) -> Curves:
        return self._rewards(CUMULATIVE, t, rates, work)

    _until = _totals

    def _rewards(self, result: int, t: Numbers, rates: bool, work: Work) -> Curves:
        failing = self._failing(work.budget) if rates else None
        return reward_curves(self.process, ~self.down, self.down, failing, result, t, work)

    def _failing(self, budget: Budget) -> Floats:
        """Each state's rate of beginning an outage, `(..., n)`."""
        chain = self.process.chain
        budget.require(8.0 * len(chain.table) * (chain.n + len(chain.sources)))
        return chain.rates_into(self.down)

    def _markov(self, budget: Budget) -> "ChainUnit":
        return self

    def _lifetime(self, budget: Budget) -> Lifetime:
        budget.require(self.process.chain.rates.nbytes + 2 * self.process.initial.nbytes)
        return first_passage(self.process, self.down, _TOLERANCE)

    def _downtime_at_least(self, limit: Numbers, t: Numbers, work: Work) -> Floats:
        return reward_tail(self.process, self.down, limit, t, False, *work)

    def _short_time(self) -> Any:
        chain = self.process.chain
        most = np.bincount(chain.sources).max(initial=0) * chain.rates.max(axis=-1, initial=0)
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / np.abs(most)

    def __repr__(self) -> str:
        return f"<Unit: {self._words}{batch_note(self._shape())}>"

    def _repr_html_(self) -> str:
        caption = f"Unit: {self._words}{batch_note(self._shape())}"
        if self._parameters:
            return html_tables.record(caption, self._parameters.items())
        names = self.process.states.names
        rows = ((str(names[at]), "down" if x else "up") for at, x in enumerate(self.down))
        return html_tables.table(caption, ("state", "condition"), rows, total=len(self.down))


def reward_curves(
    process: Process,
    up: Numbers,
    down: Numbers,
    failing: Floats | None,
    result: int,
    t: Numbers,
    work: Work,
) -> Curves:
    """The curves that these rewards `(..., n)` give: `EXPECTED` at each time, or `CUMULATIVE`.

    `up` and `down` add up to 1 in each state.
    """
    tol = min(work.tol, _TOLERANCE)
    iterated = tol if process.chain.n > ALWAYS_DENSE else 0.0

    def solve(rewards: Numbers) -> Floats:
        return process.at(result, t, None, rewards, tol, work.workers, work.budget)

    # The side that is down is usually the smaller, and its complement then has all its digits.
    lost, whole = solve(down), 1.0 if result == EXPECTED else t
    smaller = (np.isfinite(whole) & (lost <= whole / 2)).all()
    sides = whole - lost if smaller else solve(up), lost
    error = rounding_of(np.minimum(*sides), iterated)
    if failing is None:
        return Curves(*sides, error)
    rate = solve(failing)
    return Curves(*sides, error, rate, rounding_of(rate, iterated))
