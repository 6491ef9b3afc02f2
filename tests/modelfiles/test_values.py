import math

import numpy as np
import pytest

import performability as pf
from tests.helpers import assert_close
from tests.modelfiles.files import PUMPS, fixture, read


@pytest.mark.parametrize(
    ("name", "measure", "value"),
    [
        ("raid", "reliability", 0.8394740826501652),
        ("control-system", "availability", 0.6326791963),
        ("bridge", "reliability", 0.740810955),
        ("n-version", "unreliability", 0.0275932504),
        ("erasure", "unreliability", 2.84328965771e-11),
        ("erasure", "mean_life", 34022691311.5),
        ("power", "shortfall", 14.6936779506),
    ],
)
def test_the_bundled_models_give_the_published_values(name, measure, value):
    assert_close(pf.ModelFile.example(name).solve([measure])[measure], value, 1e-9)


def test_the_mail_server_by_the_extension_principle():
    model = pf.ModelFile.example("mail-server").replace({"step": "1 h"})
    found = model.solve(["reliability", "nines"])
    expected = [4.3319740384e-4, 0.0329144262026, 0.546791304252, 0.919240140914, 0.979522496157]
    assert_close(found["reliability"].points, expected, 1e-9)
    assert_close(found["nines"].points, -np.log10(1 - np.array(expected)), 1e-8)


@pytest.mark.parametrize(
    "law",
    [
        'failure_rate = "0.5 per year"',
        'failure_rate = "50 % a year"',
        'failure_rate = "1/2 /yr"',
        'failure_rate = "0,5 / Year"',
        f'failure_rate = "{0.5e9 / 8766} FIT"',
        'mean_life = "2 years"',
        '"Mean Life" = "24 months"',
        'mean_life = "730.5d"',
        'mean_life = "17532\u00a0h"',
        f"afr = {-math.expm1(-0.5)}",
        'life = { distribution = "gamma", shape = 1, scale = "2 y" }',
        'life = { distribution = "Exponential", mean = "2 y" }',
    ],
)
def test_ways_to_write_one_life(tmp_path, law):
    found = read(tmp_path, PUMPS.replace('afr = "10 %"', law)).solve()
    assert_close(found["unreliability"], math.expm1(-0.5) ** 2)
    assert_close(found["mean_life"], 3 * 8766, 1e-9)


@pytest.mark.parametrize(
    "law",
    [
        "reliability = 0.99999999999999999999",
        'reliability = "99.999999999999999999 %"',
        "unreliability = 1e-20",
    ],
)
def test_a_reliability_keeps_the_digits_of_its_complement(tmp_path, law):
    found = read(tmp_path, PUMPS.replace('afr = "10 %"', law)).solve()
    assert_close(found["unreliability"], 1e-40)


def test_the_working_side_is_accurate_too(tmp_path):
    found = read(tmp_path, PUMPS.replace('afr = "10 %"', "reliability = 1e-30")).solve()
    assert_close(found["reliability"], 2e-30)


def test_a_part_that_never_fails(tmp_path):
    found = read(tmp_path, PUMPS.replace("10 %", "0 %")).solve(
        ["unreliability", "nines", "mean_life"]
    )
    assert found == {"unreliability": 0, "nines": math.inf, "mean_life": math.inf}


