"""One model of each kind, and a question for it. Running this module pickles them all.

Each release's files are made with that release, in the top folder:
`python -m tests.pickles.models FILE [NAME ...]`.
"""

import pickle
import sys
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import performability as pf


def array():
    return pf.k_of_n(2, ["a", "b", "c"], coverage=[0.99], name="array")


def chain():
    return pf.MarkovChain({("up", "half"): 2, ("half", "up"): 9, ("half", "down"): 1}, "up")


def dynamic_tree():
    gates = {"top": ("and", ["A", ("or", ["B", "w"])]), "d": ("pdep", 0.5, ["x", "a"])}
    gates |= {"A": ("wsp", ["a", "s"]), "B": ("wsp", ["b", "s"])}
    events = dict.fromkeys("abx", pf.Exponential(1)) | {"s": (pf.Erlang(2, 1), 0.5), "w": WEIBULL}
    return pf.DynamicFaultTree(gates, events)


def used(model, question):
    """With its caches filled."""
    question(model)
    return model


def down(model):
    return model.unavailability([3, 50, np.inf])


def fails(system):
    return system.unreliability(q=0.01)


def life(model):
    return [model.cdf(2), model.mean()]


def solved(model):
    return list(model.solve().values())


WEIBULL = stats.weibull_min(1.5, scale=20)
BRIDGE = dict(zip("abcde", [tuple(x) for x in ("su", "sv", "uv", "ut", "vt")], strict=True))
GATES = {"top": ("or", ["a", ("atleast", 2, ["b", "c", "d"])])}
MODELS = {
    "blocks": (lambda: pf.series([array(), pf.parallel(["a", "d"])]), fails),
    "element coverage": (lambda: pf.parallel(["a", "b"], coverage=pf.ElementCoverage(0.9)), fails),
    "one on one": (lambda: pf.parallel(["a", "b"], coverage=pf.OneOnOneCoverage(0.9)), fails),
    "network": (lambda: pf.Network(BRIDGE, ["s", "t"]), fails),
    "fault tree": (
        lambda: pf.FaultTree(GATES, probabilities=dict.fromkeys("abcd", 0.1)),
        lambda tree: tree.unreliability(),
    ),
    "cuts": (lambda: pf.FaultTree(GATES).minimal_cuts(), lambda cuts: [len(x) for x in cuts]),
    "products": (
        lambda: pf.Network(BRIDGE, ["s", "t"]).disjoint_products(),
        lambda x: x.probability(q=0.01),
    ),
    "system life": (
        lambda: array().lifetime([WEIBULL, pf.Erlang(2, 0.1), chain().lifetime(["down"])]),
        life,
    ),
    "batch of lives": (lambda: array().lifetime(stats.fisk([2, 3], scale=9)), life),
    "chain": (chain, lambda model: model.transient(1)),
    "chain life": (lambda: chain().lifetime(["down"]), life),
    "discrete chain": (lambda: pf.DiscreteChain([[0.5, 0.5], [0, 1]], 0), lambda x: x.transient(3)),
    "u-function": (lambda: pf.UFunction([0, 0.7], [0.1, 0.9]), lambda u: u.below(0.5)),
    "versions": (
        lambda: pf.VersionedComponent([1, 2, 3], 2, reliabilities=[0.9, 0.8, 0.7]),
        lambda component: component.execution_time().probabilities,
    ),
    "disks": (
        lambda: pf.DiskArray(8, 8, parity=2, failure_rate=0.01, rebuild_rate=365),
        lambda disks: disks.loss_probability(1),
    ),
    "fuzzy": (lambda: pf.Fuzzy([1, 2, 4]), lambda number: number.points),
    "stages": (lambda: pf.Hypoexponential([1, 2]), life),
    "mixture": (lambda: pf.Hyperexponential([0.5, 0.5], [1, 2]), life),
    "staged unit": (lambda: pf.RepairableUnit(pf.Exponential(0.1), pf.Erlang(2, 3)), down),
    "general unit": (lambda: pf.RepairableUnit(WEIBULL, stats.lognorm(0.5, scale=2)), down),
    "routine": (
        lambda: pf.SoftwareRoutine(
            up={1: WEIBULL},
            repair={1: pf.Exponential(1)},
            error_transitions=[[1, 0], [0.5, 0.5]],
            errors=1,
            hardware_failure_rate=0.01,
            hardware_repair=pf.Exponential(2),
        ),
        down,
    ),
    "own series": (lambda: pf.LaguerreSeries([1, 2, 3]), lambda x: [x(1), x.tail_integral()(1)]),
    **{
        f"{name} file": (partial(pf.read_model, f"tests/modelfiles/format-1/{name}.toml"), solved)
        for name in ("network-file", "repairable", "capacity", "fault-tree", "chain-file")
    },
    "given paths": (lambda: pf.from_minimal_paths([[1, 2], [2, 3], [4]]), fails),
    "given cuts": (lambda: pf.from_minimal_cuts([[1, 2], [2, 3], [4]]), fails),
    "nested network": (
        lambda: pf.series([pf.Network(list(BRIDGE.values()), ["s", "t"]), 9]),
        fails,
    ),
    "bounds": (lambda: pf.Network(BRIDGE, ["s", "t"]).bounds(0.9, sets=2), list),
    "importance": (lambda: array().importance(0.9), lambda x: [x.birnbaum, x.criticality]),
    "coverage": (lambda: pf.ElementCoverage(0.9), lambda coverage: coverage.c),
    "estimate": (
        lambda: pf.RepairableUnit(pf.Exponential(1), pf.Erlang(2, 3)).estimate("availability", 1),
        lambda estimate: estimate.value,
    ),
    "mail server": (
        lambda: pf.MailServer(
            pf.DiskArray(8, 4, failure_rate=0.01, rebuild_rate=365),
            read_fraction=0.6,
            seek_time=0.004,
            rotation_time=0.002,
            transfer_rate=2e8,
        ),
        lambda server: server.iops(1),
    ),
    "series": (
        lambda: pf.LaguerreSeries.from_distribution(pf.Exponential(1), 40),
        lambda series: series.tail_integral()(2),
    ),
    "dynamic tree": (dynamic_tree, lambda tree: life(tree.lifetime())),
    "dynamic tree's life": (lambda: dynamic_tree().lifetime(), life),
    "event tree": (
        lambda: pf.read_event_tree("tests/modelfiles/format-1-more/fire.xml"),
        lambda tree: list(tree.probabilities().values()),
    ),
    "standby": (lambda: pf.standby(1, 2, failure_rate=0.1, repair_rate=2), down),
    "cold standby": (lambda: pf.cold_standby([WEIBULL, pf.Fixed(1)]), life),
    "proof tests": (lambda: pf.proof_tested(1, 2, failure_rate=1e-3, interval=20), down),
    "chain unit": (lambda: chain().unit(["half"]), down),
    "system unit": (lambda: pf.parallel([1, 2]).unit(chain().unit(["half"])), down),
    "crews": (
        lambda: pf.parallel([1, 2]).unit(
            pf.RepairableUnit(pf.Exponential(0.1), pf.Exponential(2)), crews=1
        ),
        down,
    ),
    "allocation": (
        lambda: pf.allocate({"subsystem": [1], "reliability": [0.9], "cost": [1]}, target=0.995),
        lambda best: [best.unreliability, best.build().unreliability()],
    ),
    "dynamic-tree file": (
        partial(pf.read_model, "tests/modelfiles/format-1/dynamic-tree.toml"),
        solved,
    ),
    **{
        f"{name} file": (
            partial(pf.read_model, f"tests/modelfiles/format-1-more/{name}.toml"),
            solved,
        )
        for name in ("map", "event-tree", "allocation", "designs", "file-parameters")
    },
}


if __name__ == "__main__":
    made = {name: used(MODELS[name][0](), MODELS[name][1]) for name in sys.argv[2:] or MODELS}
    Path(sys.argv[1]).write_bytes(pickle.dumps(made))
