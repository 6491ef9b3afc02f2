"""The links of a network model: those of a graph file, and those that the model adds or changes."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from performability._core.checks import brief
from performability._core.errors import warn
from performability.formats.networks import By, find_node, read_graph
from performability.formats.vocabulary import LIVES, meaning_of
from performability.modelfiles.document import PER_LENGTH, REPAIR_KEYS, WAYS_OF_FAILING
from performability.modelfiles.entries import Entry, Fields
from performability.modelfiles.laws import LAW_KEYS
from performability.systems.graph import Graph, by_attribute
from performability.systems.network import Network, build_graph

LINK_KEYS = ("source", "target", "one_way", "length", PER_LENGTH, *LAW_KEYS)


@dataclass
class Link:
    ends: tuple[Any, Any]
    one_way: bool
    fields: Fields  # How it fails, as far as it does not follow the defaults.


def read_network(path: Path, terminals: Any, failing: str, by: By = None) -> Network:
    """A pickled model holds what this has read, under this function's name and arguments."""
    return Network._of(read_graph(path, terminals, None, failing, None, by))


class GraphFile:
    """A file's `links` with the model's changes, and how the file says that its `nodes` fail."""

    def __init__(self, top: Fields, terminals: Any, failing: str, defaults: Fields) -> None:
        self._top, self._entry, self._defaults = top, top["file"], defaults
        self._terminals, self._failing = terminals, failing
        document = top.owner.reading.document
        self._path = document.beside(self._entry.key, self._entry.written)
        by: Any = {"by": top["by"].word("id", "label")} if "by" in top else {}
        self._by: By = by.get("by")
        chosen = "all" if "links" in top else terminals  # A terminal may be a node that is added.
        self._read: Network = document.load(read_network, self._path, chosen, failing=failing, **by)
        self._graph: Graph = self._read._root
        self._labels = dict(zip(self._graph.nodes, self._graph.labels, strict=True))
        self.links = self._own_links()
        for name, entry in top.named("links").items():
            self._change(name, entry.table(*LINK_KEYS))
        stated = zip(self._graph.nodes, self._graph.node_failures, strict=False)
        self.nodes = {node: self._fields(f"node {node}", own) for node, own in stated if own}

    def network(self) -> Network:
        """With the model's changes."""
        graph, failing = self._graph, "both" if self.nodes else self._failing
        if failing == self._failing and not {"links", "directed"} & self._top.keys():
            return self._read
        terminals = self._terminals
        if terminals != "all":
            terminals = [self.node(name) for name in terminals]
        ends = {name: link.ends for name, link in self.links.items()}
        one_way = [name for name, link in self.links.items() if link.one_way]
        with self._top["terminals"].blamed():
            built = build_graph(ends, self._labels, terminals, one_way, failing, None, False, False)
        built.labels, built.node_data = tuple(self._labels.values()), self._node_data()
        built.edge_data = (*graph.edge_data, *[{}] * (len(ends) - len(graph.edge_data)))
        return Network._of(built)

    def node(self, name: str) -> Any:
        """The node with this id or label."""
        return find_node(self._labels, self._graph.node_data, name, self._by, self._path)

    def _node_data(self) -> tuple[Mapping[str, Any], ...]:
        own = self._graph.node_data
        return (*own, *[{}] * (len(self._labels) - len(own)))

    def _fields(self, name: Any, record: Mapping[str, Any]) -> Fields:
        key = (*self._entry.key, str(name))
        return Entry(self._entry.reading, key, dict(record)).table(*LINK_KEYS)

    def _own_links(self) -> dict[Any, Link]:
        graph, defaults = self._graph, self._defaults
        records = [dict(own) for own in graph.edge_failures] or [
            {"reliability": repr(graph.known[1][name])} if graph.known else {}  # A released pickle.
            for name in graph.edge_names
        ]
        for keys in (WAYS_OF_FAILING, REPAIR_KEYS):
            stated = [key for record in records for key in record if key in keys]
            if defaults.keys() & keys and len(stated) >= len(records):
                given = defaults[next(key for key in keys if key in defaults)]
                warn(f"{self._path}: {given} is used in place of the file's own {stated[0]}")
                records = [{k: x for k, x in own.items() if k not in keys} for own in records]
        lengths, links = self._lengths(), {}
        directed = self._top["directed"].flag() if "directed" in self._top else None
        for at, (name, ends) in enumerate(self._read.edges.items()):
            fields = self._fields(name, records[at] | lengths[at])
            links[name] = Link(
                ends, not graph.links[at][2] if directed is None else directed, fields
            )
            self._drop_idle_repair(fields)
        return links

    def _lengths(self) -> list[dict[str, str]]:
        columns, top = by_attribute(self._graph.edge_data), self._top
        if "length" in top and (name := top["length"].text()) not in columns:
            raise top["length"].unknown("attribute", name, list(columns))
        known = sorted((x.rank, k) for k in columns if (x := meaning_of(k)).key == "length")
        name = top["length"].text() if "length" in top else known[0][1] if known else ""
        values = columns.get(name) if name else None
        return [
            {} if x is None else {"length": str(x)}
            for x in values or [None] * len(self._graph.links)
        ]

    def _drop_idle_repair(self, fields: Fields) -> None:
        """A file's repair times mean nothing to a link that fails with a constant probability."""
        ways = fields.keys() & WAYS_OF_FAILING or self._defaults.keys() & WAYS_OF_FAILING
        if ways and not ways & {*LIVES, "life", PER_LENGTH}:
            for key in [key for key in REPAIR_KEYS if key in fields]:
                if fields[key].key[:1] == self._entry.key:
                    del fields[key]

    def _change(self, name: str, own: Fields) -> None:
        known = self._named(name, own)
        if known is None:
            ends = tuple(self._added_node(own[end].text()) for end in ("source", "target"))
            link = self.links[name] = Link((ends[0], ends[1]), False, own)
        else:
            link = self.links[known]
            ends = tuple(
                self._added_node(own[end].text()) if end in own else node
                for end, node in zip(("source", "target"), link.ends, strict=True)
            )
            replaced = [
                key for keys in (WAYS_OF_FAILING, REPAIR_KEYS) if own.keys() & keys for key in keys
            ]
            own.update({k: x for k, x in link.fields.items() if k not in (*replaced, *own)})
            link.ends, link.fields = (ends[0], ends[1]), own
            self._drop_idle_repair(own)
        link.one_way = own["one_way"].flag() if "one_way" in own else link.one_way

    def _named(self, name: str, own: Fields) -> Any:
        """The file's link with this name, or with ends such as `A - B`. None for a new one."""
        edges = self._read.edges
        if same := [known for known in edges if str(known) == name]:
            return same[0]
        if "source" in own and "target" in own:
            return None
        if len(ends := name.split(" - ")) != 2:
            raise own.owner.error(
                "is not a link of the file; name one by its number or as 'A - B', or give a new "
                "link a source and a target"
            )
        with own.owner.blamed():
            pair = tuple(self.node(end.strip()) for end in ends)
        found = [
            known
            for known, ends in edges.items()
            if ends == pair or (ends == pair[::-1] and not self.links[known].one_way)
        ]
        if len(found) != 1:
            several = f"could be any of the links {brief.repr(found)}; name one by its number"
            raise own.owner.error(several if found else "is not a link of the file")
        return found[0]

    def _added_node(self, name: str) -> Any:
        if name in map(str, self._labels) or name in self._labels.values():
            return self.node(name)
        warn(f"{self._path} has no node {name!r}, so one is added")
        self._labels[name] = None
        return name
