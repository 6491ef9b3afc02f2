"""Names as lines of text, and the room that those take, in points."""

import textwrap
import unicodedata
from collections.abc import Hashable

FONT_SIZE = 11.0
SMALL = 9.0  # The size of a second line, such as a probability.
LINE = 1.25  # The distance between lines, in font sizes.

_LONGEST_LINE = 48  # Characters. A longer word is broken.
_MOST_LINES = 5


def name_text(name: Hashable) -> str:
    """A name as people read it. A tuple's items are joined: `("node", 3)` is "node 3"."""
    return " ".join(map(name_text, name)) if type(name) is tuple and name else str(name)


def visible(text: str) -> str:
    """`text` with an escape for each character that cannot be drawn, other than a line break."""
    return "".join(
        x if x.isprintable() or x == "\n" or unicodedata.category(x) == "Zs" else ascii(x)[1:-1]
        for x in text
    )


def wrapped(text: str, columns: int = 22) -> str:
    """`text` with line breaks at spaces, for about so many `columns`. A very long one is cut."""
    lines: list[str] = []
    for given in visible(text[: 2 * _LONGEST_LINE * _MOST_LINES]).split("\n"):
        own = textwrap.wrap(given, columns, break_long_words=False, break_on_hyphens=False)
        for line in own if len(given) > columns else [given]:
            starts = range(0, max(len(line), 1), _LONGEST_LINE)
            lines += [line[at : at + _LONGEST_LINE] for at in starts]
    return "\n".join(lines[:_MOST_LINES]) + "..." * (len(lines) > _MOST_LINES)


def width_of(text: str, size: float = FONT_SIZE) -> float:
    """Enough width for the longest line in any usual sans-serif font, the broad DejaVu included."""
    return size * max(sum(map(_advance, line)) for line in text.split("\n"))


def height_of(text: str, size: float = FONT_SIZE) -> float:
    """The height of all the lines. Empty text has none."""
    return size * LINE * (text.count("\n") + 1) if text else 0.0


def _advance(char: str) -> float:
    if char in " .,:;'!|()[]-/\\ijlftrI":
        return 0.4
    if char in "mwMW@%" or unicodedata.east_asian_width(char) in "WF":
        return 1.05
    return 0.65 if char.islower() or char.isdigit() else 0.78
