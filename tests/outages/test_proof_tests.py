import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

import performability as pf
from performability import reference
from tests.helpers import assert_close

INF = math.inf
PAIR = pf.parallel(["a", "b"])


def channel(interval, rate=1e-14):
    return pf.proof_tested(1, 1, failure_rate=rate, interval=interval)


def random_group(seed):
    rng = np.random.default_rng(seed)
    channels, interval = int(rng.integers(1, 5)), 10 ** rng.uniform(0, 4)
    return (int(rng.integers(1, channels + 1)), channels), {
        "failure_rate": 10 ** rng.uniform(-12, 0.5) / interval,
        "interval": interval,
        "diagnostic_coverage": rng.choice([0, 0.6, 0.99, 1]),
        "repair_time": interval * rng.choice([0, 1e-6, 1e-3, 0.3, 5]),
        "beta": rng.choice([0, 0.1]),
        "beta_detected": rng.choice([0, 0.05]),
        "test_coverage": rng.choice([1, 0.8, 0]),
        "overhaul": interval * int(rng.integers(1, 4)),
    }


@pytest.mark.parametrize(
    ("vote", "rate", "coverage", "betas", "expected"),
    [
        ((1, 1), 2.5e-6, 0.6, (0, 0), 4.38702896278e-3),
        ((1, 2), 5e-7, 0, (0.02, 0.01), 5.00084777440e-5),
        ((2, 3), 2.5e-6, 0.9, (0.2, 0.1), 2.24318658187e-4),
    ],
)
def test_known_averages(vote, rate, coverage, betas, expected):
    shares = {"diagnostic_coverage": coverage, "beta": betas[0], "beta_detected": betas[1]}
    group = pf.proof_tested(*vote, failure_rate=rate, interval=8760, repair_time=8, **shares)
    assert_close(group.mean_unavailability(INF), expected, 5e-12)
    assert group.unavailability(INF) == group.mean_unavailability(INF)


