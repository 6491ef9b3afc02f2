import operator
from fractions import Fraction

import mpmath
import pytest

from performability import reference
from tests.systems.models import random_model, random_rows


@pytest.mark.parametrize("seed", range(80))
def test_the_procedure_equals_enumeration_exactly(seed):
    model = random_model(seed, depth=1, widest=4)
    p = model.exact(random_rows(seed, 1, len(model.system.components))[0])
    works = reference.group_reliability(model.twin, p)
    assert reference.enumerate_states(model.twin, p) == (works, 1 - works)


@pytest.mark.parametrize("number", [float, Fraction, mpmath.mpf])
def test_any_kind_of_number_stays_that_kind(number):
    group = reference.Group(1, "abc", [number("0.95")], "one_on_one")
    p = dict.fromkeys("abc", number("0.9"))
    for fails in (
        1 - reference.group_reliability(group, p),
        reference.enumerate_states(group, p)[1],
    ):
        assert type(fails) is number
        assert abs(fails / number("0.00235") - 1) < 1e-12
    terms = reference.compose(operator.add, *[{0: number("0.5"), 1: number("0.5")}] * 2)
    assert type(reference.mean(terms)) is number


def test_enumeration_treats_a_repeated_part_as_one():
    half = Fraction(1, 2)
    pair = reference.Group(1, "ab", [half])
    p = {"a": half, "b": half}
    assert reference.enumerate_states(reference.Group(2, [pair, pair]), p) == (half, half)
    assert reference.enumerate_states(reference.Group(2, [pair, "a"]), p)[0] == Fraction(3, 8)
