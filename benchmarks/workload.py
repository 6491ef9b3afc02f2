"""What a workload is."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Case:
    """Prepared input, and the calls to time on it."""

    ours: Callable[[], Any]
    baseline: Callable[[], Any] | None  # None if the peer is not installed.
    error: Callable[[Any], float]  # How far our result is from one computed independently.


@dataclass(frozen=True)
class Workload:
    """One row of the table. Its target is a least `speedup` or a greatest `time_ratio`.

    With neither, the target is to finish.
    """

    name: str
    work: str
    baseline: str
    prepare: Callable[[], Case]
    speedup: float | None = None
    time_ratio: float | None = None
    tolerance: float = 1e-12


def public_file(name: str) -> Path:
    """A public model. They are not part of the project, so this may raise `FileNotFoundError`."""
    path = Path(__file__).resolve().parents[2] / "shared" / "data" / name
    if not path.is_file():
        raise FileNotFoundError(f"../shared/data/{name} is absent")
    return path


def relative_error(found: ArrayLike, expected: ArrayLike) -> float:
    """The largest error of any entry, relative to that entry's own size."""
    found, expected = np.asarray(found), np.asarray(expected)
    if found.shape != expected.shape:
        return math.inf
    size = np.maximum(np.abs(expected), np.finfo(float).tiny)
    return float(np.max(np.abs(found - expected) / size))
