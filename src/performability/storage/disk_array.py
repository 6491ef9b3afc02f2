"""The durability of mirrors, RAID and erasure codes."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from performability._core.batch import (
    BadRowError,
    broadcast_named,
    map_elements,
    map_rows,
    own_row,
    scalar_or_array,
)
from performability._core.checks import (
    NON_NEGATIVE,
    PROBABILITY,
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
from performability._core.limits import Budget
from performability._core.parameters import describe, keep_parameters
from performability._core.quadrature import integrate
from performability._core.threads import Poll
from performability.markov.clock import read_clock, step_error
from performability.storage.groups import Groups, log_of_either

# Takes a chunk's chains and its columns, and gives one number for each row.
Measure = Callable[[Groups, Mapping[str, Floats]], Floats]

_COUNT = Range(1, 1e15, "a whole number of at least 1")
_PARITY = Range(0, 1e15, "a whole number of at least 0")
_RATE = Range(0, 1e280, "finite and not negative")  # Leaves room for a multiple by the disks.


class DiskArray:
    """`disks` disks in groups of `group_size`, each of which survives `parity` failed disks.

    A mirror is `group_size=2`, RAID 5 and 6 have a parity of 1 and 2, and a k+m erasure code is
    `group_size=k + m, parity=m`. A group rebuilds one disk at a time at `rebuild_rate`, or with
    `rebuild="parallel"` all of its failed disks at once. With probability `read_error`, the
    failure that uses up the last redundancy loses the data. All the numbers broadcast.

    `model="groups"` treats the groups as independent. `model="lumped"` is the single chain of
    Navarro and Manic, which is optimistic: no other group can fail during a rebuild.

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
        budget = Budget("The disk array")
        kept = self._parameters = keep_parameters(
            budget,
            disks=(disks, _COUNT),
            group_size=(group_size, _COUNT),
            parity=(parity, _PARITY),
            failure_rate=(failure_rate, _RATE),
            rebuild_rate=(rebuild_rate, _RATE),
            read_error=(read_error, PROBABILITY),
        )
        for name in ("disks", "group_size", "parity"):
            check_whole(kept[name], name)
        sizes = kept["group_size"]
        if sizes.ndim:
            budget.require(10.0 * np.broadcast(kept["disks"], sizes, kept["parity"]).size)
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

    def reliability(self, t: ArrayLike, *, step: ArrayLike | None = None, workers: int = 1) -> Any:
        """The probability that no data is lost by `t`. With `step`, time passes in such steps.

        >>> import performability as pf
        >>> mirrors = pf.DiskArray(200, 2, failure_rate=1e-4, rebuild_rate=1 / 8)
        >>> round(mirrors.reliability(43800), 9)
        0.49708432
        """
        return self._over_time(lambda *chunk: np.exp(_log_reliability(*chunk)), t, step, workers)

    def loss_probability(
        self, t: ArrayLike, *, step: ArrayLike | None = None, workers: int = 1
    ) -> Any:
        """The probability that data is lost by `t`, accurate relative to its own size.

        >>> import performability as pf
        >>> mirror = pf.DiskArray(2, 2, failure_rate=1e-9, rebuild_rate=[0, 1])
        >>> mirror.loss_probability(1000).round(18)
        array([9.99999e-13, 1.99800e-15])
        """
        return self._over_time(_loss, t, step, workers)

    def nines(self, t: ArrayLike, *, workers: int = 1) -> Any:
        """Minus the base-10 log of `loss_probability(t)`, not rounded.

        >>> import performability as pf
        >>> code = pf.DiskArray(20, 20, parity=3, failure_rate=0.00405, rebuild_rate=365 / 6.5)
        >>> round(code.nines(1), 3)
        9.778
        """
        return self._over_time(_nines, t, None, workers)

    def mttdl(self, *, workers: int = 1) -> Any:
        """The mean time to data loss: the integral of `reliability`.

        >>> import performability as pf
        >>> round(pf.DiskArray(200, 2, failure_rate=1e-4, rebuild_rate=1 / 8).mttdl(), 4)
        62657.9005
        """
        return self._map(_mean_life, {}, workers, 1 if self._is_one_chain() else 300)

    def _is_one_chain(self) -> bool:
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
    ) -> Any:
        times, length = read_clock(t, step, False)
        clock = {"t": times} if length is None else {"t": times, "step": length}
        return self._map(measure, {**(others or {}), **clock}, workers, solves)

    def _map(
        self, measure: Measure, others: Mapping[str, Numbers], workers: int, solves: int
    ) -> Any:
        """`measure` over the whole batch. It evaluates each chain at about `solves` times."""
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
                columns["t"] = groups.clock(columns["t"])
                if (unsuitable := np.isnan(columns["t"])).any():
                    return int(np.argmax(unsuitable))
            out[:, 0] = measure(groups, columns)
            return None

        try:
            out = map_rows(
                kernel,
                [array[..., None] for array in inputs.values()],
                batch,
                1,
                cost=200 + 6 * n**3 + solves * 10 * n * n,
                scratch=4e6 + 8 * n * (80 * n + 10 * solves),
                workers=workers,
                budget=budget,
            )
        except BadRowError as refusal:
            row = refusal.row
            one = {name: np.array([x[own_row(row, x.shape)]], float) for name, x in inputs.items()}
            rate = chains(one, budget.poll).fastest()[0]
            raise step_error(one["t"][0], one["step"][0], rate, "a group's state", row) from None
        return scalar_or_array(out[..., 0])

    def __repr__(self) -> str:
        options = f"rebuild={self._rebuild!r}, model={self._model!r}"
        return f"DiskArray({describe(self._parameters)}, {options})"


def _log_reliability(groups: Groups, columns: Mapping[str, Floats]) -> Floats:
    states = groups.states(np.arange(len(groups.count)), columns["t"][:, None])
    return groups.count * groups.log_survival(states)[:, 0]


def _loss(groups: Groups, columns: Mapping[str, Floats]) -> Floats:
    return np.abs(np.expm1(_log_reliability(groups, columns)))


def _nines(groups: Groups, columns: Mapping[str, Floats]) -> Floats:
    survival = _log_reliability(groups, columns)
    loss = -np.expm1(survival)
    if (groups.failing & (columns["t"] > 0) & (loss < 1e-305)).any():
        raise AccuracyError("the probability of loss is below 1e-305: there are over 305 nines")
    return np.abs(log_of_either(loss, np.exp(survival))) / math.log(10)


def _mean_life(groups: Groups, columns: Mapping[str, Floats]) -> Floats:
    def reliability(rows: Numbers, times: Floats) -> Floats:
        return np.exp(groups.count[rows, None] * groups.log_survival(groups.states(rows, times)))

    mean = groups.mean_life(groups.failing)
    (rows,) = np.nonzero(groups.failing & (groups.count > 1))
    if len(rows):
        mean[rows] = integrate(
            reliability, rows, np.full(len(rows), np.inf), mean[rows] / groups.count[rows]
        )
    return mean


def read_error_probability(
    bytes_read: ArrayLike, bit_error_rate: ArrayLike, *, workers: int = 1
) -> Any:
    """The probability of at least one unrecoverable error in reading `bytes_read`.

    For `DiskArray(read_error=...)`, a rebuild reads `group_size - parity` whole disks.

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
