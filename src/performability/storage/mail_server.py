"""The throughput of a mail server on a disk array (Navarro and Manic)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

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
from performability._core.limits import Budget
from performability._core.parameters import describe, keep_parameters
from performability._core.quadrature import add_up, integrate
from performability.storage.disk_array import DiskArray
from performability.storage.groups import Groups, log_of_either

PROFILES = {"light": 0.5, "average": 0.75, "heavy": 1.0, "large": 1.5}  # IOPS for each user.


class MailServer:
    """A server whose throughput falls while disks of `array` rebuild, and ends if data is lost.

    A disk serves a request in `seek_time + rotation_time + block_size / transfer_rate` seconds. A
    write costs `write_penalty` requests: by default the group size for a mirror, and otherwise
    `2 * (parity + 1)`. While any disk is down, the throughput also drops by the share
    `rebuild_impact`. Users get `user_share` of it. All the numbers broadcast.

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
            Budget("The mail server"),
            read_fraction=(read_fraction, PROBABILITY),
            seek_time=(seek_time, NON_NEGATIVE),
            rotation_time=(rotation_time, NON_NEGATIVE),
            transfer_rate=(transfer_rate, POSITIVE),
            block_size=(block_size, POSITIVE),
            rebuild_impact=(rebuild_impact, PROBABILITY),
            user_share=(user_share, PROBABILITY),
            **({} if write_penalty is None else {"write_penalty": (write_penalty, POSITIVE)}),
        )
        broadcast_named({name: each.shape for name, each in {**array._parameters, **kept}.items()})

    def iops(self, t: ArrayLike, *, step: ArrayLike | None = None, workers: int = 1) -> Any:
        """The expected requests a second at time `t`, which is in the unit of the array's rates.

        >>> import performability as pf
        >>> array = pf.DiskArray(200, 2, failure_rate=1e-4, rebuild_rate=1 / 8)
        >>> disk = {"seek_time": 0.004, "rotation_time": 0.002, "transfer_rate": 2e8}
        >>> server = pf.MailServer(array, read_fraction=0.65, **disk)
        >>> server.iops([0, 43800]).round()
        array([27406., 13612.])
        """
        return self._array._over_time(_iops, t, step, workers, self._parameters)

    def cumulative_iops(
        self, t: ArrayLike, *, step: ArrayLike | None = None, workers: int = 1
    ) -> Any:
        """The integral of `iops` up to `t`: with rates by the hour, 3600 times this is requests.

        >>> import performability as pf
        >>> array = pf.DiskArray(200, 2, failure_rate=1e-4, rebuild_rate=1 / 8)
        >>> disk = {"seek_time": 0.004, "rotation_time": 0.002, "transfer_rate": 2e8}
        >>> server = pf.MailServer(array, read_fraction=0.65, **disk)
        >>> round(server.cumulative_iops(24) / 24)  # The mean over the first day.
        27389
        """
        solves = 1 if self._array._is_one_chain() else 300 if step is None else 2000
        return self._array._over_time(_cumulative_iops, t, step, workers, self._parameters, solves)

    def mailboxes(
        self, t: ArrayLike, profile: ArrayLike, *, step: ArrayLike | None = None, workers: int = 1
    ) -> Any:
        """How many users the expected throughput carries at `t`, not rounded.

        `profile` is the IOPS of one user, or `"light"`, `"average"`, `"heavy"` or `"large"` for
        0.5, 0.75, 1 and 1.5.

        >>> import performability as pf
        >>> array = pf.DiskArray(200, 2, failure_rate=1e-4, rebuild_rate=1 / 8)
        >>> disk = {"seek_time": 0.004, "rotation_time": 0.002, "transfer_rate": 2e8}
        >>> server = pf.MailServer(array, read_fraction=0.65, **disk)
        >>> server.mailboxes(0, ["light", "heavy"]).round()
        array([49332., 24666.])
        """
        columns = {**self._parameters, "profile": _demand(profile)}
        return self._array._over_time(_mailboxes, t, step, workers, columns)

    def __repr__(self) -> str:
        return f"MailServer({self._array!r}, {describe(self._parameters)})"


def _demand(profile: Any) -> Numbers:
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


def _disk_iops(columns: Mapping[str, Floats]) -> Floats:
    penalty = columns.get("write_penalty")
    if penalty is None:
        size, parity = columns["group_size"], columns["parity"]
        penalty = np.where(size - parity == 1, size, 2 * (parity + 1))
    transfer = columns["block_size"] / columns["transfer_rate"]
    reads = columns["read_fraction"]
    return (reads + (1 - reads) / penalty) / (
        columns["seek_time"] + columns["rotation_time"] + transfer
    )


def _serving_disks(groups: Groups, impact: Floats, rows: Numbers, times: Floats) -> Floats:
    """The expected number of disks at full speed that the array is worth, `(rows, times)`.

    Every working disk counts at the reduced speed while all groups hold their data, and the
    reduction is given back while every group is intact.
    """
    states = groups.states(rows, times)
    count, size, share = groups.count[rows, None], groups.size[rows, None], impact[rows, None]
    working = sum(states[j] * (size - j) for j in range(len(states) - 1))
    with np.errstate(invalid="ignore"):
        others = np.exp(np.where(count > 1, (count - 1) * groups.log_survival(states), 0))
    intact = np.exp(count * log_of_either(states[0], states[1:].sum(axis=0)))
    serving: Floats = count * ((1 - share) * working * others + share * size * intact)
    return serving


def _iops(groups: Groups, columns: Mapping[str, Floats]) -> Floats:
    rows = np.arange(len(groups.count))
    disks = _serving_disks(groups, columns["rebuild_impact"], rows, columns["t"][:, None])
    return _disk_iops(columns) * disks[:, 0]


def _mailboxes(groups: Groups, columns: Mapping[str, Floats]) -> Floats:
    return _iops(groups, columns) * columns["user_share"] / columns["profile"]


def _cumulative_iops(groups: Groups, columns: Mapping[str, Floats]) -> Floats:
    impact, times = columns["rebuild_impact"], columns["t"]
    failed = np.arange(groups.most + 2)
    rewards = np.maximum(groups.size[:, None] - failed, 0) * (1 - impact[:, None] * (failed > 0))
    rewards[:, -1] = 0
    # That is the whole answer for one chain, and for groups that never fail.
    total = groups.count * groups.gathered(rewards, times)
    (rows,) = np.nonzero(groups.failing & (groups.count > 1))
    if len(rows):

        def curves(which: Numbers, nodes: Floats) -> Floats:
            return _serving_disks(groups, impact, which, nodes)

        scales = groups.mean_life(rows[np.isinf(times[rows])])[rows] / groups.count[rows]
        if groups.step is None:
            total[rows] = integrate(curves, rows, times[rows], scales)
        else:
            step = groups.step[rows]
            total[rows] = step * add_up(curves, rows, times[rows], scales / step)
    return _disk_iops(columns) * total
