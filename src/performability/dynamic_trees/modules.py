"""Splits a dynamic fault tree into a static tree above, and independent dynamic modules below.

The idea is that of Gulati and Dugan (1997), taken further in two ways. A module may have several
outputs, as when gates in different branches share a spare, so it holds little more than its dynamic
gates and what is under them. And a dependent that only static gates use becomes an or gate over
itself and its triggers. All else stays static, where any distribution and any size will do.
"""

from typing import NamedTuple

from performability._core.graphs import connected, in_cycles, in_order, inverse, reached
from performability.dynamic_trees.events import MOST_PHASES, Events, constant, is_always
from performability.dynamic_trees.gates import (
    DEPENDENCIES,
    RESTRICTIONS,
    SPARES,
    Gate,
    Gates,
    Key,
    fault_in,
    name_of,
)
from performability.dynamic_trees.spares import Dormancy

# A module with more outputs takes in the gates above it, if that leaves it no more than these. Each
# such gate may bring so many other elements with it.
_FEW_OUTPUTS, _FEW_MORE = 6, 12


class Module(NamedTuple):
    """Elements that go into one chain, as written, and those of them that the static tree uses."""

    members: list[Key]
    outputs: list[Key]


class Split(NamedTuple):
    """An equal tree. A gate that is in no module is a vote."""

    gates: Gates
    events: Events
    top: Key
    modules: list[Module]


def split(gates: Gates, events: Events, top: Key, dormancy: Dormancy, whole: bool = False) -> Split:
    """The modules, or one for the `whole` tree. An event that no chain can hold is refused."""
    gates, events = _relevant(gates, events, top, dormancy)
    dynamic = _dynamic(gates, top, dormancy, [*events, *gates] if whole else [])
    for key in events:
        if key in dynamic and events[key].phases is None:
            raise fault_in(key, _wrong_law(key, events, gates, dynamic[key]))
    top = _fold_dependencies(gates, events, top, dynamic)
    links = [(key, x) for key in dynamic if key in gates for x in gates[key].arguments]
    links += [(key, spare) for key, spare in dormancy.spares.items() if key in dynamic]
    modules = dict.fromkeys(dynamic, top) if whole else connected(dynamic, links)

    def grown(eager: set[Key]) -> tuple[Split, set[Key]]:
        """The split, and the modules in it that have many outputs."""
        own_gates, owners = dict(gates), dict(modules)
        _take_in_gates(own_gates, events, top, owners, eager)
        outputs = inverse(
            (x, owners[x]) for x in _static_order(own_gates, top, owners) if x in owners
        )
        members = inverse((key, owners[key]) for key in (*events, *own_gates) if key in owners)
        found = Split(own_gates, events, top, [Module(members[x], outputs[x]) for x in outputs])
        return found, {x for x in outputs if len(outputs[x]) > _FEW_OUTPUTS}

    plain, wide = grown(set())
    still_wide = grown(wide)[1] if wide else wide
    return plain if still_wide == wide else grown(wide - still_wide)[0]


def _relevant(gates: Gates, events: Events, top: Key, dormancy: Dormancy) -> tuple[Gates, Events]:
    """What can affect the top, in the order written."""
    causes = _causes(gates)
    users = inverse(
        (key, x) for key, own in gates.items() if own.kind in SPARES for x in own.inputs
    )
    for key, gate in gates.items():
        if gate.kind in RESTRICTIONS:
            for each in reached(gate.inputs, lambda x: gates[x].inputs if x in gates else ()):
                if each in events:
                    causes[each].append(key)

    def onward(key: Key) -> list[Key]:
        """A spare's gates are listed only once, however many gates and events lead to them."""
        spares = [dormancy.spares[key]] if key in dormancy.spares else []
        if key in gates and gates[key].kind in SPARES:
            spares += gates[key].inputs[1:]
        rivals = [gate for spare in spares for gate in users.pop(spare, ())]
        return [*rivals, *(gates[key].inputs if key in gates else causes[key])]

    kept = reached([top], onward)
    return {
        key: gate._replace(dependents=tuple(x for x in gate.dependents if x in kept))
        if gate.dependents
        else gate
        for key, gate in gates.items()
        if key in kept
    }, {key: event for key, event in events.items() if key in kept}


def _causes(gates: Gates) -> dict[Key, list[Key]]:
    """The dependencies that can fail each event."""
    return inverse(
        (key, event)
        for key, gate in gates.items()
        if gate.dependents and (gate.chance is None or not is_always(gate.chance, 0))
        for event in gate.dependents
    )


