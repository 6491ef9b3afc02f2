"""Which links of a network to upgrade: a search over every choice, written entirely in Numba."""

import numba
import numpy as np
from numpy.typing import NDArray

import performability as pf

RING = [(at, (at + 1) % 10) for at in range(10)]
NETWORK = pf.Network([*RING, (0, 4), (1, 6), (2, 8), (3, 7), (5, 9), (0, 7)], "all")
Q = np.geomspace(1e-4, 1e-2, len(NETWORK.components))
PRICES = 1.0 + np.arange(len(Q)) % 4
BUDGET, GAIN = 10.0, 100.0  # An upgrade divides a link's q by the gain.

unreliability = NETWORK.as_numba(of="unreliability", given="q")


@numba.njit(parallel=True)
def best_upgrade() -> tuple[NDArray[np.int64], float]:
    """The links to upgrade, and the unreliability then."""
    n = len(Q)
    results = np.ones(1 << n)
    for choice in numba.prange(1 << n):
        q, price = np.empty(n), 0.0
        for link in range(n):
            chosen = np.int64(choice) >> link & 1
            q[link] = Q[link] / GAIN if chosen else Q[link]
            price += chosen * PRICES[link]
        if price <= BUDGET:
            results[choice] = unreliability(q)
    best = np.argmin(results)
    return np.flatnonzero(best >> np.arange(n) & 1), results[best]


if __name__ == "__main__":
    links, result = best_upgrade()
    print(f"Upgrading {[NETWORK.edges[link] for link in links]}")
    print(f"takes the unreliability from {NETWORK.unreliability(q=Q):.3e} to {result:.3e}.")
