"""The named numeric parameters that a model keeps."""

from collections.abc import Mapping
from typing import Any

from performability._core.batch import broadcast_named
from performability._core.checks import Floats, Range, as_numbers, check_range, frozen, is_plainly
from performability._core.limits import Budget


def keep_parameters(budget: Budget, **given: tuple[Any, Range]) -> dict[str, Floats]:
    """Checked, read-only copies of values that broadcast together, each with its legal range."""
    if all(is_plainly(value, legal) for value, legal in given.values()):
        return {name: frozen(value) for name, (value, _) in given.items()}
    arrays = {name: as_numbers(value, name) for name, (value, _) in given.items()}
    broadcast_named({name: array.shape for name, array in arrays.items()})
    budget.require(8.0 * sum(array.size for array in arrays.values()))
    for name, array in arrays.items():
        check_range(array, given[name][1], name)
    return {name: frozen(array) for name, array in arrays.items()}


def describe(parameters: Mapping[str, Floats]) -> str:
    """The parameters as keyword arguments, for a `repr`."""
    return ", ".join(f"{name}={_shown(array)}" for name, array in parameters.items())


def _shown(array: Floats) -> str:
    if array.ndim == 0:
        return f"{float(array):.15g}"
    return str(array.tolist()) if array.size <= 6 else f"<array of shape {array.shape}>"
