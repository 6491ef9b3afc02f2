"""Seeded random chains, and their exact answers."""

from fractions import Fraction

import mpmath
import numpy as np

from performability import reference


def stiff_rates(seed, n, density=0.45):
    """Rates up to 1e12 apart. Many of these chains are reducible or absorbing."""
    rng = np.random.default_rng(seed)
    rates = 10.0 ** rng.uniform(-9, 3, (n, n)) * (rng.random((n, n)) < density)
    np.fill_diagonal(rates, 0)
    return rates


def generator(rates):
    return rates - rates.sum(axis=-1)[..., None] * np.eye(rates.shape[-1])


def exact_transient(rates, initial, t, digits=60):
    with mpmath.workdps(digits):
        precise = [[mpmath.mpf(x) for x in row] for row in rates.tolist()]
        found = reference.transient(precise, list(initial), mpmath.mpf(t))
        return np.array(found, dtype=float)


def exact_long_run(rates, initial):
    exact = [[Fraction(x) for x in row] for row in rates.tolist()]
    return np.array(reference.long_run(exact, [Fraction(x) for x in initial]), dtype=float)
