"""The files in format-1 are never edited: every later release must read them alike."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import performability as pf
from tests.helpers import assert_close
from tests.modelfiles.files import FIXTURES, fixture

YEAR = 8766


def assert_measures(model, expected, rtol=1e-12):
    found = model.solve()
    assert set(found) - {"nines"} == set(expected)
    for name, value in expected.items():
        assert_close(found[name], value, rtol)


def test_blocks():
    fans = pf.k_of_n(2, ["f1", "f2", "f3"], coverage=pf.ElementCoverage(0.9))
    power = pf.parallel(["p1", "p2"], coverage=pf.OneOnOneCoverage(0.995))
    array = pf.k_of_n(2, range(4), coverage=[0.995, 0.98])
    life = pf.series([array, power, fans, pf.parallel(["switch", "p1"]), "cable"]).lifetime(
        [pf.Exponential.from_afr(0.014, year=YEAR)] * 4
        + [pf.Exponential(2e-6)] * 2
        + [stats.weibull_min(1.5, scale=10 * YEAR)] * 3
        + [pf.Exponential(1e-6), pf.Erlang(2, 2 / (50 * YEAR))]
    )
    expected = {"reliability": life.sf(2 * YEAR), "unreliability": life.cdf(2 * YEAR)}
    model = fixture("blocks")
    assert_measures(model, expected | {"mean_life": life.mean()}, 1e-10)
    table = model.sweep().to_pydict()
    assert (table["c"], table["time"]) == ([0.9, 0.9, 0.995, 0.995], [YEAR, 2 * YEAR] * 2)
    assert_close(table["unreliability"][2:], life.cdf([YEAR, 2 * YEAR]))


def test_repairable_components_and_routines():
    routine = pf.SoftwareRoutine(
        up={1: pf.Hypoexponential([1.5, 1.8])},
        repair={1: pf.Hyperexponential([0.25, 0.75], [1, 2])},
        error_transitions=[[1, 0], [0.6, 0.4]],
        errors=1,
        hardware_failure_rate=0.01,
        hardware_repair=pf.Exponential(2),
    )
    pump = pf.RepairableUnit(pf.Exponential(1 / 500), pf.Exponential(1 / 8))
    down = pf.k_of_n(2, range(3)).unreliability(
        q=[pump.unavailability(10), 0.001, routine.unavailability(10)]
    )
    assert_measures(fixture("repairable"), {"availability": 1 - down, "unavailability": down}, 1e-8)


def test_network():
    edges = dict(zip("abcde", ["su", "sv", "uv", "ut", "vt"], strict=True))
    network = pf.Network(
        {k: tuple(x) for k, x in edges.items()}, ["s", "t"], directed=["c"], failing="both"
    )
    down = network.unreliability(q=[1e-12, 1e-12, 1e-3, 1e-12, 1e-12, 0, 1e-6, 0, 0])
    assert 1e-18 < down < 3e-18
    assert_measures(fixture("network"), {"reliability": 1, "unreliability": down})


def test_network_in_a_file():
    q = 12 / (YEAR + 12)
    down = 3 * q**2 * (1 - q) + q**3
    assert_measures(fixture("network-file"), {"availability": 1 - down, "unavailability": down})


def test_capacity():
    gas, hydro = pf.UFunction.two_state(50, q=0.05), pf.UFunction.two_state(100, q=0.02)
    line = pf.UFunction([0, 120, 200], [0.001, 0.019, 0.98])
    u, loads = pf.compose("min", pf.compose("sum", gas, gas, hydro), line), [88, 110, 165.55]
    expected = {
        "reliability": u.at_least(loads).mean(),
        "unreliability": u.below(loads).mean(),
        "shortfall": u.shortfall(loads).mean(),
        "periods_short": u.below(loads).sum(),
        "total_shortfall": u.shortfall(loads).sum(),
        "mean_capacity": u.mean(),
    }
    assert_measures(fixture("capacity"), expected)


def test_chain():
    rates = {(0, 1): 0.02, (1, 0): 1 / 8, (1, 2): math.log(2) / YEAR, (2, 0): 1 / 168}
    chain, t = pf.MarkovChain(rates, {0: 0.9, 1: 0.1}), 5 * YEAR
    life = chain.lifetime([2])
    expected = {
        "reliability": life.sf(t),
        "unreliability": life.cdf(t),
        "availability": chain.probability([0, 1], t),
        "unavailability": chain.probability([2], t),
        "mean_life": life.mean(),
        "reward": chain.expected_reward([100, 60, 0], t),
        "cumulative_reward": chain.cumulative_reward([100, 60, 0], t),
    }
    assert_measures(fixture("chain"), expected)


def test_chain_in_a_file():
    down = -math.expm1(-8) / 4
    expected = {"reliability": math.exp(-2), "unreliability": -math.expm1(-2), "mean_life": 1}
    expected |= {"availability": 1 - down, "unavailability": down, "probability_down": down}
    assert_measures(fixture("chain-file"), expected)


def test_array():
    array = pf.DiskArray(
        24,
        8,
        parity=2,
        failure_rate=-math.log(0.986) / 365.25,
        rebuild_rate=24 / 18,
        read_error=pf.read_error_probability(6 * 16e12, 1e-16),
    )
    t = 3 * 365.25
    expected = {"reliability": array.reliability(t), "unreliability": array.loss_probability(t)}
    assert_measures(fixture("array"), expected | {"mean_life": array.mttdl()})


def test_mail_server():
    found = fixture("mail-server").solve()
    assert_close(found["reliability"].points, [0.163445, 0.29895, 0.546791, 0.739489, 0.8477], 3e-6)
    assert_close(found["iops"].points[2], 14872.51004, 1e-9)
    assert_close(found["mailboxes"].points[2], 26770.518072, 1e-9)


def test_versions():
    recovery = pf.VersionedComponent(
        [4, 9],
        1,
        unreliabilities=[0.01, 0],
        common_causes={(0, 1): 1e-4, (1,): 0.02},
        exclusive=True,
        slots=1,
    )
    voter = pf.VersionedComponent([10, 14, 20], 2, reliabilities=[0.9, 0.8, 0.95])
    time = pf.compose("sum", recovery.execution_time(), voter.execution_time())
    expected = {"reliability": time.below(30), "unreliability": time.at_least(30)}
    assert_measures(fixture("versions"), expected | {"mean_time": time.given_below(30).mean()})


def test_fault_tree():
    model = fixture("fault-tree")
    both = 0.02 * -np.expm1(-1e-4 * np.array([24, 720]))
    down = 1e-5 + (1 - 1e-5) * both
    assert_measures(model, {"reliability": 1 - down[1], "unreliability": down[1]})
    assert_close(model.curve([24, 720])["unreliability"], down)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_model_survives_pickling(path):
    model = pf.read_model(path)
    copy, first = pickle.loads(pickle.dumps(model)), model.measures[:1]
    assert repr(copy) == repr(model)
    assert repr(copy.solve(first)) == repr(model.solve(first))
