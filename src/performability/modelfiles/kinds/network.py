"""Networks, from a table of links or from a graph file."""

from decimal import Decimal
from typing import Any

from performability import reference
from performability._core.advice import Advice, advised
from performability._core.checks import PROBABILITY
from performability.formats.networks import read_network
from performability.modelfiles import exact
from performability.modelfiles.entries import Entry, Fields, Number
from performability.modelfiles.kinds.two_state import TwoState
from performability.modelfiles.laws import LAW_KEYS, Constant, Laws
from performability.modelfiles.quantities import EXACT
from performability.systems.network import Network as NetworkSystem


class Network(TwoState):
    keys = ("time", "terminals", "links", "file", "nodes", "defaults", "routines")

    system: NetworkSystem

    def __init__(self, top: Fields) -> None:
        super().__init__(top)
        laws, nodes, entry = Laws(top), top.named("nodes"), top["terminals"]
        terminals: Any = "all"
        if not entry.says("all"):
            terminals = [x.text() for x in entry.items("a list of two or more nodes, or 'all'")]
        self.laws = {}
        read = (
            self._from_file
            if top.one_of("links", "file", needed=True) == "file"
            else self._from_links
        )
        self.system = read(top, terminals, "both" if nodes else "edges", laws)
        labels = self.system.labels
        known = {str(node): node for node in self.system.nodes}
        for name, each in nodes.items():
            matches = (
                [known[name]] if name in known else [k for k, x in labels.items() if x == name]
            )
            if len(matches) > 1:
                raise each.error(f"is the label of several nodes; name one of {matches} instead")
            if not matches:
                raise each.unknown("node", name, [*known, *labels.values()])
            if ("node", matches[0]) in self.laws:
                raise each.error("names a node for the second time")
            self.laws["node", matches[0]] = laws.read(each.table(*LAW_KEYS))
            self.labels["node", matches[0]] = f"node {name}"
        self.finish()

    def _from_links(self, top: Fields, terminals: Any, failing: Any, laws: Laws) -> NetworkSystem:
        ends, one_way = {}, []
        for name, entry in top["links"].named().items():
            fields = entry.table("source", "target", "one_way", *LAW_KEYS)
            ends[name] = fields["source"].text(), fields["target"].text()
            self.laws[name] = laws.read(fields)
            if "one_way" in fields and fields["one_way"].flag():
                one_way.append(name)
            if name.isdecimal():
                self.labels[name] = f"{name} ({' - '.join(ends[name])})"
        with top["terminals"].blamed():
            return NetworkSystem(ends, terminals, directed=one_way, failing=failing)

    def _from_file(self, top: Fields, terminals: Any, failing: Any, laws: Laws) -> NetworkSystem:
        document, entry = top.owner.reading.document, top["file"]
        path = document.beside(entry.key, entry.written)
        network: NetworkSystem = document.load(read_network, path, terminals, failing=failing)
        known, labels = network._root.known, network.labels
        if known is None and "defaults" not in top:
            error = entry.error("holds no reliabilities; ")
            raise advised(error, Advice("defaults", "give them in [defaults]"))
        for name, ends in network.edges.items():
            if known is None or "defaults" in top:
                self.laws[name] = laws.read(Fields(top["defaults"]))
            else:
                self.laws[name] = _fixed(entry, name, known[1][name])
            if isinstance(name, int):
                self.labels[name] = f"{name} ({' - '.join(str(labels.get(x, x)) for x in ends)})"
        return network

    def facts(self) -> Any:
        graph = self.system._root
        return graph.parts, graph.links, graph.terminals, graph.known

    def by_reference(self, notes: list[str]) -> dict[str, Any]:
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

        return dict(zip(self.sides, reference.state_sums(works, self.working(notes)), strict=True))


def _fixed(entry: Entry, name: Any, reliability: float) -> Constant:
    rest = float(EXACT.subtract(1, Decimal(repr(reliability))))
    key = (*entry.key, str(name))
    return Constant(Number(key, "number", PROBABILITY, reliability, rest, None, True), False)
