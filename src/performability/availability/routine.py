"""A software routine with latent errors, on hardware that fails too (Hassapis)."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from performability._core.batch import batch_note, broadcast_named
from performability._core.checks import (
    NON_NEGATIVE,
    Floats,
    Numbers,
    Range,
    as_integer,
    as_numbers,
    brief,
    check_whole,
    checked,
    checked_shares,
    frozen,
    is_plainly,
    normalised,
    one_of,
    read_tolerance,
    require_room,
)
from performability._core.decimals import read_times
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._core.repairable import COUPLINGS, Repairable
from performability.availability.distributions import Exponential
from performability.availability.general import Distribution, read_distribution, read_life
from performability.availability.model import Curve, Model
from performability.availability.solver import Estimate, Solved, solve
from performability.availability.unit import RepairableUnit

Coupling = Literal["exact", "product"]

_MEASURES = (
    "availability",
    "unavailability",
    "failure_intensity",
    "repair_intensity",
    "state_probability",
)
_FAILURES = Range(0, 1e9, "a whole number of at least 0")


class SoftwareRoutine(Repairable):
    """A routine whose times to fail and to repair depend on how many errors it holds.

    `up` and `repair` map a number of errors to a distribution; a number missing from `up` never
    fails. `error_transitions[k][n]` is the probability that a repair begun with `k` errors leaves
    `n`, and `errors` is the number at the start. The hardware fails at `hardware_failure_rate`, and
    while it is in repair the routine's own work or repair stands still. `tol` is as for a unit.

    >>> import performability as pf
    >>> routine = pf.SoftwareRoutine(
    ...     up={1: pf.Exponential(1)}, repair={1: pf.Exponential(1)},
    ...     error_transitions=[[1, 0], [1, 0]], errors=1,
    ... )
    >>> round(routine.unavailability(1), 8)  # t * exp(-t)
    0.36787944
    """

    __slots__ = ("_hardware_repair", "_model")

    def __init__(
        self,
        *,
        up: Mapping[int, Any],
        repair: Mapping[int, Any],
        error_transitions: ArrayLike,
        errors: ArrayLike,
        hardware_failure_rate: ArrayLike = 0.0,
        hardware_repair: Any = None,
    ) -> None:
        moves = as_numbers(error_transitions, "error_transitions")
        if moves.ndim < 2 or moves.shape[-1] != moves.shape[-2] or moves.shape[-1] == 0:
            raise ModelError(
                f"error_transitions has shape {moves.shape}, but must be square, with a row for "
                "each number of errors from 0"
            )
        counts = moves.shape[-1]
        require_room(moves, "error_transitions")
        moves = checked_shares(moves, lambda n: f"error_transitions to {n} errors")
        working, mending = _by_count(up, counts, "up"), _by_count(repair, counts, "repair")
        if missing := [count for count in working if count not in mending]:
            raise ModelError(f"repair has no distribution for {missing[0]} errors, which can fail")
        rate = frozen(checked(hardware_failure_rate, NON_NEGATIVE, "hardware_failure_rate"))
        failing = bool(np.count_nonzero(rate))
        if hardware_repair is None and failing:
            raise ModelError(f"hardware_failure_rate is {rate.max()}, so hardware_repair is needed")
        self._hardware_repair = (
            None
            if hardware_repair is None
            else read_distribution(hardware_repair, "hardware_repair")
        )
        in_use = self._hardware_repair is not None and (failing or self._hardware_repair._shape())
        self._model = Model(
            working,
            {count: mending[count] for count in working},
            normalised(moves, "error_transitions"),
            _read_count(errors, Range(0, counts - 1, f"from 0 to {counts - 1}"), "errors"),
            rate,
            self._hardware_repair if in_use else None,
        )
        self._model.shape()

    @property
    def hardware(self) -> RepairableUnit:
        """The hardware alone.

        >>> import performability as pf
        >>> once = {1: pf.Exponential(1)}
        >>> routine = pf.SoftwareRoutine(
        ...     up=once, repair=once, error_transitions=[[1, 0], [1, 0]], errors=1,
        ...     hardware_failure_rate=0.25, hardware_repair=pf.Exponential(1),
        ... )
        >>> routine.hardware
        RepairableUnit(Exponential(rate=0.25), Exponential(rate=1))
        """
        return RepairableUnit(
            Exponential(self._model.hardware_rate), self._hardware_repair or Exponential(1)
        )

    def availability(
        self, t: ArrayLike, *, coupling: Coupling = "exact", tol: float = 1e-8, workers: int = 1
    ) -> Any:
        """The probability that the software and the hardware both work at `t`.

        `coupling="product"` multiplies their separate probabilities, as the paper does.

        >>> import performability as pf
        >>> once = {1: pf.Exponential(1)}
        >>> routine = pf.SoftwareRoutine(
        ...     up=once, repair=once, error_transitions=[[1, 0], [1, 0]], errors=1,
        ...     hardware_failure_rate=0.25, hardware_repair=pf.Exponential(1),
        ... )
        >>> round(routine.availability(float("inf")), 6)  # The error is gone by then.
        0.8
        """
        return self._solve("availability", t, tol, workers, coupling=coupling).value()

    def unavailability(
        self, t: ArrayLike, *, coupling: Coupling = "exact", tol: float = 1e-8, workers: int = 1
    ) -> Any:
        """The probability that the software or the hardware is in repair at `t`.

        >>> import performability as pf
        >>> once = {1: pf.Exponential(1)}
        >>> routine = pf.SoftwareRoutine(
        ...     up=once, repair=once, error_transitions=[[1, 0], [1, 0]], errors=1
        ... )
        >>> round(routine.unavailability(2), 6)  # t * exp(-t)
        0.270671
        """
        return self._solve("unavailability", t, tol, workers, coupling=coupling).value()

    def failure_intensity(self, t: ArrayLike, *, tol: float = 1e-8, workers: int = 1) -> Any:
        """The expected number of software failures in a unit of time at `t`.

        >>> import performability as pf
        >>> once = {1: pf.Exponential(1)}
        >>> routine = pf.SoftwareRoutine(
        ...     up=once, repair=once, error_transitions=[[1, 0], [1, 0]], errors=1
        ... )
        >>> round(routine.failure_intensity(2), 6)  # exp(-t)
        0.135335
        """
        return self._solve("failure_intensity", t, tol, workers).value()

    def repair_intensity(self, t: ArrayLike, *, tol: float = 1e-8, workers: int = 1) -> Any:
        """The expected number of finished software repairs in a unit of time at `t`.

        >>> import performability as pf
        >>> once = {1: pf.Exponential(1)}
        >>> routine = pf.SoftwareRoutine(
        ...     up=once, repair=once, error_transitions=[[1, 0], [1, 0]], errors=1
        ... )
        >>> round(routine.repair_intensity(2), 6)  # t * exp(-t)
        0.270671
        """
        return self._solve("repair_intensity", t, tol, workers).value()

    def state_probability(
        self,
        t: ArrayLike,
        *,
        working: ArrayLike | None = None,
        failures: ArrayLike | None = None,
        errors: ArrayLike | None = None,
        tol: float = 1e-8,
        workers: int = 1,
    ) -> Any:
        """The probability that the software is in a state at `t`, whatever the hardware's is.

        `failures` counts one that is still in repair, and `errors` changes when a repair ends.
        `None` sums over that index.

        >>> import performability as pf
        >>> once = {1: pf.Exponential(1)}
        >>> routine = pf.SoftwareRoutine(
        ...     up=once, repair=once, error_transitions=[[1, 0], [1, 0]], errors=1
        ... )
        >>> routine.state_probability(2, working=True, errors=[0, 1]).round(6)
        array([0.593994, 0.135335])
        """
        indices = {"working": working, "failures": failures, "errors": errors}
        return self._solve("state_probability", t, tol, workers, True, **indices).value()

    def estimate(
        self,
        measure: str,
        t: ArrayLike,
        *,
        tol: float = 1e-8,
        strict: bool = True,
        workers: int = 1,
        **options: Any,
    ) -> Estimate:
        """As for a unit. `options` are the other arguments of the method named `measure`.

        >>> import performability as pf
        >>> once = {1: pf.Exponential(1)}
        >>> routine = pf.SoftwareRoutine(
        ...     up=once, repair=once, error_transitions=[[1, 0], [1, 0]], errors=1
        ... )
        >>> routine.estimate("state_probability", 0, errors=1)
        Estimate(value=1.0, error=0.0, method='exact')
        """
        measure = one_of(measure, _MEASURES, "measure")
        return self._solve(measure, t, tol, workers, strict, **options).estimate()

    def _solve(
        self, measure: str, t: Any, tol: float, workers: int, strict: bool = True, **options: Any
    ) -> Solved:
        budget = Budget("Solving the routine", "Split the times or the batch")
        times, tol = read_times(t, [self]), read_tolerance(tol)
        what, side = measure.replace("_", " "), int(measure == "unavailability")
        if measure.endswith("intensity"):
            if options:
                raise TypeError(f"{measure} takes no {next(iter(options))}")
            curve = Curve("failing" if measure == "failure_intensity" else "mending")
            solved = solve(self._model, curve, times, tol, workers, budget)
            return solved.within(tol, side, times, what, strict)
        method = self._states if measure == "state_probability" else self._pair
        solved = method(times, tol, workers, budget, **options).within(
            tol, side, times, what, strict
        )
        return solved._replace(values=np.minimum(solved.values, 1))

    def _pair(
        self, t: Numbers, tol: float, workers: int, budget: Budget, coupling: str = "exact"
    ) -> Solved:
        model = self._model
        if one_of(coupling, COUPLINGS, "coupling") == "exact" or model.hardware_repair is None:
            return solve(model, Curve("joint"), t, tol, workers, budget)
        (works, mending), errors, methods = solve(
            model, Curve("software"), t, tol / 3, workers, budget
        )
        up, down, own_errors = self.hardware._sides(t, coupling, tol / 3, workers, budget)
        values = np.stack([works * up, mending + works * down])
        return Solved(values, np.asarray(errors * up + own_errors * works), methods)

    def _states(
        self,
        t: Numbers,
        tol: float,
        workers: int,
        budget: Budget,
        working: Any = None,
        failures: Any = None,
        errors: Any = None,
    ) -> Solved:
        most = self._model.transitions.shape[-1] - 1
        ranges = {
            "working": (working, Range(0, 1, "True, False or None")),
            "failures": (failures, _FAILURES),
            "errors": (errors, Range(0, most, f"from 0 to {most}")),
        }
        indices = {k: _read_count(x, legal, k) for k, (x, legal) in ranges.items() if x is not None}
        shapes = {name: x.shape for name, x in indices.items()}
        asked = broadcast_named(shapes)
        batch = broadcast_named({"the model": self._model.shape(), "t": t.shape, **shapes})
        budget.require(120.0 * np.prod(batch, dtype=np.float64))
        out = Solved(np.zeros((1, *batch)), np.zeros(batch), np.zeros(batch, dtype=np.intp))
        for row in np.ndindex(asked):
            budget.poll()
            own: dict[str, Any] = {
                k: int(np.broadcast_to(x, asked)[row]) for k, x in indices.items()
            }
            if "working" in own:
                own["working"] = bool(own["working"])
            here = np.zeros(asked, dtype=bool)
            here[row] = True
            found = solve(self._model, Curve("state", **own), t, tol, workers, budget)
            for whole, part in zip(out, (found.values[0], *found[1:]), strict=True):
                np.copyto(whole, part, where=here)
        return out

    def _has_fixed(self) -> bool:
        return self._model.has_fixed()

    def _sides(
        self, t: Numbers, coupling: str, tol: float, workers: int, budget: Budget
    ) -> tuple[Floats, Floats, Floats]:
        values, errors, _ = self._pair(t, tol, workers, budget, coupling)
        return np.asarray(values[0]), np.asarray(values[1]), errors

    def __repr__(self) -> str:
        model = self._model
        hardware = "perfect hardware" if model.hardware_repair is None else "hardware that fails"
        batch = batch_note(model.shape())
        most = model.transitions.shape[-1] - 1
        return f"<SoftwareRoutine: up to {most} errors, on {hardware}{batch}>"


def _by_count(given: Any, counts: int, name: str) -> dict[int, Distribution]:
    if not isinstance(given, Mapping):
        raise ModelError(
            f"{name} is {brief.repr(given)}, but must map numbers of errors to distributions"
        )
    read = {}
    for key, distribution in given.items():
        count = as_integer(key, f"a number of errors in {name}")
        if not 0 <= count < counts:
            raise ModelError(
                f"{name} has {count} errors, but error_transitions covers 0 to {counts - 1}"
            )
        read[count] = (read_life if name == "up" else read_distribution)(
            distribution, f"{name}[{count}]"
        )
    return read


def _read_count(given: Any, legal: Range, name: str) -> Numbers:
    if type(given) is int and is_plainly(given, legal):
        return np.array(given)
    array = checked(given, legal, name)
    check_whole(array, name)
    return array.astype(np.intp)
