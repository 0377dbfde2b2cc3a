"""The annual and the cumulative probability of failure, with their errors, from weighted samples.

Each is a ratio Σa/Σb of sums over the samples: a is the weighted chance of the failure, and b that of the survival
before it. Its variance is that of a − p·b, to first order.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit, logit, ndtri

from betagrid.arrays import Array
from betagrid.methods.life.survival import Chances
from betagrid.methods.records import Sums

RESOLUTION = 1e-12
"""The least annual probability that the sums over the loads resolve."""
_ERROR_OF_THE_SUMS = 0.02
"""A relative error that the intervals allow for the interpolation and the grids, as sampling does not show it."""
_Z_95 = 1.96
_FEW_SAMPLES, _UNSEEN = 10, 3.7
"""The variance of fewer effective samples is unreliable. With none in n, a probability is below 3.7/n at 97.5 %."""
_BETA_PER_COV = 0.25
"""A c.o.v. of 1 in pf is this error in β near 3.8. The curves are to be as good as that wherever a target may lie."""
_HIGHEST_TARGET, _LOOSER_BEYOND = 5.2, 2.0
"""EN 1990's greatest annual β. For each unit of β above it, the error may grow by this multiple of the usual one."""
_MINOR_SHARE, _MINOR_REMNANT, _LEAST_REFINED = 1e-2, 1e-3, 1e-9
"""A year's probability is refined no further than one of this share of the system's, of all failures before it, or of
this size."""
_MOSTLY_FAILED = 0.99
"""The years after so many have failed are not refined."""


class LifeSums(Sums):
    """Sums over the samples. Each array ends in the axes (rows, years)."""

    weight: float
    ratios: Array
    """Σa, Σa², Σab, Σb and Σb², for the annual and for the cumulative probability."""
    failed: Array
    """The sum and the sum of squares of the chance of having failed, counted from the start of the life."""
    unevaluated: Array

    @classmethod
    def of(cls, chances: Chances, weights: Array) -> Self:
        first, survived = weights[:, None, None] * chances.first_failure, (weights * chances.survived)[:, None, None]
        cumulative, failed = first.cumsum(axis=-1), weights[:, None, None] * chances.failed_by
        pairs = (first, np.maximum(survived - cumulative, 0) + first), (cumulative, survived + 0 * first)
        ratios = [[terms.sum(axis=0) for terms in (a, a * a, a * b, b, b * b)] for a, b in pairs]
        return cls(
            float(weights.sum()),
            np.array(ratios),
            np.array([failed.sum(axis=0), (failed**2).sum(axis=0)]),
            weights @ chances.unevaluated,
        )

    @property
    def survivors(self) -> float:
        """The weight of the samples that have survived the years that it has stood."""
        return float(self.ratios[1, 3, -1, -1])


class Curves(NamedTuple):
    """The annual and the cumulative probabilities. Each array is (2, rows, years)."""

    pf: Array
    error: Array
    lower: Array
    upper: Array
    failed_by: Array

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, sums: LifeSums) -> Self:
        a, aa, ab, b, bb = sums.ratios.swapaxes(0, 1)
        pf = np.where(b > 0, np.minimum(a / b, 1), 1)
        error = np.nan_to_num(np.sqrt(np.maximum(aa - 2 * pf * ab + pf**2 * bb, 0)) / b)
        half_width = np.hypot(_Z_95 * np.nan_to_num(error / (pf * (1 - pf)), posinf=0), _ERROR_OF_THE_SUMS)
        lower, upper = expit(logit(pf) - half_width), expit(logit(pf) + half_width)
        # Where few samples fail, or few hold, the interval takes in some more that might have been drawn.
        one_failure = _filled_backwards(sums.failed[1] / sums.failed[0]) / b
        upper += np.where(a**2 > _FEW_SAMPLES * aa, 0, _UNSEEN * np.nan_to_num(one_failure))
        lower -= np.where(
            (b - a) ** 2 > _FEW_SAMPLES * (bb - 2 * ab + aa), 0, np.nan_to_num(_UNSEEN * bb / b**2, nan=1)
        )
        unresolved = RESOLUTION * np.array([np.ones(a.shape[-1]), np.arange(1, a.shape[-1] + 1)])[:, None]
        return cls(pf, error, (lower - unresolved).clip(0, 1), (upper + unresolved).clip(0, 1), sums.failed[0] / b[1])

    @property
    def scale(self) -> Array:
        """The size against which each probability's error is judged: its own, unless it is too small to matter."""
        minor = np.maximum(_MINOR_SHARE * self.pf[:, -1:], _MINOR_REMNANT * np.minimum(self.failed_by, 1))
        return np.maximum(self.pf, np.maximum(minor, _LEAST_REFINED))

    def shortfalls(self, target_cov: float) -> Array:
        """Return the factor by which the samples must grow for each row's curves. At most 1 means that it is done."""
        beta = -ndtri(np.minimum(self.scale, 0.5))
        error_of_beta = self.error * np.sqrt(2 * np.pi) * np.exp(beta**2 / 2)
        matters = self.pf[1] < _MOSTLY_FAILED
        allowed = _BETA_PER_COV * target_cov * (1 + _LOOSER_BEYOND * np.maximum(beta - _HIGHEST_TARGET, 0))
        return np.square(error_of_beta * matters / allowed).max(axis=(0, 2))

    @property
    @np.errstate(all="ignore")
    def cov(self) -> Array:
        """The c.o.v. of each row's probability of failure in all the coming years."""
        return np.where(self.pf[1, :, -1] > 0, self.error[1, :, -1] / self.pf[1, :, -1], np.inf)


def _filled_backwards(values: Array) -> Array:
    """Give the years before a row's first value that value."""
    first = np.take_along_axis(values, np.isfinite(values).argmax(axis=-1)[:, None], axis=-1)
    return np.where(np.isfinite(values), values, first)
