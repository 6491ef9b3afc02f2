"""A model's numbers as decimals of 360 digits, for `pf.reference`.

At that precision 1 minus a probability of 1e-300 keeps its digits. Call these in the context EXACT.
"""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any

from performability import reference
from performability._core.errors import LimitError
from performability.modelfiles.group_laws import ProofTest, Standby, UnrepairedStandby
from performability.modelfiles.laws import (
    FailureLaw,
    FixedProbability,
    RandomTime,
    Repaired,
    RoutineLaw,
    Unrepaired,
)

DEEPEST = 200  # The reference recurses through groups and gates.
DIGITS = 14  # That a capacity, a load or a running time is trusted to.
_ON_A_TEST = 4e-15  # A time within this share of a test's is that time, but for rounding.
_MOST_COMPONENTS = 18  # Where the reference enumerates all 2**n states.
_MOST_OPERATIONS = 3e8  # Callers estimate theirs roughly, as operations on decimals.


def require(operations: float, what: str) -> None:
    """Raise `LimitError` if the reference would take more than some minutes.

    `operations` counts arithmetic on exact numbers. A caller multiplies the order of its method by
    a rough number of operations in the innermost loop.
    """
    if operations > _MOST_OPERATIONS:
        raise LimitError(
            f"The reference would need {operations:.1g} operations for {what}, past its limit of "
            f"{_MOST_OPERATIONS:.0e}. Check a smaller model of the same form."
        )


def require_few(components: Collection[Any]) -> None:
    """Raise `LimitError` unless all of their states can be tried."""
    if len(components) > _MOST_COMPONENTS:
        raise LimitError(
            f"The reference tries every state of such a model, so it takes at most "
            f"{_MOST_COMPONENTS} components, not {len(components)}. Check a smaller model of the "
            "same form."
        )


def decimals(values: Any) -> Any:
    """A number as a `Decimal`, or an array as nested lists of them."""
    values = values.tolist() if hasattr(values, "tolist") else values
    return [decimals(x) for x in values] if isinstance(values, list) else Decimal(values)


def written(x: float) -> Fraction:
    """A capacity, a load or a running time as the decimal that it stands for."""
    return Fraction(f"{x:.{DIGITS}g}")


def summing_to_one(probabilities: Any) -> list[Decimal]:
    """Probabilities as decimals that sum to exactly 1. The largest absorbs the rounding."""
    shares: list[Decimal] = decimals(probabilities)
    shares[shares.index(max(shares))] += 1 - sum(shares)
    return shares


def distribution(rates: Any, initial: Any, t: float, step: float | None = None) -> tuple[Any, Any]:
    """A chain's state probabilities at `t`, and for a finite `t` the time in each until then."""
    n, what = len(rates), f"a chain of {len(rates)} states"
    if t == math.inf:
        require(4 * n**3, what)
        return reference.long_run(rates, initial)[0], None
    if step is not None:
        require(5 * n**2 * t / step, f"{what} and {t / step:.0f} steps")
        history = reference.stepped_distributions(rates, initial, Decimal(step), round(t / step))
        return history[-1], [sum(x[i] for x in history[:-1]) * Decimal(step) for i in range(n)]
    fastest = max(float(sum(row)) for row in rates)
    doublings = math.log2(max(16 * fastest * t, 1))
    # The series must reach the furthest state, and each doubling spreads it twice as far.
    terms = 40 + math.ceil(n / 2**doublings)
    require(2 * n**3 * (terms + 2 * doublings), what)
    with localcontext(prec=38 + int(doublings / 3)):  # Each entry keeps its own relative accuracy.
        now, spent = reference.transient(
            [[+x for x in row] for row in rates], initial, Decimal(t), terms=terms
        )
    return summing_to_one(list(now)), spent