@pytest.mark.parametrize("seed", range(40))
def test_both_sides_match_the_reference(seed):
    vote, given = random_group(seed)
    t = given["interval"] * np.array([1e-7, 0.4, 1, 1.001, 2, 4.0001, 7.3])
    with mpmath.workdps(80):
        exact = {key: mpmath.mpf(float(x)) for key, x in given.items()}
        expected = np.array(
            [reference.proof_tested(*vote, mpmath.mpf(x), **exact) for x in t], float
        )
    group = pf.proof_tested(*vote, **given)
    assert_close([group.availability(t), group.unavailability(t)], expected.T, 1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_averages_match_quadrature_and_settle(seed):
    vote, given = random_group(seed)
    group, interval = pf.proof_tested(*vote, **given), given["interval"]

    def integral(curve, end):
        cuts = np.add.outer(interval * np.arange(4), [0, *interval * np.geomspace(1e-7, 0.1, 7)])
        points = cuts[(cuts > 0) & (cuts < end)]
        return integrate.quad(curve, 0, end, points=points, epsabs=0, epsrel=1e-11, limit=500)[0]

    end = 3.5 * interval
    assert_close(group.mean_unavailability(end), integral(group.unavailability, end) / end, 1e-8)
    assert_close(group.expected_failures(end), integral(group.failure_intensity, end), 1e-8)
    ends = given["overhaul"] * np.array([300, 301])
    last = np.diff(group.mean_unavailability(ends, tol=1e-11) * ends)[0] / given["overhaul"]
    assert_close(group.mean_unavailability(INF), last, 1e-8)


def test_the_outage_rate_is_that_of_the_same_units_in_a_system():
    given = {"failure_rate": 1e-4, "interval": 500, "repair_time": 9, "diagnostic_coverage": 0.5}
    own, one = pf.proof_tested(2, 3, **given), pf.proof_tested(1, 1, **given)
    system, t = pf.k_of_n(2, range(3)).unit(one), [0, 10, 500, 1234, INF]
    for name in ("unavailability", "mean_unavailability", "failure_intensity", "expected_failures"):
        assert_close(getattr(system, name)(t), getattr(own, name)(t), 1e-8)
    assert_close(one.failure_intensity(t), 1e-4 * one.availability(t), 1e-8)


@pytest.mark.parametrize(
    ("interval", "p", "q"),
    [(1000, 1, 1), (500, 1, 2), (1500, 3, 2), (168, 21, 125), (0.1 * 3e4, 3, 1)],
)
def test_two_intervals_that_keep_step(interval, p, q):
    """Two sawteeth whose periods are as p to q have the covariance 1 / (12 p q)."""
    units = [channel(1000), channel(interval)]
    expected = 1e-25 * interval * (1 / 4 + 1 / (12 * p * q))
    assert_close(PAIR.unit(units).mean_unavailability(INF), expected, 1e-9)
    assert_close(PAIR.unavailability(units, INF), expected, 1e-9)
    assert_close(PAIR.unit(units).mean_unavailability(1000 * p), expected, 1e-9)


def test_intervals_that_drift_apart_are_independent():
    both = pf.parallel(["x", "y"]).unit([PAIR.unit(channel(x)) for x in (1, math.pi)])
    assert_close(both.mean_unavailability(INF), 1e-56 * math.pi**2 / 9, 1e-9)
    assert_close(both.mean_down_time(), math.pi / 3 / (1 + math.pi), 1e-9)


def test_each_member_of_a_batch_has_its_own_intervals():
    intervals = np.array([[500, 1000, 1000 * math.e, 7]])
    steady = pf.RepairableUnit(pf.Exponential([[1e-3], [1e-2]]), pf.Exponential(1))
    system = pf.parallel(["a", "b", "c"], coverage=[[[1.0, 1.0]], [[1.0, 0.5]]])
    batch = system.unit([channel(1000, 1e-5), channel(intervals, 1e-5), steady])
    found = batch.mean_unavailability([[[INF]], [[2500]]])
    for k, i, j in np.ndindex(2, 2, 4):
        one = pf.RepairableUnit(pf.Exponential([1e-3, 1e-2][i]), pf.Exponential(1))
        alone = pf.parallel(["a", "b", "c"], coverage=[1, [1, 0.5][i]])
        units = [channel(1000, 1e-5), channel(intervals[0, j], 1e-5), one]
        assert_close(found[k, i, j], alone.unit(units).mean_unavailability([INF, 2500][k]), 1e-8)


def test_a_time_on_a_test_is_just_before_it():
    found = channel(0.1, 1e-9).unavailability([0.1, 0.3, 0.1 * 3, np.float32(0.7), 0.35])
    assert_close(found, [1e-10, 1e-10, 1e-10, 1e-10, 5e-11], 1e-9)


def test_imperfect_tests_without_an_overhaul_end_in_failure():
    group = pf.proof_tested(1, 1, failure_rate=1e-6, interval=100, test_coverage=0.9)
    assert group.mean_unavailability(INF) == 1
    assert 4e-4 < group.mean_unavailability(1e4) < 6e-4


def test_windows_of_maintenance_keep_their_phase():
    window = pf.RepairableUnit(pf.Fixed(98), pf.Fixed(2))
    for system in (PAIR, pf.series(["a", "b"])):
        unit = system.unit(window)
        assert_close([unit.unavailability(INF), unit.failure_intensity(INF)], [0.02, 0.01], 1e-9)
        assert_close(unit.expected_failures([97, 98, 1000]), [0, 1, 10], 1e-9)
    other = pf.RepairableUnit(pf.Exponential(1e-3), pf.Exponential(0.1))
    assert_close(PAIR.unit([window, other]).mean_down_time(), 1 / (1 / 2 + 1 / 10), 1e-8)


@pytest.mark.parametrize(
    "unit",
    [
        pf.RepairableUnit(stats.weibull_min(0.6, scale=1000), stats.lognorm(0.7, scale=8)),
        pf.RepairableUnit(stats.gamma(4000, scale=0.25), pf.Exponential(1)),
        pf.RepairableUnit(pf.Fixed(1000), pf.Exponential(0.2)),
        pf.MarkovChain({(0, 1): 1e3, (1, 2): 1e3}, 0).unit(1),
    ],
)
def test_the_average_of_a_system_finds_narrow_features(unit):
    alone = pf.series(["a"]).unit(unit)
    for name in ("mean_unavailability", "expected_failures"):
        assert_close(getattr(alone, name)(3500, tol=1e-7), getattr(unit, name)(3500), 1e-7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"needs": 3}, "needs is 3, but must be at most channels, 2"),
        ({"beta": 1.2}, "beta is 1.2"),
        ({"test_coverage": -0.1}, "test_coverage is -0.1"),
        ({"interval": 0}, "interval is 0"),
        ({"overhaul": 250}, "overhaul is 2.5 times the interval, but must be a whole number"),
        ({"overhaul": [200, 40]}, "overhaul in row 1"),
    ],
)
def test_bad_input_is_named(changes, message):
    given = {"needs": 1, "channels": 2, "failure_rate": 1e-6, "interval": 100}
    with pytest.raises(pf.ModelError, match=message):
        pf.proof_tested(**given | changes)


