"""The basic events of a dynamic fault tree, and the phases of those that go into a chain."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from performability._core.checks import PROBABILITY, Floats, brief, checked, frozen
from performability._core.errors import ModelError
from performability._core.lifetime import Lifetime
from performability.availability.distributions import Erlang, Exponential, Hypoexponential
from performability.availability.lives import Constant, _Distributed, as_lifetime
from performability.dynamic_trees.gates import Key, blaming
from performability.systems.names import as_name

MOST_PHASES = 10_000

_NUMBERS = int, float, list, np.number, np.ndarray


class Event(NamedTuple):
    """An event's life, and the factor on its rates while it is dormant, if that is known."""

    life: Lifetime
    dormancy: Floats | None = None

    @property
    def chances(self) -> tuple[Floats, Floats] | None:
        """Its probabilities of failing at time 0 and of never failing, if it does nothing else."""
        if not isinstance(self.life, Constant):
            return None
        given, rest = self.life._chances, np.asarray(1 - self.life._chances)
        return (given, rest) if self.life._of_failing else (rest, given)

    @property
    def phases(self) -> list[Floats] | None:
        """The rate of each of its exponential phases in turn, or None if it has no such form."""
        if isinstance(self.life, Constant):
            return []
        law = self.life._distribution if isinstance(self.life, _Distributed) else None
        if isinstance(law, Exponential):
            return [law._parameters["rate"]]
        if isinstance(law, Hypoexponential):
            return list(map(np.asarray, np.moveaxis(law._parameters["rates"], -1, 0)))
        if isinstance(law, Erlang):
            stages, rate = np.broadcast_arrays(*law._stages_and_rate())
            if (most := stages.max(initial=1)) <= min(stages.min(initial=most), MOST_PHASES):
                return [rate] * int(most)
        return None

    @property
    def law(self) -> Any:
        """Its distribution or its probability, as the constructor takes it."""
        if isinstance(self.life, Constant):
            chance = _plain(self.life._chances)
            return chance if self.life._of_failing else {"p": chance}
        return self.life._distribution if isinstance(self.life, _Distributed) else self.life

    def as_given(self) -> Any:
        return self.law if self.dormancy is None else (self.law, _plain(self.dormancy))


Events = dict[Key, Event]


def constant(chance: Any) -> Event:
    """An event that fails at time 0 with a checked probability."""
    return Event(Constant(frozen(chance), True))


def read_events(given: Any) -> Events:
    """Each event of the user's mapping, checked. Those given one distribution share one life."""
    if not isinstance(given, Mapping):
        raise ModelError(f"events is {brief.repr(given)}, but must map names to distributions")
    events: Events = {}
    lives: dict[int, tuple[Any, Lifetime]] = {}  # Holding the law keeps its `id` taken.
    for written, law in given.items():
        name = as_name(written, "an event's name", "a str or an int", compound=False)
        what, dormancy = f"event {name!r}", None
        with blaming(name):
            if isinstance(law, tuple):
                if len(law) != 2 or isinstance(law[0], (*_NUMBERS, Mapping)):
                    raise ModelError(
                        f"{what} is {brief.repr(law)}, but a tuple must be a distribution and a "
                        "dormancy, such as (Exponential(1e-3), 0.5)"
                    )
                law, dormancy = law[0], checked(law[1], PROBABILITY, f"the dormancy of {what}")
            if isinstance(law, _NUMBERS):
                events[name] = constant(checked(law, PROBABILITY, f"the probability of {what}"))
                continue
            if id(law) not in lives:
                lives[id(law)] = law, as_lifetime(law, what)
        events[name] = Event(lives[id(law)][1], None if dormancy is None else frozen(dormancy))
    return events


def is_always(array: Floats, value: float) -> bool:
    """Whether `array` is that one number, and no batch."""
    return not array.ndim and float(array) == value


def _plain(array: Floats) -> Any:
    return array if array.ndim else float(array)
