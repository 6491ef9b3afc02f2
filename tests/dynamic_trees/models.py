"""Seeded random dynamic trees, as the reference takes them, and the same as the library does."""

import itertools
import random
import warnings

import performability as pf
from performability._core.limits import Budget
from performability.dynamic_trees.joined_life import Reductions, tree_life
from performability.dynamic_trees.modules import split

GATES = ["and", "or", "atleast", "pand", "pand-excl", "por", "por-excl", "wsp", "csp", "hsp"]
CONSTRAINTS = ["fdep", "fdep", "pdep", "seq", "mutex"]


def built(gates, events, top="top"):
    def event(law):
        if not isinstance(law, tuple):
            return law
        rates, dormancy = law
        life = pf.Hypoexponential(rates) if rates[1:] else pf.Exponential(rates[0])
        return life if dormancy is None else (life, dormancy)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pf.ModelWarning)
        return pf.DynamicFaultTree(gates, {x: event(law) for x, law in events.items()}, top=top)


def solved(tree, modules=True, forgetting=True, symmetry=True):
    """The lifetime with some of the reductions, and its doubts about the order of dependents."""
    own = split(tree._gates, tree._events, tree.top, tree._dormancy, whole=not modules)
    return tree_life(own, tree._dormancy, {}, Reductions(forgetting, symmetry), Budget("The test"))


def random_tree(seed, scale=1.0):
    """A legal tree, of one of five sorts by turns, in which the top can fail as a rule."""
    rng = random.Random(seed)
    for attempt in itertools.count():
        gates, events = (_tangled, _with_spares, _symmetric, _pool, _joined)[seed % 5](rng, scale)
        try:
            life = solved(built(gates, events))[0]
        except pf.ModelError:
            continue
        if life.cdf(1 / scale) > 0 or attempt > 20:
            return gates, events


def _law(rng, scale):
    if rng.random() < 0.15:
        return rng.choice([0.0, 0.25 * scale, 0.5, 1.0])
    rates = [scale * rng.choice([0.5, 1, 1, 2]) for _ in range(rng.choice([1, 1, 1, 1, 2]))]
    return [0.0] if rng.random() < 0.08 else rates, rng.choice([0, 0.5, 1, None])


def _gate(rng, kind, inputs):
    return (kind, rng.randint(1, len(inputs)), inputs) if kind == "atleast" else (kind, inputs)


def _some(rng, names, fewest, most):
    return rng.sample(names, min(rng.randint(fewest, most), len(names)))


def _constraint(rng, gates, events):
    kind, names = rng.choice(CONSTRAINTS), [*events, *events, *gates]
    if kind in ("seq", "mutex"):
        return kind, list(dict.fromkeys(_some(rng, names, 2, 3)))
    arguments = [rng.choice(names), *_some(rng, list(events), 1, 3)]
    return (kind, 0.25, arguments) if kind == "pdep" else (kind, arguments)


def _finished(rng, gates, events):
    used = {x for gate in gates.values() for x in gate[-1]}
    loose = [x for x in gates if x not in used and rng.random() < 0.9] or list(gates)[-1:]
    gates["top"] = _gate(rng, rng.choice(GATES[:3] * 3 + GATES[3:7]), loose)
    beside = {
        f"c{at}": _constraint(rng, gates, events) for at in range(rng.choice([0, 1, 1, 2, 3]))
    }
    return gates | beside, events


def _tangled(rng, scale):
    """Any gate over any earlier elements."""
    events, gates = {f"e{at}": _law(rng, scale) for at in range(rng.randint(3, 6))}, {}
    for at in range(rng.randint(1, 5)):
        gates[f"g{at}"] = _gate(rng, rng.choice(GATES), _some(rng, [*events, *gates], 2, 3))
    return _finished(rng, gates, events)


