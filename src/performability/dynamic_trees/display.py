"""A dynamic tree as a drawing, and as tables for a notebook."""

from collections.abc import Mapping, Sequence
from typing import Any

from performability._core import html_tables
from performability.drawing import fault_trees
from performability.drawing.colours import read_importance
from performability.dynamic_trees.events import Event, Events, is_always
from performability.dynamic_trees.gates import Gate, Gates, Key, name_of


def tree_dot(
    gates: Gates,
    events: Events,
    top: Key,
    components: Sequence[Key],
    importance: Any,
    depth: int | None,
) -> str:
    """The tree in Graphviz's language."""
    drawn = {key: _drawn(key, gate) for key, gate in gates.items()}
    leaves = {}
    for key, event in events.items():
        if isinstance(key, tuple):
            drawn[key] = fault_trees.Gate("true" if event.law else "false", "")
        else:
            leaves[key] = fault_trees.Event(str(key), _in_brief(event))
    values = read_importance(importance, components, "event")
    return fault_trees.fault_tree_dot(drawn, leaves, top, importance=values, depth=depth)


def tree_html(given: Mapping[Key, Any], events: Events, caption: str) -> str:
    """A table of the gates, as the constructor takes them, and one of the events."""
    gates = [
        (name, " ".join(map(html_tables.text, gate[:-1])), list(map(_argument, gate[-1])))
        for name, gate in given.items()
    ]
    laws = [(x, own.law, own.dormancy) for x, own in events.items() if x is name_of(x)]
    return html_tables.table(caption, ["gate", "kind", "arguments"], gates) + html_tables.table(
        "Basic events", ["event", "life or probability", "dormancy"], laws
    )


def _argument(argument: Any) -> Any:
    return f"({argument[0]} gate)" if isinstance(argument, tuple) else argument


def _drawn(key: Key, gate: Gate) -> fault_trees.Gate:
    kind, *number = gate.head
    plain = number[0] if number and isinstance(number[0], int | float) else None
    label = "" if isinstance(key, tuple) else str(key)
    if kind.endswith("-excl"):  # It has the usual symbol.
        kind, label = kind.removesuffix("-excl"), f"{label} (no ties)".lstrip()
    return fault_trees.Gate(kind, label, gate.arguments, plain)


def _in_brief(event: Event) -> str:
    """Its probability or its rate, if it has just one."""
    if event.chances:
        return "" if event.chances[0].ndim else f"q = {event.chances[0]:.3g}"
    phases = event.phases
    if phases and all(not x.ndim and is_always(x, float(phases[0])) for x in phases):
        return f"\u03bb = {phases[0]:.3g}" + f", {len(phases)} phases" * (len(phases) > 1)
    return ""
