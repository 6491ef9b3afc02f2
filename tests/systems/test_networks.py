import copy
import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import performability as pf
from tests.helpers import assert_close
from tests.systems.graphs import BRIDGE, complete, grid, grid_edges


def test_the_bridge():
    bridge = pf.Network(BRIDGE, ["s", "t"])
    assert_close(bridge.reliability(0.9), 0.97848)
    assert_close(bridge.unreliability(q=1e-9), 2.000000002e-18)
    assert_close(bridge.unreliability(q=1e-150), 2e-300)
    assert_close(pf.Network(BRIDGE, ["s", "t"], directed=[3]).reliability(0.9), 0.97119)
    assert_close(pf.Network(BRIDGE, "all").reliability(0.9), 0.97686)
    both = pf.Network(BRIDGE, ["s", "t"], failing="both")
    assert both.components == (1, 2, 3, 4, 5, *(("node", node) for node in "sabt"))
    assert_close(both.reliability([0.9] * 5 + [1, 0.9, 0.9, 1]), 0.9383688)


@pytest.mark.parametrize(
    ("n", "expected"),
    [(3, 0.972502171407), (5, 0.975556589505), (8, 0.97566126448207), (10, 0.97566162314156)],
)
def test_grids(n, expected):
    network = grid(n)
    assert_close(network.reliability(0.9), expected)
    assert_close(network.unreliability(0.9), 1 - expected, rtol=1e-10)


def test_counts_of_grids():
    assert [grid(n).minimal_paths().size for n in range(2, 7)] == [2, 12, 184, 8512, 1262816]
    spanning = pf.Network(grid_edges(5), "all")
    assert_close(spanning.reliability(0.9), 0.939813132115)
    assert spanning.minimal_paths().size == 557568000  # By the matrix-tree theorem.


def test_complete_graphs_follow_gilberts_recursion():
    q, connected = Fraction(1, 8), {1: 1}
    for n in range(2, 10):
        lost = [math.comb(n - 1, k - 1) * connected[k] * q ** (k * (n - k)) for k in range(1, n)]
        connected[n] = 1 - sum(lost)
    edges = list(itertools.combinations(range(9), 2))
    assert_close(pf.Network(edges, "all").unreliability(q=0.125), 1 - connected[9])


@pytest.mark.parametrize("terminals", [[(0, 0), (4, 4)], [(2, 2), (0, 4), (4, 0)], "all"])
def test_two_arcs_are_as_good_as_one_edge(terminals):
    edges = grid_edges(5)
    arcs = pf.Network(edges + [edge[::-1] for edge in edges], terminals, directed=True)
    assert_close(arcs.unreliability(q=0.01), pf.Network(edges, terminals).unreliability(q=0.01))


def test_a_frontier_wider_than_sixteen():
    n = 18  # Each node is one or two links from each terminal, and links never fail.
    edges = [*itertools.combinations(range(n), 2)]
    edges += [("s", node) for node in range(5)] + [(node, "t") for node in range(5, 9)]
    p = {("node", node): 0.0 if node == 0 else 0.5 for node in range(n)}
    p |= {("node", "s"): 1.0, ("node", "t"): 1.0}
    for directed in (False, True):
        network = pf.Network(edges, ["s", "t"], failing="nodes", directed=directed)
        assert_close(network.reliability(p), (15 / 16) ** 2)


def test_a_long_ladder_needs_no_recursion():
    ladder = pf.Network(grid_edges(2, 5000), [(0, 0), (1, 4999)])
    assert_close(ladder.unreliability(q=1e-20), 5001e-40)
    assert_close(ladder.gradient(q=1e-20).max(), 2e-20)
    assert ladder.minimal_paths().size == 2**4999
    assert ladder.minimal_cuts(2).size == 5001


def test_terminals_that_cannot_be_connected():
    for network in (
        pf.Network([(1, 2), (3, 4)], [1, 4]),
        pf.Network([(2, 1)], [1, 2], directed=True),
        pf.Network(nx.empty_graph(2), [0, 1]),
    ):
        assert (network.reliability(1.0), network.unreliability(1.0)) == (0, 1)
        assert (list(network.minimal_paths()), list(network.minimal_cuts())) == ([], [()])
        assert not network.gradient(0.5).any()
        assert network.bounds(0.5, sets=1) == (0, 0)
        assert str(network.disjoint_products()) == "0"
        assert str(network.disjoint_products("cuts")) == "1"
        assert network.lifetime(pf.Exponential(1)).mean() == 0


def test_networkx_graphs():
    multi = nx.MultiGraph([(0, 1), (0, 1), (1, 1), (1, 2)])
    multi.add_node("spare")
    network = pf.Network(multi, [0, 2])
    assert network.edges == {0: (0, 1), 1: (0, 1), 2: (1, 1), 3: (1, 2)}
    assert network.nodes == (0, 1, 2, "spare")
    assert network.reliability(0.5) == 0.375
    assert pf.Network(multi, "all").reliability(0.5) == 0
    arcs = nx.DiGraph([(0, 1), (2, 1)])
    assert pf.Network(arcs, [0, 2]).reliability(0.5) == 0
    assert pf.Network(arcs, [0, 2], directed=False).reliability(0.5) == 0.25


def test_matrices():
    named = [[1, "x1", "x2", 0], [0, 1, "x3", "x4"], [0, "x3", 1, "x5"], [0, 0, 0, 1]]
    for matrix in (named, np.array(named), np.array(named, dtype=object)):
        network = pf.Network.from_matrix(matrix, [0, 3])
        assert network.components == ("x1", "x2", "x3", "x4", "x5")
        assert_close(network.reliability(0.9), 0.97848)
    counts = np.array([[7, 2, 0], [1, 0, 1], [0, 1, 0]])
    for matrix in (counts, counts.tolist(), counts * 1.0, sparse.coo_array(counts)):
        assert pf.Network.from_matrix(matrix, [0, 2]).reliability(0.5) == 0.375
        assert pf.Network.from_matrix(matrix, [2, 0]).reliability(0.5) == 0.25


