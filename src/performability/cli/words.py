"""Numbers and names as text for people."""

import math

_DIGITS = 10
_NEAR_ONE = 1e-6


def printable(text: str) -> str:
    """`text` with escapes for whatever a terminal would act on."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def number(value: float, digits: int = _DIGITS) -> str:
    """It is never rounded to 1: it gets the digits that it needs instead."""
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinite"
    text = f"{value:.{digits}g}"
    return repr(value) if text == "1" and value != 1 else text


def amount(value: float, unit: str) -> str:
    """A number with its unit."""
    return f"{number(value)} {unit.removesuffix('s') if value == 1 else unit}".strip()


def probability(value: float, other_side: float, digits: int = _DIGITS) -> str:
    """One that is all but 1 is given by what it lacks, which is known far more closely."""
    if other_side == 0:  # Rounding can leave this side a few bits short.
        return "1"
    if other_side < _NEAR_ONE:
        return f"1 - {other_side:.{min(digits, 6)}g}"
    return number(value, digits + (2 if other_side < 1e-3 else 0))


def label(name: str) -> str:
    """A measure's name in words."""
    return name.replace("_", " ")


def opposite(name: str) -> str | None:
    """The other side of a probability of working or failing."""
    sides = {"reliability": "unreliability", "availability": "unavailability"}
    return (sides | {failing: working for working, failing in sides.items()}).get(name)
