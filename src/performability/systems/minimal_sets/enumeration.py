"""Enumerating and counting a system's minimal sets in the standard order, the cheapest way.

The method of Rauzy (1993) turns the system's decision diagram into a *family*: a zero-suppressed
diagram of its sets, after Minato (1993). That is counted in one pass over its nodes, however many
sets it holds. A network whose diagram is not small is searched instead, by the method of
Lawler (1972), so that its first sets are cheap however many follow.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from performability._core.checks import Masks
from performability._core.errors import LimitError
from performability._core.limits import Budget
from performability._kernels.minimal_sets.enumeration import Stream, from_family
from performability._kernels.minimal_sets.rauzy import count_sets, family_of
from performability.systems.evaluation.diagram import circuit_of
from performability.systems.evaluation.effort import diagram_of
from performability.systems.evaluation.gates import Diagram
from performability.systems.minimal_sets.bitmasks import Sets, as_masks, sizes_of, words_for
from performability.systems.model import SystemModel
from performability.systems.network_structure import Graph

_SMALL_BYTES = 1 << 23  # A diagram that needs more takes longer than a search for a few sets.
_FEW_EDGES = 16  # A network of no more edges always uses its diagram.
# The most sets that are counted one by one before the diagram is tried, and after it has failed.
_SHORT_SEARCH, _LONG_SEARCH = 2_000, 200_000
_MOST_TAKEN = 1 << 62  # A count of sets that fits the kernel's integers, and that no table reaches.

# The memory that is budgeted for a table of sets, and for counting with Python's integers.
_BYTES_PER_WORD, _BYTES_PER_SET = 16, 64
_BYTES_PER_NODE = 64.0  # For the count at each node of a family, beside its digits.
_BITS_PER_BYTE = 7  # Python stores 30 bits of an integer in 4 bytes.


class Cursor(Protocol):
    """A position in an enumeration of sets. Only one thread may use it."""

    def take(self, count: int, budget: Budget) -> Masks:
        """The next `count` sets, or all that are left."""


class Enumeration:
    """The minimal `cuts`, or else paths, of a model that have up to `max_size` components."""

    def __init__(self, model: SystemModel, cuts: bool, max_size: int | None = None) -> None:
        n = len(model.components)
        self.model, self.cuts = model, cuts
        self.max_size = n if max_size is None else min(max_size, n)
        self._words = words_for(n)
        self._listed: Masks | None = None  # Every set, if `count_by_listing` came to their end.

    def cursor(self, budget: Budget) -> Cursor:
        """A cursor at the first set."""
        if (given := self._given()) is not None:
            return _TableCursor(given)
        searched = self._searched(budget)
        if not searched:
            return self._ranked(self._family(budget), [])
        if searched[0] is self.model.outline.pieces[-1]:
            return self._search(searched[0])
        circuit = circuit_of(self.model.plain().layout, budget, searched)
        family = self._minimal(diagram_of(circuit), budget)
        return _ComposedCursor(
            lambda lists: self._ranked(family, lists), list(map(self._search, searched))
        )

    def first(self, count: int, budget: Budget) -> Masks:
        """The first `count` sets, or all if there are fewer."""
        return self.cursor(budget).take(min(count, _MOST_TAKEN), budget)

    def all(self, budget: Budget) -> Masks:
        """The table of every set. They are counted first, so too many is a `LimitError` at once."""
        root, whole = self.model.outline.pieces[-1], self.max_size == len(self.model.components)
        paths = root.few_paths() if isinstance(root, Graph) and whole and not self.cuts else None
        if paths is not None:
            budget.require(paths.nbytes)
            return paths
        count = self.count(budget)
        budget.require(
            float(min(count, 10**300)) * (_BYTES_PER_WORD * self._words + _BYTES_PER_SET)
        )
        return self.first(count, budget)

    def count(self, budget: Budget) -> int:
        """The number of sets.

        A large network's sets of limited size may be few, so they are first counted by a short
        search. If the family then proves too large to build, a longer search is the last resort.
        """
        if (given := self._given()) is not None:
            return len(given)
        if self.max_size == len(self.model.components) or not self._searched(budget):
            return self._count_family(budget)
        cursor = self.cursor(budget)
        found = len(cursor.take(_SHORT_SEARCH, budget))
        if found < _SHORT_SEARCH:
            return found
        try:
            return self._count_family(budget)
        except LimitError:
            budget.poll()
            more = len(cursor.take(_LONG_SEARCH, budget))
            if more == _LONG_SEARCH:
                raise
            return found + more

    def count_by_listing(self, budget: Budget) -> int | None:
        """The number of sets, or None if they are many. They are kept, for any later cursor."""
        most = _LONG_SEARCH if self.is_searched(budget) else _SHORT_SEARCH
        table = self.first(most, budget)
        if len(table) == most:
            return None
        self._listed = table
        return len(table)

    def count_by_diagram(self, budget: Budget) -> int:
        """The number of sets, with no search."""
        given = self._given()
        return self._count_family(budget) if given is None else len(given)

    def is_searched(self, budget: Budget) -> bool:
        """Whether listing the sets does without the diagram that counting them needs."""
        return self._given() is None and bool(self._searched(budget))

    def family_without(self, slots: list[int], budget: Budget) -> Diagram:
        """A family that has every cut with none of the components `slots`, and perhaps more."""
        folded = self.model.plain().diagram_given(frozenset((x, True) for x in slots), budget)
        return self._family(budget) if folded is None else self._minimal(folded, budget)

    def count_without(self, slots: list[int], budget: Budget) -> int:
        """The number of sets of any size that have none of the components `slots`."""
        family = self._family(budget)
        budget.require(_BYTES_PER_NODE * len(family[0]))
        return count_sets(family, 1, 0, slots, budget.poll)

    def _count_family(self, budget: Budget) -> int:
        """The number of sets, from the family's diagram and without listing them."""
        family, total = self._family(budget), self.count_without([], budget)
        if self.max_size == len(self.model.components):
            return total
        # The counts by size are the digits of one integer, in a base that none of them reaches.
        # Only the digits up to `max_size` are kept, and modulo the base less 1 they add up.
        digit = total.bit_length() + 1
        bits = digit * (self.max_size + 1)
        budget.require((_BYTES_PER_NODE + bits / _BITS_PER_BYTE) * len(family[0]))
        return count_sets(family, 1 << digit, 1 << bits, [], budget.poll) % ((1 << digit) - 1 or 2)

    def _given(self) -> Masks | None:
        """The table of sets, if the system was given by these very sets or they are all listed."""
        root = self.model.outline.pieces[-1]
        if isinstance(root, Sets) and root.cuts == self.cuts:
            return root.table[: np.searchsorted(sizes_of(root.table), self.max_size, "right")]
        return self._listed

    def _family(self, budget: Budget) -> Diagram:
        """The cached family of the system's sets of every size."""
        cache, key = self.model.cache, ("family", self.cuts)
        if key not in cache:
            cache[key] = self._minimal(self.model.plain().diagram(budget), budget)
        family: Diagram = cache[key]
        return family

    def _minimal(self, diagram: Diagram, budget: Budget) -> Diagram:
        """The family of the minimal sets of a decision diagram."""
        coherent = self.model.coherent
        return budget.spend(family_of, diagram, self.cuts, coherent, held=diagram[0].nbytes)

    def _searched(self, budget: Budget) -> list[Graph]:
        """The networks whose sets are to be searched for: none if the family is cached or small."""
        outline, cache = self.model.outline, self.model.cache
        if ("family", self.cuts) in cache:
            return []
        graphs = [
            piece
            for piece in outline.flat_pieces
            if isinstance(piece, Graph) and len(piece.links) > _FEW_EDGES
            if outline.repeated.isdisjoint(piece.parts)
        ]
        if graphs and ("large", self.cuts) not in cache:
            try:
                self._family(budget.within(_SMALL_BYTES))
                return []
            except LimitError:
                budget.poll()
                cache["large", self.cuts] = True
        return [graph for graph in graphs if graph.can_search(self.cuts)]

    def _ranked(self, family: Diagram, lists: list[Masks]) -> Cursor:
        """A cursor over a family, whose last inputs each stand for the sets of one of `lists`."""
        return _KernelCursor(from_family(family, lists, self._words, self.max_size), None)

    def _search(self, graph: Graph) -> Cursor:
        """A cursor over one network's own sets, which needs no diagram."""
        positions = self.model.outline.components
        stream, always = graph.search(self.cuts, positions, self._words, self.max_size)
        return _KernelCursor(stream, as_masks([always], self._words) if always else None)


