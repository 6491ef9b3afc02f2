"""Rank drive models by the durability of an erasure-coded group built from each.

The table is a CSV with the columns model, capacity_tb, drive_days and failed, such as a summary of
Backblaze's drive statistics. A model is ranked by the upper end of its failure rate's 95% interval,
so that a few drives that have not yet failed do not come first.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import stats

import performability as pf

DATA, PARITY = 17, 3
REBUILD_BYTES_A_SECOND = 50e6
DAYS_A_YEAR = 365.25


def durability(
    model: np.ndarray,
    capacity_tb: np.ndarray,
    drive_days: np.ndarray,
    failed: np.ndarray,
    bit_error_rate: float,
) -> dict[str, np.ndarray]:
    """Each model's failures a year, and its nines at that rate and at the rate's upper bound."""
    for name, column in {
        "capacity_tb": capacity_tb,
        "drive_days": drive_days,
        "failed": failed,
    }.items():
        if column.dtype.kind not in "if":
            raise pf.ModelError(f"the column {name!r} must hold numbers, not {str(column[0])!r}")
    if (wrong := (capacity_tb <= 0) | (drive_days <= 0) | (failed < 0)).any():
        raise pf.ModelError(
            f"the model {model[wrong][0]} needs capacity_tb and drive_days above 0, and failed of "
            "0 or more"
        )
    size = capacity_tb * 1e12
    # The estimate and its bound, by the day, from a Poisson count of failures.
    rates = np.stack([failed, stats.gamma.ppf(0.975, failed + 1)]) / drive_days
    estimate, bound = pf.DiskArray(
        DATA + PARITY,
        DATA + PARITY,
        parity=PARITY,
        failure_rate=rates,
        rebuild_rate=REBUILD_BYTES_A_SECOND * 86400 / size,
        rebuild="parallel",
        read_error=pf.read_error_probability(DATA * size, bit_error_rate),
    ).nines(DAYS_A_YEAR)
    return {"yearly": rates[0] * DAYS_A_YEAR, "estimate": estimate, "bound": bound}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("--bit-error-rate", type=float, default=1e-15)
    options = parser.parse_args(arguments)
    try:  # A sweep reads a CSV however it was saved, and finds the columns by these names.
        table = pf.sweep(
            lambda model, capacity_tb, drive_days, failed: durability(
                model, capacity_tb, drive_days, failed, options.bit_error_rate
            ),
            table=options.table,
            progress=False,
        )
    except pf.PerformabilityError as error:
        sys.exit(str(error))

    print(f"Nines of durability over a year for one {DATA}+{PARITY} group")
    print(f"{'model':<32} {'TB':>5} {'failures a year':>16} {'estimate':>9} {'at least':>9}")
    for row in table.sort_by([("bound", "descending")]).to_pylist():
        estimate = f"{row['estimate']:.2f}" if row["failed"] else "-"
        print(
            f"{row['model']:<32} {row['capacity_tb']:5g} {row['yearly']:16.2%} {estimate:>9} "
            f"{row['bound']:9.2f}"
        )


if __name__ == "__main__":
    main()