@pytest.mark.parametrize(
    ("name", "key", "points", "measure"),
    [
        ("blocks", "c", [0.9, 0.99, 1], "unreliability"),
        ("blocks", "shape", [1, 1.5, 2], "unreliability"),
        ("blocks", "time", ["1 y", "2 y", "3 y"], "reliability"),
        ("repairable", "pump.mean_life", [100, 500, 900], "unavailability"),
        ("repairable", "error_transitions.2.1", [0.5, 0.6, 0.7], "unavailability"),
        (
            "network",
            "defaults.reliability",
            [0.9999999999, 0.99999999999, 0.999999999999],
            "unreliability",
        ),
        ("capacity", "gas.capacity", [30, 50, 60], "shortfall"),
        ("capacity", "load.2", [60, 100, 130], "unreliability"),
        ("capacity", "states.1.probability", [0, 0.001, 0.01], "mean_capacity"),
        ("chain", "mean_time", ["4 h", "8 h", "1 d"], "mean_life"),
        ("chain", "ok -> degraded", ["0.01/h", "0.02/h", "0.04/h"], "unavailability"),
        ("chain", "rewards.ok", [90, 100, 120], "cumulative_reward"),
        ("chain", "initial.ok", [0.5, 0.9, 1], "unreliability"),
        ("array", "disk_size", ["8 TB", "16 TB", "24 TB"], "unreliability"),
        ("versions", "backup.time", [5, 9, 17], "reliability"),
        ("versions", "deadline", [20, 30, 40], "unreliability"),
        ("fault-tree", "time", ["1 d", "2 d", "9 d"], "unreliability"),
    ],
)
def test_a_fuzzy_value_stands_wherever_a_number_can(name, key, points, measure):
    model = fixture(name)
    found = model.replace({key: {"fuzzy": points}}).solve([measure])[measure]
    each = [model.replace({key: point}).solve([measure])[measure] for point in points]
    assert len(set(each)) > 1
    assert_close(found.points, sorted(each), 1e-7)


def test_a_fuzzy_parameter_that_is_used_twice_is_one_number(tmp_path):
    text = """
    format = 1
    kind = "blocks"
    parameters.x = { fuzzy = [0, 0.25, 1] }
    components = { a = { reliability = "$x" }, b = { unreliability = "$x" } }
    groups.both = { needs = "all", parts = ["a", "b"] }
    """
    assert_close(read(tmp_path, text).solve()["reliability"].points, [0, 0.1875, 0.25], 1e-8)


def test_curves_have_the_shape_of_their_times():
    model = pf.ModelFile.example("erasure")
    array, t = model.build(), np.array([[0.5, 1], [2, 3]])
    assert_close(model.curve(t)["unreliability"], array.loss_probability(t))
    assert model.curve(2)["nines"] == pytest.approx(array.nines(2), rel=1e-12)
    assert model.curve([])["reliability"].shape == (0,)
    assert set(model.curve()) == {"time", "reliability", "unreliability", "nines"}
    assert fixture("mail-server").curve(measures="iops")["iops"].points.shape == (50, 5)


def test_replacing_leaves_the_model_as_it_was(tmp_path):
    model = read(tmp_path, PUMPS)
    changed = model.replace({"count": np.int64(3), "pump.mean_life": "1 year"})
    assert_close(changed.solve()["unreliability"], (-math.expm1(-1)) ** 3)
    assert_close(model.solve()["unreliability"], 0.01)
    assert_close(
        model.replace({"afr": pf.Fuzzy([0, 0.1, 0.2])})
        .solve("unreliability")["unreliability"]
        .points,
        [0, 0.01, 0.04],
    )


def test_the_year_of_the_power_system(public_data, tmp_path):
    text = 'format = 1\nkind = "capacity"\ncomponents = "units.csv"\nload = "load.csv"'
    files = {x: (public_data / "power" / f"rts79_{x}.csv").read_bytes() for x in ("units", "load")}
    found = read(tmp_path, text, **files).solve()
    assert_close(found["periods_short"], 9.3941754895, 1e-10)
    assert_close(found["total_shortfall"], 1176.29846, 1e-8)


def test_a_fixed_time(tmp_path):
    life = 'life = { distribution = "weibull", shape = 1.5, scale = "1e5 h" }'
    repair = 'repair = { distribution = "fixed", time = "240 min" }'
    text = PUMPS.replace('afr = "10 %", count = 2', f"{life}, {repair}").replace("1 year", "8760 h")
    assert_close(read(tmp_path, text).solve()["unavailability"], 1.75690798876e-5, 1e-8)
    text = PUMPS.replace('afr = "10 %"', 'life = { distribution = "fixed", time = "2 years" }')
    found = read(tmp_path, text).solve()
    assert found["unreliability"] == 0
    assert_close(found["mean_life"], 2 * 8766, 1e-10)
