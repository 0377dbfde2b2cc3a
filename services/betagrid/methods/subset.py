"""One run of subset simulation (Au and Beck), with the conditional sampling of Papaioannou and others.

A run's own error estimate ignores that its levels depend on one another, and comes out too small. So none is made here:
errors come from the scatter of independent runs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from betagrid.arrays import Array

_CHAIN_LENGTH = 10
NEGLIGIBLE = 1e-18
"""A run gives up once its levels have become this improbable."""


@dataclass(frozen=True)
class SubsetRun:
    pf: float
    failures: Array
    """(dimension, n): samples of the failure domain, each as likely as the others."""
    bound: float
    """Where nothing failed: what pf is below, as far as the run could see."""
    levels: int


def subset_run(margin: Callable[[Array], Array], dimension: int, per_level: int, rng: np.random.Generator) -> SubsetRun:
    def measured(points: Array) -> Array:
        values = margin(points)
        return np.where(np.isnan(values), -np.inf, values)

    chains = per_level // _CHAIN_LENGTH
    u = rng.standard_normal((dimension, chains * _CHAIN_LENGTH))
    g, probability, width, levels = measured(u), 1.0, 0.6, 1
    while True:
        # The threshold is the first value left out, and the inequality is strict. That keeps ties from biasing pf.
        threshold = np.partition(g, chains)[chains]
        inside = np.flatnonzero(g < threshold)
        if threshold <= 0 or not inside.size or probability < NEGLIGIBLE:
            return SubsetRun(probability * np.mean(g <= 0), u[:, g <= 0], probability * 30 / len(g), levels)
        probability *= inside.size / len(g)
        seeds = np.resize(rng.permutation(inside), chains)
        points, values = [u[:, seeds]], [g[seeds]]
        for step in range(1, _CHAIN_LENGTH):
            proposed = np.sqrt(1 - width**2) * points[-1] + width * rng.standard_normal((dimension, chains))
            reached = measured(proposed)
            accepted = reached < threshold
            points.append(np.where(accepted, proposed, points[-1]))
            values.append(np.where(accepted, reached, values[-1]))
            width = min(1.0, width * np.exp((accepted.mean() - 0.44) / np.sqrt(step)))
        u, g, levels = np.concatenate(points, axis=1), np.concatenate(values), levels + 1
