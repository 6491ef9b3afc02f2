"""What every kind of model offers."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from performability._core.checks import NON_NEGATIVE, POSITIVE
from performability.modelfiles.entries import Fields, Number, Values
from performability.modelfiles.measures import Meaning, usual_meaning

Measure = Callable[[Values], Any]
Rows = list[dict[str, Any]]


class Kind:
    """A model that has been read. With no `Values`, every number is at its own or middle value."""

    keys: ClassVar[tuple[str, ...]]  # At the top level, besides those of every file.

    def __init__(self, top: Fields) -> None:
        self.time: Number | None = top.number("time", "time", NON_NEGATIVE)
        self.step: Number | None = top.number("step", "time", POSITIVE)
        self.measures: dict[str, Measure] = {}
        self.meanings: dict[str, Meaning] = {}  # Of measures that the user's own names are in.
        self.lasting: set[str] = set()  # Measures that do not depend on the time.
        self.slow: set[str] = set()  # Measures that a sweep gives only if asked.
        self.tolerance = 1e-9  # How far the reference may differ, relatively.

    @property
    def horizon(self) -> Number | None:
        """The time that the question is about, if it has one."""
        return self.time

    def meaning(self, name: str) -> Meaning:
        """That of a measure, or of another number in a report."""
        return self.meanings.get(name) or usual_meaning(name)

    def t(self, values: Values) -> Any:
        """The time, or infinity for the long run."""
        return self.time(values) if self.time else math.inf

    def build(self) -> Any:
        """The library's own object for the model."""
        raise NotImplementedError

    def details(self) -> dict[str, Callable[[], Rows]]:
        """The tables of a report, by name."""
        return {}

    def question(self) -> dict[str, Any]:
        """What the measures are for: a time, a load or a deadline."""
        return {"time": self.time.value} if self.time else {}

    def notes(self) -> list[str]:
        """What the reader of a report should know."""
        return []

    def by_reference(self, notes: list[str]) -> dict[str, Any]:
        """Some of the measures again, from `pf.reference`."""
        raise NotImplementedError

    def facts(self) -> Any:
        """What results depend on that came from other files."""
        return None


def in_blocks(measure: Measure, values: Values, rows: int) -> Any:
    """`measure(values)`, for so many `rows` at a time."""
    shape = np.broadcast_shapes(*map(np.shape, values.values()))
    flat = {key: np.broadcast_to(x, shape).ravel() for key, x in values.items() if np.ndim(x)}
    out = np.empty(math.prod(shape))
    for at in range(0, len(out), rows):
        out[at : at + rows] = measure({**values, **{k: x[at : at + rows] for k, x in flat.items()}})
    return out.reshape(shape)


def rank(value: float) -> float:
    """Sorts the largest first, and keeps the model's order where only rounding differs."""
    return 0.0 if math.isnan(value) else -float(f"{value:.10e}")


def criticality_row(label: str, left: float, risk: float) -> dict[str, Any]:
    """A row of importance, from the risk that is `left` once a component is made perfect."""
    return {"component": label, "criticality": max(1 - left / risk, 0.0) if risk else math.nan}
