"""Repeated calls keep no memory, whether they succeed, are refused or are stopped."""

import ctypes
import gc
import itertools
import sys

import numpy as np
import pytest
from scipy import stats

import performability as pf
from tests.robustness import models as m
from tests.sanitizers import SANITISED

MILLION = 10**6
P, ROWS = m.uniform(4), m.uniform(5, 4)
TIMES = np.array([0.5, 3, np.inf])


class _HeapCounts(ctypes.Structure):
    """glibc's `struct mallinfo2`."""

    _fields_ = (
        ("before", ctypes.c_size_t * 4),
        ("mapped", ctypes.c_size_t),
        ("between", ctypes.c_size_t * 2),
        ("allocated", ctypes.c_size_t),
        ("after", ctypes.c_size_t * 2),
    )


_mallinfo = getattr(ctypes.CDLL(None), "mallinfo2", None) if sys.platform == "linux" else None
if _mallinfo is not None:
    _mallinfo.restype = _HeapCounts


_clear_caches = getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache


def bytes_held():
    """By small Python objects, at their least size, and by `malloc` where it can say."""
    gc.collect()
    _clear_caches()  # The interpreter keeps the names that were looked up.
    heap = _mallinfo() if _mallinfo else _HeapCounts()
    return 16 * sys.getallocatedblocks() + heap.mapped + heap.allocated


