"""Running a command, and turning whatever stops it into one message and an exit status."""

import contextlib
import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from performability._core.errors import ModelError, ModelWarning, PerformabilityError
from performability._core.limits import limits
from performability.cli.arguments import parser
from performability.cli.words import printable

# The library's advice, in the command's terms.
_FLAGS = {
    r"pf\.limits\(memory=\.\.\.\)": "--memory",
    r"pf\.limits\(seconds=\.\.\.\)": "--seconds",
    r"\bbounds\(sets=\.\.\.\)": "--bounds SETS",
    r"\btop=": "--top",
    r"\bkind='(\w+)'": r"--kind \1",
    r"\bkind=": "--kind ",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command line, and gives its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A name must not stop the output of a narrow console.
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", ModelWarning)
            warnings.showwarning = _Warner()
            status = _run(arguments)
        sys.stdout.flush()
    except PerformabilityError as error:
        _say("error", error)
        return 2
    except BrokenPipeError:  # The reader has seen enough. Python flushes again on leaving.
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 2
    except MemoryError:
        _say("error", "the machine ran out of memory; try a smaller model")
        return 2
    except KeyboardInterrupt:
        _say("stopped", "interrupted")
        return 130
    return status


def _run(arguments: Sequence[str] | None) -> int:
    reader = parser()
    options = reader.parse_args(arguments)
    if options.command is None:
        reader.print_help(sys.stderr)
        return 2
    from performability.cli import commands

    if options.command == "example":
        return commands.example(options)
    with limits(_memory(options), options.seconds):
        status: int = getattr(commands, options.command)(options)
    return status


def _memory(options: Namespace) -> float | None:
    from performability.formats.quantities import Units

    try:
        return None if options.memory is None else float(Units().read(options.memory, "bytes"))
    except ModelError as error:
        raise ModelError(f"--memory {error}") from None


class _Warner:
    """Says each warning once, without the source line that Python would add."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def __call__(self, message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in self._said:
            self._said.add(str(message))
            _say("warning", message)


def _say(kind: str, message: object) -> None:
    text = str(message)
    for pattern, flag in _FLAGS.items():
        text = re.sub(pattern, flag, text)
    print(f"performability: {kind}: {printable(text)}", file=sys.stderr)
