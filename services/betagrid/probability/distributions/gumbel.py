"""The Gumbel distribution."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from betagrid.arrays import Array
from betagrid.probability.distributions.family import Family


class Gumbel(Family):
    """Of the largest value.

    F = exp(−exp(−(x − location)/scale)).
    """

    name = "gumbel"

    @cached_property
    def _location_and_scale(self) -> tuple[float, float]:
        """The deviation is scale·π/√6, and the mean lies Euler's constant times the scale above the location."""
        scale = self.std * math.sqrt(6) / math.pi
        return self.mean - np.euler_gamma * scale, scale

    def from_normal(self, z: Array) -> Array:
        location, scale = self._location_and_scale
        return location - scale * np.log(-special.log_ndtr(z))

    def to_normal(self, x: Array) -> Array:
        location, scale = self._location_and_scale
        return special.ndtri_exp(-np.exp((location - x) / scale))
