"""No released name, argument or default has gone or changed.

`released_interface.txt` is the last release's `public_interface.txt`. Nothing regenerates it: it is
replaced at a release, together with its digest here.
"""

import hashlib
import inspect
import math
import re
from pathlib import Path

import pytest

from tests.test_public_interface import interface

RELEASED = Path(__file__).with_name("released_interface.txt").read_text()
RELEASED_DIGEST = "e336be3a4ba145f2"  # Of commit 43dd099.
POSITIONAL = inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD
VARIADIC = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD


def entries(listing):
    """Each name's bases if it is a class, or else its arguments as text, if it has any."""
    found, owner = {}, ""
    for line in listing.splitlines():
        if line.startswith("class "):
            owner, _, bases = line.removeprefix("class ").partition(": ")
            found[owner] = set(bases.split(", ")) - {""}
        else:
            name, arguments = re.fullmatch(r"([^(]+)(?:\((.*)\))?", line.strip()).groups()
            found[f"{owner} {name}" if line.startswith(" ") else name] = arguments
    for owner, bases in [(k, x) for k, x in found.items() if isinstance(x, set)]:
        for key, arguments in list(found.items()):  # A class has its public bases' methods too.
            base, _, method = key.partition(" .")
            if method and base.removeprefix("pf.") in bases:
                found.setdefault(f"{owner} .{method}", arguments)
    return found


def parameters(text):
    return inspect.signature(eval(f"lambda {text}: None", {"inf": math.inf})).parameters


def keeps(old, new):
    """Whether every use of the entry `old` still works with `new`."""
    if not isinstance(old, str) or not isinstance(new, str):
        return old <= new if isinstance(old, set) and isinstance(new, set) else old == new
    old, new = parameters(old), parameters(new)
    places = [name for name, each in old.items() if each.kind in POSITIONAL]
    added = [each for name, each in new.items() if name not in old and each.kind not in VARIADIC]
    return (
        list(new)[: len(places)] == places
        and all(new.get(name) == each for name, each in old.items())
        and all(each.default is not each.empty for each in added)
    )


def breaks(released, current):
    now = entries(current)
    return [k for k, old in entries(released).items() if k not in now or not keeps(old, now[k])]


def test_the_released_list_is_untouched():
    assert hashlib.sha256(RELEASED.encode()).hexdigest().startswith(RELEASED_DIGEST)


def test_nothing_released_has_gone_or_changed():
    assert breaks(RELEASED, interface()) == []


@pytest.mark.parametrize(
    ("old", "new", "broken"),
    [
        ("pf.limits(", "pf.bounds(", True),
        ("(memory=None, seconds=None)", "(seconds=None, memory=None)", True),
        ("(memory=None, seconds=None)", "(memory=None, *, seconds=None)", True),
        ("(memory=None, seconds=None)", "(memory=None, time=None)", True),
        ("(memory=None, seconds=None)", "(memory=None, seconds=60)", True),
        ("(memory=None, seconds=None)", "(memory=None, seconds=None, *, cores)", True),
        ("(memory=None, seconds=None)", "(memory=None, seconds=None, *, cores=1)", False),
        ("    .finish_times\n", "    .finish_times()\n", True),
        ("    .finish_times\n", "    .finish_times\n    .start_times\n", False),
        ("PerformabilityError, ValueError,", "PerformabilityError,", True),
    ],
)
def test_a_break_is_seen(old, new, broken):
    assert old in RELEASED
    assert bool(breaks(RELEASED, RELEASED.replace(old, new))) == broken
