"""The Weibull distribution."""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from betagrid.arrays import Array
from betagrid.probability.distributions.family import PositiveFamily


class Weibull(PositiveFamily):
    """Of the smallest value, from 0.

    F = 1 − exp(−(x/scale)^shape).
    """

    name = "weibull"

    @cached_property
    def _shape_and_scale(self) -> tuple[float, float]:
        """The mean is scale·Γ(1 + 1/shape)."""
        shape = _shape_for(self.std / self.mean)
        return shape, self.mean / math.gamma(1 + 1 / shape)

    def from_normal(self, z: Array) -> Array:
        shape, scale = self._shape_and_scale
        return scale * (-special.log_ndtr(-z)) ** (1 / shape)

    def to_normal(self, x: Array) -> Array:
        shape, scale = self._shape_and_scale
        return -special.ndtri_exp(-((np.maximum(x, 0) / scale) ** shape))


@lru_cache(maxsize=1024)
def _shape_for(cov: float) -> float:
    """The shape k for which Γ(1 + 2/k)/Γ(1 + 1/k)² = 1 + cov²."""
    from scipy.optimize import brentq

    return brentq(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - math.log1p(cov**2), 0.05, 1e7)
