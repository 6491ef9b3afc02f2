"""Static and dynamic fault trees, drawn from the top down.

Each event is a box with its name, over its symbol: a gate, a circle for a basic event, a house for
a constant, or a triangle for a gate whose inputs are not drawn there. Each subtree has a strip of
its own, so no lines cross. In a large tree the leaves of a gate are listed in columns. Dependencies
and restrictions have no output, and are small trees of their own beside the main one.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from performability._core.checks import one_of, unknown_name
from performability.drawing.colours import PLAIN, Shading
from performability.drawing.dot import Point, Sheet, tooltip
from performability.drawing.lettering import SMALL, height_of, width_of, wrapped
from performability.drawing.symbols import HEIGHT, SYMBOLS, Symbol
from performability.drawing.unfolding import Branch, cut_notes, greatest_sizes, read_depth, unfold

_MOST = 90  # Events that are drawn when no depth is given.
_FEW_LEAVES = 16  # A tree with no more has them all side by side.
_LISTED = 3, 8  # The fewest and the most leaves in a column.
_GAP, _STEM, _DROP = 12.0, 8.0, 30.0  # Between strips, under a name, and between levels.
_LEAF, _LISTED_LEAF, _INDENT = 26.0, 18.0, 12.0
_APART = 40.0  # Between the main tree and those beside it.
_ROW = 700.0  # The least width that a row of those may fill.
_CONSTANTS = ("true", "false")
_BESIDE = object()  # The key of a gate whose inputs are the trees beside the main one.


class Gate(NamedTuple):
    """A gate. Its `kind` is a key of `symbols.SYMBOLS`, or "true" or "false" for a constant.

    `arguments` are the keys of gates and basic events, in order: a dependency's trigger and a spare
    gate's primary come first. `number` is the k of "atleast" or the probability of "pdep".
    """

    kind: str
    label: str  # Empty if it has no name.
    arguments: Sequence[Hashable] = ()
    number: float | None = None


class Event(NamedTuple):
    """A basic event. `detail` is written under its circle, as its probability may be."""

    label: str
    detail: str = ""


def fault_tree_dot(
    gates: Mapping[Any, Gate],
    events: Mapping[Any, Event],
    top: Hashable,
    *,
    importance: Mapping[Any, float] | None = None,
    depth: int | None = None,
) -> str:
    """The DOT text of the tree under `top`, with `depth` levels of gates opened.

    Every other gate that is no gate's argument stands beside the tree. So does each dependency and
    restriction, even if a gate lists it. `importance` colours basic events, by their keys. Without
    a `depth`, the tree is drawn as deep as stays readable.
    """
    sheet, shading = Sheet(), Shading(importance)
    TreeLayout(gates, events, top, shading, read_depth(depth)).draw(sheet, (0.0, 0.0))
    return sheet.text(shading)


@dataclass(eq=False)
class _Item:
    """An event in the drawing or, without a `branch`, a column of leaves."""

    branch: Branch | None
    level: int
    label: str = ""
    detail: str = ""
    below: list["_Item"] = field(default_factory=list)
    width: float = 0.0  # Of its strip.
    stem: float = 0.0  # From the left of its strip to the line that enters it.
    left: float = 0.0  # Of its strip: at first within its gate's, and then in its tree.

    @property
    def box(self) -> float:
        return max(width_of(self.label) + 12, 44)

    @property
    def row(self) -> float:
        """Its height in a column."""
        return max(height_of(self.label) + height_of(self.detail, SMALL), _LISTED_LEAF) + 6


class TreeLayout:
    """A fault tree with a place for each event. `size` is the width and height that it takes."""

    def __init__(
        self,
        gates: Mapping[Any, Gate],
        events: Mapping[Any, Event],
        top: Hashable,
        shading: Shading,
        depth: int | None,
    ) -> None:
        self._gates, self._events, self._shading = gates, events, shading
        parts = _inputs(gates, events, top)
        self._size_of = greatest_sizes(parts, shading)
        main = unfold(top, parts, depth, _MOST, self._size_of)
        opened = {x.key for x in main if x.state == "open"}
        others = unfold(_BESIDE, parts, depth and depth + 1, _MOST, self._size_of, opened, 2)
        self._notes = cut_notes(main, "gate") + cut_notes(others, "gate", 1)
        self._branches = main + others[1:]
        shared = dict.fromkeys(x.key for x in self._branches if x.state == "repeated")
        nameless = [key for key in shared if not gates[key].label]
        self._given_names = {key: f"shared gate {at}" for at, key in enumerate(nameless, 1)}
        self._crowded = sum(not x.parts for x in main) > _FEW_LEAVES
        self._trees = [self._measured(x) for x in (main[0], *others[0].parts)]
        self._corners, self.size = _arranged([(x[0].width, ys[-1]) for x, _, ys in self._trees])

    def draw(self, sheet: Sheet, corner: Point) -> None:
        """Draws it with its top left at `corner`."""
        for note in self._notes + self._explanations():
            sheet.note(note)
        for (items, boxes, tops), (x, y) in zip(self._trees, self._corners, strict=True):
            left, nodes = corner[0] + x, dict[_Item, str]()
            for item in reversed(items):
                at = left + item.left + item.stem, corner[1] + y + tops[item.level]
                if item.branch is None:
                    continue
                nodes[item], gate = self._event(sheet, item, at, boxes[item.level])
                if item.below:
                    ends = at[1] + boxes[item.level] + _STEM, corner[1] + y + tops[item.level + 1]
                    self._wire(sheet, item, gate, nodes, left, *ends)

    def _explanations(self) -> list[str]:
        states = {x.state for x in self._branches}
        symbols = [self._symbol(x) for x in self._branches if x.parts]
        notes = {
            "A triangle is a gate whose inputs are drawn elsewhere.": "repeated" in states,
            "A dashed triangle is a gate that is not opened.": "cut" in states,
            "A triangle has the colour of the most important event under it.": bool(
                self._shading.sizes and states & {"repeated", "cut"}
            ),
            "Inputs are in order from the left.": any(x.ordered for x in symbols),
        }
        return [note for note, applies in notes.items() if applies]

    def _symbol(self, branch: Branch) -> Symbol:
        return SYMBOLS[self._gates[branch.key].kind]

    def _filled(self, form: str, key: Hashable) -> str:
        gate = self._gates[key]
        number = gate.number or 0
        return form.format(k=int(number), n=len(gate.arguments), p=f"{number:.3g}")

    def _name(self, branch: Branch) -> str:
        if branch.state == "more":
            return f"{len(branch.left_out):,} more"
        own = self._gates.get(branch.key) or self._events[branch.key]
        return own.label or self._given_names.get(branch.key, "")

    def _item(self, branch: Branch, level: int) -> _Item:
        detail = ""
        if branch.state == "cut":
            detail = self._filled(self._symbol(branch).words, branch.key)
        elif branch.state == "leaf":
            detail = self._events[branch.key].detail
        elif branch.state == "open" and self._gates[branch.key].kind in _CONSTANTS:
            detail = self._gates[branch.key].kind
        return _Item(branch, level, wrapped(self._name(branch), 18), wrapped(detail))

    def _measured(self, root: Branch) -> tuple[list[_Item], list[float], list[float]]:
        """One tree's items, the height of each level's names, and each level's top and its end."""
        items = [self._item(root, 0)]
        for item in items:
            if item.branch is not None and item.branch.parts:
                item.below = self._below(item.branch, item.level + 1)
                items += item.below
        boxes = [0.0] * (items[-1].level + 1)
        for item in reversed(items):
            self._measure(item)
            if item.label:
                boxes[item.level] = max(boxes[item.level], height_of(item.label) + 10)
        tops = [0.0]
        for box in boxes[:-1]:
            tops.append(tops[-1] + box + _STEM + HEIGHT + _DROP)
        end = 0.0
        for item in items:
            own = boxes[item.level] + _STEM + HEIGHT + height_of(item.detail, SMALL)
            end = max(end, tops[item.level] + (own if item.branch else _column_height(item)))
            for each in item.below:
                each.left += item.left
        return items, boxes, [*tops, end]

    def _below(self, branch: Branch, level: int) -> list[_Item]:
        """The items under a gate. Its leaves go into columns if they are many."""
        items = [self._item(x, level) for x in branch.parts]
        leaves = [x for x, own in zip(items, branch.parts, strict=True) if not own.parts]
        many = len(leaves) > _LISTED[1] or (self._crowded and len(leaves) >= _LISTED[0])
        if not many or self._symbol(branch).ordered:
            return items
        rows = math.ceil(len(leaves) / math.ceil(len(leaves) / _LISTED[1]))
        starts = range(0, len(leaves), rows)
        columns = [_Item(None, level, below=leaves[at : at + rows]) for at in starts]
        return [x for x, own in zip(items, branch.parts, strict=True) if own.parts] + columns

    def _measure(self, item: _Item) -> None:
        """Sets an item's width and stem, from those of the items below it."""
        if item.branch is None:
            text = max(max(width_of(x.label), width_of(x.detail, SMALL)) for x in item.below)
            item.width, item.stem = 4 + _INDENT + _LISTED_LEAF + 6 + text, 4
            return
        symbol = self._symbol(item.branch) if item.below else None
        half = max(item.box, width_of(item.detail, SMALL), symbol.width if symbol else 0) / 2
        if symbol is None:
            item.width, item.stem = 2 * half, half
            return
        end = 0.0
        for each in item.below:
            each.left, end = end, end + each.width + _GAP
        stems = [x.left + x.stem for x in item.below]
        stem = (stems[0] + stems[-1]) / 2
        if symbol.triggered:  # The trigger's line needs room to enter from the left.
            stem = max((stems[:2][-1] + stems[-1]) / 2, stems[0] + symbol.width / 2 + 14)
        shift = max(half - stem, 0.0)
        for each in item.below:
            each.left += shift
        item.stem, item.width = stem + shift, max(end - _GAP, stem + half) + shift

    def _colour(self, branch: Branch) -> str:
        if branch.state == "open":
            return PLAIN
        keys = branch.left_out or [branch.key]
        return self._shading.colour(max(map(self._size_of, keys)))

    def _event(self, sheet: Sheet, item: _Item, at: Point, box: float) -> tuple[str, str]:
        """Draws a name over a symbol, and gives the upper and the lower node."""
        branch, (x, y) = item.branch, at
        assert branch is not None
        top = y + box + _STEM
        if item.below:
            symbol = self._symbol(branch)
            text = self._filled(symbol.text, branch.key)
            size = min(SMALL, SMALL * (symbol.width - 10) / max(width_of(text, SMALL), 1))
            room = symbol.width, 2 * symbol.middle
            words = self._filled(symbol.words, branch.key)
            look = {"shape": "none", "style": "", "fontsize": size, "tooltip": words}
            lower = sheet.shape((x, top + symbol.middle), room, text, **look)
            sheet.outline(lower, (x, top), symbol.curves)
        else:
            lower = self._leaf(sheet, branch, (x, top + _LEAF / 2), _LEAF)
            if item.detail:
                sheet.words((x, top + _LEAF + 3 + height_of(item.detail, SMALL) / 2), item.detail)
        if not item.label:
            upper = sheet.junction(at, 0) if item.level else lower
            if item.level:
                sheet.line(upper, lower, [at, (x, top)])
            return upper, lower
        fill = self._colour(branch) if branch.state == "leaf" else None
        name = tooltip(self._name(branch))
        upper = sheet.shape(
            (x, y + box / 2), (item.box, box), item.label, fillcolor=fill, tooltip=name
        )
        sheet.line(upper, lower, [(x, y + box), (x, top)])
        return upper, lower

    def _leaf(self, sheet: Sheet, branch: Branch, at: Point, size: float) -> str:
        shape = {"leaf": "circle", "open": "house", "more": "diamond"}.get(branch.state, "triangle")
        style = "filled,dashed" if branch.state in ("cut", "more") else None
        fill = self._colour(branch)
        if shape == "triangle":  # Graphviz draws it in the upper three quarters of its node.
            at, size = (at[0], at[1] + size / 12), size * 7 / 6
        return sheet.shape(at, (size, size), shape=shape, style=style, fillcolor=fill)

    def _wire(
        self,
        sheet: Sheet,
        item: _Item,
        gate: str,
        nodes: dict[_Item, str],
        left: float,
        top: float,
        below: float,
    ) -> None:
        """Joins a gate, whose symbol starts at `top`, to its inputs, which start at `below`."""
        assert item.branch is not None
        symbol, x = self._symbol(item.branch), left + item.left + item.stem
        bus = top + HEIGHT + _DROP / 2 - 3
        for at, each in enumerate(item.below):
            own = left + each.left + each.stem
            route = [(x, top + symbol.foot), (x, bus), (own, bus)]
            if each.branch is None:
                self._column(sheet, each, gate, route, below)
            elif symbol.triggered and at == 0:
                y = top + HEIGHT / 2
                route = [(own, below), (own, y), (x - symbol.width / 2, y)]
                sheet.line(nodes[each], gate, route, arrow=True)
            else:
                sheet.line(gate, nodes[each], [*route, (own, below)], arrow=symbol.triggered)

    def _column(self, sheet: Sheet, column: _Item, gate: str, route: list[Point], y: float) -> None:
        """Draws leaves one under another, each with its name on its right."""
        x = route[-1][0]
        for item in column.below:
            assert item.branch is not None
            middle, start = y + item.row / 2, x + _INDENT + _LISTED_LEAF + 6
            at = x + _INDENT + _LISTED_LEAF / 2, middle
            leaf = self._leaf(sheet, item.branch, at, _LISTED_LEAF)
            inset = 4 * (item.branch.state in ("cut", "repeated"))  # A triangle's side slopes.
            sheet.line(gate, leaf, [*route, (x, middle), (x + _INDENT + inset, middle)])
            route = [(x, middle)]
            name, detail = height_of(item.label), height_of(item.detail, SMALL)
            if item.label:
                sheet.flush_left((start, middle - detail / 2), item.label)
            if item.detail:
                sheet.flush_left((start, middle + name / 2), item.detail, small=True)
            y += item.row


