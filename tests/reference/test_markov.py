from fractions import Fraction

import mpmath
import numpy as np
import pytest

from performability import reference
from tests.helpers import assert_close
from tests.markov.models import exact_long_run, exact_transient, generator, stiff_rates


@pytest.mark.parametrize("seed", range(6))
def test_the_series_agrees_with_mpmath_and_with_the_long_run(seed):
    rates = np.round(stiff_rates(seed, 4) ** 0.1 * 64) / 64
    with mpmath.workdps(50):
        expected = mpmath.expm(mpmath.matrix(generator(rates).tolist()) * 7)[0, :]
    assert_close(exact_transient(rates, [1, 0, 0, 0], 7)[0], list(expected), 1e-15)
    shares, _, times = exact_long_run(rates, [1, 0, 0, 0])
    late, spent = exact_transient(rates, [1, 0, 0, 0], 1e7)
    assert_close(late, shares, 1e-15)
    assert_close(spent[shares == 0], times[shares == 0], 1e-15)


def test_fractions_stay_exact():
    rates = reference.array_rates(200, 5, Fraction(1, 10_000), Fraction(1, 8))
    shares, entries, times = reference.long_run(rates, [1, 0, 0])
    assert (
        sum(times) == reference.lumped_mttdl(200, 5, Fraction(1, 10_000), Fraction(1, 8)) == 18175
    )
    assert {type(x) for x in (*times[:2], shares[2], entries[2])} == {Fraction}
