"""Multi-state capacity against a load, by composing u-functions (Ushakov (1986))."""

import math
import operator
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, ClassVar

import numpy as np

from performability import reference
from performability._core.checks import FINITE, NON_NEGATIVE, POSITIVE
from performability._core.errors import LimitError, ModelError
from performability.modelfiles import exact
from performability.modelfiles.details import (
    IMPORTANCE,
    Details,
    Rows,
    criticality_row,
    distribution_of,
    largest_first,
)
from performability.modelfiles.entries import Entry, Fields, Shares, Values, stacked
from performability.modelfiles.kinds.base import (
    Formula,
    Kind,
    in_blocks,
)
from performability.modelfiles.kinds.groups import Hierarchy
from performability.modelfiles.law_reader import LAW_KEYS, LawReader
from performability.modelfiles.laws import FailureLaw, FixedProbability, Mortal, Repaired
from performability.modelfiles.measures import (
    CAPACITY_UNIT,
    CAPACITY_UNIT_OR_WORD,
    PROBABILITY,
    RELIABILITY,
    UNRELIABILITY,
    Measure,
)
from performability.modelfiles.results.load_carrying import carried, exactly_carried
from performability.modelfiles.results.outages import MEAN_OUTAGE, OUTAGES
from performability.modelfiles.results.repairs import is_untimed
from performability.ufunctions.composition import compose
from performability.ufunctions.ufunction import UFunction

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "sum": operator.add,
    "min": min,
    "max": max,
    "product": operator.mul,
    "harmonic": lambda a, b: a * b / (a + b) if a and b else 0 * a,
}
_BLOCK = 1 << 21  # The most probabilities that one batch of u-functions should hold.

_LOLP = replace(UNRELIABILITY, words="unreliability (LOLP)")
_YEARLY_LOSSES = replace(OUTAGES, words="losses of load a year (LOLF)")
_LOSSES = replace(OUTAGES, name="outages", words="losses of load (LOLF)")
_MEAN_LOSS = replace(MEAN_OUTAGE, words="mean length of a loss (LOLD)")
_CARRIED = Measure(
    "load_carrying_value", "load that the added unit carries (ELCC)", CAPACITY_UNIT, timed=False
)
_SHORTFALL = Measure("shortfall", "shortfall (EDNS)", CAPACITY_UNIT, harmful=True)
_PERIODS_SHORT = Measure("periods_short", "periods short (LOLE)", harmful=True)
_TOTAL_SHORTFALL = Measure(
    "total_shortfall", "total shortfall (EENS)", f"{CAPACITY_UNIT_OR_WORD} x periods", harmful=True
)
_HOURS_SHORT = Measure(
    "hours_short", "hours short (LOLE)", harmful=True, swept=False, on_request=True
)
_ENERGY_SHORT = replace(
    _HOURS_SHORT,
    name="energy_short",
    words="energy not served (EENS)",
    unit=f"{CAPACITY_UNIT_OR_WORD} x hours",
)
# Each mean over the loads, with its sums over the periods and over their hours.
_TOTALS = ((_LOLP, _PERIODS_SHORT, _HOURS_SHORT), (_SHORTFALL, _TOTAL_SHORTFALL, _ENERGY_SHORT))
_MEAN_CAPACITY = Measure("mean_capacity", "mean capacity", CAPACITY_UNIT)
_LOAD = Measure("load", "load", CAPACITY_UNIT, demand=True)
_PEAK_LOAD = Measure("peak_load", "peak load", CAPACITY_UNIT, demand=True)
_PERIODS = Measure("periods", "periods")
_DISTRIBUTION = distribution_of(
    Measure("capacity", "capacity", CAPACITY_UNIT),
    PROBABILITY,
    Measure("at_most", "at most", probability=True),
)


