"""Finds the nearest point of many limit-state surfaces at once, in standard normal space.

Each search minimises ½|u|² subject to g(u) = 0, by sequential quadratic programming. With the Lagrangian
L = ½|u|² + λ·g, and H an estimate of the inverse of its Hessian, a step d solves

    d = −H·(u + λ·∇g)   and   g + ∇g·d = 0,   so that   λ = (g − ∇g·H·u)/(∇g·H·∇g).

H starts as the identity, which makes u + d = ∇g·(∇g·u − g)/|∇g|²: the Hasofer–Lind–Rackwitz–Fiessler step. That step
alone cycles on a curved surface. So H learns the curvature by BFGS updates, and a line search accepts only a step that
lowers the merit function ½|u|² + c·|g|. Along d, the merit's slope is u·d − c·|g|, which is negative for any c > |λ|.

Distances are in deviations, and a margin is judged only as g/|∇g|, so its unit does not matter. All searches share each
batch of model calls.
"""

from collections.abc import Callable
from typing import Protocol, Self

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.records import Record


class Surfaces(Protocol):
    """Points are (dimension, samples), and each has a branch."""

    def margins(self, u: Array, branch: Array) -> Array: ...

    def gradients(self, u: Array, margins: Array, branch: Array, step: float) -> Array: ...


FARTHEST = 25.0
"""A search gives up beyond this β, where pf is 1e-138."""
_MOST_ITERATIONS = 100
"""A smooth surface takes five to fifteen."""
_ON_THE_SURFACE = 1e-5
"""The distance g/|∇g| at convergence, which is about the error of β."""
_ALIGNED = 1e-3
"""The angle between u and ∇g at convergence, in radians. It changes β only by its square."""
_BIAS_OF_A_STEP = 0.3
"""A long step tilts each part of the gradient by half its length times the curvature, and no search can do better."""
ON_A_CORNER = 1e-3
"""The distance at which a search that has come to rest counts as on the surface: on a corner it cannot converge."""
_IDLE_STEPS = 4
"""A search has come to rest after this many crawling steps in a row."""
_CRAWL_SHARE, _CRAWL_LENGTH, _CRAWL_OF_THE_GAP = 0.1, 1e-4, 0.01
"""A step crawls if it is under this share of d, and shorter than this or than this share of the way to the surface."""
_NO_MOVE = 1e-7
"""A step this short is lost in the error of the differences."""
_LONGEST_STEP = 4.0
"""Or |u|, if that is more. A nearly flat margin would otherwise throw the search far outside the model's range."""
_PENALTY_MARGIN, _PENALTY_DECAY = 2.0, 0.3
"""c is twice the least that makes d descend. It falls only gradually, as a merit that changes at once can cycle."""
_SUFFICIENT_DECREASE = 1e-4
"""Armijo's condition, with its usual constant: a step must gain this share of what the merit's slope promises."""
_SHORTER_STEPS = (np.array([1.0, 0.5, 0.2]), 0.08 * 0.3 ** np.arange(8))
"""Shares of a step that failed, in two batches. The first nearly always has a good one; the second reaches 2e-5."""
_LEAST_CURVATURE = 0.2
"""Powell's damping, with its usual constant: an update keeps at least this share of the curvature along the step."""


class Searches(Record):
    """One row for each search."""

    branch: Array
    point: Array
    gradient: Array
    converged: Array
    on_surface: Array
    """True too of a search that came to rest on a corner of the surface, where there is no gradient to converge on."""
    gap: Array
    """The margin over the size of its gradient: about how far the surface is."""

    @classmethod
    def not_begun(cls, branch: Array, starts: Array) -> Self:
        not_yet = np.zeros(len(branch), bool)
        return cls(branch, starts.copy(), np.zeros_like(starts), not_yet, not_yet.copy(), np.zeros(len(branch)))

    @property
    def radius(self) -> Array:
        return np.linalg.norm(self.point, axis=1)

    def __getitem__(self, rows: Array) -> "Searches":
        return Searches(*(values[rows] for values in vars(self).values()))

    def merge(self, later: Self) -> Self:
        return type(self)(*map(np.concatenate, zip(vars(self).values(), vars(later).values(), strict=True)))


