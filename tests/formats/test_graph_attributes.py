"""Graphs as spreadsheets, NetworkX, igraph, Gephi, Cytoscape and yEd write them."""

import math
import pickle

import networkx as nx
import pytest

import performability as pf
from tests.helpers import assert_close
from tests.modelfiles.files import read

YED = """<graphml xmlns:y="http://www.yworks.com/xml/graphml">
<key for="node" id="d0" yfiles.type="nodegraphics"/><graph edgedefault="directed">
<node id="n0"><data key="d0"><y:ShapeNode><y:NodeLabel>A</y:NodeLabel></y:ShapeNode></data></node>
<node id="n1" yfiles.foldertype="group"><graph id="n1:" edgedefault="directed">
<node id="n1::n0"><data key="d0"><y:ShapeNode><y:NodeLabel>B</y:NodeLabel></y:ShapeNode></data>
</node><node id="n1::n1"><data key="d0">
<y:ShapeNode><y:NodeLabel>C</y:NodeLabel></y:ShapeNode>
</data></node>
</graph></node><edge source="n0" target="n1::n0"/><edge source="n1::n0" target="n1::n1"/>
</graph></graphml>"""


@pytest.fixture
def load(tmp_path):
    def load(text, suffix=".csv", terminals=("A", "C"), **options):
        (tmp_path / f"net{suffix}").write_text(text)
        return pf.read_network(tmp_path / f"net{suffix}", terminals, **options)

    return load


def written(graph, suffix):
    return "\n".join((nx.generate_gml if suffix == ".gml" else nx.generate_graphml)(graph))


def chain(**attributes):
    return nx.Graph([("A", "B", attributes), ("B", "C", attributes)])


@pytest.mark.parametrize(
    "text",
    [
        "From,To,Reliability\nA,B,0.9\nB,C,0.9",
        "dst,src,Link availability (%)\nB,A,90\nC,B,90",
        "source,target,reliability\n,,%\nA,B,90\nB,C,90",
        "source target reliability\nA B 0.9\nB C 0.9",
        "# source target reliability\nA B 0.9\nB C 0.9",
        "source,target,unreliability\nA,B,0.1\nB,C,0.1",
        "Node A,Node B,Failure probability\nA,B,10 %\nB,C,0.1",
        "source,target,MTBF (days),MTTR (h)\nA,B,3,8\nB,C,9,24",
        "source,target,reliability,unreliability\nA,B,0.9,\nB,C,,0.1",
        "source,target,from,to,reliability\nA,B,2019,2024,0.9\nB,C,2020,2030,0.9",
        "source,target,reliability\nA,B,0.9\n# spare link, not built yet\nB,C,0.9",
        "source,target,reliability\nA,B,0.9\nsource,target,reliability\nB,C,0.9",
    ],
)
def test_the_fields_words_in_an_edge_list(load, text):
    network = load(text)
    assert_close(network.reliability(), 0.81)
    assert (network.nodes, network.components) == (("A", "B", "C"), (0, 1))


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("one_way", "true true true", 0.81),
        ("Type", "Directed Directed Directed", 0.81),
        ("Type", "Directed Directed Undirected", 0.981),
        ("Type", "fibre radio fibre", 0.981),
        ("Direction", "forward both reverse", 0.981),
        ("Direction", "<- -> <->", 0.9),
        ("Bidirectional", "no N 0", 0.81),
    ],
)
def test_directions(load, header, cells, expected):
    rows = [
        f"{ends},{cell}" for ends, cell in zip(["A,B", "B,C", "C,A"], cells.split(), strict=True)
    ]
    text = "\n".join([f"Source,Target,{header}", *rows])
    assert_close(load(text).reliability(0.9), expected)
    assert_close(load(text, directed=False).reliability(0.9), 0.981)


