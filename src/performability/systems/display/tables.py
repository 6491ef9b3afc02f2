"""A system as an HTML table: of its groups, its gates, its links or its sets.

Only the rows that are shown are made, and nothing is solved.
"""

from collections.abc import Iterator, Sequence

from performability._core.html_tables import MOST_ROWS, table
from performability._kernels.minimal_sets.enumeration import named_sets
from performability.systems.display.drawings import as_shown, coverage_text, gate_kind
from performability.systems.fault_tree_structure import Tree
from performability.systems.minimal_sets.bitmasks import Sets
from performability.systems.network_structure import Graph
from performability.systems.structure import Group, Outline, Piece


def system_html(outline: Outline, caption: str) -> str:
    """The table that suits the system's outermost piece."""
    root = outline.pieces[-1]
    if isinstance(root, Tree):
        return _gates(root, caption) + _events(root)
    if isinstance(root, Graph):
        return _links(root, caption)
    if isinstance(root, Sets):
        sets = named_sets(root.table[:MOST_ROWS], root.parts)
        headings = ["cut" if root.cuts else "path", "components"]
        rows = [(at, list(each)) for at, each in enumerate(sets, 1)]
        return table(caption, headings, rows, total=len(root.table))
    return _groups(outline, caption)


def _groups(outline: Outline, caption: str) -> str:
    """The pieces from the outermost inwards. One without a name is known by its row's number."""
    pieces, numbers = [outline.pieces[-1]], {outline.pieces[-1]: 1}
    for piece in pieces:
        for part in map(as_shown, piece.parts) if isinstance(piece, Group) else ():
            if isinstance(part, Piece) and part not in numbers:
                pieces.append(part)
                numbers[part] = len(pieces)

    def name(piece: Piece) -> object:
        own = piece.name if isinstance(piece, Group) else None
        return f"(group {numbers[piece]})" if own is None else str(own)

    covered = any(coverage_text(x.coverage) for x in outline.groups)
    rows = (
        [
            name(piece),
            piece.shape,
            [name(x) if isinstance(x, Piece) else x for x in map(as_shown, piece.parts)],
            *[coverage_text(getattr(piece, "coverage", None))] * covered,
        ]
        for piece in pieces
    )
    headings = ["group", "structure", "parts", *["coverage"] * covered]
    return table(caption, headings, rows, total=len(pieces))


def _gates(tree: Tree, caption: str) -> str:
    """The gates from the top down, level by level."""
    n, last = len(tree.parts), len(tree.parts) + len(tree.gates) - 1
    names = {at: name for name, at in tree.gate_numbers.items()} | {last: tree.top}

    def name(at: int) -> str:
        return str(tree.parts[at] if at < n else names.get(at, f"(gate {at - n + 1})"))

    def rows() -> Iterator[Sequence[object]]:
        order, seen = [last], {last}
        for at in order:
            kind, k, arguments = tree.gates[at - n]
            kind = gate_kind(kind, k, len(arguments))
            yield name(at), f"at least {k}" if kind == "atleast" else kind, [*map(name, arguments)]
            order += [x for x in dict.fromkeys(arguments) if x >= n and x not in seen]
            seen.update(arguments)

    return table(caption, ["gate", "kind", "inputs"], rows(), total=len(tree.gates))


def _events(tree: Tree) -> str:
    if not tree.known:
        return ""
    known = tree.known[1]
    rows = ((str(name), known.get(name)) for name in tree.parts)
    return table("Basic events", ["event", "probability"], rows, total=len(tree.parts))


def _links(network: Graph, caption: str) -> str:
    def node(at: int) -> str:
        own, label = str(network.nodes[at]), network.labels[at] if network.labels else None
        return own if label in (None, own) else f"{own} ({label})"

    side, known = network.known or ("", {})
    directed = not all(both for _, _, both in network.links)
    headings = ["edge", "from", "to", *["one-way"] * directed]
    headings += ["reliability" if side == "p" else "unreliability"] * bool(known)
    rows = (
        [str(name), node(a), node(b), *[not both] * directed, *[known.get(name)] * bool(known)]
        for name, (a, b, both) in zip(network.edge_names, network.links, strict=True)
    )
    return table(caption, headings, rows, total=len(network.links))
