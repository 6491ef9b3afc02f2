import math
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import performability as pf
from performability._core import machine
from performability._core.limits import Budget
from tests.helpers import run_python

PAIR = pf.parallel(["a", "b"])
MILLION = np.broadcast_to(0.5, (10**6, 2))


def test_the_default_is_half_of_what_the_process_may_use():
    assert Budget("").memory == machine.usable_memory() / 2


def test_limits_nest_and_end_with_their_block():
    with pf.limits(memory=1e6):
        with pf.limits(seconds=100), pytest.raises(pf.LimitError, match=r"8 MB.* limit of 1 MB"):
            PAIR.reliability(MILLION)
        with pf.limits(memory=math.inf):
            assert PAIR.reliability(MILLION)[-1] == 0.75
        with ThreadPoolExecutor(1) as pool:
            assert pool.submit(PAIR.reliability, MILLION).result()[-1] == 0.75
    assert PAIR.reliability(MILLION)[-1] == 0.75


@pytest.mark.parametrize("name", ["memory", "seconds"])
@pytest.mark.parametrize("value", [0, -1, math.nan, "4 GB", True])
def test_bad_limits(name, value):
    with pytest.raises(pf.ModelError, match=f"{name} is {value!r}"), pf.limits(**{name: value}):
        pass


@pytest.mark.parametrize(
    "call",
    [
        PAIR.reliability,
        PAIR.gradient,
        pf.failure_counts,
        pf.UFunction([0], [1]).below,
        pf.UFunction([0], [1]).given_below,
        lambda huge: pf.UFunction([0, 1], huge),
        lambda huge: pf.UFunction.two_state(1, huge),
    ],
)
def test_a_batch_past_any_memory_is_refused_unread(call):
    with pytest.raises(pf.LimitError, match="TB, past the memory limit"):
        call(np.broadcast_to(0.5, (10**14, 2)))


def test_a_kernels_own_memory_counts():
    with pf.limits(memory=1e7), pytest.raises(pf.LimitError, match="largest group"):
        pf.k_of_n(2000, range(4000)).gradient(0.5)


@pytest.mark.parametrize("workers", [1, 2])
def test_the_time_limit_stops_a_batch(workers):
    system = pf.k_of_n(100, range(200))
    with pf.limits(seconds=0.05), pytest.raises(pf.LimitError, match=r"time limit of 0\.05"):
        system.reliability(np.broadcast_to(0.5, (10**8, 200)), workers=workers)


@pytest.mark.parametrize(
    "call",
    [
        lambda u, v: pf.compose("sum", u, u),
        lambda u, v: pf.compose("product", v, v),
        lambda u, v: pf.compose(lambda a, b: float(str(a)), v, v),
        lambda u, v: pf.failure_counts(np.full(10**6, 0.5)),
        lambda u, v: pf.k_of_n(10**5, range(2 * 10**5)).reliability(0.5),
    ],
)
def test_the_time_limit_stops_one_long_row(call):
    u, v = pf.UFunction(range(10**6), 1e-6), pf.UFunction(range(5000), 2e-4)
    with pf.limits(seconds=0.02), pytest.raises(pf.LimitError, match="time limit"):
        call(u, v)


@pytest.mark.skipif(sys.platform != "linux", reason="needs an enforced address-space limit")
def test_an_address_space_limit_sets_the_budget_and_a_full_one_is_a_limit_error():
    printed = run_python(
        """
        import mmap, resource, numpy as np, performability as pf
        used = int(open("/proc/self/statm").read().split()[0]) * mmap.PAGESIZE
        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (used + 10**9, hard))
        taken = mmap.mmap(-1, 8 * 10**8)
        for terms in (20_000, 3_900):
            u = pf.UFunction(np.random.default_rng(0).random(terms), 1 / terms)
            try:
                pf.compose("sum", u, u)
            except pf.LimitError as error:
                print(error)
        """
    )
    first, second = printed.splitlines()
    assert "needs 12.8 GB, past the memory limit" in first
    assert "more memory than the process has left" in second


@pytest.mark.parametrize(
    ("line", "files", "expected"),
    [
        ("0::/a/b", {"a/memory.max": "1000", "a/b/memory.max": "max"}, 1000),
        ("0::/elsewhere", {"memory.max": "2000\n"}, 2000),
        ("4:memory:/a\n3:cpu:/", {"memory/a/memory.limit_in_bytes": "3000"}, 3000),
        ("0::/", {}, math.inf),
    ],
)
def test_container_limits(tmp_path, line, files, expected):
    for name, text in {**files, "cgroup": line}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert machine.container_limit(tmp_path / "cgroup", tmp_path) == expected
