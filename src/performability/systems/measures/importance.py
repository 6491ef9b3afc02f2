"""Importance measures: how much each component matters to a system's unreliability.

The unreliability is linear in each component's probability, so four measures follow from it and one
gradient, which is the importance of Birnbaum (1969). Where that would cancel, the system is
evaluated once more with the component's state fixed. The measure of Fussell (1975) needs a diagram
of the failed minimal cuts, and is computed only on request.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from performability._core import html_tables
from performability._core.batch import batch_note
from performability._core.checks import Floats, brief, one_of
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._core.words import counted
from performability._kernels.evaluators.evaluator import EACH, FAILING, GRADIENT, Evaluator
from performability._kernels.minimal_sets.rauzy import with_failed_cuts
from performability.systems.coverage import Coverage
from performability.systems.evaluation.evaluators import Compiled
from performability.systems.evaluation.inputs import Inputs
from performability.systems.evaluation.running import run_evaluator, values_of
from performability.systems.model import SystemModel
from performability.systems.structure import Group, Name

if TYPE_CHECKING:
    from pandas import DataFrame  # type: ignore[import-untyped]

_AT_ONCE = ("birnbaum", "criticality", "achievement_worth", "reduction_worth")
_MEASURES = (*_AT_ONCE, "fussell_vesely")
_MOST_CANCELLED = 16  # A difference this many times smaller than its terms is computed afresh.
_BYTES_PER_ENTRY = 80.0  # The memory budgeted for each component in each row: ten float64 arrays.


class Importance:
    """Five measures of how much each component matters, from `System.importance`.

    Each is an array `(..., n)` in the order of `components`. With Q the system's unreliability and
    q a component's:

    - `birnbaum` is Q(q = 1) - Q(q = 0), and `criticality` is that times q / Q.
    - `achievement_worth` is Q(q = 1) / Q.
    - `reduction_worth` is Q / Q(q = 0), and infinite wherever Q(q = 0) is 0.
    - `fussell_vesely` is the probability that a minimal cut with the component has failed, over Q.

    Notes
    -----
    Each is accurate relative to its own size. Where Q is 0, the other ratios 0 / 0 are NaN. In a
    fault tree with negation, `birnbaum` and `criticality` can be negative.

    References
    ----------
    Birnbaum (1969), for importance as a derivative.

    Fussell (1975), for importance by minimal cuts.

    Examples
    --------
    >>> import performability as pf
    >>> found = pf.series(["a", pf.parallel(["b", "c"])]).importance(q=0.5)
    >>> found.criticality
    array([0.6, 0.2, 0.2])
    """

    __slots__ = (
        "_achievement_worth",
        "_birnbaum",
        "_criticality",
        "_fussell_vesely",
        "_model",
        "_overrides",
        "_reduction_worth",
        "_side",
        "_table",
        "_total",
        "_workers",
    )

    _birnbaum: Floats
    _criticality: Floats
    _achievement_worth: Floats
    _reduction_worth: Floats
    _model: SystemModel
    _overrides: dict[int, Coverage]
    _side: str
    _table: Floats
    _total: Floats
    _workers: int
    _fussell_vesely: Floats | None

    def __init__(self) -> None:
        raise TypeError("get an Importance from a system's importance method")

    @property
    def components(self) -> tuple[Name, ...]:
        """The components' names, in the order of each measure's last axis.

        Examples
        --------
        >>> import performability as pf
        >>> pf.series(["a", "b"]).importance(0.9).components
        ('a', 'b')
        """
        return self._model.components

    @property
    def birnbaum(self) -> Floats:
        """The derivative of the system's unreliability by each component's, `(..., n)`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.series(["a", pf.parallel(["b", "c"])]).importance(q=0.5).birnbaum
        array([0.75, 0.25, 0.25])
        """
        return self._birnbaum

    @property
    def criticality(self) -> Floats:
        """The share of the unreliability that goes if a component is made perfect, `(..., n)`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.series(["a", pf.parallel(["b", "c"])]).importance(q=0.5).criticality
        array([0.6, 0.2, 0.2])
        """
        return self._criticality

    @property
    def achievement_worth(self) -> Floats:
        """The factor by which the unreliability grows once a component has failed, `(..., n)`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.series(["a", pf.parallel(["b", "c"])]).importance(q=0.5).achievement_worth
        array([1.6, 1.2, 1.2])
        """
        return self._achievement_worth

    @property
    def reduction_worth(self) -> Floats:
        """The factor by which a perfect component would cut the unreliability, `(..., n)`.

        Examples
        --------
        >>> import performability as pf
        >>> pf.series(["a", pf.parallel(["b", "c"])]).importance(q=0.5).reduction_worth
        array([2.5 , 1.25, 1.25])
        """
        return self._reduction_worth

    @property
    def fussell_vesely(self) -> Floats:
        """The share of the unreliability in which a cut with the component has failed, `(..., n)`.

        Raises
        ------
        ModelError
            If the system has imperfect coverage or negation.
        LimitError
            If the diagram of the failed cuts would pass `limits`.

        Notes
        -----
        It is exact, not a sum over the minimal cuts, and is computed when first read. On a meshed
        network or a large tree it costs far more than the other measures. For small probabilities
        `criticality` is close to it.

        Examples
        --------
        >>> import performability as pf
        >>> pf.series(["a", pf.parallel(["b", "c"])]).importance(q=0.5).fussell_vesely
        array([0.8, 0.4, 0.4])
        """
        if self._fussell_vesely is None:
            model, n = self._model, len(self.components)
            self._require_cuts()
            budget = Budget(
                "The Fussell-Vesely importance", "Use criticality, which is close to it"
            )
            evaluator = _failed_cuts(model, budget)
            inputs = Inputs(model.plain().layout, self._table, self._side, {})
            slots = range(evaluator.slots - 1 - n, evaluator.slots - 1)
            failed = run_evaluator(evaluator, inputs, EACH, self._workers, budget, slots)
            with np.errstate(all="ignore"):
                self._fussell_vesely = np.minimum(failed / self._total, 1)
        return self._fussell_vesely

    def to_pandas(self, measures: Iterable[str] | None = None) -> DataFrame:
        """The measures as a pandas data frame, indexed by component.

        Parameters
        ----------
        measures : iterable of str, optional
            The names of the columns. By default all five, but without `"fussell_vesely"` if the
            system has imperfect coverage or negation. Name the others to avoid that one's cost.

        Returns
        -------
        pandas.DataFrame
            A copy, with a row for each of `components` in their order. A batch has those rows for
            each member, under a `MultiIndex` whose last level is `"component"`. Before it comes
            `"batch"`, or for several axes `"batch_0"`, `"batch_1"` and so on.

        Raises
        ------
        ImportError
            If pandas is not installed.
        ModelError
            If a name is not a measure, or is `"fussell_vesely"` and the system has none.
        LimitError
            If the frame, or the Fussell-Vesely importance, would pass `limits`.

        Examples
        --------
        >>> import performability as pf
        >>> found = pf.series(["a", pf.parallel(["b", "c"])]).importance(q=0.5)
        >>> found.to_pandas(["birnbaum", "criticality"])
                   birnbaum  criticality
        component
        a              0.75          0.6
        b              0.25          0.2
        c              0.25          0.2
        """
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error

        names, shape = self._chosen(measures), self.birnbaum.shape
        Budget("The data frame").require(8.0 * self.birnbaum.size * (len(names) + 2 * len(shape)))
        index = pd.Index(self.components, name="component", tupleize_cols=False)
        if batch := shape[:-1]:
            axes = [f"batch_{axis}" for axis in range(len(batch))] if batch[1:] else ["batch"]
            index = pd.MultiIndex(
                [*map(range, batch), index],
                np.indices(shape).reshape(len(shape), self.birnbaum.size),
                names=[*axes, index.name],
            )
        return pd.DataFrame({name: getattr(self, name).ravel() for name in names}, index, copy=True)

    def _chosen(self, measures: Any) -> list[str]:
        """The names in a caller's `measures`, checked, or else all that the system has."""
        if measures is None:
            try:
                self._require_cuts()
            except ModelError:
                return list(_AT_ONCE)
            return list(_MEASURES)
        if not isinstance(measures, Iterable):
            raise ModelError(f"measures is {brief.repr(measures)}, but must be a list of names")
        names = [measures] if isinstance(measures, str) else measures
        return [one_of(name, _MEASURES, "a measure") for name in names]

    def _require_cuts(self) -> None:
        """Raise `ModelError` unless the system's minimal cuts say when it has failed."""
        groups = self._model.outline.groups
        overrides = {groups[at]: each for at, each in self._overrides.items()}
        self._model.require_sets("Fussell-Vesely importance", overrides)

    def __repr__(self) -> str:
        n, batch = len(self.components), self.birnbaum.shape[:-1]
        shape = batch_note(batch)
        return f"<Importance of {n} component{'s' * (n != 1)}{shape}>"

    def _repr_html_(self) -> str | None:
        """The most critical components first. Fussell-Vesely is shown once it has been computed."""
        if not self.birnbaum.size:
            return None
        n, batch = len(self.components), self.birnbaum.shape[:-1]
        names = _AT_ONCE if self._fussell_vesely is None else _MEASURES
        greatest = np.fmax.reduce(self.criticality.reshape(-1, n), axis=0)
        # Components that differ only by rounding keep their order.
        fraction, power = np.frexp(greatest)
        order = np.argsort(-np.ldexp(fraction.round(10), power), kind="stable")
        rows = (
            [
                str(self.components[at]),
                *(html_tables.span(getattr(self, x)[..., at]) for x in names),
            ]
            for at in order
        )
        return html_tables.table(
            f"Importance of {counted(n, 'component')}, the most critical first",
            ["component", *names],
            rows,
            total=n,
            note=f"Each range is over a batch of shape {batch}." if batch else "",
        )


