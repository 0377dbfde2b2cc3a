"""Fit the sampling density of a life, which is a mixture of normals.

Its centres start at the failures of a few single years. A few stages of trial samples then move and weight them, so
that every year's probability gets about the same relative error (Cornuet, Marin, Mira and Robert, "Adaptive multiple
importance sampling"). The trial samples are not used again.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from betagrid.arrays import Array
from betagrid.methods.life.estimates import Curves, LifeSums
from betagrid.methods.life.failures import YearsFailures
from betagrid.methods.life.loads import Loads
from betagrid.methods.life.margins import LifeMargins
from betagrid.methods.life.plan import LifePlan, thinned_log_likelihood
from betagrid.methods.life.survival import Chances, chances_of
from betagrid.methods.particles import subsample, systematic_resample
from betagrid.methods.rare_events.proposal import Proposal
from betagrid.methods.rare_events.subset_simulation import SubsetRun
from betagrid.methods.updating.population import Population
from betagrid.methods.updating.weighting import ImportanceMixture, MixtureComponent

_NEARER = 0.6
"""A second centre lies this far towards each failure, as a life's worst load leaves less to the lasting variables."""
_FITTED_SAMPLES = 200
_STAGES, _STAGE_SAMPLES, _MOST_STAGE_DRAWS = 3, 300, 50_000
_SURVIVORS_SHARE, _WIDE_SHARE, _UNADAPTED_SHARE = 0.2, 0.05, 0.25
_LEAST_PF = 1e-11
_TOLERATED_SHARE = 0.005
"""The share of a year's probability by which the sums may be off where they take less care."""


class Adaptation:
    """Works in coordinates in which the linearised posterior is standard normal."""

    def __init__(self, model: LifeMargins, posterior: Population, plan: LifePlan) -> None:
        self._model, self._posterior, self._plan, self._rng = model, posterior, plan, posterior.rng
        self._loads, self._wide = Loads(model, plan.scheme), Proposal.wide(len(posterior.u))
        self._survivors = Proposal.centred(len(posterior.u))
        if posterior.evidence.observes:
            self._survivors = self._fitted_to(posterior.u)
        self._stages, self._trials = list[MixtureComponent](), list[tuple[Array, Array, Chances]]()

    def _whitened(self, u: Array) -> Array:
        """Whiten samples, without the summed loads. Those rows only shift the grids."""
        u = u.copy()
        for name in self._loads.names:
            u[self._model.problem.joint.rows[name]] = 0
        return self._plan.density.whitened(u)

    def _fitted_to(self, u: Array) -> Proposal:
        return Proposal.fitted(self._whitened(subsample(u, _FITTED_SAMPLES, self._rng)))

    def around(self, year: YearsFailures, index: int, runs: Sequence[SubsetRun]) -> Proposal | None:
        """Return a mixture around one limit state's failures in one year."""
        found = [run for run in runs if run.pf]
        parts = [self._fitted_to(run.failures) for run in found]
        groups = [Proposal.joined(parts, np.sqrt([run.pf for run in found]))] if found else []
        if found and (centres := year.design_points(index)).points.size:
            groups.append(Proposal.of(softmax(centres.log_mass / 2), 1.0, self._whitened(centres.points).T))
        if not groups:
            return None
        whole = Proposal.joined(groups)
        return whole.mixed(Proposal.of(whole.parts[:, 0], 1.0, _NEARER * whole.parts[:, 2:]), 1 / 3)

    def adapted(self, groups: Sequence[Proposal]) -> LifePlan:
        """Return the plan with its density, starting from mixtures `around` the failures."""
        self._first = self._failing = Proposal.joined(groups) if groups else self._wide
        for _ in range(_STAGES):
            self._try(self._density())
            if self._trials:
                self._refit()
        return replace(self._plan, density=self._density())

    def _density(self) -> MixtureComponent:
        mixture = self._failing.mixed(self._survivors, _SURVIVORS_SHARE).mixed(self._wide, _WIDE_SHARE)
        return replace(self._plan.density, proposal=mixture)

    def _try(self, density: MixtureComponent) -> None:
        plan, problem = self._plan, self._model.problem
        draws, before = min(int(_STAGE_SAMPLES / plan.kept_share), _MOST_STAGE_DRAWS), problem.evaluations
        logs = thinned_log_likelihood(plan, self._posterior.evidence, self._rng, u := density.draw(self._rng, draws))
        u, logs = u[:, np.isfinite(logs)], logs[np.isfinite(logs)]
        self._stages.append(replace(density, share=draws))
        if logs.size:
            weights = np.exp(logs + ImportanceMixture((density,)).log_ratio(u))
            self._trials.append((u, logs, chances_of(self._loads, u, plan.tolerated, weights)))
        calls = (problem.evaluations - before) / draws
        self._plan = replace(plan, kept_share=max(len(logs), 1) / draws, calls_each=calls)

    def _refit(self) -> None:
        """Fit the mixtures for the failures and for the survivors to all trial samples so far.

        The density that serves several probabilities best follows the root of the sum of their squared relative terms.
        """
        samples, logs, parts = zip(*self._trials, strict=True)
        u, chances, life = np.hstack(samples), Chances.joined(parts), self._model.life
        weights = softmax(np.concatenate(logs) + ImportanceMixture(tuple(self._stages)).log_ratio(u))
        if not (surviving := weights * chances.survived).any():
            return
        v, curves = self._whitened(u), Curves.of(LifeSums.of(chances, weights))
        annual = np.pad(curves.scale[0].T, ((life.survived, 0), (0, 0)), mode="edge")
        self._plan = replace(self._plan, tolerated=_TOLERATED_SHARE * surviving.sum() * annual)
        if life.survived:
            self._survivors = self._survivors.mixed(self._fitted(v, surviving), 0.5).reweighted(v, surviving)
        terms = np.square(chances.first_failure / curves.scale[0]).mean(axis=-1)
        terms += np.square(chances.first_failure.sum(axis=-1) / curves.pf[1, :, -1].clip(_LEAST_PF))
        by_state = weights * np.sqrt(terms.T[: self._model.states])
        if fitted := [self._fitted(v, of_state) for of_state in by_state if of_state.any()]:
            adapted = Proposal.joined([self._first, *fitted]).reweighted(v, by_state.sum(axis=0))
            self._failing = adapted.mixed(self._first, _UNADAPTED_SHARE)

    def _fitted(self, v: Array, weights: Array) -> Proposal:
        effective = weights.sum() ** 2 / (weights @ weights)
        return Proposal.fitted(v[:, systematic_resample(weights, int(np.nan_to_num(effective, nan=1)) + 1, self._rng)])
