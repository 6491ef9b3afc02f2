"""Which parts of a tree are drawn. The tree may share parts, and be of any depth or width.

It is opened breadth first from the top. A shared part is opened once, where it is nearest to the
top, so the cost is linear in the tree's size. Nothing recurses.
"""

import heapq
from collections import deque
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from performability._core.checks import as_integer
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._core.words import counted
from performability.drawing.colours import Shading

Parts = Mapping[Any, Sequence[Hashable]]  # The parts of each thing that is not a leaf.

BYTES_PER_SYMBOL = 3000.0  # Of its records and its text.
_SLACK = 1.5  # A tree may pass its allowance by this factor, if it is then whole.
_WIDEST = 10  # The parts of one thing that are kept, in a tree that is too large to draw whole.


@dataclass(eq=False)
class Branch:
    """One mention of a thing in the drawing.

    Its `state` is "open" if its parts are drawn here, "repeated" if they are drawn elsewhere, and
    "cut" if they are too deep. A branch that is "more" stands for the parts in `left_out`.
    """

    key: Hashable
    level: int
    state: Literal["leaf", "open", "repeated", "cut", "more"] = "leaf"
    parts: list["Branch"] = field(default_factory=list)
    left_out: Sequence[Hashable] = ()


def drawing_budget() -> Budget:
    """The limits of one drawing."""
    return Budget("The drawing", "Draw it to a smaller depth")


def read_depth(depth: object) -> int | None:
    """The argument `depth`, checked."""
    if depth is None:
        return None
    if (whole := as_integer(depth, "depth")) < 1:
        raise ModelError(f"depth is {whole}, but must be 1 or more")
    return whole


def greatest_sizes(parts: Parts, shading: Shading) -> Callable[[Hashable], float]:
    """A function for the importance of a leaf, or the greatest of the leaves under a thing."""
    found: dict[Hashable, float] = {}

    def size(key: Hashable) -> float:
        return found.get(key, -1.0) if key in parts else shading.size(key)

    stack, seen = [(key, False) for key in parts if shading.sizes], set()
    while stack:
        key, ready = stack.pop()
        if ready:
            found[key] = max(map(size, parts[key]), default=-1.0)
        elif key not in seen:
            seen.add(key)
            stack += [(key, True), *((x, False) for x in parts[key] if x in parts)]
    return size


def unfold(
    top: Hashable,
    parts: Parts,
    depth: int | None,
    most: int,
    size: Callable[[Hashable], float],
    elsewhere: Collection[Hashable] = (),
    least: int = 1,
) -> list[Branch]:
    """The branches under `top`, level by level, with `depth` levels opened.

    Without a `depth`, a tree of well over `most` branches keeps the parts of greatest `size` of
    each thing, and is opened as deep as `most` allows, but to `least` levels in any case. The
    things in `elsewhere` are open in another drawing.
    """
    if depth is not None:
        return _opened(top, parts, depth, None, None, size, elsewhere)
    whole = _opened(top, parts, None, None, int(_SLACK * most), size, elsewhere)
    if len(whole) <= int(_SLACK * most):
        return whole
    narrow = _opened(top, parts, None, _WIDEST, most, size, elsewhere)
    if len(narrow) <= most:
        return narrow
    return _opened(top, parts, max(narrow[most].level - 1, least), _WIDEST, None, size, elsewhere)


def cut_notes(branches: list[Branch], noun: str, above: int = 0) -> list[str]:
    """Sentences on what is not drawn. The levels count from `above`."""
    cut = {x.key: x.level - above for x in branches if x.state == "cut"}
    notes = []
    if cut:
        closed = f"{counted(len(cut), noun)} {'is' if len(cut) == 1 else 'are'} not opened"
        notes.append(f"Cut to depth {max(cut.values())}: {closed}.")
    if any(x.state == "more" for x in branches):
        notes.append(f"Long lists are cut to {_WIDEST} parts. Give a depth to draw them whole.")
    return notes


def _opened(
    top: Hashable,
    parts: Parts,
    depth: int | None,
    widest: int | None,
    stop: int | None,
    size: Callable[[Hashable], float],
    elsewhere: Collection[Hashable],
) -> list[Branch]:
    """The branches to `depth`, or the first of them once they are more than `stop`."""
    branches, opened, budget = [Branch(top, 0)], set(elsewhere), drawing_budget()
    waiting = deque(branches)
    while waiting and (stop is None or len(branches) <= stop):
        branch = waiting.popleft()
        if branch.key not in parts:
            continue
        own, level = parts[branch.key], branch.level + 1
        if branch.key in opened and own:
            branch.state = "repeated"
        elif branch.level == depth and own:
            branch.state = "cut"
        else:
            opened.add(branch.key)
            own, left_out = _kept(own, widest, size)
            if stop is not None:
                own = own[: stop + 1]
            budget.require(BYTES_PER_SYMBOL * (len(branches) + len(own)))
            budget.poll()
            branch.state, branch.parts = "open", [Branch(key, level) for key in own]
            waiting += branch.parts
            if left_out:
                branch.parts.append(Branch(None, level, "more", left_out=left_out))
            branches += branch.parts
    return branches


def _kept(
    own: Sequence[Hashable], widest: int | None, size: Callable[[Hashable], float]
) -> tuple[Sequence[Hashable], Sequence[Hashable]]:
    """The parts to draw, in order, and the others. The first is special in some gates, so stays."""
    if widest is None or len(own) <= widest + 1:
        return own, ()
    kept = {0, *heapq.nlargest(widest - 1, range(1, len(own)), key=lambda at: size(own[at]))}
    return [own[at] for at in sorted(kept)], [x for at, x in enumerate(own) if at not in kept]
