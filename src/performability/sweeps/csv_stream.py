"""A CSV file of any size as Arrow batches, whatever its encoding, separator and decimal mark."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability.formats.table import DECLARED_SEPARATOR, NUMBER_CELL, SEPARATORS
from performability.formats.text import is_mostly_utf8, marked_encoding

_HEAD = 1 << 18
_PATTERNS = {  # A column has the first type that all of its cells fit.
    "bool": "(?i)^(true|false)$",
    "int64": r"^-?[0-9]{1,18}$",
    "float64": rf"(?i)^({NUMBER_CELL.pattern}|[+-]?(inf|infinity|nan))$",
}


class CsvStream:
    """Reads the file once for its number of rows and its columns' types."""

    def __init__(self, path: Path, budget: Budget) -> None:
        self._path, self._budget = path, budget
        try:
            self._encoding = self._find_encoding()
            self._separator, self._skipped, self._header = self._find_header()
            columns = {name: _Survey() for name in self._header if name}
            self.rows = 0
            for cells in self._cells():
                for name, survey in columns.items():
                    survey.add(cells[name])
                self.rows += len(next(iter(cells.values())))
        except (UnicodeError, csv.Error) as error:
            raise ModelError(f"{path}: cannot be read as CSV: {error}") from None
        # Semicolons say that a comma marks decimals.
        usual = "," if self._separator == ";" and len(self._header) > 1 else "."
        self.schema = pa.schema(
            [
                (name, columns[name].kind(f"{path}: the column {name!r}", usual))
                for name in self._header
                if name
            ]
        )

    def batches(self) -> Iterator[Any]:
        for cells in self._cells():
            columns = [self._convert(cells[field.name], field) for field in self.schema]
            yield pa.record_batch(columns, schema=self.schema)

    def _find_encoding(self) -> str:
        with self._path.open("rb") as file:
            if marked := marked_encoding(file.read(4)):
                return marked
            file.seek(0)
            decoder = codecs.getincrementaldecoder("utf-8")()
            try:
                while block := file.read(_HEAD):
                    self._budget.poll()
                    decoder.decode(block)
                decoder.decode(b"", final=True)
            except UnicodeDecodeError:
                if is_mostly_utf8(block):
                    raise
                return "cp1252"
        return "utf-8"

    def _find_header(self) -> tuple[str, int, list[str]]:
        """The header is the first row that is as wide as any. Titles are narrower."""
        with self._path.open(encoding=self._encoding) as file:
            head = file.read(_HEAD)
        declared = DECLARED_SEPARATOR.match(head)
        skipped = declared[0].count("\n") if declared else 0
        best: tuple[tuple[bool, int], str, int, list[str]] | None = None
        for separator in declared[1] if declared else SEPARATORS:
            reader = csv.reader(
                io.StringIO(head[declared.end() if declared else 0 :]), delimiter=separator
            )
            rows = [
                ([x.strip() for x in row], reader.line_num)
                for _, row in zip(range(50), reader, strict=False)
            ]
            widths = [sum(map(bool, row)) for row, _ in rows]
            if not any(widths):
                continue
            header, line = rows[widths.index(max(widths))]
            merit = not any(NUMBER_CELL.fullmatch(cell) for cell in header), max(widths)
            if best is None or merit > best[0]:
                best = merit, separator, skipped + line, header
        if best is None or not best[0][0]:
            raise ModelError(f"{self._path}: has no header that names every column")
        return best[1:]

    def _cells(self) -> Iterator[dict[str, Any]]:
        """The named columns as text, for each block of rows that are not empty."""
        numbers = [str(at) for at in range(len(self._header))]

        def blank(row: Any) -> str:
            return "error" if row.text.strip(self._separator + " \t\x1a") else "skip"

        with self._path.open(encoding=self._encoding) as text:
            for _ in range(self._skipped):
                text.readline()
            while lines := text.readlines(4 * _HEAD):
                self._budget.poll()
                block = "".join(lines)
                while block.count('"') % 2 and (more := text.readline()):
                    block += more
                    self._budget.require(20.0 * len(block))
                    if len(block) > 64 * _HEAD:
                        raise ModelError(f"{self._path}: a quote is never closed")
                table = arrow_csv.read_csv(
                    pa.BufferReader(f"{block}\n".encode()),
                    arrow_csv.ReadOptions(
                        column_names=numbers, use_threads=False, block_size=1 << 28
                    ),
                    arrow_csv.ParseOptions(delimiter=self._separator, invalid_row_handler=blank),
                    arrow_csv.ConvertOptions(column_types=dict.fromkeys(numbers, pa.string())),
                )
                yield self._filled(
                    [pc.utf8_trim_whitespace(x.combine_chunks()) for x in table.columns]
                )

    def _filled(self, columns: list[Any]) -> dict[str, Any]:
        used = pc.not_equal(pc.binary_join_element_wise(*columns, ""), "")
        cells = {}
        for name, column in zip(self._header, columns, strict=True):
            column = column.filter(used)
            empty = pc.sum(pc.equal(column, ""), min_count=0).as_py()
            if name and empty:
                raise ModelError(f"{self._path}: the column {name!r} has an empty cell")
            if not name and empty < len(column):
                raise ModelError(f"{self._path}: a column that holds values has no name")
            if name:
                cells[name] = column
        return cells

    def _convert(self, cells: Any, field: Any) -> Any:
        if field.type != pa.float64():
            return (pc.utf8_lower(cells) if field.type == pa.bool_() else cells).cast(field.type)
        cells = pc.replace_substring(cells, ",", ".")
        if not pc.any(pc.ends_with(cells, "%")).as_py():
            return cells.cast(pa.float64())
        texts = [re.subn(r"\s*%$", "", cell) for cell in cells.to_pylist()]
        return pa.array(
            [float(Decimal(x).scaleb(-2 * percent)) for x, percent in texts], field.type
        )


class _Survey:
    """What the cells of one column look like."""

    def __init__(self) -> None:
        self._cells = 0
        self._fitting = dict.fromkeys(_PATTERNS, 0)
        self._text: str | None = None
        self._grouped: dict[str, str] = {}  # By mark, a number like 1,500 that has two readings.
        self._decimal: set[str] = set()  # The marks that some cell has, where it must be decimal.

    def add(self, cells: Any) -> None:
        self._cells += len(cells)
        for kind, pattern in _PATTERNS.items():
            fits = pc.match_substring_regex(cells, pattern)
            self._fitting[kind] += fits.true_count
        if self._text is None and fits.false_count:
            self._text = cells.filter(pc.invert(fits))[0].as_py()
        for mark in ".,":
            grouped = pc.match_substring_regex(
                cells, rf"^[+-]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}\s*%?$"
            )
            if grouped.true_count:
                self._grouped.setdefault(mark, cells.filter(grouped)[0].as_py())
            if pc.match_substring(cells, mark).true_count > grouped.true_count:
                self._decimal.add(mark)

    def kind(self, what: str, usual_mark: str) -> str:
        kind = next((k for k, count in self._fitting.items() if count == self._cells), "string")
        if kind == "string" and 2 * self._fitting["float64"] > self._cells:
            raise ModelError(f"{what} holds numbers, but also {self._text!r}")
        for mark, cell in self._grouped.items():
            if kind == "float64" and mark not in (self._decimal or {usual_mark}):
                raise ModelError(
                    f"{what} has {cell}, whose {mark!r} may mark decimals or thousands; write it "
                    "plainly"
                )
        return kind
