"""What a system needs of a part that is repaired."""

from collections.abc import Iterable
from typing import Any

from performability._core.checks import TIME, Floats, Numbers, checked
from performability._core.decimals import as_decimals
from performability._core.limits import Budget

COUPLINGS = ("exact", "product")


class Repairable:
    """The base of units and routines."""

    __slots__ = ("__weakref__",)

    def _has_fixed(self) -> bool:
        """Whether its curves may jump at `Fixed` times."""
        return False

    def _sides(
        self, t: Numbers, coupling: str, tol: float, workers: int, budget: Budget
    ) -> tuple[Floats, Floats, Floats]:
        """Availability, unavailability and their absolute error, within `tol` if possible."""
        raise NotImplementedError


def read_times(t: Any, parts: Iterable[Repairable]) -> Numbers:
    """`t`, checked. A float32 stands for its decimal if it may have to meet a `Fixed` time."""
    fixed = type(t) is not float and any(part._has_fixed() for part in parts)
    return checked(as_decimals(t, "t") if fixed else t, TIME, "t")
