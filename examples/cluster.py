"""The workstation cluster of Haverkort, Hermanns and Katoen: a benchmark for large chains.

Two sides of `size` workstations each hang on a switch, and a backbone joins the switches. One
repairer turns to a kind of part that has a failure, mends one, and is idle again.
"""

from collections.abc import Iterator
from functools import partial

import performability as pf

# A state counts the working parts of each kind, then says which kind is in repair.
State = tuple[int, int, int, int, int, int]
IDLE = -1

# Left workstations, right workstations, left switch, right switch, backbone; all by the hour.
FAILURE_RATES = (1 / 500, 1 / 500, 1 / 4000, 1 / 4000, 1 / 5000)
REPAIR_RATES = (2.0, 2.0, 0.25, 0.25, 0.125)
INSPECTION_RATE = 10.0


def start(size: int) -> State:
    return size, size, 1, 1, 1, IDLE


def successors(size: int, state: State) -> Iterator[tuple[tuple[int, ...], float]]:
    busy, full = state[-1], start(size)
    for kind, rate in enumerate(FAILURE_RATES):
        before, working, after = state[:kind], state[kind], state[kind + 1 : -1]
        if working:
            yield (*before, working - 1, *after, busy), working * rate
        if busy == kind:
            yield (*before, working + 1, *after, IDLE), REPAIR_RATES[kind]
        elif busy == IDLE and working < full[kind]:
            yield (*state[:-1], kind), INSPECTION_RATE


def serves(state: State, needed: int) -> bool:
    """Whether `needed` workstations are up and connected."""
    left, right, left_switch, right_switch, backbone, _ = state
    joined = left + right if left_switch and right_switch and backbone else 0
    return max(left * left_switch, right * right_switch, joined) >= needed


def cluster(size: int) -> pf.MarkovChain:
    return pf.MarkovChain.explore(partial(successors, size), start(size))


if __name__ == "__main__":
    chain = cluster(16)
    poor = [not serves(state, 12) for state in chain.states]
    print(chain)
    print(f"below minimum service after 20 hours    {chain.probability(poor, 20):.9e}")
    print(f"below it at some time in 2000 hours     {chain.lifetime(poor).cdf(2000):.9e}")
    print(f"mean hours until it first is below it   {chain.lifetime(poor).mean():.9e}")
