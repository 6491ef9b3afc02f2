"""Time, peak memory and accuracy for asv: every workload, and the kernels that those leave idle."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import performability as pf
from benchmarks.timing import added_memory
from benchmarks.workload import Case, relative_error
from benchmarks.workloads import WORKLOADS
from performability import reference


def _against(ours: Callable[[], Any], expected: Callable[[], Any]) -> Case:
    return Case(ours, None, lambda found: relative_error(found, expected()))


def _random_terms(count: int, seed: int) -> tuple[pf.UFunction, dict[float, float]]:
    rng = np.random.default_rng(seed)
    values, chances = rng.uniform(0, 100, count), rng.dirichlet(np.ones(count))
    return pf.UFunction(values, chances), dict(zip(values.tolist(), chances.tolist(), strict=True))


def counts() -> Case:
    p = np.random.default_rng(4).uniform(0.5, 0.9, 300)
    rows = np.tile(p, (200, 1))
    return _against(
        lambda: pf.failure_counts(rows).probabilities[-1],
        lambda: list(reference.failure_counts(p.tolist()).values()),
    )


def extremes() -> Case:
    (u, first), (v, second) = _random_terms(1000, 5), _random_terms(1000, 6)
    return _against(
        lambda: pf.compose("min", u, v).probabilities,
        lambda: list(reference.compose(min, first, second).values()),
    )


def measures() -> Case:
    (u, terms), demands = _random_terms(10_000, 7), np.linspace(1, 100, 100_000)
    return _against(
        lambda: u.shortfall(demands)[::5000],
        lambda: [reference.shortfall(terms, demand) for demand in demands[::5000]],
    )


def elimination() -> Case:
    """Symmetric weights, each row divided by its state's share, have those shares in the end."""
    rng = np.random.default_rng(8)
    shares, weights = rng.dirichlet(np.ones(16), 5000), rng.uniform(0.1, 1, (16, 16))
    q = (weights + weights.T) * (1 - np.eye(16)) / shares[:, :, None]
    q[:, range(16), range(16)] = -q.sum(axis=-1)
    return _against(lambda: pf.MarkovChain.from_generator(q, 0).transient(math.inf), lambda: shares)


def minimal() -> Case:
    """A tree that fails with any 6 of its 20 events has each set of 6 as a cut."""
    gates = {"top": ("atleast", 6, [f"event {i}" for i in range(20)])}
    return _against(lambda: len(set(pf.FaultTree(gates).minimal_cuts())), lambda: math.comb(20, 6))


def waves() -> Case:
    """An exponential life given as a Weibull takes the general method, and has a closed form."""
    t = np.linspace(0.01, 5, 20_000)
    up, down = stats.weibull_min(1), pf.Exponential(3)
    return _against(
        lambda: pf.RepairableUnit(up, down).unavailability(t, tol=1e-8),
        lambda: -np.expm1(-4 * t) / 4,
    )


def piecewise() -> Case:
    """Regular cycles, whose failures come in normal peaks with deep valleys between them."""
    t, n = np.linspace(900, 20_000, 2000), np.arange(1, 30)[:, None]
    return _against(
        lambda: pf.RepairableUnit(stats.norm(1000, 20), pf.Fixed(4)).failure_intensity(t),
        lambda: stats.norm.pdf(t, 1004 * n - 4, 20 * np.sqrt(n)).sum(axis=0),
    )


KERNEL_CASES = {
    case.__name__: case
    for case in (counts, extremes, measures, elimination, minimal, waves, piecewise)
}
CASES = {name: workload.prepare for name, workload in WORKLOADS.items()} | KERNEL_CASES


@functools.cache  # asv sets up again before each sample.
def _prepared(name: str) -> Case:
    return CASES[name]()


class Workloads:
    params = (list(CASES),)
    param_names = ("workload",)
    timeout = 600
    repeat = (1, 30, 1.0)  # For each round: the fewest and most samples, and the seconds.
    sample_time = 0.02

    def setup(self, name: str) -> None:
        try:
            self.case = _prepared(name)
        except FileNotFoundError as error:
            raise NotImplementedError(str(error)) from None  # asv's way to skip.

    def time_call(self, name: str) -> None:
        self.case.ours()

    def track_peak_memory(self, name: str) -> float:
        """What the call adds. asv's own `peakmem` is mostly the interpreter and the input."""
        return added_memory(self.case.ours)

    def track_error(self, name: str) -> float:
        error = self.case.error(self.case.ours())
        if not math.isfinite(error):  # asv would take NaN for a skip.
            raise AssertionError(f"the relative error is {error}")
        return error

    track_peak_memory.unit = "bytes"
    track_error.unit = "relative error"
