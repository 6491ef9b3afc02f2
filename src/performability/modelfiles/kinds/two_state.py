"""What block diagrams, networks and fault trees share: a `System` of two-state components."""

import itertools
import math
from collections.abc import Callable, Hashable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from performability._core.errors import LimitError, ModelError
from performability.modelfiles import exact
from performability.modelfiles.details import (
    Detail,
    Details,
)
from performability.modelfiles.entries import Fields, Values, stacked
from performability.modelfiles.kinds.base import (
    Colouring,
    Kind,
    SetBounds,
    in_blocks,
)
from performability.modelfiles.laws import FailureLaw, Mortal, constant_hazard
from performability.modelfiles.measures import (
    AVAILABILITY,
    MEAN_LIFE,
    RELIABILITY,
    UNAVAILABILITY,
    UNRELIABILITY,
    Measure,
)
from performability.modelfiles.results.cuts import Cuts
from performability.modelfiles.results.exact_average import mean_unavailability
from performability.modelfiles.results.outages import AVERAGE
from performability.modelfiles.results.repairs import Repairs
from performability.outages.curves import Events
from performability.systems.system import System

# From each component's probability of working, to the system's of working and of failing.
ExactSides = Callable[[dict[Any, Any]], tuple[Any, Any]]

_BLOCK = 1 << 22  # The most component probabilities that are held at once.
_DEPENDENT = "these share their crews, or keep step in the long run"


class TwoStateKind(Kind):
    """A `System`, with a law for each component. A component without a law never fails.

    A subclass's constructor sets `system` and `laws`, and then calls `offer_measures`. For `check`
    it defines `exact_structure`, or else its own `by_reference` if it has no laws.
    """

    system: System
    laws: dict[Any, FailureLaw]

    def __init__(self, top: Fields) -> None:
        super().__init__(top)
        self.labels: dict[Any, str] = {}  # Where a component's name is not enough for a reader.

    def offer_measures(self, top: Fields, timed: bool = True) -> None:
        """Offers availability if anything is repaired, and otherwise reliability.

        `timed` is False if the subclass knows, other than from `laws`, that time changes nothing.
        """
        laws = list(dict.fromkeys(self.laws.values()))
        repaired = any(law.repaired for law in laws)
        timed = timed and (not laws or any(law.timed for law in laws))
        sides = (AVAILABILITY, UNAVAILABILITY) if repaired else (RELIABILITY, UNRELIABILITY)
        self.sides = sides if timed else tuple(replace(x, timed=False) for x in sides)
        self._repairs, self._cuts = Repairs(self, top), Cuts(self)
        self._repairs.offer_first()
        for measure in self.sides:
            self.offer(measure, partial(self.side, measure.failing))
        self.tolerance = 1e-6 if repaired else self.tolerance
        if laws and all(isinstance(law, Mortal) for law in laws):
            self.offer(MEAN_LIFE, self._mean_life)
        self._repairs.offer_last()

    def question(self) -> dict[Measure, Any]:
        return super().question() | self._repairs.question()

    def notes(self) -> list[str]:
        return self._repairs.notes() + self._cuts.notes

    def jumps(self) -> list[Events]:
        tested = (law.unit({}) for law in dict.fromkeys(self.laws.values()) if law.tested)
        return [each for unit in tested for each in unit._events()]

    def by_side(self, working: Any, failing: Any) -> dict[str, Any]:
        """The system's two probabilities, by the names of their measures."""
        return {self.sides[0].name: working, self.sides[1].name: failing}

    def build(self) -> System:
        return self.system

    def coverage(self, values: Values) -> dict[Any, Any] | None:
        """The coverage of each group that `values` changes, or None if there is none."""
        return None

    def columns(self, values: Values, failing: bool) -> list[Any]:
        """Each component's probability of failing, or of working."""
        t = self.t(values)
        sides = {law: law.side(values, t, failing) for law in set(self.laws.values())}
        perfect = float(not failing)
        return [sides[self.laws[x]] if x in self.laws else perfect for x in self.system.components]

    def side(self, failing: bool, values: Values) -> Any:
        """The system's probability of failing, or of working.

        Each is computed from the same side of the components, so a tiny one keeps its digits.
        """
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        rows = _BLOCK // max(len(self.system.components), 1) + 1
        if math.prod(shape) > rows:
            return in_blocks(partial(self.side, failing), values, rows)
        if self._repairs.dependent:
            unit = self._repairs.unit(values)
            return (unit.unavailability if failing else unit.availability)(self.t(values))
        table, coverage = stacked(self.columns(values, failing)), self.coverage(values)
        if failing:
            return self.system.unreliability(q=table, coverage=coverage)
        return self.system.reliability(table, coverage=coverage)

    def set_bounds(self) -> SetBounds:
        return SetBounds(self.sides[0], self.sides[1], self._bounds, self._has_more_sets)

    def _has_more_sets(self, count: int) -> bool:
        families = (self.system.minimal_paths, self.system.minimal_cuts)
        return any(list(itertools.islice(each(), count, count + 1)) for each in families)

    def _bounds(self, values: Values, sets: int | None, failing: bool) -> Any:
        if self._repairs.dependent:
            raise ModelError(f"bounds need independent components, but {_DEPENDENT}")
        method = self.system.unreliability_bounds if failing else self.system.bounds
        return method(q=stacked(self.columns(values, True)), sets=sets)

    def probabilities(self) -> dict[Hashable, float]:
        """Each component's probability of failing."""
        chances = map(float, self.columns({}, True))
        return dict(zip(self.system.components, chances, strict=True))

    def can_fail(self, component: Any) -> bool:
        """Whether the tables of importance and of cuts should list it."""
        return component in self.laws

    def label(self, component: Any) -> str:
        """Its name in those tables."""
        return self.labels.get(component, str(component))

    def details(self) -> Details:
        return self._repairs.details() | self._cuts.details()

    def colouring(self, report: Mapping[str, Any]) -> Colouring | None:
        if (found := super().colouring(report)) is None:
            return None
        names = {self.label(x): x for x in self.system.components if self.can_fail(x)}
        return found._replace(values={names[label]: x for label, x in found.values.items()})

    def total(self, detail: Detail) -> int:
        return self._cuts.count()

    def exact_structure(self) -> tuple[ExactSides, float]:
        """The reference's method for the system, and the operations that one call of it takes."""
        raise NotImplementedError

    def by_reference(self, notes: list[str]) -> dict[str, Any]:
        (sides, cost), t, found = self.exact_structure(), self.t({}), {}
        if self._repairs.tested:
            # With a time there is still the last moment to compare.
            with suppress(LimitError) if self.time else nullcontext():
                mean = mean_unavailability(self.laws, lambda p: sides(p)[1], cost, t, notes)
                found[AVERAGE.name] = mean
            if not self.time:
                return found | self.by_side(1 - mean, mean)
        if self._repairs.dependent:
            raise LimitError(f"The reference takes components one by one, but {_DEPENDENT}.")
        known = {law: exact.working(law, t, notes) for law in set(self.laws.values())}
        return found | self.by_side(*sides({name: known[law] for name, law in self.laws.items()}))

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
