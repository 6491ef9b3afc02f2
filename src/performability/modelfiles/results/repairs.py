"""The outages of a system whose components are repaired or tested, for `TwoStateKind`."""

from __future__ import annotations

import contextlib
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from performability._core.checks import frozen
from performability._core.errors import ModelError, PerformabilityError
from performability._core.limits import Budget, current_limits, limits
from performability.modelfiles.details import Detail, Details, Rows, largest_first
from performability.modelfiles.entries import Fields, Values
from performability.modelfiles.laws import (
    FailureLaw,
    FixedProbability,
    Mortal,
    Perfect,
    Repaired,
    RoutineLaw,
)
from performability.modelfiles.measures import OPTIONAL_MEMORY, Measure
from performability.modelfiles.results.outages import (
    FIRST_OUTAGE,
    INSTANTS_NOTE,
    PFH,
    SIL_NOTE,
    TOLERANCE,
    Agreement,
    offer_averages,
    offer_long_run,
)
from performability.outages.curves import Work
from performability.systems.measures.unit import CrewedUnit, SystemUnit

if TYPE_CHECKING:
    from performability.modelfiles.kinds.two_state import TwoStateKind

KEYS = ("crews", "agreement")  # At the top level.

_CONTRIBUTIONS = Detail(
    "contributions",
    "What causes the outages (downtime that its repair alone would end; outages it begins)",
    (
        Measure("downtime", "share of downtime"),
        Measure("outages", "share of outages"),
        Measure("first_outage", "chance of beginning the first"),
    ),
    first_rows=10,
)
_TESTED = Detail(
    "contributions",
    "What makes up the average (a perfect one cuts it by its share)",
    (Measure("downtime", "share"),),
    first_rows=10,
)


