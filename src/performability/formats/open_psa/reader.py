"""Reading a fault tree from Open-PSA files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from performability._core.advice import Advice, advised
from performability._core.annotations import FilePath
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._core.quiet import no_warnings
from performability.formats.decoding import composed
from performability.formats.open_psa.definitions import Definition
from performability.formats.open_psa.event_tree_reader import event_tree_of
from performability.formats.open_psa.event_trees import EventTrees
from performability.formats.open_psa.includes import Sources
from performability.formats.open_psa.laws import FIRST_TEST, RATES, TEST_DURATION, TEST_PERIOD
from performability.formats.open_psa.model import (
    OpenPsaModel,
    Request,
    definitions_in,
    read_request,
)
from performability.formats.open_psa.sampling import deviates_under, drawing
from performability.formats.text import undefined
from performability.systems.draws import Draws
from performability.systems.event_tree import EventTree
from performability.systems.fault_tree import FaultTree, candidates


class NoTopError(ModelError):
    """The files have event trees, but no one gate that could be a fault tree's top."""


def read_fault_tree(
    paths: FilePath | Iterable[FilePath],
    *,
    top: str | None = None,
    mission_time: ArrayLike = 8760.0,
    house_events: Mapping[str, bool] | None = None,
) -> FaultTree:
    """Read a fault tree from files in the Open-PSA Model Exchange Format.

    Parameters
    ----------
    paths : str or path-like, or an iterable of them
        One XML file, or several that together define the model. Each may be compressed with gzip,
        bzip2 or xz, and may include other files from inside its own folder.
    top : str, optional
        The gate that is the top event. It is needed if several gates are used by no other.
    mission_time : array_like, default 8760.0
        The value of `<system-mission-time>`, finite and at least 0, in the unit of the file's
        rates. The default is a year in hours. An array gives a batch of that shape.
    house_events : mapping of str to bool, optional
        Values in place of those that the files define.

    Returns
    -------
    FaultTree
        The tree under the top event. Its basic events' probabilities at the mission time are the
        default for `q`. If the files give an event no probability, pass `q` to the tree's methods.

    Raises
    ------
    ModelError
        If a file cannot be read or is malformed; if a gate, house event or parameter is undefined,
        or gates or parameters form a cycle; if a value is out of range; if `top` is unknown, or is
        needed and not given; or if something that is not supported would change the result, such as
        a substitution, or an external function that the top event depends on.
    LimitError
        If reading, or expanding the common-cause groups, would pass the memory or time limit.

    Warns
    -----
    ModelWarning
        If something is ignored that does not change the result, such as an event tree; if a basic
        event is undefined, a name is defined again or a gate repeats an argument; if a value has a
        unit other than hours, since units are never converted; or where the tool SCRAM reads the
        same file differently.

    See Also
    --------
    FaultTree : The same from gates in memory.
    read_event_tree : The event trees of the same files.

    Notes
    -----
    The laws `exponential`, `GLM`, `Weibull` and `periodic-test` are evaluated at the times that the
    file gives them. A random deviate is taken at its mean, until `FaultTree.sample` draws it. A
    private name becomes its full path, such as `Plant.Pumps.a`.

    A common-cause group (beta-factor, MGL, alpha-factor or phi-factor) is expanded into independent
    events. A member's own name is its failing alone, and `Pumps[a,b]` fails both `a` and `b`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import performability as pf
    >>> text = '''<opsa-mef><define-fault-tree name="plant">
    ...   <define-gate name="trip"><or><event name="pump"/></or></define-gate>
    ...   <define-basic-event name="pump">
    ...     <exponential><float value="1e-3"/><system-mission-time/></exponential>
    ...   </define-basic-event>
    ... </define-fault-tree></opsa-mef>'''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plant.xml")
    ...     _ = path.write_text(text)
    ...     pf.read_fault_tree(path, mission_time=[10, 100]).unreliability().round(6)
    array([0.00995 , 0.095163])
    """
    model = OpenPsaModel(read_request(paths, Sources(), mission_time, house_events), _budget())
    for element in model.definitions.of_event_trees[:1]:
        model.definitions.warn(element, "the event trees are ignored; read_event_tree reads them")
    return _tree_of(model, top)


class Schedule(NamedTuple):
    """The first time and the period of each start or end of a test, and the fastest rate.

    The times are batches where the parameters that they come from are.
    """

    tests: list[tuple[Any, Any]]
    fastest: float


