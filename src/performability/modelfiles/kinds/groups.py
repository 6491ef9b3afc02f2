"""Components in nested groups, as block diagrams and capacity models both write them."""

import warnings
from collections import Counter
from collections.abc import Iterable

from performability._core.errors import ModelWarning
from performability._core.graphs import CycleError, in_order
from performability._core.limits import Budget
from performability.modelfiles.entries import Entry, Fields

_MEMORY_PER_COPY = 1000  # Bytes that are charged for a component, besides its name.


class Hierarchy:
    """The tables `[components]` and `[groups]`, checked for unknown names and for cycles.

    `parts` has each group's parts, with a component that has a `count` replaced by its copies.
    `order` has the top group and those below it, each after its parts. `used` maps each component
    below the top to the name of its table.
    """

    def __init__(
        self, top: Fields, components: dict[str, Fields], groups: dict[str, Fields]
    ) -> None:
        self.copies: dict[str, list[str]] = {}
        self.original: dict[str, str] = {}  # The table that each component comes from.
        for name, fields in components.items():
            self.copies[name] = _copies(name, fields, len(self.original))
            for copy in self.copies[name]:
                if (
                    copy in groups
                    or name in groups
                    or copy in self.original
                    or (copy != name and copy in components)
                ):
                    raise fields.owner.error(f"gives a second thing the name {copy!r}")
                self.original[copy] = name
        if not components:
            raise top["components"].error("is empty")
        self.parts = {name: self._parts(fields["parts"], groups) for name, fields in groups.items()}
        self.order = self._order(top, groups)
        self.used = self.original
        if groups:
            named = {part for name in self.order for part in self.parts[name]}
            self.used = {copy: name for copy, name in self.original.items() if copy in named}
            needed = {*self.used.values(), *self.order}
            unused = [x.owner for name, x in (components | groups).items() if name not in needed]
            _warn_unused(unused, f"the group {self.order[-1]!r}")

    def _parts(self, entry: Entry, groups: dict[str, Fields]) -> list[str]:
        parts: list[str] = []
        for item in entry.items("a list of components and groups"):
            name = item.text()
            if name not in self.copies and name not in self.original and name not in groups:
                raise item.unknown("part", name, [*self.copies, *groups, *self.original])
            parts += self.copies.get(name, [name])
            if len(parts) > len(self.original) + len(groups):
                break
        if len(set(parts)) < len(parts):
            twice = Counter(parts).most_common(1)[0][0]
            raise entry.error(f"names {twice!r} twice; for several alike, give a component a count")
        return parts

    def _order(self, top: Fields, groups: dict[str, Fields]) -> list[str]:
        def below(name: str) -> list[str]:
            return [part for part in self.parts[name] if part in groups]

        try:
            in_order(groups, below)
        except CycleError as cycle:
            names = cycle.args[0]
            raise groups[names[0]].owner.error(f"holds itself: {' -> '.join(names)}") from None
        if "top" in top:
            chosen = top["top"].resolved()
            if chosen.text() not in groups:
                raise chosen.unknown("group", chosen.text(), list(groups))
            return in_order([chosen.text()], below)
        inner = {part for parts in self.parts.values() for part in parts}
        tops = [name for name in groups if name not in inner]
        if len(tops) > 1:
            listed = ", ".join(map(repr, tops[:20]))
            raise top["groups"].error(
                f"has several that are part of no other: {listed}; join them, or name one as top"
            )
        return in_order(tops, below)


def _copies(name: str, fields: Fields, held: int) -> list[str]:
    """The names of a component's `count` copies. `held` others are there already."""
    count = fields["count"].whole(1) if "count" in fields else 1
    if count == 1:
        return [name]
    Budget(f"Copying the component {name!r}", "Lower its count").require(
        (held + count) * (_MEMORY_PER_COPY + len(name))
    )
    return [f"{name} {number}" for number in range(1, count + 1)]


def _warn_unused(entries: Iterable[Entry], top: str) -> None:
    """Says which of the model's parts the result does not depend on."""
    if unused := list(entries):
        more = f" and {len(unused) - 1} more are" if len(unused) > 1 else " is"
        message = unused[0].reading.document.error(
            unused[0].key, f"{unused[0]}{more} not part of {top}"
        )
        warnings.warn(str(message), ModelWarning, stacklevel=2)
