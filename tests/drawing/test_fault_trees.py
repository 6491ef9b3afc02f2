import random

import pytest

import performability as pf
from performability.drawing.colours import PLAIN
from performability.drawing.fault_trees import Event, Gate, fault_tree_dot
from performability.drawing.symbols import SYMBOLS
from tests.drawing.pictures import Picture, needs_graphviz

pytestmark = needs_graphviz

EVENTS = {x: Event(x) for x in "abcd"}


def outline(kind):
    """The curves that Graphviz draws for a gate, from the first of their points."""
    picture = Picture(fault_tree_dot({"g": Gate(kind, "g", ["a", "b"], 2)}, EVENTS, "g"))
    (loop,) = [x for x in picture.edges if x["tail"] == x["head"]]
    points = [xy for op in loop["_draw_"] if op["op"] == "b" for xy in op["points"]]
    return tuple((round(x - points[0][0]), round(y - points[0][1])) for x, y in points)


def test_each_kind_of_gate_has_a_symbol_of_its_own():
    kinds = ["and", "or", "not", "xor", "pand", "por", "spare", "fdep", "seq", "mutex"]
    assert len({outline(kind) for kind in kinds}) == len(kinds)
    assert outline("atleast") == outline("or")
    assert set(SYMBOLS) == {*kinds, "atleast", "pdep", "csp", "wsp", "hsp"}


def test_a_static_tree():
    gates = {
        "top": ("or", ["vote", "both", ("not", ["d"]), False]),
        "vote": ("atleast", 2, ["a", "b", "both"]),
        "both": ("and", ["c", "e"]),
    }
    text = pf.FaultTree(gates, probabilities=0.25).to_dot()
    picture = Picture(text)
    assert picture["top"].y > picture["vote"].y > picture["2/3"].y > picture["a"].y
    counts = [len(picture.shaped(x)) for x in ("circle", "triangle", "house")]
    assert counts == [5, 1, 1]
    assert (len(picture.all("both")), len(picture.all("0.25")), len(picture.all("false"))) == (
        2,
        5,
        1,
    )
    assert "image" not in text
    assert "drawn elsewhere" in picture.caption


def test_a_cut_tree_says_so():
    tree = pf.FaultTree({"top": ("or", ["g", "a"]), "g": ("atleast", 2, ["b", "c", "d"])})
    picture = Picture(tree.to_dot(depth=1, importance={"a": 0.1, "c": 0.9}))
    (triangle,) = picture.shaped("triangle")
    assert "Cut to depth 1: 1 gate is not opened." in picture.caption
    assert (picture.all("b"), picture["2 of 3"].x) == ([], triangle.x)
    assert triangle.fill not in (PLAIN, picture["a"].fill)
    assert "Cut" not in tree.to_dot(depth=2)


def test_dependencies_and_restrictions_stand_beside_the_tree():
    gates = {
        "top": Gate("pand", "top", ["b", "a", "dep"]),
        "dep": Gate("pdep", "dep", ["trigger", "a"], 0.25),
        "trigger": Gate("or", "trigger", ["c", "d"]),
        "order": Gate("seq", "order", ["c", "d"]),
    }
    picture = Picture(fault_tree_dot(gates, EVENTS, "top"))
    in_tree = min(picture.all("a"), key=lambda node: node.x)
    assert picture["b"].x < in_tree.x < picture["trigger"].x < picture["dep"].x
    assert picture["top"].y == picture["dep"].y == picture["order"].y
    arrows = {ends for ends, x in picture.ends().items() if x["dir"] == "forward"}
    assert arrows == {("trigger", "PDEP\n0.25"), ("PDEP\n0.25", "a")}


def test_the_inputs_of_an_ordered_gate_stay_in_a_row():
    events = {at: Event(f"e{at}") for at in range(12)}
    spare, plain = (
        Picture(fault_tree_dot({"g": Gate(kind, "g", range(12))}, events, "g"))
        for kind in ("wsp", "or")
    )
    assert sorted(range(12), key=lambda at: spare[f"e{at}"].x) == list(range(12))
    assert len({x.y for x in spare.shaped("circle")}) == 1
    assert len({x.y for x in plain.shaped("circle")}) == 6


@pytest.mark.parametrize("seed", range(6))
def test_nothing_overlaps_in_a_random_tree(seed):
    rng = random.Random(seed)
    events = {at: Event("event " * rng.randint(1, 5), "0.1" * (at % 2)) for at in range(30)}
    gates = {}
    for key in range(30, 60):
        own = [*events, *gates, *gates]
        label = "Wide " * rng.randint(0, 6)
        gates[key] = Gate(rng.choice(list(SYMBOLS)), label, rng.sample(own, rng.randint(1, 6)), 1)
    assert Picture(fault_tree_dot(gates, events, 59, depth=20)).overlaps() == []


@pytest.mark.parametrize(
    ("gate", "top", "message"),
    [
        (Gate("nand", "", ["a"]), "g", "the kind of gate 'g' is 'nand'"),
        (Gate("or", "", ["z"]), "g", "unknown argument 'z'"),
        (Gate("or", "", ["a"]), "h", "unknown gate 'h'"),
    ],
)
def test_bad_data(gate, top, message):
    with pytest.raises(pf.ModelError, match=message):
        fault_tree_dot({"g": gate}, EVENTS, top)
