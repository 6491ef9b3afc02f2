"""`FaultTree`, and the checking of its gates and probabilities.

The checked tree is a `fault_tree_structure.Tree`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from performability._core.annotations import FloatOrArray
from performability._core.batch import broadcast_named
from performability._core.checks import (
    PROBABILITY,
    Floats,
    as_integer,
    brief,
    checked,
    frozen,
    one_of,
    unknown_name,
)
from performability._core.errors import ModelError, warn
from performability._core.graphs import CycleError, in_order
from performability._core.limits import Budget
from performability._core.words import first_few
from performability.systems.annotations import ByName, GateLike, Probabilities
from performability.systems.draws import Draws, cut_off_note
from performability.systems.evaluation.inputs import match_names, one_for_each
from performability.systems.fault_tree_structure import Tree, numbered_tree
from performability.systems.names import as_name, listed
from performability.systems.structure import Name
from performability.systems.system import System

_KINDS = ("and", "or", "not", "xor", "atleast")
_MOST_SHOWN = 50  # The most names that a message lists.

Gates = dict[Any, tuple[str, int, list[Any]]]  # Each gate's kind, `k` and arguments.


class FaultTree(System):
    """A system that fails when its top event occurs.

    Its components are the basic events under the top, in the order in which `gates` first names
    them. An event's occurring is the component's failure, so `q` holds the events' probabilities
    and `unreliability()` is the top event's. It has every method of `System`.

    Parameters
    ----------
    gates : mapping
        Each gate by its name, a `str` or an `int`. A gate is `("and", args)`, `("or", args)`,
        `("not", args)` with one argument, `("xor", args)`, which is true for an odd number, or
        `("atleast", k, args)`, with `k` from 1 to the number of arguments.
        An argument is a gate's name, a basic event's, another gate as a
        tuple, or `True` or `False`.
    top : str or int, optional
        The gate that is the top event. It is needed if several gates are used by no other.
    probabilities : array_like, shape (..., n), or mapping, optional
        The basic events' probabilities of occurring, from 0 to 1, which become the default `q`: one
        number for all, one for each in the order of `components`, or a mapping by name. A mapping
        may also hold events of gates that the top does not use. Arrays broadcast to a batch.

    Raises
    ------
    ModelError
        If a gate is malformed, the gates form a cycle, the top is unknown or ambiguous, or
        `probabilities` does not give a legal probability for each event.
    LimitError
        If a copy of `probabilities` would pass `limits`.

    See Also
    --------
    read_fault_tree : Read a tree from Open-PSA files.

    Notes
    -----
    Results are exact: there is no rare-event approximation and no cut-off. Independent modules are
    split off, and each becomes a binary decision diagram on first use. Several orders of the
    variables are tried at once, and the first to finish is kept. The size depends on how events are
    shared, not on their number. Bounds and cuts need the same diagram.

    A tree has negation if some event reaches the top through an `"xor"` or an odd number of
    `"not"`. Its probabilities, availability, gradient, importance and minimal cuts are still exact.
    Its minimal paths, disjoint products, bounds, Fussell-Vesely importance and lifetime raise
    `ModelError`.

    References
    ----------
    Rauzy (1993), for fault trees as decision diagrams, and their minimal cuts.

    Dutuit and Rauzy (1996), for finding the modules.

    Examples
    --------
    >>> import performability as pf
    >>> gates = {"dark": ("and", ["mains", "backup"]), "backup": ("or", ["generator", "relay"])}
    >>> tree = pf.FaultTree(gates, probabilities={"mains": 0.03, "generator": 0.02, "relay": 0.05})
    >>> round(tree.unreliability(), 12)
    0.00207
    >>> list(tree.minimal_cuts())
    [('mains', 'generator'), ('mains', 'relay')]
    """

    __slots__ = ()

    _root: Tree

    def __init__(
        self,
        gates: ByName[GateLike],
        *,
        top: Name | None = None,
        probabilities: Probabilities | None = None,
    ) -> None:
        if not isinstance(gates, Mapping) or not gates:
            raise ModelError(f"gates is {brief.repr(gates)}, but must map names to gates")
        read = _read_gates(gates)
        top = _choose_top(read, top)
        tree = numbered_tree(read, top, top, lambda key: None if isinstance(key, tuple) else key)
        if probabilities is not None:
            tree.known = "q", _read_probabilities(probabilities, tree, read)
        self._start(tree)

    @property
    def top(self) -> Name:
        """The name of the gate that is the top event.

        Examples
        --------
        >>> import performability as pf
        >>> pf.FaultTree({"loss": ("or", ["a", "b"])}).top
        'loss'
        """
        return self._root.top

    @property
    def probabilities(self) -> dict[Name, FloatOrArray]:
        """The basic events' own probabilities of occurring, as a new `dict` to change and pass.

        Each is a `float`, or a read-only array for a batch. It is empty if the tree has none.

        Examples
        --------
        >>> import performability as pf
        >>> tree = pf.FaultTree({"loss": ("and", ["a", "b"])}, probabilities=0.5)
        >>> tree.unreliability(q=tree.probabilities | {"a": 0.25})
        0.125
        """
        known = self._root.known[1] if self._root.known else {}
        return {name: x if type(x) is float else frozen(x) for name, x in known.items()}

    @property
    def gates(self) -> dict[Name, GateLike]:
        """The gates under the top, as a new `dict` in the form that the constructor takes.

        A gate without a name is a tuple among its user's arguments, or gets a name such as
        "gate 12" if it is shared or deeply nested. A file's formulas come as the
        five kinds of gate, and its house events as `True` or `False`.

        Examples
        --------
        >>> import performability as pf
        >>> tree = pf.FaultTree({"loss": ("or", ["valve", "pumps"]), "pumps": ("and", ["a", "b"])})
        >>> pf.FaultTree(tree.gates | {"pumps": ("atleast", 2, ["a", "b", "c"])}).components
        ('valve', 'a', 'b', 'c')
        """
        return self._root.as_given()

    def sample(self, count: int, *, seed: int = 0) -> Floats:
        """Draw the basic events' probabilities from the deviates of the tree's file.

        Parameters
        ----------
        count : int
            The number of rows, 0 or more. Sixteen times a power of two is the most even.
        seed : int, default 0
            A number from 0 on. The same count and seed give the same rows.

        Returns
        -------
        ndarray, shape (count, n)
            The probabilities, to pass as `q`. An event with no deviate has the same in each row.
            The axes of a batch of mission times come after the first.

        Raises
        ------
        ModelError
            If `count` or `seed` is negative, an event has no probability, or a deviate's arguments
            give no distribution.
        LimitError
            If the rows would pass `limits`.

        Warns
        -----
        ModelWarning
            If draws were outside their range, such as a probability above 1, and were cut off at
            its end. It says how many.

        Notes
        -----
        Each deviate is drawn once for a row, so events that share a parameter vary together. The
        rows are scrambled Sobol points, in 16 independent runs of nearly equal length. The usual
        formula for independent rows overstates the error of their mean; take it from the means of
        `np.array_split(results, 16)`.

        References
        ----------
        Owen (1995), for the scrambling.

        Examples
        --------
        >>> import performability as pf
        >>> pf.FaultTree({"loss": ("and", ["a", "b"])}, probabilities=[0.5, 0.1]).sample(2)
        array([[0.5, 0.1],
               [0.5, 0.1]])
        """
        tree, budget = self._root, Budget("Drawing the sample", "Draw fewer rows at a time")
        draws, known = drawn(tree, count, seed, budget), self.probabilities
        if missing := [name for name in tree.parts if name not in known]:
            raise ModelError(f"the model has no probability for {brief.repr(missing)}")
        shape = (count, *np.broadcast_shapes(*map(np.shape, known.values())), len(known))
        budget.require(8.0 * math.prod(shape))
        table = np.empty(shape)
        for at, name in enumerate(tree.parts):
            table[..., at] = draws.events.get(name, known[name])
        if draws.cut_off:
            warn(cut_off_note(draws.cut_off))
        return table


def drawn(tree: Tree, count: Any, seed: Any, budget: Budget) -> Draws:
    """The draws of whatever is uncertain in a tree, from unchecked arguments."""
    for name, value in (("count", count), ("seed", seed)):
        if as_integer(value, name) < 0:
            raise ModelError(f"{name} is {value}, but must be 0 or more")
    if tree.sampler is None or not count:
        return Draws({}, {}, 0)
    return tree.sampler.draw(int(count), int(seed), budget)


def _read_gates(gates: Mapping[Any, Any]) -> Gates:
    """Each gate as its kind, `k` and arguments, by name.

    A nested gate or a constant has no name, so it gets a tuple for its key.
    """
    read: Gates = {}
    pending: list[tuple[Any, Any, Name]] = []
    for given, gate in gates.items():
        name = as_name(given, "a gate's name", "a str or an int", compound=False)
        pending.append((name, gate, name))
    nested: dict[int, Any] = {}
    for key, gate, owner in pending:
        kind, k, arguments = _read_gate(gate, f"gate {owner!r}")
        for at, argument in enumerate(arguments):
            if type(argument) is str:
                continue
            if isinstance(argument, tuple | bool | np.bool_):
                if id(argument) not in nested:
                    nested[id(argument)] = (len(pending), owner)
                    pending.append((nested[id(argument)], argument, owner))
                arguments[at] = nested[id(argument)]
            else:
                expected = "a name (str or int), a gate as a tuple, True or False"
                arguments[at] = as_name(argument, f"an argument of gate {owner!r}", expected)
        read[key] = kind, k, arguments
    return read


def _read_gate(gate: Any, what: str) -> tuple[str, int, list[Any]]:
    """One gate's kind, `k` and arguments. "and", "or" and constants become "atleast"."""
    if isinstance(gate, bool | np.bool_):
        return "atleast", int(not gate), []
    if not isinstance(gate, tuple | list) or not gate:
        raise ModelError(f"{what} is {brief.repr(gate)}, but must be like ('and', ['a', 'b'])")
    kind = one_of(gate[0], _KINDS, f"the kind of {what}")
    if len(gate) != 2 + (kind == "atleast"):
        form = "('atleast', k, args)" if kind == "atleast" else f"({kind!r}, args)"
        raise ModelError(f"{what} is {brief.repr(gate)}, but must be {form}")
    lone = kind == "not" and isinstance(gate[-1], str | int)
    arguments = [gate[-1]] if lone else listed(gate[-1], f"args of {what}", "a list of names")
    n = len(arguments)
    if n == 0 or (kind == "not" and n > 1):
        needed = "exactly" if kind == "not" else "at least"
        raise ModelError(f"{what} has {n} arguments, but {kind!r} needs {needed} one")
    if kind in ("not", "xor"):
        return kind, 0, arguments
    k = as_integer(gate[1], f"k of {what}") if kind == "atleast" else n if kind == "and" else 1
    if not 1 <= k <= n:
        raise ModelError(f"k of {what} is {k}, but must be between 1 and its {n} arguments")
    return "atleast", k, arguments


