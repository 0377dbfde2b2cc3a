"""Random numbers that depend on the seed and their place alone, never on shards, workers or grid points."""

from collections.abc import Iterator

import numpy as np

from betagrid.arrays import Array

STRIDE = 8000
"""Samples in one stream of a Monte Carlo run, and so in one batch. Stored results depend on it."""


def stream(seed: int, *place: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=place)))


def standard_normals(seed: int, dimension: int, samples: range) -> Iterator[tuple[int, Array]]:
    """The samples of that range in order, as (the first one's index, a (dimension, n) array)."""
    for first in range(samples.start - samples.start % STRIDE, samples.stop, STRIDE):
        start, stop = max(samples.start, first), min(samples.stop, first + STRIDE)
        yield (
            start,
            stream(seed, 0, first // STRIDE).standard_normal((dimension, STRIDE))[:, start - first : stop - first],
        )
