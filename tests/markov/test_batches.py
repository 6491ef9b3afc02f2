"""Batches in which every row has its own chain, which have a path of their own."""

from fractions import Fraction

import numpy as np
import pytest

import performability as pf
from performability import reference
from tests.helpers import assert_close
from tests.markov.models import generator, stiff_rates


def slow_rates(n, absorbing, count=23):
    rates = np.stack([stiff_rates(seed, n, density=0.8) for seed in range(count)]) / 4096
    rates[:, -1, 0] += 1e-9
    rates[:, -1] *= not absorbing
    return rates


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("absorbing", [False, True])
@pytest.mark.parametrize("n", [2, 3, 4])
@pytest.mark.parametrize("t", [0, 1, 43800, 2.0**70, np.arange(23.0) ** 9], ids=range(5))
def test_a_row_has_the_bits_of_its_chain_alone(n, absorbing, t):
    q, initial = generator(slow_rates(n, absorbing)), np.arange(1, n + 1) / (n * (n + 1) / 2)
    times, reward = np.broadcast_to(t, 23), np.arange(n) + 0.5

    def results(q, t):
        discrete, stepped = (
            pf.DiscreteChain(np.eye(n) + q, initial),
            pf.MarkovChain.from_generator(q, initial),
        )
        return (
            discrete.transient(t),
            discrete.expected_reward(reward, t),
            stepped.transient(t, step=0.5),
            stepped.expected_reward(reward, t, step=0.5),
        )

    alone = zip(*map(results, q, times), strict=True)
    for together, each in zip(results(q, t), alone, strict=True):
        assert np.array_equal(together, each)


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("absorbing", [False, True])
@pytest.mark.parametrize("n", [2, 3, 4])
def test_against_the_reference(n, absorbing):
    rates = slow_rates(n, absorbing, count=9)
    exact = [[[Fraction(x) for x in row] for row in each] for each in rates.tolist()]
    start = [1] + [0] * (n - 1)
    expected = [reference.stepped_distributions(each, start, 1, 21)[-1] for each in exact]
    assert_close(pf.MarkovChain.from_generator(generator(rates), 0).transient(21, step=1), expected)


@pytest.mark.parametrize("row", [0, 6, 22])
def test_the_first_unsuitable_step_is_named(row):
    chain, step = pf.MarkovChain.from_generator(generator(slow_rates(3, True)), 0), np.ones(23)
    step[row:] = 0.3
    with pytest.raises(pf.ModelError, match=f"t in row {row} is 10"):
        chain.transient(10, step=step)


@pytest.mark.parametrize("late", [0, 1e-30])
def test_an_edge_that_only_a_late_member_has(late):
    rates = np.zeros((1000, 3, 3))
    rates[:, 0, 1], rates[-1, 0, 2] = np.linspace(0.1, 0.9, 1000), late
    found = pf.DiscreteChain(np.eye(3) + generator(rates), 0).transient(1)
    assert_close(found[:, 1:], rates[:, 0, 1:])
