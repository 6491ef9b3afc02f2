import math
import pickle

import mpmath
import numpy as np
import pytest
from scipy import sparse, stats

import performability as pf
from performability import reference
from tests.helpers import assert_close
from tests.markov.models import exact_long_run, exact_transient, generator, stiff_rates

INF = math.inf
MIRROR = {("ok", "degraded"): 0.02, ("degraded", "ok"): 0.125, ("degraded", "lost"): 1e-4}


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("seed", range(36))
def test_stiff_chains_entry_by_entry(seed):
    n = [1, 2, 3, 3, 4, 4, 5, 5, 6, 7, 9, 13][seed % 12]
    rng, rates = np.random.default_rng(seed), stiff_rates(seed, n)
    times = [0.0, *(10.0 ** rng.uniform(-6, 12, 2 if n < 9 else 1))]
    chain, reward = (
        pf.MarkovChain.from_generator(generator(rates), 0),
        10.0 ** rng.uniform(-9, 9, n),
    )
    states, spent = np.stack([exact_transient(rates, np.eye(n)[0], t) for t in times], axis=1)
    assert_close(chain.transient(times), states, 1e-11)
    assert_close(chain.expected_reward(reward, times), states @ reward, 1e-11)
    assert_close(chain.cumulative_reward(np.eye(n), np.array(times)[:, None]), spent, 1e-11)


