"""The global minima of functions on the unit box that may have many local ones.

Several kinds of start are each taken a short way downhill. The best few then alternate Newton's
method with global scans along the axes, until neither gains. No search by trials can be sure: it
misses a basin that no start lies in and no scan crosses.
"""

import numpy as np

from performability._core.checks import Floats, Numbers
from performability.fuzzy import local_search, scans
from performability.fuzzy.local_search import Score, exceeds

_CORNER_STARTS = 16  # Up to this many inputs, the best of all corners are starts.
_MOST_STARTS, _FINALISTS = 16, 3
_CLUSTERED = 768  # The last samples, which lie inside the box.


def search_bytes(d: int, outputs: int) -> float:
    """The memory that `search` needs for both extremes of every output, at most."""
    trials = 8 * _starts(d, outputs) * (d + 4) ** 2 + 2 * _FINALISTS * d * len(scans.FINE)
    fixed = 4 * 2 ** min(d, _CORNER_STARTS) * d + 3 * _CLUSTERED**2 * (d > 1)
    return 8.0 * float(6 * outputs * trials * (d + 2) + fixed)


def corners(d: int) -> Floats:
    """All those of the unit box, `(2**d, d)`."""
    return (np.arange(2**d)[:, None] >> np.arange(d) & 1).astype(np.float64)


def search(score: Score, samples: Floats, scores: Floats, owners: Numbers, tol: float) -> Floats:
    """The least score of each of `owners`, whose `scores` at the `samples` are known."""
    n, d = len(owners), samples.shape[1]
    x, f, used = _starting_points(score, samples, scores, owners, tol)
    if f.shape[1] > _FINALISTS:
        own = np.repeat(owners, f.shape[1])
        local_search.explore(score, x.reshape(-1, d), f.reshape(-1), own, used)
        x, f = _best_apart(x, f, _FINALISTS, 0.01)

    x, f, own = x.reshape(-1, d), f.reshape(-1), np.repeat(owners, _FINALISTS)
    settled, active = np.zeros(len(f), dtype=bool), np.arange(len(f))
    for _ in range(2 * d + 4):
        here, height = x[active], f[active]
        settled[active] = local_search.refine(score, here, height, own[active], used, tol)
        gained = np.zeros(len(active), dtype=bool)
        if d > 1:
            gained, more = scans.descend(score, here, height, own[active], scans.FINE, True, tol)
            used = used | more
        x[active], f[active] = here, height
        active = active[gained & settled[active]]
        if len(active) == 0:
            break
    settled[active] = False
    # A search that did not settle matters only if no other is as good.
    lowest: Floats = f.reshape(n, -1).min(axis=1)
    if exceeds(np.where(settled, f, np.inf).reshape(n, -1).min(axis=1), lowest, tol / 2).any():
        raise local_search.unsettled(tol)
    return lowest


def _starts(d: int, outputs: int) -> int:
    """Of each kind, for one search. Every trial computes all the outputs, so many get fewer."""
    return max(int(_MOST_STARTS * min(4 / outputs, 1, (16 / d) ** 2)), _FINALISTS)


def _starting_points(
    score: Score, samples: Floats, scores: Floats, owners: Numbers, tol: float
) -> tuple[Floats, Floats, Numbers]:
    """Points `(searches, starts, d)`, their scores, and the axes that have shown an effect."""
    n, d = len(owners), samples.shape[1]
    count, apart = _starts(d, n // 2), min(0.15, 4 * len(samples) ** (-1 / d))
    x, f = _best_apart(np.broadcast_to(samples, (n, *samples.shape)), scores, count, apart)
    if d == 1:
        return x, f, np.ones(1, dtype=bool)
    starts = [(x, f)]
    inner, inner_scores = samples[-_CLUSTERED:], scores[:, -_CLUSTERED:]
    if count > _FINALISTS:
        starts.append(_best_of_their_basins(inner, inner_scores, 2 * count))
    # Those are refined where they are. The rest first scan for a better basin.
    diagonal = scans.best_on_diagonal(
        score, np.tile(inner[-1], (n, 1)), inner_scores[:, -1], owners
    )
    roaming = [
        (x[:, :_FINALISTS], f[:, :_FINALISTS]),
        (np.broadcast_to(inner[-count:], (n, count, d)), inner_scores[:, -count:]),
        (diagonal[0][:, None], diagonal[1][:, None]),
    ]
    sampled_corners = np.count_nonzero((samples % 1 == 0).all(axis=1))
    if d <= _CORNER_STARTS and sampled_corners < 2**d:
        roaming.append(_best_corner(score, d, owners))
    x, f = _joined(roaming)
    own = np.repeat(owners, f.shape[1])
    _, used = scans.descend(score, x.reshape(-1, d), f.reshape(-1), own, scans.COARSE, False, tol)
    return *_joined([*starts, (x, f)]), used


def _joined(starts: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Contiguous copies, which can be changed in place through a flat view."""
    x, f = (np.ascontiguousarray(np.hstack(each)) for each in zip(*starts, strict=True))
    return x, f


def _best_apart(points: Floats, scores: Floats, count: int, apart: float) -> tuple[Floats, Floats]:
    """For each search, its `count` best points that lie apart, and their scores."""
    rows, left, chosen = np.arange(len(scores)), scores.copy(), []
    for _ in range(count):
        chosen.append(left.argmin(axis=1))
        near = np.ones(scores.shape, dtype=bool)
        for column in np.moveaxis(points, -1, 0):
            near &= np.abs(column - column[rows, chosen[-1], None]) <= apart
        left[near] = np.inf
    index = rows[:, None], np.transpose(chosen)
    return _joined([(points[index], scores[index])])


def _best_of_their_basins(samples: Floats, scores: Floats, count: int) -> tuple[Floats, Floats]:
    """The samples that are furthest from any better one: nearest-better clustering."""
    squares = (samples**2).sum(axis=1)
    distances = squares[:, None] + squares - 2 * samples @ samples.T
    isolation = [np.where(own < own[:, None], distances, np.inf).min(axis=1) for own in scores]
    chosen = np.argsort(np.negative(isolation), axis=1, kind="stable")[:, :count]
    return samples[chosen], np.take_along_axis(scores, chosen, axis=1)


def _best_corner(score: Score, d: int, owners: Numbers) -> tuple[Floats, Floats]:
    x, f = np.zeros((len(owners), d)), np.full(len(owners), np.inf)
    for block in np.array_split(corners(d), min(len(owners), 256)):
        found = score(np.broadcast_to(block, (len(owners), *block.shape)), owners)
        better = found.min(axis=1) < f
        x[better], f[better] = block[found.argmin(axis=1)][better], found.min(axis=1)[better]
    return x[:, None], f[:, None]
