"""`--figure structure`."""

import importlib.util
import math
import shutil
from pathlib import Path

import pytest

import performability as pf
from performability.cli import reports
from performability.drawing.colours import INK, PLAIN
from performability.modelfiles.kinds.base import Kind
from performability.modelfiles.kinds.registry import KINDS
from performability.modelfiles.measures import UNRELIABILITY
from tests.drawing.pictures import Picture, needs_graphviz

STARTS = {"png": b"\x89PNG", "svg": b"<?xml", "PDF": b"%PDF", "dot": b"digraph"}
PLACES = {"Kiel": (10.1, 54.3), "Bonn": (7.1, 50.7), "Ulm": (10.0, 48.4), "Hof": None}
MAP = "run map.gml --terminals Kiel Ulm --reliability 0.9 --figure structure"


@pytest.fixture
def sites(command):
    nodes = [
        f'node [ id {at} label "{name}" {"Longitude {} Latitude {}".format(*x) if x else ""} ]'
        for at, (name, x) in enumerate(PLACES.items())
    ]
    edges = [f"edge [ source {a} target {b} ]" for a, b in ("01", "12", "13", "32")]
    Path("map.gml").write_text(f"graph [ {' '.join(nodes + edges)} ]")


@pytest.fixture
def no_graphviz(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)


def picture(command, line):
    done = command(f"run {line} --plot a.dot")
    assert (done.status, done.err) == (0, "")
    return Picture(Path("a.dot").read_text(encoding="utf-8"))


@needs_graphviz
@pytest.mark.parametrize("suffix", STARTS)
def test_each_format(command, suffix):
    done = command(f"run pumps.toml --figure structure --plot a.{suffix}")
    assert done == command("run pumps.toml")
    assert Path(f"a.{suffix}").read_bytes().startswith(STARTS[suffix])


@needs_graphviz
@pytest.mark.parametrize("name", ["raid", "service", "safety-function", "allocation"])
def test_the_examples_are_coloured(command, name):
    Path("m.toml").write_text(command(f"example {name}").out)
    model, found = pf.ModelFile.example(name), picture(command, "m.toml")
    assert found.caption.startswith(f"{model.title} Coloured by criticality")
    blocks = {x.text.replace("\n", " ") for x in found.nodes if x.fill not in (PLAIN, INK)}
    assert blocks == set(model.build().components)
    assert found.overlaps() == []


@needs_graphviz
def test_a_tree_with_a_depth_and_a_change(command):
    found = picture(command, "plant.xml --depth 1 --set title=Works")
    assert found.caption.startswith("Works title = Works Coloured by")
    assert "Cut to depth 1" in found.caption


@needs_graphviz
@pytest.mark.parametrize("line", ["chain.toml", "pump.tra --failed 1"])
def test_a_chain_is_coloured_by_its_elasticities(command, line):
    found = picture(command, line)
    assert "Coloured by elasticity" in found.caption
    assert any(x.peripheries == 2 for x in found.nodes)
    assert any(x["color"] != INK for x in found.edges)


@needs_graphviz
def test_without_importance_it_is_not_coloured(command):
    found = picture(command, "network.toml --bounds 2")
    assert "Not coloured" in found.caption
    assert {x["color"] for x in found.edges} == {INK}


def test_a_model_that_passes_a_limit_is_still_drawn(command, monkeypatch):
    def refuse(*_):
        raise pf.LimitError("Too large.")

    monkeypatch.setattr(reports, "solved", refuse)
    done = command("run plant.xml --plot a.dot")
    assert (done.status, done.out) == (2, "")
    assert "a.dot has the structure" in done.err
    assert "Not coloured" in Path("a.dot").read_text()


def test_without_graphviz(command, no_graphviz):
    done = command("run pumps.toml --figure structure --plot a.png")
    assert (done.status, Path("a.png").exists()) == (2, False)
    assert "apt install graphviz" in done.err
    assert command("run pumps.toml --plot a.dot").status == 0


@needs_graphviz
def test_only_a_map_needs_matplotlib(command, sites, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda x: (x != "matplotlib" and find(x)) or None
    )
    assert command("run pumps.toml --figure structure --plot a.svg").status == 0
    assert command(f"{MAP} --plot a.dot").status == 0
    assert "pip install matplotlib" in command(f"{MAP} --plot a.png").err


def test_a_network_with_coordinates_is_a_map(command, sites, drawn, no_graphviz):
    assert command(f"{MAP} --plot a.png").status == 0
    (ax,) = drawn[0].axes
    links, nodes, terminals = ax.collections
    assert nodes.get_offsets()[:3].tolist() == [list(x) for x in PLACES.values() if x]
    assert nodes.get_offsets()[3].tolist() == pytest.approx([8.55, 49.55], abs=0.1)
    assert terminals.get_offsets().tolist() == [[10.1, 54.3], [10.0, 48.4]]
    last = links.get_segments()[-1]  # The only link to Kiel matters most.
    assert (last[0].tolist(), last[-1].tolist()) == ([10.1, 54.3], [7.1, 50.7])
    assert links.get_linewidths()[-1] > links.get_linewidths()[0]
    assert {x.get_text() for x in ax.texts} == set(PLACES)
    assert (ax.get_xlabel(), len(drawn[0].legends)) == ("longitude (degrees)", 1)
    assert command(f"{MAP} --plot a.png --depth 1").status == 0
    assert "2 of 4 nodes" in " ".join(drawn[1].axes[0].get_title().split())


