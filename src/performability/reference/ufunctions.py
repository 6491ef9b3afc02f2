"""U-functions as dictionaries from value to probability (Levitin and Amari, eqs. 1 to 3).

Only equal values are collected, so give decimal values as `Fraction`.
"""

from collections.abc import Callable, Mapping
from typing import Any

Terms = Mapping[Any, Any]


def compose(operator: Callable[[Any, Any], Any], first: Terms, *others: Terms) -> dict[Any, Any]:
    """Combine every pair of terms and collect like terms, folding from the left.

    >>> compose(min, {0: 0.5, 2: 0.5}, {1: 0.5, 3: 0.5})
    {0: 0.5, 1: 0.25, 2: 0.25}
    """
    result = dict(first)
    for other in others:
        collected: dict[Any, Any] = {}
        for a, chance_a in result.items():
            for b, chance_b in other.items():
                value = operator(a, b)
                collected[value] = collected.get(value, 0) + chance_a * chance_b
        result = collected
    return dict(sorted(result.items()))


def at_least(terms: Terms, demand: Any) -> Any:
    """Pr(X >= demand).

    >>> at_least({0: 0.25, 10: 0.75}, 10)
    0.75
    """
    return sum(chance for value, chance in terms.items() if value >= demand)


def below(terms: Terms, demand: Any) -> Any:
    """Pr(X < demand).

    >>> below({0: 0.25, 10: 0.75}, 10)
    0.25
    """
    return sum(chance for value, chance in terms.items() if value < demand)


def shortfall(terms: Terms, demand: Any) -> Any:
    """E max(demand - X, 0).

    >>> shortfall({0: 0.25, 10: 0.75}, 8)
    2.0
    """
    return sum(
        chance * (demand - value) for value, chance in terms.items() if chance and value < demand
    )


def mean(terms: Terms) -> Any:
    """E X.

    >>> mean({0: 0.25, 10: 0.75})
    7.5
    """
    return sum(chance * value for value, chance in terms.items() if chance)
