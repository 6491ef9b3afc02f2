import math
import operator
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import performability as pf
from tests.helpers import assert_close

INF = math.inf
X = pf.Fuzzy([0, 2, 3, 7, 8])
NUMBERS = st.sampled_from([1, 3, 5, 7]).flatmap(
    lambda n: st.lists(st.integers(-20, 20), min_size=n, max_size=n).map(sorted).map(pf.Fuzzy)
)


def test_cuts():
    assert (X.cut(0), X.cut(0.25), X.cut(1)) == ((0, 8), (1, 7.5), (3, 3))
    assert np.array(pf.Fuzzy([[0, 1, 2], [4, 4, 8]]).cut([[0], [0.5]])).tolist() == [
        [[0, 4], [0.5, 4]],
        [[2, 8], [1.5, 6]],
    ]
    assert pf.Fuzzy([1, 2, INF]).cut(0.5) == (1.5, INF)
    assert pf.Fuzzy([-INF, 2, 3]).cut(1) == (2, 2)


def test_the_centroid():
    x = np.linspace(0, 8, 800_001)
    membership = np.interp(x, X.points, [0, 0.5, 1, 0.5, 0])
    assert_close(X.centroid(), (x * membership).sum() / membership.sum(), 1e-9)
    assert_close(pf.Fuzzy([[5, 5, 5], [1e-200, 2e-200, 6e-200]]).centroid(), [5, 3e-200])
    assert pf.Fuzzy(7).centroid() == 7


@given(
    NUMBERS, NUMBERS, st.sampled_from([operator.add, operator.sub, operator.mul, operator.truediv])
)
def test_arithmetic_is_that_of_intervals_at_each_level(a, b, operation):
    b = b + 21 if operation is operator.truediv else b
    result = operation(a, b)
    for alpha in np.linspace(0, 1, len(result.points) // 2 + 1):
        values = [operation(x, y) for x in a.cut(alpha) for y in b.cut(alpha)]
        assert result.cut(alpha) == pytest.approx((min(values), max(values)), rel=1e-12, abs=1e-12)


def test_plain_operands_on_either_side():
    assert (1 - X).points.tolist() == [-7, -6, -2, -1, 1]
    assert (-X).points.tolist() == [-8, -7, -3, -2, 0]
    assert (8 / pf.Fuzzy([1, 2, 4])).points.tolist() == [2, 4, 8]
    assert (np.array([1, 2]) * X).points.shape == (2, 5)


def test_a_fuzzy_number_is_a_value():
    points = np.array([1.0, 2, 3])
    number = pf.Fuzzy(points)
    points[:] = 0
    again = pickle.loads(pickle.dumps(number))
    assert repr(again) == "Fuzzy([1.0, 2.0, 3.0])"
    with pytest.raises(ValueError, match="read-only"):
        again.points[0] = 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pf.Fuzzy([1, 2]), "2 on its last axis, but needs an odd number"),
        (lambda: pf.Fuzzy([]), "odd number"),
        (lambda: pf.Fuzzy([1, 3, 2]), "out of order: point 2 is 2, after 3"),
        (lambda: pf.Fuzzy([[1, 2, 3], [2, 1, 3]]), "points in row 1 are out of order"),
        (lambda: pf.Fuzzy([1, np.nan, 2]), "point 1 is nan"),
        (lambda: X.cut(1.5), "alpha is 1.5"),
        (lambda: 1 / X, "divisor runs from 0.0 to 8.0, through 0"),
        (lambda: X * INF, "undefined"),
        (lambda: X + "1", "operand is '1'"),
        (lambda: pf.Fuzzy([1, 2, INF]).centroid(), "unbounded"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pf.ModelError, match=message):
        call()
