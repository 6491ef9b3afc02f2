"""The least and the greatest of each of a function's outputs over a box, in batched calls.

The box is sampled at its corners and inside. The best few samples that lie apart are then refined
together: each round tries a stencil around every one, and the Newton steps that it implies. Where
the function has a crease, which no stencil follows, a cloud of trials takes over.
"""

import itertools
from collections.abc import Callable

import numpy as np

from performability._core.checks import Floats, Numbers
from performability._core.errors import AccuracyError
from performability._core.limits import Budget

# Takes points of the unit box `(m, d)` and gives the outputs there `(outputs, m)`.
Function = Callable[[Floats], Floats]

_ALL_CORNERS = 10  # Past this many dimensions the corners are sampled too.
_STARTS = 3
_APART = 0.15
_MOST_ROUNDS = 400
_BLOCK = 1 << 22  # The most outputs that one call returns.
_STEP_LENGTHS = np.array([4, 2, 1, 1 / 2, 1 / 4, 1 / 16, 1 / 64])[:, None]


def search_bytes(d: int, outputs: int) -> float:
    """The memory that `extremes` needs, at most."""
    samples = 1025 if d == 1 else 1024 + 2 ** min(d, _ALL_CORNERS)
    return 8.0 * outputs * (4 * samples + 40 * _STARTS * d * (d + 4) * (d + 4))


def extremes(function: Function, d: int, outputs: int, tol: float, budget: Budget) -> Floats:
    """The minima and the maxima, `(2, outputs)`."""
    budget.require(search_bytes(d, outputs))
    samples = _samples(d)
    block = max(_BLOCK // outputs, 1)
    values = np.hstack([function(samples[at : at + block]) for at in range(0, len(samples), block)])
    scores = np.concatenate([values, -values])  # Every search is for a minimum.
    searches = np.arange(2 * outputs)
    starts, heights = [], []
    untried = np.ones(scores.shape, dtype=bool)
    for _ in range(_STARTS):
        best = np.argmin(np.where(untried, scores, np.inf), axis=1)
        starts.append(samples[best])
        heights.append(scores[searches, best])
        distinct, which = np.unique(best, return_inverse=True)
        untried &= np.array([np.abs(samples - samples[i]).max(axis=1) > _APART for i in distinct])[
            which
        ]

    def score(points: Floats, owners: Numbers) -> Floats:
        """For points `(searches, trials, d)`. Searches often try the same ones."""
        budget.poll()
        flat = np.ascontiguousarray(points.reshape(-1, d))
        keys = flat.view(np.dtype((np.void, 8 * d)))[:, 0]
        _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
        wanted = np.repeat(owners % outputs, points.shape[1])
        found = np.empty(len(flat))
        for at in range(0, len(firsts), block):
            (inside,) = np.nonzero((at <= which) & (which < at + block))
            found[inside] = function(flat[firsts[at : at + block]])[
                wanted[inside], which[inside] - at
            ]
        return found.reshape(points.shape[:2]) * np.where(owners < outputs, 1, -1)[:, None]

    owners = np.tile(searches, _STARTS)
    x, f = np.concatenate(starts), np.concatenate(heights)
    radii = _refine(score, x, f, owners, tol)
    # A smooth bottom is flat long before the stencil is this small.
    (creased,) = np.nonzero((radii < 1e-7) & (((x > 0) & (x < 1)).sum(axis=1) > 1))
    f[creased] = _follow_creases(score, x[creased], f[creased], owners[creased], tol)
    both: Floats = f.reshape(_STARTS, 2, outputs).min(axis=0) * [[1], [-1]]
    return both


def _samples(d: int) -> Floats:
    """Corners, and evenly spread points inside the box and on its faces and edges."""
    if d == 1:
        return np.linspace(0, 1, 1025)[:, None]
    # Multiples of the powers of one irrational number fill a box evenly, in any dimension.
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (d + 1))
    spread = (0.5 + np.arange(1024)[:, None] * root ** -np.arange(1.0, d + 1)) % 1
    if d <= _ALL_CORNERS:
        corners = np.array(list(itertools.product((0.0, 1.0), repeat=d)))
    else:
        corners = np.rint(spread)
    return np.concatenate([corners, spread[:768], np.clip(2 * spread[768:] - 0.5, 0, 1)])


