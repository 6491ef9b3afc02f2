"""The life of a sequence of spares that do not age: the sum of their own lives.

Lives of exponential stages join into one chain, and fixed ones only delay it, so a batch of those
is solved at once. Any other sum is a convolution of densities, in the arithmetic of
`methods.terms`, for one member of a batch at a time. Its `cdf` and `sf` are separate sums of
non-negative terms, and are checked to add up to 1.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from performability._core import html_tables
from performability._core.annotations import Distribution
from performability._core.batch import Shape, batch_note, broadcast_shape, by_member
from performability._core.checks import Floats, Numbers, as_list, brief
from performability._core.errors import AccuracyError, ModelError
from performability._core.lifetime import Lifetime
from performability._core.limits import Budget
from performability.availability.distributions import Fixed
from performability.availability.general import is_long_erlang, read_distribution
from performability.availability.lives import _Distributed, as_lifetime
from performability.availability.methods.terms import (
    IDENTITY,
    ROUNDING,
    Term,
    TermAlgebra,
    UnfinishedError,
)
from performability.availability.phase_type import PhaseType
from performability.markov.chain import MarkovChain

_GOAL, _TOLERANCE = 1e-12, 1e-9  # The relative errors: that a fit aims at, and that is allowed.
_HORIZON_BITS = 8  # The densities are fitted up to a power of 2**this, and kept for later calls.
_EARLIEST = 1e-150  # An earlier time, over the horizon, gets a horizon of its own.
_START = np.zeros(())
_MOST_KEPT = 64  # Sets of densities.


def cold_standby(lives: Iterable[Distribution | Lifetime]) -> Lifetime:
    """The time until the last of some spares has failed, if each starts when the one before fails.

    A spare does not age while it waits, the switch-over never fails, and nothing is repaired.

    Parameters
    ----------
    lives : iterable of distribution or Lifetime
        Each spare's life: one of the library's distributions, a continuous one from `scipy.stats`,
        or the `Lifetime` of a chain, a disk array or a system, if that has a density. Their batches
        broadcast.

    Returns
    -------
    Lifetime
        The sum of the lives, which can be a component's in `System.lifetime`.

    Raises
    ------
    ModelError
        If `lives` is empty, holds something else, or has batches that do not broadcast.

    See Also
    --------
    standby : Exponential units with repair, dormant failures and a switch-over that can fail.

    Notes
    -----
    Lives of exponential stages, and fixed ones, are solved for a whole batch at once. Others take
    some tens of milliseconds for each spare and each member of a batch, and `cdf` and `sf` raise
    `AccuracyError` if they cannot reach a relative 1e-9.

    Examples
    --------
    >>> import performability as pf
    >>> from scipy import stats
    >>> pair = pf.cold_standby([stats.weibull_min(2, scale=100)] * 2)
    >>> print(f"{pair.cdf(1):.6e} {pair.cdf(150):.6f} {pair.mean():.3f}")
    1.666600e-09 0.365813 177.245
    """
    if not isinstance(lives, Iterable) or isinstance(lives, str) or hasattr(lives, "keys"):
        raise ModelError(f"lives is {brief.repr(lives)}, but must be a list of distributions")
    given, read = as_list(lives, "lives"), {}
    if not given:
        raise ModelError("lives is empty, but needs at least one")
    for at, each in enumerate(given):
        if id(each) not in read:
            name = f"lives[{at}]"
            life = each if isinstance(each, Lifetime) else read_distribution(each, name)
            read[id(each)] = as_lifetime(life, name)
            if read[id(each)]._most_steps() is not None:
                raise ModelError(f"{name} is {brief.repr(each)}, but must be in continuous time")
    spares = [read[id(each)] for each in given]
    flat = [x for each in spares for x in (each._lives if isinstance(each, _Sequence) else [each])]
    return flat[0] if len(flat) == 1 else _Sequence(flat)


class _Sequence(Lifetime):
    """The sum of independent `_lives`. `_kept` caches convolutions, by member and horizon."""

    __slots__ = ("_batch", "_kept", "_lives")

    def __init__(self, lives: list[Lifetime]) -> None:
        self._lives = lives
        self._batch = broadcast_shape([life._shape() for life in lives], "lives[{}]".format)
        self._kept: dict[tuple[int, int], list[tuple[Term, Term]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Sequence, (self._lives,)

    def _shape(self) -> Shape:
        return self._batch

    def _mean(self, workers: int, budget: Budget) -> Floats:
        return np.asarray(sum(life._mean(workers, budget) for life in self._lives))

    def _end(self, workers: int, budget: Budget) -> Any:
        return sum(life._end(workers, budget) for life in self._lives)

    def _has_fixed(self) -> bool:
        return any(life._has_fixed() for life in self._lives)

    def _short_time(self) -> float:
        return max(life._short_time() for life in self._lives)

    def _pick(self, rows: Numbers) -> Lifetime:
        if not self._batch:
            return self
        return _Sequence([life._members(self._batch, rows) for life in self._lives])

    def _simplified(self) -> tuple[Any, Lifetime | None] | None:
        """The sum as a delay and at most one other life, if it needs no convolution."""
        laws = [_law_of(life) for life in self._lives]
        staged = [x for x in laws if isinstance(x, PhaseType) and not is_long_erlang(x)]
        delay = sum(x._time for x in laws if isinstance(x, Fixed)) + np.zeros(self._batch)
        others = [x for x, law in zip(self._lives, laws, strict=True) if not isinstance(law, Fixed)]
        if len(others) < 2:
            return delay, next(iter(others), None)
        return (delay, _in_stages(staged)) if len(others) == len(staged) else None

    def _density(self, t: Numbers, workers: int, budget: Budget) -> Floats:
        if (simple := self._simplified()) is None:
            return super()._density(t, workers, budget)
        since, life = t - simple[0], simple[1]
        if life is None:
            return np.zeros(since.shape)
        return np.where(since < 0, 0.0, life._density(np.maximum(since, 0), workers, budget))

    def _chance(self, t: Numbers, failed: bool, workers: int, budget: Budget) -> Floats:
        if (simple := self._simplified()) is not None:
            since, life = t - simple[0], simple[1]
            if life is None:
                return np.asarray((since >= -ROUNDING * t) == failed, dtype=np.float64)
            found = life._chance(np.maximum(since, 0), failed, workers, budget)
            return np.where(since < 0, float(not failed), found)
        times, restore = by_member(self._batch, t)
        table = times.reshape(math.prod(self._batch), times.shape[-1])
        budget.require(100.0 * table.size)
        out = np.empty(table.shape)
        for member, own in enumerate(table):
            out[member] = self._member_chances(member, own, budget)[int(failed)]
        return restore(out.reshape(times.shape))

    def _member_chances(self, member: int, t: Floats, budget: Budget) -> Floats:
        """One member's `sf` and `cdf` at the times `t`."""
        out, lives = np.zeros((2, len(t))), self._lives
        if self._batch:
            row = np.array(member)
            own = {life: life._members(self._batch, row) for life in lives}
            lives = [own[life] for life in lives]
        plain = (t == 0) | np.isinf(t)
        if plain.any():  # The sum has ended at 0, or ever, only if every life has.
            out[1, plain] = 1
            for life in lives:
                out[0, plain] += out[1, plain] * life._chance(t[plain], False, 1, budget)
                out[1, plain] *= life._chance(t[plain], True, 1, budget)
        while not plain.all():
            bits = _HORIZON_BITS * (
                math.floor(math.log2(t[~plain].max()) / _HORIZON_BITS + 1e-9) + 1
            )
            horizon = 2.0 ** min(bits, 1023)
            rows = ~plain & (t >= _EARLIEST * horizon)
            algebra = TermAlgebra(horizon, 1.0, _GOAL, budget)
            if (pairs := self._kept.get((member, bits))) is None:
                if len(self._kept) >= _MOST_KEPT:
                    self._kept = {}
                pairs = self._kept[member, bits] = _terms(lives, algebra, budget)
            out[:, rows], plain = _summed(pairs, t[rows], algebra), plain | rows
        return out

    def __repr__(self) -> str:
        if (simple := self._simplified()) and len(self._lives) == 2 and not simple[0].any():
            return f"<Lifetime: {simple[1]!r}{batch_note(self._batch)}>"
        return f"<Lifetime: {len(self._lives)} spares in cold standby{batch_note(self._batch)}>"

    def _repr_html_(self) -> str:
        return html_tables.table(
            f"Lifetime of spares in cold standby{batch_note(self._batch)}",
            ("spare", "life"),
            ((at, repr(_law_of(life) or life)) for at, life in enumerate(self._lives)),
            total=len(self._lives),
        )


