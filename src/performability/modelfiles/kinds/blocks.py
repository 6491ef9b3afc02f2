"""Block diagrams: components in nested k-out-of-n groups, with coverage."""

from dataclasses import dataclass
from typing import Any

from performability import reference
from performability.modelfiles import exact
from performability.modelfiles.entries import Fields, Number, Values, stacked
from performability.modelfiles.kinds.groups import Hierarchy
from performability.modelfiles.kinds.two_state import ExactSides, TwoStateKind
from performability.modelfiles.law_reader import LAW_KEYS, LawReader
from performability.modelfiles.results import repairs
from performability.systems.blocks import k_of_n
from performability.systems.coverage import ElementCoverage, OneOnOneCoverage
from performability.systems.system import System

_COVERAGES: dict[str, Any] = {  # A group's keys for coverage, and the reference's word for each.
    "coverage": "fault_level",
    "element_coverage": "element",
    "one_on_one_coverage": "one_on_one",
}


@dataclass(frozen=True)
class _Group:
    """A k-out-of-n group. `form` is the key that its coverage `factors` were given by."""

    needs: int
    parts: list[str]
    form: str | None
    factors: list[Number]

    @classmethod
    def read(cls, fields: Fields, parts: list[str]) -> "_Group":
        entry, n = fields["needs"], len(parts)
        if entry.says("all") or entry.says("any"):
            needs = n if entry.says("all") else 1
        elif isinstance(entry.resolved().written, str) and not entry.resolved().written.isdecimal():
            raise entry.resolved().expected(f"'all', 'any' or a whole number from 1 to {n}")
        else:
            needs = entry.whole(1, n)
        form = fields.one_of(*_COVERAGES)
        if form is None:
            return cls(needs, parts, None, [])
        given, width = fields[form], {"coverage": n - needs, "element_coverage": n}.get(form, 1)
        factors = [each.number() for each in given.each()]
        if given.is_list() and len(factors) != width:
            each = "fault that the group tolerates" if form == "coverage" else "part"
            raise given.resolved().expected(
                "one number" + f", or a list of {width}: one for each {each}" * (width > 1)
            )
        return cls(needs, parts, form if width else None, (factors * width)[:width])

    def coverage(self, values: Values) -> Any:
        if self.form is None:
            return None
        factors = stacked([factor(values) for factor in self.factors])
        if self.form == "one_on_one_coverage":
            return OneOnOneCoverage(factors[..., 0])
        return factors if self.form == "coverage" else ElementCoverage(factors)


class BlocksKind(TwoStateKind):
    """A block diagram."""

    keys = ("time", "top", "components", "groups", "defaults", "routines", *repairs.KEYS)
    alternatives = (tuple(_COVERAGES),)
    tables_of_parts = ("components", "groups")

    def __init__(self, top: Fields) -> None:
        super().__init__(top)
        components = {k: x.table("count", *LAW_KEYS) for k, x in top["components"].named().items()}
        groups = {k: x.table("needs", "parts", *_COVERAGES) for k, x in top.named("groups").items()}
        tree, laws = Hierarchy(top, components, groups), LawReader(top)
        own = {name: laws.read(fields) for name, fields in components.items()}
        self.laws = {copy: own[name] for copy, name in tree.used.items()}
        read = {name: _Group.read(fields, tree.parts[name]) for name, fields in groups.items()}
        self._groups: dict[Any, _Group] = {name: read[name] for name in tree.order}
        if not groups:
            if len(self.laws) > 1:
                raise top.owner.error("needs [groups], to say how its components make a system")
            self._groups[None] = _Group(1, list(self.laws), None, [])
        self.system = self._system({})
        self.offer_measures(top)

    def coverage(self, values: Values) -> dict[Any, Any] | None:
        return {
            name: group.coverage(values)
            for name, group in self._groups.items()
            if any(factor.key in values for factor in group.factors)
        } or None

    def system_with(self, values: Values) -> System:
        return self._system(values) if self.coverage(values) else self.system

    def notes(self) -> list[str]:
        if all(x.value == 1 for group in self._groups.values() for x in group.factors):
            return super().notes()
        cuts = "Cuts ignore coverage: a fault that is not covered can fail the system sooner."
        return [*super().notes(), cuts]

    def exact_structure(self) -> tuple[ExactSides, float]:
        built: dict[Any, reference.Group] = {}
        depths: dict[Any, int] = {}
        for name, group in self._groups.items():
            factors = [exact.decimals(factor.value) for factor in group.factors] or None
            parts = [built.get(part, part) for part in group.parts]
            built[name] = reference.Group(
                group.needs, parts, factors, _COVERAGES[group.form or "coverage"]
            )
            depths[name] = 1 + max(depths.get(part, 0) for part in group.parts)
        if depths[name] > exact.DEEPEST:
            exact.require_few(self._groups)
        every = [part for group in self._groups.values() for part in group.parts]
        if shared := len(set(every)) < len(every):
            exact.require_few(few := [*self.laws, *(x for x in self._groups.values() if x.form)])
            cost = len(every) * 2 ** len(few)
        else:
            cost = 20 * sum(len(x.parts) ** 2 for x in self._groups.values())
            exact.require(cost, "these groups")

        def sides(p: dict[Any, Any]) -> tuple[Any, Any]:
            if shared:
                return reference.enumerate_states(built[name], p)
            works = reference.group_reliability(built[name], p)
            return works, 1 - works

        return sides, cost

    def _system(self, values: Values) -> System:
        built: dict[Any, System] = {}
        for name, group in self._groups.items():
            parts = [built.get(part, part) for part in group.parts]
            built[name] = k_of_n(group.needs, parts, coverage=group.coverage(values), name=name)
        return built[name]
