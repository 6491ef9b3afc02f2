"""A document read as a model of its kind, and solved."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from performability._core.advice import worded
from performability._core.checks import TIME, Floats, brief, checked, unknown_name
from performability._core.errors import ModelError
from performability._core.held_files import holding
from performability.formats.compression import without_compression
from performability.formats.quantities import Units
from performability.formats.vocabulary import column_key
from performability.modelfiles.document import Document
from performability.modelfiles.entries import Fields, Reading, Values
from performability.modelfiles.evaluation import evaluate, fuzzy_points, nines
from performability.modelfiles.kinds.array import Array
from performability.modelfiles.kinds.base import Kind
from performability.modelfiles.kinds.blocks import Blocks
from performability.modelfiles.kinds.capacity import Capacity
from performability.modelfiles.kinds.chain import Chain
from performability.modelfiles.kinds.fault_tree import FaultTree
from performability.modelfiles.kinds.network import Network
from performability.modelfiles.kinds.versions import Versions

FORMAT = 1
KINDS: dict[str, type[Kind]] = {
    "blocks": Blocks,
    "network": Network,
    "capacity": Capacity,
    "chain": Chain,
    "array": Array,
    "versions": Versions,
    "fault-tree": FaultTree,
}
_COMMON = ("format", "kind", "title", "time_unit", "fuzzy_method", "parameters", "sweep")
ADVICE = {  # The readers' advice, in a model file's keys.
    "top": 'choose with the model\'s key top = "GATE"',
    "kind": "give the model discrete = true or discrete = false",
    "by": 'choose with the model\'s key by = "id" or by = "label"',
}


class Study:
    """`measures` names every result, in order. The nines follow the probability of failing."""

    def __init__(self, document: Document, reading: Reading | None = None) -> None:
        self.document, reading = document, reading or Reading(document)
        self.kind_name, top = top_level(reading)
        self.top, self.title = (
            top,
            top["title"].text() if "title" in top else without_compression(document.path).stem,
        )
        if "time_unit" in top:
            try:
                reading.units = Units(top["time_unit"].text())
            except ModelError:
                raise top["time_unit"].expected("a unit such as 'hours' or 'days'") from None
        reading.parameters = top.named("parameters")
        self.method = "extension"
        if "fuzzy_method" in top:
            self.method = top["fuzzy_method"].word("extension", "pointwise")
        with holding(held_files(document)), worded(ADVICE):
            self.kind = KINDS[self.kind_name](top)
        for name in reading.parameters.keys() - reading.used:
            raise reading.parameters[name].error(f"is never used; refer to it as '${name}'")
        if self.kind.time and len(self.kind.time.uses) > 1:  # A curve would vary the others too.
            raise top["time"].error("must have a parameter of its own, which nothing else uses")
        self.units, self.numbers = reading.units, reading.numbers
        self.fuzzy = any(number.fuzzy for number in self.numbers.values())
        self.measures = list(self.kind.measures)
        self.failing = next((x for x in self.measures if self.kind.meaning(x).failing), None)
        if self.failing:
            self.measures.insert(self.measures.index(self.failing) + 1, "nines")

    @classmethod
    def of_file(cls, path: Path) -> "Study":
        """The model in a TOML file."""
        files: dict[str, bytes] = {}
        with holding(files):
            document = Document.read(path)
        held_files(document).update(files)
        return cls(document)

    def changed(self, change: Callable[[Document], Document]) -> "Study":
        """The model after a change to its document. No file that it has read is read again."""
        with holding(held_files(self.document)):
            return Study(change(self.document))

    def chosen(self, measures: Any, default: Iterable[str]) -> list[str]:
        """A caller's choice of measures, checked."""
        if measures is None:
            return list(default)
        if not isinstance(measures, Iterable):
            raise ModelError(f"measures is {brief.repr(measures)}, but must be a list of names")
        names = [measures] if isinstance(measures, str) else list(measures)
        for name in names:
            if not isinstance(name, str) or name not in self.measures:
                raise unknown_name("there is no measure", name, self.measures)
        return list(dict.fromkeys(names))

    def unit(self, name: str) -> str:
        """That of a measure, or of a report's other numbers, if it has one."""
        return self.kind.meaning(name).unit_in(self.units)

    def timed(self) -> list[str]:
        """The measures that have a curve."""
        if self.kind.time is None:
            return []
        lasting = self.kind.lasting | ({"nines"} if self.failing in self.kind.lasting else set())
        return [name for name in self.measures if name not in lasting]

    def times(self, t: Any, points: int) -> Floats:
        """A caller's times, or else so many up to the model's own."""
        if self.kind.time is None:
            raise self.document.error((), "the model has no time, so it has no curve")
        if t is not None:
            times = np.asarray(checked(t, TIME, "t"), dtype=np.float64)
            if np.isinf(times).any():
                raise ModelError("t is inf, but must be finite")
            return times
        step = self.kind.step.value if self.kind.step else 1.0 if self.units.time == "steps" else 0
        times = self.kind.time.value * (np.arange(1, points + 1) / points)
        return np.unique(np.rint(times / step) * step if step else times)

    def points(self, names: list[str], values: Values, fuzzy: bool = True) -> dict[str, Floats]:
        """Each measure's fuzzy points on a last axis, which has length 1 if nothing is fuzzy."""
        found: dict[str, Floats] = {}
        for name in names:
            source = self.failing if name == "nines" and self.failing else name
            if source not in found:
                found[source] = self._points(source, values, fuzzy)
            if name == "nines":
                found[name] = nines(found[source])[..., ::-1]
        return {name: found[name] for name in names}

    def _points(self, name: str, values: Values, fuzzy: bool) -> Floats:
        measure = self.kind.measures[name]
        try:
            with np.errstate(over="ignore"):
                if not fuzzy:
                    return evaluate(measure, self.numbers, values)[..., None]
                return fuzzy_points(
                    measure, self.numbers, values, self.method, 10 * self.kind.tolerance
                )
        except ModelError as error:
            if str(error).startswith(str(self.document.path)):
                raise
            raise self.document.error((), f"for the {name}, {error}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Study, (self.document,)


def top_level(reading: Reading) -> tuple[str, Fields]:
    """The kind of model, and its top-level keys."""
    root = reading.root()
    named = {column_key(name): entry for name, entry in root.named().items()}
    if "format" in named and (version := named["format"].whole(1)) > FORMAT:
        raise named["format"].error(
            f"is {version}, but this release reads up to {FORMAT}; install a newer performability"
        )
    if "format" not in named or "kind" not in named:
        root.table(*_COMMON, *dict.fromkeys(key for kind in KINDS.values() for key in kind.keys))
        kinds = ", ".join(map(repr, KINDS))
        raise root.error(f"must begin with format = {FORMAT} and a kind, which is one of {kinds}")
    name = named["kind"].word(*KINDS)
    return name, root.table(*_COMMON, *KINDS[name].keys)


def held_files(document: Document) -> dict[str, bytes]:
    """The files read so far by a document and by all that are made from it."""
    files: dict[str, bytes] = document.loaded.setdefault("held files", {})
    return files
