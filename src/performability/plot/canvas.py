"""What every figure shares: its axes, its scale and its text."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from performability._core.checks import NUMBER, Floats, checked
from performability._core.errors import ModelError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Label = TypeVar("Label", bound=Hashable)  # The name of a curve or a bar, shown through `str`.

NO_MATPLOTLIB = "plots need Matplotlib: pip install matplotlib, or install the extra [plot]"

ROUND_STEPS = (1, 2, 5, 10)  # Between ticks and between contours, times a power of ten.

_CHARACTERS_ACROSS = 56  # That fit side by side under a panel.


def axes_or_new(ax: "Axes | None") -> "Axes":
    """`ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(NO_MATPLOTLIB) from error
    return pyplot.subplots(layout="constrained")[1]


def literal(text: object, longest: int = 60) -> str:
    """`text` as Matplotlib must be given it to draw it unchanged, on one line."""
    plain = "".join(char if char.isprintable() else " " for char in str(text))
    plain = plain if len(plain) <= longest else f"{plain[: longest - 3]}..."
    return plain.replace("$", r"\$")


def column(values: Any, name: str, length: int | None = None) -> Floats:
    """One series, with a gap for each infinite value."""
    array = np.asarray(checked(values, NUMBER, name), dtype=np.float64)
    if array.ndim != 1 or length not in (None, len(array)):
        wanted = "one axis" if length is None else f"shape ({length},)"
        raise ModelError(f"{name} has shape {array.shape}, but needs {wanted}")
    return np.where(np.isinf(array), np.nan, array)


def wants_log(log: bool | None, *series: Floats, quantile: float = 0.25) -> bool:
    """The caller's `log`, or else whether a logarithmic axis suits the series.

    It does if they are probabilities, and either all are below 0.01 and span a decade, or the
    `quantile` of the positive ones is below a fiftieth of the largest.
    """
    if log is not None:
        return log
    values = np.concatenate([np.ravel(each) for each in series])
    positive = values[values > 0]
    if not len(positive) or positive.max() > 1 or (values < 0).any():
        return False
    top = positive.max()
    small = top < 0.01 and positive.min() < top / 10
    return bool(small or np.quantile(positive, quantile) < top / 50)


def is_geometric(values: Floats) -> bool:
    """Whether ascending values are spread more evenly in their logarithms."""
    if len(values) < 3 or not values[0] > 0 or values[-1] < 10 * values[0]:
        return False
    gaps, ratios = np.diff(values), np.diff(np.log(values))
    return bool(ratios.std() * gaps.mean() < gaps.std() * ratios.mean())


def log_axis(ax: "Axes", side: str, values: Floats) -> None:
    """Makes the axis "x" or "y" logarithmic. Over few decades of `values` it has plain numbers."""
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    getattr(ax, f"set_{side}scale")("log")
    low, high, axis = values.min(), values.max(), getattr(ax, f"{side}axis")
    if low >= 1e-3 and high <= 1e5 and high <= 200 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def slant_if_crowded(ax: "Axes", labels: list[str]) -> None:
    """Slants the `labels` of the horizontal axis if they would run into each other."""
    if len(labels) * (max(map(len, labels), default=0) + 1) > _CHARACTERS_ACROSS:
        for label in ax.get_xticklabels():
            label.set(rotation=35, ha="right", rotation_mode="anchor")


def finish(ax: "Axes", xlabel: str, ylabel: str, log: bool, entries: dict[str, Any]) -> "Axes":
    """Sets the scale, the labels, a grid and a legend of `entries`."""
    if log:
        ax.set_yscale("log", nonpositive="clip")
    elif ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", useOffset=False)
    ax.set(xlabel=literal(xlabel), ylabel=literal(ylabel))
    ax.grid(True, alpha=0.3)
    ax.set_axisbelow(True)
    if entries:  # A label that begins with an underscore would be left out.
        labels = [f" {x}" if x.startswith("_") else x for x in map(literal, entries)]
        above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 3, "frameon": False}
        place: Any = above | {"fontsize": "small"} if ax.collections and len(labels) == 3 else {}
        ax.legend(list(entries.values()), labels, **place)  # Inside, it would hide a band.
    return ax
