import itertools
import pickle
import random
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import performability as pf
from performability.drawing.colours import PLAIN
from tests.drawing.pictures import Picture, needs_graphviz, svg_lines

pytestmark = needs_graphviz

DATA = Path(__file__).parents[3] / "shared" / "data"
BRIDGE = {"x1": "sa", "x2": "sb", "x3": "ab", "x4": "at", "x5": "bt"}
AWKWARD = ['a"b', "c\\", "\\N\\l\\G", "<b>&amp;", "{x|y}", "pümp 水", '"]; n9 [x="', "-> ;}"]


def bridge(**options):
    return pf.Network({name: tuple(ends) for name, ends in BRIDGE.items()}, ["s", "t"], **options)


def random_diagram(rng, names, levels):
    if not levels or rng.random() < 0.2:
        return next(names)
    parts = [random_diagram(rng, names, levels - 1) for _ in range(rng.randint(1, 3))]
    name = f"group {next(names)}" if rng.random() < 0.4 else None
    return pf.k_of_n(rng.choice([1, len(parts)]), parts, name=name)


def test_a_block_diagram_runs_from_left_to_right():
    system = pf.series(["in", pf.parallel(["a", "b"]), pf.k_of_n(2, ["x", "y", "z"])])
    picture = Picture(system.to_dot())
    first, a, b, y, z, voter = (picture[x] for x in ("in", "a", "b", "y", "z", "2/3"))
    assert first.x < a.x == b.x < y.x == z.x < voter.x
    assert a.y > first.y == voter.y > b.y
    assert (voter.shape, picture.caption) == ("circle", "")


@pytest.mark.parametrize("seed", range(8))
def test_the_lines_of_a_diagram_have_its_minimal_paths(seed):
    names = (f"c{at}" for at in itertools.count())
    system = pf.series([random_diagram(random.Random(seed), names, 3), "end"])
    picture = Picture(system.to_dot())
    graph = nx.DiGraph((x["tail"], x["head"]) for x in picture.edges)
    (start,), (end,) = ([x for x, n in d if not n] for d in (graph.in_degree, graph.out_degree))
    paths = nx.all_simple_paths(graph, start, end)
    drawn = {frozenset(picture.nodes[at].text for at in path) - {""} for path in paths}
    assert drawn == set(map(frozenset, system.minimal_paths()))
    assert picture.overlaps() == []


def test_a_long_series_goes_on_in_further_rows():
    picture = Picture(pf.series(range(60), name="line").to_dot())
    blocks = [picture[str(at)] for at in range(60)]
    assert blocks == sorted(blocks, key=lambda x: (-x.y, x.x))
    assert len({x.y for x in blocks}) == 4
    assert all((str(at), str(at + 1)) in picture.ends() for at in range(59))


def test_a_group_has_a_frame_with_its_name_and_coverage():
    picture = Picture(pf.parallel(["a", "b", "c"], coverage=[0.9, 0.5], name="trio").to_dot())
    (frame,) = [x for x in picture.nodes if x.style == "rounded,dashed"]
    for inside in (picture["a"], picture["c"], picture["trio\ncoverage 0.9, 0.5"]):
        assert 2 * abs(inside.y - frame.y) + inside.height < frame.height
    assert "a batch of coverage" in pf.parallel([1, 2], coverage=np.ones((3, 1))).to_dot()


def test_shared_groups_are_opened_once():
    system = pf.parallel(["a", "b"])
    for level in range(60):  # Written out, it would have 2**60 blocks.
        system = pf.k_of_n(2, [system, system, f"c{level}"])
    picture = Picture(system.to_dot(depth=100))
    assert (len(picture.all("a")), len(picture.shaped("box3d"))) == (1, 60)


def test_given_sets_are_diagrams_with_repeated_blocks():
    paths, cuts = (
        Picture(build([[1, 2], [2, 3]]).to_dot())
        for build in (pf.from_minimal_paths, pf.from_minimal_cuts)
    )
    assert paths["1"].y in [x.y for x in paths.all("2")]
    assert paths["1"].y != paths["3"].y
    assert cuts["1"].x < cuts["3"].x
    assert {x.style for x in cuts.all("2")} == {"filled,rounded"} != {cuts["1"].style}
    assert "never works" in pf.from_minimal_paths([], components=["a"]).to_dot()
    assert "always works" in pf.from_minimal_paths([[]], components=["a"]).to_dot()


def test_networks_and_trees_inside_a_diagram():
    tree = pf.FaultTree({"loss": ("or", ["m", ("and", ["n", "o"])])})
    system = pf.series([bridge(directed=["x3"]), tree, "last"])
    picture = Picture(system.to_dot())
    assert picture["s"].x < picture["x3"].x < picture["t"].x < picture["m"].x < picture["last"].x
    assert (picture.ends()["x3", "b"]["dir"], picture.ends()["x1", "a"]["dir"]) == (
        "forward",
        "none",
    )
    assert picture.overlaps() == []
    closed = Picture(system.to_dot(depth=1))
    assert closed["network\n5 components"].shape == "box3d"


def test_a_network_has_its_terminals_and_directions():
    picture = Picture(bridge(directed=["x3"], failing="both").to_dot(importance={("node", "a"): 1}))
    found = {ends: (x["label"], x.get("dir", "")) for ends, x in picture.ends().items()}
    assert found == {tuple(x): (k, "" if k == "x3" else "none") for k, x in BRIDGE.items()}
    assert [picture[x].peripheries for x in "sabt"] == [2, 1, 1, 2]
    assert picture["a"].fill != picture["b"].fill == PLAIN
    assert "s must reach" in picture.caption


