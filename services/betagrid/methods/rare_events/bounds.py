"""What pf is below where nothing was seen to fail.

Subset simulation's own bound holds only if the margin leads towards its failures. So it is checked by samples that
follow no margin. If those with s times the deviation fail with a probability p, and the safe ones form a convex set,
then pf ≤ Φ(s·Φ⁻¹(p)). A plane is the worst case.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from betagrid.methods.problem import Problem
from betagrid.methods.sampling.failures import binomial_interval, fails
from betagrid.probability.streams import STRIDE, Purpose, stream

WORTHWHILE_BOUND = 1e-9
"""A bound below this says more than further sampling could."""
_DEVIATIONS = (1.5, 2.0, 2.5)
"""With no failure in a batch, they bound pf by 3e-7, 2e-11 and 6e-17. The narrower serve where the wider leave an
input's range."""


def backed_bound(problem: Problem, index: int, by_subset: float) -> float:
    """For the limit state of this index, given the bound from subset simulation."""
    u = stream(problem.seed, Purpose.WIDE_SAMPLES, index).standard_normal((problem.dimension, STRIDE))
    failures = np.array([fails(problem.margins(deviation * u)[index]).sum() for deviation in _DEVIATIONS], dtype=float)
    at_most = binomial_interval(failures, failures, np.array(STRIDE))[1]
    return max(by_subset, float(ndtr(np.multiply(_DEVIATIONS, ndtri(at_most))).min()))