def surface_tolerance(step: float) -> float:
    """In deviations. A step is long for a solver whose answers are noisy, by about this much at most."""
    return max(_ON_THE_SURFACE, step**2 / 4)


def angle_tolerance(step: float, dimension: int) -> float:
    return float(max(_ALIGNED, _BIAS_OF_A_STEP * np.sqrt(dimension) * step))


@np.errstate(all="ignore")
def search(
    surfaces: Surfaces, starts: Array, branch: Array, step: float, needless: Callable[[Searches], Array] | None = None
) -> Searches:
    """`starts` is (searches, dimension). `step` is that of the finite differences, in deviations.

    `needless` says, from where all searches stand, which of them may stop.
    """
    count, dimension = starts.shape
    found = Searches.not_begun(branch, starts)
    if not count or not dimension:
        return found
    going, u = np.arange(count), starts.copy()
    gap_allowed, angle_allowed = surface_tolerance(step), angle_tolerance(step, dimension)
    g = surfaces.margins(u.T, branch)
    gradient = surfaces.gradients(u.T, g, branch, step).T
    updates = np.zeros((count, 2, 0, dimension))
    penalty, idle = np.zeros(count), np.zeros(count)
    for _ in range(_MOST_ITERATIONS):
        slope, radius = np.linalg.norm(gradient, axis=1), np.linalg.norm(u, axis=1)
        sideways = np.linalg.norm(u - gradient * (np.vecdot(u, gradient) / slope**2)[:, None], axis=1)
        converged = (abs(g) < gap_allowed * slope) & (sideways < angle_allowed * np.maximum(radius, 1))
        found.point[going], found.gradient[going], found.converged[going] = u, gradient, converged
        # A search that is still on its way may touch the surface far from the nearest point.
        found.on_surface[going] = converged | ((abs(g) < ON_A_CORNER * slope) & (idle >= _IDLE_STEPS))
        found.gap[going] = g / slope
        keep = ~converged & (idle < _IDLE_STEPS) & np.isfinite(sideways) & (radius < FARTHEST)
        if needless:
            keep &= ~needless(found)[going]
        going, u, g, gradient, updates, penalty, idle, slope, radius = (
            values[keep] for values in (going, u, g, gradient, updates, penalty, idle, slope, radius)
        )
        if not going.size:
            break

        h_u, h_gradient = _times(updates, u), _times(updates, gradient)
        multiplier = (g - np.vecdot(gradient, h_u)) / np.vecdot(gradient, h_gradient)
        direction = -h_u - multiplier[:, None] * h_gradient
        share = np.minimum(1, np.maximum(_LONGEST_STEP, radius) / np.linalg.norm(direction, axis=1))
        penalty = np.maximum(_PENALTY_MARGIN * abs(multiplier), _PENALTY_DECAY * penalty)
        new_u, new_g, length = _line_search(surfaces, branch[going], u, g, gradient, direction, share, penalty)
        distance = np.linalg.norm(new_u - u, axis=1)
        moved = distance > _NO_MOVE
        crawling = (length < _CRAWL_SHARE) & (distance < np.maximum(_CRAWL_LENGTH, _CRAWL_OF_THE_GAP * abs(g) / slope))
        idle = np.where(moved, np.where(crawling, idle + 1, 0), _IDLE_STEPS)
        new_gradient = surfaces.gradients(new_u.T, new_g, branch[going], step).T

        # Far from the surface the multiplier means little, and curvature learnt from it would mislead.
        learn = moved & (abs(g) < slope)
        change = new_u - u
        expected = -length[:, None] * (u + multiplier[:, None] * gradient)
        observed = change + multiplier[:, None] * (new_gradient - gradient)
        if learn.any():
            updates = _updated(updates, learn, change, expected, observed)
        u, g, gradient = new_u, new_g, new_gradient
    return found


