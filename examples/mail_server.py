"""The families of fuzzy curves in Navarro and Manic's mail server paper, for RAID 1 and RAID 5."""

import argparse
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

import performability as pf

HOURS_A_YEAR = 8760
LAYOUTS = {"RAID 1": 2, "RAID 5": 5}
MEASURES = ("reliability", "IOPS", "cumulative IOPS", "light mailboxes")

# Rates are by the hour. The paper prints the failure rates times 1e4, where 1e-4 is meant.
PARAMETERS = {
    "failure_rate": pf.Fuzzy([0.3e-4, 0.5e-4, 1e-4, 2e-4, 3e-4]),
    "rebuild_rate": pf.Fuzzy([1 / 24, 1 / 16, 1 / 8, 1 / 4, 3 / 8]),
    "read_fraction": pf.Fuzzy([0.55, 0.6, 0.65, 0.7, 0.75]),
    "seek_time": pf.Fuzzy([0.0038, 0.0039, 0.004, 0.0041, 0.0042]),
    "rebuild_impact": pf.Fuzzy([0.03, 0.04, 0.05, 0.06, 0.07]),
    "rotation_time": pf.Fuzzy([0.002] * 5),
    "block_size": pf.Fuzzy([4096] * 5),
    "transfer_rate": pf.Fuzzy([2e8] * 5),
}


def family(
    measure: str, group_size: int, hours: NDArray[Any], method: Literal["extension", "pointwise"]
) -> pf.Fuzzy:
    """Five curves over `hours`, from the paper's lumped chain in steps of an hour."""

    def curves(failure_rate: Any, rebuild_rate: Any, **workload: Any) -> Any:
        array = pf.DiskArray(
            200, group_size, failure_rate=failure_rate, rebuild_rate=rebuild_rate, model="lumped"
        )
        server, t = pf.MailServer(array, **workload), hours[:, None]
        if measure == "light mailboxes":
            return server.mailboxes(t, "light", step=1)
        methods = dict(
            zip(MEASURES, (array.reliability, server.iops, server.cumulative_iops), strict=False)
        )
        return methods[measure](t, step=1)

    return pf.propagate(curves, PARAMETERS, method=method)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=6, help="times over five years (default 6)")
    hours = np.linspace(0, 5 * HOURS_A_YEAR, parser.parse_args(arguments).points).round()
    for measure in MEASURES:
        for layout, size in LAYOUTS.items():
            print(f"\n{layout}: {measure}, at membership 0, 0.5, 1, 0.5 and 0")
            print(f"years {'paired point by point':^64} | {'extension principle':^64}")
            paired, extended = (
                family(measure, size, hours, m).points for m in ("pointwise", "extension")
            )
            for hour, *sides in zip(hours, paired, extended, strict=True):
                cells = (" ".join(f"{value:12.6g}" for value in side) for side in sides)
                print(f"{hour / HOURS_A_YEAR:5.2f}", " | ".join(cells))


if __name__ == "__main__":
    main()
