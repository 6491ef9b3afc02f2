"""What each measure means, and each other number of a report. Tables and plots read it here."""

from dataclasses import dataclass

from performability.formats.quantities import Units

_TIME, _CAPACITY = "{time}", "{capacity}"


@dataclass(frozen=True)
class Meaning:
    """A name may hold a user's own words, so nothing is ever concluded from its spelling."""

    words: str  # For people.
    unit: str = ""  # With places for the model's units.
    probability: bool = False
    complement: str | None = None  # The measure that is 1 minus it.
    failing: bool = False  # Whether it is the probability of failing.
    headline: bool = False  # Whether its curve is drawn unasked.
    state: str | None = None  # The state or label of a chain whose probability it is.
    decimals: int | None = None  # How many are worth printing, if that is fixed.

    @property
    def is_time(self) -> bool:
        return self.unit == _TIME

    def unit_in(self, units: Units) -> str:
        """Its unit in a model, which may be none."""
        capacity = units.capacity or ""
        return self.unit.format(time=units.time, capacity=capacity, amount=capacity or "capacity")


def _sides(working: str, failing: str) -> dict[str, Meaning]:
    return {
        working: Meaning(working, probability=True, complement=failing),
        failing: Meaning(failing, probability=True, complement=working, failing=True),
    }


_MEANINGS = {
    **_sides("reliability", "unreliability"),
    **_sides("availability", "unavailability"),
    "nines": Meaning("nines", decimals=2),
    "probability": Meaning("probability", probability=True),
    "at_most": Meaning("at most", probability=True),
    "time": Meaning("time", _TIME),
    "deadline": Meaning("deadline", _TIME),
    "mean_life": Meaning("mean life", _TIME),
    "mean_time": Meaning("mean time", _TIME),
    "capacity": Meaning("capacity", _CAPACITY),
    "load": Meaning("load", _CAPACITY),
    "peak_load": Meaning("peak load", _CAPACITY),
    "shortfall": Meaning("shortfall", _CAPACITY),
    "mean_capacity": Meaning("mean capacity", _CAPACITY),
    "total_shortfall": Meaning("total shortfall", "{amount} x periods"),
    "iops": Meaning("iops", headline=True),
    "cumulative_iops": Meaning("cumulative iops", "IOPS x {time}"),
    "reward": Meaning("reward", headline=True),
}


def usual_meaning(name: str) -> Meaning:
    """That of one of the library's own names. Any that is not listed is a plain number."""
    return _MEANINGS.get(name) or Meaning(name.replace("_", " "))


def state_probability(state: str) -> Meaning:
    """The probability of a chain's state, or of the states with a label."""
    return Meaning(f"probability {state}", probability=True, state=state)


def cumulative_reward(name: str) -> Meaning:
    """What the reward `name` adds up to over time."""
    return Meaning(f"cumulative {usual_meaning(name).words}", "reward x {time}")
