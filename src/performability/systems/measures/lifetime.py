"""The lifetime of a system whose components are not repaired.

Its survival function is the system's reliability at the components' survival functions, and its
distribution function is the unreliability at theirs. The mean is the integral of the first, or its
sum if time passes in steps.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from performability._core.batch import Shape, batch_note, broadcast_shape, picked
from performability._core.checks import Floats, Numbers, brief
from performability._core.errors import AccuracyError, ModelError, warn
from performability._core.lifetime import Lifetime
from performability._core.limits import Budget
from performability._core.quadrature import (
    add_up,
    exponential_nodes,
    exponential_sums,
    integrate_survival,
)
from performability._kernels.evaluators.evaluator import FAILING, GRADIENT, WORKING
from performability.availability.lives import Constant, as_lifetime
from performability.systems.coverage import Coverage
from performability.systems.evaluation.inputs import one_for_each
from performability.systems.fault_tree_structure import Tree
from performability.systems.model import SystemModel

# A system's density, from its components' probabilities of having failed, or else of working.
DensityRule = Callable[[Floats, bool], Floats]

_TABLE_NUMBERS = 1 << 20  # The mean evaluates about this many component probabilities at once.
_BYTES_PER_MEAN = 4000.0  # The memory budgeted for the quadrature of each row of a batch.
_NOISE_MARGIN = 10  # A survival function is trusted down to this many times its absolute error.
_MEAN_TOLERANCE = 1e-10  # The most that the untrusted tail may add, relative to the median life.
# The fixed rule for exponential lives takes rates down to this share of their total, and this size.
_MOST_SPREAD, _LEAST_RATE = 1e12, 1e-280
# A bare probability of working below this draws a warning; for a fault tree's event, the second.
_DOUBTFUL, _DOUBTFUL_EVENT = 0.1, 0.5
_BARE = float, np.floating, list, np.ndarray


def system_lifetime(model: SystemModel, distributions: Any) -> Lifetime:
    """The lifetime of a model, from one distribution, a sequence or a mapping."""
    model.require_coherent("lifetime")
    given = one_for_each(distributions, model.outline.components, "distributions")
    numbers: dict[int, int] = {}
    lives: list[Lifetime] = []
    for name, each in zip(model.components, given, strict=True):
        if numbers.setdefault(id(each), len(lives)) == len(lives):
            lives.append(as_lifetime(each, f"the distribution of component {name!r}"))
    if lives and all(isinstance(life, Constant) for life in lives):
        raise ModelError(
            f"distributions is {brief.repr(distributions)}, which has only constant probabilities. "
            "Give some component a distribution, such as Exponential(rate) or Fixed(time)."
        )
    _warn_of_small_numbers(model, given)
    batches = model.variant({}).layout.batches
    coverage = {
        at: group.coverage
        for at, group in enumerate(model.outline.groups)
        if group in batches and group.coverage
    }
    return _SystemLife(model, lives, np.array([numbers[id(each)] for each in given], int), coverage)


def _warn_of_small_numbers(model: SystemModel, given: list[Any]) -> None:
    """Warn of a small bare number, which is more likely a rate or a probability of failing."""
    if not any(isinstance(each, _BARE) for each in given):
        return
    events = {
        x for piece in model.outline.flat_pieces if isinstance(piece, Tree) for x in piece.parts
    }
    for name, each in zip(model.components, given, strict=True):
        if isinstance(each, _BARE):
            largest = np.max(each, initial=0)
            if 0 < largest < (_DOUBTFUL_EVENT if name in events else _DOUBTFUL):
                warn(
                    f"{brief.repr(each)} for {name!r} is taken as the probability of working. Give "
                    "{'q': ...} for that of failing, Exponential(...) for a rate, or {'p': ...}."
                )
                return


class _SystemLife(Lifetime):
    """The `Lifetime` of a system whose components are not repaired."""

    # `_lives` holds each distinct life once, and `_choices` each component's index into it.
    # `_coverage` holds the groups' factors that are batches, by the group's index in the outline.
    __slots__ = ("_batch", "_choices", "_coverage", "_lives", "_model")

    def __init__(
        self,
        model: SystemModel,
        lives: Sequence[Lifetime],
        choices: Numbers,
        coverage: dict[int, Coverage],
    ) -> None:
        self._model, self._lives, self._choices, self._coverage = model, lives, choices, coverage
        shapes = [np.shape(each.factors)[:-1] for each in coverage.values()]
        self._batch = broadcast_shape([life._shape() for life in lives] + shapes, self._name)

    def _name(self, index: int) -> str:
        """Words for a life, or past the last life for the coverage, in an error about shapes."""
        if index >= len(self._lives):
            return "the coverage"
        name = self._model.components[int(np.argmax(self._choices == index))]
        return f"the distribution of component {name!r}"

    def _shape(self) -> Shape:
        return self._batch

    def _chance(self, t: Numbers, failed: bool, workers: int, budget: Budget) -> Floats:
        return self._side_from(
            lambda x: x._chance(t, failed, workers, budget), t, failed, workers, budget
        )

    def _chance_at_most(self, t: Numbers, failed: bool, workers: int, budget: Budget) -> Floats:
        def chance(life: Lifetime) -> Floats:
            return life._chance_at_most(t, failed, workers, budget)

        return self._side_from(chance, t, failed, workers, budget)

    def _density(self, t: Numbers, workers: int, budget: Budget) -> Floats:
        density = self._density_rule(t, workers, budget)

        def from_side(failed: bool) -> Floats:
            return density(self._chances(t, failed, workers, budget), failed)

        # The side on which the system's probability is smaller has the accurate importance.
        early = self._chance(t, True, workers, budget) < 0.5
        late = from_side(False) if not early.all() else 0.0
        return np.where(early, from_side(True) if early.any() else 0.0, late)

    def _density_rule(self, t: Numbers, workers: int, budget: Budget) -> DensityRule:
        """The sum of the components' densities, each times its Birnbaum importance."""
        densities = self._table(lambda life: life._density(t, workers, budget), t, budget)

        def density(chances: Floats, failed: bool) -> Floats:
            importance = self._side_of_table(chances, True, failed, workers, budget, GRADIENT)
            return np.asarray((importance * densities).sum(axis=-1))

        return density

    def _chances(self, t: Numbers, failed: bool, workers: int, budget: Budget) -> Floats:
        """The probability that each component has `failed`, or else works, `(..., components)`."""
        return self._table(lambda life: life._chance(t, failed, workers, budget), t, budget)

    def _table(self, value_of: Callable[[Lifetime], Any], t: Numbers, budget: Budget) -> Floats:
        """A value for each component's life, `(..., components)`."""
        batch = broadcast_shape([self._batch, t.shape], ["the lifetime", "t"].__getitem__)
        budget.require(48.0 * math.prod(batch) * len(self._choices))
        return self._of_lives(value_of, batch, budget)[..., self._choices]

    def _of_lives(
        self, value_of: Callable[[Lifetime], Any], batch: Shape, budget: Budget
    ) -> Floats:
        """A value for each distinct life, `(*batch, lives)`."""
        table = np.empty((*batch, len(self._lives)))
        for at, life in enumerate(self._lives):
            budget.poll()
            table[..., at] = value_of(life)
        return table

    def _end(self, workers: int, budget: Budget) -> Any:
        """A time by which the system has surely failed, or `inf`.

        It is the earliest such time of a component at which those that may be left are too few.
        """
        ends = {life: np.asarray(life._end(workers, budget), float) for life in self._lives}
        found = np.full(self._batch, np.inf)
        for end in [end for end in ends.values() if (end < np.inf).any()]:
            left = {life: own > end for life, own in ends.items()}
            works = self._side_from(left.__getitem__, end, False, workers, budget)
            found = np.where(works == 0, np.minimum(found, end), found)
        return found

    def _has_fixed(self) -> bool:
        return any(life._has_fixed() for life in self._lives)

    def _side_from(
        self,
        side_of: Callable[[Lifetime], Any],
        t: Numbers,
        failed: bool,
        workers: int,
        budget: Budget,
    ) -> Floats:
        """The probability that the system has `failed`, or else works, at `t`.

        `side_of` gives the same probability for a component's life.
        """
        batch = broadcast_shape([self._batch, t.shape], ["the lifetime", "t"].__getitem__)
        shared = len(self._lives) == 1 and batch != ()
        budget.require(
            8.0 * math.prod(batch) * (len(self._lives) + len(self._choices) * (not shared))
        )
        # The system is coherent, so its result is as accurate, relatively, as its components'.
        table = self._of_lives(side_of, batch, budget)
        return self._side_of_table(table, shared, failed, workers, budget)

    def _side_of_table(
        self,
        table: Floats,
        shared: bool,
        failed: bool,
        workers: int,
        budget: Budget,
        want: int | None = None,
    ) -> Floats:
        """The system's side from that of each life, `(..., lives)`. Or else the result `want`.

        If `shared`, the table needs no spreading over the components.
        """
        if not shared and len(self._lives) < len(self._choices):
            table = table[..., self._choices]
        overrides = {self._model.outline.groups[at]: each for at, each in self._coverage.items()}
        p, q = (None, table) if failed else (table, None)
        compiled, inputs = self._model.prepare(p, q, overrides)
        want = (FAILING if failed else WORKING) if want is None else want
        return compiled.run(inputs, want, workers, budget)

    def _mean(self, workers: int, budget: Budget) -> Floats:
        budget.require(_BYTES_PER_MEAN * math.prod(self._batch))
        found = self._exponential_mean(workers, budget)
        if found is None:
            return self._any_mean(workers, budget)
        mean, good = found
        if not good.all():
            (rows,) = np.nonzero(~good.ravel())
            rest = self._pick(rows)
            assert isinstance(rest, _SystemLife)
            mean.flat[rows] = rest._any_mean(workers, budget)
        return mean

    def _exponential_mean(self, workers: int, budget: Budget) -> tuple[Floats, Numbers] | None:
        """The mean by one fixed rule, and where that is accurate; if every life is exponential."""
        given = [life._constant_rate() for life in self._lives]
        if not given or any(rate is None for rate in given) or 0 in self._batch:
            return None
        rates = np.empty((*self._batch, len(given)))
        for at, rate in enumerate(given):
            rates[..., at] = rate
        total = rates.take(self._choices, -1).sum(-1, keepdims=True)
        # A row with a rate of 0, or next to it, is left to the general rule.
        usable = rates.min(-1, keepdims=True) > np.maximum(total / _MOST_SPREAD, _LEAST_RATE)
        if not usable.all():
            rates, total = np.where(usable, rates, 1.0), np.where(usable, total, 1.0)
        rates /= total
        times, weights = exponential_nodes(1 / float(rates.min()))
        step = max(_TABLE_NUMBERS // (rates[..., 0].size * len(self._choices)), 1)
        budget.require(8.0 * rates[..., 0].size * (3 * len(times) + 2 * len(self._choices)))
        terms = np.empty((len(times), *self._batch))
        for at in range(0, len(times), step):
            table = np.exp(np.multiply.outer(-times[at : at + step], rates))
            terms[at : at + step] = self._side_of_table(table, False, False, workers, budget)
            budget.poll()
        mean, good = exponential_sums(
            np.moveaxis(terms, 0, -1) * weights if self._batch else terms * weights
        )
        return np.asarray(mean / total[..., 0]), good & usable[..., 0]

    def _any_mean(self, workers: int, budget: Budget) -> Floats:
        """The mean by adaptive quadrature, or by a sum if time passes in steps."""
        rows = np.arange(math.prod(self._batch))

        def survival(which: Numbers, times: Floats) -> Floats:
            step = max(_TABLE_NUMBERS // (times.shape[1] * (len(self._lives) + 1)), 1)
            out = np.empty(times.shape)
            for at in range(0, len(which), step):
                budget.poll()
                life = self._pick(which[at : at + step])
                out[at : at + step] = life._chance(
                    times[at : at + step].T, False, workers, budget
                ).T
            return out

        start, end = survival(rows, np.broadcast_to([0.0, np.inf], (len(rows), 2))).T
        mean = np.where(end > 0, np.inf, 0.0)
        rows = rows[(end == 0) & (start > 0)]
        if len(rows):
            scales = self._pick(rows)._quantiles(start[rows] / 2, False, workers, budget)
            if noise := self._noise(False):
                # The tail is unknown from where it sinks into the noise.
                floor = np.array(_NOISE_MARGIN * noise)
                lost = self._pick(rows)._quantiles(floor, False, workers, budget)
                if (lost * _NOISE_MARGIN * noise > _MEAN_TOLERANCE * scales).any():
                    raise AccuracyError(
                        "the mean is out of reach: a SciPy distribution gives its long tail only "
                        "as 1 - cdf, and has no accurate density to integrate"
                    )
            mean[rows] = (
                integrate_survival(survival, rows, scales)
                if self._most_steps() is None
                else add_up(survival, rows, np.full(len(rows), np.inf), scales)
            )
        return mean.reshape(self._batch)

    def _noise(self, failed: bool) -> float:
        noises = [life._noise(failed) for life in self._lives]
        return float(np.take(noises, self._choices).sum()) if any(noises) else 0.0

    def _pick(self, rows: Numbers) -> Lifetime:
        if not self._batch:
            return self
        lives = [life._members(self._batch, rows) for life in self._lives]
        coverage = {
            at: each._replace(factors=picked(np.asarray(each.factors), self._batch, rows, 1))
            for at, each in self._coverage.items()
        }
        return _SystemLife(self._model, lives, self._choices, coverage)

    def _short_time(self) -> float:
        return min((life._short_time() for life in self._lives), default=1.0)

    def _most_steps(self) -> int | None:
        steps = [life._most_steps() for life in self._lives]
        return None if None in steps else max((each or 0 for each in steps), default=0)

    def __repr__(self) -> str:
        n = len(self._choices)
        shape = batch_note(self._batch)
        return f"<Lifetime: the time until a system of {n} component{'s' * (n != 1)} fails{shape}>"
