import math
import pickle

import mpmath
import numpy as np
import pytest
from scipy import stats

import performability as pf
from performability import reference
from performability._core.limits import Budget
from tests.helpers import assert_close

INF = math.inf
RATES = {"failure_rate": 1e-3, "repair_rate": 0.1}
VOTE = pf.k_of_n(2, ["a", "b", "c"])


def exponential(fails=1e-3, mends=0.1):
    return pf.RepairableUnit(pf.Exponential(fails), pf.Exponential(mends))


def measures(unit, t):
    return [
        *(getattr(unit, x)(t) for x in ("availability", "unavailability", "failure_intensity")),
        *(getattr(unit, x)(t) for x in ("mean_unavailability", "expected_failures")),
        unit.unavailability(INF),
        unit.mean_up_time(),
        unit.mean_down_time(),
        unit.lifetime().mean(),
    ]


def exact_measures(rates, down, t):
    """The same from the reference, for a chain that starts in state 0."""
    with mpmath.workdps(120):
        rates = [[mpmath.mpf(x) for x in row] for row in rates]
        states, start = range(len(rates)), [1] + [0] * (len(rates) - 1)
        failing = [0 if i in down else sum(rates[i][j] for j in down) for i in states]
        now, spent = reference.transient(rates, start, mpmath.mpf(t))
        later = reference.long_run(rates, start)[0]
        stopped = [[0 * x if i in down else x for x in rates[i]] for i in states]

        def sides(vector):
            up = sum(vector[i] for i in states if i not in down)
            return up, sum(vector[i] for i in down), mpmath.fdot(vector, failing)

        up, out, rate = sides(later)
        life = sum(reference.long_run(stopped, start)[2])
        found = [
            *sides(now),
            sides(spent)[1] / t,
            sides(spent)[2],
            out,
            up / rate,
            out / rate,
            life,
        ]
        return list(map(float, found))


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        (VOTE.unit(exponential()), [2.92147634526e-4, 5.82354088757e-5, 17500]),
        (VOTE.unit(exponential(), crews=1), [5.88003562952e-4, 5.82181745497e-5, 17500]),
        (pf.standby(1, 2, crews=1, **RATES), [9.90000990001e-5, 9.90000990001e-6, 102000]),
        (
            pf.standby(1, 2, crews=1, switch_failure=0.05, recovery_rate=2, **RATES),
            [1.23747061007e-4, 5.93985892835e-5, 16991.6666667],
        ),
        (
            pf.standby(2, 4, dormancy=0.2, crews=1, switch_failure=0.01, recovery_rate=2, **RATES),
            [2.04046872587e-5, 2.10199824355e-5, 47658.4080963],
        ),
    ],
)
def test_known_values(unit, expected):
    for own in (unit, pickle.loads(pickle.dumps(unit))):
        found = own.unavailability(INF), own.failure_intensity(INF), own.lifetime().mean()
        assert_close(found, expected, 5e-12)


@pytest.mark.parametrize("seed", range(16))
def test_a_standby_group_matches_the_reference(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 6))
    needs, crews = map(int, rng.integers(1, count + 1, 2))
    given = {
        "failure_rate": 10 ** rng.uniform(-12, 0),
        "repair_rate": 10 ** rng.uniform(-2, 1),
        "dormancy": rng.choice([0, 0.3, 1]),
        "switch_failure": rng.choice([0, 1e-9, 0.2]),
        "recovery_rate": 10 ** rng.uniform(-1, 3),
    }
    t = 10 ** rng.uniform(-2, 4)
    expected = exact_measures(*reference.standby_chain(needs, count, crews=crews, **given), t)
    assert_close(measures(pf.standby(needs, count, crews=crews, **given), t), expected, 1e-10)


@pytest.mark.parametrize("crews", [None, 1, 2])
@pytest.mark.parametrize("seed", range(8))
def test_a_system_matches_the_chain_of_all_its_states(seed, crews):
    rng = np.random.default_rng(seed)
    kinds = rng.integers(0, 2, 4)  # Some units are equal, and are then counted.
    fails, mends = 10 ** rng.uniform(-10, -1, 2)[kinds], 10 ** rng.uniform(-1, 1, 2)[kinds]
    system = [
        pf.k_of_n(2, range(4)),
        pf.series([pf.parallel([0, 1]), pf.parallel([2, 3])]),
        pf.parallel([pf.series([0, 1]), pf.k_of_n(2, [1, 2, 3])]),
        pf.Network([(0, 1), (1, 2), (0, 2), (2, 3)], [0, 3]),
    ][seed % 4]
    bits = np.arange(16)[:, None] >> np.arange(4) & 1
    down = set(np.flatnonzero(system.unreliability(q=bits)).tolist())
    t = 10 ** rng.uniform(-1, 4)
    expected = exact_measures(reference.crew_chain(fails, mends, crews or 4), down, t)
    unit = system.unit(list(map(exponential, fails, mends)), crews=crews)
    assert_close(measures(unit, t), expected, 1e-8)


