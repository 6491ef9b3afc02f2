"""The one adapter for SciPy's distributions, which serves units, lifetimes and series.

It leaves out a mass below zero that is too small to round to, and replaces what SciPy gets wrong in
the tails by integrals of the density; see `tails`.
"""

import contextlib
import functools
import math
from operator import itemgetter
from typing import Any

import numpy as np

from performability._core.batch import Shape, map_elements, own_row, picked
from performability._core.checks import Floats, Numbers, first_index, in_row, require_room, row_at
from performability._core.errors import AccuracyError, ModelError
from performability._core.limits import Budget
from performability.availability.direct_tails import tail_integrals
from performability.availability.distributions import Erlang, Exponential, Fixed
from performability.availability.parametric import Parametric
from performability.availability.piecewise import gauss_rule
from performability.availability.scipy_laws import Classic, Law, is_builtin, read_law
from performability.availability.tails import (
    TAIL_LEVELS,
    Tails,
    landmarks_of,
    log_density,
    quantiles_of,
    tails_of,
)

_MOST_PANELS = 4000
_FEW_STAGES = 20
_NEGLIGIBLE = 2.0**-53  # A mass below zero that 1 cannot be told apart from 1 minus.
_AUDITED = 12  # A batch of more shapes than these is judged by that many of them.
_LARGE = 1e-3  # From here up, even 1 minus the other side has 13 digits.
_FEW_POINTS = 4096  # Integrating so many tails one by one takes as long as judging a batch.
_POINTS_PER_FIT = 300  # And so many, as long as fitting one density.


