"""A software routine on failing hardware (Hassapis): by Laguerre series, and as a Markov chain.

A distribution here is phase-type: a list of `(probability, rates)` branches, each of which passes
through exponential stages at its rates.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Branches = Sequence[tuple[Any, Sequence[Any]]]
Series = list[Any]


@dataclass(frozen=True)
class Routine:
    """The arguments of `SoftwareRoutine`, with distributions as branches.

    >>> Routine({0: [(1, [2])]}, {0: [(1, [3])]}, [[1]], 0).hardware_failure_rate
    0
    """

    up: Mapping[int, Branches]
    repair: Mapping[int, Branches]
    error_transitions: Sequence[Sequence[Any]]
    errors: int
    hardware_failure_rate: Any = 0
    hardware_repair: Branches = ((1, (1,)),)


def convolve(a: Series, b: Series) -> Series:
    """The sharp coefficients of a convolution (eq. 19).

    >>> convolve([1, 2, 3], [1, 1, 0])
    [1, 3, 5]
    """
    return [sum(a[j] * b[n - j] for j in range(n + 1)) for n in range(min(len(a), len(b)))]


def laguerre_value(sharp: Series, t: Any, scale: Any, exp: Callable[[Any], Any]) -> Any:
    """The function with these sharp coefficients, at `t` (eqs. 15 to 17).

    >>> import math
    >>> round(laguerre_value([1, -1], 2, 1, math.exp), 6)
    0.367879
    """
    x = scale * t
    total, dagger, before, polynomial = 0 * x, 0 * x, 0 * x, 1 + 0 * x
    for n, coefficient in enumerate(sharp):
        dagger += coefficient
        total += dagger * polynomial
        before, polynomial = polynomial, ((2 * n + 1 - x) * polynomial - n * before) / (n + 1)
    return scale * total * exp(-x / 2)


def routine_series(
    routine: Routine, terms: int, failures: int, scale: Any
) -> dict[tuple[bool, int, int], Series]:
    """The sharp coefficients of each software state `(working, failures, errors)` (eqs. 21 to 23).

    The series of a state that is never left does not converge, since it does not die out.

    >>> routine_series(Routine({0: [(1, [1.0])]}, {0: [(1, [1.0])]}, [[1]], 0), 3, 0, 2)[True, 0, 0]
    [0.5, -0.5, 0.0]
    """
    one = [1] + [0] * (terms - 1)
    s = [scale / 2] + [scale] * (terms - 1)

    def transform(branches: Branches, at: Series) -> Series:
        total = [0] * terms
        for chance, rates in branches:
            branch = one
            for rate in rates:
                branch = _divide([rate * x for x in branch], _add(at, one, rate))
            total = _add(total, branch, chance)
        return total

    w = _add(s, _add(one, transform(routine.hardware_repair, s), -1), routine.hardware_failure_rate)
    up = {n: transform(branches, w) for n, branches in routine.up.items()}
    repair = {n: transform(routine.repair[n], w) for n in up}
    states, entries = {}, {routine.errors: one}
    for m in range(failures + 1):
        following: dict[int, Series] = {}
        for k, entry in entries.items():
            failed = convolve(entry, up.get(k, [0] * terms))
            states[True, m, k] = _divide(_add(entry, failed, -1), s)
            if k in up:
                mended = convolve(failed, repair[k])
                states[False, m + 1, k] = _divide(_add(failed, mended, -1), s)
                for n, chance in enumerate(routine.error_transitions[k]):
                    following[n] = _add(following.get(n, [0] * terms), mended, chance)
        entries = following
    return states


def routine_chain(routine: Routine) -> tuple[list[Any], list[list[Any]], list[Any]]:
    """The states, rates and initial distribution of the equivalent Markov chain.

    A state is `(working, errors, stage, hardware)`. `stage` is a branch and a place in it, or
    `None` if the routine never fails; `hardware` is such a stage of its repair, or `None` if up.

    >>> routine_chain(Routine({0: [(1, [2])]}, {0: [(1, [3])]}, [[1]], 0))[1]
    [[0, 2], [3, 0]]
    """

    def starts(branches: Branches | None) -> list[tuple[Any, Any]]:
        return (
            [((i, 0), chance) for i, (chance, _) in enumerate(branches)]
            if branches
            else [(None, 1)]
        )

    def step(branches: Branches, stage: tuple[int, int]) -> tuple[Any, Any]:
        rates = branches[stage[0]][1]
        return (stage[0], stage[1] + 1) if stage[1] + 1 < len(rates) else None, rates[stage[1]]

    def moves(working: bool, n: int, stage: Any, hardware: Any) -> list[tuple[Any, Any]]:
        if hardware is not None:
            after, rate = step(routine.hardware_repair, hardware)
            return [((working, n, stage, after), rate)]
        found = [
            ((working, n, stage, first), routine.hardware_failure_rate * chance)
            for first, chance in starts(routine.hardware_repair)
        ]
        if stage is None:
            return found
        after, rate = step((routine.up if working else routine.repair)[n], stage)
        if after is not None:
            return [*found, ((working, n, after, None), rate)]
        for k, share in [(n, 1)] if working else enumerate(routine.error_transitions[n]):
            for first, chance in starts((routine.repair if working else routine.up).get(k)):
                found.append(((not working, k, first, None), rate * share * chance))
        return found

    initial = {
        (True, routine.errors, first, None): p
        for first, p in starts(routine.up.get(routine.errors))
    }
    states: list[Any] = list(initial)
    for state in states:
        states += dict.fromkeys(to for to, rate in moves(*state) if rate and to not in states)
    rates = [
        [sum(r for to, r in moves(*state) if to == other) for other in states] for state in states
    ]
    return states, rates, [initial.get(state, 0) for state in states]


def _add(a: Series, b: Series, factor: Any) -> Series:
    return [x + factor * y for x, y in zip(a, b, strict=True)]


def _divide(a: Series, b: Series) -> Series:
    quotient: Series = []
    for n, x in enumerate(a):
        quotient.append((x - sum(quotient[j] * b[n - j] for j in range(n))) / b[0])
    return quotient
