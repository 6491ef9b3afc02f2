"""The distribution of a time to failure."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from performability._core.batch import Shape, broadcast_named, scalar_or_array
from performability._core.checks import PROBABILITY, Floats, Numbers, checked
from performability._core.decimals import read_times
from performability._core.errors import AccuracyError
from performability._core.limits import Budget
from performability._core.threads import thread_count

_TOLERANCE = 1e-9
_ABOVE_NOISE = 1e-3  # No sum of roundings reaches the tolerance of a larger probability.
_LOG_RANGE = 700.0  # Quantiles are sought between exp(-700) and exp(700).


class Lifetime:
    """The time until something first fails, with SciPy's method names. Models make these.

    It is infinite with whatever probability the failure never comes. A batch of models gives a
    batch of lifetimes, which broadcasts with each method's argument.

    >>> import performability as pf
    >>> life = pf.MarkovChain({("up", "down"): 0.25}, "up").lifetime(["down"])
    >>> life.mean()
    4.0
    """

    __slots__ = ("__weakref__",)

    def __init__(self) -> None:
        raise TypeError("get a Lifetime from a model's lifetime method")

    def sf(self, t: ArrayLike, *, workers: int = 1) -> Any:
        """The probability of lasting past `t`.

        >>> import performability as pf
        >>> pf.DiscreteChain([[0.5, 0.5], [0, 1]], 0).lifetime([1]).sf([1, 2])
        array([0.5 , 0.25])
        """
        return self._side(t, False, workers)

    def cdf(self, t: ArrayLike, *, workers: int = 1) -> Any:
        """The probability of having failed by `t`, accurate relative to its own size.

        >>> import performability as pf
        >>> print(f"{pf.MarkovChain({(0, 1): 1e-20}, 0).lifetime([1]).cdf(3):.9e}")
        3.000000000e-20
        """
        return self._side(t, True, workers)

    def mean(self, *, workers: int = 1) -> Any:
        """The mean time to failure.

        >>> import performability as pf
        >>> pf.MarkovChain({(0, 1): [0.5, 0.0]}, 0).lifetime([1]).mean()
        array([ 2., inf])
        """
        return scalar_or_array(self._mean(workers, Budget("The mean lifetime")))

    def ppf(self, q: ArrayLike, *, workers: int = 1) -> Any:
        """The earliest time by which the probability of having failed is `q`.

        >>> import performability as pf
        >>> round(pf.MarkovChain({(0, 1): 1.0}, 0).lifetime([1]).ppf(0.5), 9)
        0.693147181
        """
        budget = Budget("The quantile")
        levels = checked(q, PROBABILITY, "q")
        found = self._quantiles(levels, True, workers, budget)
        for failed, chances in ((True, levels), (False, 1 - levels)):
            if ((chances > 0) & (chances < _ABOVE_NOISE)).any() and self._noise(failed):
                times = np.where(chances > 0, found, np.inf)
                reached = self._chance(times, failed, workers, budget)
                self._require_above_noise(reached, times, failed, workers, budget)
        if (levels == 1).any():
            found = np.where(levels == 1, np.minimum(found, self._end(workers, budget)), found)
        return scalar_or_array(found)

    def _side(self, t: Any, failed: bool, workers: int) -> Any:
        times = read_times(t, [self])
        budget = Budget("The lifetime")
        found = self._chance(times, failed, workers, budget)
        if np.min(found, initial=1) < _ABOVE_NOISE and self._noise(failed):
            self._require_above_noise(found, times, failed, workers, budget)
        return scalar_or_array(found)

    def _require_above_noise(
        self, found: Floats, t: Numbers, failed: bool, workers: int, budget: Budget
    ) -> None:
        lost = self._chance_at_most(t, failed, workers, budget) > found * (1 + _TOLERANCE)
        if lost.any():
            raise AccuracyError(
                f"a probability of {np.extract(lost, found).min():.1e} is out of reach: a SciPy "
                "distribution gives that tail only as 1 minus the other, and has no accurate "
                "density to integrate"
            )

    def _quantiles(self, q: Numbers, failed: bool, workers: int, budget: Budget) -> Floats:
        """Where `cdf`, or else `sf`, is `q`."""
        batch = broadcast_named({"the lifetime": self._shape(), "q": q.shape})
        budget.require(400.0 * math.prod(batch))
        given = np.broadcast_to(q, batch).astype(np.float64)
        levels, rests = (given, 1 - given) if failed else (1 - given, given)
        search = _Search(self, levels, rests, thread_count(workers), budget)
        return search.quantiles().reshape(batch)

    # What a model's own kind of lifetime supplies.

    def _shape(self) -> Shape:
        raise NotImplementedError

    def _chance(self, t: Numbers, failed: bool, workers: int, budget: Budget) -> Floats:
        raise NotImplementedError

    def _mean(self, workers: int, budget: Budget) -> Floats:
        raise NotImplementedError

    def _pick(self, rows: Numbers) -> "Lifetime":
        """The members of the flattened batch at `rows`."""
        raise NotImplementedError

    def _noise(self, failed: bool) -> float:
        """The absolute error of a side that is not accurate relative to its own size."""
        return 0.0

    def _chance_at_most(self, t: Numbers, failed: bool, workers: int, budget: Budget) -> Floats:
        """`_chance` with that error added."""
        return self._chance(t, failed, workers, budget)

    def _end(self, workers: int, budget: Budget) -> Any:
        """A time by which it has surely failed."""
        return math.inf

    def _has_fixed(self) -> bool:
        """Whether its curve jumps at a `Fixed` time, which a float32 time must be able to meet."""
        return False

    def _short_time(self) -> float:
        """A time that is cheap to evaluate, from which to search."""
        return 1.0

    def _most_steps(self) -> int | None:
        """If time passes in whole steps, the most that a bounded life can take."""
        return None


class _Search:
    """Finds quantiles on the log of the cumulative hazard, which is nearly linear in log time."""

    def __init__(
        self, life: Lifetime, levels: Floats, rests: Floats, workers: int, budget: Budget
    ) -> None:
        self._life, self._workers, self._budget = life, workers, budget
        self._levels, self._rests = levels.ravel(), rests.ravel()
        members = np.arange(math.prod(life._shape())).reshape(life._shape())
        self._members = np.broadcast_to(members, levels.shape).ravel()

    def quantiles(self) -> Floats:
        rows = np.arange(len(self._levels))
        steps = self._life._most_steps()
        at_once = self._excess(np.zeros(len(rows)), rows) >= 0
        # A level that is only approached is never reached, unless time passes in whole steps.
        ever = self._excess(np.full(len(rows), np.inf), rows) > 0
        if steps is not None:
            ever |= self._excess(np.full(len(rows), float(steps)), rows) >= 0
        out = np.where(at_once, 0.0, np.inf)
        rows = rows[ever & ~at_once]
        if len(rows):
            out[rows] = self._first_time(rows) if steps is None else self._first_step(rows)
        return out

    def _excess(self, t: Floats, rows: Numbers) -> Floats:
        """Has the sign of `cdf(t) - level`, from whichever side of the lifetime is smaller."""
        self._budget.poll()
        levels = self._levels[rows]
        out = np.empty(len(rows))
        for failed, side in ((True, levels <= 0.5), (False, levels > 0.5)):
            if side.any():
                life = self._life._pick(self._members[rows[side]])
                chance = life._chance(t[side], failed, self._workers, self._budget)
                level = levels[side] if failed else self._rests[rows[side]]
                with np.errstate(all="ignore"):
                    ratio = (
                        np.log1p(-chance) / np.log1p(-level)
                        if failed
                        else np.abs(np.log(chance) / np.log(level))
                    )
                    excess = np.nan_to_num(np.log(ratio), nan=0.0, posinf=800, neginf=-800)
                sign = np.sign(chance - level) * (1 if failed else -1)
                out[side] = sign * np.maximum(np.abs(excess), 1e-300)
        return out

    def _climb(self, start: float, rows: Numbers) -> Floats:
        """A time past each quantile: `start`, or at most eight times the quantile."""
        high = np.full(len(rows), start)
        short = np.arange(len(rows))
        while len(short := short[self._excess(high[short], rows[short]) < 0]):
            high[short] *= 8
            self._check_range(high[short[0]], rows[short[0]])
        return high

    def _first_time(self, rows: Numbers) -> Floats:
        from scipy.optimize.elementwise import find_root

        high = self._climb(self._life._short_time(), rows)
        low = high / 8
        late = np.arange(len(rows))
        while len(late := late[self._excess(low[late], rows[late]) >= 0]):
            high[late], low[late] = low[late], low[late] / 1024
            self._check_range(low[late[0]], rows[late[0]])

        def excess(log_share: Floats, top: Floats, which: Numbers) -> Floats:
            # The curve may stay at the level for a while, and the earliest such time is wanted.
            found = self._excess(top * np.exp(log_share), which.astype(np.intp))
            return np.where(found == 0, 1e-300, found)

        # The bracket is widened so that rounding at its ends cannot lose the change of sign.
        bracket = np.log(low / high) - 0.01, np.full(len(rows), 0.01)
        tolerances = {"xatol": 1e-14, "xrtol": 1e-15, "fatol": 0.0}
        found = find_root(excess, bracket, args=(high, rows), tolerances=tolerances)
        if not found.success.all():
            level = self._levels[rows[np.argmin(found.success)]]
            raise AccuracyError(f"the search for the quantile q = {level} did not converge")
        times: Floats = high * np.exp(found.x)
        return times

    def _first_step(self, rows: Numbers) -> Floats:
        high = self._climb(1.0, rows)
        low = np.floor(high / 8)
        while True:
            middle = np.floor(low / 2 + high / 2)
            (unsettled,) = np.nonzero((low < middle) & (middle < high))
            if len(unsettled) == 0:
                return high
            reached = self._excess(middle[unsettled], rows[unsettled]) >= 0
            high[unsettled[reached]] = middle[unsettled[reached]]
            low[unsettled[~reached]] = middle[unsettled[~reached]]

    def _check_range(self, t: float, row: int) -> None:
        if abs(math.log(t)) > _LOG_RANGE:
            raise AccuracyError(f"the quantile q = {self._levels[row]} is beyond a float's range")
