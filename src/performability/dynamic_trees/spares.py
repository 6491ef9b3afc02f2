"""Which elements of a dynamic fault tree start dormant, and for which spare they wait.

An input of a spare gate stands for a spare module: itself, and all that is joined to it by static
and priority gates. A module that is joined to the top in that way is active from the start.
"""

from typing import NamedTuple

import numpy as np

from performability._core.checks import Floats
from performability._core.graphs import connected, inverse, reached
from performability.dynamic_trees.events import Events, is_always
from performability.dynamic_trees.gates import (
    CONSTRAINTS,
    SPARES,
    Gates,
    Key,
    fault_in,
    name_of,
)


class Dormancy(NamedTuple):
    """What starts dormant. An event that fails as fast either way is not listed."""

    spares: dict[Key, Key]  # For such an event or spare gate, the spare that it waits for.
    factors: dict[Key, Floats]  # On each such event's rates.
    doubts: list[str]  # Warnings about what the model probably does not mean.


def find_dormancy(gates: Gates, events: Events, top: Key) -> Dormancy:
    """The dormant elements. Overlapping modules and shared primaries are refused."""
    spare_gates = {key: gate for key, gate in gates.items() if gate.kind in SPARES}
    if not spare_gates:
        return Dormancy({}, {}, [])
    joining = {x: own for x, own in gates.items() if own.kind not in (*SPARES, *CONSTRAINTS)}
    users = inverse((key, x) for key, gate in spare_gates.items() for x in gate.inputs)
    links = ((key, x) for key, gate in joining.items() for x in gate.inputs)
    module = connected([top, *users], links)
    _check_primaries(spare_gates)
    below = _check_overlaps(list(users), joining, module, top)
    waiting = {key: spare for key, spare in module.items() if spare != top}
    members = inverse((key, waiting[key]) for key in spare_gates if key in waiting)

    def inner_primaries(spare: Key) -> list[Key]:
        return [spare_gates[gate].inputs[0] for gate in members[spare]]

    def activated(spare: Key) -> list[Key]:
        return [x for gate in members[spare] for x in spare_gates[gate].inputs]

    def spares_of(kind: str) -> list[Key]:
        return [x for own in spare_gates.values() if own.kind == kind for x in own.inputs[1:]]

    cold, hot, warm = (set(spares_of(kind)) for kind in ("csp", "hsp", "wsp"))
    inside_cold = reached(cold, inner_primaries)
    within_cold = reached(cold, activated)
    found = Dormancy({x: waiting[x] for x in spare_gates if x in waiting}, {}, [])
    for key, event in events.items():
        spare = waiting.get(key, below.get(key))
        if spare is None or event.chances:
            continue
        factor = np.array(float(spare not in inside_cold))
        factor = factor if event.dormancy is None else event.dormancy
        is_cold, is_hot, name = spare in cold, spare in hot, f"event {key!r}"
        if key in waiting and not is_always(factor, 1):
            found.spares[key], found.factors[key] = spare, factor
        if key not in waiting:
            if (is_cold or is_hot or spare in warm) and (factor < 1).any():
                found.doubts.append(
                    f"{name} is never dormant, since its spare is also joined to the top by other "
                    "gates"
                )
        elif event.dormancy is None and spare in within_cold and spare not in inside_cold:
            found.doubts.append(
                f"{name} has no dormancy, and so ages at its full rate inside a cold spare"
            )
        elif key == spare and is_cold != is_hot and key not in warm and (factor != is_hot).any():
            kind = "hot" if is_hot else "cold"
            found.doubts.append(f"{name} is a {kind} spare, but keeps the dormancy it was given")

    first = [x for key, own in spare_gates.items() if key not in waiting for x in own.inputs]
    ever = reached(first, activated)
    for spare in dict.fromkeys(found.spares[x] for x in found.factors):
        if spare not in ever:
            found.doubts.append(
                f"{name_of(spare)!r} is never activated, since a spare gate above it is joined to "
                "one of its own inputs by other gates, and so is dormant itself"
            )
    return found


def _check_primaries(spare_gates: Gates) -> None:
    owners: dict[Key, Key] = {}
    for key, gate in spare_gates.items():
        if (other := owners.setdefault(gate.inputs[0], key)) != key:
            raise fault_in(
                key,
                f"the spare gates {name_of(other)!r} and {name_of(key)!r} share the primary "
                f"{name_of(gate.inputs[0])!r}",
            )


def _check_overlaps(
    spares: list[Key], joining: Gates, module: dict[Key, Key], top: Key
) -> dict[Key, Key]:
    """The spare above each element that has one. Those of the top's module may only be joined."""
    above: dict[Key, Key] = {}
    for spare in spares:
        own = reached([spare], lambda key: joining[key].inputs if key in joining else ())
        shared = next((key for key in own if key in above), None)
        if shared is not None or module[spare] not in (spare, top):
            other = module[spare] if shared is None else above[shared]
            how = "other gates join them" if shared is None else f"both hold {name_of(shared)!r}"
            raise fault_in(
                spare,
                f"the spare modules {name_of(other)!r} and {name_of(spare)!r} overlap: {how}. "
                "Give each its own events, and let a common cause fail them through an fdep.",
            )
        above |= own
    return above
