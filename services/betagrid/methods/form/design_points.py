"""The design points of every station, from several starts.

Every smooth branch is searched from the origin. A scan along rays then gives each a second start, and more to the
branches that may govern and to any whose search missed something nearer. Last, probes around each leading point tell a
nearest point from a saddle. A branch with several conditions has a search of its own, from the origin and beside it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from betagrid.arrays import Array
from betagrid.methods.form.branches import Branches
from betagrid.methods.form.corner_search import Corner, search_corners
from betagrid.methods.form.ray_scan import CONTENDING, RADII, Scan
from betagrid.methods.form.regions import Region
from betagrid.methods.form.search import ON_A_CORNER, Searches, search
from betagrid.methods.form.wide_samples import leads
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
_MOST_SCANNED = 40_000_000
"""Margins, of every branch along the rays through known points. A large structure scans through the nearest only."""
_MOST_PAIRS_BESIDE, _BESIDE_THE_ORIGIN = 2, 0.5
"""Further starts for a branch with several conditions come in opposite pairs, with this deviation. They serve where a
condition has no slope at the origin."""


class DesignPoint(NamedTuple):
    beta: float
    """Its distance from the origin, which is negative where that fails."""
    point: Array
    alpha: Array
    """A unit normal that points into failure."""
    region: Region
    """What fails around it, to first order."""
    branch: int
    condition: int | None
    """The one of its branch's conditions that it lies on. None on a corner."""

    @property
    def region_beta(self) -> float:
        """The reliability index of its region. For one plane it is β."""
        return self.beta if len(self.region.distances) == 1 else -float(ndtri(self.region.probability))


@dataclass(frozen=True)
class DesignPoints:
    """Those of one limit state."""

    points: Sequence[DesignPoint]
    """In order of β."""
    strays: Array
    """Points on the surface that the scan met and no search explained, as where the margin jumps."""
    doubted: bool
    """Something nearer than the first point fails or has no value, or a search gave up nearer than it."""
    safe_at_origin: bool
    modes: int
    """How many of its modes have a point."""


def distinct(points: Iterable[DesignPoint], most: int) -> list[DesignPoint]:
    """Those that lie apart from every earlier one. Neighbouring stations share almost one point."""
    chosen: list[DesignPoint] = []
    for each in points:
        if len(chosen) == most:
            break
        distances = np.linalg.norm([other.point - each.point for other in chosen], axis=-1) if chosen else np.inf
        if np.all(distances > _DISTINCT * max(abs(each.beta), 1)):
            chosen.append(each)
    return chosen


@np.errstate(all="ignore")
def find_design_points(branches: Branches, starts: int, step: float) -> list[DesignPoints]:
    problem = branches.problem
    at_origin, wholes = (each[:, 0] for each in branches.all_margins(np.zeros((problem.dimension, 1))))
    found, scan = _search_simple(branches, at_origin, starts, step)
    corners = _search_others(branches, starts, step)
    by_limit_state = []
    for index, safe in enumerate((wholes > 0).tolist()):
        points, gave_up_at = _on_simple(found[branches.limit_state[found.branch] == index], at_origin)
        more, gave_up_too = _on_others([each for each in corners if branches.limit_state[each.branch] == index])
        # A search that came to rest may lie a little short of the surface, and must not pass its converged twin.
        points = sorted(points + more, key=lambda each: each.beta + (ON_A_CORNER if each.condition is None else 0))
        if not safe and points and points[0].beta > _RESOLUTION:
            points = []
        beta = np.array([each.beta for each in points])
        alpha = np.reshape([each.alpha for each in points], (len(points), problem.dimension))
        strays = scan.strays(problem, index, safe, beta, alpha) if scan else alpha[:0]
        first = beta.min(initial=np.inf)
        modes = len({branches.mode[each.branch] for each in points})
        nearer = (np.linalg.norm(strays, axis=1) < abs(first) - _RESOLUTION).any()
        doubted = bool(nearer or min(gave_up_at, gave_up_too) < first)
        by_limit_state.append(DesignPoints(points, strays, doubted, safe, modes))
    return by_limit_state


