"""Spend a budget on the RAID system's disks and coverage, with SciPy and the exact gradient."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from examples import raid

Vector = NDArray[np.float64]

SYSTEM = raid.raid_system()
FACTORS = {name: factors for name, (_, _, factors) in (raid.ARRAYS | raid.GROUPS).items()}
START = np.concatenate([raid.DISKS, *FACTORS.values()])

# Spending x on a disk or a factor multiplies its probability of failing by exp(-x / price).
PRICES = np.where(np.arange(len(START)) < len(raid.DISKS), 1.0, 4.0)
BUDGET = 60.0


def log_unreliability(spent: Vector) -> tuple[float, Vector]:
    """The objective and its gradient. The logarithm keeps both well scaled however small Q gets."""
    failing = (1 - START) * np.exp(-spent / PRICES)
    q, *uncovered = np.split(
        failing, np.cumsum([len(raid.DISKS), *map(len, FACTORS.values())])[:-1]
    )
    given: dict[str, Any] = {
        "q": q,
        "coverage": {name: 1 - each for name, each in zip(FACTORS, uncovered, strict=True)},
    }
    total, by_factor = SYSTEM.unreliability(**given), SYSTEM.coverage_gradient(**given)
    slopes = np.concatenate([SYSTEM.gradient(**given), *(by_factor[name] for name in FACTORS)])
    return float(np.log(total)), -slopes * failing / PRICES / total


def best_spending() -> Vector:
    """What to spend on each disk, and then on each coverage factor."""
    result = minimize(
        log_unreliability,
        np.full(len(START), BUDGET / len(START)),
        jac=True,
        method="SLSQP",
        bounds=[(0, BUDGET)] * len(START),
        constraints={"type": "eq", "fun": lambda x: x.sum() - BUDGET, "jac": np.ones_like},
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    if not result.success:
        raise RuntimeError(result.message)
    return result.x


if __name__ == "__main__":
    best = best_spending()
    even = np.full(len(best), BUDGET / len(best))
    print(f"Spent evenly, the unreliability is {np.exp(log_unreliability(even)[0]):.3e}.")
    print(f"Spent best, it is {np.exp(log_unreliability(best)[0]):.3e}.")
    print(f"{best[: len(raid.DISKS)].sum():.1f} of {BUDGET:g} goes on disks, the rest on coverage.")
