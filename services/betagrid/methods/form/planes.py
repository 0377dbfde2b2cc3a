"""The probability of failing beyond any of several planes in standard normal space. It takes no model calls."""

import numpy as np
from scipy.special import ndtr, ndtri

from betagrid.arrays import Array

_SAMPLES = 4000
"""Each counts between 1/planes and 1, so this many give the union to about 1 %."""
_NEGLIGIBLE_PLANE = 1e-4
"""A plane with less than this share of the likeliest one's probability is left out."""


def union_of_planes(rng: np.random.Generator, distances: list[Array], normals: list[Array]) -> tuple[float, Array]:
    """For some lists of planes: the probability beyond any of them, and each list's share of it.

    A sample is drawn beyond one plane, chosen by its probability, and counts as 1/(the planes that it is beyond).
    """
    beta, alpha = np.concatenate(distances), np.concatenate(normals)
    owner = np.repeat(np.arange(len(distances)), [len(own) for own in distances])
    each = ndtr(-beta)
    if not beta.size or np.isnan(each).any():
        return np.nan, np.full(len(distances), np.nan)
    matter = each > _NEGLIGIBLE_PLANE * each.max()
    beta, alpha, owner, each = beta[matter], alpha[matter], owner[matter], each[matter]
    plane = np.searchsorted(np.cumsum(each), (np.arange(_SAMPLES) + 0.5) / _SAMPLES * each.sum())
    cosines = alpha @ alpha.T
    along = alpha @ rng.standard_normal((alpha.shape[1], _SAMPLES))
    beyond = -ndtri(each[plane] * (1 - rng.random(_SAMPLES)))
    # Moving a sample along its own plane's normal moves it along each other normal by their cosine.
    along += cosines[:, plane] * (beyond - along[plane, np.arange(_SAMPLES)])
    weights = each.sum() / _SAMPLES / np.maximum((along >= beta[:, None]).sum(axis=0), 1)
    shares = np.bincount(owner[plane], weights, len(distances)) / weights.sum()
    return float(np.clip(weights.sum(), each.max(), 1)), shares
