"""Samples that reach far into every tail, with weights, for an output whose variance lies out there."""

import numpy as np
from scipy.special import ndtri

from betagrid.arrays import Array

_MOST_IN_A_TAIL, _IN_ALL_TAILS = 0.1, 0.25
"""The share of one coordinate that is stretched on each side, and their sum. More would scatter the weights."""
_STRETCH = 2.0
"""With two variables, a draw in a hundred then lies beyond 4.5 deviations."""
_FARTHEST = 25.0
"""In deviations. The weight there is 0 to all digits."""


def stretched(u: Array) -> tuple[Array, Array]:
    """From standard normals, (dimension, samples), to z = u ± 2·(|u| − t)² beyond a threshold t, and their weights.

    A weight is φ(z)/φ(u)·dz/du, for all coordinates together.
    """
    beyond = np.maximum(abs(u) + ndtri(min(_MOST_IN_A_TAIL, _IN_ALL_TAILS / len(u))), 0)
    z = u + np.sign(u) * _STRETCH * beyond**2
    weights = np.exp(((u**2 - z**2) / 2 + np.log1p(2 * _STRETCH * beyond)).sum(axis=0))
    return np.clip(z, -_FARTHEST, _FARTHEST), weights
