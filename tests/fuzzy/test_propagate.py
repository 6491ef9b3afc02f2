import numpy as np
import pytest

import performability as pf
from examples import mail_server
from tests.helpers import assert_close

UNIT = pf.Fuzzy([0, 0.1, 1])


@pytest.mark.parametrize(
    ("size", "pointwise", "extension"),
    [
        (
            2,
            [0.163445, 0.298950, 0.546791, 0.739489, 0.847700],
            [4.3319740384e-4, 0.0329144262026, 0.546791304252, 0.919240140914, 0.979522496157],
        ),
        (
            5,
            [0.000723, 0.008055, 0.089770, 0.299678, 0.516939],
            [3.91017e-14, 1.23027166567e-6, 0.0897700466, 0.714161749967, 0.920589435514],
        ),
    ],
)
def test_the_papers_fuzzy_reliability(size, pointwise, extension):
    t = np.array([0, 43800])
    paired = mail_server.family("reliability", size, t, "pointwise").points
    assert paired.round(6).tolist() == [[1] * 5, pointwise]
    extended = mail_server.family("reliability", size, t, "extension").points
    assert_close(
        extended[1, 0], extension[0], 1e-10 if size == 2 else 2e-6
    )  # Six digits are known.
    assert_close(extended[1, 1:], extension[1:], 1e-10)


def test_the_example_prints_every_family(capsys):
    mail_server.main([])
    printed = capsys.readouterr().out
    assert printed.count("RAID 1") == printed.count("RAID 5") == 4
    for figure in ("0.546791", "14872.5", "26770.5", "3928.99"):
        assert figure in printed


def test_an_interior_extreme():
    found = pf.propagate(lambda x: x * (1 - x), {"x": pf.Fuzzy([0, 0.2, 0.3, 0.6, 1])})
    assert_close(found.points, [0, 0.16, 0.21, 0.25, 0.25], 1e-8)


@pytest.mark.parametrize(
    ("function", "least"),
    [
        (lambda x, y, z: 1 + (x - 0.37) ** 2 + (y - 0.81) ** 2 + z, 1),
        (
            lambda x, y, z: 1e-30 * (1 + (x - 0.37) ** 2 + (y - 1 + 1e-3) ** 2 + (z - 0.5) ** 4),
            1e-30,
        ),
        (lambda x, y, z: 1 + 1e4 * (y - x * x) ** 2 + (0.6 - x) ** 2 + (z - x) ** 2, 1),
        (lambda x, y, z: 2 + abs(x - 0.31) + abs(y - 0.77) + abs(z - 0.123), 2),
        (lambda x, y, z: 1 + abs(x - 0.7 * y) + (y - 0.55) ** 2 + z, 1),
        (lambda x, y, z: 1 + abs(y - x * x) + abs(z - x * y) + 0.1 * (x - 0.6) ** 2, 1),
        (lambda x, y, z: -np.minimum(np.minimum(3 * x, 7 * y), 2 - x - y - z), -42 / 31),
        (lambda x, y, z: 3 + np.sin(20 * x) + np.sin(17 * y) + 0 * z, 1),
        (lambda x, y, z: np.floor(7 * x) + 1 - y + 2 - z, 1),
    ],
)
def test_hard_minima(function, least):
    parameters = {"x": UNIT, "y": UNIT, "z": UNIT}
    assert_close(pf.propagate(function, parameters).points[0], least, 1e-8)
    assert_close(pf.propagate(lambda **x: -function(**x), parameters).points[-1], -least, 1e-8)


def test_each_point_of_a_curve_has_its_own_extreme_in_few_calls():
    t, sizes = np.linspace(1.2, 9, 60), []

    def curve(rate, t):
        sizes.append(rate.shape)
        return rate * np.exp(-rate * t[:, None])

    found = pf.propagate(curve, {"rate": pf.Fuzzy([0.1, 0.5, 1]), "t": t})
    assert found.points.shape == (60, 3)
    assert_close(found.points[:, 2], 1 / (np.e * t), 1e-8)
    assert len(sizes) < 60
    assert {len(size) for size in sizes} == {1}


def test_many_parameters():
    names = [f"x{i}" for i in range(16)]

    def function(**x):
        return sum((-1) ** i * x[name] for i, name in enumerate(names[1:])) + (x["x0"] - 0.5) ** 2

    assert_close(
        pf.propagate(function, dict.fromkeys(names, UNIT)).points[[0, 2]], [-7, 8.25], 1e-8
    )


def test_the_function_is_tried_inside_the_box_alone():
    def function(x, y):
        assert ((x >= 0.1) & (x <= 0.7) & (y == 3)).all()
        return np.sqrt(x - 0.1) + np.sqrt(0.7 - x)

    found = pf.propagate(function, {"x": pf.Fuzzy([0.1, 0.1, 0.7]), "y": pf.Fuzzy([3, 3, 3])})
    assert_close(found.points, [0.6**0.5, 0.6**0.5, 2 * 0.3**0.5], 1e-8)


@pytest.mark.parametrize("method", ["extension", "pointwise"])
def test_mixed_levels_batches_and_plain_values(method):
    def add(x, y, z):
        return x + y + z

    x, y = pf.Fuzzy([[0, 2, 4], [10, 12, 14]]), pf.Fuzzy([0, 1, 2, 3, 4])
    z = np.array([100, 200, 300]).reshape(3, 1, 1)
    found = pf.propagate(add, {"x": x, "y": y, "z": z}, method=method)
    assert_close(found.points, (x + y + z[..., 0]).points)
    assert pf.propagate(add, {"x": 1, "y": 2, "z": 3}, method=method).points.tolist() == [6]


def test_an_infinite_result():
    def nines(rate):
        return pf.DiskArray(2, 2, failure_rate=rate, rebuild_rate=1).mttdl()

    assert_close(pf.propagate(nines, {"rate": pf.Fuzzy([0, 0.5, 1])}).points, [2, 5, np.inf])


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((lambda x: x.sum(), {"x": UNIT}), {}, r"gave shape \(\) for 1 trial"),
        ((lambda x: x[:, None] * np.ones(4), {"x": UNIT}), {}, "use t\\[:, None\\]"),
        ((lambda x: np.where(x > 0.99, np.nan, x), {"x": UNIT}), {}, "NaN at x=0.99"),
        ((lambda x: x, {"x": pf.Fuzzy([0, 1, np.inf])}), {}, "x is unbounded"),
        ((lambda x: x, [UNIT]), {}, "must map keywords"),
        ((3, {"x": UNIT}), {}, "must be callable"),
        ((lambda x: x, {"x": UNIT}), {"method": "vertex"}, "method is 'vertex'"),
        ((lambda x: x, {"x": UNIT}), {"tol": -1}, "tol is -1"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(pf.ModelError, match=message):
        pf.propagate(*arguments, **options)
