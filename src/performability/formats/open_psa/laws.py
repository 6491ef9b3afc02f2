"""The built-in laws, in forms that keep a small value's digits, and the means of deviates."""

from collections.abc import Callable
from typing import Any

import numpy as np

from performability._core.checks import FINITE, NON_NEGATIVE, POSITIVE, PROBABILITY, Range

Law = tuple[Callable[..., Any], dict[str, Range]]


def _exponential(rate: Any, t: Any) -> Any:
    return -np.expm1(-rate * t)


def _mean_decay(x: Any) -> Any:
    """(1 - exp(-x)) / x."""
    return np.where(x > 0, -np.expm1(-x) / x, 1.0)


def _repairable(on_demand: Any, rate: Any, repair: Any, t: Any) -> Any:
    x = (rate + repair) * t
    return np.minimum(on_demand * np.exp(-x) + rate * t * _mean_decay(x), 1)


def _weibull(scale: Any, shape: Any, shift: Any, t: Any) -> Any:
    return -np.expm1(-((np.maximum(t - shift, 0) / scale) ** shape))


def _since_test(period: Any, first: Any, t: Any) -> tuple[Any, Any]:
    """The whole periods since the first test, and the rest. At a test, it is just before it."""
    periods, rest = np.divmod(t - first, period)
    return periods - (rest == 0), np.where(rest == 0, period, rest)


def _tested(rate: Any, period: Any, first: Any, t: Any) -> Any:
    return _exponential(rate, np.where(t <= first, t, _since_test(period, first, t)[1]))


def _tested_and_repaired(rate: Any, repair: Any, period: Any, first: Any, t: Any) -> Any:
    """A test starts the repair of a part that is down, which may then fail again."""

    def back(span: Any) -> Any:  # The probability of working this long after a repair began.
        slower, gap = np.minimum(rate, repair), np.abs(rate - repair)
        return repair * span * np.exp(-slower * span) * _mean_decay(gap * span)

    periods, rest = _since_test(period, first, t)
    fails = _exponential(rate, period)
    change = fails + back(period)  # Each period takes `down` to `fails + (1 - change) * down`.
    gone = np.where(change < 1, -np.expm1(periods * np.log1p(-change)), 1 - (1 - change) ** periods)
    down = _exponential(rate, first) * (1 - gone) + np.where(change > 0, fails * gone / change, 0)
    later = down * (1 - back(rest)) + (1 - down) * _exponential(rate, rest)
    return np.where(t <= first, _exponential(rate, t), np.clip(later, 0, 1))


_RATE = {"failure rate": NON_NEGATIVE}
_REPAIR = {"repair rate": NON_NEGATIVE}
_TIME = {"time": NON_NEGATIVE}
_TESTS = {"test period": POSITIVE, "time of the first test": NON_NEGATIVE}
_GLM: Law = _repairable, {"probability on demand": PROBABILITY, **_RATE, **_REPAIR, **_TIME}
_ERROR_FACTOR = Range(1.0, 1e300, "1 or more")

# Each element's forms, which differ in their number of arguments.
LAWS: dict[str, list[Law]] = {
    "exponential": [(_exponential, {**_RATE, **_TIME}), _GLM],
    "GLM": [_GLM],
    "Weibull": [(_weibull, {"scale": POSITIVE, "shape": POSITIVE, "shift": NON_NEGATIVE, **_TIME})],
    "periodic-test": [
        (_tested, {**_RATE, **_TESTS, **_TIME}),
        (_tested_and_repaired, {**_RATE, **_REPAIR, **_TESTS, **_TIME}),
    ],
    "uniform-deviate": [
        (lambda low, high: (low + high) / 2, {"lower bound": FINITE, "upper bound": FINITE})
    ],
    "normal-deviate": [(lambda mean, _: mean, {"mean": FINITE, "deviation": NON_NEGATIVE})],
    "lognormal-deviate": [
        (lambda mu, sigma: np.exp(mu + sigma**2 / 2), {"mu": FINITE, "sigma": NON_NEGATIVE}),
        (
            lambda mean, *_: mean,
            {"mean": NON_NEGATIVE, "error factor": _ERROR_FACTOR, "confidence": PROBABILITY},
        ),
    ],
    "gamma-deviate": [(np.multiply, {"shape": POSITIVE, "scale": POSITIVE})],
    "beta-deviate": [(lambda a, b: a / (a + b), {"alpha": POSITIVE, "beta": POSITIVE})],
}
