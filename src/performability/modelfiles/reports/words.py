"""The numbers of a report as text for people."""

from performability._core.words import NEAR_ONE, rounded

_DIGITS = 10


def number(value: float, digits: int = _DIGITS) -> str:
    """Like `rounded`, but a value that would round to 1 gets all its digits."""
    text = rounded(value, digits)
    return repr(value) if text == "1" and value != 1 else text


def amount(value: float, unit: str, digits: int = _DIGITS) -> str:
    """A number with its unit."""
    text = rounded(value, digits)
    return f"{text} {unit.removesuffix('s') if text == '1' else unit}".strip()


def probability(value: float, other_side: float, digits: int = _DIGITS) -> str:
    """A probability. Near 1 it is 1 minus its complement `other_side`, which has more digits."""
    if other_side == 0:  # Rounding can leave this side a few bits short.
        return "1"
    if other_side < NEAR_ONE:
        return f"1 - {other_side:.{min(digits, 6)}g}"
    return number(value, digits + (2 if other_side < 1e-3 else 0))
