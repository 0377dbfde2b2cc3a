"""Sequential Monte Carlo: a population of samples is led in stages to the posterior, or on to a failure.

Readings enter by tempering their likelihood (Del Moral, Doucet and Jasra, "Sequential Monte Carlo samplers").
Conditions enter by levels (Au and Beck, "Estimation of small failure probabilities in high dimensions by subset
simulation"). Each stage resamples a tenth of the samples, grows a Markov chain from each, and keeps all its states (Dau
and Chopin, "Waste-free sequential Monte Carlo").
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.particles import FIRST_WIDTH, TARGET_ACCEPTANCE, Chains, adapted_width, is_degenerate
from betagrid.methods.rare_events.subset_simulation import CHAIN_LENGTH, NEGLIGIBLE, Margins, SubsetRun, descend, within
from betagrid.methods.updating.evidence import Evidence
from betagrid.methods.updating.walks import ChainProposal, ResidualJacobians
from betagrid.methods.updating.weighting import ImportanceMixture, resampled

_MOST_STAGES = 400
"""Readings that need more stages of tempering are out of the prior's reach."""
_SLOPE_SAMPLES = 8
_WIDEST = 3.0
"""The greatest width. Beyond 1, a step grows only in the directions where its scale is small."""
_SAMPLES_FOR_A_SHAPE = 50
"""The samples per variable needed to estimate a covariance. Steps shaped by fewer would make them collapse."""


class _Level(NamedTuple):
    margins: Margins
    values: Array
    thresholds: Array


