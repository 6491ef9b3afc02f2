"""Reducing a graph before its connectivity is compiled to a decision diagram.

Vertices that lie on no way from the source to a terminal are dropped. The rest is split into
biconnected blocks, which are in series, and in each block series and parallel links are merged. All
of that takes about linear time. What remains of a block is one gate, which is left to the frontier
method of `csrc/bdd/frontier.h`.
"""

from collections.abc import Iterable, Iterator, Sequence

from performability._core import graphs
from performability._kernels.bdd.compiler import CONNECTED
from performability.systems.evaluation.gates import FAILED, WORKS, Gate, Logic

Link = tuple[int, int, bool, int]  # Tail, head, whether it is two-way, and its literal.


def connectivity(
    logic: Logic, links: Sequence[Link], vertices: Sequence[int], terminals: Sequence[int]
) -> int:
    """The literal that is true while the first terminal reaches the others.

    `vertices` holds each vertex's literal, which is `WORKS` for one that cannot fail.
    """
    source = terminals[0]
    useful = reached(links, [source], len(vertices))
    if not useful.issuperset(terminals):
        return FAILED
    if not all(link[2] for link in links):
        backward = [(head, tail, two_way, literal) for tail, head, two_way, literal in links]
        useful &= reached(backward, terminals, len(vertices))
    links = [
        link
        for link in links
        if link[0] != link[1] and link[0] in useful and link[1] in useful
        if link[2] or link[1] != source
    ]
    needed = set(terminals)
    factors = []
    for top, block in _blocks(links, source, len(vertices)):
        inside = dict.fromkeys(vertex for link in block for vertex in link[:2])
        ends = [vertex for vertex in inside if vertex in needed and vertex != top]
        if ends:
            needed.add(top)
            factors.append(_Block(logic, block, vertices, [top, *ends]).literal())
    return logic.all_of([*(vertices[vertex] for vertex in sorted(needed)), *factors])


def reached(links: Iterable[Sequence[int]], starts: Iterable[int], count: int) -> set[int]:
    """The vertices that `starts` reach while every link works."""
    following: list[list[int]] = [[] for _ in range(count)]
    for link in links:
        following[link[0]].append(link[1])
        if link[2]:
            following[link[1]].append(link[0])
    return set(graphs.reached(starts, following.__getitem__))


def _blocks(links: Sequence[Link], source: int, count: int) -> Iterator[tuple[int, list[Link]]]:
    """Each biconnected block's vertex nearest the source, and its links.

    They come from the low points of one depth-first search, so a block follows all that are beyond
    it. Directions are ignored.
    """
    around: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    for number, (tail, head, _, _) in enumerate(links):
        around[tail].append((head, number))
        around[head].append((tail, number))
    depth, low = [-1] * count, [0] * count
    depth[source] = 0
    met: list[int] = []
    stack = [(source, iter(around[source]), -1, 0)]
    while stack:
        vertex, rest, entry, start = stack[-1]
        for other, number in rest:
            if depth[other] < 0:
                depth[other] = low[other] = len(stack)
                stack.append((other, iter(around[other]), number, len(met)))
                met.append(number)
                break
            if depth[other] < depth[vertex] and number != entry:
                met.append(number)
                low[vertex] = min(low[vertex], depth[other])
        else:
            stack.pop()
            if stack:
                parent = stack[-1][0]
                low[parent] = min(low[parent], low[vertex])
                if low[vertex] >= depth[parent]:
                    yield parent, [links[number] for number in sorted(met[start:])]
                    del met[start:]


class _Block:
    """One biconnected block, in which the first of `terminals` must reach the others.

    The terminals count as perfect here, since `connectivity` requires their literals itself.
    """

    def __init__(
        self, logic: Logic, links: list[Link], vertices: Sequence[int], terminals: list[int]
    ) -> None:
        self._logic, self._vertices, self._terminals = logic, vertices, terminals
        self._links: dict[tuple[int, int, bool], int] = {}
        self._around: dict[int, dict[tuple[int, int, bool], None]] = {t: {} for t in terminals}
        for link in links:
            self._add(*link)

    def literal(self) -> int:
        """Reduce the block, and return the literal of its terminals' being connected."""
        self._merge_series()
        if len(self._around) == 2:
            return self._logic.any_of(self._links.values())
        number = {vertex: at for at, vertex in enumerate(self._around)}
        arguments: list[int] = []

        def test(literal: int) -> int:
            if literal == WORKS:
                return -1
            arguments.append(literal)
            return len(arguments) - 1

        links = [
            (number[tail], number[head], two_way, test(literal))
            for (tail, head, two_way), literal in self._links.items()
        ]
        ends = len(self._terminals)
        tests = [-1] * ends + [test(self._vertices[vertex]) for vertex in list(number)[ends:]]
        if not arguments:
            return WORKS
        return self._logic.add(Gate(CONNECTED, 0, arguments, (links, tests, ends)))

    def _add(self, tail: int, head: int, two_way: bool, literal: int) -> None:
        """Add a link, merged with any parallel one. A one-way link to the source is useless."""
        if head == self._terminals[0] and not two_way:
            return
        key = (head, tail, True) if two_way and head < tail else (tail, head, two_way)
        if key in self._links:
            literal = self._logic.any_of([self._links[key], literal])
        self._links[key] = literal
        self._around.setdefault(tail, {})[key] = None
        self._around.setdefault(head, {})[key] = None

    def _merge_series(self) -> None:
        """Remove each vertex, other than a terminal, that has two links or fewer.

        Two links that lead through it become one, and any others are dead ends.
        """
        fixed = set(self._terminals)
        pending = list(self._around)
        for vertex in pending:
            if vertex in fixed or vertex not in self._around or len(self._around[vertex]) > 2:
                continue
            sides = []
            for key in self._around.pop(vertex):
                tail, head, two_way = key
                other = head if tail == vertex else tail
                del self._around[other][key]
                pending.append(other)
                enters, leaves = two_way or head == vertex, two_way or tail == vertex
                sides.append((other, enters, leaves, self._links.pop(key)))
            if len(sides) < 2 or sides[0][0] == sides[1][0]:
                continue
            (a, from_a, to_a, first), (b, from_b, to_b, second) = sides
            forth, back = from_a and to_b, from_b and to_a
            if forth or back:
                literal = self._logic.all_of([first, self._vertices[vertex], second])
                self._add(a if forth else b, b if forth else a, forth and back, literal)
