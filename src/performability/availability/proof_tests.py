"""Voted groups of channels whose hidden faults wait for a proof test, as in IEC 61508-6.

A channel is a Markov chain in phases, which the kernel `proof_tests` solves in closed form. The
channels are tested together but fail independently, so the vote is a binomial sum. Averages come
from `outages`, at about 10 microseconds for each group.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from performability._core import html_tables
from performability._core.batch import Shape, batch_note, broadcast_named, by_member, map_rows
from performability._core.checks import (
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    Floats,
    Numbers,
    Range,
    check_at_most,
    check_whole,
    first_index,
    in_row,
)
from performability._core.decimals import as_decimals
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._core.parameters import keep_parameters
from performability._kernels.outages.proof_tests import MOST_CHANNELS, voted_groups
from performability.outages.curves import Curves, Events, Pick, Work, every_member
from performability.outages.unit import Unit

_CHANNELS = Range(1, MOST_CHANNELS, f"a whole number from 1 to {MOST_CHANNELS}")
_OVERHAUL = Range(1e-300, math.inf, "positive, or inf for none")
_WHOLE = 1e-9  # An overhaul within this share of a whole number of intervals is that number.
_ROUNDING = 2e-13  # The relative error of a result, for each channel.
_GROUP_NS, _TIME_NS = 300, 60


def proof_tested(
    needs: ArrayLike,
    channels: ArrayLike,
    *,
    failure_rate: ArrayLike,
    interval: ArrayLike,
    diagnostic_coverage: ArrayLike = 0.0,
    repair_time: ArrayLike = 0.0,
    beta: ArrayLike = 0.0,
    beta_detected: ArrayLike | None = None,
    test_coverage: ArrayLike = 1.0,
    overhaul: ArrayLike = math.inf,
) -> Unit:
    """A voted group of equal channels, whose hidden faults wait for a proof test.

    All channels work at time 0, and are tested together, in no time. A channel that is down does
    not fail again. The parameters broadcast, and times are in the unit that the rate is per.

    Parameters
    ----------
    needs : array_like
        How many channels must work: the M of a vote MooN.
    channels : array_like
        How many there are, up to 500.
    failure_rate : array_like
        One channel's rate of dangerous failures, those from common causes included.
    interval : array_like
        The time between proof tests.
    diagnostic_coverage : array_like, default 0
        The share of the failures that are detected at once. The others are hidden.
    repair_time : array_like, default 0
        The mean of the exponential time to repair what is detected or found.
    beta : array_like, default 0
        The share of the hidden failures that strike all channels at once.
    beta_detected : array_like, optional
        The same for the detected failures. By default it is `beta`.
    test_coverage : array_like, default 1
        The share of the hidden failures that a test finds.
    overhaul : array_like, default inf
        The time between overhauls, which find the rest. It is a whole number of intervals.

    Returns
    -------
    Unit
        The group. `mean_unavailability(inf)` is its PFDavg. At the moment of a test, a value is
        that just before it. It has no `lifetime` or `downtime_at_least`.

    Raises
    ------
    ModelError
        If a parameter is out of range, `needs` is above `channels`, `overhaul` is not a whole
        number of intervals, or the shapes do not broadcast.
    LimitError
        If the parameters would pass the memory limit.

    Notes
    -----
    The failures from common causes form one more channel, in series with the vote. The model is
    solved exactly, so it agrees with the simplified formulas of IEC 61508-6 only while the rate
    times the interval is small. With imperfect tests and no overhaul, every channel ends up failed:
    give an `overhaul`, or average over the plant's life.

    Examples
    --------
    >>> import performability as pf
    >>> pair = pf.proof_tested(1, 2, failure_rate=5e-7, interval=8760, repair_time=8, beta=0.02)
    >>> print(f"{pair.mean_unavailability(float('inf')):.4e}")
    5.0008e-05
    """
    kept = keep_parameters(
        "The proof-tested group",
        needs=(needs, _CHANNELS),
        channels=(channels, _CHANNELS),
        failure_rate=(failure_rate, NON_NEGATIVE),
        interval=(as_decimals(interval, "interval"), POSITIVE),
        diagnostic_coverage=(diagnostic_coverage, PROBABILITY),
        repair_time=(repair_time, NON_NEGATIVE),
        beta=(beta, PROBABILITY),
        beta_detected=(beta if beta_detected is None else beta_detected, PROBABILITY),
        test_coverage=(test_coverage, PROBABILITY),
        overhaul=(as_decimals(overhaul, "overhaul"), _OVERHAUL),
    )
    for name in ("needs", "channels"):
        check_whole(kept[name], name)
    check_at_most(kept, "needs", "channels")
    overhauls, intervals = np.broadcast_arrays(kept["overhaul"], kept["interval"])
    with np.errstate(invalid="ignore", over="ignore"):
        tests = overhauls / intervals
        wrong = np.abs(tests - np.rint(tests)) > _WHOLE * tests
    if wrong.any():
        row = first_index(wrong)
        raise ModelError(
            f"overhaul{in_row(row)} is {tests[row]:.12g} times the interval, but must be a whole "
            "number of intervals, since it falls on a test"
        )
    return ProofTested(kept | {"overhaul": np.asarray(np.rint(tests))})


class ProofTested(Unit):
    """The checked parameters of `proof_tested`, in its order. `overhaul` counts intervals."""

    __slots__ = ("_parameters",)

    def __init__(self, parameters: dict[str, Floats]) -> None:
        self._parameters = parameters

    def _shape(self) -> Shape:
        return broadcast_named({name: array.shape for name, array in self._parameters.items()})

    def _curves(self, t: Numbers, rates: bool, work: Work) -> Curves:
        return self._solve(t, every_member, False, rates, work)

    def _settled(self, t: Floats, pick: Pick, rates: bool, work: Work) -> Curves:
        return self._solve(t, pick, True, rates, work)

    def _solve(self, t: Numbers, pick: Pick, settled: bool, rates: bool, work: Work) -> Curves:
        columns = [pick(array) for array in self._parameters.values()]
        times, restore = by_member(np.broadcast_shapes(*(x.shape for x in columns)), t)
        members, count = times.shape[:-1], times.shape[-1]
        found = map_rows(
            partial(voted_groups, settled),
            [*(column[..., None] for column in columns), times],
            members,
            3 * count,
            cost=_GROUP_NS + _TIME_NS * count,
            contiguous=True,
            workers=work.workers,
            budget=work.budget,
        )
        up, down, rate = restore(np.moveaxis(found.reshape(*members, 3, count), -2, 0))
        rounding = _ROUNDING * (1 + columns[1])
        error = rounding * np.minimum(up, down)
        return Curves(up, down, error, rate, rounding * rate) if rates else Curves(up, down, error)

    def _markov(self, budget: Budget) -> Unit:
        raise ModelError(
            "this needs a Markov model with constant rates, but a unit has proof tests"
        )

    def _has_fixed(self) -> bool:
        return True

    def _short_time(self) -> Any:
        own = self._parameters
        with np.errstate(divide="ignore", over="ignore"):
            life = 1 / np.abs(own["failure_rate"] * own["channels"])
        return np.minimum(life, np.where(own["repair_time"] > 0, own["repair_time"], np.inf))

    def _events(self) -> list[Events]:
        return [Events(self._parameters["interval"], self._parameters["interval"])]

    def _period(self) -> Floats:
        own = self._parameters
        matters = (own["test_coverage"] < 1) & (own["overhaul"] < np.inf)
        return np.asarray(own["interval"] * np.where(matters, own["overhaul"], 1))

    def __repr__(self) -> str:
        needs, channels = self._parameters["needs"], self._parameters["channels"]
        vote = "group" if needs.ndim or channels.ndim else f"{needs:.0f} of {channels:.0f}"
        return f"<Unit: a proof-tested {vote}{batch_note(self._shape())}>"

    def _repr_html_(self) -> str:
        own = self._parameters
        with np.errstate(over="ignore"):
            fields = own | {"overhaul": own["overhaul"] * own["interval"]}
        return html_tables.record(f"Proof-tested group{batch_note(self._shape())}", fields.items())
