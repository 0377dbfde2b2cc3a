"""Independent runs of sequential Monte Carlo, until every updated pf has reached its target.

`population.py` has the algorithm and its sources. The samples of one run are dependent and cannot show its error, so
errors come from the scatter between runs.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from functools import partial, reduce
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy.special import softmax, stdtrit

from betagrid.arrays import Array
from betagrid.findings import Weight
from betagrid.methods.contract import Method, Samples
from betagrid.methods.modes.failure_modes import TOO_MANY_BRANCHES
from betagrid.methods.outcome import EVALUATIONS, Field, Outcome, RaisedFlags
from betagrid.methods.problem import Problem, ProblemSpec
from betagrid.methods.rare_events.estimates import VANISHING, interval, reported
from betagrid.methods.rare_events.methods import TOO_SAFE_TO_MATTER
from betagrid.methods.rare_events.subset_simulation import NEGLIGIBLE
from betagrid.methods.rare_events.sums import EstimateSums
from betagrid.methods.records import Record
from betagrid.methods.sampling.failures import OVERSHOOT, SAMPLING_FLAGS, UPPER_95, PfEstimates, sampled_fields
from betagrid.methods.sampling.monte_carlo import MOMENTS_LEAVE_OUT_SAMPLES
from betagrid.methods.updating import posterior as summary
from betagrid.methods.updating.pilot import plan_runs
from betagrid.methods.updating.population import Population
from betagrid.methods.updating.runs import Estimator, FailurePlan, RunPlan
from betagrid.models.contract import Status
from betagrid.models.declarations import Flag
from betagrid.probability.streams import Purpose, stream

_POPULATION, _ROUGH_POPULATION = 2000, 1000
_FEWEST_RUNS, _ROUGH_RUNS, DESCRIBED_RUNS = 16, 4, 32
_ROUND_GROWTH = 4
_ROUGH_FLOOR = 1e-12
_TRIES = 3
"""The pilot's attempts before it declares the observations impossible."""
_PILOT_CALLS, _ROUGH_CALLS = 400_000, 50_000
_UNLIKELY, _IMPOSSIBLE = 1e-3, 1e-50
"""Thresholds of the plausibility. The second corresponds to 15 standard errors."""
_FEWEST_EFFECTIVE_SAMPLES, _FEWEST_EFFECTIVE_RUNS = 200, 5
_SHARES = ("pf", "split", "unknown", "bound")
"""The fields of `EstimateSums` that are kept for each run."""


class UpdatingState(Record):
    plan: RunPlan | None
    """The plan of the runs. It is None if the observations are impossible, and in the record of a later shard."""
    values: Mapping[str, Any]
    evaluations: int
    log_evidence: Array = field(default_factory=lambda: np.empty(0))
    """The log evidence of each run. It is −inf for a run that did not reach the posterior."""
    shares: tuple[Array, ...] = ()
    """The sums of each run, (limit states, `_SHARES`)."""
    sums: tuple[EstimateSums, ...] = ()
    """The sums by limit state, for the stations and the flags."""
    descriptions: tuple[summary.PosteriorSummary, ...] = ()

    def merge(self, later: Self) -> Self:
        return type(self)(
            self.plan,
            self.values,
            self.evaluations + later.evaluations,
            np.append(self.log_evidence, later.log_evidence),
            self.shares + later.shares,
            tuple(map(EstimateSums.merge, self.sums, later.sums)) or self.sums or later.sums,
            self.descriptions + later.descriptions,
        )


class _Ratio(NamedTuple):
    """P(failure and seen) over P(seen), for each limit state and for the system where there is one."""

    pf: Array
    cov: Array
    runs: Array
    """The effective number of runs. It is low if a few runs hold most of a pf."""


