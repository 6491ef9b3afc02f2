"""The measures of outages and of proof tests, for any kind of model that has a `Unit`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from performability._core.checks import NON_NEGATIVE, POSITIVE, Floats
from performability._core.limits import Budget
from performability.modelfiles.entries import Entry, Values
from performability.modelfiles.kinds.base import Kind
from performability.modelfiles.measures import TIME_UNIT, Derivation, Measure
from performability.outages import averages
from performability.outages.curves import Work
from performability.outages.unit import Unit

UnitOf = Callable[[Values], Unit]

TOLERANCE = 1e-8  # Of the averages that no public method gives.
SIL_NOTE = (
    "The SIL is the band of the PFDavg alone, for low demand; 0 is none. IEC 61508 has other "
    "requirements too, on architecture and on systematic faults."
)
INSTANTS_NOTE = (
    "{}, importance and cuts are for the last moment of the time, and the table over time shows "
    "single moments too. They rise and fall with the tests."
)

_extra = partial(Measure, timed=False, costly=True, swept=False, on_request=True)
DOWNTIME = _extra("downtime_per_year", "downtime a year", TIME_UNIT, duration=True, harmful=True)
OUTAGES = _extra("outages_per_year", "outages a year", harmful=True)
MEAN_OUTAGE = _extra("mean_outage", "mean length of an outage", TIME_UNIT, duration=True)
FIRST_OUTAGE = _extra(
    "mean_time_to_outage", "mean time to the first outage", TIME_UNIT, duration=True
)

_PERIOD = Measure("period", "period", TIME_UNIT, duration=True)
_ALLOWED = Measure("allowed_downtime", "allowed downtime", TIME_UNIT, duration=True)
_BREACH = _extra(
    "breach_probability", "chance of more downtime than allowed", probability=True, harmful=True
)

AVERAGE = Measure(
    "pfd_avg", "average unavailability (PFDavg)", probability=True, timed=False, leads=True
)
_PEAK = Measure("pfd_peak", "peak unavailability", probability=True, timed=False)
PFH = _extra("pfh", "dangerous failures an hour (PFH)", harmful=True)


def offer_long_run(kind: Kind, unit: UnitOf, timed: UnitOf, year: float | None) -> None:
    """Offers the downtime and outages of a year in the long run, and their mean length.

    `timed` gives the same unit, or raises if its outages cannot be counted. `year` is `None` if the
    model's time has no known unit.
    """
    if year is not None:
        kind.offer(DOWNTIME, lambda values: year * unit(values).unavailability(math.inf))
        kind.offer(OUTAGES, lambda values: year * timed(values).failure_intensity(math.inf))
    kind.offer(MEAN_OUTAGE, lambda values: timed(values).mean_down_time())


def offer_averages(kind: Kind, unit: UnitOf, on_request: bool) -> None:
    """Offers the average and the peak of the unavailability up to the model's time, and the SIL."""

    def peak(values: Values) -> Any:
        work = Work(TOLERANCE, 1, Budget("Finding the peak", "Use a shorter time"))
        return averages.peak(unit(values), np.asarray(kind.t(values)), work)

    band = Derivation(AVERAGE.name, _sil_of, decreasing=True)
    sil = Measure("sil", "SIL of that average", timed=False, derivation=band, decimals=0)
    own = partial(replace, costly=on_request, swept=not on_request, on_request=on_request)
    kind.offer(own(AVERAGE), lambda values: unit(values).mean_unavailability(kind.t(values)))
    kind.offer(own(sil))
    kind.offer(own(_PEAK), peak)


def _sil_of(average: Floats) -> Floats:
    """SIL 1 runs from 1e-2 to under 1e-1, and each level up to 4 is ten times less."""
    return np.asarray((average[..., None] < [1e-1, 1e-2, 1e-3, 1e-4]).sum(axis=-1), dtype=float)


class Agreement:
    """The downtime that is allowed in a period, which starts with the model's initial state."""

    def __init__(self, entry: Entry) -> None:
        fields = entry.table("period", "downtime", "availability")
        self._period = fields["period"].number("time", POSITIVE)
        self._share = fields.one_of("downtime", "availability", needed=True) == "availability"
        self._allowed = (
            fields["availability"].number()
            if self._share
            else fields["downtime"].number("time", NON_NEGATIVE)
        )

    def offer(self, kind: Kind, unit: UnitOf) -> None:
        """Offers the probability of breaching it."""

        def breach(values: Values) -> Any:
            limit = np.maximum(self._limit(values), 1e-300)  # Any downtime at all passes 0.
            return unit(values).downtime_at_least(limit, self._period(values))

        kind.offer(_BREACH, breach)

    def question(self) -> dict[Measure, Any]:
        """Its terms, for the heading of a report."""
        return {_PERIOD: self._period.value, _ALLOWED: self._limit({})}

    def _limit(self, values: Values) -> Any:
        if self._share:
            return self._allowed.complement(values) * self._period(values)
        return self._allowed(values)
