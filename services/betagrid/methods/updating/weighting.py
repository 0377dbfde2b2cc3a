"""Importance sampling of the posterior, or of its failures, around samples that sequential Monte Carlo has found.

It is far cheaper than tempering again, but is used only if held-out samples show that it fits. The density is a
defensive mixture (Hesterberg, "Weighted average importance sampling and defensive mixture distributions").
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from scipy.special import logsumexp, softmax

from betagrid.arrays import Array
from betagrid.methods.particles import subsample, systematic_resample
from betagrid.methods.rare_events.proposal import Proposal
from betagrid.methods.records import Record
from betagrid.methods.updating.design_points import Centre
from betagrid.methods.updating.walks import ChainProposal

_DRAWS_PER_VARIANCE, _FEWEST_DRAWS = 40, 4000
"""With this many draws, sixteen runs have an error of 4 % or less."""
_MOST_DRAWS, _MOST_VALUES = 40_000, 5_000_000
"""The most draws, and a limit on their memory if there are many variables."""
_MOST_FITTED, _MOST_HELD_OUT = 3000, 1500
_FITTED_SHARE = 0.3
"""The fitted component's share of the samples, if design points take the rest."""
_AGREEMENT = 3.0
"""A first batch must come within this factor of the estimate by sequential Monte Carlo."""


class MixtureComponent(Record):
    """A mixture of isotropic normals, in coordinates in which the linearised posterior is standard normal."""

    share: float
    centre: Array
    basis: Array
    deviation: Array
    proposal: Proposal

    @classmethod
    def about(cls, shape: ChainProposal, share: float) -> Self:
        return cls(share, shape.centre, shape.basis, shape.deviation, Proposal.centred(len(shape.centre)))

    def draw(self, rng: np.random.Generator, samples: int) -> Array:
        v = self.proposal.draw(rng, samples)
        return self.centre + v + self.basis @ ((self.deviation - 1) * (self.basis.T @ v))

    def whitened(self, u: Array) -> Array:
        offset = u - self.centre
        return offset + self.basis @ ((1 / self.deviation - 1) * (self.basis.T @ offset))

    def log_density(self, u: Array) -> Array:
        """Return the logarithm of its share times its density, without the constant of a standard normal."""
        v = self.whitened(u)
        log_scale = np.log(self.share) - np.log(self.deviation).sum()
        return log_scale - (v * v).sum(axis=0) / 2 - self.proposal.log_weights(v)


class ImportanceMixture(Record):
    components: tuple[MixtureComponent, ...]
    draws: int = _FEWEST_DRAWS

    @classmethod
    @np.errstate(all="ignore")
    def try_fit(
        cls,
        linear: ChainProposal,
        samples: Array,
        log_mass: float,
        log_target: Callable[[Array], Array],
        rng: np.random.Generator,
        most_variance: float,
        centres: Sequence[Centre] = (),
    ) -> Self | None:
        """Fit a mixture to half of the `samples` and to any `centres`. Return None if it would not be efficient.

        The samples follow the standard normal density times exp(`log_target`), whose integral is exp(`log_mass`). Their
        mean weight over that integral is the second moment of a weight, so a region that the mixture misses shows as a
        huge one. `most_variance` limits the variance of a weight over its squared mean.
        """
        shuffled = subsample(samples, samples.shape[1], rng)
        fitting, held_out = shuffled[:, ::2][:, :_MOST_FITTED], shuffled[:, 1::2][:, :_MOST_HELD_OUT]
        if not held_out.size:
            return None
        fitted = MixtureComponent.about(linear, _FITTED_SHARE if centres else 1.0)
        components = [replace(fitted, proposal=Proposal.fitted(fitted.whitened(fitting)).defensive())]
        # The shares follow the square root of each centre's probability, since that may be badly wrong.
        shares = (1 - _FITTED_SHARE) * softmax([centre.log_mass / 2 for centre in centres] or [0])
        components += map(MixtureComponent.about, (centre.shape for centre in centres), shares.tolist())
        mixture = cls(tuple(components))
        foreseen = np.exp(mixture.log_ratio(held_out) + log_target(held_out) - log_mass).mean()
        mixture = mixture._for_variance(np.fmin(foreseen, most_variance))
        trial = np.exp(mixture.sampled(log_target, rng)[1] - log_mass)
        # Finding more probability than sequential Monte Carlo did is no fault, as that may have missed some.
        variance = np.maximum(foreseen / max(trial.sum(), 1), len(trial) * (trial @ trial) / trial.sum() ** 2)
        return mixture._for_variance(variance) if variance < most_variance and trial.sum() > 1 / _AGREEMENT else None

    def _for_variance(self, variance: float) -> Self:
        most = min(_MOST_DRAWS, _MOST_VALUES // len(self.components[0].centre))
        return replace(self, draws=max(min(int(_DRAWS_PER_VARIANCE * variance), most), _FEWEST_DRAWS))

    def sampled(self, log_target: Callable[[Array], Array], rng: np.random.Generator) -> tuple[Array, Array]:
        """Return samples and their log weights. The weights add up to the target's integral."""
        counts = rng.multinomial(self.draws, [component.share for component in self.components])
        u = np.hstack([component.draw(rng, count) for component, count in zip(self.components, counts, strict=True)])
        log_weights = log_target(u)
        counted = np.isfinite(log_weights)
        log_weights[counted] += self.log_ratio(u[:, counted]) - np.log(self.draws)
        return u, log_weights

    def log_ratio(self, u: Array) -> Array:
        """Return the log ratio of the standard normal density to this one."""
        return -(u * u).sum(axis=0) / 2 - logsumexp([component.log_density(u) for component in self.components], axis=0)


def resampled(log_weights: Array, count: int, rng: np.random.Generator) -> tuple[Array, float]:
    """Return the indices of `count` resampled samples, if any has weight, and the logarithm of the total weight."""
    total = float(logsumexp(log_weights))
    return np.empty(0, int) if np.isinf(total) else systematic_resample(np.exp(log_weights - total), count, rng), total
