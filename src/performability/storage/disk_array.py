"""The durability of mirrors, RAID and erasure codes.

Each group of disks is a Markov chain on its number of failed disks; see `groups`. Independent
groups are combined through the log of one group's reliability, so a small probability of loss keeps
its digits.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from performability._core import html_tables
from performability._core.annotations import FloatOrArray
from performability._core.batch import (
    BadRowError,
    Shape,
    batch_note,
    broadcast_named,
    map_elements,
    map_rows,
    own_row,
    picked,
    scalar_or_array,
)
from performability._core.checks import (
    COUNT,
    NON_NEGATIVE,
    PROBABILITY,
    RATE,
    Floats,
    Numbers,
    Range,
    check_whole,
    checked,
    first_index,
    in_row,
    one_of,
)
from performability._core.errors import AccuracyError, ModelError
from performability._core.lifetime import Lifetime
from performability._core.limits import Budget, may_go_direct
from performability._core.parameters import describe, keep_parameters
from performability._core.quadrature import integrate
from performability._core.threads import Poll
from performability._kernels.markov.disk_groups import (
    LOSS,
    MEAN_LIFE,
    NINES,
    RELIABILITY,
    measure_one,
)
from performability.markov.clock import read_clock, step_error
from performability.storage.groups import LONGEST_MEAN, RATES, Groups

# Takes the chains of a chunk of the batch and its inputs by name, and gives each row's result.
Measure = Callable[[Groups, Mapping[str, Floats]], Floats]

_PARITY = Range(0, 1e15, "a whole number of at least 0")

_MOST_NINES = 305  # A smaller probability is too near underflow for its log to be trusted.
INTEGRAL_NODES = 300  # About how many times an integral over time evaluates each chain.
_GRADIENT_SOLVES = 10  # A gradient costs about as much as this many evaluations.

# The cost of a row, in rough nanoseconds, for a chain of `n` states.
_ROW_NS = 200
_POWERS_NS = 6  # Times `n**3`, for the powers of its matrix.
_EVALUATION_NS = 10  # Times `n**2`, for each time at which it is evaluated.

# The memory of a chunk.
_CHUNK_BYTES = 4e6  # NumPy's temporaries.
_MATRICES = 80  # The powers and working matrices of a chain.
_VECTORS = 10  # For each time at which it is evaluated.


class DiskArray:
    """An array of disks in redundant groups: mirrors, RAID or an erasure code.

    Data is lost when any group has more than `parity` failed disks. Every disk works at time 0.
    All the numbers broadcast into a batch, the layout included. Every time is in the unit that the
    rates are per.

    Parameters
    ----------
    disks : array_like
        The number of disks in all: a multiple of `group_size`, up to 1e15.
    group_size : array_like
        The number of disks in a group: 2 for a two-way mirror, and `k + m` for a k+m code.
    parity : array_like, default 1
        The number of failed disks that a group survives, from 0 to `group_size - 1`. It is 1 for a
        two-way mirror or RAID 5, 2 for RAID 6, and `m` for a k+m code.
    failure_rate : array_like
        The rate at which one disk fails, finite and not negative.
    rebuild_rate : array_like
        The rate at which one failed disk is rebuilt, which is 1 over the mean time that it takes.
        It is finite. At 0, no disk is rebuilt.
    rebuild : {"serial", "parallel"}, default "serial"
        Whether a group rebuilds one disk at a time, or all of its failed disks at once.
    read_error : array_like, default 0.0
        The probability that the failure which uses up a group's last redundancy loses the data,
        because the rebuild meets an unreadable sector. See `read_error_probability`.
    model : {"groups", "lumped"}, default "groups"
        Whether the groups are independent, or the whole array is the single chain of Navarro and
        Manic. That chain is optimistic: no other group can fail during a rebuild.

    Raises
    ------
    ModelError
        If an argument is out of range, a count is not a whole number, `disks` is not a multiple
        of `group_size`, or the shapes do not broadcast.
    LimitError
        If the batch would pass `limits`.

    See Also
    --------
    MailServer : The throughput of a server on such an array.

    Notes
    -----
    Times to fail and to rebuild are independent and exponential. Controllers, bad batches, wear and
    operators are not in the model, and they bound a real system long before twenty nines.

    A group is a Markov chain of `parity + 2` states, so the cost does not grow with `disks`.
    Results are accurate to about 1e-11 of their own size.

    References
    ----------
    Navarro and Manic (2007), for the lumped chain.

    Examples
    --------
    >>> import performability as pf
    >>> code = pf.DiskArray(20, 20, parity=6, failure_rate=0.00405, rebuild_rate=365 / 6.5)
    >>> print(f"{code.loss_probability(1):.6e}")
    1.984174e-19
    """

    __slots__ = ("__weakref__", "_model", "_parameters", "_rebuild")

    def __init__(
        self,
        disks: ArrayLike,
        group_size: ArrayLike,
        *,
        parity: ArrayLike = 1,
        failure_rate: ArrayLike,
        rebuild_rate: ArrayLike,
        rebuild: Literal["serial", "parallel"] = "serial",
        read_error: ArrayLike = 0.0,
        model: Literal["groups", "lumped"] = "groups",
    ) -> None:
        self._rebuild = one_of(rebuild, ("serial", "parallel"), "rebuild")
        self._model = one_of(model, ("groups", "lumped"), "model")
        self._parameters = keep_parameters(
            "The disk array",
            disks=(disks, COUNT),
            group_size=(group_size, COUNT),
            parity=(parity, _PARITY),
            failure_rate=(failure_rate, RATE),
            rebuild_rate=(rebuild_rate, RATE),
            read_error=(read_error, PROBABILITY),
        )
        whole = type(disks) is int and type(group_size) is int and type(parity) is int
        if not whole or disks % group_size or parity >= group_size:  # type: ignore[operator]
            self._check_counts()

    def _check_counts(self) -> None:
        """Raise `ModelError` unless the numbers of disks are whole and fit together."""
        kept = self._parameters
        for name in ("disks", "group_size", "parity"):
            check_whole(kept[name], name)
        sizes = kept["group_size"]
        if sizes.ndim:
            Budget("The disk array").require(
                10.0 * np.broadcast(kept["disks"], sizes, kept["parity"]).size
            )
        for name, wrong, rule in [
            ("disks", kept["disks"] % sizes != 0, "a multiple of"),
            ("parity", kept["parity"] >= sizes, "less than"),
        ]:
            if wrong.any():
                row = first_index(wrong)
                value, size = (each[own_row(row, each.shape)] for each in (kept[name], sizes))
                raise ModelError(
                    f"{name}{in_row(row)} is {value:.0f}, but must be {rule} group_size, {size:.0f}"
                )

    def reliability(
        self, t: ArrayLike, *, step: ArrayLike | None = None, workers: int = 1
    ) -> FloatOrArray:
        """The probability that no data is lost by time `t`.

        Parameters
        ----------
        t : array_like
            Times, 0 or more, in the unit of the rates. They broadcast against the batch. `inf` is
            allowed.
        step : array_like, optional
            A time step: the chain then moves by the powers of `I + Q * step`, in place of the
            exact solution. `t` must be a whole number of steps, and `step` at most 1 over the
            total rate out of the fastest state. It broadcasts against the batch.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The probability.

        Raises
        ------
        ModelError
            If an argument is out of range, the shapes do not broadcast, or `step` does not suit.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> mirrors = pf.DiskArray(200, 2, failure_rate=1e-4, rebuild_rate=1 / 8)
        >>> round(mirrors.reliability(43800), 9)
        0.49708432
        """
        return self._side(RELIABILITY, t, step, workers)

    def loss_probability(
        self, t: ArrayLike, *, step: ArrayLike | None = None, workers: int = 1
    ) -> FloatOrArray:
        """The probability that data is lost by time `t`.

        Parameters
        ----------
        t : array_like
            Times, 0 or more, in the unit of the rates. They broadcast against the batch. `inf` is
            allowed.
        step : array_like, optional
            A time step: the chain then moves by the powers of `I + Q * step`, in place of the
            exact solution. `t` must be a whole number of steps, and `step` at most 1 over the
            total rate out of the fastest state. It broadcasts against the batch.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The probability, accurate relative to its own size, unlike `1 - reliability(t)`.

        Raises
        ------
        ModelError
            If an argument is out of range, the shapes do not broadcast, or `step` does not suit.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> mirror = pf.DiskArray(2, 2, failure_rate=1e-9, rebuild_rate=[0, 1])
        >>> mirror.loss_probability(1000).round(18)
        array([9.99999e-13, 1.99800e-15])
        """
        return self._side(LOSS, t, step, workers)

    def loss_gradient(self, t: ArrayLike, *, workers: int = 1) -> dict[str, FloatOrArray]:
        """The exact derivatives of `loss_probability(t)` by the array's three rates.

        Parameters
        ----------
        t : array_like
            Times, in the unit of the rates. They broadcast against the batch, and may be `inf`.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        dict of float or ndarray
            The derivatives by `"failure_rate"`, `"rebuild_rate"` and `"read_error"`, each with the
            shape of the batch.

        Raises
        ------
        ModelError
            If `t` is negative or does not broadcast.
        AccuracyError
            If a derivative is beyond a float's range.
        LimitError
            If the call would pass the memory or time limit.

        Examples
        --------
        With three parity disks, 1% more failures cost about 4% more loss.

        >>> import performability as pf
        >>> array = pf.DiskArray(20, 20, parity=3, failure_rate=0.01, rebuild_rate=50)
        >>> round(array.loss_gradient(1)["failure_rate"] * 0.01 / array.loss_probability(1), 1)
        4.0
        """
        times = read_clock(t, None, False)[0]
        out = self._rows(_loss_gradient, {"t": times}, workers, _GRADIENT_SOLVES, len(RATES))
        return {name: scalar_or_array(out[..., at].copy()) for at, name in enumerate(RATES)}

    def nines(self, t: ArrayLike, *, workers: int = 1) -> FloatOrArray:
        """The durability over a time `t` in nines: minus the base-10 log of `loss_probability(t)`.

        Parameters
        ----------
        t : array_like
            Times, 0 or more, in the unit of the rates. They broadcast against the batch. `inf` is
            allowed.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The number of nines, not rounded. It is `inf` where `t` or `failure_rate` is 0.

        Raises
        ------
        ModelError
            If an argument is out of range, or the shapes do not broadcast.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If there are over 305 nines, which is at the end of a float's range.

        Examples
        --------
        >>> import performability as pf
        >>> code = pf.DiskArray(20, 20, parity=3, failure_rate=0.00405, rebuild_rate=365 / 6.5)
        >>> round(code.nines(1), 3)
        9.778
        """
        if (found := self._direct(NINES, t, None, workers)) is not None and found <= _MOST_NINES:
            return found
        return self._over_time(_nines, t, None, workers)

    def mttdl(self, *, workers: int = 1) -> FloatOrArray:
        """The mean time to data loss, which is the integral of `reliability` over all time.

        Parameters
        ----------
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            The mean, in the unit of the rates. It is `inf` where `failure_rate` is 0.

        Raises
        ------
        ModelError
            If `workers` is not valid.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If a group's mean is past 1e280, or the integral does not converge.

        Examples
        --------
        >>> import performability as pf
        >>> round(pf.DiskArray(200, 2, failure_rate=1e-4, rebuild_rate=1 / 8).mttdl(), 4)
        62657.9005
        """
        found = self._direct(MEAN_LIFE, 0.0, None, workers)
        if found is not None and found <= LONGEST_MEAN:
            return found
        return self._map(_mean_life, {}, workers, 1 if self._is_one_chain() else INTEGRAL_NODES)

    def lifetime(self) -> Lifetime:
        """The distribution of the time until data is lost.

        Returns
        -------
        Lifetime
            That time, which can be a component's life in `System.lifetime`.

        Examples
        --------
        >>> import performability as pf
        >>> mirror = pf.DiskArray(2, 2, failure_rate=1e-4, rebuild_rate=0.125)
        >>> server = pf.series(["disks", "board"])
        >>> life = server.lifetime({"disks": mirror.lifetime(), "board": pf.Exponential(1e-7)})
        >>> round(life.cdf(43800), 6)
        0.011306
        """
        return _DataLife(self)

    def _direct(
        self, wanted: int, t: Any, step: Any, workers: int, impact: float = 0.0
    ) -> float | None:
        """A measure of one small array, or `None` unless the arguments are plain and legal."""
        if step is not None or not may_go_direct(workers):
            return None
        parallel, lumped = self._rebuild == "parallel", self._model == "lumped"
        return measure_one(wanted, self._parameters, parallel, lumped, t, impact)

    def _side(self, wanted: int, t: Any, step: Any, workers: int) -> FloatOrArray:
        """The reliability or the probability of loss."""
        if (found := self._direct(wanted, t, step, workers)) is not None:
            return found
        return self._over_time(lambda groups, x: groups.at(wanted, x["t"]), t, step, workers)

    def _is_one_chain(self) -> bool:
        """Whether every array of the batch is a single chain, whose means need no quadrature."""
        kept = self._parameters
        return self._model == "lumped" or bool((kept["disks"] == kept["group_size"]).all())

    def _over_time(
        self,
        measure: Measure,
        t: Any,
        step: Any,
        workers: int,
        others: Mapping[str, Numbers] | None = None,
        solves: int = 1,
    ) -> FloatOrArray:
        """Check `t` and `step`, and compute `measure` with them and the `others` as inputs."""
        times, length = read_clock(t, step, False)
        clock = {"t": times} if length is None else {"t": times, "step": length}
        return self._map(measure, {**(others or {}), **clock}, workers, solves)

    def _map(
        self, measure: Measure, others: Mapping[str, Numbers], workers: int, solves: int
    ) -> FloatOrArray:
        """A `measure` that is one number for each row."""
        return scalar_or_array(self._rows(measure, others, workers, solves, 1)[..., 0])

    def _rows(
        self, measure: Measure, others: Mapping[str, Numbers], workers: int, solves: int, width: int
    ) -> Floats:
        """`measure`, `(..., width)`, over the batch of the parameters and `others`, in chunks.

        `solves` is about how many times it evaluates each chain, for the estimates of cost.
        """
        budget = Budget("Solving the disk array", "Split the batch, or use less parity")
        inputs = {**self._parameters, **others}
        batch = broadcast_named({name: array.shape for name, array in inputs.items()})
        most = int(self._parameters["parity"].max(initial=0))
        n = most + 2

        def chains(columns: Mapping[str, Floats], poll: Poll) -> Groups:
            return Groups(columns, most, self._rebuild == "parallel", self._model == "lumped", poll)

        def kernel(tables: list[Floats], out: Floats, poll: Poll) -> int | None:
            columns = {name: table[:, 0] for name, table in zip(inputs, tables, strict=True)}
            groups = chains(columns, poll)
            if groups.step is not None:
                columns["t"] = groups.step_counts(columns["t"])
                if (unsuitable := np.isnan(columns["t"])).any():
                    return int(np.argmax(unsuitable))
            out[:] = measure(groups, columns).reshape(out.shape)
            return None

        try:
            return map_rows(
                kernel,
                [array[..., None] for array in inputs.values()],
                batch,
                width,
                cost=_ROW_NS + _POWERS_NS * n**3 + solves * _EVALUATION_NS * n * n,
                scratch=_CHUNK_BYTES + 8 * n * (_MATRICES * n + _VECTORS * solves),
                workers=workers,
                budget=budget,
            )
        except BadRowError as refusal:
            row = refusal.row
            one = {name: np.array([x[own_row(row, x.shape)]], float) for name, x in inputs.items()}
            rate = chains(one, budget.poll).fastest()[0]
            raise step_error(one["t"][0], one["step"][0], rate, "a group's state", row) from None

    def __repr__(self) -> str:
        options = f"rebuild={self._rebuild!r}, model={self._model!r}"
        return f"DiskArray({describe(self._parameters)}, {options})"

    def _repr_html_(self) -> str:
        options = {"rebuild": self._rebuild, "model": self._model}
        return html_tables.record("Disk array", {**self._parameters, **options}.items())


class _DataLife(Lifetime):
    """The time until an array loses data."""

    __slots__ = ("_array",)

    def __init__(self, array: DiskArray) -> None:
        self._array = array

    def _shape(self) -> Shape:
        return broadcast_named({name: x.shape for name, x in self._array._parameters.items()})

    def _chance(self, t: Numbers, failed: bool, workers: int, budget: Budget) -> Floats:
        budget.poll()
        return np.asarray(self._array._side(LOSS if failed else RELIABILITY, t, None, workers))

    def _density(self, t: Numbers, workers: int, budget: Budget) -> Floats:
        return np.asarray(
            self._array._over_time(lambda own, x: own.density(x["t"]), t, None, workers)
        )

    def _mean(self, workers: int, budget: Budget) -> Floats:
        return np.asarray(self._array.mttdl(workers=workers))

    def _pick(self, rows: Numbers) -> Lifetime:
        part, batch = copy.copy(self._array), self._shape()
        part._parameters = {
            k: np.asarray(picked(x, batch, rows)) for k, x in part._parameters.items()
        }
        return _DataLife(part)

    def _is_smooth(self) -> bool:
        return True

    def _short_time(self) -> float:
        rates = (self._array._parameters[name].max(initial=0) for name in RATES[:2])
        return 1 / max(*map(float, rates), 1e-300)

    def __repr__(self) -> str:
        return f"<Lifetime: the time until a disk array loses data{batch_note(self._shape())}>"


def _loss_gradient(groups: Groups, columns: Mapping[str, Floats]) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        found = groups.loss_gradient(columns["t"])
    if not np.isfinite(found[np.isfinite(columns["t"])]).all():
        raise AccuracyError("the gradient of the probability of loss is beyond a float's range")
    return found


def _nines(groups: Groups, columns: Mapping[str, Floats]) -> Floats:
    nines = groups.at(NINES, columns["t"])
    if (groups.failing & (columns["t"] > 0) & (nines > _MOST_NINES)).any():
        raise AccuracyError("the probability of loss is below 1e-305: there are over 305 nines")
    return nines


def _mean_life(groups: Groups, columns: Mapping[str, Floats]) -> Floats:
    """The mean time to data loss: a chain's own, or for several groups an integral over time."""
    mean = groups.mean_life(groups.failing)
    (rows,) = np.nonzero(groups.failing & (groups.count > 1))
    if len(rows):
        reliability = partial(groups.curve, RELIABILITY)
        mean[rows] = integrate(
            reliability, rows, np.full(len(rows), np.inf), mean[rows] / groups.count[rows]
        )
    return mean


