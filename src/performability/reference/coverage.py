"""Nested k-out-of-n groups with imperfect coverage (Levitin and Amari)."""

import itertools
import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from performability.reference.ufunctions import compose


@dataclass(frozen=True, eq=False)
class Group:
    """Works while `k` of its `parts`, component names or groups, work and all faults are covered.

    `coverage` is `None` for perfect coverage, or the factors of its `kind`: one for each tolerated
    fault (`"fault_level"`), one for each part (`"element"`), or a single one (`"one_on_one"`).

    >>> Group(1, ["a", "b"], coverage=[0.5]).k
    1
    """

    k: int
    parts: Sequence[Any]
    coverage: Sequence[Any] | None = None
    kind: Literal["fault_level", "element", "one_on_one"] = "fault_level"


def failure_counts(p: Sequence[Any], coverage: Sequence[Any] | None = None) -> dict[int, Any]:
    """The u-function of the number of failed elements: the paper's Procedure 1, then eq. 8.

    `coverage` holds the fault-level factors; any past its end are 0.

    >>> failure_counts([0.5, 0.5], coverage=[0.5])
    {0: 0.25, 1: 0.25, 2: 0.5}
    """
    counts = compose(operator.add, {0: 1}, *({0: works, 1: 1 - works} for works in p))
    if coverage is not None:
        for failed in range(1, len(p)):
            covered = math.prod(coverage[:failed]) if failed <= len(coverage) else 0
            counts[len(p)] += counts[failed] * (1 - covered)
            counts[failed] *= covered
    return counts


def group_reliability(group: Group, p: Mapping[Any, Any]) -> Any:
    """The reliability of a tree of groups with no part repeated: the paper's Procedure 2.

    On `Fraction` the result is exact, and so is 1 minus it.

    >>> from fractions import Fraction
    >>> half = Fraction(1, 2)
    >>> group_reliability(Group(1, ["a", "b"], coverage=[half]), {"a": half, "b": half})
    Fraction(1, 2)
    """
    parts = [
        group_reliability(part, p) if isinstance(part, Group) else p[part] for part in group.parts
    ]
    if group.kind == "element" and group.coverage is not None:
        # The terms of uncovered failures are left out: each of them fails the group.
        elements = zip(parts, group.coverage, strict=True)
        counts = compose(operator.add, {0: 1}, *({0: r, 1: (1 - r) * c} for r, c in elements))
    else:
        counts = failure_counts(parts, _fault_level_factors(group))
    return sum(counts[failed] for failed in range(len(parts) - group.k + 1))


def enumerate_states(group: Group, p: Mapping[Any, Any]) -> tuple[Any, Any]:
    """The probabilities of working and of failing, summed over every state of the components.

    A component or a group may be used more than once. The work doubles with each component.

    >>> enumerate_states(Group(1, ["a", "b"], coverage=[0.5]), {"a": 0.5, "b": 0.5})
    (0.5, 0.5)
    """
    groups: dict[Group, None] = {}
    names: dict[Any, None] = {}
    _collect(group, groups, names)
    totals = {True: 0, False: 0}
    for states in itertools.product((True, False), repeat=len(names)):
        state = dict(zip(names, states, strict=True))
        branches = [(state, math.prod(p[name] if state[name] else 1 - p[name] for name in names))]
        for member in groups:
            grown = []
            for known, chance in branches:
                survives = _survival(member, [known[part] for part in member.parts])
                for works, share in ((True, survives), (False, 1 - survives)):
                    if share:
                        grown.append(({**known, member: works}, chance * share))
            branches = grown
        for known, chance in branches:
            totals[known[group]] += chance
    return totals[True], totals[False]


def _collect(group: Group, groups: dict[Group, None], names: dict[Any, None]) -> None:
    for part in group.parts:
        if isinstance(part, Group):
            _collect(part, groups, names)
        else:
            names[part] = None
    groups[group] = None


def _survival(group: Group, working: Sequence[bool]) -> Any:
    """The probability that a group works, given which of its parts do."""
    if sum(working) < group.k:
        return 0
    if group.coverage is None:
        return 1
    if group.kind == "element":
        return math.prod(c for c, works in zip(group.coverage, working, strict=True) if not works)
    return math.prod((_fault_level_factors(group) or [])[: len(working) - sum(working)])


def _fault_level_factors(group: Group) -> Sequence[Any] | None:
    if group.kind == "one_on_one" and group.coverage is not None:
        return [1] * (len(group.parts) - 2) + list(group.coverage)
    return group.coverage
