"""Markov chains, from a table of transitions or from a PRISM or Storm file."""

import hashlib
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from performability import reference
from performability._core.checks import FINITE, Floats
from performability._core.errors import ModelError
from performability.formats.chains import ChainFiles
from performability.markov.chain import DiscreteChain, MarkovChain
from performability.modelfiles import exact
from performability.modelfiles.details import (
    SENSITIVITY,
    Detail,
    Details,
    Rows,
    largest_first,
    sensitivity_rows,
)
from performability.modelfiles.entries import Entry, Fields, Shares, Values, stacked
from performability.modelfiles.kinds.base import (
    Colouring,
    DirectFiles,
    Formula,
    Kind,
)
from performability.modelfiles.laws import Rate
from performability.modelfiles.measures import (
    AVAILABILITY,
    MEAN_LIFE,
    PROBABILITY,
    RELIABILITY,
    TIME_UNIT,
    UNAVAILABILITY,
    UNRELIABILITY,
    Measure,
)
from performability.modelfiles.results.outages import Agreement, offer_long_run
from performability.outages.unit import Unit

_ARROW = re.compile("->|\u2192")
_FORMS = ("rate", "mean_time", "afr")  # The ways to give a transition's rate.
_LIKELIEST = 10  # The rows of the table of states.
_MOST_LISTED = 2000  # A larger chain has no such table, and measures for only so many states.
_MOST_RATES = 2000  # The rows of the table of rates.
_TOLERANCE = 1e-9  # Of a gradient.

_MEAN_LIFE = replace(MEAN_LIFE, swept=True)  # For a chain it is one linear solve.
_REWARD = Measure("reward", "reward", headline=True)
_STATES = Detail(
    "states",
    "Likeliest states",
    (PROBABILITY,),
    figure="distribution",
    bars=("state", PROBABILITY.name),
)


def _probability_of(state: object) -> Measure:
    """The probability of a state, or of the states with a label."""
    return Measure(
        f"probability_{state}", f"probability {state}", probability=True, state=str(state)
    )


def _named_reward(name: str) -> Measure:
    """The expected value of one of a file's reward models."""
    return Measure(f"reward_{name}", f"reward {name}".replace("_", " "))


def _cumulative(reward: Measure) -> Measure:
    """What a reward adds up to over time."""
    return Measure(
        f"cumulative_{reward.name}", f"cumulative {reward.words}", f"reward x {TIME_UNIT}"
    )


