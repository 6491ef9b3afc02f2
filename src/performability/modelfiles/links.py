"""The links of a network model: those of a graph file, and those that the model adds or changes."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from performability._core.checks import NON_NEGATIVE, brief
from performability._core.errors import warn
from performability._core.limits import Budget
from performability._core.words import counted
from performability.formats.network_files.edge_list import node_id
from performability.formats.network_files.node_names import By, NodeNames
from performability.formats.networks import read_graph
from performability.formats.tables.table import TABLE_SUFFIXES
from performability.formats.text import format_suffix
from performability.formats.units import without_scale
from performability.formats.vocabulary import LIVES, meaning_of
from performability.modelfiles.document import PER_LENGTH, REPAIR_KEYS, WAYS_OF_FAILING
from performability.modelfiles.entries import Entry, Fields
from performability.modelfiles.law_reader import LAW_KEYS
from performability.systems.coordinates import coordinates, great_circle
from performability.systems.network import Network, build_graph
from performability.systems.network_structure import Graph

LINK_KEYS = ("source", "target", "one_way", "length", PER_LENGTH, *LAW_KEYS)

_KILOMETRES = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "mile": 1.609344}


@dataclass
class Link:
    """One link of a graph file, or one that the model adds."""

    ends: tuple[Any, Any]
    one_way: bool
    fields: Fields  # How it fails, as far as it does not follow the defaults.
    added: bool = False


def read_network(path: Path, terminals: Any, failing: str, by: By = None) -> Network:
    """The network in a file. Released pickles hold it under this name and these arguments."""
    return Network._of(read_graph(path, terminals, None, failing, None, by))


class GraphFile:
    """A file's `links` with the model's changes, and how the file says that its `nodes` fail."""

    def __init__(self, top: Fields, terminals: Any, failing: str, defaults: Fields) -> None:
        self._top, self._entry, self._defaults = top, top["file"], defaults
        self._terminals, self._failing = terminals, failing
        document = top.owner.reading.document
        self._path = document.beside(self._entry.key, self._entry.written)
        by: Any = {"by": top["by"].word("id", "label")} if "by" in top else {}
        chosen = "all" if "links" in top else terminals  # A terminal may be a node that is added.
        self._read: Network = document.load(read_network, self._path, chosen, failing=failing, **by)
        self._graph: Graph = self._read._root
        labels = dict(zip(self._graph.nodes, self._graph.labels, strict=True))
        self._names = NodeNames(labels, self._graph.node_data, by.get("by"), self._path)
        self._labels, self.links = self._names.labels, self._own_links()
        self._numbered = {str(name): name for name in self.links}
        self._between: dict[tuple[Any, Any], list[Any]] = {}
        for name, link in self.links.items() if "links" in top else ():
            for ends in {link.ends, link.ends if link.one_way else link.ends[::-1]}:
                self._between.setdefault(ends, []).append(name)
        budget = Budget("Reading the model", "Change fewer links")
        for name, entry in top.named("links").items():
            budget.poll()
            self._change(name, entry.table(*LINK_KEYS))
        self.notes = self._measure_links()
        stated = zip(self._graph.nodes, self._graph.node_failures, strict=False)
        self.nodes = {node: self._fields(f"node {node}", own) for node, own in stated if own}

    def network(self) -> Network:
        """The file's network, with the model's changes."""
        graph, failing = self._graph, "both" if self.nodes else self._failing
        if failing == self._failing and not {"links", "directed"} & self._top.keys():
            return self._read
        terminals = self._terminals
        if terminals != "all":
            terminals = [self._names.find(name) for name in terminals]
        ends = {name: link.ends for name, link in self.links.items()}
        one_way = [name for name, link in self.links.items() if link.one_way]
        with self._top["terminals"].blamed():
            built = build_graph(ends, self._labels, terminals, one_way, failing, None, False, False)
        built.labels, built.node_data = tuple(self._labels.values()), self._node_data()
        built.edge_data = (*graph.edge_data, *[{}] * (len(ends) - len(graph.edge_data)))
        return Network._of(built)

    def facts(self, known: Any) -> tuple[Any, ...]:
        """What the model takes from the file beside its structure, for the identity of a sweep.

        For a table of reliabilities that is `known` alone, as in released folders.
        """
        rows = [*(link.fields for link in self.links.values()), *self.nodes.values()]
        per_length = any(PER_LENGTH in fields for fields in (self._defaults, *rows))
        plain = format_suffix(self._path) in TABLE_SUFFIXES and known and known[0] == "p"
        used = [
            (entry.key, entry.written)
            for fields in rows
            for key, entry in fields.items()
            if entry.key[:1] == self._entry.key and (per_length if key == "length" else not plain)
        ]
        return known if plain else None, *([used] if used else [])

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
        data, top = self._graph.edge_data, self._top
        names = list(dict.fromkeys(name for own in data for name in own))
        if "length" in top and top["length"].text() not in names:
            raise top["length"].unknown("attribute", top["length"].text(), names)
        known = sorted((x.rank, k) for k in names if (x := meaning_of(k)).key == "length")
        name = top["length"].text() if "length" in top else known[0][1] if known else None
        if name is None:
            return [{}] * len(self._graph.links)
        power, unit = without_scale(meaning_of(name).unit)

        def written(value: Any) -> str:
            return f"{value * 10**power} {unit}" if isinstance(value, int | float) else str(value)

        return [{} if own.get(name) is None else {"length": written(own[name])} for own in data]

    def _measure_links(self) -> list[str]:
        """Gives each link that needs a length, and has none, the distance between its ends.

        One with an end that has no place is left to the default length. The result is the notes.
        """
        rates = {}
        for name, link in self.links.items():
            source = link.fields if link.fields.keys() & WAYS_OF_FAILING else self._defaults
            if PER_LENGTH in source and "length" not in link.fields:
                rates[name] = source[PER_LENGTH]
        known = (x for x, on_earth in coordinates(self._graph.node_data) if on_earth)
        table = zip(self._graph.nodes, next(known, ()) if rates else (), strict=False)
        places = {node: place for node, place in table if not np.isnan(place).any()}
        lacking, lengths = [], []
        for name, rate in rates.items():
            ends = self.links[name].ends
            if not all(x in places for x in ends):
                lacking.append(
                    f"{name} ({' - '.join(str(self._labels.get(x) or x) for x in ends)})"
                )
                continue
            rate.number("rate per length", NON_NEGATIVE)  # That fixes the unit of length.
            unit = self._entry.reading.units.symbol("length")
            if unit not in _KILOMETRES:
                raise rate.expected("per km, m or mile, for lengths that come from coordinates")
            lengths.append(great_circle(*(places[x] for x in ends)) / _KILOMETRES[unit])
            self.links[name].fields.update(
                self._fields(name, {"length": f"{lengths[-1]:.6e} {unit}"})
            )
        if lacking and "length" not in self._defaults:
            raise self._entry.error(
                f"gives no length, and no longitude and latitude at both ends, for "
                f"{counted(len(lacking), 'link')}: {brief.repr(lacking)}. Give defaults.length, or "
                "links.NAME.length for each."
            )
        notes = {
            "Links taken to follow a great circle, though real routes are longer": len(lengths),
            "Links whose ends are at one place, and which so never fail": lengths.count(0),
            "Links with the default length": len(lacking),
        }
        return [f"{words}: {count}." for words, count in notes.items() if count]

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
            link = self.links[name] = Link((ends[0], ends[1]), False, own, added=True)
        else:
            link = self.links[known]
            if link.fields.owner.key[:1] != self._entry.key:
                raise own.owner.error(f"is the same link as {link.fields.owner}")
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
        if name in self._numbered:
            return self._numbered[name]
        if "source" in own and "target" in own:
            return None
        if len(ends := name.split(" - ")) != 2:
            raise own.owner.error(
                "is not a link of the file; name one by its number or as 'A - B', or give a new "
                "link a source and a target"
            )
        with own.owner.blamed():
            tail, head = (self._names.find(end.strip(), "it") for end in ends)
        found = self._between.get((tail, head), [])
        if len(found) != 1:
            several = f"could be any of the links {brief.repr(found)}; name one by its number"
            raise own.owner.error(several if found else "is not a link of the file")
        self.links[found[0]].ends = tail, head  # In case it becomes one-way.
        return found[0]

    def _added_node(self, name: str) -> Any:
        if name in self._names:
            return self._names.find(name, "links")
        warn(f"{self._path} has no node {name!r}, so one is added")
        self._labels[node_id(name)] = None
        return node_id(name)
