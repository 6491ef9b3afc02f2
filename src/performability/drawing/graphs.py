"""Networks and chains: nodes, and links between them.

On its own a graph is laid out by Graphviz: in ranks from left to right if it is small, and
otherwise by forces. Inside a block diagram it is a `GraphLayout`, with a block on each link.
"""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from performability._core.words import counted
from performability.drawing.colours import INK, Shading
from performability.drawing.dot import Dot, Point, Sheet, tooltip
from performability.drawing.lettering import height_of, width_of, wrapped
from performability.drawing.placement import neighbours_of, spread, steps_from
from performability.drawing.unfolding import BYTES_PER_SYMBOL, drawing_budget

_MOST_FOR_STRESS = 1000  # Nodes. A larger graph gets the quicker, rougher method.
_MOST_ROUTED = 160  # Nodes and links. Leading links around the nodes takes cubic time.
_STRETCH = 2.5  # The most that an inset is enlarged by, to keep its labels apart.


class Node(NamedTuple):
    """A node. `key` is its name in a shading. One that is `marked` has a double outline."""

    label: str
    key: Hashable = None
    marked: bool = False
    start: str | None = None  # If an arrow from nowhere enters it, the label of that.
    cut: bool = False  # Some of its links are not drawn.
    place: Point | None = None  # On a map.


class Link(NamedTuple):
    """A link between the nodes at two positions. `key` is its name in a shading."""

    tail: int
    head: int
    label: str
    key: Hashable = None
    one_way: bool = True


