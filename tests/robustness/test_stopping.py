"""Ctrl-C and the time limit stop every long kernel, and leave its model as good as new.

Deadlines are in processor time, which other work on the machine does not use up.
"""

import gc
import itertools
import signal
import threading
import time
import traceback
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import performability as pf
from tests.robustness import models as m
from tests.robustness.children import posix
from tests.sanitizers import SANITISED

PROMPT = np.inf if SANITISED else 1.0  # The seconds within which a call must stop.


def on_system(build, call):
    return build, call, lambda system: system.bounds(0.9, method="min_max", sets=2)


def on_paths(components, call):
    return (
        lambda: pf.from_minimal_paths(m.random_sets(400, 5, components)),
        call,
        lambda system: list(system.minimal_paths()),
    )


def on_batch(build, call):
    """`call` takes the model and a number of rows."""
    return build, lambda model: call(model, 10**7), lambda model: call(model, 3)


def on_chain(build, call):
    return build, call, lambda chain: chain.probability([0], 2)


def on_terms(build, call):
    return build, call, lambda u: u.mean()


def on_series(build, call):
    return build, call, lambda series: series(1.0)


def nested_sets():
    """Each larger set is compared with every smaller one, since it holds none of them."""
    smaller = itertools.combinations(range(32), 4)
    return [*smaller, *itertools.islice(itertools.combinations(range(40, 64), 5), 40_000)]


def uneven_mixture():
    return pf.Hyperexponential(np.full(10**4, 1e-4), 1 + m.uniform(10**4))


