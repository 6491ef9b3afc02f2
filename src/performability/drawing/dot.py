"""The writer of DOT text.

Nodes have generated names, and a user's text appears only in attributes, escaped. A `Sheet` is a
graph whose nodes and lines all have positions: in points, with y growing downwards.
"""

import html
import itertools
import textwrap
from collections.abc import Iterable, Sequence

from performability.drawing.colours import FAINT, INK, PLAIN, Shading
from performability.drawing.lettering import FONT_SIZE, SMALL, height_of, visible, width_of

Point = tuple[float, float]

_FONT = "Helvetica"
_CAPTION = '  label=<<table border="0" cellspacing="0" cellpadding="2">\n'  # Its first line.
_CAPTION_COLUMNS = 100
_LONGEST_TEXT = 1000  # Characters. Graphviz refuses a string of over 16 kB.
_ARROW = 7.0  # The length of an arrowhead on a `Sheet`.


class _FlushLeft(str):
    """A label whose lines are set against the left of its node."""


def quoted(text: str) -> str:
    """`text` as a string that Graphviz draws unchanged. It would decode a bare `&amp;`."""
    text = visible(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + text.replace("\n", "\\n") + '"'


def tooltip(text: str) -> str:
    """`text` for the attribute `tooltip`, whose backslashes Graphviz reads twice."""
    return visible(text[:_LONGEST_TEXT]).replace("\\", "\\\\")


class Dot:
    """A directed graph, written statement by statement, with notes and a key above it."""

    def __init__(self, **attributes: object) -> None:
        self.notes: dict[str, None] = {}
        self._count = 0
        self._lines: list[str] = []
        self.defaults("graph", fontname=_FONT, fontsize=10, pad=0.2, labelloc="t", **attributes)
        self.defaults("node", fontname=_FONT, fontsize=FONT_SIZE, color=INK, fillcolor=PLAIN)
        self.defaults("edge", fontname=_FONT, fontsize=SMALL, color=INK, arrowsize=0.7)

    def defaults(self, of: str, **attributes: object) -> None:
        """Sets attributes of the "graph", or of each later "node" or "edge"."""
        self._add(of, attributes)

    def node(self, label: str = "", **attributes: object) -> str:
        """Adds a node, and gives its name."""
        self._count += 1
        self._add(f"n{self._count}", {"label": label, **attributes})
        return f"n{self._count}"

    def edge(self, tail: str, head: str, **attributes: object) -> None:
        """Adds an edge between the nodes with these names."""
        self._add(f"{tail} -> {head}", attributes)

    def note(self, sentence: str) -> None:
        """Adds a sentence to the caption, unless it is there."""
        self.notes[sentence] = None

    def text(self, shading: Shading) -> str:
        """The whole graph, with the key of `shading`."""
        rows = [*_rows(self.notes), *_key(shading)]
        return "".join(["digraph {\n", *self._lines, _caption(rows), "}\n"])

    def _add(self, subject: str, attributes: dict[str, object]) -> None:
        listed = ", ".join(f"{k}={_value(x)}" for k, x in attributes.items() if x is not None)
        self._lines.append(f"  {subject} [{listed}];\n" if listed else f"  {subject};\n")


class Sheet(Dot):
    """A graph with every position given. Its attribute `layout` tells Graphviz to keep them."""

    def __init__(self) -> None:
        super().__init__(layout="nop2")
        self.defaults("node", shape="box", style="filled", fixedsize="shape", margin=0)
        self.defaults("edge", dir="none")

    def shape(self, at: Point, size: Point, label: str = "", **attributes: object) -> str:
        """Adds a node of this width and height, centred `at` a point."""
        width, height = (round(max(x, 1) / 72, 4) for x in size)
        return self.node(label, pos=_place(at), width=width, height=height, **attributes)

    def junction(self, at: Point, size: float = 4.0) -> str:
        """Adds a dot where lines meet. One of size 0 is not seen."""
        style = None if size else "invis"
        return self.shape(at, (size, size), shape="point", fillcolor=INK, style=style)

    def words(self, at: Point, text: str) -> None:
        """Adds small text without an outline, centred `at` a point."""
        room = width_of(text, SMALL), height_of(text, SMALL)
        self.shape(at, room, text, shape="none", style="", fontsize=SMALL, fontcolor=FAINT)

    def flush_left(self, at: Point, text: str, small: bool = False) -> None:
        """Adds text whose lines start at the x of `at`, and have their middle at its y."""
        size, colour = (SMALL, FAINT) if small else (None, None)
        room = width_of(text, size or FONT_SIZE) + 2, height_of(text, size or FONT_SIZE) + 2
        look = {"shape": "none", "style": "", "fixedsize": "false"}
        middle = at[0] + room[0] / 2, at[1]
        self.shape(middle, room, _FlushLeft(text), fontsize=size, fontcolor=colour, **look)

    def line(
        self, tail: str, head: str, points: Sequence[Point], arrow: bool = False, **more: object
    ) -> None:
        """Adds an edge of straight pieces through `points`, perhaps with an arrowhead."""
        points, tip = [x for x, _ in itertools.groupby(points)], ""
        if len(points) < 2:
            points *= 2
        elif arrow:
            before, end = complex(*points[-2]), complex(*points[-1])
            base = end - _ARROW * (end - before) / abs(end - before)
            tip, points[-1] = f"e,{_place(points[-1])} ", (base.real, base.imag)
        route = " ".join(map(_place, straight(*points)))
        self.edge(tail, head, pos=tip + route, dir="forward" if tip else None, **more)

    def outline(self, node: str, at: Point, curves: Iterable[Sequence[Point]]) -> None:
        """Draws a node's symbol as a loop on it: Bezier `curves`, whose points count from `at`."""
        moved = (" ".join(_place((at[0] + x, at[1] + y)) for x, y in own) for own in curves)
        self.edge(node, node, pos=";".join(moved), penwidth=1.3)


def straight(*points: Point) -> list[Point]:
    """The control points of the Bezier curve that joins `points` by straight pieces."""
    return [points[0], *(x for a, b in itertools.pairwise(points) for x in (a, b, b))]


def captioned(text: str, title: str, notes: Iterable[str] = ()) -> str:
    """The DOT `text` of one graph, with a title and `notes` at the start of its caption."""
    rows = [*_rows([title], 14), *_rows(notes)]
    if f"\n{_CAPTION}" in text:
        return text.replace(f"\n{_CAPTION}", "".join([f"\n{_CAPTION}", *rows]), 1)
    body, _, rest = text.rpartition("}")
    return f'{body.rstrip()}\n  labelloc="t";\n{_caption(rows)}}}{rest}'


def _caption(rows: list[str]) -> str:
    gap = '    <tr><td height="10"></td></tr>\n'
    return "".join([_CAPTION, *rows, gap, "  </table>>;\n"]) if rows else ""


def _rows(sentences: Iterable[str], size: int = 10) -> list[str]:
    return [
        f'    <tr><td><font point-size="{size}">{_escaped(line)}</font></td></tr>\n'
        for each in sentences
        for line in textwrap.wrap(each[:_LONGEST_TEXT], _CAPTION_COLUMNS, break_on_hyphens=False)
    ]


def _key(shading: Shading) -> list[str]:
    if not shading.key:
        return []
    cells = "".join(f'<td bgcolor="{colour}">{words}</td>' for colour, words in shading.key)
    table = f'<table border="0" cellpadding="4"><tr><td>{shading.title}</td>{cells}</tr></table>'
    # The empty cells take up any spare width, which keeps the key compact.
    row = f'<table border="0"><tr><td></td><td>{table}</td><td></td></tr></table>'
    return [f"    <tr><td>{row}</td></tr>\n"]


def _escaped(text: str) -> str:
    return html.escape(visible(text)).replace("&#x27;", "'").replace("\\", "\\\\")


def _value(value: object) -> str:
    if isinstance(value, _FlushLeft):
        return '"' + "".join(f"{quoted(line)[1:-1]}\\l" for line in value.split("\n")) + '"'
    return f"{value:g}" if isinstance(value, int | float) else quoted(str(value))


def _place(point: Point) -> str:
    return f"{point[0]:.1f},{0.0 - point[1]:.1f}"
