"""The exponential distribution."""

import numpy as np
from scipy import special

from betagrid.arrays import Array
from betagrid.probability.distributions.family import Family


class Exponential(Family):
    """Shifted to fit its mean and spread. With no spread it starts at 0.

    F = 1 − exp(−(x − start)/std), where the start lies one deviation below the mean.
    """

    name = "exponential"

    @classmethod
    def implied_std(cls, mean: float) -> float | None:
        return mean if mean > 0 else None

    def from_normal(self, z: Array) -> Array:
        return self.mean - self.std - self.std * special.log_ndtr(-z)

    def to_normal(self, x: Array) -> Array:
        return -special.ndtri_exp(np.minimum(self.mean - self.std - x, 0) / self.std)