@dataclass(frozen=True, eq=False)
class Population:
    """Equally likely samples of the prior times a power of the likelihood, where some conditions hold."""

    evidence: Evidence
    rng: np.random.Generator
    u: Array
    misfit: Array
    walks: list[ChainProposal]
    widths: tuple[float, ...] = (FIRST_WIDTH,) * 3
    power: float = 0.0
    conditions: tuple[Margins, ...] = ()
    log_mass: float = 0.0
    """The logarithm of the normalising constant. With all the observations in, it is the log evidence."""

    @classmethod
    def of(cls, evidence: Evidence, rng: np.random.Generator, u: Array, *conditions: Margins) -> Self:
        """Start from samples of the prior within these conditions. Any rows that they lack are drawn."""
        u = np.vstack([u, rng.standard_normal((evidence.dimension - len(u), u.shape[1]))])
        walks = [ChainProposal.about_the_prior(len(u))]
        return cls(evidence, rng, u, np.zeros(u.shape[1]), walks, conditions=conditions)

    def by_weighting(self, weighting: ImportanceMixture) -> Self | None:
        """Go from the prior to the posterior by importance sampling, in place of `given_all`."""
        evidence = self.evidence
        u, log_weights = weighting.sampled(evidence.log_likelihood, self.rng)
        chosen, log_mass = resampled(log_weights, self.size, self.rng)
        if not chosen.size:
            return None
        conditions = (evidence.violations,) if evidence.verdicts else ()
        found = replace(self, u=u[:, chosen], conditions=conditions, log_mass=log_mass)
        if evidence.readings:
            walks = ResidualJacobians.at(evidence, u[:, self.rng.choice(chosen, _SLOPE_SAMPLES)]).walks(1)
            found = replace(found, misfit=evidence.misfit(found.u), power=1.0, walks=walks)
        return found.refreshed()

    @property
    def size(self) -> int:
        return self.u.shape[1]

    @property
    def chains(self) -> int:
        return self.size // CHAIN_LENGTH

    def given_the_readings(self) -> Self | None:
        """Temper in the readings. Return None if they are out of reach."""
        if not self.evidence.readings:
            return self
        population = replace(self, misfit=self.evidence.misfit(self.u))
        for _ in range(_MOST_STAGES):
            if population.power == 1 or np.isinf(population.misfit).all():
                break
            population = population._tempered()
        return population if population.power == 1 else None

    def given_the_verdicts(self) -> Self | None:
        """Condition on what held or failed. Return None if no sample can be led to agree."""
        if not self.evidence.verdicts:
            return self
        reached, run, agreeing = self._subset_levels(self.evidence.violations, NEGLIGIBLE)
        if not run.pf:
            return None
        conditions = (*self.conditions, self.evidence.violations)
        reached = replace(reached, conditions=conditions, log_mass=self.log_mass + np.log(run.pf))
        return reached._grow_chains(np.resize(self.rng.permutation(np.flatnonzero(agreeing)), self.chains))[0]

    def given_all(self) -> Self | None:
        return (read := self.given_the_readings()) and read.given_the_verdicts()

    def refreshed(self) -> Self:
        """Return new samples of the same distribution."""
        return self._grow_chains(self.rng.permutation(self.size)[: self.chains])[0]

    def subset_run(self, margins: Margins, size: int, floor: float) -> SubsetRun:
        """Run subset simulation from `size` of the samples."""
        chosen = self.rng.permutation(self.size)[:size]
        start = replace(self, u=self.u[:, chosen], misfit=self.misfit[chosen])
        return start._subset_levels(margins, floor)[1]

    def _subset_levels(self, margins: Margins, floor: float) -> tuple[Self, SubsetRun, Array]:
        """Run subset simulation. Return the last level, the run, and which of that level's samples meet the margins."""
        reached = self

        def next_level(seeds: Array, g: Array, thresholds: Array) -> tuple[Array, Array]:
            nonlocal reached
            reached, g = reached._grow_chains(seeds, _Level(margins, g, thresholds))
            return reached.u, g

        run, meeting = descend(self.u, margins(self.u), next_level, self.rng, floor)
        return reached, run, meeting

    def _tempered(self) -> Self:
        rise = _next_power_increment(self.misfit, 1 - self.power)
        power = 1.0 if rise == 1 - self.power else self.power + rise
        seeds, total = resampled(-rise * self.misfit, self.chains, self.rng)
        slopes = ResidualJacobians.at(self.evidence, self.u[:, self.rng.choice(seeds, _SLOPE_SAMPLES)])
        log_mass = self.log_mass + total - np.log(self.size)
        return replace(self, power=power, walks=slopes.walks(power), log_mass=log_mass)._grow_chains(seeds)[0]

    def _grow_chains(self, seeds: Array, level: _Level | None = None) -> tuple[Self, Array]:
        """Grow a chain from each seed, within the `level` if any. Return the new population and its margins.

        Each proposal gets one step. Every further step goes to the proposal that last moved the chains furthest.
        """
        g = level.values if level else np.empty((0, self.size))
        chains = Chains(self.u[:, seeds], self.misfit[seeds], g[:, seeds])
        walks, widths = dict(enumerate(self.walks)), list(self.widths)
        if (level or self.conditions) and self.size >= _SAMPLES_FOR_A_SHAPE * len(self.u):
            walks[-1] = ChainProposal.shaped_like(self.u)
        progress = dict.fromkeys(walks, np.inf)
        for _ in range(1, CHAIN_LENGTH):
            kind = max(progress, key=progress.__getitem__)
            rate = self._metropolis_step(chains, walks[kind], widths[kind], level)
            widest = min(1 / walks[kind].step_scale.min(initial=1), _WIDEST)
            widths[kind] = adapted_width(widths[kind], rate - TARGET_ACCEPTANCE, widest)
            progress[kind] = _progress(*(chains.states[at][-1 if level else 0] for at in (0, -2, -1)))
        u, misfit, g = chains.all_states()
        return replace(self, u=u, misfit=misfit, widths=tuple(widths)), g

    def _metropolis_step(self, chains: Chains, walk: ChainProposal, width: float, level: _Level | None) -> float:
        """Take one Metropolis–Hastings step within the conditions and the level. Return the acceptance rate."""
        u, misfit, g = chains.states[-1]
        proposed, accepted, g = walk.proposal(u, width, self.rng), np.ones(len(misfit), bool), g.copy()
        if self.power:
            before, misfit = misfit, self.evidence.misfit(proposed)
            log_ratio = self.power * (before - misfit) + walk.log_prior_ratio(proposed) - walk.log_prior_ratio(u)
            accepted = -self.rng.standard_exponential(len(misfit)) < log_ratio
        # The model is called only for the proposals that are still in the running.
        for condition in self.conditions:
            if (moving := np.flatnonzero(accepted)).size:
                accepted[moving] = ~(condition(proposed[:, moving]) > 0).any(axis=0)
        if level and (moving := np.flatnonzero(accepted)).size:
            g[:, moving] = level.margins(proposed[:, moving])
            accepted &= within(g, level.thresholds)
        return chains.step(accepted, proposed, misfit, g)


def _progress(seeds: Array, before: Array, after: Array) -> float:
    """Return the mean change in rank among the seeds. Ranks have no unit, and are never infinite."""
    rows = zip(np.sort(np.atleast_2d(seeds)), np.atleast_2d(before), np.atleast_2d(after), strict=True)
    moves = [abs(np.searchsorted(ranked, new) - np.searchsorted(ranked, old)) for ranked, old, new in rows]
    return float(np.mean(moves)) if moves else 0.0


def _next_power_increment(misfit: Array, most: float) -> float:
    """Return the increase in the likelihood's power that halves the effective sample size, or `most`."""
    excess = misfit[np.isfinite(misfit)] - misfit.min()

    if not is_degenerate(np.exp(-most * excess)):
        return most
    low, high = np.log(1e-300), np.log(most)
    while high - low > 0.01:
        middle = (low + high) / 2
        low, high = (low, middle) if is_degenerate(np.exp(-np.exp(middle) * excess)) else (middle, high)
    return float(np.exp(low))