def _dynamic(gates: Gates, top: Key, dormancy: Dormancy, more: list[Key]) -> dict[Key, Key]:
    """The elements whose order of failing matters, each with the one that makes it so."""
    causes = _causes(gates)

    def below(key: Key) -> tuple[Key, ...] | list[Key]:
        return gates[key].inputs if key in gates else causes[key]

    starts = [key for key, gate in gates.items() if gate.kind not in ("atleast", *DEPENDENCIES)]
    used = {x for gate in gates.values() for x in gate.inputs}
    found = reached([*starts, *more], below)
    found = reached([x for x in dormancy.factors if x in used and x not in found], below) | found

    def static_below(key: Key) -> list[Key]:
        return [x for x in below(key) if x not in found]

    cyclic = in_cycles([top] * (top not in found), static_below)
    return reached([x for x in cyclic if x in gates and gates[x].dependents], static_below) | found


def _wrong_law(key: Key, events: Events, gates: Gates, reason: Key) -> str:
    where = "can be dormant"
    if reason in gates:
        where = f"bears on the {gates[reason].kind} gate {name_of(reason)!r}"
        where += ", which is in a cycle of dependencies" * bool(gates[reason].dependents)
    return (
        f"event {key!r} has the life {events[key].law!r}, but it {where}. So it must be a "
        f"probability, or exponential, hypoexponential or Erlang with one number of phases up to "
        f"{MOST_PHASES}."
    )


def _fold_dependencies(gates: Gates, events: Events, top: Key, dynamic: dict[Key, Key]) -> Key:
    """Turns the dependencies of static events into static gates, in place. Gives the new top."""
    causes = {key: own for key, own in _causes(gates).items() if key not in dynamic}
    if not causes:
        return top
    renamed = {key: (name_of(key), "caused", key) for key in causes}
    for key, gate in list(gates.items()):
        if key in dynamic:
            gates[key] = gate._replace(dependents=tuple(x for x in gate.dependents if x in dynamic))
            continue
        inputs = tuple(renamed.get(x, x) for x in gate.inputs)
        if gate.chance is not None:
            events[coin := (name_of(key), "coin", key)] = constant(gate.chance)
            inputs += (coin,)
        gates[key] = Gate("atleast", inputs, gate.k or len(inputs))
    gates |= {renamed[key]: Gate("atleast", (key, *own), 1) for key, own in causes.items()}
    return renamed.get(top, top)


def _static_order(gates: Gates, top: Key, modules: dict[Key, Key]) -> list[Key]:
    """The static tree from the bottom up, with the outputs of the modules among its events."""
    return in_order([top], lambda x: gates[x].inputs if x in gates and x not in modules else ())


def _take_in_gates(
    gates: Gates, events: Events, top: Key, modules: dict[Key, Key], eager: set[Key]
) -> None:
    """Adds to each module the static gates, and the parts of and and or gates, over it alone.

    Its chain can then end sooner. An `eager` module also takes gates that have a few other inputs.
    """
    for key in _static_order(gates, top, modules) if modules else ():
        if key in modules or key not in gates:
            continue
        gate = gates[key]
        groups = inverse((x, modules[x]) for x in gate.inputs if x in modules)
        if len(groups) == 1:
            ((module, own),) = groups.items()
            if len(own) == len(gate.inputs):
                modules[key] = module
            elif module in eager:
                modules |= dict.fromkeys(_few_below(key, gates, events, modules, module), module)
        if key not in modules and gate.k in (1, len(gate.inputs)):
            inputs = [x for x in gate.inputs if x not in modules]
            for module, own in groups.items():
                if len(own) > 1:
                    part = (name_of(key), "part", len(gates))
                    gates[part] = Gate("atleast", tuple(own), min(gate.k, len(own)))
                    modules[part], own = module, [part]
                inputs += own
            gates[key] = Gate("atleast", tuple(inputs), min(gate.k, len(inputs)))


def _few_below(
    key: Key, gates: Gates, events: Events, modules: dict[Key, Key], module: Key
) -> list[Key]:
    """A static gate and the static elements under it, if they are few and fit in `module`."""
    found = [key]
    for each in found:
        if len(found) > _FEW_MORE or (each in events and events[each].phases is None):
            return []
        for below in gates[each].inputs if each in gates else ():
            if modules.get(below, module) != module:
                return []
            if below not in modules and below not in found:
                found.append(below)
    return found