class _TableCursor:
    """A cursor over the rows of a finished table."""

    def __init__(self, table: Masks) -> None:
        self._left = table

    def take(self, count: int, budget: Budget) -> Masks:
        taken, self._left = self._left[:count], self._left[count:]
        return taken


class _KernelCursor:
    """A cursor over a kernel's stream of sets, to each of which it adds the members `always`."""

    def __init__(self, stream: Stream, always: Masks | None) -> None:
        self._stream, self._always = stream, always

    def take(self, count: int, budget: Budget) -> Masks:
        taken = budget.spend(self._stream.take, count)
        return taken if self._always is None else taken | self._always


class _ComposedCursor:
    """A cursor over a system that holds independent networks, each with a cursor in `inner`.

    The system's first m sets use only the first m of each network. So each `take` fetches that many
    from the networks, has `ranked` enumerate the system over them, and skips the sets already
    given.
    """

    def __init__(self, ranked: Callable[[list[Masks]], Cursor], inner: list[Cursor]) -> None:
        self._ranked, self._inner = ranked, inner
        self._lists: list[list[Masks]] = [[] for _ in inner]
        self._done = 0

    def take(self, count: int, budget: Budget) -> Masks:
        for cursor, found in zip(self._inner, self._lists, strict=True):
            found.append(cursor.take(count, budget))
        cursor = self._ranked([np.concatenate(found) for found in self._lists])
        taken = cursor.take(self._done + count, budget)[self._done :]
        self._done += len(taken)
        return taken
