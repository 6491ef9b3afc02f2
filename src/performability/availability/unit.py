"""A unit that alternates between work and repair."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from performability._core.checks import Floats, Numbers, one_of, read_tolerance
from performability._core.decimals import read_times
from performability._core.limits import Budget
from performability._core.repairable import Repairable
from performability.availability.general import read_distribution, read_life
from performability.availability.model import Curve, Model
from performability.availability.phase_type import PhaseType
from performability.availability.solver import Estimate, Solved, solve

# The curve behind each measure, and its side.
_MEASURES = {
    "availability": (Curve("joint"), 0),
    "unavailability": (Curve("joint"), 1),
    "mean_availability": (Curve("joint", integrated=True), 0),
    "mean_unavailability": (Curve("joint", integrated=True), 1),
    "expected_failures": (Curve("failing", integrated=True), 0),
    "failure_intensity": (Curve("failing"), 0),
    "repair_intensity": (Curve("mending"), 0),
}


class RepairableUnit(Repairable):
    """A unit, new at time 0, that works for a time `up`, is repaired for `down`, and so on.

    Each is one of this library's distributions or a continuous one from `scipy.stats`. In every
    method `t` may be `inf`, and the result is within `tol` of its own size, or for an availability,
    of the smaller of it and its complement; otherwise `AccuracyError` is raised.

    >>> import performability as pf
    >>> from scipy import stats
    >>> pump = pf.RepairableUnit(stats.weibull_min(1.5, scale=1000), stats.lognorm(0.7, scale=8))
    >>> pump.unavailability([100, 1000, float("inf")]).round(8)
    array([0.0045666 , 0.01092019, 0.01119534])
    """

    __slots__ = ("_model",)

    def __init__(self, up: Any, down: Any) -> None:
        stages = {0: read_life(up, "up")}, {0: read_distribution(down, "down")}
        self._model = Model(*stages, np.ones((1, 1)), np.array(0), np.array(0.0), None)
        self._model.shape()

    def availability(self, t: ArrayLike, *, tol: float = 1e-8, workers: int = 1) -> Any:
        """The probability of working at `t`.

        >>> import performability as pf
        >>> unit = pf.RepairableUnit(pf.Exponential(1), pf.Exponential(3))
        >>> unit.availability([0, 0.5, float("inf")]).round(6)
        array([1.      , 0.783834, 0.75    ])
        """
        return self._solve("availability", t, tol, workers).value()

    def unavailability(self, t: ArrayLike, *, tol: float = 1e-8, workers: int = 1) -> Any:
        """The probability of being in repair at `t`.

        >>> import performability as pf
        >>> unit = pf.RepairableUnit(pf.Exponential(1e-20), pf.Exponential(0.5))
        >>> print(f"{unit.unavailability(1000):.6e}")
        2.000000e-20
        """
        return self._solve("unavailability", t, tol, workers).value()

    def mean_availability(self, t: ArrayLike, *, tol: float = 1e-8, workers: int = 1) -> Any:
        """The expected share of the time up to `t` that is spent working.

        >>> import performability as pf
        >>> unit = pf.RepairableUnit(pf.Exponential(1), pf.Exponential(3))
        >>> round(unit.mean_availability(10), 6)
        0.75625
        """
        return self._solve("mean_availability", t, tol, workers).value()

    def mean_unavailability(self, t: ArrayLike, *, tol: float = 1e-8, workers: int = 1) -> Any:
        """The expected share of the time up to `t` that is spent in repair.

        >>> import performability as pf
        >>> unit = pf.RepairableUnit(pf.Exponential(1), pf.Exponential(3))
        >>> round(unit.mean_unavailability(10), 6)
        0.24375
        """
        return self._solve("mean_unavailability", t, tol, workers).value()

    def expected_failures(self, t: ArrayLike, *, tol: float = 1e-8, workers: int = 1) -> Any:
        """The expected number of failures up to `t`.

        >>> import performability as pf
        >>> unit = pf.RepairableUnit(pf.Exponential(1), pf.Exponential(3))
        >>> round(unit.expected_failures(10), 6)
        7.5625
        """
        return self._solve("expected_failures", t, tol, workers).value()

    def failure_intensity(self, t: ArrayLike, *, tol: float = 1e-8, workers: int = 1) -> Any:
        """The expected number of failures in a unit of time at `t`.

        >>> import performability as pf
        >>> unit = pf.RepairableUnit(pf.Exponential(1), pf.Exponential(3))
        >>> unit.failure_intensity([0, 10]).round(6)
        array([1.  , 0.75])
        """
        return self._solve("failure_intensity", t, tol, workers).value()

    def repair_intensity(self, t: ArrayLike, *, tol: float = 1e-8, workers: int = 1) -> Any:
        """The expected number of finished repairs in a unit of time at `t`.

        >>> import performability as pf
        >>> unit = pf.RepairableUnit(pf.Exponential(1), pf.Exponential(3))
        >>> unit.repair_intensity([0, 10]).round(6)
        array([0.  , 0.75])
        """
        return self._solve("repair_intensity", t, tol, workers).value()

    def estimate(
        self,
        measure: str,
        t: ArrayLike,
        *,
        tol: float = 1e-8,
        strict: bool = True,
        workers: int = 1,
    ) -> Estimate:
        """The result of the method named `measure`, with its error and how it was found.

        Unless `strict`, a value that misses `tol` is returned too, with the error that it has.

        >>> import performability as pf
        >>> unit = pf.RepairableUnit(pf.Exponential(1), pf.Exponential(3))
        >>> value, error, method = unit.estimate("unavailability", 10)
        >>> round(value, 6), error < 1e-8 * value, method
        (0.25, True, 'laguerre')
        """
        measure = one_of(measure, tuple(_MEASURES), "measure")
        return self._solve(measure, t, tol, workers, strict).estimate()

    def _solve(self, measure: str, t: Any, tol: float, workers: int, strict: bool = True) -> Solved:
        budget, model = Budget("Solving the unit", "Split the times or the batch"), self._model
        (curve, side), times, tol = _MEASURES[measure], read_times(t, [self]), read_tolerance(tol)
        if curve.is_pair and curve.integrated:
            budget.require(120.0 * times.size)
            # At 0 and in the long run, the mean is the value itself.
            plain = (times == 0) | np.isinf(times)
            spans = np.where(plain, 0, times)
            total = solve(model, curve, spans, tol, workers, budget)
            spans = np.where(plain, 1, times)
            solved = Solved(total.values / spans, total.errors / spans, total.methods)
            if plain.any():
                ends = solve(model, Curve("joint"), np.where(plain, times, 0), tol, workers, budget)
                solved = Solved(*(np.where(plain, x, y) for x, y in zip(ends, solved, strict=True)))
        else:
            solved = solve(model, curve, times, tol, workers, budget)
        if measure == "expected_failures" and all(map(_always_ends, model.distributions())):
            # Also if a mean is infinite, which the long run's chain takes for never.
            solved = solved._replace(values=np.where(np.isinf(times), np.inf, solved.values))
        solved = solved.within(tol, side, times, measure.replace("_", " "), strict)
        return solved._replace(values=np.minimum(solved.values, 1)) if curve.is_pair else solved

    def _has_fixed(self) -> bool:
        return self._model.has_fixed()

    def _sides(
        self, t: Numbers, coupling: str, tol: float, workers: int, budget: Budget
    ) -> tuple[Floats, Floats, Floats]:
        values, errors, _ = solve(self._model, Curve("joint"), t, tol, workers, budget)
        return np.asarray(values[0]), np.asarray(values[1]), errors

    def __repr__(self) -> str:
        return f"RepairableUnit({self._model.up[0]!r}, {self._model.repair[0]!r})"


def _always_ends(distribution: Any) -> bool:
    return not isinstance(distribution, PhaseType) or bool(distribution._phases()[1].all())
