"""Software versions with common causes: the triplet algorithm of Levitin and Xie.

The model around it is a reconstruction, since the algorithm is all that was at hand of the paper.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any


def finish_times(times: Sequence[Any], slots: int | None = None) -> list[Any]:
    """When each version ends, if they start in order, each on the earliest free slot.

    >>> finish_times([10, 14, 6, 20], slots=2)
    [10, 14, 16, 34]
    """
    free, ends = [0] * (slots or len(times)), []
    for time in times:
        slot = free.index(min(free))
        free[slot] += time
        ends.append(free[slot])
    return ends


def multilinear_forms(
    ends: Sequence[Any],
    required: int,
    causes: Sequence[Collection[int]],
    reliabilities: Sequence[Any] | None = None,
) -> dict[int, dict[tuple[int, ...], Any]]:
    """For each version, the event that the component finishes with it, as a multilinear form.

    `ends` are the finishing times. A form maps the indices of some causes to the coefficient of
    the product of their not occurring. A term of the algorithm is the triplet of a coefficient, a
    bitmask of such causes, and a count of correct versions.

    >>> multilinear_forms([10, 24], 1, causes=[{0}, {1}, {0, 1}])
    {0: {(0, 2): 1}, 1: {(1, 2): 1, (0, 1, 2): -1}}
    """
    terms: dict[tuple[int, int], Any] = {(0, 0): 1}
    forms = {}
    for version in sorted(range(len(ends)), key=ends.__getitem__):
        own = sum(1 << at for at, cause in enumerate(causes) if version in cause)
        works = 1 if reliabilities is None else reliabilities[version]
        product: dict[tuple[int, int], Any] = {}
        for (mask, count), coefficient in terms.items():
            for factor, more, correct in ((works, own, 1), (1, 0, 0), (-works, own, 0)):
                key = mask | more, count + correct
                product[key] = product.get(key, 0) + coefficient * factor
        terms = {key: a for key, a in product.items() if a and key[1] < required}
        forms[version] = {
            tuple(at for at in range(len(causes)) if mask >> at & 1): a
            for (mask, count), a in product.items()
            if a and count == required
        }
    return forms


def execution_time(
    times: Sequence[Any],
    required: int,
    reliabilities: Sequence[Any] | None = None,
    common_causes: Mapping[Any, Any] | None = None,
    exclusive: bool = False,
    slots: int | None = None,
) -> dict[Any, Any]:
    """The probability of each finishing time, and of `inf`. Signed terms cancel in floats.

    >>> execution_time([10, 14], 1, [0.5, 0.5], {(0, 1): 0.25}, slots=1)
    {10: 0.375, 24: 0.1875, inf: 0.4375}
    """
    causes, chances = list(common_causes or {}), list((common_causes or {}).values())

    def none_of(indices: Sequence[int]) -> Any:
        if exclusive:
            return 1 - sum(chances[at] for at in indices)
        return math.prod(1 - chances[at] for at in indices)

    ends = finish_times(times, slots)
    found: dict[Any, Any] = {}
    forms = multilinear_forms(ends, required, causes, reliabilities)
    for version, form in list(forms.items())[required - 1 :]:
        chance = sum(a * none_of(indices) for indices, a in form.items())
        found[ends[version]] = found.get(ends[version], 0) + chance
    return {**found, math.inf: 1 - sum(found.values())}