def test_a_large_network_is_cut_around_its_first_terminal():
    line = pf.Network([(at, at + 1) for at in range(1000)], [500, 0])
    picture = Picture(line.to_dot(depth=2))
    assert [x.text for x in picture.nodes] == ["498", "499", "500", "501", "502"]
    assert [x.text for x in picture.nodes if "dashed" in x.style] == ["498", "502"]
    assert "Cut to depth 2 from 500: 5 of 1,001 nodes" in picture.caption
    assert "Cut to depth 124 from 500: 249 of" in line.to_dot()


def test_colours_follow_the_importance():
    system = pf.series(["valve", pf.parallel(["a", "b"], name="pair")])
    found = system.importance(q=[0.1, 0.01, 0.01])
    by_name = dict(zip(system.components, found.criticality, strict=True))
    text = system.to_dot(importance=found)
    for same in (found.criticality, by_name, pd.Series(by_name).sort_values()):
        assert system.to_dot(importance=same) == text
    key = dict(re.findall(r'bgcolor="(#\w+)">([^<]+)', text))
    picture = Picture(text)
    assert key[picture["valve"].fill] == "0.1 or more"
    assert key[picture["a"].fill] == "0.0001 to 0.001"
    closed = Picture(system.to_dot(importance={"a": 0.2, "b": 0.9, "valve": 0.9}, depth=1))
    assert closed["pair\nparallel of 2"].fill == closed["valve"].fill
    assert "bgcolor" not in system.to_dot() + system.to_dot(importance=[np.nan] * 3)


def test_a_wide_group_keeps_its_most_important_parts():
    system = pf.k_of_n(900, range(1000))
    picture = Picture(system.to_dot(importance=np.arange(1000)))
    assert sorted(x.text for x in picture.shaped("box")) == sorted(
        ["0", *map(str, range(991, 1000)), "990 more"]
    )
    assert picture["900/1000"].shape == "circle"
    assert "cut to 10 parts" in picture.caption
    assert system.to_dot(depth=1).count("tooltip") == 1000


def test_deep_structures_need_no_recursion():
    system, gates = pf.series(["c"]), {"g3000": ("or", ["e"])}
    for level in range(3000):
        system = pf.k_of_n(1 + level % 2, [system, f"c{level}"])
        gates[f"g{level}"] = ("and", [f"g{level + 1}", f"e{level}"])
    for model in (system, pf.FaultTree(gates)):
        assert re.search(r"Cut to depth \d\d: 1 g\w+ is not opened", model.to_dot())
        assert "Cut to" not in model.to_dot(depth=3001)


@pytest.mark.parametrize("name", AWKWARD)
def test_names_stay_text(name):
    models = [
        pf.series([name, "b"]),
        pf.parallel(["a", "b"], name=name),
        pf.FaultTree({name: ("and", ["a", "b"])}),
        pf.FaultTree({"top": ("or", [name, *"abcdefghij"])}),
        pf.Network({name: ("s", "t")}, "all"),
        pf.series([pf.Network([(name, "t")], "all"), "b"]),
        pf.MarkovChain({(name, "b"): 1}, name),
    ]
    for model in models:
        assert name in svg_lines(model.to_dot())
    directed = pf.Network([(name, "t")], [name, "t"], directed=True)
    assert any(f"and {name} must reach" in line for line in svg_lines(directed.to_dot()))


def test_names_that_cannot_be_drawn_as_they_are():
    lines = svg_lines(pf.series(["a\nb", "bell\x07\x00", "\ud800", "x" * 10**5, 1, "1"]).to_dot())
    assert {"a", "b", "bell\\x07\\x00", "\\ud800", "x" * 48 + "..."} < set(lines)
    assert lines.count("1") == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": 0}, "depth is 0, but must be 1 or more"),
        ({"depth": 1.5}, "must be an integer"),
        ({"importance": [1]}, "one number for each component"),
        ({"importance": {"c": 1}}, "unknown component 'c'"),
        ({"importance": {"a": "high"}}, "must be a real number"),
        ({"importance": pf.series(["a", "b"]).importance([[0.1], [0.2]])}, r"shape \(2, 2\)"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(pf.ModelError, match=message):
        pf.series(["a", "b"]).to_dot(**options)


def test_a_drawing_keeps_to_the_memory_limit():
    system = pf.parallel(range(20_000))
    with pf.limits(memory=1e7), pytest.raises(pf.LimitError, match="smaller depth"):
        system.to_dot(depth=1)


def test_a_copy_has_the_same_drawing():
    tree = pf.FaultTree({"top": ("or", ["g", "a"]), "g": ("xor", ["a", "b"])}, probabilities=0.1)
    system = pf.series([tree, bridge(), pf.from_minimal_cuts([[1, 2]])])
    assert pickle.loads(pickle.dumps(system)).to_dot() == system.to_dot()


@pytest.mark.skipif(not DATA.is_dir(), reason="the public models are absent")
@pytest.mark.parametrize("name", ["chinese", "das9601", "baobab1", "edf9204", "isp9605"])
def test_public_trees_stay_readable(name):
    picture = Picture(pf.read_fault_tree(DATA / f"fault_trees/aralia/{name}.xml").to_dot())
    assert 20 < len(picture.nodes) < 450
    assert picture.overlaps() == []
