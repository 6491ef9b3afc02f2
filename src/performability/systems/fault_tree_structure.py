"""The structure of a fault tree: numbered gates, in an order in which they can be evaluated.

`Tree` finds whether it has negation and translates itself for `evaluation.gates`, each in one pass
over the gates.
"""

import copy
import functools
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, cast

from performability._core.graphs import in_order
from performability.systems.draws import Sampler, Without
from performability.systems.evaluation.gates import FAILED, WORKS, Logic
from performability.systems.names import unused_name
from performability.systems.structure import FlatPiece, Group, Name, Piece

# A gate: its kind, its `k`, and its arguments' numbers, which count the basic events and then the
# gates. The kind is "not", "xor" or "atleast", which stands for "and" and "or" too, and with no
# arguments for a constant.
Formula = tuple[str, int, tuple[int, ...]]

_DEEPEST = 8  # Of the nested gates that `as_given` writes.


@dataclass(eq=False, repr=False)
class Tree(FlatPiece):
    """A fault tree, which works until the event of its last gate occurs.

    `parts` are the basic events, each of which is a component's failure. Each of `gates` comes
    after its arguments. `top` is the name of the last.
    """

    parts: tuple[Name, ...]
    gates: tuple[Formula, ...]
    top: Name
    # Released pickles lack these two, so they are not fields.
    gate_numbers = cast("Mapping[Name, int]", MappingProxyType({}))  # Of the gates with names.
    sampler = cast("Sampler | None", None)  # Set only if a probability is uncertain.

    def __post_init__(self) -> None:
        # From the top down, mark whether each event reaches it plain, negated or both.
        plain, negated = 1, 2
        senses = [0] * (len(self.parts) + len(self.gates) - 1) + [plain]
        for at in range(len(senses) - 1, len(self.parts) - 1, -1):
            kind, _, arguments = self.gates[at - len(self.parts)]
            sense = senses[at]
            if kind == "xor" and len(arguments) > 1:
                sense = plain | negated
            elif kind == "not" and sense != plain | negated:
                sense ^= plain | negated
            for argument in arguments:
                senses[argument] |= sense
        self.coherent = not any(sense & negated for sense in senses[: len(self.parts)])

    @property
    def shape(self) -> str:
        return f"top event {self.top!r}{'' if self.coherent else ', with negation'}"

    @property
    def below_top(self) -> tuple[int, ...]:
        """The numbers of the top gate's arguments."""
        return self.gates[-1][2]

    def below(self, number: int, name: Name) -> "Tree":
        """The tree under one gate, with a new top of that `name`, which gets a prime if taken."""
        n, names = len(self.parts), {at: x for x, at in self.gate_numbers.items()}
        used = sorted(in_order([number], lambda at: self.gates[at - n][2] if at >= n else ()))
        new = {old: at for at, old in enumerate(used)}
        parts = tuple(self.parts[at] for at in used if at < n)
        gates = [self.gates[at - n] for at in used[len(parts) :]] + [("atleast", 1, (number,))]
        numbers = {names[at]: new[at] for at in names if at in new}
        name = unused_name(name, {*numbers, *parts})
        tree = Tree(parts, tuple((*x[:2], tuple(new[at] for at in x[2])) for x in gates), name)
        tree.gate_numbers, tree.sampler = numbers, self.sampler
        if self.known:
            tree.known = "q", {x: self.known[1][x] for x in parts if x in self.known[1]}
        return tree

    def with_probabilities(self, q: Mapping[Any, Any]) -> "Tree":
        """A copy in which those of the events `q` that it has are fixed at these probabilities."""
        tree, own = copy.copy(self), {name: q[name] for name in self.parts if name in q}
        known = {**(self.known[1] if self.known else {}), **own}
        tree.known = "q", {name: known[name] for name in self.parts if name in known}
        tree.sampler = self.sampler and Without(self.sampler, frozenset(own))
        return tree

    def with_occurred(self, events: Collection[Name]) -> "Tree":
        """The structure in which some basic events are constants that have occurred."""
        order = sorted(range(len(self.parts)), key=lambda at: self.parts[at] in events)
        new, left = {old: at for at, old in enumerate(order)}, len(order) - len(events)
        gates = [(*x[:2], tuple(new.get(at, at) for at in x[2])) for x in self.gates]
        constants: list[Formula] = [("atleast", 0, ())] * len(events)
        return Tree(tuple(self.parts[at] for at in order[:left]), (*constants, *gates), self.top)

    def as_given(self) -> dict[Name, Any]:
        """The gates as `FaultTree` takes them.

        One without a name is nested where it is used, unless it is shared or deep and so gets one.
        """
        names = {at: name for name, at in self.gate_numbers.items()}
        taken, last = (
            {*self.parts, *self.gate_numbers, self.top},
            len(self.parts) + len(self.gates) - 1,
        )
        uses = Counter(number for _, _, numbers in self.gates for number in numbers)
        arguments: list[Any] = list(self.parts)
        made, depths = {}, [0] * len(self.parts)
        for at, (kind, k, numbers) in enumerate(self.gates, len(self.parts)):
            own = [arguments[x] for x in numbers]
            made[at] = (kind, own) if kind != "atleast" else _vote(k, own)
            depth = 1 + max((depths[x] for x in numbers), default=0)
            if at not in names and at != last and own and (uses[at] > 1 or depth > _DEEPEST):
                names[at] = unused_name(f"gate {at}", taken)
            arguments.append(names.get(at, made[at]))
            depths.append(0 if at in names else depth)
        return {name: made[at] for at, name in names.items()} | {self.top: made[last]}

    def as_group(self) -> Group | None:
        """The same structure as a block diagram, if every gate is a vote among distinct events."""
        parts: list[Name | Piece] = list(self.parts)
        for kind, k, numbers in self.gates:
            if kind != "atleast" or not 1 <= k <= len(numbers) == len(set(numbers)):
                return None
            parts.append(top := Group(len(numbers) - k + 1, tuple(parts[x] for x in numbers), None))
        return top

    def literal(self, logic: Logic, parts: Sequence[int]) -> int:
        return self.literals(logic, parts)[-1]

    def literals(self, logic: Logic, parts: Sequence[int]) -> list[int]:
        """For each basic event and gate, the literal that is true while it has not occurred."""
        absent = list(parts)
        for kind, k, numbers in self.gates:
            arguments = [absent[number] for number in numbers]
            if kind == "atleast":
                absent.append(logic.at_least(len(arguments) - k + 1, arguments))
            elif kind == "not":
                absent.append(arguments[0] ^ 1)
            else:
                odd = functools.reduce(logic.differ, [each ^ 1 for each in arguments], FAILED)
                absent.append(odd ^ WORKS)
        return absent


def _vote(k: int, arguments: list[Any]) -> Any:
    if not arguments:
        return k == 0
    if k <= 1:
        return "or", arguments + [True] * (k == 0)
    return ("and", arguments) if k == len(arguments) else ("atleast", k, arguments)


def numbered_tree(
    gates: Mapping[Any, tuple[str, int, Sequence[Any]]],
    top: Any,
    name: Name,
    name_of: Callable[[Any], Name | None],
) -> Tree:
    """The tree below `top`. An argument that is not a key of `gates` is a basic event.

    `name_of` gives the name of the gate with a key, if it has one.
    """
    used = in_order([top], lambda key: [each for each in gates[key][2] if each in gates])
    inside = set(used)
    events = {
        argument: None
        for key, (_, _, arguments) in gates.items()
        if key in inside
        for argument in arguments
        if argument not in gates
    }
    number = {key: at for at, key in enumerate([*events, *used])}
    formulas = [(*gates[key][:2], tuple([number[x] for x in gates[key][2]])) for key in used]
    tree = Tree(tuple(events), tuple(formulas), name)
    names = ((name_of(key), key) for key in gates if key in inside)
    tree.gate_numbers = {own: number[key] for own, key in names if own is not None}
    return tree
