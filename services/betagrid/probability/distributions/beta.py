"""The beta distribution."""

import math
from functools import cached_property

import numpy as np
from scipy import special

from betagrid.arrays import Array
from betagrid.probability.distributions.family import Family, normal_quantile

_LEAST_TAIL = 1e-60
"""Further out, SciPy's inverse gives NaN for some shapes."""


class Beta(Family):
    """Between `lower` and `upper`, which it needs."""

    name = "beta"
    bounds_are_its_support = True

    def fault(self) -> str | None:
        if not math.isfinite(self.upper - self.lower):
            return "a beta variable lies between two bounds. Give lower and upper."
        # A mean outside the bounds is refused before this is asked.
        most = math.sqrt((self.mean - self.lower) * (self.upper - self.mean))
        if self.std and self.std >= most:
            return (
                f"no beta variable with this mean and these bounds has a std of {self.std:g}. Keep it below {most:.4g}."
            )
        return None

    @cached_property
    def _shapes(self) -> tuple[float, float]:
        """The mean lies a/(a + b) of the way up, and the variance is (mean − lower)·(upper − mean)/(a + b + 1)."""
        share = (self.mean - self.lower) / (self.upper - self.lower)
        total = (self.mean - self.lower) * (self.upper - self.mean) / self.std**2 - 1
        return share * total, (1 - share) * total

    def from_normal(self, z: Array) -> Array:
        """Each half is measured from its own bound, the upper one with the shapes swapped."""
        a, b = self._shapes
        tail = np.maximum(special.ndtr(-abs(z)), _LEAST_TAIL)
        inward = (self.upper - self.lower) * special.betaincinv(np.where(z < 0, a, b), np.where(z < 0, b, a), tail)
        return np.where(z < 0, self.lower + inward, self.upper - inward)

    def to_normal(self, x: Array) -> Array:
        share = np.clip((x - self.lower) / (self.upper - self.lower), 0, 1)
        return normal_quantile(special.betainc(*self._shapes, share), special.betaincc(*self._shapes, share))