# The kernels that take the time: a model, a call of many seconds, and a short call.
LONG = {
    "k_of_n evaluator: one wide group": (
        lambda: pf.k_of_n(50_000, range(100_000)),
        lambda system: system.reliability(0.5),
        lambda system: len(system.components),
    ),
    "evaluator: a batch": on_batch(
        lambda: pf.k_of_n(100, range(200)), lambda x, rows: x.reliability(m.view(0.5, rows, 200))
    ),
    "diagram evaluator: a batch of values": on_batch(
        lambda: m.grid(7), lambda x, rows: x.reliability(m.view(0.9, rows, 1))
    ),
    "diagram evaluator: a batch of gradients": on_batch(
        lambda: m.grid(6), lambda x, rows: x.gradient(m.view(0.9, rows // 10 + 1, 1))
    ),
    "compiler: a network": on_system(lambda: m.grid(12), lambda x: x.reliability(0.9)),
    "compiler: a fault tree": (
        lambda: m.tangled_tree(150, 100),
        lambda tree: tree.reliability(0.9),
        lambda tree: tree.components,
    ),
    "knapsack: many kinds": (lambda: m.options(2, 400), m.allocated, len),
    "state_space: a dynamic tree": (lambda: m.dynamic_tree(26), lambda x: x.lifetime(), repr),
    "acyclic_solver: a late time": (
        lambda: m.dynamic_tree(19).lifetime(),
        lambda life: life.cdf(100),
        lambda life: life.mean(),
    ),
    "planning: an order": (lambda: 30_000, m.ordered, lambda _: m.ordered(20)),
    "rauzy: likeliest cuts": on_system(
        lambda: pf.k_of_n(50, range(100)), lambda x: x.likeliest_cuts(0.9, count=10**6)
    ),
    "rauzy: failed cuts": on_system(lambda: m.grid(7), lambda x: x.importance(0.9).fussell_vesely),
    "disjoint_products: terms": on_paths(60, lambda system: system.disjoint_products()),
    "disjoint_products: a union": on_paths(100, lambda system: system.bounds(0.9, sets=400)),
    "enumeration: a search": on_system(
        lambda: m.complete(30), lambda x: x.bounds(0.9, method="min_max", sets=10**7)
    ),
    "enumeration: supersets": (nested_sets, pf.from_minimal_paths, len),
    "versions evaluator: a batch": (
        lambda: pf.VersionedComponent(range(2000), 1000, reliabilities=m.view(0.9, 20_000, 1)),
        lambda component: component.execution_time(),
        lambda component: component.finish_times,
    ),
    "versions: a plan": (
        lambda: m.star(60),
        lambda component: component.execution_time(),
        lambda component: component.finish_times,
    ),
    "lattice_sum: a sum": on_terms(lambda: m.integers(10**6), lambda u: pf.compose("sum", u, u)),
    "lattice_sum composition: a batch": on_terms(
        lambda: m.integers(10**4, 1000), lambda u: pf.compose("sum", u, u)
    ),
    "pairwise: a product": on_terms(lambda: m.reals(7000), lambda u: pf.compose("product", u, u)),
    "min_max: a long fold": on_terms(
        lambda: m.reals(10**6), lambda u: pf.compose("max", *[u] * 10**4)
    ),
    "measures: a batch": on_batch(
        lambda: m.integers(10**5, 2), lambda u, rows: u.shortfall(m.view(5.0, rows, 1))
    ),
    "failure_counts: one long row": (lambda: m.uniform(10**6), pf.failure_counts, np.sum),
    "squaring: a ladder": on_chain(lambda: m.dense_chain(1000), lambda x: x.transient(2.0**100)),
    "squaring: a batch": on_batch(
        lambda: m.dense_chain(30), lambda x, rows: x.probability([0], m.view(1e15 - 1, rows))
    ),
    "squaring: a batch of servers": on_batch(
        lambda: m.server(parity=4), lambda x, rows: x.cumulative_iops(m.view(1e4, rows))
    ),
    "gth disk_groups: a batch": (
        lambda: m.disks(disks=400, group_size=400, parity=60, failure_rate=m.view(0.1, 10**7)),
        lambda array: array.mttdl(),
        repr,
    ),
    "uniformisation: a cycle": on_chain(lambda: m.cycle(10**5), lambda x: x.probability([0], 8e6)),
    "squaring_adjoint: many squares": on_chain(
        lambda: m.dense_rates(700), lambda x: x.reward_gradient({0: 1}, 2.0**100)
    ),
    "gth_differences: a batch": (
        lambda: m.dense_rates(200),
        lambda chain: chain.reward_gradient(m.view(m.uniform(200), 1000, 200), np.inf),
        repr,
    ),
    "sparse_steps: a gradient": on_chain(
        lambda: m.ring(10**5), lambda x: x.reward_gradient({0: 1}, 1e5)
    ),
    "gauss_seidel: a batch": (
        lambda: m.cube(12, m.view(2**-12, 1000, 2**12)),
        lambda chain: chain.steady_state(),
        repr,
    ),
    "laguerre: a quotient": on_series(lambda: m.series(10**6), lambda x: x.deconvolve(x)),
    "laguerre: a batch of times": on_series(
        lambda: m.series(10**5), lambda x: x(m.view(1.0, 10**6))
    ),
    "laguerre: a projection": (
        lambda: stats.weibull_min(1.5),
        lambda weibull: pf.LaguerreSeries.from_distribution(weibull, 10**5),
        lambda weibull: pf.LaguerreSeries.from_distribution(weibull, 10),
    ),
    "fourier_sums: many times": (
        m.shifted_unit,
        lambda unit: unit.unavailability(np.linspace(100, 500, 10**6), tol=1e-15),
        lambda unit: unit.unavailability(100),
    ),
    "unit_inversion: many times": (
        m.weibull_unit,
        lambda unit: unit.unavailability(np.linspace(100, 500, 10**7)),
        lambda unit: unit.unavailability(100),
    ),
    "proof_tests: a batch": on_batch(
        lambda: pf.proof_tested(250, 500, failure_rate=1e-3, interval=1000),
        lambda group, rows: group.unavailability(m.view(500.0, rows)),
    ),
    "joint_chain: a batch of states": (lambda: m.crewed(21), lambda x: x.availability(100), repr),
    "accumulated_reward: many steps": on_chain(
        m.mirror, lambda x: x.cumulative_reward_below({2: 2, 1: 1}, 1e6, 1e6)
    ),
    "piecewise: many peaks": (
        lambda: pf.RepairableUnit(
            stats.rv_histogram(([1, 0, 4], [20, 40, 140, 160]), density=False), stats.uniform(2, 4)
        ),
        lambda unit: unit.unavailability(np.linspace(0, 3000, 501)),
        lambda unit: unit.unavailability(30),
    ),
    "phase_type: a batch of points": (
        uneven_mixture,
        lambda mixture: pf.LaguerreSeries.from_distribution(mixture, 10**5),
        lambda mixture: pf.LaguerreSeries.from_distribution(mixture, 10),
    ),
    "NumPy: a distribution": on_batch(
        lambda: pf.Erlang(1000, 1.0), lambda x, rows: x.ppf(m.view(0.3, rows))
    ),
    "SciPy: a lifetime": on_batch(
        lambda: pf.parallel(["a", "b"]).lifetime(stats.gamma(1000.5)),
        lambda x, rows: x.cdf(m.view(1000.0, 3 * rows)),
    ),
    "Python: conditioning": on_batch(
        lambda: m.integers(2), lambda u, rows: u.given_below(m.view(1.0, 3 * rows))
    ),
    "Python: states of a routine": (
        m.routine,
        lambda routine: routine.state_probability(1, failures=10**8),
        lambda routine: routine.availability(1),
    ),
    "Python: fuzzy levels": on_batch(
        lambda: pf.Fuzzy([1, 2, 3]),
        lambda x, rows: pf.propagate(lambda x: np.sin(x), {"x": x + np.zeros(rows // 100 + 1)}),
    ),
}


def interrupt(call, after):
    """Press Ctrl-C after so much processor time. Gives the delay, and the files that were left."""
    before = signal.signal(signal.SIGPROF, signal.default_int_handler)
    start = time.process_time()
    gc.disable()  # Python drops an exception inside a collector's callback, such as Hypothesis's.
    try:
        with pytest.raises(KeyboardInterrupt) as caught:  # noqa: PT012
            signal.setitimer(signal.ITIMER_PROF, after)
            call()
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
        gc.enable()
    files = {Path(frame.filename).name for frame in traceback.extract_tb(caught.tb)}
    return time.process_time() - start - after, files


def test_every_kernel_has_a_case():
    # The first has its own test below. The second makes one pass over a user's mapping, and the
    # third runs inside a Numba loop, which nothing can stop.
    others = {"dense_matrices", "edge_lists", "compiled_reward"}
    assert m.kernels_in(LONG) | others == m.KERNELS - m.CONSTANT_WORK


@posix
@pytest.mark.parametrize("case", LONG)
def test_ctrl_c_and_the_time_limit_stop_a_call(case):
    build, long, short = LONG[case]
    model = build()
    sources = {f"{kernel}.pyx" for kernel in m.kernels_in([case])}
    # A batch runs in short chunks, and may stop between two. One long run must stop inside its
    # kernel, though the first presses may come while the call is still setting up.
    for after in 0.1 * 1.5 ** np.arange(12):
        delay, files = interrupt(lambda: long(model), after)
        assert delay < PROMPT
        if "batch" in case or not sources or sources & files:
            break
    else:
        pytest.fail("Ctrl-C never came inside the kernel")
    start = time.process_time()
    with pf.limits(seconds=0.1), pytest.raises(pf.LimitError, match="time limit"):
        long(model)
    assert time.process_time() - start < after + PROMPT
    assert m.bits(short(model)) == m.bits(short(build()))


@posix
@pytest.mark.parametrize("after", [0.002, 0.01, 0.05])
@pytest.mark.parametrize(
    ("build", "call"),
    [
        (lambda: m.grid(8), lambda network: network.gradient(0.9)),
        (lambda: m.grid(7), lambda network: str(network.minimal_cuts().size)),
        (lambda: m.star(17), lambda component: component.execution_time()),
        (lambda: m.cube(13), lambda chain: chain.steady_state()),
    ],
)
def test_work_that_a_model_keeps_can_be_begun_again(build, call, after):
    model = build()

    def for_ever():
        while True:
            call(model)

    interrupt(for_ever, after)
    assert m.bits(call(model)) == m.bits(call(build()))


@posix
@pytest.mark.parametrize(
    "call",
    [
        lambda: pf.failure_counts(m.view(0.5, 4, 10**6), workers=4),
        lambda: pf.Hypoexponential(range(1, 30)).cdf(m.view(1e3 / 3, 10**7), workers=4),
        lambda: m.weibull_unit(1000 + m.uniform(10**6)).availability(100, workers=4),
        lambda: pf.propagate(lambda x: np.sin(x), {"x": pf.Fuzzy(range(100_001))}, workers=4),
    ],
)
def test_ctrl_c_leaves_no_thread_running(call):
    delay, _ = interrupt(call, 0.2)
    assert delay < 4 * PROMPT
    assert "performability" not in [thread.name for thread in threading.enumerate()]


def test_the_time_limit_stops_the_reading_of_matrices():
    """A long scan would need gigabytes of real input."""
    # Only the last matrix is wrong, so a scan that ran to its end would raise ModelError.
    matrices = np.full((2**11, 64, 64), 1 / 64)
    matrices[-1, -1, -1] = 0.5
    with pf.limits(seconds=1e-9), pytest.raises(pf.LimitError, match="time limit"):
        pf.DiscreteChain(matrices, 0)
    with pytest.raises(pf.ModelError, match="state 63 in row 2047 sum to"):
        pf.DiscreteChain(matrices, 0)
