from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import performability as pf
from examples import raid
from tests.helpers import assert_close, peak_bytes

ARRAY = pf.k_of_n(2, ["a", "b", "c", "d"], coverage=[0.9, 0.8], name="array")
SYSTEM = pf.series([ARRAY, pf.parallel(["e", 7], name="power")])
ROWS = np.random.default_rng(0).integers(0, 257, (70, 6)) / 256  # Exact in every float type.


def misaligned(array):
    copy = np.zeros(array.nbytes + 1, np.uint8)[1:].view(np.float64).reshape(array.shape)
    copy[:] = array
    return copy


def by_name(rows):
    return dict(reversed(list(zip(SYSTEM.components, rows.T, strict=True))))


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        misaligned,
        by_name,
        lambda a: a.astype(np.float32),
        lambda a: a.astype(np.float16),
        lambda a: a.astype(np.longdouble),
        lambda a: a.astype(">f8"),
        lambda a: a.astype(object),
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
        lambda a: np.repeat(a, 3, axis=0)[::3],
        lambda a: np.flip(np.flip(a).copy()),
        lambda a: np.broadcast_to(a, a.shape),
        lambda a: np.ma.masked_array(a),
        lambda a: (pd.DataFrame if a.ndim > 1 else pd.Series)(by_name(a)),
    ],
)
def test_every_form_of_input_gives_the_same_bits(convert):
    before = ROWS.copy()
    for method in (SYSTEM.reliability, SYSTEM.unreliability, SYSTEM.gradient):
        np.testing.assert_array_equal(method(convert(ROWS)), method(ROWS), strict=True)
        np.testing.assert_array_equal(method(q=convert(ROWS[3])), method(q=ROWS)[3], strict=True)
    np.testing.assert_array_equal(ROWS, before)


@pytest.mark.parametrize("one", [1, True, 1.0, np.float32(1), np.array(1), Fraction(1), [1] * 6])
def test_scalars_give_a_float(one):
    assert type(SYSTEM.reliability(one)) is float
    assert SYSTEM.reliability(one) == SYSTEM.unreliability(q=one) == 1


def test_record_arrays_are_read_by_name():
    table = np.array([(0.5, 0.25), (1.0, 0.5)], dtype=[("y", "f8"), ("x", "f4")])
    assert pf.series(["x", "y"]).gradient(table).tolist() == [[0.5, 0.25], [1.0, 0.5]]


def test_a_column_is_one_probability_for_all_components():
    q = np.logspace(-9, -1, 20)
    assert SYSTEM.unreliability(q=q[:, None]).tolist() == [SYSTEM.unreliability(q=x) for x in q]


def test_named_inputs_and_overrides_broadcast_together():
    a, e, c = np.array([0.5, 0.6, 0.7]), np.array([[0.1], [0.2]]), np.linspace(0, 1, 10)
    factors = c.reshape(5, 1, 1, 2)
    p = {"a": a, "b": 0.9, "c": 0.8, "d": 1, "e": e, 7: 0.3}
    found = SYSTEM.reliability(p, coverage={"array": factors})
    assert found.shape == (5, 2, 3)
    for i, j, k in np.ndindex(found.shape):
        array = pf.k_of_n(2, range(4), coverage=factors[i, 0, 0])
        power = 1 - (1 - e[j, 0]) * 0.7
        assert_close(found[i, j, k], array.reliability([a[k], 0.9, 0.8, 1]) * power)
    assert SYSTEM.gradient(p, coverage={"array": factors}).shape == (5, 2, 3, 6)
    assert SYSTEM.coverage_gradient(p, coverage={"array": factors})["array"].shape == (5, 2, 3, 2)


