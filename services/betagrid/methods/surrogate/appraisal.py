"""What a fitted surrogate says of pf and of the outputs, and how sure it is.

pf is bracketed by the regions that fail at the two ends of the surrogate's band.
"""

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.problem import Problem
from betagrid.methods.surrogate.fitted import HALF_BAND, Fitted
from betagrid.methods.surrogate.tempering import sample_region

_SAMPLES = 4000
"""For the outputs' errors."""


class FailureRegion:
    """Samples from where one limit state may fail."""

    def __init__(self, fitted: Fitted, index: int, dimension: int, rng: np.random.Generator) -> None:
        self.fitted, self.index = fitted, index
        self.u, self.probability = sample_region(lambda u: fitted.band(u)[0, index] <= 0, dimension, rng)
        self.band = fitted.band(self.u) if self.u.size else None

    def pf(self, among: int = 0) -> Array:
        """At least, by the mean, and at most. `among` so many limit states, a failure that m share counts 1/m."""
        if self.band is None:
            return np.zeros(3)
        fails = self.band[::-1] <= 0
        shares = fails[:, self.index] / np.maximum(fails[:, :among].sum(axis=1), 1)
        return self.probability * shares.mean(axis=1)

    def pf_by(self, other: Fitted) -> float:
        """On the same samples, so that the two differ only by the surrogates."""
        return self.probability * float((other.band(self.u)[1, self.index] <= 0).mean()) if self.u.size else 0.0


class Spread:
    """The responses at plain random samples."""

    @np.errstate(all="ignore")
    def __init__(self, fitted: Fitted, dimension: int, rng: np.random.Generator) -> None:
        self.u = rng.standard_normal((dimension, _SAMPLES))
        least, mean, greatest = np.ma.masked_invalid(fitted.band(self.u))
        self.deviation = np.ma.filled(mean.std(axis=1), 0.0)
        self.errors = np.ma.filled((greatest - least) / (2 * HALF_BAND) / self.deviation[:, None], 0.0)
        """(responses, samples): the surrogate's own deviation, over that of the response."""
        self.error = np.sqrt((self.errors**2).mean(axis=1))


def failure_regions(fitted: Fitted, problem: Problem, rng: np.random.Generator) -> list[FailureRegion]:
    return [FailureRegion(fitted, index, problem.dimension, rng) for index in range(len(problem.spec.limit_states))]


def pf_brackets(regions: list[FailureRegion]) -> Array:
    """(3, limit states), with the system after several."""
    rows = [region.pf() for region in regions]
    if len(rows) > 1:
        rows.append(np.sort(sum(region.pf(len(regions)) for region in regions)))
    return np.minimum(np.reshape(rows, (-1, 3)).T, 1)
