"""Event trees from Open-PSA files. Each sequence's probability is a measure."""

from functools import partial
from typing import Any

import numpy as np

from performability._core.errors import ModelError
from performability.modelfiles import exact
from performability.modelfiles.details import Details
from performability.modelfiles.entries import Fields, Values
from performability.modelfiles.kinds.base import Kind
from performability.modelfiles.measures import Measure
from performability.modelfiles.open_psa import (
    KEYS,
    PARAMETERS,
    TABLES_OF_VALUES,
    OpenPsaFiles,
    exact_sides,
)
from performability.modelfiles.results.risk import (
    Sample,
    Sequences,
    sequence_label,
)
from performability.systems.event_tree import EventTree


class EventTreeKind(Kind):
    """The trees of all the files' initiating events, or of the one that the model names."""

    keys = KEYS
    tables_of_values = TABLES_OF_VALUES
    tables_named_last = (PARAMETERS,)

    def __init__(self, top: Fields) -> None:
        super().__init__(top)
        self._files = OpenPsaFiles(top, self.time)
        self._trees, self._sequences = self._files.event_trees({}), Sequences(self._files)
        self._files.check_names(
            {x: None for each in self._trees.values() for x in each._tree.parts}
        )
        self._last: tuple[Any, dict[str, Any]] = None, {}  # One solution serves every measure.
        timed = self._files.uses_time
        for start, tree in self._trees.items():
            self._files.check_known(tree._tree)
            for name in tree.sequences:
                words = sequence_label(self._trees, start, name)
                own = Measure(
                    self._key(start, name),
                    words,
                    probability=True,
                    harmful=True,
                    state=words,
                    timed=timed,
                    listed=False,
                )
                self.offer(own, partial(self._probability, own.name))

    def build(self) -> EventTree:
        if len(self._trees) > 1:
            raise ModelError("the model has several event trees; choose one with initiating_event")
        (tree,) = self._trees.values()
        own = tree._tree.with_probabilities(self._files.replaced({}))
        return EventTree._of(own, tree._factors, ())

    def has_structure(self) -> bool:
        return False

    def details(self) -> Details:
        return self._sequences.details(self.wishes)

    def notes(self) -> list[str]:
        return list(self._sequences.notes)

    def sample(self) -> Sample:
        sample = Sample(self.wishes, self._files.replaced({}))
        sample.add_event_trees(self._trees)
        return sample

    def facts(self) -> Any:
        later = {self.time.key: np.array([1.0, 1e3, 1e6])} if self.time else {}
        trees = [x for values in ({}, later) for x in self._files.event_trees(values).values()]
        return [
            (
                tree._tree.gates,
                {
                    name: np.asarray(q).tolist()
                    for name, q in (tree._tree.known or ("", {}))[1].items()
                },
                {
                    name: [np.asarray(x).tolist() for x in own]
                    for name, own in tree._factors.items()
                },
            )
            for tree in trees
        ]

    def by_reference(self, notes: list[str]) -> dict[str, Any]:
        found = {}
        for start, tree in self._trees.items():
            assert tree._tree.known is not None
            q: dict[Any, Any] = {**tree._tree.known[1], **self._files.replaced({})}
            for name, gates in tree._gates().items():
                terms = zip(
                    (tree._tree.below(x, name) for x in gates), tree._factors[name], strict=True
                )
                found[self._key(start, name)] = sum(
                    exact_sides(own, [q[x] for x in own.parts])[1]
                    * exact.decimals(1.0 if factor is None else factor)
                    for own, factor in terms
                )
        return found

    def _key(self, start: str, sequence: str) -> str:
        return f"sequence_{start}:{sequence}" if len(self._trees) > 1 else f"sequence_{sequence}"

    def _probability(self, key: str, values: Values) -> Any:
        given = {name: (np.shape(x), np.asarray(x).tobytes()) for name, x in values.items()}
        asked, found = self._last
        if asked != given:
            found = {
                self._key(start, name): chance
                for start, tree in self._files.event_trees(values).items()
                for name, chance in tree._probabilities(
                    self._files.replaced(values), tree._factors
                ).items()
            }
            self._last = given, found
        return found[key]
