"""What the library's own distributions share: SciPy's methods, with checks and broadcasting."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from performability._core.batch import Shape, broadcast_named, own_row, picked, scalar_or_array
from performability._core.checks import (
    NUMBER,
    PROBABILITY,
    Floats,
    Numbers,
    Range,
    as_integer,
    brief,
    checked,
)
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._core.parameters import describe
from performability._core.threads import Poll, thread_count


class Parametric:
    """A distribution of the library's own, or a batch of them.

    The methods have SciPy's names, and broadcast their argument with the parameters.
    """

    __slots__ = ("__weakref__", "_parameters")

    _parameters: dict[str, Floats]
    _own_axes = 0  # How many last axes of a parameter run over the stages.

    def pdf(self, t: ArrayLike, *, workers: int = 1) -> Any:
        """The density.

        >>> import performability as pf
        >>> pf.Exponential(0.5).pdf([-1, 0])
        array([0. , 0.5])
        """
        budget = _budget()
        times = self._argument(t, NUMBER, "t", budget)
        density = self._pdf(np.maximum(times, 0), workers, budget)
        return scalar_or_array(np.where(times < 0, 0.0, density))

    def cdf(self, t: ArrayLike, *, workers: int = 1) -> Any:
        """The probability of ending by `t`, accurate relative to its own size.

        >>> import performability as pf
        >>> print(f"{pf.Hypoexponential([1, 3]).cdf(1e-20):.6e}")
        1.500000e-40
        """
        return self._tail(t, True, workers)

    def sf(self, t: ArrayLike, *, workers: int = 1) -> Any:
        """The probability of lasting past `t`, accurate relative to its own size.

        >>> import performability as pf
        >>> print(f"{pf.Exponential(1).sf(100):.6e}")
        3.720076e-44
        """
        return self._tail(t, False, workers)

    def ppf(self, q: ArrayLike, *, workers: int = 1) -> Any:
        """The inverse of `cdf`.

        >>> import performability as pf
        >>> round(pf.Exponential(0.01).ppf(0.1), 6)
        10.536052
        """
        return self._inverse(q, True, workers)

    def isf(self, q: ArrayLike, *, workers: int = 1) -> Any:
        """The inverse of `sf`.

        >>> import performability as pf
        >>> round(pf.Exponential(1).isf(1e-100), 6)
        230.258509
        """
        return self._inverse(q, False, workers)

    def median(self, *, workers: int = 1) -> Any:
        """The median.

        >>> import performability as pf
        >>> round(pf.Exponential(1).median(), 6)
        0.693147
        """
        return self._inverse(0.5, True, workers)

    def mean(self, *, workers: int = 1) -> Any:
        """The mean.

        >>> import performability as pf
        >>> pf.Erlang([1, 2], 0.25).mean()
        array([4., 8.])
        """
        return self._moment(0, workers)

    def var(self, *, workers: int = 1) -> Any:
        """The variance.

        >>> import performability as pf
        >>> pf.Erlang(4, 0.5).var()
        16.0
        """
        return self._moment(1, workers)

    def std(self, *, workers: int = 1) -> Any:
        """The standard deviation.

        >>> import performability as pf
        >>> pf.Erlang(4, 0.5).std()
        4.0
        """
        return self._moment(1, workers) ** 0.5

    def support(self) -> tuple[float, float]:
        """The least and the greatest value.

        >>> import performability as pf
        >>> pf.Exponential(1).support()
        (0.0, inf)
        """
        return 0.0, np.inf

    def rvs(
        self, size: int | Shape | None = None, random_state: Any = None, *, workers: int = 1
    ) -> Any:
        """Random draws of shape `size`. `random_state` is a seed or a NumPy generator.

        >>> import performability as pf
        >>> pf.Exponential([1, 2]).rvs((5, 2), random_state=0).shape
        (5, 2)
        """
        thread_count(workers)
        shape = self._shape() if size is None else _read_size(size)
        _budget().require(16.0 * min(math.prod(shape), 1e280) * (1 + self._width()))
        if broadcast_named({"the parameters": self._shape(), "size": shape}) != shape:
            raise ModelError(f"size is {size}, but must hold the parameters' shape {self._shape()}")
        with np.errstate(divide="ignore"):
            return scalar_or_array(
                np.asarray(self._draw(np.random.default_rng(random_state), shape))
            )

    def _tail(self, t: Any, ended: bool, workers: int) -> Any:
        budget = _budget()
        times = self._argument(t, NUMBER, "t", budget)
        chances = self._chance(np.maximum(times, 0), ended, workers, budget)
        if times.min(initial=0) < 0:
            chances = np.where(times < 0, float(not ended), chances)
        return scalar_or_array(chances)

    def _inverse(self, q: Any, ended: bool, workers: int) -> Any:
        budget = _budget()
        levels = self._argument(q, PROBABILITY, "q", budget)
        return scalar_or_array(self._quantile(levels, ended, workers, budget))

    def _moment(self, which: int, workers: int) -> Any:
        thread_count(workers)
        if shape := self._shape():
            _budget().require(32.0 * math.prod(shape) * self._width())
        with np.errstate(divide="ignore", over="ignore"):
            return scalar_or_array(np.asarray(self._moments()[which]))

    def _argument(self, value: Any, legal: Range, name: str, budget: Budget) -> Floats:
        array = checked(value, legal, name)
        batch = broadcast_named({"the parameters": self._shape(), name: array.shape})
        budget.require(32.0 * math.prod(batch))
        return array.astype(np.float64, copy=False)

    def _width(self) -> int:
        """The numbers that each parameter has for one distribution."""
        return self._parameters["rates"].shape[-1] if self._own_axes else 1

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

    def _pick(self, rows: Numbers) -> Self:
        """The members of the flattened batch at `rows`."""
        part = type(self).__new__(type(self))
        part._parameters = {
            name: picked(array, self._shape(), rows, self._own_axes)
            for name, array in self._parameters.items()
        }
        return part

    def _moments(self) -> tuple[Any, Any]:
        raise NotImplementedError

    def _draw(self, rng: "np.random.Generator", shape: Shape) -> Any:
        raise NotImplementedError

    def _pdf(self, t: Floats, workers: int, budget: Budget) -> Floats:
        raise NotImplementedError

    def _chance(self, t: Floats, ended: bool, workers: int, budget: Budget) -> Floats:
        raise NotImplementedError

    def _quantile(self, q: Floats, ended: bool, workers: int, budget: Budget) -> Floats:
        raise NotImplementedError

    def _transforms(self, s: Numbers, poll: Poll | None = None) -> Numbers:
        """The Laplace transform of one distribution's density, 1 minus it, and that of `sf`."""
        raise NotImplementedError

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        return None, {"_parameters": self._parameters}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({describe(self._parameters)})"


def _read_size(size: Any) -> Shape:
    shape = tuple(as_integer(x, "size") for x in (size if np.iterable(size) else [size]))
    if min(shape, default=0) < 0:
        raise ModelError(f"size is {brief.repr(size)}, but must not be negative")
    return shape


def _budget() -> Budget:
    return Budget("The distribution")
