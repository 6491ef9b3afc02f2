"""How a component fails and is repaired: fixed probabilities, lives, units and routines."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from performability._core.checks import NON_NEGATIVE, POSITIVE, Range
from performability._core.lifetime import Lifetime
from performability.availability.distributions import (
    Erlang,
    Exponential,
    Fixed,
    Hyperexponential,
    Hypoexponential,
)
from performability.availability.routine import SoftwareRoutine
from performability.availability.unit import RepairableUnit
from performability.formats.vocabulary import WORKING
from performability.markov.chain import MarkovChain
from performability.modelfiles.document import (
    FAILURE_KEYS,
    PER_LENGTH,
    REPAIR_KEYS,
    WAYS_OF_FAILING,
)
from performability.modelfiles.entries import Entry, Fields, Number, Shares, Values, stacked

LAW_KEYS = (*FAILURE_KEYS, *REPAIR_KEYS, "routine")

_AFR = Range(0.0, 1 - 2**-53, "at least 0 and below 100 %")
_NEVER = 1e-300  # Stands for a rate of 0 where a distribution is needed.
_FAMILIES = {
    "exponential": (),
    "erlang": ("stages",),
    "hypoexponential": ("rates",),
    "hyperexponential": ("weights", "rates"),
    "weibull": ("shape", "scale"),
    "gamma": ("shape", "scale"),
    "lognormal": ("sigma", "median"),
    "fixed": ("time",),
}


@dataclass(frozen=True)
class Rate:
    """A constant rate, given as itself, as a mean time, or as an annual failure rate."""

    number: Number
    year: float | None = None
    length: Number | None = None  # If the rate is for each unit of that.

    @classmethod
    def read(cls, entry: Entry, form: str) -> "Rate":
        """`form` is the key that it was given by."""
        if form == "afr":
            return cls(entry.number(legal=_AFR), entry.reading.units.year)
        if form == PER_LENGTH:
            return cls(entry.number("rate per length", NON_NEGATIVE))
        if form.endswith("rate"):
            return cls(entry.number("rate", NON_NEGATIVE))
        return cls(entry.number("time", POSITIVE))

    def __call__(self, values: Values) -> Any:
        given = self.number(values)
        if self.year is not None:
            return -np.log1p(-np.asarray(given)) / self.year
        if self.length is not None:
            return given * self.length(values)
        return given if self.number.dimension == "rate" else 1 / given


class Time:
    """A random time: a table that names its `distribution`, or else a constant rate."""

    def __init__(self, entry: Entry, form: str = "") -> None:
        self.family, self.stages = "exponential", 1
        self.rates: list[Rate] = []
        self.weights: Shares | None = None
        self.numbers: list[Number] = []
        if form.endswith(("rate", "time", "afr", "mean_life", PER_LENGTH)):
            self.rates = [Rate.read(entry, form)]
            return
        every = dict.fromkeys(key for keys in _FAMILIES.values() for key in keys)
        self.family = entry.table("distribution", "rate", "mean", *every)["distribution"].word(
            *_FAMILIES
        )
        paced = ("rate", "mean") if self.family in ("exponential", "erlang") else ()
        fields = entry.table("distribution", *paced, *_FAMILIES[self.family])
        if paced:
            form = fields.one_of(*paced, needed=True) or ""
            self.rates = [Rate.read(fields[form], form)]
            self.stages = fields["stages"].whole(1, 10_000) if self.family == "erlang" else 1
        elif "rates" in _FAMILIES[self.family]:
            self.rates = [Rate(x.number("rate", POSITIVE)) for x in fields["rates"].items()]
            if self.family == "hyperexponential":
                self.weights = Shares(fields["weights"], fields["weights"].items())
                if len(self.weights.numbers) != len(self.rates):
                    raise fields["weights"].expected(f"a list of {len(self.rates)}, like rates")
        elif self.family == "fixed":
            self.numbers = [fields["time"].number("time", NON_NEGATIVE)]
        else:
            shape, scale = (fields[key] for key in _FAMILIES[self.family])
            self.numbers = [shape.number(legal=POSITIVE), scale.number("time", POSITIVE)]

    def stage_rates(self, values: Values) -> list[Any]:
        """Those of a phase-type time. An Erlang time's `mean` is that of all its stages."""
        whole = self.stages if self.rates[0].number.dimension == "time" else 1
        return [np.maximum(rate(values) * whole, _NEVER) for rate in self.rates]

    def __call__(self, values: Values) -> Any:
        """The distribution."""
        if self.family == "fixed":
            return Fixed(self.numbers[0](values))
        if self.numbers:
            from scipy import stats

            name = {"weibull": "weibull_min", "gamma": "gamma", "lognormal": "lognorm"}[self.family]
            return getattr(stats, name)(self.numbers[0](values), scale=self.numbers[1](values))
        rates = self.stage_rates(values)
        if self.weights is not None:
            return Hyperexponential(self.weights(values), stacked(rates))
        if self.family == "hypoexponential":
            return Hypoexponential(stacked(rates))
        return Exponential(rates[0]) if self.stages == 1 else Erlang(self.stages, rates[0])


