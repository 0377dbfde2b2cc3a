"""Least squares, with intervals that hold where the scatter is uneven or runs in waves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from betagrid.arrays import Array
from betagrid.errors import InputError

_ABSURD = "some numbers are far too large or too small to fit. Check the readings, the options and their units."
_LOGGED_DENSELY = 20
"""From so many readings on, their serial correlation can be told."""


def student(freedom: int) -> float:
    """Standard errors in half a 95 % interval."""
    return float(stdtrit(freedom, 0.975)) if freedom > 0 else np.nan


@dataclass(frozen=True)
class Regression:
    values: Array
    residuals: Array
    jacobian: Array
    serial: bool = False
    """Whether the readings follow one another in one test."""
    converged: bool = True
    sizes: Array | None = None
    """What the scatter is likely to be proportional to."""

    @property
    def freedom(self) -> int:
        return len(self.residuals) - len(self.values)

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    def r_squared(self, observed: Array) -> float:
        spread = float(np.sum((observed - observed.mean()) ** 2))
        return 1 - self.squares / spread if spread > 0 else np.nan

    def uncertainty(self, gradient: Sequence[float] | Array) -> float:
        """Of a function of the values, from its gradient.

        The greater of the classical variance and MacKinnon and White's HC3, which allows for uneven scatter (HC2 for
        a handful of points, where HC3 runs away). Residuals with a lag-one correlation ρ count as n·(1 − ρ)/(1 + ρ)
        independent readings.
        """
        if self.freedom < 1 or not np.isfinite(self.jacobian).all():
            return np.nan
        if np.linalg.matrix_rank(self.jacobian) < len(self.values):
            return np.inf
        inverse = np.linalg.pinv(self.jacobian)
        influence, leverage = np.asarray(gradient) @ inverse, np.sum(self.jacobian * inverse.T, axis=1)
        classical = influence @ influence * self.squares / self.freedom
        power = 2 if self.freedom > 3 else 1
        robust = np.sum((influence * self.residuals) ** 2 / np.maximum(1 - leverage, 1e-3) ** power)
        variance = max(classical, robust)
        if self.sizes is not None:
            share = np.mean((self.residuals / self.sizes) ** 2 / np.maximum(1 - leverage, 1e-3))
            variance = max(variance, share * np.sum((influence * self.sizes) ** 2))
        if self.serial and len(self.residuals) >= _LOGGED_DENSELY and self.squares > 0:
            lagged = np.clip(self.residuals[1:] @ self.residuals[:-1] / self.squares, 0, 0.99)
            variance *= (1 + lagged) / (1 - lagged)
        return student(self.freedom) * float(np.sqrt(variance))

    @property
    def uncertainties(self) -> Array:
        return np.array([self.uncertainty(row) for row in np.eye(len(self.values))])

    @property
    def correlation(self) -> Array | None:
        """Between the values. None where the fit does not fix them all."""
        if not np.isfinite(self.uncertainties).all():
            return None
        inverse = np.linalg.pinv(self.jacobian)
        unit = inverse / np.linalg.norm(inverse, axis=1, keepdims=True)
        return unit @ unit.T


def linear(observed: Array, *terms: Array) -> Regression:
    """observed = Σ value·term."""
    design = np.column_stack(terms)
    if not (np.isfinite(design).all() and np.isfinite(observed).all()):
        raise InputError("fit", _ABSURD)
    values = np.linalg.lstsq(design, observed)[0]
    return Regression(values, design @ values - observed, design)


def line(x: Array, y: Array) -> Regression:
    """The intercept and the slope."""
    return linear(y, np.ones(len(x)), x)


def curve(
    misfit: Callable[[Array], Array], starts: Sequence[Sequence[float] | Array], lower: Array, upper: Array
) -> Regression:
    """The best of several starts. Differences are wide enough to see past a solver's own tolerance."""
    try:
        found = [
            least_squares(misfit, np.clip(start, lower, upper), "3-point", (lower, upper), diff_step=1e-4, max_nfev=150)
            for start in starts
        ]
    except ValueError:  # SciPy's answer to a misfit that is not finite
        raise InputError("fit", _ABSURD) from None
    best = min(found, key=lambda each: each.cost)
    return Regression(best.x, best.fun, best.jac, serial=True, converged=best.status > 0)