@pytest.mark.parametrize("seed", range(120))
def test_the_long_run_entry_by_entry(seed):
    n = 1 + seed % 9
    rates = stiff_rates(seed, n, density=[0.15, 0.3, 0.6][seed // 40])
    initial = np.random.default_rng(seed).multinomial(4, np.ones(n) / n) / 4
    shares, entries, times = exact_long_run(rates, initial)
    steps = np.eye(n) + generator(rates) / 2**14
    for chain, unit in [
        (pf.MarkovChain.from_generator(generator(rates), initial), 1),
        (pf.DiscreteChain(steps, initial), 2**14),
    ]:
        assert_close(chain.steady_state(), shares)
        assert_close(chain.transient(INF), shares)
        assert_close(chain.absorption_probabilities(), entries)
        assert_close(chain.cumulative_reward(np.eye(n), INF), np.where(shares, INF, times * unit))


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("n", [2, 3, 4, 5, 6, 12, 13, 17])
def test_steps_against_the_papers_iteration(n):
    rates, step = stiff_rates(n, n), 2.0**-14
    with mpmath.workdps(40):
        precise = [[mpmath.mpf(x) for x in row] for row in rates.tolist()]
        history = np.array(reference.stepped_distributions(precise, np.eye(n)[0], step, 70), float)
    before = np.zeros_like(history)
    before[1:] = np.cumsum(history[:-1], axis=0)
    counts, reward = np.arange(71), np.arange(n) + 0.5
    chain = pf.MarkovChain.from_generator(generator(rates), 0)
    assert_close(chain.transient(counts * step, step=step), history)
    assert_close(chain.cumulative_reward(reward, counts * step, step=step), before @ reward * step)
    discrete = pf.DiscreteChain(np.eye(n) + generator(rates) * step, 0)
    assert_close(discrete.transient(counts), history)
    assert_close(discrete.cumulative_reward(reward, counts), before @ reward)


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("n", [3, 7, 12, 13, 60, 200])
@pytest.mark.parametrize("t", [1e-3, 0.3, 40.7])
def test_a_state_many_jumps_away_is_as_accurate_as_a_near_one(n, t):
    chain = pf.MarkovChain({(i, i + 1): 1.0 for i in range(n - 1)}, 0)
    expected = [*stats.poisson.pmf(np.arange(n - 1), t), stats.poisson.sf(n - 2, t)]
    assert_close(chain.transient(t), expected, 1e-11)


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("n", [3, 4, 5])
def test_chains_whose_last_state_absorbs(n):
    """These have loops of their own."""
    rates, times = stiff_rates(n, n, density=2), np.array([0.37, 1e3, 1e9])
    rates[-1] = 0
    chain = pf.MarkovChain.from_generator(generator(rates), 0)
    states, spent = np.stack([exact_transient(rates, np.eye(n)[0], t) for t in times], axis=1)
    assert_close(chain.transient(times), states, 1e-11)
    assert_close(chain.cumulative_reward(np.eye(n), times[:, None]), spent, 1e-11)


def test_a_tiny_leak_survives_1e18_steps():
    chain = pf.DiscreteChain([[0.5, 0.5, 0], [0.25, 0.75, 3e-20], [0, 0, 1]], 0)
    assert_close(chain.probability([2], 1e18), -math.expm1(-0.02))
    assert_close(pf.MarkovChain(MIRROR, "ok").transient(1e300), [0, 0, 1])


def test_weights_beyond_a_floats_range():
    """Two wells with a barrier of 1e-600 between them."""
    rates = {}
    for i in range(60):
        up, down = (1e-20, 1.0) if i < 30 else (1.0, 1e-20)
        rates[i, i + 1], rates[i + 1, i] = up * (3 if i == 0 else 1), down
    shares = pf.MarkovChain(rates, 0).steady_state()
    assert_close(shares[[0, 1, 30, 60]], [0.25, 0.75e-20, 0, 0.75])


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("n", [3, 6, 14])
def test_a_row_has_the_same_bits_in_any_batch(n):
    q = generator(np.stack([stiff_rates(seed, n, density=2) for seed in range(11)]))
    times = np.array([0, 1e-7, 0.37, 64, 1e9, INF])[:, None]
    alone = [pf.MarkovChain.from_generator(each, 0) for each in q]
    for length in range(12):
        batch = pf.MarkovChain.from_generator(q[:length], 0)
        states, gathered = batch.transient(times), batch.cumulative_reward(np.arange(n), times[:-1])
        assert states.shape == (6, length, n)
        for i, j in np.ndindex(5, length):
            assert states[i, j].tolist() == alone[j].transient(times[i, 0]).tolist()
            assert gathered[i, j] == alone[j].cumulative_reward(np.arange(n), times[i, 0])


def test_everything_broadcasts_and_zero_rates_differ_by_row():
    fail, mend = np.array([0.0, 0.5, 2.0]), np.array([[0.0], [3.0]])
    up, t = np.array([1, 0.25]).reshape(2, 1, 1), np.array([0, 0.7, INF]).reshape(3, 1, 1, 1)
    chain = pf.MarkovChain({("up", "down"): fail, ("down", "up"): mend}, {"up": up, "down": 1 - up})
    total = fail + mend
    with np.errstate(invalid="ignore"):
        settled = np.where(total > 0, -np.expm1(-total * t), 0)
        expected = up + np.nan_to_num(mend / total - up) * settled
    assert_close(chain.probability(["up"], t), expected)
    assert_close(chain.expected_reward({"up": [1, 2, 3]}, t), expected * [1, 2, 3])
    assert repr(chain) == "<MarkovChain: 2 states, 2 transitions, a batch of shape (2, 2, 3)>"
    steps = np.array([0.25, 0.125]).reshape(2, 1, 1, 1)
    assert_close(chain.probability("up", 0.25, step=steps)[:, 0, 0, 2], [0.5, 0.5625])


@pytest.mark.parametrize("workers", [2, 5])
def test_threads_change_no_bit(workers):
    rng = np.random.default_rng(0)
    chain = pf.MarkovChain({pair: rate * rng.random(60_001) for pair, rate in MIRROR.items()}, "ok")
    t = rng.uniform(0, 1e5, 60_001)
    np.testing.assert_array_equal(chain.transient(t, workers=workers), chain.transient(t))
    life = chain.lifetime(["lost"])
    np.testing.assert_array_equal(life.mean(workers=workers), life.mean())


def test_a_periodic_chain_has_a_time_average():
    chain = pf.DiscreteChain(np.roll(np.eye(3), 1, axis=1), "a", states="abc")
    assert chain.transient([0, 1, 3 * 2**50 + 2]).tolist() == np.eye(3).tolist()
    assert_close(chain.probability({"a"}, INF), 1 / 3)


def test_total_reward_over_all_time():
    chain = pf.MarkovChain({(0, 1): 2, (1, 2): 1, (2, 1): 3}, 0)
    rewards = [[4, 0, 0], [4, 1, 0], [4, 0, -1], [0, 1, -2], [0, 1, -4]]
    assert chain.cumulative_reward(rewards, INF).tolist() == [2, INF, -INF, INF, -INF]
    with pytest.raises(pf.ModelError, match="gains and losses go on for ever"):
        chain.cumulative_reward([0, 1, -3], INF)


@pytest.mark.parametrize(
    "states",
    [
        ["ok", "lost", "ok"],
        {"ok", "lost"},
        ("ok", "lost"),
        [True, False, True],
        np.array([1, 0, 1]) > 0,
    ],
)
def test_ways_to_name_states(states):
    chain = pf.MarkovChain(MIRROR, "ok")
    found = chain.probability(states, 10)
    assert type(found) is float
    assert_close(found, chain.transient(10)[[0, 2]].sum())
    assert chain.probability([], 10) == 0


def test_states_may_be_tuples_or_booleans():
    pairs = pf.MarkovChain({((0, 1), (1, 1)): 1.0}, (0, 1))
    assert pairs.probability((1, 1), INF) == pairs.probability([(1, 1)], INF) == 1
    flags = pf.MarkovChain({(True, False): 1.0, (False, False): 5.0}, True)
    assert flags.probability([False], INF) == 1


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        np.float32,
        np.int64,
        sparse.csr_array,
        sparse.coo_matrix,
    ],
)
def test_forms_of_generator(convert):
    q = generator(np.array([[0, 2, 0], [3, 0, 1], [0, 0, 0.0]]))
    given = convert(q)
    chain = pf.MarkovChain.from_generator(given, "a", states=["a", "b", "c"])
    named = pf.MarkovChain({("a", "b"): 2, ("b", "a"): 3, ("b", "c"): 1}, "a")
    assert chain.transient(1.5).tolist() == named.transient(1.5).tolist()
    assert sparse.csr_array(given).toarray().tolist() == q.tolist()


