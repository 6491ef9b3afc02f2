"""Runs every bundled model through the command line, then times a sweep."""

import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing import best_times, duration
from benchmarks.workloads.coverage import batch
from performability.cli.main import main


def output_of(*arguments: str) -> str:
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        if main(arguments):
            raise SystemExit(f"performability {' '.join(arguments)} failed")
    return out.getvalue()


def bundled_models() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for line in output_of("example").splitlines():
            name = line.split()[0]
            path = Path(folder, f"{name}.toml")
            path.write_text(output_of("example", name), encoding="utf-8")
            print(f"\n$ performability example {name} > {path.name}")
            print(f"$ performability run {path.name}", flush=True)
            if status := main(["run", str(path)]):
                raise SystemExit(status)


def sweep() -> None:
    print("\nA million variants of the RAID system, on one thread", flush=True)
    case = batch()
    assert case.baseline is not None
    results = case.ours()
    ours, baseline = best_times([case.ours, case.baseline], rounds=2)
    print(f"  performability    {duration(ours):>8}")
    print(f"  vectorised NumPy  {duration(baseline):>8}, {baseline / ours:.0f} times as long")
    print(f"  reliabilities from {np.min(results):.4f} to {np.max(results):.4f}")
    print(f"  largest relative difference between the two: {case.error(results):.1e}")


if __name__ == "__main__":
    bundled_models()
    sweep()
