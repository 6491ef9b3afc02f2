"""A dynamic module as the kernel takes it: numbered elements, and a table of parameters.

The elements hold no number, but only columns of that table, and equal parameters share a column. So
modules of one form have equal elements, and equal parts of a module can be seen to be symmetric.
"""

from typing import NamedTuple

import numpy as np

from performability._core.batch import Shape
from performability._core.checks import RATE, Floats, check_range
from performability.dynamic_trees.events import is_always
from performability.dynamic_trees.gates import DEPENDENCIES, SPARES, Gate, Key, name_of
from performability.dynamic_trees.modules import Module, Split
from performability.dynamic_trees.spares import Dormancy
from performability.systems.fault_tree_structure import in_order

# In the order of `Kind` in `csrc/dynamic_trees/rules.h`.
KINDS = EVENT, VOTE, PAND, PAND_EXCL, POR, POR_EXCL, SPARE, DEPENDENCY, SEQ, MUTEX = range(10)

_KINDS = {"atleast": VOTE, "pand": PAND, "pand-excl": PAND_EXCL, "por": POR, "por-excl": POR_EXCL}
_KINDS |= dict.fromkeys(SPARES, SPARE) | dict.fromkeys(DEPENDENCIES, DEPENDENCY)
_KINDS |= {"seq": SEQ, "mutex": MUTEX}


class Element(NamedTuple):
    """The fields of `Element` in `rules.h`. -1 stands for no column, or no spare."""

    kind: int
    k: int = 0
    inputs: tuple[int, ...] = ()
    dependents: tuple[int, ...] = ()
    rates: tuple[int, ...] = ()
    dormant_rates: tuple[int, ...] = ()
    coin: int = -1
    spare: int = -1


class Form(NamedTuple):
    """All that a module's chain depends on. The `dependencies` are in the order of firing."""

    elements: tuple[Element, ...]
    outputs: tuple[int, ...]
    dependencies: tuple[int, ...]


class Columns:
    """The distinct parameters of a module."""

    def __init__(self) -> None:
        self.arrays: list[Floats] = []
        self.numbers: dict[tuple[object, ...], int] = {}  # By the values.

    def add(self, *arrays: Floats) -> int:
        """The column of the first of some arrays, which stand side by side."""
        values = tuple((x.shape, x.tobytes()) for x in arrays)
        if self.numbers.setdefault(values, len(self.arrays)) == len(self.arrays):
            self.arrays += arrays
        return self.numbers[values]

    def rate(self, rate: Floats) -> int:
        return -1 if is_always(rate, 0) else self.add(rate)

    def coin(self, heads: Floats, tails: Floats) -> int:
        return -1 if is_always(tails, 0) else self.add(heads, tails)

    def shape(self) -> Shape:
        return np.broadcast_shapes(*{x.shape for x in self.arrays})

    def table(self) -> Floats:
        """The parameters as `(..., columns)`, with at least one column."""
        if not any(x.ndim for x in self.arrays):
            return np.array(self.arrays) if self.arrays else np.zeros(1)
        return np.stack(np.broadcast_arrays(*self.arrays), axis=-1)


def numbered(module: Module, tree: Split, dormancy: Dormancy) -> tuple[Form, Columns, list[Key]]:
    """A module's form and parameters, and the key of each of its elements."""
    # An event that may have failed from the start is the dependent of a dependency with no trigger.
    starts = {
        (name_of(key), "start", key): chances
        for key in module.members
        if key in tree.events and (chances := tree.events[key].chances)
        if not is_always(chances[0], 0)
    }
    gates = {key: Gate("pdep", (), dependents=key[2:]) for key in starts}
    gates |= {key: tree.gates[key] for key in module.members if key in tree.gates}
    keys = in_order([*module.outputs, *gates], lambda x: gates[x].inputs if x in gates else ())
    keys = list(dict.fromkeys(keys + module.members))
    number, columns, elements = {key: at for at, key in enumerate(keys)}, Columns(), []
    for key in keys:
        spare = number[dormancy.spares[key]] if key in dormancy.spares else -1
        if key in gates:
            kind, inputs, k, dependents, chance = gates[key]
            sides = starts.get(key) or (chance is not None and (chance, np.asarray(1 - chance)))
            element = Element(
                _KINDS[kind],
                k,
                tuple(number[x] for x in inputs),
                tuple(number[x] for x in dependents),
                coin=columns.coin(*sides) if sides else -1,
                spare=spare,
            )
        else:
            phases = [x for x in tree.events[key].phases or () if not is_always(x, 0)]
            for rate in phases:
                check_range(rate, RATE, f"the rate of event {key!r}")
            slowed = [np.asarray(x * dormancy.factors[key]) for x in phases] if spare >= 0 else []
            rates, dormant = (tuple(map(columns.rate, own)) for own in (phases, slowed))
            element = Element(
                EVENT, rates=rates, dormant_rates=dormant, spare=spare if rates else -1
            )
        elements.append(element)
    dependencies = tuple(number[key] for key, gate in gates.items() if gate.kind in DEPENDENCIES)
    outputs = tuple(number[key] for key in module.outputs)
    return Form(tuple(elements), outputs, dependencies), columns, keys
