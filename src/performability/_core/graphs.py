"""Searches of a graph that a function gives: topological order, reach, cycles and components."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

_Node = TypeVar("_Node")


class CycleError(Exception):
    """`in_order` met a cycle. The argument is its nodes, with the first again at the end."""


def in_order(starts: Iterable[_Node], below: Callable[[_Node], Iterable[_Node]]) -> list[_Node]:
    """The nodes that `starts` lead to, each after those `below` it. Raises `CycleError`."""
    done: dict[_Node, None] = {}
    path: dict[_Node, Any] = {}
    stack = [iter(starts)]
    while stack:
        for node in stack[-1]:
            if node in path:
                nodes = list(path)
                raise CycleError([*nodes[nodes.index(node) :], node])
            if node not in done:
                path[node] = None
                stack.append(iter(below(node)))
                break
        else:
            stack.pop()
            if path:
                done[path.popitem()[0]] = None
    return list(done)


def reached(
    starts: Iterable[_Node], onward: Callable[[_Node], Iterable[_Node]]
) -> dict[_Node, _Node]:
    """The nodes that `starts` lead to, themselves included, each with a start that leads to it."""
    found = {start: start for start in starts}
    nodes = list(found)
    for node in nodes:
        for other in onward(node):
            if other not in found:
                found[other] = found[node]
                nodes.append(other)
    return found


def in_cycles(starts: list[_Node], onward: Callable[[_Node], list[_Node]]) -> list[_Node]:
    """The nodes that `starts` lead to and that are in a cycle of two or more."""
    with suppress(CycleError):
        in_order(starts, onward)
        return []
    from scipy import sparse

    numbers = {node: at for at, node in enumerate(reached(starts, onward))}
    ends = np.array([(at, numbers[x]) for node, at in numbers.items() for x in onward(node)]).T
    graph = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(numbers),) * 2)
    _, labels = sparse.csgraph.connected_components(graph, connection="strong")
    sizes = np.bincount(labels)
    return [node for node, at in numbers.items() if sizes[labels[at]] > 1]


def connected(nodes: Iterable[_Node], links: Iterable[tuple[_Node, _Node]]) -> dict[_Node, _Node]:
    """`nodes` and all that is linked to them, each with the first of `nodes` in its component."""
    neighbours = inverse(pair for a, b in links for pair in ((a, b), (b, a)))
    found: dict[_Node, _Node] = {}
    for node in nodes:
        if node not in found:
            found |= reached([node], neighbours.__getitem__)
    return found


def inverse(pairs: Iterable[tuple[_Node, _Node]]) -> defaultdict[_Node, list[_Node]]:
    """For each second member of the pairs, the first members that it goes with."""
    found = defaultdict(list)
    for first, second in pairs:
        found[second].append(first)
    return found