@pytest.mark.parametrize("suffix", [".csv", ".gml", ".graphml"])
@pytest.mark.parametrize("name", ["type", "kind", "Kind"])
@pytest.mark.parametrize(("value", "expected"), [("Directed", 0), ("mutual", 0.9), ("fibre", 0.9)])
def test_the_kind_of_edge_is_read_alike_from_every_format(load, suffix, name, value, expected):
    graph = nx.Graph([("C", "A", {name: value})])
    text = f"source,target,{name}\nC,A,{value}" if suffix == ".csv" else written(graph, suffix)
    assert_close(load(text, suffix).reliability(0.9), expected)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("Direction\nA,C,north\nA,C,N", "Direction is 'north', .* not used"),
        ("Count\nA,C,2\nA,C,1", "'Count' may change the result"),
        ("Probability\nA,C,0.1\nA,C,0.1", "'Probability' may change the result"),
        ("1 - reliability\nA,C,0.1\nA,C,0.1", "'1 - reliability' may change the result"),
        ("Availability\nA,C,99.5\nA,C,99", "line 2: availability is '99.5', .* no probability"),
    ],
)
def test_a_column_that_cannot_be_used_is_not_passed_over(load, column, message):
    with pytest.warns(pf.ModelWarning, match=message):
        network = load(f"source,target,{column}")
    assert_close(network.reliability(0.9), 0.99)
    with pytest.raises(pf.ModelError, match="neither was given"):
        network.reliability()


def test_a_reliability_goes_before_other_columns(load):
    with pytest.warns(pf.ModelWarning, match="'Availability' is not used"):
        assert load("source,target,Availability,reliability\nA,C,0.9,0.5").reliability() == 0.5


def test_columns_that_are_not_needed_do_not_cost_the_file(load):
    with pytest.warns(pf.ModelWarning, match="is not used") as told:
        network = load(
            "source,target,reliability,MTBF (h),MTBF (y),afr\nA,B,0.9,1,2,0\nB,C,0.9,1,2,0"
        )
    assert len(told) == 3
    assert_close(network.reliability(), 0.81)
    assert_close(load("source,target,type\nA,B,mutual\nC,B,fibre").reliability(0.9), 0.81)
    with pytest.raises(pf.ModelError, match="line 3: one_way is 'sideways'"):
        load("source,target,one_way\nA,B,no\nB,C,sideways")


def test_a_name_that_looks_like_a_comment(load):
    assert_close(load("source,target,reliability\nA,//b,0.9\n//b,C,0.9").reliability(), 0.81)
    text = "name,source,target,reliability\n# 1,A,B,0.9\n# 2,B,C,0.9\n# old,A,C,0.5"
    assert_close(load(text).reliability(), 0.81)


@pytest.mark.parametrize("suffix", [".gml", ".graphml"])
def test_attributes_of_a_graph(load, suffix):
    assert_close(load(written(chain(reliability=0.9), suffix), suffix).reliability(), 0.81)
    assert_close(load(written(chain(unavailability=1e-20), suffix), suffix).unreliability(), 2e-20)
    one_way = load(written(chain(one_way=True), suffix), suffix, ["C", "A"])
    assert one_way.reliability(0.9) == 0

    graph = chain(Km=40)
    graph.add_edge("C", "D", Km=2, medium="radio", loss=0.5)
    graph.nodes["B"]["lat"] = 50.5
    for network in (
        pickle.loads(pickle.dumps(load(written(graph, suffix), suffix))),
        pf.Network(graph, "all"),
    ):
        expected = {"Km": [40, 40, 2], "medium": [None, None, "radio"], "loss": [None, None, 0.5]}
        assert network.edge_attributes == expected
        assert network.node_attributes["lat"] == [None, 50.5, None, None]


def test_the_columns_of_a_table_are_attributes(load):
    network = load("source;target;Id;Length (km);Note\nA;B;007;1.200,5;x\nB;C;8;3;")
    assert network.edge_attributes["Length (km)"] == [1200.5, 3]
    assert network.edge_attributes["Note"] == ["x", None]
    assert network.components == (0, 1)