class _Source:
    """A component with a capacity and a law, or with its own list of states."""

    def __init__(self, fields: Fields, laws: LawReader) -> None:
        self.chances: FailureLaw | Shares
        if fields.one_of("capacity", "states", needed=True) == "capacity":
            levels, self.chances = [fields["capacity"]], laws.read(fields)
            if self.chances.tested:
                raise fields.owner.error("has proof tests, which a capacity model does not take")
        else:
            for key in fields.keys() - {"states", "count"}:
                raise fields[key].error("and states cannot both be given")
            states = [x.table("capacity", "probability") for x in fields["states"].items()]
            levels = [state["capacity"] for state in states]
            self.chances = Shares(fields["states"], [state["probability"] for state in states])
        self.levels = [level.number("capacity", NON_NEGATIVE, batch=False) for level in levels]

    def __call__(self, values: Values, t: Any) -> UFunction:
        levels = [level(values) for level in self.levels]
        if isinstance(self.chances, Shares):
            return UFunction(levels, self.chances(values))
        p, q = (self.chances.side(values, t, failing) for failing in (False, True))
        sides = [np.where(q < p, q, 1 - p), np.where(q < p, 1 - q, p)]
        return UFunction([0, *levels], stacked(sides))

    def exact_terms(self, t: float, notes: list[str]) -> dict[Fraction, Any]:
        """Its u-function, for the reference."""
        levels = [exact.written(level.value) for level in self.levels]
        if isinstance(self.chances, Shares):
            chances = exact.summing_to_one(self.chances({}))
        else:
            p = exact.working(self.chances, t, notes)
            levels, chances = [Fraction(0), *levels], [1 - p, p]
        terms: dict[Fraction, Any] = {}
        for level, chance in zip(levels, chances, strict=True):
            terms[level] = terms.get(level, 0) + chance
        return terms


