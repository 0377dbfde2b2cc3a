"""Screening: choose the branches of a large structure that get a search, and estimate β for the others.

One set of differences at a point gives the plane of every branch there. The first is at the origin. The likeliest
branches are searched, and their design points give the next planes, which have seen how the structure fails. A
branch's estimate is the nearest of its planes. It is searched, from the point of that plane, once it may matter.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from betagrid.arrays import Array
from betagrid.methods.form.branches import NO_STATION, Branches
from betagrid.methods.form.ray_scan import CONTENDING, RADII, Scan
from betagrid.methods.form.regions import NEGLIGIBLE_REGION
from betagrid.methods.form.search import FARTHEST, Searches
from betagrid.methods.steps import Stacked, Steps

_Search = Callable[[Array, Array], Searches]
VANISHING = 8.0
"""The β of a pf of 1e-15. Beyond it, more digits are not worth the time."""
_NO_GAIN = 0.01
"""A wave of searches that lowers β by less than this has gained nothing."""
_FIRST_WAVE, _WAVE_GROWTH = 8, 4
"""The searches per limit state in a wave. Small waves learn from each other, and large ones share their batches."""
_POINTS_A_WAVE = 3
"""The design points per limit state and wave at which all branches are linearised again."""
_APART = 0.1
"""A new point of linearisation must lie this share of β away from all earlier ones."""
_START_SHARE = 0.8
"""A search starts this share of the way to the point of its plane, which may itself be about to collapse."""
_LEAST_RATIO = 0.6
"""The least ratio of a true β to its first estimate. A nearer point is another failure mode, with its own planes."""
_ALLOWANCE = 0.1
"""An estimate this close to a limit state's β may govern it. One this far below a branch's β is worth a search."""


class Screening:
    """The estimates of β for all simple branches. `search` takes starting points and their branches."""

    def __init__(self, branches: Branches, at_origin: Array, step: float, steps: Steps, search: _Search) -> None:
        self._branches, self._step, self._steps, self._search = branches, step, steps, search
        self._group, self._side = branches.limit_state[: branches.simple], np.where(at_origin > 0, 1.0, -1.0)
        origin = np.zeros((1, branches.problem.dimension))
        self._at_origin, self._plane_points, self._starts = at_origin, origin, origin
        self._estimate = self._planes_at(origin, np.full(branches.simple, -np.inf))[0]
        self._first_estimate = self._estimate.copy()
        self._least_before = np.full(branches.simple, np.inf)
        """β of each branch's limit state, before its last wave."""
        self._start = np.zeros(branches.simple, int)
        """The row of `_starts` that goes with each estimate. An estimate is new until a search has started there."""
        self._is_new, self._is_searched = np.ones(branches.simple, bool), np.zeros(branches.simple, bool)

    @property
    def estimates(self) -> Array:
        """β of each simple branch that has had no search, and NaN for the others."""
        return np.where(self._is_searched | (self._estimate > FARTHEST), np.nan, self._estimate)

    def likeliest(self, most: int) -> Array:
        """Return the branches that were searched, filled up to `most` with the likeliest others, in order."""
        order = np.lexsort((self._estimate, ~self._is_searched))
        return np.sort(order[: max(most, np.count_nonzero(self._is_searched))])

    def searched(self, found: Searches) -> Searches:
        """Add to these searches those of all the branches that may still matter."""
        wave = _FIRST_WAVE
        while True:
            self._learn_from(found)
            least = least_by(self._group, self._reached(found))
            doubted = np.flatnonzero(self._in_doubt(found, least))
            size = np.where(np.isfinite(least) & (least >= VANISHING), _FIRST_WAVE, wave)[doubted]
            chosen = doubted[rank_by(self._group[doubted], self._estimate[doubted]) < size]
            if not chosen.size:
                return found
            self._is_new[chosen] = False
            self._least_before = np.where(np.isin(self._group, self._group[chosen]), least, self._least_before)
            found = found.merge(self.searched_from(self._starts[self._start[chosen]], chosen))
            wave = min(wave * _WAVE_GROWTH, len(self._group))

    def searched_from(self, starts: Array, chosen: Array) -> Searches:
        self._is_searched[chosen] = True
        return self._search(starts, chosen)

    def add_scan(self, scan: Scan, scanned: Array) -> None:
        """Give each branch the start on its most promising ray."""
        ray, guess = scan.guesses.argmin(axis=0), scan.guesses.min(axis=0)
        # For a searched branch only a true sign change counts, since a guess may fall well short of its design point.
        lead = np.where(self._is_searched[scanned], scan.crossed, guess)
        nearer = (lead < self._estimate[scanned]) & (self._side[scanned] > 0)
        starts = scan.rays[ray[nearer]] * _START_SHARE * np.minimum(guess[nearer, None], RADII[-1])
        self._take(scanned[nearer], lead[nearer], starts, np.arange(len(starts)))

    def _take(self, chosen: Array, estimate: Array, starts: Array, start: Array) -> None:
        self._estimate[chosen], self._is_new[chosen] = estimate, True
        self._start[chosen], self._starts = len(self._starts) + start, np.vstack([self._starts, starts])

    def _reached(self, found: Searches) -> Array:
        """Return the least β that each branch's searches have found."""
        reached, arrived = np.full(len(self._group), np.inf), found[found.on_surface]
        np.minimum.at(reached, arrived.branch, self._side[arrived.branch] * arrived.radius)
        return reached

    def _reach(self, found: Searches) -> Array:
        """Return the β below which each branch may govern, or add to a union that is not vanishingly small."""
        least = least_by(self._group, self._reached(found))
        adds_to_the_union = -ndtri_exp(log_ndtr(-least) + np.log(NEGLIGIBLE_REGION))
        return np.minimum(np.maximum(np.minimum(adds_to_the_union, VANISHING), least + _ALLOWANCE), FARTHEST)

    def _in_doubt(self, found: Searches, least: Array) -> Array:
        """Select the branches to search. Each may be as much nearer than its first plane as any other has proved."""
        reach, reached = self._reach(found), self._reached(found)
        proved = np.where((reached > 0) & (reached < reach), reached / self._first_estimate, 1)
        at_worst = self._first_estimate * least_by(self._group, proved).clip(_LEAST_RATIO, 1)
        has_a_lead = self._is_new & (self._estimate < np.minimum(reach, reached - _ALLOWANCE))
        # If pf is vanishingly small, similar stations are searched only as long as that lowers β.
        is_settled = (least >= VANISHING) & (least > self._least_before - _NO_GAIN)
        is_settled &= self._estimate > least - _ALLOWANCE
        # A branch may be skipped only if it is a station, and others of its limit state have been searched.
        stands_alone = self._branches.station[: len(reach)] == NO_STATION
        stands_alone |= ~np.isin(self._group, self._group[self._is_searched])
        may_matter = has_a_lead | (~self._is_searched & (at_worst < reach))
        return (may_matter & ~is_settled) | (stands_alone & ~self._is_searched)

    def _learn_from(self, found: Searches) -> None:
        reach = self._reach(found)
        is_near = found.radius < reach[found.branch] + CONTENDING
        known = found[found.on_surface & (self._side[found.branch] > 0) & is_near]
        group, radius, points = self._group[known.branch], known.radius, []
        taken = np.zeros(self._group.max() + 1, int)
        for row in np.argsort(radius, kind="stable"):
            if taken[group[row]] < _POINTS_A_WAVE and (
                np.linalg.norm(self._plane_points - known.point[row], axis=1).min() > _APART * max(radius[row], 1)
            ):
                points.append(known.point[row])
                self._plane_points = np.vstack([self._plane_points, points[-1]])
                taken[group[row]] += 1
        if points:
            distances = self._planes_at(np.array(points), np.minimum(reach, self._estimate))
            nearer = np.flatnonzero((distances.min(axis=0) < self._estimate) & (self._side > 0))
            starts = _START_SHARE * np.array(points)
            self._take(nearer, distances.min(axis=0)[nearer], starts, distances.argmin(axis=0)[nearer])

    def _planes_at(self, points: Array, checked_below: Array) -> Array:
        """Return β by each branch's plane at each point, (points, branches)."""

        def planes(items: range) -> Stacked:
            return Stacked(np.array([self._planes(points[item], checked_below) for item in items]))

        return self._steps.each("planes", len(points), points.shape[1] + 1, planes).values.copy()

    def _planes(self, point: Array, checked_below: Array) -> Array:
        """Return β by each plane. Near a collapse every plane seems close, so a close one is checked at its foot."""
        margins, gradients = self._branches.planes(point, self._step, centre_last=True)
        slopes = np.linalg.norm(gradients, axis=1)
        beta = (margins - gradients @ point) / slopes
        beta[np.isnan(beta) | ((beta < 0) & (self._side > 0))] = np.inf
        close = np.flatnonzero((beta < checked_below) & (self._side > 0))
        feet = -gradients[close].T * (beta / slopes)[close]
        left = np.nan_to_num(self._branches.margins(feet, close) / self._at_origin[close]).clip(0, 1)
        beta[close] /= 1 - left
        return beta


def least_by(labels: Array, values: Array) -> Array:
    """Return, for each item, the least of the values with its label."""
    least = np.full(labels.max(initial=0) + 1, np.inf)
    np.minimum.at(least, labels, values)
    return least[labels]


def rank_by(labels: Array, values: Array) -> Array:
    """Return, for each item, its rank by value among the items with its label."""
    order, ranks = np.lexsort((values, labels)), np.empty(len(labels), int)
    ranks[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return ranks
