"""Fault trees by their definition. `state_sums` and `state_sets` enumerate their states."""

from collections.abc import Collection, Mapping
from typing import Any


def event_occurs(gates: Mapping[Any, Any], event: Any, occurred: Collection[Any]) -> bool:
    """Whether `event` occurs when just the basic events `occurred` do. `gates` is `FaultTree`'s.

    >>> event_occurs({"top": ("atleast", 2, ["a", "b", "c"])}, "top", {"a", "c"})
    True
    """
    if isinstance(event, bool):
        return event
    if not isinstance(event, tuple) and event not in gates:
        return event in occurred
    kind, *limit, arguments = event if isinstance(event, tuple) else gates[event]
    count = sum(event_occurs(gates, argument, occurred) for argument in arguments)
    if kind == "atleast":
        return bool(count >= limit[0])
    rules = {"and": count == len(arguments), "or": count > 0, "not": not count, "xor": count % 2}
    return bool(rules[kind])
