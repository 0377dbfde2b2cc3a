"""The first round of a sampled life: which years to compute, how to sum over the loads, and where to sample.

The sampling density is a mixture of normals. Its centres start at the failures of a few single years. A few stages of
trial samples then move and weight them, so that every year's probability gets about the same relative error (Cornuet,
Marin, Mira and Robert, "Adaptive multiple importance sampling"). The trial samples are not used again.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import softmax

from betagrid.arrays import Array
from betagrid.methods.life.curves import worst_year_values
from betagrid.methods.life.estimates import Curves, LifeSums
from betagrid.methods.life.failures import YearsFailures
from betagrid.methods.life.interpolation import REACH
from betagrid.methods.life.loads import Loads, Scheme
from betagrid.methods.life.margins import LifeMargins
from betagrid.methods.life.survival import Chances, chances_of
from betagrid.methods.outcome import Outcome, RaisedFlags
from betagrid.methods.particles import subsample, systematic_resample
from betagrid.methods.rare_events.proposal import Proposal
from betagrid.methods.rare_events.routes import backed_bound
from betagrid.methods.rare_events.subset_simulation import SubsetRun
from betagrid.methods.rare_events.sums import EstimateSums
from betagrid.methods.records import Record
from betagrid.methods.updating.evidence import Evidence
from betagrid.methods.updating.population import Population
from betagrid.methods.updating.weighting import ImportanceMixture, MixtureComponent

_SCANNED, _SCANNED_OF_A_RUN, _SCAN_WIDTH = 16, 4, 2.0
"""The wide samples, and the failures of each run, whose margins are computed in every year and along every load."""
_SCAN_OFFSETS = np.linspace(-2 * REACH, 2 * REACH, 65)
_NEARER = 0.6
"""A second centre lies this far towards each failure, as a life's worst load leaves less to the lasting variables."""
_FITTED_FAILURES = 200
_STAGES, _STAGE_SAMPLES, _MOST_STAGE_DRAWS = 3, 300, 50_000
_SURVIVORS_SHARE, _WIDE_SHARE, _UNADAPTED_SHARE = 0.2, 0.05, 0.25
_LEAST_PF = 1e-11
_TOLERATED_SHARE = 0.005
"""The share of a year's probability by which the sums may be off where they take less care."""
_UNUSUAL_MISFIT = 2.0
"""A sample that fits the readings worse than the posterior's median by this log ratio is only sometimes followed up."""


class LifePlan(Record):
    scheme: Scheme
    density: MixtureComponent
    bounds: Array
    """An upper bound on each limit state's probability of failure in the whole life, should no sample show any."""
    findings: Outcome
    tolerated: Array
    """The error that the sums may have in each year and row, for a sample of weight 1."""
    log_evidence: float = 0.0
    least_log_likelihood: float = -np.inf
    """See `thinned_log_likelihood`."""
    kept_share: float = 1.0
    """The share of the samples that are followed up."""
    calls_each: float = 1.0


def thinned_log_likelihood(plan: LifePlan, evidence: Evidence, rng: np.random.Generator, u: Array) -> Array:
    """Return the log likelihood over the evidence. One below the plan's least is raised to that or dropped, at random.

    Its mean stays the same, and no life is worked out for a sample that hardly counts.
    """
    exact = evidence.log_likelihood(u)
    is_kept = exact - plan.least_log_likelihood > -rng.standard_exponential(len(exact)) if evidence.readings else True
    return np.where(is_kept, np.maximum(exact, plan.least_log_likelihood), -np.inf) - plan.log_evidence


