"""Phase-type distributions: sums and mixtures of exponential stages."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from performability._core.batch import Shape, broadcast_named, own_row, scalar_or_array
from performability._core.checks import (
    NON_NEGATIVE,
    NUMBER,
    POSITIVE,
    PROBABILITY,
    Floats,
    Numbers,
    Range,
    as_numbers,
    check_range,
    check_whole,
    checked,
    frozen,
    is_plainly,
    normalised,
)
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._core.parameters import describe, keep_parameters
from performability._kernels.stages import stage_transforms
from performability.markov.chain import MarkovChain

_STAGES = Range(1, 1e9, "a whole number from 1 to 1e9")
_AFR = Range(0, 1 - 2**-53, "at least 0 and below 1")


class PhaseType:
    """Stages with exponential times, either one after another or as alternatives.

    The methods have SciPy's names, and broadcast their argument with the parameters.
    """

    __slots__ = ("__weakref__", "_listed", "_parameters")

    _parameters: dict[str, Floats]
    _listed: tuple[list[float], list[float]]
    _in_series = True
    _own_axes = 0  # How many last axes of a parameter run over the stages.

    def pdf(self, t: ArrayLike) -> Any:
        """The density."""
        times = self._argument(t, NUMBER, "t")
        return scalar_or_array(np.where(times < 0, 0.0, self._pdf(np.maximum(times, 0))))

    def cdf(self, t: ArrayLike) -> Any:
        """The probability of ending by `t`, accurate relative to its own size."""
        return scalar_or_array(self._chance(np.maximum(self._argument(t, NUMBER, "t"), 0), True))

    def sf(self, t: ArrayLike) -> Any:
        """The probability of lasting past `t`, accurate relative to its own size."""
        return scalar_or_array(self._chance(np.maximum(self._argument(t, NUMBER, "t"), 0), False))

    def ppf(self, q: ArrayLike) -> Any:
        """The inverse of `cdf`."""
        return scalar_or_array(self._quantile(self._argument(q, PROBABILITY, "q"), True))

    def isf(self, q: ArrayLike) -> Any:
        """The inverse of `sf`."""
        return scalar_or_array(self._quantile(self._argument(q, PROBABILITY, "q"), False))

    def median(self) -> Any:
        """The median."""
        return self.ppf(0.5)

    def mean(self) -> Any:
        """The mean."""
        with np.errstate(divide="ignore", over="ignore"):
            return scalar_or_array(np.asarray(self._moments()[0]))

    def var(self) -> Any:
        """The variance."""
        with np.errstate(divide="ignore", over="ignore"):
            return scalar_or_array(np.asarray(self._moments()[1]))

    def std(self) -> Any:
        """The standard deviation."""
        return self.var() ** 0.5

    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return 0.0, np.inf

    def rvs(self, size: int | Shape | None = None, random_state: Any = None) -> Any:
        """Random draws of shape `size`. `random_state` is a seed or a NumPy generator."""
        shape = self._shape() if size is None else np.broadcast_shapes(size)
        if broadcast_named({"the parameters": self._shape(), "size": shape}) != shape:
            raise ModelError(f"size is {size}, but must hold the parameters' shape {self._shape()}")
        with np.errstate(divide="ignore"):
            return scalar_or_array(
                np.asarray(self._draw(np.random.default_rng(random_state), shape))
            )

    def _argument(self, value: Any, legal: Range, name: str) -> Floats:
        array = checked(value, legal, name)
        batch = broadcast_named({"the parameters": self._shape(), name: array.shape})
        Budget("The distribution").require(32.0 * np.prod(batch, dtype=np.float64))
        return array.astype(np.float64, copy=False)

    def _shape(self) -> Shape:
        for array in self._parameters.values():
            if array.ndim > self._own_axes:
                break
        else:
            return ()
        return broadcast_named(
            {k: x.shape[: x.ndim - self._own_axes] for k, x in self._parameters.items()}
        )

    def _member(self, row: Shape) -> Self:
        member = type(self).__new__(type(self))
        member._parameters = {
            name: np.asarray(x[own_row(row, x.shape[: x.ndim - self._own_axes])])
            for name, x in self._parameters.items()
        }
        return member

    def _phases(self) -> tuple[Floats, Floats]:
        """The probability of starting in each stage, and its rate, both `(..., stages)`."""
        raise NotImplementedError

    def _moments(self) -> tuple[Any, Any]:
        raise NotImplementedError

    def _draw(self, rng: "np.random.Generator", shape: Shape) -> Any:
        raise NotImplementedError

    def _stages(self) -> tuple[list[float], list[float]]:
        """`_phases` of one distribution, as lists."""
        if not hasattr(self, "_listed"):
            self._listed = self._list_stages()
        return self._listed

    def _list_stages(self) -> tuple[list[float], list[float]]:
        weights, rates = self._phases()
        return weights.tolist(), rates.tolist()

    def _transforms(self, s: Numbers) -> Numbers:
        """The Laplace transform of one distribution's density, 1 minus it, and that of `sf`."""
        points = np.ascontiguousarray(s, dtype=np.complex128)
        found = stage_transforms(*self._stages(), self._in_series, points)
        return found if s.dtype.kind == "c" else found.real

    def _chain(self) -> MarkovChain:
        weights, rates = self._phases()
        n = rates.shape[-1]
        moves = {(i, i + 1 if self._in_series else n): rates[..., i] for i in range(n)}
        return MarkovChain(moves, {i: weights[..., i] for i in range(n)})

    def _pdf(self, t: Floats) -> Any:
        rates = self._phases()[1]
        n = rates.shape[-1]
        ending = [n - 1] if self._in_series else range(n)
        return self._chain().expected_reward({i: rates[..., i] for i in ending}, t)

    def _chance(self, t: Floats, ended: bool) -> Floats:
        n = self._phases()[1].shape[-1]
        return np.asarray(self._chain().probability([n] if ended else list(range(n)), t))

    def _quantile(self, q: Floats, ended: bool) -> Floats:
        life = self._chain().lifetime([self._phases()[1].shape[-1]])
        return life._quantiles(*((q, 1 - q) if ended else (1 - q, q)), 1)

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        return None, {"_parameters": self._parameters}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({describe(self._parameters)})"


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
        if most > 1000:
            Budget("The Erlang distribution's stages", "Use fewer").require(
                500.0 * most * stages.size
            )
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

    def _pdf(self, t: Floats) -> Any:
        from scipy.special import gammaln, xlogy

        stages, rate = self._both()
        x = np.minimum(rate * t, 1e300)
        return rate * np.exp(xlogy(stages - 1, x) - x - gammaln(stages))

    def _chance(self, t: Floats, ended: bool) -> Floats:
        from scipy.special import gammainc, gammaincc

        return np.asarray((gammainc if ended else gammaincc)(self._both()[0], self._both()[1] * t))

    def _quantile(self, q: Floats, ended: bool) -> Floats:
        from scipy.special import gammainccinv, gammaincinv

        stages, rate = self._both()
        return np.asarray((gammaincinv if ended else gammainccinv)(stages, q) / rate)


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
        kept = keep_parameters(Budget("The distribution"), afr=(afr, _AFR), year=(year, POSITIVE))
        return cls(np.abs(np.log1p(-kept["afr"])) / kept["year"])

    def _phases(self) -> tuple[Floats, Floats]:
        return np.ones(1), self._parameters["rate"][..., None]

    def _moments(self) -> tuple[Any, Any]:
        return 1 / self._parameters["rate"], 1 / self._parameters["rate"] ** 2

    def _draw(self, rng: "np.random.Generator", shape: Shape) -> Any:
        return rng.standard_exponential(shape) / self._parameters["rate"]

    def _pdf(self, t: Floats) -> Any:
        return self._parameters["rate"] * self._chance(t, False)

    def _chance(self, t: Floats, ended: bool) -> Floats:
        rate = self._parameters["rate"]
        with np.errstate(invalid="ignore", over="ignore"):
            hazard = np.where(rate > 0, rate * t, 0)
        return np.asarray(np.abs(np.expm1(-hazard)) if ended else np.exp(-hazard))

    def _quantile(self, q: Floats, ended: bool) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            hazard = -np.log1p(-q) if ended else -np.log(q)
            return np.where(hazard > 0, hazard / self._parameters["rate"], 0.0)


