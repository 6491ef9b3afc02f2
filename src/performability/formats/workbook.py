"""A workbook's sheet as CSV text, so that one set of rules reads both. A line is a row."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from performability._core.checks import brief
from performability._core.errors import PerformabilityError, warn
from performability._core.held_files import open_once
from performability._core.limits import Budget
from performability.formats.cells import TWO_READINGS
from performability.formats.decoding import composed, file_error
from performability.formats.text import TextFile

SUFFIXES = (".xlsx", ".xlsm")

_MEMORY_PER_BYTE = 12  # Of the unpacked XML.
_MEMORY_PER_CELL = 80
_LAST_ROW = 1 << 20


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


class Worksheet(TextFile):
    """The visible sheet whose text has the greatest `merit`, which is 0 for one that is no use."""

    def __init__(self, path: Path, budget: Budget, merit: Callable[[str], int]) -> None:
        self.path, self.line, self.budget = path, 0, budget
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # Of styles that it drops.
                texts = _sheets(path, budget)
        except PerformabilityError:
            raise
        except OSError as error:
            raise self.error(f"cannot be read: {error.strerror or error}") from None
        except Exception as error:  # openpyxl lets out whatever its parsers raise.
            raise self.error(
                f"is not a workbook that can be read ({brief.repr(str(error))}); if it has a "
                "password or an older format, save it again as .xlsx or CSV"
            ) from None
        merits = {name: merit(text) for name, text in texts.items() if text.strip('\n,"')}
        best = [name for name, own in merits.items() if own == max(merits.values())]
        if len(best) > 1 and merits[best[0]]:
            warn(f"{path}: read the sheet {best[0]!r}, and left out {brief.repr(best[1:])}")
        self.text = texts[best[0]] if best else ""


def _sheets(path: Path, budget: Budget) -> dict[str, str]:
    with open_once(path, budget) as file:
        budget.require(2.0 * file.seek(0, io.SEEK_END))
        file.seek(0)
        packed = io.BytesIO(file.read())
    with zipfile.ZipFile(packed) as archive:  # It never unpacks more than a member declares.
        held = _MEMORY_PER_BYTE * sum(
            member.file_size for member in archive.infolist() if "/media/" not in member.filename
        )
    budget.require(held)
    sheets: dict[str, list[list[str]]] = {}
    blank: set[tuple[str, int, int]] = set()
    for name, row in _rows(path, packed, budget, values=True):
        budget.require(held := held + _MEMORY_PER_CELL * (len(row) + 1))
        rows = sheets.setdefault(name, [])
        rows.append([_text(cell) for cell in row])
        blank.update((name, x.row, x.column) for x in row if _may_be_formula(x))
    for name, row in _rows(path, packed, budget, values=False) if blank else ():
        for cell in row:
            if cell.data_type == "f" and (name, cell.row, cell.column) in blank:
                sheets[name][cell.row - 1][cell.column - 1] = "#UNCALCULATED!"
    texts = {}
    for name, rows in sheets.items():
        text, width = io.StringIO(), max(map(_filled, rows))
        budget.require(held := held + 4 * width * len(rows))
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows((row + [""] * width)[:width] if any(row) else [] for row in rows)
        texts[name] = composed(text.getvalue())
    return texts


def _rows(
    path: Path, packed: io.BytesIO, budget: Budget, values: bool
) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """With each formula's last result if `values`, and else the formula."""
    from openpyxl import load_workbook

    for sheet in load_workbook(packed, read_only=True, data_only=values).worksheets:
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # Some programs write wrong ones.
            for count, row in enumerate(sheet.iter_rows()):
                if count >= _LAST_ROW:
                    raise file_error(path, 0, f"the sheet {sheet.title!r} has too many rows")
                budget.poll()
                yield sheet.title, row


def _filled(row: list[str]) -> int:
    return max((at for at, cell in enumerate(row, 1) if cell), default=0)


def _may_be_formula(cell: Any) -> bool:
    """A program other than a spreadsheet saves a formula with no result."""
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "row")


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        shown = cell.number_format or ""
        if "%" in shown and '"%' not in shown and ' %"' not in shown and "\\%" not in shown:
            return f"{_unambiguous(f'{Decimal(repr(value)).scaleb(2):f}')}%"
        return _unambiguous(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        return f"{_unambiguous(repr(value.total_seconds()))} s"
    return "" if value is None else " ".join(str(value).split())


def _unambiguous(number: str) -> str:
    return f"{number}0" if TWO_READINGS.fullmatch(number) else number
