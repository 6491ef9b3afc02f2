"""A system's structure as the plain data that the package `drawing` takes.

A fault tree and a network have drawings of their own. Anything else is a block diagram, in which
given paths are series in parallel, given cuts are the reverse, and trees and networks are insets.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from performability._kernels.minimal_sets.enumeration import named_sets
from performability.drawing import block_diagrams, graphs
from performability.drawing.colours import Shading, read_importance
from performability.drawing.fault_trees import Event, Gate, TreeLayout, fault_tree_dot
from performability.drawing.lettering import name_text
from performability.drawing.placement import completed, parted, unwrapped
from performability.drawing.unfolding import drawing_budget, read_depth
from performability.systems.coordinates import coordinates
from performability.systems.coverage import Coverage
from performability.systems.fault_tree_structure import Tree
from performability.systems.measures.importance import Importance
from performability.systems.minimal_sets.bitmasks import Sets, sizes_of
from performability.systems.model import SystemModel
from performability.systems.network_structure import Graph
from performability.systems.structure import Group, Name, Piece

_MOST_NODES, _MOST_INSET_NODES = 250, 15  # That are drawn when no depth is given.
_MOST_RANKED, _MOST_LABELLED = 40, 100  # Links of a network in ranks, and of one that names them.
_MOST_FACTORS = 4  # Of a group's coverage, that are written out.
_BYTES_PER_MEMBER = 100.0  # Of a given set.
_NO_LABEL = "None"  # What the Topology Zoo calls a junction, which is drawn with its id instead.


def system_dot(model: SystemModel, importance: Any, depth: int | None) -> str:
    """The DOT text of a system, from the unchecked arguments of `to_dot`."""
    root, depth = model.outline.pieces[-1], read_depth(depth)
    given = importance.criticality if isinstance(importance, Importance) else importance
    if isinstance(importance, Importance) and given.ndim == 1:
        given = dict(zip(importance.components, given, strict=True))
    values = read_importance(given, model.components, "component")
    if isinstance(root, Tree):
        return fault_tree_dot(*_gates(root), importance=values, depth=depth)
    if isinstance(root, Graph):
        source = root.terminals[0]
        graph = _graph(root).leading_from(source).around(source, depth, _MOST_NODES)
        ranked = len(graph.links) <= _MOST_RANKED
        named = len(graph.links) <= _MOST_LABELLED and not all(
            x.label.isdigit() for x in graph.links
        )
        return graphs.graph_dot(graph, Shading(values), ranked, ranked or named)
    groups: dict[Any, block_diagrams.Group | block_diagrams.Inset] = {}
    for piece in model.outline.pieces:
        groups |= _groups(piece)
    blocks = {name: name_text(name) for name in model.components}
    return block_diagrams.block_diagram_dot(groups, blocks, root, importance=values, depth=depth)


def network_map(network: Graph, depth: int | None) -> graphs.Graph | None:
    """A network with a place for every node, or None unless most of them have coordinates."""
    for known, on_earth in coordinates(network.node_data):
        placed = ~np.isnan(known).any(axis=1)
        if 2 * placed.sum() <= len(known) or not np.ptp(known[placed], axis=0).any():
            continue
        graph = _graph(network)
        if on_earth:
            known[:, 0] = unwrapped(known[:, 0], graph.pairs)
        notes, (places, moved) = list(graph.notes), parted(completed(known, graph.pairs))
        if missing := int((~placed).sum()):
            notes.append(f"Nodes without coordinates are put among their neighbours: {missing}.")
        if moved:
            notes.append(f"Nodes at another's place are moved aside: {moved}.")
        pairs = zip(graph.nodes, places.tolist(), strict=True)
        nodes = [node._replace(place=(x, y)) for node, (x, y) in pairs]
        graph = replace(graph, nodes=nodes, notes=notes, geographic=on_earth)
        return graph.around(network.terminals[0], read_depth(depth), math.inf)
    return None


def coverage_text(coverage: Coverage | None) -> str:
    """A group's coverage in words, which are none if it is perfect."""
    if coverage is None or not coverage.width:
        return ""
    words = "coverage" if coverage.kind == "fault-level" else f"{coverage.kind} coverage"
    if not isinstance(coverage.factors, tuple):
        return f"a batch of {words} factors"
    factors = coverage.factors[: 1 if len(set(coverage.factors)) == 1 else None]
    shown = ", ".join(f"{x:.12g}" for x in factors[:_MOST_FACTORS])
    return f"{words} {shown}{', ...' * (len(factors) > _MOST_FACTORS)}"