def _with_spares(rng, scale):
    """Spare gates over shared and nested modules, under other gates."""
    events, gates, spares = {}, {}, []

    def module(depth):
        if depth == 0 or len(events) > 3 or rng.random() < 0.6:
            events[name := f"e{len(events)}"] = _law(rng, scale)
            return name
        kind = rng.choice(GATES)
        inputs = [module(depth - 1), spare(depth - 1) if "sp" in kind else module(depth - 1)]
        gates[name := f"g{len(gates)}"] = _gate(rng, kind, inputs)
        return name

    def spare(depth):
        if not spares or (rng.random() < 0.4 and len(events) < 6):
            spares.append(module(depth))
            return spares[-1]
        return rng.choice(spares)

    for _ in range(rng.randint(2, 3)):
        inputs = [module(1), *dict.fromkeys(spare(2) for _ in range(rng.randint(1, 3)))]
        gates[name := f"g{len(gates)}"] = rng.choice(GATES[-3:]), inputs
        if len(events) < 7 and rng.random() < 0.4:
            inputs = [name, module(0)]
            gates[f"g{len(gates)}"] = _gate(rng, rng.choice(GATES[:7]), inputs)
    return _finished(rng, gates, events)


def _symmetric(rng, scale):
    """Copies of one small tree, which share some equal events."""
    shared = dict.fromkeys(["s0", "s1", "s2"][: rng.randint(1, 3)], _law(rng, scale))
    copies, kind = rng.randint(2, 3), rng.choice(GATES + GATES[-3:] * 2)
    own = {f"e{at}": _law(rng, scale) for at in range(4 - copies)}
    form = {"g0": _gate(rng, kind, ["e0", *shared])}
    form["g1"] = _gate(rng, rng.choice(GATES[:7]), _some(rng, ["g0", *own], 3, 3))
    if rng.random() < 0.5:
        form["c0"] = _constraint(rng, form, own | shared)

    def renamed(name, at):
        return name if name in shared else f"{name}_{at}"

    events = shared | {renamed(x, at): law for at in range(copies) for x, law in own.items()}
    gates = {
        renamed(name, at): (*gate[:-1], [renamed(x, at) for x in gate[-1]])
        for at in range(copies)
        for name, gate in form.items()
    }
    gates["top"] = _gate(rng, "atleast", [f"g1_{at}" for at in range(copies)])
    if rng.random() < 0.3:
        gates["all"] = "fdep", ["s0", *(f"e0_{at}" for at in range(copies))]
    return gates, events


def _pool(rng, scale):
    """Gates that share a row of equal spares, and perhaps one other."""
    spare = [scale], rng.choice([0, 0.5, 1, None])
    events = {f"s{at}": spare for at in range(rng.randint(2, 4))}
    spares, kind, gates = list(events), rng.choice(GATES[-3:]), {}
    for at in range(rng.randint(1, 3)):
        events[f"e{at}"] = _law(rng, scale)
        gates[f"g{at}"] = kind, [f"e{at}", *spares[rng.random() < 0.2 :]]
    return _finished(rng, gates, events)


def _joined(rng, scale):
    """Two modules with two outputs each, which static gates use crosswise with a static event."""
    events, gates, laws = {"z": _law(rng, scale)}, {}, [_law(rng, scale) for _ in range(3)]
    for side in "xy":
        laws = laws if rng.random() < 0.5 else [_law(rng, scale) for _ in range(3)]
        events |= {f"{side}{at}": law for at, law in enumerate(laws)}
        kinds = rng.choice([GATES[3:7], GATES[7:], GATES[7:]])
        for at in range(2):
            gates[f"{side}g{at}"] = rng.choice(kinds), [f"{side}{at}", f"{side}2"]
    for at in range(2):
        inputs = [f"xg{at}", f"yg{at}"][: rng.choice([1, 2, 2])] + ["z"] * rng.randint(0, 1)
        gates[f"j{at}"] = _gate(rng, rng.choice(GATES[:3]), inputs)
    gates["top"] = _gate(rng, rng.choice(GATES[:3]), ["j0", "j1", "yg0"][: rng.randint(2, 3)])
    return gates, events
