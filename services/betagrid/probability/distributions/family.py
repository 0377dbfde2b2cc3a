"""What a family of distributions gives: a rising map between its variable x and a standard normal z."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from betagrid.arrays import Array

_LEAST_COV, _GREATEST_COV = 1e-6, 20
"""Of a positive variable. Beyond these the shapes lose their digits, and a percentage was probably meant."""


@dataclass(frozen=True)
class Family:
    """One member of a family, before any truncation. The first line of a subclass's docstring is shown to users."""

    name: ClassVar[str]
    bounds_are_its_support: ClassVar[bool] = False
    """Otherwise `lower` and `upper` truncate it, which is `Marginal`'s work."""

    mean: float
    std: float
    lower: float = -math.inf
    upper: float = math.inf

    @classmethod
    def moments_between(cls, lower: float, upper: float) -> tuple[float, float] | None:
        """The mean and deviation, if two bounds alone fix a member of this family."""
        return None

    @classmethod
    def implied_std(cls, mean: float) -> float | None:
        """The deviation, if a mean alone fixes a member of this family."""
        return None

    def fault(self) -> str | None:
        """Why the family has no such member, and the mend."""
        return None

    def from_normal(self, z: Array) -> Array:
        """F⁻¹(Φ(z)). It must keep its digits in both tails, out to z = ±25."""
        raise NotImplementedError

    def to_normal(self, x: Array) -> Array:
        """Φ⁻¹(F(x)), which is infinite outside the support."""
        raise NotImplementedError


class PositiveFamily(Family):
    def fault(self) -> str | None:
        if self.mean <= 0:
            return f"a {self.name} variable is positive, but the mean is {self.mean:g}. Give one above 0."
        if self.std and not _LEAST_COV <= self.std / self.mean <= _GREATEST_COV:
            return f"the cov ({self.std / self.mean:g}) is outside 1e-6 to 20. It is a fraction, not a percentage."
        return None


def normal_quantile(below: Array, above: Array) -> Array:
    """Φ⁻¹ of a probability that is given with its complement, from whichever of the two has more digits."""
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))
