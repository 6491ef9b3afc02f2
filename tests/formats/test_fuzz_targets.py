import random

import numpy as np
import pytest

import performability as pf
from fuzz.targets import TARGETS, Target


@pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)
def test_each_target_accepts_its_seeds(target, monkeypatch):
    monkeypatch.setattr("fuzz.targets.SECONDS", 60)
    results = {name: target.run(data) for name, data in target.seeds().items()}
    assert results
    assert {k: x for k, x in results.items() if isinstance(x, pf.PerformabilityError)} == {}


@pytest.mark.parametrize("target", TARGETS.values(), ids=TARGETS)
def test_mutants_are_read_or_refused(target, monkeypatch):
    monkeypatch.setattr("fuzz.targets.SECONDS", 0.1)
    rng, seeds = random.Random(0), list(target.seeds().values())
    mutants = [target.mutant(rng.choice(seeds), rng) for _ in range(25)]
    assert {isinstance(target.run(data), pf.ModelError) for data in mutants} == {False, True}


def test_a_stray_exception_or_warning_is_a_finding():
    with pytest.raises(ValueError, match="invalid literal"):
        Target("a", ".txt", lambda path: int(path.read_text()), "").run(b"x")
    with pytest.raises(RuntimeWarning, match="divide by zero"):
        Target("a", ".txt", lambda _: np.float64(1) / 0, "").run(b"")
