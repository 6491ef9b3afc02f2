"""CSV files as people and spreadsheets save them."""

import csv
import difflib
import io
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from performability._core.checks import Range, brief
from performability.formats.text import TextFile

SEPARATORS = ",;\t|"
DECLARED_SEPARATOR = re.compile(r'\s*"?sep=([^"\n])"?[^\n\w]*\n', re.IGNORECASE)
_TITLE_ROWS = 20
_MEMORY_PER_CHARACTER = 60
NUMBER_CELL = re.compile(r"([+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,4})?)\s*(%?)")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


def column_key(header: str) -> str:
    """A header without its case and spacing."""
    return re.sub(r"[\s_-]+", "_", header.strip().lower())


class Table:
    """The rows under the first row that has all of the `required` columns."""

    def __init__(self, file: TextFile, required: Sequence[str]) -> None:
        self.file = file
        file.budget.require(_MEMORY_PER_CHARACTER * len(file.text))
        declared = DECLARED_SEPARATOR.match(file.text)
        seen: list[str] = []
        for self._separator in declared[1] if declared else SEPARATORS:
            for _, cells in zip(range(_TITLE_ROWS), self._read(strict=False), strict=False):
                self.columns = [column_key(cell) for cell in cells]
                if set(self.columns).issuperset(required):
                    self._header_line = file.line
                    return
                seen = max(seen, cells, key=len)
        raise file.error(
            f"has no header with the columns {' and '.join(map(repr, required))}"
            + (f"; its widest first row is {brief.repr(seen)}" if seen else ""),
            0,
        )

    def position(self, column: str) -> int | None:
        """Where a column is. A near miss in its place is an error, since it would be ignored."""
        if self.columns.count(column) > 1:
            raise self.file.error(f"has two columns {column!r}", self._header_line)
        if column in self.columns:
            return self.columns.index(column)
        near = difflib.get_close_matches(column, self.columns, 1, 0.85)
        if near:
            raise self.file.error(
                f"has a column {near[0]!r}; did you mean {column!r}?", self._header_line
            )
        return None

    def rows(self) -> Iterator[list[str]]:
        """The cells of each row that is not empty, while `file.line` is that row's."""
        width = len(self.columns)
        while width and not self.columns[width - 1]:
            width -= 1
        for cells in self._read(strict=True):
            if self.file.line <= self._header_line:
                continue
            if any(cells[len(self.columns) :]) or (any(cells[width:]) and self._separator == ","):
                hint = "; is a decimal comma not in quotes?" if self._separator == "," else ""
                raise self.file.error(f"has more cells than the {width} of the header{hint}")
            yield cells + [""] * (len(self.columns) - len(cells))
        self.file.line = 0

    def number(self, cell: str, what: str, legal: Range) -> float:
        """A number with a decimal point or comma, or a percentage."""
        parts = NUMBER_CELL.fullmatch(cell)
        if parts is None:
            return self.file.number(cell, what, legal)
        digits, percent = parts.groups()
        grouped = _GROUPED.fullmatch(digits) and self._separator != ";"
        if (
            grouped
            and legal.low <= int(digits.replace(",", "")) / (100 if percent else 1) <= legal.high
        ):
            raise self.file.error(
                f"{what} is {cell!r}, whose comma may mark decimals or thousands; write it plainly"
            )
        value = float(Decimal(digits.replace(",", ".")).scaleb(-2 if percent else 0))
        if not legal.low <= value <= legal.high:
            raise self.file.error(f"{what} is {brief.repr(cell)}, but must be {legal.wording}")
        return value

    def _read(self, strict: bool) -> Iterator[list[str]]:
        separator = self._separator
        reader = csv.reader(
            io.StringIO(self.file.text),
            delimiter=separator,
            skipinitialspace=separator != " ",
        )
        start = 1
        try:
            for cells in reader:
                self.file.line, start = start, reader.line_num + 1
                if not reader.line_num % 4096:
                    self.file.budget.poll()
                if strict and self.file.line > self._header_line and start - self.file.line > 1:
                    self._check_quotes(cells)
                cells = [cell.strip() for cell in cells]
                if any(cells):
                    yield cells
        except csv.Error as error:
            if strict:
                raise self.file.error(f"is not CSV: {error}", start) from None

    def _check_quotes(self, cells: list[str]) -> None:
        """A quote that is never closed would swallow the rows after it."""
        least = sum(map(bool, self.columns)) - 1
        for cell in cells:
            if any(line.count(self._separator) >= max(least, 1) for line in cell.split("\n")[1:]):
                raise self.file.error(
                    "a quoted cell runs on over the rows below; is a quote missing?"
                )
