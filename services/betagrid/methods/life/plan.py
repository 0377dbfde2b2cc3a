"""What the pilot of a sampled life hands to the later rounds."""

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.life.loads import Scheme
from betagrid.methods.outcome import Outcome
from betagrid.methods.records import Record
from betagrid.methods.updating.evidence import Evidence
from betagrid.methods.updating.weighting import MixtureComponent


class LifePlan(Record):
    scheme: Scheme
    density: MixtureComponent
    findings: Outcome = Outcome({})
    in_worst_year: Array | float = 0.0
    """Each limit state's rough probability of failure under one draw of the loads."""
    unseen: Array | float = 0.0
    """An upper bound on each limit state's probability in the whole life, if no failure was found in those years."""
    tolerated: Array | float = 0.0
    """The error that the sums may have in each year and row, for a sample of weight 1."""
    log_evidence: float = 0.0
    least_log_likelihood: float = -np.inf
    """See `thinned_log_likelihood`."""
    kept_share: float = 1.0
    """The share of the samples that are followed up."""
    calls_each: float = 1.0


def thinned_log_likelihood(plan: LifePlan, evidence: Evidence, rng: np.random.Generator, u: Array) -> Array:
    """Return the log likelihood over the evidence. One below the plan's least is raised to that or dropped, at random.

    Its mean stays the same, and no life is worked out for a sample that hardly counts.
    """
    exact = evidence.log_likelihood(u)
    is_kept = exact - plan.least_log_likelihood > -rng.standard_exponential(len(exact)) if evidence.readings else True
    return np.where(is_kept, np.maximum(exact, plan.least_log_likelihood), -np.inf) - plan.log_evidence
