"""The best numbers and kinds of units, within a budget or to reach a target."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from performability import reference
from performability._core.checks import NON_NEGATIVE, PROBABILITY
from performability._core.errors import warn
from performability.allocation.allocate import NoDesignError, allocate, allocation_front
from performability.allocation.design import Allocation
from performability.allocation.options import Options, from_columns, is_label, read_options_file
from performability.formats.quantities import EXACT
from performability.formats.vocabulary import CHANCES, meaning_of
from performability.modelfiles import exact
from performability.modelfiles.details import Detail, Details, Rows
from performability.modelfiles.entries import Entry, Fields, Number, Values
from performability.modelfiles.kinds.base import CRITICALITY, Colouring, Kind
from performability.modelfiles.measures import RELIABILITY, UNRELIABILITY, Measure, nines_of

Setting = Callable[[Values], Any]  # Gives an argument of `allocate`, for one row of values.

_SIDES = tuple(replace(each, timed=False) for each in (RELIABILITY, UNRELIABILITY))
_DESIGN = Detail("units_chosen", "The best design, which is proved optimal")
_REALS = dict.fromkeys(("budget", "demand", "durations"), NON_NEGATIVE)
_REALS |= dict.fromkeys(("target", "coverage"), PROBABILITY)
_MOST_KEPT = 1 << 14  # Solutions, so that the measures of one sweep's rows share them.


class AllocationKind(Kind):
    """The arguments of `allocate`. Its measures are those of the best design."""

    keys = (
        *("options", "budget", "target", "minimise", "max_units", "mixing", "needs", "coverage"),
        *("demand", "durations"),
    )
    tables_of_values = ("budget", "max_units", "needs", "coverage")

    def __init__(self, top: Fields) -> None:
        super().__init__(top)
        self._has_demands = "demand" in top
        self._solved: dict[Any, Allocation] = {}
        self._numbers = top.owner.reading.numbers
        self._options = _options(top["options"])
        self._settings = {key: _setting(key, top[key]) for key in self.keys[1:] if key in top}
        options = self._options({})
        with top.owner.blamed():
            self._cost = options.cost(self._arguments({}).get("minimise", "cost"), "target" in top)
        for name, entry in top.named("budget").items():
            with entry.blamed():
                options.resource(name, "it")
        if "target" not in top and not top.named("budget"):
            raise top.owner.error("needs a budget to spend, or a target to reach")
        for side in _SIDES:
            self.offer(side, partial(self._each, attrgetter(side.name)))
        for name in options.resources:
            self.offer(_used(name), partial(self._each, partial(_use_of, name)))

    def build(self) -> Any:
        return self._best({}).build()

    def has_structure(self) -> bool:
        return not self._has_demands

    def colouring(self, report: Mapping[str, Any]) -> Colouring | None:
        system = self.build()
        values = system.importance().criticality.tolist()
        return Colouring(CRITICALITY, dict(zip(system.components, values, strict=True)))

    def details(self) -> Details:
        if self._cost is None:
            return {_DESIGN: self._units}
        columns = _used(self._cost), _SIDES[1], nines_of(_SIDES[1])
        title = "The front (the best design at each cost)"
        front = Detail("front", title, columns, first_rows=20, figure="front", headline=True)
        return {_DESIGN: self._units, front: partial(self._front, self._cost)}

    def facts(self) -> Any:
        own = self._options({})
        return own.subsystems, own.q, own.capacities, own.resources

    def by_reference(self, notes: list[str]) -> dict[str, Any]:
        best, given = self._best({}), self._arguments({})
        problem, options = best._problem, best._problem.options
        rules = list(problem.rules.values())
        sizes = [math.comb(len(x.rows) + x.most, x.most) for x in rules]
        steps = math.prod(sizes) + sum(n * 2**x.most for n, x in zip(sizes, rules, strict=True))
        exact.require(
            20.0 * min(steps, 10**100) * len(rules) * len(problem.shares), "so many designs"
        )
        capacities = options.capacities if problem.demands else None
        subsystems = [
            {
                "kinds": [(1 - options.q[x], capacities[x] if capacities else 1) for x in own.rows],
                "demands": problem.demands or [own.needs],
                **{"fewest": own.needs, "most": own.most, "coverage": own.coverage},
                "mixing": problem.mixing,
            }
            for own in rules
        ]
        rows = [row for own in rules for row in own.rows]
        limits = {options.resource(k, "budget"): x for k, x in given.get("budget", {}).items()}
        allowed = []
        for counts, works in reference.every_design(subsystems, problem.shares):
            used = {
                name: sum(amounts[row] * n for row, n in zip(rows, counts, strict=True))
                for name, amounts in options.resources.items()
            }
            if works >= given.get("target", 0) and all(used[x] <= limits[x] for x in limits):
                allowed.append((used[self._cost] if self._cost else 0, 1 - works))
        cost, fails = min(allowed, key=lambda x: x if "target" in given else x[::-1])
        found = {_SIDES[0].name: 1 - fails, _SIDES[1].name: fails}
        return found | ({_used(self._cost).name: cost} if self._cost else {})

    def _arguments(self, values: Values) -> dict[str, Any]:
        return {key: setting(values) for key, setting in self._settings.items()}

    def _best(self, values: Values) -> Allocation:
        key, solved = tuple(values.items()), self._solved
        if key not in solved:
            solved = self._solved = solved if len(solved) < _MOST_KEPT else {}
            options: Any = self._options(values)
            solved[key] = allocate(options, **self._arguments(values))
        return solved[key]

    def _each(self, measure: Callable[[Allocation], float], values: Values) -> Any:
        """A measure of the best design for each row, which is a search of its own."""
        columns = dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))
        out = np.empty(np.broadcast_shapes(*map(np.shape, values.values())))
        for row in np.ndindex(out.shape):
            try:
                out[row] = measure(self._best({key: float(x[row]) for key, x in columns.items()}))
            except NoDesignError:
                if not values or any(x.fuzzy for k, x in self._numbers.items() if k in values):
                    raise
                out[row] = math.nan
                warn("some rows have no design within their budget and target, and so are NaN")
        return out

    def _units(self) -> Rows:
        best = self._best({})
        options = best._problem.options
        return [
            {"subsystem": str(options.subsystems[row]), "name": options.names[row], "count": count}
            for row, count in best._rows()
        ]

    def _front(self, cost: str) -> Rows:
        options: Any = self._options({})
        arguments = {key: x for key, x in self._arguments({}).items() if key != "target"}
        return [
            {
                _used(cost).name: each.used[cost],
                _SIDES[1].name: each.unreliability,
                "nines": 0.0 - math.log10(each.unreliability) if each.unreliability else math.inf,
                "units": [
                    f"{n} x {options.subsystems[x]} {options.names[x]}" for x, n in each._rows()
                ],
            }
            for each in allocation_front(options, **arguments)
        ]


def _used(resource: str) -> Measure:
    return Measure(f"used_{resource}", f"{resource} used", timed=False)


def _use_of(resource: str, design: Allocation) -> float:
    return design.used[resource]


def _decimal(number: Number, values: Values) -> Decimal:
    """A number's value. One near 1 has the digits of its complement."""
    if number.legal.high <= 1 and number(values) > 0.5:
        return EXACT.subtract(1, Decimal(repr(float(number.complement(values)))))
    return Decimal(repr(float(number(values))))


