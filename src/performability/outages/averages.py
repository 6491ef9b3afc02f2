"""Totals and long-run averages of a unit, from the curves of its leaves.

A leaf is a unit that is not a system of independent others. A system's curves are linear in each
leaf's, but their average is not the system at the leaves' averages, since those rise and fall
together. So the system's own curve is integrated.

In the long run a leaf is constant or periodic. Periodic leaves that keep step are averaged together
over their common period, which `phases` shortens. Those that drift apart are averaged one class
within another.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from performability._core.batch import Shape, by_member, picked
from performability._core.checks import Floats, Numbers
from performability.outages.curves import Curves, Events, Pick, Work, every_member
from performability.outages.integration import Timeline, count_until
from performability.outages.periods import classes_of
from performability.outages.phases import Leaf, OverPhases, free_phases

if TYPE_CHECKING:
    from performability.outages.unit import Unit

States = Mapping[Any, Curves]  # The curves of each leaf.
Combine = Callable[[States, Pick], Curves]  # Gives the curves to average, from those of the leaves.

Classes = list[tuple[Counter[OverPhases], Floats]]  # Leaves that keep step, and their period.

_USUAL_NODES = 40  # The times at which an average over one period is taken, to size its blocks.
_COST_STEP = 4  # Members are solved together if their numbers of events are within this factor.


def totals(
    unit: Unit, t: Numbers, rates: bool, work: Work, combine: Combine | None = None
) -> Curves:
    """The integrals of the curves from 0 to each finite time."""
    combine = combine or partial(unit._combined, rates=rates, work=work)
    times, restore = by_member(unit._shape(), t)
    leaves = unit._leaves()

    def at(leaf: Unit, times: Floats) -> Curves:
        return leaf._curves(times, rates, work)

    def evaluate(states: States, shape: Shape, moving: bool) -> Curves:
        return combine(states, every_member)

    ends = np.moveaxis(times, -1, 0)
    found = _integrals(leaves, at, evaluate, every_member, ends, leaves.total(), rates, work)
    return found.mapped(lambda x: restore(np.moveaxis(x, -ends.ndim, -1)))


def peak(unit: Unit, t: Numbers, work: Work) -> Floats:
    """The greatest unavailability up to each time, of which there is one for each member.

    At `inf` it is that of the long run.
    """
    leaves, batch = unit._leaves(), np.broadcast_shapes(unit._shape(), t.shape)
    if np.isinf(t).all():
        down = _LongRun(unit, False, work, None, True).peak()
        return np.broadcast_to(down, batch)
    ends = np.broadcast_to(t, (1, *batch)).astype(np.float64)
    timeline = _timeline(leaves, every_member, ends, leaves.total(), work)
    return timeline.peak(lambda times: unit._at(times, False, work))


def long_run(unit: Unit, rates: bool, work: Work, combine: Combine | None = None) -> Curves:
    """The averages of the curves over all time."""
    return _LongRun(unit, rates, work, combine, False).averages()


def _timeline(
    leaves: Collection[Leaf], pick: Pick, ends: Floats, width: int, work: Work
) -> Timeline:
    events = [_picked(each, pick) for leaf in leaves for each in leaf._events()]
    shorts = (pick(np.asarray(leaf._short_time())) for leaf in leaves)
    short = reduce(np.minimum, shorts, np.array(np.inf))
    shifts = (pick(x.whole_period - x.period) for x in leaves if isinstance(x, OverPhases))
    return Timeline(
        ends, events, short, max(width, 1), work, reduce(np.maximum, shifts, np.zeros(()))
    )


def _picked(events: Events, pick: Pick) -> Events:
    return Events(*(pick(np.asarray(each)) for each in events))


def _integrals(
    leaves: Counter[Any],
    at: Callable[[Any, Floats], Curves],
    evaluate: Callable[[States, Shape, bool], Curves],
    pick: Pick,
    ends: Floats,
    width: int,
    rates: bool,
    work: Work,
) -> Curves:
    """The integrals of `evaluate` at the states of `leaves`, up to `ends` `(times, *batch)`.

    The last argument of `evaluate` is false if no other leaf's failures are to be counted.
    """
    timed = [leaf for leaf in leaves if rates and leaf._fails_on_time()]
    timeline = _timeline(leaves, pick, ends, width, work)

    def curves(times: Floats) -> Curves:
        return evaluate({leaf: at(leaf, times) for leaf in leaves}, times.shape, True)

    def impulses(times: Floats) -> Curves:
        # Failures at one moment are let in gradually. The rate is then a polynomial, which Gauss's
        # rule integrates exactly.
        before = {leaf: at(leaf, times - timeline.nudge(times)) for leaf in leaves}
        jumps = {leaf: leaf._failing_at(times, pick) for leaf in timed}
        nodes, weights = np.polynomial.legendre.leggauss(sum(leaves[x] for x in timed) // 2 + 1)
        rate = error = np.zeros(())
        for share, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
            states = {
                leaf: Curves(x.up - share * jump, x.down + share * jump, x.error, jump)
                for leaf, x in before.items()
                for jump in [jumps.get(leaf, 0.0)]
            }
            found = evaluate(states, times.shape, False)
            rate, error = rate + weight * found.rate, error + weight * found.rate_error
        return Curves(0.0, 0.0, 0.0, rate, error)

    return timeline.integrals(curves, impulses if timed else None)


class _LongRun:
    """The long run of one unit, whose batch is split into members with the same classes."""

    def __init__(
        self, unit: Unit, rates: bool, work: Work, combine: Combine | None, worst: bool
    ) -> None:
        self._of_leaves = combine or partial(unit._combined, rates=rates, work=work)
        self._rates, self._work, self._batch, self._worst = rates, work, unit._shape(), worst
        self._leaves = unit._leaves()
        self._periods = {x: period for x in self._leaves if (period := x._period()) is not None}
        self._constant = {
            leaf: leaf._curves(np.array(np.inf), rates, work)
            for leaf in self._leaves
            if leaf not in self._periods
        }

    def averages(self) -> Curves:
        if not self._periods or 0 in self._batch:
            idle = dict.fromkeys(self._periods, Curves(np.ones(self._batch), 0.0, 0.0))
            return self._combine(self._constant | idle, every_member)
        return self._by_group(self._average_of)

    def peak(self) -> Floats:
        if not self._periods or 0 in self._batch:
            return np.asarray(self.averages().down)
        return np.asarray(self._by_group(self._peak_of).down)

    def _combine(self, states: States, pick: Pick) -> Curves:
        own: States = {
            x.leaf if isinstance(x, OverPhases) else x: each for x, each in states.items()
        }
        return self._of_leaves(own, pick)

    def _by_group(self, solve: Callable[[dict[Any, Curves], Classes, Pick, int], Curves]) -> Curves:
        """Solve each group of members whose leaves fall into the same classes, at a like cost."""
        size, copies = math.prod(self._batch), [self._leaves[x] for x in self._periods]
        self._work.budget.require(200.0 * size * len(copies))
        flat = partial(picked, batch=self._batch, rows=np.arange(size))
        periods = np.array([flat(each) + np.zeros(size) for each in self._periods.values()])
        phases = free_phases(periods, copies)
        units = [
            OverPhases(leaf, period, count.reshape(self._batch), self._worst)
            for (leaf, period), count in zip(self._periods.items(), phases, strict=True)
        ]
        labels, lengths = classes_of(periods / phases)
        cycles = np.take_along_axis(lengths, labels, axis=0)
        events = sum(
            count_until(_picked(each, flat), cycle)
            for leaf, cycle in zip(units, cycles, strict=True)
            for each in leaf._events()
        )
        keys = np.vstack(
            [labels, np.log((events + 1) * phases.sum(axis=0)) // math.log(_COST_STEP)]
        )
        same = (keys == keys[:, :1]).all()
        groups = np.zeros(size) if same else np.unique(keys, axis=1, return_inverse=True)[1].ravel()
        out: list[Floats] = []
        for group in np.unique(groups):
            (rows,) = np.nonzero(groups == group)

            def pick(array: Numbers, /, own_axes: int = 0, rows: Numbers = rows) -> Numbers:
                return picked(array, self._batch, rows, own_axes)

            own = labels[:, rows[0]]
            classes = [
                (
                    Counter({units[at]: copies[at] for at in np.flatnonzero(own == first)}),
                    lengths[first, rows],
                )
                for first in np.unique(own)
            ]
            known = {leaf: curves.mapped(pick) for leaf, curves in self._constant.items()}
            found = np.broadcast_arrays(*solve(known, classes, pick, len(rows)), rows)[:-1]
            out = out or [np.empty((*each.shape[:-1], size)) for each in found]
            for whole, part in zip(out, found, strict=True):
                whole[..., rows] = part
        return Curves(*(each.reshape((*each.shape[:-1], *self._batch)) for each in out))

    def _average_of(
        self,
        known: dict[Any, Curves],
        classes: Classes,
        pick: Pick,
        rows: int,
    ) -> Curves:
        # A leaf that keeps step with no other can be replaced by its own average.
        for leaves, period in classes:
            if leaves.total() == 1:
                (leaf,) = leaves
                own = partial(_curves_of, leaf)
                known[leaf] = self._nested(own, {}, [(leaves, period)], pick, (rows,), True)
        joint = [each for each in classes if each[0].total() > 1]
        return self._nested(self._combine, known, joint, pick, (rows,), True)

    def _nested(
        self,
        combine: Combine,
        known: dict[Any, Curves],
        classes: Classes,
        pick: Pick,
        shape: Shape,
        moving: bool,
    ) -> Curves:
        """The average over the phase of each class. Their failures count if `moving`."""
        if not classes:
            return combine(known, pick)
        (leaves, period), *rest = classes

        def at(leaf: Leaf, times: Floats) -> Curves:
            return leaf._settled(times, pick, self._rates and moving, self._work)

        def evaluate(states: States, shape: Shape, others: bool) -> Curves:
            held = known if others else {leaf: Curves(*x[:3]) for leaf, x in known.items()}
            return self._nested(combine, held | dict(states), rest, pick, shape, moving and others)

        ends, width = (
            np.broadcast_to(period, (1, *shape)),
            self._leaves.total() * _USUAL_NODES ** len(rest),
        )
        rates = self._rates and moving
        found = _integrals(leaves, at, evaluate, pick, ends, width, rates, self._work)
        return found.mapped(lambda x: x.squeeze(-ends.ndim) / period)

    def _peak_of(
        self,
        known: dict[Any, Curves],
        classes: Classes,
        pick: Pick,
        rows: int,
    ) -> Curves:
        """Classes that drift apart come as near as one likes to their worst moments together."""

        def worst(known: dict[Any, Curves], first: int, shape: Shape) -> Curves:
            if first == len(classes):
                return self._combine(known, pick)
            leaves, period = classes[first]

            def curves(times: Floats) -> Curves:
                own = {leaf: leaf._settled(times, pick, False, self._work) for leaf in leaves}
                return worst(known | own, first + 1, times.shape)

            ends = np.broadcast_to(period, (1, *shape))
            width = self._leaves.total() * _USUAL_NODES ** (len(classes) - first - 1)
            return Curves(0.0, _timeline(leaves, pick, ends, width, self._work).peak(curves), 0.0)

        return worst(known, 0, (rows,))


def _curves_of(leaf: Leaf, states: States, pick: Pick) -> Curves:
    return states[leaf]