class Sampler(Method):
    name = "updating"
    flags: ClassVar[tuple[Flag, ...]] = (
        *SAMPLING_FLAGS,
        TOO_MANY_BRANCHES,
        TOO_SAFE_TO_MATTER,
        MOMENTS_LEAVE_OUT_SAMPLES,
        Flag(
            "unlikely_observations",
            "The model hardly fits the observations, so the updated numbers are probably wrong. Their plausibility "
            "under the prior is below 1 in 1,000. Check the distributions and the readings' errors.",
            weight=Weight.URGENT,
        ),
        Flag(
            "few_effective_samples",
            "The runs that sample the posterior disagree, so the updated numbers and their intervals are unreliable. "
            "A reading's std may be too small for so curved a model.",
            weight=Weight.URGENT,
        ),
    )

    target_cov: float
    samples: int
    """The budget, in model calls. The fewest runs are made whatever it is."""
    rough: bool = False
    """Whether a few small runs will do, as a guide."""

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        fields = sampled_fields(spec) if spec.limit_states else {}
        return {**fields, **summary.posterior_fields(spec), **EVALUATIONS}

    def axes(self, spec: ProblemSpec) -> dict[str, Any]:
        return {"quantile": summary.PROBABILITIES}

    def nominal_calls(self, spec: ProblemSpec) -> float:
        return _ROUGH_CALLS if self.rough else _PILOT_CALLS

    def run(self, problem: Problem, samples: range, so_far: UpdatingState | None) -> UpdatingState:
        size, floor = (_ROUGH_POPULATION, _ROUGH_FLOOR) if self.rough else (_POPULATION, NEGLIGIBLE)
        estimator = Estimator(problem, size, floor)
        if so_far is None:
            if self.rough:
                return UpdatingState(RunPlan(estimator.first_plans(), _ROUGH_CALLS / _ROUGH_RUNS), {}, 0)
            return UpdatingState(*_pilot(estimator), problem.evaluations)
        assert so_far.plan
        return reduce(UpdatingState.merge, (self._one_run(estimator, so_far.plan, number) for number in samples))

    def _one_run(self, estimator: Estimator, plan: RunPlan, number: int) -> UpdatingState:
        problem, before = estimator.problem, estimator.problem.evaluations
        posterior = estimator.posterior(plan, stream(problem.seed, Purpose.UPDATING_RUNS, number))
        plans = enumerate(plan.failures)
        sums = tuple(estimator.sums(posterior, *indexed) if posterior else EstimateSums() for indexed in plans)
        is_described = not self.rough and number < DESCRIBED_RUNS
        described = (summary.PosteriorSummary.of(posterior),) if posterior and is_described else ()
        shares = np.reshape([[getattr(part, name) for name in _SHARES] for part in sums], (len(sums), len(_SHARES)))
        log_evidence = np.array([posterior.log_mass if posterior else -np.inf])
        return UpdatingState(None, {}, problem.evaluations - before, log_evidence, (shares,), sums, described)

    def ask(self, problem: Problem, state: UpdatingState) -> Samples | None:
        if (plan := state.plan) is None:
            return None
        done, wanted = len(state.shares), _ROUGH_RUNS if self.rough else _FEWEST_RUNS
        if done >= wanted and not self.rough and np.isfinite(state.log_evidence).any():
            needed = self._shortfalls(plan, state).max(initial=0)
            affordable = done + int((self.samples - state.evaluations) / plan.calls)
            wanted = min(math.ceil(done * min(OVERSHOOT * needed, _ROUND_GROWTH)), affordable) if needed > 1 else done
        return Samples(self, range(done, max(wanted, done)), so_far=state, calls_each=plan.calls)

    def _shortfalls(self, plan: RunPlan, state: UpdatingState) -> Array:
        """Return the factor by which the runs must grow for each limit state."""
        pf, cov, _ = (values[: len(plan.failures)] for values in _ratio(state))
        is_refined = np.array([failure.repeats > 0 for failure in plan.failures], bool) & ~((pf > 0) & (pf < VANISHING))
        return np.where(is_refined, np.square(cov / self.target_cov), 0)

    def finish(self, spec: ProblemSpec, state: UpdatingState) -> Outcome:
        values = {**state.values, "evaluations": state.evaluations}
        if not state.plan or (state.shares and np.isinf(state.log_evidence).all()):
            return Outcome(values, Status.IMPOSSIBLE)
        flags = plausibility_flags(spec, values)
        if len(state.shares) < 2:
            return Outcome(values, flags=flags)
        if state.descriptions:
            of_posterior = described(spec, state.descriptions)
            values, flags = values | dict(of_posterior.values), flags.merge(of_posterior.flags)
        if spec.limit_states:
            probabilities, doubts = self._probabilities(spec, state.plan.failures, state)
            values, flags = values | probabilities, flags.merge(doubts)
        return Outcome(values, flags=flags)

    @np.errstate(all="ignore")
    def _probabilities(
        self, spec: ProblemSpec, plans: tuple[FailurePlan, ...], state: UpdatingState
    ) -> tuple[dict[str, Array], RaisedFlags]:
        count, (pf, cov, runs) = len(plans), _ratio(state)
        _, split, unknown, bound = np.tensordot(softmax(state.log_evidence), state.shares, 1).T
        bound = np.where([plan.repeats > 0 for plan in plans], bound, [plan.bound for plan in plans])
        # No limit state can fail more often than the system.
        pf[-1] = min(max(pf[-1], (pf / np.exp(4 * np.nan_to_num(cov, posinf=0))).max()), 1)
        pf = np.minimum(pf, pf[-1])
        unknown = np.append(unknown, np.nansum(unknown * split / pf[:count]))[: len(pf)]
        half_widths = stdtrit(np.maximum(np.nan_to_num(runs) - 1, 1), UPPER_95) * cov * pf
        lower, upper = np.transpose([interval(*row) for row in zip(pf, unknown, half_widths, strict=True)])
        unfound = pf[:count] == 0
        upper[:count] = np.where(unfound, bound, upper[:count])
        if count > 1:
            upper[-1] = min(upper[-1] + bound[unfound].sum(), 1)
        found = PfEstimates(pf, cov, lower, upper, unknown, np.append(split, split.sum())[: len(pf)] / split.sum())
        unsplit, set_aside = [plan.unsplit for plan in plans], [plan.is_set_aside for plan in plans]
        values, flags = reported(spec, found, state.sums, unsplit, set_aside)
        missed, few = (pf > 0) & (cov > self.target_cov), (pf > VANISHING) & (runs < _FEWEST_EFFECTIVE_RUNS)
        return values, flags.merge(spec.raised_by_limit_state(target_missed=missed, few_effective_samples=few))


