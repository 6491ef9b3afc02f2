"""Positions for the nodes of a graph, where Graphviz does not find them.

`spread` makes distances on the page follow those along the links, by stress majorisation from a
start by classical scaling. It takes cubic time, so it suits some hundreds of nodes.
"""

from collections import Counter, deque
from collections.abc import Iterable, Sequence

import numpy as np

from performability._core.checks import Floats, Numbers

Pair = tuple[int, int]

_ROUNDS = 200


def neighbours_of(count: int, links: Iterable[Pair]) -> list[list[int]]:
    """The nodes that each is linked to, in either direction."""
    found: list[list[int]] = [[] for _ in range(count)]
    for tail, head in links:
        found[tail].append(head)
        found[head].append(tail)
    return found


def steps_from(start: int, neighbours: Sequence[Sequence[int]]) -> dict[int, int]:
    """The fewest links from `start` to each node that it reaches, the nearest first."""
    steps, waiting = {start: 0}, deque([start])
    while waiting:
        node = waiting.popleft()
        for other in neighbours[node]:
            if other not in steps:
                steps[other] = steps[node] + 1
                waiting.append(other)
    return steps


def spread(count: int, links: Sequence[Pair], across: Pair) -> Floats:
    """Positions `(count, 2)` with links about 1 long, and the nodes `across` from left to right."""
    neighbours, wanted = neighbours_of(count, links), np.full((count, count), np.nan)
    for node in range(count):
        steps = steps_from(node, neighbours)
        wanted[node, list(steps)] = list(steps.values())
    wanted[np.isnan(wanted)] = np.nanmax(wanted) + 1
    centred = np.eye(count) - 1 / count
    sizes, axes = np.linalg.eigh(-0.5 * centred @ wanted**2 @ centred)
    at = axes[:, -1] * abs(sizes[-1]) ** 0.5 + 1j * axes[:, -2:][:, 0] * abs(sizes[-2:][0]) ** 0.5
    at = at + 0.05 * np.exp(2.4j * np.arange(count))  # Nodes with the same neighbours must part.
    weights = 1 / np.where(wanted > 0, wanted, np.inf) ** 2
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(_ROUNDS):
        apart = at[:, None] - at
        at = inverse @ (weights * wanted * apart / np.maximum(abs(apart), 1e-9)).sum(axis=1)
    at = at * np.exp(-1j * np.angle(at[across[1]] - at[across[0]]))
    return np.stack([at.real, at.imag], axis=-1)


def completed(known: Floats, links: Sequence[Pair]) -> Floats:
    """Positions `(count, 2)` in which each row of NaN is put among the nodes that it is linked to.

    It is set a little aside, so that a node with one neighbour does not hide behind it.
    """
    missing = np.isnan(known.sum(axis=1))
    at = np.where(missing[:, None], known[~missing].mean(axis=0), known)
    aside = _steps_aside(at, np.arange(len(at)))
    ends = np.array([*links, *(pair[::-1] for pair in links)], dtype=np.intp).reshape(-1, 2)
    degrees = np.bincount(ends[:, 0], minlength=len(at))
    moving = missing & (degrees > 0)
    for _ in range(_ROUNDS if moving.any() else 0):
        sums = np.zeros_like(at)
        np.add.at(sums, ends[:, 0], at[ends[:, 1]])
        at[moving] = sums[moving] / degrees[moving, None]
    at[missing] += aside[missing]
    return at


def parted(at: Floats) -> tuple[Floats, int]:
    """Positions in which no node hides an earlier one at its place, and the number moved."""
    seen, earlier = Counter[tuple[float, float]](), np.zeros(len(at), dtype=int)
    for node, (x, y) in enumerate(at.tolist()):
        earlier[node] = seen[x, y]
        seen[x, y] += 1
    return at + np.sqrt(earlier)[:, None] * _steps_aside(at, earlier), len(at) - len(seen)


def unwrapped(longitudes: Floats, links: Sequence[Pair]) -> Floats:
    """The longitudes, some plus 360, for a map whose edge is crossed by the fewest links.

    A link goes the short way round. Of equal edges, the one between the most distant nodes is best.
    """
    own = (longitudes + 180) % 360 - 180
    distinct = np.unique(own[~np.isnan(own)])
    gaps = np.diff(distinct, prepend=distinct[-1] - 360)  # To the west of each.
    ends = own[np.array(links, dtype=np.intp).reshape(-1, 2)]
    west, east = np.sort(ends[~np.isnan(ends).any(axis=1)]).T
    # A short link crosses the gaps between its ends, and one over the date line all the others.
    signs, changes = np.where(east - west > 180, -1, 1), np.zeros(len(distinct) + 1)
    np.add.at(changes, np.searchsorted(distinct, west, "right"), signs)
    np.add.at(changes, np.searchsorted(distinct, east, "right"), -signs)
    edge = distinct[np.lexsort((-gaps, changes.cumsum()[:-1]))[0]]
    turns = np.round((np.where(own < edge, own + 360, own) - longitudes) / 360)
    return np.asarray(longitudes + 360 * turns)


def _steps_aside(at: Floats, numbers: Numbers) -> Floats:
    """A short step for each of `numbers`, in directions that the golden angle keeps apart."""
    turns = 2.4 * numbers
    size = 0.015 * float(np.ptp(at, axis=0).max())
    return np.asarray(size * np.stack([np.cos(turns), np.sin(turns)], axis=-1))