def as_shown(part: Name | Piece) -> Name | Piece:
    """A group's part. A tree that only gives one component its probability is that component."""
    if isinstance(part, Tree) and part.gates == (("atleast", 1, (0,)),):
        return part.parts[0]
    return part


def gate_kind(kind: str, k: int, arguments: int) -> str:
    """The usual name of a tree's gate, in which "atleast" stands for "and", "or" and constants."""
    if kind != "atleast":
        return kind
    if not arguments:
        return "false" if k else "true"
    return "or" if k == 1 else "and" if k == arguments else kind


def _groups(piece: Piece) -> dict[Any, block_diagrams.Group | block_diagrams.Inset]:
    """What stands for one piece in a block diagram, with any groups that it is made of."""
    if isinstance(piece, Group):
        label = "" if piece.name is None else name_text(piece.name)
        parts, coverage = list(map(as_shown, piece.parts)), coverage_text(piece.coverage)
        return {piece: block_diagrams.Group(piece.k, parts, label, coverage)}
    if isinstance(piece, Sets):
        drawing_budget().require(_BYTES_PER_MEMBER * sizes_of(piece.table).sum())
        sets: dict[Any, Any] = {
            (piece, at): block_diagrams.Group(1 if piece.cuts else len(each), each)
            for at, each in enumerate(named_sets(piece.table, piece.parts))
        }
        needs = len(sets) if piece.cuts else 1
        return sets | {piece: block_diagrams.Group(needs, list(sets), piece.shape)}
    if isinstance(piece, Tree):
        label = f"fault tree {name_text(piece.top)}"
        return {
            piece: block_diagrams.Inset(piece.parts, label, partial(TreeLayout, *_gates(piece)))
        }
    assert isinstance(piece, Graph)
    return {piece: block_diagrams.Inset(piece.parts, "network", partial(_network_inset, piece))}


def _network_inset(network: Graph, shading: Shading, depth: int | None) -> graphs.GraphLayout:
    graph = _graph(network).around(network.terminals[0], depth, _MOST_INSET_NODES)
    return graphs.GraphLayout(graph, shading)


def _gates(tree: Tree) -> tuple[dict[Hashable, Gate], dict[Hashable, Event], Hashable]:
    """A tree's gates, its basic events and its top. An event's key is its name."""
    n, known = len(tree.parts), tree.known[1] if tree.known else dict[Any, Any]()
    keys: list[Hashable] = [*tree.parts, *((tree, at) for at in range(len(tree.gates)))]
    labels = {at: name_text(name) for name, at in tree.gate_numbers.items()}
    labels[len(keys) - 1] = name_text(tree.top)
    gates = {
        keys[at]: Gate(gate_kind(kind, k, len(own)), labels.get(at, ""), [keys[x] for x in own], k)
        for at, (kind, k, own) in enumerate(tree.gates, n)
    }
    events: dict[Hashable, Event] = {x: Event(name_text(x), _chance(known, x)) for x in tree.parts}
    return gates, events, keys[-1]


def _chance(known: Mapping[Any, Any], name: Hashable) -> str:
    if not isinstance(q := known.get(name), float):
        return ""
    return f"1 - {1 - q:.3g}" if 0.999 < q < 1 else f"{q:.3g}"


def _graph(network: Graph) -> graphs.Graph:
    """A network's nodes and links. One that can fail has its component's name for its key."""
    count, terminals = len(network.nodes), set(network.terminals)
    keys = [None] * count if network.failing == "edges" else network.parts[-count:]
    labels = [None if x == _NO_LABEL else x for x in network.labels] or [None] * count
    directed, every = not all(x[2] for x in network.links), len(terminals) == count > 2
    nodes = [
        graphs.Node(label or name_text(node), key, at in terminals and not every)
        for at, (node, label, key) in enumerate(zip(network.nodes, labels, keys, strict=True))
    ]
    links = [
        graphs.Link(a, b, name_text(name), None if network.failing == "nodes" else name, not both)
        for name, (a, b, both) in zip(network.edge_names, network.links, strict=True)
    ]
    which = "all nodes" if every else "the nodes with a double outline"
    source = nodes[network.terminals[0]].label
    goal = f"{source} must reach {which}" if directed else f"{which} must be connected"
    failing = {"edges": "Links", "nodes": "Nodes", "both": "Links and nodes"}[network.failing]
    return graphs.Graph(nodes, links, [f"{failing} can fail, and {goal}."])