class CapacityKind(Kind):
    """Independent components whose capacities combine, and the load of one or more periods."""

    keys = (
        "time",
        "unit",
        "load",
        "load_factor",
        "period",
        "added_unit",
        "top",
        "components",
        "groups",
        "defaults",
        "routines",
    )
    sheets: ClassVar = {"components": ("capacity",)}
    tables_of_parts = ("components", "groups")

    def __init__(self, top: Fields) -> None:
        super().__init__(top)
        if "unit" in top:
            top.owner.reading.units.capacity = top["unit"].text()
        own = ("capacity", "states", "count", "forced_outage_rate", *LAW_KEYS)
        components = {name: x.table(*own) for name, x in top["components"].named().items()}
        groups = {name: x.table("combine", "parts") for name, x in top.named("groups").items()}
        self._tree, laws = Hierarchy(top, components, groups), LawReader(top)
        self._sources = {name: _Source(fields, laws) for name, fields in components.items()}
        words = {name: fields["combine"].word(*_OPERATORS) for name, fields in groups.items()}
        self._groups: dict[Any, tuple[Any, list[str]]] = {
            name: (words[name], self._tree.parts[name]) for name in self._tree.order
        } or {None: ("sum", list(self._tree.used))}
        _refuse_sharing({name: groups[name]["parts"] for name in self._tree.order}, self._tree)
        self._loads = [x.number("capacity", FINITE) for x in top["load"].each()]
        self._load_keys, self._table = (
            {x.key for x in self._loads},
            stacked([x.value for x in self._loads]),
        )
        self._factor = top.number("load_factor", legal=NON_NEGATIVE)
        self._terms = 0  # The size of the whole u-function, once a batch has needed it.
        used = [self._sources[name].chances for name in set(self._tree.used.values())]
        timed = any(isinstance(law, FailureLaw) and law.timed for law in used)
        units = top.owner.reading.units
        self._year, self._hour = units.year, float(units.read("1 h", "time"))
        self._period = top.number("period", "time", POSITIVE)

        def offer(measure: Measure, method: str, periods: int = 1) -> None:
            self.offer(replace(measure, timed=timed), partial(self._measure, method, periods))

        offer(RELIABILITY, "at_least")
        offer(_LOLP, "below")
        offer(_SHORTFALL, "shortfall")
        if len(self._loads) > 1:
            # A period is an hour unless it is given, and the two pairs are then the same.
            hourly = self._period is None
            for measure, method in ((_PERIODS_SHORT, "below"), (_TOTAL_SHORTFALL, "shortfall")):
                title = measure.words if hourly else measure.words.partition(" (")[0]
                offer(replace(measure, words=title), method, len(self._loads))
            for measure, method in ((_HOURS_SHORT, "below"), (_ENERGY_SHORT, "shortfall")):
                in_hours = replace(measure, timed=timed, listed=not hourly)
                self.offer(in_hours, partial(self._over_hours, method))
        offer(_MEAN_CAPACITY, "mean")
        if any(isinstance(law, FailureLaw) and law.repaired for law in used):
            self.tolerance = 1e-6
        self._repaired = any(isinstance(x, FailureLaw) and x.repaired and x.timed for x in used)
        self._cycling = any(isinstance(x, Repaired) and x.is_periodic for x in used)
        if self._repaired:
            frequency = _LOSSES if len(self._loads) > 1 else _YEARLY_LOSSES
            self.offer(frequency, partial(self._in_blocks, self._losses))
            self.offer(_MEAN_LOSS, partial(self._in_blocks, self._mean_loss))
        self._added: _Source | None = None
        if "added_unit" in top:
            self._added = _Source(top["added_unit"].table(*(x for x in own if x != "count")), laws)
            self.offer(_CARRIED, partial(self._in_blocks, partial(self._carried, self._added)))

    def build(self) -> UFunction:
        return self._compose({})

    def loads(self, values: Values) -> Any:
        """The load of each period, on the last axis."""
        varied = not self._load_keys.isdisjoint(values)
        loads = stacked([load(values) for load in self._loads]) if varied else self._table
        return loads * np.asarray(self._factor(values))[..., None] if self._factor else loads

    def question(self) -> dict[Measure, Any]:
        loads = self.loads({}).tolist()
        many = {_PEAK_LOAD: max(loads), _PERIODS: len(loads)}
        return super().question() | (many if len(loads) > 1 else {_LOAD: loads[0]})

    def details(self) -> Details:
        return {IMPORTANCE: self._importance, _DISTRIBUTION: self._distribution}

    def notes(self) -> list[str]:
        notes = []
        if self._repaired and len(self._loads) > 1 and not self._period:
            notes.append("Each load lasts an hour, for LOLF and LOLD. The key period changes that.")
        if self._repaired and self.time:
            notes.append("LOLF and LOLD are those of the long run.")
        elif self._cycling:
            notes.append("Units whose two times are fixed are taken to be out of step at random.")
        return notes

    def by_reference(self, notes: list[str]) -> dict[str, Any]:
        t, used = self.t({}), set(self._tree.used.values())
        own = {name: self._sources[name].exact_terms(t, notes) for name in used}
        terms: dict[Any, Any] = {copy: own[name] for copy, name in self._tree.used.items()}
        pairs = 0
        for name, (word, parts) in self._groups.items():
            terms[name] = terms[parts[0]]
            for part in parts[1:]:
                pairs += len(terms[name]) * len(terms[part])
                exact.require(50 * pairs, "these capacities")
                terms[name] = reference.compose(_OPERATORS[word], terms[name], terms[part])
        # No term below cancels another, so floats are enough, and far quicker.
        whole = {float(level): float(chance) for level, chance in terms[name].items()}
        loads = list(map(exact.written, self.loads({}).tolist()))
        exact.require(3 * len(loads) * len(whole), "these loads")
        methods = {RELIABILITY: reference.at_least, UNRELIABILITY: reference.below}
        found = {
            measure.name: math.fsum(method(whole, float(load)) for load in loads) / len(loads)
            for measure, method in (methods | {_SHORTFALL: reference.shortfall}).items()
        }
        hours = len(loads) * self._span({}) / self._hour
        for mean, in_periods, in_hours in _TOTALS:
            found[in_periods.name] = found[mean.name] * len(loads)
            found[in_hours.name] = found[mean.name] * hours
        if self._added:
            with suppress(LimitError):  # The report then names it as not recomputed.
                added = self._added.exact_terms(t, notes)
                found[_CARRIED.name] = float(exactly_carried(terms[name], added, loads))
        return found | {_MEAN_CAPACITY.name: reference.mean(whole)}

    def _compose(self, values: Values, held: tuple[str, int] | None = None) -> UFunction:
        """The whole u-function. `held` has a component, and which of its capacities it gives."""
        t = self.t(values)
        own = {name: self._sources[name](values, t) for name in set(self._tree.used.values())}
        built: dict[Any, UFunction] = {copy: own[name] for copy, name in self._tree.used.items()}
        if held is not None:
            built[held[0]] = UFunction([built[held[0]].values[held[1]]], [1])
        for name, (word, parts) in self._groups.items():
            built[name] = compose(word, *(built[part] for part in parts))
        return built[name]

    def _in_blocks(self, formula: Formula, values: Values) -> Any:
        """`formula`, for as many rows at a time as leave the u-functions a modest size."""
        size = math.prod(np.broadcast_shapes(*map(np.shape, values.values())))
        if size > 1:
            self._terms = self._terms or len(self.build().values)
            if size > (rows := _BLOCK // (self._terms + len(self._loads)) + 1):
                return in_blocks(formula, values, rows)
        return formula(values)

    def _by_period(self, values: Values) -> Any:
        """The loads, on a first axis that comes before all those of `values`."""
        axes, loads = max(map(np.ndim, values.values()), default=0), self.loads(values)
        return np.moveaxis(loads.reshape((1,) * (axes + 1 - loads.ndim) + loads.shape), -1, 0)

    def _measure(self, method: str, periods: int, values: Values) -> Any:
        """A `method` of the u-function, averaged over the loads and multiplied by `periods`."""

        def solve(values: Values) -> Any:
            whole = self._compose(values)
            if method == "mean":
                return whole.mean()
            return getattr(whole, method)(self._by_period(values)).mean(axis=0) * periods

        return self._in_blocks(solve, values)

    def _over_hours(self, method: str, values: Values) -> Any:
        """The same, added up over the hours of all the periods."""
        return self._measure(method, len(self._loads), values) * self._span(values) / self._hour

    def _alike(self) -> list[tuple[str, list[str]]]:
        """Each component's table, with those of its copies that are in one group."""
        alike: dict[Any, list[str]] = {}
        for group, (_, parts) in self._groups.items():
            for part in parts:
                if part in self._tree.used:
                    alike.setdefault((group, self._tree.used[part]), []).append(part)
        return [(name, copies) for (_, name), copies in alike.items()]

    def _span(self, values: Values) -> Any:
        """How long a load lasts. A single one is taken for a year."""
        if len(self._loads) == 1:
            return self._year
        return self._period(values) if self._period else self._hour

    def _losses(self, values: Values) -> Any:
        """The expected losses of load that begin, with a unit's failure or with a rise in load."""
        values = self._in_long_run(values)
        loads, total = self._by_period(values), 0.0
        for name, copies in self._alike():
            source = self._sources[name]
            law = source.chances
            firm = isinstance(law, FixedProbability) and not is_untimed(law, values)
            if firm or len(source(values, math.inf).values) == 1:
                continue
            if isinstance(law, Shares | FixedProbability | Mortal):
                raise ModelError(f"{name!r} has no repair time")
            down, up = (self._compose(values, (copies[0], at)) for at in (0, -1))
            critical = _rise((up, loads), (down, loads)).sum(axis=0)
            total += len(copies) * law.unit(values).failure_intensity(math.inf) * critical
        whole, following = self._compose(values), np.roll(loads, -1, axis=0)
        return total * self._span(values) + _rise((whole, loads), (whole, following)).sum(axis=0)

    def _in_long_run(self, values: Values) -> Values:
        return {**values, self.time.key: math.inf} if self.time else values

    def _mean_loss(self, values: Values) -> Any:
        values = self._in_long_run(values)
        short = self._measure("below", len(self._loads), values) * self._span(values)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(short > 0, short / self._losses(values), 0.0)

    def _carried(self, added: _Source, values: Values) -> Any:
        return carried(
            self._compose(values), added(values, self.t(values)), self._by_period(values)
        )

    def _importance(self) -> Rows:
        """How far the risk falls if one component always gives its full capacity."""
        risk, rows = float(self._measure("below", 1, {})), []
        for name, copies in self._alike():
            left = float(np.mean(self._compose({}, (copies[0], -1)).below(self._by_period({}))))
            label = copies[0] if len(copies) == 1 else f"{name} (each of {len(copies)})"
            rows.append(criticality_row(label, left, risk))
        return sorted(rows, key=lambda row: largest_first(row["criticality"]))

    def _distribution(self) -> Rows:
        whole = self.build()
        columns = whole.values, whole.probabilities, np.minimum(whole.probabilities.cumsum(), 1)
        names = [column.name for column in _DISTRIBUTION.columns]
        return [dict(zip(names, row, strict=True)) for row in stacked(columns).tolist()]


def _rise(before: tuple[UFunction, Any], after: tuple[UFunction, Any]) -> Any:
    """How much likelier a shortfall is `after` than `before`, each a capacity with its loads.

    The difference is taken on the side on which the probabilities are smaller.
    """
    short, shorter = (capacity.below(loads) for capacity, loads in (before, after))
    met, less = (capacity.at_least(loads) for capacity, loads in (before, after))
    return np.maximum(np.where(short < 0.5, shorter - short, met - less), 0)


def _refuse_sharing(entries: dict[str, Entry], tree: Hierarchy) -> None:
    owners: dict[str, str] = {}
    for name, entry in entries.items():
        for part in tree.parts[name]:
            if owners.setdefault(part, name) != name:
                raise entry.error(
                    f"names {part!r}, which is also in {owners[part]!r}; capacities that are "
                    "combined must be independent"
                )
