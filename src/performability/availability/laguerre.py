"""Functions of time as series of Laguerre functions, after Keilson and Nunn (1979).

A convolution of functions becomes a product of power series. For n terms, a product takes O(n^2)
operations directly or O(n log n) by FFT, a quotient O(n^2), and a value O(n).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from performability._core import html_tables
from performability._core.annotations import Distribution, FloatOrArray
from performability._core.batch import (
    batch_note,
    broadcast_named,
    map_rows,
    row_numbers,
    scalar_or_array,
)
from performability._core.checks import (
    POSITIVE,
    TIME,
    Floats,
    Range,
    as_integer,
    as_numbers,
    brief,
    check_range,
    checked,
    frozen,
    row_at,
)
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._core.threads import Poll, run_chunks, thread_count
from performability._kernels.availability import laguerre
from performability.availability.general import CheckedDistribution, General, read_distribution
from performability.availability.laguerre_coefficients import (
    convolve_by_fft,
    sharp_by_quadrature,
    warn_if_cut_off,
)

# A function of an array of complex numbers, or of one at a time.
LaplaceTransform = Callable[[NDArray[np.complex128]], ArrayLike] | Callable[[complex], complex]

_MOST_DIRECT_TERMS = 2200  # Past this many terms, a product is quicker by FFT.
_COEFFICIENT = Range(-1e150, 1e150, "finite, and at most 1e150 in size")
_POINTS_PER_TERM = 16  # Of the circle on which a transform is sampled.
_ALIASING = 1e-16  # The factor by which that circle's radius damps the terms that alias in.
_BYTES_PER_TERM = 1000.0  # The memory that is reserved for expanding one function.

# For sizing the chunks of a batch: how many of its terms^2 steps a kernel does in a nanosecond.
_PRODUCT_SPEED, _QUOTIENT_SPEED = 16, 4

_NS_PER_VALUE = 20  # Beside about one nanosecond for each term.
_PRODUCT_BYTES_PER_TERM = 200  # The working arrays of a product or quotient, an FFT's included.


class LaguerreSeries:
    """A function of time, or a batch of them, as a series of Laguerre functions.

    It is given by its sharp coefficients: the power series in `u` of its Laplace transform at
    `scale * (1 + u) / (2 * (1 - u))`. With their running sums `a[n]`, the function is
    `scale * sum(a[n] * exp(-x / 2) * L_n(x))` at `x = scale * t`, where `L_n` is the Laguerre
    polynomial. Convolving two functions multiplies their power series.

    Parameters
    ----------
    sharp : array_like, shape (..., terms)
        The sharp coefficients, each at most 1e150 in size. They are taken as the whole series, so
        evaluating it never warns.
    scale : array_like, default 1.0
        The factor from time to the argument of the Laguerre functions, per unit of time: positive
        and finite. It broadcasts against the batch.

    Raises
    ------
    ModelError
        If `sharp` is empty, a number is out of range, or the batches do not broadcast.
    LimitError
        If the work would pass `limits`.

    Notes
    -----
    The terms have both signs, so the error of a value is absolute, and a far tail has no correct
    digits. A series converges fastest for a smooth function that dies out, at a `scale` near twice
    its rate of decay.

    References
    ----------
    Keilson and Nunn (1979), for the Laguerre transform.

    Examples
    --------
    >>> import performability as pf
    >>> one = pf.LaguerreSeries.from_distribution(pf.Exponential(1), 40)
    >>> round(one.convolve(one)(2.0), 10)  # 2 * exp(-2)
    0.2706705665
    """

    __slots__ = ("__weakref__", "_complete", "_mass", "_scale", "_sharp")

    _complete: bool  # Set if the coefficients are the user's own, so that none was cut off.
    _sharp: Floats
    _scale: Any  # A float, or an array for a batch of scales.
    _mass: Any  # The whole integral, where it is known better than the terms give it.

    def __init__(self, sharp: ArrayLike, *, scale: ArrayLike = 1.0) -> None:
        array = np.atleast_1d(as_numbers(sharp, "sharp"))
        if array.shape[-1] == 0:
            raise ModelError("sharp is empty, but needs at least one coefficient")
        _budget().require(8.0 * array.size)
        check_range(array, _COEFFICIENT, lambda n: f"sharp coefficient {n}")
        self._sharp, self._scale, self._mass = frozen(array), _read_scale(scale), None
        broadcast_named({"sharp": array.shape[:-1], "scale": np.shape(self._scale)})
        self._complete = True

    @classmethod
    def from_transform(
        cls, laplace: LaplaceTransform, terms: int, *, scale: ArrayLike = 1.0, workers: int = 1
    ) -> Self:
        """Expand the function that has a given Laplace transform.

        Parameters
        ----------
        laplace : callable
            The transform. It gets an array of complex numbers with positive real parts, and returns
            a finite value for each, on the last axis. Leading axes give a batch. A function that
            raises `TypeError` for an array, as one written with `cmath` does, gets one number at a
            time. It is also tried at 0, for the function's integral, and may fail there.
        terms : int
            The number of coefficients, at least 1.
        scale : array_like, default 1.0
            The factor from time to the argument of the Laguerre functions, per unit of time:
            positive and finite. It broadcasts against the batch.
        workers : int, default 1
            The number of threads. It is checked, but has no effect here.

        Returns
        -------
        LaguerreSeries
            The first `terms` terms of the function's series.

        Raises
        ------
        ModelError
            If `laplace` is not callable or does not give a finite number for each point, or `terms`
            or `scale` is out of range.
        LimitError
            If the work would pass `limits`.

        Notes
        -----
        The transform is sampled at about `8 * terms` points, and one FFT gives the coefficients.

        Examples
        --------
        >>> import performability as pf
        >>> round(pf.LaguerreSeries.from_transform(lambda s: 1 / (s + 1), 40)(1.0), 10)
        0.3678794412
        """
        count, size = _read_terms(terms), _read_scale(scale)
        thread_count(workers)
        if not callable(laplace):
            raise ModelError(f"laplace is {brief.repr(laplace)}, but must be a function")
        # Cauchy's integral for the coefficients, by FFT on a circle just inside the unit one.
        # Dividing by the powers of its radius magnifies rounding by 10 at most.
        points = _POINTS_PER_TERM * max(count, 16)
        _budget().require(64.0 * points * np.size(size))
        radius = _ALIASING ** (1 / points)
        u = radius * np.exp(-2j * np.pi * np.arange(points // 2 + 1) / points)
        s = np.multiply.outer(size, (1 + u) / (2 * (1 - u)))
        values = _sampled(laplace, s)
        if values.shape[-1:] != s.shape[-1:] or not np.isfinite(values).all():
            raise ModelError(
                "laplace must give a finite number for each s with a positive real part"
            )
        sharp = np.fft.irfft(values, points)[..., :count] / radius ** np.arange(count)
        series = cls(sharp, scale=size)
        series._complete = False
        try:
            with np.errstate(all="ignore"):
                mass = _sampled(laplace, np.zeros_like(s[..., :1]))[..., 0].real
        except (ArithmeticError, ValueError):
            return series
        series._mass = mass if np.isfinite(mass).all() else None
        return series

    @classmethod
    def from_distribution(
        cls, distribution: Distribution, terms: int, *, scale: ArrayLike = 1.0, workers: int = 1
    ) -> Self:
        """Expand the density of a distribution.

        Parameters
        ----------
        distribution : distribution
            One of the library's distributions or a continuous one from `scipy.stats`, as for
            `RepairableUnit`. It may be a batch.
        terms : int
            The number of coefficients, at least 1.
        scale : array_like, default 1.0
            The factor from time to the argument of the Laguerre functions, per unit of time:
            positive and finite. It broadcasts against the batch.
        workers : int, default 1
            The number of threads, which share the members of a batch. -1 uses every core.

        Returns
        -------
        LaguerreSeries
            The first `terms` terms of the density's series.

        Raises
        ------
        ModelError
            If `distribution` is not such a distribution, `terms` or `scale` is out of range, or the
            batches do not broadcast.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If a SciPy distribution's `sf` is too noisy or rough to integrate.

        Notes
        -----
        The library's own distributions are expanded from their transforms. SciPy's are expanded by
        quadrature of `sf`, in time quadratic in `terms`, so the density may be singular.

        Examples
        --------
        >>> import performability as pf
        >>> pf.LaguerreSeries.from_distribution(pf.Exponential(0.5), 3).sharp.round(12) + 0
        array([ 0.5, -0.5,  0. ])
        """
        source, count = read_distribution(distribution, "distribution"), _read_terms(terms)
        size, budget = _read_scale(scale), _budget()
        batch = broadcast_named({"distribution": source._shape(), "scale": np.shape(size)})
        rows = math.prod(batch)
        held, each = 16.0 * count * rows, _BYTES_PER_TERM * count
        threads = budget.threads_that_fit(thread_count(workers), rows, held, each)
        sharp, scales = np.empty((*batch, count)), np.broadcast_to(size, batch)

        def expand(index: int, _: int, poll: Poll) -> None:
            row = row_at(index, batch)
            sharp[row] = _sharp_of(source._member(row), count, float(scales[row]), poll)

        run_chunks(expand, rows, 1, threads, budget)
        series = cls(sharp, scale=size)
        series._complete = False
        series._mass = 1.0 * sharp.any(axis=-1)  # What never ends has no density.
        return series

    @property
    def sharp(self) -> Floats:
        """The sharp coefficients, as a read-only array of shape `(..., terms)`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.LaguerreSeries([1, -0.5]).sharp
        array([ 1. , -0.5])
        """
        return np.broadcast_to(self._sharp, self._sharp.shape)

    @property
    def scale(self) -> FloatOrArray:
        """The factor from time to the argument of the Laguerre functions.

        It is per unit of time: a float, or an array for a batch of scales.

        Examples
        --------
        >>> import performability as pf
        >>> pf.LaguerreSeries([1, -0.5], scale=4).scale
        4.0
        """
        scale: FloatOrArray = self._scale if type(self._scale) is float else self._scale.copy()
        return scale

    def __call__(self, t: ArrayLike, *, workers: int = 1) -> FloatOrArray:
        """Evaluate the function at `t`.

        Parameters
        ----------
        t : array_like
            Times, in the unit that `scale` is per: 0 or more, and `inf` gives 0. They broadcast
            against the batch.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The sum of the series, in the broadcast shape of the batch and `t`.

        Raises
        ------
        ModelError
            If `t` is negative or NaN, or does not broadcast against the batch.
        LimitError
            If the work would pass `limits`.

        Warns
        -----
        ModelWarning
            If the series was cut off before it converged, so that the missing terms may add over
            1e-8 of its size.

        Examples
        --------
        >>> import performability as pf
        >>> round(pf.LaguerreSeries([1])(2.0), 10)  # exp(-t / 2)
        0.3678794412
        """
        times, budget = checked(t, TIME, "t"), _budget()
        own, terms = self._sharp.shape[:-1], self._sharp.shape[-1]
        batch = broadcast_named(
            {"the series": own, "scale": np.shape(self._scale), "t": times.shape}
        )
        budget.require(24.0 * math.prod(batch) + 3 * self._sharp.nbytes)
        sums = self._sharp.cumsum(axis=-1)
        if not self._is_complete():
            warn_if_cut_off(sums)
        out = map_rows(
            partial(laguerre.evaluate, sums.reshape(-1, terms)),
            [row_numbers(own), np.asarray(times.astype(np.float64) * self._scale)[..., None]],
            batch,
            1,
            cost=_NS_PER_VALUE + terms,
            workers=workers,
            budget=budget,
        )
        values: FloatOrArray = scalar_or_array(np.asarray(out[..., 0] * self._scale))
        return values

    def convolve(self, other: LaguerreSeries, *, workers: int = 1) -> LaguerreSeries:
        """The convolution of the two functions, such as the density of a sum of two times.

        Parameters
        ----------
        other : LaguerreSeries
            A series of the same scale, whose batch broadcasts against this one's.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        LaguerreSeries
            The product of the two power series, as long as the shorter.

        Raises
        ------
        ModelError
            If `other` is not a series, the scales differ, or the batches do not broadcast.
        LimitError
            If the work would pass `limits`.

        Notes
        -----
        Up to 2200 terms the product is direct, in quadratic time. Past that it is by FFT, and good
        to 1e-16 of its largest terms.

        Examples
        --------
        >>> import performability as pf
        >>> pf.LaguerreSeries([1, 2, 0]).convolve(pf.LaguerreSeries([1, -1, 0])).sharp
        array([ 1.,  1., -2.])
        """
        plain = type(other) is LaguerreSeries and type(workers) is int and workers == 1
        same = (
            plain
            and type(self._scale) is type(other._scale) is float
            and self._scale == other._scale
        )
        sharp = (
            laguerre.convolve_short(self._sharp, other._sharp, _MOST_DIRECT_TERMS) if same else None
        )
        if sharp is None:
            terms = self._common_terms(other)
            kernel = laguerre.convolve if terms <= _MOST_DIRECT_TERMS else convolve_by_fft
            sharp = self._map_pairs(
                kernel, other, terms, min(terms, _MOST_DIRECT_TERMS) / _PRODUCT_SPEED, workers
            )
        known = self._mass is not None and other._mass is not None
        return self._with_coefficients(sharp, self._mass * other._mass if known else None)

    def deconvolve(self, other: LaguerreSeries, *, workers: int = 1) -> LaguerreSeries:
        """The series whose convolution with `other` is this one.

        It solves renewal equations, in time quadratic in the number of terms.

        Parameters
        ----------
        other : LaguerreSeries
            A series of the same scale, whose batch broadcasts against this one's. Its first
            coefficient must not be 0.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        LaguerreSeries
            The quotient of the two power series, as long as the shorter.

        Raises
        ------
        ModelError
            If `other` is not such a series, or the quotient's coefficients grow past 1e150.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.LaguerreSeries([1, 0, 0]).deconvolve(pf.LaguerreSeries([1, -0.5, 0])).sharp
        array([1.  , 0.5 , 0.25])
        """
        terms = self._common_terms(other)
        if not other._sharp[..., 0].all():
            raise ModelError("the first sharp coefficient of other is 0, so it cannot divide")
        sharp = self._map_pairs(laguerre.divide, other, terms, terms / _QUOTIENT_SPEED, workers)
        check_range(sharp, _COEFFICIENT, lambda n: f"the quotient diverges: its coefficient {n}")
        return self._with_coefficients(sharp, None)

    def tail_integral(self, *, workers: int = 1) -> LaguerreSeries:
        """The series of the integral from `t` to infinity.

        Parameters
        ----------
        workers : int, default 1
            The number of threads. It is checked, but has no effect here.

        Returns
        -------
        LaguerreSeries
            A series of the same length and scale. For a density, it is the survival function.

        Raises
        ------
        ModelError
            If `workers` is neither a positive integer nor -1.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> density = pf.LaguerreSeries.from_distribution(pf.Exponential(1.3), 40)
        >>> round(density.tail_integral()(1.0), 10)  # exp(-1.3)
        0.272531793
        """
        thread_count(workers)
        sharp = self._sharp
        _budget().require(32.0 * np.broadcast(sharp, np.asarray(self._scale)[..., None]).size)
        signs = 1.0 - 2 * (np.arange(sharp.shape[-1]) % 2)
        mass = 2 * (sharp.cumsum(axis=-1) @ signs) if self._mass is None else self._mass
        # The transform is (F(0) - F(s)) / s, and 1 / s is (2 / scale) (1 - u) / (1 + u).
        sums = signs * (np.asarray(mass)[..., None] - (signs * sharp).cumsum(axis=-1))
        tail = self._with_coefficients(
            np.diff(sums, prepend=0) * np.asarray(2 / self._scale)[..., None], None
        )
        tail._complete = self._is_complete()
        return tail

    def _is_complete(self) -> bool:
        """Whether the coefficients are the whole series, and not the start of a longer one."""
        # A released pickle lacks `_complete`. There, a series with a mass came from a transform.
        return getattr(self, "_complete", self._mass is None)

    def _common_terms(self, other: Any) -> int:
        """The length of the shorter series, after checking that `other` has the same scale."""
        if not isinstance(other, LaguerreSeries):
            raise ModelError(f"other is {brief.repr(other)}, but must be a LaguerreSeries")
        scales = {"this scale": np.shape(self._scale), "the other's": np.shape(other._scale)}
        if batch := broadcast_named(scales):
            _budget().require(17.0 * math.prod(batch))
        if not np.all(np.abs(self._scale - other._scale) <= 1e-15 * self._scale):
            raise ModelError(f"the scales are {self._scale} and {other._scale}, but must agree")
        return int(min(self._sharp.shape[-1], other._sharp.shape[-1]))

    def _map_pairs(
        self, kernel: Any, other: LaguerreSeries, terms: int, cost: float, workers: int
    ) -> Floats:
        """Run `kernel` on each pair of series in the batch. `cost` is in nanoseconds a term."""
        batch = broadcast_named(
            {"this series": self._sharp.shape[:-1], "other": other._sharp.shape[:-1]}
        )
        inputs = [self._sharp[..., :terms], other._sharp[..., :terms]]
        return map_rows(
            kernel,
            inputs,
            batch,
            terms,
            cost=cost * terms,
            scratch=_PRODUCT_BYTES_PER_TERM * terms,
            workers=workers,
            budget=_budget(),
        )

    def _with_coefficients(self, sharp: Floats, mass: Any) -> LaguerreSeries:
        """A series of this scale, which counts as cut off. Nothing is checked."""
        series = LaguerreSeries.__new__(LaguerreSeries)
        series._sharp, series._scale, series._mass = sharp, self._scale, mass
        series._complete = False
        return series

    def __repr__(self) -> str:
        terms, shape = self._sharp.shape[-1], batch_note(self._sharp.shape[:-1])
        return f"<LaguerreSeries: {terms} terms at scale {brief.repr(self._scale)}{shape}>"

    def _repr_html_(self) -> str:
        terms, batch = self._sharp.shape[-1], batch_note(self._sharp.shape[:-1])
        return html_tables.table(
            f"Laguerre series at scale {html_tables.text(self._scale)}{batch}",
            ("term", "sharp coefficient"),
            ((at, self._sharp[..., at]) for at in range(terms)),
            total=terms,
        )


def _sharp_of(source: CheckedDistribution, terms: int, scale: float, poll: Poll) -> Floats:
    """The sharp coefficients of a single distribution's density."""
    if not isinstance(source, General):
        return LaguerreSeries.from_transform(
            lambda s: source._transforms(s, poll)[0], terms, scale=scale
        )._sharp
    return sharp_by_quadrature(source, terms, scale, poll)


def _sampled(laplace: Callable[[Any], Any], s: Any) -> Any:
    """The user's transform at the points `s`, whether it takes arrays or single numbers."""
    # One written with cmath or mpmath takes a number at a time. Older NumPy would convert an array
    # of one number for it, with a warning, so such an array is given twice.
    try:
        if s.size == 1:
            return np.asarray(laplace(s.repeat(2, axis=-1)), dtype=np.complex128)[..., :1]
        return np.asarray(laplace(s), dtype=np.complex128)
    except TypeError:
        return np.array([complex(laplace(complex(z))) for z in s.flat]).reshape(s.shape)


def _read_terms(terms: Any) -> int:
    if (count := as_integer(terms, "terms")) < 1:
        raise ModelError(f"terms is {count}, but must be at least 1")
    _budget().require(_BYTES_PER_TERM * min(count, 1e290))
    return count


def _read_scale(scale: Any) -> Any:
    return scalar_or_array(frozen(checked(scale, POSITIVE, "scale")))


def _budget() -> Budget:
    return Budget("The Laguerre series", "Use fewer terms, or split the batch")
