"""The proposal density of importance sampling: a mixture of isotropic normals in standard normal space.

Its centres are design points (Melchers, "Importance sampling in structural systems") or are fitted to failures. One
wide part bounds the weights (Hesterberg, "Weighted average importance sampling and defensive mixture distributions").
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import log_ndtr, logsumexp, softmax

from betagrid.arrays import Array
from betagrid.methods.form.design_points import DesignPoints, distinct
from betagrid.methods.records import Record

_MOST_CENTRES = 23
"""The most design points to sample around, beside one for each mode. Each adds to the cost of every weight."""
_CENTRES_WITHIN = 3.0
"""Centres lie within this much of the least β. FORM may understate a curved mode's pf by orders of magnitude."""
_FITTED_PARTS = 12
"""The most parts that are fitted to failures. Each adds to the cost of every weight."""
_FAILURES_PER_COORDINATE = 10
"""The failures needed per coordinate of a fitted centre. With fewer, its noise costs more than it gains."""
_FITTING_STEPS = 5
"""The centres need only be near the failures, as the weights keep the estimate unbiased wherever they are."""
_LEAST_BELONGING = 1e-12
"""Keeps a part that has lost all its failures from dividing by zero."""
_WIDE_SHARE = 0.1
"""The defensive component's share of the samples. If the other parts are right, no more than this is wasted."""


class Proposal(Record):
    parts: Array
    """The weight, the standard deviation and the centre of each part, (parts, 2 + dimension)."""

    @classmethod
    def of(cls, weights: Array, std: float, centres: Array) -> "Proposal":
        return cls(np.column_stack([weights / weights.sum(), np.full(len(weights), std), centres]))

    @classmethod
    def centred(cls, dimension: int, std: float = 1.0) -> "Proposal":
        return cls.of(np.ones(1), std, np.zeros((1, dimension)))

    @classmethod
    def wide(cls, dimension: int) -> "Proposal":
        """Return a proposal whose samples lie about three standard deviations further out than plain ones."""
        return cls.centred(dimension, 1 + 3.0 / np.sqrt(max(dimension, 1)))

    @classmethod
    def fitted(cls, failures: Array) -> "Proposal":
        """Fit a mixture to failures, (dimension, n), by expectation–maximisation from seeds that lie far apart."""
        centres = failures.mean(axis=1)[None]
        for _ in range(min(_FITTED_PARTS, failures.shape[1] // (_FAILURES_PER_COORDINATE * len(failures))) - 1):
            centres = np.vstack([centres, failures[:, _squared_distances(centres, failures).min(axis=0).argmax()]])
        weights = np.ones(len(centres))
        for _ in range(_FITTING_STEPS):
            belonging = softmax(np.log(weights)[:, None] - _squared_distances(centres, failures) / 2, axis=0)
            belonging += _LEAST_BELONGING
            weights = belonging.sum(axis=1)
            centres = belonging @ failures.T / weights[:, None]
        return cls.of(np.sqrt(weights), 1.0, centres)

    @classmethod
    def joined(cls, mixtures: Sequence["Proposal"], weights: Array | None = None) -> "Proposal":
        """Mix several mixtures, by default in equal shares."""
        weights = np.ones(len(mixtures)) if weights is None else weights
        parts = np.concatenate([mixture.parts for mixture in mixtures])
        parts[:, 0] *= np.repeat(weights / weights.sum(), [len(mixture.parts) for mixture in mixtures])
        return cls(parts)

    def reweighted(self, u: Array, weights: Array) -> "Proposal":
        """Fit the parts' weights to weighted samples, by a few steps of expectation–maximisation."""
        parts, log_densities = self.parts.copy(), self._log_densities(u) - np.log(self.parts[:, :1])
        for _ in range(_FITTING_STEPS):
            belonging = softmax(np.log(parts[:, :1]) + log_densities, axis=0) + _LEAST_BELONGING
            parts[:, 0] = belonging @ weights / (belonging @ weights).sum()
        return Proposal(parts)

    def mixed(self, other: "Proposal", share: float) -> "Proposal":
        return Proposal.joined([self, other], np.array([1 - share, share]))

    def defensive(self) -> "Proposal":
        """Add a wide part about the origin, which bounds the weight of a failure that no other part foresaw."""
        centres = self.parts[:, 2:]
        std = np.sqrt(1 + np.vecdot(centres, centres).min() / centres.shape[1])
        return self.mixed(Proposal.centred(centres.shape[1], std), _WIDE_SHARE)

    def draw(self, rng: np.random.Generator, samples: int) -> Array:
        chosen = self.parts[rng.choice(len(self.parts), samples, p=self.parts[:, 0])].T
        return chosen[2:] + chosen[1] * rng.standard_normal(chosen[2:].shape)

    def weights(self, u: Array) -> Array:
        """Return the importance weights: the standard normal density over this one."""
        return np.exp(self.log_weights(u))

    def log_weights(self, u: Array) -> Array:
        if len(self.parts) == 1 and self.parts[0, 1] == 1 and not self.parts[:, 2:].any():
            return np.zeros(u.shape[1])
        return -0.5 * (u * u).sum(axis=0) - logsumexp(self._log_densities(u), axis=0)

    def _log_densities(self, u: Array) -> Array:
        """Return the logarithm of each part's weight times its density, without the constant of a standard normal."""
        weight, std, centres = self.parts[:, :1], self.parts[:, 1:2], self.parts[:, 2:]
        return np.log(weight) - len(u) * np.log(std) - _squared_distances(centres, u) / (2 * std**2)


def around_design_points(found: DesignPoints) -> Proposal | None:
    """Centre a part on each design point, weighted by the root of its probability, which FORM may have badly wrong."""
    points = distinct(sorted(found.points, key=lambda point: point.region_beta), _MOST_CENTRES + found.modes)
    points = [point for point in points if point.region_beta < points[0].region_beta + _CENTRES_WITHIN]
    centres = np.vstack([*(point.point for point in points), found.strays])
    beta = np.append([point.region_beta for point in points], np.linalg.norm(found.strays, axis=1))
    return Proposal.of(softmax(0.5 * log_ndtr(-beta)), 1.0, centres) if len(centres) and found.safe_at_origin else None


def _squared_distances(centres: Array, u: Array) -> Array:
    return np.vecdot(centres, centres)[:, None] - 2 * centres @ u + (u * u).sum(axis=0)
