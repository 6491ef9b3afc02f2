import pytest

import performability as pf
from examples import raid
from tests.helpers import assert_close

pytestmark = pytest.mark.usefixtures("isa")


@pytest.mark.parametrize(
    ("perfect", "expected"),
    [
        ([], 0.8394740826501652),
        ([*raid.ARRAYS], 0.986336205964086),
        ([*raid.ARRAYS, *raid.GROUPS], 0.9999036376693312),
    ],
)
def test_raid_reliability(perfect, expected):
    assert_close(raid.raid_system(perfect).reliability(raid.DISKS), expected, 1e-14)
    assert_close(raid.raid_system(perfect).unreliability(raid.DISKS), 1 - expected, 1e-11)
    overridden = raid.raid_system().reliability(raid.DISKS, coverage=dict.fromkeys(perfect, 1))
    assert_close(overridden, expected, 1e-14)


def test_raid_coverage_sensitivities():
    slopes = raid.raid_system().coverage_gradient(raid.DISKS)
    expected = {
        "array 1": 0.107341828644,
        "array 2": 0.087704734295,
        "array 3": 0.074930057685,
        "array 4": 0.102980942763,
        "array 5": 0.103325971649,
        "array 6": 0.123830432715,
        "group 7": 0.347050409023,
        "group 8": 0.217870552607,
    }
    assert {name: round(float(slope[0]), 12) for name, slope in slopes.items()} == expected
    assert [len(slopes[name]) for name in expected] == [2, 2, 2, 2, 2, 3, 2, 1]


def test_too_much_redundancy_hurts():
    found = [pf.parallel(range(n), coverage=0.95).reliability(0.9) for n in range(1, 6)]
    assert [round(r, 10) for r in found] == [0.9, 0.981, 0.9842175, 0.98006805, 0.9752410153]


def test_one_on_one_coverage_matters_only_for_one_of_n():
    coverage = pf.OneOnOneCoverage(0.95)
    assert_close(pf.parallel(range(3), coverage=coverage).unreliability(0.9), 0.00235)
    assert_close(pf.k_of_n(2, range(3), coverage=coverage).unreliability(0.9), 0.028)
