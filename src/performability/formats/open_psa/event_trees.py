"""Following an event tree from its initiating event, to find what leads to each sequence.

A *place* is a branch, path or sequence, with the house events that have been set on the way to it.
The places are taken in order, each once however many paths lead there, so named branches and links
cost no more than their own size. A sequence whose paths collect only formulas is the one gate that
unites them. Any other is a sum of terms, each a gate's probability times the numbers collected.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from performability._core.advice import Advice, advised
from performability._core.checks import NON_NEGATIVE, Range
from performability._core.errors import ModelError
from performability._core.graphs import CycleError, in_order
from performability.formats.decoding import composed
from performability.formats.markup import Element
from performability.formats.open_psa.definitions import (
    NOTES,
    Definition,
    check_count,
    read_boolean,
)
from performability.formats.open_psa.expressions import Expressions, UnsupportedError
from performability.formats.open_psa.model import OpenPsaModel
from performability.formats.text import undefined
from performability.systems.fault_tree import candidates

Settings = frozenset[tuple[Definition, bool]]  # House events whose value has been changed.

_IN_TREES = ("define-functional-event", "define-sequence", "define-branch", "initial-state")
_ENDS = ("fork", "sequence", "branch", "event-tree")
_BYTES_PER_ITEM = 600.0  # For each place, instruction, term and gate that is made.


class Place(NamedTuple):
    """An element that holds instructions, the event tree that it is in, and the settings there."""

    element: Element
    tree: str
    settings: Settings


class _Step(NamedTuple):
    """What a place collects, and the places that follow it, of which a sequence has none."""

    gates: list[tuple[Any, Settings]]
    numbers: list[Element]
    following: list[Place]


class Term(NamedTuple):
    """A key of the model's gates, and the factor on its probability if numbers were collected."""

    gate: Any
    factor: Any


class EventTrees:
    """The event trees, rules and initiating events of a model, by name."""

    def __init__(self, model: OpenPsaModel) -> None:
        self.model = model
        self._named: dict[tuple[str, str], dict[str, Element]] = defaultdict(dict)  # By tree, tag.
        for element in model.definitions.of_event_trees:
            self._define("", element)

    def starts(self) -> list[str]:
        """The initiating events that have a tree. In a model with none, the trees themselves."""
        events = self._named["", "define-initiating-event"]
        linked = [name for name, x in events.items() if "event-tree" in x.attributes]
        return linked or list(self._named["", "define-event-tree"])

    def sequences(self) -> list[Element]:
        """The definitions of every tree's sequences, in order."""
        trees = self._named["", "define-event-tree"].values()
        return [element for tree in trees for element in tree.all("define-sequence")]

    def start(self, name: Any) -> tuple[str, Place]:
        """The initiating event of that name, or the only one, and the start of its tree."""
        starts, files = self.starts(), self.model.request.names
        if not starts:
            raise ModelError(f"{files}: no event tree is defined")
        if name is None and len(starts) > 1:
            several = ModelError(
                f"{files}: there are several initiating events: {candidates(starts)}; "
            )
            raise advised(several, Advice("initiating event", "choose with initiating_event="))
        name = starts[0] if name is None else composed(str(name))
        if name not in starts:
            raise undefined(f"{files}: no tree starts from the initiating event", name, starts)
        event = self._named["", "define-initiating-event"].get(name)
        if event is not None and "event-tree" in event.attributes:
            for child in (x for x in event.children if x.tag not in NOTES):
                told = (
                    f"<{child.tag}> is ignored, since the sequences are given the initiating event"
                )
                self.model.definitions.warn(child, told)
            return name, self.initial_state(event, frozenset(), "event-tree")
        return name, self.initial_state(self._named["", "define-event-tree"][name], frozenset())

    def initial_state(self, link: Element, settings: Settings, attribute: str = "name") -> Place:
        """The start of the tree that an element names."""
        tree, name = self.find(link, "", "event-tree", attribute), link.required(attribute)
        if (name, "initial-state") not in self._named:
            for child in tree.children:
                if child.tag not in (*_IN_TREES, *NOTES):
                    raise child.error(f"<{child.tag}> is not supported in an event tree")
                if child.tag not in NOTES:
                    self._define(name, child)
        if not self._named[name, "initial-state"]:
            raise tree.error(f"the event tree {name!r} has no <initial-state>")
        return Place(self._named[name, "initial-state"][""], name, settings)

    def find(self, reference: Element, tree: str, kind: str, attribute: str = "name") -> Element:
        """The definition that a reference in `tree` means. A sequence may be another tree's."""
        name, known = reference.required(attribute), self._named[tree, f"define-{kind}"]
        if name not in known and kind == "sequence":
            known = {x.required("name"): x for x in self.sequences()}
        if name not in known:
            raise reference.error(
                str(undefined(f"undefined {kind.replace('-', ' ')}", name, known))
            )
        return known[name]

    def _define(self, tree: str, element: Element) -> None:
        name = "" if element.tag == "initial-state" else element.required("name")
        earlier = self._named[tree, element.tag].setdefault(name, element)
        if earlier is not element:
            shown = f"<{element.tag}> {name!r}" if name else f"<{element.tag}>"
            raise element.error(f"{shown} is defined again, after {earlier.place}")


