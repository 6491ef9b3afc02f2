import itertools
import math

import numpy as np
import pytest

from performability._core import html_tables
from tests.notebooks.reading import MARKUP, parsed, tables_in


def test_every_text_stays_text():
    html = html_tables.table(MARKUP, [MARKUP], [[MARKUP], [[MARKUP, 1]]], note=MARKUP)
    assert tables_in(html) == [(MARKUP, [MARKUP], [[MARKUP], [f"{MARKUP}, 1"]], [MARKUP])]
    assert "mathjax_ignore" in parsed(html).find("table").get("class")
    assert parsed(html_tables.paragraph(MARKUP)).find("p").text == MARKUP


def test_what_cannot_be_seen_or_encoded_is_written_out():
    (table,) = tables_in(html_tables.record("", [("a\0\ud800\u202e", "x" * 5000)]))
    assert table.rows == [[r"a\x00\ud800\u202e", "x" * 1000 + "…"]]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1e-20, "1e-20"),
        (5e-324, "4.94066e-324"),
        (0.999999999, "0.999999999"),
        (1 - 2**-53, "0.9999999999999999"),
        (0.9999123456789, "0.9999123457"),
        (1.000000001, "1.000000001"),
        (0.1 + 0.2, "0.3"),
        (1234567.0, "1234567"),
        (-0.0, "0"),
        (np.float32(0.1), "0.1"),
        (np.float64(-np.inf), "-infinite"),
        (math.nan, "undefined"),
        (np.int64(12345), "12,345"),
        pytest.param(10**5000, "about 1.000e+5000", id="huge"),
        (np.True_, "yes"),
        (None, ""),
        (np.array(0.5), "0.5"),
        (np.array([1e-20, 2]), "1e-20, 2"),
        (np.array([[np.nan, 3], [1, 2]]), "1 to 3, shape (2, 2)"),
        (np.empty((0, 2)), "shape (0, 2)"),
        (np.broadcast_to(0.5, (10**6, 10**6)), "0.5, shape (1000000, 1000000)"),
    ],
)
def test_a_cell_keeps_its_meaning(value, text):
    assert html_tables.text(value) == text


def test_a_probability_that_rounds_to_one_is_given_by_its_complement():
    assert html_tables.probability(1.0, 1e-20) == "1 - 1e-20"
    assert html_tables.probability(1.0, 0.0) == "1"


def test_a_long_list_keeps_both_ends():
    assert "13, 14, (70 more), 85, 86" in html_tables.text(list(range(100)))


@pytest.mark.parametrize(
    ("rows", "total", "footer"),
    [
        ([[1]] * 20, None, []),
        (iter([[1]] * 20), None, []),
        ([[1]] * 21, None, ["1 more row not shown"]),
        (itertools.repeat([1]), np.int64(5020), ["5,000 more rows not shown"]),
        (itertools.repeat([1]), None, ["More rows not shown"]),
    ],
)
def test_a_long_table_says_what_it_leaves_out(rows, total, footer):
    (table,) = tables_in(html_tables.table("", ["x"], rows, total=total))
    assert (len(table.rows), table.footer) == (20, footer)