@pytest.mark.parametrize("convert", [np.float32, lambda x: sparse.csr_array(np.float32(x))])
def test_float32_probabilities(convert):
    found = pf.DiscreteChain(convert([[0.1, 0.9], [0.3, 0.7]]), 0).transient(10**12)
    assert_close(found, [0.25, 0.75], 1e-7)
    assert_close(found.sum(), 1, 1e-14)


def test_explore_adds_rates_skips_zeros_and_takes_batches():
    def successors(down):
        yield from [(down + 1, np.array([1.0, 2.0]) * (down < 2)), (down, 7.0)]
        yield from [(down - 1, down)] * 2

    chain = pf.MarkovChain.explore(successors, {0: 0.5, 1: 0.5})
    assert chain.states == (0, 1, 2)
    assert_close(chain.steady_state(), [np.array([8, 4, 1]) / 13, [0.4, 0.4, 0.2]])


def test_a_chain_is_a_value():
    rate = np.array([0.5, 1.0])
    chain = pf.MarkovChain({(0, 1): rate, (1, 0): 1}, 0)
    single = pf.MarkovChain(MIRROR, "ok")
    rate[:] = 9
    single.steady_state()[:] = 9
    assert_close(pickle.loads(pickle.dumps(chain)).steady_state()[:, 0], [2 / 3, 0.5])
    assert single.steady_state().tolist() == [0, 0, 1]
    assert (single.labels, single.rewards) == ({}, {})
    with pytest.raises(AttributeError):
        single.states = ()


