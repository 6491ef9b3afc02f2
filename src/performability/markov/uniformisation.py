"""One large sparse chain at finite times, to a tracked relative error.

The state at a time is a mixture of the states after each number of jumps, with Poisson weights
(Fox and Glynn), or with a single weight where time passes in steps. The error has three parts:
mass left out of the walk or of the weights, which is measured against the answer and reduced until
it is small enough; the misfit when a settled walk is carried on in closed form; and rounding.
"""

import math
from collections.abc import Callable

import numpy as np

from performability._core.checks import Floats, Numbers
from performability._core.errors import AccuracyError
from performability._core.limits import Budget
from performability._kernels.elimination import LIMIT
from performability._kernels.walk import Walk
from performability.markov.long_run import long_run
from performability.markov.transitions import Transitions

_SMALLEST = 1e-300  # Answers are accurate relative to their size down to this.
_BYTES_PER_STEP = 64
_NO_WINDOWS = np.empty((0, 3), dtype=np.int64), np.empty(0), np.empty((0, 0))


def most_steps(tol: float) -> float:
    """How many steps can be taken before their rounding, at its worst, passes `tol`."""
    return tol * 2.0**53


class Uniformised:
    """A chain as steps of one length. With `step`, or in discrete time, times count the steps."""

    def __init__(self, chain: Transitions, step: float | None, tol: float, budget: Budget) -> None:
        self._tol, self._budget, self._poll = tol, budget, budget.poll
        self._chain = chain.without_loops()
        self._poisson = step is None and not chain.discrete
        exits = self._chain.exits()
        if chain.discrete:
            loops = chain.sources == chain.targets
            totals = chain.exits()
            self._length = 1.0
            self._stays = np.bincount(chain.sources[loops], chain.rates[loops], chain.n) / np.where(
                totals > 0, totals, 1
            )
        else:
            # A little slack leaves every state a chance of staying, so that the walk can settle.
            self._length = step or 1 / (1.02 * max(float(exits.max()), _SMALLEST))
            self._stays = np.maximum(1 - exits * self._length, 0)
        self._starts = self._chain.starts()

    def distributions(self, initial: Floats, times: Floats) -> Floats:
        """The probability of every state at each time."""
        jumps, reach = self._jumps(times)
        out = self._distributions(initial, np.minimum(jumps, reach))
        if (late := jumps > reach).any():
            out[late] = self._limit(initial, out[late][0], _SMALLEST * self._tol, jumps)
        return np.minimum(out, 1, out=out)

    def rewards(self, initial: Floats, times: Floats, rewards: Floats, cumulative: bool) -> Floats:
        """The expected reward at each time, or up to it. Gains and losses are summed apart."""
        jumps, reach = self._jumps(times)
        total = np.zeros(len(times))
        for sign in (1, -1):
            part = np.maximum(sign * rewards, 0)
            if (top := part.max()) == 0:
                continue
            part /= top
            found = self._reward(initial, np.minimum(jumps, reach), part, cumulative)
            if (late := jumps > reach).any():
                state = self._distributions(initial, np.array([reach]))[0]
                slack = max(float(state @ part), _SMALLEST) * self._tol / 4
                rate = self._limit(initial, state, slack, jumps) @ part
                found[late] = found[late] + (jumps[late] - reach) * rate if cumulative else rate
            total += sign * top * found
        return total * self._length if cumulative else total

    def _jumps(self, times: Floats) -> tuple[Floats, float]:
        jumps = times / self._length if self._poisson else times
        return jumps, float(math.floor(most_steps(self._tol) * 1.03))

    def _limit(self, initial: Floats, state: Floats, slack: float, jumps: Floats) -> Floats:
        """The long run, if `state` has reached it: no later state can then be further off."""
        limit = long_run(self._chain, initial, LIMIT, self._tol, 1, self._budget)
        if np.maximum(np.abs(state - limit) - self._tol * limit, 0).sum() > slack:
            needed = jumps.max() / most_steps(1)
            raise AccuracyError(
                f"this time takes {jumps.max():.3g} steps of a chain of {self._chain.n} states, "
                f"whose rounding could reach {needed:.1e}, past tol = {self._tol:g}. Pass a larger "
                "tol, or t = inf for the long run."
            )
        return limit

    def _distributions(self, initial: Floats, jumps: Floats) -> Floats:
        allowance = _SMALLEST * self._tol / len(initial)
        low, high = self._bounds(float(jumps.max()), allowance)
        self._budget.require(16.0 * len(jumps) * (high - low))
        windows = [self._window(count, allowance) for count in jumps]
        sizes = np.array([len(weights) for _, weights in windows])
        firsts = np.array([first for first, _ in windows])
        table = np.stack([firsts, firsts + sizes, np.cumsum(sizes) - sizes], axis=1)
        weights = np.concatenate([weights for _, weights in windows])
        out = np.zeros((len(jumps), len(initial)))
        last = int(table[:, 1].max()) - 1
        walk = self._walk(initial, None, last, allowance, (table, weights, out))
        if walk.steps <= last:
            parts = walk.settled()
            for row, (first, own) in enumerate(windows):
                done = max(walk.steps - first, 0)
                ahead = np.arange(first + done, first + len(own)) - walk.steps
                out[row] += (_ahead(ahead, walk.leak, False) @ own[done:]) @ parts
        return out

    def _reward(self, initial: Floats, jumps: Floats, rewards: Floats, cumulative: bool) -> Floats:
        """For rewards from 0 to 1. A cumulative one is in units of the step."""
        floor = _SMALLEST * self._tol / len(initial)
        allowance = max(self._tol * 1e-12, floor)
        while True:
            last = self._bounds(float(jumps.max()), allowance)[1]
            walk = self._walk(initial, rewards, last, allowance, _NO_WINDOWS)
            after, lost_by = _readings(walk, rewards, last, cumulative)
            found, errors = np.empty(len(jumps)), np.empty(len(jumps))
            for row, count in enumerate(jumps):
                first, weights = self._window(count, allowance)
                steps = np.arange(first, first + len(weights))
                found[row] = after(steps) @ weights
                missing = lost_by(steps[-1]) + (2 * allowance if len(weights) > 1 else 0)
                errors[row] = missing * (steps[-1] if cumulative else 1)
            excess = errors > self._tol / 4 * found
            if allowance == floor or not excess.any():
                return found
            shortfall = float(np.min(self._tol / 4 * found[excess] / errors[excess]))
            allowance = max(allowance * (shortfall / 10 if shortfall else allowance), floor)

    def _walk(
        self,
        initial: Floats,
        rewards: Floats | None,
        last: int,
        allowance: float,
        windows: tuple[Numbers, Floats, Floats],
    ) -> Walk:
        chain, room = self._chain, self._budget.memory / _BYTES_PER_STEP
        walk = Walk(self._starts, chain.targets, chain.rates, self._length, self._stays, rewards)
        if not walk.run(initial, last, room, allowance, self._tol / 4, *windows, self._poll):
            self._budget.require(_BYTES_PER_STEP * last)
        return walk

    def _bounds(self, jumps: float, tail: float) -> tuple[int, int]:
        """The least and most steps that leave out less than `tail` on each side (Bernstein)."""
        if not self._poisson or jumps == 0:
            return int(jumps), int(jumps)
        depth = -math.log(tail)
        spread = 2 * jumps * depth
        most = jumps + depth / 3 + math.sqrt(depth * depth / 9 + spread)
        return max(math.floor(jumps - math.sqrt(spread)), 0), math.ceil(most)

    def _window(self, jumps: float, tail: float) -> tuple[int, Floats]:
        """The first step that counts, and the weights from there on, built out from the mode."""
        self._poll()
        first, last = self._bounds(jumps, tail)
        self._budget.require(160.0 * (last - first))
        if first == last:
            return first, np.ones(1)
        mode = math.floor(jumps)
        below = np.cumprod(np.arange(mode, first, -1) / jumps)[::-1]
        above = np.cumprod(jumps / np.arange(mode + 1, last + 1))
        weights = np.concatenate([below, [1.0], above])
        return first, weights / weights.sum()


