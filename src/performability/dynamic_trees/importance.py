"""The criticality of a dynamic tree's events: the share of the unreliability that each one causes.

It is what would go if the event never failed by itself. For the static events that follows from one
gradient. A module is solved again for each of its events, or once for several that are symmetric.
An event can have a negative criticality, as when its early failure breaks a priority gate's order.
"""

import numpy as np

from performability._core.limits import Budget
from performability.dynamic_trees.elements import numbered
from performability.dynamic_trees.events import constant
from performability.dynamic_trees.gates import Key
from performability.dynamic_trees.graphs import connected
from performability.dynamic_trees.joined_life import Chains, JoinedLife, Reductions, tree_life
from performability.dynamic_trees.modules import Split
from performability.dynamic_trees.spares import Dormancy
from performability.dynamic_trees.symmetry import swaps_of

_DECIMALS = 12  # A difference of two solutions has no more.


def criticalities(tree: Split, dormancy: Dormancy, time: float, chains: Chains) -> dict[Key, float]:
    """The criticality of each event that can affect the top, or none if the top cannot fail."""
    budget, t = Budget("The importance of the events", "Solve a smaller tree"), np.array(time)
    life, doubts = tree_life(tree, dormancy, chains, Reductions(), budget)
    risk = float(life._chance(t, True, 1, budget))
    if not risk:
        return {}
    shares = life.contributions(t, budget) if isinstance(life, JoinedLife) else {}
    found = {key: shares.get(key, 0.0) / risk for key in tree.events}
    for module in tree.modules:
        form, _, keys = numbered(module, tree, dormancy)
        pairs = [] if doubts else [pair for swap in swaps_of(form, budget) for pair in swap]
        events = [at for at, key in enumerate(keys) if key in tree.events]
        for at, first in connected(events, pairs).items():
            if at != first:
                found[keys[at]] = found[keys[first]]
                continue
            perfect = tree._replace(events=tree.events | {keys[at]: constant(0.0)})
            changed, _ = tree_life(perfect, dormancy, dict(chains), Reductions(), budget)
            left = float(changed._chance(t, True, 1, budget))
            found[keys[at]] = round(1 - left / risk, _DECIMALS) + 0.0
    return {key: share for key, share in found.items() if not isinstance(key, tuple)}