def _choose_top(gates: Gates, top: Any) -> Name:
    """`top` if given, or else the only gate that no other uses. Cycles are refused first."""
    named = [key for key in gates if not isinstance(key, tuple)]
    try:
        in_order(named, lambda key: [each for each in gates[key][2] if each in gates])
    except CycleError as cycle:
        raise ModelError(cycle_message(cycle)) from None
    if top is not None:
        name = as_name(top, "top", "a gate's name", compound=False)
        if name not in gates:
            raise unknown_name("top names an unknown gate", name, named)
        return name
    used = {argument for _, _, arguments in gates.values() for argument in arguments}
    return only_top([key for key in named if key not in used])


def only_top(tops: list[Name]) -> Name:
    """The gate that could be the top, unless there are several."""
    if len(tops) > 1:
        raise ModelError(f"several gates could be the top: {candidates(tops)}; choose with top=")
    return tops[0]


def cycle_message(cycle: CycleError) -> str:
    """What is wrong with gates in a cycle. One that has a tuple for its key has no name."""
    shown = [repr(key) for key in cycle.args[0] if not isinstance(key, tuple)]
    return f"the gates form a cycle: {' -> '.join(shown)}"


def candidates(names: list[Any]) -> str:
    """The first of `names`, and a count of the rest, for a message that asks for a choice."""
    return first_few(names, _MOST_SHOWN, repr)


def _read_probabilities(given: Any, tree: Tree, gates: Gates) -> dict[Name, Any]:
    """Each basic event's checked probability: a `float`, or a read-only array for a batch."""
    events = {name: at for at, name in enumerate(tree.parts)}
    if hasattr(given, "keys"):
        # Events under gates that the top does not use may be listed too.
        others = {each for _, _, arguments in gates.values() for each in arguments} - gates.keys()
        names = given.keys()
        match_names([x for x in names if x in events or x not in others], events, "probabilities")
        values = [given[name] for name in events]
    else:
        table = isinstance(given, np.ndarray) and given.ndim > 1
        values = one_for_each(
            np.moveaxis(given, -1, 0) if table else given, events, "probabilities"
        )
    arrays = {
        name: checked(value, PROBABILITY, f"the probability of event {name!r}")
        for name, value in zip(events, values, strict=True)
    }
    broadcast_named({f"the probability of event {k!r}": x.shape for k, x in arrays.items()})
    Budget("The fault tree").require(8.0 * sum(array.size for array in arrays.values()))
    return {name: frozen(array) if array.ndim else float(array) for name, array in arrays.items()}