def _line_search(
    surfaces: Surfaces,
    branch: Array,
    u: Array,
    g: Array,
    gradient: Array,
    direction: Array,
    share: Array,
    penalty: Array,
) -> tuple[Array, Array, Array]:
    """The new points, their margins, and the share of `direction` that was taken: 0 where no step was any good."""
    merit = 0.5 * np.vecdot(u, u) + penalty * abs(g)
    descent = np.minimum(np.vecdot(u, direction) - penalty * abs(g), 0)

    def gains(rows: Array, points: Array, values: Array, lengths: Array) -> Array:
        reached = 0.5 * np.vecdot(points, points) + penalty[rows, None] * abs(values)
        return reached <= merit[rows, None] + _SUFFICIENT_DECREASE * lengths * descent[rows, None]

    new_u, length = u + share[:, None] * direction, share.copy()
    new_g = surfaces.margins(new_u.T, branch)
    rows = np.arange(len(u))
    rows = rows[~gains(rows, new_u[:, None], new_g[:, None], share[:, None])[:, 0]]
    # Shorter steps follow a parabola back to the surface, which a straight line would leave. The correction undoes,
    # along ∇g, what the full step's margin missed its linear forecast by. That miss shrinks as the step's square.
    overshoot = np.nan_to_num((new_g - (1 - share) * g) / np.vecdot(gradient, gradient), posinf=0, neginf=0)
    correction = -overshoot[:, None] * gradient
    correction[np.linalg.norm(correction, axis=1) > share * np.linalg.norm(direction, axis=1)] = 0
    for fractions in _SHORTER_STEPS:
        if not rows.size:
            break
        lengths = share[rows, None] * fractions
        points = (
            u[rows, None]
            + lengths[..., None] * direction[rows, None]
            + fractions[:, None] ** 2 * correction[rows, None]
        )
        values = surfaces.margins(points.reshape(-1, u.shape[1]).T, branch[rows].repeat(len(fractions))).reshape(
            lengths.shape
        )
        good = gains(rows, points, values, lengths)
        chosen = np.arange(len(rows)), good.argmax(axis=1)
        new_u[rows], new_g[rows], length[rows] = points[chosen], values[chosen], lengths[chosen]
        rows = rows[~good.any(axis=1)]
    new_u[rows], new_g[rows], length[rows] = u[rows], g[rows], 0
    return new_u, new_g, length


def _times(updates: Array, vectors: Array) -> Array:
    """H·v, for H = I + Σ (a·sᵀ + s·aᵀ). `updates` is (searches, a and s, updates, dimension), far less than H."""
    return vectors + np.einsum("nikd,nik->nd", updates[:, ::-1], np.matvec(updates, vectors[:, None]))


def _updated(updates: Array, learn: Array, change: Array, expected: Array, observed: Array) -> Array:
    """BFGS with Powell's damping, which stays positive definite where the surface bends towards the origin.

    For a step s, `expected` is H⁻¹·s and `observed` is y, the change in ∇L. With y damped towards `expected` and
    ρ = 1/(s·y), the new estimate is (I − ρ·s·yᵀ)·H·(I − ρ·y·sᵀ) + ρ·s·sᵀ. It is written here as H + a·sᵀ + s·aᵀ,
    for the searches that `learn`.
    """
    along_expected, along_observed = np.vecdot(change, expected), np.vecdot(change, observed)
    too_flat = along_observed < _LEAST_CURVATURE * along_expected
    weight = np.where(too_flat, (1 - _LEAST_CURVATURE) * along_expected / (along_expected - along_observed), 1)
    damped = weight[:, None] * observed + (1 - weight[:, None]) * expected
    rho, h_y = 1 / np.vecdot(change, damped), _times(updates, damped)
    a = (0.5 * rho * (1 + rho * np.vecdot(damped, h_y)))[:, None] * change - rho[:, None] * h_y
    new = np.stack([a, change], axis=1)
    usable = (rho > 0) & np.isfinite(new).all(axis=(1, 2))
    updates = np.concatenate([updates, np.where((learn & usable)[:, None, None], new, 0)[:, :, None]], axis=2)
    updates[learn & ~usable] = 0
    return updates
