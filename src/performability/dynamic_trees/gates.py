"""The gates of a dynamic fault tree, read from the user's mapping and checked."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from performability._core.checks import (
    PROBABILITY,
    Floats,
    as_integer,
    brief,
    checked,
    frozen,
    unknown_name,
)
from performability._core.errors import ModelError
from performability._core.graphs import CycleError, in_order
from performability.systems.fault_tree import cycle_message, only_top
from performability.systems.names import as_name, listed

# A user's name, or a tuple for what has none. That begins with the name of the gate that it is in.
Key = Any

SPARES = ("wsp", "csp", "hsp")
RESTRICTIONS = ("seq", "mutex")
DEPENDENCIES = ("fdep", "pdep")
CONSTRAINTS = (*DEPENDENCIES, *RESTRICTIONS)  # These have no output.
PRIORITIES = ("pand", "pand-excl", "por", "por-excl")

# Each way of writing a kind of gate, with its usual name.
SPELLINGS = {x: x for x in ("and", "or", "atleast", *PRIORITIES, *SPARES, *CONSTRAINTS)}
SPELLINGS |= {f"{x}{end}": x for x in ("pand", "por") for end in ("-incl", "<=")}
SPELLINGS |= {"pand<": "pand-excl", "por<": "por-excl", "spare": "wsp"}
KINDS_IN_WORDS = "the kinds are and, or, pand, por, csp, wsp, hsp, fdep, pdep, seq, mutex"


class Gate(NamedTuple):
    """A gate, a dependency or a restriction. "and" and "or" are of the kind "atleast"."""

    kind: str
    inputs: tuple[Key, ...]  # A dependency's is its trigger.
    k: int = 0
    dependents: tuple[Key, ...] = ()
    chance: Floats | None = None  # Of a "pdep".
    ignored: tuple[Key, ...] = ()  # The dependencies and restrictions that it lists as inputs.

    @property
    def arguments(self) -> tuple[Key, ...]:
        return self.inputs + self.dependents

    @property
    def head(self) -> tuple[Any, ...]:
        """Its kind and any number, as they stand before the arguments in a user's tuple."""
        if self.chance is not None:
            return self.kind, self.chance if self.chance.ndim else float(self.chance)
        if self.kind != "atleast":
            return (self.kind,)
        return {len(self.inputs): ("and",), 1: ("or",)}.get(self.k, (self.kind, self.k))


Gates = dict[Key, Gate]


class ElementError(ModelError):
    """A fault in the gate or event that is the `culprit`, whose line a reader can add."""

    culprit: Key = None


def name_of(key: Key) -> Key:
    """The user's name for an element, or for the gate that it is in."""
    return key[0] if isinstance(key, tuple) else key


def fault_in(key: Key, message: object) -> ElementError:
    error = ElementError(str(message))
    error.culprit = name_of(key)
    return error


@contextmanager
def blaming(key: Key) -> Iterator[None]:
    """Makes `key` the culprit of the errors inside."""
    try:
        yield
    except ModelError as error:
        raise fault_in(key, error) from None


def read_gates(given: Any, events: Collection[Key]) -> tuple[Gates, dict[Key, bool]]:
    """The checked gates, and the constants among their arguments, which are events with no name."""
    if not isinstance(given, Mapping):
        raise ModelError(f"gates is {brief.repr(given)}, but must map names to gates")
    pending: list[tuple[Key, Any]] = [
        (as_name(name, "a gate's name", "a str or an int", compound=False), gate)
        for name, gate in given.items()
    ]
    gates: Gates = {}
    constants: dict[Key, bool] = {}
    nested: dict[int, Key] = {}

    def key_of(argument: Any, owner: Key) -> Key:
        if isinstance(argument, bool | np.bool_):
            constants[key := (owner, "constant", len(constants))] = bool(argument)
            return key
        if isinstance(argument, tuple):
            if id(argument) not in nested:
                nested[id(argument)] = (owner, "gate", len(pending))
                pending.append((nested[id(argument)], argument))
            return nested[id(argument)]
        expected = "a name (str or int), a gate as a tuple, True or False"
        name = as_name(argument, f"an argument of gate {owner!r}", expected)
        if name not in events and name not in given:
            raise unknown_name(f"gate {owner!r} names the undefined", name, [*events, *given])
        return name

    for key, written in pending:
        with blaming(key):
            if key in events:
                raise ModelError(f"{key!r} is both a gate and an event")
            gate = _read_gate(written, f"gate {name_of(key)!r}")
            gates[key] = gate._replace(inputs=tuple(key_of(x, name_of(key)) for x in gate.inputs))
    gates = {key: _completed(key, gate, gates) for key, gate in gates.items()}
    try:
        in_order(gates, lambda key: [x for x in gates[key].inputs if x in gates])
    except CycleError as cycle:
        raise fault_in(cycle.args[0][0], cycle_message(cycle)) from None
    return gates, constants


