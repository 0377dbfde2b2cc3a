"""The design points of every station, from several starts.

Every smooth branch is searched from the origin. A scan along rays then gives each a second start, and more to the
branches that may govern and to any whose search missed something nearer. Last, probes around each leading point tell a
nearest point from a saddle.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.form.ray_scan import CONTENDING, RADII, Scan
from betagrid.methods.form.search import Searches, search
from betagrid.methods.problem import Problem
from betagrid.probability.streams import Purpose, stream

MOST_DESIGN_POINTS = 8
"""For each limit state in the result. It is the length of the dimension `mode`."""
_DISTINCT = 0.2
"""Points closer than this share of β, about 11°, are one mode: their planes cut off nearly the same failures."""
_SAME_POINT = 0.05
"""Two searches on one branch that come closer than this share of β end at the same point."""
_APART_COSINE = 0.77
"""Of 40°. Starts that are closer than that to each other mostly lead to the same point."""
_CLEARLY_NEARER = 0.1
"""A ray that promises a point this much nearer than the known one gets a start, however close to it the ray lies."""
_FARTHEST_START = 4.0
"""On a ray where the scan saw no failure. Further out, a model may have no answer to start from."""
_NEARLY_REACHED = 0.05
"""A search this close to its surface shows that the station fails by about that radius."""
_RESOLUTION = 0.01
"""In deviations. The scan places a point no better, and a smaller change of β is of no account."""
_MARGIN_LEFT = 0.01
"""A point is on the surface only if less than this share of the margin at the origin is left there."""
_PROBE_ANGLES = np.geomspace(0.005, 0.2, 48)
"""In radians. A sharp saddle shows at small angles, and a shallow one only at large ones."""
_PROBE_INSET = 1.5e-3
"""Probes lie this far inside a point's sphere: more than a search on a corner may be off the surface."""
_SADDLE_RESTARTS = 4
"""Each leads to a nearer point, which may be a saddle again."""


@dataclass(frozen=True)
class DesignPoints:
    """One limit state's design points, in order of β."""

    beta: Array
    point: Array
    alpha: Array
    """Unit normals that point into failure."""
    branch: Array
    station: Array
    corner: Array
    strays: Array
    """Points on the surface that the scan met and no search explained, as where the margin jumps."""
    doubted: bool
    """Something nearer than the first point fails or has no value, or a search gave up nearer than it."""
    safe_at_origin: bool

    def distinct(self, most: int = MOST_DESIGN_POINTS) -> list[int]:
        """Those that lie apart from every earlier one. Neighbouring stations share almost one point."""
        chosen: list[int] = []
        for index in range(len(self.beta)):
            distances = np.linalg.norm(self.point[chosen] - self.point[index], axis=1)
            if (distances > _DISTINCT * max(abs(self.beta[index]), 1)).all() and len(chosen) < most:
                chosen.append(index)
        return chosen


@np.errstate(all="ignore")
def find_design_points(problem: Problem, starts: int, step: float) -> list[DesignPoints]:
    rng, dimension, group = stream(problem.seed, Purpose.DESIGN_POINT_SEARCH), problem.dimension, problem.branches[0]
    # `group` is each branch's limit state, and `place` its station. `side` is the sign of its β.
    at_origin = problem.all_branch_margins(np.zeros((dimension, 1)))[:, 0]
    side = np.where(at_origin > 0, 1.0, -1.0)
    place = np.unique(problem.branches, axis=1, return_inverse=True)[1].ravel()
    origins = np.zeros((len(group), dimension))
    found = search(problem.branch_margins, origins, np.arange(len(group)), step, partial(_outrun, place, side))
    scan = None
    if starts > 1 and dimension:
        # Where one station fails, its neighbours are often about to, so the points that are known make good rays.
        scan = Scan.of(problem, rng, found.point[found.converged & (found.radius > 0)])
        estimate, crossed = scan.crossings(at_origin)
        reached = np.where(found.on_surface, found.radius, np.inf)
        known = side * np.minimum(reached, crossed)
        leading = (known <= _least_by(group, known) + CONTENDING) | (crossed < _least_by(place, reached))
        further = np.where(leading, starts - 1, np.isfinite(reached))
        more = [
            (branch, start)
            for branch in np.flatnonzero(further)
            for start in _spread_starts(
                scan.rays, estimate[branch], found.point[branch], reached[branch], further[branch]
            )
        ]
        if more:
            branches, beginnings = map(np.array, zip(*more, strict=True))
            found += search(problem.branch_margins, beginnings, branches, step, partial(_arriving, found))
    found = _leave_saddles(problem, _without_repeats(found), side, rng, step)
    # Across a jump in the margin the gradient is huge, and any point would seem to lie on the surface.
    left = abs(found.gap) * np.linalg.norm(found.gradient, axis=1)
    found.on_surface &= (left < _MARGIN_LEFT * abs(at_origin[found.branch])) | (found.radius < _RESOLUTION)
    return [
        _collect(problem, found[group[found.branch] == index], side, index, scan)
        for index in range(len(problem.spec.limit_states))
    ]


def _least_by(labels: Array, values: Array) -> Array:
    """For each item, the least of the values that share its label."""
    least = np.full(labels.max() + 1, np.inf)
    np.minimum.at(least, labels, values)
    return least[labels]