def test_networks_in_block_diagrams():
    edges = list(BRIDGE.values())
    one, other = (pf.Network(edges, ["s", "t"], prefix=prefix) for prefix in "xy")
    pair = pf.parallel([one, other], coverage=0.5)
    assert pair.components[4:6] == (("x", 4), ("y", 0))
    assert_close(pair.reliability(0.9), 0.97848**2 + 0.97848 * 0.02152)
    assert_close(pf.series([one, one]).reliability(0.9), 0.97848)
    assert_close(pf.series([one, ("x", 2)]).reliability(0.9), 0.9 * 0.99**2)
    shared = pf.series([pf.Network(BRIDGE, ["s", node]) for node in "abt"])
    assert_close(shared.reliability(0.9), 0.97686)
    with pytest.raises(pf.ModelError, match=r"automatic name \d.*prefix="):
        pf.series([pf.Network(edges, "all"), pf.parallel(["c", pf.Network(edges, "all")])])


def test_models_are_values():
    network = pf.Network(BRIDGE, ["s", "t"], directed=[3], failing="both")
    p = np.random.default_rng(0).random((40_000, 9))
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(network.gradient, [p] * 8))
    again = pickle.loads(pickle.dumps(network))
    assert type(again) is pf.Network
    assert copy.deepcopy(network) is network
    np.testing.assert_array_equal(found, [again.gradient(p, workers=2)] * 8)
    np.testing.assert_array_equal(again.reliability(p, workers=2), network.reliability(p))
    assert repr(again) == (
        "<Network: mixed network of 4 nodes and 5 edges, joining ['s', 't'], with failing edges "
        "and nodes>"
    )
    for result in (network.minimal_cuts(2), network.disjoint_products()):
        assert list(pickle.loads(pickle.dumps(result))) == list(result)
    importance = network.importance(0.9)
    assert_close(pickle.loads(pickle.dumps(importance)).fussell_vesely, importance.fussell_vesely)


@pytest.mark.parametrize(
    ("edges", "terminals", "options", "message"),
    [
        ({"e": ("Berlin", "Bonn")}, ["Berln", "Bonn"], {}, "'Berln'; did you mean 'Berlin'"),
        (BRIDGE, ["s"], {}, "two or more nodes"),
        (BRIDGE, ["s", "s"], {}, "'s' twice"),
        (BRIDGE, "st", {}, "terminals is 'st'"),
        (BRIDGE, ["s", ["t"]], {}, r"a terminal is \['t'\]"),
        (BRIDGE, {"s", "t"}, {"directed": True}, "first must be the source"),
        (BRIDGE, "all", {"directed": [9]}, "unknown edge 9"),
        (BRIDGE, "all", {"directed": "yes"}, "directed is 'yes'"),
        (BRIDGE, "all", {"failing": "links"}, "failing is 'links'"),
        (BRIDGE, "all", {"prefix": 1.5}, "prefix is 1.5"),
        ([(1, 2), (1, 2, 3)], [1, 2], {}, r"edge 1 is \(1, 2, 3\)"),
        (["ab"], "all", {}, "edge 0 is 'ab'"),
        ([(1, math.nan)], "all", {}, "a node of edge 0 is nan"),
        ({1.5: (1, 2)}, "all", {}, "an edge's name is 1.5"),
        ({("node", 1): (1, 2)}, "all", {"failing": "both"}, "name of a node"),
        (7, "all", {}, "edges is 7"),
        ([], "all", {}, "two or more nodes"),
    ],
)
def test_bad_networks(edges, terminals, options, message):
    with pytest.raises(pf.ModelError, match=message):
        pf.Network(edges, terminals, **options)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0, 1, 0], [1, 0, 0]], "must be square"),
        ([0, 1], "row 0 of matrix is 0"),
        ([[0, 0.5], [0, 0]], r"entry \(0, 1\) is 0.5"),
        ([[0, -1], [0, 0]], "is -1"),
        ([[0, math.nan], [0, 0]], "is nan"),
        ([[0, "a"], [1, 0]], r"entry \(1, 0\) is 1"),
        ([[0, "a", "a"], [0, 0, 0], [0, 0, 0]], r"'a' at both \(0, 1\) and \(0, 2\)"),
    ],
)
def test_bad_matrices(matrix, message):
    with pytest.raises(pf.ModelError, match=message):
        pf.Network.from_matrix(matrix, [0, 1])


@pytest.mark.parametrize("build", [lambda: grid(30), lambda: complete(30), lambda: complete(90)])
def test_a_hopeless_graph_is_refused_early(build):
    # Filling this memory would take far longer than the time, whose error reads differently.
    with (
        pf.limits(memory=1e10, seconds=20),
        pytest.raises(pf.LimitError, match=r"memory limit.*bounds\(sets=\.\.\.\)"),
    ):
        build().reliability(0.9)


def test_limits_leave_the_model_usable():
    network = grid(9)
    with pf.limits(memory=1e6), pytest.raises(pf.LimitError, match="memory limit of 1 MB"):
        network.reliability(0.9)
    with pf.limits(seconds=1e-3), pytest.raises(pf.LimitError, match="time limit"):
        network.reliability(0.9)
    assert 0.97566126448207 < network.reliability(0.9) < 0.97566162314156
    with pf.limits(memory=2e7), pytest.raises(pf.LimitError, match="gradient"):
        network.gradient(0.9)
    with pytest.raises(pf.LimitError, match=r"bounds\(sets="):
        network.disjoint_products()
