import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import performability as pf
from performability import reference
from tests.helpers import assert_close, peak_bytes

INF = math.inf


def paper(size, **changes):
    return pf.DiskArray(200, size, **{"failure_rate": 1e-4, "rebuild_rate": 1 / 8, **changes})


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize(
    ("size", "stepped", "lumped", "groups", "lumped_mean", "groups_mean"),
    [
        (2, 0.546791304254, 0.546793579761, 0.497084319998, 72550, 62657.9005444),
        (5, 0.0897700466003, 0.0897760030288, 0.0618717468935, 18175, 15745.2423856),
    ],
)
def test_the_papers_arrays(size, stepped, lumped, groups, lumped_mean, groups_mean):
    assert_close(paper(size, model="lumped").reliability(43800, step=1), stepped, 1e-11)
    assert_close(paper(size, model="lumped").reliability(43800), lumped, 1e-11)
    assert_close(paper(size).reliability(43800), groups, 1e-11)
    assert_close(paper(size, model="lumped").mttdl(), lumped_mean)
    assert_close(paper(size).mttdl(), groups_mean, 1e-11)
    assert_close(reference.lumped_mttdl(200, size, 1e-4, 1 / 8), lumped_mean)
    assert_close(
        reference.lumped_reliability(200, size, 1e-4, 1 / 8, 43800, math.exp), lumped, 1e-11
    )


@pytest.mark.parametrize(
    ("parity", "rebuild", "loss", "mean"),
    [
        (3, "parallel", 2.84328965771e-11, 34022691311.5),
        (3, "serial", 1.66794647458e-10, 5675094807.93),
        (6, "parallel", 2.9535837521e-22, 3.23802061009e21),
        (6, "serial", 1.98417359803e-19, 4.50104357535e18),
    ],
)
def test_erasure_codes(parity, rebuild, loss, mean):
    code = pf.DiskArray(
        20, 20, parity=parity, failure_rate=0.00405, rebuild_rate=365 / 6.5, rebuild=rebuild
    )
    assert_close(code.loss_probability(1), loss, 2e-11)
    assert_close(code.nines(1), -math.log10(loss))
    assert_close(code.mttdl(), mean, 1e-11)


@pytest.mark.parametrize("seed", range(24))
def test_random_arrays_against_the_reference(seed):
    rng = np.random.default_rng(seed)
    parity, count = seed % 6, int(rng.choice([1, 3, 10**6]))
    size, lumped, parallel = parity + int(rng.integers(1, 9)), seed % 4 == 1, bool(rng.integers(2))
    fail, mend, t = 10.0 ** rng.uniform([-8, -2, 0], [-3, 1, 5])
    unreadable = rng.choice([0, 1e-9, 0.3, 1])
    array = pf.DiskArray(
        size * count, size, parity=parity, failure_rate=fail, rebuild_rate=mend,
        rebuild="parallel" if parallel else "serial", read_error=unreadable,
        model="lumped" if lumped else "groups",
    )  # fmt: skip
    with mpmath.workdps(100):
        rates = reference.array_rates(
            size * (count if lumped else 1), size, mpmath.mpf(fail), mpmath.mpf(mend),
            parity=parity, parallel=parallel, read_error=mpmath.mpf(unreadable),
        )  # fmt: skip
        states, _ = reference.transient(rates, [1] + [0] * (parity + 1), mpmath.mpf(t))
        works = sum(states[:-1]) ** (1 if lumped else count)
        assert_close(array.reliability(t), works, 1e-11)
        assert_close(array.loss_probability(t), 1 - works, 1e-11)
        assert_close(
            array.nines(t),
            -mpmath.log10(1 - works) if works > 1e-50 else works / mpmath.log(10),
            1e-11,
        )


@pytest.mark.parametrize(("fail", "mend"), [(1, 0), (1, 3), (1, 10**9)])
@pytest.mark.parametrize(("size", "parity"), [(2, 1), (5, 2), (3, 0)])
def test_the_mean_life_of_two_groups_is_that_of_their_joint_chain(size, parity, fail, mend):
    one = reference.array_rates(size, size, Fraction(fail), Fraction(mend), parity=parity)
    n = len(one)
    joint = np.kron(one, np.eye(n, dtype=int)) + np.kron(np.eye(n, dtype=int), one)
    joint[[n - 1 in divmod(state, n) for state in range(n * n)]] = 0
    times = reference.long_run(joint.tolist(), [1] + [0] * (n * n - 1))[2]
    array = pf.DiskArray(2 * size, size, parity=parity, failure_rate=fail, rebuild_rate=mend)
    assert_close(array.mttdl(), sum(times))