def importance(
    model: SystemModel, p: Any, q: Any, overrides: dict[Group, Coverage], workers: int
) -> Importance:
    """The importance of each of a model's components, with all but Fussell-Vesely computed."""
    budget = Budget("The importance")
    compiled, inputs = model.prepare(p, q, overrides)
    budget.require(_BYTES_PER_ENTRY * math.prod(inputs.batch) * len(model.components))
    total = compiled.run(inputs, FAILING, workers, budget)[..., None]
    birnbaum = compiled.run(inputs, GRADIENT, workers, budget)
    table = inputs.table()
    works, fails = (table, 1 - table) if inputs.side == "p" else (1 - table, table)
    if_failed, if_working = (
        _given(compiled, inputs, failed, total, total + change * birnbaum, workers, budget)
        for failed, change in ((True, works), (False, -fails))
    )

    found = Importance.__new__(Importance)
    with np.errstate(all="ignore"):
        found._birnbaum = birnbaum
        found._criticality = birnbaum / total * fails
        found._achievement_worth = if_failed / total
        found._reduction_worth = np.where(if_working == 0, np.inf, total / if_working)
    found._model, found._table, found._side, found._total = model, table, inputs.side, total
    found._workers, found._fussell_vesely = workers, None
    # `fussell_vesely` only asks whether coverage is imperfect, so the least factor is enough.
    found._overrides = {
        at: overrides[group]._replace(factors=(float(np.min(overrides[group].factors, initial=1)),))
        for at, group in enumerate(model.outline.groups)
        if group in overrides
    }
    return found


