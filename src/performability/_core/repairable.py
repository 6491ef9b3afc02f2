"""What a system needs of a part that is repaired."""

from performability._core.checks import Floats, Numbers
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
