"""A software routine with latent errors, on hardware that fails too, after Hassapis (1989).

This module checks the arguments and maps each measure to a `Curve`, which `solver` computes.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from performability._core.annotations import Distribution, FloatOrArray
from performability._core.batch import batch_note, broadcast_named
from performability._core.checks import (
    NON_NEGATIVE,
    Numbers,
    Range,
    as_integer,
    as_numbers,
    brief,
    check_whole,
    checked,
    checked_shares,
    frozen,
    normalised,
    one_of,
    read_tolerance,
    require_room,
)
from performability._core.decimals import read_times
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._kernels.common.plain_inputs import (
    is_plainly,
)
from performability.availability.distributions import Exponential
from performability.availability.general import CheckedDistribution, read_distribution, read_life
from performability.availability.model import Curve, Model
from performability.availability.renewal_unit import RenewalUnit
from performability.availability.solver import BYTES_PER_TIME, Estimate, Solved, solve
from performability.availability.unit import RepairableUnit
from performability.outages.curves import Work
from performability.outages.unit import Unit

Coupling = Literal["exact", "product"]
COUPLINGS = ("exact", "product")

_MEASURES = (
    "availability",
    "unavailability",
    "failure_intensity",
    "repair_intensity",
    "state_probability",
)
_FAILURES = Range(0, 1e9, "a whole number of at least 0")

# The keywords that each measure takes, beside those of every measure.
_OPTIONS = {
    "availability": ("coupling",),
    "unavailability": ("coupling",),
    "state_probability": ("working", "failures", "errors"),
}


class SoftwareRoutine:
    """A software routine whose times to fail and to repair depend on how many errors it holds.

    The routine starts work at time 0 with some latent errors. Each failure is followed by a repair,
    which may remove errors or add some. The hardware fails at a constant rate, and while it is in
    repair the routine's own work or repair stands still. Times are in the unit that the rates are
    per. Array parameters, those of the distributions included, broadcast and give a batch of
    routines.

    Parameters
    ----------
    up : mapping of int to distribution
        The time to failure for each number of errors, of any kind that `RepairableUnit` takes. With
        a number that is missing, the software never fails.
    repair : mapping of int to distribution
        The time to repair, for each number of errors that is in `up`.
    error_transitions : array_like, shape (..., n, n)
        Entry `[k][j]` is the probability that a repair begun with `k` errors leaves `j`. There is a
        row for each number from 0 to `n - 1`, and each row sums to 1.
    errors : array_like
        The number of errors at time 0, a whole number from 0 to `n - 1`.
    hardware_failure_rate : array_like, default 0.0
        The hardware's failure rate, finite and not negative.
    hardware_repair : distribution, optional
        The time to repair the hardware. It is needed unless `hardware_failure_rate` is 0.

    Raises
    ------
    ModelError
        If a distribution is missing or illegal, `error_transitions` is not square or a row does not
        sum to 1, a number is out of range, or the batches do not broadcast.
    LimitError
        If the work would pass `limits`.

    See Also
    --------
    RepairableUnit : The distributions that are allowed, and the values at jumps.
    Estimate : The numerical methods, and the accuracy that each can reach.

    Notes
    -----
    The default `tol` can be missed as for a unit. It can also be missed where a curve needs
    convolutions over hundreds of failures, as it does wherever a life and its repair are both
    `Fixed`.

    References
    ----------
    Hassapis (1989), for the model.

    Examples
    --------
    >>> import performability as pf
    >>> routine = pf.SoftwareRoutine(
    ...     up={1: pf.Exponential(1)}, repair={1: pf.Exponential(1)},
    ...     error_transitions=[[1, 0], [1, 0]], errors=1,
    ... )
    >>> round(routine.unavailability(1), 8)  # t * exp(-t)
    0.36787944
    """

    __slots__ = ("__weakref__", "_hardware_repair", "_model")

    def __init__(
        self,
        *,
        up: Mapping[int, Distribution],
        repair: Mapping[int, Distribution],
        error_transitions: ArrayLike,
        errors: ArrayLike,
        hardware_failure_rate: ArrayLike = 0.0,
        hardware_repair: Distribution | None = None,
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
        """The hardware alone, as a `RepairableUnit`.

        If no `hardware_repair` was given, the unit never fails, and `Exponential(1)` stands in for
        its repair time.

        Examples
        --------
        >>> import performability as pf
        >>> once = {1: pf.Exponential(1)}
        >>> routine = pf.SoftwareRoutine(
        ...     up=once, repair=once, error_transitions=[[1, 0], [1, 0]], errors=1,
        ...     hardware_failure_rate=0.25, hardware_repair=pf.Exponential(1),
        ... )
        >>> routine.hardware
        RepairableUnit(Exponential(rate=0.25), Exponential(rate=1))
        """
        repair: Any = self._hardware_repair or Exponential(1)
        return RepairableUnit(Exponential(self._model.hardware_rate), repair)

    def availability(
        self, t: ArrayLike, *, coupling: Coupling = "exact", tol: float = 1e-8, workers: int = 1
    ) -> FloatOrArray:
        """The probability that the software and the hardware both work at `t`.

        Parameters
        ----------
        t : array_like
            Times, in the unit of the rates: 0 or more, or `inf` for the long run. They broadcast
            against the batch.
        coupling : {"exact", "product"}, default "exact"
            `"exact"` takes the joint probability that software and hardware work. `"product"`
            multiplies their separate probabilities, as Hassapis (1989) does.
        tol : float, default 1e-8
            The error allowed, above 0 and below 1. It is relative to the smaller of the result and
            1 minus the result.
        workers : int, default 1
            The number of threads, which share the members of a batch. -1 uses every core.

        Returns
        -------
        float or ndarray
            The availability, in the broadcast shape of the batch and `t`.

        Raises
        ------
        ModelError
            If an argument is out of range or does not broadcast, or `t` is `inf` and infinite or
            undefined means leave the long run unknown.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If `tol` is not reached. `estimate` with `strict=False` returns what was.

        Notes
        -----
        Software and hardware are dependent, since hardware that is down has kept the software from
        ageing. So the product is off while the software's own probability is changing. The two
        couplings agree in the long run.

        Examples
        --------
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
    ) -> FloatOrArray:
        """The probability that the software or the hardware is in repair at `t`.

        Parameters
        ----------
        t : array_like
            Times, in the unit of the rates: 0 or more, or `inf` for the long run. They broadcast
            against the batch.
        coupling : {"exact", "product"}, default "exact"
            How software and hardware are combined; see `availability`.
        tol : float, default 1e-8
            The error allowed, above 0 and below 1. It is relative to the smaller of the result and
            1 minus the result.
        workers : int, default 1
            The number of threads, which share the members of a batch. -1 uses every core.

        Returns
        -------
        float or ndarray
            The unavailability, in the broadcast shape of the batch and `t`. It keeps its digits
            however small it is.

        Raises
        ------
        ModelError
            If an argument is out of range or does not broadcast, or `t` is `inf` and infinite or
            undefined means leave the long run unknown.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If `tol` is not reached. `estimate` with `strict=False` returns what was.

        Examples
        --------
        >>> import performability as pf
        >>> once = {1: pf.Exponential(1)}
        >>> routine = pf.SoftwareRoutine(
        ...     up=once, repair=once, error_transitions=[[1, 0], [1, 0]], errors=1
        ... )
        >>> round(routine.unavailability(2), 6)  # t * exp(-t)
        0.270671
        """
        return self._solve("unavailability", t, tol, workers, coupling=coupling).value()

    def failure_intensity(
        self, t: ArrayLike, *, tol: float = 1e-8, workers: int = 1
    ) -> FloatOrArray:
        """The expected number of software failures in a unit of time at `t`.

        The hardware's failures are not counted.

        Parameters
        ----------
        t : array_like
            Times, in the unit of the rates: 0 or more, or `inf` for the long run. They broadcast
            against the batch.
        tol : float, default 1e-8
            The error allowed, relative to the result: above 0 and below 1.
        workers : int, default 1
            The number of threads, which share the members of a batch. -1 uses every core.

        Returns
        -------
        float or ndarray
            The rate per unit of time, in the broadcast shape of the batch and `t`. It can be `inf`,
            as at a `Fixed` time.

        Raises
        ------
        ModelError
            If an argument is out of range or does not broadcast, or `t` is `inf` and infinite or
            undefined means leave the long run unknown.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If `tol` is not reached. `estimate` with `strict=False` returns what was.

        Examples
        --------
        >>> import performability as pf
        >>> once = {1: pf.Exponential(1)}
        >>> routine = pf.SoftwareRoutine(
        ...     up=once, repair=once, error_transitions=[[1, 0], [1, 0]], errors=1
        ... )
        >>> round(routine.failure_intensity(2), 6)  # exp(-t)
        0.135335
        """
        return self._solve("failure_intensity", t, tol, workers).value()

    def repair_intensity(
        self, t: ArrayLike, *, tol: float = 1e-8, workers: int = 1
    ) -> FloatOrArray:
        """The expected number of finished software repairs in a unit of time at `t`.

        The hardware's repairs are not counted.

        Parameters
        ----------
        t : array_like
            Times, in the unit of the rates: 0 or more, or `inf` for the long run. They broadcast
            against the batch.
        tol : float, default 1e-8
            The error allowed, relative to the result: above 0 and below 1.
        workers : int, default 1
            The number of threads, which share the members of a batch. -1 uses every core.

        Returns
        -------
        float or ndarray
            The rate per unit of time, in the broadcast shape of the batch and `t`. It can be `inf`,
            as at a `Fixed` time.

        Raises
        ------
        ModelError
            If an argument is out of range or does not broadcast, or `t` is `inf` and infinite or
            undefined means leave the long run unknown.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If `tol` is not reached. `estimate` with `strict=False` returns what was.

        Examples
        --------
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
    ) -> FloatOrArray:
        """The probability that the software is in a state at `t`, whatever the hardware's is.

        A state has three indices. One that is left at `None` is summed over.

        Parameters
        ----------
        t : array_like
            Times, in the unit of the rates: 0 or more, or `inf` for the long run. They broadcast
            against the batch.
        working : array_like of bool, optional
            True if the software is at work, and false if it is in repair.
        failures : array_like of int, optional
            The number of software failures so far, from 0 to 1e9. It counts one that is still in
            repair.
        errors : array_like of int, optional
            The number of errors, within those that `error_transitions` covers. It changes when a
            repair ends.
        tol : float, default 1e-8
            The error allowed, relative to the result: above 0 and below 1.
        workers : int, default 1
            The number of threads, which share the members of a batch. -1 uses every core.

        Returns
        -------
        float or ndarray
            The probability, in the broadcast shape of the batch, `t` and the indices.

        Raises
        ------
        ModelError
            If an argument is out of range or does not broadcast, or `t` is `inf` and infinite or
            undefined means leave the long run unknown.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If `tol` is not reached. `estimate` with `strict=False` returns what was.

        Notes
        -----
        Each combination of indices is solved by itself, and the work grows with `failures`.

        Examples
        --------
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
        **options: ArrayLike | None,
    ) -> Estimate:
        """A measure at `t`, with its error and the numerical method that gave it.

        Parameters
        ----------
        measure : str
            The name of a method: `"availability"`, `"unavailability"`, `"failure_intensity"`,
            `"repair_intensity"` or `"state_probability"`.
        t : array_like
            Times, in the unit of the rates: 0 or more, or `inf` for the long run. They broadcast
            against the batch.
        tol : float, default 1e-8
            The relative error allowed, as in the method that `measure` names.
        strict : bool, default True
            If false, a value that misses `tol` is returned too, with the error that it has.
        workers : int, default 1
            The number of threads, which share the members of a batch. -1 uses every core.
        **options : str or array_like
            The other arguments of that method: `coupling`, or `working`, `failures` and `errors`.

        Returns
        -------
        Estimate
            The value, its estimated absolute error and the method, each in the shape that the
            measure has.

        Raises
        ------
        ModelError
            If `measure` is unknown, or for what its method refuses.
        LimitError
            If the work would pass `limits`.
        AccuracyError
            If `tol` is not reached and `strict` is true, or a SciPy distribution is too noisy to
            use at all.
        TypeError
            If the method takes no such option.

        Examples
        --------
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

    def unit(self) -> Unit:
        """The software and the hardware together, as one unit that is down while either is.

        Returns
        -------
        Unit
            The routine as a unit. Its `failure_intensity` counts the outages of both, where the
            routine's own counts the failures of the software.

        Examples
        --------
        >>> import performability as pf
        >>> times = {"up": {0: pf.Exponential(1)}, "repair": {0: pf.Exponential(3)}}
        >>> hardware = {"hardware_failure_rate": 0.25, "hardware_repair": pf.Exponential(1)}
        >>> routine = pf.SoftwareRoutine(error_transitions=[[1]], errors=0, **times, **hardware)
        >>> round(routine.unit().mean_up_time(), 6)
        0.8
        """
        return self._unit("exact")

    def _solve(
        self, measure: str, t: Any, tol: float, workers: int, strict: bool = True, **options: Any
    ) -> Solved:
        """One measure at `t`, held to `tol` if `strict`."""
        budget = Budget("Solving the routine", "Split the times or the batch")
        times, tol = read_times(t, [self]), read_tolerance(tol)
        what, side = measure.replace("_", " "), int(measure == "unavailability")
        if unknown := [name for name in options if name not in _OPTIONS.get(measure, ())]:
            raise TypeError(f"{measure} takes no {unknown[0]}")
        if measure in ("failure_intensity", "repair_intensity"):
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
        """Availability and unavailability under a `coupling`."""
        model = self._model
        if one_of(coupling, COUPLINGS, "coupling") == "exact" or model.hardware_repair is None:
            return solve(model, Curve("joint"), t, tol, workers, budget)
        # Each factor gets a third of `tol`, which leaves room for the sum of their errors.
        (works, mending), errors, methods = solve(
            model, Curve("software"), t, tol / 3, workers, budget
        )
        up, down, own_errors = self.hardware._curves(t, False, Work(tol / 3, workers, budget))[:3]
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
        """The probabilities of states, with one solution for each combination of the indices."""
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
        budget.require(BYTES_PER_TIME * np.prod(batch, dtype=np.float64))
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

    def _unit(self, coupling: str) -> Unit:
        """The routine as a component, under a `coupling`."""
        return RenewalUnit(self._model) if coupling == "exact" else _ProductUnit(self)

    def __repr__(self) -> str:
        model = self._model
        hardware = "perfect hardware" if model.hardware_repair is None else "hardware that fails"
        batch = batch_note(model.shape())
        most = model.transitions.shape[-1] - 1
        return f"<SoftwareRoutine: up to {most} errors, on {hardware}{batch}>"

    def _repr_html_(self) -> str:
        return self._model.as_html("Software routine")


class _ProductUnit(RenewalUnit):
    """A routine whose software and hardware count as independent, for its availability alone."""

    __slots__ = ("_routine",)

    def __init__(self, routine: SoftwareRoutine) -> None:
        self._model, self._routine = routine._model, routine

    def _pair(self, t: Numbers, integrated: bool, work: Work) -> Solved:
        assert not integrated
        return self._routine._pair(t, *work, "product")

    _totals = Unit._totals


def _by_count(given: Any, counts: int, name: str) -> dict[int, CheckedDistribution]:
    """The distributions in `up` or `repair`, checked, by number of errors below `counts`."""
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
    """Whole numbers in `legal`, as an array of integers."""
    if type(given) is int and is_plainly(given, legal):
        return np.array(given)
    array = checked(given, legal, name)
    check_whole(array, name)
    return array.astype(np.intp)
