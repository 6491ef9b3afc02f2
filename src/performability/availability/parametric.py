"""The base of the library's own distributions: SciPy's methods, with checks and broadcasting.

The public methods check their arguments and handle negative times. A family supplies the formulas,
as the private methods at the end of `Parametric`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from performability._core import html_tables
from performability._core.annotations import FloatOrArray
from performability._core.batch import (
    Shape,
    batch_note,
    broadcast_named,
    own_row,
    picked,
    scalar_or_array,
)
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

_MOST_MOMENTS_SHOWN = 100_000  # The values that a notebook may compute to show a batch.

# The memory that is reserved, temporaries included.
_BYTES_PER_VALUE = 32.0
_BYTES_PER_DRAW = 16.0  # For the result, and again for each stage.


class Parametric:
    """A distribution of the library's own, or a batch of them.

    The methods have SciPy's names, and broadcast their argument against the parameters. In the
    private methods, `ended` chooses a side: `cdf` if it is true, and `sf` if not.
    """

    __slots__ = ("__weakref__", "_parameters")

    _parameters: dict[str, Floats]
    _own_axes = 0  # 1 if each parameter's last axis runs over the stages, and so is no batch axis.

    def pdf(self, t: ArrayLike, *, workers: int = 1) -> FloatOrArray:
        """The probability density at `t`.

        Parameters
        ----------
        t : array_like
            Times, in the unit of the rates. They broadcast against the batch, and may be negative
            or `inf`.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The density per unit of time, in the broadcast shape of the batch and `t`. It is 0 at a
            negative time.

        Raises
        ------
        ModelError
            If `t` is NaN or does not broadcast against the batch.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.Exponential(0.5).pdf([-1, 0])
        array([0. , 0.5])
        """
        budget = _budget()
        times = self._argument(t, NUMBER, "t", budget)
        density = self._pdf(np.maximum(times, 0), workers, budget)
        found: FloatOrArray = scalar_or_array(np.where(times < 0, 0.0, density))
        return found

    def cdf(self, t: ArrayLike, *, workers: int = 1) -> FloatOrArray:
        """The probability of ending by `t`, accurate relative to its own size.

        Parameters
        ----------
        t : array_like
            Times, in the unit of the rates. They broadcast against the batch, and may be negative
            or `inf`.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The probability of a time of at most `t`, in the broadcast shape of the batch and `t`.

        Raises
        ------
        ModelError
            If `t` is NaN or does not broadcast against the batch.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> print(f"{pf.Hypoexponential([1, 3]).cdf(1e-20):.6e}")
        1.500000e-40
        """
        return self._tail(t, True, workers)

    def sf(self, t: ArrayLike, *, workers: int = 1) -> FloatOrArray:
        """The probability of lasting past `t`, accurate relative to its own size.

        Parameters
        ----------
        t : array_like
            Times, in the unit of the rates. They broadcast against the batch, and may be negative
            or `inf`.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The survival function, in the broadcast shape of the batch and `t`. It is not computed
            as `1 - cdf`, so a far tail keeps its digits.

        Raises
        ------
        ModelError
            If `t` is NaN or does not broadcast against the batch.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> print(f"{pf.Exponential(1).sf(100):.6e}")
        3.720076e-44
        """
        return self._tail(t, False, workers)

    def ppf(self, q: ArrayLike, *, workers: int = 1) -> FloatOrArray:
        """The time by which the probability of having ended is `q`: the inverse of `cdf`.

        Parameters
        ----------
        q : array_like
            Probabilities of having ended, from 0 to 1. They broadcast against the batch.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The quantiles, in the broadcast shape of the batch and `q`.

        Raises
        ------
        ModelError
            If `q` is outside 0 to 1, or does not broadcast against the batch.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If the search for a quantile fails, as for one beyond a float's range. Only
            `Hypoexponential` and `Hyperexponential` need a search.

        Examples
        --------
        >>> import performability as pf
        >>> round(pf.Exponential(0.01).ppf(0.1), 6)
        10.536052
        """
        return self._inverse(q, True, workers)

    def isf(self, q: ArrayLike, *, workers: int = 1) -> FloatOrArray:
        """The time that is outlasted with probability `q`: the inverse of `sf`.

        Parameters
        ----------
        q : array_like
            Probabilities of lasting longer, from 0 to 1. They broadcast against the batch.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The times, in the broadcast shape of the batch and `q`. Unlike `ppf(1 - q)`, they stay
            accurate for a tiny `q`.

        Raises
        ------
        ModelError
            If `q` is outside 0 to 1, or does not broadcast against the batch.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If the search for a quantile fails, as for one beyond a float's range. Only
            `Hypoexponential` and `Hyperexponential` need a search.

        Examples
        --------
        >>> import performability as pf
        >>> round(pf.Exponential(1).isf(1e-100), 6)
        230.258509
        """
        return self._inverse(q, False, workers)

    def median(self, *, workers: int = 1) -> FloatOrArray:
        """The median time.

        Parameters
        ----------
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            `ppf(0.5)`, in the shape of the batch.

        Raises
        ------
        ModelError
            If `workers` is neither a positive integer nor -1.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If the search for a quantile fails, as for one beyond a float's range. Only
            `Hypoexponential` and `Hyperexponential` need a search.

        Examples
        --------
        >>> import performability as pf
        >>> round(pf.Exponential(1).median(), 6)
        0.693147
        """
        return self._inverse(0.5, True, workers)

    def mean(self, *, workers: int = 1) -> FloatOrArray:
        """The mean time.

        Parameters
        ----------
        workers : int, default 1
            The number of threads. It is checked, but has no effect here.

        Returns
        -------
        float or ndarray
            The mean, in the shape of the batch. It is `inf` for a time that never ends.

        Raises
        ------
        ModelError
            If `workers` is neither a positive integer nor -1.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.Erlang([1, 2], 0.25).mean()
        array([4., 8.])
        """
        return self._moment(0, workers)

    def var(self, *, workers: int = 1) -> FloatOrArray:
        """The variance of the time.

        Parameters
        ----------
        workers : int, default 1
            The number of threads. It is checked, but has no effect here.

        Returns
        -------
        float or ndarray
            The variance, in squared units of time and in the shape of the batch.

        Raises
        ------
        ModelError
            If `workers` is neither a positive integer nor -1.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.Erlang(4, 0.5).var()
        16.0
        """
        return self._moment(1, workers)

    def std(self, *, workers: int = 1) -> FloatOrArray:
        """The standard deviation of the time.

        Parameters
        ----------
        workers : int, default 1
            The number of threads. It is checked, but has no effect here.

        Returns
        -------
        float or ndarray
            The square root of `var`, in the shape of the batch.

        Raises
        ------
        ModelError
            If `workers` is neither a positive integer nor -1.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.Erlang(4, 0.5).std()
        4.0
        """
        return self._moment(1, workers) ** 0.5

    def support(self) -> tuple[FloatOrArray, FloatOrArray]:
        """The least and the greatest possible time.

        Returns
        -------
        low, high : float
            0 and `inf`, also for a batch.

        Examples
        --------
        >>> import performability as pf
        >>> pf.Exponential(1).support()
        (0.0, inf)
        """
        return 0.0, np.inf

    def rvs(
        self,
        size: int | Sequence[int] | None = None,
        random_state: int
        | Sequence[int]
        | np.random.Generator
        | np.random.SeedSequence
        | np.random.BitGenerator
        | None = None,
        *,
        workers: int = 1,
    ) -> FloatOrArray:
        """Draw random times.

        Parameters
        ----------
        size : int or sequence of int, optional
            The shape of the result, to which the batch must broadcast. By default there is one draw
            for each member of the batch.
        random_state : int or numpy.random.Generator, optional
            A seed, a generator, or anything else that `numpy.random.default_rng` takes. By default
            the draws differ from call to call.
        workers : int, default 1
            The number of threads. It is checked, but has no effect here.

        Returns
        -------
        float or ndarray
            Independent draws, of shape `size`.

        Raises
        ------
        ModelError
            If `size` is negative or not made of integers, or the batch does not broadcast to it.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.Exponential([1, 2]).rvs((5, 2), random_state=0).shape
        (5, 2)
        """
        thread_count(workers)
        shape = self._shape() if size is None else _read_size(size)
        _budget().require(_BYTES_PER_DRAW * min(math.prod(shape), 1e280) * (1 + self._width()))
        if broadcast_named({"the parameters": self._shape(), "size": shape}) != shape:
            raise ModelError(f"size is {size}, but must hold the parameters' shape {self._shape()}")
        try:
            generator = np.random.default_rng(random_state)
        except ValueError:
            raise ModelError(
                f"random_state is {random_state!r}, but a seed must be 0 or more"
            ) from None
        with np.errstate(divide="ignore"):
            draws = np.asarray(self._draw(generator, shape))
        found: FloatOrArray = scalar_or_array(draws)
        return found

    def _tail(self, t: Any, ended: bool, workers: int) -> FloatOrArray:
        budget = _budget()
        times = self._argument(t, NUMBER, "t", budget)
        chances = self._chance(np.maximum(times, 0), ended, workers, budget)
        if times.min(initial=0) < 0:
            chances = np.where(times < 0, float(not ended), chances)
        found: FloatOrArray = scalar_or_array(chances)
        return found

    def _inverse(self, q: Any, ended: bool, workers: int) -> FloatOrArray:
        budget = _budget()
        levels = self._argument(q, PROBABILITY, "q", budget)
        found: FloatOrArray = scalar_or_array(self._quantile(levels, ended, workers, budget))
        return found

    def _moment(self, which: int, workers: int) -> FloatOrArray:
        """The mean if `which` is 0, or the variance if it is 1."""
        thread_count(workers)
        if shape := self._shape():
            _budget().require(_BYTES_PER_VALUE * math.prod(shape) * self._width())
        with np.errstate(divide="ignore", over="ignore"):
            found: FloatOrArray = scalar_or_array(np.asarray(self._moments()[which]))
            return found

    def _argument(self, value: Any, legal: Range, name: str, budget: Budget) -> Floats:
        """A method's argument as float64, checked against `legal`, the batch and the budget."""
        array = checked(value, legal, name)
        batch = broadcast_named({"the parameters": self._shape(), name: array.shape})
        budget.require(_BYTES_PER_VALUE * math.prod(batch))
        return array.astype(np.float64, copy=False)

    def _width(self) -> int:
        """How many numbers each parameter holds for one distribution."""
        return self._parameters["rates"].shape[-1] if self._own_axes else 1

    def _shape(self) -> Shape:
        """The shape of the batch."""
        for array in self._parameters.values():
            if array.ndim > self._own_axes:
                break
        else:
            return ()
        return broadcast_named(
            {k: x.shape[: x.ndim - self._own_axes] for k, x in self._parameters.items()}
        )

    def _member(self, row: Shape) -> Self:
        """The single distribution at index `row` of a batch that this one broadcasts to."""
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

    # What a family supplies. Its arguments are checked, and no time is negative.

    def _moments(self) -> tuple[Any, Any]:
        """The mean and the variance."""
        raise NotImplementedError

    def _draw(self, rng: np.random.Generator, shape: Shape) -> Any:
        raise NotImplementedError

    def _pdf(self, t: Floats, workers: int, budget: Budget) -> Floats:
        raise NotImplementedError

    def _chance(self, t: Floats, ended: bool, workers: int, budget: Budget) -> Floats:
        """`cdf` if `ended`, else `sf`."""
        raise NotImplementedError

    def _quantile(self, q: Floats, ended: bool, workers: int, budget: Budget) -> Floats:
        """`ppf` if `ended`, else `isf`."""
        raise NotImplementedError

    def _transforms(self, s: Numbers, poll: Poll | None = None) -> Numbers:
        """A single distribution's Laplace transforms at the points `s`, as `(3, points)`.

        The rows are F(s), that of the density; 1 - F(s), computed without cancellation; and (1 -
        F(s)) / s, that of `sf`. The solvers call them `ended`, `rest` and `lasting`.
        """
        raise NotImplementedError

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        return None, {"_parameters": self._parameters}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({describe(self._parameters)})"

    def _repr_html_(self) -> str:
        """The parameters, and the moments in closed form unless the batch is large."""
        shape, fields = self._shape(), dict(self._parameters)
        if math.prod(shape) * self._width() <= _MOST_MOMENTS_SHOWN:
            with np.errstate(all="ignore"):
                mean, variance = map(np.asarray, self._moments())
                fields |= {"mean": mean, "standard deviation": np.sqrt(variance)}
        caption = f"{type(self).__name__} distribution{batch_note(shape)}"
        return html_tables.record(caption, fields.items())


def _read_size(size: Any) -> Shape:
    shape = tuple(as_integer(x, "size") for x in (size if np.iterable(size) else [size]))
    if min(shape, default=0) < 0:
        raise ModelError(f"size is {brief.repr(size)}, but must not be negative")
    return shape


def _budget() -> Budget:
    return Budget("The distribution")
