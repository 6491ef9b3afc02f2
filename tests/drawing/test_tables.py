"""Systems and chains as tables in a notebook."""

from xml.etree import ElementTree

import numpy as np

import performability as pf


def rows(model):
    root = ElementTree.fromstring(f"<div>{model._repr_html_()}</div>")
    assert root.find("table/caption").text == repr(model)[1:-1]
    return [[" ".join(cell.itertext()) for cell in row] for row in root.iter("tr")]


def test_groups_from_the_outermost():
    pair = pf.parallel(["<a>", "b"], coverage=0.9, name="pair")
    assert rows(pf.series([pair, pf.Network([(0, 1)], "all"), "c"])) == [
        ["group", "structure", "parts", "coverage"],
        ["(group 1)", "series of 3", "pair, (group 3), c", ""],
        ["pair", "parallel of 2", "<a>, b", "coverage 0.9"],
        ["(group 3)", "network of 2 nodes and 1 edge", "0", ""],
    ]


def test_gates_and_events():
    gates = {"top": ("or", ["vote", ("not", ["a"])]), "vote": ("atleast", 2, ["a", "b", "c"])}
    found = rows(pf.FaultTree(gates, probabilities={"a": 0.5, "b": [0.1, 0.2], "c": 0}))
    assert found[1:4] == [
        ["top", "or", "vote, (gate 2)"],
        ["vote", "at least 2", "a, b, c"],
        ["(gate 2)", "not", "a"],
    ]
    assert found[5:] == [["a", "0.5"], ["b", "0.1, 0.2"], ["c", "0"]]


def test_links_with_their_files_reliabilities(tmp_path):
    (tmp_path / "n.csv").write_text("name,source,target,reliability\nx,s,t,0.9\n")
    assert rows(pf.read_network(tmp_path / "n.csv", ["s", "t"]))[1] == ["x", "s", "t", "0.9"]
    mixed = pf.Network({"x": ("s", "t"), "y": ("t", "u")}, "all", directed=["y"])
    assert rows(mixed)[1:] == [["x", "s", "t", "no"], ["y", "t", "u", "yes"]]


def test_given_sets():
    assert rows(pf.from_minimal_cuts([[1, 2], [3]])) == [
        ["cut", "components"],
        ["1", "3"],
        ["2", "1, 2"],
    ]


def test_chains():
    assert rows(pf.MarkovChain({("up", "<down>"): [1, 2]}, "up")) == [
        ["from", "to", "rate"],
        ["up", "<down>", "1, 2"],
        ["It starts in up."],
    ]
    found = rows(pf.DiscreteChain(np.full((10, 10), 0.1), np.full(10, 0.1)))
    assert found[:2] == [["from", "to", "probability"], ["0", "0", "0.1"]]
    assert found[-2] == ["80 more rows not shown"]
    assert found[-1][0].endswith("4 (0.1) or one of 5 more.")


def test_a_large_model_has_a_short_table():
    system = pf.series([pf.parallel([2 * at, 2 * at + 1]) for at in range(5000)])
    assert rows(system)[-1] == ["4,981 more rows not shown"]
    assert len(system._repr_html_()) < 10_000
