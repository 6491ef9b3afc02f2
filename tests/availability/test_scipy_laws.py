"""SciPy's distributions as lives and repairs, whatever SciPy itself makes of their tails."""

import copy
import math
import pickle

import mpmath
import numpy as np
import pytest
from scipy import special, stats
from scipy.stats._distr_params import distcont

import performability as pf
from performability.availability.scipy_laws import _ACCURATE, read_law
from performability.availability.tails import Tails
from tests.helpers import assert_close

Unit = pf.RepairableUnit
ONE = pf.series(["a"])
# SciPy's own examples of each family.
POSITIVE = [(name, own) for name, own in distcont if getattr(stats, name).support(*own)[0] >= 0]
SLOW = {"ksone", "kstwo", "studentized_range"}


def known_mean(name, shapes):
    """SciPy's formula, where it has one."""
    if name == "kappa3":  # Its sf is 1 / (1 + x).
        return math.inf
    if name == "studentized_range":  # The mean range of three normal values, over a scaled chi.
        return 3 / math.sqrt(math.pi) * math.sqrt(5) * special.gamma(4.5) / special.gamma(5)
    family = getattr(stats, name)
    if name in SLOW:  # Their sf is a polynomial between these points.
        edges = np.linspace(0, 1, 2 * shapes[0] + 1)[:400, None]
        nodes, weights = np.polynomial.legendre.leggauss(8)
        points = edges[:-1] + (nodes + 1) * edges[1] / 2
        return (family.sf(points, *shapes) @ weights).sum() * edges[1, 0] / 2
    return float(family.mean(*shapes))


@pytest.mark.parametrize(("name", "shapes"), POSITIVE, ids=[name for name, _ in POSITIVE])
def test_every_law_on_the_positive_axis(name, shapes):
    law, mean = getattr(stats, name)(*shapes, scale=50), 50 * known_mean(name, shapes)
    assert_close(ONE.lifetime(law).mean(), mean, 1e-9)
    other = pf.Exponential(1 / 20)
    as_life, as_repair = Unit(law, other), Unit(other, law)
    assert_close(as_life.unavailability(math.inf), 20 / (20 + mean), 1e-9)
    assert_close(as_repair.availability(math.inf), 20 / (20 + mean), 1e-9)
    if name not in SLOW:
        # An exponential stage ends at its rate whenever it lasts, which ties two curves together.
        t = np.array([1e-3, 10, 50, 130, 1000])
        assert_close(as_life.repair_intensity(t), as_life.unavailability(t) / 20, 2e-8)
        assert_close(as_repair.failure_intensity(t), as_repair.availability(t) / 20, 2e-8)


@pytest.mark.parametrize("name", sorted(_ACCURATE - {"norm"}))
def test_the_families_that_are_not_checked_would_pass(name):
    family = getattr(stats, name)
    for shape in (1, 3, 40) if name == "erlang" else (0.3, 1.7, 12)[: 1 + 2 * family.numargs]:
        law = family(*[shape] * family.numargs)
        tails = Tails(None, 0.0, read_law(law, name))
        for ended, x in ((True, law.ppf([1e-25, 1e-9, 0.3])), (False, law.isf([1e-25, 1e-9, 0.3]))):
            x = x[(x > 0) & (x < law.support()[1] - 1e-3)]
            assert_close((law.cdf if ended else law.sf)(x), tails._integrated(x, ended)[0], 1e-11)


@pytest.mark.parametrize(
    ("law", "survival"),
    [
        (stats.fisk(1.5), lambda x: 1 / (1 + x**1.5)),
        (stats.mielke(2, 3), lambda x: 1 - (1 + x**-3) ** (mpmath.mpf(-2) / 3)),
        (stats.kappa3(2), lambda x: 1 - x / mpmath.sqrt(2 + x**2)),
        (stats.invweibull(2.5), lambda x: -mpmath.expm1(-(x**-2.5))),
    ],
    ids=["fisk", "mielke", "kappa3", "invweibull"],
)
def test_a_far_tail_keeps_its_digits(law, survival):
    t = np.array([0.5, 1e3, 1e8, 1e14, 1e30])
    with mpmath.workdps(150):
        exact = np.array([survival(mpmath.mpf(x)) for x in t], float)
    assert_close(ONE.lifetime(law).sf(t), exact, 1e-11)


def test_the_mean_of_a_heavy_tail():
    assert_close(ONE.lifetime(stats.fisk(1.5, scale=1e4)).mean(), 24183.9915231, 1e-10)
    shapes = np.linspace(1.3, 4, 30)
    means = math.pi / shapes / np.sin(math.pi / shapes)
    assert_close(ONE.lifetime(stats.fisk(shapes)).mean(), means, 1e-9)


class OnlyDensity(stats.rv_continuous):
    def _pdf(self, x):
        return x * np.exp(-x)


class OnlyCdf(stats.rv_continuous):
    def _cdf(self, x):
        return x**1.5 / (1 + x**1.5)


