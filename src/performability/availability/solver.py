"""Choosing a numerical method for each time, and holding the result to its tolerance.

A batch of phase-type models goes to the Markov chain as a whole, and so does a batch of units in
the long run, and a unit of two exponential times. A batch of units with common laws goes to the
kernel of `common_units`. For whatever is left, each model is solved by itself, and its times are
divided:

- Before anything can have happened, the value is known exactly.
- A phase-type model tries a Laguerre series, and its chain takes the times that miss `tol`.
- Any other model tries Fourier inversion, and convolutions take the times that miss `tol`.
- An Erlang time of many stages is solved as a gamma distribution, where that meets `tol`.
- The long run depends only on the means, so a chain of exponential times gives it.

Every method returns an estimate of its absolute error with each value.
"""

from __future__ import annotations

import contextlib
import math
import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from performability._core import html_tables
from performability._core.annotations import FloatOrArray
from performability._core.batch import broadcast_named, by_member, scalar_or_array
from performability._core.checks import Floats, Numbers, first_index, in_row, row_at
from performability._core.errors import AccuracyError
from performability._core.limits import Budget
from performability._core.threads import Poll, run_chunks, thread_count
from performability.availability.distributions import Fixed
from performability.availability.general import General, as_gamma, is_long_erlang
from performability.availability.methods.by_chain import (
    NO_TIME,
    by_chain,
    is_two_state,
    with_same_means,
)
from performability.availability.methods.by_convolution import by_convolution
from performability.availability.methods.by_inversion import (
    NEGLIGIBLE_ERROR,
    by_inversion,
    is_unmet,
)
from performability.availability.methods.by_series import by_series
from performability.availability.methods.common_units import invert_common
from performability.availability.methods.terms import ROUNDING
from performability.availability.model import Curve, Model

_METHODS = np.array(["exact", "laguerre", "markov", "renewal"])
_EXACT, _LAGUERRE, _MARKOV, _RENEWAL = range(4)
# The finest Fourier series are tried before convolutions only for times past this many cycles, and
# only if no more than this many times are left. Elsewhere convolutions are quicker.
_FEW_CYCLES, _FEW_TIMES = 300, 4
BYTES_PER_TIME = 120.0  # The memory reserved for each value, with its error and temporaries.
_STAND_IN_RESIDUE = 1e19 * NO_TIME  # A smaller long-run value is due to `NO_TIME` alone.


class Estimate(NamedTuple):
    """A result with its estimated error, and the numerical method that gave it.

    The `estimate` method of a unit or a routine returns it. The three fields have one shape, with
    an entry for each time and each member of a batch.

    Attributes
    ----------
    value : float or ndarray
        The measure.
    error : float or ndarray
        An estimate of its absolute error.
    method : str or ndarray of str
        `"exact"`, `"laguerre"`, `"markov"` or `"renewal"`.

    Notes
    -----
    The method is chosen for each time:

    - `"exact"` is for times at which nothing can yet have happened.
    - `"laguerre"` sums a Laguerre series. It is for one model of exponential stages whose longest
      cycle is within 256 times its shortest stage, and reaches a `tol` of about 1e-12.
    - `"markov"` solves the Markov chain of the stages. It is for such models otherwise, for batches
      of them, for their averages and counts, and for any model at `t=inf`. It reaches about 1e-12.
    - `"renewal"` solves the renewal equation for any other distributions, and for an Erlang time of
      more than 128 stages. It reaches about 1e-10. It first sums the equation's transform as a
      filtered Fourier series. That cannot resolve an early tail, a corner, or a deep valley between
      regular cycles. For such times it adds up convolutions of the densities, which is slower but
      keeps its digits at any size.

    References
    ----------
    Keilson and Nunn (1979), for the Laguerre transform.

    Abate and Whitt (1992), for the inversion of transforms by Fourier series.

    Examples
    --------
    >>> import performability as pf
    >>> unit = pf.RepairableUnit(pf.Exponential(1e-6), pf.Erlang(2, 0.25))
    >>> unit.estimate("unavailability", 100).method
    'markov'
    """

    value: FloatOrArray
    error: FloatOrArray
    method: str | NDArray[np.str_]

    def _repr_html_(self) -> str:
        return html_tables.batch("Estimate, with its absolute error", self._asdict())


