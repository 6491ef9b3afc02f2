"""Software components in series, each made of several versions, as in Levitin and Xie (2006)."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from performability import reference
from performability._core.checks import NON_NEGATIVE
from performability.modelfiles import exact
from performability.modelfiles.details import (
    IMPORTANCE,
    Details,
    Rows,
    criticality_row,
    distribution_of,
    largest_first,
)
from performability.modelfiles.entries import Entry, Fields, Number, Values, stacked
from performability.modelfiles.kinds.base import (
    Kind,
)
from performability.modelfiles.laws import FixedProbability
from performability.modelfiles.measures import (
    PROBABILITY,
    RELIABILITY,
    TIME,
    TIME_UNIT,
    UNRELIABILITY,
    Measure,
)
from performability.ufunctions.composition import compose
from performability.ufunctions.ufunction import UFunction
from performability.ufunctions.versions import VersionedComponent

_MEAN_TIME = Measure("mean_time", "mean time", TIME_UNIT)
_DEADLINE = Measure("deadline", "deadline", TIME_UNIT, demand=True)
_DISTRIBUTION = distribution_of(TIME, PROBABILITY)


class _Component:
    """One component's table: its versions, and the common causes of their failures."""

    def __init__(self, entry: Entry) -> None:
        fields = entry.table("needs", "slots", "exclusive", "versions", "causes")
        self.times: list[Number] = []
        self.laws: dict[str, FixedProbability | None] = {}
        for name, each in fields["versions"].named().items():
            own = each.table("time", "reliability", "unreliability")
            self.times.append(own["time"].number("time", NON_NEGATIVE, batch=False))
            form = own.one_of("reliability", "unreliability")
            self.laws[name] = (
                FixedProbability(own[form].number(), form != "reliability") if form else None
            )
        if not self.times:
            raise fields["versions"].error("is empty")
        self.needs = fields["needs"].whole(1, len(self.times))
        self.slots = fields["slots"].whole(1, len(self.times)) if "slots" in fields else None
        self.exclusive = "exclusive" in fields and fields["exclusive"].flag()
        self.causes: dict[str, tuple[tuple[int, ...], Number]] = {}
        names = list(self.laws)
        for name, each in fields.named("causes").items():
            own, hit = each.table("versions", "probability"), set(range(len(names)))
            if not own["versions"].says("all"):
                items = own["versions"].items("a list of versions, or 'all'")
                for item in items:
                    if item.text() not in names:
                        raise item.unknown("version", item.text(), names)
                hit = {names.index(item.text()) for item in items}
            self.causes[name] = tuple(sorted(hit)), own["probability"].number()
        with entry.blamed():
            self.build({})

    def merged_causes(
        self, chance: Callable[[Number], Any], without: Any = None
    ) -> dict[tuple[int, ...], Any]:
        """The probability of a common cause, by the versions that it hits. Like causes merge."""
        merged: dict[tuple[int, ...], Any] = {}
        for name, (hit, number) in self.causes.items():
            if without != ("cause", name):
                before = merged.get(hit, 0)
                merged[hit] = before + chance(number) * (1 if self.exclusive else 1 - before)
        return merged

    def build(self, values: Values, without: Any = None) -> VersionedComponent:
        """`without` leaves out a `("cause", name)`, or the own faults of a `("version", name)`."""
        q = [
            law.side(values, None, True) if law and without != ("version", name) else 0.0
            for name, law in self.laws.items()
        ]
        return VersionedComponent(
            [time(values) for time in self.times],
            self.needs,
            unreliabilities=stacked(q),
            common_causes=self.merged_causes(lambda number: number(values), without),
            exclusive=self.exclusive,
            slots=self.slots,
        )


class VersionsKind(Kind):
    """A program that works if every component gives a right result before the deadline."""

    keys = ("deadline", "components")
    tables_of_parts = ("components", "versions")

    def __init__(self, top: Fields) -> None:
        super().__init__(top)
        self._components = {name: _Component(x) for name, x in top["components"].named().items()}
        if not self._components:
            raise top["components"].error("is empty")
        self.deadline = top.number("deadline", "time", NON_NEGATIVE)
        self.offer(RELIABILITY, self._reliability)
        self.offer(UNRELIABILITY, self._unreliability)
        self.offer(_MEAN_TIME, self._mean_time)

    @property
    def horizon(self) -> Number | None:
        return self.deadline

    def build(self, values: Values | None = None) -> UFunction:
        parts = [each.build(values or {}).execution_time() for each in self._components.values()]
        return compose("sum", *parts)

    def question(self) -> dict[Measure, Any]:
        return {_DEADLINE: self.deadline.value} if self.deadline else {}

    def details(self) -> Details:
        return {IMPORTANCE: self._importance, _DISTRIBUTION: self._distribution}

    def by_reference(self, notes: list[str]) -> dict[str, Any]:
        whole: dict[Any, Any] = {0: 1}
        for each in self._components.values():
            n, causes = len(each.times), each.merged_causes(lambda x: exact.decimals(x.value))
            exact.require(30 * n * each.needs * 2.0 ** min(n, len(causes), 99), "these versions")
            own = reference.execution_time(
                [exact.written(time.value) for time in each.times],
                each.needs,
                [exact.working(law, 0, notes) if law else 1 for law in each.laws.values()],
                causes,
                each.exclusive,
                each.slots,
            )
            exact.require(50 * len(whole) * len(own), "these components")
            whole = reference.compose(operator.add, whole, own)
        limit = exact.written(self.deadline.value) if self.deadline else math.inf
        met = {
            exact.decimals(float(time)): chance for time, chance in whole.items() if time < limit
        }
        works = sum(met.values())
        found = {RELIABILITY.name: works, UNRELIABILITY.name: reference.at_least(whole, limit)}
        return found | ({_MEAN_TIME.name: reference.mean(met) / works} if works else {})

    def _limit(self, values: Values) -> Any:
        return self.deadline(values) if self.deadline else math.inf

    def _reliability(self, values: Values) -> Any:
        return self.build(values).below(self._limit(values))

    def _unreliability(self, values: Values) -> Any:
        return self.build(values).at_least(self._limit(values))

    def _mean_time(self, values: Values) -> Any:
        """The mean time of the runs that succeed before the deadline. Infinite if none does."""
        whole = self.build(values)
        limit = np.asarray(self._limit(values))[..., None]
        met = whole.probabilities * (whole.values < limit * (1 - 1e-12))
        total, times = met.sum(axis=-1), np.where(np.isfinite(whole.values), whole.values, 0)
        return np.divide(met @ times, total, out=np.full(total.shape, np.inf), where=total > 0)

    def _importance(self) -> Rows:
        """How far the risk falls without one version's own faults, or without one cause."""
        risk, rows = float(self._unreliability({})), []
        times = {name: x.build({}).execution_time() for name, x in self._components.items()}
        for name, each in self._components.items():
            faults = [("version", version) for version, law in each.laws.items() if law]
            for fault in faults + [("cause", cause) for cause in each.causes]:
                mended = times | {name: each.build({}, fault).execution_time()}
                left = float(compose("sum", *mended.values()).at_least(self._limit({})))
                rows.append(criticality_row(f"{name}: {' '.join(fault)}", left, risk))
        return sorted(rows, key=lambda row: largest_first(row["criticality"]))

    def _distribution(self) -> Rows:
        whole = self.build()
        pairs = zip(whole.values.tolist(), whole.probabilities.tolist(), strict=True)
        return [{TIME.name: time, PROBABILITY.name: chance} for time, chance in pairs]
