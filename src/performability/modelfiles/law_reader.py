"""Reading the law of each component, from its own table and the model's defaults."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from performability._core.checks import NON_NEGATIVE
from performability.formats.vocabulary import WORKING
from performability.modelfiles.document import (
    FAILURE_KEYS,
    PER_LENGTH,
    REPAIR_KEYS,
    WAYS_OF_FAILING,
)
from performability.modelfiles.entries import Entry, Fields
from performability.modelfiles.group_laws import ArrayLaw, ColdStandby, ProofTest, standby_law
from performability.modelfiles.laws import (
    FailureLaw,
    FixedProbability,
    Mortal,
    RandomTime,
    Repaired,
    RoutineLaw,
    Unrepaired,
)

# The tables that make a group of equal parts, each of which has the component's life and repair.
_GROUPS: dict[str, Callable[[Entry, RandomTime, RandomTime | None], FailureLaw]] = {
    "standby": standby_law,
    "proof_test": ProofTest,
}
# The ways of failing that have tables of their own.
_WHOLES: dict[str, Callable[[Entry], FailureLaw]] = {
    "cold_standby": ColdStandby,
    "disk_array": ArrayLaw,
}
_AVAILABILITIES = ("availability", "unavailability")  # Keys of fixed probabilities with repair.

LAW_KEYS = (*FAILURE_KEYS, *REPAIR_KEYS, "routine", *_GROUPS, *_WHOLES)


class LawReader:
    """Reads the laws of a model's components, with its `[defaults]` and `[routines]`."""

    def __init__(self, top: Fields, *more_keys: str) -> None:
        self._top = top
        self._routines = {name: RoutineLaw(x) for name, x in top.named("routines").items()}
        given = "defaults" in top
        self.defaults = top["defaults"].table(*LAW_KEYS, *more_keys) if given else Fields(top.owner)
        self._made: dict[Any, FailureLaw] = {}

    def read(self, fields: Fields) -> FailureLaw:
        """The law in a component's table."""
        failure = self._given(fields, WAYS_OF_FAILING)
        if failure is None:
            raise fields.owner.error(f"needs one of the keys {', '.join(FAILURE_KEYS)}")
        form, entry = failure
        has_life = form in ("afr", "failure_rate", "mean_life", "life", PER_LENGTH)
        if not has_life and (extra := fields.one_of(*REPAIR_KEYS)):
            raise fields[extra].error(f"needs a life or a failure rate, but {entry} is given")
        if not has_life and (extra := fields.one_of(*_GROUPS)):
            raise fields[extra].error(f"needs a failure rate, but {entry} is given")
        if form == "routine":
            if entry.text() not in self._routines:
                raise entry.unknown("routine", entry.text(), list(self._routines))
            return self._routines[entry.text()]
        repair = self._given(fields, REPAIR_KEYS) if has_life else None
        group = self._given(fields, tuple(_GROUPS)) if has_life else None
        own = self.defaults if "length" in self.defaults and "length" not in fields else fields
        length = own["length"].number("length", NON_NEGATIVE) if form == PER_LENGTH else None
        identity = entry.key, repair and repair[1].key, group and group[1].key, length
        if identity not in self._made:
            law: FailureLaw
            if has_life:
                life, mending = RandomTime(entry, form), repair and RandomTime(repair[1], repair[0])
                life.rates = [replace(rate, length=length) for rate in life.rates]
                if group:
                    law = _GROUPS[group[0]](group[1], life, mending)
                else:
                    law = Repaired(life, mending) if mending else Unrepaired(life)
            elif form in _WHOLES:
                law = _WHOLES[form](entry)
            else:
                law = FixedProbability(entry.number(), form not in WORKING, form in _AVAILABILITIES)
            self._made[identity] = law
        law = self._made[identity]
        if isinstance(law, Mortal) and "time" not in self._top:
            raise entry.error("needs the model to have a time, such as time = '1 year'")
        return law

    def _given(self, fields: Fields, keys: tuple[str, ...]) -> tuple[str, Entry] | None:
        for source in (fields, self.defaults):
            if form := source.one_of(*keys):
                return form, source[form]
        return None
