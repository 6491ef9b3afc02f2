"""Functions that are not monotone, whose extremes are known without a search of the whole box."""

import itertools

import numpy as np
import pytest
from scipy import optimize

import performability as pf
from tests.helpers import assert_close


def upkeep(interval, cost, best):
    return cost * (best / interval + interval / best)


def ends_of(curve, low, high):
    """The least and greatest value of a function of one input."""
    grid = np.linspace(low, high, 20_001)
    found = []
    for sign in (1, -1):
        at = np.argmin(sign * curve(grid))
        width = (high - low) / 20_000
        bounds = (-width * (at > 0), width * (at < 20_000))
        inner = optimize.minimize_scalar(
            lambda x, at=at, sign=sign: sign * curve(grid[at] + x),
            bounds=bounds,
            options={"xatol": 1e-13},
        )
        found.append(sign * min(inner.fun, sign * curve(grid[at])))
    return found


def random_curve(rng):
    a, b, c, d = rng.uniform(0.2, 1, 4)
    return [
        lambda x: a * np.sin(25 * b * x + 6 * c) + (d - 0.6) * x,
        lambda x: np.sign(c - 0.6) * upkeep(0.02 + x, a / 5, b / 3) - d,
        lambda x: a * np.exp(-(((x - b) / 0.03) ** 2)) - d * (x - c / 2) ** 2,
        lambda x: 20 * a * (x - b / 3) * (x - 0.5) * (x - c / 4 - 0.7),
    ][rng.integers(4)]


def sum_of_curves(rng, d):
    curves = [random_curve(rng) for _ in range(d)]
    ends = np.sum([ends_of(curve, 0, 1) for curve in curves], axis=0)
    return lambda x: sum(curve(each) for curve, each in zip(curves, x, strict=True)), ends


def product_of_curves(rng, d):
    curves, ends = [random_curve(rng) for _ in range(d)], [1, 1]
    for curve in curves:
        products = np.outer(ends, ends_of(curve, 0, 1))
        ends = [products.min(), products.max()]
    return lambda x: np.prod([c(each) for c, each in zip(curves, x, strict=True)], axis=0), ends


def corners(d):
    return np.array(list(itertools.product([0.0, 1.0], repeat=d))).T


def turned_bowl(rng, d):
    """Convex, so its greatest value is at a corner."""
    turn, centre = rng.normal(size=(d, d)), rng.uniform(0.1, 0.9, (d, 1))

    def bowl(x):
        return 1 + ((turn @ (x - centre)) ** 2).sum(axis=0)

    return bowl, [1, bowl(corners(d)).max()]


def linear_in_each(rng, d):
    weights = np.triu(rng.normal(size=(d, d)), 1)

    def saddle(x):
        return ((x - 0.4) * (weights @ (x - 0.5))).sum(axis=0)

    return saddle, [saddle(corners(d)).min(), saddle(corners(d)).max()]


def wave_of_a_sum(rng, d):
    weights, curve = rng.normal(size=d), random_curve(rng)
    low, width = weights.clip(None, 0).sum(), np.abs(weights).sum()
    return lambda x: curve(((weights @ x - low) / width).clip(0, 1)), ends_of(curve, 0, 1)


def coupled_pairs(rng, d):
    """Each pair has a curved valley, which no axis follows. The last inputs may be unused."""
    bottoms = rng.uniform(0.3, 0.9, (d // 2, 1))

    def valleys(x):
        u, v = x[: d // 2], x[d // 2 : d // 2 * 2]
        return 1 + (20 * (v - u * u) ** 2 + (bottoms - u) ** 2).sum(axis=0)

    return valleys, [1, 1 + (20 + np.maximum(bottoms, 1 - bottoms) ** 2).sum()]


FAMILIES = [
    sum_of_curves,
    product_of_curves,
    turned_bowl,
    linear_in_each,
    wave_of_a_sum,
    coupled_pairs,
]


def problem(seed):
    d = 3 + seed // len(FAMILIES) % 14
    function, ends = FAMILIES[seed % len(FAMILIES)](np.random.default_rng(seed), d)
    inputs = {f"x{i}": pf.Fuzzy([0, 0.3, 1]) for i in range(d)}
    return lambda **x: function(np.array(list(x.values()))), inputs, ends


@pytest.mark.parametrize("seed", range(200))
def test_no_extreme_is_missed(seed):
    function, inputs, ends = problem(seed)
    assert_close(pf.propagate(function, inputs).points[::2], ends, 1e-8)


def test_five_maintenance_intervals():
    def cost(a, b, c, d, e):
        gains = upkeep(a, 1, 700) + upkeep(b, 1, 900) + upkeep(c, 1, 800)
        return gains - upkeep(d, 4, 700) - upkeep(e, 4, 500)

    ranges = [(100, 3000), (200, 4000), (100, 5000), (200, 5000), (100, 3000)]
    inputs = {k: pf.Fuzzy([low, 720, high]) for k, (low, high) in zip("abcde", ranges, strict=True)}
    assert_close(pf.propagate(cost, inputs).points[-1], 3.99007936508, 1e-10)


def test_rates_that_range_over_many_decades():
    def cost(x, y, z):
        return 10 + np.exp(-(np.log(x / 3e-7) ** 2)) + np.exp(-(np.log(y / 2e-5) ** 2)) + z

    wide = pf.Fuzzy([1e-9, 1e-2, 1])
    assert_close(pf.propagate(cost, dict.fromkeys("xyz", wide)).points[-1], 13, 1e-8)


def test_a_monotone_function_takes_few_trials_and_unused_inputs_add_few():
    def trials(function, d):
        sizes = []

        def counted(**x):
            sizes.append(len(x["x0"]))
            return function(x["x0"], x["x1"])

        pf.propagate(counted, {f"x{i}": pf.Fuzzy([1, 2, 4]) for i in range(d)})
        return sizes

    monotone = trials(lambda a, b: a / b, 5)
    assert len(monotone) == 4
    assert sum(monotone) < 2100
    # Newton's stencil grows with the square of the inputs that it covers, and a scan does not.
    few, many = (sum(trials(lambda a, b: (a - 3) ** 2 + a * b, d)) for d in (2, 8))
    assert many < 4 * few
