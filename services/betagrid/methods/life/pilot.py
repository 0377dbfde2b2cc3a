"""The first round of a sampled life: how to take its sums, and where to sample."""

from collections.abc import Sequence

import numpy as np

from betagrid.methods.life.adaptation import Adaptation
from betagrid.methods.life.curves import worst_year_values
from betagrid.methods.life.failures import YearsFailures
from betagrid.methods.life.margins import LifeMargins
from betagrid.methods.life.plan import LifePlan
from betagrid.methods.life.scanning import Scan
from betagrid.methods.modes.failure_modes import may_hide_a_mode
from betagrid.methods.outcome import Outcome
from betagrid.methods.particles import subsample
from betagrid.methods.rare_events.routes import backed_bound
from betagrid.methods.rare_events.subset_simulation import SubsetRun
from betagrid.methods.rare_events.sums import EstimateSums
from betagrid.methods.updating.population import Population
from betagrid.methods.updating.walks import ChainProposal
from betagrid.methods.updating.weighting import MixtureComponent

_SCANNED_OF_A_RUN, _FLAGGED_FAILURES = 4, 200
"""The failures of a run that are scanned, and those at which the model's flags are read."""
_CLEARLY_WORSE = 3.0
_UNUSUAL_MISFIT = 2.0
"""A sample that fits the readings worse than the posterior's median by this log ratio is only sometimes followed up."""


def plan_plain_lives(model: LifeMargins, rng: np.random.Generator) -> LifePlan:
    density = MixtureComponent.about(ChainProposal.about_the_prior(model.draws.dimension), 1.0)
    calls = model.life.until * (1 + 2 * len(model.draws.summed))
    return LifePlan(Scan(model, rng).scheme(may_sum_what_lasts=False), density, calls_each=calls)


def plan_life(model: LifeMargins, posterior: Population, describes_worst_year: bool) -> LifePlan:
    evidence, scan = posterior.evidence, Scan(model, posterior.rng)
    ages = [scan.telling_years(index) for index in range(model.states)]
    years = {age: YearsFailures(model, posterior, age) for age in sorted({*np.concatenate(ages).tolist()})}
    runs = {(index, age): years[age].runs(index) for index, of_state in enumerate(ages) for age in of_state}
    every_run = [run for of_year in runs.values() for run in of_year]
    scan.add(np.hstack([subsample(run.failures, _SCANNED_OF_A_RUN, posterior.rng) for run in every_run]))

    # Runs scatter, so the scan's weakest year stands unless another is clearly worse.
    worst = [
        max(of_state, key=lambda age: runs[index, age][0].pf * (_CLEARLY_WORSE if age == of_state[0] else 1))
        for index, of_state in enumerate(ages)
    ]
    wholes = [runs[index, age][0] for index, age in enumerate(worst)]
    draws = len(model.life.ages) * max([1, *(renewal.per_year for renewal in model.draws.summed.values())])
    unseen = [
        0.0 if run.pf else draws * backed_bound(model.problem.at_age(age), index, run.bound)
        for index, (age, run) in enumerate(zip(worst, wholes, strict=True))
    ]
    plan = LifePlan(
        scheme=scan.scheme(may_sum_what_lasts=not evidence.observes),
        density=MixtureComponent.about(posterior.walks[0], 1.0),
        findings=_findings(model, [years[age] for age in worst], wholes, describes_worst_year),
        in_worst_year=np.array([run.pf for run in wholes]),
        unseen=np.array(unseen),
        log_evidence=posterior.log_mass,
        least_log_likelihood=-float(np.median(posterior.misfit)) - _UNUSUAL_MISFIT if evidence.readings else -np.inf,
    )
    adaptation = Adaptation(model, posterior, plan)
    groups = [adaptation.around(years[age], index, of_year) for (index, age), of_year in runs.items()]
    return adaptation.adapted([group for group in groups if group])


def _findings(
    model: LifeMargins, worst: Sequence[YearsFailures], runs: Sequence[SubsetRun], describes: bool
) -> Outcome:
    """Return the flags of each limit state's failures in its worst year, and FORM's view of the worst of those."""
    spec, pf = model.problem.spec, np.array([run.pf for run in runs])
    unsplit = np.array([year.modes.unsplit[index] for index, year in enumerate(worst)])
    flags = spec.raised_by_limit_state(too_many_branches=may_hide_a_mode(unsplit, pf))
    for index, (year, run) in enumerate(zip(worst, runs, strict=True)):
        u = model.draws.in_year(run.failures[:, :_FLAGGED_FAILURES], year.age)
        flags = flags.merge(EstimateSums.of(year.modes.problem, index, u, np.ones(u.shape[1]), True).flags)
    if not describes:
        return Outcome({}, flags=flags)
    by_form = (year := worst[int(pf.argmax())]).searched.outcome()
    return Outcome(worst_year_values(spec, year.age, by_form.values), flags=flags.merge(by_form.flags))
