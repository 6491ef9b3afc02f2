import pytest

import performability as pf
from tests.helpers import assert_close

UNITS = {
    "tested": lambda x: pf.proof_tested(1, 2, failure_rate=x, interval=10),
    "tested and repaired": lambda x: pf.proof_tested(
        1, 1, failure_rate=0.1, interval=9, repair_time=x
    ),
    "renewed": lambda x: pf.RepairableUnit(pf.Exponential(x), pf.Erlang(2, 1)),
    "standby": lambda x: pf.standby(1, 2, failure_rate=x, repair_rate=x),
    "chain": lambda x: pf.MarkovChain({(0, 1): [x, 1]}, 0).unit([1]),
}


@pytest.mark.parametrize("kind", UNITS)
def test_minus_zero_is_zero_in_an_average(kind):
    other = pf.proof_tested(1, 1, failure_rate=0.01, interval=10)
    found, expected = (
        pf.series([1, 2]).unit([UNITS[kind](zero), other]).mean_unavailability(25)
        for zero in (-0.0, 0.0)
    )
    assert_close(found, expected)
