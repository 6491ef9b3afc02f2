"""Reading a network from a file."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal

from performability._core.advice import Advice, advised
from performability._core.checks import PROBABILITY, brief, one_of
from performability._core.errors import ModelError, ModelWarning, warn
from performability._core.limits import Budget
from performability.formats.decoding import composed
from performability.formats.edge_list import EdgeList, NodeId, node_id
from performability.formats.edge_table import ENDS, read_edge_table
from performability.formats.gml import read_gml
from performability.formats.graphml import read_graphml
from performability.formats.quantities import EXACT, Units, shown
from performability.formats.records import Record, Records
from performability.formats.table import TABLE_SUFFIXES, open_table
from performability.formats.text import PathLike, TextFile, as_path, format_suffix, undefined
from performability.formats.vocabulary import CHANCES, LIVES, REPAIRS, WORKING
from performability.systems.graph import Graph
from performability.systems.names import listed
from performability.systems.network import Directed, Failing, Network, build_graph
from performability.systems.structure import Name

By = Literal["id", "label"] | None


def read_network(
    path: PathLike,
    terminals: Iterable[Any] | Literal["all"],
    *,
    directed: Directed = None,
    failing: Failing = "edges",
    prefix: Name | None = None,
    by: By = None,
) -> Network:
    """A `Network` from GML, GraphML, or an edge list in a CSV file or a workbook.

    An edge list has the columns `source` and `target`, or `from` and `to`. Every edge is a
    component, named 0, 1, ... in the file's order unless a column gives its `name`. A reliability,
    an availability, a failure probability, or an MTBF with an MTTR is the default for `p` or `q`.
    `directed=None` follows the file.

    `by` says whether a terminal is a node's `"id"`, where `7` and `"7"` are the same, or its
    `"label"`. `None` tries the id first, and warns if that is another node's label.

    >>> import pathlib, tempfile
    >>> import performability as pf
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "links.csv")
    ...     _ = path.write_text("source,target,reliability\\nA,B,0.5\\nB,A,0.75\\n")
    ...     pf.read_network(path, ["A", "B"]).reliability()
    0.875
    """
    if by is not None:
        one_of(by, ("id", "label"), "by")
    graph = read_graph(as_path(path), terminals, directed, failing, prefix, by)
    if failing == "edges" and any(graph.node_failures):
        warn(f"{path}: its nodes can fail too, but that is left out without failing='both'")
    return Network._of(graph)


def read_graph(
    path: Path, terminals: Any, directed: Directed, failing: str, prefix: Name | None, by: By
) -> Graph:
    """The structure behind `read_network`."""
    found = _read(path, Budget("Reading the network", "Read a smaller file"))
    found.check()
    found.drop_groups()
    edges, nodes = found.records(of_edges=True), found.records(of_edges=False)
    names: list[Name] = list(found.names or range(len(found.edges)))
    if not (isinstance(terminals, str) and terminals == "all"):
        given = listed(terminals, "terminals", "a list of two or more nodes, or 'all'")
        chosen = [find_node(found.labels, found.node_data, x, by, path) for x in given]
        terminals = set(chosen) if isinstance(terminals, set | frozenset) else chosen
    ways = edges.directions()
    ends = {
        name: pair[::-1] if way == -1 else pair
        for name, pair, way in zip(names, found.edges, ways, strict=True)
    }
    if directed is None:
        stated = zip(names, found.one_way, ways, strict=True)
        directed = [name for name, usual, way in stated if (usual if way is None else way)]
    named = found.names is not None
    graph = build_graph(ends, found.labels, terminals, directed, failing, prefix, named, named)
    graph.labels = tuple(found.labels.values())
    graph.edge_data, graph.node_data = tuple(found.edge_data), tuple(found.node_data)
    graph.edge_failures, graph.node_failures = _failures(edges, found.table), _failures(nodes, None)
    if others := [*edges.unused(telling=True), *nodes.unused(telling=True)]:
        warn(
            f"{path}: {brief.repr(others)[1:-1]} may change the result, but has no known meaning "
            "and is not used"
        )
    stated_by = {"edges": graph.edge_failures, "nodes": graph.node_failures}
    failures = stated_by.get(failing, graph.edge_failures + graph.node_failures)
    graph.known = _known(graph.parts, failures)
    return graph


def find_node(
    labels: Mapping[NodeId, str | None],
    data: Sequence[Mapping[str, Any]],
    given: Any,
    by: By,
    path: Path,
) -> NodeId:
    """The node with this id or label. A node that has no label goes by its id."""
    text = composed(str(given))
    node = node_id(text)
    matches = [own for own, label in labels.items() if label == text]
    if node in labels and (by != "label" or (labels[node] is None and not matches)):
        if by is None and matches and node not in matches:
            doubt = ModelWarning(
                f"{path}: {given!r} is taken as a node's id, but is also the label of the node "
                f"{matches[0]!r}; "
            )
            warn(advised(doubt, Advice("by", 'choose with by="id" or by="label"')))
        return node
    matches = matches or [
        x for x, own in zip(labels, data, strict=False) if own.get("name") == text
    ]
    if by == "id" or not matches:
        ids = [own for own, label in labels.items() if by != "label" or label is None]
        known = [*(() if by == "id" else filter(None, labels.values())), *ids]
        raise undefined(f"{path}: terminals names an unknown node", given, known)
    if len(matches) > 1:
        raise ModelError(
            f"{path}: the terminal {given!r} is the label of the nodes {brief.repr(matches)}; give "
            "one of those ids"
        )
    return matches[0]


def _read(path: Path, budget: Budget) -> EdgeList:
    suffix = format_suffix(path)
    if suffix == ".gml":
        return read_gml(TextFile(path, budget))
    if suffix in (".graphml", ".xml"):
        return read_graphml(TextFile(path, budget))
    if suffix in TABLE_SUFFIXES:
        return read_edge_table(open_table(path, budget, ENDS))
    raise TextFile(path, budget).error(
        "is not a network file: its name must end in .gml, .graphml, .csv or .xlsx"
    )


def _failures(records: Records, table: Records | None) -> tuple[Record, ...]:
    """A table's `reliability` must be whole and right. Other faults lose only the defaults."""
    strict = table.column("reliability", own_word=True) if table else None
    try:
        found = records.failures()
        for record, line in zip(found, records.lines, strict=True):
            if strict and not record:
                raise records.error("the edge has no reliability", line)
            if strict and "reliability" in record:
                for key in record.keys() - {"reliability"}:
                    warn(str(records.error(f"{key} is not used where there is a reliability", 0)))
                    del record[key]
            try:
                _failing(record)
            except ModelError as error:
                raise records.error(str(error), line) from None
    except ModelError as error:
        if strict:
            raise
        warn(f"{error}; so no probability is taken from the file")
        found = [{}] * len(records.lines)
    return tuple(found)


