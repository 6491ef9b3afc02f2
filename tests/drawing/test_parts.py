"""The classes of colour, the caption, and running Graphviz."""

import math

import numpy as np
import pytest

import performability as pf
from performability.drawing.colours import PLAIN, Shading
from performability.drawing.dot import captioned
from performability.drawing.graphviz import rendered
from performability.drawing.placement import completed
from tests.drawing.pictures import needs_graphviz, svg_lines


@pytest.mark.parametrize("seed", range(20))
def test_each_value_is_in_the_class_that_the_key_says(seed):
    rng = np.random.default_rng(seed)
    values = 10 ** (rng.uniform(-9, 2) + rng.uniform(0, rng.choice([0.01, 1, 8]), 12))
    shading = Shading(dict(enumerate(values.tolist())))
    key = dict(shading.key)
    assert len(key) == len(shading.key) <= 5
    for value in values:
        low, _, high = key[shading.colour(value)].split()
        assert float(low) <= value < (math.inf if high == "more" else float(high))
    assert shading.colour(values.max()) == shading.key[-1][0]


@pytest.mark.parametrize("values", [[0, 0], [1, 1], [math.inf, 1], [5e-324], [1e308, 1]])
def test_extreme_values_have_colours(values):
    shading = Shading({"none": math.nan, **dict(enumerate(values))})
    assert PLAIN not in [shading.colour(shading.size(at)) for at in range(len(values))]
    assert shading.colour(shading.size("none")) == PLAIN


@needs_graphviz
@pytest.mark.parametrize("text", ["digraph { a }", pf.series(["a"]).to_dot(importance=[1])])
def test_a_caption_is_added_to_any_graph(text):
    lines = svg_lines(captioned(text, "<A> & \\N }", ["", 'it\'s "so"']))
    assert lines[:2] == ["<A> & \\N }", 'it\'s "so"']
    assert "a" in lines


@needs_graphviz
def test_what_graphviz_refuses_is_reported():
    with pytest.raises(pf.ModelError, match=r"Graphviz could not draw.*syntax error"):
        rendered("digraph { -> }", "svg")


@needs_graphviz
def test_graphviz_stops_at_the_time_limit():
    pairs = np.random.default_rng(0).integers(300, size=(3000, 2))
    text = "digraph {" + "".join(f"{a} -> {b};" for a, b in pairs) + "}"
    with pf.limits(seconds=0.3), pytest.raises(pf.LimitError, match="smaller depth"):
        rendered(text, "svg")


def test_a_node_without_a_place_goes_between_its_neighbours():
    known = np.array([[0, 0], [np.nan, np.nan], [10, 4], [np.nan, 1]])
    found = completed(known, [(0, 1), (1, 2)])
    assert found[[0, 2]].tolist() == [[0, 0], [10, 4]]
    np.testing.assert_allclose(found[[1, 3]], [[5, 2], [5, 2]], atol=0.2)
