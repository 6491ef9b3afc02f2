"""The execution time of software that runs several versions of one function.

The model follows Levitin and Xie (2006). Their multilinear form has signed terms that cancel, so
the kernel conditions on the common causes instead, and adds no negative term.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from performability._core import html_tables
from performability._core.batch import batch_note, broadcast_shape, map_rows
from performability._core.checks import (
    NON_NEGATIVE,
    PROBABILITY,
    Floats,
    as_integer,
    as_numbers,
    brief,
    check_range,
    first_index,
    frozen,
    in_row,
    with_axis,
)
from performability._core.decimals import as_decimals
from performability._core.errors import ModelError
from performability._core.limits import Budget, may_go_direct
from performability._core.words import counted
from performability._kernels.common.plain_inputs import plain_vector
from performability._kernels.evaluators.evaluator import EACH
from performability._kernels.ufunctions.versions import VersionsEvaluator
from performability.ufunctions.causes import plan_versions, read_causes
from performability.ufunctions.terms import collect_like_terms
from performability.ufunctions.ufunction import UFunction

VersionIndices = TypeVar("VersionIndices", bound=int | Iterable[int])  # Those that a cause fails.

_SUM_TOLERANCE = 1e-9  # How far past 1 the probabilities of exclusive causes may sum.
_ADVICE = "Merge or drop some causes that overlap, or split the batch"


class VersionedComponent:
    """Software that finishes when `required` of its versions have ended correctly.

    The versions start in index order, each on the earliest free slot. N-version programming has a
    majority as `required`, and starts them all at once. A recovery block is `required=1, slots=1`.
    All the probabilities broadcast into a batch.

    Parameters
    ----------
    times : array_like, shape (n,)
        How long each version runs, finite and not negative, in any one unit. A batch shares its
        times.
    required : int
        How many versions must end correctly, from 1 to `n`.
    reliabilities : array_like, shape (..., n), optional
        The probability that each version has no failure of its own. These are independent of each
        other and of the causes. One number stands for all.
    unreliabilities : array_like, shape (..., n), optional
        Their complements, to give in place of `reliabilities`. With neither, versions fail by
        common causes alone.
    common_causes : mapping of tuple of int to array_like, optional
        For each cause, the indices from 0 of the versions that it fails, and its probability.
    exclusive : bool, default False
        Whether at most one cause occurs, in which case their probabilities sum to at most 1.
        Otherwise the causes are independent.
    slots : int, optional
        How many versions can run at once, 1 or more. The default is all of them.

    Raises
    ------
    ModelError
        If an argument is out of range, both `reliabilities` and `unreliabilities` are given, a
        cause does not list different versions, exclusive causes sum to more than 1, or the shapes
        do not fit.
    LimitError
        If the batch would pass `limits`.

    References
    ----------
    Levitin and Xie (2006), for the execution time under correlated failures.

    Examples
    --------
    >>> import performability as pf
    >>> block = pf.VersionedComponent(
    ...     [10, 14], 1, reliabilities=0.5, common_causes={(0, 1): 0.25}, slots=1
    ... )
    >>> block.execution_time()
    UFunction([10.0, 24.0, inf], [0.375, 0.1875, 0.4375])
    """

    __slots__ = (
        "__weakref__",
        "_batch",
        "_causes",
        "_exclusive",
        "_failing",
        "_finish",
        "_none",
        "_own",
        "_plan",
        "_required",
        "_slots",
    )

    def __init__(
        self,
        times: ArrayLike,
        required: int,
        *,
        reliabilities: ArrayLike | None = None,
        unreliabilities: ArrayLike | None = None,
        common_causes: Mapping[VersionIndices, ArrayLike] | None = None,
        exclusive: bool = False,
        slots: int | None = None,
    ) -> None:
        durations = _read_times(times)
        n = len(durations)
        self._required = required if type(required) is int else as_integer(required, "required")
        if not 1 <= self._required <= n:
            raise ModelError(f"required is {required}, but must be between 1 and the {n} versions")
        self._slots = n if slots is None else min(as_integer(slots, "slots"), n)
        if self._slots < 1:
            raise ModelError(f"slots is {slots}, but must be 1 or more")
        if not isinstance(exclusive, (bool, np.bool_)):
            raise ModelError(f"exclusive is {brief.repr(exclusive)}, but must be True or False")
        self._exclusive = bool(exclusive)
        self._finish = durations if self._slots == n else _finish_times(durations, self._slots)
        self._failing = unreliabilities is not None
        self._own = _read_own(reliabilities, unreliabilities, n)
        self._causes = read_causes(common_causes, n, self._exclusive)
        self._batch = self._own.shape[:-1]
        if any(type(c) is not float for _, c in self._causes):
            shapes = [np.shape(c) for _, c in self._causes]
            self._batch = broadcast_shape(
                [self._batch, *shapes], lambda i: f"the cause {self._causes[i - 1][0]}"
            )
            if exclusive:
                size = math.prod(np.broadcast_shapes(*set(shapes)))
                Budget("The component").require(48.0 * size)
        self._none = _none_of([c for _, c in self._causes]) if exclusive else 1.0
        self._plan: VersionsEvaluator | None = None

    @property
    def finish_times(self) -> Floats:
        """The time at which each version ends, in version order, of shape `(n,)`. Read-only.

        Examples
        --------
        >>> import performability as pf
        >>> pf.VersionedComponent([10, 14, 6, 20], 2, slots=2).finish_times
        array([10., 14., 16., 34.])
        """
        return self._finish.view()

    def execution_time(self, *, workers: int = 1) -> UFunction:
        """The distribution of the time until the component finishes.

        Compose components in series by `"sum"`. Then `below(deadline)` is the reliability,
        `at_least(deadline)` the unreliability, and `given_below(inf).mean()` the mean time given
        success.

        Parameters
        ----------
        workers : int, default 1
            The number of threads. -1 uses every core.

        Returns
        -------
        UFunction
            The execution time, in the unit of `times`. The value `inf` is the component's failure.

        Raises
        ------
        ModelError
            If `workers` is not valid.
        LimitError
            If the work would pass `limits`, as it can where many causes overlap.

        Notes
        -----
        The sum is over the causes that occur, so it has no negative term and small probabilities
        keep their digits. Its cost follows the number of different sets of unfinished versions that
        the causes can have failed. For `n` versions and `c` causes that is at most
        `2**min(n, c)`, and usually far less. Exclusive causes give at most `c + 1`.

        Examples
        --------
        >>> import performability as pf
        >>> voter = pf.VersionedComponent([5, 6, 7], 2, unreliabilities=1e-10)
        >>> print(f"{voter.execution_time().at_least(float('inf')):.9e}")
        3.000000000e-20
        """
        budget = Budget("The execution time", _ADVICE)
        n, order = len(self._finish), self._finish.argsort(kind="stable")
        if self._plan is None:
            causes = tuple([cause for cause, _ in self._causes])
            self._plan = plan_versions(
                tuple(order.tolist()), self._required, causes, self._exclusive, budget
            )
        # The evaluator's inputs are numbered: the versions, the causes, then the probability of no
        # exclusive cause. Each is one of `constants`, unless an array is passed in its place.
        chances = [*(c for _, c in self._causes), self._none]
        if not self._batch and may_go_direct(workers):
            terms = self._plan.one_component(self._finish, self._own, self._failing, chances)
            if terms is not None:
                return UFunction._of(collect_like_terms(*terms, budget))
        constants = np.array([0.0] * n + [c if type(c) is float else 0.0 for c in chances])
        batches = {
            slot: c[..., None] for slot, c in enumerate(chances, n) if not isinstance(c, float)
        }
        first = self._required - 1
        table = map_rows(
            partial(
                self._plan.run,
                constants,
                [0, *batches],
                self._failing,
                EACH,
                len(constants) + first,
            ),
            [np.broadcast_to(self._own, (*self._own.shape[:-1], n)), *batches.values()],
            self._batch,
            n - first + 1,
            cost=self._plan.cost,
            scratch=self._plan.workspace_bytes(EACH, math.prod(self._batch)),
            held=8.0 * (n - first + 1) * math.prod(self._batch),
            workers=workers,
            budget=budget,
        )
        np.minimum(table, 1, out=table)
        values = np.append(self._finish[order[first:]], np.inf)
        return UFunction._of(collect_like_terms(values, table, budget))

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__slots__[1:] if name != "_plan"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self, name, value)
        self._finish, self._plan = frozen(self._finish), None

    def __repr__(self) -> str:
        n, causes = len(self._finish), len(self._causes)
        slots = f" on {self._slots} slot{'s' * (self._slots != 1)}" if self._slots < n else ""
        kind = f"{causes} {'exclusive ' * self._exclusive}common cause{'s' * (causes != 1)}"
        batch = batch_note(self._batch)
        return f"<VersionedComponent: {self._required} of {n} versions{slots}, with {kind}{batch}>"

    def _repr_html_(self) -> str:
        n, side = len(self._finish), "unreliability" if self._failing else "reliability"
        own = np.broadcast_to(self._own, (*self._own.shape[:-1], n))
        slots = f" on {counted(self._slots, 'slot')}" * (self._slots < n)
        versions = html_tables.table(
            f"{self._required} of {n} versions{slots}{batch_note(self._batch)}",
            ("version", "finish time", side),
            ((at, self._finish[at], own[..., at]) for at in range(n)),
            total=n,
        )
        causes = html_tables.table(
            "Exclusive common causes" if self._exclusive else "Common causes",
            ("versions", "probability"),
            ((list(cause), chance) for cause, chance in self._causes),
            total=len(self._causes),
        )
        return versions + causes * bool(self._causes)


def _read_times(times: Any) -> Floats:
    """The versions' durations, checked, as a read-only copy."""
    if (plain := plain_vector(times, NON_NEGATIVE)) is not None:
        return plain
    durations = as_decimals(times, "times")
    if durations.ndim != 1 or len(durations) == 0:
        raise ModelError(
            f"times has shape {durations.shape}, but must list one time for each version; a "
            "batch shares one list"
        )
    Budget("The component").require(100.0 * len(durations))
    check_range(durations, NON_NEGATIVE, lambda version: f"the time of version {version}")
    return frozen(durations)


