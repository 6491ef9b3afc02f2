"""Time each kernel, and take its peak memory, at its usual size and at ten times that."""

import argparse
import itertools
import multiprocessing
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, stats

import performability as pf
from benchmarks.timing import added_memory, best_times, duration
from examples import raid

Call = Callable[[], Any]

_ROW = "{:<14} {:<38} {:>9} {:>9} {:>7} {:>7} {:>9} {:>9}"


class Job(NamedTuple):
    """`need` is how much more work the larger job holds, whatever the method."""

    size: int
    unit: str
    prepare: Callable[[int], Call]
    need: float = 10


def _rng() -> np.random.Generator:
    return np.random.default_rng(0)


def _terms(values: Any) -> pf.UFunction:
    return pf.UFunction(values, np.full(len(values), 1 / len(values)))


def _coverage(rows: int) -> Call:
    return partial(raid.raid_system().reliability, _rng().uniform(0.8, 1, (rows, 24)))


def _group(parts: int) -> Call:
    return lambda: pf.k_of_n(parts - 8, range(parts), coverage=0.99).gradient(q=1e-4)


def _counts(parts: int) -> Call:
    return partial(pf.failure_counts, _rng().uniform(0.4, 0.6, parts))


def _lattice(terms: int) -> Call:
    left, right = (_rng().choice(10 * n, n, replace=False) / 100 for n in (terms, 1000))
    return partial(pf.compose, "sum", _terms(left), _terms(right))


def _pairs(operator: str, other: int, terms: int) -> Call:
    values = _rng().uniform(0, 100, terms + other)
    return partial(pf.compose, operator, _terms(values[:terms]), _terms(values[terms:]))


def _shortfalls(terms: int) -> Call:
    return partial(_terms(np.arange(terms)).shortfall, _rng().uniform(0, terms, terms))


def _powers(chains: int) -> Call:
    matrices = _rng().dirichlet(np.ones(3), (chains, 3))
    return lambda: pf.DiscreteChain(matrices, 0).transient(43_800)


def _dense_chain(states: int) -> Call:
    matrix = _rng().dirichlet(np.ones(states), states)
    return lambda: pf.DiscreteChain(matrix, 0).transient(10**9)


def _sparse_chain(banded: bool, solve: Callable[[pf.MarkovChain], Any], states: int) -> Call:
    sources = np.tile(np.arange(states), 2 if banded else 4)
    targets = np.concatenate([np.arange(states) + 1, np.arange(states) - 1]).clip(0, states - 1)
    targets = np.append(targets, _rng().integers(0, states, len(sources) - len(targets)))
    q = sparse.csr_array((np.ones(len(sources)), (sources, targets)))
    q = (q - sparse.diags_array(q.sum(axis=1))).tocsr()
    return lambda: solve(pf.MarkovChain.from_generator(q, 0))


def _convolution(terms: int) -> Call:
    series = pf.LaguerreSeries(_rng().random(terms))
    return partial(series.convolve, series)


def _series_values(times: int) -> Call:
    return partial(pf.LaguerreSeries(_rng().random(64)), np.linspace(0, 40, times))


def _renewal(times: int) -> Call:
    up, down, t = (
        stats.weibull_min(1.5, scale=1000),
        stats.lognorm(0.7, scale=8),
        np.linspace(5, 5000, times),
    )
    return lambda: pf.RepairableUnit(up, down).unavailability(t)


def _disjoint(size: int) -> Call:
    nodes = 8 if size == 8 else 9  # One more node is the nearest to ten times the terms.
    edges = list(itertools.combinations(range(nodes), 2))
    return lambda: pf.Network(edges, [0, nodes - 1]).disjoint_products()


def _grid(length: int, width: int) -> list[tuple[Any, Any]]:
    nodes = set(itertools.product(range(length), range(width)))
    return [
        (u, v) for u in sorted(nodes) for v in ((u[0] + 1, u[1]), (u[0], u[1] + 1)) if v in nodes
    ]


def _paths(count: int) -> Call:
    edges, ends = _grid(6, 6), [(0, 0), (5, 5)]
    return lambda: list(itertools.islice(pf.Network(edges, ends).minimal_paths(), count))


def _strip(length: int) -> Call:
    edges = _grid(length, 6)
    return lambda: pf.Network(edges, [(0, 0), (length - 1, 5)]).unreliability(q=0.01)


def _tree(events: int) -> Call:
    gates = {f"g{i}": ("atleast", 2, [i, i + 1, i + 2]) for i in range(events - 2)}
    gates = {"top": ("or", list(gates)), **gates}
    return lambda: pf.FaultTree(gates).unreliability(q=1e-3)


def _versions(rows: int) -> Call:
    causes = {(i, (i + 1) % 12, (i + 5) % 12): 0.01 for i in range(12)}
    p = _rng().uniform(0.9, 1, (rows, 12))
    return lambda: pf.VersionedComponent(
        range(1, 13), 7, reliabilities=p, common_causes=causes
    ).execution_time()


JOBS = {
    "coverage": Job(10**6, "rows", _coverage),
    "group": Job(10**4, "parts, gradient", _group),
    "counts": Job(1000, "elements", _counts, 100),
    "lattice": Job(1000, "by 1000 decimals", _lattice),
    "sum": Job(1000, "by 1000 reals", partial(_pairs, "sum", 1000)),
    "product": Job(1000, "by 1000 reals", partial(_pairs, "product", 1000)),
    "min": Job(10**5, "by 1000 reals", partial(_pairs, "min", 1000)),
    "shortfall": Job(10**5, "terms and demands", _shortfalls),
    "powers": Job(10**5, "chains", _powers),
    "dense": Job(60, "states", _dense_chain, 1000),
    "walk": Job(
        10**4, "states", partial(_sparse_chain, False, lambda chain: chain.probability([0], 20))
    ),
    "elimination": Job(
        10**4, "states in a row", partial(_sparse_chain, True, pf.MarkovChain.steady_state)
    ),
    "iteration": Job(10**4, "states", partial(_sparse_chain, False, pf.MarkovChain.steady_state)),
    "convolution": Job(256, "coefficients", _convolution, 100),
    "fft": Job(16384, "coefficients", _convolution),
    "series": Job(10**4, "times", _series_values),
    "renewal": Job(1000, "times", _renewal),
    "disjoint": Job(8, "nodes, then 9", _disjoint, 15),
    "paths": Job(10**4, "paths", _paths),
    "network": Job(20, "by 6 nodes", _strip),
    "tree": Job(1000, "events", _tree),
    "versions": Job(1000, "rows", _versions),
}


def measure(name: str, factor: int) -> tuple[float, float]:
    """The seconds of a call, and the bytes by which the first raises resident memory."""
    call = JOBS[name].prepare(JOBS[name].size * factor)
    grown = added_memory(call)
    return best_times([call], rounds=4)[0], grown


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(JOBS)}")
    names = parser.parse_args().names or list(JOBS)
    if unknown := set(names) - set(JOBS):
        parser.error(f"there is no job {unknown.pop()}")
    print(
        _ROW.format("Kernel", "Usual size", "Time", "Larger", "Growth", "Need", "Memory", "Larger")
    )
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name in names:
            (time, memory), (longer, more) = (pool.apply(measure, (name, x)) for x in (1, 10))
            job, sizes = JOBS[name], (f"{size / 1e6:.1f} MB" for size in (memory, more))
            times = duration(time), duration(longer), f"{longer / time:.1f}", f"{job.need:g}"
            print(_ROW.format(name, f"{job.size:,} {job.unit}", *times, *sizes), flush=True)


if __name__ == "__main__":
    main()
