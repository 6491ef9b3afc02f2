"""Local minima in the unit box, from many starts at once.

Each round tries a stencil around every point, and the Newton steps that it implies. Where the
function has a crease, which no stencil follows, a cloud of trials takes over.
"""

from collections.abc import Callable

import numpy as np

from performability._core.checks import Floats, Numbers
from performability._core.errors import AccuracyError

# Takes points `(searches, trials, d)` and the number of each search, and gives their scores.
Score = Callable[[Floats, Numbers], Floats]

_MOST_ROUNDS, _EXPLORING_ROUNDS = 400, 10
_STEP_LENGTHS = np.array([4, 2, 1, 1 / 2, 1 / 4, 1 / 16, 1 / 64])[:, None]


def explore(score: Score, x: Floats, f: Floats, owners: Numbers, used: Numbers) -> None:
    """Move each point `x` with score `f`, in place, far enough downhill to judge its basin."""
    if used.any():
        inner, ids = x[:, used], np.arange(len(x))
        _newton_rounds(_on_axes(score, x, owners, used), inner, f, ids, 1e-4, _EXPLORING_ROUNDS)
        x[:, used] = inner


def refine(
    score: Score, x: Floats, f: Floats, owners: Numbers, used: Numbers, tol: float
) -> Numbers:
    """Move each point downhill on the `used` axes, in place. Gives which are good to `tol`."""
    if not used.any():
        return np.ones(len(x), dtype=bool)
    inner, reduced = x[:, used], _on_axes(score, x, owners, used)
    radii, settled = _newton_rounds(reduced, inner, f, np.arange(len(x)), tol, _MOST_ROUNDS)
    # A smooth bottom is flat long before the stencil is this small.
    (creased,) = np.nonzero((radii < 1e-7) & (((inner > 0) & (inner < 1)).sum(axis=1) > 1))
    settled[creased] = _follow_creases(reduced, inner, f, creased, tol)
    x[:, used] = inner
    return settled


def _on_axes(score: Score, x: Floats, owners: Numbers, used: Numbers) -> Score:
    """`score` on the `used` axes alone. Its searches are the rows of `x`, which give the rest."""

    def reduced(points: Floats, rows: Numbers) -> Floats:
        if used.all():
            return score(points, owners[rows])
        whole = np.repeat(x[rows, None], points.shape[1], axis=1)
        whole[..., used] = points
        return score(whole, owners[rows])

    return reduced


def _newton_rounds(
    score: Score, x: Floats, f: Floats, owners: Numbers, tol: float, rounds: int
) -> tuple[Floats, Numbers]:
    """Move each point `x` downhill until its score `f` is good to `tol` of its own size.

    Gives the radius at which each search ended, and whether it had settled.
    """
    d = x.shape[1]
    axes, (first, second) = np.eye(d), np.triu_indices(d, 1)
    diagonals = axes[first] + axes[second]
    stencil = np.concatenate([np.zeros((1, d)), axes, -axes, diagonals, -diagonals])
    probes = np.concatenate([axes, -axes])
    radii, trails = np.full(len(x), 1 / 16), np.zeros_like(x)
    (active,) = np.nonzero(np.isfinite(f))
    for _ in range(rounds):
        if len(active) == 0:
            break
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
    return radii, ~np.isin(np.arange(len(x)), active)


def _follow_creases(score: Score, x: Floats, f: Floats, rows: Numbers, tol: float) -> Numbers:
    """Improve some `rows` by a cloud that takes the shape of its own best quarter.

    Gives which of them settled.
    """
    d, centres = x.shape[1], x.copy()
    rng, size = np.random.default_rng(0), 32 * (d + 1)
    shapes, active = np.tile(np.eye(d) / 32, (len(x), 1, 1)), rows
    for _ in range(2 * _MOST_ROUNDS):
        if len(active) == 0:
            break
        trials = (centres[active, None] + rng.normal(size=(size, d)) @ shapes[active]).clip(0, 1)
        found = score(trials, active)
        order = np.argsort(found, axis=1)[:, : size // 4]
        best, scores = (
            np.take_along_axis(trials, order[..., None], 1),
            np.take_along_axis(found, order, 1),
        )
        # Measured from the old centre, the cloud stretches along the way that it is moving.
        moves = (best - centres[active, None]) * (0.6 / order.shape[1]) ** 0.5
        shapes[active] = np.linalg.qr(np.hstack([moves, shapes[active] * 0.5**0.5]), mode="r")
        centres[active], better = best.mean(axis=1), scores[:, 0] < f[active]
        x[active[better]], f[active[better]] = best[better, 0], scores[better, 0]
        with np.errstate(invalid="ignore"):
            rough = scores[:, -1] - scores[:, 0] > tol / 100 * np.abs(f[active])
        active = active[rough & (np.abs(shapes[active]).max(axis=(1, 2)) > 1e-15)]
    return ~np.isin(rows, active)


def unsettled(tol: float) -> AccuracyError:
    """The error for an extreme that is not good to `tol`."""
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


def exceeds(a: Floats, b: Floats, tol: float) -> Numbers:
    """Where `a` is above `b` by a relative `tol` or more. Either may be infinite."""
    with np.errstate(invalid="ignore"):
        return np.asarray((a > b) & ~(a - b < tol * np.minimum(np.abs(a), np.abs(b))))
