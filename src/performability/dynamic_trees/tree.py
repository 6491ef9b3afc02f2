"""`DynamicFaultTree`."""

from __future__ import annotations

from typing import Any

from performability._core.batch import Shape, batch_note, broadcast_named
from performability._core.errors import warn
from performability._core.graphs import connected
from performability._core.lifetime import Lifetime
from performability._core.limits import Budget
from performability.dynamic_trees.events import constant, read_events
from performability.dynamic_trees.gates import (
    RESTRICTIONS,
    as_given,
    choose_top,
    name_of,
    read_gates,
)
from performability.dynamic_trees.joined_life import Chains, Reductions, over_batch, tree_life
from performability.dynamic_trees.modules import split
from performability.dynamic_trees.spares import find_dormancy
from performability.systems.annotations import ByName, EventLike, GateLike, Probabilities
from performability.systems.structure import Name

_MOST_DOUBTS = 3  # The warnings of one sort that are given in full.


class DynamicFaultTree:
    """A fault tree with spares, priorities, dependencies and restrictions. Nothing is repaired.

    Parameters
    ----------
    gates : mapping
        Each gate by its name, a `str` or an `int`. The static gates are `("and", args)`,
        `("or", args)` and `("atleast", k, args)`, as for `FaultTree`. The others are
        `(kind, args)`:

        - "pand" fails when its arguments have failed from left to right, and "por" when its first
          fails no later than any other. Ties count, except in "pand-excl" and "por-excl".
        - "wsp", "csp" and "hsp" use their first argument, and then each warm, cold or hot spare
          that has neither failed nor been claimed by another gate. They fail when none is left.
        - "fdep" fails its other arguments, which are events, when its first fails.
          `("pdep", p, args)` does so with the probability `p`, for all of them or for none.
        - "seq" lets its arguments fail only from left to right, and "mutex" lets only one fail.

        The last four need no place under the top.
    events : mapping
        Each basic event by its name: a distribution, a probability of having failed at time 0, or
        `(distribution, dormancy)`. The dormancy, from 0 to 1, multiplies the rates of a spare until
        it is claimed. It is 0 by default in a spare of a "csp" gate, and otherwise 1. Parameters
        broadcast to a batch.
    top : str or int, optional
        The top event. It is needed if several gates are used by no other.

    Raises
    ------
    ModelError
        If a gate or an event is malformed, a name is undefined, the gates form a cycle, spare
        modules overlap, two spare gates share a primary, or the top is unknown or ambiguous. Also
        if an event that bears on a dynamic gate is not a probability, `Exponential`, `Erlang` or
        `Hypoexponential`. Any other event may have any distribution, or be a `Lifetime`.

    Warns
    -----
    ModelWarning
        If a spare is never dormant or never activated, or its dormancy contradicts its gate; or if
        an event or a restriction has no effect, and looks like a mistake.

    See Also
    --------
    read_galileo : Read a tree from a Galileo file.

    Notes
    -----
    The tree is split into a static part, which becomes a decision diagram, and independent dynamic
    modules. Each distinct module becomes a Markov chain, once for a whole batch. Its states forget
    what can no longer matter, and count symmetric parts. Results are exact.

    References
    ----------
    Dugan, Bavuso and Boyd (1992), for the gates.

    Volk, Junges and Katoen (2018), for their rules and the reductions.

    Examples
    --------
    >>> import performability as pf
    >>> pump = pf.Exponential(1e-3)
    >>> gates = {"dry": ("and", ["A", "B"]), "A": ("csp", ["a", "s"]), "B": ("csp", ["b", "s"])}
    >>> tree = pf.DynamicFaultTree(gates, {"a": pump, "b": pump, "s": pump})
    >>> round(tree.lifetime().mean(), 6)
    2000.0
    """

    __slots__ = ("_batch", "_dormancy", "_events", "_gates", "_solved", "_split", "_top")

    def __init__(
        self, gates: ByName[GateLike], events: ByName[EventLike], *, top: Name | None = None
    ) -> None:
        self._events = read_events(events)
        self._gates, constants = read_gates(gates, self._events)
        self._top: Name = choose_top(self._gates, self._events, top)
        self._events |= {key: constant(float(value)) for key, value in constants.items()}
        self._prepare()
        _warn_of(self._dormancy.doubts)
        _warn_of(self._idle_elements())

    def _idle_elements(self) -> list[str]:
        """Warnings of elements that have no effect, though they were probably meant to."""
        used = {x: str(x).lower() for gate in self._gates.values() for x in gate.arguments}
        spellings, kept = {own: x for x, own in used.items()}, self._split
        doubts = [
            f"no gate uses the event {x!r}; is {spellings[str(x).lower()]!r} meant?"
            for x in self._events
            if x not in used and x != self._top and str(x).lower() in spellings
        ]
        listed = (x for key, gate in self._gates.items() if key in kept.gates for x in gate.ignored)
        return doubts + [
            f"the {self._gates[x].kind} {name_of(x)!r} has no output, so nothing under it affects "
            "the top. For a gate that fails when its inputs do in order, use pand or csp."
            for x in listed
            if self._gates[x].kind in RESTRICTIONS and x not in kept.gates
            if not any(y in kept.gates or y in kept.events for y in self._gates[x].inputs)
        ]

    def _prepare(self) -> None:
        """Finds the structure that follows from the gates, the events and the top."""
        self._dormancy = find_dormancy(self._gates, self._events, self._top)
        self._split = split(self._gates, self._events, self._top, self._dormancy)
        self._solved: tuple[Lifetime, list[str]] | None = None
        shapes: dict[str, Shape] = {}
        for key, event in self._events.items():
            shapes[f"event {key!r}"] = event.life._shape()
            if event.dormancy is not None:
                shapes[f"the dormancy of event {key!r}"] = event.dormancy.shape
        for key, gate in self._gates.items():
            if gate.chance is not None:
                shapes[f"p of gate {key!r}"] = gate.chance.shape
        self._batch = broadcast_named(shapes)

    @property
    def top(self) -> Name:
        """The name of the top event.

        Examples
        --------
        >>> import performability as pf
        >>> pf.DynamicFaultTree({"loss": ("csp", ["a", "b"])}, {"a": 0.1, "b": 0.2}).top
        'loss'
        """
        return self._top

    @property
    def components(self) -> tuple[Name, ...]:
        """The basic events that gates join to the top, in the order in which they first name them.

        Examples
        --------
        >>> import performability as pf
        >>> gates = {"loss": ("or", ["a"]), "surge": ("fdep", ["mains", "a"])}
        >>> pf.DynamicFaultTree(gates, {"mains": 0.1, "a": 0.2}).components
        ('a', 'mains')
        """
        links = [(key, x) for key, gate in self._gates.items() for x in gate.arguments]
        joined = connected([self._top], links)
        named = dict.fromkeys([*(x for _, x in links), self._top])
        return tuple(x for x in named if x in joined and x in self._events and type(x) is not tuple)

    @property
    def gates(self) -> dict[Name, GateLike]:
        """The gates, as a new `dict` in the form that the constructor takes.

        Examples
        --------
        >>> import performability as pf
        >>> pf.DynamicFaultTree({"loss": ("pand<", ["a", "b"])}, {"a": 0.1, "b": 0.2}).gates
        {'loss': ('pand-excl', ['a', 'b'])}
        """
        constants = {x: bool(own.law) for x, own in self._events.items() if type(x) is tuple}
        return as_given(self._gates, constants)

    @property
    def events(self) -> dict[Name, EventLike]:
        """The events, as a new `dict` to change and pass to the constructor.

        Examples
        --------
        >>> import performability as pf
        >>> tree = pf.DynamicFaultTree({"loss": ("csp", ["a", "b"])}, {"a": 1.0, "b": 0.2})
        >>> changed = pf.DynamicFaultTree(tree.gates, tree.events | {"b": pf.Exponential([1, 4])})
        >>> changed.lifetime().mean()
        array([1.  , 0.25])
        """
        return {x: own.as_given() for x, own in self._events.items() if type(x) is not tuple}

    def lifetime(self) -> Lifetime:
        """The distribution of the time until the top event.

        Returns
        -------
        Lifetime
            Its `cdf` is the unreliability. Its mean is infinite if the tree can become unable to
            fail. It can be a component's life in `System.lifetime`, or an event of another tree.

        Raises
        ------
        LimitError
            If a module's states would pass `limits`. The message names the module.

        Warns
        -----
        ModelWarning
            If events can be due to fail at one instant, and the order in which they do could change
            the result. They fail in the order written.

        Examples
        --------
        >>> import performability as pf
        >>> events = {"alarm": pf.Exponential(1e-9), "fire": pf.Exponential(1e-9)}
        >>> tree = pf.DynamicFaultTree({"unnoticed": ("pand", ["alarm", "fire"])}, events)
        >>> print(f"{tree.lifetime().cdf(1):.6e}")
        5.000000e-19
        """
        return self._lifetime({})

    def to_dot(self, *, importance: Probabilities | None = None, depth: int | None = None) -> str:
        """The tree in Graphviz's language, with its dependencies and restrictions beside it.

        Parameters
        ----------
        importance : array_like of shape (n,), or mapping, optional
            Colours the events, with a key, by the absolute value of any measure: in the order of
            `components`, or by name.
        depth : int, optional
            The levels of gates to open, 1 or more. By default a small tree is drawn whole, and a
            large one as deep as stays readable. The picture says where it is cut.

        Returns
        -------
        str
            The text of a graph for the program `dot`, which this call does not need.

        Raises
        ------
        ModelError
            If `importance` does not match the components, or `depth` is not a positive integer.

        Examples
        --------
        >>> import performability as pf
        >>> tree = pf.DynamicFaultTree({"loss": ("csp", ["a", "b"])}, {"a": 0.1, "b": 0.2})
        >>> "CSP" in tree.to_dot()
        True
        """
        from performability.dynamic_trees.display import tree_dot

        return tree_dot(self._gates, self._events, self._top, self.components, importance, depth)

    def _lifetime(self, chains: Chains) -> Lifetime:
        """`lifetime`, with the `chains` that are known from like trees. It adds to them."""
        if self._solved is None:
            budget = Budget("The dynamic fault tree")
            life, doubts = tree_life(self._split, self._dormancy, chains, Reductions(), budget)
            self._solved = over_batch(life, self._batch), doubts
        life, doubts = self._solved
        _warn_of(doubts)
        return life

    def __getstate__(self) -> tuple[Any, ...]:
        return self._gates, self._events, self._top

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._gates, self._events, self._top = state
        self._prepare()

    def _repr_html_(self) -> str:
        from performability.dynamic_trees.display import tree_html

        return tree_html(self.gates, self._events, repr(self)[1:-1])

    def __repr__(self) -> str:
        n, modules = len(self.components), len(self._split.modules)
        return (
            f"<DynamicFaultTree: top event {self._top!r}, {n} event{'s' * (n != 1)}, {modules} "
            f"dynamic module{'s' * (modules != 1)}{batch_note(self._batch)}>"
        )


def _warn_of(doubts: list[str]) -> None:
    for doubt in doubts[:_MOST_DOUBTS]:
        warn(doubt)
    if len(doubts) > _MOST_DOUBTS:
        warn(f"{len(doubts) - _MOST_DOUBTS} more warnings of that sort are left out")
