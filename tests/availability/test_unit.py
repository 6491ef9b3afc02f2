import math
import pickle

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats

import performability as pf
from tests.helpers import assert_close

INF = math.inf
Unit = pf.RepairableUnit
MEASURES = [
    "availability",
    "unavailability",
    "mean_availability",
    "mean_unavailability",
    "expected_failures",
    "failure_intensity",
    "repair_intensity",
]


def weibull(shape, scale):
    return stats.weibull_min(shape, scale=scale)


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize(
    ("up", "down", "method", "expected"),
    [
        (
            pf.Erlang(2, 2e-5),
            pf.Erlang(3, 0.375),
            "markov",
            {1: 1.99851240e-10, 10: 1.65552470e-8, 1e3: 3.12043960e-6, 1e5: 7.85286229e-5},
        ),
        (
            weibull(1.5, 1000),
            stats.lognorm(0.7, scale=8),
            "renewal",
            {5: 3.35982257e-4, 100: 4.56659538e-3, 1000: 1.09201949e-2, INF: 0.011195343043},
        ),
        (
            weibull(1.12, 461386),
            weibull(2, 12),
            "renewal",
            {10: 4.93231953e-6, 1000: 1.23532380e-5, 43800: 1.93040175e-5, 87600: 2.07882275e-5},
        ),
        (
            weibull(0.7, 500),
            stats.gamma(2, scale=3),
            "renewal",
            {1: 0.0125616269, 50: 0.0180357371, 2000: 0.00961459652},
        ),
    ],
)
def test_hard_units(up, down, method, expected):
    found = Unit(up, down).estimate("unavailability", list(expected))
    assert_close(found.value, list(expected.values()), 1e-8)
    assert found.method[0] == method
    assert ((found.error > 0) & (found.error <= 1e-8 * found.value)).all()


@pytest.mark.parametrize(("fail", "mend"), [(1, 3), (1e-9, 0.1), (5, 1e-7)])
@pytest.mark.parametrize("make", [pf.Exponential, lambda rate: weibull(1, 1 / rate)])
def test_every_measure_in_closed_form(make, fail, mend):
    t = np.array([0, 1e-12, 0.01, 1, 30, 1e6, 1e13, INF])
    with mpmath.workdps(60):
        rows = []
        for x in map(mpmath.mpf, t):
            rate = mpmath.mpf(fail) + mend
            down = fail / rate * -mpmath.expm1(-rate * x)
            mean = down if x in (0, INF) else (fail * x - down) / rate / x
            rows.append(
                [
                    1 - down,
                    down,
                    1 - mean,
                    mean,
                    fail * x * (1 - mean),
                    fail * (1 - down),
                    mend * down,
                ]
            )
    unit = Unit(make(fail), make(mend))
    for measure, expected in zip(MEASURES, np.array(rows, float).T, strict=True):
        assert_close(getattr(unit, measure)(t), expected, 1e-8)
        assert type(getattr(unit, measure)(1)) is float


def gamma_series(a, b, t):
    """Up and down times of shapes a and b and scale 1: unavailability and the two intensities."""
    starts = np.arange(int(3 * t.max() / (a + b)) + 200)[:, None] * (a + b)
    failed, mended = starts + a, starts + a + b
    late = special.gammaincc(mended, t) - special.gammaincc(failed, t)
    down = np.where(failed < t, late, special.gammainc(failed, t) - special.gammainc(mended, t))
    return down.sum(0), stats.gamma.pdf(t, failed).sum(0), stats.gamma.pdf(t, mended).sum(0)


@pytest.mark.parametrize("tol", [1e-4, 1e-8, 1e-10])
@pytest.mark.parametrize(
    ("a", "b"), [(0.3, 0.4), (2.5, 0.7), (7.3, 1.5), (40.5, 0.2), (300.5, 9.5), (0.5, 30.5)]
)
def test_gamma_units_are_within_tol_and_within_their_own_estimate(a, b, tol):
    t = (a + b) * np.array([0.3, 0.5, 0.9, 1, 1.1, 2.3, 7, 21.4, 60.3])
    t = np.append(t, [1e-6, 0.01]) if a < 10 else t
    unit = Unit(stats.gamma(a), stats.gamma(b))
    refused = []
    for measure, expected in zip(
        ("unavailability", *MEASURES[-2:]), gamma_series(a, b, t), strict=True
    ):
        for time, exact in zip(t, expected, strict=True):
            try:
                found = unit.estimate(measure, time, tol=tol)
            except pf.AccuracyError:
                refused.append((measure, time))
            else:
                assert abs(found.value - exact) <= min(tol * exact, found.error + 3e-12 * exact)
    assert refused == []


def test_kinks_and_delays():
    rate, t = 1e-3, np.array([1, 3.9, 4, 4.01, 6, 7.5])
    found = Unit(pf.Exponential(rate), stats.uniform(4, 8)).unavailability(t)
    # One failure at most has ended by then, and a second may have begun.
    down = stats.uniform(4, 8)

    def density(x):
        return rate * math.exp(-rate * x) + special.gammainc(2, rate * max(x - 4, 0)) / 8

    exact = [
        integrate.quad(
            lambda x, end=end: density(x) * down.sf(end - x),
            0,
            end,
            points=[max(end - 4, 0), min(4, end)],
            epsabs=0,
            epsrel=1e-12,
        )[0]
        for end in t
    ]
    assert_close(found, exact, 1e-8)
    delayed = Unit(stats.weibull_min(2, loc=50, scale=100), stats.uniform(30, 1))
    assert_close(
        delayed.unavailability([0, 49, 50, 51, 70]),
        -np.expm1(-(np.array([0, 0, 0, 0.01, 0.2]) ** 2)),
        1e-8,
    )


