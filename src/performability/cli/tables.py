"""Reports on a terminal. Every cell is plain text, so that no name is read as markup."""

import sys
from collections.abc import Sequence

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from performability._core.words import printable
from performability.modelfiles.reports.contents import Report
from performability.modelfiles.reports.layout import Page, laid_out
from performability.modelfiles.reports.legend import Legend

_WIDE = 10_000  # Columns of output that is not a terminal, so that nothing is wrapped.


def show(legends: list[Legend], reports: list[Report]) -> None:
    """Prints each model's report to standard output."""
    console = Console(highlight=False, width=None if sys.stdout.isatty() else _WIDE)
    for at, (legend, report) in enumerate(zip(legends, reports, strict=True)):
        if at:
            console.print()
        _show(console, laid_out(legend.study, report))


def _print_table(console: Console, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = Table(box=None, show_header=any(header), header_style="dim", pad_edge=False)
    for name in header:
        table.add_column(Text(printable(name)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    for line in console.render_lines(Padding(table, (0, 0, 0, 2), expand=False), pad=False):
        text = Text.assemble(*((part.text, part.style or "") for part in line))
        text.rstrip()
        console.print(text)


def _show(console: Console, page: Page) -> None:
    console.print(Text(printable(page.title), style="bold"))
    for line in page.question:
        console.print(Text(printable(line)))
    for table in page.tables:
        console.print()
        if table.title:
            console.print(Text(table.title, style="bold"))
        _print_table(console, table.header, table.rows)
        if table.more:
            console.print(Text(f"  and {table.more} more, which --format json lists", style="dim"))
        if table.total:
            console.print(Text(f"  {table.total}", style="dim"))
    if page.notes:
        console.print()
    for note in page.notes:
        console.print(Text(printable(note)))
