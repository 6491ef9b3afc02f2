"""A model of each kind, with calls that reach its kernels and fill its caches."""

import itertools
import math

import numpy as np
from scipy import stats

import performability as pf
from tests.robustness import models as m

TIMES = np.array([0, 0.5, 3, 40, math.inf])


def rows(count, width=1):
    return 0.01 + 0.9 * m.uniform(count, width)


def covered():
    return pf.series([pf.k_of_n(3, range(8), coverage=0.99, name="array"), "controller"])


def use_system(system, workers):
    p = rows(20_000)
    found = system.importance(p[:50], workers=workers)
    return (
        system.unreliability(0.9),
        system.reliability(p, workers=workers),
        system.gradient(p[:2000], workers=workers),
        found.reduction_worth,
    )


def use_sets(system, workers):
    p = rows(500)
    return (
        str(system.minimal_cuts().size),
        repr(list(system.minimal_paths())),
        repr(system.likeliest_cuts(0.9)),
        system.disjoint_products().contributions(p, workers=workers),
        system.bounds(p, workers=workers),
        system.bounds(p, sets=5, workers=workers),
        system.unreliability_bounds(p, method="edge_packing", workers=workers),
        system.importance(p, workers=workers).fussell_vesely,
    )


def use_chain(chain, workers):
    return (
        chain.transient(TIMES[:, None], workers=workers),
        chain.cumulative_reward({1: 2.0}, TIMES[:, None], workers=workers),
        chain.steady_state(workers=workers),
        chain.lifetime([1]).mean(workers=workers),
    )


def use_distribution(distribution, workers):
    x = rows(70_000)
    return (
        [getattr(distribution, name)(x, workers=workers) for name in ("pdf", "cdf", "sf")],
        [getattr(distribution, name)(x[:5], workers=workers) for name in ("ppf", "isf")],
        distribution.std(workers=workers),
    )


def use_unit(unit, workers):
    return (
        unit.unavailability(TIMES[:, None], workers=workers),
        unit.failure_intensity(TIMES[:, None], workers=workers),
    )


def small_generators():
    rates = m.uniform(3000, 3, 3)
    return rates - rates.sum(axis=-1)[..., None] * np.eye(3)


def fuzzy_wave(number, workers):
    found = pf.propagate(lambda x: np.sin(x), {"x": number}, workers=workers)
    return found, found.cut(0.3, workers=workers), found.centroid(workers=workers)


# The kernels that it reaches: a fresh model, and what to ask of it on some threads.
KINDS = {
    "k_of_n evaluator cpu: a block diagram": (covered, use_system),
    "compiler diagram: a network": (lambda: m.grid(5), use_system),
    "compiler diagram: a fault tree": (lambda: m.tangled_tree(20, 24), use_system),
    "knapsack: an allocation": (lambda: m.options(5, 3), lambda x, _: m.allocated(x)),
    "state_space acyclic_solver: a dynamic tree": (
        lambda: m.dynamic_tree(5, rows(3000)),
        lambda tree, n: (
            tree.lifetime().cdf(TIMES[:3], workers=n),
            tree.lifetime().mean(workers=n),
        ),
    ),
    "planning: a tree": (lambda: 4, lambda cuts, _: m.planned(cuts, 6)),
    "rauzy enumeration disjoint_products: minimal sets": (lambda: m.grid(3), use_sets),
    "enumeration: a search": (
        lambda: m.complete(14),
        lambda network, _: repr(list(itertools.islice(network.minimal_paths(), 300))),
    ),
    "k_of_n: a lifetime": (
        lambda: covered().lifetime([pf.Exponential([1, 2])] * 8 + [stats.weibull_min(1.5)]),
        lambda life, n: (life.sf(rows(40_000), workers=n), life.mean(workers=n)),
    ),
    "k_of_n: availability": (
        lambda: (covered(), m.staged_unit()),
        lambda both, n: both[0].unavailability(both[1], TIMES, workers=n),
    ),
    "versions: software": (
        lambda: pf.VersionedComponent(
            range(9), 4, reliabilities=rows(5000), common_causes={(0, 3): 0.1, (3, 7): 0.2}
        ),
        lambda component, n: component.execution_time(workers=n),
    ),
    "lattice_sum min_max pairwise composition measures plain_inputs: u-functions": (
        lambda: m.integers(40, 600),
        lambda u, n: (
            [pf.compose(name, u, u, workers=n) for name in ("sum", "min", "product", math.hypot)],
            u.shortfall(rows(50), workers=n),
        ),
    ),
    "failure_counts: failures": (
        lambda: rows(2000, 100),
        lambda p, n: pf.failure_counts(p, workers=n),
    ),
    "dense_matrices squaring gth: small chains": (
        lambda: pf.MarkovChain.from_generator(small_generators(), 0),
        use_chain,
    ),
    "uniformisation gauss_seidel: a large chain": (lambda: m.cube(12), use_chain),
    "edge_lists squaring_adjoint gth_differences: gradients": (
        lambda: m.mirror(rows(20_000)),
        lambda chain, n: (
            chain.reward_gradient({0: 1}, [3, math.inf], workers=n),
            chain.mean_life_gradient([0], workers=n),
        ),
    ),
    "sparse_steps: a slow repair": (
        lambda: m.slow_cube(10),
        lambda chain, n: (
            chain.probability([7], [1e4, 1e5], workers=n),
            chain.reward_gradient({7: 1}, [3, 1e5], workers=n),
        ),
    ),
    "compiled_reward: a function for Numba": (
        m.mirror,
        lambda chain, _: chain.as_numba({0: 1})(np.array([0.02, 0.125, 1e-4]), 3.0),
    ),
    "squaring: a mail server": (
        lambda: m.server(failure_rate=1e-4 * rows(20)),
        lambda server, n: server.cumulative_iops(TIMES, workers=n),
    ),
    "squaring disk_groups: a disk array": (
        lambda: m.disks(failure_rate=1e-4 * rows(5000)),
        lambda array, n: array.loss_probability(TIMES, workers=n),
    ),
    "squaring: a distribution": (lambda: pf.Hypoexponential([1, 2]), use_distribution),
    "NumPy: a distribution": (lambda: pf.Erlang([1, 3], 2.0), use_distribution),
    "laguerre phase_type: a unit": (m.staged_unit, use_unit),
    "laguerre phase_type: a routine": (m.routine, use_unit),
    "fourier_sums: a unit": (m.shifted_unit, use_unit),
    "fourier_sums: a batch of units": (lambda: m.shifted_unit([500, 1000]), use_unit),
    "unit_inversion: units": (lambda: m.weibull_unit(np.linspace(500, 1000, 100)), use_unit),
    "piecewise: a batch of fixed repairs": (
        lambda: pf.RepairableUnit(pf.Exponential(0.3), pf.Fixed([1, 2])),
        lambda unit, n: unit.unavailability([[2], [4]], workers=n),
    ),
    "proof_tests: groups": (lambda: m.voted(1e-4 * rows(1, 300)[0]), use_unit),
    "joint_chain accumulated_reward: shared crews": (
        lambda: m.crewed(5),
        lambda unit, n: (use_unit(unit, n), unit.downtime_at_least([1, 2], 50, workers=n)),
    ),
    "laguerre: series": (
        lambda: pf.LaguerreSeries.from_distribution(pf.Exponential(0.5 + rows(40)), 200, workers=2),
        lambda x, n: (x.convolve(x, workers=n), x(np.arange(500), workers=n), x.tail_integral()),
    ),
    "NumPy: a fuzzy number": (lambda: pf.Fuzzy(range(5)), fuzzy_wave),
}
