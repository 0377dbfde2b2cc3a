"""One variable's distribution, as a rising map between it and a standard normal z. Both tails keep their digits."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy import special

from betagrid.arrays import Array


@cache
def normal_quadrature() -> tuple[Array, Array]:
    """Points and weights for a mean over a standard normal variable."""
    points, weights = np.polynomial.hermite_e.hermegauss(160)
    return points, weights / weights.sum()


@dataclass(frozen=True)
class Marginal:
    """`mean` and `std` are those before truncation to `lower` and `upper`. A beta's bounds are its own support."""

    distribution: str
    mean: float
    std: float
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def is_normal(self) -> bool:
        return self.distribution == "normal" and not self.is_truncated

    @property
    def is_truncated(self) -> bool:
        return self.distribution != "beta" and (self.lower > -math.inf or self.upper < math.inf)

    def fault(self) -> str | None:
        """Why no such distribution exists."""
        if not self.lower < self.upper:
            return f"lower ({self.lower:g}) is not below upper ({self.upper:g}). Swap or widen them."
        if self.distribution in ("lognormal", "weibull", "gamma") and self.mean <= 0:
            return f"a {self.distribution} variable is positive, but the mean is {self.mean:g}. Give one above 0."
        if self.distribution == "beta" and not math.isfinite(self.upper - self.lower):
            return "a beta variable lies between two bounds. Give lower and upper."
        if (self.distribution == "beta" or self.std == 0) and not self.lower <= self.mean <= self.upper:
            return f"the mean ({self.mean:g}) is outside lower and upper. Move it between them."
        if self.std == 0:
            return None
        if self.distribution == "beta" and self.std >= (
            most := math.sqrt((self.mean - self.lower) * (self.upper - self.mean))
        ):
            return (
                f"no beta variable with this mean and these bounds has a std of {self.std:g}. Keep it below {most:.4g}."
            )
        if self.distribution in ("lognormal", "weibull", "gamma") and not 1e-6 <= self.std / self.mean <= 20:
            return f"the cov ({self.std / self.mean:g}) is outside 1e-6 to 20. It is a fraction, not a percentage."
        if self.is_truncated and not special.ndtr(self._cuts[1]) - special.ndtr(self._cuts[0]) > 1e-9:
            return "lower and upper leave next to nothing of the distribution. Check their unit, or widen them."
        return None

    def from_normal(self, z: Array) -> Array:
        if not self.is_truncated:
            return self._whole_from_normal(z)
        low, high = self._cuts
        below = special.ndtr(low) * special.ndtr(-z) + special.ndtr(high) * special.ndtr(z)
        above = special.ndtr(-low) * special.ndtr(-z) + special.ndtr(-high) * special.ndtr(z)
        return np.clip(self._whole_from_normal(_normal_quantile(below, above)), self.lower, self.upper)

    def to_normal(self, x: Array) -> Array:
        z = self._whole_to_normal(x)
        if not self.is_truncated:
            return z
        low, high = self._cuts
        kept = special.ndtr(high) - special.ndtr(low)
        return _normal_quantile(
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

    @cached_property
    def _parameters(self) -> tuple[float, float]:
        mean, std = self.mean, self.std
        match self.distribution:
            case "lognormal":
                variance = math.log1p((std / mean) ** 2)
                return math.log(mean) - variance / 2, math.sqrt(variance)
            case "gumbel":
                scale = std * math.sqrt(6) / math.pi
                return mean - np.euler_gamma * scale, scale
            case "exponential":
                return mean - std, std
            case "uniform":
                return mean - math.sqrt(3) * std, math.sqrt(12) * std
            case "weibull":
                shape = _weibull_shape(std / mean)
                return shape, mean / math.gamma(1 + 1 / shape)
            case "gamma":
                return (mean / std) ** 2, std**2 / mean
            case "beta":
                share = (mean - self.lower) / (self.upper - self.lower)
                total = (mean - self.lower) * (self.upper - mean) / std**2 - 1
                return share * total, (1 - share) * total
        return mean, std

    @np.errstate(all="ignore")
    def _whole_from_normal(self, z: Array) -> Array:
        a, b = self._parameters
        match self.distribution:
            case "lognormal":
                return np.exp(a + b * z)
            case "gumbel":
                return a - b * np.log(-special.log_ndtr(z))
            case "exponential":
                return a - b * special.log_ndtr(-z)
            case "uniform":
                return a + b * special.ndtr(z)
            case "weibull":
                return b * (-special.log_ndtr(-z)) ** (1 / a)
            case "gamma":
                tail, share = special.ndtr(-abs(z)), np.empty(np.shape(z))
                share[z < 0], share[z >= 0] = special.gammaincinv(a, tail[z < 0]), special.gammainccinv(a, tail[z >= 0])
                return b * share
            case "beta":
                # SciPy's inverse gives NaN for some shapes far out in the tail.
                tail = np.maximum(special.ndtr(-abs(z)), 1e-60)
                inward = (self.upper - self.lower) * special.betaincinv(
                    np.where(z < 0, a, b), np.where(z < 0, b, a), tail
                )
                return np.where(z < 0, self.lower + inward, self.upper - inward)
        return a + b * z

    @np.errstate(all="ignore")
    def _whole_to_normal(self, x: Array) -> Array:
        a, b = self._parameters
        match self.distribution:
            case "lognormal":
                return (np.log(np.maximum(x, 0)) - a) / b
            case "gumbel":
                return special.ndtri_exp(-np.exp((a - x) / b))
            case "exponential":
                return -special.ndtri_exp(np.minimum(a - x, 0) / b)
            case "uniform":
                return special.ndtri(np.clip((x - a) / b, 0, 1))
            case "weibull":
                return -special.ndtri_exp(-((np.maximum(x, 0) / b) ** a))
            case "gamma":
                return _normal_quantile(
                    special.gammainc(a, np.maximum(x, 0) / b), special.gammaincc(a, np.maximum(x, 0) / b)
                )
            case "beta":
                share = np.clip((x - self.lower) / (self.upper - self.lower), 0, 1)
                return _normal_quantile(special.betainc(a, b, share), special.betaincc(a, b, share))
        return (x - a) / b


def _normal_quantile(below: Array, above: Array) -> Array:
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


@lru_cache(maxsize=1024)
def _weibull_shape(cov: float) -> float:
    """The shape k for which Γ(1 + 2/k)/Γ(1 + 1/k)² = 1 + cov²."""
    from scipy.optimize import brentq

    return brentq(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - math.log1p(cov**2), 0.05, 1e7)
