import itertools
import math
import random
import warnings
from collections import Counter

import numpy as np
import pytest

import performability as pf
from performability import reference
from performability._core.limits import Budget
from performability.dynamic_trees import modules
from performability.dynamic_trees.elements import numbered
from performability.dynamic_trees.importance import criticalities
from performability.dynamic_trees.symmetry import equal_spares, swaps_of
from tests.dynamic_trees.models import CONSTRAINTS, GATES, built, random_tree, solved
from tests.helpers import assert_close

TIMES = [0, 1e-5, 0.7, 9]


def assert_matches(life, expected, times=TIMES):
    working, failing, mean = expected
    assert_close(life.sf(times), working, 1e-11)
    assert_close(life.cdf(times), failing, 1e-11)
    assert_close(life.mean(), mean, 1e-9)


@pytest.mark.parametrize("seed", range(150))
def test_random_trees_with_each_reduction_on_and_off(seed, monkeypatch):
    gates, events = random_tree(seed)
    tree, expected = built(gates, events), reference.dynamic_tree_life(gates, events, "top", TIMES)
    for reductions in itertools.product([True, False], repeat=3):
        assert_matches(solved(tree, *reductions)[0], expected)
    monkeypatch.setattr(modules, "_FEW_OUTPUTS", 1)
    assert_matches(solved(tree)[0], expected)


def test_the_random_trees_reach_every_gate_and_reduction():
    seen, budget = Counter(), Budget("")
    for seed in range(150):
        gates, events = random_tree(seed)
        tree = built(gates, events)
        own = tree._split
        forms = [numbered(x, own, tree._dormancy, budget)[0] for x in own.modules]
        reached = {
            "modules": len(forms) > 1,
            "draws": sum(len(x.outputs) > 1 for x in forms) > 1,
            "swaps": any(swaps_of(x, budget) for x in forms),
            "equal spares": any(map(equal_spares, forms)),
            "doubts": solved(tree)[1],
        }
        seen.update({gate[0] for gate in gates.values()} | {x for x in reached if reached[x]})
    assert {x: seen[x] for x in (*GATES, *CONSTRAINTS, *reached) if seen[x] < 4} == {}


@pytest.mark.parametrize("seed", range(200, 230))
def test_tiny_rates(seed):
    gates, events = random_tree(seed, 1e-12)
    expected = reference.dynamic_tree_life(gates, events, "top", [1, 1e12])
    assert_matches(solved(built(gates, events))[0], expected, [1, 1e12])


@pytest.mark.parametrize("seed", range(300, 330))
def test_late_times_and_the_end(seed):
    gates, events = random_tree(seed)
    life = solved(built(gates, events))[0]
    working, failing, _ = reference.dynamic_tree_life(gates, events, "top", [40])
    assert_close(life.sf([40]), working, 1e-9)
    assert_close(life.cdf([40]), failing, 1e-9)
    assert_close(life.cdf(math.inf), life.cdf(1e9), 1e-9)
    assert_close(life.sf(math.inf), life.sf(1e9), 1e-9)


@pytest.mark.parametrize("seed", range(400, 430))
def test_a_batch_is_its_members(seed):
    gates, events = random_tree(seed)
    rng, times = np.random.default_rng(seed), np.array([0.01, 2, 70, math.inf])[:, None]

    def varied(law):
        if not isinstance(law, tuple):
            return rng.choice([0, 0.3, 1], 3)
        return law if law[0][1:] else ([rng.choice([0, 0.7, 3], 3)], rng.choice([0, 0.5, 1], 3))

    def member(law, at):
        if not isinstance(law, tuple):
            return law[at]
        return law if law[0][1:] else ([law[0][0][at]], law[1][at])

    events = {name: varied(law) for name, law in events.items()}
    with warnings.catch_warnings(action="ignore", category=pf.ModelWarning):
        life = built(gates, events | {"unused": np.zeros(3)}).lifetime()
    for at in range(3):
        own = solved(built(gates, {x: member(law, at) for x, law in events.items()}))[0]
        assert_close(life.cdf(times)[:, at], own.cdf(times[:, 0]), 1e-9)
        assert_close(life.sf(times)[:, at], own.sf(times[:, 0]), 1e-9)
        assert_close(life.mean()[at], own.mean(), 1e-9)


@pytest.mark.parametrize("seed", range(500, 620))
def test_without_a_warning_no_order_changes_the_result(seed):
    gates, events = random_tree(seed)
    life, doubts = solved(built(gates, events))
    rng, found = random.Random(seed), [life.cdf(0.7)]

    def shuffled(items):
        return rng.sample(list(items), len(items))

    for _ in range(6):
        others = {
            name: (*gate[:-1], gate[-1][:1] + shuffled(gate[-1][1:])) if "dep" in gate[0] else gate
            for name, gate in shuffled(gates.items())
        }
        found.append(solved(built(others, dict(shuffled(events.items()))))[0].cdf(0.7))
    assert doubts or np.ptp(found) <= 1e-12 * found[0]


@pytest.mark.parametrize("seed", range(700, 740))
def test_the_density_is_the_slope(seed):
    life = solved(built(*random_tree(seed)))[0]
    slope = (life.cdf(0.7 + 1e-5) - life.cdf(0.7 - 1e-5)) / 2e-5
    assert life._density(np.array(0.7), 1, Budget("")) == pytest.approx(slope, rel=1e-7, abs=1e-10)


@pytest.mark.parametrize("seed", range(800, 830))
def test_criticality_is_what_a_perfect_event_saves(seed):
    gates, events = random_tree(seed)
    tree = built(gates, events)
    found, risk = criticalities(tree._split, tree._dormancy, 0.7, {}), solved(tree)[0].cdf(0.7)
    for name in events if risk else ():
        left = solved(built(gates, events | {name: 0.0}))[0].cdf(0.7)
        assert found.get(name, 0) == pytest.approx(1 - left / risk, rel=1e-9, abs=1e-11)