def _finish_times(durations: Floats, slots: int) -> Floats:
    """When each version ends, if they start in order, each on the earliest free slot."""
    free, finish = [0.0] * slots, []
    for duration in durations.tolist():
        finish.append(free[0] + duration)
        heapq.heapreplace(free, finish[-1])
    return frozen(finish)


def _read_own(reliabilities: Any, unreliabilities: Any, n: int) -> Floats:
    """The versions' own probabilities, whichever side was given, as `(..., n)` or `(..., 1)`."""
    if reliabilities is not None and unreliabilities is not None:
        raise ModelError("give reliabilities or unreliabilities, not both")
    name = "reliabilities" if unreliabilities is None else "unreliabilities"
    given = reliabilities if unreliabilities is None else unreliabilities
    if (plain := plain_vector(given, PROBABILITY)) is not None and len(plain) == n:
        return plain
    array = as_numbers(1.0 if given is None else given, name)
    Budget("The component").require(8.0 * array.size)
    whole = with_axis(array, n, name, "one for each version")
    check_range(whole, PROBABILITY, lambda version: f"{name[:-3]}y of version {version}")
    return frozen(np.atleast_1d(array))


def _none_of(chances: list[float | Floats]) -> float | Floats:
    """The probability that none of some exclusive causes occurs.

    The rounding error of each subtraction is carried along, so that a small result is accurate.
    """
    rest: Any = 1.0
    lost: Any = 0.0
    for chance in chances:
        rounded = rest - chance
        taken = rest - rounded
        lost = lost + ((rest - (rounded + taken)) + (taken - chance))
        rest = rounded
    none = np.asarray(rest + lost)
    if (none < -_SUM_TOLERANCE).any():
        row = first_index(none < -_SUM_TOLERANCE)
        raise ModelError(
            f"the probabilities of the exclusive causes{in_row(row)} sum to {1 - none[row]}, but "
            "must sum to at most 1"
        )
    none = np.maximum(none, 0)
    return none if none.ndim else float(none)