def wide_scan(model: LifeMargins, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return some wide samples, and their margins over the years."""
    u = _SCAN_WIDTH * rng.standard_normal((model.draws.dimension, _SCANNED))
    return u, model.over_the_years(u)


def scheme_for(model: LifeMargins, u: Array, margins: Array, failures: Array) -> Scheme:
    """Choose how to sum, from some samples with their margins over the years, and from failures if any are known."""
    summed = model.draws.summed
    irregular = tuple(name for name in summed if _fails_between_safe_values(model, u, margins, name))
    fastest = max((renewal.per_year for renewal in summed.values()), default=0)
    lines = [name for name, renewal in summed.items() if 0 < renewal.per_year == fastest and name not in irregular]
    return Scheme(model.breaks(margins), _strongest(model, lines, failures), irregular)


def _lasting_to_sum(model: LifeMargins, u: Array, margins: Array, failures: Array) -> str:
    variables = model.problem.joint.variables.values()
    names = [v.name for v in variables if not (v.members or v.marginal.has_jumps or v.name in model.draws.sampled)]
    name = _strongest(model, names, failures)
    return "" if not name or _fails_between_safe_values(model, u, margins, name) else name


def _strongest(model: LifeMargins, names: Sequence[str], failures: Array) -> str:
    return max(names, key=lambda name: np.square(failures[model.problem.joint.rows[name]]).sum(), default="")


def _fails_between_safe_values(model: LifeMargins, u: Array, margins: Array, name: str) -> bool:
    """Scan along one variable, with each sample in its weakest year."""
    ages = margins.min(axis=0).argmin(axis=-1) + 1
    scores = (u[model.problem.joint.rows[name].start, :, None] + _SCAN_OFFSETS).clip(-REACH, REACH)
    sample, offset = np.nonzero(abs(scores) < REACH)
    holds, fails = np.zeros((2, model.states, *scores.shape), bool)
    holds[:, sample, offset] = (found := model.at(u, sample, ages[sample], {name: scores[sample, offset]}) > 0)
    fails[:, sample, offset] = ~found
    held_below, holds_above = np.logical_or.accumulate(holds, -1), np.logical_or.accumulate(holds[..., ::-1], -1)
    return bool((fails & held_below & holds_above[..., ::-1]).any())


def plan_life(model: LifeMargins, posterior: Population, describes_worst_year: bool) -> LifePlan:
    problem, rng = model.problem, posterior.rng
    wide, margins = wide_scan(model, rng)
    ages = [_telling_years(model, of_state) for of_state in margins]
    years = {age: YearsFailures(model, posterior, age) for age in sorted({*np.concatenate(ages).tolist()})}
    runs = [{age: years[age].runs(index) for age in of_state} for index, of_state in enumerate(ages)]

    every_run = [run for of_state in runs for of_year in of_state.values() for run in of_year]
    failures = np.hstack([subsample(run.failures, _SCANNED_OF_A_RUN, rng) for run in every_run])
    scanned = subsample(failures, 2 * _SCANNED, rng)
    if scanned.size:
        wide, margins = np.hstack([wide, scanned]), np.hstack([margins, model.over_the_years(scanned)])
    scheme = scheme_for(model, wide, margins, failures)
    if model.ageing.follows_age and not (model.draws.summed or posterior.evidence.observes):
        scheme = replace(scheme, lasting=_lasting_to_sum(model, wide, margins, failures))

    worst = [
        max(of_state, key=lambda age: (of_state[age][0].pf, age == ages[index][0]))
        for index, of_state in enumerate(runs)
    ]
    at_worst = [of_state[age] for of_state, age in zip(runs, worst, strict=True)]
    findings = _findings(model, [years[age] for age in worst], at_worst, describes_worst_year)
    draws = len(model.life.ages) * max([1, *(renewal.per_year for renewal in model.draws.summed.values())])
    bounds = [
        1.0 if of_year[0].pf else draws * backed_bound(problem.at_age(age), index, of_year[0].bound)
        for index, (age, of_year) in enumerate(zip(worst, at_worst, strict=True))
    ]
    least = -np.median(posterior.misfit) - _UNUSUAL_MISFIT if posterior.evidence.readings else -np.inf
    shape = MixtureComponent.about(posterior.walks[0], 1.0)
    plan = LifePlan(
        scheme,
        shape,
        np.minimum(bounds, 1),
        findings,
        np.zeros((model.life.until, len(model.problem.spec.limit_state_labels))),
        posterior.log_mass,
        float(least),
    )
    adaptation = _Adaptation(model, posterior, plan)
    groups = [
        adaptation.around(years[age], index, of_year)
        for index, of_state in enumerate(runs)
        for age, of_year in of_state.items()
    ]
    return adaptation.adapted([group for group in groups if group])


def _telling_years(model: LifeMargins, margins: Array) -> list[int]:
    """Choose a limit state's years, given some samples' margins over the years.

    They are the weakest of all, the weakest between any two sampled renewals, the coming year, and one half way.
    """
    ages = model.life.ages
    coming = np.nan_to_num(margins[:, ages - 1], nan=-np.inf)
    strength = (coming[:, :, None] > coming[:, None]).sum(axis=(0, 2))
    weakest_first = ages[np.lexsort((-ages, strength))]
    _, firsts = np.unique(np.searchsorted(model.epochs, weakest_first, side="right"), return_index=True)
    half_way = [weakest_first[len(ages) // 2]] if model.ageing.follows_age else []
    return list(dict.fromkeys(map(int, [*weakest_first[np.sort(firsts)], ages[0], *half_way])))


def _findings(
    model: LifeMargins, worst: Sequence[YearsFailures], runs: Sequence[Sequence[SubsetRun]], describes: bool
) -> Outcome:
    """Return the flags of each limit state's failures in its worst year, and FORM's view of the worst of those."""
    spec, flags = model.problem.spec, RaisedFlags()
    for index, (year, (run, *_)) in enumerate(zip(worst, runs, strict=True)):
        failures = model.draws.in_year(run.failures[:, :_FITTED_FAILURES], year.age)
        flags = flags.merge(
            EstimateSums.of(year.modes.problem, index, failures, np.ones(failures.shape[1]), True).flags
        )
    hidden = [year.modes.unsplit[index] > 0.01 * runs[index][0].pf for index, year in enumerate(worst)]
    flags = flags.merge(spec.raised_by_limit_state(too_many_branches=hidden))
    if not describes:
        return Outcome({}, flags=flags)
    year = worst[int(np.argmax([of_year[0].pf for of_year in runs]))]
    by_form = year.searched.outcome()
    return Outcome(worst_year_values(spec, year.age, by_form.values), flags=flags.merge(by_form.flags))


class _Adaptation:
    """Fits the sampling density. It works in coordinates in which the linearised posterior is standard normal."""

    def __init__(self, model: LifeMargins, posterior: Population, plan: LifePlan) -> None:
        self._model, self._posterior, self._plan, self._rng = model, posterior, plan, posterior.rng
        self._loads = Loads(model, plan.scheme)

    def _whitened(self, u: Array) -> Array:
        """Whiten samples, without the summed loads. Those rows only shift the grids."""
        u = u.copy()
        for name in self._loads.names:
            u[self._model.problem.joint.rows[name]] = 0
        return self._plan.density.whitened(u)

    def around(self, year: YearsFailures, index: int, runs: Sequence[SubsetRun]) -> Proposal | None:
        """Return a mixture around one limit state's failures in one year."""
        found = [run for run in runs if run.pf]
        parts = [Proposal.fitted(self._whitened(subsample(run.failures, _FITTED_FAILURES, self._rng))) for run in found]
        groups = [Proposal.joined(parts, np.sqrt([run.pf for run in found]))] if found else []
        if found and (centres := year.design_points(index)).points.size:
            groups.append(Proposal.of(softmax(centres.log_mass / 2), 1.0, self._whitened(centres.points).T))
        if not groups:
            return None
        whole = Proposal.joined(groups)
        return whole.mixed(Proposal.of(whole.parts[:, 0], 1.0, _NEARER * whole.parts[:, 2:]), 1 / 3)

    def adapted(self, groups: Sequence[Proposal]) -> LifePlan:
        plan, posterior, problem = self._plan, self._posterior, self._model.problem
        wide = Proposal.wide(len(posterior.u))
        survivors = Proposal.centred(len(posterior.u))
        if posterior.evidence.observes:
            survivors = Proposal.fitted(self._whitened(subsample(posterior.u, _FITTED_FAILURES, self._rng)))
        first = failing = Proposal.joined(groups) if groups else wide
        log_likelihood = partial(thinned_log_likelihood, plan, posterior.evidence, self._rng)
        stages, trials, kept_share = list[MixtureComponent](), list[tuple[Array, Array, Chances]](), 1.0
        for stage in range(_STAGES + 1):
            density = replace(
                plan.density, proposal=failing.mixed(survivors, _SURVIVORS_SHARE).mixed(wide, _WIDE_SHARE)
            )
            if stage == _STAGES:
                break
            draws, before = min(int(_STAGE_SAMPLES / kept_share), _MOST_STAGE_DRAWS), problem.evaluations
            logs = log_likelihood(u := density.draw(self._rng, draws))
            kept = np.flatnonzero(np.isfinite(logs))
            kept_share = max(len(kept), 1) / draws
            stages.append(replace(density, share=draws))
            if kept.size:
                weights = np.exp(logs[kept] + ImportanceMixture((density,)).log_ratio(u[:, kept]))
                trials.append((u[:, kept], logs[kept], chances_of(self._loads, u[:, kept], plan.tolerated, weights)))
                plan = replace(plan, calls_each=(problem.evaluations - before) / draws)
            if trials:
                samples, logs_of_stages, parts = zip(*trials, strict=True)
                u, chances = np.hstack(samples), Chances(*map(np.concatenate, zip(*parts, strict=True)))
                weights = softmax(np.concatenate(logs_of_stages) + ImportanceMixture(tuple(stages)).log_ratio(u))
                if weights @ chances.survived > 0:
                    curves = Curves.of(sums := LifeSums.of(chances, weights))
                    failing, survivors = self._refitted(first, survivors, u, weights, chances, curves)
                    annual = np.pad(curves.scale[0].T, ((self._model.life.survived, 0), (0, 0)), mode="edge")
                    plan = replace(plan, tolerated=_TOLERATED_SHARE * sums.survivors * annual)
        return replace(plan, density=density, kept_share=kept_share)

    def _refitted(
        self, first: Proposal, survivors: Proposal, u: Array, weights: Array, chances: Chances, curves: Curves
    ) -> tuple[Proposal, Proposal]:
        """Return the mixtures for the failures and for the survivors, given all trial samples so far.

        The density that serves several probabilities best follows the root of the sum of their squared relative terms.
        """
        v, surviving = self._whitened(u), weights * chances.survived
        terms = np.square(chances.first_failure / curves.scale[0]).mean(axis=-1)
        terms += np.square(chances.first_failure.sum(axis=-1) / curves.pf[1, :, -1].clip(_LEAST_PF))
        by_state = weights * np.sqrt(terms.T[: self._model.states])
        fitted = [self._fitted(v, of_state) for of_state in by_state if of_state.any()]
        if not fitted:
            return first, survivors
        adapted = Proposal.joined([first, *fitted]).reweighted(v, by_state.sum(axis=0))
        if self._model.life.survived:
            survivors = survivors.mixed(self._fitted(v, surviving), 0.5).reweighted(v, surviving)
        return adapted.mixed(first, _UNADAPTED_SHARE), survivors

    def _fitted(self, v: Array, weights: Array) -> Proposal:
        effective = weights.sum() ** 2 / (weights @ weights)
        return Proposal.fitted(v[:, systematic_resample(weights, int(np.nan_to_num(effective, nan=1)) + 1, self._rng)])
