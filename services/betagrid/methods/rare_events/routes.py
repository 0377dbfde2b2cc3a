"""Chooses how to sample one limit state. The samples that inform the choice are not used again, so it adds no bias."""

from collections.abc import Callable
from enum import IntEnum

import numpy as np
from scipy.special import ndtr

from betagrid.arrays import Array
from betagrid.methods.form.design_points import DesignPoints
from betagrid.methods.rare_events.proposal import Proposal
from betagrid.methods.rare_events.subset_simulation import WORTHWHILE_BOUND, SubsetRun, subset_run
from betagrid.methods.records import Record
from betagrid.methods.sampling.failures import fails

Margin = Callable[[Array], Array]

_FREQUENT = 0.03
"""From this pf up, plain samples are cheap enough that nothing cleverer is worth its risk."""
_CAUTION = 3.0
"""Importance sampling must promise to be this many times cheaper than a method that trusts no design point."""
_MOST_CENTRES = 24
"""Design points to sample around. Every one adds to the cost of each weight."""
_CENTRES_WITHIN = 3.0
"""Of the least β. It is wide, as FORM may understate a curved mode's pf by orders of magnitude."""
_FITTED_SHARE = 0.5
"""Of the samples, where design points and fitted centres are mixed: it at most doubles the better one's variance."""
_FITTED_HANDICAP = 1.5
"""Fitted centres are noisy, so they must look this much cheaper than the design points to be preferred."""
_TRIAL_ERRORS, _TRIAL_EXCESS = 2, 2
"""A trial has seen another mode if, less so many standard errors, it is so many times subset simulation's pf."""
_FAIR_PART = 0.2
"""A mode with this share of pf would be four standard errors at the default target, were it missed."""
_SUBSET_COST = 30.0
"""The calls times the squared c.o.v. of subset simulation, per squared level. Independent samples would give 9 at a
tenth a level, and the chains' correlation about triples that."""
_WIDE_REACH, _WIDE_LEVELS = 3.0, 4
"""A last look for failures draws this many levels' worth of samples, about this many deviations further out."""


class Route(IntEnum):
    MONTE_CARLO = 0
    DESIGN_POINTS = 1
    ADAPTED_IMPORTANCE = 2
    SUBSET = 3
    BOUND_ONLY = 4


class Plan(Record):
    """How one limit state is sampled."""

    route: int
    """A `Route`."""
    proposal: Proposal
    mean_weight: float = 0.0
    """Of failures that were found without the proposal. Times pf it is the second moment of a sample's contribution."""
    bound: float = 1.0
    """What pf is below, if no sample fails."""


def around_design_points(points: DesignPoints) -> Proposal | None:
    rows = [row for row in points.distinct(_MOST_CENTRES) if points.beta[row] < points.beta[0] + _CENTRES_WITHIN]
    centres = np.concatenate([points.point[rows], points.strays])
    return Proposal.around(centres) if len(centres) and points.safe_at_origin else None


def choose(margin: Margin, points: DesignPoints, dimension: int, per_level: int, rng: np.random.Generator) -> Plan:
    """Check the design points against subset simulation, which does not rely on them.

    Its failures show what importance sampling would cost: the relative variance of one sample is their mean weight over
    pf, less one. A failure mode that the design points miss shows as a huge weight.
    """
    plain = Proposal.centred(dimension)
    first = subset_run(margin, dimension, per_level, rng)
    if first.pf >= _FREQUENT:
        return Plan(Route.MONTE_CARLO, plain)
    second = subset_run(margin, dimension, per_level, rng)
    known = around_design_points(points)
    if not (first.pf and second.pf):
        return _without_subset(margin, known, first, second, per_level, rng)

    fitted = Proposal.fitted(first.failures)
    adapted = known.mixed(fitted, _FITTED_SHARE) if known else fitted
    candidates = [_held_to(second.failures, Route.ADAPTED_IMPORTANCE, adapted)]
    if known:
        candidates.append(_held_to(np.hstack([first.failures, second.failures]), Route.DESIGN_POINTS, known))
    best = min(
        candidates, key=lambda plan: plan.mean_weight * (1 if plan.route == Route.DESIGN_POINTS else _FITTED_HANDICAP)
    )

    u = best.proposal.draw(rng, per_level)
    trial = best.proposal.weights(u) * fails(margin(u))
    pf = (first.pf + second.pf) / 2
    at_least = trial.mean() - _TRIAL_ERRORS * trial.std() / np.sqrt(len(trial))
    if at_least > _TRIAL_EXCESS * pf or _unvisited(points, second.failures, pf):
        # Subset simulation was led away from a mode that the searches or the scan know.
        return best
    # The squared c.o.v. of each route's estimate, for one model call.
    variances: dict[int, float] = {
        Route.MONTE_CARLO: (1 - pf) / pf,
        Route.SUBSET: _SUBSET_COST * first.levels**2,
        best.route: _CAUTION * max(best.mean_weight / pf, (trial**2).mean() / pf**2),
    }
    route = min(variances, key=variances.__getitem__)
    return best if route == best.route else Plan(route, plain)


def _unvisited(points: DesignPoints, failures: Array, pf: float) -> bool:
    """Whether a stray point that could hold a fair part of pf has no failure beyond it."""
    radius = np.linalg.norm(points.strays, axis=1)
    unseen = (points.strays @ failures).max(axis=1) < radius**2
    return points.safe_at_origin and bool((unseen & (ndtr(-radius) > _FAIR_PART * pf)).any())


def _held_to(failures: Array, route: Route, proposal: Proposal) -> Plan:
    guarded = proposal.guarded()
    return Plan(route, guarded, float(guarded.weights(failures).mean()))


def _without_subset(
    margin: Margin,
    known: Proposal | None,
    first: SubsetRun,
    second: SubsetRun,
    per_level: int,
    rng: np.random.Generator,
) -> Plan:
    """Subset simulation found little or nothing: failure is all but impossible, or the margin gives no lead."""
    dimension = len(first.failures)
    wide = Proposal.centred(dimension, 1 + _WIDE_REACH / np.sqrt(dimension))
    u = wide.draw(rng, _WIDE_LEVELS * per_level)
    u = u[:, fails(margin(u))]
    weights = wide.weights(u)
    if weights.sum() > 0:
        u = u[:, rng.choice(len(weights), per_level, p=weights / weights.sum())]
    if (failures := np.hstack([u, first.failures, second.failures])).size:
        fitted = Proposal.fitted(failures)
        return Plan(Route.ADAPTED_IMPORTANCE, (known.mixed(fitted, _FITTED_SHARE) if known else fitted).guarded())
    bound = max(first.bound, second.bound)
    if known:
        return Plan(Route.DESIGN_POINTS, known.guarded(), bound=bound)
    if bound < WORTHWHILE_BOUND:
        return Plan(Route.BOUND_ONLY, Proposal.centred(dimension), bound=bound)
    return Plan(Route.MONTE_CARLO, Proposal.centred(dimension))
