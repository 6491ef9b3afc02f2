"""`EventTree`: the sequences that can follow an initiating event, and their probabilities.

All the sequences are gates of one `Tree`, whose top lists their terms in order. They get one
decision diagram together, so what their paths have in common is built and evaluated once. If that
is too large, each is solved as a fault tree by itself.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from performability._core import html_tables
from performability._core.annotations import FloatOrArray
from performability._core.batch import Shape, batch_note, scalar_or_array
from performability._core.checks import Floats, brief, unknown_name
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._core.words import counted
from performability._kernels.bdd.compiler import EACH_OF
from performability._kernels.evaluators.evaluator import EACH, FAILING, Evaluator
from performability.systems.evaluation import effort
from performability.systems.evaluation.diagram import Constants, input_literals
from performability.systems.evaluation.folding import certain_events
from performability.systems.evaluation.gates import FAILED, WORKS, Gate, Logic
from performability.systems.evaluation.inputs import Inputs
from performability.systems.evaluation.running import run_evaluator, values_of
from performability.systems.evaluation.slots import Layout
from performability.systems.fault_tree import FaultTree
from performability.systems.fault_tree_structure import Tree
from performability.systems.model import SystemModel
from performability.systems.structure import Outline

Factors = Mapping[str, list[Any]]  # For each sequence, those of its terms. `None` is no number.

_STEPS_PER_TERM = 3e4  # The diagram of all the terms may take so many more steps for each.
_ADVICE = "Split the batch, or solve one sequence's fault_tree"


class EventTree:
    """The sequences that can follow an initiating event, from `read_event_tree`.

    A path that passes a success branch needs its fault tree not to occur, and that is kept exactly.
    So the probabilities of a complete tree's sequences add up to 1.

    See Also
    --------
    read_event_tree : Reads one.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import performability as pf
    >>> text = '''<opsa-mef><define-event-tree name="fire"><define-sequence name="spreads"/>
    ...   <initial-state><collect-formula><event name="dry"/></collect-formula>
    ...   <sequence name="spreads"/></initial-state></define-event-tree><model-data>
    ...   <define-basic-event name="dry"><float value="0.25"/></define-basic-event>
    ...   </model-data></opsa-mef>'''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "fire.xml").write_text(text)
    ...     pf.read_event_tree(pathlib.Path(folder, "fire.xml"))
    <EventTree 'fire': 1 sequence>
    """

    __slots__ = ("__weakref__", "_apart", "_batch", "_factors", "_together", "_tree")

    _tree: Tree
    _factors: Factors
    _batch: Shape
    _together: tuple[Constants, Evaluator | None, list[int]] | None  # A cache, as is the next.
    _apart: dict[int, SystemModel]  # The terms that are solved by themselves.

    def __init__(self) -> None:
        raise TypeError("get an EventTree from pf.read_event_tree")

    @classmethod
    def _of(cls, tree: Tree, factors: Factors, batch: Shape) -> Self:
        self = cls.__new__(cls)
        self._tree, self._factors, self._batch, self._together = tree, factors, batch, None
        self._apart = {}
        return self

    @property
    def sequences(self) -> tuple[str, ...]:
        """The names of the sequences that some path ends in, in the order of their definitions.

        One that links to another tree is replaced by the sequences of that tree.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import performability as pf
        >>> text = '''<opsa-mef><define-event-tree name="fire"><define-sequence name="spreads"/>
        ...   <initial-state><collect-formula><event name="dry"/></collect-formula>
        ...   <sequence name="spreads"/></initial-state></define-event-tree><model-data>
        ...   <define-basic-event name="dry"><float value="0.25"/></define-basic-event>
        ...   </model-data></opsa-mef>'''
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = pathlib.Path(folder, "fire.xml").write_text(text)
        ...     pf.read_event_tree(pathlib.Path(folder, "fire.xml")).sequences
        ('spreads',)
        """
        return tuple(self._factors)

    def probabilities(self) -> dict[str, FloatOrArray]:
        """Each sequence's probability, given the initiating event.

        Returns
        -------
        dict
            The probabilities by name, in the order of `sequences`. Each is a `float`, or an array
            for a batch of mission times, and keeps its digits however small it is.

        Raises
        ------
        ModelError
            If the files give some basic event no probability.
        LimitError
            If the work would pass `limits`.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import performability as pf
        >>> text = '''<opsa-mef><define-event-tree name="fire"><define-sequence name="spreads"/>
        ...   <initial-state><collect-formula><event name="dry"/></collect-formula>
        ...   <sequence name="spreads"/></initial-state></define-event-tree><model-data>
        ...   <define-basic-event name="dry"><float value="0.25"/></define-basic-event>
        ...   </model-data></opsa-mef>'''
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = pathlib.Path(folder, "fire.xml").write_text(text)
        ...     pf.read_event_tree(pathlib.Path(folder, "fire.xml")).probabilities()
        {'spreads': 0.25}
        """
        return self._probabilities({}, self._factors)

    def fault_tree(self, sequence: str) -> FaultTree:
        """The fault tree whose top event is one sequence, for its cuts, importance and samples.

        Parameters
        ----------
        sequence : str
            One of `sequences`.

        Returns
        -------
        FaultTree
            A tree over the basic events that the sequence depends on. It has negation if a path
            passes a success branch. Its samples for one count and seed are the same draws as those
            of every other sequence.

        Raises
        ------
        ModelError
            If the sequence is unknown, or a path into it collects numbers.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import performability as pf
        >>> text = '''<opsa-mef><define-event-tree name="fire"><define-sequence name="spreads"/>
        ...   <initial-state><collect-formula><event name="dry"/></collect-formula>
        ...   <sequence name="spreads"/></initial-state></define-event-tree><model-data>
        ...   <define-basic-event name="dry"><float value="0.25"/></define-basic-event>
        ...   </model-data></opsa-mef>'''
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = pathlib.Path(folder, "fire.xml").write_text(text)
        ...     pf.read_event_tree(pathlib.Path(folder, "fire.xml")).fault_tree("spreads").gates
        {'spreads': ('or', ['dry'])}
        """
        if not isinstance(sequence, str) or sequence not in self._factors:
            raise unknown_name("there is no sequence", sequence, self._factors)
        if not self._has_fault_tree(sequence):
            raise ModelError(
                f"the sequence {sequence!r} has no fault tree, since its paths collect numbers"
            )
        return FaultTree._of(self._tree.below(self._gates()[sequence][0], sequence))

    def _has_fault_tree(self, sequence: str) -> bool:
        return all(factor is None for factor in self._factors[sequence])

    def _gates(self) -> dict[str, list[int]]:
        """The numbers of the gates of each sequence's terms."""
        numbers = iter(self._tree.below_top)
        return {name: [next(numbers) for _ in own] for name, own in self._factors.items()}

    def _probabilities(self, changed: Mapping[Any, Any], factors: Factors) -> dict[str, Any]:
        """`probabilities`, with some events' `changed` and with other `factors`."""
        budget, tree = Budget("Solving the event tree", _ADVICE), self._tree
        assert tree.known is not None
        q = {**tree.known[1], **{x: changed[x] for x in tree.parts if x in changed}}
        if missing := [name for name in tree.parts if name not in q]:
            raise ModelError(f"the model has no probability for {brief.repr(missing)}")
        chances = self._chances(q, budget)
        found = {
            name: sum(
                chances[gate] * (1.0 if factor is None else factor)
                for gate, factor in zip(gates, factors[name], strict=True)
            )
            for name, gates in self._gates().items()
        }
        zeros = np.zeros(
            np.broadcast_shapes(self._batch, *map(np.shape, [*q.values(), *found.values()]))
        )
        return {name: scalar_or_array(np.asarray(x + zeros)) for name, x in found.items()}

    def _chances(self, q: Mapping[Any, Any], budget: Budget) -> dict[int, Floats | float]:
        """The probability of each term's gate."""
        tree = self._tree
        inputs, gates = Inputs(Layout(Outline(tree), None), q, "q", {}), tree.below_top
        certain, kept = certain_events(inputs), self._together
        if kept is None or not kept[0] <= certain:
            kept = self._together = certain, *self._compiled(inputs.layout, certain, budget)
        _, evaluator, literals = kept
        unknown = {x: at for x, at in zip(literals, gates, strict=True) if x > WORKS}
        found: dict[int, Any] = {FAILED: 1.0, WORKS: 0.0}
        if evaluator is not None:
            slots = range(evaluator.slots - 1 - len(unknown), evaluator.slots - 1)
            table = run_evaluator(evaluator, inputs, EACH, 1, budget, slots)
            found |= zip(unknown, np.moveaxis(table, -1, 0), strict=True)
        for literal in unknown.keys() - found.keys():
            if (gate := unknown[literal]) not in self._apart:
                self._apart[gate] = SystemModel(tree.below(gate, tree.top))
            model = self._apart[gate]
            compiled, own = model.prepare(None, {x: q[x] for x in model.components}, {})
            found[literal] = compiled.run(own, FAILING, 1, budget)
        return {gate: found[literal] for gate, literal in zip(gates, literals, strict=True)}

    def _compiled(
        self, layout: Layout, certain: Constants, budget: Budget
    ) -> tuple[Evaluator | None, list[int]]:
        """The evaluator of all distinct terms that are not constant, and each term's literal."""
        logic = Logic(len(layout.constants), budget)
        every = self._tree.literals(logic, input_literals(len(self._tree.parts), certain))
        literals = [every[number] for number in self._tree.below_top]
        unknown = list(dict.fromkeys(x for x in literals if x > WORKS))
        if len(unknown) < 2:
            return None, literals
        circuit = logic.circuit(logic.add(Gate(EACH_OF, 0, unknown)))
        diagram = effort.attempt(circuit, effort.MODEST + _STEPS_PER_TERM * len(unknown))
        if diagram is None:
            return None, literals
        # The diagram ends with a node for each term. The evaluator keeps its last slot for a root.
        outputs = list(range(diagram[2] + 1 - len(unknown), diagram[2] + 1))
        return values_of(diagram, [*outputs, diagram[2]], layout, budget), literals

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self._tree, self._factors, self._batch)

    def __repr__(self) -> str:
        n = len(self._factors)
        return (
            f"<EventTree {self._tree.top!r}: {n} sequence{'s' * (n != 1)}{batch_note(self._batch)}>"
        )

    def _repr_html_(self) -> str:
        events = counted(len(self._tree.parts), "basic event")
        return html_tables.table(
            f"Event tree {self._tree.top!r}, over {events}{batch_note(self._batch)}",
            ("sequence", "has a fault tree"),
            ((name, self._has_fault_tree(name)) for name in self._factors),
            total=len(self._factors),
            note="probabilities() solves the sequences.",
        )
