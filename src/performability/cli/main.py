"""Running a command, and turning whatever stops it into one message and an exit status."""

import contextlib
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from performability._core.advice import worded
from performability._core.errors import ModelError, ModelWarning, PerformabilityError
from performability._core.limits import limits
from performability.cli.arguments import parser
from performability.cli.messages import ANY_FILE, Warner, say


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command line, and gives its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A name must not stop the output of a narrow console.
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", ModelWarning)
            warnings.showwarning = Warner()
            status = _run(arguments)
        sys.stdout.flush()
    except PerformabilityError as error:
        say("error", error)
        return 2
    except BrokenPipeError:  # The reader has seen enough. Python flushes again on leaving.
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 2
    except MemoryError:
        say("error", "the machine ran out of memory; try a smaller model")
        return 2
    except KeyboardInterrupt:
        say("stopped", "interrupted")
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
    with limits(_memory(options), options.seconds), worded(ANY_FILE):
        status: int = getattr(commands, options.command)(options)
    return status


def _memory(options: Namespace) -> float | None:
    from performability.formats.quantities import Units

    try:
        return None if options.memory is None else float(Units().read(options.memory, "bytes"))
    except ModelError as error:
        raise ModelError(f"--memory {error}") from None
