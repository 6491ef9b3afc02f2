"""A renewal model as a `Unit`: the base of `RepairableUnit`, and what a routine's `unit` gives.

The unit is down while its software or its hardware is in repair. An outage begins with a failure of
the software, or with one of the hardware while both work.
"""

import math
from functools import reduce
from typing import Any

import numpy as np

from performability._core.batch import Shape, batch_note
from performability._core.checks import Floats, Numbers
from performability._core.errors import ModelError
from performability._core.lifetime import Lifetime
from performability._core.limits import Budget
from performability.availability.cold_standby import cold_standby
from performability.availability.distributions import Fixed
from performability.availability.general import QUARTILE_RANGE, CheckedDistribution, General
from performability.availability.lives import as_lifetime
from performability.availability.methods.by_chain import chain_of
from performability.availability.methods.terms import ROUNDING
from performability.availability.model import Curve, Model
from performability.availability.phase_type import PhaseType
from performability.availability.solver import Solved, solve
from performability.outages.curves import Curves, Events, Pick, Work
from performability.outages.unit import Unit

_REGULAR = 0.2  # A time whose spread is under this share of its centre makes a peak in a curve.
_RIPPLE_DECAY = 30  # The peaks are followed until their ripple has decayed by exp(-this).
_FIRST_REPAIRS = 3  # A regular repair bends the curves at so many of its multiples.


class RenewalUnit(Unit):
    """The unit of a `Model`."""

    __slots__ = ("_model",)

    _model: Model

    def __init__(self, model: Model) -> None:
        self._model = model

    def _shape(self) -> Shape:
        return self._model.shape()

    def _curves(self, t: Numbers, rates: bool, work: Work) -> Curves:
        return self._solved(t, False, rates, work)

    def _totals(self, t: Numbers, rates: bool, work: Work) -> Curves:
        return self._solved(t, True, rates, work)

    def _pair(self, t: Numbers, integrated: bool, work: Work) -> Solved:
        """The probabilities of being up and down, or their integrals."""
        return solve(self._model, Curve("joint", integrated), t, *work)

    def _solved(self, t: Numbers, integrated: bool, rates: bool, work: Work) -> Curves:
        model = self._model
        (up, down), error, _ = self._pair(t, integrated, work)
        if not rates:
            return Curves(up, down, error)
        if (constant := model.constant_rates()) is not None:
            return Curves(up, down, error, constant[0] * up, constant[0] * error)
        (rate,), rate_error, _ = solve(model, Curve("failing", integrated), t, *work)
        own = model.hardware_rate
        return Curves(up, down, error, rate + own * up, rate_error + own * error)

    def _markov(self, budget: Budget) -> Unit:
        if not self._model.is_phase_type():
            other = next(x for x in self._model.distributions() if not isinstance(x, PhaseType))
            raise ModelError(
                f"this needs a Markov model with constant rates, but a unit has the time "
                f"{other!r}. An Exponential or an Erlang of the same mean would make it one."
            )
        chain = chain_of(self._model, 0, budget)
        states: tuple[Any, ...] = chain.states
        return chain.unit(np.array([not state[0] or state[4] >= 0 for state in states]))

    def _lifetime(self, budget: Budget) -> Lifetime:
        model = self._model
        if not model.is_unit():
            return super()._lifetime(budget)
        life, batch = as_lifetime(model.up[0], "up"), model.shape()
        if life._shape() == batch:
            return life
        return cold_standby([life, Fixed(np.zeros(batch))])  # Only to give it the repair's batch.

    def _constant_rates(self) -> tuple[Floats, Floats] | None:
        return self._model.constant_rates()

    def _has_fixed(self) -> bool:
        return self._model.has_fixed()

    def _short_time(self) -> Any:
        with np.errstate(divide="ignore", over="ignore"):
            times = [
                *map(_short_time, self._model.distributions()),
                1 / np.abs(self._model.hardware_rate),
            ]
        return reduce(np.minimum, times)

    def _events(self) -> list[Events]:
        model, events = self._model, []
        if self._period() is not None:
            life, cycle = self._fixed_times()
            return [Events(life, cycle), Events(cycle, cycle)]
        for count in model.up if model.constant_rates() is None else ():
            (life, a), (repair, b) = map(_centre_and_spread, (model.up[count], model.repair[count]))
            with np.errstate(all="ignore"):
                blur = np.hypot(a, b) / (life + repair)
                peaks = np.where(blur < _REGULAR, _RIPPLE_DECAY / (2 * (math.pi * blur) ** 2), 0)
            events.append(Events(life, life + repair, np.ceil(peaks) + (a < _REGULAR * life)))
            events.append(Events(repair, repair, _FIRST_REPAIRS * (b < _REGULAR * repair)))
        return events

    def _period(self) -> Floats | None:
        model = self._model
        regular = model.is_unit() and all(type(x) is Fixed for x in model.distributions())
        return self._fixed_times()[1] if regular else None

    def _settled(self, t: Floats, pick: Pick, rates: bool, work: Work) -> Curves:
        life, cycle = map(pick, self._fixed_times())
        down = np.fmod(t * (1 + ROUNDING), cycle) >= life
        return Curves(1.0 - down, 1.0 * down, 0.0)

    def _fails_on_time(self) -> bool:
        fixed = any(type(life) is Fixed for life in self._model.up.values())
        if fixed and not self._model.is_unit():
            raise ModelError("a system cannot count the outages of a routine with a Fixed up time")
        return fixed

    def _failing_at(self, t: Floats, pick: Pick) -> Floats:
        life, period = pick(np.asarray(self._model.up[0].mean())), self._period()
        cycles = 0 if period is None else np.rint((t - life) / pick(period)) * pick(period)
        return np.asarray(np.abs(t - life - np.maximum(cycles, 0)) <= 8 * ROUNDING * t, dtype=float)

    def _fixed_times(self) -> tuple[Floats, Floats]:
        """The life, and the whole cycle, of a unit whose two times are fixed."""
        life, repair = (np.asarray(each.mean()) for each in self._model.distributions())
        return life, np.asarray(life + repair)

    def __repr__(self) -> str:
        return f"<Unit: a software routine with its hardware{batch_note(self._shape())}>"

    def _repr_html_(self) -> str:
        return self._model.as_html("Software routine with its hardware, as a unit")


def _centre_and_spread(law: CheckedDistribution) -> tuple[Any, Any]:
    """As `model.typical`, for a batch too."""
    if not isinstance(law, General):
        return law.mean(), law.std()
    low, median, high = law.quartiles()
    return median, (high - low) / QUARTILE_RANGE


def _short_time(law: CheckedDistribution) -> Any:
    if isinstance(law, PhaseType):
        return 1 / np.abs(law._phases()[1].max(axis=-1))
    centre, spread = _centre_and_spread(law)
    shortest = np.where(spread > 0, np.minimum(centre, spread), centre)
    return np.where(shortest > 0, shortest, np.inf)
