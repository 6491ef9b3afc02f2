"""The renewal model behind units and routines, and the curves that can be asked of it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from performability._core.batch import Shape, broadcast_shape, own_row
from performability._core.checks import Floats, Numbers
from performability.availability.distributions import Fixed
from performability.availability.general import Distribution, General
from performability.availability.phase_type import PhaseType


@dataclass(frozen=True, eq=False)
class Model:
    """Software that alternates between work and repair, on hardware whose failures stop its clock.

    A unit is the case of one error count and perfect hardware.
    """

    up: dict[int, Distribution]  # A count that is missing never fails.
    repair: dict[int, Distribution]
    transitions: Floats  # (..., counts, counts)
    start: Numbers
    hardware_rate: Floats
    hardware_repair: Distribution | None  # None if the hardware never fails.

    def distributions(self) -> list[Distribution]:
        hardware = [] if self.hardware_repair is None else [self.hardware_repair]
        return [*self.up.values(), *self.repair.values(), *hardware]

    def is_phase_type(self) -> bool:
        return all(isinstance(each, PhaseType) for each in self.distributions())

    def has_fixed(self) -> bool:
        return any(isinstance(each, Fixed) for each in self.distributions())

    def shape(self) -> Shape:
        return self._shape

    @cached_property
    def _shape(self) -> Shape:
        shapes = [each._shape() for each in self.distributions()]
        shapes += [self.transitions.shape[:-2], self.start.shape, self.hardware_rate.shape]
        last = ["error_transitions", "errors", "hardware_failure_rate"]
        return broadcast_shape(shapes, lambda i: ([*map(repr, self.distributions()), *last])[i])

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
        """Whether one model repeats a single cycle for ever, as a unit does."""
        return self.reachable() == [int(self.start)] and int(self.start) in self.up

    def cycles(self) -> list[tuple[float, float]]:
        """The typical length and the spread of each cycle of work and repair that it can have."""
        stages = [(self.up[n], self.repair[n]) for n in self.reachable() if n in self.up]
        typical = [(_typical(up), _typical(down)) for up, down in stages]
        return [(up[0] + down[0], math.hypot(up[1], down[1])) for up, down in typical]

    def typical_cycle(self) -> float:
        """The shortest of those, counting its spread."""
        return min((max(each) for each in self.cycles()), default=math.inf)

    def reachable(self) -> list[int]:
        """The error counts that one model can have, its first one first."""
        counts = [int(self.start)]
        seen = set(counts)
        for count in counts:  # The list grows meanwhile.
            if count in self.up:
                row = self.transitions[count].tolist()
                fresh = [n for n, chance in enumerate(row) if chance and n not in seen]
                counts += fresh
                seen.update(fresh)
        return counts


def _typical(distribution: Distribution) -> tuple[float, float]:
    if isinstance(distribution, General):
        return distribution.median, distribution.spread
    return distribution.mean(), distribution.std()


class Curve(NamedTuple):
    """A function of time.

    `"joint"` and `"software"` are pairs: the probabilities of being up and down, with and without
    the hardware's own state. `"state"` is the probability of the software states that match the
    three indices, where `None` matches all. The last two are rates of failure and of repair.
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