def gauss(lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """The nodes and weights `(panels, 16)` of Gauss-Legendre rules."""
    nodes, weights = gauss_rule()[:2]
    widths = (highs - lows)[:, None]
    return lows[:, None] + widths * nodes, widths * weights


class General:
    """A SciPy distribution, or a batch. What has no leading underscore is for a single one."""

    def __init__(self, law: Any, name: str) -> None:
        # A released pickle holds the frozen distribution itself.
        self._law: Law = law if isinstance(law, Law) else read_law(law, name)
        self._name, self._batch = name, self._law.shape(name)
        self._levels: dict[bool, float] = {}
        self._members: dict[Shape, Law] = {}

    def _shape(self) -> Shape:
        return self._batch

    def _member(self, row: Shape) -> "General":
        if not self._batch:
            return self
        return General(self._law.select(lambda x: x[own_row(row, x.shape)]), self._name)

    def _pick(self, rows: Numbers) -> "General":
        """The members of the flattened batch at `rows`."""
        if not self._batch:
            return self
        part = General(self._law.select(lambda x: picked(x, self._batch, rows)), self._name)
        part._levels = self._levels  # What holds for the whole batch holds for these.
        return part

    def _chance(self, t: Floats, ended: bool, workers: int, budget: Budget) -> Floats:
        """`cdf` if `ended`, else `sf`, over the broadcast of the batch and `t`."""
        names = list(self._law.parameters)

        def chance(times: Floats, *values: Numbers) -> Floats:
            own = self
            if any(
                x.shape != np.shape(self._law.parameters[k])
                for k, x in zip(names, values, strict=True)
            ):
                own = General(self._law.replaced(dict(zip(names, values, strict=True))), self._name)
            return own._trusted(times, ended, budget, level)

        level = self._level(ended, t, budget)  # Of the whole batch, before it is sliced.
        inputs = [t, *map(np.asarray, self._law.parameters.values())]
        return map_elements(chance, inputs, workers, budget)

    def _trusted(
        self, t: Floats, ended: bool, budget: Budget | None = None, level: float | None = None
    ) -> Floats:
        """SciPy's values where they can be trusted, and those of `tails` elsewhere."""
        level = self._level(ended, t, budget) if level is None else level
        below, (low, high) = self._below_zero * ended, self._support
        if level < math.inf:
            found = np.asarray(self._law.call("cdf" if ended else "sf", t) - below)
            # Taking off the mass below zero cancels, just after 0.
            doubtful = ~((found >= level + below / 8) & (found <= 1))
            if not doubtful.any():
                return found
        else:
            found = np.empty(np.broadcast_shapes(self._batch, t.shape))
            doubtful = np.ones(found.shape, dtype=bool)
        early, late = t <= np.maximum(low, 0), t >= high
        found = np.where(early, float(not ended), np.where(late, float(ended), found))
        doubtful = doubtful & ~(early | late)
        _, loc, scale = self._standard
        kinds, firsts = self._kinds
        # Just after its start, a location rounds the time away.
        direct = doubtful & ended & (low <= 0) & (t < 1e-3 * np.abs(loc))
        if len(firsts) > 1 and np.count_nonzero(doubtful) < _POINTS_PER_FIT * len(firsts):
            direct = doubtful
        if self._law.has_density and direct.any():
            found[direct] = self._integrated(t, direct, ended, budget)
            doubtful = doubtful & (~direct | np.isnan(found))
        with np.errstate(over="ignore"):
            x = np.broadcast_to((t - loc) / scale, found.shape)[doubtful]
        kinds, mended = np.broadcast_to(kinds, found.shape)[doubtful], np.empty(len(x))
        order = np.argsort(kinds, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1) if len(x) else ():
            if budget:
                budget.poll()
            mended[rows] = self._tails_at(firsts[kinds[rows[0]]]).chance(x[rows], ended)
        found[doubtful] = mended
        if not np.isfinite(found).all():
            where = np.broadcast_to(t, found.shape)[first_index(~np.isfinite(found))]
            method = "cdf" if ended else "sf"
            raise AccuracyError(f"the {method} of {self._name} is not a number at {where}")
        return np.asarray(found.clip(0, 1))

    def _integrated(self, t: Floats, where: Numbers, ended: bool, budget: Budget | None) -> Floats:
        """The tails at the chosen points, or NaN where that needs a fit of the density."""

        def chosen(x: Any) -> Any:
            return np.broadcast_to(x, where.shape)[where]

        law, times = self._law.select(chosen), chosen(t)
        ends, found = chosen(self._support[0].clip(0) if ended else self._support[1]), times * 0.0
        for start in range(0, len(times), _POINTS_PER_FIT):
            if budget:
                budget.poll()
            run = slice(start, start + _POINTS_PER_FIT)
            found[run] = tail_integrals(law.select(itemgetter(run)), times[run], ends[run])
        return np.asarray(found)

    def _level(self, ended: bool, t: Floats, budget: Budget | None) -> float:
        """The value below which SciPy is not trusted. For one shape, `Tails` checks them all."""
        if self._law.is_accurate:
            return 0.0
        law, shapes = self._law, len(self._kinds[1])
        few = math.prod(np.broadcast_shapes(self._batch, t.shape)) <= _FEW_POINTS
        if shapes > 1 and few and law.is_builtin and law.has_cdf:
            return _LARGE
        if ended not in self._levels:
            level = math.inf
            if shapes > _AUDITED:
                level = 0.0
                for first in self._audited:
                    if budget:
                        budget.poll()
                    level = max(level, 10 * self._tails_at(first).trust[ended].level)
                level = min(level, _LARGE) if law.is_builtin and law.has_cdf else level
            self._levels[ended] = level
        return self._levels[ended]

    def _noise(self, ended: bool) -> float:
        """The absolute error of a side that is 1 minus the other, and has no density to mend it."""
        if self._law.is_accurate or (
            self._law.is_builtin and self._law.has_density and self._batch
        ):
            return 0.0
        return max((self._tails_at(first).noise[ended] for first in self._audited), default=0.0)

    @functools.cached_property
    def _support(self) -> tuple[Floats, Floats]:
        low, high = self._law.call("support")
        return np.asarray(low, dtype=np.float64), np.asarray(high, dtype=np.float64)

    @functools.cached_property
    def _below_zero(self) -> Any:
        if (self._support[0] >= 0).all():
            return 0.0
        return np.asarray(self._law.call("cdf", 0.0))

    @functools.cached_property
    def _standard(self) -> tuple[Law, Any, Any]:
        return self._law.standard()

    @functools.cached_property
    def _shapes(self) -> Floats:
        """A row for each member: its least value in standard units, and its shapes."""
        law, loc, scale = self._standard
        low = np.where(self._support[0] < 0, -loc / scale, law.call("support")[0])
        columns = [np.broadcast_to(x, self._batch).ravel() for x in (low, *law.parameters.values())]
        return np.array(columns, dtype=np.float64).T

    @functools.cached_property
    def _kinds(self) -> tuple[Numbers, Numbers]:
        """Numbers the members that differ only in location and scale; gives the first of each."""
        if not self._batch:
            return np.array(0), np.array([0])
        if (self._shapes == self._shapes[:1]).all():
            return np.array(0), np.arange(min(len(self._shapes), 1))
        _, firsts, kinds = np.unique(self._shapes, axis=0, return_index=True, return_inverse=True)
        return kinds.reshape(self._batch), firsts

    @functools.cached_property
    def _audited(self) -> Numbers:
        """Members that stand for the batch: an even spread, and each parameter's extremes."""
        firsts = self._kinds[1]
        if len(firsts) <= _AUDITED:
            return firsts
        spread = firsts[np.linspace(0, len(firsts) - 1, _AUDITED // 2).astype(np.intp)]
        return np.unique([*spread, *self._shapes.argmin(axis=0), *self._shapes.argmax(axis=0)])

    def _tails_at(self, member: int) -> Tails:
        law, row = self._standard[0], row_at(member, self._batch)
        if self._batch:
            if row not in self._members:
                self._members[row] = law.select(lambda x: x[own_row(row, x.shape)])
            law = self._members[row]
        return tails_of(law, float(self._shapes[member, 0]))

    @property
    def has_density(self) -> bool:
        """Rather than differences of its `cdf`."""
        return self._law.has_density

    def mean(self) -> float:
        _, loc, scale = self._standard
        if self._law.is_accurate:
            return float(self._law.call("mean"))
        tails = self._tails_at(0)
        if not tails.has_density and self.spent < 1e4 * self.median:
            with contextlib.suppress(AccuracyError):  # SciPy's own quadrature keeps 8 digits.
                nodes, weights = self.nodes(np.array([0, self.spent]))
                return float(self.sf(nodes) @ weights)
        if not (mean := float(loc + scale * tails.mean)) > 0:
            raise ModelError(f"{self._name} has no mean, so there is no long run")
        return mean

    def pdf(self, t: Any) -> Any:
        return self._law.call("pdf", t)

    def cdf(self, t: Floats) -> Floats:
        return self._trusted(t, True)

    def sf(self, t: Floats) -> Floats:
        return self._trusted(t, False)

    def log_density_after_start(self, x: Floats) -> tuple[Floats, Floats]:
        """The nearest distances from the least value that SciPy can be given, and `logpdf` there.

        A location is left out, so that a density that is infinite at it can be resolved.
        """
        law, _, scale = self._standard
        low = self._shapes[0, 0]
        standard = low + x / scale
        return (standard - low) * scale, log_density(law, standard) - math.log(scale)

    @property
    def resolution(self) -> float:
        """The least distance that `log_density_after_start` resolves well."""
        return float(abs(self._shapes[0, 0]) * self._standard[2] * 2.0**-42)

    @functools.cached_property
    def ends(self) -> tuple[float, float]:
        """Of the support."""
        return max(float(self._support[0]), 0.0), float(self._support[1])

    @functools.cached_property
    def corners(self) -> Floats:
        """The finite ends, and the points between them where the density is known to bend."""
        corners = np.unique(np.concatenate([self.ends, self._law.corners()]))
        return np.asarray(corners[(corners >= self.ends[0]) & (corners < np.inf)])

    @functools.cached_property
    def quantiles(self) -> Floats:
        """Ascending from far in one tail to far in the other, with the quartiles in the middle."""
        return np.asarray(quantiles_of(self._law).clip(*self.ends))

    @functools.cached_property
    def landmarks(self) -> Floats:
        """Points between which no narrow peak of the density hides."""
        mixed = len(self._law.components()) > 1
        marks = np.append(self.corners, landmarks_of(self._law) if mixed else self.quantiles)
        return np.unique(marks[np.isfinite(marks)].clip(*self.ends))

    @property
    def centres(self) -> Floats:
        """The medians of a mixture's parts."""
        parts = self._law.components()
        return np.array([each.call("ppf", 0.5) for each in parts] if len(parts) > 1 else [])

    @functools.cached_property
    def spent(self) -> float:
        """A time past which `sf` adds nothing to its integral, if one is in sight."""
        far = self.quantiles[-1:] * 4
        return min(self.ends[1], far[0] if far < np.inf and self.sf(far) < 1e-30 else np.inf)

    @functools.cached_property
    def _grading(self) -> Numbers:
        """Panels that shrink towards the start, as far as the power law of `cdf` there needs."""
        with np.errstate(all="ignore"):
            power = np.min(
                np.diff(np.log(TAIL_LEVELS))
                / np.diff(np.log(self.quantiles[: len(TAIL_LEVELS)] - self.ends[0]))
            )
        return 4.0 ** -np.arange(2 + int(26 / (1 + (min(power, 2) if power > 0 else 0))))

    @property
    def median(self) -> float:
        return float(self.quantiles[len(TAIL_LEVELS)])

    @property
    def spread(self) -> float:
        """The standard deviation of a normal distribution with the same quartiles."""
        return (
            float(self.quantiles[len(TAIL_LEVELS) + 1] - self.quantiles[len(TAIL_LEVELS) - 1])
            / 1.35
        )

    @functools.cached_property
    def _edges(self) -> Floats:
        """Of panels on which the rule integrates `sf` to rounding. Halving finds any kinks."""
        low = self.ends[0]
        edges = self.landmarks[self.landmarks > low]
        lows, highs, found = edges[:-1], edges[1:], [edges]
        while len(lows):
            # A panel that spans many scales is cut at its geometric middle.
            near, far = np.maximum(lows - low, 1e-300), highs - low
            middles = np.where(
                far > 4 * near, low + np.sqrt(near) * np.sqrt(far), (lows + highs) / 2
            )
            nodes, weights = gauss(
                np.hstack([lows, lows, middles]), np.hstack([highs, middles, highs])
            )
            whole, left, right = (self.sf(nodes) * weights).sum(axis=1).reshape(3, -1)
            rough = np.abs(whole - left - right) > 2e-15 * np.maximum(highs, 1e-3 * self.median)
            rough &= (lows < middles) & (middles < highs)
            found.append(middles[rough])
            lows, highs = (
                np.append(lows[rough], middles[rough]),
                np.append(middles[rough], highs[rough]),
            )
            if sum(map(len, found)) > _MOST_PANELS:
                raise AccuracyError(f"the sf of {self._name} is too noisy or rough to integrate")
        return np.concatenate(found)

    def nodes(self, grid: Floats) -> tuple[Floats, Floats]:
        """A rule for `cdf` or `sf` times a function that is smooth between the points of `grid`."""
        low, end = self.ends[0], grid[-1]
        edges = np.concatenate([grid, self._edges, [low], low + (end - low) * self._grading])
        edges = np.unique(edges[(edges >= 0) & (edges <= end)])
        nodes, weights = gauss(edges[:-1], edges[1:])
        return nodes.ravel(), weights.ravel()

    def __reduce__(self) -> tuple[Any, ...]:
        return General, (self._law, self._name)

    def __repr__(self) -> str:
        return repr(self._law)


Distribution = Parametric | General


def read_distribution(given: Any, name: str) -> Distribution:
    """`given`, checked. SciPy's exponential and short Erlang distributions become ours."""
    if isinstance(given, Parametric | General):
        return given
    if hasattr(given, "kwds"):  # Before its arrays are copied.
        for parameter in (*given.args, *given.kwds.values()):
            require_room(np.asarray(parameter), name)
    law = read_law(given, name)
    general = General(law, name)
    require_room(np.broadcast_to(0.0, general._shape()), name)
    low = general._support[0]
    if np.isnan(low).any():
        row = first_index(np.isnan(low))
        raise ModelError(f"{name}{in_row(row)}, {general!r}, has illegal parameters")
    if not np.all(general._below_zero <= _NEGLIGIBLE):
        row = first_index(~(general._below_zero <= _NEGLIGIBLE))
        raise ModelError(
            f"{name}{in_row(row)}, {general!r}, has mass below zero, from {low[row]}: a share of "
            f"{general._below_zero[row]:.2g}. Truncate it at 0, as with scipy.stats.truncnorm."
        )
    if isinstance(law, Classic) and is_builtin(law.family) and not low.any():
        if law.family.name == "expon":
            return Exponential(1 / law.call("mean"))
        stages: Numbers = np.asarray(law.parameters.get("a", 0.5))
        whole = ((stages % 1 == 0) & (stages <= _FEW_STAGES)).all()
        if whole and law.family.name in ("gamma", "erlang"):
            return Erlang(stages, stages / law.call("mean"))
    return general


def read_life(given: Any, name: str) -> Distribution:
    """The distribution of a time of work between repairs, which cannot be 0."""
    life = read_distribution(given, name)
    if isinstance(life, Fixed) and not life._time.all():
        raise ModelError(f"{name}{in_row(first_index(life._time == 0))} is Fixed(0), but must last")
    return life
