"""Batches of more than 2**31 numbers, given as views in which every row differs.

The kernels that are not here would take 17 GB for a copy of the input or for the result, or else
many minutes.
"""

import numpy as np
import pytest

import performability as pf
from tests.helpers import peak_bytes
from tests.robustness import models as m

WIDTH = 2**11
ROWS = 2**20 + 37
Q = np.linspace(1e-6, 1e-3, ROWS)[:, None]
CHECKED = [0, 2**19, *range(2**20 - 3, ROWS)]


def wide(column):
    return np.broadcast_to(column, (len(column), WIDTH))


def in_series():
    return pf.series(range(WIDTH))


CALLS = {
    "blocks evaluator": lambda q: in_series().unreliability(q=wide(q)),
    "steps": lambda q: pf.series([in_series(), 0]).unreliability(q=wide(q)),
    "disjoint": lambda q: in_series().disjoint_products().probability(q=wide(q)),
}


@pytest.mark.parametrize("kernel", CALLS)
def test_the_last_rows_are_right(kernel):
    assert wide(Q).size > 2**31
    call, found = CALLS[kernel], []
    assert peak_bytes(lambda: found.append(call(Q))) < 1e8
    assert found[0].shape == (ROWS,)
    assert m.bits(found[0][CHECKED]) == m.bits(call(Q[CHECKED]))
    steps = np.diff(found[0])
    assert (steps > 0).all() or (steps < 0).all()
