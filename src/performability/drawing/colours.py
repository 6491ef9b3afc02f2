"""Importance as colour: up to five classes, in equal steps or in decades, and their key."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from performability._core.checks import as_numbers, unknown_name
from performability._core.errors import ModelError

PLAIN = "#ffffff"  # The fill of whatever has no importance.
INK = "#222222"
FAINT = "#555555"

# From the least important. Each can be seen as a line on white, and under black text.
_COLOURS = ("#b9d3e8", "#f3dc7c", "#f9b455", "#f68b4e", "#ea5548")
_SPREAD = 30.0  # The classes are decades if the largest value is so many times the lower quartile.


class Shading:
    """The colour of each of some things, by the absolute value of its importance.

    `key` has the colour and the words of each class, from the least important.
    """

    def __init__(self, importance: Mapping[Any, float] | None = None) -> None:
        given = importance or {}
        # Values that differ only by rounding are tied.
        self.sizes = {k: float(f"{abs(x):.10e}") for k, x in given.items() if not math.isnan(x)}
        self.title = "importance" + " (absolute value)" * any(x < 0 for x in given.values())
        self._floors = _floors([x for x in self.sizes.values() if 0 < x < math.inf])
        self._colours = _COLOURS[: len(self._floors)]
        if len(self._floors) > 1:
            spread = np.linspace(0, len(_COLOURS) - 1, len(self._floors)).round()
            self._colours = tuple(_COLOURS[int(at)] for at in spread)
        words = [f"{a:g} to {b:g}" for a, b in zip(self._floors, self._floors[1:], strict=False)]
        words.append(f"{self._floors[-1]:g} or more")
        self.key = list(zip(self._colours, words, strict=True)) if self.sizes else []

    def size(self, name: Hashable) -> float:
        """The absolute importance of a thing, or -1 if it has none."""
        return self.sizes.get(name, -1.0)

    def rank(self, size: float) -> int:
        """The class of a `size`, counted from 0, or -1 for none."""
        return sum(size >= floor * (1 - 1e-9) for floor in self._floors) - 1

    def colour(self, size: float, otherwise: str = PLAIN) -> str:
        """The colour of a `size`."""
        return self._colours[self.rank(size)] if size >= 0 else otherwise


def read_importance(given: Any, names: Sequence[Hashable], noun: str) -> dict[Any, float]:
    """The argument `importance`, checked: a mapping by name, or a number for each of `names`."""
    if given is None:
        return {}
    if hasattr(given, "items"):
        pairs, known = list(given.items()), dict.fromkeys(names)
        for name in (name for name, _ in pairs if name not in known):
            raise unknown_name(f"importance names an unknown {noun}", name, known)
        names, given = [name for name, _ in pairs], [value for _, value in pairs]
    values = as_numbers(given, "importance")
    if values.shape != (len(names),):
        raise ModelError(
            f"importance has shape {values.shape}, but needs one number for each {noun}, "
            f"which is shape ({len(names)},)"
        )
    return dict(zip(names, map(float, values), strict=True))


def _floors(positive: list[float]) -> list[float]:
    """The least value of each class. The first is 0, and the last class holds the largest."""
    if not positive:
        return [0.0]
    top = min(max(max(positive), 1e-290), 1e300) * (1 - 1e-9)
    decade = 10.0 ** math.floor(math.log10(top))
    if top / _SPREAD > np.quantile(positive, 0.25):
        return [0.0, *(decade / 10**at for at in reversed(range(len(_COLOURS) - 1)))]
    least = min(*positive, 0.75 * top) * (1 + 1e-8)  # Nearly equal values are not told apart.
    for step in (x * decade for x in (0.05, 0.1, 0.2, 0.25, 0.5, 1, 2)):
        borders = range(math.floor(least / step) + 1, math.ceil(top / step))
        if len(borders) < len(_COLOURS):
            break
    return [0.0, *(at * step for at in borders)]
