"""Figures, with Matplotlib: the extra `[plot]`.

- Over time or a parameter: `curves`, `fuzzy_bands` and `bounds`.
- Of one result: `importance` and `distribution`.
- Of a sweep over two axes: `heat_map`.

Each function draws on `ax`, or on new axes, and returns them. `log=None` picks a logarithmic axis
for probabilities that span decades. An infinite value, or 0 on such an axis, leaves a
gap. Labels are plain text, so `$` is a dollar sign. Pandas input is matched by its index.
"""

from performability.plot.bars import distribution, importance
from performability.plot.lines import bounds, curves, fuzzy_bands
from performability.plot.maps import heat_map

__all__ = ["bounds", "curves", "distribution", "fuzzy_bands", "heat_map", "importance"]
