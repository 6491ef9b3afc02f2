"""The lifetime of a dynamic fault tree: its static tree, over its events and its modules.

A module with one output is an event of that tree. One with several has dependent outputs, which a
decision diagram cannot take. So its pattern of failed outputs is drawn by independent choices: the
first pattern or not, then the second or not, and so on, and each output is a formula in those.

A choice that is nearly certain must keep the digits of its other side. So it is the exclusive or of
two events: one has the smaller side's probability, and the other, at 0 or 1, says which side that
is.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from performability._core.batch import Shape, batch_note
from performability._core.checks import Floats, Numbers
from performability._core.lifetime import Lifetime
from performability._core.limits import Budget
from performability._core.words import first_few
from performability._kernels.evaluators.evaluator import GRADIENT
from performability.availability.lives import Constant
from performability.dynamic_trees.elements import Form, numbered
from performability.dynamic_trees.gates import Key, name_of
from performability.dynamic_trees.module_life import ModuleChain, ModuleLife
from performability.dynamic_trees.modules import Module, Split
from performability.dynamic_trees.spares import Dormancy
from performability.systems.fault_tree_structure import numbered_tree
from performability.systems.measures.lifetime import DensityRule, _SystemLife
from performability.systems.model import SystemModel

_ADVICE = "Give equal parts equal rates, or share fewer spares and triggers among its parts"
_NAMES_SHOWN = 3
_BYTES_PER_FORMULA = 800.0  # Of the static tree, until it is numbered.

Chains = dict[Form, ModuleChain]
_Formulas = dict[Key, tuple[str, int, Sequence[Key]]]


class Reductions(NamedTuple):
    """Which ways of saving states are used. None changes a result."""

    forgetting: bool = True
    symmetry: bool = True


class SolvedModule(NamedTuple):
    """A module's life and form, the key of each element, and what equal modules have in common."""

    life: ModuleLife
    form: Form
    keys: list[Key]
    identity: Hashable


class _Draw(NamedTuple):
    """A module with several outputs: its index among the lives, and its choices' components."""

    life: int
    components: list[int]


def module_life(
    module: Module, tree: Split, dormancy: Dormancy, chains: Chains, how: Reductions, budget: Budget
) -> SolvedModule:
    """One module. Its chain is taken from the known `chains`, or else added to them."""
    form, columns, keys = numbered(module, tree, dormancy, budget)
    name = _name(module)
    if form not in chains:
        chains[form] = ModuleChain.of(
            form, *how, budget.doing(f"The state space of {name}", _ADVICE)
        )
    life = ModuleLife(chains[form], columns.table(), name)
    return SolvedModule(life, form, keys, (form, *columns.numbers))


def tree_life(
    tree: Split, dormancy: Dormancy, chains: Chains, how: Reductions, budget: Budget
) -> tuple[Lifetime, list[str]]:
    """The lifetime, and warnings about the order of dependents."""
    lives: dict[Key, Lifetime] = {key: event.life for key, event in tree.events.items()}
    inside = {key for module in tree.modules for key in module.members}
    formulas: _Formulas = {x: ("atleast", g.k, g.inputs) for x, g in tree.gates.items()}
    formulas = {key: formula for key, formula in formulas.items() if key not in inside}
    equal: dict[Hashable, ModuleLife] = {}
    choices: list[list[Key]] = []
    doubts: list[str] = []
    for module in tree.modules:
        life, _, keys, identity = module_life(module, tree, dormancy, chains, how, budget)
        own, patterns = module.outputs, life._chain.patterns
        if len(own) > 1:
            stage = budget.doing(f"Joining the {len(own)} outputs of {life._name}", _ADVICE)
            stage.require(_BYTES_PER_FORMULA * (len(formulas) + (len(own) + 4) * len(patterns)))
            choices.append(own := _add_draw(formulas, own, patterns, stage))
        lives |= dict.fromkeys(own, equal.setdefault(identity, life))
        if life._chain.doubt:
            first, second, untried = life._chain.doubt
            doubts.append(
                f"{name_of(keys[first])!r} and {name_of(keys[second])!r} can be due to fail at the "
                "same instant. They fail in the order written, but another order could change the "
                f"result{': there are too many orders to try' * untried}."
            )
    if tree.top in inside:
        return lives[tree.top], doubts
    formulas[()] = "atleast", 1, [tree.top]
    model = SystemModel(numbered_tree(formulas, (), name_of(tree.top), lambda _: None))
    budget.poll()
    distinct = {id(lives[key]): lives[key] for key in model.components}
    numbers = {own: at for at, own in enumerate(distinct)}
    places = {key: at for at, key in enumerate(model.components)}
    draws = [_Draw(numbers[id(lives[x[0]])], [places[key] for key in x]) for x in choices if x]
    which = np.array([numbers[id(lives[key])] for key in model.components], int)
    return JoinedLife(model, list(distinct.values()), which, draws), doubts


def over_batch(life: Lifetime, batch: Shape) -> Lifetime:
    """The life for a tree's whole `batch`, in which some parameters may have no effect on it."""
    if life._shape() == batch:
        return life
    either = numbered_tree({"top": ("atleast", 1, [0, 1])}, "top", "top", lambda _: None)
    never = Constant(np.broadcast_to(0.0, batch), True)
    return JoinedLife(SystemModel(either), [life, never], np.arange(2), [])