@pytest.mark.parametrize("fails", [1e-11, 1e-3, 0.5])
@pytest.mark.parametrize(("needs", "count", "crews"), [(1, 2, None), (3, 5, None), (190, 200, 5)])
def test_hot_standby_is_independent_units(needs, count, crews, fails):
    fails = min(fails, 1 / count)
    hot = pf.standby(needs, count, failure_rate=fails, repair_rate=0.1, dormancy=1, crews=crews)
    units = pf.k_of_n(needs, range(count)).unit(exponential(fails), crews=crews)
    assert_close(measures(hot, 300), measures(units, 300), 1e-8)
    assert_close(hot.downtime_at_least(2, 300), units.downtime_at_least(2, 300), 1e-8)


def test_every_parameter_broadcasts():
    needs, count, t = np.array([[1], [2]]), np.array([2, 3, 5]), np.array([[[7.0]], [[900]]])
    more = {"switch_failure": 0.1, "recovery_rate": 2, **RATES}
    batch = measures(pf.standby(needs, count, crews=[1, 2, 2], **more), t)
    for k, i, j in np.ndindex(2, 2, 3):
        alone = pf.standby(needs[i, 0], count[j], crews=[1, 2, 2][j], **more)
        found = [np.broadcast_to(x, (2, 2, 3))[k, i, j] for x in batch]
        assert_close(found, measures(alone, t[k, 0, 0]), 1e-11)


@pytest.mark.parametrize("crews", [None, [[1], [2]]])
def test_a_batch_of_systems(crews):
    fails = np.array([1e-9, 1e-3, 0.1])
    batch = VOTE.unit([exponential(fails), exponential(), exponential()], crews=crews)
    for i, j in np.ndindex(2, 3):
        units = [exponential(fails[j]), exponential(), exponential()]
        alone = VOTE.unit(units, crews=crews and i + 1)
        found = [np.broadcast_to(x, (2, 3))[i, j] for x in measures(batch, 50)]
        assert_close(found, measures(alone, 50), 1e-8)


def test_nested_units_are_the_flat_system():
    staged = pf.RepairableUnit(pf.Erlang(2, 0.01), pf.Hyperexponential([0.5, 0.5], [0.1, 1]))
    spare = pf.standby(1, 2, switch_failure=0.1, recovery_rate=1, **RATES)
    nested = pf.parallel(["x", "y", "z"]).unit([VOTE.unit(staged), spare, spare])
    flat = pf.parallel([VOTE, "y", "z"]).unit(
        [staged] * 3 + [spare, pickle.loads(pickle.dumps(spare))]
    )
    assert_close(measures(nested, 400), measures(flat, 400), 1e-8)
    as_chain = nested._markov(Budget("The test"))
    assert_close(measures(as_chain, 400), measures(flat, 400), 1e-8)


def test_a_routine_is_down_while_its_software_or_its_hardware_is():
    times = {"up": {0: pf.Exponential(1)}, "repair": {0: pf.Exponential(3)}}
    hardware = {"hardware_failure_rate": 0.25, "hardware_repair": pf.Exponential(2)}
    unit = pf.SoftwareRoutine(error_transitions=[[1]], errors=0, **times, **hardware).unit()
    rates = [[0, 1, 0.25, 0], [3, 0, 0, 0.25], [2, 0, 0, 0], [0, 2, 0, 0]]
    assert_close(measures(unit, 1.5), exact_measures(rates, {1, 2, 3}, 1.5), 1e-8)


def test_a_long_series_needs_no_joint_chain():
    rates = np.geomspace(1e-6, 1e-4, 60)
    assert_close(
        pf.series(range(60)).unit(list(map(exponential, rates))).lifetime().mean(),
        1 / rates.sum(),
        1e-9,
    )
    worn = pf.RepairableUnit(stats.weibull_min(2, scale=1e4), pf.Fixed(4))
    life = pf.series(["w", VOTE]).unit([worn] + [exponential()] * 3).lifetime()
    assert_close(life.sf(5000), math.exp(-0.25) * VOTE.unit(exponential()).lifetime().sf(5000))


@pytest.mark.slow
def test_twenty_different_units_share_their_crews():
    units = [exponential(1e-3 * (1 + i / 9), 0.1 + i / 50) for i in range(20)]
    found = pf.k_of_n(18, range(20)).unit(units, crews=[2, 20]).unavailability(INF)
    assert found[0] > 1.4 * found[1]
    assert_close(found[1], pf.k_of_n(18, range(20)).unavailability(units, INF), 1e-10)