@dataclass(frozen=True)
class Graph:
    """Nodes and links, and sentences about them. `geographic` places are longitude and latitude."""

    nodes: Sequence[Node]
    links: Sequence[Link]
    notes: Sequence[str] = ()
    geographic: bool = False

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The two nodes of each link."""
        return [(link.tail, link.head) for link in self.links]

    def leading_from(self, start: int) -> "Graph":
        """The graph with each two-way link turned away from a node, which puts that on the left."""
        steps = steps_from(start, neighbours_of(len(self.nodes), self.pairs))
        links = [
            x._replace(tail=x.head, head=x.tail)
            if not x.one_way and steps.get(x.head, 0) < steps.get(x.tail, 0)
            else x
            for x in self.links
        ]
        return replace(self, links=links)

    def around(self, start: int, depth: int | None, most: float) -> "Graph":
        """The part within `depth` links of a node. By default, all that `most` nodes allow."""
        if depth is None and len(self.nodes) <= most:
            return self
        steps = steps_from(start, neighbours_of(len(self.nodes), self.pairs))
        if depth is None:
            near = list(steps)[: int(most) + 1]
            depth = max(steps[near[-1]] - (len(near) > most), 1)
            near = [x for x in near[: int(most)] if steps[x] <= depth]
        else:
            near = [x for x in steps if steps[x] <= depth]
        if len(near) == len(self.nodes):
            return self
        new = {old: at for at, old in enumerate(sorted(near))}
        cut = {x for pair in self.pairs if (pair[0] in new) != (pair[1] in new) for x in pair}
        nodes = [self.nodes[old]._replace(cut=old in cut) for old in new]
        links = [
            x._replace(tail=new[x.tail], head=new[x.head])
            for x in self.links
            if x.tail in new and x.head in new
        ]
        note = cut_note(depth, self.nodes[start].label, len(new), len(self.nodes), "node")
        return replace(self, nodes=nodes, links=links, notes=[note, *self.notes])


def cut_note(depth: int, start: str, drawn: int, total: int, noun: str) -> str:
    """The sentence for a graph of which only the nodes near `start` are drawn."""
    return (
        f"Cut to depth {depth} from {start}: {drawn:,} of {counted(total, noun)} are drawn, and "
        "dashed ones lead further."
    )


def graph_dot(graph: Graph, shading: Shading, ranked: bool, labelled: bool = True) -> str:
    """The DOT text of a graph, whose links have their names beside them if `labelled`."""
    drawing_budget().require(BYTES_PER_SYMBOL * (len(graph.nodes) + len(graph.links)))
    if ranked:
        dot = Dot(rankdir="LR", nodesep=0.35, ranksep=min(0.4 + len(graph.links) / 50, 1.5))
    else:
        method = "neato" if len(graph.nodes) <= _MOST_FOR_STRESS else "sfdp"
        routes = "spline" if len(graph.nodes) + len(graph.links) <= _MOST_ROUTED else "line"
        dot = Dot(layout=method, overlap="false", splines=routes, sep="+10")
        dot.defaults("graph", outputorder="edgesfirst")
        dot.defaults("edge", len=1.7 if labelled else 1.1)
    dot.defaults("node", shape="ellipse", style="filled", width=0.4, height=0.35, margin=0.04)
    for note in graph.notes:
        dot.note(note)
    names = [dot.node(wrapped(x.label), **_look(x, shading)) for x in graph.nodes]
    for node, name in zip(graph.nodes, names, strict=True):
        if node.start is not None:
            dot.edge(dot.node(shape="point", width=0.07, fillcolor=INK), name, label=node.start)
    for link in graph.links:
        size = shading.size(link.key)
        dot.edge(
            names[link.tail],
            names[link.head],
            label=wrapped(link.label) if labelled else None,
            tooltip=tooltip(link.label),
            dir=None if link.one_way else "none",
            color=shading.colour(size, INK),
            penwidth=line_width(shading, size),
        )
    return dot.text(shading)


def line_width(shading: Shading, size: float) -> float:
    """The width of a link, which grows with its class so that it shows in grey too."""
    return 1.0 if size < 0 else 1.8 + 0.5 * shading.rank(size)


class GraphLayout:
    """A graph with a place for each node and for a block on each link that has a `key`."""

    def __init__(self, graph: Graph, shading: Shading) -> None:
        self._graph, self._shading, count = graph, shading, len(graph.nodes)
        drawing_budget().require(100.0 * (count + len(graph.links)) ** 2)
        ends = [at for at, node in enumerate(graph.nodes) if node.marked] or [0]
        at = spread(count, graph.pairs, (ends[0], ends[-1])) @ np.array([1, 1j])
        self._texts = [wrapped(x.label) for x in graph.nodes]
        self._texts += [wrapped(x.label) if x.key is not None else "" for x in graph.links]
        sizes = np.array([(width_of(x) + 12, height_of(x) + 8) for x in self._texts])
        sizes[:count] = np.maximum(sizes[:count] * 1.2, 26)
        places = np.concatenate([at, _middles(at, graph.pairs)])
        centres = np.stack([places.real, places.imag], axis=-1)
        centres *= _scale(centres, sizes + 14)
        corner = (centres - sizes / 2).min(axis=0) - 4
        self._centres, self._sizes = centres - corner, sizes
        width, height = (self._centres + sizes / 2).max(axis=0) + 4
        self.size: Point = float(width), float(height)

    def draw(self, sheet: Sheet, corner: Point) -> None:
        """Draws it with its top left at `corner`."""
        graph, count = self._graph, len(self._graph.nodes)
        for note in graph.notes:
            sheet.note(note)
        at: list[Point] = [(x + corner[0], y + corner[1]) for x, y in self._centres.tolist()]
        sizes: list[Point] = [(x, y) for x, y in self._sizes.tolist()]
        names = [
            sheet.shape(at[i], sizes[i], self._texts[i], shape="ellipse", **_look(x, self._shading))
            for i, x in enumerate(graph.nodes)
        ]
        for i, link in enumerate(graph.links, count):
            if link.key is None:
                block, size = sheet.junction(at[i], 0), (1e-3, 1e-3)
            else:
                fill, size = self._shading.colour(self._shading.size(link.key)), sizes[i]
                block = sheet.shape(at[i], size, self._texts[i], fillcolor=fill)
            for end, outwards in ((link.tail, False), (link.head, True)):
                rim = 8 * graph.nodes[end].marked
                outer = sizes[end][0] + rim, sizes[end][1] + rim
                route = [_rim(at[i], size, at[end], math.inf), _rim(at[end], outer, at[i], 2)]
                if outwards:
                    sheet.line(block, names[end], route, arrow=link.one_way)
                else:
                    sheet.line(names[end], block, route[::-1])


def _look(node: Node, shading: Shading) -> dict[str, object]:
    return {
        "fillcolor": shading.colour(shading.size(node.key)),
        "peripheries": 2 if node.marked else None,
        "style": "filled,dashed" if node.cut else None,
        "tooltip": tooltip(node.label),
    }


def _middles(at: np.ndarray, pairs: list[tuple[int, int]]) -> np.ndarray:
    """The middle of each link, as a complex number. Parallel links and loops are moved aside."""
    ends = [(min(pair), max(pair)) for pair in pairs]
    total, seen, found = Counter(ends), Counter[tuple[int, int]](), []
    for a, b in ends:
        aside = 0.35 * (seen[a, b] - (total[a, b] - 1) / 2) * 1j * (at[b] - at[a])
        found.append((at[a] + at[b]) / 2 + (aside if a != b else -0.4j * (seen[a, b] + 1)))
        seen[a, b] += 1
    return np.array(found, dtype=complex)


def _scale(centres: np.ndarray, sizes: np.ndarray) -> float:
    """The points to a unit of length at which boxes of `sizes` do not meet, within reason."""
    apart = np.maximum(np.abs(centres[:, None] - centres), 1e-9)
    needed = ((sizes[:, None] + sizes) / 2 / apart).min(axis=-1)
    np.fill_diagonal(needed, 0)
    return float(np.clip(needed.max(), 80, _STRETCH * 2 * sizes.max()))


def _rim(centre: Point, size: Point, towards: Point, norm: float) -> Point:
    """Where a line from `centre` leaves an ellipse (`norm` 2) or a box (`norm` inf) of `size`."""
    step = np.subtract(towards, centre)
    x, y = centre + step / max(float(np.linalg.norm(2 * step / size, norm)), 1)
    return float(x), float(y)
