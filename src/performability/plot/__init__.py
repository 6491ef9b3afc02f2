"""Figures, with Matplotlib: the extra `[plot]`.

Each function draws on `ax`, or on new axes, and returns them. `log=None` picks a log axis where
probabilities are small. Names are drawn as they are, never as mathematics.
"""

from performability.plot.bars import distribution, importance
from performability.plot.lines import bounds, curves, fuzzy_bands
from performability.plot.maps import heat_map

__all__ = ["bounds", "curves", "distribution", "fuzzy_bands", "heat_map", "importance"]
