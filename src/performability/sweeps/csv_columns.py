"""What a CSV file's columns are to a sweep: which parameter each one feeds, and its type."""

import inspect
from collections.abc import Callable, Set
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from performability._core.checks import brief
from performability._core.errors import ModelError
from performability.formats import cells as rules
from performability.formats.decoding import file_error
from performability.formats.dialect import Dialect, letters

_PATTERNS = {"bool": "(?i)^(true|false)$", "int64": r"^-?[0-9]{1,18}$"}
_FLOAT = rf"^({rules.NUMBER.pattern}|[+-]?([iI][nN][fF](inity|INITY)?|[nN][aA][nN]))$"
_MISSING = r"(?i)^(n/?a|null|none|-+|\?+|#[^ ]+[!?]|#n/a)$"


class Parameters:
    """The keyword arguments that a function takes."""

    def __init__(self, function: Callable[..., Any]) -> None:
        try:
            found = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            found = [inspect.Parameter("any", inspect.Parameter.VAR_KEYWORD)]
        named = [x for x in found if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY)]
        self.names = [x.name for x in named]
        self._needed = [x.name for x in named if x.default is x.empty]
        self._takes_any = any(x.kind is x.VAR_KEYWORD for x in found)

    def match(self, dialect: Dialect) -> dict[str, int]:
        """The place of each input's column, in the file's order.

        Other columns are left out, unless one of them may be meant for a parameter that has none.
        """

        def error(message: str) -> ModelError:
            return file_error(dialect.path, dialect.header_line, message)

        places: dict[str, int] = {}
        others = []
        for at, header in enumerate(dialect.header):
            if not header:
                continue
            near = [name for name in self.names if letters(name) == letters(header)]
            near = [header] if header in near else near
            if len(near) > 1:
                raise error(f"the column {header!r} may be {near[0]!r} or {near[1]!r}")
            if not near and not self._takes_any:
                others.append(header)
            elif places.setdefault(name := near[0] if near else header, at) != at:
                raise error(f"has the column {brief.repr(name)} twice")
        unfed = [name for name in self.names if name not in places]
        if lacking := [name for name in unfed if others or name in self._needed]:
            raise error(
                f"has no column for the function's {' or '.join(map(repr, lacking))}"
                + (f", and the function does not take {brief.repr(others)}" if others else "")
            )
        if not places:
            raise error("the function takes none of the columns")
        return places


class Survey:
    """What the cells of one column look like."""

    def __init__(self) -> None:
        self.marks: set[str] = set()  # Those that some number has, where it must be decimal.
        self._cells = self._numbers = self._grouped = 0
        self._kinds = list(_PATTERNS)  # Those that every cell so far fits.
        self._examples: dict[str, str] = {}  # The first of each kind of troublesome cell.

    def add(self, cells: Any) -> None:
        cells = _plain(cells)
        self._kinds = [kind for kind in self._kinds if _all_fit(cells, kind)]
        self._cells += len(cells)
        if self._kinds:
            self._numbers += len(cells) * ("int64" in self._kinds)
            if "bool" in self._kinds and len(cells):
                self._examples.setdefault("text", cells[0].as_py())
            return
        fits = pc.match_substring_regex(cells, _FLOAT)
        self._numbers += fits.true_count
        if fits.false_count:
            texts, cells = cells.filter(pc.invert(fits)), cells.filter(fits)
            self._examples.setdefault("text", texts[0].as_py())
            self._grouped += self._count("grouped", texts, f"^{rules.GROUPED.pattern}$")
            self._count("missing", texts, _MISSING)
        for mark in ".,":
            marked = cells.filter(pc.match_substring(cells, mark))
            if len(marked) > self._count(mark, marked, f"^{rules.TWO_READINGS.pattern}$"):
                self.marks.add(mark)

    def kind(self, what: str, marks_in_file: Set[str], usual_mark: str) -> str:
        """The name of the column's type."""
        kind = "float64" if self._numbers == self._cells else "string"
        numbers, examples = self._numbers + self._grouped, self._examples
        if self._kinds and self._cells:
            return self._kinds[0]
        if kind == "string" and 2 * numbers > self._cells and self._grouped:
            raise ModelError(f"{what} has {brief.repr(examples['grouped'])}; {rules.UNGROUP}")
        if kind == "string" and (2 * numbers > self._cells or (numbers and "missing" in examples)):
            text = examples.get("missing", examples["text"])
            raise ModelError(f"{what} holds numbers, but also {brief.repr(text)}")
        decimal = rules.decimal_mark(self.marks, marks_in_file, usual_mark)
        for mark in ".,":
            if kind == "float64" and mark in examples and mark != decimal:
                raise ModelError(f"{what} has {rules.two_readings(examples[mark], mark)}")
        return kind

    def _count(self, kind: str, cells: Any, pattern: str) -> int:
        found = cells.filter(pc.match_substring_regex(cells, pattern))
        if len(found):
            self._examples.setdefault(kind, found[0].as_py())
        return len(found)


def convert(cells: Any, kind: Any) -> Any:
    """A column of text as the type that its `Survey` found."""
    if kind == pa.string():
        return cells
    cells = _plain(cells)
    if kind != pa.float64():
        return (pc.utf8_lower(cells) if kind == pa.bool_() else cells).cast(kind)
    if not pc.ends_with(cells, "%").true_count:
        return pc.replace_substring(cells, ",", ".").cast(kind)
    texts = cells.to_pylist()
    return pa.array([float(x) if (y := rules.value_of(x)) is None else y for x in texts], kind)


def _all_fit(cells: Any, kind: str) -> bool:
    return not pc.match_substring_regex(cells, _PATTERNS[kind]).false_count


def _plain(cells: Any) -> Any:
    if pc.string_is_ascii(cells).false_count:
        for sign, plain in rules.TYPOGRAPHY.items():
            cells = pc.replace_substring(cells, sign, plain)
    return cells
