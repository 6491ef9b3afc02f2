"""The cheapest erasure code and rebuild rate that keep eleven nines for a year, in one batch."""

from typing import Any

import numpy as np

import performability as pf

FAILURE_RATE = 0.014  # For each disk, by the year.
NINES = 11
DATA, PARITY = np.arange(4, 25), np.arange(1, 7)
REBUILD_DAYS = np.array([0.5, 1, 2, 4, 8, 16])


def nines(data: Any, parity: Any, days: Any) -> Any:
    """Of one group, for a year. Even the shape of the code broadcasts."""
    shards = data + parity
    rates = {"failure_rate": FAILURE_RATE, "rebuild_rate": 365.25 / days}
    return pf.DiskArray(shards, shards, parity=parity, rebuild="parallel", **rates).nines(1)


def cost(data: Any, parity: Any, days: Any) -> Any:
    """For each byte stored: raw capacity, and the bandwidth to read `data` shards in time."""
    return (data + parity) / data + 0.02 * data / days


def cheapest() -> tuple[int, int, float]:
    """The data shards, the parity shards and the days to rebuild."""
    designs = np.meshgrid(DATA, PARITY, REBUILD_DAYS, indexing="ij")
    best = np.argmin(np.where(nines(*designs) >= NINES, cost(*designs), np.inf))
    data, parity, days = (axis.flat[best].item() for axis in designs)
    return data, parity, days


if __name__ == "__main__":
    design = cheapest()
    print("{}+{}, rebuilt in {:g} days:".format(*design), end=" ")
    print(f"{nines(*design):.2f} nines at a cost of {cost(*design):.3f}")
