"""The rules that both CSV readers follow for numbers. Arrow runs these patterns too."""

import re
from collections.abc import Set

NUMBER = re.compile(r"([+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+))(?:[eE]([+-]?[0-9]{1,4}))?\s*(%?)")
# A number like 1,500, whose mark may be either kind.
TWO_READINGS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}\s*%?")
# A number like 1,500.5 or 1 500, unless it is a NUMBER.
GROUPED = re.compile(r"[+-]?[0-9]{1,3}(?:[.,' ][0-9]{3}){1,6}(?:[.,][0-9]*)?\s*%?")
TYPOGRAPHY = {"\u2212": "-", "\u2009": " ", "\u2019": "'"}
UNGROUP = "write numbers without thousands separators"


def plain(cell: str) -> str:
    """`cell` without the typographer's minus sign, apostrophe and thin space."""
    return cell if cell.isascii() else cell.translate(str.maketrans(TYPOGRAPHY))


def value_of(cell: str) -> float | None:
    """A number with a decimal point or comma, or a percentage, correctly rounded."""
    parts = NUMBER.fullmatch(cell)
    if parts is None:
        return None
    digits, exponent, percent = parts.groups()
    return float(f"{digits.replace(',', '.')}e{int(exponent or 0) - 2 * len(percent)}")


def decimal_mark(in_column: Set[str], in_file: Set[str], usual: str) -> str | None:
    """A column's mark, from those of the numbers that have one reading. None if it has both."""
    if in_column:
        return min(in_column) if len(in_column) == 1 else None
    return min(in_file) if len(in_file) == 1 else usual


def two_readings(cell: str, mark: str) -> str:
    """The end of the message for such a number."""
    return f"{cell!r}, whose {mark!r} may mark decimals or thousands; {UNGROUP}, or add a decimal"
