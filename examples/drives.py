"""Rank drive models by the durability of an erasure-coded group built from each.

The table is a CSV with the columns model, capacity_tb, drive_days and failed, such as a summary of
Backblaze's drive statistics. A model is ranked by the upper end of its failure rate's 95% interval,
so that a few drives that have not yet failed do not come first.
"""

import argparse
import csv
import io
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import stats

import performability as pf

DATA, PARITY = 17, 3
REBUILD_BYTES_A_SECOND = 50e6
DAYS_A_YEAR = 365.25
NUMBERS = ("capacity_tb", "drive_days", "failed")


def read_table(path: Path) -> tuple[list[str], np.ndarray]:
    """The models, and a row of `NUMBERS` for each."""
    rows = csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig")))
    missing = [name for name in ("model", *NUMBERS) if name not in (rows.fieldnames or [])]
    if missing:
        raise ValueError(f"the first line lacks the comma-separated columns {', '.join(missing)}")
    models, numbers = [], []
    for row in rows:
        try:
            capacity, days, failed = (float(row[name]) for name in NUMBERS)
        except (TypeError, ValueError):
            capacity = days = failed = np.nan
        if None in row or not (capacity > 0 and days > 0 and failed >= 0):
            raise ValueError(f"line {rows.line_num} needs numbers for {', '.join(NUMBERS)}")
        models.append(row["model"])
        numbers.append((capacity, days, failed))
    return models, np.reshape(numbers, (-1, 3))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("--bit-error-rate", type=float, default=1e-15)
    options = parser.parse_args(arguments)
    try:
        models, numbers = read_table(options.table)
    except (OSError, ValueError) as error:
        sys.exit(f"{options.table}: {error}")
    terabytes, days, failed = numbers.T
    size = terabytes * 1e12
    # The estimate and its bound, by the day, from a Poisson count of failures.
    rates = np.stack([failed, stats.gamma.ppf(0.975, failed + 1)]) / days
    nines = pf.DiskArray(
        DATA + PARITY,
        DATA + PARITY,
        parity=PARITY,
        failure_rate=rates,
        rebuild_rate=REBUILD_BYTES_A_SECOND * 86400 / size,
        rebuild="parallel",
        read_error=pf.read_error_probability(DATA * size, options.bit_error_rate),
    ).nines(DAYS_A_YEAR)

    print(f"Nines of durability over a year for one {DATA}+{PARITY} group")
    print(f"{'model':<32} {'TB':>5} {'failures a year':>16} {'estimate':>9} {'at least':>9}")
    for i in np.argsort(-nines[1]):
        estimate = f"{nines[0, i]:.2f}" if failed[i] else "-"
        yearly = rates[0, i] * DAYS_A_YEAR
        print(f"{models[i]:<32} {terabytes[i]:5g} {yearly:16.2%} {estimate:>9} {nines[1, i]:9.2f}")


if __name__ == "__main__":
    main()
