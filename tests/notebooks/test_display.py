import pickle
import time

import numpy as np
import pytest
from scipy import stats

import performability as pf
from performability.modelfiles.bundled import EXAMPLES
from performability.modelfiles.study import Study
from tests.formats.test_event_trees import FORMULAS
from tests.notebooks.reading import MARKUP, shown
from tests.notebooks.test_length import grid

PLANT = pf.series([pf.parallel(["b", 7000]), MARKUP])


def array(x):
    return pf.DiskArray(8, 4, failure_rate=x, rebuild_rate=2)


def routine(x):
    up, repair = {1: pf.Exponential(x)}, {1: stats.lognorm(0.5)}
    return pf.SoftwareRoutine(up=up, repair=repair, error_transitions=[[1, 0], [1, 0]], errors=1)


# Each makes an object from one probability, or from a batch of them.
OBJECTS = {
    "importance": lambda x: PLANT.importance(q=x[..., None] * np.ones(3)),
    "bounds": lambda x: PLANT.bounds(x[..., None] * np.ones(3)),
    "estimate": lambda x: pf.RepairableUnit(pf.Exponential(1), pf.Erlang(2, 9)).estimate(
        "availability", x
    ),
    "u-function": lambda x: pf.UFunction.two_state(5, x),
    "fuzzy": lambda x: pf.Fuzzy(x[..., None] * [1, 2, 3]),
    "array": array,
    "server": lambda x: pf.MailServer(
        array(0.1), read_fraction=x, seek_time=1, rotation_time=1, transfer_rate=1
    ),
    "versions": lambda x: pf.VersionedComponent([1, 2, 3], 2, common_causes={(0, 1): x}, slots=2),
    "exponential": pf.Exponential,
    "erlang": lambda x: pf.Erlang(3, x),
    "hypoexponential": lambda x: pf.Hypoexponential(x[..., None] * [1, 2]),
    "hyperexponential": lambda x: pf.Hyperexponential([0.5, 0.5], x[..., None] * [1, 2]),
    "fixed": pf.Fixed,
    "repairable": lambda x: pf.RepairableUnit(pf.Exponential(x), stats.lognorm(0.5)),
    "routine": routine,
    "routine's unit": lambda x: routine(x).unit(),
    "standby": lambda x: pf.standby(1, 2, failure_rate=x),
    "proof tests": lambda x: pf.proof_tested(1, 2, failure_rate=x, interval=10),
    "cold standby": lambda x: pf.cold_standby([pf.Exponential(x), array(0.1).lifetime()]),
    "laguerre": lambda x: pf.LaguerreSeries(x[..., None] * np.ones(50)),
}


@pytest.mark.parametrize("shape", [(), (3,), (40, 50), (0,)], ids=str)
@pytest.mark.parametrize("name", OBJECTS)
def test_any_batch_is_shown_briefly_and_under_any_limit(name, shape):
    value = OBJECTS[name](np.random.default_rng(0).uniform(0.1, 0.9, shape))
    before = pickle.dumps(value)
    with pf.limits(memory=1, seconds=1e-9):
        html = value._repr_html_()
    if (name, shape) == ("importance", (0,)):
        assert html is None
    else:
        assert shown(value)[0].caption
        assert len(html) < 10_000
    assert pickle.dumps(value) == before


def test_importance_ranks_the_components_and_waits_for_fussell_vesely():
    found = PLANT.importance(q=0.5)
    (table,) = shown(found)
    assert table.rows == [
        [MARKUP, "0.75", "0.6", "1.6", "2.5"],
        ["b", "0.25", "0.2", "1.2", "1.25"],
        ["7000", "0.25", "0.2", "1.2", "1.25"],
    ]
    assert found.fussell_vesely[2] == 0.8
    (table,) = shown(found)
    assert (table.header[-1], table.rows[0][-1]) == ("fussell_vesely", "0.8")


def test_importance_of_a_batch_of_many_and_of_a_perfect_system():
    assert shown(PLANT.importance(q=[[0.5] * 3, [0, 0, 0.5]]))[0].rows[0][2] == "0.6 to 1"
    assert shown(PLANT.importance(q=0))[0].rows[0][2:] == ["undefined", "undefined", "infinite"]
    (table,) = shown(pf.series(range(100)).importance(q=np.arange(1, 101) * 1e-20))
    assert (table.rows[0][0], table.footer) == ("99", ["80 more rows not shown"])


