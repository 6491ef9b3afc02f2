"""`MinimalSets`, the public and lazy view of a system's minimal paths or cuts.

`enumeration` finds the sets as bitmasks. They are named here in batches that double in size, so
that the first few sets are cheap and a long iteration has little overhead.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any

from performability._core import html_tables
from performability._core.checks import as_integer
from performability._core.errors import LimitError, ModelError
from performability._core.limits import Budget, current_limits, limits
from performability._core.words import counted, whole
from performability._kernels.minimal_sets.enumeration import named_sets
from performability.systems.minimal_sets.enumeration import Enumeration
from performability.systems.model import SystemModel
from performability.systems.structure import Name

_FIRST_SETS = 4  # The size of an iteration's first batch.
_MOST_SETS, _MOST_MEMBERS = 1 << 14, 1 << 24  # The most sets in a batch, and names in all of them.
# What `len` may spend on a network that is searched, and what a notebook may spend on any system.
_SECONDS_TO_LIST, _SECONDS_TO_COUNT, _SECONDS_TO_SHOW = 0.5, 2.0, 0.5
_MOST_BYTES = 1 << 27


class _NoLengthError(LimitError, TypeError):
    """`len` has no answer. `list` and its like ask too, and go on without one after a TypeError."""


class MinimalSets:
    """The minimal paths or cuts of a system, which are found only as they are asked for.

    `System.minimal_paths` and `System.minimal_cuts` make it. Iteration yields tuples of names in
    the standard order: by size, then by bitmask with the first component as the lowest bit. It is
    true if it has any set. `len` counts the sets, and so does `size`, which takes any count and any
    time. Each of these raises `LimitError` if its work would pass `limits`.

    Notes
    -----
    The sets come from the system's decision diagram, which counts them without listing them. A
    network whose diagram is not small is searched instead, so its first sets are cheap however
    large it is. The search cannot take a network that shares components with other parts, or the
    paths between more than 8 terminals that are not all the nodes.

    `len` raises an error that is both a `LimitError` and a `TypeError` if the count is past
    `sys.maxsize`, or if a network that is searched cannot be counted in about two seconds. `list`
    and `tuple` still work then.

    References
    ----------
    Rauzy (1993), for minimal sets from a decision diagram.

    Minato (1993), for the zero-suppressed diagrams that hold them.

    Lawler (1972), for searching a network's sets in order.

    Dreyfus and Wagner (1971), for the smallest path set between several terminals.

    Examples
    --------
    >>> import itertools
    >>> import performability as pf
    >>> cuts = pf.k_of_n(50, range(100)).minimal_cuts()
    >>> cuts.size
    98913082887808032681188722800
    >>> [cut[-2:] for cut in itertools.islice(cuts, 2)]
    [(49, 50), (49, 51)]
    >>> len(pf.k_of_n(5, range(10)).minimal_cuts())
    210
    """

    __slots__ = ("_costly", "_enumeration", "_size")

    _costly: bool  # Whether `len` has given up on a network that is searched.
    _enumeration: Enumeration
    _size: int | None

    def __init__(self) -> None:
        raise TypeError("get MinimalSets from a system's minimal_paths or minimal_cuts")

    @property
    def size(self) -> int:
        """The exact number of sets, as an `int` of any size.

        Raises
        ------
        LimitError
            If the decision diagram would pass `limits`. With `max_size`, a network whose diagram
            does not fit still has up to 200,000 sets counted one by one.

        Examples
        --------
        >>> import performability as pf
        >>> pf.k_of_n(2, "a b c d".split()).minimal_paths().size
        6
        """
        if self._size is None:
            self._size = self._enumeration.count(self._budget("Counting"))
        return self._size

    def __iter__(self) -> Iterator[tuple[Name, ...]]:
        budget, count = self._budget("Listing"), _FIRST_SETS
        cursor, names = self._enumeration.cursor(budget), self._enumeration.model.components
        most = min(_MOST_SETS, _MOST_MEMBERS // (self._enumeration.max_size + 1) + 1)
        while True:
            taken = cursor.take(count, budget)
            yield from named_sets(taken, names)
            if len(taken) < count:
                return
            budget, count = self._budget("Listing"), min(2 * count, most)

    def __len__(self) -> int:
        if self._size is None and not self._costly:
            self._count_for_len()
        if self._size is None:
            raise _NoLengthError(
                f"The minimal {self._kind()} are too costly for len() to count. Use .size, which "
                "takes as long as pf.limits allows, or ask for fewer with max_size."
            )
        if self._size > sys.maxsize:
            raise _NoLengthError(
                f"There are {whole(self._size)} minimal {self._kind()}, which is more "
                "than len() can return. Use .size."
            )
        return self._size

    def _count_for_len(self) -> None:
        """Sets `_size`, unless that costs far more than listing the sets, as `list` calls `len`.

        A diagram that gives the sets also counts them in one pass. A network that is searched may
        have few sets and a diagram out of reach, so there each way gets only a short time.
        """
        sets = self._enumeration
        searched = sets.is_searched(self._budget("Listing"))
        if not searched:
            sets.cursor(self._budget("Listing"))  # If this passes a limit, so would iteration.
        for count, seconds in (
            (sets.count_by_listing, _SECONDS_TO_LIST),
            (sets.count_by_diagram, _SECONDS_TO_COUNT),
        ):
            with suppress(LimitError), _briefly(seconds) if searched else nullcontext():
                if (size := count(self._budget("Counting"))) is not None:
                    self._size = size
                    return
        self._costly = searched and current_limits() == (None, math.inf)

    def __bool__(self) -> bool:
        return len(self._enumeration.first(1, self._budget("Listing"))) > 0

    def _budget(self, verb: str) -> Budget:
        return Budget(f"{verb} the minimal {self._kind()}", "Ask for fewer with max_size")

    def _kind(self) -> str:
        return "cuts" if self._enumeration.cuts else "paths"

    def __reduce__(self) -> tuple[Any, ...]:
        return minimal_sets, (
            self._enumeration.model,
            self._enumeration.cuts,
            self._enumeration.max_size,
        )

    def __repr__(self) -> str:
        n, most = len(self._enumeration.model.components), self._enumeration.max_size
        limit = f" of up to {most}" if most < n else ""
        return f"<MinimalSets: the {self._kind()}{limit} among {n} component{'s' * (n != 1)}>"

    def _repr_html_(self) -> str | None:
        """The first sets, if they come at once, and their number if that does too."""
        sets, most, size = self._enumeration, html_tables.MOST_ROWS, self._size
        with _briefly(_SECONDS_TO_SHOW):
            budget = self._budget("Listing")
        try:
            first = named_sets(sets.first(most + 1, budget), sets.model.components)
        except LimitError:
            return None
        with suppress(LimitError):
            if len(first) <= most:
                size = len(first)
            elif size is None and not sets.is_searched(budget):
                size = sets.count_by_diagram(budget)
        noun = "minimal cut" if sets.cuts else "minimal path"
        caption = f"The first {noun}s" if size is None else counted(size, noun)
        if sets.max_size < len(sets.model.components):
            caption += f" of up to {counted(sets.max_size, 'component')}"
        rows = ((len(each), list(each) or "(none)") for each in first)
        return html_tables.table(caption, ("size", "components"), rows, total=size)


def _briefly(seconds: float) -> AbstractContextManager[None]:
    """Limits of `seconds` and a modest memory, or those in force where they are tighter."""
    memory, allowed = current_limits()
    return limits(min(memory or _MOST_BYTES, _MOST_BYTES), min(allowed, seconds))


def minimal_sets(model: SystemModel, cuts: bool, max_size: Any) -> MinimalSets:
    """A model's minimal `cuts`, or else paths, with none found yet. Pickles name this."""
    if not cuts:
        model.require_coherent("minimal paths")
    if max_size is not None and (max_size := as_integer(max_size, "max_size")) < 0:
        raise ModelError(f"max_size is {max_size}, but must be 0 or more")
    sets = MinimalSets.__new__(MinimalSets)
    sets._enumeration, sets._size = Enumeration(model, cuts, max_size), None
    sets._costly = False
    return sets
