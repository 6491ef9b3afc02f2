"""The interface between a kind of model file and everything that reads, solves or reports it."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from performability._core.checks import NON_NEGATIVE, POSITIVE
from performability.modelfiles.details import IMPORTANCE, Detail, Details, Wishes
from performability.modelfiles.entries import Fields, Number, Values
from performability.modelfiles.measures import TIME, Measure
from performability.outages.curves import Events

if TYPE_CHECKING:
    from performability.modelfiles.results.risk import Sample

# Computes a measure. The result broadcasts to the shape of the arrays in `Values`.
Formula = Callable[[Values], Any]


class OtherKind(NamedTuple):
    """The `kind` that direct files are of, if reading them as the usual one raises `error`."""

    error: type[Exception]
    kind: str


@dataclass(frozen=True)
class DirectFiles:
    """Files of another format that the command solves directly, as the model's key `file`."""

    suffixes: tuple[str, ...]
    together: bool = False  # All such files on a command line make one model.
    defaults: Mapping[str, Any] = field(default_factory=dict)  # The model's other keys.
    other: OtherKind | None = None


@dataclass(frozen=True)
class Echo:
    """A choice that every report repeats under its title, such as a network's terminals."""

    name: str  # Its key in JSON.
    data: Any  # For JSON.
    text: str  # For people.


@dataclass(frozen=True)
class SetBounds:
    """Bounds on a model's two probabilities, from some of its minimal paths and cuts."""

    working: Measure
    failing: Measure
    # From the values, the number of sets (None for all) and whether it is the probability of
    # failing that is bounded, to the lower and the upper bound.
    compute: Callable[[Values, int | None, bool], Any]
    has_more_sets: Callable[[int], bool]  # Whether there are more paths, or more cuts, than that.


CRITICALITY = "criticality: the share of the risk that goes if a part is made perfect"


class Colouring(NamedTuple):
    """What the drawing of a model's structure is coloured by."""

    words: str  # They complete the sentence "Coloured by ...".
    values: Mapping[Any, float]  # For the argument `importance` of `to_dot`.


