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


@dataclass(frozen=True)
class SubsetRun:
    pf: float
    failures: Array
    """(dimension, n): samples of the failure domain, each as likely as the others."""
    bound: float
    """Where nothing failed: what pf is below, as far as the run could see."""
    levels: int


def subset_run(
    margins: Callable[[Array], Array],
    dimension: int,
    per_level: int,
    rng: np.random.Generator,
    floor: float = NEGLIGIBLE,
) -> SubsetRun:
    """Of the event that all the `margins`, (conditions, samples), are 0 or less, or have no value.

    The conditions are met one after another, so two are never compared. The run gives up at a level below `floor`.
    """

    def measured(points: Array) -> tuple[Array, Array]:
        """How many conditions are left, from the first that does not hold, and that one's margin."""
        values = margins(points)
        holds = np.logical_and.accumulate(~(values > 0), axis=0)
        return (~holds).sum(axis=0), values[holds.argmin(axis=0), np.arange(values.shape[1])]

    chains = per_level // CHAIN_LENGTH
    u = rng.standard_normal((dimension, chains * CHAIN_LENGTH))
    (left, g), probability, width, levels = measured(u), 1.0, _FIRST_WIDTH, 1
    while True:
        # The threshold is the first value left out, and the inequality is strict. That keeps ties from biasing pf.
        stage = np.partition(left, chains)[chains]
        rank = chains - np.count_nonzero(left < stage)
        threshold = np.partition(g[left == stage], rank)[rank]
        inside = np.flatnonzero((left < stage) | ((left == stage) & (g < threshold)))
        if not stage or not inside.size or probability < floor:
            bound = probability * _UNSEEN_FAILURES / len(g)
            return SubsetRun(probability * np.mean(left == 0), u[:, left == 0], bound, levels)
        probability *= inside.size / len(g)
        seeds = np.resize(rng.permutation(inside), chains)
        states = [(u[:, seeds], left[seeds], g[seeds])]
        for step in range(1, CHAIN_LENGTH):
            proposed = np.sqrt(1 - width**2) * states[-1][0] + width * rng.standard_normal((dimension, chains))
            left, g = measured(proposed)
            accepted = (left < stage) | ((left == stage) & (g < threshold))
            u, left, g = (
                np.where(accepted, new, old) for new, old in zip((proposed, left, g), states[-1], strict=True)
            )
            states.append((u, left, g))
            width = min(1.0, width * np.exp((accepted.mean() - _TARGET_ACCEPTANCE) / np.sqrt(step)))
        u, left, g = (np.concatenate(each, axis=-1) for each in zip(*states, strict=True))
        levels += 1
