"""Input that is too large gets a quick `LimitError`, before the memory is taken."""

import itertools
import math
import sys
import time

import numpy as np
import pytest
from scipy import sparse, stats

import performability as pf
from tests.robustness import models as m
from tests.robustness.children import in_child, in_fresh_interpreter, posix
from tests.sanitizers import SANITISED

MEMORY = 5e7
HUGE = m.view(0.5, 10**12)
TALL, WIDE = m.view(0.5, 10**5, 1), m.view(0.5, 10**5)  # Each fits, and their product does not.
PAIR = pf.parallel(["a", "b"])
INF = math.inf


def offer_for_ever(state):
    while True:
        yield state + 1, m.view(0.5, 10**6)


# The kernels that would take the memory, and a call that needs gigabytes at least.
OVERSIZED = {
    "k_of_n evaluator: rows": lambda: PAIR.reliability(HUGE[:, None]),
    "k_of_n: a gradient's table": lambda: pf.k_of_n(20_000, range(40_000)).gradient(0.5),
    "k_of_n: importance": lambda: PAIR.importance(HUGE[:, None]),
    "k_of_n: a lifetime": lambda: PAIR.lifetime(pf.Exponential(TALL)).sf(WIDE),
    "k_of_n: a mean life": lambda: PAIR.lifetime([*map(pf.Exponential, (TALL, WIDE))]).mean(),
    "k_of_n: availability": lambda: PAIR.availability([*map(m.staged_unit, (TALL, WIDE))], INF),
    "compiler: a network": lambda: m.grid(14).reliability(0.9),
    "compiler: a fault tree": lambda: m.tangled_tree(150, 100).reliability(0.9),
    "diagram: rows": lambda: m.grid(3).gradient(HUGE[:, None]),
    "diagram: a gradient": lambda: m.grid(9).gradient(0.9),
    "knapsack: a wide group": lambda: pf.allocation_front(
        m.options(1, 1), needs=9000, max_units=9000
    ),
    "state_space: a dynamic tree": lambda: m.dynamic_tree(40).lifetime(),
    "acyclic_solver: many times": lambda: m.dynamic_tree(4).lifetime().cdf(m.view(1.0, 10**7)),
    "planning: an order": lambda: m.ordered(30_000),
    "rauzy: likeliest cuts": lambda: pf.k_of_n(50, range(100)).likeliest_cuts(0.9, count=10**9),
    "rauzy: failed cuts": lambda: m.grid(7).importance(0.9).fussell_vesely,
    "enumeration: all sets": lambda: pf.k_of_n(50, range(100)).bounds(0.5, method="min_max"),
    "enumeration: first sets": lambda: pf.k_of_n(50, range(100)).bounds(0.5, sets=10**12),
    "disjoint_products: terms": lambda: pf.from_minimal_paths(
        m.random_sets(400, 5, 60)
    ).disjoint_products(),
    "disjoint_products: shares": lambda: PAIR.disjoint_products().contributions(HUGE[:, None]),
    "versions: a plan": lambda: m.star(60).execution_time(),
    "versions: rows": lambda: pf.VersionedComponent(
        [1, 2], 1, common_causes={0: TALL, 1: WIDE}
    ).execution_time(),
    "pairwise: pairs": lambda: pf.compose("product", *[m.reals(10**5)] * 2),
    "pairwise: an operator": lambda: pf.compose(math.hypot, *[m.reals(10**5)] * 2),
    "lattice_sum: cells": lambda: pf.compose(
        "sum", m.integers(10**5), pf.UFunction(np.arange(10**4) * 10**5, 1e-4)
    ),
    "min_max composition: rows": lambda: pf.compose(
        "min", m.integers(2, 10**5, 1), m.integers(2, 10**5)
    ),
    "measures: rows": lambda: m.integers(2, 10**5, 1).below(WIDE),
    "measures: conditioning": lambda: m.integers(10**5).given_below(m.view(1e5, 10**5)),
    "failure_counts: rows": lambda: pf.failure_counts(m.view(0.5, 10**10, 100)),
    "failure_counts: elements": lambda: pf.failure_counts(HUGE),
    "dense_matrices: states": lambda: pf.DiscreteChain(m.view(2**-15, 2**15, 2**15), 0),
    "dense_matrices: rows": lambda: pf.DiscreteChain(m.view(0.5, 10**12, 2, 2), 0),
    "squaring: rows": lambda: m.mirror(TALL).transient(WIDE),
    "squaring: steps": lambda: m.dense_chain(2).transient(m.view(1.0, 10**12)),
    "squaring: quantiles": lambda: m.mirror().lifetime([0]).ppf(HUGE),
    "squaring disk_groups: parity": lambda: m.disks(
        disks=10**6, group_size=10**6, parity=10**5
    ).nines(1),
    "squaring: servers": lambda: m.server(failure_rate=TALL).iops(WIDE),
    "uniformisation: times": lambda: m.cycle(10**5).transient(m.view(1.0, 10**5)),
    "gth: rows": lambda: pf.MarkovChain({(0, 1): TALL}, {0: WIDE, 1: WIDE}).steady_state(),
    "squaring_adjoint: rows": lambda: m.mirror(TALL).reward_gradient({0: 1}, WIDE),
    "gth_differences: rows": lambda: m.mirror(TALL).reward_gradient({0: WIDE}, INF),
    "sparse_steps: times": lambda: m.cube(12).reward_gradient({1: 1}, WIDE),
    "compiled_reward: states": lambda: m.cube(11).as_numba({1: 1}),
    "gauss_seidel: starts": lambda: m.cube(12).cumulative_reward(m.view(1.0, 10**12, 1), INF),
    "laguerre: terms": lambda: pf.LaguerreSeries(HUGE),
    "laguerre: values": lambda: m.series(2, 10**5, 1)(WIDE),
    "laguerre: products": lambda: m.series(2, 10**5, 1).convolve(m.series(2, 10**5)),
    "laguerre: scales": lambda: m.series(2, scale=TALL).convolve(m.series(2, scale=WIDE)),
    "laguerre: tails": lambda: m.series(10**5, scale=WIDE).tail_integral(),
    "laguerre: a transform": lambda: pf.LaguerreSeries.from_transform(np.exp, 10**400),
    "laguerre: a projection": lambda: pf.LaguerreSeries.from_distribution(stats.chi(1), 10**9),
    "fourier_sums: times": lambda: m.shifted_unit().mean_availability(HUGE),
    "unit_inversion: rows": lambda: m.weibull_unit(TALL).availability(WIDE),
    "piecewise: rows": lambda: pf.RepairableUnit(pf.Fixed(TALL), pf.Fixed(1)).availability(WIDE),
    "phase_type: stages": lambda: pf.LaguerreSeries.from_distribution(pf.Erlang(10**9, 1), 10),
    "phase_type: rows": lambda: pf.RepairableUnit(
        pf.Erlang(100, WIDE), pf.Exponential(1)
    ).availability(1),
    "proof_tests: rows": lambda: m.voted(TALL).unavailability(WIDE),
    "proof_tests: tests": lambda: m.voted(WIDE).mean_unavailability(1e6),
    "joint_chain: states": lambda: m.crewed(24).availability(1),
    "accumulated_reward: levels": lambda: m.mirror().unit(0).downtime_at_least(TALL, WIDE),
    "standby: units": lambda: pf.standby(1, 10**12, failure_rate=1),
    "system: parts": lambda: pf.series(range(10**12)),
    "system: endless parts": lambda: pf.series(itertools.count()),
    "system: endless sets": lambda: pf.from_minimal_paths([at] for at in itertools.count()),
    "system: a range for p": lambda: PAIR.reliability(range(10**12)),
    "system: coverage": lambda: pf.parallel(["a", "b"], coverage=HUGE[:, None]),
    "system: element coverage": lambda: pf.ElementCoverage(HUGE),
    "system: events": lambda: pf.FaultTree(
        {"top": ("or", range(1000))}, probabilities=m.view(0.5, 10**6, 1000)
    ),
    "system: a dense matrix": lambda: pf.Network.from_matrix(m.view(1, 10**6, 10**6), "all"),
    "system: a sparse matrix": lambda: pf.Network.from_matrix(
        sparse.coo_array((10**9,) * 2), "all"
    ),
    "system: parallel edges": lambda: pf.Network.from_matrix([[0, 1e12], [0, 0]], "all"),
    "u-function: values": lambda: pf.UFunction(HUGE, 1e-12),
    "u-function: two states": lambda: pf.UFunction.two_state(HUGE, 0.5),
    "versions: times": lambda: pf.VersionedComponent(HUGE, 1),
    "versions: causes": lambda: pf.VersionedComponent(
        range(1000), 1, common_causes=dict.fromkeys(range(1000), m.view(0.5, 10**6))
    ),
    "versions: exclusive causes": lambda: pf.VersionedComponent(
        [1, 2], 1, common_causes={0: TALL, 1: WIDE}, exclusive=True
    ),
    "edge_lists: rates": lambda: pf.MarkovChain(
        {(0, at): m.view(0.5, 10**6) for at in range(999)}, 0
    ),
    "chain: states": lambda: pf.MarkovChain.explore(lambda at: [(at + 1, 1.0)], 0),
    "chain: offers": lambda: pf.MarkovChain.explore(offer_for_ever, 0),
    "chain: names": lambda: pf.DiscreteChain([[1]], 0, states=itertools.count()),
    "chain: a sparse matrix": lambda: pf.DiscreteChain(sparse.coo_array((10**9,) * 2), 0),
    "distribution: parameters": lambda: pf.Exponential(HUGE),
    "distribution: SciPy's": lambda: m.weibull_unit(HUGE),
    "distribution: years": lambda: pf.Exponential.from_afr(TALL, year=WIDE),
    "distribution: times": lambda: pf.Erlang(2, TALL).cdf(WIDE),
    "distribution: means": lambda: pf.Erlang(2 * TALL, WIDE).mean(),
    "distribution: draws": lambda: pf.Exponential(1).rvs(10**12),
    "routine: errors": lambda: m.routine(error_transitions=m.view(1e-6, 10**6, 10**6)),
    "routine: hardware": lambda: m.routine(hardware_failure_rate=HUGE),
    "routine: states": lambda: m.routine().state_probability(TALL, failures=2 * WIDE),
    "storage: layouts": lambda: m.disks(disks=400 * TALL, group_size=4 * WIDE),
    "storage: profiles": lambda: m.server().mailboxes(0, m.view("light", 10**12)),
    "storage: read errors": lambda: pf.read_error_probability(TALL, WIDE),
    "fuzzy: points": lambda: pf.Fuzzy(HUGE[1:]),
    "fuzzy: cuts": lambda: pf.Fuzzy([1, 2, 3]).cut(HUGE),
    "fuzzy: arithmetic": lambda: (pf.Fuzzy([1, 2, 3]) * TALL) + WIDE,
    "fuzzy: parameters": lambda: pf.propagate(
        lambda **x: sum(x.values()), {f"x{at}": pf.Fuzzy([1, 2, 3]) for at in range(1000)}
    ),
    "fuzzy: rows": lambda: pf.propagate(
        lambda x, y: x + y, {"x": pf.Fuzzy(TALL[..., None]), "y": pf.Fuzzy(WIDE[..., None])}
    ),
    "sweep: a grid": lambda: pf.sweep(lambda x, y: x + y, grid={"x": WIDE, "y": WIDE}),
}