@pytest.mark.parametrize(
    "coverage",
    [0.7, [0.7, 0.6], pf.ElementCoverage(0.7), pf.ElementCoverage([0.7, 0.6, 0.5]),
     pf.OneOnOneCoverage(0.7), [[0.7, 0.6], [0.5, 0.4]], [[0.7], [0.5]],
     pf.OneOnOneCoverage([0.7, 0.6]), pf.ElementCoverage([[0.7], [0.6]])],
)  # fmt: skip
@pytest.mark.parametrize("own", [None, 0.1, [[0.1, 0.2]] * 5])
def test_an_override_equals_building_with_that_coverage(own, coverage):
    p = [0.9, 0.8, 0.7]
    system = pf.parallel(range(3), coverage=own, name="g")
    built = pf.parallel(range(3), coverage=coverage, name="g")
    before = system.reliability(p)
    assert_close(system.unreliability(p, coverage={"g": coverage}), built.unreliability(p))
    assert_close(system.gradient(p, coverage={"g": coverage}), built.gradient(p))
    slopes = system.coverage_gradient(p, coverage={"g": coverage})
    assert_close(slopes["g"], built.coverage_gradient(p)["g"])
    assert_close(system.reliability(p), before, 0)


@pytest.mark.parametrize(
    ("own", "plain", "meant"),
    [
        (pf.ElementCoverage(0.1), [0.7, 0.6, 0.5], pf.ElementCoverage([0.7, 0.6, 0.5])),
        (pf.ElementCoverage([0.1, 0.2, 0.3]), 0.7, pf.ElementCoverage([0.7, 0.7, 0.7])),
        (pf.ElementCoverage(0.1), [0.7], pf.ElementCoverage(0.7)),
        (pf.OneOnOneCoverage(0.1), 0.7, pf.OneOnOneCoverage(0.7)),
        (pf.OneOnOneCoverage(0.1), [[0.7], [0.6]], pf.OneOnOneCoverage([0.7, 0.6])),
    ],
)
def test_plain_numbers_keep_the_kind_of_coverage(own, plain, meant):
    system = pf.parallel(range(3), coverage=own, name="g")
    built = pf.parallel(range(3), coverage=meant, name="g")
    assert_close(system.reliability(0.8, coverage={"g": plain}), built.reliability(0.8))
    slopes = system.coverage_gradient(0.8, coverage={"g": plain})
    assert_close(slopes["g"], built.coverage_gradient(0.8)["g"])


def test_overrides_do_not_leak_into_later_calls():
    for c in (0.1, 0.2, np.array([[0.3]]), 0.4):
        expected = pf.series([pf.k_of_n(2, range(4), coverage=c), pf.parallel(["e", "f"])])
        assert_close(SYSTEM.reliability(0.9, coverage={"array": c}), expected.reliability(0.9))


@pytest.mark.parametrize("batch", [(0,), (3, 0), (0, 2)])
def test_empty_batches(batch):
    p = np.empty((*batch, 6))
    assert SYSTEM.reliability(p, workers=2).shape == batch
    assert SYSTEM.gradient(p).shape == (*batch, 6)
    assert SYSTEM.coverage_gradient(p)["array"].shape == (*batch, 2)


def test_a_system_with_no_named_coverage_has_an_empty_coverage_gradient():
    assert pf.parallel(["a", "b"], name="pair").coverage_gradient(ROWS[:, :2]) == {}


@pytest.mark.parametrize(
    "make",
    [
        lambda: np.full((300_000, 24), 0.9),
        lambda: np.full((300_000, 24), 0.9, np.float32),
        lambda: np.full((300_000, 24), 0.9, order="F"),
        lambda: np.broadcast_to(np.full((600, 1, 24), 0.9), (600, 500, 24)),
        lambda: {disk: np.full(300_000, 0.9) for disk in range(1, 25)},
    ],
)
def test_a_batch_needs_only_its_output_and_a_fixed_block(make):
    system, p = raid.raid_system(), make()
    assert peak_bytes(lambda: system.reliability(p)) < 8 * 300_000 + 3e6
    assert (system.reliability(p) > 0.8).all()


@pytest.mark.parametrize("workers", [2, 3, 7, -1])
def test_results_are_the_same_for_any_number_of_workers(workers):
    system = raid.raid_system()
    p = np.random.default_rng(1).random((200_003, 24))
    for method in (system.unreliability, system.gradient):
        np.testing.assert_array_equal(method(p, workers=workers), method(p))
