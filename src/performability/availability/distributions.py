"""The library's own distributions: sums and mixtures of exponential stages, and a fixed time."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from performability._core.batch import (
    Shape,
    map_elements,
)
from performability._core.checks import (
    NON_NEGATIVE,
    POSITIVE,
    Floats,
    Numbers,
    Range,
    as_numbers,
    check_range,
    check_whole,
    checked_shares,
    frozen,
    is_plainly,
    normalised,
)
from performability._core.decimals import as_decimals
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._core.parameters import keep_parameters
from performability._core.threads import Poll, thread_count
from performability.availability.parametric import Parametric
from performability.availability.phase_type import PhaseType

_STAGES = Range(1, 1e9, "a whole number from 1 to 1e9")
_AFR = Range(0, 1 - 2**-53, "at least 0 and below 1")


class Erlang(PhaseType):
    """The sum of `stages` exponential times of one `rate`.

    >>> import performability as pf
    >>> pf.Erlang(3, 0.375).mean()
    8.0
    """

    __slots__ = ()

    def __init__(self, stages: ArrayLike, rate: ArrayLike) -> None:
        budget = Budget("The distribution")
        self._parameters = keep_parameters(budget, stages=(stages, _STAGES), rate=(rate, POSITIVE))
        if type(stages) is not int:
            check_whole(self._parameters["stages"], "stages")

    def _both(self) -> tuple[Floats, Floats]:
        return self._parameters["stages"], self._parameters["rate"]

    def _phases(self) -> tuple[Floats, Floats]:
        stages, rate = self._both()
        most = int(stages.max(initial=1))
        if most > 1000 or stages.ndim or rate.ndim:
            budget = Budget("The Erlang distribution's stages", "Use fewer, or split the batch")
            budget.require(most * (500.0 + 9 * stages.size + 8 * rate.size))
        return (np.arange(most, 0, -1) == stages[..., None]) * 1.0, rate[..., None] * np.ones(most)

    def _list_stages(self) -> tuple[list[float], list[float]]:
        stages, rate = int(self._both()[0]), float(self._both()[1])
        if stages > 1000:
            return super()._list_stages()
        return [1.0] + [0.0] * (stages - 1), [rate] * stages

    def _moments(self) -> tuple[Any, Any]:
        stages, rate = self._both()
        return stages / rate, stages / rate**2

    def _draw(self, rng: "np.random.Generator", shape: Shape) -> Any:
        return rng.standard_gamma(self._both()[0], shape) / self._both()[1]

    def _pdf(self, t: Floats, workers: int, budget: Budget) -> Floats:
        from scipy.special import gammaln, xlogy

        def density(stages: Floats, rate: Floats, t: Floats) -> Any:
            x = np.minimum(rate * t, 1e300)
            return rate * np.exp(xlogy(stages - 1, x) - x - gammaln(stages))

        return map_elements(density, [*self._both(), t], workers, budget)

    def _chance(self, t: Floats, ended: bool, workers: int, budget: Budget) -> Floats:
        from scipy.special import gammainc, gammaincc

        def chance(stages: Floats, rate: Floats, t: Floats) -> Any:
            return (gammainc if ended else gammaincc)(stages, rate * t)

        return map_elements(chance, [*self._both(), t], workers, budget)

    def _quantile(self, q: Floats, ended: bool, workers: int, budget: Budget) -> Floats:
        from scipy.special import gammainccinv, gammaincinv

        def quantile(stages: Floats, rate: Floats, q: Floats) -> Any:
            return (gammaincinv if ended else gammainccinv)(stages, q) / rate

        return map_elements(quantile, [*self._both(), q], workers, budget)


class Exponential(PhaseType):
    """A constant `rate` of ending. At a rate of 0 it never ends.

    >>> import performability as pf
    >>> pf.Exponential(1e-20).cdf(2)
    2e-20
    """

    __slots__ = ()

    def __init__(self, rate: ArrayLike) -> None:
        self._parameters = keep_parameters(Budget("The distribution"), rate=(rate, NON_NEGATIVE))

    @classmethod
    def from_afr(cls, afr: ArrayLike, *, year: ArrayLike) -> Self:
        """From the probability of failing within a year, which is `year` of the model's unit.

        >>> import performability as pf
        >>> round(pf.Exponential.from_afr(0.0143, year=365.25).mean())
        25359
        """
        budget = Budget("The distribution")
        kept = keep_parameters(budget, afr=(afr, _AFR), year=(year, POSITIVE))
        budget.require(16.0 * np.broadcast(*kept.values()).size)
        return cls(np.abs(np.log1p(-kept["afr"])) / kept["year"])

    def _phases(self) -> tuple[Floats, Floats]:
        return np.ones(1), self._parameters["rate"][..., None]

    def _moments(self) -> tuple[Any, Any]:
        return 1 / self._parameters["rate"], 1 / self._parameters["rate"] ** 2

    def _draw(self, rng: "np.random.Generator", shape: Shape) -> Any:
        return rng.standard_exponential(shape) / self._parameters["rate"]

    def _pdf(self, t: Floats, workers: int, budget: Budget) -> Floats:
        return np.asarray(self._parameters["rate"] * self._chance(t, False, workers, budget))

    def _chance(self, t: Floats, ended: bool, workers: int, budget: Budget) -> Floats:
        def chance(rate: Floats, t: Floats) -> Any:
            with np.errstate(invalid="ignore", over="ignore"):
                hazard = np.where(rate > 0, rate * t, 0)
            return np.abs(np.expm1(-hazard)) if ended else np.exp(-hazard)

        return map_elements(chance, [self._parameters["rate"], t], workers, budget)

    def _quantile(self, q: Floats, ended: bool, workers: int, budget: Budget) -> Floats:
        def quantile(rate: Floats, q: Floats) -> Any:
            with np.errstate(divide="ignore", invalid="ignore"):
                hazard = -np.log1p(-q) if ended else -np.log(q)
                return np.where(hazard > 0, hazard / rate, 0.0)

        return map_elements(quantile, [self._parameters["rate"], q], workers, budget)


class Hypoexponential(PhaseType):
    """The sum of exponential times with `rates` on the last axis, which may be equal or nearly so.

    >>> import performability as pf
    >>> pf.Hypoexponential([0.5, 0.25]).mean()
    6.0
    """

    __slots__ = ()
    _own_axes = 1

    def __init__(self, rates: ArrayLike) -> None:
        self._parameters = {"rates": _read_rates(rates)}

    def _phases(self) -> tuple[Floats, Floats]:
        rates = self._parameters["rates"]
        first = np.zeros(rates.shape[-1])
        first[0] = 1
        return first, rates

    def _moments(self) -> tuple[Any, Any]:
        means = 1 / self._parameters["rates"]
        return means.sum(axis=-1), (means**2).sum(axis=-1)

    def _draw(self, rng: "np.random.Generator", shape: Shape) -> Any:
        rates = self._parameters["rates"]
        return (rng.standard_exponential((*shape, rates.shape[-1])) / rates).sum(axis=-1)


class Hyperexponential(PhaseType):
    """An exponential time whose rate is `rates[i]` with probability `weights[i]`.

    >>> import performability as pf
    >>> pf.Hyperexponential([0.5, 0.5], [1, 2]).mean()
    0.75
    """

    __slots__ = ()
    _in_series = False
    _own_axes = 1

    def __init__(self, weights: ArrayLike, rates: ArrayLike) -> None:
        shares = checked_shares(_by_stage(weights, "weights"), lambda i: f"weights[{i}]")
        speeds = _read_rates(rates)
        if shares.shape[-1] != speeds.shape[-1]:
            raise ModelError(f"there are {shares.shape[-1]} weights for {speeds.shape[-1]} rates")
        self._parameters = {"weights": normalised(shares, "weights"), "rates": speeds}
        self._shape()

    def _phases(self) -> tuple[Floats, Floats]:
        return self._parameters["weights"], self._parameters["rates"]

    def _moments(self) -> tuple[Any, Any]:
        weights, rates = self._phases()
        mean = (weights / rates).sum(axis=-1)
        return mean, 2 * (weights / rates**2).sum(axis=-1) - mean**2

    def _draw(self, rng: "np.random.Generator", shape: Shape) -> Any:
        weights, rates = self._phases()
        stage = (rng.random((*shape, 1)) >= weights.cumsum(axis=-1)[..., :-1]).sum(
            -1, keepdims=True
        )
        chosen = np.take_along_axis(np.broadcast_to(rates, (*shape, rates.shape[-1])), stage, -1)
        return rng.standard_exponential(shape) / chosen[..., 0]


class Fixed(Parametric):
    """The distribution with one value, such as a repair that always takes 4 hours.

    At that `time` it has ended, and its density is infinite.

    >>> import performability as pf
    >>> pf.Fixed(4).cdf([3.9, 4])
    array([0., 1.])
    """

    __slots__ = ()

    def __init__(self, time: ArrayLike) -> None:
        given = as_decimals(time, "time"), NON_NEGATIVE
        self._parameters = keep_parameters(Budget("The distribution"), time=given)

    @property
    def _time(self) -> Floats:
        return self._parameters["time"]

    def support(self) -> tuple[Any, Any]:
        """The least and the greatest value.

        >>> import performability as pf
        >>> pf.Fixed(4).support()
        (4.0, 4.0)
        """
        return self.mean(), self.mean()

    def _argument(self, value: Any, legal: Range, name: str, budget: Budget) -> Floats:
        return super()._argument(as_decimals(value, name), legal, name, budget)

    def _moments(self) -> tuple[Any, Any]:
        return self._time.copy(), np.zeros(self._time.shape)

    def _draw(self, rng: "np.random.Generator", shape: Shape) -> Any:
        return np.full(shape, self._time)

    def _pdf(self, t: Floats, workers: int, budget: Budget) -> Floats:
        thread_count(workers)
        return np.where(t == self._time, np.inf, 0.0)

    def _chance(self, t: Floats, ended: bool, workers: int, budget: Budget) -> Floats:
        thread_count(workers)
        return np.asarray((t >= self._time) == ended, dtype=np.float64)

    def _quantile(self, q: Floats, ended: bool, workers: int, budget: Budget) -> Floats:
        thread_count(workers)
        return np.asarray(self._time + 0 * q)

    def _transforms(self, s: Numbers, poll: Poll | None = None) -> Numbers:
        rest = -np.expm1(-s * self._time)
        with np.errstate(invalid="ignore"):
            lasting = np.where(s == 0, self._time, rest / s)
        return np.array([np.exp(-s * self._time), rest, lasting])


def _read_rates(given: Any) -> Floats:
    if type(given) is list and given and all(is_plainly(x, POSITIVE) for x in given):
        return frozen(given)
    array = _by_stage(given, "rates")
    check_range(array, POSITIVE, lambda i: f"rates[{i}]")
    return frozen(array)


def _by_stage(given: Any, name: str) -> Numbers:
    array = np.atleast_1d(as_numbers(given, name))
    if array.shape[-1] == 0:
        raise ModelError(f"{name} is empty, but needs at least one stage")
    Budget("The distribution").require(8.0 * array.size)
    return array
