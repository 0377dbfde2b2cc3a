"""Importance sampling of the variables that last, with each sample's life worked out by `survival.py`.

Survival and observations are both evidence: a sample's weight is its likelihood times its chance of having survived.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from betagrid.errors import InputError
from betagrid.findings import Finding
from betagrid.methods.contract import Method, Samples
from betagrid.methods.form.methods import QUICK_FORM
from betagrid.methods.form.report import DESIGN_POINT_FLAGS
from betagrid.methods.life.curves import life_axes, life_fields, worst_year_fields
from betagrid.methods.life.estimates import LifeSums
from betagrid.methods.life.loads import Loads
from betagrid.methods.life.margins import LifeMargins
from betagrid.methods.life.outcrossing import Outcrossing
from betagrid.methods.life.pilot import plan_life, plan_plain_lives
from betagrid.methods.life.plan import LifePlan, thinned_log_likelihood
from betagrid.methods.life.report import LIFE_FLAGS, LifeReport
from betagrid.methods.life.survival import chances_of, values_of_a_sample
from betagrid.methods.modes.failure_modes import TOO_MANY_BRANCHES
from betagrid.methods.outcome import Field, Outcome
from betagrid.methods.perturbation import SERIES_FLAGS
from betagrid.methods.problem import Problem, ProblemSpec
from betagrid.methods.rare_events.methods import TOO_SAFE_TO_MATTER
from betagrid.methods.records import Record
from betagrid.methods.sampling.failures import INTERVAL_FIELDS, OVERSHOOT, SAMPLING_FLAGS
from betagrid.methods.updating import posterior as summary
from betagrid.methods.updating.evidence import Evidence
from betagrid.methods.updating.population import Population
from betagrid.methods.updating.sampler import DESCRIBED_RUNS, described, first_posterior, plausibility_flags
from betagrid.methods.updating.weighting import ImportanceMixture, resampled
from betagrid.models.contract import Status
from betagrid.probability.streams import Purpose, stream

_POPULATION, _PILOT_CALLS = 2000, 300_000
_FEWEST_SAMPLES, _FEWEST_OBSERVED_SAMPLES, _BATCH, _DESCRIBED_BATCH = 2000, 4000, 2000, 250
"""Counts of the samples that are followed up. With observations, the first batches also describe the posterior."""
_MOST_DRAWS = 50_000
"""The most samples in a batch, where few are followed up."""
_ROUND_GROWTH = 8
_VALUE_SECONDS = 6e-8
"""The estimated time to work out one probability in the sums."""
_NOT_SURVIVED = Finding(
    "not_survived",
    "No sample stands for the years under life.survived. Check the loads, their periods and the loss with age.",
)


class LifeState(Record):
    plan: LifePlan | None
    """It is None if the observations are impossible, and in the record of a later shard."""
    values: Mapping[str, Any]
    evaluations: int
    samples: int = 0
    sums: LifeSums | None = None
    descriptions: tuple[summary.PosteriorSummary, ...] = ()

    def merge(self, later: Self) -> Self:
        sums = self.sums.merge(later.sums) if self.sums and later.sums else self.sums or later.sums
        calls, samples = self.evaluations + later.evaluations, self.samples + later.samples
        return type(self)(self.plan, self.values, calls, samples, sums, self.descriptions + later.descriptions)


class LifeSampler(Method):
    name = "life"
    takes_differences = True
    open_ended: ClassVar[bool] = True
    foreseen_growth: ClassVar[int] = 4
    flags = (*SAMPLING_FLAGS, TOO_MANY_BRANCHES, TOO_SAFE_TO_MATTER, *DESIGN_POINT_FLAGS, *SERIES_FLAGS, *LIFE_FLAGS)
    assumptions = (
        "A renewed variable is constant between its renewals, and its draws are independent. Each year has the state "
        "at its end. To have survived is that no limit state has failed.",
    )

    target_cov: float | None
    samples: int
    """The budget in model calls, or the most lives if they are sampled plainly."""
    is_plain: bool = False
    """Whether to sample from the variables' own distributions, with every draw that lasts a year or more."""
    is_observed: bool = False
    """Whether to take in the study's observations."""

    def guide(self) -> Method:
        return Outcrossing(inner=QUICK_FORM)

    def check(self, spec: ProblemSpec, is_new: bool) -> None:
        if spec.is_slow:
            raise InputError(
                "life",
                "a sampled life takes some hundreds of thousands of model calls, and this model is slow. A surrogate "
                "cannot stand in, as it learns one failure region, and each year has another. Use method form "
                "without observed, which bounds the curves in a few hundred calls.",
            )

    @property
    def _describes_worst_year(self) -> bool:
        return not (self.is_plain or self.is_observed)

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        fields = life_fields(with_intervals=True) | INTERVAL_FIELDS
        fields["survival"] = Field.probability((), "Probability of standing for the years that it has survived")
        fields |= summary.posterior_fields(spec) if self.is_observed else {}
        return fields | (worst_year_fields(spec) if self._describes_worst_year else {})

    def axes(self, spec: ProblemSpec) -> dict[str, Any]:
        return life_axes(spec) | {"quantile": summary.PROBABILITIES}

    def nominal_calls(self, spec: ProblemSpec) -> float:
        return _PILOT_CALLS * len(spec.limit_states)

    def _parts(self, problem: Problem) -> tuple[LifeMargins, Evidence]:
        assert problem.spec.life
        occasions = problem.setting.occasions() if self.is_observed else ()
        model = LifeMargins(problem, {name for occasion in occasions for name in occasion.anew}, self.is_plain)
        return model, Evidence(problem.at_age(problem.spec.life.survived + 1), occasions, model.draws)

    def run(self, problem: Problem, samples: range, so_far: LifeState | None) -> LifeState:
        model, evidence = self._parts(problem)
        if so_far is None:
            return LifeState(*self._pilot(model, evidence), problem.evaluations)
        assert so_far.plan
        plan, rng = so_far.plan, stream(problem.seed, Purpose.LIFE_SAMPLES, samples.start)
        loads, found, start = Loads(model, plan.scheme), LifeState(None, {}, 0), samples.start
        while start < samples.stop:
            is_described = self.is_observed and start * plan.kept_share < DESCRIBED_RUNS * _DESCRIBED_BATCH
            size = math.ceil((_DESCRIBED_BATCH if is_described else _BATCH) / plan.kept_share)
            size = min(size, samples.stop - start, _MOST_DRAWS)
            found, start = found.merge(_batch(plan, loads, evidence, size, is_described, rng)), start + size
        return replace(found, evaluations=problem.evaluations)

    def _pilot(self, model: LifeMargins, evidence: Evidence) -> tuple[LifePlan | None, dict[str, Any]]:
        rng = stream(model.problem.seed, Purpose.LIFE_PILOT)
        if self.is_plain:
            return plan_plain_lives(model, rng), {}
        prior = partial(Population.of, evidence, rng, np.empty((0, _POPULATION)))
        posterior, values, _ = first_posterior(prior) if self.is_observed else (prior(), {}, 0)
        return plan_life(model, posterior, self._describes_worst_year) if posterior else None, values

    def ask(self, problem: Problem, state: LifeState) -> Samples | None:
        if (plan := state.plan) is None:
            return None
        done, fewest = state.samples, _FEWEST_OBSERVED_SAMPLES if self.is_observed else _FEWEST_SAMPLES
        most = self.samples if self.is_plain else done + (self.samples - state.evaluations) / plan.calls_each
        if done and self.target_cov:
            needed = report.shortfalls().max() if (report := self._report(state)) else 0
            wanted = min(done * min(OVERSHOOT * needed, _ROUND_GROWTH), most) if needed > 1 else done
        elif self.is_plain:
            wanted = min(fewest, most) if self.target_cov else most
        else:
            wanted = max(min(fewest / plan.kept_share, most), fewest)
        values = values_of_a_sample(Loads(self._parts(problem)[0], plan.scheme))
        numbers, seconds = range(done, max(int(wanted), done)), plan.kept_share * values * _VALUE_SECONDS
        return Samples(self, numbers, state, plan.calls_each, seconds)

    def _report(self, state: LifeState) -> LifeReport | None:
        if not (state.sums and state.sums.survivors):
            return None
        return LifeReport(state.sums, state.samples, self.target_cov, self.is_plain)

    def finish(self, spec: ProblemSpec, state: LifeState) -> Outcome:
        values, plan, sums = {**state.values, "evaluations": state.evaluations}, state.plan, state.sums
        if plan is None:
            return Outcome(values, Status.IMPOSSIBLE)
        flags = plan.findings.flags.merge(plausibility_flags(spec, values)) if self.is_observed else plan.findings.flags
        if not state.samples:
            return Outcome(values, flags=flags)
        if (report := self._report(state)) is None:
            return Outcome(values, Status.IMPOSSIBLE, flags, _NOT_SURVIVED if sums else None)
        if len(state.descriptions) > 1:
            of_posterior = described(spec, state.descriptions)
            values, flags = values | dict(of_posterior.values), flags.merge(of_posterior.flags)
        found = report.outcome(spec, plan)
        return Outcome({**plan.findings.values, **values, **found.values}, flags=flags.merge(found.flags))


def _batch(
    plan: LifePlan, loads: Loads, evidence: Evidence, size: int, is_described: bool, rng: np.random.Generator
) -> LifeState:
    log_likelihood = partial(thinned_log_likelihood, plan, evidence, rng)
    u, log_weights = ImportanceMixture((plan.density,), size).sampled(log_likelihood, rng)
    if not (kept := np.isfinite(log_weights)).any():
        return LifeState(None, {}, 0, size)
    u, weights = u[:, kept], size * np.exp(log_weights[kept])
    chances, descriptions = chances_of(loads, u, plan.tolerated, weights), list[summary.PosteriorSummary]()
    if is_described and chances.survived.any():
        with np.errstate(divide="ignore"):
            chosen, log_mass = resampled(np.log(weights * chances.survived), len(weights), rng)
        descriptions.append(
            summary.PosteriorSummary.of(replace(Population.of(evidence, rng, u[:, chosen]), log_mass=log_mass))
        )
    return LifeState(None, {}, 0, size, LifeSums.of(chances, weights), tuple(descriptions))