class Hypoexponential(PhaseType):
    """The sum of exponential times with `rates` on the last axis, which may be equal or nearly so.

    >>> import performability as pf
    >>> pf.Hypoexponential([0.5, 0.25]).mean()
    6.0
    """

    __slots__ = ()
    _own_axes = 1

    def __init__(self, rates: ArrayLike) -> None:
        self._parameters = {"rates": _by_stage(rates, POSITIVE, "rates")}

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
        shares, speeds = (
            _by_stage(weights, PROBABILITY, "weights"),
            _by_stage(rates, POSITIVE, "rates"),
        )
        if shares.shape[-1] != speeds.shape[-1]:
            raise ModelError(f"there are {shares.shape[-1]} weights for {speeds.shape[-1]} rates")
        self._parameters = {
            "weights": normalised(np.atleast_1d(as_numbers(weights, "weights")), "weights"),
            "rates": speeds,
        }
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


def _by_stage(given: Any, legal: Range, name: str) -> Floats:
    if type(given) is list and given and all(is_plainly(x, legal) for x in given):
        return frozen(given)
    array = np.atleast_1d(as_numbers(given, name))
    if array.shape[-1] == 0:
        raise ModelError(f"{name} is empty, but needs at least one stage")
    Budget("The distribution").require(8.0 * array.size)
    check_range(array, legal, lambda i: f"{name}[{i}]")
    return frozen(array)