def _name(module: Module) -> str:
    names = list(dict.fromkeys(map(name_of, module.outputs)))
    return f"the module under {first_few(names, _NAMES_SHOWN, repr)}"


def _add_draw(
    formulas: _Formulas, outputs: list[Key], patterns: list[int], budget: Budget
) -> list[Key]:
    """Adds a formula for each output. Gives the new events, in the order of `_draw_columns`."""
    first, choices = outputs[0], range(len(patterns) - 1)
    for at in choices:
        formulas[first, "is", at] = "xor", 0, [(first, "rare", at), (first, "side", at)]
        formulas[first, "is not", at] = "not", 0, [(first, "is", at)]
    for bit, output in enumerate(outputs):
        budget.poll()
        # The formula from one choice on, built from the last pattern back to the first.
        rest: tuple[str, int, Sequence[Key]] = "atleast", 1 - (patterns[-1] >> bit & 1), []
        for at in reversed(choices):
            formulas[later := (output, "after", at)] = rest
            if patterns[at] >> bit & 1:
                rest = "atleast", 1, [(first, "is", at), later]
            else:
                rest = "atleast", 2, [(first, "is not", at), later]
        formulas[output] = rest
    return [(first, role, at) for role in ("rare", "side") for at in choices]


def _draw_columns(weights: Floats) -> Floats:
    """The events' probabilities that draw patterns in proportion to `weights`, `(..., patterns)`.

    The same numbers serve as `p` and as `q`, since negating both events keeps their exclusive or.
    """
    tails = np.cumsum(weights[..., ::-1], axis=-1)[..., ::-1]
    chosen, passed, both = weights[..., :-1], tails[..., 1:], tails[..., :-1]
    rare = np.minimum(chosen, passed) / np.where(both > 0, both, 1)
    return np.concatenate([rare, chosen > passed], axis=-1)


class JoinedLife(_SystemLife):
    """A system's life in which some components together draw the pattern of a module."""

    __slots__ = ("_draws",)

    def __init__(
        self, model: SystemModel, lives: Sequence[Lifetime], choices: Numbers, draws: list[_Draw]
    ) -> None:
        super().__init__(model, lives, choices, {})
        self._draws = draws

    def _modules(self) -> dict[int, ModuleLife]:
        """The lives that are drawn from, by their index."""
        drawn = {draw.life: self._lives[draw.life] for draw in self._draws}
        return {at: life for at, life in drawn.items() if isinstance(life, ModuleLife)}

    def _table(self, value_of: Callable[[Lifetime], Any], t: Numbers, budget: Budget) -> Floats:
        """The components of the draws get 0."""
        drawn = set(map(id, self._modules().values()))
        return super()._table(lambda life: 0 if id(life) in drawn else value_of(life), t, budget)

    def _chances(self, t: Numbers, failed: bool, workers: int, budget: Budget) -> Floats:
        return self._add_draws(super()._chances(t, failed, workers, budget), t, workers, budget)

    def _add_draws(self, table: Floats, t: Numbers, workers: int, budget: Budget) -> Floats:
        columns = {
            at: _draw_columns(life._pattern_chances(t, workers, budget))
            for at, life in self._modules().items()
        }
        for draw in self._draws:
            table[..., draw.components] = columns[draw.life]
        return table

    def _side_from(
        self,
        side_of: Callable[[Lifetime], Any],
        t: Numbers,
        failed: bool,
        workers: int,
        budget: Budget,
    ) -> Floats:
        table = self._add_draws(self._table(side_of, t, budget), t, workers, budget)
        return self._side_of_table(table, True, failed, workers, budget)

    def _density_rule(self, t: Numbers, workers: int, budget: Budget) -> DensityRule:
        """As for any system, and for each draw what its flows between patterns change."""
        of_components = super()._density_rule(t, workers, budget)
        flows = {at: x._pattern_flows(t, workers, budget) for at, x in self._modules().items()}

        def density(chances: Floats, failed: bool) -> Floats:
            total = of_components(chances, failed)
            for draw in self._draws:
                for flow, adds in zip(flows[draw.life], (failed, not failed), strict=True):
                    own = chances.copy()
                    own[..., draw.components] = _draw_columns(flow)
                    side = self._side_of_table(own, True, failed, workers, budget)
                    total = total + (1 if adds else -1) * flow.sum(axis=-1) * side
            return np.asarray(np.maximum(total, 0))

        return density

    def _contributions(self, t: Numbers, budget: Budget) -> dict[Key, tuple[float, float]]:
        """For one tree at one time, each component's probability and its Birnbaum importance."""
        table = self._chances(t, True, 1, budget)
        slopes = self._side_of_table(table, True, True, 1, budget, GRADIENT)
        pairs = zip(table.tolist(), slopes.tolist(), strict=True)
        return dict(zip(self._model.components, pairs, strict=True))

    def _pick(self, rows: Numbers) -> Lifetime:
        if not self._batch:
            return self
        lives = [life._members(self._batch, rows) for life in self._lives]
        return JoinedLife(self._model, lives, self._choices, self._draws)

    def __repr__(self) -> str:
        return (
            f"<Lifetime: the time until the top of a dynamic tree fails{batch_note(self._batch)}>"
        )
