"""Minimal sets, disjoint products and bounds (Mutar and Hassan), and enumeration of states."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

Sets = list[tuple[Any, ...]]
Term = tuple[tuple[Any, ...], tuple[Any, ...]]

# Entry (i, j) lists the names of the edges that lead from node i to node j. The first node is the
# source and the last is the sink.
Matrix = Sequence[Sequence[Collection[Any]]]


def standard_order(sets: Iterable[Collection[Any]], components: Sequence[Any]) -> Sets:
    """The sets that hold no other: by size, then by bitmask with the first component lowest.

    >>> standard_order([{2, 3}, {1, 2, 3}, {1, 3}, {4}], [1, 2, 3, 4])
    [(4,), (1, 3), (2, 3)]
    """
    distinct = {frozenset(each) for each in sets}
    minimal = [each for each in distinct if not any(other < each for other in distinct)]
    minimal.sort(key=lambda each: (len(each), sum(1 << components.index(x) for x in each)))
    return [tuple(x for x in components if x in each) for each in minimal]


def paths_from_matrix(matrix: Matrix, components: Sequence[Any]) -> Sets:
    """Algorithm 1: the terms of the determinant without the first column and the last row.

    >>> paths_from_matrix([[[], [3], [1, 2]], [[], [], [4]], [[], [], []]], [1, 2, 3, 4])
    [(1,), (2,), (3, 4)]
    """

    def expand(row: int, columns: frozenset[int]) -> Iterator[frozenset[Any]]:
        if not columns:
            yield frozenset()
        for column in columns:
            factors = [()] if column == row else [(edge,) for edge in matrix[row][column]]
            if factors:
                for minor in expand(row + 1, columns - {column}):
                    yield from (minor.union(factor) for factor in factors)

    return standard_order(expand(0, frozenset(range(1, len(matrix)))), components)


def cuts_from_matrix(matrix: Matrix, components: Sequence[Any]) -> Sets:
    """Algorithm 2: the edges that leave each set of nodes with the source and without the sink.

    The paper's two pruning rules lose cuts on general graphs, and are left out.

    >>> cuts_from_matrix([[[], [3], [1, 2]], [[], [], [4]], [[], [], []]], [1, 2, 3, 4])
    [(1, 2, 3), (1, 2, 4)]
    """
    nodes = range(len(matrix))
    cuts = [
        [edge for i in (0, *inner) for j in nodes[1:] if j not in inner for edge in matrix[i][j]]
        for inner in _subsets(nodes[1:-1])
    ]
    return standard_order(cuts, components)


def disjoint_terms(sets: Sets, components: Sequence[Any]) -> list[list[Term]]:
    """Algorithm 3: for each set, its terms as pairs of the plain and the inverted variables.

    A term that holds an earlier set is dropped; the paper says kept.

    >>> disjoint_terms([(1,), (2,), (3, 4)], [1, 2, 3, 4])
    [[((1,), ())], [((2,), (1,))], [((3, 4), (1, 2))]]
    """

    def ordered(names: Collection[Any]) -> tuple[Any, ...]:
        return tuple(x for x in components if x in names)

    found = []
    for j, own in enumerate(sets):
        terms: list[tuple[set[Any], set[Any]]] = [(set(own), set())]
        for earlier in sets[:j]:
            split = []
            for plain, inverted in terms:
                if inverted.intersection(earlier):
                    split.append((plain, inverted))
                    continue
                beyond = ordered(set(earlier) - plain)
                split += [(plain | set(beyond[:i]), inverted | {x}) for i, x in enumerate(beyond)]
            terms = split
        found.append([(ordered(plain), ordered(inverted)) for plain, inverted in terms])
    return found


def bounds_from_sets(
    paths: Sets, cuts: Sets, p: Mapping[Any, Any], method: str = "disjoint"
) -> tuple[Any, Any]:
    """Bounds on reliability from all the sets that are given, in the standard order.

    >>> bounds_from_sets([(1, 2)], [(1,)], {1: 0.5, 2: 0.5})
    (0.25, 0.5)
    """
    q = {name: 1 - works for name, works in p.items()}

    def some(sets: Sets, plain: Mapping[Any, Any]) -> Any:
        if method == "disjoint":
            return sum(
                math.prod([*(plain[x] for x in ones), *(1 - plain[x] for x in zeros)])
                for terms in disjoint_terms(sets, list(p))
                for ones, zeros in terms
            )
        taken: Sets = []
        for each in sets:
            if method != "edge_packing" or not any(set(each) & set(other) for other in taken):
                taken.append(each)
        chances = [math.prod(plain[x] for x in each) for each in taken]
        if method == "min_max":
            return max(chances, default=0)
        return 1 - math.prod(1 - chance for chance in chances)

    by_paths, by_cuts = some(paths, p), 1 - some(cuts, q)
    return (by_cuts, by_paths) if method == "esary_proschan" else (by_paths, by_cuts)


def is_connected(arcs: Iterable[tuple[Any, Any]], terminals: Sequence[Any]) -> bool:
    """Whether the first terminal reaches the others. A two-way edge is two arcs.

    >>> is_connected([(1, 2), (3, 2)], [1, 3])
    False
    """
    arcs, reached = list(arcs), {terminals[0]}
    while more := {head for tail, head in arcs if tail in reached} - reached:
        reached |= more
    return reached.issuperset(terminals)


def state_sums(works: Callable[[set[Any]], bool], p: Mapping[Any, Any]) -> tuple[Any, Any]:
    """The probabilities of working and of failing. `works` takes the set of working components.

    >>> state_sums(lambda up: len(up) >= 2, {"a": 0.5, "b": 0.5})
    (0.25, 0.75)
    """
    totals = {True: 0, False: 0}
    for up in map(set, _subsets(list(p))):
        totals[bool(works(up))] += math.prod(p[x] if x in up else 1 - p[x] for x in p)
    return totals[True], totals[False]


def state_sets(works: Callable[[set[Any]], bool], components: Sequence[Any]) -> tuple[Sets, Sets]:
    """The minimal paths and cuts, by trying every state.

    >>> state_sets(lambda up: len(up) >= 2, ["a", "b"])
    ([('a', 'b')], [('a',), ('b',)])
    """
    subsets = list(_subsets(components))
    paths = [up for up in subsets if works(set(up))]
    cuts = [down for down in subsets if not works(set(components).difference(down))]
    return standard_order(paths, components), standard_order(cuts, components)


def _subsets(items: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    for size in range(len(items) + 1):
        yield from itertools.combinations(items, size)
