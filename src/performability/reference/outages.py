"""Standby groups, shared crews, proof tests and accumulated reward, from their definitions.

The first two only list a chain's rates, for `transient` and `long_run`. Nothing is lumped or solved
in closed form.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

from performability.reference.markov import Matrix, Vector, transient
from performability.reference.real import Real


def standby_chain(
    needs: int,
    count: int,
    *,
    failure_rate: Real,
    repair_rate: Real = 0,
    dormancy: Real = 0,
    crews: int | None = None,
    switch_failure: Real = 0,
    recovery_rate: Real = 0,
) -> tuple[Matrix, set[int]]:
    """The chain of a standby group, which starts in state 0.

    Parameters
    ----------
    needs, count : int
        The units that must be active, and all the units.
    failure_rate, repair_rate, dormancy : number
        As for `pf.standby`.
    crews : int, optional
        How many units can be in repair at once. By default all can.
    switch_failure, recovery_rate : number
        As for `pf.standby`.

    Returns
    -------
    rates : list of lists
        State `f` has `f` failed units. State `count + f` has as many, and a failed switch-over.
    down : set of int
        The states in which the group is down.

    Examples
    --------
    >>> from performability import reference
    >>> reference.standby_chain(1, 2, failure_rate=1, repair_rate=9)
    ([[0, 1, 0, 0], [9, 0, 1, 0], [0, 18, 0, 0], [0, 0, 0, 0]], {2, 3})
    """
    size = 2 * count - needs + 1
    rates: list[list[Real]] = [[0] * size for _ in range(size)]
    for failed in range(count):
        active = min(needs, count - failed)
        spares = count - failed - active
        rates[failed][failed + 1] = (active + spares * dormancy) * failure_rate
        rates[failed + 1][failed] = min(failed + 1, crews or count) * repair_rate
        if spares:
            stuck = rates[failed][count + failed + 1] = active * failure_rate * switch_failure
            rates[failed][failed + 1] -= stuck
            rates[count + failed + 1][failed + 1] = recovery_rate
    return rates, set(range(count - needs + 1, size))


def crew_chain(failure_rates: Vector, repair_rates: Vector, crews: int) -> Matrix:
    """The joint chain of exponential units that share their crews, which starts in state 0.

    Parameters
    ----------
    failure_rates, repair_rates : sequence of numbers
        Those of each unit.
    crews : int
        How many repairs can go on at once. More than that share the crews evenly.

    Returns
    -------
    list of lists
        The rates. Bit `i` of a state's number is set while unit `i` is down.

    Examples
    --------
    >>> from performability import reference
    >>> reference.crew_chain([1, 2], [10, 20], 1)[3]
    [0, 10.0, 5.0, 0]
    """
    states = range(2 ** len(failure_rates))
    rates: list[list[Real]] = [[0] * len(states) for _ in states]
    for state in states:
        waiting = max(state.bit_count(), crews)
        for i, (fails, mends) in enumerate(zip(failure_rates, repair_rates, strict=True)):
            rates[state][state ^ 1 << i] = mends * crews / waiting if state >> i & 1 else fails
    return rates


def proof_tested(
    needs: int,
    channels: int,
    t: Real,
    *,
    failure_rate: Real,
    interval: Real,
    diagnostic_coverage: Real = 0,
    repair_time: Real = 0,
    beta: Real = 0,
    beta_detected: Real | None = None,
    test_coverage: Real = 1,
    overhaul: Real | None = None,
) -> tuple[Real, Real]:
    """A proof-tested group's availability and unavailability, by passing through every test.

    Parameters
    ----------
    needs, channels : int
        The vote.
    t : number
        A finite time. On a test, the result is that just before it.
    failure_rate, interval, diagnostic_coverage, repair_time : number
        As for `pf.proof_tested`.
    beta, beta_detected, test_coverage, overhaul : number, optional
        Likewise. Without an `overhaul` there is none.

    Returns
    -------
    tuple of two numbers
        The probabilities of working and of being down.

    Examples
    --------
    >>> from performability import reference
    >>> round(reference.proof_tested(1, 2, 150.0, failure_rate=1e-3, interval=100.0)[1], 8)
    0.00237857
    """
    (sides,) = proof_tested_at(
        needs,
        channels,
        [t],
        failure_rate=failure_rate,
        interval=interval,
        diagnostic_coverage=diagnostic_coverage,
        repair_time=repair_time,
        beta=beta,
        beta_detected=beta_detected,
        test_coverage=test_coverage,
        overhaul=overhaul,
    )
    return sides


def proof_tested_at(
    needs: int,
    channels: int,
    times: Sequence[Real],
    *,
    failure_rate: Real,
    interval: Real,
    diagnostic_coverage: Real = 0,
    repair_time: Real = 0,
    beta: Real = 0,
    beta_detected: Real | None = None,
    test_coverage: Real = 1,
    overhaul: Real | None = None,
    terms: int = 40,
) -> Iterator[tuple[Real, Real]]:
    """`proof_tested` at ascending `times`, in one pass. `terms` is as for `transient`."""

    def channel(hidden_share: Real, detected_share: Real) -> Iterator[tuple[Real, Real]]:
        # The states are working, in repair, failed until a test, and failed until an overhaul.
        hidden = failure_rate * (1 - diagnostic_coverage) * hidden_share
        detected = failure_rate * diagnostic_coverage * detected_share if repair_time else 0
        rates: Matrix = [
            [0, detected, hidden * test_coverage, hidden * (1 - test_coverage)],
            [1 / repair_time if repair_time else 0, 0, 0, 0],
            *[[0] * 4] * 2,
        ]

        def after(start: Vector, span: Real) -> Vector:
            return transient(rates, start, span, terms=terms)[0]

        steps = [after([int(i == j) for j in range(4)], interval) for i in range(4)]
        state: list[Real] = [1, 0, 0, 0]
        tests = 1
        for t in times:
            while tests * interval < t:
                state = [sum(state[i] * steps[i][j] for i in range(4)) for j in range(4)]
                thorough = overhaul is not None and tests % round(overhaul / interval) == 0
                for found in (2, 3) if thorough else (2,):
                    state[1 if repair_time else 0] += state[found]
                    state[found] = 0
                tests += 1
            now = after(state, t - (tests - 1) * interval)
            yield now[0], sum(now[1:])

    shared = beta if beta_detected is None else beta_detected
    own, common = channel(1 - beta, 1 - shared), channel(beta, shared)
    for (p, q), (clear, struck) in zip(own, common, strict=True):
        counts = [
            math.comb(channels, j)
            * (p**j if j else 1)
            * (q ** (channels - j) if j < channels else 1)
            for j in range(channels + 1)
        ]
        yield sum(counts[needs:]) * clear, sum(counts[:needs]) + sum(counts[needs:]) * struck


def reward_above(
    rates: Matrix, initial: Vector, rewards: Vector, level: Real, t: Real, *, terms: int = 30
) -> Real:
    """The probability that a chain's reward up to `t` is more than `level`.

    Given the states that the uniformised chain visits, their times divide `t` uniformly at random.
    The reward then has a spline as its distribution, which is found by its recursion.

    Parameters
    ----------
    rates : sequence of sequences of numbers
        The rate from each state to each other. The diagonal must be 0, and not all rates.
    initial, rewards : sequence of numbers
        Each state's probability at time 0, and its rate of reward.
    level, t : number
        The amount of reward, and a positive time.
    terms : int, default 30
        The most jumps that are followed. It must be well above the fastest total rate times `t`.

    Returns
    -------
    number
        The probability.

    Examples
    --------
    >>> from performability import reference
    >>> round(reference.reward_above([[0, 1], [0, 0]], [1, 0], [1, 0], 0.5, 2.0), 9)
    0.60653066
    """
    fastest, mean, levels = max(map(sum, rates)), level / t, sorted(set(rewards))

    def plus(counts: Sequence[int], at: int, change: int) -> tuple[int, ...]:
        return (*counts[:at], counts[at] + change, *counts[at + 1 :])

    @functools.cache
    def above(counts: tuple[int, ...]) -> Real:
        seen = [at for at, count in enumerate(counts) if count]
        low, high = levels[seen[0]], levels[seen[-1]]
        if not low <= mean < high:
            return int(mean < low)
        upper, lower = above(plus(counts, seen[0], -1)), above(plus(counts, seen[-1], -1))
        return ((high - mean) * upper + (mean - low) * lower) / (high - low)

    ranks = [levels.index(reward) for reward in rewards]
    paths = {(i, plus([0] * len(levels), ranks[i], 1)): p for i, p in enumerate(initial) if p}
    weight: Real = 1
    total: Real = 0
    weights: Real = 0
    for jumps in range(1, terms + 1):
        total += weight * sum(p * above(counts) for (_, counts), p in paths.items())
        weights, weight = weights + weight, weight * fastest * t / jumps
        following: dict[tuple[int, tuple[int, ...]], Real] = {}
        for (i, counts), p in paths.items():
            for j, rate in enumerate(rates[i]):
                if chance := 1 - sum(rates[i]) / fastest if i == j else rate / fastest:
                    key = j, plus(counts, ranks[j], 1)
                    following[key] = following.get(key, 0) + p * chance
        paths = following
    return total / weights
