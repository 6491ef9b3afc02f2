import csv
import itertools

import pytest

import performability as pf
from tests.helpers import assert_close

GML = """# A triangle, with a parallel edge and a loop.
Creator "nobody [ ]"
graph [ stats [ nodes 3 ]
  edge [ source 7 target 8 id "e0" ]
  node [ id 7 label "K&#246;ln" graphics [ label "x" ] ]
  node [ id 8 label "Bonn" ]
  node [ id 9 label "Bonn" ]
  edge [ source 8 target 7 ] edge [ source 8 target 8 ] edge [ source 8 target 9 ]
]
"""
GRAPHML = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="d0" for="node" attr.name="label"/>
  <graph edgedefault="undirected">
    <node id="7"><data key="d0">Köln</data></node>
    <node id="8"><data key="d0">Bonn</data></node><node id="9"><data key="d0">Bonn</data></node>
    <edge source="7" target="8"/><edge source="8" target="7"/>
    <edge source="8" target="8"/><edge source="8" target="9"/>
  </graph>
</graphml>
"""
CSV = "source,target,name,reliability\nKöln,B,one,0.5\nB,Köln,two,0.75\nB,7,three,0.5\n"


def write(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def test_every_public_network(public_data):
    folder = public_data / "networks"
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    read = set()
    for row in rows:
        for path in folder.glob(row["file"].replace(".gml", ".g*ml")):
            network = pf.read_network(path, [int(row["source"]), row["target"]])
            assert len(network.nodes) == int(row["nodes"])
            assert network.components == tuple(range(int(row["edges"])))
            assert_close(network.reliability(0.9), float(row["reliability"]))
            read.add(path)
    assert {path.stem for path in set(folder.glob("*/*")) - read} == {"Kdl"}


def test_kdl(public_data):
    with pf.limits(memory=4e9):
        one, other = (
            pf.read_network(public_data / "networks" / "zoo" / name, terminals)
            for name, terminals in (("Kdl.gml", [0, 753]), ("Kdl.graphml", [753, 0]))
        )
        exact = one.unreliability(q=1e-6)
        assert_close(other.unreliability(q=1e-6), exact)
        lower, upper = one.unreliability_bounds(q=1e-6, sets=100)
        assert exact * (1 - 1e-3) < lower <= exact <= upper
        cut = next(iter(one.minimal_cuts()))
        assert one.importance(q=1e-6).criticality[list(cut)].min() > 1e-3
        assert list(itertools.islice(one.minimal_cuts(), 1)) == [cut]


@pytest.mark.parametrize(("name", "text"), [("a.gml", GML), ("A b.GraphML", GRAPHML)])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_graph_files(tmp_path, name, text, encoding):
    path = write(tmp_path, name, text.replace("\n", "\r\n"), encoding)
    network = pf.read_network(path, ["Köln", "9"])
    assert network.edges == {0: (7, 8), 1: (8, 7), 2: (8, 8), 3: (8, 9)}
    assert network.labels == {7: "Köln", 8: "Bonn", 9: "Bonn"}
    assert network.reliability(0.5) == 0.375
    assert pf.read_network(path, [7, 9], directed=True).reliability(0.5) == 0.25
    nodes = pf.read_network(path, "all", failing="nodes", prefix="x")
    assert nodes.components[0] == ("x", ("node", 7))
    with pytest.raises(pf.ModelError, match=r"'Bonn' is the label of the nodes \[8, 9\]"):
        pf.read_network(path, [7, "Bonn"])
    with pytest.raises(pf.ModelError, match="'Koln'; did you mean 'Köln'"):
        pf.read_network(path, ["Koln", 9])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.gml", GML.replace("graph [", "graph [ directed 1")),
        ("a.graphml", GRAPHML.replace('"undirected"', '"directed"')),
        (
            "a.graphml",
            GRAPHML.replace('source="8" target="7"', 'source="8" target="7" directed="true"'),
        ),
    ],
)
def test_a_files_own_directions(tmp_path, name, text):
    path = write(tmp_path, name, text)
    assert pf.read_network(path, [7, 9]).reliability(0.5) == 0.25
    assert pf.read_network(path, [7, 9], directed=False).reliability(0.5) == 0.375


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t"),
        "sep=|\n" + CSV.replace(",", "|"),
        CSV.replace("0.5", "50 %").replace("0.75", '"75,0%"'),
        "Links, 2024\n\n"
        + CSV.replace("source,target", " Source , TARGET").replace("\n", ",\n,,\n"),
    ],
)
def test_edge_lists(tmp_path, text):
    network = pf.read_network(write(tmp_path, "links.CSV", text, "cp1252"), ["Köln", 7])
    assert network.components == ("one", "two", "three")
    assert network.reliability() == 0.4375


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "a.gml",
            GML.replace("target 9", "target 10"),
            "line 8: edge 3 names the undefined node 10",
        ),
        ("a.gml", GML.replace("id 9", "id 8"), "line 7: a second node has the id 8"),
        ("a.gml", GML.replace("id 9", ""), "line 7: the node has no id"),
        ("a.gml", GML.replace("target 9", "target"), "line 8: the key 'target' has no value"),
        ("a.gml", GML[:-3], "line 3: the list 'graph' has no closing bracket"),
        ("a.gml", GML + "]", "line 10: found ']'"),
        ("a.gml", GML + 'label "open', "line 10: a string has no closing quote"),
        ("a.gml", GML + GML, "holds 2 lists"),
        ("a.gml", "graph 1", "graph must be a list"),
        ("a.gml", "graph [ ]", "holds no edges"),
        ("a.graphml", GRAPHML[:-30], "not well-formed XML"),
        (
            "a.graphml",
            GRAPHML.replace('source="7" ', ""),
            "line 7: <edge> needs the attribute 'source'",
        ),
        (
            "a.graphml",
            GRAPHML.replace("<edge", "<hyperedge"),
            "line 7: <hyperedge> is not supported",
        ),
        ("a.graphml", GRAPHML.replace("undirected", "both"), "edgedefault is 'both'"),
        ("a.graphml", '<!DOCTYPE a [<!ENTITY x "y">]><graphml/>', "entity expansion"),
        ("a.csv", CSV.replace("0.75", "75"), "line 3: reliability is '75', but must be between"),
        ("a.csv", CSV.replace("0.75", "0,75"), "line 3: has more cells"),
        ("a.csv", CSV.replace("0.75", ""), "line 3: the edge has no reliability"),
        ("a.csv", CSV.replace("two", "one"), "line 3: the name 'one' is also on line 2"),
        ("a.csv", CSV.replace("one", '"one'), "line 2: a quoted cell runs on"),
        ("a.csv", CSV.replace("reliability", "reliabilty"), "did you mean 'reliability'"),
        (
            "a.csv",
            CSV.replace("source", "left"),
            "no header with the columns 'source' and 'target'",
        ),
        ("a.json", "{}", "must end in .gml"),
    ],
)
def test_bad_files(tmp_path, name, text, message):
    with pytest.raises(pf.ModelError, match=f"{name}.*{message}"):
        pf.read_network(write(tmp_path, name, text), "all")


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(tmp_path):
    (tmp_path / "a.csv").write_bytes(CSV.encode().replace(b"one", b"\xebne"))
    with pytest.raises(pf.ModelError, match="is not text in utf-8"):
        pf.read_network(tmp_path / "a.csv", "all")
