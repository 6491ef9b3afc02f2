"""Any frozen SciPy distribution on the positive axis, and integrals over it."""

import functools
from typing import Any

import numpy as np

from performability._core.batch import Shape, broadcast_named, own_row
from performability._core.checks import Floats, Numbers, brief, first_index, in_row, require_room
from performability._core.errors import AccuracyError, ModelError
from performability._core.quiet import no_warnings
from performability.availability.distributions import Erlang, Exponential
from performability.availability.phase_type import PhaseType

_TAILS = np.array([1e-16, 1e-9, 1e-5, 1e-3, 0.03, 0.25])
_MOST_PANELS = 4000
_FEW_STAGES = 20


@functools.cache
def _rule() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(16)
    return (nodes + 1) / 2, weights / 2


def gauss(lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
    """The nodes and weights `(panels, 16)` of Gauss-Legendre rules."""
    nodes, weights = _rule()
    widths = (highs - lows)[:, None]
    return lows[:, None] + widths * nodes, widths * weights


class General:
    """A frozen SciPy distribution. All but its shape, members and mean is for a single one."""

    def __init__(self, frozen: Any, name: str) -> None:
        self._frozen, self._name = frozen, name

    def _arguments(self) -> dict[Any, Any]:
        return {**dict(enumerate(self._frozen.args)), **self._frozen.kwds}

    def _shape(self) -> Shape:
        return broadcast_named(
            {f"{self._name}'s parameter {k}": np.shape(x) for k, x in self._arguments().items()}
        )

    def _member(self, row: Shape) -> "General":
        if not self._shape():
            return self
        own = {k: np.asarray(x)[own_row(row, np.shape(x))] for k, x in self._arguments().items()}
        positional = [own.pop(i) for i in range(len(self._frozen.args))]
        return General(self._frozen.dist(*positional, **own), self._name)

    def mean(self) -> Any:
        mean = np.asarray(self._call("mean"))
        if np.isnan(mean).any():
            raise ModelError(f"{self._name} has no mean, so there is no long run")
        return mean

    def pdf(self, t: Any) -> Any:
        return self._call("pdf", t)

    def cdf(self, t: Floats) -> Floats:
        return self._chance("cdf", t)

    def sf(self, t: Floats) -> Floats:
        return self._chance("sf", t)

    def _chance(self, method: str, t: Floats) -> Floats:
        chances: Floats = self._call(method, t)
        if not np.isfinite(chances).all():
            where = t[first_index(~np.isfinite(chances))]
            raise AccuracyError(f"the {method} of {self._name} is not a number at {where}")
        return chances

    def _call(self, method: str, *arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return getattr(self._frozen, method)(*arguments)

    @functools.cached_property
    def ends(self) -> tuple[float, float]:
        """Of the support."""
        low, high = self._frozen.support()
        return float(low), float(high)

    @functools.cached_property
    def quantiles(self) -> Floats:
        """Ascending from far in one tail to far in the other, with the quartiles in the middle."""
        with no_warnings():  # They only place panels, so need not be exact.
            return np.asarray(self._call("ppf", np.concatenate([_TAILS, [0.5], 1 - _TAILS[::-1]])))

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
                np.diff(np.log(_TAILS))
                / np.diff(np.log(self.quantiles[: len(_TAILS)] - self.ends[0]))
            )
        return 4.0 ** -np.arange(2 + int(26 / (1 + (min(power, 2) if power > 0 else 0))))

    @property
    def median(self) -> float:
        return float(self.quantiles[len(_TAILS)])

    @property
    def spread(self) -> float:
        """The standard deviation of a normal distribution with the same quartiles."""
        return float(self.quantiles[len(_TAILS) + 1] - self.quantiles[len(_TAILS) - 1]) / 1.35

    @functools.cached_property
    def _edges(self) -> Floats:
        """Of panels on which the rule integrates `sf` to rounding. Halving finds any kinks."""
        low, high = self.ends
        marks = self.quantiles[np.isfinite(self.quantiles)]
        edges = np.unique(np.concatenate([marks, [high] if high < np.inf else []]))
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
        return General, (self._frozen, self._name)

    def __repr__(self) -> str:
        shown = (
            f"{'' if type(k) is int else f'{k}='}{brief.repr(x)}"
            for k, x in self._arguments().items()
        )
        return f"{self._frozen.dist.name}({', '.join(shown)})"


Distribution = PhaseType | General


def read_distribution(given: Any, name: str) -> Distribution:
    """`given`, checked. SciPy's exponential and short Erlang distributions become ours."""
    if isinstance(given, PhaseType | General):
        return given
    from scipy import stats

    if isinstance(given, stats.rv_continuous | stats.rv_discrete):
        raise ModelError(
            f"{name} is {given.name}, which is not frozen: call it with its parameters"
        )
    family = getattr(given, "dist", None)
    if isinstance(family, stats.rv_discrete):
        raise ModelError(f"{name} is {family.name}, which is discrete, but must be continuous")
    if not isinstance(family, stats.rv_continuous):
        raise ModelError(
            f"{name} is {brief.repr(given)}, but must be a distribution: Exponential or the like, "
            "or a frozen one from scipy.stats"
        )
    general = General(given, name)
    if general._shape():  # Its arrays are still the caller's.
        require_room(np.broadcast_to(0.0, general._shape()), name)
        copies = {key: np.array(x) for key, x in given.kwds.items()}
        general = General(family(*map(np.array, given.args), **copies), name)
    with np.errstate(invalid="ignore"):
        low = np.asarray(given.support()[0])
    if not (low >= 0).all():
        row = first_index(~(low >= 0))
        problem = (
            "has illegal parameters"
            if np.isnan(low[row])
            else f"has mass below zero, from {low[row]}"
        )
        raise ModelError(f"{name}{in_row(row)}, {general!r}, {problem}")
    if type(family) in (type(stats.expon), type(stats.gamma), type(stats.erlang)) and not low.any():
        mean = general.mean()
        if family.name == "expon":
            return Exponential(1 / mean)
        stages: Numbers = np.asarray(given.args[0] if given.args else given.kwds["a"])
        if ((stages % 1 == 0) & (stages <= _FEW_STAGES)).all():
            return Erlang(stages, stages / mean)
    return general
