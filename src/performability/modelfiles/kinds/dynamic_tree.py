"""Dynamic fault trees in the Galileo format, with the numbers that a model file replaces."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from performability import reference
from performability._core.errors import LimitError, warn
from performability._core.lifetime import Lifetime
from performability._core.limits import Budget
from performability._core.quiet import no_warnings
from performability.availability.distributions import Erlang, Exponential
from performability.dynamic_trees.events import Event
from performability.dynamic_trees.importance import criticalities
from performability.dynamic_trees.joined_life import Chains
from performability.dynamic_trees.tree import DynamicFaultTree
from performability.formats.galileo import parse_galileo
from performability.formats.text import TextFile
from performability.formats.vocabulary import column_key, model_key
from performability.modelfiles import exact
from performability.modelfiles.details import IMPORTANCE, Details, Rows, largest_first
from performability.modelfiles.entries import Fields, Values
from performability.modelfiles.kinds.base import DirectFiles, Kind
from performability.modelfiles.laws import RandomTime
from performability.modelfiles.measures import MEAN_LIFE, RELIABILITY, UNRELIABILITY

_LAWS = ("failure_rate", "mean_life", "afr", "life", "probability")
_EVENT_KEYS = (*_LAWS, "dormancy")
_GALILEO_KEYS = {"lambda": "failure_rate", "prob": "probability", "dorm": "dormancy"}
_IMPORTANCE = replace(
    IMPORTANCE, title="Events that matter most (a perfect one cuts the risk by its criticality)"
)
_MOST_CHECKED = 14  # Phases and coins, for the reference.


class DynamicTreeKind(Kind):
    """A tree from a Galileo `file`, or from its text as `tree`. Its rates are per time unit."""

    keys = ("file", "tree", "top", "time", "events", "dependencies")
    direct_files = DirectFiles((".dft",), defaults={"time_unit": "hours"})
    alternatives = (("file", "tree"), _LAWS)
    tables_of_values = ("events", "dependencies")

    def __init__(self, top: Fields) -> None:
        super().__init__(top)
        self._text, self._read = _source(top)
        if self.time is None:
            raise top.owner.error("needs a time: give --time 1000, or time = 1000 in a model file")
        self._top = top["top"].resolved().text() if "top" in top else self._read.top
        self._changes = {
            name: _Change(fields, self._read._events[name])
            for name, fields in self._event_fields(top).items()
        }
        coins = [str(x) for x, gate in self._read._gates.items() if gate.chance is not None]
        top.owner.reading.allowed["dependencies",] = tuple(coins)
        self._coins = {name: entry.number() for name, entry in top.named("dependencies").items()}
        for name in self._coins.keys() - coins:
            raise top.named("dependencies")[name].unknown("pdep gate", name, coins)
        self._chains: Chains = {}
        self._own = self._read
        if "top" in top or self._changes or self._coins:
            with top.get("events", top.get("top", top.owner)).blamed():
                self._own = self._changed({})
            known = self._read._dormancy.doubts
            for doubt in (x for x in self._own._dormancy.doubts if x not in known):
                warn(doubt)
            for name in (x for x in self._changes if x not in self._own._split.events):
                warn(f"{top.owner.reading.document.path}: the event {name!r} cannot affect the top")
        for measure in (RELIABILITY, UNRELIABILITY):
            self.offer(measure, partial(self._side, measure.failing))
        self.offer(MEAN_LIFE, lambda values: self._life(values).mean())

    def build(self) -> DynamicFaultTree:
        return self._own

    def details(self) -> Details:
        return {_IMPORTANCE: self._importance}

    def facts(self) -> Any:
        return self._text

    def by_reference(self, notes: list[str]) -> dict[str, Any]:
        tree, laws = self._own, {}
        for name, event in tree._events.items():
            if (phases := event.phases) is None:
                raise LimitError(
                    f"The reference takes only constant rates, but not event {name!r}."
                )
            dormancy = None if event.dormancy is None else float(event.dormancy)
            laws[name] = (list(map(float, phases)), dormancy) if phases else event.law
        rates = [rate for law in laws.values() if isinstance(law, tuple) for rate in law[0]]
        size = len(rates) + sum(isinstance(x, float) for x in laws.values())
        size += sum(gate.chance is not None for gate in tree._gates.values())
        if size > _MOST_CHECKED:
            raise LimitError(
                f"The reference tries every order of failures, so it takes at most {_MOST_CHECKED} "
                f"events, phases and pdep gates, not {size}. Check a smaller tree."
            )
        exact.require(5 * size * 2**size * (3 * sum(rates) * self.t({}) + 60), "this tree")
        exact.require(float(len(tree._gates)) ** 3, "these gates")
        working, failing, mean = reference.dynamic_tree_life(
            tree.gates, laws, tree.top, [self.t({})]
        )
        return {RELIABILITY.name: working[0], UNRELIABILITY.name: failing[0], MEAN_LIFE.name: mean}

    def _event_fields(self, top: Fields) -> dict[str, Fields]:
        """What `[events]` says of each event: a table, one key after a dot, or its bare number."""
        names, found = [str(x) for x in self._read.events], dict[str, Fields]()
        with_keys = (f"{name}.{key}" for name in names for key in (*_EVENT_KEYS, *_GALILEO_KEYS))
        top.owner.reading.allowed["events",] = (*names, *with_keys)
        for name, entry in top.named("events").items():
            written = entry.resolved().written
            if name not in self._read._events:
                name, _, key = name.rpartition(".") if "." in name else (name, "", "")
                if name not in self._read._events:
                    raise entry.unknown("event", name, names)
                spellings = _GALILEO_KEYS.get(key), column_key(key), model_key(key)
                key = next((x for x in spellings if x and x in _EVENT_KEYS), "")
                if not key:
                    raise entry.error(f"must end in one of {', '.join(_EVENT_KEYS)}")
                given = {key: entry}
            elif isinstance(written, dict) and "fuzzy" not in written:
                given = entry.table(*_EVENT_KEYS)
            elif (event := self._read._events[name]).phases is None:
                raise entry.error("has no one rate or probability to replace; give it a life")
            else:
                given = {"probability" if event.chances else "failure_rate": entry}
            fields = found.setdefault(name, Fields(entry))
            for key in _LAWS if given.keys() & _LAWS else ():
                fields.pop(key, None)  # A later law, as from `--set`, replaces an earlier one.
            fields.update(given)
        return found

    def _changed(self, values: Values) -> DynamicFaultTree:
        gates: dict[Any, Any] = self._read.gates
        gates |= {x: ("pdep", number(values), gates[x][-1]) for x, number in self._coins.items()}
        events = self._read.events | {name: own(values) for name, own in self._changes.items()}
        with no_warnings():  # Those of the file were given on reading it.
            tree = DynamicFaultTree(gates, events, top=self._top)
        return tree

    def _life(self, values: Values) -> Lifetime:
        assert self.time is not None
        varied = values.keys() - {self.time.key}
        return (self._changed(values) if varied else self._own)._lifetime(self._chains)

    def _side(self, failing: bool, values: Values) -> Any:
        life = self._life(values)
        return (life.cdf if failing else life.sf)(self.t(values))

    def _importance(self) -> Rows:
        found = criticalities(self._own._split, self._own._dormancy, self.t({}), self._chains)
        rows: Rows = [{"component": str(name), "criticality": x} for name, x in found.items()]
        return sorted(rows, key=lambda row: largest_first(row["criticality"]))


class _Change:
    """An event of the file, with another law or another dormancy."""

    def __init__(self, fields: Fields, event: Event) -> None:
        form, self._event = fields.one_of(*_LAWS), event
        self._chance, self._dormancy = fields.number("probability"), fields.number("dormancy")
        self._life = RandomTime(fields[form], form) if form and not self._chance else None
        if self._life and form != "life" and event.phases is None:
            raise fields[form or ""].error(
                f"cannot change the life {event.law!r}; give a whole life"
            )
        if self._life and form != "life" and isinstance(event.law, Erlang):
            self._life.stages = int(event.law._stages_and_rate()[0])
        if self._dormancy and (self._chance or (event.chances and not self._life)):
            raise fields["dormancy"].error("needs the event to have a life, not a probability")

    def __call__(self, values: Values) -> Any:
        """The event as `DynamicFaultTree` takes it."""
        if self._chance:
            return self._chance(values)
        law, life = self._event.law, self._life
        if life:  # A rate of 0 stays exact.
            plain = life.family == "exponential" and life.stages == 1
            law = Exponential(life.rates[0](values)) if plain else life(values)
        dormancy = self._dormancy(values) if self._dormancy else self._event.dormancy
        return law if dormancy is None else (law, dormancy)


def _source(top: Fields) -> tuple[str, DynamicFaultTree]:
    """The Galileo text, and its tree."""
    document = top.owner.reading.document
    form = top.one_of("file", "tree", needed=True) or ""
    entry = top[form]
    if form == "file":
        path = document.load(document.beside, entry.key, entry.written)
        text, tree = document.load(_galileo, path, None)
    else:
        written = entry.text()
        with entry.blamed():
            text, tree = document.load(_galileo, Path("the text"), written)
    return text, tree


def _galileo(path: Path, text: str | None) -> tuple[str, DynamicFaultTree]:
    file = TextFile(path, Budget("Reading the file", "Read a smaller one"), text)
    return file.text, parse_galileo(file)