def _search_simple(branches: Branches, at_origin: Array, starts: int, step: float) -> tuple[Searches, Scan | None]:
    rng, dimension = stream(branches.problem.seed, Purpose.DESIGN_POINT_SEARCH), branches.problem.dimension
    # `group` is each branch's limit state, and `place` its station. `side` is the sign of its β.
    group, side = branches.limit_state[: branches.simple], np.where(at_origin > 0, 1.0, -1.0)
    # A station needs only its nearest point. A mode that is given up would be missing from the union.
    place = np.unique([branches.mode, branches.station], axis=1, return_inverse=True)[1].ravel()[: branches.simple]
    origins = np.zeros((len(group), dimension))
    found = search(branches.margins, origins, np.arange(len(group)), step, partial(_outrun, place, side))
    scan = None
    if starts > 1 and dimension:
        # Where one station fails, its neighbours are often about to, so the points that are known make good rays.
        first = found[found.converged & (found.radius > 0)]
        further_rays = leads(branches.problem, first.point, group[first.branch], step)
        nearest = np.sort(np.argsort(first.radius, kind="stable")[: _MOST_SCANNED // (max(len(group), 1) * len(RADII))])
        scan = Scan.of(branches, rng, np.vstack([first.point[nearest], further_rays]))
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
            again, beginnings = map(np.array, zip(*more, strict=True))
            found += search(branches.margins, beginnings, again, step, partial(_arriving, found))
    found = _leave_saddles(branches, _without_repeats(found), side, rng, step)
    # Across a jump in the margin the gradient is huge, and any point would seem to lie on the surface.
    left = abs(found.gap) * np.linalg.norm(found.gradient, axis=1)
    found.on_surface &= (left < _MARGIN_LEFT * abs(at_origin[found.branch])) | (found.radius < _RESOLUTION)
    return found, scan


def _search_others(branches: Branches, starts: int, step: float) -> list[Corner]:
    others, dimension = np.arange(branches.simple, len(branches.mode)), branches.problem.dimension
    rng = stream(branches.problem.seed, Purpose.CORNER_SEARCH)
    beside = _BESIDE_THE_ORIGIN * rng.standard_normal((min(starts // 2, _MOST_PAIRS_BESIDE), dimension))
    beginnings = np.vstack([np.zeros(dimension), beside, -beside])
    return search_corners(
        branches.conditions, np.tile(beginnings, (len(others), 1)), others.repeat(len(beginnings)), step
    )


def _least_by(labels: Array, values: Array) -> Array:
    """For each item, the least of the values that share its label."""
    least = np.full(labels.max(initial=0) + 1, np.inf)
    np.minimum.at(least, labels, values)
    return least[labels]


def _on_simple(found: Searches, at_origin: Array) -> tuple[list[DesignPoint], float]:
    """The design points, and the least β at which the searches of a branch gave up."""
    beta = np.where(at_origin[found.branch] > 0, found.radius, -found.radius)
    # Where the origin fails, a branch's nearest point counts, though its farther ones have the lower β.
    nearest = _least_by(found.branch, np.where(found.on_surface, found.radius, np.inf))
    points = []
    for row in np.flatnonzero(found.on_surface & ((beta > 0) | (found.radius <= nearest))):
        smooth = found.converged[row]
        normal = -found.gradient[row] if smooth or not beta[row] else beta[row] * found.point[row]
        alpha = normal / np.linalg.norm(normal)
        plane = Region(alpha[None], beta[[row]])
        points.append(DesignPoint(beta[row], found.point[row], alpha, plane, found.branch[row], 0 if smooth else None))
    return points, beta[np.isinf(nearest) & (found.gradient != 0).any(axis=1)].min(initial=np.inf)


def _on_others(corners: Sequence[Corner]) -> tuple[list[DesignPoint], float]:
    """As `_on_simple`."""
    by_branch: dict[int, list[DesignPoint]] = {}
    for each in sorted(corners, key=lambda each: np.linalg.norm(each.point)):
        beta, known = float(np.linalg.norm(each.point)), by_branch.setdefault(each.branch, [])
        is_new = all(np.linalg.norm(other.point - each.point) > _SAME_POINT * max(beta, 1) for other in known)
        if each.is_inside and is_new and len(each.region.distances) and each.region.probability > 0:
            normal = each.point if beta > _RESOLUTION else each.region.normals[each.region.distances.argmax()]
            condition = int(each.binding[0]) if len(each.binding) == 1 else None
            known.append(
                DesignPoint(beta, each.point, normal / np.linalg.norm(normal), each.region, each.branch, condition)
            )
    given_up = [np.linalg.norm(each.point) for each in corners if each.gave_up and not by_branch[each.branch]]
    return [point for own in by_branch.values() for point in own], float(np.min(given_up, initial=np.inf))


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


def _leave_saddles(branches: Branches, found: Searches, side: Array, rng: np.random.Generator, step: float) -> Searches:
    """A point is no design point if the margin changes sign on a slightly smaller sphere next to it."""
    problem = branches.problem
    group, checked = branches.limit_state, np.empty((0, problem.dimension))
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
        margins = branches.margins(probes.reshape(-1, problem.dimension).T, branch.repeat(len(_PROBE_ANGLES)))
        depth = np.nan_to_num(
            side[branch, None] * margins.reshape(len(rows), len(_PROBE_ANGLES)), nan=np.inf, neginf=np.inf
        )
        beaten = np.flatnonzero(depth.min(axis=1) < 0)
        found.on_surface[rows[beaten]] = False
        if attempts_left:
            again = search(branches.margins, probes[beaten, depth[beaten].argmin(axis=1)], branch[beaten], step)
            found = _without_repeats(found + again)
    return found