class Law:
    """A component's two probabilities over time."""

    timed = True
    repaired = False

    def side(self, values: Values, t: Any, failing: bool) -> Any:
        raise NotImplementedError


@dataclass(frozen=True)
class Constant(Law):
    """A probability that does not depend on time."""

    number: Number
    of_failing: bool
    repaired: bool = False  # It is an availability.
    timed = False

    def side(self, values: Values, t: Any, failing: bool) -> Any:
        return self.number(values) if failing == self.of_failing else self.number.complement(values)


@dataclass(frozen=True)
class Mortal(Law):
    """A life with no repair."""

    life: Time

    def side(self, values: Values, t: Any, failing: bool) -> Any:
        with np.errstate(over="ignore", under="ignore", divide="ignore"):
            if self.life.family == "exponential":  # Exact for a rate of 0 too.
                exposure = self.life.rates[0](values) * np.asarray(t)
                return -np.expm1(-exposure) if failing else np.exp(-exposure)
            return getattr(self.life(values), "cdf" if failing else "sf")(t)

    def lifetime(self, values: Values) -> Any:
        """What `System.lifetime` takes."""
        if self.life.family == "exponential" and not np.all(rate := self.life.rates[0](values)):
            return constant_hazard(rate)
        return self.life(values)


@dataclass(frozen=True)
class Repaired(Law):
    """A unit that is as good as new after each repair."""

    life: Time
    repair: Time
    repaired = True

    def side(self, values: Values, t: Any, failing: bool) -> Any:
        if self.life.family == self.repair.family == "exponential":
            fails, mends = self.life.rates[0](values), self.repair.rates[0](values)
            total = np.maximum(fails + mends, _NEVER)
            with np.errstate(over="ignore"):
                down = fails / total * -np.expm1(-total * t)
                up = mends / total + fails / total * np.exp(-total * t)
            return down if failing else np.where(fails > 0, np.minimum(up, 1), 1.0)
        unit = RepairableUnit(self.life(values), self.repair(values))
        return unit.unavailability(t) if failing else unit.availability(t)


