"""Networks, from a table of links or from a graph file."""

from functools import partial
from typing import Any

from performability import reference
from performability._core.advice import Advice, advised
from performability._core.errors import warn
from performability._core.words import first_few
from performability.formats.tables.table import TABLE_SUFFIXES
from performability.modelfiles import exact
from performability.modelfiles.document import PER_LENGTH, WAYS_OF_FAILING
from performability.modelfiles.entries import Entry, Fields
from performability.modelfiles.kinds.base import (
    DirectFiles,
    Echo,
)
from performability.modelfiles.kinds.two_state import ExactSides, TwoStateKind
from performability.modelfiles.law_reader import LAW_KEYS, LawReader
from performability.modelfiles.links import LINK_KEYS, GraphFile
from performability.modelfiles.results import repairs
from performability.systems.display.drawings import network_map
from performability.systems.network import Network

_OF_A_FILE = ("by", "directed", "length")  # Keys that need the key `file`.
_TERMINALS_SHOWN = 10


class NetworkKind(TwoStateKind):
    """A network whose links fail, and whose nodes fail if the model or its file says how."""

    keys = (
        "time",
        "terminals",
        "links",
        "file",
        "nodes",
        "defaults",
        "routines",
        *_OF_A_FILE,
        *repairs.KEYS,
    )
    direct_files = DirectFiles((".gml", ".graphml", *TABLE_SUFFIXES))
    tables_of_tables = ("nodes", "links")

    system: Network

    def __init__(self, top: Fields) -> None:
        super().__init__(top)
        laws, nodes, entry = (
            LawReader(top, PER_LENGTH, "length"),
            top.named("nodes"),
            top["terminals"],
        )
        terminals: Any = "all"
        if not entry.says("all"):
            terminals = [x.text() for x in entry.items("a list of two or more nodes, or 'all'")]
        self.laws = {}
        self._taken: tuple[Any, ...] = (None,)  # What a graph file adds to `facts`.
        self._of_lengths: list[str] = []  # Notes on those that a graph file did not give.
        if "file" not in top:
            top.one_of("links", "file", needed=True)
        read = self._from_file if "file" in top else self._from_links
        self.system = read(top, terminals, "both" if nodes else "edges", laws)
        self._read_nodes(top, nodes, laws)
        self.offer_measures(top)

    def _read_nodes(self, top: Fields, nodes: dict[str, Entry], laws: LawReader) -> None:
        """Gives a law to each node in `[nodes]`, which names it by its id or its label.

        The rules differ from those of `NodeNames`: a label is accepted even with `by = "id"`, a
        node's attribute `name` is not, and messages give the model's line.
        """
        labels, named = self.system.labels, set()
        known = {str(node): node for node in self.system.nodes}
        by_label = "by" in top and top["by"].says("label")
        for name, each in nodes.items():
            matches = [k for k, x in labels.items() if x == name]
            if name in known and not (by_label and matches):
                if matches and known[name] not in matches and "by" not in top:
                    warn(str(each.error("is taken as a node's id, but is another's label too")))
                matches = [known[name]]
            if len(matches) > 1:
                raise each.error(f"is the label of several nodes; name one of {matches} instead")
            if not matches:
                raise each.unknown("node", name, [*known, *labels.values()])
            if matches[0] in named:
                raise each.error("names a node for the second time")
            named.add(matches[0])
            self.laws["node", matches[0]] = laws.read(each.table(*LAW_KEYS))
            self.labels["node", matches[0]] = f"node {name}"

    def _from_links(self, top: Fields, terminals: Any, failing: Any, laws: LawReader) -> Network:
        for key in top.keys() & _OF_A_FILE:
            raise top[key].error("is only for a network that is read from a file")
        ends, one_way = {}, []
        for name, entry in top["links"].named().items():
            fields = entry.table(*LINK_KEYS)
            ends[name] = fields["source"].text(), fields["target"].text()
            self.laws[name] = laws.read(fields)
            if "one_way" in fields and fields["one_way"].flag():
                one_way.append(name)
            if name.isdecimal():
                self.labels[name] = f"{name} ({' - '.join(ends[name])})"
        with top["terminals"].blamed():
            return Network(ends, terminals, directed=one_way, failing=failing)

    def _from_file(self, top: Fields, terminals: Any, failing: Any, laws: LawReader) -> Network:
        file = GraphFile(top, terminals, failing, laws.defaults)
        network = file.network()
        self._taken, self._of_lengths = file.facts(network._root.known), file.notes
        labels = network.labels
        for name, link in file.links.items():
            ends = " - ".join(str(labels.get(x, x)) for x in link.ends)
            if not (link.fields.keys() | laws.defaults.keys()) & set(WAYS_OF_FAILING):
                some = any(x.fields.keys() & WAYS_OF_FAILING for x in file.links.values())
                which = f" for the link {name} ({ends})" if some else ""
                error = top["file"].error(f"holds no reliabilities{which}; ")
                raise advised(error, Advice("defaults", "give them in [defaults]"))
            self.laws[name] = laws.read(link.fields)
            if isinstance(name, int) or link.added:
                self.labels[name] = f"{name} ({ends})"
        for node, fields in file.nodes.items():
            self.laws["node", node] = laws.read(fields)
            self.labels["node", node] = f"node {labels.get(node, node)}"
        return network

    def echoes(self) -> list[Echo]:
        terminals, labels = self.system.terminals, self.system.labels

        def name(node: Any) -> str:
            label = labels.get(node, str(node))
            return label if label == str(node) else f"{node} ({label})"

        every = len(terminals) == len(self.system.nodes) > 2
        text = first_few(terminals, _TERMINALS_SHOWN, name) + " (all nodes)" * every
        return [Echo("terminals", [str(node) for node in terminals], text)]

    def notes(self) -> list[str]:
        return self._of_lengths + super().notes()

    def site_map(self, depth: int | None) -> Any:
        return network_map(self.system._root, depth)

    def facts(self) -> Any:
        graph = self.system._root
        return graph.parts, graph.links, graph.terminals, *self._taken

    def exact_structure(self) -> tuple[ExactSides, float]:
        exact.require_few(self.laws)
        graph = self.system._root

        def works(up: set[Any]) -> bool:
            down = {at for at, x in enumerate(graph.nodes) if ("node", x) in self.laws.keys() - up}
            arcs = [
                arc
                for name, (tail, head, two_way) in zip(graph.edge_names, graph.links, strict=True)
                if name in up and tail not in down and head not in down
                for arc in [(tail, head), (head, tail)][: 1 + two_way]
            ]
            return reference.is_connected(arcs, graph.terminals)

        return partial(reference.state_sums, works), 10 * len(self.laws) * 2 ** len(self.laws)
