"""Any model's curves, by summing the renewal equation's transform along a vertical line.

Times are taken in bands, each with a Fourier series of its own period, so repairs of hours and
lives of years are each seen at their own scale. A smooth filter keeps a singularity, such as a
Weibull density's at 0, from spoiling other times. The error has three measured parts: the change
between filters of three lengths, the later periods that alias in, and rounding. Times that miss
the tolerance are tried again in narrower bands, with more terms and a line placed to suit them.
"""

import functools
import math

import numpy as np

from performability._core.checks import Floats, Numbers
from performability._core.limits import Budget
from performability.availability.distributions import PhaseType
from performability.availability.general import Distribution, General
from performability.availability.model import Curve, Model
from performability.availability.pointwise import Pointwise
from performability.availability.transforms import transforms

_PERIOD = 4.0  # In units of a band's last time.
_DAMPING = 9.0  # The line's real part, in the inverse of that unit.
_ROUNDING = 1e-15
_SIDE = 64  # A wave is the product of one of the first so many and one of their multiples.

# The ratio of a band's last time to its first, its terms, and where distributions are cut.
_ATTEMPTS = [
    (3.0, 256, 1.34),
    (1.5, 512, 1.25),
    (1.1, 2048, 1.06),
    (1.02, 8192, 1.02),
    (1.02, 32768, 1.01),
]
_MOST_TERMS = 32768
_MOST_UNEVEN_TERMS = 2048  # Under failing hardware the points are uneven, and cost far more.
_LINES = np.concatenate([np.arange(-560.0, 40, 2), 40 * 1.05 ** np.arange(56)]) + 0.5


def by_inversion(
    model: Model, curve: Curve, t: Floats, tol: float, budget: Budget
) -> tuple[Floats, Floats]:
    """The values `(sides, times)` and their absolute errors, for positive finite times."""
    values, errors = np.zeros((1 + curve.is_pair, len(t))), np.full(len(t), np.inf)
    software = [*model.up.values(), *model.repair.values()]
    uneven = model.hardware_repair is not None and any(isinstance(x, General) for x in software)
    most = _MOST_UNEVEN_TERMS if uneven else _MOST_TERMS
    pending = np.argsort(-t)
    for attempt, (ratio, terms, cut) in enumerate(_ATTEMPTS):
        if terms > most:
            break
        queue, hopeless = pending, np.zeros(len(t), dtype=bool)
        while len(queue):
            last = float(t[queue[0]])
            side = int(values[:, queue[0]].argmin())
            inside = (t[queue] * ratio >= last) & (values[:, queue].argmin(axis=0) == side)
            rows, queue = queue[inside], queue[~inside]
            needed = max(terms, _terms_for_cycles(model, last / ratio, last * _PERIOD))
            if needed > most:
                hopeless[rows] = True
                continue
            band = _Band(model, curve, last, cut * last, budget)
            found, wrong, floor = band.invert(t[rows], needed, side if attempt else None)
            better = wrong < errors[rows]
            values[:, rows[better]], errors[rows[better]] = found[:, better], wrong[better]
            # More terms cannot mend what rounding has spoilt.
            hopeless[rows] = (attempt >= 2) & ~(floor <= tol * np.abs(found).min(axis=0))
        unmet = ~(errors <= np.maximum(tol * values.min(axis=0), 1e-305)) & ~hopeless
        pending = pending[unmet[pending]]
    return values, errors


def _terms_for_cycles(model: Model, first: float, period: float) -> int:
    """Nearly regular cycles leave a ripple, which a series too short to see it would not miss."""
    terms = 0.0
    for count in model.reachable():
        if count in model.up:
            (up, up_spread), (down, down_spread) = (
                _typical(model.up[count]),
                _typical(model.repair[count]),
            )
            cycle, spread = up + down, math.hypot(up_spread, down_spread)
            if cycle < math.inf and 2 * (math.pi * spread / cycle) ** 2 * first / cycle < 60:
                terms = max(terms, 2.5 * period / cycle)
    return 2 ** math.ceil(math.log2(terms)) if terms > 1 else 1


def _typical(distribution: Distribution) -> tuple[float, float]:
    if isinstance(distribution, PhaseType):
        return distribution.mean(), distribution.std()
    return distribution.median, distribution.spread


