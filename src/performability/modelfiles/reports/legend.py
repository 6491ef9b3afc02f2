"""How a model's numbers are shown to people: in words, and with times in the user's own unit."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from performability._core.errors import ModelError
from performability.formats.quantities import WRITTEN, Units
from performability.modelfiles.entries import Number
from performability.modelfiles.measures import Measure
from performability.modelfiles.study import Study

# The units of a duration, each with the most of it that is printed.
_DURATIONS = {"seconds": 60, "minutes": 600, "hours": 96, "days": 730, "years": math.inf}


@dataclass(frozen=True)
class Unit:
    """A unit to show numbers in. `size` is one of it, in the model's own unit."""

    name: str = ""
    size: float = 1.0

    def of(self, values: Any) -> Any:
        """Values of the model, in this unit."""
        return values if self.size == 1 else values / self.size

    def titled(self, words: str) -> str:
        """The title of a column or an axis."""
        return f"{words} ({self.name})" if self.name else words


@dataclass(frozen=True)
class Change:
    """One `--set`. `was` is the value that it replaced, if that is short enough to print."""

    key: str
    value: str
    was: str | None

    def __str__(self) -> str:
        return f"{self.key} = {self.value}"


@dataclass(frozen=True)
class Legend:
    """A study, what the command line changed in it, and the unit that its times are shown in."""

    study: Study
    changes: tuple[Change, ...] = ()
    time: Unit = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", self._time_unit())

    def unit(self, measure: Measure) -> Unit:
        """The unit that a measure is shown in."""
        return self.time if measure.is_time else Unit(measure.unit_in(self.study.units))

    def unit_for(self, measure: Measure, value: float) -> Unit:
        """The unit that one value is shown in. That of a duration suits its size."""
        units = self.study.units
        if not (measure.duration and units.is_real and 0 < value < math.inf):
            return self.unit(measure)
        for name, most in _DURATIONS.items():
            if value < most * (size := float(units.read(f"1 {name}", "time"))):
                break
        return Unit(name, size)

    def titled(self, measure: Measure) -> str:
        """A measure's words and unit, as the title of a column or an axis."""
        return self.unit(measure).titled(measure.words)

    def unit_of(self, number: Number) -> Unit:
        """The unit that an input is shown in. For a time or a rate it is the one written."""
        period = self._period(number)
        if period is None:
            return Unit(self.study.units.symbol(number.dimension))
        if number.dimension == "time":
            return period
        return Unit(f"per {period.name.removesuffix('s')}", 1 / period.size)

    def _time_unit(self) -> Unit:
        """The unit of the question's time; or else `time_unit`; or else the most used one."""
        study = self.study
        if study.kind.horizon is not None:
            return self._period(study.kind.horizon) or Unit(study.units.time)
        for dimension in () if study.units.declared else ("time", "rate"):
            numbers = [x for x in study.numbers.values() if x.dimension == dimension]
            if periods := Counter(filter(None, map(self._period, numbers))):
                return periods.most_common(1)[0][0]
        return Unit(study.units.time)

    def _period(self, number: Number) -> Unit | None:
        """The unit of time in a time or a rate as it was written, if there is one."""
        written = self.study.document.at(number.key)
        if isinstance(written, dict):  # A fuzzy number has the unit of its likeliest value.
            (points,) = written.values()
            written = points[len(points) // 2] if isinstance(points, list) else None
        if number.dimension not in ("time", "rate") or not isinstance(written, str):
            return None
        parts = WRITTEN.fullmatch(" ".join(written.split()))
        word = re.split("[ /]", parts[3] or "")[-1] if parts else ""
        try:
            return Unit(Units(word).time, float(self.study.units.read(f"1 {word}", "time")))
        except ModelError:
            return None
