"""A CSV file that is held in memory, a row at a time."""

import difflib
import io
import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property

from performability._core.checks import Range, brief
from performability.formats import cells as rules
from performability.formats.dialect import column_key, find_dialect, letters, with_plain_spaces
from performability.formats.text import TextFile

__all__ = ["Table", "column_key"]

_MEMORY_PER_CHARACTER = 60


class Table:
    """The rows under the header, which is the row that has all of the `required` columns."""

    def __init__(self, file: TextFile, required: Sequence[str]) -> None:
        self.file = file
        file.budget.require(_MEMORY_PER_CHARACTER * len(file.text))
        self._dialect = find_dialect(file.path, file.text, required, required=True)
        self.columns = [column_key(cell) for cell in self._dialect.header]
        file.line = self._dialect.header_line

    def position(self, column: str) -> int | None:
        """Where a column is. A near miss in its place is an error, since it would be ignored."""
        line, wanted = self._dialect.header_line, letters(column)
        places = [at for at, name in enumerate(self.columns) if letters(name) == wanted]
        if len(places) > 1:
            raise self.file.error(f"has two columns {column!r}", line)
        if places:
            return places[0]
        with_unit = tuple(wanted + sign for sign in "([%")
        near = [name for name in self.columns if letters(name).startswith(with_unit)]
        if near := near or difflib.get_close_matches(column, self.columns, 1, 0.85):
            raise self.file.error(
                f"has a column {brief.repr(near[0])}; did you mean {column!r}?", line
            )
        return None

    def rows(self) -> Iterator[list[str]]:
        """The cells of each row that is not empty, while `file.line` is that row's."""
        count, cells = 0, [""]
        for line, cells in self._read():
            self.file.line, count = line, count + 1
            yield cells
        self.file.line = 0
        if count > 1:
            self._dialect.check_last_row(cells)

    def number(self, cell: str, what: str, legal: Range) -> float:
        """A number with a decimal point or comma, or a percentage."""
        text = rules.plain(cell)
        value = rules.value_of(text)
        if value is None:
            if rules.GROUPED.fullmatch(text):
                raise self.file.error(f"{what} is {brief.repr(cell)}; {rules.UNGROUP}")
            return self.file.number(cell, what, legal)
        doubtful = rules.TWO_READINGS.fullmatch(text)
        if doubtful and legal.low <= 1000 * value <= legal.high and text not in self._decimals:
            raise self.file.error(f"{what} is {rules.two_readings(cell, doubtful[1])}")
        if not legal.low <= value <= legal.high:
            raise self.file.error(f"{what} is {brief.repr(cell)}, but must be {legal.wording}")
        return value

    def _read(self) -> Iterator[tuple[int, list[str]]]:
        skipped = self._dialect.skipped
        lines = itertools.islice(io.StringIO(with_plain_spaces(self.file.text)), skipped, None)
        return self._dialect.rows(lines, skipped + 1, self.file.budget)

    @cached_property
    def _decimals(self) -> set[str]:
        """The cells like 1,500 whose mark is the decimal one of each column that they are in."""
        marks: list[set[str]] = [set() for _ in self.columns]
        doubtful: set[tuple[str, str, int]] = set()
        for _, cells in self._read():
            for at, cell in enumerate(map(rules.plain, cells)):
                if found := rules.TWO_READINGS.fullmatch(cell):
                    doubtful.add((cell, found[1], at))
                elif rules.NUMBER.fullmatch(cell):
                    marks[at].update(mark for mark in ".," if mark in cell)
        in_file = set().union(*marks)
        decimal = [rules.decimal_mark(own, in_file, self._dialect.usual_mark) for own in marks]
        wrong = {cell for cell, mark, at in doubtful if mark != decimal[at]}
        return {cell for cell, _, _ in doubtful} - wrong
