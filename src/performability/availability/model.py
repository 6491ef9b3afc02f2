"""The renewal model behind units and routines, and the curves that can be asked of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from performability._core import html_tables
from performability._core.batch import Shape, batch_note, broadcast_shape, own_row
from performability._core.checks import Floats, Numbers
from performability.availability.distributions import Exponential, Fixed
from performability.availability.general import CheckedDistribution, General
from performability.availability.phase_type import PhaseType


@dataclass(frozen=True, eq=False)
class Model:
    """Software that alternates between work and repair, on hardware whose failures stop its clock.

    A count is a number of latent errors. It selects the distributions of work and repair, and
    changes when a repair ends. A unit is the case of one count and perfect hardware. The fields may
    hold a batch, but `loops`, `stages`, `typical_cycle` and `reachable` need a single model.
    """

    up: dict[int, CheckedDistribution]  # By count. With a missing count it never fails.
    repair: dict[int, CheckedDistribution]
    transitions: Floats  # (..., counts, counts): from the count before a repair to that after it.
    start: Numbers  # The count at time 0.
    hardware_rate: Floats
    hardware_repair: CheckedDistribution | None  # None if the hardware never fails.

    def distributions(self) -> list[CheckedDistribution]:
        hardware = [] if self.hardware_repair is None else [self.hardware_repair]
        return [*self.up.values(), *self.repair.values(), *hardware]

    def is_phase_type(self) -> bool:
        return all(isinstance(each, PhaseType) for each in self.distributions())

    def is_unit(self) -> bool:
        """Whether it has one count of errors, with which it can fail, and perfect hardware."""
        return self.hardware_repair is None and self.transitions.shape == (1, 1) and 0 in self.up

    def constant_rates(self) -> tuple[Floats, Floats] | None:
        """The rates of failure and repair, if the model is a unit of two exponential times."""
        up, repair = self.up.get(0), self.repair.get(0)
        if type(up) is not Exponential or type(repair) is not Exponential or not self.is_unit():
            return None
        return up._parameters["rate"], repair._parameters["rate"]

    def has_fixed(self) -> bool:
        return any(isinstance(each, Fixed) for each in self.distributions())

    def shape(self) -> Shape:
        """The shape of the batch. Raises `ModelError` if the fields do not broadcast."""
        return self._shape

    @cached_property
    def _shape(self) -> Shape:
        shapes = [each._shape() for each in self.distributions()]
        shapes += [self.transitions.shape[:-2], self.start.shape, self.hardware_rate.shape]
        last = ["error_transitions", "errors", "hardware_failure_rate"]
        return broadcast_shape(shapes, lambda i: ([*map(repr, self.distributions()), *last])[i])

    def as_html(self, caption: str) -> str:
        """A routine's tables for a notebook: its hardware, and each number of errors."""
        fields = {
            "errors": self.start,
            "hardware_failure_rate": self.hardware_rate,
            "hardware_repair": repr(self.hardware_repair) if self.hardware_repair else "not needed",
        }
        return html_tables.record(caption + batch_note(self.shape()), fields.items()) + (
            html_tables.table(
                "Times by the number of errors",
                ("errors", "up", "repair"),
                ((n, repr(self.up[n]), repr(self.repair[n])) for n in sorted(self.up)),
                total=len(self.up),
            )
        )

    def __getstate__(self) -> dict[str, Any]:
        """With the shape, so that a model's digest does not depend on whether it has been used."""
        return vars(self) | {"_shape": self._shape}

    def mapped(self, change: Callable[[CheckedDistribution], CheckedDistribution]) -> "Model":
        """The model with each of its distributions changed."""
        return replace(
            self,
            up={count: change(each) for count, each in self.up.items()},
            repair={count: change(each) for count, each in self.repair.items()},
            hardware_repair=self.hardware_repair and change(self.hardware_repair),
        )

    def member(self, row: Shape) -> "Model":
        """One model of the batch."""
        rate = np.asarray(self.hardware_rate[own_row(row, self.hardware_rate.shape)])
        return replace(
            self,
            up={count: each._member(row) for count, each in self.up.items()},
            repair={count: each._member(row) for count, each in self.repair.items()},
            transitions=self.transitions[own_row(row, self.transitions.shape[:-2])],
            start=np.asarray(self.start[own_row(row, self.start.shape)]),
            hardware_rate=rate,
            hardware_repair=self.hardware_repair._member(row)
            if self.hardware_repair and rate
            else None,
        )

    def loops(self) -> bool:
        """Whether it repeats a single cycle of work and repair for ever, as a unit does."""
        return self.reachable() == [int(self.start)] and int(self.start) in self.up

    def stages(self) -> list[tuple[CheckedDistribution, CheckedDistribution]]:
        """The times of work and of repair in each cycle that it can have."""
        return [(self.up[n], self.repair[n]) for n in self.reachable() if n in self.up]

    def typical_cycle(self) -> float:
        """The time that the quickest cycle takes: its length, or its spread if that is larger."""
        cycles = [(typical(up), typical(down)) for up, down in self.stages()]
        lengths = (max(up[0] + down[0], math.hypot(up[1], down[1])) for up, down in cycles)
        return min(lengths, default=math.inf)

    def reachable(self) -> list[int]:
        """The counts that it can ever have, beginning with the one at time 0."""
        counts = [int(self.start)]
        seen = set(counts)
        for count in counts:  # The list grows meanwhile.
            if count in self.up:
                row = self.transitions[count].tolist()
                fresh = [n for n, chance in enumerate(row) if chance and n not in seen]
                counts += fresh
                seen.update(fresh)
        return counts


def typical(distribution: CheckedDistribution) -> tuple[Any, Any]:
    """A centre and a spread. For SciPy's laws they come from quantiles, which always exist."""
    if isinstance(distribution, General):
        return distribution.median, distribution.spread
    return distribution.mean(), distribution.std()


class Curve(NamedTuple):
    """A function of time that can be asked of a model. Its `kind` is one of these:

    - `"joint"`: the probabilities that software and hardware are both up, and that either is down.
    - `"software"`: the probabilities that the software is up and down, whatever the hardware is.
    - `"state"`: the probability of the software states that match `working`, `failures` and
      `errors`, where `None` matches all.
    - `"failing"`, `"mending"`: the intensity of the software's failures, or of its finished
      repairs.

    The first two are pairs. Their values have two rows, called sides: up, then down. The others
    have one side. If `integrated`, the curve is the integral of that function from 0.
    """

    kind: Literal["joint", "software", "state", "failing", "mending"]
    integrated: bool = False
    working: bool | None = None
    failures: int | None = None
    errors: int | None = None

    @property
    def is_pair(self) -> bool:
        return self.kind in ("joint", "software")

    @property
    def is_rate(self) -> bool:
        """Whether it is an intensity, or if `integrated` a count."""
        return self.kind in ("failing", "mending")
