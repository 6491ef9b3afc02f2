"""Text files as people save them, for every reader."""

import codecs
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from performability._core.checks import Range, brief
from performability._core.errors import ModelError
from performability._core.limits import Budget

PathLike = str | os.PathLike[str]

_MARKS = [  # UTF-32's little-endian mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_BLOCK = 1 << 18
_MEMORY_PER_BYTE = 12  # The bytes, their text, and the numbers that a reader makes of them.
_FRACTION = re.compile(r"([+-]?[0-9]{1,4000})/([0-9]{1,4000})")


def as_path(path: Any) -> Path:
    """`path` as a `Path`."""
    try:
        return Path(os.fsdecode(path))
    except TypeError:
        raise ModelError(f"path is {brief.repr(path)}, but must be the path of a file") from None


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first four bytes give away, if any."""
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if encoding is None and b"\0" in start[:2]:
        return "utf-16-le" if start[0] else "utf-16-be"
    return encoding


def is_mostly_utf8(data: bytes) -> bool:
    """Whether text that is not valid UTF-8 is that with stray bytes, rather than a code page."""
    text = data.decode("utf-8", "replace")
    stray = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - stray >= stray


def decode(data: bytes) -> str:
    """The text of `data`, with any line ends as newlines.

    A byte-order mark decides. Without one it is UTF-16 if every other byte is zero, else UTF-8 if
    it can be, else the Western Windows code page.
    """
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None or is_mostly_utf8(data):
            raise
        text = data.decode("cp1252")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


class TextFile:
    """A decoded file that knows which line is being read, so that errors can name it."""

    def __init__(self, path: Path, budget: Budget) -> None:
        self.path, self.line, self.budget = path, 0, budget
        self.unstripped = ""  # The line being read, with its spaces.
        try:
            with path.open("rb") as file:
                budget.require(_MEMORY_PER_BYTE * os.fstat(file.fileno()).st_size)
                data = bytearray()
                while block := file.read(_BLOCK):  # A pipe or a device has no size.
                    data += block
                    budget.require(_MEMORY_PER_BYTE * len(data))
            self.text = decode(bytes(data))
        except UnicodeDecodeError as error:
            raise self.error(f"byte {error.start} is not text in {error.encoding}") from None
        except (OSError, ValueError) as error:
            raise self.error(f"cannot be read: {getattr(error, 'strerror', error)}") from error
        if "\0" in self.text:
            raise self.error("holds binary data, not text; if it is compressed, unpack it first")

    def lines(self) -> Iterator[str]:
        """The lines that are not blank, without the space around them."""
        text, start, self.line = self.text, 0, 0
        while start < len(text):
            self.budget.poll()
            end = text.find("\n", start + _BLOCK)
            end = len(text) if end < 0 else end
            for self.unstripped in text[start:end].split("\n"):
                self.line += 1
                if line := self.unstripped.strip():
                    yield line
            start = end + 1
        self.line = 0

    def error(self, message: str, line: int | None = None) -> ModelError:
        """An error at `line`, or else at the line being read, or else in the file as a whole."""
        line = self.line if line is None else line
        return ModelError(f"{self.path}{f', line {line}' if line else ''}: {message}")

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
