import numpy as np
import pytest
import scipy.sparse

import performability as pf
from performability.drawing.colours import INK
from tests.drawing.pictures import Picture, needs_graphviz

pytestmark = needs_graphviz

RATES = {("worn", "lost"): 1e-4, ("ok", "worn"): 0.02, ("worn", "ok"): 0.125, ("lost", "ok"): 0}


def labels(picture):
    return {ends: x["label"] for ends, x in picture.ends().items()}


def test_states_rates_and_the_start():
    picture = Picture(pf.MarkovChain(RATES, "ok").to_dot(failed="lost"))
    expected = {pair: f"{rate:g}" for pair, rate in RATES.items() if rate}
    assert labels(picture) == expected | {("", "ok"): ""}
    assert [picture[x].peripheries for x in ("ok", "worn", "lost")] == [1, 1, 2]


def test_a_discrete_chain_has_its_loops_and_initial_distribution():
    chain = pf.DiscreteChain([[1 - 1e-6, 1e-6], [0.5, 0.5]], [0.25, 0.75], states="ab")
    found = labels(Picture(chain.to_dot()))
    assert (found["a", "a"], found["a", "b"], found["", "b"]) == ("0.999999", "1e-06", "0.75")


def test_a_batch_has_ranges():
    picture = Picture(pf.MarkovChain({(0, 1): [1, 3, 2], (1, 0): 5}, 0).to_dot())
    assert (labels(picture)["0", "1"], labels(picture)["1", "0"]) == ("1 to 3", "5")
    assert "range over the batch" in picture.caption


def test_importance_is_in_the_order_of_the_transitions():
    chain = pf.MarkovChain(RATES, "ok")
    text = chain.to_dot(importance=[-1, np.nan, 0.1, 0])
    assert text == chain.to_dot(importance={("worn", "ok"): 0.1, ("worn", "lost"): -1})
    edges = Picture(text).ends()
    assert edges["ok", "worn"]["color"] == INK
    assert float(edges["worn", "lost"]["penwidth"]) > float(edges["worn", "ok"]["penwidth"])
    assert "absolute value" in text


def test_a_large_chain_is_cut_around_its_start():
    n = 200_000
    moves = scipy.sparse.diags([np.ones(n - 1), np.full(n - 1, 2.0)], [1, -1])
    chain = pf.MarkovChain.from_generator(moves - scipy.sparse.diags(moves @ np.ones(n)), 100)
    picture = Picture(chain.to_dot(depth=2))
    assert sorted(int(x.text) for x in picture.shaped("ellipse")) == [98, 99, 100, 101, 102]
    assert sorted(x.text for x in picture.nodes if "dashed" in x.style) == ["102", "98"]
    assert "Cut to depth 2 from the initial state: 5 of 200,000 states" in picture.caption
    assert "Cut to depth 14 from the initial state: 29 of" in chain.to_dot()


def test_states_out_of_reach_and_a_wide_first_step():
    apart = pf.MarkovChain({(0, 1): 1, (2, 3): 1}, 0)
    assert len(Picture(apart.to_dot()).shaped("ellipse")) == 4
    assert "Left out 2 states that cannot be reached" in apart.to_dot(depth=5)
    star = pf.MarkovChain({(0, at): 1 for at in range(1, 500)}, 0)
    assert "30 of 500 states" in star.to_dot()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": -1}, "1 or more"),
        ({"failed": "gone"}, "unknown state 'gone'"),
        ({"importance": [1, 2]}, "one number for each transition"),
        ({"importance": {"ok": 1}}, r"\(source, target\) pairs"),
        ({"importance": {("ok", "gone"): 1}}, "unknown state 'gone'"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(pf.ModelError, match=message):
        pf.MarkovChain(RATES, "ok").to_dot(**options)