class Routine(Law):
    """Software with latent errors, on hardware that may fail too."""

    repaired = True

    def __init__(self, entry: Entry) -> None:
        fields = entry.table("errors", "up", "repair", "error_transitions", "hardware", "coupling")
        rows = fields["error_transitions"].items("a list of rows")
        self.transitions = [Shares(row, row.items("a list of probabilities")) for row in rows]
        for row, shares in zip(rows, self.transitions, strict=True):
            if len(shares.numbers) != len(rows):
                raise row.expected(f"a list of {len(rows)}, one for each number of errors from 0")
        self.errors = fields["errors"].whole(0, len(rows) - 1)
        self.up, self.repair = (_by_errors(fields[key], len(rows)) for key in ("up", "repair"))
        self.coupling: Any = "exact"
        if "coupling" in fields:
            self.coupling = fields["coupling"].word("exact", "product")
        self.hardware: tuple[Rate, Time] | None = None
        if "hardware" in fields:
            own = fields["hardware"].table("failure_rate", "mean_life", "afr", *REPAIR_KEYS)
            fails = own.one_of("failure_rate", "mean_life", "afr", needed=True) or ""
            mends = own.one_of(*REPAIR_KEYS, needed=True) or ""
            self.hardware = Rate.read(own[fails], fails), Time(own[mends], mends)
        with entry.blamed():
            self.build({})

    def build(self, values: Values) -> SoftwareRoutine:
        rows = np.broadcast_arrays(*(shares(values) for shares in self.transitions))
        return SoftwareRoutine(
            up={count: time(values) for count, time in self.up.items()},
            repair={count: time(values) for count, time in self.repair.items()},
            error_transitions=np.stack(rows, axis=-2),
            errors=self.errors,
            hardware_failure_rate=self.hardware[0](values) if self.hardware else 0.0,
            hardware_repair=self.hardware[1](values) if self.hardware else None,
        )

    def side(self, values: Values, t: Any, failing: bool) -> Any:
        routine = self.build(values)
        method = routine.unavailability if failing else routine.availability
        return method(t, coupling=self.coupling)


class Laws:
    """Reads the laws of a model's components, with its `[defaults]` and `[routines]`."""

    def __init__(self, top: Fields, *more_keys: str) -> None:
        self._top = top
        self._routines = {name: Routine(x) for name, x in top.named("routines").items()}
        given = "defaults" in top
        self.defaults = top["defaults"].table(*LAW_KEYS, *more_keys) if given else Fields(top.owner)
        self._made: dict[Any, Law] = {}

    def read(self, fields: Fields) -> Law:
        """The law in a component's table."""
        failure = self._given(fields, WAYS_OF_FAILING)
        if failure is None:
            raise fields.owner.error(f"needs one of the keys {', '.join(FAILURE_KEYS)}")
        form, entry = failure
        has_life = form in ("afr", "failure_rate", "mean_life", "life", PER_LENGTH)
        if not has_life and (extra := fields.one_of(*REPAIR_KEYS)):
            raise fields[extra].error(f"needs a life or a failure rate, but {entry} is given")
        if form == "routine":
            if entry.text() not in self._routines:
                raise entry.unknown("routine", entry.text(), list(self._routines))
            return self._routines[entry.text()]
        repair = self._given(fields, REPAIR_KEYS) if has_life else None
        length = fields["length"].number("length", NON_NEGATIVE) if form == PER_LENGTH else None
        identity = entry.key, repair and repair[1].key, length
        if identity not in self._made:
            law: Law
            if has_life:
                life = Time(entry, form)
                life.rates = [replace(rate, length=length) for rate in life.rates]
                law = Repaired(life, Time(repair[1], repair[0])) if repair else Mortal(life)
            else:
                law = Constant(entry.number(), form not in WORKING, form.endswith("availability"))
            self._made[identity] = law
        law = self._made[identity]
        if isinstance(law, Mortal) and "time" not in self._top:
            raise entry.error("needs the model to have a time, such as time = '1 year'")
        return law

    def _given(self, fields: Fields, keys: tuple[str, ...]) -> tuple[str, Entry] | None:
        for source in (fields, self.defaults):
            if form := source.one_of(*keys):
                return form, source[form]
        return None


def constant_hazard(rate: Any) -> Lifetime:
    """An exponential life whose rate may be 0."""
    return MarkovChain({(0, 1): rate}, 0).lifetime([1])


def _by_errors(entry: Entry, counts: int) -> dict[int, Time]:
    times = {}
    for name, each in entry.named().items():
        if name not in map(str, range(counts)):
            raise each.error(f"must be named by a number of errors from 0 to {counts - 1}")
        times[int(name)] = Time(each)
    return times