def _readings(
    walk: Walk, rewards: Floats, last: int, cumulative: bool
) -> tuple[Callable[[Numbers], Floats], Callable[[int], float]]:
    """The reward at or before given steps, and the mass lost by a step, recorded or not."""
    observed, lost = walk.record()
    if cumulative:
        observed = np.concatenate([[0.0], np.cumsum(observed)])
    parts = walk.settled() @ rewards if walk.steps <= last else np.zeros(3)

    def after(steps: Numbers) -> Floats:
        later = parts @ _ahead(steps[steps >= walk.steps] - walk.steps, walk.leak, cumulative)
        recorded = observed[steps[steps < walk.steps]]
        return np.concatenate([recorded, later + observed[-1] if cumulative else later])

    def lost_by(step: int) -> float:
        return float(lost[step] if step < walk.steps else lost[-1] + walk.later_loss)

    return after, lost_by


def _ahead(steps: Numbers, leak: float, summed: bool) -> Floats:
    """What the live mass, the sinks' mass and their inflow count for, some steps after settling.

    If `summed`, their totals over the steps before that.
    """
    j = steps.astype(np.float64)
    decay = j * math.log1p(-leak)
    geometric = -np.expm1(decay) / leak if leak > _SMALLEST else j
    if not summed:
        return np.stack([np.exp(decay), np.ones_like(j), geometric])
    # The sum of the geometric sums is (j - geometric) / leak, which cancels for small j * leak.
    small = j * leak < 0.01
    term = j * (j - 1) / 2
    series = term.copy()
    for order in range(2, 9):
        term = term * np.where(small, -leak * (j - order) / (order + 1), 0)
        series += term
    return np.stack([geometric, j, np.where(small, series, (j - geometric) / max(leak, _SMALLEST))])
