"""The symbols of fault-tree gates, as Bezier curves.

A symbol's points count from the middle of its top, where its output leaves, with y downwards. The
static gates have their usual outlines. A priority gate has a triangle inside, a spare gate has a
compartment for the primary and for the spares, and a dependency points away from its trigger.
"""

from typing import NamedTuple

from performability.drawing.dot import Point, straight

HEIGHT = 38.0


class Symbol(NamedTuple):
    """How one kind of gate is drawn. `text` and `words` may hold its `{k}`, `{n}` and `{p}`."""

    curves: list[list[Point]]
    words: str  # Its name under a gate that is not opened.
    text: str = ""  # Written inside.
    foot: float = HEIGHT  # Where the inputs' line meets it.
    middle: float = HEIGHT / 2  # Of the text.
    width: float = 40.0
    ordered: bool = False  # The order of its inputs matters.
    beside: bool = False  # It has no output, so it stands beside the tree.
    triggered: bool = False  # Its first input acts on the others.


def _box(half: float) -> list[Point]:
    return straight((-half, 0), (half, 0), (half, HEIGHT), (-half, HEIGHT), (-half, 0))


def _ring(y: float, r: float) -> list[Point]:
    c = 4 * r / 3  # Two half circles, each one curve.
    return [(0, y - r), (c, y - r), (c, y + r), (0, y + r), (-c, y + r), (-c, y - r), (0, y - r)]


def _shield(bottom: float) -> list[Point]:
    left: list[Point] = [(-20, bottom), (-20, 18), (-14, 7), (0, 0)]
    return [*left, (14, 7), (20, 18), (20, bottom), *_hollow(bottom)[1:]]


def _hollow(y: float) -> list[Point]:
    return [(20, y), (9, y - 9), (-9, y - 9), (-20, y)]


_DOME: list[Point] = [(-20, 9), (-11, 0), (0, 0), (11, 0), (20, 9), (20, 20)]
_AND = [*straight((20, 20), (20, HEIGHT), (-20, HEIGHT), (-20, 20)), *_DOME]
_OR, _HOLLOW = _shield(HEIGHT), HEIGHT - 6.75
_NOT = [_ring(4, 4), straight((0, 8), (17, HEIGHT), (-17, HEIGHT), (0, 8))]
_SPARE = [
    _box(28),
    straight((-28, 24), (28, 24)),
    *(straight((x, 24), (x, HEIGHT)) for x in (-6, 5.3, 16.7)),
]
_DEPENDENCY = [straight((-36, 19), (-24, 0), (30, 0), (30, HEIGHT), (-24, HEIGHT), (-36, 19))]
_SEQUENCE = [_box(28), straight((-17, 28), (17, 28)), straight((10, 24), (17, 28), (10, 32))]
_EXCLUSION = [_box(28), _ring(28, 6), straight((-4.2, 32.2), (4.2, 23.8))]
_TRIGGERED = Symbol(_DEPENDENCY, "", width=72, ordered=True, beside=True, triggered=True)

SYMBOLS = {
    "and": Symbol([_AND], "AND of {n}"),
    "or": Symbol([_OR], "OR of {n}", foot=_HOLLOW),
    "atleast": Symbol([_OR], "{k} of {n}", "{k}/{n}", _HOLLOW, 21),
    "not": Symbol(_NOT, "NOT"),
    "xor": Symbol([_shield(HEIGHT - 5), _hollow(HEIGHT)], "XOR of {n}", foot=_HOLLOW),
    "pand": Symbol(
        [_AND, straight((-20, HEIGHT), (0, 0), (20, HEIGHT))], "PAND of {n}", ordered=True
    ),
    "por": Symbol(
        [_OR, straight((-20, HEIGHT), (0, 0), (20, HEIGHT))],
        "POR of {n}",
        foot=_HOLLOW,
        ordered=True,
    ),
    "spare": Symbol(_SPARE, "SPARE of {n}", "SPARE", middle=12, width=56, ordered=True),
    "fdep": _TRIGGERED._replace(words="FDEP", text="FDEP"),
    "pdep": _TRIGGERED._replace(words="PDEP", text="PDEP\n{p}"),
    "seq": Symbol(_SEQUENCE, "SEQ", "SEQ", middle=12, width=56, ordered=True, beside=True),
    "mutex": Symbol(_EXCLUSION, "MUTEX", "MUTEX", middle=12, width=56, beside=True),
}
for _kind in ("csp", "wsp", "hsp"):  # Cold, warm and hot spares.
    SYMBOLS[_kind] = SYMBOLS["spare"]._replace(words=_kind.upper() + " of {n}", text=_kind.upper())
