"""The symmetries of a dynamic module, as swaps of its elements.

Colour refinement finds the elements that may be alike. For two such with a common neighbour, a swap
is then grown outwards and checked. A symmetry that this misses costs only states.
"""

import itertools
from collections import defaultdict

from performability._core.limits import Budget
from performability.dynamic_trees.elements import DEPENDENCY, EVENT, MUTEX, SPARE, VOTE, Form

Pair = tuple[int, int]

_TRIES = 8  # The later elements with which each is tried, until a swap is found.
_ANY_INPUT, _DEPENDENT, _WAITS = -1, -2, -3  # Labels of links, beside the inputs' places.

_Links = list[list[Pair]]  # For each element, the label and the other end of each link.


def swaps_of(form: Form, budget: Budget) -> list[list[Pair]]:
    """Automorphisms that leave each output in place, each as ascending pairs of elements."""
    links = _links(form)
    colours = _colours(form, links, budget)
    groups: list[dict[Pair, list[int]]] = [defaultdict(list) for _ in links]
    for own, group in zip(links, groups, strict=True):
        for label, other in own:
            group[label, colours[other]].append(other)
    swaps: list[list[Pair]] = []
    known: dict[Pair, bool] = {}
    for alike in (sorted(set(x)) for group in groups for x in group.values() if len(x) > 1):
        for at, first in enumerate(alike):
            budget.poll()
            for pair in ((first, x) for x in alike[at + 1 : at + 1 + _TRIES]):
                if pair not in known:
                    swap = _grown(pair, groups, links)
                    known |= {pair: False} | dict.fromkeys(swap, True)
                    swaps += [swap] if swap else []
                if known[pair]:
                    break
    return sorted(swaps)


def equal_spares(form: Form) -> list[Pair]:
    """Equal exponential spares that follow one another in the same gates, and have no other use."""
    elements, links = form.elements, _links(form)

    def gates_over(spare: int) -> dict[int, int] | None:
        """Its place among the inputs of each of its gates, if it is such a spare."""
        places = {other: label // 2 for label, other in links[spare] if other != spare}
        plain = elements[spare].kind == EVENT and len(elements[spare].rates) == 1
        plain &= elements[spare].spare in (-1, spare) and spare not in form.outputs
        only = all(elements[gate].kind == SPARE and at > 0 for gate, at in places.items())
        return places if plain and only else None

    spare_gates = (own for own in elements if own.kind == SPARE)
    pairs = dict.fromkeys(pair for own in spare_gates for pair in itertools.pairwise(own.inputs))
    return [
        (a, b)
        for a, b in pairs
        if elements[a]._replace(spare=0) == elements[b]._replace(spare=0)
        and (before := gates_over(a))
        and gates_over(b) == {gate: at + 1 for gate, at in before.items()}
    ]


def _links(form: Form) -> _Links:
    """The module as a graph. A label is doubled, and is one more at the link's far end."""
    links: _Links = [[] for _ in form.elements]
    for at, own in enumerate(form.elements):
        unordered = own.kind in (VOTE, MUTEX, DEPENDENCY)
        ends = [(_ANY_INPUT if unordered else place, x) for place, x in enumerate(own.inputs)]
        ends += [(_DEPENDENT, x) for x in own.dependents] + [(_WAITS, own.spare)] * (own.spare >= 0)
        for label, other in ends:
            links[at].append((2 * label, other))
            links[other].append((2 * label + 1, at))
    return links


def _colours(form: Form, links: _Links, budget: Budget) -> list[int]:
    """A number for each element, which is the same for two that no neighbourhood tells apart."""
    marks: list[object] = [
        (own.kind, own.k, own.rates, own.dormant_rates, own.coin, at in form.outputs and at + 1)
        for at, own in enumerate(form.elements)
    ]
    count = 0
    while True:
        budget.poll()
        numbers: dict[object, int] = {}
        colours = [numbers.setdefault(mark, len(numbers)) for mark in marks]
        if len(numbers) in (count, len(colours)):
            return colours
        count = len(numbers)
        marks = [
            (colour, *sorted([(label, colours[other]) for label, other in own]))
            for colour, own in zip(colours, links, strict=True)
        ]


def _grown(pair: Pair, groups: list[dict[Pair, list[int]]], links: _Links) -> list[Pair]:
    """A swap that exchanges `pair` and as little else as it can, or none if none is found."""
    image, pairs = {pair[0]: pair[1], pair[1]: pair[0]}, [pair]
    for a, b in pairs:
        for kind, near_a in groups[a].items():
            near_b = groups[b][kind]
            mapped, wanted = {image.get(x, x) for x in near_a}, set(near_b)
            loose_a = dict.fromkeys(x for x in near_a if image.get(x, x) not in wanted)
            loose_b = dict.fromkeys(x for x in near_b if x not in mapped)
            for x, y in zip(loose_a, loose_b, strict=False):
                if x in image or y in image:
                    return []
                image[x], image[y] = y, x
                pairs.append((x, y))
    for own, other in image.items():
        if sorted((label, image.get(x, x)) for label, x in links[own]) != sorted(links[other]):
            return []
    return sorted((min(each), max(each)) for each in pairs)
