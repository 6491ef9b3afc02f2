"""Reading a network from a file."""

import re
import unicodedata
import warnings
from collections.abc import Iterable
from typing import Any, Literal

from performability._core.checks import PROBABILITY, brief
from performability._core.errors import ModelError, ModelWarning
from performability._core.limits import Budget
from performability.formats.decoding import composed
from performability.formats.edge_list import EdgeList, NodeId, node_id
from performability.formats.gml import read_gml
from performability.formats.graphml import read_graphml
from performability.formats.table import Table
from performability.formats.text import PathLike, TextFile, as_path, undefined
from performability.systems.names import listed
from performability.systems.network import Directed, Failing, Network, build_graph
from performability.systems.structure import Name

_PADDED = re.compile(r"0*([1-9][0-9]*|0)(?:[.,]0+)?")


def read_network(
    path: PathLike,
    terminals: Iterable[Any] | Literal["all"],
    *,
    directed: Directed = None,
    failing: Failing = "edges",
    prefix: Name | None = None,
) -> Network:
    """A `Network` from GML, GraphML, or a CSV edge list.

    A CSV file has the columns `source` and `target`, and may have `name` and `reliability`. Every
    edge is a component, named 0, 1, ... in the file's order unless it has a `name`. A terminal is a
    node's id, where `7` and `"7"` are the same, or else a label that only one node has.
    `directed=None` follows the file.

    >>> import pathlib, tempfile
    >>> import performability as pf
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "links.csv")
    ...     _ = path.write_text("source,target,reliability\\nA,B,0.5\\nB,A,0.75\\n")
    ...     pf.read_network(path, ["A", "B"]).reliability()
    0.875
    """
    file = TextFile(as_path(path), Budget("Reading the network", "Read a smaller file"))
    found = _read(file)
    found.check()
    names: list[Name] = list(found.names or range(len(found.edges)))
    if not (isinstance(terminals, str) and terminals == "all"):
        given = listed(terminals, "terminals", "a list of two or more nodes, or 'all'")
        nodes = [_find_node(found, terminal) for terminal in given]
        terminals = set(nodes) if isinstance(terminals, set | frozenset) else nodes
    if directed is None:
        directed = [name for name, one_way in zip(names, found.one_way, strict=True) if one_way]
    ends = dict(zip(names, found.edges, strict=True))
    named = found.names is not None
    graph = build_graph(ends, found.labels, terminals, directed, failing, prefix, named, named)
    graph.labels = tuple(found.labels.values())
    if found.reliabilities is not None and failing != "nodes":
        graph.known = "p", dict(zip(graph.edge_names, found.reliabilities, strict=True))
    return Network._of(graph)


def _read(file: TextFile) -> EdgeList:
    suffix = file.path.suffix.lower()
    if suffix == ".gml":
        return read_gml(file)
    if suffix in (".graphml", ".xml"):
        return read_graphml(file)
    if suffix in (".csv", ".tsv", ".txt"):
        return _read_csv(file)
    raise file.error("is not a network file: its name must end in .gml, .graphml or .csv")


def _read_csv(file: TextFile) -> EdgeList:
    table, found = Table(file, ["source", "target"]), EdgeList(file)
    columns = {key: table.position(key) for key in ("source", "target", "name", "reliability")}
    lines: dict[str, int] = {}
    reliabilities = []
    for cells in table.rows():
        row = {key: cells[at] for key, at in columns.items() if at is not None}
        for key, cell in row.items():
            if not cell:
                raise file.error(f"the edge has no {key}")
        found.add_edge(row["source"], row["target"], False, file.line)
        found.labels.update(dict.fromkeys(found.edges[-1]))
        if "name" in row and lines.setdefault(row["name"], file.line) != file.line:
            raise file.error(f"the name {row['name']!r} is also on line {lines[row['name']]}")
        if "reliability" in row:
            reliabilities.append(table.number(row["reliability"], "reliability", PROBABILITY))
    found.names, found.reliabilities = list(lines) or None, reliabilities or None
    _warn_of_twins(found)
    return found


def _warn_of_twins(found: EdgeList) -> None:
    """A CSV file declares no nodes, so a second spelling of one would cut the network there."""
    spellings: dict[str, NodeId] = {}
    for ends, line in found.file.paced(zip(found.edges, found.lines, strict=True)):
        for node in ends:
            first = spellings.setdefault(_essence(node), node)
            if first != node:
                message = (
                    f"{brief.repr(node)} and {brief.repr(first)} are read as two nodes; if they "
                    "are one, spell them alike"
                )
                warnings.warn(str(found.file.error(message, line)), ModelWarning, stacklevel=5)
                return


def _essence(node: NodeId) -> str:
    """A name without its case, spacing, width and full stop, or a whole number without padding."""
    if isinstance(node, int) or len(node) > 200:
        return str(node)
    text = "".join(unicodedata.normalize("NFKC", node).casefold().split()).rstrip(".")
    return whole[1] if (whole := _PADDED.fullmatch(text)) else text


def _find_node(found: EdgeList, terminal: Any) -> NodeId:
    text = composed(str(terminal))
    if node_id(text) in found.labels:
        return node_id(text)
    matches = [node for node, label in found.labels.items() if label == text]
    if len(matches) > 1:
        raise ModelError(
            f"{found.file.path}: the terminal {terminal!r} is the label of the nodes "
            f"{brief.repr(matches)}; give one of those ids"
        )
    if not matches:
        known = [*filter(None, found.labels.values()), *found.labels]
        raise undefined(f"{found.file.path}: terminals names an unknown node", terminal, known)
    return matches[0]