def _given(
    compiled: Compiled,
    inputs: Inputs,
    failed: bool,
    total: Floats,
    estimate: Floats,
    workers: int,
    budget: Budget,
) -> Floats:
    """The unreliability given that each component in turn has `failed`, or else works.

    `estimate` is that result as found from the gradient. Its entries that are far below `total` may
    have lost digits to cancellation, and are overwritten by an evaluation of their own.
    """
    doubtful = estimate * _MOST_CANCELLED < total
    for slot in np.flatnonzero(doubtful.any(axis=tuple(range(doubtful.ndim - 1)))):
        budget.poll()
        fixed = inputs.setting(int(slot), float(failed == (inputs.side == "q")))
        exact = compiled.run(fixed, FAILING, workers, budget)
        estimate[..., slot] = np.where(doubtful[..., slot], exact, estimate[..., slot])
    return estimate


def _failed_cuts(model: SystemModel, budget: Budget) -> Evaluator:
    """The cached evaluator of the probability that a minimal cut with each component has failed."""
    if "failed cuts" not in model.cache:
        plain = model.plain()
        diagram = plain.diagram(budget)
        longer, outputs = budget.spend(with_failed_cuts, diagram, held=diagram[0].nbytes)
        model.cache["failed cuts"] = values_of(longer, outputs, plain.layout, budget)
    evaluator: Evaluator = model.cache["failed cuts"]
    return evaluator
