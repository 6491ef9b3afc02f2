"""Errors and warnings on standard error, with advice that the command can follow."""

import contextlib
import sys
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from performability._core.advice import reword, worded
from performability._core.words import printable

# The library's advice in the command's words: for every input, and for direct files only.
ANY_FILE = {
    "memory": "--memory",
    "seconds": "--seconds",
    "bounds": "Use run --bounds SETS, which needs no diagram of a network",
    "fewer sets": "Use fewer sets with --bounds SETS",
}
NOT_TOML = {
    "top": "choose with --top GATE",
    "kind": "pass --kind discrete or --kind continuous",
    "by": "choose with --by id or --by label",
    "defaults": "give them with --reliability P or --unreliability Q",
}


def say(kind: str, message: object) -> None:
    print(f"performability: {kind}: {printable(str(message))}", file=sys.stderr)


class Warner:
    """Says each warning once, without the source line that Python would add."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def __call__(self, message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in self._said:
            self._said.add(str(message))
            say("warning", message)


@contextlib.contextmanager
def advising(wording: Mapping[str, str]) -> Iterator[None]:
    """The errors and warnings inside the block give their advice in `wording`."""
    show = warnings.showwarning

    def show_reworded(message: Warning | str, *details: Any, **more: Any) -> None:
        if isinstance(message, Warning):
            reword(message, wording)
        show(message, *details, **more)

    with warnings.catch_warnings(), worded(wording):
        warnings.showwarning = show_reworded
        yield
