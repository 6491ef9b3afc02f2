"""SciPy's distributions as lives and repairs, whatever SciPy itself makes of their tails."""

import math
import pickle
import warnings

import mpmath
import numpy as np
import pytest
from scipy import special, stats
from scipy.stats._distr_params import distcont

import performability as pf
from performability.availability.scipy_laws import _ACCURATE
from performability.availability.tails import tails_of
from performability.availability.general import General
from tests.helpers import assert_close

Unit = pf.RepairableUnit
ONE = pf.series(["a"])
POSITIVE = [
    (name, shapes) for name, shapes in distcont if getattr(stats, name).support(*shapes)[0] >= 0
]


def known_mean(name, shapes):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return float(getattr(stats, name).mean(*shapes))


@pytest.mark.parametrize(("name", "shapes"), POSITIVE, ids=[name for name, _ in POSITIVE])
def test_every_law_on_the_positive_axis(name, shapes):
    law, mean = getattr(stats, name)(*shapes, scale=50), 50 * known_mean(name, shapes)
    assert_close(ONE.lifetime(law).mean(), mean, 1e-9)
    other = pf.Exponential(1 / 20)
    as_life, as_repair = Unit(law, other), Unit(other, law)
    assert_close(as_life.unavailability(math.inf), 20 / (20 + mean), 1e-9)
    assert_close(as_repair.availability(math.inf), 20 / (20 + mean), 1e-9)
    t = np.array([1e-3, 10, 50, 130, 1000])
    # An exponential stage ends at its rate whenever it lasts, which ties two curves together.
    assert_close(as_life.repair_intensity(t), as_life.unavailability(t) / 20, 2e-8)
    assert_close(as_repair.failure_intensity(t), as_repair.availability(t) / 20, 2e-8)
