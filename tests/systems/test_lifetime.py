import math
import pickle

import numpy as np
import pytest
from scipy import stats

import performability as pf
from tests.helpers import assert_close
from tests.systems.graphs import BRIDGE

PAIR, CHAIN = pf.parallel(["a", "b"]), pf.series(["a", "b"])


def test_both_tails():
    life = PAIR.lifetime({"a": pf.Exponential(1), "b": stats.weibull_min(2)})
    assert_close(life.cdf(1e-30), 1e-90)
    assert_close(life.sf(500), math.exp(-500))
    assert (life.sf(0), life.cdf(math.inf)) == (1, 1)
    levels = np.array([1e-60, 0.01, 0.5, 0.999])
    assert_close(life.cdf(life.ppf(levels)), levels, rtol=1e-11)


@pytest.mark.parametrize(
    ("system", "given", "mean"),
    [
        (pf.Network(BRIDGE, ["s", "t"]), pf.Exponential(1e-6), 49e6 / 60),
        (PAIR, [pf.Exponential(1e9), pf.Exponential(1e-9)], 1e9),
        (CHAIN, stats.weibull_min(0.2, scale=3), 3 * 2**-5 * 120),
        (CHAIN, stats.weibull_min(200), 2**-0.005 * math.gamma(1.005)),
        (PAIR, stats.uniform(5, 3), 7),
        (CHAIN, [stats.uniform(0, 1), stats.uniform(0, 2)], 5 / 12),
        (CHAIN, stats.pareto(0.6), 6),
        (PAIR, stats.pareto(0.6), math.inf),
        (CHAIN, stats.pareto(0.5), math.inf),
        (PAIR, [pf.Exponential(0), pf.Exponential(1)], math.inf),
        (CHAIN, [pf.Exponential(0), pf.Erlang(3, 2)], 1.5),
        (pf.parallel(["a", "b"], coverage=0.5), pf.Exponential(1), 1.0),
        (CHAIN, pf.DiscreteChain([[0.999, 0.001], [0, 1]], 0).lifetime([1]), 1 / (1 - 0.999**2)),
    ],
)
def test_means(system, given, mean):
    assert_close(system.lifetime(given).mean(), mean, rtol=1e-10)


def test_lifetimes_nest():
    chain = pf.MarkovChain({(2, 1): 2.0, (1, 0): 1.0}, 2).lifetime([0])
    inner = PAIR.lifetime(pf.Exponential(1))
    flat = pf.series([PAIR, pf.parallel(["c", "d"])]).lifetime(pf.Exponential(1))
    nested = pickle.loads(pickle.dumps(CHAIN.lifetime([chain, inner])))
    assert_close(nested.cdf([1e-9, 1, 30]), flat.cdf([1e-9, 1, 30]), rtol=1e-9)
    assert_close([nested.mean(), nested.ppf(0.3)], [11 / 12, flat.ppf(0.3)], rtol=1e-9)


def test_batches():
    rates, scales, c = np.array([1.0, 2, 4]), np.array([[1.0], [3]]), np.array([[[[0.5]]], [[[1]]]])

    def life(rate, scale, c):
        given = [pf.Hypoexponential(np.stack([rate, 2 * rate], -1)), stats.lognorm(1, scale=scale)]
        return pf.parallel(["a", "b"], coverage=c).lifetime(given)

    whole = life(rates, scales, c)
    single = life(rates[2], 3.0, 0.5)
    for method, arguments in (("mean", ()), ("ppf", (0.2,)), ("sf", (2.0,))):
        found = getattr(whole, method)(*arguments)
        assert found.shape == (2, 2, 3)
        assert_close(found[0, 1, 2], getattr(single, method)(*arguments), rtol=1e-10)
    assert PAIR.lifetime(pf.Exponential(np.empty(0))).mean().shape == (0,)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([pf.Exponential(1)], "distributions has length 1"),
        ({"a": pf.Exponential(1)}, "missing the component 'b'"),
        ([pf.Exponential(1), 0.5], "component 'b' is 0.5"),
        (stats.norm(), "mass below zero"),
        ([pf.Exponential([1, 2]), pf.Exponential([1, 2, 3])], "component 'b' is a batch"),
    ],
)
def test_bad_input(given, message):
    with pytest.raises(pf.ModelError, match=message):
        PAIR.lifetime(given)


def test_a_mean_out_of_reach_is_an_error():
    with pytest.raises(pf.AccuracyError, match="tail"):
        pf.series(["a"]).lifetime(stats.pareto(1.01)).mean()
