"""Seeded models of any size, for the tables of cases."""

import hashlib
import math

import numpy as np
from scipy import sparse, stats

import performability as pf
from benchmarks.pools import pools
from performability._core.limits import Budget
from performability._kernels.elimination.planning import elimination_order
from performability.systems.evaluation.diagram import circuit_of
from performability.systems.evaluation.elimination import Elimination
from tests.helpers import kernel_sources

KERNELS = {path.stem for path in kernel_sources()}
CONSTANT_WORK = {"cpu", "plain_inputs"}  # No input makes these allocate or run for long.


def kernels_in(table):
    """The kernels that a table's keys name before their colons."""
    return {kernel for key in table for kernel in key.partition(":")[0].split()} & KERNELS


def uniform(*shape):
    return np.random.default_rng(0).random(shape)


def view(value, *shape):
    """An array of any size that holds one number."""
    return np.broadcast_to(value, shape)


def grid(side):
    """A square of nodes, joined from corner to corner."""
    nodes = side * side
    edges = [(at, at + 1) for at in range(nodes) if (at + 1) % side]
    return pf.Network(edges + [(at, at + side) for at in range(nodes - side)], [0, nodes - 1])


def complete(nodes):
    return pf.Network([(i, j) for i in range(nodes) for j in range(i)], [0, nodes - 1])


def random_sets(count, size, components):
    return uniform(count, components).argpartition(size)[:, :size].tolist()


def tangled_tree(cuts, events):
    """A fault tree for which no order of the events is good."""
    gates = {f"cut {at}": ("and", cut) for at, cut in enumerate(random_sets(cuts, 4, events))}
    return pf.FaultTree(gates | {"top": ("or", list(gates))})


def reals(terms):
    return pf.UFunction(uniform(terms), 1 / terms)


def integers(terms, *batch):
    return pf.UFunction(np.arange(terms), view(1 / terms, *batch, terms))


def star(versions):
    """Each cause fails the first version and one other, so every set of them is a state."""
    causes = {(0, at): 0.1 for at in range(1, versions)}
    return pf.VersionedComponent(range(versions), 2, common_causes=causes)


def dense_chain(states):
    matrix = uniform(states, states)
    return pf.DiscreteChain(matrix / matrix.sum(axis=1, keepdims=True), 0)


def dense_rates(states):
    rates = uniform(states, states)
    return pf.MarkovChain.from_generator(rates - np.diag(rates.sum(axis=1)), 0)


def ring(states):
    """A chain in continuous time that takes very long to settle."""
    return pf.MarkovChain({(at, (at + 1) % states): 1.0 for at in range(states)}, 0)


def cycle(states):
    """A chain that never settles."""
    return pf.DiscreteChain(sparse.eye(states, format="csr")[np.roll(np.arange(states), 1)], 0)


def cube(bits, initial=0):
    """Independent machines: too wide a chain for elimination."""
    sources = np.repeat(np.arange(2**bits), bits)
    targets = sources ^ np.tile(1 << np.arange(bits), 2**bits)
    rates = sparse.csr_array((np.where(targets > sources, 0.3, 1.0), (sources, targets)))
    return pf.MarkovChain.from_generator(rates - sparse.diags_array(rates.sum(axis=1)), initial)


def mirror(rebuild_rate=0.125):
    rates = {(2, 1): 0.02, (1, 2): rebuild_rate, (1, 0): 1e-4}
    return pf.MarkovChain(rates, 2)


def staged_unit(rate=1.0):
    return pf.RepairableUnit(pf.Erlang(2, rate), pf.Hypoexponential([2, 3]))


def weibull_unit(scale=1000):
    return pf.RepairableUnit(stats.weibull_min(1.5, scale=scale), stats.lognorm(0.7, scale=8))


def shifted_unit(scale=1000):
    """A life with a location, which the kernel for the common laws does not take."""
    return pf.RepairableUnit(stats.weibull_min(1.5, 1e-3, scale), stats.lognorm(0.7, scale=8))


def slow_cube(bits):
    """Machines of which one is repaired very slowly."""
    generator, _ = pools([(1, 1e-6, 1.0)] * (bits - 1) + [(1, 1e-6, 1e-4)])
    return pf.MarkovChain.from_generator(generator, 0)


def voted(rate=1e-5, interval=100):
    return pf.proof_tested(2, 3, failure_rate=rate, interval=interval, repair_time=8, beta=0.1)


def crewed(count):
    units = [
        pf.RepairableUnit(pf.Exponential(0.01 * x), pf.Exponential(1)) for x in range(1, count + 1)
    ]
    return pf.k_of_n(count - 1, range(count)).unit(units, crews=1)


def routine(**changes):
    stages = {count: pf.Erlang(count, 1.5) for count in (1, 2)}
    arguments = {
        "up": stages,
        "repair": stages,
        "error_transitions": [[1, 0, 0], [0.5, 0.25, 0.25], [0.25, 0.5, 0.25]],
        "errors": 2,
        "hardware_failure_rate": 0.1,
        "hardware_repair": pf.Hyperexponential([0.5, 0.5], [1, 2]),
    }
    return pf.SoftwareRoutine(**arguments | changes)


def disks(**changes):
    arguments = {"disks": 200, "group_size": 10, "failure_rate": 1e-4, "rebuild_rate": 0.125}
    return pf.DiskArray(**arguments | changes)


def server(**changes):
    service = {"seek_time": 0.004, "rotation_time": 0.002, "transfer_rate": 2e8}
    return pf.MailServer(disks(**changes), read_fraction=0.65, **service)


def series(terms, *batch, scale=1.0):
    return pf.LaguerreSeries(view(np.eye(1, terms)[0], *batch, terms), scale=scale)


def bits(result):
    """A digest of the exact contents of a result."""
    if isinstance(result, tuple | list):
        return [bits(each) for each in result]
    for names in (["values", "probabilities"], ["sharp"], ["points"]):
        if hasattr(result, names[-1]):
            return [bits(getattr(result, name)) for name in names]
    array = np.asarray(result)
    assert array.dtype != object
    return f"{array.shape} {hashlib.sha256(array.tobytes()).hexdigest()}"


def planned(cuts, events):
    """The forecast for a tangled tree's variable elimination, which only a hard tree gets to."""
    layout = tangled_tree(cuts, events)._model().plain().layout
    found = Elimination.of(circuit_of(layout, Budget("Planning")), math.inf)
    return found and found.seconds


def ordered(vertices):
    """The start of an order of elimination for a random graph."""
    graph = (vertices * uniform(vertices, 8)).astype(int).tolist()
    return Budget("Ordering").spend(elimination_order, graph, 0, 1)[:5]


def options(subsystems, kinds):
    """Units for `allocate`, with three resources."""
    columns = dict(
        zip(
            ("cost", "weight", "volume", "unreliability"),
            uniform(4, subsystems * kinds),
            strict=True,
        )
    )
    return columns | {"subsystem": np.arange(subsystems * kinds) // kinds}


def allocated(options):
    budget = dict.fromkeys(("cost", "weight", "volume"), 1.2 * (options["subsystem"][-1] + 1))
    return pf.allocate(options, budget=budget, max_units=4).unreliability


def dynamic_tree(events, rate=1.0):
    """One event must fail last. No two are equal, so there are about 2**events states."""
    gates = {"top": ("pand", [("and", list(range(1, events))), 0])}
    return pf.DynamicFaultTree(gates, {at: pf.Exponential(rate * (at + 1)) for at in range(events)})