def _collect(problem: Problem, found: Searches, side: Array, index: int, scan: Scan | None) -> DesignPoints:
    beta, safe = side[found.branch] * found.radius, bool((side[problem.branches[0] == index] > 0).all())
    # Where the origin fails, a branch's nearest point counts, though its farther ones have the lower β.
    nearest = _least_by(found.branch, np.where(found.on_surface, found.radius, np.inf))
    rows = np.flatnonzero(found.on_surface & ((beta > 0) | (found.radius <= nearest)))
    rows = rows[np.argsort(beta[rows], kind="stable")] if safe or (beta[rows] <= 0).any() else rows[:0]
    chosen, first = found[rows], beta[rows].min(initial=np.inf)
    smooth = chosen.converged | (chosen.radius == 0)
    normal = np.where(smooth[:, None], -chosen.gradient, beta[rows, None] * chosen.point)

    gave_up = np.isinf(nearest) & (found.gradient != 0).any(axis=1) & (beta < first)
    alpha = normal / np.linalg.norm(normal, axis=1, keepdims=True)
    strays = scan.strays(problem, index, safe, beta[rows], alpha) if scan else np.empty((0, problem.dimension))
    doubted = gave_up.any() or (np.linalg.norm(strays, axis=1) < abs(first) - _RESOLUTION).any()
    station = problem.branches[1, chosen.branch]
    return DesignPoints(
        beta[rows], chosen.point, alpha, chosen.branch, station, ~chosen.converged, strays, bool(doubted), safe
    )


def _outrun(place: Array, side: Array, searches: Searches) -> Array:
    """A branch cannot matter once it is past another of its station that fails, with its own plane well beyond that."""
    radius, safe = searches.radius, side[searches.branch] > 0
    failing_at = _least_by(place, np.where(safe & (searches.gap < _NEARLY_REACHED), radius + _NEARLY_REACHED, np.inf))
    plane = searches.gap - np.vecdot(searches.point, searches.gradient) / np.linalg.norm(searches.gradient, axis=1)
    return safe & (radius > failing_at) & (plane > failing_at + CONTENDING)


def _arriving(known: Searches, searches: Searches) -> Array:
    """A search need not be followed for its last steps to the point that its branch already has."""
    distance = np.linalg.norm(searches.point - known.point[searches.branch], axis=1)
    return known.converged[searches.branch] & (distance < _SAME_POINT * searches.radius) & (searches.gap > -_RESOLUTION)


def _spread_starts(rays: Array, estimate: Array, known: Array, reached: float, count: int) -> list[Array]:
    """On the most promising rays that lie apart from each other and from the point already known."""
    taken = [known / reached] if 0 < reached < np.inf else []
    starts: list[Array] = []
    for ray in np.argsort(estimate, kind="stable"):
        if len(starts) == count or not np.isfinite(estimate[ray]):
            break
        nearer = estimate[ray] < reached - _CLEARLY_NEARER and not starts
        if nearer or all(rays[ray] @ other < _APART_COSINE for other in taken):
            taken.append(rays[ray])
            starts.append(rays[ray] * (estimate[ray] if estimate[ray] < RADII[-1] else min(reached, _FARTHEST_START)))
    return starts


def _without_repeats(found: Searches) -> Searches:
    found = found[np.lexsort((found.radius, ~found.on_surface, found.branch))]
    repeats = np.zeros(len(found.branch), bool)
    for row in np.flatnonzero(np.diff(found.branch, prepend=-1) == 0):
        earlier = found.point[:row][found.branch[:row] == found.branch[row]]
        distances = np.linalg.norm(earlier - found.point[row], axis=1)
        repeats[row] = (distances < _SAME_POINT * max(found.radius[row], 1)).any()
    return found[~repeats]


def _leave_saddles(problem: Problem, found: Searches, side: Array, rng: np.random.Generator, step: float) -> Searches:
    """A point is no design point if the margin changes sign on a slightly smaller sphere next to it."""
    group, checked = problem.branches[0], np.empty((0, problem.dimension))
    for attempts_left in range(_SADDLE_RESTARTS, -1, -1):
        beta = np.where(found.on_surface, side[found.branch] * found.radius, np.inf)
        leading = (beta <= _least_by(group[found.branch], beta) + CONTENDING) | ~found.converged
        fresh = ~(found.point[:, None, :1] == checked[:, :1]).all(axis=2).any(axis=1)
        rows = np.flatnonzero(found.on_surface & leading & fresh & (found.radius > _RESOLUTION))
        if not rows.size or problem.dimension < 2:
            break
        checked = np.concatenate([checked, found.point[rows]])
        offsets = rng.standard_normal((len(_PROBE_ANGLES), problem.dimension))
        offsets *= _PROBE_ANGLES[:, None] / np.linalg.norm(offsets, axis=1, keepdims=True)
        radius = found.radius[rows, None, None]
        probes = found.point[rows, None] + radius * offsets
        probes *= (radius - _PROBE_INSET) / np.linalg.norm(probes, axis=2, keepdims=True)
        branch = found.branch[rows]
        margins = problem.branch_margins(probes.reshape(-1, problem.dimension).T, branch.repeat(len(_PROBE_ANGLES)))
        depth = np.nan_to_num(
            side[branch, None] * margins.reshape(len(rows), len(_PROBE_ANGLES)), nan=np.inf, neginf=np.inf
        )
        beaten = np.flatnonzero(depth.min(axis=1) < 0)
        found.on_surface[rows[beaten]] = False
        if attempts_left:
            again = search(problem.branch_margins, probes[beaten, depth[beaten].argmin(axis=1)], branch[beaten], step)
            found = _without_repeats(found + again)
    return found
