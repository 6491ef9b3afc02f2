"""Small Markov chains as lists of rows.

These subtract freely, so give them `Fraction`, or `mpmath.mpf` with digits to spare. The diagonal
of a generator is ignored, and taken to be minus the total of its row's rates.
"""

from collections.abc import Sequence
from typing import Any

Vector = Sequence[Any]
Matrix = Sequence[Vector]


def stepped_distributions(rates: Matrix, initial: Vector, step: Any, steps: int) -> list[Vector]:
    """The state probabilities after 0 to `steps` steps, one at a time (Navarro and Manic, eq. 10).

    With `step=1`, `rates` may be a matrix of transition probabilities.

    >>> stepped_distributions([[0, 0.5], [0, 0]], [1, 0], 1, 2)
    [[1, 0], [0.5, 0.5], [0.25, 0.75]]
    """
    matrix = _plus(_identity(len(rates)), _generator(rates), step)
    history = [initial]
    for _ in range(steps):
        history.append(_product([history[-1]], matrix)[0])
    return history


def transient(rates: Matrix, initial: Vector, t: Any, *, terms: int = 40) -> tuple[Vector, Vector]:
    """The state probabilities at `t`, and the expected time in each state up to `t`.

    A Taylor series of `terms` terms covers a short span, which is then doubled up to `t`.

    >>> [round(x, 6) for x in transient([[0, 1], [0, 0]], [1, 0], 1.0)[0]]
    [0.367879, 0.632121]
    """
    generator, span, doublings = _generator(rates), t, 0
    while any(-row[i] * span * 16 > 1 for i, row in enumerate(generator)):
        span, doublings = span / 2, doublings + 1
    term = power = _identity(len(rates))
    integral: Matrix = [[0] * len(rates)] * len(rates)
    for k in range(1, terms):
        integral = _plus(integral, term, span / k)
        term = [[x * span / k for x in row] for row in _product(term, generator)]
        power = _plus(power, term, 1)
    for _ in range(doublings):
        integral = _plus(integral, _product(power, integral), 1)
        power = _product(power, power)
    return _product([initial], power)[0], _product([initial], integral)[0]


def long_run(rates: Matrix, initial: Vector) -> tuple[Vector, Vector, Vector]:
    """The long-run shares of time, the probabilities of first entering a closed class at each
    state, and the expected time in each state before that.

    >>> from fractions import Fraction
    >>> long_run([[0, Fraction(1)], [Fraction(3), 0]], [1, 0])[0]
    [Fraction(3, 4), Fraction(1, 4)]
    """
    generator, states = _generator(rates), range(len(rates))
    reach = [{i} | {j for j in states if generator[i][j] > 0} for i in states]
    for k in states:
        reach = [own | reach[k] if k in own else own for own in reach]
    passing = [i for i in states if any(i not in reach[j] for j in reach[i])]

    shares, entries, times = ([0] * len(rates) for _ in range(3))
    equations = [[-generator[i][j] for i in passing] + [initial[j]] for j in passing]
    for i, time in zip(passing, _solve(equations), strict=True):
        times[i] = time
    for j in set(states) - set(passing):
        entries[j] = initial[j] + sum(times[i] * generator[i][j] for i in passing)
    for members in {tuple(sorted(reach[j])) for j in states if j not in passing}:
        equations = [[generator[i][j] for i in members] + [0] for j in members[1:]]
        equations.append([1] * len(members) + [sum(entries[j] for j in members)])
        for i, share in zip(members, _solve(equations), strict=True):
            shares[i] = share
    return shares, entries, times


def _generator(rates: Matrix) -> Matrix:
    return [
        [*row[:i], -sum(row[:i]) - sum(row[i + 1 :]), *row[i + 1 :]] for i, row in enumerate(rates)
    ]


def _identity(n: int) -> Matrix:
    return [[int(i == j) for j in range(n)] for i in range(n)]


def _plus(a: Matrix, b: Matrix, factor: Any) -> Matrix:
    rows = zip(a, b, strict=True)
    return [[x + factor * y for x, y in zip(left, right, strict=True)] for left, right in rows]


def _product(a: Matrix, b: Matrix) -> Matrix:
    columns = list(zip(*b, strict=True))
    return [[sum(x * y for x, y in zip(row, c, strict=True)) for c in columns] for row in a]


def _solve(equations: list[list[Any]]) -> Vector:
    """Gauss-Jordan elimination of rows that end in their right-hand sides."""
    for k in range(len(equations)):
        pivot = max(range(k, len(equations)), key=lambda i: abs(equations[i][k]))
        equations[k], equations[pivot] = equations[pivot], equations[k]
        if equations[k][k] != 1:
            equations[k] = [x / equations[k][k] for x in equations[k]]
        for i, row in enumerate(equations):
            if i != k:
                equations[i] = [x - row[k] * y for x, y in zip(row, equations[k], strict=True)]
    return [row[-1] for row in equations]
