"""Advice that names an option, which is an argument, a model's key or a flag, by who reads it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from performability._core.errors import PerformabilityError

_Problem = TypeVar("_Problem", bound=Exception)


class Advice(str):
    """Words for a caller in Python. Other readers have their own words for the same `topic`."""

    topic: str

    def __new__(cls, topic: str, words: str) -> "Advice":
        self = super().__new__(cls, words)
        self.topic = topic
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.topic, str(self)


def advised(problem: _Problem, *ending: str) -> _Problem:
    """The error or warning with `ending` added to its message. It remembers each `Advice` there."""
    problem.args = (f"{problem}{''.join(ending)}",)
    vars(problem)["_ending"] = ending
    return problem


def reword(problem: Exception, wording: Mapping[str, str]) -> None:
    """Gives the problem's advice in `wording`, by topic. The rest of its message is untouched."""
    if not (ending := vars(problem).get("_ending")):
        return
    before, found, after = str(problem).rpartition("".join(ending))  # A sweep adds the rows.
    if found:
        parts = [
            Advice(x.topic, wording.get(x.topic, x)) if isinstance(x, Advice) else x for x in ending
        ]
        problem.args = (before,)
        advised(problem, *parts, after)


@contextmanager
def worded(wording: Mapping[str, str]) -> Iterator[None]:
    """Rewords an error that leaves the block. An outer block has the last word."""
    try:
        yield
    except PerformabilityError as error:
        reword(error, wording)
        raise
