import itertools
import math
import pickle

import numpy as np
import pytest

import performability as pf
from performability import reference
from tests.helpers import assert_close
from tests.storage.test_disk_array import paper

INF = math.inf
DISK = {"read_fraction": 0.65, "seek_time": 0.004, "rotation_time": 0.002, "transfer_rate": 2e8}


def serve(array, **changes):
    return pf.MailServer(array, **{**DISK, "rebuild_impact": 0.05, **changes})


def reward(disks, failed, penalty):
    service = 0.006 + 4096 / 2e8
    return reference.array_iops(
        disks,
        failed,
        read_fraction=0.65,
        service_time=service,
        write_penalty=penalty,
        rebuild_impact=0.05,
    )


@pytest.mark.parametrize(
    ("size", "penalty", "rewards", "iops", "mailboxes"),
    [
        (2, 2, [27406.4526416, 25905.9493595], 14872.51004, 26770.518072),
        (5, 4, [24499.7076645, 23158.3486699], 2182.77050951, 3928.98691713),
    ],
)
def test_the_papers_server(size, penalty, rewards, iops, mailboxes):
    server = serve(paper(size, model="lumped"))
    assert_close([reward(200, failed, penalty) for failed in (0, 1)], rewards, 1e-11)
    assert_close(server.iops([0, 1], step=1), [rewards[0], np.dot([0.98, 0.02], rewards)], 1e-11)
    assert_close(server.iops(43800, step=1), iops, 1e-10)
    assert_close(server.mailboxes(43800, "light", step=1), mailboxes, 1e-10)


@pytest.mark.parametrize("step", [None, 0.25])
@pytest.mark.parametrize(
    ("size", "parity", "penalty"), [(2, 1, 2), (3, 2, 3), (6, 2, 6), (2, 0, 2)]
)
def test_three_groups_against_their_joint_chain(size, parity, penalty, step):
    fail, mend, n = (2e-3 if parity == 2 else 1e-4), 0.5, parity + 2
    one = np.array(reference.array_rates(size, size, fail, mend, parity=parity, read_error=0.001))
    one -= np.diag(one.sum(axis=1))
    rewards = [
        0 if n - 1 in state else reward(3 * size, sum(state), penalty)
        for state in itertools.product(range(n), repeat=3)
    ]
    t = np.array([0, 0.25, 100, 256, 256.25, 300, 1e4, 1e6, INF])
    if step is None:
        eye = np.eye(n)
        q = sum(
            np.kron(np.kron(*pair), last)
            for *pair, last in [(one, eye, eye), (eye, one, eye), (eye, eye, one)]
        )
        joint, clock, unit = pf.MarkovChain.from_generator(q, 0), t, 1
    else:
        moves = np.eye(n) + one * step
        joint, clock, unit = (
            pf.DiscreteChain(np.kron(np.kron(moves, moves), moves), 0),
            t / step,
            step,
        )
    array = pf.DiskArray(
        3 * size, size, parity=parity, failure_rate=fail, rebuild_rate=mend, read_error=0.001
    )
    server = serve(array)
    assert_close(server.iops(t, step=step), joint.expected_reward(rewards, clock), 1e-11)
    assert_close(
        server.cumulative_iops(t, step=step), joint.cumulative_reward(rewards, clock) * unit, 1e-11
    )


@pytest.mark.parametrize("model", ["groups", "lumped"])
@pytest.mark.parametrize("size", [2, 5])
def test_stepped_cumulative_iops_is_the_sum_of_the_steps(size, model):
    server = serve(paper(size, model=model, failure_rate=[[0], [1e-4], [3e-3]]))
    running = np.cumsum(server.iops(np.arange(43800), step=1).astype(np.longdouble), axis=-1)
    counts = np.array([1, 1023, 1024, 1025, 1026, 5000, 43800])
    assert_close(server.cumulative_iops(counts, step=1), running[:, counts - 1], 1e-11)


def test_throughput_over_all_time():
    server = serve(paper(2, model="lumped", failure_rate=[0, 1e-4]))
    assert_close(
        server.cumulative_iops(INF), [INF, 62550 * reward(200, 0, 2) + 1e4 * reward(200, 1, 2)]
    )
    assert serve(paper(2, failure_rate=0)).cumulative_iops(INF) == INF


def test_profiles_and_options():
    server = pickle.loads(pickle.dumps(serve(paper(2), write_penalty=[[1], [5]], user_share=0.5)))
    expected = np.array([[reward(200, 0, 1)], [reward(200, 0, 5)]]) * 0.5 / [0.5, 0.75, 1, 1.5]
    assert_close(server.mailboxes(0, ["light", "average", "heavy", "large"]), expected)
    assert_close(server.mailboxes(0, [0.5, 0.75, 1, 1.5]), expected)
    assert repr(server).startswith("MailServer(DiskArray(disks=200")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: serve(200), "array is 200, but must be a DiskArray"),
        (lambda: serve(paper(2), read_fraction=65), "read_fraction is 65"),
        (lambda: serve(paper(2), seek_time=-1), "seek_time is -1"),
        (lambda: serve(paper(2), transfer_rate=0), "transfer_rate is 0"),
        (lambda: serve(paper(2), write_penalty=0), "write_penalty is 0"),
        (lambda: serve(paper([2, 4]), seek_time=[1, 2, 3]), "seek_time is a batch"),
        (lambda: serve(paper(2)).mailboxes(0, "huge"), "profile is 'huge', but must be 'light', "),
        (lambda: serve(paper(2)).mailboxes(0, ["light", "x"]), "profile in row 1 is 'x'"),
        (lambda: serve(paper(2)).mailboxes(0, 0), "profile is 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pf.ModelError, match=message):
        call()