@pytest.mark.parametrize("suffix", [".gml", ".graphml"])
def test_nodes_that_fail(load, tmp_path, suffix):
    graph = chain(reliability=0.9)
    nx.set_node_attributes(graph, {"A": 1.0, "B": 0.5, "C": 1.0}, "reliability")
    assert_close(load(written(graph, suffix), suffix, failing="both").reliability(), 0.405)
    with pytest.warns(pf.ModelWarning, match="its nodes can fail too"):
        assert_close(load(written(graph, suffix), suffix).reliability(), 0.81)
    text = f'format = 1\nkind = "network"\nterminals = ["A", "C"]\nfile = "net{suffix}"\n'
    assert_close(read(tmp_path, text).solve()["reliability"], 0.405)
    assert_close(read(tmp_path, text + "nodes.B.reliability = 0.1").solve()["reliability"], 0.081)


def test_a_default_in_graphml(load):
    key = '<key id="r" for="edge" attr.name="reliability"><default>0.9</default></key>'
    assert_close(load(YED.replace("<key", key + "<key"), ".graphml").reliability(), 0.81)


def test_labels_that_are_other_nodes_ids(load):
    text = written(nx.path_graph([1, 2, 3, 4]), ".gml")
    with pytest.warns(
        pf.ModelWarning, match="'?1'? is taken as a node's id, but is also the label"
    ):
        assert_close(load(text, ".gml", [1, 4]).reliability(0.9), 0.81)
    assert_close(load(text, ".gml", ["1", 4], by="label").reliability(0.9), 0.729)
    assert_close(load(text, ".gml", ["1", 3], by="id").reliability(0.9), 0.81)
    for by, terminals in (("id", [1, 4]), ("label", [0, 3])):
        with pytest.raises(pf.ModelError, match="unknown node"):
            load(text, ".gml", terminals, by=by)
    with pytest.raises(pf.ModelError, match="by is 'name'"):
        load(text, ".gml", by="name")


def test_names_from_igraph_and_directions_from_cytoscape(load):
    nodes = "".join(f'node [ id {at} name "{name}" ]' for at, name in enumerate("ABC"))
    text = f'graph [ {nodes} edge [ source 0 target 1 ] edge [ source 1 target 2 directed "Y" ] ]'
    assert_close(load(text, ".gml").reliability(0.9), 0.81)
    assert load(text, ".gml", ["C", "A"]).reliability(0.9) == 0


@pytest.mark.parametrize("terminals", [["A", "C"], ["n0", "n1::n1"], "all"])
def test_labels_and_groups_from_yed(load, terminals):
    assert_close(load(YED, ".graphml", terminals).reliability(0.9), 0.81)


def test_an_edge_from_yed_that_is_drawn_without_an_arrow(load):
    drawn = '><data key="d1"><y:Arrows source="none" target="none"/></data></edge>'
    with pytest.warns(pf.ModelWarning, match="not drawn with one arrow"):
        load(YED.replace('target="n1::n0"/>', f'target="n1::n0"{drawn}'), ".graphml")


MODEL = 'format = 1\nkind = "network"\nterminals = ["A", "C"]\nfile = "net.gml"\n'


@pytest.fixture
def model(tmp_path):
    def model(text, graph):
        nx.write_gml(graph, tmp_path / "net.gml")
        return read(tmp_path, MODEL + text)

    return model


