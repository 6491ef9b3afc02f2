"""HTML tables, which notebooks show in place of a `repr`.

`table` has a heading for each column, and `record` one for each row. Both escape all their text, so
a user's name is never read as markup or as mathematics. The results can be joined with `+`.

A `_repr_html_` that uses them must be cheap and must not raise: it shows what the object already
holds, and solves nothing. It may return None, and the notebook then shows the `repr`.
"""

import html
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from numbers import Integral, Real

import numpy as np

from performability._core.words import NEAR_ONE, counted, printable, rounded, whole

MOST_ROWS = 20
DIGITS, RESULT_DIGITS = 6, 10  # Significant digits in a table, and of a result by itself.

_MOST_ITEMS = 30  # Of a list in one cell, which keeps both of its ends.
_MOST_VALUES = 4  # Of an array in one cell. A larger one is given by its range and its shape.
_MOST_CHARACTERS = 1000  # Of one cell.
_NO_MATHEMATICS = 'class="tex2jax_ignore mathjax_ignore"'  # MathJax would typeset "$a$".
_LEFT = ' style="text-align: left"'
_RIGHT = ' style="text-align: right"'


class Numeral(str):
    """A number that is already text. Its column is aligned as numbers are."""

    __slots__ = ()


def table(
    caption: str,
    headings: Sequence[object],
    rows: Iterable[Sequence[object]],
    *,
    total: int | None = None,
    most: int = MOST_ROWS,
    note: str = "",
) -> str:
    """A table of the first `most` of `rows`, which says how many it leaves out.

    Each cell is written by `text`. `rows` may be lazy, and at most `most + 1` are drawn from it.
    `total` is the number of all rows, which is needed only if `rows` has no length or is already
    cut. `note` is a line under the table. There is no header if `headings` is empty.
    """
    if total is None and isinstance(rows, Sequence):
        total = len(rows)
    shown = list(islice(rows, most + (total is None)))
    more = int(total) - len(shown) if total is not None else None if len(shown) > most else 0
    del shown[most:]
    width = max(len(headings), *map(len, shown), 1)
    sides = [
        _RIGHT if all(_is_numeric(x) for row in shown for x in row[at : at + 1]) else _LEFT
        for at in range(width)
    ]

    def line(tag: str, cells: Sequence[object]) -> str:
        each = (f"<{tag}{sides[at]}>{_escaped(x)}</{tag}>" for at, x in enumerate(cells))
        return f"<tr>{''.join(each)}</tr>"

    left_out = "More rows" if more is None else counted(more, "more row")
    footer = "".join(
        f'<tr><td colspan="{width}"{_LEFT}><em>{_escaped(x)}</em></td></tr>'
        for x in (f"{left_out} not shown" * (more != 0), note)
        if x
    )
    parts = [
        f"<table {_NO_MATHEMATICS}>",
        f'<caption style="caption-side: top; text-align: left">{_escaped(caption)}</caption>'
        * bool(caption),
        f"<thead>{line('th', headings)}</thead>" if len(headings) else "",
        "<tbody>",
        *(line("td", row) for row in shown),
        "</tbody>",
        f"<tfoot>{footer}</tfoot>" * bool(footer),
        "</table>",
    ]
    return "".join(f"{part}\n" for part in parts if part)


def record(caption: str, fields: Iterable[tuple[object, object]], *, note: str = "") -> str:
    """A table with a name and a value in each row, such as a model's parameters."""
    return table(caption, (), list(fields), note=note)


def batch(caption: str, columns: Mapping[str, object]) -> str:
    """A table of values that broadcast together, with a row for each member of their batch."""
    try:
        arrays = np.broadcast_arrays(*map(np.asarray, columns.values()))
    except ValueError:  # A user can put anything in a named tuple.
        return record(caption, columns.items())
    shape = arrays[0].shape

    def cell(value: object) -> object:
        return number(value, RESULT_DIGITS) if isinstance(value, float) else value

    rows = ([*[index(at)] * bool(shape), *(cell(x[at]) for x in arrays)] for at in members(shape))
    return table(caption, [*["batch"] * bool(shape), *columns], rows, total=math.prod(shape))


def members(shape: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """The index of each member of a batch, at no cost for those that are not drawn."""
    return (tuple(map(int, np.unravel_index(at, shape))) for at in range(math.prod(shape)))


def index(member: tuple[int, ...]) -> Numeral:
    """A member of a batch, as it is written between brackets."""
    return Numeral(", ".join(map(str, member)))


def paragraph(words: str, *, bold: bool = False) -> str:
    """A line of text between tables."""
    escaped = html.escape(printable(words))
    return f"<p {_NO_MATHEMATICS}>{f'<strong>{escaped}</strong>' if bold else escaped}</p>\n"


def text(value: object) -> str:
    """A cell as plain text. None is empty, a list is its items, and a batch is summarised."""
    if isinstance(value, np.ndarray):
        return _array(value)
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return Numeral(whole(int(value)))
    if isinstance(value, float | np.floating):
        return number(float(value))
    if isinstance(value, list):
        more, half = len(value) - _MOST_ITEMS, _MOST_ITEMS // 2
        items = [*value[:half], f"({more:,} more)", *value[-half:]] if more > 1 else value
        return ", ".join(map(str, items))
    return "" if value is None else str(value)


def number(value: float, digits: int = DIGITS) -> Numeral:
    """`value` to so many significant digits. Near 1 it keeps six of its distance from 1."""
    if abs(value := float(value)) < 1e15 and value == round(value):
        return Numeral(int(value))
    if (distance := abs(1 - value)) < 0.01:
        digits = max(digits, DIGITS + int(-math.log10(distance)))
    return Numeral(repr(value) if digits > 15 else rounded(value, digits))


def probability(value: float, complement: float) -> Numeral:
    """A probability. Very near 1 it is 1 minus its `complement`, which has the digits it lacks."""
    return Numeral(f"1 - {number(complement)}") if 0 < complement < NEAR_ONE else number(value)


def span(values: np.ndarray) -> Numeral:
    """The least and the greatest of one or more values, or just one number if they agree."""
    # An axis that was broadcast repeats one value, and may be far too long to read through.
    own = values[tuple(slice(None if step else 1) for step in values.strides)]
    least, greatest = (text(end.reduce(own, axis=None)) for end in (np.fmin, np.fmax))
    return Numeral(least if least == greatest else f"{least} to {greatest}")


def _array(values: np.ndarray) -> str:
    if values.ndim == 0:
        return text(values.item())
    if values.ndim == 1 and 0 < values.size <= _MOST_VALUES:
        return ", ".join(map(text, values.tolist()))
    if not values.size or values.dtype.kind not in "iuf":
        return f"shape {values.shape}"
    return f"{span(values)}, shape {values.shape}"


def _is_numeric(value: object) -> bool:
    return value is None or isinstance(value, Real | Numeral | np.ndarray)


def _escaped(value: object) -> str:
    words = text(value)
    return html.escape(printable(words[:_MOST_CHARACTERS])) + "…" * (len(words) > _MOST_CHARACTERS)
