"""Equal units with spares: a birth-death chain, with a side state for each failed switch-over.

A state counts the working units beyond those needed, so that the same states are down in every
member of a batch, whatever its `needs` and `count`.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from performability._core.batch import broadcast_named
from performability._core.checks import (
    COUNT,
    PROBABILITY,
    RATE,
    check_at_most,
    check_whole,
)
from performability._core.limits import Budget
from performability._core.parameters import keep_parameters
from performability.markov.process import Process
from performability.markov.states import States
from performability.markov.transitions import Transitions
from performability.markov.units.chain_unit import ChainUnit
from performability.outages.unit import Unit

_BYTES_PER_STATE = 250.0  # In each member: the rates of four edges, and their temporaries.


def standby(
    needs: ArrayLike,
    count: ArrayLike,
    *,
    failure_rate: ArrayLike,
    repair_rate: ArrayLike = 0.0,
    dormancy: ArrayLike = 0.0,
    crews: ArrayLike | None = None,
    switch_failure: ArrayLike = 0.0,
    recovery_rate: ArrayLike = 0.0,
) -> Unit:
    """A group of equal units, of which those that are not needed wait as spares.

    All work at time 0. The group is down while fewer than `needs` work, and those that do go on
    failing meanwhile. The parameters broadcast, and the rates may be per any one unit of time.

    Parameters
    ----------
    needs : array_like
        How many units must be active.
    count : array_like
        How many there are, spares included.
    failure_rate : array_like
        That of one active unit.
    repair_rate : array_like, default 0
        That of one unit that a crew is working on. With 0, nothing is repaired.
    dormancy : array_like, default 0
        A spare's rate of failure, as a share of `failure_rate`: 0 if it is cold, and 1 if hot.
    crews : array_like, optional
        How many units can be in repair at once. By default all can.
    switch_failure : array_like, default 0
        The probability that a spare does not take over when an active unit fails. The group is then
        down, and nothing else happens, until it recovers.
    recovery_rate : array_like, default 0
        The rate of that recovery. With 0, a failed switch-over is final.

    Returns
    -------
    Unit
        The group.

    Raises
    ------
    ModelError
        If a parameter is out of range, `needs` is above `count`, or the shapes do not broadcast.
    LimitError
        If the chain would pass the memory limit.

    See Also
    --------
    cold_standby : Spares with any distribution of life, and no repair.

    Examples
    --------
    >>> import performability as pf
    >>> rates = {"failure_rate": 1e-3, "repair_rate": 0.1, "recovery_rate": 2}
    >>> pair = pf.standby(1, 2, crews=1, switch_failure=[0, 0.05], **rates)
    >>> pair.lifetime().mean().round()
    array([102000.,  16992.])
    """
    budget = Budget("The standby group", "Use fewer units, or split the batch")
    kept = keep_parameters(
        budget.task,
        needs=(needs, COUNT),
        count=(count, COUNT),
        failure_rate=(failure_rate, RATE),
        repair_rate=(repair_rate, RATE),
        dormancy=(dormancy, PROBABILITY),
        crews=(count if crews is None else crews, COUNT),
        switch_failure=(switch_failure, PROBABILITY),
        recovery_rate=(recovery_rate, RATE),
    )
    for name in ("needs", "count", "crews"):
        check_whole(kept[name], name)
    check_at_most(kept, "needs", "count")
    batch = broadcast_named({name: array.shape for name, array in kept.items()})
    k, n, fails, mends, dormant, hands, sticks, recovers = (x[..., None] for x in kept.values())
    lowest, highest = -int(k.max(initial=1)), int((n - k).max(initial=0))
    budget.require(_BYTES_PER_STATE * (highest - lowest + 1) * max(math.prod(batch), 1))

    spare = np.arange(lowest, highest + 1)
    working, states = k + spare, np.arange(len(spare))
    possible = (working >= 0) & (working <= n)
    active = possible * fails * np.minimum(working, k)
    stuck = active * sticks * (spare > 0)
    failing = active * np.where(spare > 0, 1 - sticks, 1) + possible * fails * dormant * spare.clip(
        0
    )
    mending = possible * mends * np.minimum(n - working, hands)
    edges = [
        (states[1:], states[:-1], failing[..., 1:]),
        (states[:-1], states[1:], mending[..., :-1]),
    ]
    if sticks.any():
        origins, waiting = states[spare > 0], len(spare) + np.arange(highest)
        edges += [(origins, waiting, stuck[..., spare > 0]), (waiting, origins - 1, recovers)]
    size = len(spare) + highest * bool(sticks.any())
    chain = Transitions.of(
        size,
        np.concatenate([sources for sources, _, _ in edges]),
        np.concatenate([targets for _, targets, _ in edges]),
        np.concatenate([np.broadcast_to(x, (*batch, len(ends))) for ends, _, x in edges], axis=-1),
        False,
    )
    every = np.arange(size)
    initial, down = (every == n - k - lowest) * 1.0, (every < -lowest) | (every >= len(spare))
    words = "a standby group" + (f" of {k[0]:.0f} of {n[0]:.0f}" if k.ndim == n.ndim == 1 else "")
    return ChainUnit(Process(States(range(size)), chain, initial), down, words, kept)
