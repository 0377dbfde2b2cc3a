"""Chooses how to sample one limit state. The samples that inform the choice are not used again, so it adds no bias."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.special import ndtr

from betagrid.arrays import Array
from betagrid.methods.design_points import DesignPoints
from betagrid.methods.failures import fails
from betagrid.methods.proposal import Proposal
from betagrid.methods.subset import NEGLIGIBLE, SubsetRun, subset_run

Margin = Callable[[Array], Array]

_FREQUENT = 0.03
"""From this pf up, plain samples are cheap enough that nothing cleverer is worth its risk."""
_CAUTION = 3.0
"""Importance sampling must promise to be this many times cheaper than a method that trusts no design point."""
_MOST_CENTRES = 24


class Route(IntEnum):
    MONTE_CARLO = 0
    DESIGN_POINTS = 1
    ADAPTED_IMPORTANCE = 2
    SUBSET = 3
    BOUND_ONLY = 4


@dataclass(frozen=True)
class Plan:
    route: Route
    proposal: Proposal
    mean_weight: float = 0.0
    """Of failures that were found without the proposal. Times pf it is the second moment of a sample's contribution."""
    bound: float = 1.0


def around_design_points(points: DesignPoints) -> Proposal | None:
    rows = [row for row in points.distinct(_MOST_CENTRES) if points.beta[row] < points.beta[0] + 3]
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
    candidates = [_held_to(second.failures, Route.ADAPTED_IMPORTANCE, known.mixed(fitted, 0.5) if known else fitted)]
    if known:
        candidates.append(_held_to(np.hstack([first.failures, second.failures]), Route.DESIGN_POINTS, known))
    best = min(candidates, key=lambda plan: plan.mean_weight * (1 if plan.route == Route.DESIGN_POINTS else 1.5))

    u = best.proposal.draw(rng, per_level)
    trial = best.proposal.weights(u) * fails(margin(u))
    pf = (first.pf + second.pf) / 2
    if trial.mean() - 2 * trial.std() / np.sqrt(len(trial)) > 2 * pf or _unvisited(points, second.failures, pf):
        # Subset simulation was led away from a mode that the searches or the scan know.
        return best
    variances = {
        Route.MONTE_CARLO: (1 - pf) / pf,
        Route.SUBSET: 30.0 * first.levels**2,
        best.route: _CAUTION * max(best.mean_weight / pf, (trial**2).mean() / pf**2),
    }
    route = min(variances, key=variances.__getitem__)
    return best if route == best.route else Plan(route, plain)


def _unvisited(points: DesignPoints, failures: Array, pf: float) -> bool:
    """Whether a stray point that could hold a fair part of pf has no failure beyond it."""
    radius = np.linalg.norm(points.strays, axis=1)
    unseen = (points.strays @ failures).max(axis=1) < radius**2
    return points.safe_at_origin and bool((unseen & (ndtr(-radius) > 0.2 * pf)).any())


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
    wide = Proposal.centred(dimension, 1 + 3 / np.sqrt(dimension))
    u = wide.draw(rng, 4 * per_level)
    u = u[:, fails(margin(u))]
    weights = wide.weights(u)
    if weights.sum() > 0:
        u = u[:, rng.choice(len(weights), per_level, p=weights / weights.sum())]
    if (failures := np.hstack([u, first.failures, second.failures])).size:
        fitted = Proposal.fitted(failures)
        return Plan(Route.ADAPTED_IMPORTANCE, (known.mixed(fitted, 0.5) if known else fitted).guarded())
    bound = max(first.bound, second.bound)
    if known:
        return Plan(Route.DESIGN_POINTS, known.guarded(), bound=bound)
    if bound < NEGLIGIBLE**0.5:
        return Plan(Route.BOUND_ONLY, Proposal.centred(dimension), bound=bound)
    return Plan(Route.MONTE_CARLO, Proposal.centred(dimension))
