"""The tables of a system's cuts and of its components' importance, for `TwoStateKind`."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from performability._core.errors import LimitError, ModelError
from performability._core.limits import Budget, current_limits, limits
from performability._core.words import first_few
from performability.modelfiles.details import IMPORTANCE, Detail, Details, Rows, largest_first
from performability.modelfiles.measures import PROBABILITY, Measure
from performability.systems.fault_tree import FaultTree
from performability.systems.minimal_sets.enumeration import Enumeration
from performability.systems.minimal_sets.likeliest import Cut
from performability.systems.system import System

if TYPE_CHECKING:
    from performability.modelfiles.kinds.two_state import TwoStateKind

_SMALLEST_CUTS = 10  # The rows of the table of the smallest cuts.
_CUTS_SEEN = 2000  # The most cuts that those are chosen from.
_MOST_DIGITS = 4000  # Python neither writes nor reads a much longer integer as text.
_ROUNDING = 1e-14  # A criticality this near to 1 is reported as 1.
_SECONDS_FOR_FUSSELL_VESELY = 5.0
_MORE_IMPORTANCE = ("achievement_worth", "reduction_worth", "fussell_vesely")
_NEVER_WORKS = "(none: the system never works)"

_LIKELIEST_CUTS = Detail(
    "likeliest_cuts",
    "Likeliest cuts (components whose failing together fails the system)",
    (PROBABILITY, Measure("share", "over the system's")),
    empty_list=_NEVER_WORKS,
    of_cuts=True,
    total=Measure("cut_count", "number of minimal cuts"),
)
_MINIMAL_CUTS = Detail(
    "minimal_cuts",
    "Smallest cuts (components whose failing together fails the system)",
    (PROBABILITY,),
    empty_list=_NEVER_WORKS,
    unless=_LIKELIEST_CUTS.name,
)


def cuts_that_can_occur(system: System, q: Mapping[Any, Any], count: int) -> list[Cut]:
    """The likeliest cuts. Under negation, events of probability 1 are first made constants.

    Otherwise a cut could need such an event not to occur.
    """
    certain = {name for name, chance in q.items() if chance == 1}
    if certain and isinstance(system, FaultTree) and not system._root.coherent:
        system = FaultTree._of(system._root.with_occurred(certain))
    return system.likeliest_cuts(q={name: q[name] for name in system.components}, count=count)


class Cuts:
    """The tables of one model."""

    def __init__(self, kind: TwoStateKind) -> None:
        self._kind, self._system = kind, kind.system
        self.notes: list[str] = []  # They come as the tables are computed.

    def details(self) -> Details:
        importance = replace(IMPORTANCE, columns=(self._kind.sides[1],), unprinted=_MORE_IMPORTANCE)
        return {
            importance: self._importance,
            _LIKELIEST_CUTS: self._likeliest,
            _MINIMAL_CUTS: self._smallest,
        }

    def count(self) -> int:
        """The number of minimal cuts among the components that can fail."""
        budget = Budget("Counting the minimal cuts", "Use fewer parts")
        perfect = [at for at, x in enumerate(self._system.components) if not self._kind.can_fail(x)]
        count = Enumeration(self._system._model(), True).count_without(perfect, budget)
        if count >= 10**_MOST_DIGITS:
            raise LimitError(f"It has more than {_MOST_DIGITS} digits.")
        return count

    def _importance(self) -> Rows:
        kind, q = self._kind, self._kind.probabilities()
        found = self._system.importance(q=list(q.values()))
        whole = np.abs(found.criticality - 1) < _ROUNDING  # As for a component in every cut.
        columns = {
            kind.sides[1].name: np.array(list(q.values())),
            "birnbaum": found.birnbaum,
            "criticality": np.where(whole, 1.0, found.criticality),
            "achievement_worth": found.achievement_worth,
            "reduction_worth": found.reduction_worth,
            "fussell_vesely": np.full(len(q), np.nan),
        }
        seconds = min(current_limits()[1], _SECONDS_FOR_FUSSELL_VESELY)
        if not kind.wishes.printed:
            try:
                with contextlib.suppress(ModelError), limits(seconds=seconds):
                    columns["fussell_vesely"] = found.fussell_vesely
            except LimitError:
                self.notes.append("Left out the Fussell-Vesely importance, which passed a limit.")
        rows: Rows = [
            {"component": kind.label(name)} | {key: float(x[at]) for key, x in columns.items()}
            for at, name in enumerate(q)
            if kind.can_fail(name)
        ]
        return sorted(
            rows,
            key=lambda row: (largest_first(row["criticality"]), largest_first(row["birnbaum"])),
        )

    def _likeliest(self) -> Rows:
        kind, risk = self._kind, float(self._kind.side(True, {}))
        cuts = cuts_that_can_occur(self._system, kind.probabilities(), kind.wishes.cuts)
        if cuts and len(cuts) == kind.wishes.cuts:
            self._note_single_points([cut for cut, _ in cuts])
        return [self._row(cut, x) | {"share": x / risk if risk else math.nan} for cut, x in cuts]

    def _note_single_points(self, shown: list[tuple[Any, ...]]) -> None:
        """Names the components that fail the system alone, but are too unlikely to be shown."""
        kind, q = self._kind, self._kind.probabilities()
        with contextlib.suppress(LimitError):
            cuts = (x for x in self._system.minimal_cuts(max_size=1) if x and x not in shown)
            if names := [kind.label(name) for (name,) in cuts if q[name] > 0]:
                listed = first_few(names, _SMALLEST_CUTS)
                self.notes.append(f"Less likely single points of failure: {listed}.")

    def _smallest(self) -> Rows:
        """The smallest minimal cuts. Those of one size are in order of probability."""
        q, budget = (
            self._kind.probabilities(),
            Budget("Listing the minimal cuts", "Use fewer parts"),
        )
        cuts: list[tuple[Any, ...]] = []
        for cut in itertools.islice(self._system.minimal_cuts(), 100 * _CUTS_SEEN):
            budget.poll()
            if len(cuts) >= _CUTS_SEEN or (
                len(cuts) >= _SMALLEST_CUTS and len(cut) > len(cuts[-1])
            ):
                break
            if all(map(self._kind.can_fail, cut)):
                cuts.append(cut)
        chances = {cut: math.prod((q[name] for name in cut), start=1.0) for cut in cuts}
        cuts.sort(key=lambda cut: (len(cut), largest_first(chances[cut])))
        return [self._row(cut, chances[cut]) for cut in cuts[:_SMALLEST_CUTS]]

    def _row(self, cut: tuple[Any, ...], chance: float) -> dict[str, Any]:
        return {"components": [self._kind.label(name) for name in cut], PROBABILITY.name: chance}
