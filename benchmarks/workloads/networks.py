"""Disjoint products, paths, and exact network reliability."""

import importlib.util
import itertools
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import performability as pf
from benchmarks.workload import Case, Workload, public_file, relative_error

Edges = list[tuple[Any, Any]]

BUDGET = 4e9


def grid(n: int) -> Edges:
    across = [(n * i + j, n * i + j + 1) for i in range(n) for j in range(n - 1)]
    return sorted(across + [(at, at + n) for at in range(n * n - n)])


def plain_disjoint_products(edges: Edges, source: int, sink: int) -> list[tuple[int, int]]:
    """The kernel's algorithm on Python's integers: depth first, with only finished terms kept."""
    around: dict[int, list[tuple[int, int]]] = {}
    for at, (u, v) in enumerate(edges):
        around.setdefault(u, []).append((v, 1 << at))
        around.setdefault(v, []).append((u, 1 << at))
    paths, stack = [], [(source, 1 << source, 0)]
    while stack:
        node, seen, path = stack.pop()
        if node == sink:
            paths.append(path)
        else:
            stack += [
                (v, seen | 1 << v, path | bit) for v, bit in around[node] if not seen >> v & 1
            ]
    paths.sort(key=lambda path: (path.bit_count(), path))

    terms = []

    def split(plain: int, inverted: int, live: list[int]) -> None:
        if not live:
            terms.append((plain, inverted))
            return
        beyond = live[0] & ~plain
        while beyond:
            bit = beyond & -beyond
            split(plain, inverted | bit, [path for path in live if not path & bit])
            plain, beyond = plain | bit, beyond ^ bit
            free = ~plain
            if beyond and not all(path & free for path in live):
                return

    for at, path in enumerate(paths):
        split(path, 0, paths[:at])
    return terms


def disjoint() -> Case:
    edges: Edges = list(itertools.combinations(range(8), 2))
    baseline = partial(plain_disjoint_products, edges, 0, 7)

    def error(products: pf.DisjointProducts) -> float:
        found = [tuple(sum(1 << at for at in side) for side in term) for term in products]
        return float(len(found) != 26_830 or found != baseline())

    return Case(lambda: pf.Network(edges, [0, 7]).disjoint_products(), baseline, error)


def paths() -> Case:
    edges = grid(5)

    def baseline() -> list[Edges]:
        import networkx as nx

        return list(nx.all_simple_edge_paths(nx.Graph(edges), 0, 24))

    def error(found: list[tuple[int, ...]]) -> float:
        expected = [sorted(edges.index((min(e), max(e))) for e in path) for path in baseline()]
        return float(len(found) != 8512 or sorted(map(list, found)) != sorted(expected))

    return Case(lambda: list(pf.Network(edges, [0, 24]).minimal_paths()), baseline, error)


def graphillion(edges: Edges, terminals: list[Any]) -> float:
    from graphillion import GraphSet

    failing: dict[tuple[Any, Any], float] = {}  # It takes no parallel edges, so they are merged.
    for u, v in edges:
        failing[min(u, v), max(u, v)] = 0.1 * failing.get((min(u, v), max(u, v)), 1)
    GraphSet.set_universe(list(failing))
    return float(GraphSet.reliability({edge: 1 - q for edge, q in failing.items()}, terminals))


def repyability(edges: Edges, terminals: list[Any]) -> float:
    from repyability.network import Network

    return float(Network({at: (u, v, 0.1) for at, (u, v) in enumerate(edges)}, *terminals).sf())


def faster_peer(edges: Edges, terminals: list[Any], expected: float) -> Callable[[], Any] | None:
    """The first call runs both peers, so it is never the best. Later ones run the faster."""
    peers = [peer for peer in (graphillion, repyability) if importlib.util.find_spec(peer.__name__)]
    if len(peers) < 2:
        return None

    def seconds(peer: Callable[[Edges, list[Any]], float]) -> float:
        peer([(0, 1)], [0, 1])  # Its import and compilation are not held against it.
        start = time.perf_counter()
        try:
            found = peer(edges, terminals)
        except NotImplementedError:  # RePyability refuses a graph that is too wide for it.
            return math.inf
        if relative_error(found, expected) > 1e-9:
            raise AssertionError(f"{peer.__name__} gives {found}, not {expected}")
        return time.perf_counter() - start

    def run() -> float:
        if len(peers) > 1:
            peers[:] = [min(peers, key=seconds)]
        return peers[0](edges, terminals)

    return run


def read_edges(name: str) -> Edges:
    return list(pf.read_network(public_file(f"networks/{name}.gml"), "all").edges.values())


def exact(source: Callable[[], Edges], terminals: list[int], expected: float) -> Case:
    edges = source()
    return Case(
        lambda: pf.Network(edges, terminals).reliability(0.9),
        faster_peer(edges, terminals, expected),
        partial(relative_error, expected=expected),
    )


def within_budget(source: Callable[[], Edges], terminals: list[int]) -> Case:
    """No peer finishes these, so the check is the same graph with its nodes and edges reordered."""
    edges = source()

    def solve(edges: Edges, terminals: list[int]) -> float:
        with pf.limits(memory=BUDGET):
            return float(pf.Network(edges, terminals).reliability(0.9))

    def error(found: float) -> float:
        return relative_error(found, solve(edges[1::2] + edges[::2], terminals[::-1]))

    return Case(partial(solve, edges, terminals), None, error)


_EXACT = [
    ("grid8", "8 by 8 grid", partial(grid, 8), 63, 0.97566126448207),
    ("germany50", "germany50", partial(read_edges, "sndlib/germany50"), 40, 0.9871805091491),
    ("ta2", "ta2", partial(read_edges, "sndlib/ta2"), 10, 0.8985756722618),
    ("cogentco", "Cogentco", partial(read_edges, "zoo/Cogentco"), 125, 0.474196838702),
]

WORKLOADS = [
    Workload(
        "disjoint_products",
        "26,830 disjoint products of K8",
        "The same in plain Python",
        disjoint,
        speedup=100,
    ),
    Workload("paths", "All 8512 paths of the 5 by 5 grid", "NetworkX", paths, speedup=50),
    *(
        Workload(
            f"exact_{name}",
            f"{title}, exact, from its edges",
            "Graphillion or RePyability",
            partial(exact, source, [0, sink], expected),
            speedup=5,
        )
        for name, title, source, sink, expected in _EXACT
    ),
    Workload(
        "exact_grid12",
        "12 by 12 grid, within 4 GB",
        "None",
        partial(within_budget, partial(grid, 12), [0, 143]),
    ),
    Workload(
        "exact_kdl",
        "Kdl (754 nodes), within 4 GB",
        "None",
        partial(within_budget, partial(read_edges, "zoo/Kdl"), [0, 753]),
    ),
]