class Paths:
    """All the paths from one place. Making it adds their formulas to the model's gates."""

    def __init__(self, trees: EventTrees, start: Place) -> None:
        self._trees, self._model, self._start = trees, trees.model, start
        self._steps: dict[Place, _Step] = {}
        self._formulas: dict[Element, Any] = {}
        self._gates: dict[Hashable, Any] = {}  # Those that were made here, by their contents.
        self._copies: dict[Settings, dict[Any, Any]] = defaultdict(dict)
        self._items = 0.0
        try:
            self._order = in_order([start], self._following)[::-1]
        except CycleError as error:
            cycle = [place.element for place in error.args[0]]
            names = [repr(x.attributes["name"]) for x in cycle if "name" in x.attributes]
            names = names or [repr(place.tree) for place in error.args[0][:1]]
            shown = " -> ".join([*names, names[0]] if "name" not in cycle[0].attributes else names)
            raise cycle[0].error(f"the branches and links form a cycle: {shown}") from None
        self._model.check_gates()

    @property
    def numbers(self) -> list[Element]:
        """The expressions that are collected."""
        return list(dict.fromkeys(x for step in self._steps.values() for x in step.numbers))

    def number(
        self, element: Element, expressions: Expressions, legal: Range = NON_NEGATIVE
    ) -> Any:
        """The value of one of `numbers`."""
        try:
            with np.errstate(all="ignore"):
                return expressions.checked(element, (), "the collected expression", legal)
        except UnsupportedError as error:
            raise error.element.error(error.problem) from None

    def is_share(self, element: Element) -> bool:
        """Whether one of `numbers` is the probability of a fork's path, rather than a frequency."""
        in_fork = any(
            element in x.numbers for at, x in self._steps.items() if at.element.tag == "path"
        )
        return in_fork and bool(np.all(self.number(element, self._model.expressions) <= 1))

    def sequences(self, value: Callable[[Element], Any]) -> dict[str, list[Term]]:
        """The terms of each sequence that is reached, given the `value` of each expression."""
        united = self._followed(dict.fromkeys(self.numbers, 1.0), self._united)
        if all(terms[0].factor is None for terms in united.values()):
            return united
        summed = self._followed({element: value(element) for element in self.numbers}, _summed)
        return {x: own if own[0].factor is None else summed[x] for x, own in united.items()}

    def _followed(
        self, values: dict[Element, Any], merge: Callable[[list[Term]], list[Term]]
    ) -> dict[str, list[Term]]:
        """The terms of each sequence, if `merge` is applied to those that meet at each place."""
        arrived: dict[Place | str, list[Term]] = defaultdict(list)
        always, ends = self.gate(0, []), set()
        arrived[self._start].append(Term(always, None))
        for place in self._order:
            step = self._steps[place]
            gates = [self._under(gate, settings) for gate, settings in step.gates]
            targets: list[Place | str] = list(step.following)
            if not targets:
                targets = [place.element.required("name")]
                ends.add(place.element)
            for gate, factor in merge(arrived.pop(place)):
                for element in step.numbers:
                    factor = values[element] * (1.0 if factor is None else factor)
                needed = [gate] * (gate != always or not gates) + gates
                for target in targets:
                    self._spend(1 + 8 * np.size(factor) / _BYTES_PER_ITEM)
                    arrived[target].append(Term(self.gate(len(needed), needed), factor))
        names = [x.required("name") for x in self._trees.sequences() if x in ends]
        return {name: merge(arrived[name]) for name in names}

    def gate(self, k: int, arguments: list[Any], kind: str = "atleast") -> Any:
        """The key of a gate without a name. Equal ones are one."""
        if (kind, k, len(arguments)) == ("atleast", 1, 1):
            return arguments[0]
        if (key := (kind, k, *arguments)) not in self._gates:
            self._spend(1 + len(arguments) / 20)
            self._gates[key] = self._model.formulas.part(kind, k, arguments)
        return self._gates[key]

    def _united(self, terms: list[Term]) -> list[Term]:
        """One term for all, whose factor only says whether any of them has one."""
        factor = None if all(term.factor is None for term in terms) else 1.0
        return [Term(self.gate(1, list(dict.fromkeys(term.gate for term in terms))), factor)]

    def _under(self, gate: Any, settings: Settings) -> Any:
        """A formula's copy in which the house events have the `settings`."""
        gates, copies = self._model.formulas.gates, self._copies[settings]
        if not settings or type(gate) is str:
            return gate
        if not copies:
            copies |= {event: self.gate(int(not occurs), []) for event, occurs in settings}

        def below(key: Any) -> list[Any]:
            return [] if key in copies else [x for x in gates[key][2] if type(x) is not str]

        for key in in_order([gate], below):
            if key not in copies:
                self._spend(0.2)
                kind, k, arguments = gates[key]
                own = [copies.get(x, x) for x in arguments]
                copies[key] = key if own == arguments else self.gate(k, own, kind)
        return copies[gate]

    def _following(self, place: Place) -> list[Place]:
        """Reads a place's step."""
        element, tree, settings = place
        step, end = _Step([], [], []), None
        for child in self._instructions(element):
            if end is not None:
                raise child.error(f"<{child.tag}> comes after <{end.tag}>, which ends the branch")
            if child.tag in _ENDS:
                end = child
            elif child.tag == "set-house-event":
                settings = self._with(child, settings)
            elif child.tag == "collect-formula":
                step.gates.append((self._formula(child, tree), settings))
            elif child.tag == "collect-expression":
                check_count(child, 1, 1)
                step.numbers.append(child.children[0])
            else:
                raise child.error(f"<{child.tag}> is not supported in an event tree")
        if end is not None:
            step.following.extend(self._places_after(end, tree, settings))
        elif element.tag != "define-sequence":
            raise element.error(f"<{element.tag}> must end with a <fork>, <sequence> or <branch>")
        self._steps[place] = step
        return step.following

    def _places_after(self, end: Element, tree: str, settings: Settings) -> list[Place]:
        if end.tag != "fork":
            check_count(end, 0, 0)
            if end.tag == "event-tree":
                return [self._trees.initial_state(end, settings)]
            return [Place(self._trees.find(end, tree, end.tag), tree, settings)]
        self._trees.find(end, tree, "functional-event", "functional-event")
        paths: dict[str, Element] = {}
        for path in (child for child in end.children if child.tag not in NOTES):
            if path.tag != "path":
                raise path.error(f"<{path.tag}> is not supported in a <fork>, only <path>")
            if paths.setdefault(path.required("state"), path) is not path:
                raise path.error(
                    f"the <fork> has two paths of the state {path.required('state')!r}"
                )
        if not paths:
            raise end.error("the <fork> has no <path>")
        return [Place(path, tree, settings) for path in paths.values()]

    def _instructions(self, element: Element) -> Iterator[Element]:
        """An element's children, with those of blocks and rules in their places."""
        pending = {element: iter(element.children)}
        while pending:
            self._spend(1)
            child = next(next(reversed(pending.values())), None)
            if child is None:
                pending.popitem()
            elif child.tag in ("block", "rule"):
                inner = child if child.tag == "block" else self._trees.find(child, "", "rule")
                if inner in pending:
                    raise child.error(f"the rule {child.required('name')!r} uses itself")
                pending[inner] = iter(inner.children)
            elif child.tag not in NOTES:
                yield child

    def _formula(self, element: Element, tree: str) -> Any:
        if element not in self._formulas:
            check_count(element, 1, 1)
            owner = Definition("event-tree", tree, element, ())
            self._formulas[element] = self._model.formulas.argument(element.children[0], owner)
        return self._formulas[element]

    def _with(self, element: Element, settings: Settings) -> Settings:
        """The settings after a `<set-house-event>`."""
        event = self._model.definitions.events.find(element, (), "house event")
        if event.kind != "house-event":
            raise element.error(f"<set-house-event> names the {event}")
        if (direction := element.attributes.get("direction", "forward").strip()) != "forward":
            raise element.error(
                f"the direction {direction!r} of <set-house-event> is not supported"
            )
        check_count(element, 1, 1)
        if (value := element.children[0]).tag != "constant":
            raise value.error(
                f"<{value.tag}> is not supported in <set-house-event>, only <constant>"
            )
        occurs, usually = read_boolean(value), self._model.formulas.gates[event][1] == 0
        others = settings - {(event, not usually)}
        return others if occurs == usually else others | {(event, occurs)}

    def _spend(self, items: float) -> None:
        self._items += items
        self._model.budget.require(_BYTES_PER_ITEM * self._items)
        self._model.budget.poll()


def _summed(terms: list[Term]) -> list[Term]:
    """The same sum, with one term for each gate."""
    factors: dict[Any, Any] = defaultdict(float)
    for gate, factor in terms:
        factors[gate] = factors[gate] + (1.0 if factor is None else factor)
    return [Term(*each) for each in factors.items()]