def _setting(key: str, entry: Entry) -> Setting:
    """One key, which may be a value, a list of them, or a table of them by name."""
    written = entry.resolved().written
    is_table = isinstance(written, dict) and "fuzzy" not in written
    if key == "budget" or (is_table and key in AllocationKind.tables_of_values):
        named = {name: _value(key, each) for name, each in entry.named().items()}
        return lambda values: {name: each(values) for name, each in named.items()}
    if key in ("demand", "durations"):
        listed = [_value(key, each) for each in entry.each()]
        return lambda values: [each(values) for each in listed]
    return _value(key, entry)


def _value(key: str, entry: Entry) -> Setting:
    if key in _REALS:
        return partial(_decimal, entry.number(legal=_REALS[key]))
    if key == "minimise":
        return lambda values: entry.resolved().text()
    fixed = entry.flag() if key == "mixing" else entry.whole(1)
    return lambda values: fixed


def _options(entry: Entry) -> Callable[[Values], Options]:
    """The options of a file, or of a list of tables whose numbers can be varied."""
    document, own = entry.reading.document, entry.resolved()
    if not entry.is_list():
        path = document.load(document.beside, own.key, own.written)
        options: Options = document.load(read_options_file, path)
        return lambda values: options
    items = entry.items("a list of tables, or the name of a file")
    rows = [{header: _cell(header, x) for header, x in item.named().items()} for item in items]
    headers = dict.fromkeys(header for row in rows for header in row)

    def place(row: int) -> str:
        return str(document.error(items[row].key, f"in {items[row]}"))

    def build(values: Values) -> Options:
        cells = [
            {x: _decimal(y, values) if isinstance(y, Number) else y for x, y in row.items()}
            for row in rows
        ]
        columns = {header: [row.get(header) for row in cells] for header in headers}
        return from_columns(columns, str(document.error(own.key, f"in {own}")), place)

    return build


def _cell(header: str, entry: Entry) -> Number | str:
    if meaning_of(header).key in CHANCES:
        return entry.number()
    if is_label(header) or isinstance(entry.resolved().written, str):
        return entry.resolved().text()
    return entry.number(legal=NON_NEGATIVE)
