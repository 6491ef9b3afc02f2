import math
import pickle

import numpy as np
import pytest
from scipy import stats

import performability as pf
from tests.helpers import assert_close

INF = math.inf
LEVELS = np.array([1e-200, 1e-20, 0.01, 0.5, 0.9, 1 - 1e-15])


def test_a_batch_of_erlang_lives():
    rate = np.array([[1e-9], [1.0], [1e6]])
    life = pf.MarkovChain({(0, 1): rate, (1, 2): rate, (2, 3): rate, (3, 0): 5}, 0).lifetime([3])
    exact = stats.gamma(3, scale=1 / rate)
    t = np.array([0, 1e-30, 1, 600, INF]) / rate
    assert_close(life.sf(t), exact.sf(t), 1e-11)
    assert_close(life.cdf(t), exact.cdf(t))
    assert_close(life.mean(), 3 / rate)
    expected = np.where(LEVELS < 0.5, exact.ppf(LEVELS), exact.isf(1 - LEVELS))
    assert_close(life.ppf(LEVELS), expected)
    assert life.ppf([0, 1]).tolist() == [[0, INF]] * 3
    assert life.ppf(np.empty(0)).shape == (3, 0)
    assert isinstance(pickle.loads(pickle.dumps(life)), pf.Lifetime)
    assert repr(life).endswith("3 working states of a chain, a batch of shape (3, 1)>")


def test_a_failure_that_may_come_at_once_or_never():
    chain = pf.MarkovChain({("on", "bad"): 1, ("on", "safe"): 1}, {"on": 0.75, "bad": 0.25})
    life = chain.lifetime(["bad"])
    assert (life.cdf(0), life.cdf(INF), life.sf(INF), life.mean()) == (0.25, 0.625, 0.375, INF)
    assert_close(life.ppf([0.1, 0.25, 0.4375, 0.625, 0.7]), [0, 0, math.log(2) / 2, INF, INF])
    assert (chain.lifetime([]).mean(), chain.lifetime([]).sf(5)) == (INF, 1)
    assert (chain.lifetime(chain.states).mean(), chain.lifetime(chain.states).ppf(1)) == (0, 0)


def test_lives_in_whole_steps():
    life = pf.DiscreteChain([[0.75, 0.25], [1, 0]], 0).lifetime([1])
    assert life.sf([0, 1, 1.9, 2]).tolist() == [1, 0.75, 0.75, 0.5625]
    assert life.mean() == 4
    assert life.ppf([0, 0.25, 0.26, 0.999, 1]).tolist() == [0, 1, 2, 25, INF]
    assert pf.DiscreteChain(np.roll(np.eye(4), 1, axis=1), 0).lifetime([3]).ppf(1) == 3
    rare = pf.DiscreteChain([[1, 1e-25], [0, 1]], 0).lifetime([1])
    assert_close(rare.ppf(0.5), math.log(2) * 1e25)


@pytest.mark.parametrize(("method", "value"), [("sf", -1), ("cdf", math.nan), ("ppf", 1.5)])
def test_bad_arguments(method, value):
    with pytest.raises(pf.ModelError, match=f"is {value}"):
        getattr(pf.MarkovChain({(0, 1): 1}, 0).lifetime([1]), method)(value)
