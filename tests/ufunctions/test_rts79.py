import numpy as np
import pytest

import performability as pf
from examples import rts79
from tests.helpers import assert_close

pytestmark = pytest.mark.usefixtures("isa")


def check_year(loads):
    capacity = pf.compose("sum", *rts79.units())
    assert loads.shape == (364, 24)
    assert round(capacity.below(loads).sum(), 10) == 9.3941754895
    assert round(capacity.shortfall(loads).sum(), 5) == 1176.29846
    assert round(capacity.below(loads.max(axis=1)).sum(), 10) == 1.3688629055


def test_at_the_peak():
    capacity = pf.compose("sum", *rts79.units())
    assert len(capacity.values) == 3180
    assert round(capacity.below(2850), 13) == 0.0845780608260
    assert round(capacity.shortfall(2850), 10) == 14.6936779506
    all_out = np.prod([outage**count for count, _, outage in rts79.GENERATORS])
    assert_close(capacity.below(1), all_out)


def test_over_loads_multiplied_out_in_floating_point():
    loads = rts79.hourly_loads()
    assert (loads != loads.round(6)).any()
    check_year(loads)
    check_year(np.nextafter(loads, np.inf))


def test_over_the_published_table(public_data):
    def read(name):
        return np.loadtxt(public_data / "power" / name, delimiter=",", skiprows=1)

    assert_close(read("rts79_units.csv"), rts79.GENERATORS)
    loads = read("rts79_load.csv")[:, 1].reshape(364, 24)
    assert_close(rts79.hourly_loads(), loads)
    check_year(loads)
