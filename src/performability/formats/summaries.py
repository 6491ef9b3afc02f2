"""Finding the rows of totals, means and peaks that a spreadsheet keeps among its data.

A row is a summary if its label says so and its numbers are that statistic of the other rows.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

from performability._core.checks import brief
from performability._core.errors import warn
from performability.formats.cells import split_unit, with_point
from performability.formats.decoding import file_error
from performability.formats.dialect import Dialect
from performability.formats.vocabulary import meaning_of

_LABELS = {
    "sum": "totals?|subtotals?|sum|totale|totaal|summe|gesamt|somme|suma",
    "mean": "average|avg|mean|mittelwert|durchschnitt|moyenne",
    "greatest": "peak|max|maximum",
    "least": "min|minimum",
    "other": "median|count|std|stdev|stddev|variance|standard deviation",
}
LABEL = rf"(?i)\b(?:{'|'.join(_LABELS.values())})\b"  # For Arrow too.
_KINDS = re.compile("|".join(rf"\b(?P<{k}>{x})\b" for k, x in _LABELS.items()), re.IGNORECASE)
_BARE_TOTAL = re.compile(r"(?:(?:grand )?totals?|totale|totaal|summe|gesamt)\s*:?", re.IGNORECASE)
_HIDDEN_ROW = re.compile(r"#(?![0-9a-fA-F]{6}$)[^\W\d]")
_MOST_LABELS = 200  # More rows of data than these with such labels show that they are categories.

Row = tuple[int, list[str]]


@dataclass
class _Statistics:
    """Of one column, in one reading of numbers like 1,500."""

    count: int = 0
    sum: float = 0.0
    least: float = math.inf
    greatest: float = -math.inf
    rounding: float = 0.0  # How far the sum may be from that of the numbers before rounding.

    @property
    def mean(self) -> float:
        return self.sum / max(self.count, 1)

    def add(self, value: float, step: float) -> None:
        self.count, self.sum, self.rounding = self.count + 1, self.sum + value, self.rounding + step
        self.least, self.greatest = min(self.least, value), max(self.greatest, value)

    def gives(self, kind: str, value: float, step: float) -> bool:
        rounding = step + (self.rounding if kind == "sum" else 0)
        # Small whole numbers are more likely exact than rounded.
        slack = min(rounding / 2, 0.005 * abs(value)) + 1e-12 * abs(value)
        return self.count > (kind != "sum") and abs(getattr(self, kind) - value) <= slack


class _Columns:
    """The statistics of some rows."""

    def __init__(self) -> None:
        self._own: dict[tuple[int, bool], _Statistics] = {}

    def add(self, numbers: dict[tuple[int, bool], tuple[float, float]]) -> None:
        for place, number in numbers.items():
            self._own.setdefault(place, _Statistics()).add(*number)

    def bear_out(self, kind: str, cells: list[str], bare: bool) -> bool:
        numbers = _numbers(cells)
        for thousands in (False, True):
            own = [
                (self._own.get(at, _Statistics()), *x)
                for at, x in numbers.items()
                if at[1] == thousands
            ]
            given = [column.gives(kind, value, step) for column, value, step in own]
            if kind != "sum":
                if given and all(given):
                    return True
            elif any(fits and value for fits, (_, value, _) in zip(given, own, strict=True)):
                # Beside its sums, a row of totals may have means.
                means = [column.least <= value <= column.greatest for column, value, _ in own]
                if bare or all(map(max, given, means)):
                    return True
        return False


def without_summaries(dialect: Dialect, rows: Iterable[Row]) -> Dialect:
    """The dialect that leaves out the summaries among `rows`, with a warning that names them.

    A row that may be one, or may be a comment, is kept with a warning.
    """
    keys = [meaning_of(header).key for header in dialect.header]
    whole, section = _Columns(), _Columns()
    found: dict[int, str] = {}
    doubted: dict[int, str] = {}
    first: tuple[int, str, str, list[str]] | None = None
    count = labels = line = 0
    label, after_summary, hidden = "", False, None
    for count, (line, cells) in enumerate(rows, 1):
        hidden = hidden or (_HIDDEN_ROW.match(cells[0]) and (line, cells[0]))
        label, kind, is_name = _label(cells, keys)
        if kind and count == 1:
            first = line, label, kind, cells
            if kind == "sum":  # It may be that of the rows below.
                continue
        if kind == "other" or (is_name and kind in ("greatest", "least")):
            summary = after_summary  # A generator may be named Peak.
        else:
            bare = bool(_BARE_TOTAL.fullmatch(label))
            summary = bool(kind) and any(x.bear_out(kind, cells, bare) for x in (whole, section))
        if summary:
            found[line], after_summary = label, True
            continue
        if after_summary:
            section, after_summary = _Columns(), False
        if kind in ("sum", "mean", "other") and _KINDS.fullmatch(label.rstrip(":").split(" (")[0]):
            doubted[line] = label
        if (labels := labels + bool(kind)) > _MOST_LABELS:
            return dialect
        numbers = _numbers(cells)
        whole.add(numbers)
        section.add(numbers)
    if first and first[2] == "sum" and count > 2 and whole.bear_out("sum", first[3], False):
        found[first[0]] = first[1]
    if count > 1 and line not in found and _BARE_TOTAL.fullmatch(next(filter(None, cells))):
        message = (
            f"the last row, {next(filter(None, cells))!r}, looks like a row of totals, but is not "
            "the sum of the rows above; delete it, or move it up if it is data"
        )
        raise file_error(dialect.path, 0, message)
    if found:
        names = brief.repr(list(found.values()))[1:-1]
        _note(dialect, min(found), f"left out the summary row{'s' * (len(found) > 1)} {names}")
    for line in list(doubted)[:1]:
        _note(dialect, line, f"the row {doubted[line]!r} is read as data: it sums up no other rows")
    if hidden:
        message = f"the row {brief.repr(hidden[1])} is read as data; a comment begins with '# '"
        _note(dialect, hidden[0], message)
    return replace(dialect, left_out=frozenset(found))


def _label(cells: list[str], keys: list[str]) -> tuple[str, str, bool]:
    """A row's first text, the statistic that it names if any, and whether it is a part's name."""
    for cell, key in zip(cells, keys, strict=True):
        if cell and not cell[0].isdigit():
            named = _KINDS.search(cell[:100])
            ends = [x for x, own in zip(cells, keys, strict=True) if own in ("source", "target")]
            is_edge = len(ends) > 1 and all(ends)
            kind = named.lastgroup if named and not is_edge else None
            return cell, kind or "", key == "name" or "capacity" in keys
    return "", "", False


def _numbers(cells: list[str]) -> dict[tuple[int, bool], tuple[float, float]]:
    """Each number and the size of its last digit, by its column and its reading."""
    found = {}
    for at, cell in enumerate(cells):
        if parts := split_unit(cell):
            for thousands in (False, True):
                number = Decimal(with_point(parts[0], thousands))
                found[at, thousands] = float(number), float(f"1e{number.as_tuple().exponent}")
    return found


def _note(dialect: Dialect, line: int, message: str) -> None:
    warn(str(file_error(dialect.path, line, message)))
