"""The types of the arguments that systems and their methods take."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Protocol, TypeAlias, TypeVar

from numpy.typing import ArrayLike

from performability._core.annotations import Distribution, SparseMatrix
from performability._core.lifetime import Lifetime
from performability.availability.routine import SoftwareRoutine
from performability.outages.unit import Unit

_Value = TypeVar("_Value", covariant=True)


class ByName(Protocol[_Value]):
    """A mapping from names, such as a `dict`.

    `Mapping[Name, ...]` would not do, since a type checker refuses a `dict[str, ...]` for it.
    """

    def keys(self) -> Iterable[Hashable]:
        """The names."""

    def items(self) -> Iterable[tuple[Hashable, _Value]]:
        """Each name with its value."""


class NetworkXGraph(Protocol):
    """A graph of NetworkX's, of any kind."""

    @property
    def edges(self) -> object:
        """The view of its edges."""

    def is_directed(self) -> bool:
        """Whether its edges are one-way."""


# Data frames, Arrow tables and record arrays are `ArrayLike`, and are read by their columns' names.
Probabilities: TypeAlias = ArrayLike | ByName[ArrayLike]

# A component's life, or its constant probability: a number, {"p": ...} or {"q": ...}.
Life: TypeAlias = Distribution | Lifetime | ArrayLike | ByName[ArrayLike]
# A sequence holds lives too, but a type checker sees one of mixed kinds as a list of `object`.
Lives: TypeAlias = Life | Sequence[object] | ByName[Life]
Repairable: TypeAlias = Unit | SoftwareRoutine
Units: TypeAlias = Repairable | Sequence[Repairable] | ByName[Repairable]

# Such as ("and", ["a", "b"]) or ("atleast", 2, ["a", "b", "c"]); or a constant.
GateLike: TypeAlias = Sequence[object] | bool
# An event of a dynamic tree: a life, a probability of failing, or a distribution and a dormancy.
EventLike: TypeAlias = Life | tuple[Distribution, ArrayLike]

Edges: TypeAlias = ByName[Iterable[Hashable]] | Iterable[Iterable[Hashable]] | NetworkXGraph
# The last is a list of rows, whose entries mix names, lists of names and zeros.
ConnectionMatrix: TypeAlias = ArrayLike | SparseMatrix | Iterable[object]
