"""The lognormal distribution."""

import math
from functools import cached_property

import numpy as np

from betagrid.arrays import Array
from betagrid.probability.distributions.family import PositiveFamily


class Lognormal(PositiveFamily):
    """Positive, with a normal logarithm."""

    name = "lognormal"

    @cached_property
    def _log_moments(self) -> tuple[float, float]:
        """The mean and deviation of ln x: its variance is ln(1 + cov²)."""
        variance = math.log1p((self.std / self.mean) ** 2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

    def from_normal(self, z: Array) -> Array:
        mean, std = self._log_moments
        return np.exp(mean + std * z)

    def to_normal(self, x: Array) -> Array:
        mean, std = self._log_moments
        return (np.log(np.maximum(x, 0)) - mean) / std
