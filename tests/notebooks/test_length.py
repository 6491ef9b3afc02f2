import itertools
import math
import operator
import pickle
import time

import pytest

import performability as pf
from performability.systems.minimal_sets import family
from performability.systems.minimal_sets.enumeration import Enumeration


def grid(n):
    nodes = itertools.product(range(n), repeat=2)
    edges = [((i, j), x) for i, j in nodes for x in ((i, j + 1), (i + 1, j)) if max(x) < n]
    return pf.Network(edges, [(0, 0), (n - 1, n - 1)])


def complete(n):
    return pf.Network(list(itertools.combinations(range(n), 2)), [0, n - 1])


@pytest.mark.parametrize(
    ("make", "count"),
    [
        (lambda: pf.k_of_n(2, range(4)).minimal_paths(), 6),
        (lambda: pf.k_of_n(2, range(4)).minimal_paths(1), 0),
        (lambda: pf.k_of_n(3, range(30)).minimal_paths(3), math.comb(30, 3)),
        (lambda: pf.from_minimal_cuts([[1], [2, 3], [3, 4]]).minimal_cuts(), 3),
        (lambda: pf.from_minimal_paths([[x] for x in range(2500)]).minimal_paths(), 2500),
        (lambda: complete(11).minimal_cuts(), 2**9),
        (lambda: grid(25).minimal_cuts(3), 6),
    ],
)
def test_len_is_the_number_of_sets_and_leaves_them_as_they_were(make, count):
    sets, expected = make(), list(iter(make()))
    assert len(sets) == sets.size == len(expected) == count
    assert list(sets) == list(sets) == expected
    assert bool(sets) == (count > 0)
    assert len(pickle.loads(pickle.dumps(sets))) == count


def test_len_counts_what_could_never_be_listed():
    assert len(pf.k_of_n(30, range(60)).minimal_paths()) == math.comb(60, 30)
    assert len(grid(8).minimal_paths()) == 789_360_053_252  # OEIS A007764.


def test_a_count_too_large_for_len_points_to_size():
    sets = pf.k_of_n(50, range(100)).minimal_paths()
    with pytest.raises(pf.LimitError, match=r"about 1.009e\+29 minimal paths.*Use \.size"):
        len(sets)
    assert operator.length_hint(sets, 7) == 7
    assert sets.size == math.comb(100, 50)


def test_len_soon_gives_up_on_a_large_network():
    sets, start = grid(25).minimal_paths(), time.perf_counter()
    for _ in range(20):
        with pytest.raises(TypeError, match=r"too costly for len\(\) to count. Use \.size"):
            len(sets)
    assert time.perf_counter() - start < 10
    assert len(next(iter(sets))) == 48


def test_sets_that_len_cannot_count_are_still_listed(monkeypatch):
    monkeypatch.setattr(family, "_SECONDS_TO_LIST", 1e-9)
    monkeypatch.setattr(family, "_SECONDS_TO_COUNT", 1e-9)
    sets = complete(11).minimal_cuts()
    with pytest.raises(pf.LimitError, match="too costly"):
        len(sets)
    assert {len(x) for x in (list(sets), tuple(sets), [*sets], sorted(sets))} == {512}
    assert sets.size == len(sets) == 512


def test_len_tries_again_once_a_limit_is_lifted():
    sets = complete(11).minimal_cuts()
    assert sets
    with pf.limits(seconds=1e-9), pytest.raises(pf.LimitError):
        len(sets)
    assert len(sets) == 512


def test_a_list_searches_a_network_once(monkeypatch):
    searches, search = [], Enumeration._search
    monkeypatch.setattr(Enumeration, "_search", lambda *x: searches.append(x) or search(*x))
    assert len(list(grid(25).minimal_cuts(3))) == 6
    assert len(searches) == 1


def test_taking_a_few_sets_counts_nothing(monkeypatch):
    for name in ("count", "count_by_listing", "count_by_diagram"):
        monkeypatch.delattr(Enumeration, name)
    sets = grid(25).minimal_cuts()
    assert sets
    assert [len(cut) for cut in itertools.islice(sets, 3)] == [2, 2, 3]
    first, *rest = pf.series(["a", "b"]).minimal_cuts()
    assert (first, rest) == (("a",), [("b",)])
