"""A chain as an HTML table of its first transitions. Nothing is solved."""

import numpy as np

from performability._core.checks import Numbers
from performability._core.html_tables import MOST_ROWS, table, text
from performability.markov.process import Process

_MOST_STARTS = 5  # Initial states that are named.


def chain_html(process: Process, caption: str) -> str:
    """The transitions by their source, with their rates, and the initial states under them."""
    chain, names = process.chain, process.states.names
    ends = zip(chain.sources[:MOST_ROWS].tolist(), chain.targets[:MOST_ROWS].tolist(), strict=True)
    rows = [(str(names[i]), str(names[j]), chain.rates[..., at]) for at, (i, j) in enumerate(ends)]
    headings = ["from", "to", "probability" if chain.discrete else "rate"]
    return table(caption, headings, rows, total=len(chain.sources), note=_start(process))


def _start(process: Process) -> str:
    initial, names = process.initial, process.states.names
    if initial.ndim > 1:
        return f"The initial distribution is a batch of shape {initial.shape[:-1]}."
    states: Numbers = np.flatnonzero(initial)
    if len(states) == 1:
        return f"It starts in {names[states[0]]}."
    named = ", ".join(f"{names[x]} ({text(initial[x])})" for x in states[:_MOST_STARTS].tolist())
    more = len(states) - _MOST_STARTS
    return f"It starts in {named}{f' or one of {more:,} more' * (more > 0)}."
