"""What can be reached in a directed graph, and what is connected in an undirected one."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import TypeVar

_Node = TypeVar("_Node")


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
