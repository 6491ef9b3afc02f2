"""Names beside points, placed so that they hide neither each other nor the points."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The sides that are tried, in order. Each is a direction from the point.
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
_ACROSS, _UP = ("center", "left", "right"), ("center", "bottom", "top")  # By direction.
_OFFSET, _NEEDED_OFFSET = 5.0, 8.0  # In points. A point that must be named has a larger marker.


def label_points(
    ax: "Axes", points: ArrayLike, texts: Sequence[str], needed: int, **style: Any
) -> None:
    """Writes each text on the first free side of its point. The axes must be otherwise finished.

    The first `needed` are written in any case. Any other is left out if it has no room.
    """
    from matplotlib.transforms import Bbox

    ax.figure.draw_without_rendering()  # type: ignore[union-attr]
    data = np.asarray(points, dtype=np.float64).reshape(-1, 2)
    pixel, room = ax.figure.dpi / 72, ax.get_window_extent()
    spots = ax.transData.transform(data)
    taken = [Bbox([spot - 2.5 * pixel, spot + 2.5 * pixel]) for spot in spots]
    ground = {"facecolor": "white", "alpha": 0.65, "linewidth": 0, "pad": 0.3}
    for at, (point, spot, text) in enumerate(zip(data, spots, texts, strict=True)):
        if not np.isfinite(spot).all():
            continue
        label = ax.annotate(
            text, tuple(point), (0, 0), textcoords="offset points", bbox=ground, zorder=5, **style
        )
        label.set_in_layout(False)
        offset = _NEEDED_OFFSET if at < needed else _OFFSET
        size = label.get_window_extent().size
        corners = [
            spot + offset * pixel * np.array(x) + size * (np.array(x) - 1) / 2 for x in _SIDES
        ]
        boxes = [Bbox([corner, corner + size]) for corner in corners]
        faults = [
            box.count_overlaps(taken) + 10 * (room.count_contains(box.get_points()) < 2)
            for box in boxes
        ]
        best = int(np.argmin(faults))
        if faults[best] and at >= needed:
            label.remove()
            continue
        x, y = _SIDES[best]
        label.set(position=(offset * x, offset * y), ha=_ACROSS[x], va=_UP[y])
        taken.append(boxes[best])
