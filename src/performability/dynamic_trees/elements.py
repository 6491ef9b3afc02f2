"""A dynamic module as the kernel takes it: numbered elements, and a table of parameters.

The elements hold no number, but only columns of that table, and equal parameters share a column. So
modules of one form have equal elements, and equal parts of a module can be seen to be symmetric.
"""

import math
from typing import NamedTuple

import numpy as np

from performability._core.checks import RATE, Floats, check_range
from performability._core.graphs import in_order
from performability._core.limits import Budget
from performability.dynamic_trees.events import Event, is_always
from performability.dynamic_trees.gates import DEPENDENCIES, SPARES, Gate, Key, name_of
from performability.dynamic_trees.modules import Module, Split
from performability.dynamic_trees.spares import Dormancy

# In the order of `Kind` in `csrc/dynamic_trees/rules.h`.
KINDS = EVENT, VOTE, PAND, PAND_EXCL, POR, POR_EXCL, SPARE, DEPENDENCY, SEQ, MUTEX = range(10)

_KINDS = {"atleast": VOTE, "pand": PAND, "pand-excl": PAND_EXCL, "por": POR, "por-excl": POR_EXCL}
_KINDS |= dict.fromkeys(SPARES, SPARE) | dict.fromkeys(DEPENDENCIES, DEPENDENCY)
_KINDS |= {"seq": SEQ, "mutex": MUTEX}

_RATE = RATE._replace(wording=f"at most {RATE.high:g}")

_Numbers = tuple[int, ...]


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

    def __init__(self, budget: Budget) -> None:
        self._budget, self._bytes = budget, 0
        self.arrays: list[Floats] = []
        self.numbers: dict[tuple[object, ...], int] = {}  # By the values.

    def add(self, *arrays: Floats) -> int:
        """The column of the first of some arrays, which stand side by side."""
        self._budget.require(self._bytes + 2 * sum(x.nbytes for x in arrays))
        values = tuple((x.shape, x.tobytes()) for x in arrays)
        if self.numbers.setdefault(values, len(self.arrays)) == len(self.arrays):
            self.arrays += arrays
            self._bytes += 2 * sum(x.nbytes for x in arrays)
        return self.numbers[values]

    def phases(self, key: Key, event: Event, factor: Floats | None) -> tuple[_Numbers, _Numbers]:
        """The columns of an event's rates, and of those while it is dormant if it ever is."""
        self._budget.poll()
        phases = [x for x in event.phases or () if not is_always(x, 0)]
        active, dormant = {}, {}
        for own, rate in {id(x): x for x in phases}.items():  # An Erlang life repeats one array.
            check_range(rate, _RATE, f"the rate of event {key!r}")
            active[own] = self.add(rate)
            if factor is not None:
                slowed = np.asarray(rate * factor)
                dormant[own] = -1 if is_always(slowed, 0) else self.add(slowed)
        return tuple(active[id(x)] for x in phases), tuple(
            dormant[id(x)] for x in phases if dormant
        )

    def coin(self, heads: Floats, tails: Floats) -> int:
        return -1 if is_always(tails, 0) else self.add(heads, tails)

    def table(self) -> Floats:
        """The parameters as `(..., columns)`, with at least one column."""
        if not any(x.ndim for x in self.arrays):
            return np.array(self.arrays) if self.arrays else np.zeros(1)
        batch = np.broadcast_shapes(*{x.shape for x in self.arrays})
        self._budget.require(self._bytes + 8.0 * len(self.arrays) * math.prod(batch))
        return np.stack(np.broadcast_arrays(*self.arrays), axis=-1)


def numbered(
    module: Module, tree: Split, dormancy: Dormancy, budget: Budget
) -> tuple[Form, Columns, list[Key]]:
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
    number, columns, elements = {key: at for at, key in enumerate(keys)}, Columns(budget), []
    for key in keys:
        spare = number[dormancy.spares[key]] if key in dormancy.spares else -1
        if key in gates:
            kind, inputs, k, dependents, chance, _ = gates[key]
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
            rates, dormant = columns.phases(key, tree.events[key], dormancy.factors.get(key))
            element = Element(
                EVENT, rates=rates, dormant_rates=dormant, spare=spare if rates else -1
            )
        elements.append(element)
    dependencies = tuple(number[key] for key, gate in gates.items() if gate.kind in DEPENDENCIES)
    outputs = tuple(number[key] for key in module.outputs)
    return Form(tuple(elements), outputs, dependencies), columns, keys
