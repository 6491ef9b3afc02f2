"""The groups that a system is made of. Nothing here recurses, so they nest to any depth."""

from typing import Any

from performability.systems.coverage import Coverage

Name = str | int


class Group:
    """Works while `k` of its `parts` work. It is its identity: used twice, it is one group."""

    __slots__ = ("coverage", "k", "name", "parts")

    def __init__(
        self,
        k: int,
        parts: "tuple[Name | Group, ...]",
        name: Name | None,
        coverage: Coverage | None = None,
    ) -> None:
        self.k = k
        self.parts = parts
        self.name = name
        self.coverage = coverage

    def __reduce__(self) -> tuple[Any, ...]:
        return Group, (self.k, self.parts, self.name, self.coverage)

    def __str__(self) -> str:
        if self.name is not None:
            return f"group {self.name!r}"
        shown = [
            repr(part)
            if not isinstance(part, Group)
            else ("a group" if part.name is None else str(part))
            for part in self.parts[:3]
        ]
        return f"the group of [{', '.join(shown)}{', ...' if len(self.parts) > 3 else ''}]"

    @property
    def shape(self) -> str:
        """The kind of group in words."""
        n = len(self.parts)
        if self.k == n:
            return f"series of {n}"
        return f"parallel of {n}" if self.k == 1 else f"{self.k} of {n}"


class Outline:
    """What one walk over a structure finds."""

    __slots__ = ("components", "groups", "repeated")

    def __init__(self, root: Group) -> None:
        components: dict[Name, int] = {}
        groups: list[Group] = []
        repeated: Name | Group | None = None
        seen = set()
        stack = [(root, iter(root.parts))]
        while stack:
            group, parts = stack[-1]
            for part in parts:
                if part in components or part in seen:
                    repeated = part if repeated is None else repeated
                elif isinstance(part, Group):
                    seen.add(part)
                    stack.append((part, iter(part.parts)))
                    break
                else:
                    components[part] = len(components)
            else:
                groups.append(group)
                stack.pop()
        self.components = components  # Each one's position, in order of first appearance.
        self.groups = groups  # Each group once, after all of its parts.
        self.repeated = repeated  # The first part that is used twice.
