"""Distributions as the lifetimes of a system's components."""

import math
from typing import Any

import numpy as np

from performability._core.batch import Shape, map_elements, picked
from performability._core.checks import Floats, Numbers, first_index
from performability._core.errors import AccuracyError
from performability._core.lifetime import Lifetime
from performability._core.limits import Budget
from performability.availability.general import read_distribution
from performability.availability.phase_type import PhaseType


def as_lifetime(given: Any, name: str) -> Lifetime:
    """`given`, a `Lifetime` or any distribution that a unit takes, checked."""
    if isinstance(given, Lifetime):
        return given
    read = read_distribution(given, name)
    if isinstance(read, PhaseType):
        return _Staged(read)
    return _Frozen(read._frozen.dist, read._arguments(), read._shape(), name)


class _Staged(Lifetime):
    __slots__ = ("_distribution",)

    def __init__(self, distribution: PhaseType) -> None:
        self._distribution = distribution

    def _shape(self) -> Shape:
        return self._distribution._shape()

    def _chance(self, t: Numbers, failed: bool, workers: int, budget: Budget) -> Floats:
        return self._distribution._chance(np.asarray(t, dtype=np.float64), failed, workers, budget)

    def _pick(self, rows: Numbers) -> Lifetime:
        whole = self._distribution
        part = type(whole).__new__(type(whole))
        part._parameters = {
            name: picked(array, self._shape(), rows, whole._own_axes)
            for name, array in whole._parameters.items()
        }
        return _Staged(part)

    def _short_time(self) -> float:
        shortest = float(np.min(self._distribution.mean(), initial=math.inf))
        return shortest if 0 < shortest < math.inf else 1.0


class _Frozen(Lifetime):
    """A SciPy family and its arguments, by position or keyword. Freezing them again is slow."""

    __slots__ = ("_arguments", "_batch", "_family", "_name")

    def __init__(self, family: Any, arguments: dict[Any, Any], batch: Shape, name: str) -> None:
        self._family, self._arguments, self._batch, self._name = family, arguments, batch, name

    def _shape(self) -> Shape:
        return self._batch

    def _chance(self, t: Numbers, failed: bool, workers: int, budget: Budget) -> Floats:
        method = "cdf" if failed else "sf"

        def chance(times: Floats, *values: Numbers) -> Any:
            given = list(zip(self._arguments, values, strict=True))
            positional = [x for key, x in given if type(key) is int]
            keywords = {key: x for key, x in given if type(key) is str}
            with np.errstate(all="ignore"):
                return getattr(self._family, method)(times, *positional, **keywords)

        inputs = [np.asarray(t, dtype=np.float64), *map(np.asarray, self._arguments.values())]
        chances = map_elements(chance, inputs, workers, budget)
        if np.isnan(chances).any():
            where = np.broadcast_to(t, chances.shape)[first_index(np.isnan(chances))]
            raise AccuracyError(f"the {method} of {self._name} is not a number at {where}")
        clipped: Floats = np.clip(chances, 0, 1)
        return clipped

    def _pick(self, rows: Numbers) -> Lifetime:
        own = {key: picked(np.asarray(x), self._batch, rows) for key, x in self._arguments.items()}
        return _Frozen(self._family, own, rows.shape, self._name)
