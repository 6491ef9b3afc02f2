"""The criticality of a dynamic tree's events: the share of the unreliability that each one causes.

It is what would go if the event never failed by itself. The top is linear in each static event
and in each module with one output, so one gradient serves those. A module is solved again for each
of its events, once for all that are symmetric, and with several outputs the tree is joined again.
An event can have a negative criticality, as when its early failure breaks a priority gate's order.
"""

from collections.abc import Hashable

import numpy as np

from performability._core.graphs import connected
from performability._core.limits import Budget
from performability.dynamic_trees.events import constant
from performability.dynamic_trees.gates import Key
from performability.dynamic_trees.joined_life import (
    Chains,
    JoinedLife,
    Reductions,
    module_life,
    tree_life,
)
from performability.dynamic_trees.modules import Module, Split
from performability.dynamic_trees.spares import Dormancy
from performability.dynamic_trees.symmetry import swaps_of

_DECIMALS = 12  # A difference of two solutions has no more, relative to their size.


def criticalities(tree: Split, dormancy: Dormancy, time: float, chains: Chains) -> dict[Key, float]:
    """The criticality of each event that can affect the top, or none if the top cannot fail."""
    budget, t = Budget("The importance of the events", "Solve a smaller tree"), np.array(time)
    life, doubts = tree_life(tree, dormancy, chains, Reductions(), budget)
    risk = float(life._chance(t, True, 1, budget))
    if not risk:
        return {}
    parts = (
        life._contributions(t, budget) if isinstance(life, JoinedLife) else {tree.top: (risk, 1)}
    )
    found = {key: chance * slope / risk for key, (chance, slope) in parts.items()}

    def left_without(event: Key, module: Module) -> float:
        """With a perfect event, the probability of the module's only output, or else of the top."""
        perfect = tree._replace(events=tree.events | {event: constant(0.0)})
        if len(module.outputs) > 1:
            own = tree_life(perfect, dormancy, dict(chains), Reductions(), budget)[0]
        else:
            own = module_life(module, perfect, dormancy, dict(chains), Reductions(), budget).life
        return float(own._chance(t, True, 1, budget))

    known: dict[Hashable, float] = {}
    for module in tree.modules:
        _, form, keys, identity = module_life(module, tree, dormancy, chains, Reductions(), budget)
        alone = len(module.outputs) == 1
        chance, slope = parts[module.outputs[0]] if alone else (risk, 1)
        pairs = [] if doubts else [pair for swap in swaps_of(form, budget) for pair in swap]
        events = [at for at, key in enumerate(keys) if key in tree.events]
        for at, first in connected(events, pairs).items():
            if (case := (identity if alone else module.outputs[0], first)) not in known:
                known[case] = left_without(keys[first], module)
            saved = round(1 - known[case] / chance, _DECIMALS) * chance if chance else -known[case]
            found[keys[at]] = saved * slope / risk + 0.0
    return {key: found.get(key, 0.0) for key in tree.events if not isinstance(key, tuple)}
