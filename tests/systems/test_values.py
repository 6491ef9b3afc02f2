"""Systems as values: their names, depth, pickling and sharing."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest

import performability as pf
from examples import raid
from tests.helpers import assert_close


def test_components_are_in_order_of_first_appearance():
    system = pf.series(["z", pf.parallel([3, pf.series(["b", 1])]), "a", "b"])
    assert system.components == ("z", 3, "b", 1, "a")


def test_sets_are_sorted_with_integers_first():
    assert pf.series({"b", 10, "a", 2, pf.series([5, "c"])}).components == (2, 5, "c", 10, "a", "b")


def test_numpy_names_become_plain_ones():
    system = pf.k_of_n(np.int64(1), [*np.arange(2), *np.array(["a"])])
    assert [type(name) for name in system.components] == [int, int, str]


def test_twenty_thousand_levels():
    system, exact, q = pf.series([0]), mpmath.mpf(1e-3), 1e-3
    with mpmath.workdps(40):
        for level in range(1, 20_001):
            if level % 2:
                system, exact = pf.series([system, level], name=level), exact + (1 - exact) * q
            else:
                system = pf.parallel([level, system], coverage=0.75, name=level)
                exact = exact * q + (exact * (1 - mpmath.mpf(q)) + (1 - exact) * q) / 4
    for each in (system, pickle.loads(pickle.dumps(system)), copy.deepcopy(system)):
        assert_close(each.unreliability(q=q), exact)
        assert_close(each.unreliability(q=np.full((5, 1), q)), [exact] * 5)
        assert each.gradient(q=q).shape == (20_001,)
        assert len(each.coverage_gradient(q=q)) == 10_000
        assert "20001 components" in repr(each)


def test_a_group_shared_many_times_is_walked_once():
    system = pf.series(["a"])
    for _ in range(200):
        system = pf.series([system, system])
    assert pickle.loads(pickle.dumps(system)).components == ("a",)


def test_wide_groups():
    # The documented bound: one rounding for each part.
    assert_close(pf.parallel(range(100_000)).reliability(1e-25), 1e-20, 100_000 * 2**-53)
    with mpmath.workdps(40):
        tail = sum(mpmath.binomial(2000, h) for h in range(1201, 2001)) / mpmath.mpf(2) ** 2000
        edge = mpmath.binomial(1999, 799) / mpmath.mpf(2) ** 1999
    system = pf.k_of_n(800, range(2000))
    assert_close(system.unreliability(0.5), tail)
    assert_close(system.gradient(np.full((5, 1), 0.5)), np.full((5, 2000), float(edge)))


@pytest.mark.parametrize(
    "coverage",
    [None, [0.9, 0.8], [[0.9, 0.8]] * 2, pf.ElementCoverage(0.5), pf.OneOnOneCoverage(1)],
)
def test_pickling(coverage):
    system = pf.parallel(["a", "b", 3], coverage=pickle.loads(pickle.dumps(coverage)), name="g")
    again = pickle.loads(pickle.dumps(system))
    assert (again.components, again.name, repr(again)) == (("a", "b", 3), "g", repr(system))
    assert_close(again.unreliability(0.7), system.unreliability(0.7), 0)


def test_groups_pickled_together_stay_one_group():
    array = pf.parallel(["a", "b"], name="array")
    parts = pickle.loads(pickle.dumps([array, pf.series([array, "c"])]))
    assert pf.series(parts).components == ("a", "b", "c")


def test_a_system_does_not_change_with_its_arguments():
    parts, factors = ["a", "b"], np.array([[0.5], [1.0]])
    system = pf.parallel(parts, coverage=factors)
    parts.append("c")
    factors[:] = 0
    assert system.reliability(0.5).tolist() == [0.5, 0.75]
    for attribute in ("components", "name", "other"):
        with pytest.raises(AttributeError):
            setattr(system, attribute, ())


def test_threads_share_a_fresh_system():
    p = np.random.default_rng(0).random((3000, 24))
    expected, system = raid.raid_system().reliability(p), raid.raid_system()
    with ThreadPoolExecutor(8) as pool:
        for found in pool.map(system.reliability, [p] * 32):
            np.testing.assert_array_equal(found, expected)


def test_reprs():
    system = pf.k_of_n(2, range(3), coverage=pf.ElementCoverage(0.9), name="voter")
    assert repr(system) == (
        "<System 'voter': 2 of 3 under element coverage, with 3 components in 1 group>"
    )
    assert repr(pf.ElementCoverage([0.5, 1])) == "ElementCoverage([0.5, 1.0])"
    assert repr(pf.OneOnOneCoverage(0.5)) == "OneOnOneCoverage(0.5)"
