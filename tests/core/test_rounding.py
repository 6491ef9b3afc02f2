"""Rounding that an input already has: float32 values, and "one minus the rest"."""

import numpy as np
import pytest
from scipy import sparse

import performability as pf
from performability._core.decimals import as_decimals
from tests.helpers import assert_close

REST = 1 - 0.33 - 0.56 - 0.11
ONE = pf.Exponential(1)


@pytest.mark.parametrize("dtype", [np.float32, np.float16])
def test_a_narrow_float_is_read_as_it_prints(dtype):
    rng, size = np.random.default_rng(0), np.dtype(dtype).itemsize
    numbers = rng.integers(0, 256, 20_000 * size, dtype=np.uint8).view(dtype)
    numbers = numbers[np.isfinite(numbers)]
    numbers = numbers[np.abs(np.frexp(numbers)[0]) != 0.5]  # A power of two may be kept as it is.
    numbers = np.append(numbers, dtype([0, np.inf, 0.1, 1000, 0.001]))
    assert_close(as_decimals(numbers, "x"), numbers.astype(str).astype(float), 4e-16)


@pytest.mark.parametrize("narrow", [np.float32, np.float16])
def test_narrow_values_meet_their_demands(narrow):
    plain = pf.UFunction([0, 0.1, 0.7], [0.05, 0.05, 0.9])
    for u in (
        pf.UFunction(narrow([0, 0.7]), [0.1, 0.9]),
        pf.UFunction([0.0, narrow(0.7)], [0.1, 0.9]),
        pf.UFunction.two_state(narrow(0.7), 0.9),
        pf.compose(lambda a, b: narrow(a * b), plain, pf.UFunction([1], [1])),
    ):
        assert u.at_least(0.7) == u.at_least(narrow(0.7)) == 0.9
    assert plain.below(narrow([[0.1], [0.3]])).tolist() == [[0.05], [0.1]]
    assert plain.given_below(narrow(0.1)).values.tolist() == [0]
    assert pf.VersionedComponent(narrow([0.7]), 1).execution_time().below(0.7) == 0
    chain = pf.MarkovChain({(0, 1): 1}, 0)
    assert_close(chain.probability([0], narrow(0.3), step=narrow(0.1)), 0.9**3)


def square(row):
    return np.array([row, *np.eye(4)[1:]], dtype=np.asarray(row).dtype)


ROWS = [
    lambda row: pf.UFunction([0, 1, 2, 3], row).at_least(3),
    lambda row: pf.UFunction([0, 1, 2, 3], np.array([row, row])).at_least(3)[1],
    lambda row: pf.DiscreteChain(square(row), 0).probability([3], 5),
    lambda row: pf.DiscreteChain(np.array([square(row)] * 300), 0).probability([3], 5)[-1],
    lambda row: pf.DiscreteChain(sparse.csr_array(square(row)), 0).probability([3], 5),
    lambda row: pf.DiscreteChain(np.eye(4), row).probability([3], 5),
    lambda row: pf.DiscreteChain(np.eye(4), dict(enumerate(row))).probability([3], 5),
    lambda row: (
        pf.VersionedComponent([1, 2], 2, common_causes={0: 0.33, (0, 1): row[3]}, exclusive=True)
        .execution_time()
        .at_least(3)
        - 0.33
    ),
    lambda row: pf.Hyperexponential(row, [1, 1, 1, 1e-9]).sf(1e4),
    lambda row: pf.SoftwareRoutine(
        up={0: ONE}, repair={0: ONE}, error_transitions=square(row), errors=0
    ).state_probability(5, errors=3),
]


@pytest.mark.parametrize("last_entry", ROWS)
def test_one_minus_the_rest_is_zero(last_entry):
    assert REST < 0
    assert last_entry([0.33, 0.56, 0.11, REST]) == 0
    assert last_entry(np.float32([0.33, 0.56, 0.11, -6e-8])) == 0
    with pytest.raises(pf.ModelError, match="is -1e-13, but must be between 0 and 1"):
        last_entry([0.33, 0.56, 0.11, -1e-13])


def test_a_probability_with_no_rest_is_held_to_its_range():
    with pytest.raises(pf.ModelError, match="must be between 0 and 1"):
        pf.series(["a", "b"]).unreliability(q=[REST, 1e-20])


def test_a_float32_time_meets_a_fixed_one():
    t = np.float32(0.7)
    for life in (pf.Fixed(t), pf.Fixed(0.7)):
        unit, one = pf.RepairableUnit(life, pf.Fixed(1)), pf.series(["a"])
        assert life.cdf(t) == one.lifetime(life).cdf(t) == 1
        assert unit.unavailability(t) == one.unavailability(unit, t) == 1


def test_a_float32_that_is_meant_bit_for_bit():
    narrow = np.float32([0.1, 0.7])
    assert pf.UFunction(narrow.astype(float), [0.5, 0.5]).at_least(narrow).tolist() == [1, 0.5]
    assert pf.UFunction(np.float32([2**30, 1.1e10]), [0.5, 0.5]).values.tolist() == [2**30, 1.1e10]
