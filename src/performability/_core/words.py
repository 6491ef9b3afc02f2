"""Numbers, counts and users' text in words, for messages, tables and pictures."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

NEAR_ONE = 1e-6  # A probability this near to 1 is written as 1 minus its complement.


def whole(count: int) -> str:
    """A count of any size, in full if that is short."""
    return f"{count:,}" if abs(count) < 10**24 else f"about {Decimal(count):.3e}"


def rounded(value: float, digits: int) -> str:
    """`value` to so many significant digits, or a word if it is not finite."""
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "-" * (value < 0) + "infinite"
    return f"{value:.{digits}g}"


def counted(count: int, noun: str) -> str:
    """A count with its noun, which takes an "s" unless there is one."""
    return f"{whole(count)} {noun}{'s' * (count != 1)}"


def first_few(items: Sequence[Any], most: int, text: Callable[[Any], str] = str) -> str:
    """The `text` of at most so many items, and a count of the rest."""
    more = f" and {whole(len(items) - most)} more" if len(items) > most else ""
    return ", ".join(map(text, items[:most])) + more


def printable(text: str) -> str:
    """`text` with escapes for what is invisible, cannot be encoded, or would act on a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
