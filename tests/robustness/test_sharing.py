"""Models give the same bits on any thread, in a forked child and after pickling."""

import pickle
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import performability as pf
from performability._core import quiet
from performability._core.limits import current_limits
from tests.robustness import models as m
from tests.robustness.children import in_child, in_fresh_interpreter, posix
from tests.robustness.kinds import KINDS


def digest(case, model, workers):
    return m.bits(KINDS[case][1](model, workers))


@pytest.fixture
def frequent_switches():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(before)


def test_every_kernel_has_a_case():
    assert m.kernels_in(KINDS) == m.KERNELS


@pytest.mark.usefixtures("frequent_switches")
@pytest.mark.parametrize("case", KINDS)
def test_eight_threads_share_a_fresh_model(case):
    build = KINDS[case][0]
    expected, filters = digest(case, build(), 1), list(warnings.filters)
    model, start = build(), threading.Barrier(8, timeout=300)

    def use(thread):
        start.wait()
        return digest(case, model, 1 + thread % 3)

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(use, range(8))) == [expected] * 8
    assert warnings.filters == filters
    assert digest(case, pickle.loads(pickle.dumps(model)), 1) == expected


def digests_around_fork():
    found = {}
    for case, (build, _) in KINDS.items():
        model = build()
        before = digest(case, model, 3)
        found[case] = [before, in_child(digest, case, model, 3), in_child(fresh_digest, case)]
    return found


def fresh_digest(case):
    return digest(case, KINDS[case][0](), 3)


@pytest.fixture(scope="module")
def forked():
    return in_fresh_interpreter(digests_around_fork)


@posix
@pytest.mark.parametrize("case", KINDS)
def test_a_child_works_after_threads_have_run(forked, case):
    before, same_model, fresh_model = forked[case]
    assert same_model == before
    assert fresh_model == before


def fork_while_a_thread_silences_warnings():
    inside, forked = threading.Event(), threading.Event()

    def silence():
        with quiet.no_warnings():
            inside.set()
            forked.wait()

    threading.Thread(target=silence).start()
    inside.wait()
    found = in_child(m.weibull_unit().unavailability, 100)
    forked.set()
    return found


@posix
def test_a_child_does_not_wait_for_a_thread_that_it_lacks():
    found = in_fresh_interpreter(fork_while_a_thread_silences_warnings)
    assert found == m.weibull_unit().unavailability(100)


def test_the_limits_reach_every_worker():
    meeting, seen = threading.Barrier(2, timeout=300), {}

    def function(x):
        if len(x) > 1 and threading.get_ident() not in seen:
            seen[threading.get_ident()] = current_limits()
            meeting.wait()
        return np.sin(x)

    with pf.limits(memory=1e9, seconds=1000):
        pf.propagate(function, {"x": pf.Fuzzy(range(5))}, workers=2)
    assert list(seen.values()) == [(1e9, 1000)] * 2
