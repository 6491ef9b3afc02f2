"""The optional keys of format 1, whose files in format-1-more are never edited either."""

import math
import shutil
from pathlib import Path

import pytest

import performability as pf
from tests.helpers import assert_close
from tests.modelfiles.files import read

FOLDER = Path(__file__).with_name("format-1-more")
E, YEAR = pf.Exponential, 8766


def unit(life, repair):
    return pf.RepairableUnit(E(1 / life), E(1 / repair))


def outages(own, period, allowed):
    return {
        "downtime_per_year": YEAR * own.unavailability(math.inf),
        "outages_per_year": YEAR * own.failure_intensity(math.inf),
        "mean_outage": own.mean_down_time(),
        "breach_probability": own.downtime_at_least(allowed, period),
    }


def service():
    given = {"dormancy": 0.5, "crews": 1, "switch_failure": 0.05, "recovery_rate": 2}
    database = pf.standby(2, 3, failure_rate=1 / 4000, repair_rate=0.1, **given)
    own = pf.series([pf.parallel([1, 2]), 3]).unit([unit(2000, 4), unit(2000, 4), database])
    first = {"mean_time_to_outage": own.lifetime().mean(), "design_cost": 3}
    return outages(own, 720, 0.75) | first


def crews():
    return outages(pf.k_of_n(2, range(3)).unit(unit(500, 20), crews=1), 1000, 1)


def spares():
    store = pf.DiskArray(4, 4, failure_rate=1e-4, rebuild_rate=1 / 50).reliability(1000)
    return {"reliability": 2 / math.e * math.exp(-600 / 900) * store}


def valves():
    given = {"diagnostic_coverage": 0.6, "beta": 0.1, "beta_detected": 0.05, "test_coverage": 0.9}
    return pf.proof_tested(
        2, 3, failure_rate=2e-6, interval=4000, repair_time=8, overhaul=2e4, **given
    )


def capacity():
    short, lost = 0.01 + 0.19, 0.01 * 40 + 0.01 * 90 + 0.18 * 40
    totals = {"periods_short": short, "hours_short": 12 * short, "energy_short": 12 * lost}
    return totals | {"load_carrying_value": 20}


def chain():
    own = pf.MarkovChain({(0, 1): 0.01, (1, 0): 0.2}, 0)
    below = own.cumulative_reward_below({0: 10}, 900, 100)
    return outages(own.unit([1]), 100, 10) | {"reward_below_level": below}


def network():
    kilometres = 300 + 2 * math.pi / 180 * 6371.0088
    return {"unreliability": -0.5 * math.expm1(-1e-3 * kilometres)}


def allocation():
    options = {"subsystem": ["pump", "pump", "valve"], "reliability": [0.9, 0.97, 0.99]}
    options |= {"cost": [2, 3, 1], "weight": [2, 1, 1]}
    given = {"max_units": {"pump": 4, "valve": 3}, "needs": {"pump": 2}, "coverage": 0.999}
    budget = {"cost": 12, "weight": 9}
    best = pf.allocate(
        options, budget=budget, target=0.99, minimise="weight", mixing=False, **given
    )
    return {"unreliability": best.unreliability, "used_cost": 11, "used_weight": 5}


EXPECTED = {
    "service": service,
    "crews": crews,
    "spares": spares,
    "proof-test": lambda: {"pfd_avg": valves().mean_unavailability(math.inf)},
    "capacity": capacity,
    "chain": chain,
    "map": network,
    "event-tree": lambda: {"sequence_out": 0.4, "sequence_spreads": 0.6},
    "file-parameters": lambda: {"unreliability": -0.05 * math.expm1(-0.2)},
    "allocation": allocation,
    "demands": lambda: {"unreliability": (0.028 + 3 * 0.001) / 4},
    "designs": lambda: {"unreliability": 1e-3, "design_cost": 3},
}


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.stem)
def test_a_file_gives_what_python_does(path):
    expected = EXPECTED[path.stem]()
    assert_close(list(pf.read_model(path).solve(expected).values()), list(expected.values()), 1e-6)


def test_lengths_from_coordinates():
    model = pf.read_model(FOLDER / "map.toml")
    assert "though real routes are longer: 1." in model.report()["notes"][0]
    miles = model.replace({"defaults.failure_rate_per_length": "0.001609344 per mile per year"})
    miles = miles.replace({"links.West - East.length": 300 / 1.609344})
    assert_close(miles.solve()["unreliability"], network()["unreliability"], 1e-6)
    with pytest.raises(pf.ModelError, match="must be per km, m or mile"):
        model.replace({"defaults.failure_rate_per_length": "0.001 per year"})
    added = model.replace({"links.direct": {"source": "West", "target": "North"}})
    diagonal = 6371.0088 * math.acos(math.cos(math.radians(1)) * math.cos(math.radians(2)))
    expected = network()["unreliability"] * -math.expm1(-1e-3 * diagonal)
    assert_close(added.solve()["unreliability"], expected, 1e-6)
    with pytest.warns(pf.ModelWarning, match="has no node 'Sea'"):
        far = model.replace({"defaults.length": 50, "links.x": {"source": "West", "target": "Sea"}})
    report = far.report()
    assert "Links with the default length: 1." in report["notes"]
    assert report["importance"][-1]["component"] == "x (West - Sea)"
    assert_close(report["importance"][-1]["unreliability"], -math.expm1(-0.05))


def test_designs_are_compared_by_a_costly_measure_that_is_named():
    model = pf.read_model(FOLDER / "service.toml")
    others = {"slower": model.replace({"web.mttr": "40 h"})}
    assert "mean_outage" not in model.report(compare=others)["designs"][0]
    rows = model.report(compare=others, measures=["mean_outage"])["designs"]
    expected = [x.solve(["mean_outage"])["mean_outage"] for x in (model, *others.values())]
    assert [row["mean_outage"] for row in rows] == expected
    with pytest.raises(pf.ModelError, match="no measure in common called 'design_cost'"):
        model.report(compare={"": pf.read_model(FOLDER / "crews.toml")}, measures=["design_cost"])
    with pytest.raises(pf.ModelError, match="for a comparison of designs"):
        model.report(measures=["mean_outage"])


def test_the_pfh_over_a_time_and_in_the_long_run():
    model = pf.read_model(FOLDER / "proof-test.toml")
    assert_close(model.solve(["pfh"])["pfh"], valves().failure_intensity(math.inf), 1e-7)
    found = model.replace({".time": "1 year", "time_unit": "days"}).solve(["pfh"])
    assert_close(found["pfh"], valves().expected_failures(YEAR) / YEAR, 1e-7)


def test_a_sequence_as_the_top_event(tmp_path):
    shutil.copy(FOLDER / "fire.xml", tmp_path)
    text = 'format = 1\nkind = "fault-tree"\nfile = "fire.xml"\nhouse_events.winter = true\n'
    report = read(tmp_path, text + 'top = "out"').report()
    assert_close(report["unreliability"], 0.45)
    assert [row["component"] for row in report["importance"]] == ["pump", "ice"]


def test_an_unlikely_single_point_of_failure_is_named(tmp_path):
    text = """format = 1
    kind = "blocks"
    components = { pump = { count = 6, unreliability = 0.05 }, pipe = { unreliability = 1e-3 } }
    groups.pumps = { needs = 5, parts = ["pump"] }
    groups.all = { needs = 2, parts = ["pumps", "pipe"] }
    """
    model = read(tmp_path, text)
    assert model.report()["notes"] == ["Less likely single points of failure: pipe."]
    assert model.report(cuts=16)["notes"] == []
