"""What the kinds `fault-tree` and `event-tree` share: Open-PSA files, and the changes to them."""

import contextlib
from collections.abc import Collection, Sequence
from typing import Any

from performability import reference
from performability._core.checks import FINITE
from performability._core.errors import ModelError
from performability._core.quiet import no_warnings
from performability.formats.open_psa.reader import FaultTreeFiles, Schedule
from performability.modelfiles import exact
from performability.modelfiles.entries import Fields, Number, Values
from performability.systems.event_tree import EventTree
from performability.systems.fault_tree import FaultTree
from performability.systems.fault_tree_structure import Tree

PARAMETERS = "file_parameters"
KEYS = ("file", "time", "events", "house_events", PARAMETERS, "initiating_event")
TABLES_OF_VALUES = ("events", "house_events", PARAMETERS)

_HOURS_IN_A_YEAR = 8766  # Of 365.25 days. The files' times are in hours.


class OpenPsaFiles:
    """A model's files, read once at its own time. `events` are the probabilities it replaces."""

    def __init__(self, top: Fields, time: Number | None) -> None:
        self._top, self._time, self._document = top, time, top.owner.reading.document
        load = self._document.load
        self._paths = [load(self._document.beside, x.key, x.written) for x in top["file"].each()]
        self._files: FaultTreeFiles = load(FaultTreeFiles)
        self.hours = _HOURS_IN_A_YEAR / top.owner.reading.units.year  # In one unit of time.
        self._switches = {name: entry.flag() for name, entry in top.named("house_events").items()}
        self._parameters = {
            name: entry.number(legal=FINITE) for name, entry in top.named(PARAMETERS).items()
        }
        self._gate = {"top": self._name("top")}
        self._start = {"initiating_event": self._name("initiating_event")}
        self.events = {name: entry.number() for name, entry in top.named("events").items()}
        self._owner = self._owner_of_top() if "top" in top else None

    @property
    def has_event_trees(self) -> bool:
        return self._files.mention("define-event-tree")

    @property
    def uses_time(self) -> bool:
        return self._files.mention("system-mission-time")

    @property
    def has_parameters(self) -> bool:
        """Whether the model replaces any of the files' parameters."""
        return bool(self._parameters)

    @property
    def has_tests(self) -> bool:
        return self._files.mention("periodic-test")

    def fault_tree(self, values: Values) -> FaultTree:
        """The fault tree, with any time and parameters in `values`."""
        if self._owner is not None:
            return self.event_trees(values)[self._owner].fault_tree(self._gate["top"] or "")
        tree: FaultTree = self._read(self._files.tree, self._gate, values)
        return tree

    def _owner_of_top(self) -> str | None:
        """The initiating event of which `top` names a sequence, or None if it names a gate."""
        try:
            self._read(self._files.tree, self._gate, {})
        except ModelError:
            owners = []
            with contextlib.suppress(ModelError):
                trees = self.event_trees({})
                owners = [x for x in trees if self._gate["top"] in trees[x].sequences]
            if len(owners) > 1:
                message = "is a sequence of several event trees; choose one with initiating_event"
                raise self._top["top"].error(message) from None
            if not owners:
                raise
            return owners[0]
        return None

    def event_trees(self, values: Values) -> dict[str, EventTree]:
        """The event trees by initiating event, likewise."""
        trees: dict[str, EventTree] = self._read(self._files.event_trees, self._start, values)
        return trees

    def schedule(self, values: Values) -> Schedule:
        """The tests of the fault tree's events."""
        if self._owner is not None:
            return Schedule([], 0)
        own = {x.key: values[x.key] for x in self._parameters.values() if x.key in values}
        found: Schedule = self._read(self._files.schedule, self._gate, own)
        return found

    def check_sequences(self) -> None:
        """Refuses parameters that spoil the event trees, where the files' own do not."""
        if not (self._parameters and self.has_event_trees):
            return
        try:
            self.event_trees({})
        except ModelError as error:
            try:
                with no_warnings():
                    self._files.event_trees(self._paths, **self._start, **self._setting({}))
            except ModelError:  # The report leaves the sequences out, and says why.
                return
            raise error

    def replaced(self, values: Values) -> dict[str, Any]:
        """The probabilities that the model gives in place of the files'."""
        return {name: number(values) for name, number in self.events.items()}

    def check_names(self, names: Collection[Any]) -> None:
        """Refuses a replaced event that is not among the `names`. Records those for `--set`."""
        allowed = self._top.owner.reading.allowed
        defined = self._document.load(self._files.names, self._paths)
        allowed["events",] = tuple(map(str, names))
        allowed["house_events",] = defined["house-event"]
        allowed[PARAMETERS,] = defined["parameter"]
        for name, entry in self._top.named("events").items():
            if name not in names:
                raise entry.unknown("event", name, list(map(str, names)))

    def check_known(self, tree: Tree) -> None:
        """Refuses a tree in which an event has no probability."""
        assert tree.known is not None
        if missing := [x for x in tree.parts if x not in tree.known[1] and x not in self.events]:
            raise self._top["file"].error(
                f"gives no probability for {len(missing)} of its events, such as {missing[0]!r}; "
                "give one as events.NAME"
            )

    def _name(self, key: str) -> str | None:
        return self._top[key].resolved().text() if key in self._top else None

    def _setting(self, values: Values) -> dict[str, Any]:
        """The time and the house events. Released pickles know a result by these keywords."""
        time = {"mission_time": self._time(values) * self.hours} if self._time else {}
        return time | ({"house_events": self._switches} if self._switches else {})

    def _read(self, read: Any, choice: dict[str, Any], values: Values) -> Any:
        """Calls a method of the files. The result for the model's own numbers is kept."""
        changes = choice | self._setting(values)
        if self._parameters:
            changes["parameters"] = {name: x(values) for name, x in self._parameters.items()}
        if not any(x and x.key in values for x in (self._time, *self._parameters.values())):
            return self._document.load(read, self._paths, **changes)
        with no_warnings():  # They were given on first reading.
            return read(self._paths, **changes)


def exact_sides(tree: Tree, q: Sequence[float]) -> tuple[Any, Any]:
    """The probabilities that a tree's top event does not occur, and does, by the reference."""
    names = tree.parts
    exact.require_few(names)
    gates: dict[int, Any] = {}
    sizes, depths = [1] * len(names), [0] * len(names)
    for at, (kind, k, arguments) in enumerate(tree.gates, len(names)):
        gates[at] = (kind, k, list(arguments)) if kind == "atleast" else (kind, list(arguments))
        sizes.append(min(1 + sum(sizes[x] for x in arguments), 10**30))
        depths.append(1 + max((depths[x] for x in arguments), default=0))
    if depths[-1] > exact.DEEPEST:
        exact.require_few(gates)
    exact.require(5.0 * sizes[-1] * 2 ** len(names), "this tree")
    p = {at: 1 - exact.decimals(each) for at, each in enumerate(q)}
    return reference.state_sums(
        lambda up: not reference.event_occurs(gates, len(sizes) - 1, p.keys() - up), p
    )
