"""Reading a dynamic fault tree in the Galileo format."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from performability._core.annotations import FilePath
from performability._core.checks import (
    FINITE,
    POSITIVE,
    PROBABILITY,
    RATE,
    Range,
    brief,
)
from performability._core.errors import warn
from performability._core.limits import Budget
from performability.availability.distributions import Erlang, Exponential
from performability.dynamic_trees.gates import CONSTRAINTS, KINDS_IN_WORDS, SPELLINGS, ElementError
from performability.dynamic_trees.tree import DynamicFaultTree
from performability.formats.text import TextFile, as_path, undefined

# Word processors put curly quotes in place of straight ones.
_QUOTED = r'["\u201c\u201d\u201e]([^"\u201c\u201d\u201e\n]*)["\u201c\u201d]'
_TOKEN = re.compile(
    rf'\s+|//[^\n]*|/\*.*?\*/|{_QUOTED}|((?:[^\s;="\u201c\u201d\u201e/<]|<=?|/(?![/*]))+|[;=])|(.)',
    re.DOTALL,
)
_VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
_REPAIR = re.compile(r"[0-9]*insp[0-9.]*|inspection|rdep|ru|ru_[a-z]+|repairunit")
_BYTES_PER_CHARACTER = 150.0  # Of a file of short names, while it is read.

_RANGES = {
    "lambda": RATE,
    "phases": Range(1, 1e9, "a whole number from 1 to 1e9"),
    "prob": PROBABILITY,
    "shape": POSITIVE,
    "rate": POSITIVE,
    "mean": Range(-690, 690, "between -690 and 690"),
    "stddev": POSITIVE,
    "dorm": PROBABILITY,
    "repair": RATE,
}
_IGNORED = ("cov", "res", "interval")
# The attributes that each law needs.
_LAWS = (("lambda",), ("prob",), ("shape", "rate"), ("mean", "stddev"))


def read_galileo(path: FilePath) -> DynamicFaultTree:
    r"""Read a dynamic fault tree from a file in the Galileo format.

    Parameters
    ----------
    path : str or path-like
        The file, usually `NAME.dft`. It may be compressed, as in `pumps.dft.gz` (or `.bz2`, `.xz`).

    Returns
    -------
    DynamicFaultTree
        The tree. Its times are in the unit of the file's rates.

    Raises
    ------
    ModelError
        If the file cannot be read or is malformed; if a name is undefined or defined twice; if the
        tree has repair, inspections or parameters; or if `DynamicFaultTree` refuses it. The message
        names the line.
    LimitError
        If reading would pass the memory or time limit.

    Warns
    -----
    ModelWarning
        If events have `cov`, `res` or `interval`, which are ignored, and as `DynamicFaultTree`
        does.

    Notes
    -----
    Statements end in `;` and come in any order. `toplevel NAME` names the top. A gate is its name,
    its type and its children. An event is its name and `lambda=`, with `phases=` for an Erlang
    life; or `prob=`; or `shape=` and `rate=` for a Weibull life, where `rate` is the scale; or
    `mean=` and `stddev=` of a lognormal life's logarithm. It may have `dorm=`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import performability as pf
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pumps.dft")
    ...     _ = path.write_text("toplevel dry; dry csp a b; a lambda=0.01; b lambda=0.01;")
    ...     tree = pf.read_galileo(path)
    >>> tree.lifetime().mean()
    200.0
    """
    return parse_galileo(TextFile(as_path(path), Budget("Reading the file", "Read a smaller one")))


def parse_galileo(file: TextFile) -> DynamicFaultTree:
    """The tree in a file that is already open."""
    return _Reader(file).tree()


class _Word(NamedTuple):
    text: str
    line: int
    quoted: bool

    def says(self, word: str) -> bool:
        return not self.quoted and self.text.lower() == word


class _Reader:
    """The statements of one file, gathered into the arguments of `DynamicFaultTree`."""

    def __init__(self, file: TextFile) -> None:
        file.budget.require(_BYTES_PER_CHARACTER * len(file.text))
        self._file = file
        self._gates: dict[str, Any] = {}
        self._events: dict[str, Any] = {}
        self._lines: dict[str, int] = {}  # Of each name's definition.
        self._uses: list[_Word] = []
        self._top: _Word | None = None
        self._sizes: dict[str, int] = {}  # The number of children that a vote states.
        self._ignored: dict[str, list[int]] = {}  # The lines of each ignored attribute.
        self._laws: dict[Any, Any] = {}  # So that equal events share a distribution.

    def tree(self) -> DynamicFaultTree:
        file = self._file
        for words in self._statements():
            file.line = words[0].line
            self._read(words)
        if self._top is None:
            raise file.error("the file has no statement 'toplevel NAME;'", 0)
        for word in self._uses:
            if word.text not in self._lines:
                error = undefined("nothing defines the name", word.text, self._lines)
                raise file.error(str(error), word.line)
        for name, size in self._sizes.items():
            children = self._gates[name][-1]
            beside = sum(self._gates.get(x, [""])[0] in CONSTRAINTS for x in children)
            if size not in (len(children), len(children) - beside):
                message = f"the vote {name!r} is out of {size}, but has {len(children)} children"
                raise file.error(message, self._lines[name])
        try:
            tree = DynamicFaultTree(self._gates, self._events, top=self._top.text)
        except ElementError as error:
            raise file.error(str(error), self._lines[error.culprit]) from None
        for name, lines in self._ignored.items():
            more = f", here and in {len(lines) - 1} more events" if len(lines) > 1 else ""
            warn(str(file.error(f"{name}= is ignored{more}", lines[0])))
        return tree

    def _statements(self) -> Iterator[list[_Word]]:
        words: list[_Word] = []
        line = 1
        for token in self._file.paced(_TOKEN.finditer(self._file.text)):
            quoted, plain, stray = token.groups()
            if stray is not None:
                what = "comment" if stray == "/" else "quote"
                raise self._file.error(f"a {what} is opened, but never closed", line)
            if plain == ";":
                yield from [words] if words else []
                words = []
            elif quoted is not None or plain is not None:
                words.append(_Word(plain or quoted, line, plain is None))
            else:
                line += token[0].count("\n")
        if words:
            message = "the last statement does not end in ';', so the file may be cut short"
            raise self._file.error(message, words[0].line)

    def _read(self, words: list[_Word]) -> None:
        first, error = words[0], self._file.error
        if first.says("toplevel"):
            if len(words) != 2:
                raise error("toplevel must be followed by one name and a ';'")
            if self._top is not None:
                raise error(f"toplevel is given twice; the first is on line {self._top.line}")
            self._top = words[1]
            self._uses.append(words[1])
            return
        if first.says("param") and len(words) == 2:
            raise error(
                "parameters are not supported; give numbers, and sweep them in a model file"
            )
        name = first.text
        if name.startswith("#") and not first.quoted:
            raise error("a comment begins with //, and a name that begins with # needs quotes")
        if len(words) == 1 or first.says("=") or not name:
            raise error(f"{brief.repr(name)} must be a name, and then a gate's type or attributes")
        if name in self._lines:
            raise error(f"{brief.repr(name)} is defined twice; first on line {self._lines[name]}")
        self._lines[name] = first.line
        if len(words) > 2 and words[2].says("=") and not words[1].says("pdep"):
            self._events[name] = self._event(name, words[1:])
        else:
            self._gates[name] = self._gate(name, words[1].text.lower(), words[2:])

    def _gate(self, name: str, kind: str, children: list[_Word]) -> tuple[Any, ...]:
        error, what = self._file.error, f"gate {brief.repr(name)}"
        head: tuple[Any, ...] = (kind,)
        if vote := _VOTE.fullmatch(kind):
            head = "atleast", int(vote[1] or vote[2])
            self._sizes |= {name: int(vote[3])} if vote[3] else {}
        elif kind == "pdep":
            if len(children) < 2 or not children[0].says("="):
                raise error(f"{what} needs its probability, as in pdep=0.5")
            chance = self._file.number(children[1].text, f"the probability of {what}", PROBABILITY)
            head, children = (kind, chance), children[2:]
        elif _REPAIR.fullmatch(kind):
            raise error(
                f"{what} is of the type {kind!r}, but repair and inspection are not supported"
            )
        elif kind not in SPELLINGS or kind == "atleast":
            raise error(
                f"{what} has the unknown type {brief.repr(kind)}; {KINDS_IN_WORDS}, and votes such "
                "as 2of3"
            )
        for before, child in zip([None, *children], children, strict=False):
            if child.says("=") or (before and self._begins_gate(before, child)):
                raise error(f"{what} runs into the next statement; is a ';' missing?")
        self._uses += children
        return (*head, [child.text for child in children])

    @staticmethod
    def _begins_gate(first: _Word, second: _Word) -> bool:
        """Whether two children are rather a quoted name and the type of the next gate."""
        kind = second.text.lower()
        return (
            first.quoted and not second.quoted and bool(kind in SPELLINGS or _VOTE.fullmatch(kind))
        )

    def _event(self, name: str, words: list[_Word]) -> Any:
        given, what = self._attributes(words, brief.repr(name)), f"event {brief.repr(name)}"
        if given.pop("repair", 0):
            raise self._file.error(f"{what} has a repair rate, but repair is not supported")
        dormancy, phases = given.pop("dorm", None), given.pop("phases", 1)
        if not any(given.keys() == set(keys) for keys in _LAWS):
            has = " and ".join(f"{key}=" for key in given) or "no law"
            raise self._file.error(
                f"{what} has {has}, but needs exactly one of: lambda=; prob=; shape= with rate=; "
                "mean= with stddev="
            )
        if phases % 1 or (phases > 1 and "lambda" not in given):
            raise self._file.error(f"phases= of {what} must be a whole number, and go with lambda=")
        if "prob" in given:
            return given["prob"]
        if (key := (phases, *sorted(given.items()))) not in self._laws:
            self._laws[key] = _distribution(given, int(phases))
        return self._laws[key] if dormancy is None else (self._laws[key], dormancy)

    def _attributes(self, words: list[_Word], name: str) -> dict[str, float]:
        given: dict[str, float] = {}
        for at in range(0, len(words), 3):
            own, file = words[at : at + 3], self._file
            key = own[0].text.lower()
            if len(own) < 3 or not own[1].says("="):
                hint = "; is a ';' missing?" if own[0].line > file.line else ""
                raise file.error(
                    f"event {name} has {brief.repr(own[0].text)} where an attribute such as "
                    f"dorm=0.5 should be{hint}"
                )
            file.line = own[0].line
            if key in given:
                raise file.error(f"event {name} has {key}= twice")
            if key in _IGNORED:
                file.number(own[2].text, f"{key} of event {name}", FINITE)
                self._ignored.setdefault(key, []).append(file.line)
            elif key == "repl":
                if own[2].text != "1":
                    raise file.error(f"event {name} has repl=; write each copy as its own event")
            elif key in _RANGES:
                given[key] = file.number(own[2].text, f"{key} of event {name}", _RANGES[key])
            else:
                known = [*_RANGES, *_IGNORED]
                raise file.error(
                    str(undefined(f"event {name} has the unknown attribute", key, known))
                )
        return given


def _distribution(given: dict[str, float], phases: int) -> Any:
    if "lambda" in given:
        rate = given["lambda"]
        return Erlang(phases, max(rate, POSITIVE.low)) if phases > 1 and rate else Exponential(rate)
    if given.get("shape") == 1:
        return Exponential(1 / given["rate"])
    from scipy import stats

    if "shape" in given:
        return stats.weibull_min(given["shape"], scale=given["rate"])
    return stats.lognorm(given["stddev"], scale=math.exp(given["mean"]))