class ChainKind(Kind):
    """A Markov chain. Its measures follow from its failed states, labels and rewards.

    A chain with none of those reports the probability of each state.
    """

    keys = (
        "time",
        "step",
        "initial",
        "failed",
        "transitions",
        "rewards",
        "file",
        "discrete",
        "agreement",
        "reward_level",
    )
    direct_files = DirectFiles((".tra", ".pexp", ".drn"))
    tables_of_values = ("rewards", "transitions", "initial")

    def __init__(self, top: Fields) -> None:
        units = top.owner.reading.units
        self._read: MarkovChain | DiscreteChain | None = None  # If it is from a file.
        self.labels: dict[str, list[Any]] = {}
        self.rewards: dict[Measure, Formula] = {}  # Each gives the reward of every state.
        if top.one_of("transitions", "file", needed=True) == "file":
            self._from_file(top)
            if not units.declared or isinstance(self._read, DiscreteChain):
                units.count_in("steps" if isinstance(self._read, DiscreteChain) else "time units")
        else:
            self._from_transitions(top)
        super().__init__(top)
        self._rate_unit = units.symbol("rate")
        if self.step and (self.time is None or isinstance(self._read, DiscreteChain)):
            raise top["step"].error("needs a time, and a chain in continuous time")
        self._failed = self._states(top["failed"]) if "failed" in top else None
        self._offer_measures()
        self._offer_outages(top, units.year if units.is_real else None)
        if "reward_level" in top:
            self._offer_reward_tails(top["reward_level"])

    def _from_file(self, top: Fields) -> None:
        if extra := top.one_of("initial") or top.one_of("rewards"):
            raise top[extra].error("and file cannot both be given")
        document, entry = top.owner.reading.document, top["file"]
        kind = None
        if "discrete" in top:
            kind = "discrete" if top["discrete"].flag() else "continuous"
        path = document.load(document.beside, entry.key, entry.written)
        chain = document.load(document.load(ChainFiles).read_chain, path, kind=kind)
        self._read, self.states = chain, list(chain.states)
        self.labels = {name: sorted(x) for name, x in chain.labels.items() if name != "init"}
        for name, rewards in chain.rewards.items():
            self.rewards[_named_reward(name)] = partial(_constant, np.array(rewards))

    def _from_transitions(self, top: Fields) -> None:
        if "discrete" in top:
            raise top["discrete"].error("is only for a chain that is read from a file")
        self._rates: dict[tuple[str, str], Rate] = {}
        for name, entry in top["transitions"].named().items():
            source, _, target = (end.strip() for end in _ARROW.sub("->", name).partition("->"))
            if not source or not target or _ARROW.search(target) or source == target:
                raise entry.error("must be named by two different states, as in 'up -> down'")
            if (source, target) in self._rates:
                raise entry.error("repeats an earlier transition")
            form, written = "rate", entry.resolved().written
            if isinstance(written, dict) and "fuzzy" not in map(str.lower, written):
                fields = entry.table(*_FORMS, "fuzzy")
                form = fields.one_of(*_FORMS, needed=True) or ""
                entry = fields[form]
            self._rates[source, target] = Rate.read(entry, form)
        if not self._rates:
            raise top["transitions"].error("is empty")
        self.states = list(dict.fromkeys(state for pair in self._rates for state in pair))
        initial = top["initial"].resolved()
        self._starts: Shares | None = None
        if isinstance(initial.written, dict):
            shares = self._by_state(initial)
            self._initial, self._starts = list(shares), Shares(initial, list(shares.values()))
        else:
            self._initial = self._states(initial)
            if len(self._initial) > 1:
                raise initial.expected("one state, or a table of probabilities")
        if "rewards" in top:
            numbers = {k: x.number(legal=FINITE) for k, x in self._by_state(top["rewards"]).items()}
            self.rewards[_REWARD] = partial(_by_position, [numbers.get(x) for x in self.states])

    def _by_state(self, entry: Entry) -> dict[str, Entry]:
        named, known = entry.named(), set(self.states)
        for name, each in named.items():
            if name not in known:
                raise each.unknown("state", name, self.states)
        return named

    def _states(self, entry: Entry) -> list[Any]:
        known = {str(state): [state] for state in self.states} | self.labels
        for item in entry.each():
            if item.resolved().text() not in known:
                what = "label or state" if self._read else "state"
                raise item.unknown(what, item.resolved().text(), [*self.labels, *known])
        return sorted({state for item in entry.each() for state in known[item.resolved().text()]})

    def _offer_measures(self) -> None:
        if self._failed is not None:
            down = np.isin(np.arange(len(self.states)), self._positions(self._failed))
            if self.time and not self.step:
                self.offer(RELIABILITY, partial(self._life, "sf"))
                self.offer(UNRELIABILITY, partial(self._life, "cdf"))
            self.offer(AVAILABILITY, partial(self._probability, ~down))
            self.offer(UNAVAILABILITY, partial(self._probability, down))
            self.offer(_MEAN_LIFE, partial(self._life, "mean"))
        for name, states in self.labels.items():
            self.offer(_probability_of(name), partial(self._probability, states))
        for reward, rewards in self.rewards.items():
            self.offer(reward, partial(self._reward, "expected_reward", rewards))
            if self.time:
                self.offer(_cumulative(reward), partial(self._reward, "cumulative_reward", rewards))
        if not self.measures:
            for state in self.states[:_MOST_LISTED]:
                self.offer(_probability_of(state), partial(self._probability, [state]))
        self.tolerance = 1e-8

    def _offer_outages(self, top: Fields, year: float | None) -> None:
        """Offers the measures of outages, if the chain is in continuous time and has repairs."""
        self._agreement = Agreement(top["agreement"]) if "agreement" in top else None
        if self._failed is None or self.step or isinstance(self._read, DiscreteChain):
            if self._agreement:
                raise top["agreement"].error("needs failed, and a chain in continuous time")
            return
        down, (sources, targets) = self.build()._failed(self._failed), self.build()._pairs()
        if (down[sources] & ~down[targets]).any():
            offer_long_run(self, self._recurring, self._recurring, year)
        if self._agreement:
            self._agreement.offer(self, self._unit)

    def _offer_reward_tails(self, entry: Entry) -> None:
        if not (self.rewards and self.time) or self.step or isinstance(self._read, DiscreteChain):
            raise entry.error("needs rewards, a time, and a chain in continuous time")
        level = entry.number(legal=FINITE)

        def below(rewards: Formula, values: Values) -> Any:
            chain: Any = self.build(values)
            return chain.cumulative_reward_below(rewards(values), level(values), self.t(values))

        for reward, rewards in self.rewards.items():
            words = f"chance of a cumulative {reward.words} below the level"
            measure = Measure(f"{reward.name}_below_level", words, probability=True, costly=True)
            self.offer(measure, partial(below, rewards))

    def _unit(self, values: Values) -> Unit:
        chain = self.build(values)
        assert isinstance(chain, MarkovChain)
        return chain.unit(self._failed)

    def _recurring(self, values: Values) -> Unit:
        unit = self._unit(values)
        if not np.any(unit.failure_intensity(math.inf)):
            raise ModelError("the chain's outages come to an end, so its long run has none")
        return unit

    def question(self) -> dict[Measure, Any]:
        return super().question() | (self._agreement.question() if self._agreement else {})

    @property
    def time_step(self) -> float:
        return 1.0 if isinstance(self._read, DiscreteChain) else super().time_step

    def build(self, values: Values | None = None) -> MarkovChain | DiscreteChain:
        if self._read is not None:
            return self._read
        values = values or {}
        initial: Any = self._initial[0]
        if self._starts:
            initial = dict(
                zip(self._initial, np.moveaxis(self._starts(values), -1, 0), strict=True)
            )
        return MarkovChain({pair: rate(values) for pair, rate in self._rates.items()}, initial)

    def details(self) -> Details:
        found: Details = {_STATES: self._likeliest} if len(self.states) <= _MOST_LISTED else {}
        asked = self._failed is not None or self.rewards or self.labels
        if asked and not isinstance(self._read, DiscreteChain):
            found[SENSITIVITY] = self._sensitivity
        return found

    def structure(self, importance: Mapping[Any, float] | None, depth: int | None) -> str:
        return self.build().to_dot(failed=self._failed, importance=importance, depth=depth)

    def colouring(self, report: Mapping[str, Any]) -> Colouring | None:
        if not (rows := report.get(SENSITIVITY.name)):
            return None
        state = int if self._read else str  # No state's name holds an arrow.
        values = {tuple(map(state, x["rate"].split(" -> "))): x["elasticity"] for x in rows}
        result = self.measures[rows[0]["result"]].words
        words = f"elasticity: the percent by which the {result} changes for 1% more of a rate"
        return Colouring(words, values)

    def structure_notes(self) -> list[str]:
        if isinstance(self._read, DiscreteChain):
            return ["The arrows have the probabilities of a step."]
        return [f"The arrows have the rates {self._rate_unit}."]

    def facts(self) -> Any:
        process = self.build()._process
        arrays: list[Any] = [
            process.chain.sources,
            process.chain.targets,
            process.chain.rates,
            process.initial,
        ]
        arrays += [rewards({}) for rewards in self.rewards.values()]
        return [hashlib.sha256(x.tobytes()).hexdigest() for x in arrays], self.labels

    def by_reference(self, notes: list[str]) -> dict[str, Any]:
        process, n = self.build()._process, len(self.states)
        exact.require(30 * n**2, f"a chain of {n} states")
        chain, rates = process.chain, [[Decimal(0)] * n for _ in range(n)]
        for i, j, rate in zip(chain.sources, chain.targets, chain.rates.tolist(), strict=True):
            rates[i][j] += Decimal(rate) * int(i != j)
        initial, t = exact.summing_to_one(process.initial), self.t({})
        step = 1.0 if chain.discrete else self.step.value if self.step else None
        now, spent = exact.distribution(rates, initial, t, step)
        found: dict[str, Any] = {}
        if self._failed is not None:
            down = set(self._positions(self._failed))
            found[UNAVAILABILITY.name] = sum(now[i] for i in down)
            found[AVAILABILITY.name] = sum(now[i] for i in range(n) if i not in down)
            stopped = [[Decimal(0)] * n if i in down else row for i, row in enumerate(rates)]
            if RELIABILITY.name in self.measures:
                ended = exact.distribution(stopped, initial, t, step)[0]
                found[UNRELIABILITY.name] = sum(ended[i] for i in down)
                found[RELIABILITY.name] = sum(ended[i] for i in range(n) if i not in down)
            exact.require(4 * n**3, f"a chain of {n} states")
            _, entries, times = reference.long_run(stopped, initial)
            escapes = any(chance > 1e-320 for i, chance in enumerate(entries) if i not in down)
            found[MEAN_LIFE.name] = math.inf if escapes else sum(times)
        for name, states in (self.labels or {str(x): [x] for x in self.states}).items():
            found[_probability_of(name).name] = sum(now[i] for i in self._positions(states))
        for each, rewards in self.rewards.items():
            for measure, weights in ((each, now), (_cumulative(each), spent)):
                pairs = zip(weights or [], exact.decimals(rewards({})), strict=False)
                found[measure.name] = sum(weight * reward for weight, reward in pairs)
        return {name: found[name] for name in self.measures if name in found}

    def _positions(self, states: list[Any]) -> list[int]:
        return states if self._read else [self.states.index(state) for state in states]

    def _options(self, values: Values) -> dict[str, Any]:
        return {"step": self.step(values)} if self.step else {}

    def _life(self, method: str, values: Values) -> Any:
        life = self.build(values).lifetime(self._failed)
        return life.mean() if method == "mean" else getattr(life, method)(self.t(values))

    def _probability(self, states: Any, values: Values) -> Any:
        return self.build(values).probability(states, self.t(values), **self._options(values))

    def _reward(self, method: str, rewards: Formula, values: Values) -> Any:
        measure = getattr(self.build(values), method)
        return measure(rewards(values), self.t(values), **self._options(values))

    def _likeliest(self) -> Rows:
        chances = self.build().transient(self.t({}), **self._options({})).tolist()
        rows = [
            {"state": str(x), PROBABILITY.name: p}
            for x, p in zip(self.states, chances, strict=True)
        ]
        return sorted(rows, key=lambda row: largest_first(row[PROBABILITY.name]))[:_LIKELIEST]

    def _sensitivity(self) -> Rows:
        """The elasticities of the first result that the rates can change, in continuous time."""
        chain = self.build()
        assert isinstance(chain, MarkovChain)
        for measure, value, gradient in self._differentiable(chain):
            if 0 < abs(value) < math.inf and not (measure.probability and value > 1 - _TOLERANCE):
                pairs, slopes = chain._pairs(), gradient()
                rates = chain._process.chain.rates_of(pairs)
                (taken,) = np.nonzero(rates)
                changes = rates[taken] * slopes[taken] / value + 0.0
                most = np.sort(np.argsort(-np.abs(changes), kind="stable")[:_MOST_RATES])
                ends = zip(*(x[taken[most]].tolist() for x in pairs), strict=True)
                names = (f"{chain.states[i]} -> {chain.states[j]}" for i, j in ends)
                found = dict(zip(names, changes[most].tolist(), strict=True))
                return sensitivity_rows(measure, found)
        return []

    def _differentiable(
        self, chain: MarkovChain
    ) -> Iterator[tuple[Measure, Any, Callable[[], Floats]]]:
        """Results in order of interest, each with its value and a function for its gradient."""
        t, failed = self.t({}), self._failed

        def of_reward(measure: Measure, rewards: Any) -> tuple[Measure, Any, Callable[[], Floats]]:
            value = chain.expected_reward(rewards, t)
            return measure, value, partial(chain.reward_gradient, rewards, t)

        if failed is not None:
            life = chain.lifetime(failed)
            if UNRELIABILITY.name in self.measures:
                gradient = partial(chain._life_gradient, failed, t, _TOLERANCE, 1)
                yield UNRELIABILITY, life.cdf(t), gradient
            yield of_reward(UNAVAILABILITY, dict.fromkeys(failed, 1.0))
            yield _MEAN_LIFE, life.mean(), partial(chain.mean_life_gradient, failed)
        for reward, rewards in self.rewards.items():
            yield of_reward(reward, rewards({}))
        for name, states in self.labels.items():
            yield of_reward(_probability_of(name), dict.fromkeys(states, 1.0))


def _constant(rewards: Any, values: Values) -> Any:
    return rewards


def _by_position(numbers: list[Any], values: Values) -> Any:
    return stacked([number(values) if number else 0.0 for number in numbers])
