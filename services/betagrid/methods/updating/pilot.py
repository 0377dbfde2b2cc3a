"""Chooses how the runs reach the posterior and each updated pf. Its own samples count for nothing else.

Each order is blind in its own way. Observations first loses an explanation that is too unlikely to have a sample,
though it may hold most of the failures. Failure first loses a way to fail that is too unlikely beforehand. A blind
order gives too little, so the pilot tries both. Importance sampling must cover the failures of both. Where it does
not, failure first is taken if that finds clearly more.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from betagrid.methods.form.branches import Branches
from betagrid.methods.rare_events.bounds import WORTHWHILE_BOUND
from betagrid.methods.rare_events.subset_simulation import NEGLIGIBLE
from betagrid.methods.updating.design_points import likeliest_failures
from betagrid.methods.updating.population import Population
from betagrid.methods.updating.runs import Attempt, Estimator, FailurePlan, RunPlan
from betagrid.methods.updating.weighting import Weighting

_MOST_TRIALS, _TRIAL_POPULATIONS = 4, 150
"""Both orders are tried this often, or until as many calls are spent as so many populations have samples."""
_CLEARLY_MORE = 1.2
"""In the logarithm of pf, for one trial: about two standard errors. A needless change costs only time."""
_NEGLIGIBLE_ORDER = 1e-3
"""The failures of a trial with less than this share of the greatest pf need not be covered."""
_FAILURES_OF_A_TRIAL = 1000
"""The most that each gives, so that no one trial shapes the importance sampling."""
_MOST_REPEATS = 8
_CANNOT_MATTER, _ROUGHNESS = 0.01, 30.0
"""A limit state is set aside if so many times its greatest trial is under this share of another's pf."""
_CALLS_PER_DRAW = 2
"""For sizing shards: one for the margin, and one for the observations."""

_BothOrders = tuple[Attempt, Attempt]


def planned(estimator: Estimator, posterior: Population, posterior_calls: float) -> RunPlan:
    """From a first posterior, which took so many model calls."""
    plans, rng = estimator.first_plans(), posterior.rng
    posteriors, trials = [posterior], [_trial(estimator, posterior, plans)]
    while len(trials) < _MOST_TRIALS and estimator.problem.evaluations < _TRIAL_POPULATIONS * estimator.size:
        posteriors.append(estimator.prior(rng).given_all() or posterior)
        trials.append(_trial(estimator, posteriors[-1], plans))
    samples = np.hstack([each.u for each in posteriors])
    weighting = Weighting.if_it_fits(
        posterior.walks[0], samples, posterior.log_mass, estimator.evidence.log_likelihood, rng
    )
    calls = weighting.draws + 2 * estimator.size if weighting else posterior_calls
    by_limit_state = list(zip(*trials, strict=True))
    greatest = max((np.median([max(each.pf for each in pair) for pair in own]) for own in by_limit_state), default=0.0)
    chosen = []
    for index, (plan, own) in enumerate(zip(plans, by_limit_state, strict=True)):
        rough = _ROUGHNESS * max(each.pf for pair in own for each in pair)
        # Where a run of observations first gave up, failure first has gone deeper than it can be trusted.
        bound = max(rough, *(direct.bound for direct, _ in own if not direct.pf), 0)
        is_set_aside = bool(bound < min(WORTHWHILE_BOUND, _CANNOT_MATTER * greatest))
        if is_set_aside or rough < NEGLIGIBLE:
            chosen.append((replace(plan, repeats=0, bound=float(bound), is_set_aside=is_set_aside), 0.0))
        else:
            chosen.append(_refined(estimator, posterior, index, plan, own, calls))
    return RunPlan(tuple(plan for plan, _ in chosen), calls + sum(more for _, more in chosen), weighting)


def _trial(estimator: Estimator, posterior: Population, plans: tuple[FailurePlan, ...]) -> list[_BothOrders]:
    attempt = partial(estimator.attempt, posterior)
    return [(attempt(at, plan), attempt(at, replace(plan, failure_first=True))) for at, plan in enumerate(plans)]


def _refined(
    estimator: Estimator,
    posterior: Population,
    index: int,
    plan: FailurePlan,
    trials: tuple[_BothOrders, ...],
    posterior_calls: float,
) -> tuple[FailurePlan, float]:
    """With the model calls that it adds to a run."""
    pf = np.array([[each.pf for each in pair] for pair in trials])
    found = [each.failures for pair in trials for each in pair if each.pf > _NEGLIGIBLE_ORDER * pf.max()]
    failures = np.hstack([each[:, posterior.rng.permutation(each.shape[1])[:_FAILURES_OF_A_TRIAL]] for each in found])
    weighting = Weighting.if_it_fits(
        posterior.walks[0],
        failures,
        posterior.log_mass + np.log(pf.mean(axis=0).max()),
        partial(estimator.log_failing_likelihood, index),
        posterior.rng,
        likeliest_failures(estimator.evidence, Branches(estimator.modes), index, posterior.walks[0]),
    )
    if weighting:
        return replace(plan, weighting=weighting), _CALLS_PER_DRAW * weighting.draws
    direct, turned = np.log(pf + np.finfo(float).tiny).mean(axis=0)
    failure_first = bool(turned - direct > _CLEARLY_MORE / np.sqrt(len(trials)))
    own = [pair[failure_first] for pair in trials]
    calls = float(np.mean([each.calls for each in own]))
    repeats = int(np.clip(posterior_calls / calls, 1, _MOST_REPEATS))
    # Which modes matter beforehand says nothing of those that do once the observations are in.
    modes = plan.modes if failure_first else tuple(dict.fromkeys(m for each in own for m in each.modes_that_matter))
    return replace(plan, modes=modes, failure_first=failure_first, repeats=repeats), repeats * calls
