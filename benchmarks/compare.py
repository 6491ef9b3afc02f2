"""Time each workload beside its baseline, and print the ratios with their targets."""

import argparse
import sys

from benchmarks.timing import best_times, duration
from benchmarks.workload import Workload
from benchmarks.workloads import WORKLOADS
from benchmarks.workloads.sweeps import memory_row

_ROW = "{:<40}  {:<26}  {:>9}  {:>9}  {:>17}  {:>7}  {:>6}  {}"


def measure(workload: Workload, rounds: int) -> tuple[str, bool]:
    """The workload's row of the table, and whether its answer was right."""
    try:
        case = workload.prepare()
    except FileNotFoundError:
        return _ROW.format(workload.work, workload.baseline, *"-----", "data absent"), True
    error = case.error(case.ours())
    right = error <= workload.tolerance
    ours, *peer = best_times([call for call in (case.ours, case.baseline) if call], rounds)
    speedup = peer[0] / ours if peer else None
    if workload.speedup is not None:
        least, target = workload.speedup, f">= {workload.speedup:g}"
        ratio = f"{speedup:.3g}x as fast" if speedup else "-"
    elif workload.time_ratio is None:
        least, target, ratio, speedup = 0.0, "solved", "solved", 1.0
    else:
        least, target = 1 / workload.time_ratio, f"<= {workload.time_ratio:g}"
        ratio = f"{1 / speedup:.2f} of its time" if speedup else "-"
    verdict = "peer absent" if speedup is None else "met" if speedup >= least else "MISSED"
    row = _ROW.format(
        workload.work,
        workload.baseline,
        duration(ours),
        duration(peer[0]) if peer else "-",
        ratio,
        target,
        f"{error:.0e}",
        verdict if right else "WRONG ANSWER",
    )
    return row, right


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="run only the workloads whose names hold these")
    parser.add_argument("--rounds", type=int, default=12, help="turns for each side (default 12)")
    options = parser.parse_args()
    chosen = [w for name, w in WORKLOADS.items() if any(n in name for n in options.names or [""])]
    if not chosen:
        parser.error(f"no workload matches; there are {', '.join(WORKLOADS)}")
    print(_ROW.format("Work", "Baseline", "Ours", "Baseline", "Ratio", "Target", "Error", ""))
    all_right = True
    for workload in chosen:
        row, right = measure(workload, options.rounds)
        print(row, flush=True)
        all_right &= right
    if sys.platform == "linux" and any(name in "sweep_memory" for name in options.names or [""]):
        text, met = memory_row()
        print(f"{text}: {'met' if met else 'MISSED'}")
    return 0 if all_right else 1


if __name__ == "__main__":
    sys.exit(main())
