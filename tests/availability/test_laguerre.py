import cmath
import math
import pickle
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import stats

import performability as pf
from performability import reference
from tests.helpers import assert_close

Series = pf.LaguerreSeries
pytestmark = pytest.mark.usefixtures("isa")


def test_products_of_every_short_length_against_the_reference():
    rng = np.random.default_rng(0)
    for terms in range(1, 100):
        a, b = rng.integers(-99, 99, (2, terms + 3))
        exact = reference.convolve(a[:terms].tolist(), b.tolist())
        assert Series(a[:terms]).convolve(Series(b)).sharp.tolist() == exact
        assert Series([a, a]).convolve(Series(b[:terms]), workers=2).sharp.tolist() == [exact] * 2


@pytest.mark.parametrize("terms", [2047, 2200, 2201, 5000])
def test_long_products(terms):
    a, b = np.random.default_rng(terms).uniform(0.5, 1, (2, terms))
    found = Series([a, 2 * a]).convolve(Series(b)).sharp
    assert_close(found, np.outer([1, 2], np.convolve(a, b)[:terms]), 1e-11)


def test_division_undoes_a_product_and_solves_a_renewal_equation():
    a, b = Series(np.arange(1, 40)), Series([1, *np.arange(38) % 3 - 1])
    assert a.convolve(b).deconvolve(b).sharp.tolist() == a.sharp.tolist()
    life = Series.from_distribution(pf.Exponential(2), 80, scale=2)
    half, rest = Series(life.sharp / 2, scale=2), Series(np.eye(80)[0] - life.sharp / 2, scale=2)
    assert_close(half.deconvolve(rest)([0, 3]), np.exp([0, -3]))


@pytest.mark.parametrize("terms", [1, 15, 16, 17, 3000])
def test_values_stay_accurate_for_many_terms_and_late_times(terms):
    sharp = np.diff(np.random.default_rng(terms).integers(-99, 99, terms), prepend=0)
    t = [0, 1e-7, 0.3, 40, 700, 1500, 5000, 6001, 7000, 1e4, 1e9, 1e300, 2.5]
    with mpmath.workdps(40):
        exact = [reference.laguerre_value(sharp.tolist(), mpmath.mpf(x), 2, mpmath.exp) for x in t]
    series = Series(sharp, scale=2)
    assert_close(series(t), exact, 1e-10)
    assert [series(x) for x in t] == series(t).tolist()
    assert series(math.inf) == 0


@pytest.mark.parametrize(
    "distribution",
    [
        pf.Erlang(3, 2),
        pf.Hypoexponential([1, 1, 3]),
        pf.Hyperexponential([0.3, 0.7], [1, 4]),
        stats.gamma(25, scale=0.1),
        stats.chi2(6),
    ],
)
def test_densities_and_their_tails(distribution):
    t, series = np.linspace(0, 12, 25), Series.from_distribution(distribution, 200, scale=6)
    np.testing.assert_allclose(series(t), distribution.pdf(t), rtol=0, atol=1e-11)
    np.testing.assert_allclose(series.tail_integral()(t), distribution.sf(t), rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    ("distribution", "laplace"),
    [
        (stats.gamma(0.3, scale=2), lambda s: (1 + 2 * s) ** -0.3),
        (stats.uniform(1, 2), lambda s: (np.exp(-s) - np.exp(-3 * s)) / (2 * s)),
        (stats.levy(), lambda s: cmath.exp(-cmath.sqrt(2 * s))),
        (
            stats.triang(0.3, scale=10),
            lambda s: (7 - 10 * np.exp(-3 * s) + 3 * np.exp(-10 * s)) / (105 * s * s),
        ),
    ],
)
def test_quadrature_agrees_with_the_transform(distribution, laplace):
    numeric = Series.from_distribution(distribution, 500, scale=1.5).sharp
    np.testing.assert_allclose(
        numeric, Series.from_transform(laplace, 500, scale=1.5).sharp, rtol=0, atol=1e-12
    )


@pytest.mark.parametrize("terms", [1, 60])
def test_the_first_coefficient_of_a_tail(terms):
    for density in (
        Series.from_distribution(pf.Exponential(1.3), terms),
        Series.from_transform(lambda s: 1.3 / (s + 1.3), terms),
    ):
        assert_close(density.tail_integral().sharp[0], 1 / 1.8)
    plain = Series(Series.from_distribution(pf.Exponential(1.3), 60).sharp)
    assert_close(plain.tail_integral().tail_integral()(1), math.exp(-1.3) / 1.3)


def test_batches_and_values():
    rate, scale = np.array([[1.0], [2.0]]), np.array([2.0, 3.0, 4.0])
    for source in (pf.Exponential(rate), stats.weibull_min(1, scale=1 / rate)):
        series = pickle.loads(pickle.dumps(Series.from_distribution(source, 60, scale=scale)))
        assert_close(
            series.convolve(series)(1.5),
            np.broadcast_to(rate**2 * 1.5 * np.exp(-1.5 * rate), (2, 3)),
            1e-11,
        )
    assert series(np.empty((0, 1, 1))).shape == (0, 2, 3)
    assert repr(Series([Fraction(1, 2)])) == "<LaguerreSeries: 1 terms at scale 1.0>"
    with pytest.raises(ValueError, match="read-only"):
        series.sharp[...] = 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Series([]), "sharp is empty"),
        (lambda: Series([1, np.nan]), "sharp coefficient 1 is nan"),
        (lambda: Series([1], scale=0), "scale is 0"),
        (lambda: Series([1])(-1), "t is -1"),
        (lambda: Series([1]).convolve(Series([1], scale=2)), "scales are 1.0 and 2.0"),
        (lambda: Series([1]).convolve([1]), "must be a LaguerreSeries"),
        (lambda: Series([1]).deconvolve(Series([0])), "cannot divide"),
        (lambda: Series(np.ones(900)).deconvolve(Series([0.1] + [1] * 899)), "quotient diverges"),
        (lambda: Series.from_transform(lambda s: s * np.nan, 4), "finite number"),
        (lambda: Series.from_distribution(pf.Exponential(1), 0), "terms is 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pf.ModelError, match=message):
        call()


@pytest.mark.parametrize(
    "series",
    [
        pf.LaguerreSeries.from_transform(lambda s: 1 / (s * (s + 1)), 64),
        pf.LaguerreSeries.from_transform(lambda s: 1 / (s + 1) + 1e-4 / (s + 1e-5), 64),
        pf.LaguerreSeries.from_distribution(pf.Exponential([1, 100]), 40),
        pf.LaguerreSeries.from_distribution(stats.uniform(1, 2), 500),
        pf.LaguerreSeries.from_distribution(pf.Exponential(1), 5).tail_integral(),
        pf.LaguerreSeries([1, 2, 0]).convolve(pf.LaguerreSeries([1, 1, 0])),
    ],
)
def test_a_series_that_was_cut_off_warns(series):
    with pytest.warns(pf.ModelWarning, match="has not converged") as caught:
        series(1.0)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("rate", [0.02, 0.5, 1, 7])
def test_a_series_is_right_unless_it_warns(rate):
    t, quiet = np.linspace(0, 5 / rate, 30), 0
    for terms in (1, 2, 3, 5, 9, 17, 30, 60, 100, 200, 400, 3000):
        series = pf.LaguerreSeries.from_distribution(pf.Erlang(2, rate), terms)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            error = np.abs(series(t) - rate**2 * t * np.exp(-rate * t)).max()
        assert caught or error < 2e-7 * rate
        quiet += not caught
    assert quiet >= 2
