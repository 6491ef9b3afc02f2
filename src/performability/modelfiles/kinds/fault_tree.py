"""Fault trees from Open-PSA files, with the sequences of any event trees in the same files."""

from functools import partial
from typing import Any

import numpy as np

from performability._core.batch import Shape
from performability._core.checks import Numbers
from performability._core.errors import ModelError
from performability.formats.open_psa.reader import NoTopError, Schedule
from performability.modelfiles.details import Details
from performability.modelfiles.entries import Fields, Values
from performability.modelfiles.kinds.base import (
    DirectFiles,
    OtherKind,
    in_blocks,
)
from performability.modelfiles.kinds.two_state import TwoStateKind
from performability.modelfiles.open_psa import (
    KEYS,
    PARAMETERS,
    TABLES_OF_VALUES,
    OpenPsaFiles,
    exact_sides,
)
from performability.modelfiles.results.outages import INSTANTS_NOTE, SIL_NOTE, offer_averages
from performability.modelfiles.results.risk import Sample, Sequences
from performability.outages.curves import Curves, Events, Work, rounding_of
from performability.outages.unit import Unit
from performability.systems.fault_tree import FaultTree

# Fractions of the mission time. Probabilities that agree at all of them are taken as constant.
_PROBES = np.array([0, 0.1234, 0.618, 1])
_BLOCK = 1 << 22  # The most probabilities of events that are held at once.


class FaultTreeKind(TwoStateKind):
    """A fault tree. Its events' probabilities come from the files' expressions, not from laws."""

    keys = ("top", *KEYS)
    direct_files = DirectFiles(
        (".xml",),
        together=True,
        defaults={"time_unit": "hours", "time": 8760},
        other=OtherKind(NoTopError, "event-tree"),
    )
    tables_of_values = TABLES_OF_VALUES
    tables_named_last = (PARAMETERS,)

    system: FaultTree

    def __init__(self, top: Fields) -> None:
        super().__init__(top)
        self._files = files = OpenPsaFiles(top, self.time)
        self.system, self._sequences = files.fault_tree({}), Sequences(files)
        names = dict.fromkeys(self.system.components)
        if "initiating_event" in top or (files.has_event_trees and files.events.keys() - names):
            names |= {x: None for each in files.event_trees({}).values() for x in each._tree.parts}
        files.check_names(names)
        files.check_known(self.system._root)
        files.check_sequences()
        self.laws = {}
        timed = self._depends_on_time()
        self._schedule = files.schedule({}) if timed else Schedule([], 0)
        if self._schedule.tests:
            offer_averages(self, partial(_TestedTree, self), True)
        self.offer_measures(top, timed)

    def build(self) -> FaultTree:
        replaced = self._files.replaced({})
        return (
            FaultTree._of(self.system._root.with_probabilities(replaced))
            if replaced
            else self.system
        )

    def details(self) -> Details:
        sequences = self._sequences.details(self.wishes) if self._files.has_event_trees else {}
        return sequences | super().details()

    def sample(self) -> Sample:
        sample = Sample(self.wishes, self._files.replaced({}))
        sample.add_fault_tree(self.sides[1].words, self.system)
        if self._files.has_event_trees:
            try:
                self._sequences.rows()
            except ModelError:  # The note on the sequences says why.
                return sample
            sample.add_event_trees(self._files.event_trees({}))
        return sample

    def notes(self) -> list[str]:
        tested = [SIL_NOTE, INSTANTS_NOTE.format("Unreliability")] if self._schedule.tests else []
        return [*tested, *self._sequences.notes, *super().notes()]

    def jumps(self) -> list[Events]:
        return _tests_in(self._schedule, self._files.hours)

    def _depends_on_time(self) -> bool:
        if self.time is None:
            return False
        if self._files.has_parameters:  # A rate that is 0 now may be swept, or fuzzy.
            return self._files.uses_time
        probes = self.columns({self.time.key: self.time.value * _PROBES}, True)
        return not all(np.ptp(each) == 0 for each in probes)

    def can_fail(self, component: Any) -> bool:
        return True

    def columns(self, values: Values, failing: bool) -> list[Any]:
        q = self._files.fault_tree(values).probabilities | self._files.replaced(values)
        assert failing
        return [q[name] for name in self.system.components]

    def side(self, failing: bool, values: Values) -> Any:
        """Both sides come from the events' probabilities, as the files give them."""
        q = dict(zip(self.system.components, self.columns(values, True), strict=True))
        return self.system.unreliability(q=q) if failing else self.system.reliability(q=q)

    def facts(self) -> Any:
        chances = {name: np.asarray(x).tolist() for name, x in self.system.probabilities.items()}
        later = self.columns({self.time.key: np.array([1.0, 1e3, 1e6])}, True) if self.time else []
        return self.system._root.gates, chances, [np.asarray(x).tolist() for x in later]

    def by_reference(self, notes: list[str]) -> dict[str, Any]:
        notes += ["Not recomputed: the sequences."] * self._files.has_event_trees
        return self.by_side(*exact_sides(self.system._root, list(self.probabilities().values())))


class _TestedTree(Unit):
    """The top event of a tree with periodic tests, for its average and its peak alone."""

    __slots__ = ("_kind", "_schedule", "_values")

    _subject = "fault tree"

    def __init__(self, kind: FaultTreeKind, values: Values) -> None:
        assert kind.time is not None
        self._kind, self._values = kind, {k: x for k, x in values.items() if k != kind.time.key}
        self._schedule = kind._files.schedule(values)

    def _shape(self) -> Shape:
        return np.broadcast_shapes(*map(np.shape, self._values.values()))

    def _curves(self, t: Numbers, rates: bool, work: Work) -> Curves:
        kind = self._kind
        assert kind.time is not None
        assert not rates
        rows = _BLOCK // len(kind.system.components) + 1
        down = in_blocks(partial(kind.side, True), self._values | {kind.time.key: t}, rows)
        return Curves(1 - down, down, rounding_of(np.minimum(down, 1 - down)))

    def _events(self) -> list[Events]:
        return _tests_in(self._schedule, self._kind._files.hours)

    def _short_time(self) -> float:
        return 1 / max(self._schedule.fastest * self._kind._files.hours, 1e-300)


def _tests_in(schedule: Schedule, hours: float) -> list[Events]:
    """The times of the tests, in a unit of so many `hours`."""
    return [Events(first / hours, period / hours) for first, period in schedule.tests]
