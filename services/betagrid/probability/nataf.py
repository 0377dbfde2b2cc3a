"""Nataf's model: the correlation of two standard normals that gives two physical variables theirs."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from betagrid.arrays import Array
from betagrid.probability.marginals import Marginal, normal_quadrature

_TERMS = 80


@lru_cache(maxsize=4096)
def _hermite_coefficients(marginal: Marginal) -> Array:
    """Of the variable, scaled to unit variance, in the orthonormal Hermite polynomials of its normal."""
    points, weights = normal_quadrature()
    weighted = weights * (marginal.from_normal(points) - marginal.moments[0])
    coefficients, lower, current = np.zeros(_TERMS), np.ones_like(points), points
    for degree in range(1, _TERMS):
        coefficients[degree] = weighted @ current
        lower, current = current, (points * current - math.sqrt(degree) * lower) / math.sqrt(degree + 1)
    return coefficients / np.linalg.norm(coefficients)


def reachable_range(first: Marginal, second: Marginal) -> tuple[float, float]:
    low, high = polyval(np.array([-1.0, 1.0]), _hermite_coefficients(first) * _hermite_coefficients(second))
    return low, high


def normal_correlation(first: Marginal, second: Marginal, pearson: Array) -> Array:
    """By Mehler's formula the physical correlation is Σ aₖ·bₖ·rᵏ, which rises with r. Bisection finds r in (−1, 1)."""
    if first.is_normal and second.is_normal:
        return pearson
    series = _hermite_coefficients(first) * _hermite_coefficients(second)
    targets, places = np.unique(pearson, return_inverse=True)
    root, powers = np.zeros_like(targets), np.arange(_TERMS)
    for halving in range(1, 50):
        root += np.sign(targets - root[:, None] ** powers @ series) * 0.5**halving
    return root[places].reshape(pearson.shape)