def test_minimal_sets_and_disjoint_products():
    assert shown(PLANT.minimal_cuts())[0][:3] == (
        "2 minimal cuts",
        ["size", "components"],
        [["1", MARKUP], ["2", "b, 7000"]],
    )
    assert shown(PLANT.minimal_paths(1))[0].caption == "0 minimal paths of up to 1 component"
    assert shown(pf.k_of_n(5, range(10)).minimal_cuts())[0].footer == ["190 more rows not shown"]
    assert shown(PLANT.disjoint_products())[0].rows[1] == ["1", f"7000, {MARKUP}", "b"]
    (table,) = shown(pf.k_of_n(5, range(10)).disjoint_products("cuts"))
    assert (table.caption, len(table.rows)) == ("The unreliability as 210 disjoint products", 20)


def test_a_family_that_cannot_be_counted_shows_its_first_sets():
    paths, start = grid(12).minimal_paths(), time.perf_counter()
    (table,) = shown(paths)
    assert time.perf_counter() - start < 5
    assert (table.caption, table.footer) == ("The first minimal paths", ["More rows not shown"])


def test_a_family_past_a_limit_falls_back_on_its_repr():
    paths = grid(12).minimal_paths()
    with pf.limits(seconds=1e-9):
        assert paths._repr_html_() is None


def test_bounds_keep_their_digits_whatever_they_hold():
    assert shown(pf.Bounds(1e-20, 0.999999999))[0].rows == [["1e-20", "0.999999999"]]
    assert shown(pf.Bounds(np.zeros((2, 2)), 1.0))[0].rows[2] == ["1, 0", "0", "1"]
    assert shown(pf.Bounds([1, 2], [1, 2, 3]))[0].rows == [["lower", "1, 2"], ["upper", "1, 2, 3"]]


def test_an_allocation_lists_only_the_units_chosen():
    options = {"subsystem": [MARKUP] * 2, "unreliability": [0.5, 1e-10], "cost": [9, 2]}
    totals, units = shown(pf.allocate(options, budget={"cost": 5}))
    assert totals.rows == [["reliability", "1 - 1e-20"], ["unreliability", "1e-20"], ["cost", "4"]]
    assert units.rows == [[MARKUP, "2", "2", "4"]]


def test_a_long_u_function_shows_its_likeliest_terms_in_order():
    (table,) = shown(pf.UFunction(np.arange(100) + 1e6 + 0.5, np.arange(1, 101) / 5050))
    assert [row[0] for row in table.rows] == [f"{1e6 + x}" for x in np.arange(80.5, 100)]
    assert table.footer[0] == "80 more rows not shown"
    assert shown(pf.UFunction([1, np.inf], [1, 1e-20]))[0].rows[1] == ["infinite", "1e-20"]


def test_a_fuzzy_number_shows_its_cuts():
    rows = [["1", "3", "3"], ["0.5", "2", "5"], ["0", "1", "8"]]
    assert shown(pf.Fuzzy([1, 2, 3, 5, 8]))[0].rows == rows
    assert shown(pf.Fuzzy(3))[0].rows == rows[:1]
    (table,) = shown(pf.Fuzzy(np.arange(201)))
    assert (table.rows[1], table.footer) == (["0.9", "90", "110"], ["90 more rows not shown"])


def test_parameters_are_those_that_were_given():
    tested = pf.proof_tested(1, 2, failure_rate=1e-7, interval=10, overhaul=50)
    assert dict(shown(tested)[0].rows)["overhaul"] == "50"
    assert dict(shown(pf.standby(2, 3, failure_rate=1e-7))[0].rows)["failure_rate"] == "1e-07"
    assert shown(pf.Erlang(4, 0.5))[0].rows[2:] == [["mean", "8"], ["standard deviation", "4"]]
    assert dict(shown(pf.Exponential(0))[0].rows)["mean"] == "infinite"
    versions = pf.VersionedComponent([1, 2], 1, unreliabilities=[1e-20, 0.5], slots=1)
    assert shown(versions)[0].rows == [["0", "1", "1e-20"], ["1", "3", "0.5"]]


def test_a_chain_as_a_unit_says_which_states_are_down():
    unit = pf.MarkovChain({("a", MARKUP): 1, (MARKUP, "a"): 2}, "a").unit([MARKUP])
    assert shown(unit)[0].rows == [["a", "up"], [MARKUP, "down"]]


def test_an_event_tree_is_not_solved(tmp_path):
    (tmp_path / "t.xml").write_text(FORMULAS)
    tree = pf.read_event_tree(tmp_path / "t.xml")
    assert tuple(row[0] for row in shown(tree)[0].rows) == tree.sequences
    assert tree._together is None


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_model_file_is_not_solved_and_shows_keys_that_can_be_replaced(name, monkeypatch):
    model = pf.ModelFile.example(name)
    monkeypatch.delattr(Study, "points")
    about, values = shown(model)
    assert (about.caption, about.rows[0]) == (model.title, ["kind", model.kind])
    key, value = next(row for row in values.rows if row[1][0].isdigit())
    changed = model.replace({key: int(value) if value.isdigit() else value})
    assert shown(changed) == [about, values]
