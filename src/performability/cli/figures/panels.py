"""A picture as panels side by side, and the file that it is saved in."""

import importlib.util
import math
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from performability import plot
from performability._core.errors import ModelError
from performability.cli.outputs import checked_target, whole_file
from performability.fuzzy.number import Fuzzy
from performability.plot.canvas import (
    NO_MATPLOTLIB,
    ROUND_STEPS,
    literal,
)

Panel = Callable[..., Any]  # Draws on `ax`.


def plot_target(name: str | None, *suffixes: str) -> Path | None:
    """The checked path of `--plot`. It may have one of `suffixes` besides those of pictures."""
    if name is None:
        return None
    return checked_target(name, "--plot", (".png", ".svg", ".pdf", *suffixes), [])


def require_matplotlib() -> None:
    """Raises a `ModelError` that says what to install, if Matplotlib is missing."""
    if importlib.util.find_spec("matplotlib") is None:
        raise ModelError(NO_MATPLOTLIB)


def line(x: Any, points: Any, **options: Any) -> None:
    """A panel of a curve, or of bands if the last axis of `points` has a fuzzy number's."""
    if points.shape[-1] > 1:
        plot.fuzzy_bands(x, Fuzzy(points), **options)
    else:
        plot.curves(x, points[:, 0], **options)


def save(
    path: Path,
    title: str,
    settings: list[str],
    panels: Sequence[Panel],
    inches: tuple[float, float] | None = None,
) -> None:
    """Writes the panels side by side, under a title and the settings that they are for."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    across = 2 if len(panels) == 4 else min(len(panels), 3)
    down = math.ceil(len(panels) / across)
    with rc_context({"text.usetex": False, "text.parse_math": True}):
        figure = Figure(inches or (max(5.2 * across, 7), 4.2 * down), layout="constrained")
        lines = [title, *textwrap.wrap(", ".join(settings), 35 + 35 * across, max_lines=3)]
        figure.suptitle("\n".join(literal(line, 45 + 35 * across) for line in lines))
        for at, panel in enumerate(panels, 1):
            ax = figure.add_subplot(down, across, at)
            ax.locator_params(steps=ROUND_STEPS)
            panel(ax=ax)
        with whole_file(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
