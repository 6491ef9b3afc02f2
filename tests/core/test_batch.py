import numpy as np
import pytest
from scipy import stats

import performability as pf
from performability._core.batch import map_elements
from performability._core.limits import Budget
from tests.helpers import assert_close, peak_bytes


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(
    "shapes",
    [
        [(), ()],
        [(0, 1), (5,)],
        [(200_001,), ()],
        [(3, 1), (70_001,)],
        [(70_001, 1), (3,)],
        [(50, 1, 40), (61, 1)],
        [(30, 1, 30), (299, 1)],
    ],
)
def test_a_formula_in_slices_is_the_formula(shapes, workers):
    a, b = (np.asarray(np.random.default_rng(0).random(shape)) for shape in shapes)
    found = map_elements(np.subtract, [a, b], workers, Budget(""))
    np.testing.assert_array_equal(found, a - b, strict=True)


def test_a_formula_needs_little_memory_beyond_its_result():
    sizes = np.broadcast_to(1e12, 10**6)
    assert peak_bytes(lambda: pf.read_error_probability(sizes, 1e-14)) < 1.5 * 8e6


def test_a_large_batch_of_scipy_lifetimes_keeps_its_arguments_apart():
    weibull = stats.weibull_min([1.5, 2.5], scale=np.linspace(1, 9, 40_000)[:, None])
    assert_close(pf.series(["a"]).lifetime(weibull).cdf(2, workers=2), weibull.cdf(2))


def test_a_transform_of_many_stages_in_slices():
    found = pf.LaguerreSeries.from_distribution(pf.Erlang(3000, 3000), 200)
    exact = pf.LaguerreSeries.from_transform(lambda s: np.exp(-3000 * np.log1p(s / 3000)), 200)
    np.testing.assert_allclose(found.sharp, exact.sharp, rtol=0, atol=1e-11)


@pytest.mark.parametrize("size", [-1, (2, -1), 2.5, "3"])
def test_bad_sizes_of_draws(size):
    with pytest.raises(pf.ModelError, match="size is"):
        pf.Exponential(1).rvs(size)