def test_links_that_fail_at_a_rate_for_their_length(model):
    graph = nx.Graph([("A", "B", {"dist": 100, "km": 1}), ("B", "C", {"dist": 300, "km": 2})])
    text = 'time = "1 year"\ndefaults.failure_rate_per_length = "1e-3 per year"\n'
    assert_close(model(text, graph).solve()["reliability"], math.exp(-0.4))
    assert_close(model(text, graph).solve()["mean_life"], 8766 / 0.4, 1e-9)
    assert_close(model(text + 'length = "km"', graph).solve()["reliability"], math.exp(-0.003))
    assert_close(model(text + "links.1.length = 50", graph).solve()["reliability"], math.exp(-0.15))
    for rate in ("1e-3 per km per year", "0.1 per 100 km per year", "1e-3 /y/km"):
        found = model(text.replace("1e-3 per year", rate), graph)
        assert_close(found.solve()["reliability"], math.exp(-0.4))
    with pytest.raises(pf.ModelError, match="km"):
        model(text.replace("per year", "/km/y") + 'links.1.length = "500 m"', graph)
    added = model(text, graph).replace({"mttr": "1 year", "links.1.length": 100})
    assert_close(added.solve()["unavailability"], 1 - (1 - (1 - math.exp(-1.1)) / 11) ** 2)
    repaired = model(text[16:] + 'defaults.mttr = "1 year"', graph)
    assert_close(repaired.solve()["availability"], 1 / 1.1 / 1.3)
    swept = model(text + '[sweep]\nfailure_rate_per_length = ["0 /h", "1e-2 /y"]', graph).sweep()
    assert_close(swept["reliability"].to_pylist(), [1, math.exp(-4)])
    with pytest.raises(pf.ModelError, match=r"gives no length, .* for 2 links: .* defaults.length"):
        model(text, chain())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", 0.81),
        ("links.0.reliability = 0.5", 0.45),
        ('links."C - B" = { failure_probability = 0.5 }', 0.45),
        ('links.radio = { from = "A", to = "C", reliability = 0.5 }', 0.905),
        ('links.radio = { from = "C", to = "A", reliability = 0.5, one_way = true }', 0.81),
        ('links."C - B".one_way = true', 0),
        ('links.0.target = "C"', 0.9),
    ],
)
def test_single_links_are_changed_or_added(model, text, expected):
    found = model(text, chain(reliability=0.9))
    assert_close(pickle.loads(pickle.dumps(found)).solve()["reliability"], expected)


def test_defaults_fill_the_gaps_or_else_replace_the_files_values(model):
    graph = chain(reliability=0.9)
    with pytest.warns(pf.ModelWarning, match="defaults.reliability is used in place of"):
        assert_close(model("defaults.reliability = 0.5", graph).solve()["reliability"], 0.25)
    graph.add_edge("A", "C")
    assert_close(model("defaults.reliability = 0.5", graph).solve()["reliability"], 0.905)
    with pytest.raises(pf.ModelError, match=r"holds no reliabilities for the link 1 \(A - C\)"):
        model("", graph)


def test_mistakes_in_a_models_links(model):
    for name in ("7", '"A - C"'):
        with pytest.raises(pf.ModelError, match="is not a link of the file"):
            model(f"links.{name}.reliability = 0.5", chain(reliability=0.9))
    with pytest.raises(pf.ModelError, match=r"is the same link as links\.0"):
        model('links.0.length = 1\nlinks."A - B".length = 2', chain(reliability=0.9))
    with pytest.warns(pf.ModelWarning, match="has no node 'c', so one is added"):
        model('links.x = { from = "A", to = "c", reliability = 0.5 }', chain(reliability=0.9))


def test_a_scale_in_the_unit_of_a_length(tmp_path):
    text = (
        MODEL.replace(".gml", ".csv") + 'time = "1 y"\ndefaults.failure_rate_per_length = "1e-3 /y"'
    )
    found = read(tmp_path, text, net="from,to,Length (1000 km)\nA,C,2").solve()
    assert_close(found["reliability"], math.exp(-2))


def test_a_sweep_is_not_resumed_after_a_files_lives_have_changed(tmp_path):
    names = [f"n{at}" for at in range(10)]
    files = dict.fromkeys(names, "source,target,MTBF (h)\nA,C,1000")
    text = MODEL.replace("net.gml", "n0.csv") + 'time = "100 h"\n'
    text += f"sweep.file = {[f'{name}.csv' for name in names]}"
    read(tmp_path, text, **files).sweep(out=tmp_path / "out")
    for name in names:
        edited = files | {name: "source,target,MTBF (h)\nA,C,10"}
        with pytest.raises(pf.ModelError, match="holds a sweep"):
            read(tmp_path, text, **edited).sweep(out=tmp_path / "out")


def test_values_that_the_defaults_replace_are_no_part_of_a_sweeps_identity(model):
    plain = model("defaults.reliability = 0.5", chain())
    with pytest.warns(pf.ModelWarning, match="in place of"):
        stated = model("defaults.reliability = 0.5", chain(reliability=0.9, dist=4))
    assert stated._study.kind.facts() == plain._study.kind.facts()
    assert plain._study.kind.facts()[3:] == (None,)
