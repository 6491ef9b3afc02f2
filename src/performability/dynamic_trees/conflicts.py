"""Groups the dependents of a module, so that the order of two in different groups never matters.

Order can matter only at a priority gate, a restriction, or a spare that is shared or holds other
elements. Two dependents conflict if their failures can reach the same such place. The kernel then
tries their orders whenever both are due.
"""

from collections import Counter

from performability._core.graphs import connected, inverse, reached
from performability.dynamic_trees.elements import (
    DEPENDENCY,
    EVENT,
    MUTEX,
    SEQ,
    SPARE,
    VOTE,
    Form,
)


def conflicts_of(form: Form) -> list[int]:
    """For each element, its group, or -1 if it conflicts with nothing."""
    elements = form.elements
    dependents = {x for own in elements for x in own.dependents}
    if len(dependents) < 2:
        return [-1] * len(elements)
    effects = [(x, at) for at, own in enumerate(elements) for x in own.inputs]
    effects += [(at, x) for at, own in enumerate(elements) for x in own.dependents]
    touched = reached(dependents, inverse((b, a) for a, b in effects).__getitem__)
    uses = Counter(x for own in elements if own.kind == SPARE for x in own.inputs)
    uses.update(own.spare for at, own in enumerate(elements) if own.spare != at)

    def order_matters(at: int) -> bool:
        own = elements[at]
        if own.kind == SPARE:
            return any(uses[x] > 1 for x in own.inputs)
        if own.kind in (EVENT, VOTE, DEPENDENCY):
            return False
        return own.kind in (SEQ, MUTEX) or sum(x in touched for x in own.inputs) > 1

    places = list(filter(order_matters, touched))
    leading = reached(places, inverse(x for x in effects if x[0] in touched).__getitem__)
    links = [(a, b) for a, b in effects if a in leading and b in leading]
    for at in places:
        if (own := elements[at]).kind == SPARE:
            links += [(at, x) for x in (*own.inputs, own.spare) if x >= 0]
    groups = connected(places, links)
    return [groups.get(at, -1) for at in range(len(elements))]
