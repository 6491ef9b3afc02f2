"""A network whose nodes have places, as a Matplotlib map with its links coloured by importance."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from performability._core.checks import Floats
from performability.drawing.colours import FAINT, INK, Shading
from performability.drawing.graphs import Graph, Link, line_width
from performability.plot.canvas import literal
from performability.plot.labels import label_points

_MOST_LABELS = 150
_FAN, _WIDEST_FAN = 0.25, 0.03  # The spread of parallel links: of their length, and of the map's.


def map_size(graph: Graph) -> tuple[float, float]:
    """The width and height of the figure in inches, which follow those of the network."""
    width, height = np.ptp(_places(graph), axis=0) * (1, _aspect(graph)) + 1e-12
    longer = float(
        np.clip(1.1 * math.sqrt(len(graph.nodes)), 12 if width > 2 * height else 7.5, 14)
    )
    scale = longer / max(width, height)
    return max(width * scale + 1, 8), max(height * scale, 2.5) + 2


def draw_map(graph: Graph, shading: Shading, notes: list[str], ax: Any) -> None:
    """Draws the links, the most important on top, and names as many nodes as there is room for."""
    from matplotlib.patches import Patch

    at = _places(graph)
    _draw_links(graph, shading, at, ax)
    fills = [shading.colour(shading.size(node.key)) for node in graph.nodes]
    dashes = ["--" if node.cut else "-" for node in graph.nodes]
    size = 30 if len(at) <= 200 else 12
    ax.scatter(*at.T, size, fills, edgecolors=INK, linewidths=0.8, linestyles=dashes, zorder=4)
    marked = at[[node.marked for node in graph.nodes]]
    ax.scatter(*marked.T, size + 90, "none", edgecolors=INK, linewidths=1.2, zorder=4)
    ax.dataLim.update_from_data_xy(at, ignore=True)  # A link may run off the edge.
    ax.set_aspect(_aspect(graph), adjustable="datalim")
    ax.margins(0.08)
    if graph.geographic:
        ax.set(xlabel="longitude (degrees)", ylabel="latitude (degrees)")
        ax.locator_params(axis="x", steps=[1, 2, 3, 6, 10])  # These divide 360.
        ax.xaxis.set_major_formatter(lambda x, _: _longitude(x))
    else:
        ax.set(xlabel="x, as in the file", ylabel="y, as in the file")
    columns = int(13 * ax.figure.get_figwidth())
    lines = textwrap.wrap(" ".join([*notes, *graph.notes]), columns)
    ax.set_title("\n".join(literal(line, columns) for line in lines), fontsize="small")
    if shading.key:
        ax.figure.legend(
            [Patch(color=colour) for colour, _ in shading.key],
            [words for _, words in shading.key],
            title=shading.title,
            loc="outside lower center",
            ncols=len(shading.key),
            frameon=False,
            fontsize="small",
        )
    weights = [shading.size(node.key) for node in graph.nodes]
    for link in graph.links:
        for end in (link.tail, link.head):
            weights[end] = max(weights[end], shading.size(link.key))
    order = sorted(range(len(at)), key=lambda i: (not graph.nodes[i].marked, -weights[i]))
    named = [graph.nodes[i] for i in order[:_MOST_LABELS]]
    label_points(
        ax,
        at[order[:_MOST_LABELS]],
        [literal(node.label, 30) for node in named],
        needed=sum(node.marked for node in named),
        fontsize=7.5,
    )


def _longitude(x: float) -> str:
    """A tick's text. A map that spans the date line goes on past 180."""
    return f"{x - 360 * round(x / 360):.10g}".replace("-", "\N{MINUS SIGN}")


def _places(graph: Graph) -> Floats:
    return np.array([node.place for node in graph.nodes], dtype=np.float64)


def _aspect(graph: Graph) -> float:
    """The length of a unit of y in units of x: of a degree of latitude, in the map's middle."""
    ys = _places(graph)[:, 1]
    middle = math.radians(ys.min() + ys.max()) / 2
    return 1 / max(math.cos(middle), 0.2) if graph.geographic else 1.0


def _draw_links(graph: Graph, shading: Shading, at: Floats, ax: Any) -> None:
    from matplotlib.collections import LineCollection

    drawn = sorted(_routes(graph, at), key=lambda each: shading.size(each[0].key))
    sizes, routes = [shading.size(link.key) for link, _ in drawn], [route for _, route in drawn]
    colours = [shading.colour(size, FAINT) for size in sizes]
    widths = [0.8 * line_width(shading, size) for size in sizes]
    ax.add_collection(LineCollection(routes, colors=colours, linewidths=widths, zorder=2))
    for (link, (_, middle, head)), colour in zip(drawn, colours, strict=True):
        if link.one_way and link.tail != link.head:
            arrow = {"arrowstyle": "-|>", "color": colour, "shrinkB": 4, "mutation_scale": 14}
            ax.annotate("", head, middle, arrowprops=arrow, zorder=3)


def _routes(graph: Graph, at: Floats) -> Iterator[tuple[Link, Floats]]:
    """Each link with its tail, middle and head. One over the map's edge comes once for each end."""
    pairs = [(min(pair), max(pair)) for pair in graph.pairs]
    total, seen = Counter(pairs), Counter[tuple[int, int]]()
    widest = _WIDEST_FAN * float(np.ptp(at, axis=0).max())
    for link, (a, b) in zip(graph.links, pairs, strict=True):
        around = np.array([360 * round((at[b, 0] - at[a, 0]) / 360) * graph.geographic, 0])
        start, end = at[a], at[b] - around
        fan = min(_FAN, widest / max(math.dist(start, end), 1e-300))
        x, y = (end - start) * fan * ((seen[a, b] + 0.5) / total[a, b] - 0.5)
        route = np.array([start, (start + end) / 2 + (-y, x), end])[:: 1 if link.tail == a else -1]
        seen[a, b] += 1
        yield link, route
        if around.any():
            yield link, route + around