def test_coverage_with_crews_weighs_each_state():
    covered = pf.parallel(["a", "b"], coverage=[[0.9], [1.0]]).unit(exponential(1, 3), crews=1)
    assert_close(covered.unavailability(INF), np.array([0.6 + 2, 2]) / 17)


def test_outages_that_come_to_an_end():
    spares = pf.standby(1, 3, failure_rate=0.5)
    for unit in (spares, pf.series(["a"]).unit(spares)):
        found = unit.expected_failures(INF), unit.mean_up_time(), unit.mean_down_time()
        assert_close(found, [1, 6, INF], 1e-8)
    with pytest.raises(pf.AccuracyError, match="no outage ever begins"):
        pf.standby(1, 2, failure_rate=0).mean_down_time()


def test_a_unit_of_any_laws_has_their_means():
    unit = pf.RepairableUnit(stats.weibull_min(2, scale=100), pf.Fixed([1, 4]))
    assert_close(unit.mean_up_time(), [50 * math.sqrt(math.pi)] * 2)
    assert_close(unit.mean_down_time(), [1, 4])
    assert_close(unit.lifetime().cdf(1e-9), [1e-22] * 2)


NEGATED = pf.FaultTree({"top": ("and", ["a", "g"]), "g": ("not", ["b"])})
COVERED = pf.parallel(["a", "b"], coverage=0.9)
GENERAL = pf.RepairableUnit(pf.Exponential(1), pf.Fixed(1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pf.standby(3, 2, **RATES), "needs is 3, but must be at most count, 2"),
        (lambda: pf.standby([1, 3], 2, **RATES), "needs in row 1"),
        (lambda: pf.standby(1.5, 2, **RATES), "needs is 1.5"),
        (lambda: pf.standby(1, 2, crews=0, **RATES), "crews is 0"),
        (lambda: pf.standby(1, 2, dormancy=1.5, **RATES), "dormancy is 1.5"),
        (lambda: pf.standby(1, 2, switch_failure=-1, **RATES), "switch_failure is -1"),
        (lambda: VOTE.unit(exponential(), crews=0), "crews is 0"),
        (lambda: VOTE.unit(exponential(), crews=1.5), "crews is 1.5"),
        (lambda: VOTE.unit(GENERAL, crews=1), "crews needs .* component 'a'"),
        (lambda: VOTE.unit(0.9), "the unit of component 'a'"),
        (lambda: VOTE.unit(GENERAL).lifetime(), "constant rates.*Fixed"),
        (lambda: GENERAL.downtime_at_least(1, 2), "constant rates"),
        (lambda: exponential().downtime_at_least(-1, 2), "limit is -1"),
        (lambda: exponential().downtime_at_least(1, INF), "t is inf"),
        (lambda: NEGATED.unit(exponential()).failure_intensity(1), "negation"),
        (lambda: NEGATED.unit(exponential(), crews=1).mean_down_time(), "negation"),
        (lambda: COVERED.unit(exponential()).expected_failures(1), "imperfect coverage.*standby"),
        (lambda: COVERED.unit(exponential()).lifetime(), "imperfect coverage"),
        (lambda: VOTE.unit(exponential([1, 2])).availability([1, 2, 3]), "t is a batch"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(pf.ModelError, match=message):
        call()


@pytest.mark.parametrize("n", [27, 40])
def test_a_joint_chain_that_is_too_large_is_refused_at_once(n):
    unit = pf.k_of_n(2, range(n)).unit([exponential(i + 1) for i in range(n)], crews=1)
    with pf.limits(memory=1e10, seconds=5), pytest.raises(pf.LimitError, match="joint chain"):
        unit.availability(1)


def test_a_fault_tree_has_the_pools_and_modules_of_its_block_diagram():
    part = pf.RepairableUnit(pf.Exponential(1e-3), pf.Exponential(0.1))
    rows = [[f"{row}.{at}" for at in range(30)] for row in range(8)]
    tree = pf.FaultTree({"top": ("or", [("atleast", 3, row) for row in rows])})
    blocks = pf.series([pf.k_of_n(28, row) for row in rows])
    assert_close(tree.unit(part).lifetime().cdf(5), blocks.unit(part).lifetime().cdf(5))


@pytest.mark.parametrize("fails", [1e20, [1e-20, 1e20]])
def test_a_chains_unit_keeps_the_digits_of_either_side(fails):
    unit, fails = pf.MarkovChain({(0, 1): fails, (1, 0): 1}, 0).unit([1]), np.array(fails)
    assert_close(unit.availability(100), 1 / (1 + fails))
    assert_close(unit.unavailability(100), fails / (1 + fails))
    assert_close(unit.mean_availability(100), (1 + fails / (1 + fails) / 100) / (1 + fails))