@functools.lru_cache(maxsize=8)
def _filters(terms: int) -> Floats:
    from scipy.special import erfc

    lengths = terms * np.array([[1.0], [0.9], [0.8]])
    filters: Floats = erfc(11 * (np.arange(terms) / lengths - 0.5)) / 2
    filters[:, 0] = 0.5
    return filters


def _powers(base: Numbers, count: int) -> Numbers:
    """`base ** k` for k below `count`, of shape `(count, len(base))`."""
    table = np.empty((count, len(base)), dtype=base.dtype)
    table[0], done = 1, 1
    while done < count:
        more = min(done, count - done)
        np.multiply(table[:more], table[done - 1] * base, out=table[done : done + more])
        done += more
    return table


class _Band:
    def __init__(self, model: Model, curve: Curve, last: float, cut: float, budget: Budget) -> None:
        self._model, self._curve, self._last, self._cut, self._budget = (
            model,
            curve,
            last,
            cut,
            budget,
        )

    def _transforms(self, s: Numbers, step: complex | None) -> Numbers:
        algebra = Pointwise(s, step, self._cut, self._budget)
        found = np.array(transforms(self._model, self._curve, algebra, algebra.transform, True))
        return found * algebra.constant() if self._curve.integrated else found

    def _lines(self, side: int) -> tuple[float, float]:
        """The line with the least rounding and aliasing, and one left of it to bound the aliasing.

        A curve that is rising steeply or has decayed is then summed near its own size.
        """
        sizes = np.log(self._transforms(_LINES / self._last, None)[side]) + _LINES
        sizes[~(sizes < 700) | (sizes < -700 + np.maximum(_LINES, 0))] = np.inf
        gaps = _LINES[:, None] - _LINES
        aliasing = np.where(gaps > 0, sizes - gaps * _PERIOD + 6, np.inf)
        total = np.logaddexp(sizes + math.log(_ROUNDING), aliasing.min(axis=1))
        best = int(total.argmin())
        if total[best] == np.inf:
            return _DAMPING, _DAMPING / 8
        return float(_LINES[best]), float(_LINES[aliasing[best].argmin()])

    def invert(self, t: Floats, terms: int, side: int | None) -> tuple[Floats, Floats, Floats]:
        """The values, their error, and the part of it that more terms would leave."""
        last, period = self._last, self._last * _PERIOD
        with np.errstate(all="ignore"):
            line, guard = (_DAMPING, _DAMPING / 8) if side is None else self._lines(side)
            step = 2j * math.pi / period
            found = self._transforms(
                np.append(guard / last, line / last + step * np.arange(terms)), step
            )
            bound, series = np.abs(found[:, :1]), found[:, 1:]
            filtered = (series[:, None] * _filters(terms)).reshape(-1, terms)
            sums = np.empty((len(filtered), len(t)))
            block = max((1 << 18) // terms, 1)
            for start in range(0, len(t), block):
                self._budget.poll()
                own = step * t[start : start + block]
                inner = (filtered.reshape(-1, _SIDE) @ _powers(np.exp(own), _SIDE)).reshape(
                    len(filtered), -1, len(own)
                )
                outer = _powers(np.exp(own * _SIDE), terms // _SIDE)
                sums[:, start : start + block] = np.einsum("fkt,kt->ft", inner, outer).real
            growth = np.exp(line / last * t) * (2 / period)
            values, shorter, shortest = sums.reshape(len(series), 3, -1).swapaxes(0, 1) * growth
            truncation = 4 * np.maximum(np.abs(values - shorter), np.abs(values - shortest))
            rounding = (
                _ROUNDING
                * (1 + abs(line) / 16)
                * np.abs(filtered[::3]).sum(axis=1, keepdims=True)
                * growth
            )
            aliasing = (
                bound
                * (30 + abs(guard))
                / last
                * np.exp(guard / last * t - (line - guard) * _PERIOD)
            )
            floor = np.nan_to_num(rounding + aliasing, nan=np.inf, posinf=np.inf)
            errors = np.nan_to_num(truncation + floor, nan=np.inf, posinf=np.inf)
        values, columns = np.nan_to_num(values), np.arange(len(t))
        surer = errors.argmin(axis=0)
        if self._curve.is_pair:
            values[1 - surer, columns] = (t if self._curve.integrated else 1) - values[
                surer, columns
            ]
        return values, errors[surer, columns], floor[surer, columns]
