"""What a command is doing, on a terminal's standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from performability._core.words import printable

Say = Callable[[str], None]


@contextlib.contextmanager
def stages() -> Iterator[Say]:
    """Gives a function that names the next stage. The line is gone once the work ends."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import progress
    from rich.console import Console

    columns = [
        progress.SpinnerColumn("line"),
        progress.TextColumn("{task.description}", markup=False),
        progress.TimeElapsedColumn(),
    ]
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda stage: bar.update(task, description=printable(stage), refresh=True)