@np.errstate(all="ignore")
def _ratio(state: UpdatingState) -> _Ratio:
    """Weight each run by its evidence, so that both sums are unbiased. The ratio's variance is to first order."""
    weights, shares = softmax(state.log_evidence), np.array(state.shares)
    by_run = shares[..., 0]
    if by_run.shape[1] > 1:
        by_run = np.column_stack([by_run, shares[..., 1].sum(axis=1)])
    pf, effective = weights @ by_run, 1 / (weights @ weights)
    variance = weights**2 @ np.square(by_run - pf) * effective / (effective - 1)
    cov = np.where(pf > 0, np.nan_to_num(np.sqrt(variance) / pf, nan=np.inf, posinf=np.inf), np.inf)
    return _Ratio(pf, cov, 1 / (weights**2 @ np.square(by_run / pf)))


def _pilot(estimator: Estimator) -> tuple[RunPlan | None, dict[str, Any]]:
    rng = stream(estimator.problem.seed, Purpose.UPDATING_PILOT)
    posterior, values, calls = first_posterior(partial(estimator.prior, rng))
    return plan_runs(estimator, posterior, calls) if posterior else None, values


def first_posterior(draw_prior: Callable[[], Population]) -> tuple[Population | None, dict[str, Any], int]:
    """Return the posterior unless the observations are impossible, the prior's values, and the model calls it took."""
    for _ in range(_TRIES):
        problem = (prior := draw_prior()).evidence.problem
        values: dict[str, Any] = {**summary.prior_values(problem), "plausibility": 0.0}
        before = problem.evaluations
        if (read := prior.given_the_readings()) and (posterior := read.given_the_verdicts()):
            calls, values["plausibility"] = problem.evaluations - before, summary.plausibility(read, posterior)
            return posterior if values["plausibility"] > _IMPOSSIBLE else None, values, calls
    return None, values, 0


def plausibility_flags(spec: ProblemSpec, values: Mapping[str, Any]) -> RaisedFlags:
    return spec.raised(unlikely_observations=values.get("plausibility", 1) < _UNLIKELY)


def described(spec: ProblemSpec, descriptions: Sequence[summary.PosteriorSummary]) -> Outcome:
    """Return the posterior's moments and quantiles, with their flags."""
    values = summary.pooled(descriptions)
    few = spec.raised(few_effective_samples=values["effective_samples"] < _FEWEST_EFFECTIVE_SAMPLES)
    return Outcome(values, flags=reduce(RaisedFlags.merge, (run.flags for run in descriptions), few))
