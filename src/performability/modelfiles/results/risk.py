"""The tables of an Open-PSA model's sequences, and of the uncertainty in its results."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from performability._core.checks import Floats
from performability._core.limits import Budget
from performability.modelfiles.details import Detail, Details, Rows, Wishes, largest_first
from performability.modelfiles.measures import PROBABILITY, Measure
from performability.modelfiles.open_psa import OpenPsaFiles
from performability.modelfiles.results.cuts import cuts_that_can_occur
from performability.systems.draws import cut_off_note, standard_error
from performability.systems.event_tree import EventTree
from performability.systems.fault_tree import FaultTree, drawn

_SEQUENCES = Detail(
    "sequences",
    "Sequences (the probability of each, given its initiating event)",
    (PROBABILITY,),
    first_rows=40,
    figure="sequences",
    headline=True,
    bars=("sequence", PROBABILITY.name),
    group="initiating_event",
    longest_bar=0.9,
    optional=True,
)
_SEQUENCE_CUTS = Detail(
    "sequence_cuts",
    "Likeliest cuts of the sequences (events whose occurring together leads there)",
    (PROBABILITY, Measure("share", "over the sequence's")),
    of_cuts=True,
    optional=True,
)

_WHOLE = 1e-6  # Sequences that add up to 1 within this cover every case.
_PERCENTILES = {"p5": 5, "p50": 50, "p95": 95}
UNCERTAINTY = Detail(
    "uncertainty",
    "Uncertainty (over the draws of the deviates)",
    tuple(Measure(name, f"{share}th percentile") for name, share in _PERCENTILES.items()),
    first_rows=40,
    figure="uncertainty",
    headline=True,
)
SAMPLES = Measure("samples", "samples")


class Sequences:
    """The tables of the sequences and of their cuts, with the notes that those call for."""

    def __init__(self, files: OpenPsaFiles) -> None:
        self._files = files
        self.notes: dict[str, None] = {}  # They come as the tables are computed.

    def details(self, wishes: Wishes) -> Details:
        return {_SEQUENCES: self.rows, _SEQUENCE_CUTS: partial(self._cuts, wishes.cuts)}

    def rows(self) -> Rows:
        """The sequences of each initiating event, from the likeliest down."""
        rows: Rows = []
        for start, tree in self._files.event_trees({}).items():
            found = tree._probabilities(self._files.replaced({}), tree._factors)
            rows += [
                {"initiating_event": start, "sequence": name, PROBABILITY.name: found[name]}
                for name in sorted(found, key=lambda name: largest_first(found[name]))
            ]
            if abs((total := math.fsum(found.values())) - 1) > _WHOLE:
                self._note(f"The sequences of {start!r} add up to {total:.6g}, not to 1.")
        if self._files.has_tests:
            self._note(
                "The sequences are for the last moment of the time, and vary with the tests."
            )
        return rows

    def _cuts(self, count: int) -> Rows:
        """The `count` likeliest cuts of all the sequences that can occur, apart from empty ones."""
        rows: Rows = []
        budget = Budget("Finding the sequences' cuts", "Choose one initiating event")
        trees, replaced = self._files.event_trees({}), self._files.replaced({})
        for row in self.rows():
            budget.poll()
            names = dict(row)
            tree, risk = trees[row["initiating_event"]], names.pop(PROBABILITY.name)
            if not (risk and tree._has_fault_tree(row["sequence"])):
                continue
            own = FaultTree._of(tree.fault_tree(row["sequence"])._root.with_probabilities(replaced))
            rows += [
                names | {"events": list(cut), PROBABILITY.name: chance, "share": chance / risk}
                for cut, chance in cuts_that_can_occur(own, own.probabilities, count)
                if cut
            ]
        if rows:
            self._note(
                "A cut's probability ignores its path's success branches. A sequence's does not."
            )
        if rows and not all(
            x._has_fault_tree(name) for x in trees.values() for name in x.sequences
        ):
            self._note("Sequences that collect numbers have no cuts.")
        return sorted(rows, key=lambda row: largest_first(row[PROBABILITY.name]))[:count]

    def _note(self, text: str) -> None:
        self.notes[text] = None


def sequence_label(trees: Mapping[str, EventTree], start: str, sequence: str) -> str:
    """A sequence's name among those of all the `trees`."""
    return f"{start}: {sequence}" if len(trees) > 1 else sequence


class Sample:
    """The results of one model for each draw of its deviates, by their labels.

    An event that the model `replaced` is not drawn.
    """

    def __init__(self, wishes: Wishes, replaced: Mapping[str, Any]) -> None:
        self._count, self._seed, self._replaced = wishes.samples, wishes.seed, replaced
        self._budget = Budget("Drawing the sample", "Ask for fewer samples")
        self.results: dict[str, Floats] = {}
        self.cut_off, self._uncertain = 0, False

    def add_fault_tree(self, label: str, tree: FaultTree) -> None:
        draws = drawn(tree._root, self._count, self._seed, self._budget)
        q = {**tree.probabilities, **draws.events, **self._replaced}
        self._add({label: tree.unreliability(q={x: q[x] for x in tree.components})}, draws.cut_off)

    def add_event_trees(self, trees: Mapping[str, EventTree]) -> None:
        for start, tree in trees.items():
            draws = drawn(tree._tree, self._count, self._seed, self._budget)
            found = tree._probabilities(
                {**draws.events, **self._replaced}, draws.factors or tree._factors
            )
            order = sorted(found, key=lambda name: largest_first(np.mean(found[name])))
            self._add({sequence_label(trees, start, x): found[x] for x in order}, draws.cut_off)

    def rows(self) -> Rows:
        """The rows of `UNCERTAINTY`."""
        rows: Rows = []
        for label, values in self.results.items():
            certain = self._count > 1 and not np.ptp(values)
            mean = values[0] if certain else values.mean()
            ends = np.percentile(values, list(_PERCENTILES.values())).tolist()
            error = 0.0 if certain else standard_error(values)
            rows.append(
                {"result": label, "mean": float(mean), "standard_error": error}
                | dict(zip(_PERCENTILES, ends, strict=True))
            )
        return rows

    def notes(self) -> list[str]:
        if not self._uncertain:
            return ["No result depends on a deviate, so every draw is the same."]
        cut = f"{cut_off_note(self.cut_off)}." if self.cut_off else "No draw was cut off at 0 or 1."
        return [cut, "The other results are at the deviates' means."]

    def _add(self, found: Mapping[str, Any], cut_off: int) -> None:
        self._budget.require(24.0 * self._count * (len(self.results) + len(found)))
        self.results |= {label: np.broadcast_to(x, self._count) for label, x in found.items()}
        self._uncertain |= any(map(np.ndim, found.values()))
        self.cut_off += cut_off
