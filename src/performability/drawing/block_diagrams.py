"""Reliability block diagrams, drawn from left to right.

A series is a row of blocks on one line. The branches of a parallel group stand one above another
between two bars, and those of a k-out-of-n group end in a circle that says "k/n". A group with a
name or with coverage has a frame, and so has a network or a fault tree inside the diagram. Sizes
are found from the innermost groups outwards, and then places from the outermost inwards.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from performability._core.words import counted
from performability.drawing.colours import FAINT, Shading
from performability.drawing.dot import Point, Sheet, tooltip
from performability.drawing.lettering import SMALL, height_of, width_of, wrapped
from performability.drawing.unfolding import Branch, cut_notes, greatest_sizes, read_depth, unfold

_MOST = 100  # Blocks and groups that are drawn when no depth is given.
_ALONG, _ACROSS = 18.0, 10.0  # The gaps between blocks in series, and between branches.
_MARGIN = 10.0  # Inside a frame.
_ROW = 1100.0  # A longer outermost series goes on in further rows.
_LEAD = 24.0  # The line at each end of the diagram.


class Layout(Protocol):
    """A drawing that can stand inside another."""

    size: Point

    def draw(self, sheet: Sheet, corner: Point) -> None:
        """Draws it with its top left at `corner`."""


class Group(NamedTuple):
    """A group that works while `needs` of its `parts` do. Those are keys of groups or of blocks."""

    needs: int
    parts: Sequence[Hashable]
    label: str = ""
    detail: str = ""  # Written after the label, as its coverage is.


class Inset(NamedTuple):
    """A part that is drawn in another way. `layout` makes that drawing, given a depth."""

    parts: Sequence[Hashable]
    label: str
    layout: Callable[[Shading, int | None], Layout]


def block_diagram_dot(
    groups: Mapping[Any, Group | Inset],
    blocks: Mapping[Any, str],
    top: Hashable,
    *,
    importance: Mapping[Any, float] | None = None,
    depth: int | None = None,
) -> str:
    """The DOT text of the group `top`, with `depth` levels of groups opened.

    `blocks` has each block's label, and `importance` colours them. Without a `depth`, the diagram
    is drawn as deep as stays readable.
    """
    sheet, shading = Sheet(), Shading(importance)
    _Diagram(groups, blocks, top, shading, read_depth(depth)).draw(sheet)
    return sheet.text(shading)


@dataclass
class _Place:
    """The room that a branch takes. Its line enters on the left and leaves on the right."""

    text: str = ""  # Inside a block, or at the top of a frame.
    width: float = 0.0
    height: float = 0.0
    axis: float = 0.0  # From its top down to the line.
    inner: Point = (0.0, 0.0)  # From its corner to that of what its frame holds.
    x: float = 0.0  # Its corner: at first within what its group's frame holds, then on the sheet.
    y: float = 0.0
    span: float = 0.0  # The width of what its frame holds.
    inset: Layout | None = None
    rise: float = 0.0  # If it starts a further row, from its line up to the gap between the rows.


class _End(NamedTuple):
    """Where a line meets a node."""

    node: str
    at: Point


class _Diagram:
    def __init__(
        self,
        groups: Mapping[Any, Group | Inset],
        blocks: Mapping[Any, str],
        top: Hashable,
        shading: Shading,
        depth: int | None,
    ) -> None:
        self._groups, self._blocks, self._shading, self._depth = groups, blocks, shading, depth
        self._size_of = greatest_sizes({key: x.parts for key, x in groups.items()}, shading)
        # An inset has one stand-in for a part, so that it is opened, cut or repeated like a group.
        parts = {key: x.parts if isinstance(x, Group) else [None] for key, x in groups.items()}
        found = unfold(top, parts, depth, _MOST, self._size_of)
        self._branches = [x for x in found if x.key is not None or x.state == "more"]
        shared = dict.fromkeys(x.key for x in found if x.state == "repeated")
        nameless = [key for key in shared if not groups[key].label]
        self._given_names = {key: f"shared group {at}" for at, key in enumerate(nameless, 1)}
        self._mentions = Counter(x.key for x in self._branches if x.state == "leaf")
        self._places: dict[Branch, _Place] = {}
        for branch in reversed(self._branches):
            self._places[branch] = self._measured(branch)
        for branch in self._branches:
            own = self._places[branch]
            for part in (self._places[x] for x in branch.parts if own.inset is None):
                part.x, part.y = part.x + own.x + own.inner[0], part.y + own.y + own.inner[1]

    def draw(self, sheet: Sheet) -> None:
        for note in cut_notes(self._branches, "group") + self._explanations():
            sheet.note(note)
        ends: dict[Branch, tuple[_End, _End]] = {}
        for branch in reversed(self._branches):
            place = self._places[branch]
            if not branch.parts:
                ends[branch] = self._block(sheet, branch, place)
            elif place.inset is not None:
                ends[branch] = _ends(_frame(sheet, place, "rounded"), place)
                place.inset.draw(sheet, (place.x + place.inner[0], place.y + place.inner[1]))
            else:
                ends[branch] = self._joined(sheet, branch, [ends[x] for x in branch.parts])
        first, last = ends[self._branches[0]]
        start, end = (-_LEAD, first.at[1]), (place.width + _LEAD, last.at[1])
        sheet.line(sheet.junction(start, 7), first.node, [start, first.at])
        sheet.line(last.node, sheet.junction(end, 7), [last.at, end])

    def _explanations(self) -> list[str]:
        closed = any(x.state in ("cut", "repeated") for x in self._branches)
        coloured = ", in the colour of its most important component" * bool(self._shading.sizes)
        notes = {
            "Blocks with round corners and the same name are one component.": any(
                count > 1 for count in self._mentions.values()
            ),
            f"A raised block is a whole group{coloured}.": closed,
        }
        return [note for note, applies in notes.items() if applies]

    def _name(self, key: Hashable) -> str:
        return self._groups[key].label or self._given_names.get(key, "")

    def _text(self, branch: Branch) -> str:
        """What is written in a block."""
        if branch.state == "leaf":
            return wrapped(self._blocks[branch.key])
        if branch.state == "more":
            return f"{len(branch.left_out):,} more"
        group = self._groups[branch.key]
        words = "drawn elsewhere" if branch.state == "repeated" else _shape(group)
        return "\n".join(filter(None, [wrapped(self._name(branch.key)), words]))

    def _measured(self, branch: Branch) -> _Place:
        if not branch.parts:
            text = self._text(branch)
            height = max(height_of(text) + 12, 26)
            return _Place(text, max(width_of(text) + 18, 48), height, height / 2)
        group, detail = self._groups[branch.key], ""
        if isinstance(group, Inset):
            inset = group.layout(self._shading, self._depth and self._depth - branch.level)
            place = _Place("", *inset.size, inset.size[1] / 2, inset=inset)
        else:
            parts, detail = [self._places[x] for x in branch.parts], group.detail
            if _is_series(group):
                place = _in_series(parts) if branch.level else _in_rows(parts)
            else:
                place = _in_parallel(parts, _voter(group))
        place.span = place.width
        place.text = "\n".join(wrapped(x, 40) for x in (self._name(branch.key), detail) if x)
        if place.text:
            head = height_of(place.text, SMALL) + _MARGIN
            width = max(place.width, width_of(place.text, SMALL)) + 2 * _MARGIN
            place.inner = (width - place.width) / 2, head
            place.width, place.height = width, place.height + head + _MARGIN
            place.axis += head
        return place

    def _block(self, sheet: Sheet, branch: Branch, place: _Place) -> tuple[_End, _End]:
        size = max(map(self._size_of, branch.left_out or [branch.key]))
        look: dict[str, object] = {"fillcolor": self._shading.colour(size)}
        if branch.state == "leaf":
            look["tooltip"] = tooltip(self._blocks[branch.key])
            look["style"] = "filled,rounded" if self._mentions[branch.key] > 1 else None
        elif branch.state in ("more", "open"):
            look["style"] = "filled,dashed"
        else:
            look["shape"] = "box3d"
        room = place.width, place.height
        return _ends(sheet.shape(_middle(place), room, place.text, **look), place)

    def _joined(
        self, sheet: Sheet, branch: Branch, parts: list[tuple[_End, _End]]
    ) -> tuple[_End, _End]:
        """Draws the lines and the frame of a group, whose parts have been drawn."""
        place, group = self._places[branch], self._groups[branch.key]
        assert isinstance(group, Group)
        if place.text:
            _frame(sheet, place, "rounded,dashed")
        if _is_series(group):
            self._one_after_another(sheet, branch, parts)
            return parts[0][0], parts[-1][1]
        y, left, voter = place.y + place.axis, place.x + place.inner[0], _voter(group)
        right = left + place.span - _voter_room(voter)
        split, join = sheet.junction((left, y)), sheet.junction((right, y))
        for first, last in parts:
            sheet.line(split, first.node, [(left, y), (left, first.at[1]), first.at])
            sheet.line(last.node, join, [last.at, (right, last.at[1]), (right, y)])
        if not voter:
            return _End(split, (left, y)), _End(join, (right, y))
        size, end = _voter_size(voter), left + place.span
        circle = sheet.shape((end - size / 2, y), (size, size), voter, shape="circle")
        sheet.line(join, circle, [(right, y), (end - size, y)])
        return _End(split, (left, y)), _End(circle, (end, y))

    def _one_after_another(
        self, sheet: Sheet, branch: Branch, parts: list[tuple[_End, _End]]
    ) -> None:
        """Draws the lines of a series. One to a further row goes back between the rows."""
        place, pairs = self._places[branch], itertools.pairwise(parts)
        left = place.x + place.inner[0]
        for part, ((_, end), (start, _)) in zip(branch.parts[1:], pairs, strict=True):
            turns = []
            if rise := self._places[part].rise:
                right, gap = left + place.span, start.at[1] - rise
                turns = [(right, end.at[1]), (right, gap), (left, gap), (left, start.at[1])]
            sheet.line(end.node, start.node, [end.at, *turns, start.at])


def _is_series(group: Group) -> bool:
    return group.needs == len(group.parts)


def _shape(group: Group | Inset) -> str:
    """What a group is, in words."""
    n = len(group.parts)
    if isinstance(group, Inset):
        return counted(n, "component")
    if not n:
        return "never works" if group.needs else "always works"
    if _is_series(group):
        return f"series of {n:,}"
    return f"parallel of {n:,}" if group.needs == 1 else f"{group.needs:,} of {n:,}"


def _voter(group: Group) -> str:
    return f"{group.needs}/{len(group.parts)}" if group.needs > 1 else ""


def _voter_size(voter: str) -> float:
    return width_of(voter) + 12


def _voter_room(voter: str) -> float:
    return _voter_size(voter) + _ACROSS if voter else 0.0


def _in_series(parts: list[_Place]) -> _Place:
    axis, x = max(part.axis for part in parts), 0.0
    for part in parts:
        part.x, part.y, x = x, axis - part.axis, x + part.width + _ALONG
    return _Place("", x - _ALONG, max(part.y + part.height for part in parts), axis)


def _in_rows(parts: list[_Place]) -> _Place:
    """A series in as many rows as keep it in shape. Its line leaves at the end of the last."""
    whole = _in_series(parts)
    room = max(_ROW, 1.5 * math.sqrt(whole.width * (whole.height + 2 * _ALONG)))
    if whole.width <= room:
        return whole
    rows: list[list[_Place]] = [[]]
    for part in parts:
        if rows[-1] and part.x + part.width - rows[-1][0].x > room:
            rows.append([])
        rows[-1].append(part)
    places, y = list(map(_in_series, rows)), 0.0
    for row, place in zip(rows, places, strict=True):
        row[0].rise = place.axis + _ALONG if y else 0.0
        for part in row:
            part.x, part.y = part.x + _ALONG, part.y + y
        y += place.height + 2 * _ALONG
    return _Place("", max(x.width for x in places) + 2 * _ALONG, y - 2 * _ALONG, places[0].axis)


def _in_parallel(parts: list[_Place], voter: str) -> _Place:
    width, y = max(part.width for part in parts) + 2 * _ALONG, 0.0
    for part in parts:
        part.x, part.y, y = (width - part.width) / 2, y, y + part.height + _ACROSS
    lines = [part.y + part.axis for part in parts]
    # The line goes straight through the middle branch, if there is one.
    axis = lines[len(lines) // 2] if len(lines) % 2 else (lines[0] + lines[-1]) / 2
    return _Place("", width + _voter_room(voter), y - _ACROSS, axis)


def _middle(place: _Place) -> Point:
    return place.x + place.width / 2, place.y + place.height / 2


def _ends(node: str, place: _Place) -> tuple[_End, _End]:
    y = place.y + place.axis
    return _End(node, (place.x, y)), _End(node, (place.x + place.width, y))


def _frame(sheet: Sheet, place: _Place, style: str) -> str:
    sheet.flush_left(
        (place.x + _MARGIN, place.y + 4 + height_of(place.text, SMALL) / 2), place.text, small=True
    )
    room = place.width, place.height
    return sheet.shape(_middle(place), room, style=style, color=FAINT, penwidth=0.7)