class Solved(NamedTuple):
    """A curve's values `(sides, ...)`, with their absolute errors and methods `(...)`.

    The errors may be past the tolerance. A method is an index into `_METHODS`.
    """

    values: Floats
    errors: Floats
    methods: Numbers

    def within(self, tol: float, side: int, t: Numbers, what: str, strict: bool) -> Solved:
        """Keep only one `side` of the values.

        If `strict`, raise `AccuracyError` where the error is past `tol` times the smaller side. `t`
        and `what`, the measure's name, are for that message.
        """
        with np.errstate(over="ignore", invalid="ignore"):
            relative = self.errors / np.maximum(self.values.min(axis=0), NEGLIGIBLE_ERROR / tol)
        if strict and not (relative <= tol).all():
            row = first_index(~(relative <= tol))
            reached = (
                f"a relative error of {relative[row]:.1e}"
                if relative[row] < 1
                else "no correct digit"
            )
            raise AccuracyError(
                f"the {what} at t = {np.broadcast_to(t, relative.shape)[row]}{in_row(row)} reached "
                f"{reached} (an absolute error of {self.errors[row]:.1e}), not tol = {tol:g}. "
                "Pass a larger tol, or take each value with its error from estimate(strict=False)."
            )
        return self._replace(values=np.maximum(self.values[side], 0))

    def value(self) -> FloatOrArray:
        value: FloatOrArray = scalar_or_array(np.asarray(self.values))
        return value

    def estimate(self) -> Estimate:
        methods = _METHODS[self.methods]
        # The error is that of the smaller side, and a value near 1 adds its own rounding.
        rounding = (
            np.where(np.isfinite(self.values) & (self.methods != _EXACT), self.values, 0) / 2**53
        )
        errors = scalar_or_array(np.asarray(np.maximum(self.errors, rounding)))
        return Estimate(self.value(), errors, methods if methods.ndim else str(methods))


def solve(
    model: Model, curve: Curve, t: Numbers, tol: float, workers: int, budget: Budget
) -> Solved:
    """The curve over the broadcast of the model's batch and `t`."""
    own, threads = model.shape(), thread_count(workers)
    batch = broadcast_named({"the model": own, "t": t.shape})
    size, sides = math.prod(batch), 1 + curve.is_pair
    budget.require(BYTES_PER_TIME * size)
    if not size:
        return Solved(np.empty((sides, *batch)), np.empty(batch), np.empty(batch, dtype=np.intp))
    if own and np.isinf(t).all() and _has_batch_means(model):
        model = with_same_means(model)
    staged = model.is_phase_type() and not any(map(is_long_erlang, model.distributions()))
    if (own and staged) or is_two_state(model, curve):
        values, errors = by_chain(model, curve, t, tol, workers, budget)
        return Solved(values, errors, np.full(batch, _MARKOV))

    times, restore = by_member(own, t)
    out, left = _solve_together(None if staged else model, curve, times, tol, workers, budget)
    members = np.flatnonzero(left.any(axis=-1))

    def one(index: int, _: int, poll: Poll) -> None:
        row = row_at(members[index], own)
        member, at = model.member(row) if own else model, (*row, left[row])
        found = _solve_one(member, curve, times[at], tol, budget.polling(poll))
        np.moveaxis(out.values, 0, -1)[at], out.errors[at], out.methods[at] = found[0].T, *found[1:]

    run_chunks(one, len(members), 1, min(threads, max(len(members), 1)), budget)
    return Solved(*map(restore, out))


def _solve_together(
    model: Model | None, curve: Curve, t: Floats, tol: float, workers: int, budget: Budget
) -> tuple[Solved, Numbers]:
    """What can be solved for the whole batch at once, and a mask of the times that are left.

    `t` has each member's times on its last axis.
    """
    found = model and invert_common(model, curve, t, workers, budget)
    methods = np.full(t.shape, _RENEWAL)
    if not (model and found):
        values = np.empty((1 + curve.is_pair, *t.shape))
        return Solved(values, np.empty(t.shape), methods), np.ones(t.shape, dtype=bool)
    values, errors = found
    left = is_unmet(values, errors, tol)
    if not (model.shape() and left.any()):
        return Solved(values, errors, methods), left
    if (first := t == 0).any():
        own = np.asarray(_before_any_event(model, curve, np.zeros(1)), dtype=np.float64)
        own = own.reshape(2, *[1] * t.ndim) if curve.is_pair else own[..., None]
        values, errors[first], methods[first] = np.where(first, own, values), 0, _EXACT
    if (last := np.isinf(t) & _has_batch_means(model)).any():
        long_run = by_chain(with_same_means(model), curve, np.array(np.inf), tol, workers, budget)
        values, errors = (
            np.where(last, new[..., None], old)
            for new, old in zip(long_run, (values, errors), strict=True)
        )
        methods[last] = _MARKOV
    return Solved(values, errors, methods), left & ~first & ~last


def _has_batch_means(model: Model) -> bool:
    """Whether the model is a unit with SciPy's distributions, whose means are formulas above 0."""
    laws = model.distributions()
    return (
        model.is_unit()
        and not model.is_phase_type()
        and all(x.has_batch_mean if isinstance(x, General) else np.all(x.mean()) for x in laws)
    )


