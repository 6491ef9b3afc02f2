"""The public face of every system of two-state components."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from numpy.typing import ArrayLike

from performability._core.batch import scalar_or_array
from performability._core.checks import (
    TIME,
    Floats,
    brief,
    checked,
    one_of,
    one_side,
    read_tolerance,
    unknown_name,
)
from performability._core.errors import ModelError
from performability._core.limits import Budget
from performability._core.repairable import COUPLINGS
from performability._kernels.evaluator import FAILING, GRADIENT, WORKING, Evaluator
from performability.systems.availability import read_units, system_sides
from performability.systems.coverage import Coverage, CoverageLike, read_coverage
from performability.systems.evaluation import build_evaluator, run_evaluator
from performability.systems.inputs import Inputs
from performability.systems.layout import Layout
from performability.systems.structure import Group, Name, Outline

Overrides = Mapping[Any, CoverageLike]

_MOST_VARIANTS = 32


class System:
    """A system of independent components that each work or fail.

    Build one with `series`, `parallel` or `k_of_n`. Its methods share their arguments:

    - `p` is each component's probability of working, or `q` of failing. Give one of them, as one
      number, an array `(..., n)` in the order of `components`, or a mapping or data frame by name.
      Use `q` for reliable components: `1 - 1e-20` is 1 in floating point.
    - `coverage` maps group names to factors that replace the groups' own for this call.
    - `workers` is the number of threads for a batch, or -1 for every core.

    >>> import performability as pf
    >>> system = pf.series(["controller", pf.k_of_n(2, ["d1", "d2", "d3"], name="array")])
    >>> system
    <System: series of 2, with 4 components in 2 groups>
    """

    # All but the root are caches. Threads that race to fill one compute the same thing.
    __slots__ = (
        "__weakref__",
        "_components",
        "_direct",
        "_group_names",
        "_named",
        "_root",
        "_variants",
        "_walked",
    )

    _root: Group
    _group_names: list[dict[Name, int]]
    _walked: Outline | None
    _components: tuple[Name, ...] | None
    _named: dict[Name | None, Group] | None
    _direct: Evaluator | None
    _variants: dict[frozenset[Any], tuple[Layout, Evaluator]]

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        raise TypeError("build a System with pf.series, pf.parallel or pf.k_of_n")

    @classmethod
    def _of(cls, root: Group) -> Self:
        self = cls.__new__(cls)
        self._root = root
        self._group_names = []
        self._walked = self._components = self._named = self._direct = None
        self._variants = {}
        return self

    @property
    def components(self) -> tuple[Name, ...]:
        """The components' names, in order of first appearance.

        >>> import performability as pf
        >>> pf.series(["b", pf.parallel({"a", 2, 1})]).components
        ('b', 1, 2, 'a')
        """
        if self._components is None:
            self._components = tuple(self._outline().components)
        return self._components

    @property
    def name(self) -> Name | None:
        """The name that the system was built with.

        >>> import performability as pf
        >>> pf.parallel(["a", "b"], name="power").name
        'power'
        """
        return self._root.name

    def reliability(
        self, p: Any = None, *, q: Any = None, coverage: Overrides | None = None, workers: int = 1
    ) -> Any:
        """The probability that the system works: a `float`, or an array for a batch.

        >>> import performability as pf
        >>> pf.parallel(["a", "b"]).reliability([[0.5, 0.5], [0.5, 0.75]])
        array([0.75 , 0.875])
        """
        return self._evaluate(p, q, coverage, workers, WORKING)

    def unreliability(
        self, p: Any = None, *, q: Any = None, coverage: Overrides | None = None, workers: int = 1
    ) -> Any:
        """The probability that the system fails, accurate relative to its own size.

        >>> import performability as pf
        >>> print(f"{pf.k_of_n(2, ['a', 'b', 'c']).unreliability(q=1e-10):.9e}")
        3.000000000e-20
        """
        return self._evaluate(p, q, coverage, workers, FAILING)

    def gradient(
        self, p: Any = None, *, q: Any = None, coverage: Overrides | None = None, workers: int = 1
    ) -> Floats:
        """The exact derivative of reliability by each component's `p`, of shape `(..., n)`.

        It is also the derivative of unreliability by `q`, whichever of the two is given.

        >>> import performability as pf
        >>> pf.series(["a", "b"]).gradient({"a": 0.5, "b": 0.75})
        array([0.75, 0.5 ])
        """
        gradient: Floats = self._evaluate(p, q, coverage, workers, GRADIENT)
        return gradient

    def coverage_gradient(
        self, p: Any = None, *, q: Any = None, coverage: Overrides | None = None, workers: int = 1
    ) -> dict[Name, Floats]:
        """The exact derivative of reliability by each coverage factor, by group name.

        It holds the named groups that have a coverage, their own or one given in this call. Each
        array has one entry for each of the group's factors on its last axis.

        >>> import performability as pf
        >>> pf.parallel(["a", "b"], coverage=0.9, name="pair").coverage_gradient(0.5)
        {'pair': array([0.5])}
        """
        budget = Budget("The coverage gradient")
        layout, evaluator, inputs = self._prepare(p, q, coverage)
        slots = range(len(layout.outline.components), layout.named_end)
        table = run_evaluator(evaluator, inputs, p is None, GRADIENT, slots, workers, budget)
        return {
            group.name: table[..., first - slots.start : first - slots.start + width]
            for group, (_, first, width) in layout.factors.items()
            if group.name is not None
        }

    def availability(
        self,
        units: Any,
        t: ArrayLike,
        *,
        coupling: Literal["exact", "product"] = "exact",
        tol: float = 1e-8,
        workers: int = 1,
    ) -> Any:
        """The probability that the system works at `t`, with independently repaired components.

        `units` is one `RepairableUnit` or `SoftwareRoutine` for all, or a sequence or mapping of
        them. `tol` is relative to the smaller of the system's availability and unavailability.

        >>> import performability as pf
        >>> unit = pf.RepairableUnit(pf.Exponential(1), pf.Exponential(3))
        >>> pf.series(["a", "b"]).availability(unit, float("inf"))
        0.5625
        """
        return scalar_or_array(self._repaired(units, t, coupling, tol, workers)[0])

    def unavailability(
        self,
        units: Any,
        t: ArrayLike,
        *,
        coupling: Literal["exact", "product"] = "exact",
        tol: float = 1e-8,
        workers: int = 1,
    ) -> Any:
        """The probability that the system is down at `t`. See `availability`.

        >>> import performability as pf
        >>> unit = pf.RepairableUnit(pf.Exponential(1e-10), pf.Exponential(1))
        >>> print(f"{pf.parallel(['a', 'b']).unavailability(unit, 1000):.6e}")
        1.000000e-20
        """
        return scalar_or_array(self._repaired(units, t, coupling, tol, workers)[1])

    def _repaired(
        self, units: Any, t: Any, coupling: str, tol: float, workers: int
    ) -> tuple[Floats, Floats]:
        def evaluate(table: Floats, failing: bool) -> list[Floats]:
            p, q = (None, table) if failing else (table, None)
            return [self._evaluate(p, q, None, workers, want) for want in (WORKING, FAILING)]

        parts = read_units(units, self._outline().components)
        coupling = one_of(coupling, COUPLINGS, "coupling")
        return system_sides(
            evaluate, parts, checked(t, TIME, "t"), coupling, read_tolerance(tol), workers
        )

    def _evaluate(self, p: Any, q: Any, coverage: Overrides | None, workers: int, want: int) -> Any:
        if (
            coverage is None
            and type(workers) is int
            and workers == 1
            and (p is None) != (q is None)
        ):
            evaluator = self._direct
            if evaluator is None:
                layout, evaluator = self._variant({})
                self._direct = evaluator = None if layout.batches else evaluator
            if evaluator is not None:
                result = evaluator.one(q if p is None else p, p is None, want)
                if result is not None:
                    return result
        budget = Budget("Evaluating the system", "Split the batch or the largest group")
        layout, evaluator, inputs = self._prepare(p, q, coverage)
        outputs = range(len(layout.outline.components) if want == GRADIENT else 1)
        table = run_evaluator(evaluator, inputs, p is None, want, outputs, workers, budget)
        return table if want == GRADIENT else scalar_or_array(table[..., 0])

    def _prepare(
        self, p: Any, q: Any, coverage: Overrides | None
    ) -> tuple[Layout, Evaluator, Inputs]:
        given, side = one_side(p, q)
        overrides = {} if coverage is None else self._read_overrides(coverage)
        layout, evaluator = self._variant(overrides)
        return layout, evaluator, Inputs(layout, given, side, overrides)

    def _read_overrides(self, coverage: Overrides) -> dict[Group, Coverage]:
        if not hasattr(coverage, "items"):
            raise ModelError(
                f"coverage is {brief.repr(coverage)}, but must map group names to their factors"
            )
        if self._named is None:
            self._named = {g.name: g for g in self._outline().groups if g.name is not None}
        overrides = {}
        for name, given in coverage.items():
            group = self._named.get(name)
            if group is None:
                raise unknown_name("coverage names an unknown group", name, self._named)
            overrides[group] = read_coverage(
                given, len(group.parts), group.k, group, group.coverage
            )
        return overrides

    def _variant(self, overrides: dict[Group, Coverage]) -> tuple[Layout, Evaluator]:
        form = frozenset([(group, kind, width) for group, (kind, width, _) in overrides.items()])
        variant = self._variants.get(form)
        if variant is None:
            layout = Layout(self._outline(), overrides)
            variant = layout, build_evaluator(layout)
            if len(self._variants) >= _MOST_VARIANTS:
                self._variants = {}
            self._variants[form] = variant
        return variant

    def _outline(self) -> Outline:
        if self._walked is None:
            self._walked = Outline(self._root)
        return self._walked

    def __reduce__(self) -> tuple[Any, ...]:
        # With parts ahead of their groups, pickle has met every part before and never recurses.
        return _from_groups, (self._outline().groups,)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        root, outline = self._root, self._outline()
        name = "" if root.name is None else f" {root.name!r}"
        coverage = "" if root.coverage is None else f" under {root.coverage.kind} coverage"
        n, groups = len(outline.components), len(outline.groups)
        return (
            f"<System{name}: {root.shape}{coverage}, with {n} component{'s' * (n != 1)} "
            f"in {groups} group{'s' * (groups != 1)}>"
        )


def _from_groups(groups: list[Group]) -> System:
    return System._of(groups[-1])
