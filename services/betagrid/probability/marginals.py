"""One variable's distribution, as a rising map between it and a standard normal z. Both tails keep their digits."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import special

from betagrid.arrays import Array
from betagrid.probability.distributions import DISTRIBUTIONS
from betagrid.probability.distributions.family import Family, normal_quantile
from betagrid.probability.distributions.normal import Normal

_LEAST_KEPT = 1e-9
"""Of the probability. Bounds that leave less are probably in another unit."""


@cache
def normal_quadrature() -> tuple[Array, Array]:
    """Points and weights for a mean over a standard normal variable."""
    points, weights = np.polynomial.hermite_e.hermegauss(160)
    return points, weights / weights.sum()


@dataclass(frozen=True)
class Marginal:
    """`mean` and `std` are those before truncation to `lower` and `upper`."""

    distribution: str
    mean: float
    std: float
    lower: float = -math.inf
    upper: float = math.inf

    @cached_property
    def family(self) -> Family:
        return DISTRIBUTIONS[self.distribution](self.mean, self.std, self.lower, self.upper)

    @property
    def is_normal(self) -> bool:
        return isinstance(self.family, Normal) and not self.is_truncated

    @property
    def is_truncated(self) -> bool:
        return not self.family.bounds_are_its_support and (self.lower > -math.inf or self.upper < math.inf)

    def fault(self) -> str | None:
        """Why no such distribution exists."""
        if not self.lower < self.upper:
            return f"lower ({self.lower:g}) is not below upper ({self.upper:g}). Swap or widen them."
        if (self.family.bounds_are_its_support or self.std == 0) and not self.lower <= self.mean <= self.upper:
            return f"the mean ({self.mean:g}) is outside lower and upper. Move it between them."
        if fault := self.family.fault():
            return fault
        if self.std and self.is_truncated and not np.diff(special.ndtr(self._cuts)).item() > _LEAST_KEPT:
            return "lower and upper leave next to nothing of the distribution. Check their unit, or widen them."
        return None

    def from_normal(self, z: Array) -> Array:
        if not self.is_truncated:
            return self._whole_from_normal(z)
        low, high = self._cuts
        below = special.ndtr(low) * special.ndtr(-z) + special.ndtr(high) * special.ndtr(z)
        above = special.ndtr(-low) * special.ndtr(-z) + special.ndtr(-high) * special.ndtr(z)
        return np.clip(self._whole_from_normal(normal_quantile(below, above)), self.lower, self.upper)

    def to_normal(self, x: Array) -> Array:
        z = self._whole_to_normal(x)
        if not self.is_truncated:
            return z
        low, high = self._cuts
        kept = special.ndtr(high) - special.ndtr(low)
        return normal_quantile(
            (special.ndtr(z) - special.ndtr(low)) / kept, (special.ndtr(-z) - special.ndtr(-high)) / kept
        )

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The mean and deviation after truncation."""
        if not self.is_truncated or self.std == 0:
            return self.mean, self.std
        points, weights = normal_quadrature()
        values = self.from_normal(points)
        mean = float(weights @ values)
        return mean, math.sqrt(weights @ (values - mean) ** 2)

    def nudged(self, moment: str, step: float) -> "Marginal":
        return replace(self, mean=self.mean + step) if moment == "mean" else replace(self, std=self.std + step)

    @cached_property
    def _cuts(self) -> Array:
        return self._whole_to_normal(np.array([self.lower, self.upper]))

    @np.errstate(all="ignore")
    def _whole_from_normal(self, z: Array) -> Array:
        return self.family.from_normal(z)

    @np.errstate(all="ignore")
    def _whole_to_normal(self, x: Array) -> Array:
        return self.family.to_normal(x)