def test_many_parallel_links_stay_near_their_nodes(command, drawn):
    nodes = "node [ id 0 x 0 y 0 ] node [ id 1 x 100 y 0 ]"
    Path("m.gml").write_text(f"graph [ {nodes} {'edge [ source 0 target 1 ] ' * 30} ]")
    line = "run m.gml --terminals all --reliability 0.9 --figure structure --plot a.png"
    assert command(line).status == 0
    bends = {route[1, 1] for route in drawn[0].axes[0].collections[0].get_segments()}
    assert len(bends) == 30
    assert max(map(abs, bends)) < 2


def test_a_new_kind_needs_only_to_dot(command, monkeypatch):
    class Lamp(Kind):
        keys = ()

        def __init__(self, top):
            super().__init__(top)
            self.offer(UNRELIABILITY, lambda values: 0.5)

        def build(self):
            return self

        def to_dot(self, depth=7):
            return f"digraph {{ lamp{depth} }}"

    monkeypatch.setitem(KINDS, "lamp", Lamp)
    Path("l.toml").write_text('format = 1\nkind = "lamp"\ntitle = "A lamp"')
    assert command("run l.toml --plot a.dot --depth 2").status == 0
    assert all(x in Path("a.dot").read_text() for x in ("lamp2", "A lamp", "Not coloured"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run array.toml --figure structure --plot a.png", "no structure to draw"),
        ("run capacity.toml --plot a.dot", "of the kind 'capacity'"),
        ("run pumps.toml --figure structure", "need --plot"),
        ("run pumps.toml --figure structure --figure curve --plot a.png", "with --figure curve"),
        ("run pumps.toml --figure curve --plot a.dot", "holds only --figure structure"),
        ("run pumps.toml --plot a.dot --measure nines", "chooses a curve"),
        ("run pumps.toml --plot a.png --depth 2", "add --figure structure"),
        ("run pumps.toml --plot a.dot --depth 0", "--depth is 0"),
        ("run pumps.toml plant.xml --compare --plot a.dot", "for one design"),
        ("sweep pumps.toml --out o --plot a.dot", "must end in .png or .svg or .pdf"),
    ],
)
def test_refusals(command, line, message):
    done = command(line)
    assert (done.status, done.out, list(Path().glob("a.*"))) == (2, "", [])
    assert message in done.err


def world(command, drawn, places, links):
    """The axes of the map of nodes at these places, each `(label, longitude, latitude)`."""
    nodes = (
        f'node [ id {at} label "{x}" Longitude {east} Latitude {north} ]'
        for at, (x, east, north) in enumerate(places)
    )
    edges = (f"edge [ source {a} target {b} ]" for a, b in links)
    Path("m.gml").write_text(f"graph [ {' '.join([*nodes, *edges])} ]")
    line = "run m.gml --terminals all --reliability 0.9 --figure structure --plot a.png"
    assert command(line).status == 0
    return drawn[0].axes[0]


TOKYO, SEATTLE, LONDON = ("Tokyo", 140, 36), ("Seattle", -122, 48), ("London", 0, 52)


def test_a_map_spans_the_date_line_if_its_links_do(command, drawn):
    ax = world(command, drawn, [TOKYO, SEATTLE, LONDON], [(0, 1), (1, 2)])
    assert ax.collections[1].get_offsets()[:, 0].tolist() == [140, 238, 360]
    assert [ax.xaxis.get_major_formatter()(x) for x in (150, 250)] == ["150", "\N{MINUS SIGN}110"]


def test_a_link_that_closes_a_ring_round_the_earth_leaves_by_both_edges(command, drawn):
    ax = world(command, drawn, [TOKYO, SEATTLE, LONDON], [(0, 1), (1, 2), (2, 0)])
    ends = {tuple(route[::2, 0]) for route in ax.collections[0].get_segments()}
    assert ends == {(140, 238), (238, 360), (0, 140), (360, 500)}
    assert 100 < ax.get_xlim()[0] < ax.get_xlim()[1] < 400


def test_nodes_at_one_place_are_parted_and_junctions_have_their_ids(command, drawn):
    ax = world(command, drawn, [LONDON, ("None", 0, 52), ("Paris", 2, 49)], [(0, 1), (1, 2)])
    first, second, _ = ax.collections[1].get_offsets().tolist()
    assert first == [0, 52]
    assert 0.02 < math.dist(first, second) < 0.1
    assert "moved aside: 1" in " ".join(ax.get_title().split())
    assert {x.get_text() for x in ax.texts} == {"London", "1", "Paris"}


def test_a_map_that_is_never_connected_is_not_coloured(command, drawn):
    ax = world(command, drawn, [TOKYO, SEATTLE, LONDON], [(0, 1)])
    assert ("no single part" in " ".join(ax.get_title().split()), drawn[0].legends) == (True, [])