def _read_gate(gate: Any, what: str) -> Gate:
    """One gate, with all of its arguments, unchecked, as its inputs."""
    if isinstance(gate, bool | np.bool_):
        return Gate("or", (gate,))
    if not isinstance(gate, tuple | list) or not gate or not isinstance(gate[0], str):
        raise ModelError(f"{what} is {brief.repr(gate)}, but must be like ('pand', ['a', 'b'])")
    if gate[0] in ("not", "xor"):
        raise ModelError(f"{what} is {gate[0]!r}, but a dynamic tree can have no negation")
    if (kind := SPELLINGS.get(gate[0])) is None:
        raise ModelError(
            f"{what} is of the unknown kind {brief.repr(gate[0])}; {KINDS_IN_WORDS}, and atleast"
        )
    number = {"atleast": "k, ", "pdep": "p, "}.get(kind, "")
    if len(gate) != 2 + bool(number):
        raise ModelError(f"{what} is {brief.repr(gate)}, but must be ({gate[0]!r}, {number}args)")
    if isinstance(gate[-1], set | frozenset) and kind not in ("and", "or", "atleast", "mutex"):
        raise ModelError(f"args of {what} is a set, but their order matters; give a list")
    arguments = tuple(listed(gate[-1], f"args of {what}", "a list of names"))
    if kind == "pdep":
        return Gate(kind, arguments, chance=frozen(checked(gate[1], PROBABILITY, f"p of {what}")))
    return Gate(kind, arguments, as_integer(gate[1], f"k of {what}") if number else 0)


def _completed(key: Key, gate: Gate, gates: Gates) -> Gate:
    """The gate in its final form. A dependency or a restriction is no input of anything."""
    kind, what = gate.kind, f"the {gate.kind} gate {name_of(key)!r}"
    inputs = tuple(x for x in gate.inputs if x not in gates or gates[x].kind not in CONSTRAINTS)
    if kind in DEPENDENCIES and inputs[:1] != gate.inputs[:1]:
        raise fault_in(key, f"the trigger of {what} is {gate.inputs[0]!r}, which cannot fail")
    if len(inputs) < 1 + (kind in CONSTRAINTS):
        needed = "two arguments" if kind in CONSTRAINTS else "one argument"
        raise fault_in(key, f"{what} needs at least {needed} that can fail")
    if kind in (*SPARES, *RESTRICTIONS) and len(set(inputs)) < len(inputs):
        repeated = next(x for at, x in enumerate(inputs) if x in inputs[:at])
        raise fault_in(key, f"{what} lists {name_of(repeated)!r} twice")
    if kind in DEPENDENCIES:
        if wrong := [x for x in inputs[1:] if x in gates]:
            raise fault_in(
                key,
                f"{what} has the gate {name_of(wrong[0])!r} as a dependent, but only events can "
                "be. Put that gate under an or gate, beside the trigger.",
            )
        return gate._replace(inputs=inputs[:1], dependents=tuple(dict.fromkeys(inputs[1:])))
    ignored = tuple(x for x in gate.inputs if x in gates and gates[x].kind in CONSTRAINTS)
    if kind not in ("and", "or", "atleast"):
        return Gate(kind, inputs, ignored=ignored)
    k = {"and": len(inputs), "or": 1}.get(kind, gate.k)
    if not 1 <= k <= len(inputs):
        raise fault_in(
            key,
            f"the vote {name_of(key)!r} needs {k} of its arguments to fail, but that must be "
            f"between 1 and their number, {len(inputs)}",
        )
    return Gate("atleast", inputs, k, ignored=ignored)


def choose_top(gates: Gates, events: Collection[Key], top: Any) -> Key:
    """`top` if given, or else the only gate that no other uses."""
    tops = [x for x, own in gates.items() if own.kind not in CONSTRAINTS and name_of(x) is x]
    if top is not None:
        name = as_name(top, "top", "a gate's name", compound=False)
        if name in gates and name not in tops:
            raise fault_in(name, f"the top is the {gates[name].kind} {name!r}, which cannot fail")
        if name not in gates and name not in events:
            raise unknown_name("top names an unknown gate", name, tops)
        return name
    if not tops:
        raise ModelError("gates has none that can fail, and so no top")
    for constraints in (False, True):  # The top itself may be a trigger, or be restricted.
        users = [own for own in gates.values() if (own.kind in CONSTRAINTS) == constraints]
        used = {x for own in users for x in own.inputs}
        tops = [key for key in tops if key not in used] or tops
    return only_top(tops)


def as_given(gates: Gates, constants: Mapping[Key, bool]) -> dict[Key, Any]:
    """The gates as `DynamicFaultTree` takes them."""
    made: dict[Key, Any] = dict(constants)
    for key in in_order(gates, lambda key: [x for x in gates[key].inputs if x in gates]):
        arguments = [made[x] if isinstance(x, tuple) else x for x in gates[key].arguments]
        made[key] = (*gates[key].head, arguments)
    beside = [x for x, own in gates.items() if own.kind in CONSTRAINTS]
    names = {x: f"{x[0]} {gates[x].kind} {x[2]}" for x in beside if isinstance(x, tuple)}
    return {names.get(x, x): made[x] for x in gates if x in names or not isinstance(x, tuple)}
