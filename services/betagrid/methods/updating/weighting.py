"""Importance sampling of the posterior, or of its failures, around samples that sequential Monte Carlo has found.

Where it fits, it is far cheaper than running the stages again. It is taken only if other such samples show that it does.
"""

from collections.abc import Callable
from typing import Self

import numpy as np
from scipy.special import logsumexp

from betagrid.arrays import Array
from betagrid.methods.rare_events.proposal import Proposal
from betagrid.methods.records import Record
from betagrid.methods.updating.walks import Walk

_MOST_VARIANCE = 300
"""Of one weight, over its squared mean. Beyond this the stages cost about as much, and are safer."""
_DRAWS_PER_VARIANCE, _FEWEST_DRAWS = 40, 4000
"""Sixteen runs then have an error of 4 % or less."""
_MOST_FITTED, _MOST_HELD_OUT = 3000, 1500
_AGREEMENT = 3.0
"""A first batch must come within this factor of what the stages found."""


class Weighting(Record):
    """A mixture of round normal densities, in coordinates in which linear readings would leave a standard normal."""

    centre: Array
    basis: Array
    deviation: Array
    proposal: Proposal
    draws: int = 0
    """For one estimate."""

    @classmethod
    @np.errstate(all="ignore")
    def if_it_fits(
        cls,
        linear: Walk,
        samples: Array,
        log_mass: float,
        log_target: Callable[[Array], Array],
        rng: np.random.Generator,
    ) -> Self | None:
        """`samples` are of the standard normal density times exp(`log_target`), whose integral is exp(`log_mass`).

        Their mean weight over that integral is the second moment of a weight. A region that the mixture misses shows
        as a huge one.
        """
        shuffled = samples[:, rng.permutation(samples.shape[1])]
        fitting, held_out = shuffled[:, ::2][:, :_MOST_FITTED], shuffled[:, 1::2][:, :_MOST_HELD_OUT]
        if not held_out.size:
            return None
        shape = linear.centre, linear.basis, linear.deviation
        whitened = cls(*shape, Proposal.centred(len(samples)))._whitened(fitting)
        own = cls(*shape, Proposal.fitted(whitened).guarded(), _FEWEST_DRAWS)
        foreseen = np.exp(own._log_ratio(held_out) + log_target(held_out) - log_mass).mean()
        if not foreseen < _MOST_VARIANCE:
            return None
        trial = np.exp(own.sampled(log_target, rng)[1] - log_mass)
        variance = max(foreseen, len(trial) * (trial @ trial) / trial.sum() ** 2)
        # More than the stages found is no fault: they may have been blind to some of it.
        if not (variance < _MOST_VARIANCE and trial.sum() > 1 / _AGREEMENT):
            return None
        return cls(*shape, own.proposal, max(int(_DRAWS_PER_VARIANCE * variance), _FEWEST_DRAWS))

    def sampled(self, log_target: Callable[[Array], Array], rng: np.random.Generator) -> tuple[Array, Array]:
        """Samples, and the logarithms of their weights. Those add up to the target's integral."""
        v = self.proposal.draw(rng, self.draws)
        u = self.centre + v + self.basis @ ((self.deviation - 1) * (self.basis.T @ v))
        return u, self._log_ratio(u) + log_target(u) - np.log(self.draws)

    def _whitened(self, u: Array) -> Array:
        offset = u - self.centre
        return offset + self.basis @ ((1 / self.deviation - 1) * (self.basis.T @ offset))

    def _log_ratio(self, u: Array) -> Array:
        """Of the standard normal density to this one."""
        v = self._whitened(u)
        return self.proposal.log_weights(v) + (v * v - u * u).sum(axis=0) / 2 + np.log(self.deviation).sum()


def resampled(log_weights: Array, count: int, rng: np.random.Generator) -> tuple[Array, float]:
    """The places of so many samples, and the logarithm of the weights' sum. With no weight there are no places.

    They lie at even steps through the weights, which best keeps the shares of several explanations.
    """
    if np.isinf(total := float(logsumexp(log_weights))):
        return np.empty(0, int), total
    reached = np.cumsum(np.exp(log_weights - total))
    return np.searchsorted(reached, (np.arange(count) + rng.random()) / count * reached[-1]), total