def refusal(case):
    """The error's message, and the processor time and the memory that it took to come."""
    import resource

    def peak():
        unit = 1 if sys.platform == "darwin" else 1024
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit

    if not SANITISED:
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
    before, start = peak(), time.process_time()
    with pf.limits(memory=MEMORY):
        try:
            OVERSIZED[case]()
        except pf.LimitError as error:
            return str(error), time.process_time() - start, peak() - before
    return "no error came"


def every_refusal():
    [getattr(pf, name) for name in pf.__all__]  # Loading them is no part of any case.
    return {case: in_child(refusal, case) for case in OVERSIZED}


@pytest.fixture(scope="module")
def refusals():
    return in_fresh_interpreter(every_refusal)


def test_every_kernel_has_a_case():
    assert m.kernels_in(OVERSIZED) == m.KERNELS - m.CONSTANT_WORK


@posix
@pytest.mark.parametrize("case", OVERSIZED)
def test_oversized_input_is_refused(refusals, case):
    assert not isinstance(refusals[case], str), refusals[case]
    message, seconds, taken = refusals[case]
    assert "memory limit of 50 MB" in message
    if SANITISED:
        return
    assert seconds < 10
    assert taken < 2 * MEMORY  # A forked child also counts the library pages that it touches.


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pf.DiscreteChain(m.view(0.0, 46341, 46341), 0), "limit of 46340.*sparse"),
        (lambda: pf.DiscreteChain(sparse.coo_array((2**31,) * 2), 0), "limit of 2147483646"),
        (
            lambda: PAIR.reliability({"a": m.view(0.5, 10**10, 1), "b": m.view(0.5, 10**10)}),
            r"limit of 2\*\*63 rows",
        ),
    ],
)
def test_some_sizes_are_refused_whatever_the_memory(call, message):
    with pf.limits(memory=INF), pytest.raises(pf.LimitError, match=message):
        call()
