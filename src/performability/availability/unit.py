"""A unit that alternates between work and repair: an alternating renewal process.

This module checks the arguments and maps each measure to a `Curve`, which `solver` computes.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from performability._core import html_tables
from performability._core.annotations import Distribution, FloatOrArray
from performability._core.batch import batch_note, scalar_or_array
from performability._core.checks import TIME, frozen, one_of, read_tolerance
from performability._core.decimals import read_times
from performability._core.limits import Budget, may_go_direct
from performability._kernels.availability.phase_type import two_state
from performability._kernels.common.plain_inputs import is_plainly
from performability.availability.general import read_distribution, read_life
from performability.availability.lives import as_lifetime
from performability.availability.methods.by_chain import SURE_TOLERANCE
from performability.availability.model import Curve, Model
from performability.availability.phase_type import PhaseType
from performability.availability.renewal_unit import RenewalUnit
from performability.availability.solver import BYTES_PER_TIME, Estimate, Solved, solve

# The curve behind each measure, and the row of its values to take: of a pair, 0 is up and 1 down.
_MEASURES = {
    "availability": (Curve("joint"), 0),
    "unavailability": (Curve("joint"), 1),
    "mean_availability": (Curve("joint", integrated=True), 0),
    "mean_unavailability": (Curve("joint", integrated=True), 1),
    "expected_failures": (Curve("failing", integrated=True), 0),
    "failure_intensity": (Curve("failing"), 0),
    "repair_intensity": (Curve("mending"), 0),
}
_SIDES = "availability", "unavailability"

# A unit's transitions between counts of errors, its first count, and its hardware's failure rate.
_ONE_COUNT = frozen([[1]]), np.array(0), frozen(0)


class RepairableUnit(RenewalUnit):
    """A unit that works for a time `up`, is repaired for a time `down`, and so on.

    It is new at time 0 and as good as new after each repair, and all the times are independent.
    Times are in the unit that the distributions' rates are per. Distributions with array parameters
    broadcast, and give a batch of units. It is a `Unit`, with all of that class's measures.

    Parameters
    ----------
    up : distribution
        The time to failure: `Exponential`, `Erlang`, `Hypoexponential`, `Hyperexponential`,
        `Fixed`, or a continuous distribution from `scipy.stats`. It cannot be `Fixed(0)`.
    down : distribution
        The time to repair, of the same kinds. It may be `Fixed(0)`.

    Raises
    ------
    ModelError
        If `up` or `down` is not such a distribution, has illegal parameters or has mass below zero,
        or if their batches do not broadcast.
    LimitError
        If the work would pass `limits`.

    See Also
    --------
    Estimate : The numerical methods, and the accuracy that each can reach.

    Notes
    -----
    Any continuous distribution from `scipy.stats` on the positive axis works: a frozen one, an
    `rv_histogram`, your own subclass, or one of the newer objects such as `stats.Uniform` and
    `stats.Mixture`. A mass below zero of up to 1e-16, as in `stats.norm(1000, 50)`, is left out.
    The library's distributions with exponential stages are the quickest to solve.

    Where a `Fixed` time makes a probability or a count jump, the value is the one just after the
    jump. Where an intensity jumps, it is the middle of the jump, except that the very first is the
    life's own density. A time within 1e-15 of its own size from a jump is on it.

    The default `tol` can be missed:

    - after some thousands of cycles whose length varies by less than 1%;
    - with a density that is infinite at the upper end of its range, such as `stats.beta(2, 0.5)`,
      which reaches about 1e-7;
    - where a SciPy distribution is itself noisy, or is your own and has no `_pdf`.

    References
    ----------
    Cox (1962), for alternating renewal processes.

    Examples
    --------
    >>> import performability as pf
    >>> from scipy import stats
    >>> pump = pf.RepairableUnit(stats.weibull_min(1.5, scale=1000), stats.lognorm(0.7, scale=8))
    >>> pump.unavailability([100, 1000, float("inf")]).round(8)
    array([0.0045666 , 0.01092019, 0.01119534])
    """

    __slots__ = ()

    def __init__(self, up: Distribution, down: Distribution) -> None:
        stages = {0: read_life(up, "up")}, {0: read_distribution(down, "down")}
        self._model = Model(*stages, *_ONE_COUNT, None)
        if stages[0][0]._shape():
            self._model.shape()  # It raises if the two batches do not broadcast.

    def repair_intensity(
        self, t: ArrayLike, *, tol: float = 1e-8, workers: int = 1
    ) -> FloatOrArray:
        """The expected number of finished repairs in a unit of time at `t`.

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
        """A measure at `t`, with its error and the numerical method that gave it.

        Parameters
        ----------
        measure : str
            The name of a method: `"availability"`, `"unavailability"`, `"mean_availability"`,
            `"mean_unavailability"`, `"expected_failures"`, `"failure_intensity"` or
            `"repair_intensity"`.
        t : array_like
            Times, in the unit of the rates: 0 or more, or `inf` for the long run. They broadcast
            against the batch.
        tol : float, default 1e-8
            The relative error allowed, as in the method that `measure` names.
        strict : bool, default True
            If false, a value that misses `tol` is returned too, with the error that it has.
        workers : int, default 1
            The number of threads, which share the members of a batch. -1 uses every core.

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

        Examples
        --------
        >>> import performability as pf
        >>> unit = pf.RepairableUnit(pf.Exponential(1), pf.Erlang(2, 6))
        >>> value, error, method = unit.estimate("unavailability", 10)
        >>> round(value, 6), error < 1e-8 * value, method
        (0.25, True, 'laguerre')
        """
        measure = one_of(measure, tuple(_MEASURES), "measure")
        return self._solve(measure, t, tol, workers, strict).estimate()

    def _measure(self, name: str, t: Any, tol: float, workers: int) -> FloatOrArray:
        """The solver holds each time to `tol` itself, and has a formula for two exponentials."""
        rates = self._model.constant_rates() if name in _SIDES else None
        plain = rates and not (rates[0].ndim or rates[1].ndim) and is_plainly(t, TIME)
        if rates and plain and may_go_direct(workers, tol) and tol > SURE_TOLERANCE:
            return two_state(float(rates[0]), float(rates[1]), t, name == _SIDES[1])
        return self._solve(name, t, tol, workers).value()

    def _mean_period(self, down: bool, tol: float, workers: int) -> FloatOrArray:
        read_tolerance(tol)
        life = as_lifetime((self._model.repair if down else self._model.up)[0], "up")
        return scalar_or_array(np.asarray(life.mean(workers=workers) + np.zeros(self._shape())))

    def _solve(self, measure: str, t: Any, tol: float, workers: int, strict: bool = True) -> Solved:
        """One measure at `t`, held to `tol` if `strict`."""
        budget, model = Budget("Solving the unit", "Split the times or the batch"), self._model
        (curve, side), times, tol = _MEASURES[measure], read_times(t, [self]), read_tolerance(tol)
        if curve.is_pair and curve.integrated:
            budget.require(BYTES_PER_TIME * times.size)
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
            # Failures then go on for ever, even if a mean is infinite. The chain for the long run
            # cannot tell that from a stage that never ends.
            solved = solved._replace(values=np.where(np.isinf(times), np.inf, solved.values))
        solved = solved.within(tol, side, times, measure.replace("_", " "), strict)
        return solved._replace(values=np.minimum(solved.values, 1)) if curve.is_pair else solved

    def __repr__(self) -> str:
        return f"RepairableUnit({self._model.up[0]!r}, {self._model.repair[0]!r})"

    def _repr_html_(self) -> str:
        times = [("up", repr(self._model.up[0])), ("down", repr(self._model.repair[0]))]
        return html_tables.record(f"Repairable unit{batch_note(self._shape())}", times)


def _always_ends(distribution: Any) -> bool:
    """Whether the time is finite with probability 1. Only a rate of 0 makes it not so."""
    return not isinstance(distribution, PhaseType) or bool(distribution._phases()[1].all())