def test_the_mean_life_of_very_many_groups_without_rebuild():
    array = pf.DiskArray(7 * 10**9, 7, parity=6, failure_rate=1, rebuild_rate=0)
    with mpmath.workdps(40):
        exact = mpmath.quad(
            lambda t: (1 - (-mpmath.expm1(-t)) ** 7) ** 10**9, np.linspace(0, 0.12, 25)
        )
    assert_close(array.mttdl(), exact)


def test_no_time_no_failures_and_all_time():
    array = paper(2, failure_rate=[0, 1e-4])
    t = np.array([[0], [INF]])
    assert (
        array.reliability(t).tolist() == array.reliability(t, step=1).tolist() == [[1, 1], [1, 0]]
    )
    assert array.loss_probability(t).tolist() == [[0, 0], [0, 1]]
    assert array.nines(t).tolist() == [[INF, INF], [INF, 0]]
    assert array.mttdl()[0] == INF
    assert paper(2, failure_rate=[]).mttdl().shape == (0,)


def test_the_layout_broadcasts_too():
    sizes, parities = np.array([[4], [10], [20]]), np.array([0, 1, 3])
    batch = paper(sizes, parity=parities, read_error=0.01)
    for i, j in np.ndindex(3, 3):
        one = paper(sizes[i, 0], parity=parities[j], read_error=0.01)
        assert_close(batch.loss_probability(1000)[i, j], one.loss_probability(1000))
        assert_close(batch.mttdl()[i, j], one.mttdl())


def test_a_batch_needs_a_fixed_block_and_threads_change_no_bit():
    array = paper(
        5, failure_rate=np.logspace(-6, -3, 600)[:, None], rebuild_rate=np.linspace(0, 1, 500)
    )
    assert peak_bytes(lambda: array.nines(100)) < 8 * 300_000 + 4e6
    np.testing.assert_array_equal(array.nines(100, workers=3), array.nines(100))
    few = paper(5, failure_rate=np.logspace(-6, -3, 300))
    np.testing.assert_array_equal(few.mttdl(workers=3), few.mttdl())


def test_an_array_is_a_value():
    rate = np.array([1e-4])
    array = paper(2, failure_rate=rate, model="lumped")
    rate[:] = 1
    assert_close(pickle.loads(pickle.dumps(array)).mttdl(), [72550])
    assert repr(paper(2)).startswith(
        "DiskArray(disks=200, group_size=2, parity=1, failure_rate=0.0001"
    )


def test_read_errors():
    assert round(pf.read_error_probability(6e12, 1e-14), 7) == 0.3812166
    assert_close(pf.read_error_probability([[0], [1]], [0, 1e-30, 1]), [[0, 0, 0], [0, 8e-30, 1]])


def test_what_a_float_cannot_hold_is_an_error():
    array = pf.DiskArray(60, 60, parity=50, failure_rate=1e-12, rebuild_rate=1)
    for call in (array.mttdl, lambda: array.nines(100)):
        with pytest.raises(pf.AccuracyError):
            call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: paper(3), "disks is 200, but must be a multiple of group_size, 3"),
        (
            lambda: paper([2, 400]),
            "disks in row 1 is 200, but must be a multiple of group_size, 400",
        ),
        (lambda: paper(2, parity=2), "parity is 2, but must be less than group_size, 2"),
        (lambda: paper(0), "group_size is 0"),
        (lambda: paper(2.5), "group_size is 2.5, but must be a whole number"),
        (lambda: paper(2, parity=-1), "parity is -1"),
        (lambda: paper(2, failure_rate=[1, -1]), "failure_rate in row 1 is -1"),
        (lambda: paper(2, rebuild_rate=np.nan), "rebuild_rate is nan"),
        (lambda: paper(2, read_error=2), "read_error is 2"),
        (lambda: paper(2, rebuild="fast"), "rebuild is 'fast', but must be 'serial' or 'parallel'"),
        (lambda: paper(2, model=None), "model is None"),
        (lambda: paper([2, 4], failure_rate=[1, 2, 3]), "failure_rate is a batch"),
        (lambda: paper(2).reliability(-1), "t is -1"),
        (
            lambda: paper(2).reliability(100, step=[1, 10]),
            "step in row 1 is 10.0, .* at most 7.99361",
        ),
        (
            lambda: paper(2).reliability(2.5, step=1),
            "t is 2.5, but must be a whole number of steps",
        ),
        (lambda: pf.read_error_probability(-1, 0.5), "bytes_read is -1"),
        (lambda: pf.read_error_probability(1, 2), "bit_error_rate is 2"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pf.ModelError, match=message):
        call()
