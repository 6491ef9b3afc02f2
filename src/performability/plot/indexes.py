"""Values that carry labels, as a pandas series does, put in the order that the figure needs."""

from collections.abc import Sequence
from typing import Any

from performability._core.checks import brief
from performability._core.errors import ModelError, warn

# For an index that may be meant as labels, or may only be left over from sorting a table.
_BY_INDEX = (
    "the values are matched by their index of whole numbers, which changes their order. Name the "
    "index if that is meant, or pass .to_numpy() to keep the order."
)


def index_of(values: Any) -> Any:
    """The index of a series or a data frame, or else None."""
    return values.index if hasattr(values, "iloc") else None


def one_column(values: Any, name: str) -> Any:
    """A data frame's only column. Anything else is unchanged."""
    if index_of(values) is None or values.ndim == 1:
        return values
    if values.shape[1] != 1:
        raise ModelError(
            f"{name} has the columns {brief.repr(list(values.columns))}, but must be one of them"
        )
    return values.iloc[:, 0]


def beside(values: Any, other: Any) -> Any:
    """`values` in the order of the rows of `other`, if both have an index of the same labels."""
    own, wanted = index_of(values), index_of(other)
    if own is None or wanted is None or own.equals(wanted) or len(own) != len(wanted):
        return values
    if own.is_unique and wanted.is_unique and (rows := own.get_indexer(wanted)).min() >= 0:
        return values.iloc[rows]
    return values


def at_positions(values: Any, x: Any, name: str) -> Any:
    """A curve's values in the order of `x`: by the rows that the two share, or by `x` as labels.

    An index of whole numbers without a name only numbers the rows, so `x` is not looked up in it.
    """
    values = one_column(values, name)
    index = index_of(values)
    if index is None or _same_rows(values, x):
        return beside(values, x)
    if index.dtype.kind in "iuf" and not _numbers_rows(index) and index.is_unique:
        rows = index.get_indexer(list(x))
        if len(rows) and rows.min() >= 0:
            return values.iloc[rows]
    return values


def by_names(values: Any, components: Any, names: Sequence[Any]) -> Any:
    """A number for each of `names`, which are the items of `components`.

    A mapping is read by its keys, and a series by its index if that holds the names. An index that
    holds none of them, or is the default one, leaves the values in their order.
    """
    values = one_column(values, "values")
    index = index_of(values)
    if index is None and not hasattr(values, "items"):
        return values
    if index is not None and (_same_rows(values, components) or _is_default(index)):
        return beside(values, components)
    labels, numbers = [x for x, _ in values.items()], [x for _, x in values.items()]
    rows = _rows(labels, names)
    if None not in rows:
        if len(set(labels)) == len(labels):
            if index is not None and _numbers_rows(index) and rows != list(range(len(rows))):
                warn(_BY_INDEX)
            return [numbers[row] for row in rows if row is not None]
        if list(map(str, labels)) != list(map(str, names)):
            raise ModelError("values has an index with repeated labels, in another order")
    elif index is None or (
        not _numbers_rows(index) and any(row not in (None, at) for at, row in enumerate(rows))
    ):
        raise ModelError(f"values has no entry for {brief.repr(names[rows.index(None)])}")
    return values


def _rows(labels: list[Any], names: Sequence[Any]) -> list[int | None]:
    """Where each name is among the labels: as it is, or else as text."""
    exact = {label: at for at, label in enumerate(labels)}
    texts = {str(label): at for at, label in enumerate(labels)}

    def row(name: Any) -> int | None:
        try:
            return exact[name]
        except (KeyError, TypeError):
            return texts.get(str(name))

    return list(map(row, names))


def _same_rows(values: Any, other: Any) -> bool:
    own, wanted = index_of(values), index_of(other)
    return wanted is not None and len(own) == len(wanted) and bool(own.isin(wanted).all())


def _numbers_rows(index: Any) -> bool:
    return index.name is None and index.dtype.kind in "iu"


def _is_default(index: Any) -> bool:
    counts_up = getattr(index, "start", None) == 0 and getattr(index, "step", None) == 1
    return counts_up and index.name is None