def _solve_one(model: Model, curve: Curve, t: Floats, tol: float, budget: Budget) -> Solved:
    """The curve of a single model, at a flat array of times."""
    # Ascending times make each group a slice: before any event, then finite, then infinite.
    order = None if (t[1:] >= t[:-1]).all() else np.argsort(t)
    t = t if order is None else t[order]
    first, last = t.searchsorted(
        [_earliest_event(model, curve), sys.float_info.max], "right"
    ).tolist()
    values, errors = np.empty((1 + curve.is_pair, len(t))), np.zeros(len(t))
    methods, finite = np.full(len(t), _MARKOV), slice(first, last)
    if first:
        values[:, :first], methods[:first] = _before_any_event(model, curve, t[:first]), _EXACT
    instant = False
    if not model.is_phase_type():
        instant = any(isinstance(x, Fixed) and x.mean() == 0 for x in model.distributions())
        values[:, finite], errors[finite] = _by_renewal(model, curve, t[finite], tol, budget)
        methods[finite] = _RENEWAL
        model = with_same_means(model) if last < len(t) else model
    elif any(map(is_long_erlang, model.distributions())):
        with contextlib.suppress(AccuracyError):
            own = _by_renewal(model.mapped(as_gamma), curve, t[finite], tol, budget)
            values[:, finite], errors[finite] = own
            methods[finite][~is_unmet(*own, tol)] = _RENEWAL
        if (methods[finite] == _RENEWAL).all():
            model = with_same_means(model)
    elif first < last and (found := by_series(model, curve, t[finite], tol, budget.poll)):
        values[:, finite], errors[finite], met = found
        methods[finite][met] = _LAGUERRE
    (rest,) = np.nonzero(methods == _MARKOV)
    if len(rest):
        values[:, rest], errors[rest] = by_chain(model, curve, t[rest], tol, 1, budget)
        if instant:  # A repair of no length was given the mean `NO_TIME`. Undo its effect.
            values[:, rest] = np.where(values[:, rest] < _STAND_IN_RESIDUE, 0, values[:, rest])
    if order is None:
        return Solved(values, errors, methods)
    back = np.argsort(order)
    return Solved(values[:, back], errors[back], methods[back])


def _by_renewal(
    model: Model, curve: Curve, t: Floats, tol: float, budget: Budget
) -> tuple[Floats, Floats]:
    """Values and absolute errors by inversion and by convolution, at positive finite times.

    Each step takes only the times that still miss `tol`, and the likely quickest goes first.
    """
    values, errors = np.zeros((1 + curve.is_pair, len(t))), np.full(len(t), np.inf)
    # A cycle of fixed length repeats its jumps for ever, and no Fourier series resolves them.
    cycles = model.stages()
    smooth = not any(isinstance(up, Fixed) and isinstance(down, Fixed) for up, down in cycles)
    densities = all(x.has_density for x in model.distributions() if isinstance(x, General))

    def invert(rows: Numbers, fine: bool) -> None:
        if smooth and len(rows):
            own = values[:, rows], errors[rows]
            by_inversion(model, curve, t[rows], tol, budget, own, fine)
            values[:, rows], errors[rows] = own

    def convolve(rows: Numbers) -> None:
        if densities and len(rows):
            found, wrong = by_convolution(model, curve, t[rows], tol, budget)
            better = wrong < errors[rows]
            values[:, rows[better]], errors[rows[better]] = found[:, better], wrong[better]

    invert(np.arange(len(t)), False)
    if left := np.count_nonzero(is_unmet(values, errors, tol)):
        early = (t < _FEW_CYCLES * model.typical_cycle()) | (left > _FEW_TIMES)
        convolve(np.flatnonzero(is_unmet(values, errors, tol) & early))
        invert(np.flatnonzero(is_unmet(values, errors, tol)), True)
        convolve(np.flatnonzero(is_unmet(values, errors, tol) & ~early))
    # A life whose `cdf` is only 1 minus its `sf` adds that rounding error to every value.
    noise = sum(up._noise(True) for up, _ in cycles if isinstance(up, General))
    return values, errors + noise * t ** (curve.integrated - curve.is_rate)


def _earliest_event(model: Model, curve: Curve) -> float:
    """The time up to which nothing that the curve measures can have happened."""
    if model.hardware_repair is not None and curve.kind == "joint":
        return 0.0
    start = int(model.start)
    stages = [model.up.get(start), model.repair.get(start) if curve.kind == "mending" else None]
    fixed = [each.mean() for each in stages if isinstance(each, Fixed)]
    earliest = sum(fixed) + sum(each.ends[0] for each in stages if isinstance(each, General))
    # At a fixed time the event has already happened, so stop just short of it.
    return float(earliest * (1 - 2 * ROUNDING) if fixed else earliest)


def _before_any_event(model: Model, curve: Curve, t: Floats) -> Any:
    """The curve at times up to `_earliest_event`, in a form that broadcasts to `(sides, times)`."""
    if curve.is_pair:
        return np.array([[1.0], [0.0]]) * (t if curve.integrated else 1)
    start = int(model.start)
    if curve.kind == "state":
        return curve.working is not False and not curve.failures and curve.errors in (None, start)
    if curve.kind == "failing" and not curve.integrated and start in model.up:
        return model.up[start].pdf(t)
    return 0
