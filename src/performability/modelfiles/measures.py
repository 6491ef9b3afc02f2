"""The record that declares a measure, and the measures that several kinds of model share.

Tables, JSON, plots and sweeps learn all that they need from the record. They never conclude
anything from a name's spelling, since a name may hold a user's own words. A measure that only one
kind has is declared in that kind's module.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from performability._core.checks import Floats
from performability.formats.quantities import Units

# Placeholders in a measure's unit, for the units that each model chooses.
TIME_UNIT = "{time}"
CAPACITY_UNIT = "{capacity}"  # Empty if the model names none.
CAPACITY_UNIT_OR_WORD = "{amount}"  # The word "capacity" if the model names none.

OPTIONAL_MEMORY = 4e8  # Bytes for a result that `run` adds unasked, unless the user sets a limit.


@dataclass(frozen=True)
class Derivation:
    """How a measure follows from another, the one named `source`, without solving again.

    `convert` must be monotone, so that it maps the ends of a fuzzy number to the ends of another.
    """

    source: str
    convert: Callable[[Floats], Floats]
    decreasing: bool = False

    def __call__(self, points: Floats) -> Floats:
        """The measure's fuzzy points from the source's. Both ascend along the last axis."""
        converted = self.convert(points)
        return converted[..., ::-1] if self.decreasing else converted


@dataclass(frozen=True)
class Measure:
    """A named number in a report: a result, a term of the question, or a column of a table.

    A kind for which one field differs offers a copy made with `dataclasses.replace`.
    """

    name: str  # Its key in JSON and in `solve()`, and its column in a sweep.
    words: str  # Its name in printed tables and on axes.
    unit: str = ""  # Text, which may hold the placeholders above.

    # What it is.
    probability: bool = False
    complement: str | None = None  # The name of the measure that is 1 minus it.
    failing: bool = False  # It is a probability of failing. A model's first one gets nines.
    harmful: bool = False  # Less is better, so designs that are compared by it are ranked by it.
    state: str | None = None  # The state, label or sequence whose probability it is.
    timed: bool = True  # It depends on the model's time, if there is one, and so has a curve.
    long_run: bool = False  # In a model without a time, it is a limit in the long run.
    demand: bool = False  # It is the level that the model's performance is compared with.

    # When and how it is computed.
    costly: bool = False  # `run` may leave it out at a limit, and never tabulates it over time.
    # Only `run`, or a call that names it, computes it. `run` leaves it out if it does not apply.
    on_request: bool = False
    swept: bool = True  # A sweep computes it without being asked.
    derivation: Derivation | None = None

    # How it is shown.
    listed: bool = True  # It is printed among the results, and not only in a table.
    headline: bool = False  # `--plot` draws its curve without being asked.
    leads: bool = False  # The plot of a sweep draws it, ahead of the probability of failing.
    duration: bool = False  # It is a time that is printed in whatever unit suits its size.
    decimals: int | None = None  # A fixed number of decimals, in place of significant digits.

    @property
    def is_time(self) -> bool:
        """Whether it is a time, which people see in the unit that they wrote."""
        return self.unit == TIME_UNIT

    def unit_in(self, units: Units) -> str:
        """Its unit in a model with these `units`. It is empty for a pure number."""
        capacity = units.capacity or ""
        return self.unit.format(time=units.time, capacity=capacity, amount=capacity or "capacity")


def complementary(working: str, failing: str, long_run: bool = False) -> tuple[Measure, Measure]:
    """The probabilities of working and of failing with these names, which sum to 1."""
    up = Measure(working, working, probability=True, complement=failing, long_run=long_run)
    return up, replace(up, name=failing, words=failing, complement=working, failing=True)


def nines_of(failing: Measure) -> Measure:
    """The number of nines, which is minus the base-10 logarithm of a probability of failing."""
    return Measure(
        "nines",
        "nines",
        timed=failing.timed,
        costly=failing.costly,
        swept=failing.swept,
        derivation=Derivation(failing.name, _minus_log10, decreasing=True),
        decimals=2,
    )


def _minus_log10(probability: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return 0.0 - np.log10(probability)


RELIABILITY, UNRELIABILITY = complementary("reliability", "unreliability")
AVAILABILITY, UNAVAILABILITY = complementary("availability", "unavailability", long_run=True)
MEAN_LIFE = Measure("mean_life", "mean life", TIME_UNIT, timed=False, costly=True, swept=False)
TIME = Measure("time", "time", TIME_UNIT)
PROBABILITY = Measure("probability", "probability", probability=True)
