"""The uniform distribution."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from betagrid.arrays import Array
from betagrid.probability.distributions.family import Family


class Uniform(Family):
    """Given by its mean and spread, or by `lower` and `upper` alone."""

    name = "uniform"

    @classmethod
    def moments_between(cls, lower: float, upper: float) -> tuple[float, float]:
        return (lower + upper) / 2, (upper - lower) / math.sqrt(12)

    @cached_property
    def _start_and_width(self) -> tuple[float, float]:
        """The deviation is the width over √12."""
        return self.mean - math.sqrt(3) * self.std, math.sqrt(12) * self.std

    def from_normal(self, z: Array) -> Array:
        start, width = self._start_and_width
        return start + width * special.ndtr(z)

    def to_normal(self, x: Array) -> Array:
        start, width = self._start_and_width
        return special.ndtri(np.clip((x - start) / width, 0, 1))
