"""The throughput of a mail server on a disk array, after Navarro and Manic (2007).

Throughput is a reward on the states of the array's chains: the requests that one disk serves in a
second, times the disks that are serving.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from performability._core import html_tables
from performability._core.annotations import FloatOrArray
from performability._core.batch import broadcast_named
from performability._core.checks import (
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    Floats,
    Numbers,
    brief,
    checked,
    first_index,
    in_row,
    one_of,
    require_room,
)
from performability._core.errors import ModelError
from performability._core.parameters import describe, keep_parameters
from performability._core.quadrature import add_up, integrate
from performability._kernels.markov.disk_groups import SERVING
from performability.storage.disk_array import INTEGRAL_NODES, DiskArray
from performability.storage.groups import Groups

PROFILES = {"light": 0.5, "average": 0.75, "heavy": 1.0, "large": 1.5}  # IOPS for each user.
_SUM_NODES = 2000  # About how many times a sum over steps evaluates each chain.
_AXES = operator.attrgetter("ndim")


class MailServer:
    """A server whose throughput falls while disks rebuild, and ends if data is lost.

    Throughput is in IOPS, or requests a second. The times of a request are in seconds, whatever the
    unit of the array's rates. All the numbers broadcast into a batch, with those of the array.

    Parameters
    ----------
    array : DiskArray
        The disks that the server runs on.
    read_fraction : array_like
        The share of requests that are reads, from 0 to 1.
    seek_time : array_like
        A disk's mean seek time, in seconds, 0 or more.
    rotation_time : array_like
        A disk's mean rotational delay, in seconds, 0 or more.
    transfer_rate : array_like
        The bytes that a disk transfers in a second, positive and finite.
    block_size : array_like, default 4096
        The bytes in a request, above 0.
    rebuild_impact : array_like, default 0.0
        The share of throughput that is lost while any disk is down, from 0 to 1.
    write_penalty : array_like, optional
        The disk requests that one write takes, above 0. The default is the group size for a
        mirror, and otherwise `2 * (parity + 1)`.
    user_share : array_like, default 0.9
        The share of throughput that users get, from 0 to 1. Only `mailboxes` applies it.

    Raises
    ------
    ModelError
        If `array` is not a `DiskArray`, a number is out of range, or the shapes do not broadcast.
    LimitError
        If the batch would pass `limits`.

    Notes
    -----
    The requests that one disk serves in a second are::

        x = (read_fraction + (1 - read_fraction) / write_penalty)
            / (seek_time + rotation_time + block_size / transfer_rate)

    With `F` of its `N` disks failed, the array gives `x * (N - F)`, times `1 - rebuild_impact` if
    `F > 0`. It gives nothing once data is lost.

    References
    ----------
    Navarro and Manic (2007), for the model of throughput.

    Examples
    --------
    >>> import performability as pf
    >>> array = pf.DiskArray(200, 2, failure_rate=1e-4, rebuild_rate=1 / 8)
    >>> server = pf.MailServer(
    ...     array, read_fraction=0.65, seek_time=0.004, rotation_time=0.002, transfer_rate=2e8
    ... )
    >>> round(server.iops(0)), round(server.mailboxes(0, "heavy"))
    (27406, 24666)
    """

    __slots__ = ("__weakref__", "_array", "_parameters")

    def __init__(
        self,
        array: DiskArray,
        *,
        read_fraction: ArrayLike,
        seek_time: ArrayLike,
        rotation_time: ArrayLike,
        transfer_rate: ArrayLike,
        block_size: ArrayLike = 4096,
        rebuild_impact: ArrayLike = 0.0,
        write_penalty: ArrayLike | None = None,
        user_share: ArrayLike = 0.9,
    ) -> None:
        if not isinstance(array, DiskArray):
            raise ModelError(f"array is {brief.repr(array)}, but must be a DiskArray")
        self._array = array
        kept = self._parameters = keep_parameters(
            "The mail server",
            read_fraction=(read_fraction, PROBABILITY),
            seek_time=(seek_time, NON_NEGATIVE),
            rotation_time=(rotation_time, NON_NEGATIVE),
            transfer_rate=(transfer_rate, POSITIVE),
            block_size=(block_size, POSITIVE),
            rebuild_impact=(rebuild_impact, PROBABILITY),
            user_share=(user_share, PROBABILITY),
            **({} if write_penalty is None else {"write_penalty": (write_penalty, POSITIVE)}),
        )
        if not _is_single(kept):
            broadcast_named(
                {name: each.shape for name, each in {**array._parameters, **kept}.items()}
            )

    def iops(
        self, t: ArrayLike, *, step: ArrayLike | None = None, workers: int = 1
    ) -> FloatOrArray:
        """The expected throughput at time `t`.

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
            The requests a second, where an array that has lost data counts as 0.

        Raises
        ------
        ModelError
            If an argument is out of range, the shapes do not broadcast, or `step` does not suit.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> array = pf.DiskArray(200, 2, failure_rate=1e-4, rebuild_rate=1 / 8)
        >>> disk = {"seek_time": 0.004, "rotation_time": 0.002, "transfer_rate": 2e8}
        >>> server = pf.MailServer(array, read_fraction=0.65, **disk)
        >>> server.iops([0, 43800]).round()
        array([27406., 13612.])
        """
        if (found := self._direct_iops(t, step, workers)) is not None:
            return found
        return self._array._over_time(_iops, t, step, workers, self._parameters)

    def cumulative_iops(
        self, t: ArrayLike, *, step: ArrayLike | None = None, workers: int = 1
    ) -> FloatOrArray:
        """The integral of `iops` from time 0 to `t`.

        With `step`, it is the sum over the steps before `t`, times `step`.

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
            The integral, in IOPS times the rates' unit of time. With rates per hour, 3600 times
            this is the expected number of requests.

        Raises
        ------
        ModelError
            If an argument is out of range, the shapes do not broadcast, or `step` does not suit.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If the integral does not converge or is beyond a float's range, or if `step` is so long
            that the throughput swings from step to step.

        Examples
        --------
        >>> import performability as pf
        >>> array = pf.DiskArray(200, 2, failure_rate=1e-4, rebuild_rate=1 / 8)
        >>> disk = {"seek_time": 0.004, "rotation_time": 0.002, "transfer_rate": 2e8}
        >>> server = pf.MailServer(array, read_fraction=0.65, **disk)
        >>> round(server.cumulative_iops(24) / 24)  # The mean over the first day.
        27389
        """
        solves = (
            1 if self._array._is_one_chain() else INTEGRAL_NODES if step is None else _SUM_NODES
        )
        return self._array._over_time(_cumulative_iops, t, step, workers, self._parameters, solves)

    def mailboxes(
        self, t: ArrayLike, profile: ArrayLike, *, step: ArrayLike | None = None, workers: int = 1
    ) -> FloatOrArray:
        """The number of users that the expected throughput supports at time `t`.

        Parameters
        ----------
        t : array_like
            Times, 0 or more, in the unit of the rates. They broadcast against the batch. `inf` is
            allowed.
        profile : array_like of float or of str
            The IOPS of one user, above 0; or `"light"`, `"average"`, `"heavy"` or `"large"`, for
            0.5, 0.75, 1 and 1.5. It broadcasts against the batch.
        step : array_like, optional
            A time step: the chain then moves by the powers of `I + Q * step`, in place of the
            exact solution. `t` must be a whole number of steps, and `step` at most 1 over the
            total rate out of the fastest state. It broadcasts against the batch.
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        float or ndarray
            `user_share * iops(t)` over the IOPS of one user, not rounded.

        Raises
        ------
        ModelError
            If a profile is unknown, an argument is out of range, the shapes do not broadcast, or
            `step` does not suit.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> array = pf.DiskArray(200, 2, failure_rate=1e-4, rebuild_rate=1 / 8)
        >>> disk = {"seek_time": 0.004, "rotation_time": 0.002, "transfer_rate": 2e8}
        >>> server = pf.MailServer(array, read_fraction=0.65, **disk)
        >>> server.mailboxes(0, ["light", "heavy"]).round()
        array([49332., 24666.])
        """
        demand, share = _demand(profile), self._parameters["user_share"]
        if not demand.ndim and (found := self._direct_iops(t, step, workers)) is not None:
            return found * float(share) / float(demand)
        columns = {**self._parameters, "profile": demand}
        return self._array._over_time(_mailboxes, t, step, workers, columns)

    def _direct_iops(self, t: Any, step: Any, workers: int) -> float | None:
        """`iops` of one server, or `None` unless the arguments are plain and legal."""
        own, array = self._parameters, self._array
        if not _is_single(own):
            return None
        disks = array._direct(SERVING, t, step, workers, float(own["rebuild_impact"]))
        try:
            return None if disks is None else _disk_iops(own | array._parameters, float) * disks
        except ZeroDivisionError:  # The service time has underflowed.
            return None

    def __repr__(self) -> str:
        return f"MailServer({self._array!r}, {describe(self._parameters)})"

    def _repr_html_(self) -> str:
        own = html_tables.record("Mail server", self._parameters.items())
        return own + self._array._repr_html_()


def _demand(profile: Any) -> Numbers:
    """The IOPS of one user, checked, from numbers or from the names of profiles."""
    if isinstance(profile, str):
        return np.asarray(PROFILES[one_of(profile, tuple(PROFILES), "profile")])
    if isinstance(profile, list | tuple) and profile and all(isinstance(x, str) for x in profile):
        profile = np.array(profile)
    if (
        not isinstance(profile, np.ndarray)
        or not profile.size
        or not isinstance(profile.flat[0], str)
    ):
        return checked(profile, POSITIVE, "profile")
    require_room(profile, "profile")
    demand = np.select([profile == name for name in PROFILES], list(PROFILES.values()), 0.0)
    if not demand.all():
        row = first_index(demand == 0)
        one_of(profile.item(row), tuple(PROFILES), f"profile{in_row(row)}")
    return demand


def _is_single(parameters: Mapping[str, Floats]) -> bool:
    """Whether no parameter is a batch."""
    return not any(map(_AXES, parameters.values()))


def _disk_iops(columns: Mapping[str, Floats], number: Callable[[Any], Any] = np.asarray) -> Any:
    """The requests that one disk serves in a second, for the mix of reads and writes.

    `number` is `float` for a single server, whose arithmetic is then the same but quicker.
    """
    if "write_penalty" in columns:
        penalty = number(columns["write_penalty"])
    else:
        size, parity = number(columns["group_size"]), number(columns["parity"])
        mirrored = size - parity == 1
        penalty = mirrored * size + (1 - mirrored) * 2 * (parity + 1)
    transfer = number(columns["block_size"]) / number(columns["transfer_rate"])
    service = number(columns["seek_time"]) + number(columns["rotation_time"]) + transfer
    reads = number(columns["read_fraction"])
    return (reads + (1 - reads) / penalty) / service


def _iops(groups: Groups, columns: Mapping[str, Floats]) -> Floats:
    iops: Floats = _disk_iops(columns) * groups.at(SERVING, columns["t"], columns["rebuild_impact"])
    return iops


def _mailboxes(groups: Groups, columns: Mapping[str, Floats]) -> Floats:
    return _iops(groups, columns) * columns["user_share"] / columns["profile"]


def _cumulative_iops(groups: Groups, columns: Mapping[str, Floats]) -> Floats:
    impact, times = columns["rebuild_impact"], columns["t"]
    failed = np.arange(groups.most + 2)
    rewards = np.maximum(groups.size[:, None] - failed, 0) * (1 - impact[:, None] * (failed > 0))
    rewards[:, -1] = 0
    # This is the answer for a single chain, and for groups that never fail. Otherwise one group's
    # loss stops them all, and the array's throughput has to be integrated over time.
    total = groups.count * groups.cumulative_reward(rewards, times)
    (rows,) = np.nonzero(groups.failing & (groups.count > 1))
    if len(rows):

        def curves(which: Numbers, nodes: Floats) -> Floats:
            return groups.curve(SERVING, which, nodes, impact)

        scales = groups.mean_life(rows[np.isinf(times[rows])])[rows] / groups.count[rows]
        if groups.step is None:
            total[rows] = integrate(curves, rows, times[rows], scales)
        else:
            step = groups.step[rows]
            total[rows] = step * add_up(curves, rows, times[rows], scales / step)
    total *= _disk_iops(columns)
    return total