def _law_of(life: Lifetime) -> Any:
    return life._distribution if isinstance(life, _Distributed) else None


def _in_stages(laws: list[PhaseType]) -> Lifetime:
    """The life that passes through the stages of each law in turn."""
    phases = [law._phases() for law in laws]
    rates: dict[Any, Any] = {}
    for at, (law, (_, own)) in enumerate(zip(laws, phases, strict=True)):
        following = phases[at + 1][0] if at + 1 < len(laws) else np.ones(1)
        for stage in range(own.shape[-1]):
            if law._in_series and stage + 1 < own.shape[-1]:
                rates[(at, stage), (at, stage + 1)] = own[..., stage]
                continue
            for first in range(following.shape[-1]):
                rates[(at, stage), (at + 1, first)] = own[..., stage] * following[..., first]
    weights = phases[0][0]
    initial = {(0, stage): weights[..., stage] for stage in range(weights.shape[-1])}
    return MarkovChain(rates, initial).lifetime([(len(laws), 0)])


def _terms(lives: list[Lifetime], algebra: TermAlgebra, budget: Budget) -> list[tuple[Term, Term]]:
    """Pairs to convolve: for the probability that each spare is at work, and for the `cdf`."""
    laws: dict[Lifetime, Any] = {life: _law_of(life) or _AsLaw(life) for life in lives}
    for life in laws:
        if _law_of(life) is None and (life._has_fixed() or life._chance(_START, True, 1, budget)):
            raise AccuracyError(
                f"the sum of the lives is out of reach: {life!r} has jumps, at time 0 or at a "
                "fixed time, and so has no density"
            )
    pairs, started = [], IDENTITY
    try:
        for life in lives:
            pairs.append((started, algebra.survival(laws[life])))
            started = algebra.times(started, algebra.density(laws[life]))
    except UnfinishedError:
        raise AccuracyError(
            "the sum of the lives is out of reach: there are too many, or a density does not agree "
            "with its own cdf"
        ) from None
    return [*pairs, (started, algebra.constant())]


def _summed(pairs: list[tuple[Term, Term]], t: Floats, algebra: TermAlgebra) -> Floats:
    """The `sf` and the `cdf` at `t`, or `AccuracyError`."""
    x, lasting = t / algebra.unit, np.zeros((2, len(t)))
    for pair in pairs[-2::-1]:
        lasting += algebra.value(*pair, x, lasting[0], False)
    values, errors = np.stack([lasting, algebra.value(*pairs[-1], x, 0 * x, False)], axis=1)
    good = (errors <= _TOLERANCE * values + 1e-305).all(axis=0)
    if not (good := good & (np.abs(values.sum(axis=0) - 1) <= _TOLERANCE)).all():
        raise AccuracyError(
            f"the sum of the lives at t = {t[np.argmin(good)]} did not reach a relative error of "
            f"{_TOLERANCE:g}: a life's curve is noisy, or has jumps or corners"
        )
    return np.asarray(np.minimum(values, 1))


class _AsLaw:
    """A `Lifetime`, with the methods that `TermAlgebra` needs of a distribution."""

    def __init__(self, life: Lifetime) -> None:
        self._chance = life._chance
        self._pdf = life._density
        self.mean = life._short_time  # It only sets the scale of the first panels.