def leaks(call, count):
    """Whether every round of `count` calls keeps memory. A cache fills up, and a leak goes on."""
    for _ in range(min(count // 4, 1000)):
        call()
    for _ in range(6):
        before = bytes_held()
        for _ in itertools.repeat(None, count):
            call()
        if bytes_held() - before < 8 * count:  # The least leak is 16 bytes for each call.
            return False
    return True


@pytest.fixture(scope="module", autouse=True)
def quick_collections():
    """Keeps the collector from walking all that other tests have loaded."""
    gc.collect()
    gc.freeze()
    yield
    gc.unfreeze()


def refused(error, call, **limits):
    def attempt(model):
        try:
            with pf.limits(**limits):
                call(model)
        except error:
            return
        pytest.fail("the call was not refused")

    return attempt


def group():
    return pf.k_of_n(2, range(4), coverage=0.9)


def nothing():
    return None


def sets_of_a_new_network(_):
    network = m.grid(2)
    return (
        network.minimal_cuts().size,
        network.disjoint_products().probability(P),
        network.bounds(P, sets=2),
        network.bounds(P, method="edge_packing"),
        network.importance(P).fussell_vesely,
    )


# The kernels that it reaches: the number of calls, a model, and the call.
REPEATED = {
    "k_of_n evaluator cpu: one vector": (MILLION, group, lambda x: x.reliability(P)),
    "k_of_n: a gradient": (100_000, group, lambda x: x.gradient(P)),
    "diagram: one vector": (MILLION, lambda: m.grid(2), lambda x: x.unreliability(q=0.1)),
    "measures: one demand": (MILLION, lambda: m.integers(4), lambda u: u.below(2.0)),
    "pairwise composition: a product": (
        100_000,
        lambda: m.reals(2),
        lambda u: pf.compose("product", u, u),
    ),
    "laguerre: a product": (100_000, lambda: m.series(8), lambda x: x.convolve(x)),
    "min_max: a minimum": (100_000, lambda: m.reals(3), lambda u: pf.compose("min", u, u)),
    "lattice_sum: a sum": (20_000, lambda: m.integers(20), lambda u: pf.compose("sum", u, u)),
    "composition: batches": (
        1000,
        lambda: m.integers(20, 3),
        lambda u: [pf.compose(name, u, u).mean() for name in ("sum", "max", "harmonic")],
    ),
    "evaluator: a batch": (10_000, group, lambda x: x.gradient(ROWS)),
    "evaluator: threads": (
        200,
        lambda: pf.k_of_n(100, range(200)),
        lambda x: x.reliability(m.view(0.5, 500, 1), workers=2),
    ),
    "k_of_n: a new system": (10_000, nothing, lambda _: group().reliability(P)),
    "compiler diagram: a new network": (500, nothing, lambda _: m.grid(3).gradient(0.9)),
    "knapsack: an allocation": (500, lambda: m.options(3, 2), m.allocated),
    "state_space acyclic_solver: a new dynamic tree": (
        300,
        nothing,
        lambda _: m.dynamic_tree(4).lifetime().cdf(1),
    ),
    "planning: a new tree": (60, nothing, lambda _: m.planned(2, 5)),
    "rauzy: likeliest cuts": (2000, lambda: m.grid(3), lambda x: x.likeliest_cuts(0.9)),
    "compiler: a new tree": (300, nothing, lambda _: m.tangled_tree(5, 8).reliability(0.9)),
    "rauzy enumeration disjoint_products: sets": (300, nothing, sets_of_a_new_network),
    "enumeration: a search": (300, lambda: m.complete(14), lambda x: next(iter(x.minimal_paths()))),
    "versions: a new plan": (1000, nothing, lambda _: m.star(4).execution_time()),
    "failure_counts plain_inputs: failures": (10_000, nothing, lambda _: pf.failure_counts(P)),
    "dense_matrices squaring gth: a new chain": (
        500,
        nothing,
        lambda _: m.dense_chain(3).transient([2, np.inf]),
    ),
    "uniformisation: a large chain": (300, lambda: m.cycle(5000), lambda x: x.probability([3], 3)),
    "gauss_seidel: a large chain": (
        30,
        lambda: m.cube(12),
        lambda x: x.lifetime([1, 2, 4, 8]).mean(),
    ),
    "squaring disk_groups: a disk array": (10_000, m.disks, lambda array: array.nines(1000)),
    "disk_groups: a batch": (500, m.disks, lambda array: array.nines(TIMES)),
    "edge_lists: one case": (10_000, nothing, lambda _: m.mirror().lifetime([0]).mean()),
    "squaring_adjoint gth_differences: gradients": (
        200,
        m.mirror,
        lambda chain: chain.reward_gradient({0: 1}, TIMES),
    ),
    "sparse_steps: a gradient": (100, lambda: m.cube(9), lambda x: x.reward_gradient({1: 1}, 0.5)),
    "compiled_reward: a function for Numba": (
        10_000,
        lambda: m.mirror().as_numba({0: 1}),
        lambda f: (f(P[:3], 2.0), f(P[:3], np.inf)),
    ),
    "laguerre phase_type: a routine": (300, m.routine, lambda x: x.availability(TIMES[:2])),
    "laguerre: a projection": (
        200,
        lambda: stats.weibull_min(1.5),
        lambda x: pf.LaguerreSeries.from_distribution(x, 8),
    ),
    "fourier_sums: a unit": (200, m.shifted_unit, lambda unit: unit.availability(100)),
    "unit_inversion: a unit": (500, m.weibull_unit, lambda unit: unit.availability(100)),
    "piecewise: a fixed repair": (
        40,
        lambda: pf.RepairableUnit(pf.Exponential(0.3), pf.Fixed(4)),
        lambda unit: unit.availability(4),
    ),
    "proof_tests: a group": (300, m.voted, lambda group: group.mean_unavailability(TIMES)),
    "joint_chain accumulated_reward: crews": (
        100,
        nothing,
        lambda _: m.crewed(3).downtime_at_least(1, 10),
    ),
    "evaluator: a bad row": (
        2500,
        group,
        refused(pf.ModelError, lambda system: system.reliability(ROWS + 1)),
    ),
    "pairwise: an undefined pair": (
        2500,
        lambda: pf.UFunction([0, np.inf], 0.5),
        refused(pf.ModelError, lambda u: pf.compose("product", u, u)),
    ),
    "compiler: out of memory": (
        200,
        lambda: m.grid(5),
        refused(pf.LimitError, lambda network: network.reliability(0.9), memory=2e4),
    ),
    "versions: out of memory": (
        300,
        lambda: m.star(30),
        refused(pf.LimitError, lambda component: component.execution_time(), memory=2e4),
    ),
    "squaring: out of time": (
        200,
        lambda: m.dense_chain(60),
        refused(pf.LimitError, lambda chain: chain.transient(2.0**900), seconds=1e-9),
    ),
}


def test_every_kernel_has_a_case():
    assert m.kernels_in(REPEATED) == m.KERNELS


def test_a_leak_of_one_float_for_each_call_is_seen():
    kept = []
    assert leaks(lambda: kept.append(len(kept) / 3), 200)


@pytest.mark.skipif(SANITISED, reason="glibc does not count what ASan allocates")
@pytest.mark.parametrize("case", REPEATED)
def test_memory_does_not_grow(case):
    count, build, call = REPEATED[case]
    model = build()
    assert not leaks(lambda: call(model), count)
