"""Software versions, and the Aralia fault trees."""

import csv
import random
import re
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import performability as pf
from benchmarks.workload import Case, Workload, public_file, relative_error
from performability import reference


def versioned_model(n: int) -> dict[str, Any]:
    """`n` versions with their own reliabilities, and `n` causes that overlap."""
    rng = random.Random(n)
    causes: dict[tuple[int, ...], float] = {}
    while len(causes) < n:
        causes[tuple(sorted(rng.sample(range(n), rng.randint(2, 4))))] = rng.uniform(0.01, 0.1)
    return {
        "times": [rng.uniform(1, 9) for _ in range(n)],
        "required": n // 2 + 1,
        "reliabilities": [rng.uniform(0.6, 0.9) for _ in range(n)],
        "common_causes": causes,
    }


def versions() -> Case:
    model = versioned_model(16)
    baseline = partial(reference.execution_time, **model)
    return Case(
        lambda: pf.VersionedComponent(**model).execution_time(),
        baseline,
        lambda found: relative_error(found.probabilities, list(baseline().values())),
    )


def scram(path: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.xml")
        options = ["--bdd", "--probability", "true", "--limit-order", "1", "-o", report]
        subprocess.run(["scram", *options, path], check=True, capture_output=True)
        return float(
            re.findall(r'<sum-of-products [^>]*probability="([^"]+)"', report.read_text())[0]
        )


def aralia(left_out: str) -> Case:
    table = public_file("fault_trees/aralia/expected.csv")
    rows = [
        row for row in csv.DictReader(table.read_text().splitlines()) if row["file"] != left_out
    ]
    files = [table.with_name(row["file"]) for row in rows]
    error = partial(relative_error, expected=[float(row["probability"]) for row in rows])

    def ours() -> list[float]:
        with pf.limits(memory=8e9):
            return [pf.read_fault_tree(path).unreliability() for path in files]

    def baseline() -> None:
        if error([scram(path) for path in files]) > 1e-5:
            raise AssertionError("SCRAM does not give the expected probabilities")

    return Case(ours, baseline if shutil.which("scram") else None, error)


WORKLOADS = [
    Workload(
        "versions",
        "16 versions and 16 causes, from scratch",
        "The triplet algorithm",
        versions,
        speedup=50,
        tolerance=1e-9,  # The baseline's signed terms cancel.
    ),
    Workload(
        "aralia",
        "42 Aralia trees, read and solved",
        "SCRAM",
        partial(aralia, ""),
        speedup=2,
        tolerance=5e-6,  # The expected values have six digits.
    ),
    Workload(
        "aralia_small",
        "The same without das9701",
        "SCRAM",
        partial(aralia, "das9701.xml"),
        speedup=2,
        tolerance=5e-6,
    ),
]