class FaultTreeFiles:
    """A cache of the files' texts, so that trees for many tops and times read each file once.

    The `changes` of each method are the keywords of `_model`.
    """

    def __init__(self) -> None:
        self._sources = Sources()

    def tree(self, files: list[Path], *, top: str | None, **changes: Any) -> FaultTree:
        """The tree that `read_fault_tree` gives. Nothing is cached from a call that fails."""
        model = self._model(files, **changes)
        tree, self._sources = _tree_of(model, top), model.request.sources
        return tree

    def event_trees(
        self, files: list[Path], *, initiating_event: str | None, **changes: Any
    ) -> dict[str, EventTree]:
        """The tree of that initiating event, or else that of each, by the event's name."""
        trees = EventTrees(self._model(files, **changes))
        starts: list[Any] = trees.starts() if initiating_event is None else []
        found = [event_tree_of(trees, start) for start in starts or [initiating_event]]
        self._sources = trees.model.request.sources
        return {str(each._tree.top): each for each in found}

    def mention(self, tag: str) -> bool:
        """Whether the files that have been read may have such an element."""
        return self._sources.mention(tag)

    def names(self, files: list[Path]) -> dict[str, tuple[str, ...]]:
        """The names of each "house-event" and each "parameter", once the files have been read."""
        kinds, defined = ("house-event", "parameter"), []
        if any(self.mention(f"define-{kind}") for kind in kinds):
            definitions = definitions_in(files, self._copy_of_sources(), _budget())
            defined = [*definitions.events.all, *definitions.parameters.all]
        return {kind: tuple(x.name for x in defined if x.kind == kind) for kind in kinds}

    def schedule(self, files: list[Path], *, top: str | None, **changes: Any) -> Schedule:
        """When the probabilities under the top jump, once `tree` has read them."""
        model = self._model(files, **changes)
        with no_warnings():  # They were given then.
            events, known = _tree_of(model, top)._root.parts, model.expressions.laws
        laws = [known[x] for x in model.elements_under(events) if x in known]
        tests = [
            (law[FIRST_TEST] + delay, law[TEST_PERIOD])
            for law in laws
            if TEST_PERIOD in law
            for delay in (0, law.get(TEST_DURATION, 0))
        ]
        distinct = {(first.tobytes(), period.tobytes()): (first, period) for first, period in tests}
        rates = [law[name].max(initial=0) for law in laws for name in RATES & law.keys()]
        return Schedule(list(distinct.values()), float(max(rates, default=0)))

    def _model(
        self,
        files: list[Path],
        mission_time: ArrayLike = 8760.0,
        house_events: Any = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> OpenPsaModel:
        """The `parameters` are finite numbers, or arrays of them that widen the batch."""
        if parameters:
            mission_time = np.broadcast_arrays(mission_time, *parameters.values())[0]
        request = read_request(files, self._copy_of_sources(), mission_time, house_events)
        return OpenPsaModel(request._replace(parameters=parameters or {}), _budget())

    def _copy_of_sources(self) -> Sources:
        return Sources(dict(self._sources.texts), dict(self._sources.included))


def _budget() -> Budget:
    return Budget("Reading the fault tree", "Read a smaller model")


def _tree_of(model: OpenPsaModel, top: Any) -> FaultTree:
    model.check_gates()
    gate = _choose_top(model, top)
    tree = model.tree(gate, gate.name, "the top event")
    if deviates_under(model, tree.parts):
        tree.sampler = _Sampler(model.request, tree.parts)
    model.give_warnings()
    return FaultTree._of(tree)


class _Sampler(NamedTuple):
    """Reads the texts again, and draws the basic `events`."""

    request: Request
    events: tuple[Any, ...]

    def draw(self, count: int, seed: int, budget: Budget) -> Draws:
        model = OpenPsaModel(self.request, budget)
        drawn = drawing(model, deviates_under(model, self.events), count, seed)
        return Draws(model.probabilities(self.events, drawn), {}, drawn.cut_off)


def _choose_top(model: OpenPsaModel, top: Any) -> Definition:
    """The gate named `top`, or else the only gate that no other uses."""
    named, files = model.named("gate"), model.request.names
    trees = any(x.tag == "define-event-tree" for x in model.definitions.of_event_trees)
    refusal = NoTopError if trees and top is None else ModelError
    if not named:
        raise refusal(f"{files}: no gate is defined")
    if top is not None:
        found = model.definitions.events.get(composed(str(top)))
        if found is None or found.kind != "gate":
            raise undefined(f"{files}: top names an unknown gate", top, [x.name for x in named])
        return found
    used = {argument for _, _, arguments in model.formulas.gates.values() for argument in arguments}
    tops = [gate for gate in named if gate not in used]
    if len(tops) > 1:
        shown = candidates([gate.name for gate in tops])
        several = refusal(f"{tops[1].element.place}: several gates could be the top: {shown}; ")
        raise advised(several, Advice("top", "choose with top="))
    return tops[0]