class Kind:
    """A model that has been read and checked. Each kind of model file is a subclass.

    A subclass sets `keys`, reads the file's top-level table in its constructor, calls `offer` for
    each measure, and defines `build` and `by_reference`. The rest has defaults.

    `Values` stand in for some of the model's numbers. Any other number has the value in the file,
    or its likeliest value if it is fuzzy.
    """

    keys: ClassVar[tuple[str, ...]]  # At the top level, besides those of every file.
    direct_files: ClassVar[DirectFiles | None] = None
    # Keys that may name a CSV file or a workbook, with the columns that it must have. These add to
    # or replace `document.SHEETS`.
    sheets: ClassVar[Mapping[str, tuple[str, ...]]] = {}

    # What `--set`, `replace` and sweeps need to place a key that the file does not have yet.
    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = ()  # Setting one key drops the others.
    tables_of_values: ClassVar[tuple[str, ...]] = ()  # Keyed by users' names, which may hold dots.
    tables_of_tables: ClassVar[tuple[str, ...]] = ()  # Likewise, with a table under each name.
    tables_named_last: ClassVar[tuple[str, ...]] = ()  # A bare name means any other key first.
    # A misspelt name in one of these would add a part unnoticed, so a new part must be given whole.
    tables_of_parts: ClassVar[tuple[str, ...]] = ()

    def __init__(self, top: Fields) -> None:
        self.time: Number | None = top.number("time", "time", NON_NEGATIVE)
        self.step: Number | None = top.number("step", "time", POSITIVE)
        self.measures: dict[str, Measure] = {}  # By name, in the order of reports.
        self.formulas: dict[str, Formula] = {}
        self.wishes = Wishes()  # The command sets them before it asks for the tables.
        self.tolerance = 1e-9  # The relative difference from the reference that `check` accepts.

    def offer(self, measure: Measure, formula: Formula | None = None) -> None:
        """Adds a result of the model. Only a measure with a derivation needs no `formula`."""
        assert (formula is None) != (measure.derivation is None)
        self.measures[measure.name] = measure
        if formula is not None:
            self.formulas[measure.name] = formula

    @property
    def horizon(self) -> Number | None:
        """The time that the question is about, if any. Reports show times in its unit."""
        return self.time

    @property
    def time_step(self) -> float:
        """What the times of a curve are multiples of, or 0 if time is continuous."""
        return self.step.value if self.step else 0

    def t(self, values: Values) -> Any:
        """The time, or infinity for the long run."""
        return self.time(values) if self.time else math.inf

    def build(self) -> Any:
        """The library's own object for the model."""
        raise NotImplementedError

    def by_reference(self, notes: list[str]) -> dict[str, Any]:
        """The measures that `pf.reference` can recompute, by name. It may add to `notes`."""
        raise NotImplementedError

    def question(self) -> dict[Measure, Any]:
        """The terms that the measures are for, such as a time, a load or a deadline."""
        matters = any(measure.timed for measure in self.measures.values())
        return {TIME: self.time.value} if self.time and matters else {}

    def echoes(self) -> list[Echo]:
        """The choices that every report repeats."""
        return []

    def details(self) -> Details:
        """The tables of a report, in order."""
        return {}

    def total(self, detail: Detail) -> int:
        """How many rows a table with a `total` is the first of."""
        raise NotImplementedError

    def sample(self) -> "Sample | None":
        """The results for each draw of the model's deviates, or None if the kind has none."""
        return None

    def jumps(self) -> list[Events]:
        """The times of its tests, which a drawing of its curves must show."""
        return []

    def notes(self) -> list[str]:
        """Sentences for the end of a report."""
        return []

    def probabilities(self) -> dict[Hashable, float] | None:
        """Each component's probability of failing, or None unless they have two states."""
        return None

    def set_bounds(self) -> SetBounds | None:
        """The model's bounds, or None if it has no minimal paths and cuts."""
        return None

    def has_structure(self) -> bool:
        """Whether `--figure structure` can draw it, as it can if `build()` has a `to_dot`."""
        return hasattr(self.build(), "to_dot")

    def structure(self, importance: Mapping[Any, float] | None, depth: int | None) -> str:
        """The drawing in Graphviz's language. `to_dot` gets only the keywords that are not None."""
        given = {"importance": importance, "depth": depth}
        return str(self.build().to_dot(**{k: x for k, x in given.items() if x is not None}))

    def colouring(self, report: Mapping[str, Any]) -> Colouring | None:
        """The drawing's colours, from the tables of the `report`. It may lack any, at a limit."""
        rows = report.get(IMPORTANCE.name, ())
        values = {row["component"]: row["criticality"] for row in rows if "criticality" in row}
        return Colouring(CRITICALITY, values) if values else None

    def structure_notes(self) -> list[str]:
        """Sentences for the drawing's caption."""
        return []

    def site_map(self, depth: int | None) -> Any:
        """A `drawing.graphs.Graph` with places, to draw as a map instead, or else None."""
        return None

    def facts(self) -> Any:
        """What the results depend on that came from other files.

        A sweep's folder holds a digest of its `ascii`, so that must not change between releases.
        """
        return None


def in_blocks(formula: Formula, values: Values, rows: int) -> Any:
    """`formula(values)`, computed for at most `rows` rows at a time to bound the memory."""
    shape = np.broadcast_shapes(*map(np.shape, values.values()))
    flat = {key: np.broadcast_to(x, shape).ravel() for key, x in values.items() if np.ndim(x)}
    out = np.empty(math.prod(shape))
    for at in range(0, len(out), rows):
        out[at : at + rows] = formula({**values, **{k: x[at : at + rows] for k, x in flat.items()}})
    return out.reshape(shape)
