"""One run of subset simulation (Au and Beck), with the conditional sampling of Papaioannou and others.

A run's own error estimate ignores that its levels depend on one another, and comes out too small. So none is made here:
errors come from the scatter of independent runs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from betagrid.arrays import Array

LEVEL_PROBABILITY = 0.1
"""The share of a level's samples that seeds the next, which is the method's usual choice."""
CHAIN_LENGTH = round(1 / LEVEL_PROBABILITY)
_FIRST_WIDTH, _TARGET_ACCEPTANCE = 0.6, 0.44
"""The deviation of a chain's moves adapts to this share of accepted ones: the optimum for a walk in one dimension."""
_UNSEEN_FAILURES = 3 * CHAIN_LENGTH
"""With no failure in n samples, pf is below 3/n at 95 %. A whole chain counts as one sample here."""
NEGLIGIBLE = 1e-18
"""A run gives up once its levels have become this improbable."""
WORTHWHILE_BOUND = NEGLIGIBLE**0.5
"""A run that found no failure, but bounds pf below 1e-9, says more than further sampling could."""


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

    chains = per_level // CHAIN_LENGTH
    u = rng.standard_normal((dimension, chains * CHAIN_LENGTH))
    g, probability, width, levels = measured(u), 1.0, _FIRST_WIDTH, 1
    while True:
        # The threshold is the first value left out, and the inequality is strict. That keeps ties from biasing pf.
        threshold = np.partition(g, chains)[chains]
        inside = np.flatnonzero(g < threshold)
        if threshold <= 0 or not inside.size or probability < NEGLIGIBLE:
            return SubsetRun(
                probability * np.mean(g <= 0), u[:, g <= 0], probability * _UNSEEN_FAILURES / len(g), levels
            )
        probability *= inside.size / len(g)
        seeds = np.resize(rng.permutation(inside), chains)
        points, values = [u[:, seeds]], [g[seeds]]
        for step in range(1, CHAIN_LENGTH):
            proposed = np.sqrt(1 - width**2) * points[-1] + width * rng.standard_normal((dimension, chains))
            reached = measured(proposed)
            accepted = reached < threshold
            points.append(np.where(accepted, proposed, points[-1]))
            values.append(np.where(accepted, reached, values[-1]))
            width = min(1.0, width * np.exp((accepted.mean() - _TARGET_ACCEPTANCE) / np.sqrt(step)))
        u, g, levels = np.concatenate(points, axis=1), np.concatenate(values), levels + 1
