"""Public dynamic fault trees, read and solved beside Storm, and a batch of one of our own."""

import csv
import importlib.util
import multiprocessing
import sys
import timeit
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import expm

import performability as pf
from benchmarks.workload import Case, Workload, public_file, relative_error

UNSPLIT = "dftcalc/ftpp_standard", "dftcalc/mcs_4CM", "qvbs/mcs.1-1-4-false"
# Storm does not finish these in 8 seconds. `tests/dynamic_trees/test_public_trees.py` computes the
# same values without the library's trees.
LARGE = {
    "qvbs/mcs.1-1-7-false": 0.9963783032179461,
    "qvbs/mcs.1-1-10-false": 0.9948334646656293,
    "dftcalc/ftpp_large": 0.003061642627401114,
}
# Where the table's unreliability and mean life are wrong. The first is Storm's own result with its
# symmetry reduction off, and the second a closed form.
CORRECTED = {
    "dftcalc/ftpp_standard": {"unreliability": "0.01921857642", "mean_life": "4.595033384"},
    "qvbs/cabinets.4-3-false": {"unreliability": "4.925594219e-11"},
}


def expected() -> dict[str, dict[str, str]]:
    """The table of known answers, by each file's name without its suffix."""
    table = csv.DictReader(public_file("dynamic_trees/expected.csv").read_text().splitlines())
    rows = {row["file"].removesuffix(".dft"): row for row in table}
    return {name: row | CORRECTED.get(name, {}) for name, row in rows.items()}


def path_of(name: str) -> Path:
    return public_file(f"dynamic_trees/{name}.dft")


def storm(path: Path, time: float, modular: bool) -> Any:
    import stormpy
    from stormpy import dft

    settings = dft.DftEnvironment()
    settings.analysis_environment.use_modularisation = modular
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(str(path)))
        question = stormpy.parse_properties(f'Pmin=? [F<={time} "failed"]')
        return dft.analyze_dft(tree, question, environment=settings)[0]


def unreliabilities(times: dict[Path, float]) -> list[float]:
    with pf.limits(memory=4e9), warnings.catch_warnings():
        warnings.simplefilter("ignore", pf.ModelWarning)
        return [pf.read_galileo(path).lifetime().cdf(time) for path, time in times.items()]


def against_storm(names: list[str]) -> Case:
    rows = [row for name, row in expected().items() if name in names]
    times = {path_of(row["file"].removesuffix(".dft")): float(row["time"]) for row in rows}
    least = [float(row["unreliability"]) for row in rows]
    greatest = [float(row["greatest"] or row["unreliability"]) for row in rows]
    modes: dict[Path, bool] = {}

    def baseline() -> None:
        """The first call finds each tree's quicker mode, so it is never the best."""
        for path, time in times.items():
            if path not in modes:
                modes[path] = quicker_mode(path, time)
            storm(path, time, modes[path])

    return Case(
        partial(unreliabilities, times),
        baseline if importlib.util.find_spec("stormpy") else None,
        lambda found: relative_error(found, np.clip(found, least, greatest)),
    )


def quicker_mode(path: Path, time: float) -> bool:
    """Whether Storm is quicker on a tree when it splits off modules.

    Otherwise it may take hours, so that is tried in a process which can be ended.
    """

    def seconds(modular: bool) -> float:
        return min(timeit.repeat(partial(storm, path, time, modular), number=1, repeat=2))

    split, context = seconds(True), multiprocessing.get_context("fork")
    trial = context.Process(target=lambda: sys.exit(seconds(False) >= split))
    trial.start()
    trial.join(3 * split + 0.2)
    trial.kill()
    trial.join()
    return trial.exitcode != 0


def the_others() -> Case:
    rows = expected().items()
    return against_storm([x for x, row in rows if row["unreliability"] and x not in UNSPLIT])


def large(name: str) -> Case:
    ours = partial(unreliabilities, {path_of(name): 1.0})
    return Case(ours, None, partial(relative_error, expected=[LARGE[name]]))


def shared_spare(count: int) -> Case:
    """Two pumps with a shared warm spare."""
    a, b, spare = np.random.default_rng(0).uniform(1e-4, 1e-3, (3, count))
    gates = {"top": ("and", ["A", "B"]), "A": ("wsp", ["a", "s"]), "B": ("wsp", ["b", "s"])}

    def ours() -> Any:
        events = {"a": pf.Exponential(a), "b": pf.Exponential(b), "s": (pf.Exponential(spare), 0.5)}
        return pf.DynamicFaultTree(gates, events).lifetime().cdf(1000)

    def by_expm() -> Any:
        """A state has a bit for each of a, b and the spare that has failed."""
        rates = np.zeros((count, 8, 8))
        for state in range(8):
            for bit, rate in enumerate([a, b, spare * (1 if state & 3 else 0.5)]):
                if not state >> bit & 1:
                    rates[:, state, state | 1 << bit] = rate
                    rates[:, state, state] -= rate
        return expm(1000 * rates)[:, 0, 7]

    return Case(ours, by_expm, lambda found: relative_error(found, by_expm()))


WORKLOADS = [
    *(
        Workload(
            f"dft_{Path(name).name.removesuffix('-false').replace('.', '_').replace('-', '_')}",
            f"Dynamic tree {Path(name).name.removesuffix('-false')}, read and solved",
            "Storm" if name in UNSPLIT else "None",
            partial(against_storm, [name]) if name in UNSPLIT else partial(large, name),
            speedup=5 if name in UNSPLIT else None,
            tolerance=1e-6,
        )
        for name in (*UNSPLIT, *LARGE)
    ),
    Workload(
        "dft_others",
        "The other 109 dynamic trees that Storm solves, in total",
        "Storm",
        the_others,
        speedup=3,
        tolerance=1e-6,
    ),
    Workload(
        "dft_batch",
        "10,000 trees of two pumps with a shared spare",
        "scipy.linalg.expm",
        partial(shared_spare, 10_000),
        speedup=10,
        tolerance=1e-10,
    ),
]
