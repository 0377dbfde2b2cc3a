"""The gamma distribution."""

from functools import cached_property

import numpy as np
from scipy import special

from betagrid.arrays import Array
from betagrid.probability.distributions.family import PositiveFamily, normal_quantile


class Gamma(PositiveFamily):
    """Positive, with a lighter tail than a lognormal's."""

    name = "gamma"

    @cached_property
    def _shape_and_scale(self) -> tuple[float, float]:
        """The mean is shape·scale, and the variance shape·scale²."""
        return (self.mean / self.std) ** 2, self.std**2 / self.mean

    def from_normal(self, z: Array) -> Array:
        shape, scale = self._shape_and_scale
        tail, scaled = special.ndtr(-abs(z)), np.empty(np.shape(z))
        scaled[z < 0] = special.gammaincinv(shape, tail[z < 0])
        scaled[z >= 0] = special.gammainccinv(shape, tail[z >= 0])
        return scale * scaled

    def to_normal(self, x: Array) -> Array:
        shape, scale = self._shape_and_scale
        scaled = np.maximum(x, 0) / scale
        return normal_quantile(special.gammainc(shape, scaled), special.gammaincc(shape, scaled))