@pytest.mark.parametrize(
    ("given", "same"),
    [
        (stats.Uniform(a=2, b=6), stats.uniform(2, 4)),
        (stats.Normal(mu=10, sigma=0.5), stats.truncnorm(-20, np.inf, 10, 0.5)),
        (stats.norm(10, 0.5), stats.truncnorm(-20, np.inf, 10, 0.5)),
        (stats.exp(stats.Normal(mu=1, sigma=0.5)), stats.lognorm(0.5, scale=math.e)),
        (3 * stats.make_distribution(stats.weibull_min)(c=1.5), stats.weibull_min(1.5, scale=3)),
        (stats.truncate(stats.Normal(mu=3, sigma=2), lb=0), stats.truncnorm(-1.5, np.inf, 3, 2)),
        (
            stats.Mixture([stats.Uniform(a=1, b=2), stats.Uniform(a=2, b=5)], weights=[0.25, 0.75]),
            stats.uniform(1, 4),
        ),
        (stats.rv_histogram(([1, 1], [2, 4, 6]), density=True), stats.uniform(2, 4)),
        (OnlyDensity(a=0), pf.Erlang(2, 1)),
    ],
    ids=["Uniform", "Normal", "norm", "exp", "scaled", "truncate", "Mixture", "histogram", "own"],
)
def test_other_forms_of_a_distribution(given, same):
    t, other = np.array([1.5, 4, 9, 30, math.inf]), pf.Exponential(0.5)
    for make in (lambda x: Unit(x, other), lambda x: Unit(other, x)):
        assert_close(make(given).unavailability(t), make(same).unavailability(t), 2e-8)
    life = ONE.lifetime(given)
    assert_close(life.cdf(t), same.cdf(t), 1e-10)
    assert_close([life.mean(), life.ppf(0.1)], [same.mean(), same.ppf(0.1)], 1e-9)
    series = [pf.LaguerreSeries.from_distribution(each, 24).sharp for each in (given, same)]
    np.testing.assert_allclose(*series, rtol=0, atol=1e-10)


def test_a_batch_of_the_newer_objects():
    ends = np.array([3.0, 6, 9])
    unit = pickle.loads(pickle.dumps(Unit(pf.Exponential(0.01), stats.Uniform(a=2, b=ends))))
    same = Unit(pf.Exponential(0.01), stats.uniform(2, ends - 2))
    t = np.array([[4], [50], [math.inf]])
    assert_close(unit.unavailability(t), same.unavailability(t), 2e-8)


def test_a_tail_that_is_only_one_minus_the_cdf_is_not_trusted():
    life = ONE.lifetime(OnlyCdf(a=0))
    assert_close(life.sf(100), 1 / 1001, 1e-12)
    with pytest.raises(pf.AccuracyError):
        life.sf(1e9)
    with pytest.raises(pf.AccuracyError, match="1 - cdf"):
        life.mean()


def test_the_series_of_a_fixed_time():
    series = pf.LaguerreSeries.from_distribution(pf.Fixed(0.7), 32)
    same = pf.LaguerreSeries.from_transform(lambda s: np.exp(-0.7 * s), 32)
    np.testing.assert_allclose(series.sharp, same.sharp, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "law",
    [
        stats.Normal(mu=1000, sigma=50),
        stats.truncate(stats.Normal(mu=1000, sigma=500), lb=0),
        stats.Mixture([stats.Normal(mu=1000, sigma=50), stats.Uniform(a=1, b=5)]),
    ],
    ids=["plain", "truncated", "mixed"],
)
def test_a_normal_keeps_its_parameters_in_a_copy(law):
    life = ONE.lifetime(law)
    for copied in (pickle.loads(pickle.dumps(life)), copy.deepcopy(life)):
        assert_close(copied.sf(900), law.ccdf(900), 1e-8)


def test_a_batch_of_normals():
    assert_close(ONE.lifetime(stats.Normal(mu=[1000, 2000], sigma=50)).mean(), [1000, 2000], 1e-9)


def test_a_batch_of_shapes_needs_no_fit_for_each(monkeypatch):
    monkeypatch.delattr(Tails, "chance")
    shapes, t = np.linspace(0.8, 6, 300), np.array([[1e-9], [20], [1e12]])
    life = ONE.lifetime(stats.fisk(shapes))
    assert_close([life.sf(t), life.cdf(t)], [1 / (1 + t**shapes), 1 / (1 + t**-shapes)], 1e-11)


def test_a_normal_life_just_after_zero():
    t = np.array([1e-9, 1e-4, 0.5])
    with mpmath.workdps(50):
        exact = [mpmath.ncdf(mpmath.mpf(x) - 9) - mpmath.ncdf(-9) for x in t]
    assert_close(ONE.lifetime(stats.norm(9, 1)).cdf(t), np.array(exact, float), 1e-11)


def test_noise_counts_only_as_far_as_the_result_depends_on_it():
    law = OnlyCdf(a=0)(scale=1000)
    life = pf.series(["a", "b"]).lifetime([law, pf.Exponential(1)])
    assert_close(life.sf(20), math.exp(-20) / (1 + 0.02**1.5))
    assert_close(life.sf(life.ppf(1 - 1e-9)), 1e-9, 1e-6)


def test_a_repair_with_no_density_is_left_to_the_inversion():
    unit = Unit(stats.uniform(100, 1), OnlyCdf(a=0))
    found = unit.estimate("unavailability", 125, strict=False)
    exact = float(mpmath.quad(lambda x: 1 / (1 + x**1.5), [24, 25]))
    assert abs(found.value - exact) <= found.error < 1e-6 * exact