def _column_height(column: _Item) -> float:
    return sum(x.row for x in column.below)


def _inputs(
    gates: Mapping[Any, Gate], events: Mapping[Any, Event], top: Hashable
) -> dict[Any, Sequence[Hashable]]:
    """The checked inputs of each gate, and under `_BESIDE` the gates that are input to none."""
    kinds = (*SYMBOLS, *_CONSTANTS)
    for key, gate in gates.items():
        one_of(gate.kind, kinds, f"the kind of gate {key!r}")
        for each in (x for x in gate.arguments if x not in gates and x not in events):
            raise unknown_name(f"gate {key!r} has the unknown argument", each, [*gates, *events])
    if top not in gates and top not in events:
        raise unknown_name("top names an unknown gate", top, gates)
    beside = {key for key, x in gates.items() if x.kind in SYMBOLS and SYMBOLS[x.kind].beside}
    parts: dict[Any, Sequence[Hashable]] = {
        key: [x for x in gate.arguments if x not in beside] for key, gate in gates.items()
    }
    used = {top}.union(*parts.values())
    return parts | {_BESIDE: [key for key in gates if key not in used]}


def _arranged(sizes: list[Point]) -> tuple[list[Point], Point]:
    """The corners of the trees and their whole size. The others fill rows right of the first."""
    (start, height), corners = sizes[0], [(0.0, 0.0)]
    area = sum((w + _APART) * (h + _APART) for w, h in sizes[1:])
    room = max(_ROW, 1.3 * math.sqrt(area))
    width, x, y, bottom = start, 0.0, 0.0, 0.0
    for w, h in sizes[1:]:
        if x and x + w > room:
            x, y = 0.0, bottom + _APART
        corners.append((start + _APART + x, y))
        x, bottom = x + w + _APART, max(bottom, y + h)
        width = max(width, start + x)
    return corners, (width, max(height, bottom))
