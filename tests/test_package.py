import ast
import importlib
import pickle
import runpy
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import performability as pf
from examples import raid
from performability._kernels.common import cpu
from tests.helpers import assert_close, kernel_sources, run_python

SOURCE = Path(pf.__file__).parent
BASE = {"_core", "_kernels"}
MODELS = {"ufunctions", "systems", "markov", "fuzzy", "availability", "storage", "outages"}
MAY_IMPORT = {
    "_kernels": set(),
    "_core": BASE,
    "ufunctions": BASE,
    "outages": BASE,
    "drawing": BASE,
    "systems": BASE | {"availability", "drawing", "markov", "outages"},
    "markov": BASE | {"drawing", "outages"},
    "dynamic_trees": BASE | {"availability", "drawing", "markov", "systems"},
    "fuzzy": BASE,
    "availability": BASE | {"markov", "outages"},
    "storage": BASE | {"markov"},
    "formats": BASE | {"availability", "dynamic_trees", "markov", "systems"},
    "allocation": BASE | {"formats", "systems", "ufunctions"},
    "sweeps": BASE | {"formats"},
    "modelfiles": BASE | MODELS | {"allocation", "dynamic_trees", "formats", "sweeps", "reference"},
    "plot": BASE | {"fuzzy", "ufunctions"},
    "cli": BASE | {"drawing", "formats", "fuzzy", "modelfiles", "plot", "ufunctions"},
    "reference": set(),
}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (f"{name}.".split(".")[1] for name in names if name.startswith("performability"))


@pytest.mark.parametrize("folder", sorted(path.parent for path in SOURCE.glob("*/__init__.py")))
def test_imports_point_one_way(folder):
    used = {package for path in folder.rglob("*.py") for package in imported_packages(path)}
    assert used <= MAY_IMPORT[folder.name] | {folder.name}


def test_no_folder_is_too_long_to_take_in():
    top = Path(__file__).parents[1]
    files = [*top.glob("csrc/*/*"), *top.glob("src/**/*.py"), *top.glob("src/**/*.pyi")]
    sizes = Counter(file.parent for file in files if file.name != "__init__.py")
    assert max(sizes.values()) <= 20, sizes.most_common(1)


def test_importing_loads_no_library_but_numpy():
    printed = run_python(
        """
        import sys, numpy
        before = set(sys.modules)
        import performability
        [getattr(performability, name) for name in performability.__all__ if name != "sweep"]
        assert "numpy.random" not in set(sys.modules) - before
        new = {name.partition(".")[0] for name in set(sys.modules) - before}
        print(*sorted(name for name in new - sys.stdlib_module_names if "cython" not in name))
        """
    )
    assert set(printed.split()) - {"numpy"} == {"performability"}


def test_every_public_name_has_an_example():
    exported = [getattr(pf, name) for name in pf.__all__ if name not in ("plot", "reference")]
    exported += [getattr(part, name) for part in (pf.plot, pf.reference) for name in part.__all__]
    assert [each for each in exported if ">>>" not in (each.__doc__ or "")] == []


def test_every_kernel_has_a_stub_that_matches_it():
    assert (SOURCE / "py.typed").exists()
    for kernel in kernel_sources():
        subject, name = kernel.parent.name, kernel.stem
        module = importlib.import_module(f"performability._kernels.{subject}.{name}")
        for node in ast.parse((SOURCE / "_kernels" / subject / f"{name}.pyi").read_text()).body:
            if not isinstance(node, ast.ImportFrom):
                assert hasattr(module, getattr(node, "name", None) or node.target.id)


@pytest.mark.parametrize("error", [pf.ModelError, pf.LimitError, pf.AccuracyError])
def test_errors(error):
    assert issubclass(error, pf.PerformabilityError)
    assert issubclass(error, ValueError) == (error is pf.ModelError)
    assert pickle.loads(pickle.dumps(error("why"))).args == ("why",)


def test_the_two_instruction_sets_are_different_code():
    if "avx2" not in cpu.available():
        pytest.skip("this processor cannot run avx2")
    assert cpu.active() == "avx2"
    system, p = raid.raid_system(), np.random.default_rng(0).random((100, 24))
    fused = system.reliability(p)
    cpu.select("baseline")
    try:
        plain = system.reliability(p)
    finally:
        cpu.select("avx2")
    assert (fused != plain).any()
    assert_close(fused, plain)


@pytest.mark.slow
def test_the_demo(capsys):
    runpy.run_module("examples.demo", run_name="__main__")
    printed = capsys.readouterr().out
    for figure in (
        "0.8394740827",
        "0.6326791963",
        "0.7408109549",
        "0.08457806083",
        "2.843289658e-11",
    ):
        assert figure in printed
    assert "vectorised NumPy" in printed
