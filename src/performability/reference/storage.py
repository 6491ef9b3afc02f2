"""Disk arrays and the mail server (Navarro and Manic)."""

from typing import Any


def array_rates(
    disks: int,
    group_size: int,
    failure_rate: Any,
    rebuild_rate: Any,
    *,
    parity: int = 1,
    parallel: bool = False,
    read_error: Any = 0,
) -> list[list[Any]]:
    """The rates between 0 to `parity` failed disks and a last state of lost data (eq. 1).

    This is the paper's lumped chain; with `disks` equal to `group_size` it is one group's.

    >>> array_rates(200, 2, 1, 50)
    [[0, 200, 0], [50, 0, 1], [0, 0, 0]]
    """
    rates = [[0] * (parity + 2) for _ in range(parity + 2)]
    for failed in range(parity + 1):
        failing = (group_size - failed if failed else disks) * failure_rate
        unreadable = read_error if failed == parity - 1 else 0
        rates[failed][failed + 1] += failing * (1 - unreadable)
        rates[failed][-1] += failing * unreadable
        if failed:
            rates[failed][failed - 1] = rebuild_rate * (failed if parallel else 1)
    return rates


def lumped_mttdl(disks: int, group_size: int, failure_rate: Any, rebuild_rate: Any) -> Any:
    """The mean time to data loss with one parity disk in each group (eq. 5).

    >>> round(lumped_mttdl(200, 2, 1e-4, 1 / 8))
    72550
    """
    pairs = disks * (group_size - 1) * failure_rate**2
    return ((disks + group_size - 1) * failure_rate + rebuild_rate) / pairs


def lumped_reliability(
    disks: int, group_size: int, failure_rate: Any, rebuild_rate: Any, t: Any, exp: Any
) -> Any:
    """The inverse of the transform in eq. 3. `exp` is the exponential for the kind of number.

    >>> import math
    >>> round(lumped_reliability(200, 2, 1e-4, 1 / 8, 43800, math.exp), 9)
    0.54679358
    """
    total = (disks + group_size - 1) * failure_rate + rebuild_rate
    product = disks * (group_size - 1) * failure_rate**2
    fast = (total + (total**2 - 4 * product) ** 0.5) / 2
    slow = product / fast
    return (fast * exp(-slow * t) - slow * exp(-fast * t)) / (fast - slow)


def array_iops(
    disks: int,
    failed: int,
    *,
    read_fraction: Any,
    service_time: Any,
    write_penalty: Any,
    rebuild_impact: Any,
) -> Any:
    """The reward of a state in which no data is lost (eqs. 13 to 20).

    >>> array_iops(4, 1, read_fraction=0.5, service_time=0.01, write_penalty=2, rebuild_impact=0.5)
    112.5
    """
    raw = (disks - failed) / service_time
    served = read_fraction * raw + (1 - read_fraction) * raw / write_penalty
    return served * (1 - rebuild_impact) if failed else served
