"""Every workload under pytest-benchmark. `make test` runs each once, for its answer alone.

asv imports this file too, in an environment without pytest, so it does not import pytest.
"""

import unittest

from benchmarks.workloads import WORKLOADS


def pytest_generate_tests(metafunc):
    metafunc.parametrize("workload", WORKLOADS.values(), ids=WORKLOADS)


def test_workload(benchmark, workload):
    try:
        case = workload.prepare()
    except FileNotFoundError as error:
        raise unittest.SkipTest(str(error)) from None
    assert case.error(benchmark(case.ours)) <= workload.tolerance
