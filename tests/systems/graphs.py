"""Networks for tests, and random structures with their definitions as plain functions."""

import itertools
import random
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import performability as pf
from performability import reference

BRIDGE = {1: ("s", "a"), 2: ("s", "b"), 3: ("a", "b"), 4: ("a", "t"), 5: ("b", "t")}


def grid_edges(rows, columns=None):
    columns = columns or rows
    return [
        ((i, j), (i + down, j + across))
        for i in range(rows)
        for j in range(columns)
        for down, across in ((0, 1), (1, 0))
        if i + down < rows and j + across < columns
    ]


def grid(n, **options):
    return pf.Network(grid_edges(n), [(0, 0), (n - 1, n - 1)], **options)


def complete(n, **options):
    return pf.Network(list(itertools.combinations(range(n), 2)), [0, n - 1], **options)


@dataclass
class Defined:
    system: pf.System
    works: Callable  # Takes the set of working components.

    def __post_init__(self):
        names = self.system.components
        subsets = (c for k in range(len(names) + 1) for c in itertools.combinations(names, k))
        self.table = {frozenset(up): self.works(set(up)) for up in subsets}

    def look_up(self, up):
        return self.table[frozenset(up)]

    def exact(self, row, side="p"):
        values = [Fraction(x) if side == "p" else 1 - Fraction(x) for x in row]
        return dict(zip(self.system.components, values, strict=True))

    def sides(self, p):
        return reference.state_sums(self.look_up, p)

    def sets(self):
        return reference.state_sets(self.look_up, self.system.components)


def random_network(rng, most=9, names=None, nodes=None):
    """A multigraph of any kind with up to `most` components, and its definition."""
    failing = "edges" if names else rng.choice(["edges", "edges", "nodes", "both"])
    n = nodes or rng.randint(
        *{"edges": (2, 6), "nodes": (3, most), "both": (2, most // 2)}[failing]
    )
    count = {"edges": most, "nodes": 2 * n, "both": most - n}[failing]
    names = names or [f"e{i}" for i in range(rng.randint(max(count - 2, 1), count))]
    edges = {
        name: tuple(rng.sample(range(n), 2)) if at == 0 or rng.random() < 0.95 else (0, 0)
        for at, name in enumerate(names)
    }
    share = rng.choice([0, 0, 0.3, 0.6, 1])
    one_way = [name for name in edges if rng.random() < share]
    present = sorted({node for pair in edges.values() for node in pair})
    terminals = rng.sample(present, min(rng.choice([2, 2, 2, 3, 4, 99]), len(present)))

    def works(up):
        alive = {v for v in present if failing == "edges" or ("node", v) in up}
        arcs = [
            arc
            for name, pair in edges.items()
            if (failing == "nodes" or name in up) and alive.issuperset(pair)
            for arc in ([pair] if name in one_way else [pair, pair[::-1]])
        ]
        return alive.issuperset(terminals) and reference.is_connected(arcs, terminals)

    return pf.Network(edges, terminals, directed=one_way, failing=failing), works


def random_sets(rng, names):
    sets = [rng.sample(names, rng.randint(1, min(4, len(names)))) for _ in range(rng.randint(1, 7))]
    if rng.random() < 0.5:
        return pf.from_minimal_paths(sets), lambda up: any(up.issuperset(s) for s in sets)
    return pf.from_minimal_cuts(sets), lambda up: not any(up.isdisjoint(s) for s in sets)


def random_tree(rng, names, negation):
    kinds = ["and", "or", "atleast"] + ["not", "xor"] * negation
    gates = {}
    for at in range(rng.randint(2, 8)):
        kind = rng.choice(kinds)
        count = 1 if kind == "not" else rng.randint(2, 4)
        arguments = [
            rng.choice(list(gates)) if gates and rng.random() < 0.4 else rng.choice(names)
            for _ in range(count)
        ]
        if at and rng.random() < 0.7:
            arguments[0] = f"g{at - 1}"
        if count > 2 and rng.random() < 0.1:
            arguments[-1] = rng.random() < 0.5
        limit = [rng.randint(1, count)] if kind == "atleast" else []
        gates[f"g{at}"] = (kind, *limit, arguments)
    top = list(gates)[-1]
    tree = pf.FaultTree(gates, top=top)
    return tree, lambda up: not reference.event_occurs(gates, top, set(names) - up)


def random_mixture(rng, names):
    """Groups that share components, networks, sets, trees and each other."""
    made = [(name, lambda up, name=name: name in up) for name in names]
    for _ in range(rng.randint(0, 2)):
        made += [
            rng.choice(
                [
                    lambda: random_network(rng, names=rng.sample(names, 6), nodes=4),
                    lambda: random_sets(rng, names),
                    lambda: random_tree(rng, names, False),
                ]
            )()
        ] * 4
    for _ in range(rng.randint(2, 5)):
        parts = [made[-1], *rng.choices(made, k=rng.randint(1, 4))]
        k = rng.randint(1, len(parts))

        def works(up, k=k, parts=parts):
            return sum(part[1](up) for part in parts) >= k

        made.append((pf.k_of_n(k, [part[0] for part in parts]), works))
    return made[-1]


def random_structure(kind, seed):
    rng, names = random.Random(seed), list("abcdefgh")
    if kind == "network":
        return Defined(*random_network(rng))
    if kind in ("tree", "negation"):
        return Defined(*random_tree(rng, names, kind == "negation"))
    return Defined(*(random_sets if kind == "sets" else random_mixture)(rng, names))
