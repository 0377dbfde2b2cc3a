"""One independent estimate of every updated pf.

P(failure | seen) = P(failure and seen) / P(seen). The numerator can be reached with the observations first or with the
failure first, or by importance sampling.
"""

from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.modes.failure_modes import FailureModes
from betagrid.methods.particles import subsample
from betagrid.methods.problem import Problem
from betagrid.methods.rare_events.mode_runs import run_modes
from betagrid.methods.rare_events.subset_simulation import Margins, SubsetRun
from betagrid.methods.rare_events.sums import EstimateSums
from betagrid.methods.records import Record
from betagrid.methods.sampling.failures import fails
from betagrid.methods.updating.evidence import Evidence
from betagrid.methods.updating.population import Population
from betagrid.methods.updating.weighting import ImportanceMixture, resampled

_SHOWN_FAILURES = 200
"""The failures of a run that share its pf among limit states and stations. The states of a chain are much alike."""
_LOG_OF_THE_GREATEST = 300.0
"""The greatest log ratio, so that the ratio's square does not overflow."""


class FailurePlan(Record):
    modes: tuple[int, ...]
    failure_first: bool = False
    weighting: ImportanceMixture | None = None
    """The importance sampling density, if that replaces both orders."""
    repeats: int = 1
    """The estimates per posterior, which may cost far more than one of them. With 0, pf is only bounded."""
    bound: float = 1.0
    is_set_aside: bool = False
    unsplit: float = 0.0


class RunPlan(Record):
    failures: tuple[FailurePlan, ...]
    calls: float
    """The estimated model calls of a run."""
    weighting: ImportanceMixture | None = None
    """The importance sampling density for the posterior, if that replaces sequential Monte Carlo."""


class Attempt(NamedTuple):
    pf: float
    """P(failure and seen), over one posterior's own estimate of P(seen)."""
    failures: Array
    bound: float
    modes_that_matter: tuple[int, ...]
    calls: int


class Estimator:
    def __init__(self, problem: Problem, size: int, floor: float) -> None:
        """Prepare runs with populations of this `size`, which give up below the probability `floor`."""
        self.problem, self.evidence, self.modes = (
            problem,
            Evidence(problem, problem.setting.occasions()),
            FailureModes(problem),
        )
        self.size, self._floor = size, floor

    def prior(self, rng: np.random.Generator) -> Population:
        return Population.of(self.evidence, rng, np.empty((0, self.size)))

    def posterior(self, plan: RunPlan, rng: np.random.Generator) -> Population | None:
        return self.prior(rng).by_weighting(plan.weighting) if plan.weighting else self.prior(rng).given_all()

    def first_plans(self) -> tuple[FailurePlan, ...]:
        pairs = zip(self.modes.modes, self.modes.unsplit.tolist(), strict=True)
        return tuple(FailurePlan(tuple(range(len(modes))), unsplit=unsplit) for modes, unsplit in pairs)

    def margin(self, index: int, u: Array) -> Array:
        return self.problem.margins(u[: self.problem.dimension])[[index]]

    def log_failing_likelihood(self, index: int, u: Array) -> Array:
        values, failing = np.full(u.shape[1], -np.inf), fails(self.margin(index, u)[0])
        if failing.any():
            values[failing] = self.evidence.log_likelihood(u[:, failing])
        return values

    def attempt(self, posterior: Population, index: int, plan: FailurePlan) -> Attempt:
        before, rng = self.problem.evaluations, posterior.rng

        def given(margins: Margins, size: int, floor: float) -> SubsetRun:
            return posterior.subset_run(lambda u: margins(u[: self.problem.dimension]), size, max(floor, self._floor))

        def over_the_evidence(log_mass: float) -> float:
            return float(np.exp(min(log_mass - posterior.log_mass, _LOG_OF_THE_GREATEST)))

        if plan.weighting:
            u, log_weights = plan.weighting.sampled(partial(self.log_failing_likelihood, index), rng)
            chosen, log_mass = resampled(log_weights, _SHOWN_FAILURES, rng)
            return Attempt(over_the_evidence(log_mass), u[:, chosen], 1.0, (), self.problem.evaluations - before)
        runs = run_modes(self.modes, index, plan.modes, self.size, rng, None if plan.failure_first else given)
        pf, failures = runs.pf, runs.failures
        if plan.failure_first:
            pf, failures = 0.0, posterior.u[:, :0]
            if runs.pf:
                seeds = runs.failures[:, rng.choice(runs.failures.shape[1], self.size)]
                failing = Population.of(self.evidence, rng, seeds, partial(self.margin, index)).refreshed()
                if both := failing.given_all():
                    pf, failures = runs.pf * over_the_evidence(both.log_mass), both.u
        return Attempt(pf, failures, runs.bound, runs.that_matter(), self.problem.evaluations - before)

    def sums(self, posterior: Population, index: int, plan: FailurePlan) -> EstimateSums:
        """Return the sums of one estimate, which is the mean of the plan's repeats."""
        parts = []
        for repeat in range(plan.repeats):
            posterior = posterior.refreshed() if repeat and not plan.weighting else posterior
            found = self.attempt(posterior, index, plan)
            shown = subsample(found.failures[: self.problem.dimension], _SHOWN_FAILURES, posterior.rng)
            weights = np.full(shown.shape[1], found.pf / plan.repeats / max(shown.shape[1], 1))
            part = EstimateSums.of(self.problem, index, shown, weights, True)
            parts.append(replace(part, bound=found.bound / plan.repeats))
        return reduce(EstimateSums.merge, parts, EstimateSums())