class Repairs:
    """A model's crews and agreement, and the measures of its system as a unit."""

    def __init__(self, kind: TwoStateKind, top: Fields) -> None:
        self._kind, laws = kind, kind.laws.values()
        units = top.owner.reading.units
        self._year, self._hour = units.year, float(units.read("1 h", "time"))
        self.tested = any(law.tested for law in laws)
        self._repaired = any(law.repaired for law in laws)
        cycling = [x for x in laws if isinstance(x, Repaired) and x.is_periodic]
        self._in_step = self.tested or len(cycling) > 1
        self._crews = top["crews"].whole(1) if "crews" in top else None
        self._agreement = Agreement(top["agreement"]) if "agreement" in top else None
        for key in KEYS:
            if key in top and self.tested:
                raise top[key].error("needs constant rates, but the model has proof tests")
            if key in top and not any(law.repaired and law.timed for law in laws):
                raise top[key].error("needs some component to have a repair time")
        for name, law in kind.laws.items() if self._crews else ():
            if isinstance(law, Repaired | RoutineLaw) and law.unit({})._constant_rates() is None:
                raise top["crews"].error(
                    f"needs constant rates, but {kind.label(name)!r} has other distributions"
                )

    @property
    def dependent(self) -> bool:
        """Whether the system's probabilities do not follow from each component's own."""
        return self._crews is not None or (self._in_step and self._kind.time is None)

    def offer_first(self) -> None:
        """Offers the measures that lead a report."""
        if self.tested:
            offer_averages(self._kind, self.unit, False)

    def offer_last(self) -> None:
        """Offers the measures that follow the availability."""
        if self._repaired and not self.tested:
            offer_long_run(self._kind, self._in_service, self._with_outage_rate, self._year)
            self._kind.offer(FIRST_OUTAGE, lambda values: self._timed(values).lifetime().mean())
        if self.tested:
            self._kind.offer(PFH, lambda values: self._hour * self._mean_outage_rate(values))
        if self._agreement:
            self._agreement.offer(self._kind, self._timed)

    def _mean_outage_rate(self, values: Values) -> Any:
        """Over the model's time, or in the long run."""
        unit, t = self._with_outage_rate(values), self._kind.t(values)
        if self._kind.time is None:
            return unit.failure_intensity(t)
        mean = unit.expected_failures(t) / np.maximum(t, 1e-300)
        return np.where(t > 0, mean, unit.failure_intensity(0))

    def question(self) -> dict[Measure, float]:
        return self._agreement.question() if self._agreement else {}

    def details(self) -> Details:
        if self.tested:
            return {_TESTED: self._contributions}
        return {_CONTRIBUTIONS: self._contributions} if self._repaired else {}

    def notes(self) -> list[str]:
        notes = [SIL_NOTE] * self.tested
        if self.tested and self._kind.time is None:
            laws = self._kind.laws.items()
            if worn := [x for x, law in laws if law.tested and _ends_failed(law)]:
                notes.append(
                    f"The tests of {self._kind.label(worn[0])!r} miss some faults, so in the long "
                    "run it is always down. Give an overhaul, or the plant's life as the time."
                )
        if self._crews is not None:
            notes.append("Importance and cuts are as if each component had a crew of its own.")
        elif self.dependent:
            notes.append("Importance and cuts take each component by itself, at its own average.")
        elif self.tested:
            notes.append(INSTANTS_NOTE.format("Availability"))
        if self._repaired and not self.tested and self._kind.time:
            notes.append(
                "Downtime and outages a year, and their length, are those of the long run."
            )
        return notes

    def unit(self, values: Values) -> SystemUnit:
        """The system as a unit."""
        kind, perfect = self._kind, Perfect()
        laws = [kind.laws.get(name, perfect) for name in kind.system.components]
        units = {law: law.unit(values) for law in dict.fromkeys(laws)}
        model, parts = kind.system_with(values)._model(), [units[law] for law in laws]
        if self._crews is None:
            return SystemUnit(model, parts)
        return CrewedUnit(model, parts, frozen(self._crews))

    def _in_service(self, values: Values) -> SystemUnit:
        """The unit, if its long run is that of a plant in service."""
        for name, law in self._kind.laws.items():
            if isinstance(law, Mortal):
                raise ModelError(f"{self._kind.label(name)!r} is never repaired")
        return self.unit(values)

    def _timed(self, values: Values) -> SystemUnit:
        """The unit, if the times of its components' outages are known."""
        self._require_times(values)
        return self.unit(values)

    def _with_outage_rate(self, values: Values) -> SystemUnit:
        """The unit, if it has a rate of outages in the long run."""
        self._require_times(values)
        return self._in_service(values)

    def _require_times(self, values: Values) -> None:
        for name, law in self._kind.laws.items():
            if is_untimed(law, values):
                raise ModelError(
                    f"{self._kind.label(name)!r} has a probability, but no life or repair time"
                )

    def _contributions(self) -> Rows:
        kind, work = self._kind, Work(TOLERANCE, 1, Budget("Sharing out the downtime"))
        t = np.array(kind.t({}) if self.tested else math.inf)
        try:
            unit = self.unit({}) if self.tested else self._with_outage_rate({})
            rate = 1.0 if self.tested else unit.failure_intensity(t)
        except ModelError:  # The notes on the measures say why.
            return []
        if not (rate and (down := unit.mean_unavailability(t))):
            return []
        parts = unit._shares(t, not self.tested, work)
        shares = {"downtime": parts[0] / down} | (
            {} if self.tested else {"outages": parts[1] / rate}
        )
        if not self.tested:
            with (
                contextlib.suppress(PerformabilityError),
                limits(current_limits()[0] or OPTIONAL_MEMORY),
            ):
                shares["first_outage"] = unit._states(Budget("The first outage")).first_causes(work)
        rows: Rows = [
            {"component": kind.label(name)}
            | {key: min(float(x[at]), 1.0) for key, x in shares.items()}
            for at, name in enumerate(kind.system.components)
            if kind.can_fail(name)
        ]
        return sorted(rows, key=lambda row: largest_first(row["downtime"]))


def is_untimed(law: FailureLaw, values: Values) -> bool:
    """Whether it is a bare probability of being down that may stand for outages."""
    return isinstance(law, FixedProbability) and bool(
        np.any(law.side(values, 0, True)) or law.number.fuzzy
    )


def _ends_failed(law: FailureLaw) -> bool:
    """Whether a tested component is always down in the long run."""
    return bool(law.unit({}).availability(math.inf) == 0)
