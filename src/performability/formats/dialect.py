"""The rules that both CSV readers follow for separators, headers and rows."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from performability._core.checks import brief
from performability._core.limits import Budget
from performability.formats.cells import NUMBER
from performability.formats.decoding import file_error

HEAD = 1 << 18  # The header is within so many characters of the start.
_HEAD_ROWS = 50
_MOST_COLUMNS = 4096
_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'\s*"?sep=([^"\n])"?[^\n\w]*\n', re.IGNORECASE)
_TOTAL = re.compile(r"(?:(?:grand )?totals?|totale|totaal|summe|gesamt)\s*:?", re.IGNORECASE)


def column_key(header: str) -> str:
    """A header without its case and spacing."""
    return re.sub(r"[\s_-]+", "_", header.strip().lower())


def with_plain_spaces(text: str) -> str:
    """A name that was copied from a web page may have spaces that only look the same."""
    return text.replace("\xa0", " ").replace("\u202f", " ")


def letters(header: str) -> str:
    """What `Failure Rate`, `FailureRate` and `failure_rate` have in common."""
    return column_key(header).replace("_", "")


@dataclass(frozen=True)
class Dialect:
    """A file's separator and header. Its rows come after the first `skipped` lines."""

    path: Path
    separator: str
    header: list[str]
    header_line: int
    skipped: int

    @property
    def usual_mark(self) -> str:
        """The decimal mark if no number shows it. Semicolons say that it is a comma."""
        return "," if self.separator == ";" and len(self.header) > 1 else "."

    def rows(
        self, lines: Iterable[str], start: int, budget: Budget
    ) -> Iterator[tuple[int, list[str]]]:
        """The line and the cells of each row that is not empty. `lines` begin at line `start`."""
        width = max(at for at, name in enumerate(self.header, 1) if name)
        if self.separator != ",":  # With commas, a cell under no name may be a number's decimals.
            width = len(self.header)
        # A last line that is not empty shows whether a quote is still open at the end.
        ended = (line if line.endswith("\n") else f"{line}\n" for line in lines)
        reader = _reader(itertools.chain(ended, ["\x1a"]), self.separator)
        line = following = start
        try:
            for cells in reader:
                line, following = following, start + reader.line_num
                budget.poll()
                if following - line > 1:
                    self._check_quotes(cells, line)
                cells = [cell.strip() for cell in cells]
                if not any(cells) or cells == ["\x1a"]:
                    continue
                if any(cells[width:]):
                    hint = "; is a decimal comma not in quotes?" if self.separator == "," else ""
                    message = f"has more cells than the {width} of the header{hint}"
                    raise file_error(self.path, line, message)
                yield line, cells[:width] + [""] * (len(self.header) - min(len(cells), width))
        except csv.Error as error:
            message = f"is not CSV: {error}; is a quote missing?"
            raise file_error(self.path, following, message) from None

    def check_last_row(self, cells: Sequence[str]) -> None:
        """A spreadsheet's row of totals would be read as one more row of data."""
        label = next(filter(None, cells), "")
        if _TOTAL.fullmatch(label):
            raise file_error(
                self.path,
                0,
                f"the last row, {label!r}, looks like a row of totals; delete it, or move it up "
                "if it is data",
            )

    def _check_quotes(self, cells: list[str], line: int) -> None:
        """A quote that is not closed would swallow the rows after it."""
        least = max(sum(map(bool, self.header)) - 1, 1)
        for cell in cells:
            below = cell.split("\n")[1:]
            if cell.endswith("\n\x1a") or any(x.count(self.separator) >= least for x in below):
                message = "a quoted cell runs on over the rows below; is a quote missing?"
                raise file_error(self.path, line, message)


def find_dialect(path: Path, head: str, names: Iterable[str], required: bool) -> Dialect:
    """The header is the row with the most of `names`, then the widest, then the first.

    Titles are narrower, and the wrong separator leaves a row in one piece. If `required`, the
    header must have all of `names`.
    """
    head, names = with_plain_spaces(head[:HEAD]), list(names)
    wanted = set(map(letters, names))
    declared = _DECLARED.match(head)
    skipped = declared[0].count("\n") if declared else 0
    body = head[declared.end() :] if declared else head
    candidates = []
    for separator in declared[1] if declared else _SEPARATORS:
        rows = [
            (_merit(cells, wanted), -first, last, cells)
            for first, last, cells in itertools.islice(_first_rows(body, separator), _HEAD_ROWS)
        ]
        if rows:
            (known, _, width), first, last, cells = max(rows)
            found = Dialect(path, separator, cells, skipped - first, skipped + last)
            candidates.append(((known, known > 0 or _are_names(cells), width), found))
    if not candidates:
        raise file_error(path, 0, "is empty, but needs a header and rows")
    (known, named, _), found = max(candidates, key=lambda candidate: candidate[0])
    if not named or (required and known < len(wanted)):
        lacks = "that names every column"
        if required and names:
            lacks = f"with the column{'s' * (len(names) > 1)} {' and '.join(map(repr, names))}"
        nearest = f"the nearest is line {found.header_line}, {brief.repr(found.header)}"
        raise file_error(path, 0, f"has no header {lacks}; {nearest}")
    if len(found.header) > _MOST_COLUMNS or (
        len(head) == HEAD and head.count("\n") < found.skipped
    ):
        message = f"the header has more than {_MOST_COLUMNS} columns or {HEAD} characters"
        raise file_error(path, found.header_line, message)
    if len(found.header) == 1 and not declared:  # A comma in the only column marks decimals.
        return Dialect(path, ";", found.header, found.header_line, found.skipped)
    return found


def _merit(cells: list[str], wanted: set[str]) -> tuple[int, bool, int]:
    """A row of data may hold the wanted names too, and then its numbers give it away."""
    known = len(wanted & set(map(letters, cells)))
    return known, known > 0 and _are_names(cells), sum(map(bool, cells))


def _are_names(cells: list[str]) -> bool:
    if len(cells) == 1 and any(separator in cells[0] for separator in _SEPARATORS):
        return False
    return not any(NUMBER.fullmatch(cell) for cell in cells)


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")


def _first_rows(text: str, separator: str) -> Iterator[tuple[int, int, list[str]]]:
    """The first line, the last line and the cells of each row that is not empty."""
    reader, first = _reader(io.StringIO(text), separator), 1
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield first, reader.line_num, cells
            first = reader.line_num + 1
    except csv.Error:
        return
