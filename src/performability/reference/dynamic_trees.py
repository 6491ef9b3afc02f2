"""Dynamic fault trees by their rules: every order of failures, with nothing split off or forgotten.

A state is the whole history that the rules can read. Its successors are found by trying each event.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from performability.reference.fault_trees import Name
from performability.reference.real import Real

_SPARES, _DEPENDENCIES, _RESTRICTIONS = ("wsp", "csp", "hsp"), ("fdep", "pdep"), ("seq", "mutex")


class _State(NamedTuple):
    failed: frozenset[Hashable] = frozenset()  # With the dependencies that have fired.
    safe: frozenset[Hashable] = frozenset()  # Broken priority gates, and coins that fell tails.
    claims: tuple[tuple[Hashable, Hashable], ...] = ()  # Each spare gate with each input it took.
    active: frozenset[Hashable] = frozenset()
    phases: frozenset[tuple[Hashable, int]] = frozenset()  # Those that events have completed.


def dynamic_tree_life(
    gates: Mapping[Name, object],
    events: Mapping[Name, object],
    top: Name,
    times: Sequence[float],
) -> tuple[list[Real], list[Real], Real]:
    """The reliability, the unreliability and the mean life of a dynamic fault tree.

    Parameters
    ----------
    gates : mapping
        Each gate by its name, as `DynamicFaultTree.gates` gives it, with only names as arguments.
    events : mapping
        Each event's probability of failing at time 0, or else a pair: the list of the rates of its
        phases, and its dormancy, which is None for the default.
    top : name
        The top event.
    times : sequence of float
        Finite times. The work grows with the total rate times the longest.

    Returns
    -------
    reliability, unreliability : list of numbers
        Those at each time.
    mean : number
        The mean life, which may be infinite.

    Examples
    --------
    >>> events = {"a": ([1.0], 1), "b": ([1.0], 0)}
    >>> _, failing, mean = dynamic_tree_life({"top": ("csp", ["a", "b"])}, events, "top", [1])
    >>> round(failing[0], 9), mean
    (0.264241118, 2.0)
    """
    tree = _Tree(gates, events, top)
    start = tree.settled(tree.start())
    moves: dict[_State, dict[_State, Real]] = {}
    means: dict[_State, Real] = {}

    def mean_from(state: _State) -> Real:
        if state not in means:
            moves[state] = {} if top in state.failed else tree.moves(state)
            total = sum(moves[state].values())
            later = sum(rate * mean_from(x) for x, rate in moves[state].items())
            means[state] = (1 + later) / total if total else 0 if top in state.failed else math.inf
        return means[state]

    mean = sum(chance * mean_from(state) for state, chance in start.items())
    found = [_uniformised(start, moves, t, len(events) + tree.phases) for t in times]
    working, failing = (
        [sum(p for x, p in own.items() if (top in x.failed) == side) for own in found]
        for side in (False, True)
    )
    return working, failing, mean


def _uniformised(
    start: dict[_State, Real], moves: dict[_State, dict[_State, Real]], t: float, depth: int
) -> dict[_State, Real]:
    """The states' probabilities at `t`, from short stretches with Poisson numbers of jumps."""
    fastest: Any = max(sum(own.values()) for own in moves.values())
    stretches, now = math.ceil(fastest * t / 50), start
    for _ in range(stretches):
        jumps = fastest * t / stretches
        term, total, weight, weights = now, dict(now), 1, 1
        for k in range(1, int(2 * jumps) + 40 + depth):
            after: dict[_State, Real] = {}
            for state, chance in term.items():
                stay = fastest - sum(moves[state].values())
                for target, rate in [*moves[state].items(), (state, stay)]:
                    after[target] = after.get(target, 0) + chance * rate / fastest
            term, weight = after, weight * jumps / k
            weights += weight
            for state, chance in term.items():
                total[state] = total.get(state, 0) + weight * chance
        now = {state: chance / weights for state, chance in total.items()}
    return now