def _failing(record: Mapping[str, str]) -> Decimal | None:
    """The probability of failing, which for a repaired part is that of the long run."""
    units, values = Units("h"), {}
    for key, written in record.items():
        dimension: Any = "rate" if key in ("failure_rate", "repair_rate") else "time"
        dimension = "number" if key in (*CHANCES, "afr") else dimension
        try:
            values[key] = value = units.read(written, dimension)
        except ModelError as error:
            raise ModelError(f"{key} {error}") from None
        if not value.is_finite() or value < 0 or (dimension == "number" and value > 1):
            legal = PROBABILITY.wording if dimension == "number" else "at least 0"
            raise ModelError(f"{key} is {shown(written)}, but must be {legal}")
    if len(ways := [key for key in values if key not in REPAIRS]) > 1:
        raise ModelError(f"{ways[0]} and {ways[1]} cannot both be given")
    if ways and ways[0] in CHANCES:
        return EXACT.subtract(1, values[ways[0]]) if ways[0] in WORKING else values[ways[0]]
    # Two times with no unit have the same one.
    bare = {written[-1].isdigit() for written in record.values()}
    if len(values) != 2 or not ways or len(bare) > 1:
        return None
    if "afr" in values:
        values = {"failure_rate": -EXACT.ln(1 - values.pop("afr")) / Decimal(units.year), **values}
    up, down = (
        next(
            EXACT.divide(1, x) if k.endswith("rate") else x for k, x in values.items() if k in keys
        )
        for keys in (LIVES, REPAIRS)
    )
    failing = EXACT.divide(down, EXACT.add(up, down))
    return failing if failing.is_finite() else None


def _known(
    parts: Sequence[Name], failures: Sequence[Mapping[str, str]]
) -> tuple[str, dict[Name, float]] | None:
    """The probabilities that the file gives, on the side that it gives them."""
    stated = {name: own for name, own in zip(parts, failures, strict=True) if own}
    failing = {name: q for name, own in stated.items() if (q := _failing(own)) is not None}
    if not failing:
        return None
    if all("reliability" in stated[name] for name in failing):
        return "p", {name: float(EXACT.subtract(1, q)) for name, q in failing.items()}
    return "q", {name: float(q) for name, q in failing.items()}
