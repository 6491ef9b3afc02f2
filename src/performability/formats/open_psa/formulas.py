"""The format's gates, in terms of the three that a tree has."""

import math
from collections import Counter
from typing import Any

from performability.formats.markup import Element
from performability.formats.open_psa.definitions import (
    Definition,
    Definitions,
    check_count,
    read_boolean,
)

_REFERENCES = ("event", "gate", "basic-event", "house-event")
_COUNTS = {
    "not": (1, 1),
    "imply": (2, 2),
    **dict.fromkeys(
        ("and", "or", "xor", "iff", "nand", "nor", "atleast", "cardinality"), (1, math.inf)
    ),
}


class Formulas:
    """`gates` has each gate, house event and group member by its definition, and parts by number.

    A basic event is its name.
    """

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self.gates: dict[Any, tuple[str, int, list[Any]]] = {}

    def add_gate(self, gate: Definition) -> None:
        element = gate.only_child("formula")
        if element.tag in _COUNTS:
            self.gates[gate] = "atleast", 0, []  # Holds its place ahead of its parts.
            self.gates[gate] = self._formula(element, gate)
        else:
            self.gates[gate] = "atleast", 1, [self._argument(element, gate)]

    def add_house_event(self, event: Definition) -> None:
        occurs = False
        if event.body():
            element = event.only_child("constant")
            if element.tag != "constant":
                raise element.error(f"{event} has <{element.tag}>, but must have a <constant>")
            occurs = read_boolean(element)
        self.gates[event] = "atleast", int(not occurs), []

    def _part(self, kind: str, k: int, arguments: list[Any]) -> int:
        self.gates[len(self.gates)] = kind, k, arguments
        return len(self.gates) - 1

    def _argument(self, element: Element, gate: Definition) -> Any:
        tag = element.tag
        if tag in _COUNTS:
            return self._part(*self._formula(element, gate))
        if tag != "constant" and tag not in _REFERENCES:
            raise element.error(f"<{tag}> in {gate} is not a supported formula")
        if element.children:
            check_count(element, 0, 0)
        if tag == "constant":
            return self._part("atleast", int(not read_boolean(element)), [])
        event = self._definitions.events.find(element, gate.scope, "event")
        wanted = element.attributes.get("type", tag).strip() if tag == "event" else tag
        kind = "basic-event" if event.kind == "member" else event.kind
        if wanted != kind and wanted != "event":
            raise element.error(f"{gate} uses {event.name!r} as a {wanted}, but it is a {kind}")
        return event.name if event.kind == "basic-event" else event

    def _formula(self, element: Element, gate: Definition) -> tuple[str, int, list[Any]]:
        tag = element.tag
        check_count(element, *_COUNTS[tag])
        arguments = [self._argument(child, gate) for child in element.children]
        n = len(arguments)
        if len(set(arguments)) < n:
            repeated = Counter(arguments).most_common(1)[0][0]
            effect = (
                "counts each time"
                if tag in ("atleast", "cardinality", "xor", "iff")
                else "changes nothing"
            )
            name = getattr(repeated, "name", repeated)
            self._definitions.warn(element, f"{gate} repeats the argument {name!r}, which {effect}")
        if tag in ("and", "or"):
            return "atleast", n if tag == "and" else 1, arguments
        if tag in ("nand", "nor"):
            return "not", 0, [self._part("atleast", n if tag == "nand" else 1, arguments)]
        if tag in ("not", "xor") or (tag == "iff" and n % 2):
            return "not" if tag == "not" else "xor", 0, arguments
        if tag == "iff":
            return "not", 0, [self._part("xor", 0, arguments)]
        if tag == "imply":
            return "atleast", 1, [self._part("not", 0, arguments[:1]), arguments[1]]
        least = _limit(element, "min", gate, 0, n)
        if tag == "atleast" or (most := _limit(element, "max", gate, least, n)) == n:
            return "atleast", least, arguments
        too_many = self._part("atleast", most + 1, arguments)
        return (
            "atleast",
            2,
            [self._part("atleast", least, arguments), self._part("not", 0, [too_many])],
        )


def _limit(element: Element, attribute: str, gate: Definition, low: int, high: int) -> int:
    text = element.required(attribute)
    if not (text.isdecimal() and len(text) < 10 and low <= int(text) <= high):
        raise element.error(
            f"{attribute} of {gate} is {text!r}, but must be a whole number from {low} to its "
            f"{high} arguments"
        )
    return int(text)