class _Tree:
    """The rules, for one tree."""

    def __init__(self, gates: Mapping[Any, Any], events: Mapping[Any, Any], top: Hashable) -> None:
        self.events = {name: law for name, law in events.items() if isinstance(law, tuple)}
        self.phases = sum(len(rates) for rates, _ in self.events.values())
        self.kinds = {name: gate[0] for name, gate in gates.items()}
        self.votes = {name: gate[1] for name, gate in gates.items() if gate[0] == "atleast"}
        self.votes |= dict.fromkeys(self.named("or", "por", "por-excl"), 1)
        beside = self.named(*_DEPENDENCIES, *_RESTRICTIONS)
        self.inputs = {x: [y for y in gate[-1] if y not in beside] for x, gate in gates.items()}
        # Each has a trigger, a probability and dependents. The first are the failures at time 0.
        self.dependencies: dict[Hashable, Any] = {
            ("start", name): (None, law, [name])
            for name, law in events.items()
            if name not in self.events
        }
        for name in self.named(*_DEPENDENCIES):
            chance = gates[name][1] if self.kinds[name] == "pdep" else 1
            self.dependencies[name] = self.inputs[name][0], chance, self.inputs[name][1:]
        self.upwards: list[Hashable] = []
        while len(self.upwards) < len(gates) - len(beside):
            self.upwards += [
                name
                for name, inputs in self.inputs.items()
                if name not in (*beside, *self.upwards)
                and all(x in events or x in self.upwards for x in inputs)
            ]
        spares = {x for name in self.named(*_SPARES) for x in self.inputs[name]}
        self.modules = {x: self.module(x) for x in spares}
        dormant = {x for own in self.modules.values() if top not in own for x in own}
        self.active_at_first = frozenset({*gates, *events} - dormant)
        # A cold spare is cold throughout: so are the primaries of the spare gates within it.
        cold = [x for name in self.named("csp") for x in self.inputs[name][1:]]
        for spare in cold:
            within = (self.inputs[x][0] for x in self.named(*_SPARES) if x in self.modules[spare])
            cold += [x for x in within if x not in cold]
        for name, (rates, dormancy) in self.events.items():
            default = int(not any(name in self.modules[spare] for spare in cold))
            self.events[name] = rates, default if dormancy is None else dormancy

    def named(self, *kinds: str) -> list[Hashable]:
        return [name for name, kind in self.kinds.items() if kind in kinds]

    def module(self, spare: Hashable) -> set[Hashable]:
        """A spare, and all that gates other than spare gates join to it."""
        found = {spare}
        for _ in self.upwards:
            for name in self.upwards:
                if self.kinds[name] not in _SPARES and found & {name, *self.inputs[name]}:
                    found |= {name, *self.inputs[name]}
        return found

    def start(self) -> _State:
        claims = tuple((gate, self.inputs[gate][0]) for gate in self.named(*_SPARES))
        return self.activated(_State(claims=claims, active=self.active_at_first))

    def activated(self, state: _State) -> _State:
        """An active spare gate activates the module that it uses."""
        active = state.active
        for _ in state.claims:
            for gate, used in dict(state.claims).items():
                if gate in active and gate not in state.failed:
                    active |= self.modules[used]
        return state._replace(active=active)

    def fail(self, state: _State, event: Hashable) -> _State | None:
        """The state once `event` has failed and the gates are updated, or None if it may not."""
        failed, safe, claims = {*state.failed, event}, set(state.safe), state.claims
        for name in self.upwards:
            kind, inputs = self.kinds[name], self.inputs[name]
            down = [x in failed for x in inputs]
            tie = sum(x in failed - state.failed for x in inputs) > 1 and kind.endswith("-excl")
            in_order = down[0] if kind.startswith("por") else down == sorted(down, reverse=True)
            if name in failed or name in safe or not any(down):
                continue
            if kind in _SPARES:
                if dict(claims)[name] in failed:
                    taken = failed | {used for _, used in claims}
                    free = [x for x in inputs if x not in taken]
                    claims += ((name, free[0]),) if free else ()
                    failed |= set() if free else {name}
            elif kind.startswith("p") and (tie or not in_order):
                safe.add(name)
            elif sum(down) >= self.votes.get(name, len(inputs)):
                failed.add(name)
        for name in self.named(*_RESTRICTIONS):
            down = [x in failed for x in self.inputs[name]]
            if sum(down) > 1 if self.kinds[name] == "mutex" else down != sorted(down, reverse=True):
                return None
        claims = tuple(sorted(claims, key=lambda claim: self.upwards.index(claim[0])))
        changed = state._replace(failed=frozenset(failed), safe=frozenset(safe), claims=claims)
        return self.activated(changed)

    def settled(self, state: _State) -> dict[_State, Real]:
        """The chance of each state in which the dependencies, fired as written, can end."""
        for name, (trigger, chance, dependents) in self.dependencies.items():
            if name in state.failed:
                for event in (x for x in dependents if x not in state.failed):
                    if after := self.fail(state, event):
                        return self.settled(after)
            elif name not in state.safe and (trigger is None or trigger in state.failed):
                heads = state._replace(failed=state.failed | {name})
                tails = state._replace(safe=state.safe | {name})
                return self.mixed([(heads, chance), (tails, 1 - chance)])
        return {state: 1}

    def mixed(self, weighted: list[tuple[_State, Real]]) -> dict[_State, Real]:
        found: dict[_State, Real] = {}
        for state, weight in weighted:
            for end, chance in self.settled(state).items() if weight else ():
                found[end] = found.get(end, 0) + weight * chance
        return found

    def moves(self, state: _State) -> dict[_State, Real]:
        """The rate to each next state."""
        found = []
        for name, (rates, dormancy) in self.events.items():
            if name not in state.failed:
                phase = sum(event == name for event, _ in state.phases)
                later = state._replace(phases=state.phases | {(name, phase)})
                if after := later if phase + 1 < len(rates) else self.fail(state, name):
                    found.append((after, rates[phase] * (1 if name in state.active else dormancy)))
        return self.mixed(found)
