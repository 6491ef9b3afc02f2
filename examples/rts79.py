"""The generators and loads of the IEEE Reliability Test System of 1979."""

import numpy as np
from numpy.typing import NDArray

import performability as pf

# (units, capacity in MW, forced outage rate)
GENERATORS = [
    (5, 12, 0.02),
    (4, 20, 0.10),
    (6, 50, 0.01),
    (4, 76, 0.02),
    (3, 100, 0.04),
    (4, 155, 0.04),
    (3, 197, 0.05),
    (1, 350, 0.08),
    (2, 400, 0.12),
]
PEAK_MW = 2850

# Percentages: each week's peak of the year's, each day's of the week's, each hour's of the day's.
# fmt: off
WEEKS = [
    86.2, 90.0, 87.8, 83.4, 88.0, 84.1, 83.2, 80.6, 74.0, 73.7, 71.5, 72.7, 70.4,
    75.0, 72.1, 80.0, 75.4, 83.7, 87.0, 88.0, 85.6, 81.1, 90.0, 88.7, 89.6, 86.1,
    75.5, 81.6, 80.1, 88.0, 72.2, 77.6, 80.0, 72.9, 72.6, 70.5, 78.0, 69.5, 72.4,
    72.4, 74.3, 74.4, 80.0, 88.1, 88.5, 90.9, 94.0, 89.0, 94.2, 97.0, 100.0, 95.2,
]
DAYS = [93, 100, 98, 96, 94, 77, 75]
HOURS = {  # season: (weekday, weekend)
    "winter": (
        [67, 63, 60, 59, 59, 60, 74, 86, 95, 96, 96, 95, 95, 95, 93, 94, 99, 100, 100, 96, 91, 83,
         73, 63],
        [78, 72, 68, 66, 64, 65, 66, 70, 80, 88, 90, 91, 90, 88, 87, 87, 91, 100, 99, 97, 94, 92,
         87, 81],
    ),
    "summer": (
        [64, 60, 58, 56, 56, 58, 64, 76, 87, 95, 99, 100, 99, 100, 100, 97, 96, 96, 93, 92, 92, 93,
         87, 72],
        [74, 70, 66, 65, 64, 62, 62, 66, 81, 86, 91, 93, 93, 92, 91, 91, 92, 94, 95, 95, 100, 93,
         88, 80],
    ),
    "spring or autumn": (
        [63, 62, 60, 58, 59, 65, 72, 85, 95, 99, 100, 99, 93, 92, 90, 88, 90, 92, 96, 98, 96, 90,
         80, 70],
        [75, 73, 69, 66, 65, 65, 68, 74, 83, 89, 92, 94, 91, 90, 90, 86, 85, 88, 92, 100, 97, 95,
         90, 85],
    ),
}
# fmt: on


def units() -> list[pf.UFunction]:
    """The capacity of each of the 32 generators."""
    return [
        pf.UFunction.two_state(capacity, q=outage)
        for count, capacity, outage in GENERATORS
        for _ in range(count)
    ]


def hourly_loads() -> NDArray[np.float64]:
    """The load in MW, of shape (364 days, 24 hours)."""
    days = []
    for week, peak in enumerate(WEEKS, 1):
        season = "winter" if week <= 8 or week >= 44 else "spring or autumn"
        shapes = HOURS["summer" if 18 <= week <= 30 else season]
        for day, share in enumerate(DAYS):
            days.append(PEAK_MW * (peak / 100) * (share / 100) * (np.array(shapes[day >= 5]) / 100))
    return np.array(days)
