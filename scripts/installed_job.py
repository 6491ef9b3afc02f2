"""The main job, for an installed copy: each family of kernels against an answer known by hand,
then the command. With the argument `plot`, the command draws a figure. Run it under `python -I`.
"""

import json
import math
import subprocess
import sys
import sysconfig
import tempfile
from importlib import metadata
from pathlib import Path
from typing import Any

import numba
import numpy as np
from scipy import sparse, stats

import performability as pf

EXAMPLE = "raid"
EXAMPLE_RELIABILITY = 0.8394740827


def check(found: Any, expected: Any, rtol: float = 1e-12) -> None:
    np.testing.assert_allclose(found, expected, rtol=rtol, equal_nan=False)


def block_diagrams() -> None:
    voter, q = pf.k_of_n(2, ["a", "b", "c"]), np.logspace(-12, -1, 100)
    check(voter.unreliability(q=q[:, None]), 3 * q**2 - 2 * q**3)
    check(voter.gradient([0.9] * 3), [0.18] * 3)
    compiled = voter.as_numba()
    check(numba.njit(lambda p: compiled(p))(np.full(3, 0.9)), 0.972)


def networks() -> None:
    bridge = pf.Network([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)], [0, 3])
    check(bridge.reliability(0.9), 0.97848)
    check(bridge.disjoint_products().contributions(0.9).sum(), 0.97848)
    check(sorted(map(len, bridge.minimal_cuts())), [2, 2, 3, 3])


def fault_trees() -> None:
    gates: Any = {"top": ("or", ["x", "y"]), "x": ("and", ["a", "b"]), "y": ("and", ["a", "c"])}
    tree = pf.FaultTree(gates, probabilities={"a": 0.1, "b": 0.2, "c": 0.5})
    check(tree.unreliability(), 0.06)
    check([len(cut) for cut in tree.minimal_cuts()], [2, 2])
    pair = pf.DynamicFaultTree({"top": ("csp", ["a", "b"])}, dict.fromkeys("ab", pf.Exponential(1)))
    check(pair.lifetime().sf(1), 2 / math.e)


def u_functions() -> None:
    u = pf.UFunction([1, 2], [0.25, 0.75])
    check(pf.compose("sum", u, u).probabilities, [1 / 16, 6 / 16, 9 / 16])
    check(pf.compose("product", u, u).mean(), 1.75**2)
    check(pf.compose("min", u, u).below(2), 7 / 16)
    check(pf.failure_counts([0.9, 0.9]).probabilities, [0.81, 0.18, 0.01])
    component = pf.VersionedComponent([1, 2], 1, reliabilities=[0.9, 0.8])
    check(component.execution_time().probabilities, [0.9, 0.08, 0.02])


def chains() -> None:
    chain = pf.MarkovChain.from_generator(np.array([[-1.0, 1], [3, -3]]), 0)
    check(chain.transient(0.5)[1], (1 - math.exp(-2)) / 4)
    check(chain.transient(math.inf), [0.75, 0.25])
    rates = np.append(np.ones(4999), 0)
    births = sparse.diags_array([-rates, rates[:-1]], offsets=[0, 1]).tocsr()
    found = pf.MarkovChain.from_generator(births, 0).transient(3.0)
    check(found[:8], stats.poisson.pmf(range(8), 3), rtol=1e-9)


def availability() -> None:
    t = np.array([0.1, 1, 5])
    for up in (pf.Exponential(1), stats.weibull_min(1)):
        unit = pf.RepairableUnit(up, pf.Exponential(3))
        check(unit.unavailability(t, tol=1e-8), -np.expm1(-4 * t) / 4, rtol=1e-8)
    left, right = pf.LaguerreSeries([1, 2, 3]), pf.LaguerreSeries([4, 5, 6])
    check(left.convolve(right).sharp, [4, 13, 28])


def sweeps() -> None:
    pair = pf.parallel(["a", "b"])
    with tempfile.TemporaryDirectory() as folder:
        found = pf.sweep(
            lambda q: pair.unreliability(q=q[:, None]),
            grid={"q": [0.1, 0.2]},
            out=folder,
            progress=False,
        )
        check(found.to_table()["value"].to_pylist(), [0.01, 0.04])


def run_example(folder: Path, *options: str) -> bytes:
    command, model = Path(sysconfig.get_path("scripts"), "performability"), folder / "model.toml"
    model.write_bytes(subprocess.check_output([str(command), "example", EXAMPLE]))
    return subprocess.check_output([str(command), "run", str(model), *options])


def command_line() -> None:
    with tempfile.TemporaryDirectory() as folder:
        found = json.loads(run_example(Path(folder), "--format", "json"))
    check(found["reliability"], EXAMPLE_RELIABILITY, rtol=1e-10)
    check(found["reliability"] + found["unreliability"], 1)


def plot() -> None:
    with tempfile.TemporaryDirectory() as folder:
        figure = Path(folder, "figure.png")
        run_example(Path(folder), "--plot", str(figure))
        if not figure.read_bytes().startswith(b"\x89PNG"):
            sys.exit("The figure is not a PNG file.")


def main() -> None:
    if not Path(pf.__file__).resolve().is_relative_to(Path(sys.prefix).resolve()):
        sys.exit(f"{pf.__file__} is not installed in this environment.")
    jobs = [block_diagrams, networks, fault_trees, u_functions, chains, availability, sweeps]
    jobs, packages = [*jobs, command_line], ["numpy", "scipy", "numba", "pyarrow", "rich"]
    if sys.argv[1:] == ["plot"]:
        jobs, packages = [plot], ["matplotlib"]
    print(*(f"{name} {metadata.version(name)}" for name in packages), sep=", ")
    for job in jobs:
        job()
        print("ok", job.__name__, flush=True)


if __name__ == "__main__":
    main()
