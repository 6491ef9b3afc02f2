"""What block diagrams, networks and fault trees share."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from performability._core.errors import ModelWarning
from performability._core.limits import Budget
from performability.modelfiles import exact
from performability.modelfiles.entries import Entry, Fields, Values, stacked
from performability.modelfiles.kinds.base import Kind, Rows, in_blocks, rank
from performability.modelfiles.laws import Law, Mortal, constant_hazard
from performability.systems.system import System

_SMALLEST_CUTS, _CUTS_SEEN = 10, 2000
_BLOCK = 1 << 22  # The most component probabilities that are held at once.
_MEMORY_PER_COPY = 1000
_ROUNDING = 1e-14


class TwoState(Kind):
    """A `System`, with a law for each component. One without a law never fails."""

    system: System
    laws: dict[Any, Law]

    def __init__(self, top: Fields) -> None:
        super().__init__(top)
        self.labels: dict[Any, str] = {}  # Where a component's name is not enough for a reader.

    def finish(self) -> None:
        """Names the measures, once `system` and `laws` are there."""
        laws = list(dict.fromkeys(self.laws.values()))
        repaired = any(law.repaired for law in laws)
        self.sides = (
            ("availability", "unavailability") if repaired else ("reliability", "unreliability")
        )
        self.measures = {name: partial(self.side, name == self.sides[1]) for name in self.sides}
        self.tolerance = 1e-6 if repaired else self.tolerance
        if laws and not any(law.timed for law in laws):
            self.lasting = set(self.sides)
        elif laws and all(isinstance(law, Mortal) for law in laws):
            self.measures["mean_life"] = self._mean_life
            self.lasting = self.slow = {"mean_life"}

    def build(self) -> System:
        return self.system

    def coverage(self, values: Values) -> dict[Any, Any] | None:
        """The factors that differ from the system's own."""
        return None

    def columns(self, values: Values, failing: bool) -> list[Any]:
        """Each component's probability of failing, or of working."""
        t = self.t(values)
        sides = {law: law.side(values, t, failing) for law in set(self.laws.values())}
        perfect = float(not failing)
        return [sides[self.laws[x]] if x in self.laws else perfect for x in self.system.components]

    def side(self, failing: bool, values: Values) -> Any:
        """Each side of the system is as accurate as that side of its components."""
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        rows = _BLOCK // max(len(self.system.components), 1) + 1
        if math.prod(shape) > rows:
            return in_blocks(partial(self.side, failing), values, rows)
        table, coverage = stacked(self.columns(values, failing)), self.coverage(values)
        if failing:
            return self.system.unreliability(q=table, coverage=coverage)
        return self.system.reliability(table, coverage=coverage)

    def bounds(self, values: Values, sets: int | None, failing: bool) -> Any:
        """On the probability of failing, or of working."""
        method = self.system.unreliability_bounds if failing else self.system.bounds
        return method(q=stacked(self.columns(values, True)), sets=sets)

    def probabilities(self) -> dict[Any, float]:
        """Each component's probability of failing."""
        chances = map(float, self.columns({}, True))
        return dict(zip(self.system.components, chances, strict=True))

    def can_fail(self, component: Any) -> bool:
        return component in self.laws

    def label(self, component: Any) -> str:
        return self.labels.get(component, str(component))

    def details(self) -> dict[str, Callable[[], Rows]]:
        return {"importance": self._importance, "minimal_cuts": self._cuts}

    def working(self, notes: list[str]) -> dict[Any, Any]:
        """Each component's probability of working, for the reference."""
        known = {law: exact.working(law, self.t({}), notes) for law in set(self.laws.values())}
        return {name: known[law] for name, law in self.laws.items()}

    def _mean_life(self, values: Values) -> Any:
        laws = set(self.laws.values())
        lives: dict[Any, Any] = {
            law: law.lifetime(values) for law in laws if isinstance(law, Mortal)
        }
        endless = constant_hazard(0.0)
        each = [lives.get(self.laws.get(name), endless) for name in self.system.components]
        return self.system_with(values).lifetime(each).mean()

    def system_with(self, values: Values) -> System:
        """The system with the coverage of `values` as its own."""
        return self.system

    def _importance(self) -> Rows:
        q = self.probabilities()
        found = self.system.importance(q=list(q.values()))
        whole = np.abs(found.criticality - 1) < _ROUNDING  # As for a component in every cut.
        criticality = np.where(whole, 1.0, found.criticality)
        rows = [
            {"component": self.label(name), self.sides[1]: chance, "birnbaum": b, "criticality": c}
            for (name, chance), b, c in zip(
                q.items(), found.birnbaum.tolist(), criticality.tolist(), strict=True
            )
            if self.can_fail(name)
        ]
        return sorted(rows, key=lambda row: (rank(row["criticality"]), rank(row["birnbaum"])))

    def _cuts(self) -> Rows:
        """The smallest, and of one size the likeliest among those seen."""
        q, budget = self.probabilities(), Budget("Listing the minimal cuts", "Use fewer parts")
        cuts: list[tuple[Any, ...]] = []
        for cut in itertools.islice(self.system.minimal_cuts(), 100 * _CUTS_SEEN):
            budget.poll()
            if len(cuts) >= _CUTS_SEEN or (
                len(cuts) >= _SMALLEST_CUTS and len(cut) > len(cuts[-1])
            ):
                break
            if all(map(self.can_fail, cut)):
                cuts.append(cut)
        chances = {cut: math.prod((q[name] for name in cut), start=1.0) for cut in cuts}
        cuts.sort(key=lambda cut: (len(cut), rank(chances[cut])))
        return [
            {"components": [self.label(name) for name in cut], "probability": chances[cut]}
            for cut in cuts[:_SMALLEST_CUTS]
        ]


def copies(name: str, fields: Fields, held: int) -> list[str]:
    """The names of a component's `count` copies. `held` others are there already."""
    count = fields["count"].whole(1) if "count" in fields else 1
    if count == 1:
        return [name]
    Budget(f"Copying the component {name!r}", "Lower its count").require(
        (held + count) * (_MEMORY_PER_COPY + len(name))
    )
    return [f"{name} {number}" for number in range(1, count + 1)]


def warn_unused(entries: Iterable[Entry], top: str) -> None:
    """Says which of the model's parts the result does not depend on."""
    if unused := list(entries):
        more = f" and {len(unused) - 1} more are" if len(unused) > 1 else " is"
        message = unused[0].reading.document.error(
            unused[0].key, f"{unused[0]}{more} not part of {top}"
        )
        warnings.warn(str(message), ModelWarning, stacklevel=2)
