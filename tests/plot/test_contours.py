import io
import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure

import performability as pf
from performability.plot.labels import label_points


def mapped(function, xs, ys, **options):
    rows = [(x, y, function(x, y)) for x, y in itertools.product(xs, ys)]
    table = dict(zip(("x", "y", "value"), zip(*rows, strict=True), strict=True))
    ax = pf.plot.heat_map(table, "x", "y", ax=Figure().subplots(), **options)
    ax.figure.savefig(io.BytesIO(), format="svg")
    return ax


def labels(ax):
    """Each label with its place, in the units of the data."""
    to_data = ax.transAxes + ax.transData.inverted()
    return {x.get_text(): to_data.transform(x.get_position()) for x in ax.texts}


def test_each_label_is_on_its_contour():
    found = labels(mapped(lambda x, y: x + 2 * y, np.linspace(0, 4, 9), np.linspace(0, 2, 9)))
    assert list(found) == list("1234567")
    for text, (x, y) in found.items():
        assert x + 2 * y == pytest.approx(float(text))


def test_a_coarse_logarithmic_map_is_interpolated_on_its_own_scales():
    found = labels(mapped(lambda x, y: x * y, [1e-6, 1e-4, 1e-2], [1e-4, 1e-2, 1.0]))
    assert len(found) == 7
    for text, (x, y) in found.items():
        assert x * y == pytest.approx(float(text), rel=0.03)


def test_contours_can_be_worded_or_left_out():
    axes = np.linspace(0, 4, 9), np.linspace(0, 2, 9)
    assert "\\$3" in labels(mapped(np.add, *axes, contours=lambda x: f"${x:g}"))
    bare, full = mapped(np.add, *axes, contours=False), mapped(np.add, *axes)
    assert (len(bare.collections), len(bare.texts)) == (1, 0)
    assert (bare.get_xlim(), bare.get_ylim()) == (full.get_xlim(), full.get_ylim())


@pytest.mark.parametrize("value", [0.0, 0.5, np.inf])
def test_a_flat_map_has_no_contours(value):
    assert labels(mapped(lambda x, y: value, [1.0, 2.0], [1.0, 2.0])) == {}


def test_gaps_and_values_near_one():
    ax = mapped(lambda x, y: 1 - 1e-7 * x if y else np.nan, range(20), range(20))
    assert "0.999999" in labels(ax)


def test_a_map_over_words_has_its_numbers_in_its_cells():
    ax = mapped(lambda x, y: x / 4 + (y == "b"), [1, 2], "ab")
    assert {x.get_text(): x.get_position() for x in ax.texts} == {
        "0.25": (0, 0),
        "0.5": (1, 0),
        "1.25": (0, 1),
        "1.5": (1, 1),
    }


def test_names_of_points_do_not_meet():
    ax, points = Figure().subplots(), np.random.default_rng(0).random((150, 2))
    ax.plot(*points.T, ".")
    label_points(ax, points, [f"place {at}" for at in range(150)], needed=1)
    boxes = [x.get_window_extent() for x in ax.texts]
    assert ax.texts[0].get_text() == "place 0"
    assert 20 < len(boxes) < 150
    assert not any(a.padded(-1).overlaps(b) for a, b in itertools.combinations(boxes, 2))
