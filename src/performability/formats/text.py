"""Text files as people save them, for every reader."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from performability._core.checks import Range, brief, unknown_name
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability.formats.decoding import decoded, file_error, find_encoding

PathLike = str | os.PathLike[str]
_Item = TypeVar("_Item")

DEEPEST = 100  # Of anything nested, so that readers may recurse over it.
_BLOCK = 1 << 18
_MEMORY_PER_BYTE = 12  # The bytes, their text, and the numbers that a reader makes of them.
_MEMORY_PER_CHARACTER_OF_A_LINE = 60  # While it is split into words.
_LONGEST_SUGGESTION = 80
_FRACTION = re.compile(r"([+-]?[0-9]{1,4000})/([0-9]{1,4000})")


def as_path(path: Any) -> Path:
    """`path` as a `Path`."""
    try:
        return Path(os.fsdecode(path))
    except TypeError:
        raise ModelError(f"path is {brief.repr(path)}, but must be the path of a file") from None


def undefined(what: str, name: object, known: Iterable[object]) -> ModelError:
    """`unknown_name` for a file's names, which may be too long to compare with each other."""
    if len(str(name)) > _LONGEST_SUGGESTION:
        return ModelError(f"{what} {brief.repr(name)}")
    return unknown_name(what, name, (x for x in known if len(str(x)) <= 2 * _LONGEST_SUGGESTION))


class TextFile:
    """A decoded file that knows which line is being read, so that errors can name it."""

    def __init__(self, path: Path, budget: Budget) -> None:
        self.path, self.line, self.budget = path, 0, budget
        self.unstripped = ""  # The line being read, with its spaces.
        try:
            with path.open("rb") as file:
                budget.require(_MEMORY_PER_BYTE * os.fstat(file.fileno()).st_size)
                blocks: list[bytes] = []
                while block := file.read(_BLOCK):  # A pipe or a device has no size.
                    budget.require(_MEMORY_PER_BYTE * (_BLOCK * len(blocks) + len(block)))
                    budget.poll()
                    blocks.append(block)
        except (OSError, ValueError) as error:
            raise self.error(f"cannot be read: {getattr(error, 'strerror', error)}") from error
        self.text = "".join(decoded(path, blocks, find_encoding(path, blocks), budget))

    def paced(self, items: Iterable[_Item]) -> Iterator[_Item]:
        """`items`, for as long as the time limit allows."""
        for count, item in enumerate(items):
            if not count % 1024:
                self.budget.poll()
            yield item

    def lines(self) -> Iterator[str]:
        """The lines that are not blank, without the space around them."""
        text, start, self.line = self.text, 0, 0
        while start < len(text):
            self.budget.poll()
            end = text.find("\n", start + _BLOCK)
            end = len(text) if end < 0 else end
            if end - start > 2 * _BLOCK:
                self.budget.require(_MEMORY_PER_CHARACTER_OF_A_LINE * (end - start))
            for self.unstripped in text[start:end].split("\n"):
                self.line += 1
                if line := self.unstripped.strip():
                    yield line
            start = end + 1
        self.line = 0

    def error(self, message: str, line: int | None = None) -> ModelError:
        """An error at `line`, or else at the line being read, or else in the file as a whole."""
        return file_error(self.path, self.line if line is None else line, message)

    def number(self, word: str, what: str, legal: Range) -> float:
        """A decimal number, or a fraction such as `1/3`."""
        try:
            value = float(word) if "_" not in word else math.nan
        except ValueError:
            try:
                parts = _FRACTION.fullmatch(word)
                value = int(parts[1]) / int(parts[2]) if parts else math.nan
            except (ZeroDivisionError, OverflowError):
                value = math.nan
        if not legal.low <= value <= legal.high:
            expected = legal.wording if value == value else "a number, with a decimal point"
            raise self.error(f"{what} is {brief.repr(word)}, but must be {expected}")
        return value

    def index(self, word: str, what: str, below: int) -> int:
        """A whole number from 0 to `below - 1`."""
        if word.isdecimal() and len(word) < 20 and (value := int(word)) < below:
            return value
        raise self.error(
            f"{what} is {brief.repr(word)}, but must be a whole number from 0 to {below - 1}"
        )
