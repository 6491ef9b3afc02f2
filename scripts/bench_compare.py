"""`make bench-compare`: asv measures two commits in turns, and a regression fails the command.

asv's own comparison takes medians, which follow a machine's slow spells, and holds rounding
errors to the same factor as times. So the verdict is made here, from the least of all samples.
"""

import argparse
import itertools
import json
import math
import re
import subprocess
import sys
from ast import literal_eval
from pathlib import Path

from scripts.shell import TOP, output, run

RESULTS = TOP / ".asv" / "results"
RETRIES = 2
ERROR_FACTOR = 10
# Below these, a change is only the allocator's or rounding's.
FLOORS = {"time_call": 0, "track_peak_memory": 8e6, "track_error": 1e-14}

# By workload and measure. NaN is a benchmark that was skipped, and None one that failed.
Figures = dict[tuple[str, str], float | None]


def result_files(commit: str) -> list[Path]:
    return list(RESULTS.glob(f"*/{commit[:8]}-*.json"))


def read_figures(commit: str) -> Figures:
    """What asv has stored for a commit. A time is the least of its samples."""
    figures: Figures = {}
    for path in result_files(commit):
        stored = json.loads(path.read_text())
        for benchmark, values in stored["results"].items():
            row = dict(zip(stored["result_columns"], values, strict=False))
            results, samples = (row.get(x) or itertools.repeat(None) for x in ("result", "samples"))
            for name, result, taken in zip(row["params"][0], results, samples, strict=False):
                key = literal_eval(name), benchmark.rpartition(".")[2]
                figures[key] = min(taken) if taken and result is not None else result
    return figures


def verdict(measure: str, before: float | None, after: float | None, factor: float) -> str:
    """Empty if the figure holds. Capitals fail the command."""
    if after is None:
        return "FAILED"
    if before is None or math.isnan(before):
        return "skipped" if math.isnan(after) else "new"
    if math.isnan(after):
        return "LOST"
    factor = ERROR_FACTOR if measure == "track_error" else factor
    before, after = max(before, FLOORS[measure]), max(after, FLOORS[measure])
    return "WORSE" if after > factor * before else "better" if before > factor * after else ""


def measure(commits: list[str], kind: str, workloads: str, rounds: int) -> None:
    """Add to the commits' samples. `kind` and `workloads` are regular expressions."""
    command = [sys.executable, "-m", "asv", "run", "HASHFILE:-", "--show-stderr"]
    command += ["--interleave-rounds", "--append-samples", f"--attribute=rounds={rounds}"]
    command += [rf"--bench=\.{kind}\('({workloads})'\)"]
    status = subprocess.run(command, input="\n".join(commits), text=True, cwd=TOP, check=False)
    if status.returncode not in (0, 2):  # 2 is a benchmark that failed, which the table shows.
        sys.exit(f"asv ended with status {status.returncode}.")


def compare(base: str, head: str, workloads: str, factor: float) -> list[tuple[str, ...]]:
    """Rows of workload, measure, both figures, their ratio and the verdict."""
    old, new, rows = read_figures(base), read_figures(head), []
    for (name, kind), after in sorted(new.items()):
        if re.fullmatch(workloads, name):
            before = old.get((name, kind))
            figures = ["-" if x is None or math.isnan(x) else f"{x:.3g}" for x in (before, after)]
            ratio = f"{after / before:.2f}" if before and after and "-" not in figures else "-"
            rows.append((name, kind, *figures, ratio, verdict(kind, before, after, factor)))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench-compare ARGS=", description=__doc__)
    parser.add_argument("workloads", nargs="*", default=[".*"], help="names, or expressions")
    parser.add_argument("--base", default="HEAD~1")
    parser.add_argument("--head", default="HEAD")
    parser.add_argument("--factor", type=float, default=1.5)
    parser.add_argument("--rounds", type=int, default=4)
    options = parser.parse_args()
    if not options.factor > 1 or options.rounds < 1:
        parser.error("the factor must be above 1, and there must be a round")
    try:
        base, head = (
            output("git", "rev-parse", "--verify", f"{name}^{{commit}}", cwd=TOP)
            for name in (options.base, options.head)
        )
    except subprocess.CalledProcessError:
        parser.error(f"{options.base} or {options.head} is not a commit")
    if base == head:
        parser.error(f"{options.base} and {options.head} are the same commit")

    run(sys.executable, "-m", "asv", "machine", "--yes", cwd=TOP, stdout=subprocess.DEVNULL)
    for path in result_files(base) + result_files(head):
        path.unlink()  # Samples from another day have not taken turns with these.
    suspects = chosen = "|".join(options.workloads)
    measure([head, base], r"track_\w+", chosen, rounds=1)
    # A slow spell can cover every turn of one side. More samples undo that, but no real slowdown.
    for _ in range(1 + RETRIES):
        measure([head, base], "time_call", suspects, options.rounds)
        rows = compare(base, head, chosen, options.factor)
        suspects = "|".join(row[0] for row in rows if (row[1], row[-1]) == ("time_call", "WORSE"))
        if not suspects:
            break

    print("\nSeconds, bytes and relative errors:")
    for row in [("workload", "measure", base[:8], head[:8], "ratio", ""), *rows]:
        print("{:24}{:19}{:>10}{:>10}{:>8}  {}".format(*row).rstrip())
    if output("git", "status", "--porcelain", "csrc", "src", "setup.py", cwd=TOP):
        print("Changes that are not committed were not measured.")
    if failures := sum(row[-1].isupper() for row in rows):
        sys.exit(f"Regressions: {failures} of {len(rows)}, at a factor of {options.factor}.")
    if all(row[-1] in ("new", "skipped") for row in rows):
        sys.exit("No benchmark ran on both commits.")
    print(f"No regression past a factor of {options.factor}.")


if __name__ == "__main__":
    main()