def test_what_needs_constant_rates_is_refused():
    for call in (channel(1).lifetime, lambda: PAIR.unit(channel(1)).downtime_at_least(1, 2)):
        with pytest.raises(pf.ModelError, match="proof tests"):
            call()
    with pytest.raises(pf.LimitError, match="Use a shorter time"):
        channel(1).mean_unavailability(1e12)


def whole_cycle(system, units, cycle):
    """The long run, as the average over one common period of units that are then as new."""
    whole = system.unit(units)
    return whole.mean_unavailability(cycle), whole.expected_failures(cycle) / cycle


@pytest.mark.parametrize("intervals", [(6, 10, 15), (4, 6, 35), (7, 7, 12), (1.5, 2.5, 9)])
def test_the_long_run_is_the_average_over_a_common_period(intervals):
    system, rates = pf.k_of_n(2, range(3)), [[1e-2, 1e-9], 2e-2, 3e-3]
    units = [
        pf.proof_tested(1, 1, failure_rate=rate, interval=x, test_coverage=0.8, overhaul=2 * x)
        for rate, x in zip(rates, intervals, strict=True)
    ]
    whole, (down, rate) = system.unit(units), whole_cycle(system, units, 2520)
    assert_close(whole.mean_unavailability(math.inf), down, 1e-8)
    assert_close(whole.failure_intensity(math.inf), rate, 1e-8)


@pytest.mark.parametrize("times", [[(4, 2), (7, 3), (9, 6)], [(3, 1), (5, 1), (33, 2)]])
def test_cycles_of_fixed_times_in_the_long_run(times):
    system = pf.k_of_n(2, range(3))
    units = [pf.RepairableUnit(pf.Fixed(up), pf.Fixed(down)) for up, down in times]
    whole, (down, rate) = system.unit(units), whole_cycle(system, units, 420)
    assert_close([whole.unavailability(math.inf), whole.failure_intensity(math.inf)], [down, rate])


def test_weekly_monthly_and_yearly_tests_together():
    intervals = np.array([168, 720, 8760, 8766])
    units = [pf.proof_tested(1, 1, failure_rate=1e-15, interval=x) for x in intervals]
    found = pf.series(range(4)).unit(units).mean_unavailability(math.inf)
    assert_close(found, 1e-15 * intervals.sum() / 2, 1e-8)


def test_the_outages_of_a_channel_that_ends_up_failed():
    worn = pf.proof_tested(1, 1, failure_rate=[1e-5, 1e-4], interval=8760, test_coverage=0.9)
    assert_close(worn.expected_failures(math.inf), [10, 10], 1e-7)
    assert_close(worn.mean_up_time(), [1e5, 1e4], 1e-7)
    counts = pf.proof_tested(1, 1, failure_rate=[0, 1e-4], interval=9).expected_failures(math.inf)
    assert counts.tolist() == [0, math.inf]