def read_error_probability(
    bytes_read: ArrayLike, bit_error_rate: ArrayLike, *, workers: int = 1
) -> FloatOrArray:
    """The probability of at least one unrecoverable error in reading some bytes.

    Bits fail independently, so this is `1 - (1 - bit_error_rate)**(8 * bytes_read)`.

    Parameters
    ----------
    bytes_read : array_like
        The number of bytes, finite and not negative. For the `read_error` of a `DiskArray`, a
        rebuild reads `group_size - parity` whole disks.
    bit_error_rate : array_like
        The probability that one bit cannot be read, from 0 to 1. It broadcasts against
        `bytes_read`.
    workers : int, default 1
        The number of threads. -1 uses every core.

    Returns
    -------
    float or ndarray
        The probability, accurate relative to its own size.

    Raises
    ------
    ModelError
        If an argument is out of range, or the shapes do not broadcast.
    LimitError
        If the work would pass `limits`.

    Examples
    --------
    >>> import performability as pf
    >>> round(pf.read_error_probability(6e12, 1e-14), 7)
    0.3812166
    """
    size = checked(bytes_read, NON_NEGATIVE, "bytes_read")
    rate = checked(bit_error_rate, PROBABILITY, "bit_error_rate")
    broadcast_named({"bytes_read": size.shape, "bit_error_rate": rate.shape})
    budget = Budget("The read error probability")
    return scalar_or_array(map_elements(_any_bit_fails, [size, rate], workers, budget))


def _any_bit_fails(size: Numbers, rate: Numbers) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        log_clean = np.log1p(-rate.astype(np.float64)) * 8 * size.astype(np.float64)
    return np.where(size > 0, np.abs(np.expm1(log_clean)), 0.0)
