from fractions import Fraction

import numpy as np
import pytest

import performability as pf
from performability import reference
from tests.helpers import assert_close
from tests.systems.models import random_model, random_rows

pytestmark = pytest.mark.usefixtures("isa")


@pytest.mark.parametrize("side", ["p", "q"])
@pytest.mark.parametrize("seed", range(60))
def test_both_sides(seed, side):
    model = random_model(seed)
    n = len(model.system.components)
    rows = [*random_rows(seed, 5, n), [1e-30] * n, [0.0] * n, [1.0] * n]
    exact = [reference.group_reliability(model.twin, model.exact(row, side)) for row in rows]
    assert_close(model.system.reliability(**{side: rows}), exact)
    assert_close(model.system.unreliability(**{side: rows}), [1 - r for r in exact])


@pytest.mark.parametrize("seed", range(40))
def test_gradients(seed):
    model = random_model(seed, depth=1)
    n, side = len(model.system.components), "pq"[seed % 2]
    rows = [*random_rows(seed, 2, n), [1e-30] * n, np.linspace(0.2, 0.9, n).tolist()]
    exact = [model.exact(row, side) for row in rows]
    assert_close(model.system.gradient(**{side: rows}), [model.slopes(p) for p in exact])
    by_coverage = model.system.coverage_gradient(**{side: rows})
    assert by_coverage.keys() == model.covered.keys()
    for name, slopes in by_coverage.items():
        assert_close(slopes, [model.coverage_slopes(name, p) for p in exact])


@pytest.mark.parametrize("covered", [False, True])
@pytest.mark.parametrize("n", range(1, 13))
def test_every_shape_of_group(n, covered):
    """Each size has loops of its own."""
    rows = np.random.default_rng(n).random((4, n))
    p = dict(enumerate(map(Fraction, rows[2])))
    for k in range(1, n + 1):
        factors = [1 - (h + 1) / 16 for h in range(n - k)] if covered else None
        system = pf.k_of_n(k, range(n), coverage=factors)
        twin = reference.Group(k, range(n), factors and [Fraction(c) for c in factors])
        exact = reference.group_reliability(twin, p)
        slopes = [
            (reference.group_reliability(twin, {**p, i: 1}) - exact) / (1 - p[i]) for i in range(n)
        ]
        for method, expected in [
            (system.reliability, exact),
            (system.unreliability, 1 - exact),
            (system.gradient, slopes),
        ]:
            assert_close(method(rows)[2], expected)
            assert_close(method(rows[2]), expected)


@pytest.mark.parametrize("seed", range(4))
def test_every_batch_length_around_the_vector_width(seed):
    model = random_model(seed + 100)
    system = model.system
    rows = np.array(random_rows(seed, 67, len(system.components)))
    exact = [reference.group_reliability(model.twin, model.exact(row)) for row in rows]
    alone = np.array([system.gradient(row) for row in rows])
    for length in range(68):
        assert_close(system.reliability(rows[:length]), exact[:length])
        assert_close(system.unreliability(rows[:length]), [1 - r for r in exact[:length]])
        np.testing.assert_array_equal(system.gradient(rows[:length]), alone[:length])
        assert system.reliability(rows[:length]).tolist() == [
            system.reliability(row) for row in rows[:length]
        ]


def test_accuracy_holds_down_to_1e_300():
    system = pf.parallel(range(10))
    assert_close(system.unreliability(q=1e-30), 1e-300)
    assert_close(system.gradient(q=1e-30), [1e-270] * 10)
    assert_close(pf.series(range(10)).reliability(1e-30), 1e-300)
    assert_close(pf.series(range(10)).unreliability(q=1e-300), 1e-299)


def test_results_are_probabilities():
    rows = 1 - np.random.default_rng(0).random((5000, 12)) * 1e-3
    assert pf.k_of_n(5, range(12), coverage=1.0).reliability(rows).max() == 1
    assert not np.signbit(pf.series(["a"]).reliability(-0.0))
