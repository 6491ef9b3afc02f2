"""A phase-type model's curves as Laguerre series: the paper's method."""

import functools
import math

import numpy as np

from performability._core.checks import Floats, Numbers
from performability._core.threads import Poll
from performability._kernels import laguerre
from performability.availability.general import Distribution
from performability.availability.model import Curve, Model
from performability.availability.phase_type import PhaseType
from performability.availability.transforms import transforms

_WIDEST_RATES = 256  # Past this ratio the series needs too many terms.
_MOST_STAGES = 12
_TERMS = (128, 256, 512)


@functools.cache
def _circle(terms: int) -> tuple[Numbers, Numbers, Floats, Floats]:
    """Points on half of the unit circle, none at s = 0 or infinity, and alternating signs.

    Two matrices take the real and imaginary parts of values there to sharp coefficients, and to
    their running sums. At these sizes that is quicker than an FFT.
    """
    odd = 2 * np.arange(terms) + 1
    u = np.exp(-0.5j * np.pi * odd / terms)
    waves = np.exp(0.5j * np.pi * (np.outer(odd, np.arange(terms)) % (4 * terms)) / terms) / terms
    sharp, summed = (
        np.stack([each.real, -each.imag], axis=1).reshape(-1, terms)
        for each in (waves, waves / (1 - u)[:, None])
    )
    return (1 + u) / (2 * (1 - u)), 1.0 - 2 * (np.arange(terms) % 2), sharp, summed


class _Series:
    """Factors are sharp coefficients, and functions their running sums."""

    def __init__(self, terms: int, scale: float, poll: Poll) -> None:
        points, self.signs, self._sharp, self._summed = _circle(terms)
        self.s, self.poll, self._scale = points * scale, poll, scale

    def factor(self, values: Numbers) -> Numbers:
        return values.view(np.float64) @ self._sharp

    def function(self, values: Numbers) -> Numbers:
        return values.view(np.float64) @ self._summed

    def constant(self) -> Numbers:
        return self.signs * (2 / self._scale)

    def one(self) -> Numbers:
        one = np.zeros(len(self.s))
        one[0] = 1
        return one

    def times(self, a: Numbers, b: Numbers) -> Numbers:
        out, terms = np.empty(a.shape), len(self.s)
        laguerre.convolve(
            [a.reshape(-1, terms), b.reshape(-1, terms)], out.reshape(-1, terms), None
        )
        return out

    def over(self, a: Numbers, b: Numbers) -> Numbers:
        out = np.empty(a.shape)
        laguerre.divide([a[None], b[None]], out[None], self.poll)
        return out

    def renew(self, cycles: Numbers, deficits: Numbers, transitions: Floats) -> Numbers:
        among = transitions[:, : len(cycles)]
        inverse = np.linalg.inv(np.eye(len(cycles)) - cycles[:, :1] * among)
        out = np.empty(cycles.shape)
        out[:, 0] = inverse[0]
        laguerre.renew(cycles, among @ inverse, out, self.poll)
        return out


def _closed_form(distribution: Distribution, s: Numbers) -> Numbers:
    assert isinstance(distribution, PhaseType)
    return distribution._transforms(s)


def _scale(model: Model) -> float | None:
    """One that suits the fastest stage and the slowest cycle, unless they are too far apart."""
    means: dict[Distribution, float] = {}
    fastest = 0.0
    for each in model.distributions():
        assert isinstance(each, PhaseType)
        rates = each._stages()[1]
        if len(rates) > _MOST_STAGES or min(rates) == 0:
            return None
        means[each] = sum(1 / rate for rate in rates) if each._in_series else 1 / min(rates)
        fastest = max(fastest, *rates)
    cycles = [means[model.up[count]] + means[model.repair[count]] for count in model.up]
    longest = max([*means.values(), *cycles], default=0)
    fastest += float(model.hardware_rate)
    return 2 * math.sqrt(fastest / longest) if 0 < fastest * longest <= _WIDEST_RATES else None


def by_series(
    model: Model, curve: Curve, t: Floats, tol: float, poll: Poll
) -> tuple[Floats, Floats, Numbers] | None:
    """The values `(sides, times)`, their absolute errors, and which meet `tol`; or `None`."""
    scale = None if curve.integrated else _scale(model)
    if scale is None:
        return None
    x = t * scale
    for terms in _TERMS:
        algebra = _Series(terms, scale, poll)
        (dagger,) = transforms(model, curve, algebra, _closed_form, False)
        # The limit's own coefficients alternate for ever. Take it from the last terms and subtract
        # it; what is left there measures the truncation and the rounding.
        kept = terms * 3 // 4
        level = float(dagger[kept:] @ algebra.signs[kept:]) / (terms - kept)
        dagger = dagger - level * algebra.signs
        left = scale * float(np.abs(dagger[kept:]).sum())
        rounding = 4e-15 * (scale * float(np.abs(dagger).sum()) + abs(level) * scale * terms / 8)
        if left > 1e-3 and terms < _TERMS[-1]:
            continue
        values = np.empty((len(t), 1))
        laguerre.evaluate(dagger[None, :kept], [np.zeros((len(t), 1)), x[:, None]], values, poll)
        found = values[:, 0] * scale + level * scale / 2
        sides = np.array([1 - found, found]) if curve.is_pair else found[None]
        # A mode too slow to tell from the limit would show only at times past the series' reach.
        errors = (2 * left + rounding) * np.maximum(x / terms, 1)
        met = errors <= tol * np.minimum(sides[0], sides[-1])
        if left <= rounding or met.all():
            break
    return sides, errors, met
