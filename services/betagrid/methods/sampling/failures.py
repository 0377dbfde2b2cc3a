"""Counting failures, and what every sampled probability reports."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri

from betagrid.arrays import Array
from betagrid.findings import CHECK_WITH_AUTO, Weight
from betagrid.methods.form.report import BY_STATE, RELIABILITY_FIELDS
from betagrid.methods.outcome import Field
from betagrid.methods.problem import ProblemSpec
from betagrid.methods.sampling.blocks import BLOCK
from betagrid.models.declarations import Flag
from betagrid.models.extended import Evaluation

LOWER_95, UPPER_95 = 0.025, 0.975
OVERSHOOT = 1.05
"""A round aims this far past what seems needed, so that it does not end just short and call for another."""
SAMPLING_FLAGS = (
    Flag(
        "unevaluated_samples",
        "Samples that could not be evaluated are counted as failures in pf, and as safe in pf_lower.",
        weight=Weight.URGENT,
    ),
    Flag(
        "no_failure_found",
        "No sample failed in some limit state. Its pf of 0 only means: below pf_upper.",
        weight=Weight.MINOR,
        fix=CHECK_WITH_AUTO,
    ),
    Flag(
        "target_missed",
        "Some estimate is short of target_cov. Extend the study to more samples, unless that pf is too small to "
        "matter.",
        weight=Weight.MINOR,
    ),
)
INTERVAL_FIELDS = {
    "pf_cov": Field(BY_STATE, "", "Coefficient of variation of the estimate of pf"),
    "pf_lower": Field.probability(BY_STATE, "Lower end of the 95 % interval of pf"),
    "pf_upper": Field.probability(BY_STATE, "Upper end of the 95 % interval of pf"),
    "pf_unevaluated": Field.probability(
        BY_STATE, "The part of pf that comes from samples which could not be evaluated"
    ),
}
PF_BY_BLOCK = {"pf_by_block": Field.probability((*BY_STATE, BLOCK), "The estimate of pf from one block of the samples")}


def sampled_fields(spec: ProblemSpec) -> dict[str, Field]:
    stations = {
        f"{state.name}_share": Field((state.axis,), "", "Share of the group's failures in which this station fails")
        for state in spec.limit_states
        if state.axis
    }
    return RELIABILITY_FIELDS | INTERVAL_FIELDS | stations


def fails(margins: Array) -> Array:
    """Find the failures. A margin without a value is never taken as safe."""
    return ~(margins > 0)


def station_failures(
    spec: ProblemSpec, evaluation: Evaluation, index: int, samples: Array, weights: Array
) -> dict[str, Array]:
    """Sum the weights of the samples that fail at each station of one limit state, if it has stations."""
    state = spec.limit_states[index]
    if not state.axis:
        return {}
    totals = np.full(spec.axes[state.axis], np.nan)
    margins = evaluation.margins[state.name][..., samples].min(axis=1)
    failing = _at_stations(margins) if state.members else fails(margins)
    totals[: len(failing)] = failing @ weights
    return {state.name: totals}


def _at_stations(margins: Array) -> Array:
    """Find the failures at the members' ends. One between a member's ends counts at the weaker end."""
    members = len(margins) // 3
    ends = margins[: 2 * members].reshape(members, 2, margins.shape[1])
    weaker = np.arange(2)[:, None] == ends.argmin(axis=1, keepdims=True)
    return (fails(ends) | (weaker & fails(margins[2 * members :, None]))).reshape(2 * members, margins.shape[1])


class PfEstimates(NamedTuple):
    """What a sampler estimates for each limit state, and for the system if there are several."""

    pf: Array
    cov: Array
    lower: Array
    upper: Array
    unevaluated: Array
    shares: Array

    def values(self, spec: ProblemSpec, stations: Mapping[str, Array], totals: Array) -> dict[str, Array]:
        """Return the values of `sampled_fields`. `stations` and `totals` weigh the failures of each limit state."""
        names = ("pf", "pf_cov", "pf_lower", "pf_upper", "pf_unevaluated", "failure_share")
        values = dict(zip(names, self, strict=True), beta=-ndtri(self.pf))
        for state, total in zip(spec.limit_states, totals, strict=False):
            if state.axis:
                values[f"{state.name}_share"] = stations.get(state.name, np.full(spec.axes[state.axis], np.nan)) / total
        return values


def binomial_interval(least: Array, most: Array, samples: Array) -> tuple[Array, Array]:
    """Return the 95 % Clopper–Pearson interval, for a count of failures between `least` and `most`."""
    lower = np.where(least > 0, betaincinv(np.maximum(least, 1), samples - least + 1, LOWER_95), 0.0)
    upper = np.where(most < samples, betaincinv(most + 1, np.maximum(samples - most, 1), UPPER_95), 1.0)
    return lower, upper
