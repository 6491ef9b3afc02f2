"""Labelled input is drawn by its labels."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import performability as pf

SIZES = {"a": 0.1, "b": 0.7, "c": 0.2}


def bars(components, values):
    ax = pf.plot.importance(components, values, ax=Figure().subplots())
    names = [label.get_text() for label in ax.get_yticklabels()]
    return dict(zip(names, (bar.get_width() for bar in ax.patches), strict=True))


def lines(*arguments, draw=pf.plot.curves):
    return [x.get_ydata().tolist() for x in draw(*arguments, ax=Figure().subplots()).lines]


def test_bars_are_matched_by_name():
    series = pd.Series(SIZES).sort_values()
    for values in (series, series.to_frame(), SIZES, pd.Series(SIZES | {"d": 1})):
        assert bars("abc", values) == SIZES
    assert bars(series.to_frame(), series) == bars(pd.Series(list("abc")), series) == SIZES


@pytest.mark.parametrize("failing", ["edges", "both"])
def test_a_sorted_table_of_importance(failing):
    network = pf.Network([(0, 1), (1, 2), (1, 2)], [0, 2], failing=failing)
    found = network.importance(q=np.linspace(0.1, 0.3, len(network.components)))
    column = found.to_pandas()["birnbaum"].sort_values()
    assert bars(network.components, column) == bars(network.components, found.birnbaum)


def test_columns_of_one_table_are_matched_by_row():
    table = pd.DataFrame({"name": [2, 0, 1], "size": [0.1, 0.7, 0.2]})
    expected, ordered = {"2": 0.1, "0": 0.7, "1": 0.2}, table.sort_values("size")
    assert bars(ordered["name"], ordered["size"]) == expected
    assert bars(table["name"], ordered["size"]) == expected
    assert bars(ordered["name"], table["size"]) == expected


def test_row_numbers_that_could_be_the_names_give_a_warning():
    sizes = pd.Series([0.7, 0.1, 0.2]).sort_values()
    with pytest.warns(pf.ModelWarning, match="matched by their index"):
        assert bars([0, 1, 2], sizes) == {"0": 0.7, "1": 0.1, "2": 0.2}
    assert bars([0, 1, 2], sizes.rename_axis("edge")) == {"0": 0.7, "1": 0.1, "2": 0.2}


def test_an_index_that_is_not_the_names_leaves_the_order():
    assert bars([2, 0, 1], pd.Series([0.1, 0.7, 0.2])) == {"2": 0.1, "0": 0.7, "1": 0.2}
    assert bars("abc", pd.Series(SIZES.values(), [7, 3, 5])) == SIZES
    assert bars("AbC", pd.Series(SIZES)) == {"A": 0.1, "b": 0.7, "C": 0.2}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (pd.Series({"b": 1, "a": 2, "x": 3}), "no entry for 'c'"),
        ({"a": 1}, "no entry for 'b'"),
        (pd.Series([1, 2, 3, 4], list("cbaa")), "repeated labels"),
        (pd.DataFrame({"x": SIZES, "y": SIZES}), "must be one of them"),
    ],
)
def test_labels_that_do_not_match_are_refused(values, message):
    with pytest.raises(pf.ModelError, match=message):
        bars("abc", values)


def test_curves_and_bounds_follow_their_index():
    table = pd.DataFrame({"t": [1.0, 2.0, 3.0], "low": [4, 5, 6], "high": [7, 8, 9]})
    backwards = table[::-1]
    assert lines(table["t"], backwards["low"]) == [[4, 5, 6]]
    assert lines([1, 2, 3], backwards.set_index("t")["low"]) == [[4, 5, 6]]
    assert lines(table["t"], backwards.set_index("t")) == [[4, 5, 6], [7, 8, 9]]
    given = table["t"], backwards["low"], table["high"]
    assert lines(*given, draw=pf.plot.bounds) == [[7, 8, 9], [4, 5, 6]]
    assert lines([0, 1, 2], backwards["low"]) == [[6, 5, 4]]  # Row numbers are not positions.


def test_a_heat_map_reads_the_levels_of_an_index():
    table = pd.DataFrame({"x": [1, 2, 1, 2], "y": list("aabb"), "value": [1, 2, 3, 4]})
    indexed = table.set_index(["x", "y"])[::-1]
    columns = {"x": table["x"], "y": table["y"], "value": table["value"][::-1]}
    for given in (indexed, indexed["value"], table.set_index("y"), columns):
        ax = pf.plot.heat_map(given, "x", "y", ax=Figure().subplots())
        assert ax.collections[0].get_array().tolist() == [[1, 2], [3, 4]]