def _refine(
    score: Callable[[Floats, Numbers], Floats], x: Floats, f: Floats, owners: Numbers, tol: float
) -> Floats:
    """Moves each point `x` downhill until its score `f` is good to `tol` of its own size.

    Gives the radius at which each search ended.
    """
    d = x.shape[1]
    axes, (first, second) = np.eye(d), np.triu_indices(d, 1)
    diagonals = axes[first] + axes[second]
    stencil = np.concatenate([np.zeros((1, d)), axes, -axes, diagonals, -diagonals])
    probes = np.concatenate([axes, -axes])
    radii, trails = np.full(len(x), 1 / 16), np.zeros_like(x)
    (active,) = np.nonzero(np.isfinite(f))
    for _ in range(_MOST_ROUNDS):
        if len(active) == 0:
            return radii
        here, height, radius = x[active], f[active], radii[active, None]
        centre = np.clip(here, radius, 1 - radius)
        trials = np.concatenate(
            [
                centre[:, None] + radius[..., None] * stencil,
                here[:, None] + radius[..., None] * probes,
            ],
            axis=1,
        ).clip(0, 1)
        found = score(trials, owners[active])
        step, slope = _newton(found[:, : len(stencil)] - height[:, None], here, centre, radius)
        lines = np.concatenate(
            [step[:, None] * _STEP_LENGTHS, trails[active, None] * _STEP_LENGTHS[:3]], axis=1
        )
        corner = np.where(slope == 0, here, slope < 0)[:, None]
        leaps = np.concatenate([(here[:, None] + lines).clip(0, 1), corner], axis=1)
        nearby = found[:, len(stencil) : len(stencil) + 2 * d].reshape(-1, 2, d)
        trials, found = np.hstack([trials, leaps]), np.hstack([found, score(leaps, owners[active])])

        best = np.argmin(found, axis=1)
        there, lowest = trials[np.arange(len(active)), best], found[np.arange(len(active)), best]
        better = lowest < height
        gained = height - lowest > tol / 100 * np.abs(height)
        x[active[better]], f[active[better]] = there[better], lowest[better]
        moved = (there - here) * gained[:, None]
        trails[active] = trails[active] * 0.75 * gained[:, None] + moved
        radius = radius[:, 0]
        radii[active] = np.where(
            gained,
            np.abs(moved).max(axis=1).clip(radius / 8, np.minimum(2 * radius, 1 / 4)),
            radius / 4,
        )

        # On a face the score may rise steeply inwards; elsewhere it must have become flat.
        inner = ((here > 0) & (here < 1))[:, None]
        rise = np.where(inner, nearby - height[:, None, None], 0).max(axis=(1, 2))
        settled = ~gained & (radius < 1e-4) & (rise <= tol / 10 * np.abs(height))
        active = active[~(settled | (radius < 1e-15) | np.isinf(f[active]))]
    raise _unsettled(tol)


def _follow_creases(
    score: Callable[[Floats, Numbers], Floats], x: Floats, f: Floats, owners: Numbers, tol: float
) -> Floats:
    """The least scores near `x`, by a cloud that takes the shape of its own best quarter."""
    d = x.shape[1]
    rng, size = np.random.default_rng(0), 32 * (d + 1)
    shapes, active = np.tile(np.eye(d) / 32, (len(x), 1, 1)), np.arange(len(x))
    for _ in range(2 * _MOST_ROUNDS):
        if len(active) == 0:
            return f
        trials = (x[active, None] + rng.normal(size=(size, d)) @ shapes[active]).clip(0, 1)
        found = score(trials, owners[active])
        order = np.argsort(found, axis=1)[:, : size // 4]
        best, scores = (
            np.take_along_axis(trials, order[..., None], 1),
            np.take_along_axis(found, order, 1),
        )
        # Measured from the old centre, the cloud stretches along the way that it is moving.
        moves = (best - x[active, None]) * (0.6 / order.shape[1]) ** 0.5
        shapes[active] = np.linalg.qr(np.hstack([moves, shapes[active] * 0.5**0.5]), mode="r")
        x[active], f[active] = best.mean(axis=1), np.minimum(f[active], scores[:, 0])
        with np.errstate(invalid="ignore"):
            rough = scores[:, -1] - scores[:, 0] > tol / 100 * np.abs(f[active])
        active = active[rough & (np.abs(shapes[active]).max(axis=(1, 2)) > 1e-15)]
    raise _unsettled(tol)


def _unsettled(tol: float) -> AccuracyError:
    return AccuracyError(
        f"the search for an extreme inside a cut did not reach tol = {tol:g}. The function may be "
        "noisy or unbounded; try a larger tol."
    )


def _newton(rises: Floats, here: Floats, centre: Floats, radius: Floats) -> tuple[Floats, Floats]:
    """The step to the bottom of the quadratic through a stencil, and its slope at `here`."""
    d = here.shape[1]
    first, second = np.triu_indices(d, 1)
    rises = np.nan_to_num(rises, nan=0, posinf=0, neginf=0)
    rises = rises / np.maximum(np.abs(rises).max(axis=1, keepdims=True), 1e-308)
    middle, up, down, pairs = np.split(rises, [1, 1 + d, 1 + 2 * d], axis=1)
    bends = up + down - 2 * middle
    both = pairs[:, : len(first)] + pairs[:, len(first) :] - 2 * middle
    curvature = bends[:, :, None] * np.eye(d)
    curvature[:, first, second] = curvature[:, second, first] = (
        both - bends[:, first] - bends[:, second]
    ) / 2
    slope = (up - down) / 2 + np.einsum("sij,sj->si", curvature, (here - centre) / radius)

    free = ~(((here == 0) & (slope >= 0)) | ((here == 1) & (slope <= 0)))
    sizes, directions = np.linalg.eigh(curvature * (free[:, :, None] & free[:, None, :]))
    along = np.einsum("sij,si->sj", directions, slope * free) / np.maximum(np.abs(sizes), 1e-12)
    step = -np.einsum("sij,sj->si", directions, along) * radius * free
    return step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1), slope
