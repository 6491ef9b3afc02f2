"""A whole Open-PSA model in memory, from which fault trees and event trees are taken."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from performability._core.checks import NON_NEGATIVE, PROBABILITY, Floats, brief, checked, frozen
from performability._core.errors import ModelError, warn
from performability._core.graphs import CycleError, in_order
from performability._core.limits import Budget
from performability.formats.decoding import composed
from performability.formats.markup import Element
from performability.formats.open_psa.common_causes import CommonCauseGroups
from performability.formats.open_psa.definitions import Definition, Definitions, Scope
from performability.formats.open_psa.expressions import Expressions, UnsupportedError
from performability.formats.open_psa.formulas import Formulas
from performability.formats.open_psa.includes import Loader, Sources
from performability.formats.text import as_path, undefined
from performability.systems.fault_tree_structure import Tree, numbered_tree
from performability.systems.names import listed

_MOST_WARNINGS = 20  # Any further ones are joined into one last warning.
_MEMORY_PER_VALUE = 16.0  # Bytes for each event or parameter, at each mission time.


class Request(NamedTuple):
    """The checked arguments of one reading. With the texts in `sources`, it needs no disk."""

    files: list[Path]
    sources: Sources
    mission_time: Floats
    house_events: Mapping[str, bool]
    # In place of the files' own. Each is finite, and broadcasts to the shape of `mission_time`.
    parameters: Mapping[str, Any] = {}

    @property
    def names(self) -> str:
        """The files, for a message."""
        return ", ".join(map(str, self.files))


def read_request(paths: Any, sources: Sources, mission_time: Any, house_events: Any) -> Request:
    """The request that the unchecked arguments of a reader make."""
    one = isinstance(paths, str | bytes | os.PathLike)
    files = [as_path(x) for x in ([paths] if one else listed(paths, "paths", "one path or a list"))]
    if not files:
        raise ModelError("paths is empty, but must hold at least one file")
    time, switches = frozen(checked(mission_time, NON_NEGATIVE, "mission_time")), {}
    if house_events is not None and not isinstance(house_events, Mapping):
        raise ModelError(f"house_events is {brief.repr(house_events)}, but must map names to bools")
    for name, value in (house_events or {}).items():
        if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
            raise ModelError(f"the house event {name!r} is {brief.repr(value)}, but must be a bool")
        switches[str(name)] = bool(value)
    return Request(files, sources, time, switches)


def definitions_in(files: list[Path], sources: Sources, budget: Budget) -> Definitions:
    """All that some files define, with nothing evaluated."""
    loader, definitions = Loader(budget, sources), Definitions()
    for path in files:
        definitions.add_file(loader.load(path))
    return definitions


class OpenPsaModel:
    """The definitions of some files, with every gate read and every basic event at its mean."""

    def __init__(self, request: Request, budget: Budget) -> None:
        self.request, self.budget = request, budget
        self.definitions = definitions_in(request.files, request.sources, budget)
        self.formulas = Formulas(self.definitions)
        self._given = {self._parameter(name): x for name, x in request.parameters.items()}
        self._known: dict[Any, Any] = {}
        self._unsupported: dict[Any, UnsupportedError] = {}  # By the event that needs it.
        self._made_by: dict[Any, Definition] = {}  # The event or group that defines each event.
        with np.errstate(all="ignore"):
            self.expressions = self.evaluator({})
            self._read_events()
        self._switch_house_events()

    def evaluator(self, uniforms: Mapping[Element, Floats]) -> Expressions:
        """An evaluator of the expressions, which draws the deviates that have `uniforms`."""
        time, definitions = self.request.mission_time, self.definitions
        rows = time.size * max(map(len, uniforms.values()), default=1)
        names = len(definitions.events.all) + len(definitions.parameters.all)
        self.budget.require(_MEMORY_PER_VALUE * rows * names)
        return Expressions(definitions, time, self.budget, uniforms, self._given)

    def check_gates(self) -> None:
        """Report what is undeclared, and refuse cycles, once all the formulas have been added."""
        self.formulas.report_undeclared()
        gates = self.formulas.gates
        try:
            in_order(
                self.named("gate"), lambda key: [x for x in gates[key][2] if type(x) is not str]
            )
        except CycleError as error:
            cycle = [each for each in error.args[0] if isinstance(each, Definition)]
            shown = " -> ".join(repr(each.name) for each in cycle)
            raise cycle[0].element.error(f"the gates form a cycle: {shown}") from None

    def named(self, kind: str) -> list[Definition]:
        """The gates, or the events of another kind."""
        return [event for event in self.definitions.events.all if event.kind == kind]

    def tree(self, top: Any, name: str, what: str) -> Tree:
        """The tree below a key of `formulas.gates`. `what` it is goes into warnings."""
        tree = numbered_tree(self.formulas.gates, top, name, _name_of)
        for event in tree.parts:
            if error := self._unsupported.get(event):
                raise error.element.error(error.problem)
        for error in [*self.expressions.unsupported.values(), *self._unsupported.values()]:
            self.definitions.warn(error.element, f"{error.problem}; {what} does not depend on it")
        values = {event: self._known[event] for event in tree.parts if event in self._known}
        if shape := self.request.mission_time.shape:  # Even if no event depends on time.
            values = {event: np.broadcast_to(value, shape) for event, value in values.items()}
        tree.known = "q", values
        return tree

    def give_warnings(self) -> None:
        """Give the warnings that have been collected."""
        told = list(self.definitions.warnings)
        if len(told) > _MOST_WARNINGS:
            told = [*told[:_MOST_WARNINGS], "\n".join(told[_MOST_WARNINGS:])]
        for message in told:
            warn(message)

    def elements_under(self, events: Iterable[Any], more: Iterable[Element] = ()) -> list[Element]:
        """Every element that some basic events, and `more` expressions, depend on."""
        found: list[tuple[Element, Scope]] = [(x.element, x.scope) for x in self._makers(events)]
        found += [(element, ()) for element in more]
        seen = set(self._given)
        for element, scope in found:
            self.budget.poll()
            found += [(child, scope) for child in element.children]
            if element.tag == "parameter":
                parameter = self.definitions.parameters.find(element, scope, "parameter")
                if parameter not in seen:
                    seen.add(parameter)
                    found.append((parameter.element, parameter.scope))
        return [element for element, _ in found]

    def probabilities(self, events: Collection[Any], expressions: Expressions) -> dict[Any, Any]:
        """The probabilities of some basic events, by another evaluator."""
        found, groups = {}, CommonCauseGroups(expressions, self.budget)
        with np.errstate(all="ignore"):
            for maker in self._makers(events):
                if (members := self.definitions.members.get(maker)) is None:
                    found[maker.name] = _probability(maker, expressions)
                else:
                    found |= {name: q for name, _, q in groups.events(maker, members)}
        return {name: found.get(name, 0.0) for name in events if name in self._known}

    def _parameter(self, name: str) -> Definition:
        parameters = self.definitions.parameters
        if (found := parameters.get(composed(name))) is None:
            what = f"{self.request.names}: there is no parameter"
            raise undefined(what, name, [x.name for x in parameters.all])
        return found

    def _makers(self, events: Iterable[Any]) -> list[Definition]:
        return list(dict.fromkeys(self._made_by[x] for x in events if x in self._made_by))

    def _read_events(self) -> None:
        """A member of a common-cause group becomes an OR gate over the events that fail it."""
        definitions, formulas, known = self.definitions, self.formulas, self._known
        for event in definitions.events.all:
            self.budget.poll()
            if event.kind == "gate":
                formulas.add_gate(event)
            elif event.kind == "house-event":
                formulas.add_house_event(event)
            elif event.kind == "member":
                formulas.gates[event] = "atleast", 1, []
            elif event.body():
                try:
                    known[event.name] = _probability(event, self.expressions)
                    self._made_by[event.name] = event
                except UnsupportedError as error:
                    self._unsupported[event.name] = error
        groups = CommonCauseGroups(self.expressions, self.budget)
        for group, members in definitions.members.items():
            try:
                for name, failed, probability in groups.events(group, members):
                    if name in known or (len(failed) > 1 and definitions.events.get(name)):
                        message = f"{group} makes the event {name!r}, which exists already"
                        raise group.element.error(message)
                    known[name], self._made_by[name] = probability, group
                    for member in failed:
                        formulas.gates[member][2].append(name)
            except UnsupportedError as error:
                for member in members:
                    self._unsupported[member.name] = error
                    formulas.gates[member][2].append(member.name)

    def _switch_house_events(self) -> None:
        for name, occurs in self.request.house_events.items():
            event = self.definitions.events.get(composed(name))
            if event is None or event.kind != "house-event":
                what = f"{self.request.names}: house_events names an unknown house event"
                raise undefined(what, name, [x.name for x in self.named("house-event")])
            self.formulas.gates[event] = "atleast", int(not occurs), []


def _probability(event: Definition, expressions: Expressions) -> Any:
    body = event.only_child("expression")
    return expressions.checked(body, event.scope, f"the probability of {event}", PROBABILITY)


def _name_of(key: Any) -> str | None:
    """A member of a common-cause group is a gate too, but its name is that of a basic event."""
    return key.name if isinstance(key, Definition) and key.kind != "member" else None
