"""A CSV file of any size as Arrow batches, whatever its encoding, separator and decimal mark."""

import io
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from performability._core.limits import Budget
from performability.formats.decoding import decoded, file_error, find_encoding
from performability.formats.dialect import HEAD, find_dialect, with_plain_spaces
from performability.sweeps.csv_columns import Parameters, Survey, convert

_BLOCK = 1 << 20
_MEMORY_PER_CHARACTER = 20
_BATCH_CHARACTERS = 1 << 17  # Of rows that are held as Python strings.


class CsvStream:
    """Reads the file once for its number of rows and its columns' types."""

    def __init__(self, path: Path, parameters: Parameters, budget: Budget) -> None:
        self._path, self._budget = path, budget
        self._encoding = find_encoding(path, self._bytes())
        head = ""
        for text in self._texts():
            if len(head := head + text[:HEAD]) >= HEAD:
                break
        self._dialect = find_dialect(path, head, parameters.names, required=False)
        self._places = parameters.match(self._dialect)
        self._used = sorted(self._places.values())
        self._unnamed = [at for at, name in enumerate(self._dialect.header) if not name]
        surveys = {name: Survey() for name in self._places}
        self.rows, last = 0, []
        for columns in self._columns():
            for name, at in self._places.items():
                budget.poll()
                surveys[name].add(columns[at])
            if count := len(columns[0]):
                self.rows, last = self.rows + count, [column[-1].as_py() for column in columns]
        if self.rows > 1:
            self._dialect.check_last_row(last)
        marks = set().union(*(survey.marks for survey in surveys.values()))
        usual = self._dialect.usual_mark
        self.schema = pa.schema(
            (name, survey.kind(f"{path}: the column {name!r}", marks, usual))
            for name, survey in surveys.items()
        )

    def batches(self) -> Iterator[Any]:
        for columns in self._columns():
            typed = [convert(columns[self._places[x.name]], x.type) for x in self.schema]
            yield pa.record_batch(typed, schema=self.schema)

    def _bytes(self) -> Iterator[bytes]:
        with self._path.open("rb") as file:
            while block := file.read(_BLOCK):
                self._budget.poll()
                yield block

    def _texts(self) -> Iterator[str]:
        for text in decoded(self._path, self._bytes(), self._encoding, self._budget):
            self._budget.require(_MEMORY_PER_CHARACTER * len(text))
            yield with_plain_spaces(text)

    def _columns(self) -> Iterator[list[Any]]:
        """Every column as text, for each block of rows that are not empty.

        Arrow splits the blocks while they are plain. From the first that is not, the rows are read
        one by one, which also finds the line of a mistake.
        """
        line, texts = 1, self._texts()
        for text in texts:
            if (skipped := self._dialect.skipped + 1 - line) > 0:
                *above, text = text.split("\n", skipped)
                line += len(above)
                if len(above) < skipped:
                    continue
            if (columns := self._split(text)) is None:
                yield from self._by_rows(itertools.chain([text], texts), line)
                return
            yield columns
            line += text.count("\n")

    def _split(self, text: str) -> list[Any] | None:
        header, separator = self._dialect.header, self._dialect.separator
        quotes = text.count('"')
        if quotes % 2 or not separator.isascii() or separator == " " or text[:1] == "\ufeff":
            return None
        numbers = [str(at) for at in range(len(header))]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(f"{text}\n".encode()),
                arrow_csv.ReadOptions(column_names=numbers, use_threads=False, block_size=1 << 28),
                arrow_csv.ParseOptions(delimiter=separator),
                arrow_csv.ConvertOptions(column_types=dict.fromkeys(numbers, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        columns = [column.combine_chunks() for column in table.columns]
        if quotes and any(pc.match_substring_regex(x, '["\n]').true_count for x in columns):
            return None
        columns = [pc.utf8_trim_whitespace(column) for column in columns]
        used = pc.not_equal(pc.binary_join_element_wise(*columns, ""), "")
        if used.false_count:
            columns = [column.filter(used) for column in columns]
        if any(pc.equal(columns[at], "").true_count for at in self._used) or any(
            pc.equal(columns[at], "").false_count for at in self._unnamed
        ):
            return None
        return columns

    def _by_rows(self, texts: Iterable[str], start: int) -> Iterator[list[Any]]:
        header, unnamed = self._dialect.header, self._unnamed
        lines = itertools.chain.from_iterable(map(io.StringIO, texts))
        rows, size = [], 0
        for line, cells in self._dialect.rows(lines, start, self._budget):
            if not all(cells):
                for at in self._used:
                    if not cells[at]:
                        message = f"the column {header[at]!r} has an empty cell"
                        raise file_error(self._path, line, message)
            if unnamed and any(cells[at] for at in unnamed):
                raise file_error(self._path, line, "a column that holds values has no name")
            rows.append(cells)
            size += len(cells) + sum(map(len, cells))
            if size > _BATCH_CHARACTERS:
                yield _transposed(rows)
                rows, size = [], 0
        if rows:
            yield _transposed(rows)


def _transposed(rows: list[list[str]]) -> list[Any]:
    return [pa.array(column, pa.string()) for column in zip(*rows, strict=True)]
