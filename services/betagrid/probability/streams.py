"""Random numbers that depend on the seed, their purpose and their place, never on workers, timing or grid points."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from betagrid.arrays import Array

STRIDE = 8000
"""The samples in one stream of a Monte Carlo run, and so in one batch. Stored results depend on it."""


class Purpose(IntEnum):
    """Streams for different purposes are independent. Stored results depend on the codes."""

    MONTE_CARLO = 0
    DESIGN_POINT_SEARCH = 1
    FORM_CHECKS = 2
    ROUTE_CHOICE = 3
    RARE_EVENT_PILOT = 4
    RARE_EVENT_SAMPLES = 5
    SOBOL_DESIGN = 6
    CORNER_SEARCH = 7
    FACES = 8
    WIDE_SAMPLES = 9
    RARE_BRANCHES = 10
    SERIES_CHECK = 11
    UPDATING_PILOT = 12
    UPDATING_RUNS = 13
    SURROGATE = 14
    LIFE_PILOT = 15
    LIFE_SAMPLES = 16


def stream(seed: int, purpose: Purpose, *place: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(int(purpose), *place))))


def standard_normals(seed: int, dimension: int, samples: range) -> Iterator[tuple[int, Array]]:
    """Yield the samples of this range in order, as the first one's index and a (dimension, n) array."""
    for first in range(samples.start - samples.start % STRIDE, samples.stop, STRIDE):
        start, stop = max(samples.start, first), min(samples.stop, first + STRIDE)
        normals = stream(seed, Purpose.MONTE_CARLO, first // STRIDE).standard_normal((dimension, STRIDE))
        yield start, normals[:, start - first : stop - first]
