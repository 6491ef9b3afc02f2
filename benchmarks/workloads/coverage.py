"""The RAID system, against the same recursion in NumPy and against reading its input."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.workload import Case, Workload, relative_error
from examples import raid

NUMBA_CALLS = 1000
ROWS = 1_000_000


def _numpy_group(k: int, parts: Sequence[Any], coverage: Sequence[float]) -> Any:
    """Counts failures only as far as they are tolerated, and computes the working side alone."""
    counts = [parts[0], 1 - parts[0]][: len(parts) - k + 1]
    for works in parts[1:]:
        fails = 1 - works
        grown = [counts[0] * works]
        grown += [counts[h] * works + counts[h - 1] * fails for h in range(1, len(counts))]
        if len(counts) <= len(parts) - k:
            grown.append(counts[-1] * fails)
        counts = grown
    total, covered = counts[0], 1.0
    for count, factor in zip(counts[1:], coverage, strict=True):
        covered *= factor
        total = total + covered * count
    return total


def numpy_reliability(p: NDArray[np.float64]) -> NDArray[np.float64]:
    """The RAID system's reliability for each row of `p`, vectorised over the rows."""
    columns, blocks = iter(p.T), {}
    for name, (k, disks, coverage) in raid.ARRAYS.items():
        blocks[name] = _numpy_group(k, [next(columns) for _ in disks], coverage)
    left, right = (
        _numpy_group(k, [blocks[array] for array in arrays], coverage)
        for k, arrays, coverage in raid.GROUPS.values()
    )
    return left * right


def _variants() -> NDArray[np.float64]:
    return np.random.default_rng(0).uniform(0.75, 0.99, (ROWS, len(raid.DISKS)))


def _against_numpy(p: NDArray[np.float64], ours: Any, baseline: Any) -> Case:
    return Case(ours, baseline, lambda found: relative_error(np.ravel(found), numpy_reliability(p)))


def batch() -> Case:
    system, p = raid.raid_system(), _variants()
    return _against_numpy(p, lambda: system.reliability(p), lambda: numpy_reliability(p))


def batch_reading() -> Case:
    system, p = raid.raid_system(), _variants()
    return _against_numpy(p, lambda: system.reliability(p), p.sum)


def batch_threads() -> Case:
    system, p = raid.raid_system(), _variants()
    return _against_numpy(
        p, lambda: system.reliability(p, workers=2), lambda: system.reliability(p)
    )


def batch_gradient() -> Case:
    system, p = raid.raid_system(), _variants()

    def error(found: NDArray[np.float64]) -> float:
        # A complex step gives the derivative to full precision, with no difference taken.
        sample, step = p[::997], 1e-100
        nudges = 1j * step * np.eye(p.shape[1])
        slopes = [numpy_reliability(sample + nudge).imag / step for nudge in nudges]
        return relative_error(found[::997], np.transpose(slopes))

    return Case(lambda: system.gradient(p), lambda: system.reliability(p), error)


def one_call() -> Case:
    system, p = raid.raid_system(), np.array(raid.DISKS)
    return _against_numpy(p[None], lambda: system.reliability(p), lambda: p.sum())


def numba_call() -> Case:
    import numba

    reliability, p = raid.raid_system().as_numba(), np.array(raid.DISKS)

    @numba.njit(nogil=True)
    def loop(p: NDArray[np.float64]) -> float:
        total = 0.0
        for _ in range(NUMBA_CALLS):
            total += reliability(p)
        return total / NUMBA_CALLS

    return _against_numpy(p[None], lambda: loop(p), lambda: _sums(p))


def _sums(p: NDArray[np.float64]) -> None:
    for _ in range(NUMBA_CALLS):
        p.sum()


def build_and_call() -> Case:
    p = np.array(raid.DISKS)
    row = p[None]
    return _against_numpy(
        row, lambda: raid.raid_system().reliability(p), lambda: numpy_reliability(row)
    )


WORKLOADS = [
    Workload("raid_batch", "RAID system, 1e6 rows of 24", "NumPy recursion", batch, speedup=10),
    Workload("raid_reading", "The same", "p.sum()", batch_reading, time_ratio=4),
    Workload("raid_threads", "The same, workers=2", "workers=1", batch_threads, speedup=1.7),
    Workload(
        "raid_gradient", "Gradient of that batch", "reliability", batch_gradient, time_ratio=5
    ),
    Workload("raid_one_call", "One call on a vector of 24", "p.sum()", one_call, time_ratio=1),
    Workload(
        "raid_numba", "1000 calls from a Numba loop", "As many p.sum()", numba_call, time_ratio=0.15
    ),
    Workload(
        "raid_build", "Build and evaluate once", "NumPy, one row", build_and_call, time_ratio=1
    ),
]
