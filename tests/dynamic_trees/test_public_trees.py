import itertools
import math
import warnings

import numpy as np
import pytest

import performability as pf
from benchmarks.workloads import dynamic_trees as public
from performability import reference
from tests.helpers import assert_close

try:
    ROWS = public.expected()
except FileNotFoundError:
    pytest.skip("the public dynamic trees are absent", allow_module_level=True)

REFUSED = {
    "dftcalc/deathegg": "line 12: .* the gate 'DeathEggServer' as a dependent",
    "dftcalc/ftpp_complex": "line 24: .* the gate 'TAA' as a dependent",
    "storm/cyclic": "line 2: the gates form a cycle",
    "storm/spare_overlapping": "line 5: the spare modules 'B' and 'C' overlap",
    "storm/spare_shared_primary": "line 4: .* share the primary 'B'",
    **{x: r"line \d: .*repair" for x in ROWS if "/repair-" in x},
    **{f"qvbs/ftpp.{x}-false": "overlap: both hold 'NED'" for x in ("2-1", "2-2", "3-1", "4-1")},
}


def read(name):
    """The lifetime, and whether there is a warning about the order of dependents."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        life = pf.read_galileo(public.path_of(name)).lifetime()
    return life, any("another order" in str(each.message) for each in caught)


@pytest.mark.parametrize("name", [x for x, row in ROWS.items() if row["unreliability"]])
def test_known_answers(name):
    row, (life, warned) = ROWS[name], read(name)
    found, least = life.cdf(float(row["time"])), float(row["unreliability"])
    assert warned == bool(row["greatest"])
    assert_close(found, np.clip(found, least, float(row["greatest"] or least)), 1e-6)
    if row["mean_life"]:
        assert_close(life.mean(), float(row["mean_life"]), 1e-6)


@pytest.mark.parametrize("name", [x for x, row in ROWS.items() if not row["unreliability"]])
def test_the_others_are_solved_or_refused_by_name(name):
    if name in REFUSED:
        with pytest.raises(pf.ModelError, match=REFUSED[name]):
            read(name)
    else:
        life = read(name)[0]
        assert 0 < life.cdf(1) == pytest.approx(1 - life.sf(1), abs=1e-14)


def test_the_corrected_value_of_the_cabinets():
    a, b = (pf.Erlang(3, rate).cdf(1) for rate in (0.01, 0.0253))
    one = [-math.expm1(4 * math.log1p(-q)) for q in (a, b)]
    two = [6 * q**2 - 8 * q**3 + 3 * q**4 for q in (a, b)]
    expected = float(ROWS["qvbs/cabinets.4-3-false"]["unreliability"])
    assert_close(one[0] * one[1] + sum(two), expected, 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("computers", [7, 10])
def test_the_large_computers_by_their_pairs(computers):
    """They share only the bus, the power, and a spare memory for each two."""

    def all_down(count):
        gates, events = {"top": ("and", list(range(count)))}, {"spare": ([0.003], 0.5)}
        for at in range(count):
            gates |= {at: ("or", [f"d{at}", f"p{at}", f"m{at}"])}
            gates |= {
                f"d{at}": ("wsp", [f"a{at}", f"b{at}"]),
                f"m{at}": ("wsp", [f"c{at}", "spare"]),
            }
            rates = {"a": 8.0, "b": 8.0, "c": 0.003, "p": 0.05}
            events |= {f"{x}{at}": ([rate], 0.5) for x, rate in rates.items()}
        return reference.dynamic_tree_life(gates, events, "top", [1])[1][0]

    name = f"qvbs/mcs.1-1-{computers}-false"
    uses = {}
    for kind, *_, inputs in pf.read_galileo(public.path_of(name)).gates.values():
        uses.setdefault(inputs[-1], []).append(kind)
    sharing = [len(kinds) for spare, kinds in uses.items() if spare.startswith("MS")]
    down = math.prod(all_down(count) ** sharing.count(count) for count in set(sharing))
    expected = 1 - math.exp(-0.6002) * (1 - down)
    assert sum(sharing) == computers
    assert_close([read(name)[0].cdf(1), public.LARGE[name]], [expected] * 2, 1e-11)


@pytest.mark.parametrize(("name", "size"), [("ftpp_standard", 3), ("ftpp_large", 4)])
def test_the_parallel_processors_by_their_networks(name, size):
    """The four groups are independent once the times of the networks' failures are given."""
    idle, dead = size, size + 1  # What the spare does, unless it stands in for a processor.
    states = list(itertools.product(range(2**size), range(size + 2)))

    def failing(which):
        """The matrix for the failure of one processor, or of the spare."""
        moves = np.zeros((len(states), len(states)))
        for at, (down, spare) in enumerate(states):
            if which == size:
                spare = dead
            elif not down >> which & 1:
                down, spare = down | 1 << which, which if spare == idle else spare
            moves[at, states.index((down, spare))] = down.bit_count() - (spare < idle) < size - 1
        return moves

    moves, stay = [failing(which) for which in range(size + 1)], np.eye(len(states))
    running = np.array([[spare < idle] for _, spare in states])
    generator = 0.11 * (sum(x - stay for x in moves[:-1]) + running * (moves[-1] - stay))
    nodes, weights = np.polynomial.legendre.leggauss(5)

    def after(chances, times):
        total = term = chances
        for k in range(1, 16):
            term = term @ generator * times[:, None] / k
            total = total + term
        return total

    def lasts(chances, left, processors, spare):
        """From a group's state with `left` time to go, and so many networks of each sort."""
        rate = 0.017 * (processors + spare)
        total = np.exp(-rate * left) * after(chances, left).sum(1) ** 4
        waits = np.outer(left, (nodes + 1) / 2).ravel()
        later, rest = after(chances.repeat(5, 0), waits), left.repeat(5) - waits
        for ways, move, others in (
            (processors, moves[processors - 1], (processors - 1, spare)),
            (spare, moves[-1], (processors, 0)),
        ):
            if ways:
                found = 0.017 * ways * np.exp(-rate * waits) * lasts(later @ move, rest, *others)
                total += found.reshape(-1, 5) @ weights * left / 2
        return total

    expected = 1 - lasts(stay[[states.index((0, idle))]], np.ones(1), size, 1)[0]
    assert_close(read(f"dftcalc/{name}")[0].cdf(1), expected, 1e-8)
    stated = public.LARGE.get(f"dftcalc/{name}") or ROWS[f"dftcalc/{name}"]["unreliability"]
    assert_close(float(stated), expected, 1e-8)
