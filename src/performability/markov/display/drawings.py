"""A chain as the graph that the package `drawing` takes.

A large chain is searched breadth first from its initial states, and only the states that are drawn
are visited.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from performability._core.checks import Numbers, as_numbers, brief
from performability._core.errors import ModelError
from performability._core.words import counted
from performability.drawing import graphs
from performability.drawing.colours import Shading
from performability.drawing.unfolding import BYTES_PER_SYMBOL, drawing_budget, read_depth
from performability.markov.process import Process
from performability.markov.transitions import Pairs, Transitions

_MOST_STATES, _MOST_TRANSITIONS = 30, 90  # That are drawn when no depth is given.
_MOST_RANKED = 300  # Transitions. Graphviz takes too long to put more into ranks.


def chain_dot(
    process: Process,
    pairs: Callable[[], Pairs],
    failed: Numbers | None,
    importance: Any,
    depth: int | None,
) -> str:
    """The DOT text of a chain. `importance` and `depth` are unchecked."""
    chain, names, depth = process.chain, process.states.names, read_depth(depth)
    starts, initial = chain.starts(), process.initial.reshape(-1, chain.n)
    if not initial.size or not math.prod(chain.batch):
        raise ModelError("the chain is an empty batch, so it has no rates to draw")
    first = np.flatnonzero(initial.any(axis=0))
    drawn, depth = _nearest(chain, starts, first, depth)
    place = {state: at for at, state in enumerate(drawn.tolist())}
    rates, further = _rates_among(chain, starts, drawn)
    nodes = [
        graphs.Node(
            str(names[state]),
            marked=failed is not None and bool(failed[state]),
            start=_span(initial[:, state]) if initial[:, state].any() else None,
            cut=state in further,
        )
        for state in place
    ]
    if len(first) == 1:
        nodes = [x._replace(start=x.start and "") for x in nodes]
    links = [graphs.Link(place[i], place[j], _span(x), (i, j)) for (i, j), x in rates.items()]
    notes = []
    if len(place) < chain.n:
        start = "the initial state" + "s" * (len(first) > 1)
        unreached = f"Left out {counted(chain.n - len(place), 'state')} that cannot be reached."
        cut = graphs.cut_note(depth, start, len(place), chain.n, "state")
        notes.append(cut if further or len(first) > len(place) else unreached)
    notes += ["States with a double outline are failed."] * any(x.marked for x in nodes)
    notes += ["The labels give the range over the batch."] * bool(process.batch)
    values = _read_importance(importance, process, pairs, drawn)
    shading = Shading({pair: x for pair, x in values.items() if pair in rates})
    return graphs.graph_dot(graphs.Graph(nodes, links, notes), shading, len(links) <= _MOST_RANKED)


def _edges_from(starts: Numbers, states: Numbers) -> Numbers:
    """The indices of the edges that leave `states`."""
    counts = starts[states + 1] - starts[states]
    offsets: Numbers = np.repeat(starts[states] - np.cumsum(counts) + counts, counts)
    return offsets + np.arange(len(offsets))


def _nearest(
    chain: Transitions, starts: Numbers, first: Numbers, depth: int | None
) -> tuple[Numbers, int]:
    """The states to draw, and the most transitions that lead from `first` to one of them."""
    if depth is None and chain.n <= _MOST_STATES:
        return np.arange(chain.n), chain.n
    most = _MOST_STATES if depth is None else None
    seen, budget = np.zeros(chain.n, bool), drawing_budget()
    levels = [first[:most]]
    seen[levels[0]], count = True, len(levels[0])
    while len(levels) - 1 != depth:
        budget.require(BYTES_PER_SYMBOL * count)
        budget.poll()
        reached = np.unique(chain.targets[_edges_from(starts, levels[-1])])
        new = reached[~seen[reached]]
        if most is not None and len(levels) == 1:
            new = new[: most - count]
        seen[new], count = True, count + len(new)
        if most is not None and len(levels) > 1 and count <= most:
            among = seen[chain.targets[_edges_from(starts, np.concatenate([*levels, new]))]]
            if among.sum() > _MOST_TRANSITIONS:
                break
        if not len(new) or (most is not None and count > most):
            break
        levels.append(new)
    return np.concatenate(levels), len(levels) - 1


def _rates_among(
    chain: Transitions, starts: Numbers, drawn: Numbers
) -> tuple[dict[tuple[int, int], Numbers], set[int]]:
    """The batch's rates for each pair of `drawn` states, and the states that lead to others too."""
    edges = _edges_from(starts, drawn)
    inside = np.isin(chain.targets[edges], drawn)
    drawing_budget().require((BYTES_PER_SYMBOL + 8 * len(chain.table)) * float(inside.sum()))
    rates: dict[tuple[int, int], Numbers] = {}
    for edge in edges[inside].tolist():
        pair = int(chain.sources[edge]), int(chain.targets[edge])
        rates[pair] = chain.table[:, edge] + rates.get(pair, 0.0)
    return rates, set(chain.sources[edges[~inside]].tolist())


def _span(values: Numbers) -> str:
    """The one value of a batch, or its range."""
    ends = [float(values.min()), float(values.max())]
    texts = [f"{x:.12g}" if x != 1 and f"{x:.4g}" == "1" else f"{x:.4g}" for x in ends]
    return " to ".join(dict.fromkeys(texts))


def _read_importance(
    given: Any, process: Process, pairs: Callable[[], Pairs], drawn: Numbers
) -> dict[tuple[int, int], float]:
    """The argument `importance` by the positions of the states, at least for the `drawn` ones."""
    if given is None:
        return {}
    if hasattr(given, "items"):
        items = list(given.items())
        for pair, _ in items:
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise ModelError(
                    f"importance has the key {brief.repr(pair)}, but needs (source, target) pairs"
                )
        ends = [[process.states.position(x, "importance") for x in pair] for pair, _ in items]
        sources, targets = np.array(ends, dtype=np.int32).reshape(-1, 2).T
        given = [value for _, value in items]
    else:
        sources, targets = pairs()
    values = as_numbers(given, "importance")
    if values.shape != sources.shape:
        raise ModelError(
            f"importance has shape {values.shape}, but needs one number for each transition, "
            f"which is shape {sources.shape}"
        )
    kept = np.isin(sources, drawn)
    found = zip(sources[kept].tolist(), targets[kept].tolist(), strict=True)
    return dict(zip(found, map(float, values[kept]), strict=True))