CHAIN = pf.MarkovChain(MIRROR, "ok")
COIN = pf.DiscreteChain([[0.5, 0.5], [0, 1]], 0)
generated = pf.MarkovChain.from_generator


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pf.MarkovChain({("a", "b"): -1}, "a"), "rate from state 'a' to 'b' is -1"),
        (lambda: pf.MarkovChain({("a", "b"): [1, np.nan]}, "a"), "'a' to 'b' in row 1 is nan"),
        (lambda: pf.MarkovChain({("a", "b"): INF}, "a"), "is inf, but must be finite"),
        (lambda: pf.MarkovChain({(0, 1): [1, 2], (1, 0): [1, 2, 3]}, 0), "1 to 0 is a batch"),
        (lambda: pf.MarkovChain({"ab": 1}, "a"), "key 'ab'"),
        (lambda: pf.MarkovChain(np.eye(2), 0), "use MarkovChain.from_generator"),
        (lambda: pf.MarkovChain({}, 0), "one or more"),
        (lambda: pf.MarkovChain(MIRROR, "okay"), "unknown state 'okay'; did you mean 'ok'"),
        (lambda: pf.MarkovChain(MIRROR, {"ok": 0.5}), "initial probabilities sum to 0.5"),
        (lambda: pf.MarkovChain(MIRROR, {"ok": 2, "lost": -1}), "initial of state 'ok' is 2"),
        (lambda: pf.MarkovChain(MIRROR, ("ok", [])), "unknown state"),
        (
            lambda: generated([[-1, 1], [2, -1]], 0),
            "entries of state 1 sum to 1.0, but must sum to 0",
        ),
        (lambda: generated([[-1e-12, 2e-12], [1, -1]], 0), "state 0 sum to 1e-12"),
        (lambda: generated([[[0, 0], [0, 0]], [[1, -1], [0, 0]]], 0), "0 to 1 in row 1 is -1.0"),
        (lambda: generated([[np.nan, 1], [0, 0]], 0), "state 0 sum to nan"),
        (lambda: generated([[-INF, INF], [0, 0]], 0), "0 to 1 is inf"),
        (lambda: generated(sparse.csr_array([[-1, 1], [-2, 2]]), 0), "1 to 0 is -2.0"),
        (lambda: generated(sparse.csr_array([[-1, 1], [2, 0]]), 0), "state 1 sum to 2.0"),
        (lambda: generated(sparse.csr_array([[-1, np.nan], [0, 0]]), 0), "0 to 1 is nan"),
        (lambda: generated(np.zeros((2, 3)), 0), r"shape \(2, 3\)"),
        (lambda: generated(np.zeros((2, 2)), 2), "unknown state 2"),
        (lambda: generated(np.zeros((2, 2)), -1), "unknown state -1"),
        (lambda: generated(np.zeros((2, 2)), 0, states=[0, 0]), "names 0 twice"),
        (lambda: generated(np.zeros((2, 2)), 0, states=[0]), "1 names, but the matrix has 2"),
        (
            lambda: pf.DiscreteChain([[0.5, 0.4], [0, 1]], 0),
            "state 0 sum to 0.9, but must sum to 1",
        ),
        (
            lambda: pf.DiscreteChain([[1.5, -0.5], [0, 1]], 0),
            "probability from state 0 to 0 is 1.5",
        ),
        (lambda: pf.DiscreteChain(sparse.csr_array([[1, 0], [0, 0]]), 0), "state 1 sum to 0"),
        (lambda: CHAIN.transient(-1), "t is -1"),
        (lambda: CHAIN.transient([1, np.nan]), "t in row 1 is nan"),
        (lambda: CHAIN.transient(10, step=0), "step is 0"),
        (lambda: CHAIN.transient(100, step=10), "too long: state 'degraded' .* at most 7.99361"),
        (lambda: CHAIN.transient(INF, step=10), "too long"),
        (
            lambda: CHAIN.transient([1, 2.5], step=1),
            "t in row 1 is 2.5, but must be a whole number",
        ),
        (lambda: CHAIN.transient(1e-12, step=1), "whole number of steps"),
        (lambda: CHAIN.transient(1, tol=0), "tol is 0"),
        (lambda: CHAIN.steady_state(workers=0), "workers is 0"),
        (lambda: CHAIN.probability(["lots"], 1), "unknown state 'lots'; did you mean 'lost'"),
        (lambda: CHAIN.probability([True, False], 1), "length 2, but needs 3"),
        (lambda: CHAIN.expected_reward({"gone": 1}, 1), "reward names an unknown state 'gone'"),
        (lambda: CHAIN.expected_reward([1, np.nan, 0], 1), "reward of state 'degraded' is nan"),
        (lambda: CHAIN.expected_reward(np.ones((2, 3)), [1, 2, 3]), "does not broadcast"),
        (lambda: COIN.transient(1.5), "t is 1.5, but must be a whole number of steps"),
        (lambda: COIN.transient(2**60 + 1), "a float cannot hold exactly"),
        (lambda: COIN.transient(1, step=1), "DiscreteChain takes none"),
        (lambda: pf.MarkovChain.explore(lambda s: [(1, -2.0)], 0), "from state 0 to 1 is -2.0"),
        (
            lambda: pf.MarkovChain.explore(lambda s: [1], 0),
            r"gave 1, but must give \(state, rate\)",
        ),
        (lambda: pf.MarkovChain.explore(lambda s: None, 0), "gave None"),
        (lambda: pf.MarkovChain.explore(lambda s: [([1], 1)], 0), "not hashable"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pf.ModelError, match=message):
        call()


def test_an_explore_that_never_ends():
    def endless_offers(state):
        while True:
            yield 0, 0.0

    with pytest.raises(pf.LimitError, match="max_states = 500 states, the latest being 500"):
        pf.MarkovChain.explore(lambda state: [(state + 1, 1)], 0, max_states=500)
    for successors in (lambda state: [(state + 1, 1)], endless_offers):
        with pf.limits(memory=1e7), pytest.raises(pf.LimitError, match="memory limit"):
            pf.MarkovChain.explore(successors, 0)
        with pf.limits(seconds=0.05), pytest.raises(pf.LimitError, match="time limit"):
            pf.MarkovChain.explore(successors, 0)
