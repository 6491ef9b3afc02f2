"""PRISM's explicit files: `.tra`, with the `.lab`, `.srew` and `.trew` files beside it."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from performability._core.checks import FINITE, NON_NEGATIVE, Floats, Range, brief, first_index
from performability._core.limits import Budget
from performability.formats.decoding import composed
from performability.formats.explicit import (
    MOST_STATES,
    Entries,
    ExplicitChain,
    kind_of,
    nondeterminism,
)
from performability.formats.text import TextFile

_TYPE = re.compile(r"#\s*Transitions\s*\((\w+)\)", re.IGNORECASE)
_REWARD_NAME = re.compile(r'#\s*Reward structure:?\s*"(.*)"', re.IGNORECASE)
_LABEL = re.compile(r'(?<!\d)(\d++)\s*+=\s*+"([^"]*+)"\s*')
_BESIDE = re.compile(r"([0-9]*)\.(lab|srew|trew|tra)")


class _Table:
    """A file of comments, a line of counts, and then entries."""

    def __init__(self, path: Path, budget: Budget) -> None:
        file = self.file = TextFile(path, budget)
        self.name: str | None = None
        self.kind: str | None = None
        self._lines = file.lines()
        for line in self._lines:
            if not line.startswith("#"):
                break
            if found := _TYPE.match(line):
                self.kind = kind_of(found[1], file)
            elif found := _REWARD_NAME.match(line):
                self.name = found[1]
        else:
            raise file.error("the line with the numbers of states and entries is missing")
        words = line.split()
        if len(words) == 1 and line.isalpha():
            kind_of(line, file)
            raise file.error("this is Storm's explicit format, not PRISM's; export it as DRN")
        if len(words) in (3, 4) and all(word.isdecimal() for word in words):
            raise nondeterminism(f"the header {line!r} counts choices, as an MDP's does", file)
        if len(words) != 2:
            raise file.error(f"expected the numbers of states and entries, not {brief.repr(line)}")
        self.n = file.index(words[0], "the number of states", MOST_STATES)
        self._count = file.index(words[1], "the number of entries", 2**62)
        if self.n == 0:
            raise file.error("the model has no states")
        budget.require(64.0 * self.n)

    def rows(self) -> Iterator[list[str]]:
        return (line.split() for line in self._lines if line[0] != "#")

    def pairs(self, what: str, legal: Range) -> Entries:
        """Lines of `source target value [action]`, or of `source value:target ...`."""
        file, n, entries = self.file, self.n, Entries()
        found: Iterable[list[str]]
        for words in self.rows():
            source = file.index(words[0], "the state", n)
            if len(words) == 1 or ":" in words[1]:
                found = (word.split(":")[1::-1] for word in file.paced(words[1:]))
            elif len(words) == 3 or (len(words) == 4 and words[3][0] not in "0123456789+-."):
                found = [words[1:3]]
            else:
                found = [[]]
            for pair in found:
                if len(pair) != 2:
                    line = brief.repr(" ".join(words))
                    raise file.error(f"expected a source, a target and a {what}, not {line}")
                target = file.index(pair[0], "the target state", n)
                entries.add(source, target, file.number(pair[1], f"the {what}", legal), file.line)
        self.check_count(len(entries))
        return entries

    def check_count(self, found: int) -> None:
        if found != self._count:
            cause = "; it may be truncated" if found < self._count else ""
            last = self.file.text.rstrip().count("\n") + 1
            message = f"the file ends after {found} entries, but its header says {self._count}"
            raise self.file.error(message + cause, last)


def read_prism(path: Path, budget: Budget) -> ExplicitChain:
    """The chain in the `.tra` file `path`, with the labels and rewards of the same stem."""
    table = _Table(path, budget)
    chain = ExplicitChain(table.file, table.n, table.kind, table.pairs("rate", NON_NEGATIVE))
    structures: dict[str, list[Path]] = {}
    for (number, suffix), other in _files_beside(table.file).items():
        if suffix != "lab":
            structures.setdefault(number, []).append(other)
        elif not number:
            chain.labels = _read_labels(TextFile(other, budget), chain.n)

    for number, paths in structures.items():
        budget.require(64.0 * chain.n * (len(chain.rewards) + 1))
        tables = [_Table(each, budget) for each in paths]
        names = [each.name for each in tables if each.name] or [number or "1"]
        seen = dict(chain.rewards)
        for each in tables:
            name = each.name or names[0]
            if name in seen:
                raise each.file.error(f"another file has already given the reward {name!r}", 0)
            chain.rewards[name] = chain.rewards.get(name, 0) + _read_rewards(each, chain)
    return chain


def _files_beside(file: TextFile) -> dict[tuple[str, str], Path]:
    """By number and suffix, the model's other files. Case tells only two models' files apart."""

    def folded(name: str) -> str:
        return composed(name).lower()

    stem = folded(file.path.stem)
    try:
        named = [
            (found[1], found[2], other)
            for other in file.path.parent.iterdir()
            if (name := folded(other.name)).startswith(stem)
            and (found := _BESIDE.fullmatch(name, len(stem)))
        ]
    except OSError as error:
        raise file.error(f"its folder cannot be listed: {error.strerror}") from error
    models = [(number, other) for number, suffix, other in named if suffix == "tra"]
    if len({other.stem for number, other in models if not number}) > 1:
        named = [each for each in named if each[2].name.startswith(file.path.stem)]
    # A number that has a .tra file of its own is another model's.
    taken = tuple(number for number, _ in models if number)
    files: dict[tuple[str, str], Path] = {}
    for number, suffix, other in sorted(named, key=lambda each: (int(each[0] or 0), *each)):
        if suffix != "tra" and not number.startswith(taken):
            first = files.setdefault((number, suffix), other)
            if first != other:
                raise file.error(f"both {first.name} and {other.name} are beside it; remove one")
    return files


def _read_labels(file: TextFile, n: int) -> dict[str, list[int]]:
    lines = (line for line in file.lines() if line[0] != "#")
    header = next(lines, "")
    declared = _LABEL.findall(header)
    if not declared or _LABEL.sub("", header):
        raise file.error(f'expected labels such as 0="init" 1="down", not {brief.repr(header)}')
    labels: dict[str, list[int]] = {name: [] for _, name in declared}
    by_number = {number: labels[name] for number, name in declared}
    if not len(labels) == len(by_number) == len(declared):
        raise file.error("a label's name or number is declared twice")
    for line in lines:
        word, colon, numbers = line.partition(":")
        if not colon or not numbers:
            raise file.error(f"expected a state, a colon and its labels, not {brief.repr(line)}")
        state = file.index(word.strip(), "the state", n)
        for number in numbers.split():
            if number not in by_number:
                raise file.error(f"the label {brief.repr(number)} is not declared")
            by_number[number].append(state)
    if not labels.get("init"):
        raise file.error("no state has the label 'init'; the file may be truncated")
    return labels


def _read_rewards(table: _Table, chain: ExplicitChain) -> Floats:
    file, n = table.file, chain.n
    if table.n != n:
        raise file.error(f"this is for {table.n} states, but {chain.file.path.name} has {n}")
    if file.path.suffix.lower() == ".trew":
        return _reward_rates(table.pairs("reward", FINITE), chain, file)
    rewards = np.full(n, np.nan)
    for words in table.rows():
        if len(words) != 2:
            raise file.error(f"expected a state and a reward, not {brief.repr(' '.join(words))}")
        state = file.index(words[0], "the state", n)
        if rewards[state] == rewards[state]:
            raise file.error(f"state {state} has a reward already")
        rewards[state] = file.number(words[1], "the reward", FINITE)
    table.check_count(int(np.count_nonzero(rewards == rewards)))
    return np.where(rewards == rewards, rewards, 0)


def _reward_rates(entries: Entries, chain: ExplicitChain, file: TextFile) -> Floats:
    """Each transition's reward times its rate, summed by source."""
    sources, targets, rewards, lines = entries.arrays()
    own_sources, own_targets, rates, _ = chain.entries.arrays()
    known, which = np.unique(
        own_sources.astype(np.int64) * chain.n + own_targets, return_inverse=True
    )
    wanted = sources.astype(np.int64) * chain.n + targets
    repeated = np.ones(len(wanted), dtype=bool)
    repeated[np.unique(wanted, return_index=True)[1]] = False
    for wrong, problem in [
        (~np.isin(wanted, known), f"is not in {chain.file.path.name}"),
        (repeated, "has a reward already"),
    ]:
        if wrong.any():
            (at,) = first_index(wrong)
            message = f"the transition from {sources[at]} to {targets[at]} {problem}"
            raise file.error(message, int(lines[at]))
    flows = np.bincount(which, rates)[np.searchsorted(known, wanted)]
    return np.bincount(sources, flows * rewards, chain.n).astype(np.float64, copy=False)
