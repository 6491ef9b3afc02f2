"""A phase-type model's curves as Laguerre series: the paper's method."""

import functools
import math

import numpy as np

from performability._core.checks import Floats, Numbers
from performability._core.threads import Poll
from performability._kernels import laguerre
from performability.availability.distributions import PhaseType
from performability.availability.general import Distribution
from performability.availability.model import Curve, Model
from performability.availability.transforms import transforms

_WIDEST_RATES = 256  # Past this ratio the series needs too many terms.
_MOST_STAGES = 12
_TERMS = (128, 256, 512, 1024)


@functools.cache
def _circle(terms: int) -> tuple[Numbers, Numbers, Numbers, Floats]:
    """Half of the unit circle, between s = 0 and infinity but on neither."""
    u = np.exp(-1j * np.pi * (np.arange(terms) + 0.5) / terms)
    twist = np.exp(1j * np.pi * np.arange(terms) / (2 * terms)) * 2
    return (1 + u) / (2 * (1 - u)), 1 / (1 - u), twist, 1.0 - 2 * (np.arange(terms) % 2)


class _Series:
    """Factors are sharp coefficients, and functions their running sums."""

    def __init__(self, terms: int, scale: float, poll: Poll) -> None:
        points, self._summing, self._twist, self.signs = _circle(terms)
        self.s, self.poll, self._scale = points * scale, poll, scale

    def factor(self, values: Numbers) -> Numbers:
        terms = len(self.s)
        return np.ascontiguousarray(
            (np.fft.ifft(values, 2 * terms)[..., :terms] * self._twist).real
        )

    def function(self, values: Numbers) -> Numbers:
        return self.factor(values * self._summing)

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


def _closed_form(distribution: Distribution, s: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    assert isinstance(distribution, PhaseType)
    ended, lasting = distribution._transform(s)
    return ended, s * lasting, lasting


def by_series(
    model: Model, curve: Curve, t: Floats, tol: float, poll: Poll
) -> tuple[Floats, Floats] | None:
    """The values `(sides, times)` and their absolute errors, or `None` if the model is unsuited."""
    stages = [
        each._phases()[1].tolist() for each in model.distributions() if isinstance(each, PhaseType)
    ]
    rates = [rate for own in stages for rate in own]
    if curve.integrated or not rates or max(map(len, stages)) > _MOST_STAGES:
        return None
    slowest, fastest = min(rates), max(rates) + float(model.hardware_rate)
    if not 0 < fastest <= _WIDEST_RATES * slowest:
        return None
    scale = 2 * math.sqrt(slowest) * math.sqrt(fastest)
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
        sides = np.stack([1 - found, found]) if curve.is_pair else found[None]
        # A mode too slow to tell from the limit would show only at times past the series' reach.
        errors = (2 * left + rounding) * np.maximum(x / terms, 1)
        if left <= rounding or np.count_nonzero(errors > tol * sides.min(axis=0)) == 0:
            break
    return sides, errors