def working(law: FailureLaw, t: float, notes: list[str]) -> Decimal:
    """A component's probability of working at `t`."""
    if isinstance(law, Unrepaired) and law.life.family in ("exponential", "weibull"):
        if law.life.numbers:
            shape, scale = (Decimal(number.value) for number in law.life.numbers)
            return (-((Decimal(t) / scale) ** shape)).exp()
        return (-Decimal(float(law.life.rates[0]({}))) * Decimal(t)).exp()
    if isinstance(law, ProofTest) and t < math.inf:
        given = {key: decimals(x) for key, x in law.arguments({}).items()}
        require(3000 * t / float(given["interval"]), "so many tests")
        with localcontext(prec=60):
            test = round(Decimal(t) / given["interval"]) * given["interval"]
            time = test if math.isclose(test, t, rel_tol=_ON_A_TEST) else Decimal(t)
            sides = reference.proof_tested(*law.vote, time, **given)
        return summing_to_one(list(sides))[0]
    if isinstance(group := law.group if isinstance(law, UnrepairedStandby) else law, Standby):
        needs, count, crews = group.counts
        require(30 * count**3, f"a standby group of {count}")
        given = {key: decimals(x({})) for key, x in group.numbers.items()}
        rates, down = reference.standby_chain(needs, count, crews=crews, **given)
        now = distribution(rates, [Decimal(at == 0) for at in range(len(rates))], t)[0]
        return Decimal(sum(x for at, x in enumerate(now) if at not in down))
    if not isinstance(law, FixedProbability):
        routine = _as_routine(law)
        if routine is not None:
            return _available(routine, t, isinstance(law, RoutineLaw) and law.coupling == "product")
        note = "The reference has no method for some distributions; their components' own "
        if (note := note + "probabilities are taken from the fast code.") not in notes:
            notes.append(note)
    p, q = (Decimal(float(law.side({}, t, failing))) for failing in (False, True))
    return p if p < q else 1 - q


def _available(routine: reference.Routine, t: float, product: bool) -> Decimal:
    """A routine's availability, or with `product` that of its software times its hardware's."""
    times = [*routine.up.values(), *routine.repair.values()]
    stages = sum(len(rates) for branches in times for _, rates in branches)
    hardware = sum(len(rates) for _, rates in routine.hardware_repair)
    require((stages * (1 + hardware)) ** 3, f"a routine of {stages} stages")
    states, rates, initial = reference.routine_chain(routine)
    chances = dict(zip(states, distribution(rates, initial, t)[0], strict=True))

    def total(software: Sequence[bool], hardware: bool) -> Decimal:
        kept = [s for s in states if s[0] in software and (s[3] is None or not hardware)]
        return Decimal(sum(chances[state] for state in kept))

    return total([True], False) * total([True, False], True) if product else total([True], True)


def _as_routine(law: FailureLaw) -> reference.Routine | None:
    """A law as the reference's routine, or None unless all of its times are phase-type."""
    if isinstance(law, Unrepaired | Repaired):
        up = _branches(law.life)
        down = _branches(law.repair) if isinstance(law, Repaired) else [(1, [Decimal(0)])]
        return reference.Routine({0: up}, {0: down}, [[1]], 0) if up and down else None
    if not isinstance(law, RoutineLaw):
        return None
    ups, downs = ({n: _branches(x) for n, x in each.items()} for each in (law.up, law.repair))
    hardware: list[Any] = []
    if law.hardware:
        hardware = [Decimal(float(law.hardware[0]({}))), _branches(law.hardware[1])]
    if not all([*ups.values(), *downs.values(), *hardware[1:]]):
        return None
    transitions = [summing_to_one(shares({})) for shares in law.transitions]
    return reference.Routine(ups, downs, transitions, law.errors, *hardware)


def _branches(time: RandomTime) -> list[tuple[Any, list[Decimal]]]:
    """A phase-type time as its branches' weights and stage rates. Empty for any other time."""
    if time.numbers:
        return []
    rates = [Decimal(float(rate)) for rate in time.stage_rates({})]
    if time.weights is not None:
        return [(w, [x]) for w, x in zip(summing_to_one(time.weights({})), rates, strict=True)]
    return [(1, rates * time.stages)]
