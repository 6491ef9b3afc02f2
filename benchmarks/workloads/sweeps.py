"""Sweeps, and the time to import the library."""

import subprocess
import sys
import tempfile
import weakref
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import performability as pf
from benchmarks.workload import Case, Workload, relative_error

_TO_PARQUET = """
import sys
import performability as pf
from benchmarks.workloads.sweeps import iops, mail_grid
rows = pf.sweep(iops, grid=mail_grid(int(sys.argv[1])), out=sys.argv[2]).count_rows()
assert rows == int(sys.argv[1])
print(next(int(x.split()[1]) * 1024 for x in open("/proc/self/status") if x.startswith("VmHWM")))
"""


def iops(failure_rate: Any, rebuild_rate: Any, read_fraction: Any) -> Any:
    """The paper's mail server after five years."""
    rates = {"failure_rate": failure_rate, "rebuild_rate": rebuild_rate}
    array = pf.DiskArray(200, 5, model="lumped", **rates)
    disk = {"seek_time": 0.004, "rotation_time": 0.002, "transfer_rate": 2e8}
    return pf.MailServer(array, read_fraction=read_fraction, **disk).iops(43800, step=1)


def mail_grid(rows: int) -> dict[str, Any]:
    return {
        "failure_rate": np.linspace(3e-5, 3e-4, rows // 10_000),
        "rebuild_rate": np.linspace(1 / 24, 3 / 8, 100),
        "read_fraction": np.linspace(0.55, 0.75, 100),
    }


def in_memory() -> Case:
    grid = mail_grid(10**7)
    direct = partial(iops, *(axis.ravel() for axis in np.meshgrid(*grid.values(), indexing="ij")))
    return Case(
        partial(pf.sweep, iops, grid=grid, progress=False),
        direct,
        lambda found: relative_error(found["value"].to_numpy(), direct()),
    )


def peak_bytes(rows: int) -> int:
    """The peak resident memory of a new process that sweeps to Parquet. Linux only."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _TO_PARQUET, str(rows), folder]
        return int(subprocess.check_output(command, cwd=Path(__file__).parents[2]))


def memory_row() -> tuple[str, bool]:
    """The peaks of 1e7 and 1e8 points to Parquet, and whether they meet the target."""
    small, large = peak_bytes(10**7), peak_bytes(10**8)
    text = f"1e8 points to Parquet peak at {large / 1e6:.0f} MB, and 1e7 at {small / 1e6:.0f} MB"
    return f"{text}; the target is within 20%, under 1 GB", large <= min(1.2 * small, 1e9)


def importing() -> Case:
    """Names load on first use, so ours takes one. Both times hold an interpreter's start."""
    cache = tempfile.TemporaryDirectory()  # Both get cached bytecode, as an installed package has.

    def run(code: str) -> int:
        command = [sys.executable, "-E", "-X", f"pycache_prefix={cache.name}", "-c", code]
        return subprocess.run(command, check=False).returncode

    ours = partial(run, "from performability import series")
    weakref.finalize(ours, cache.cleanup)
    return Case(ours, partial(run, "import numpy"), float)


WORKLOADS = [
    Workload(
        "sweep", "Sweep of 1e7 mail-server points", "One direct call", in_memory, time_ratio=1.5
    ),
    Workload("import", "Import, with the systems package", "import numpy", importing, time_ratio=2),
]
