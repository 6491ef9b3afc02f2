"""Tail probabilities of a batch of SciPy laws, by one double-exponential rule for them all.

Fitting a density, as `tails` does, takes milliseconds for each shape. This takes microseconds for
each point, but only converges where the density is smooth from there to the end of its support.
"""

import math

import numpy as np

from performability._core.checks import Floats
from performability.availability.scipy_laws import Law
from performability.availability.tails import log_density

_STEP = 1 / 32
_AGREED = 1e-12  # Between this rule and that of twice its step, which is far less accurate.


def tail_integrals(law: Law, t: Floats, ends: Floats) -> Floats:
    """The mass between each of `t` and its end, or NaN. `law` has one member for each, or one."""
    steps = np.arange(-4.5, 4.5, _STEP)[:, None]
    stretch, slope = np.exp(math.pi * np.sinh(steps)), math.pi * np.cosh(steps)
    with np.errstate(all="ignore"):
        if np.isinf(ends).all():
            fall = log_density(law, t) - log_density(law, t * 1.001)
            reach = np.where(fall > 1e-3, 1e-3 * t / fall, t) * np.sqrt(stretch)
            points, weights = t + reach, reach * slope / 2
        else:
            share = stretch / (1 + stretch)
            points, weights = (
                ends + (t - ends) * share,
                abs(t - ends) * slope * share / (1 + stretch),
            )
        terms = np.exp(log_density(law, points)) * weights
        fine, coarse = terms.sum(axis=0) * _STEP, terms[::2].sum(axis=0) * 2 * _STEP
        good = np.abs(fine - coarse) + terms[0] + terms[-1] <= _AGREED * fine
    return np.where(good & (fine > 1e-290) & (fine < np.inf), fine, np.nan)