def test_on_and_beside_a_corner():
    """Up for 100 to 150, so until 202 only the first failure counts."""
    unit = Unit(stats.uniform(100, 50), stats.uniform(2, 4))
    assert_close(unit.unavailability([102, 106, 150, 152]), [0.04, 0.08, 0.08, 0.04], 1e-8)
    assert_close(unit.expected_failures(150), 1, 1e-8)
    t = 150 + np.outer([-1, 1], 10.0 ** np.arange(-9, 1))
    assert_close(unit.unavailability(t), 0.08 - np.maximum(t - 150, 0) / 50, 1e-8)
    assert_close(unit.failure_intensity(t), 0.02 * (t < 150), 1e-8)
    assert_close(unit.failure_intensity(150), 0.01, 1e-8)  # The middle of the jump.


def test_an_early_time_far_in_a_tail():
    up, t = stats.lognorm(0.3, scale=1000), np.array([10.0, 50, 200])
    found = Unit(up, stats.uniform(500, 1)).unavailability(t)
    assert found[0] < 1e-50
    assert_close(found, up.cdf(t), 1e-8)


def test_a_transform_that_underflows_is_not_taken_for_zero():
    unit = Unit(weibull(1.5, 1), pf.Exponential(1))
    assert_close(unit.unavailability([1e-60, 1e-150]), [1e-90, 1e-225], 1e-8)


def test_heavy_tails():
    unit = Unit(stats.levy(), stats.levy(scale=4))
    t, cycles = np.array([1, 1e3, 1e6]), np.arange(20_000)[:, None]
    done = [special.erfc((3 * cycles + more) / np.sqrt(2 * t)) for more in (1, 3)]
    assert_close(unit.unavailability(t), (done[0] - done[1]).sum(axis=0), 1e-8)
    with pytest.raises(pf.ModelError, match="mean is infinite"):
        unit.availability(INF)
    lasting = Unit(stats.levy(), pf.Exponential(1))
    assert (lasting.availability(INF), lasting.expected_failures(INF)) == (1, INF)


def test_a_tolerance_out_of_reach_is_an_error_that_says_what_was_reached():
    for unit in (Unit(weibull(1.5, 10), weibull(2, 1)), Unit(pf.Exponential(1), pf.Exponential(2))):
        with pytest.raises(pf.AccuracyError, match=r"at t = 3 reached a relative error of \d"):
            unit.unavailability(3, tol=1e-16)


@pytest.mark.parametrize("up", [lambda x: pf.Erlang([1, 3], 1 / x), lambda x: weibull([0.8, 2], x)])
def test_batches(up):
    scales, t = np.array([[5.0], [50], [500]]), np.array([0, 7, INF]).reshape(3, 1, 1)
    unit = pickle.loads(pickle.dumps(Unit(up(scales), pf.Hypoexponential([1, 2]))))
    found = unit.mean_unavailability(t)
    assert found.shape == (3, 3, 2)
    np.testing.assert_array_equal(unit.mean_unavailability(t, workers=3), found)
    for i, j in np.ndindex(3, 2):
        one = (
            pf.Erlang([1, 3][j], 1 / scales[i, 0])
            if "Erlang" in repr(unit)
            else weibull([0.8, 2][j], scales[i, 0])
        )
        assert_close(
            found[:, i, j],
            Unit(one, pf.Hypoexponential([1, 2])).mean_unavailability(t.ravel()),
            1e-8,
        )
    assert unit.availability(np.empty((0, 1, 1))).shape == (0, 3, 2)


@pytest.mark.parametrize(
    ("up", "message"),
    [
        (stats.norm(3, 1), r"up, norm\(3, 1\), has mass below zero, from -inf"),
        (stats.expon(loc=[0, -1]), "up in row 1, .* has mass below zero"),
        (stats.weibull_min(-1), "has illegal parameters"),
        (stats.expon, "up is expon, which is not frozen"),
        (stats.poisson(3), "up is poisson, which is discrete"),
        (1000, r"up is 1000, but must be a distribution: Fixed\(1000\)"),
        (stats.Uniform, "up is the class Uniform"),
        (stats.Normal(mu=3, sigma=1), "has mass below zero"),
        (pf.Fixed([1, 0]), r"up in row 1 is Fixed\(0\)"),
    ],
)
def test_bad_distributions(up, message):
    with pytest.raises(pf.ModelError, match=message):
        Unit(up, pf.Exponential(1))


@pytest.mark.parametrize("measure", MEASURES)
def test_bad_calls(measure):
    method = getattr(Unit(pf.Exponential(1), pf.Exponential(1)), measure)
    for options, message in [
        ({"t": -1}, "t is -1"),
        ({"t": 1, "tol": 0}, "tol is 0"),
        ({"t": 1, "workers": 0}, "workers"),
    ]:
        with pytest.raises(pf.ModelError, match=message):
            method(**options)
