"""Sums of independent estimates of each limit state's pf, and what follows from them.

An estimate is one weighted sample, or one run of subset simulation. Each limit state has its own, so the system's pf is
the sum of their pf, with a failure in m limit states counting 1/m in each.
"""

from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from betagrid.arrays import Array
from betagrid.methods.contract import State
from betagrid.methods.failures import add_to, binomial_interval, fails, station_failures, station_shares
from betagrid.methods.problem import Problem, Subject
from betagrid.methods.proposal import Proposal
from betagrid.methods.routes import Plan, Route
from betagrid.methods.subset import subset_run
from betagrid.models.extended import Evaluation
from betagrid.probability.streams import STRIDE

_SUMS = ("estimates", "hits", "pf", "pf_squared", "split", "split_squared", "unknown", "unevaluated", "calls", "bound")
_FEWEST_RUNS = 12
_FEWEST_HITS = 100
_VANISHING = 1e-15


def empty_sums(subject: Subject) -> State:
    stations = {f"sum_{s.name}_stations": np.zeros(subject.axes[s.axis]) for s in subject.limit_states if s.axis}
    sums = {f"sum_{name}": np.zeros(len(subject.limit_states)) for name in _SUMS}
    flags = {"sum_flags": subject.flag_counts(), "sum_limit_state_flags": subject.limit_state_flag_counts()}
    return sums | stations | flags


def sample(
    problem: Problem, state: State, index: int, plan: Plan, calls: int, per_level: int, rng: np.random.Generator
) -> None:
    """Spend about so many model calls on one limit state, and add to its sums."""
    before = problem.evaluations
    while (left := before + calls - problem.evaluations) > 0:
        if plan.route == Route.SUBSET:
            run = subset_run(lambda u: problem.margins(u)[index], problem.dimension, per_level, rng)
            state["sum_bound"][index] += run.bound
            shown = run.failures[:, rng.permutation(run.failures.shape[1])[: per_level // 10]]
            weights = np.full(shown.shape[1], run.pf / max(shown.shape[1], 1))
            _add(problem, state, index, shown, weights, as_one=True)
        else:
            u = plan.proposal.draw(rng, min(max(left, 100), STRIDE))
            _add(problem, state, index, u, plan.proposal.weights(u), as_one=False)
    state["sum_calls"][index] += problem.evaluations - before


def _add(problem: Problem, state: State, index: int, u: Array, weights: Array, as_one: bool) -> None:
    state["sum_estimates"][index] += 1 if as_one else len(weights)
    if not len(weights):
        return
    evaluation = problem.at(problem.joint.physical(u))
    margins = evaluation.least_margins()
    hits = np.flatnonzero(fails(margins[index]))
    pf, unknown = weights[hits], np.isnan(margins[index, hits])
    for name, values in (("pf", pf), ("split", pf / fails(margins[:, hits]).sum(axis=0))):
        state[f"sum_{name}"][index] += values.sum()
        state[f"sum_{name}_squared"][index] += values.sum() ** 2 if as_one else values @ values
    state["sum_hits"][index] += len(hits)
    state["sum_unknown"][index] += pf[unknown].sum()
    state["sum_unevaluated"][index] += unknown.sum()
    add_to(state, station_failures(problem.subject, evaluation, index, hits, pf))
    add_to(state, {"sum_limit_state_flags": _flags_of_failures(problem.subject, evaluation, index, hits, pf)})


def _flags_of_failures(subject: Subject, evaluation: Evaluation, index: int, hits: Array, weights: Array) -> Array:
    """A model's flag counts where it touches a hundredth of the failures. Wide samples raise any flag now and then."""
    own = np.arange(len(subject.limit_states)) == index
    return subject.limit_state_flag_counts(
        **{name: own & (weights @ raised[hits] > 0.01 * weights.sum()) for name, raised in evaluation.flags.items()}
    )


def plan_of(state: State, index: int, dimension: int) -> Plan:
    parts = state["proposal"][index, :, : 2 + dimension]
    return Plan(Route(int(state["route"][index])), Proposal(parts[parts[:, 0] > 0]))


@np.errstate(all="ignore")
def _mean_and_variance(state: State, name: str) -> tuple[Array, Array]:
    """The variance of the mean, and no less than the failures found without the proposal suggest."""
    count = np.maximum(state["sum_estimates"], 1)
    mean, second = state[f"sum_{name}"] / count, state[f"sum_{name}_squared"] / count
    foreseen = state["mean_weight"] * np.nan_to_num(mean**2 / (state["sum_pf"] / count))
    return mean, np.where(mean > 0, np.maximum(np.maximum(second, foreseen) - mean**2, 0) / (count - 1), 0)


@np.errstate(all="ignore")
def shortfall(state: State, target_cov: float) -> Array:
    """The factor by which each limit state's sampling must grow. At most 1 means that it is done."""
    pf, variance = _mean_and_variance(state, "pf")
    by_runs = state["route"] == Route.SUBSET
    trusted = np.where(by_runs, _FEWEST_RUNS / state["sum_estimates"], _FEWEST_HITS / state["sum_hits"])
    needed = np.fmax(variance / (pf * target_cov) ** 2, trusted)
    # Runs through twenty levels scatter widely, and digits of so small a pf are worth nobody's wait.
    needed = np.where(by_runs & (pf > 0) & (pf < _VANISHING), trusted, needed)
    return np.where(state["route"] == Route.BOUND_ONLY, 0, needed)


@np.errstate(all="ignore")
def estimates(subject: Subject, state: State) -> State:
    pf, variance = _mean_and_variance(state, "pf")
    count, hits, unknown = (
        state["sum_estimates"],
        state["sum_hits"],
        state["sum_unknown"] / np.maximum(state["sum_estimates"], 1),
    )
    spread = stdtrit(np.maximum(count - 1, 1), 0.975)
    lower, upper = _interval(pf, unknown, spread * np.sqrt(variance))
    plain = state["route"] == Route.MONTE_CARLO
    exact = binomial_interval(hits - state["sum_unevaluated"], hits, np.maximum(count, 1))
    bound = np.where(state["route"] == Route.SUBSET, state["sum_bound"] / count, state["bound"])
    lower, upper = np.where(plain, exact[0], lower), np.where(plain, exact[1], np.where(pf > 0, upper, bound))
    shares = np.ones(1)
    if len(pf) > 1:
        split, split_variance = _mean_and_variance(state, "split")
        system, unseen = max(split.sum(), pf.max()), upper[pf == 0].sum()
        system_unknown = np.nansum(unknown * split / pf)
        ends = _interval(system, system_unknown, np.sqrt(spread**2 @ split_variance))
        shares = np.append(split, split.sum()) / split.sum()
        pf, variance, unknown = (
            np.append(pf, system),
            np.append(variance, split_variance.sum()),
            np.append(unknown, system_unknown),
        )
        lower, upper = np.append(lower, ends[0]), np.append(upper, min(max(ends[1] + unseen, upper.max()), 1))
    pf = np.minimum(pf, 1)
    return {
        "pf": pf, "beta": -ndtri(pf), "pf_cov": np.where(pf > 0, np.sqrt(variance) / pf, np.inf), "pf_lower": lower,
        "pf_upper": upper, "pf_unevaluated": unknown, "failure_share": shares,
        **station_shares(subject, state, state["sum_pf"]),
    }  # fmt: skip


def _interval(pf: Any, unknown: Any, half_width: Array) -> tuple[Array, Array]:
    """Even in the logarithm, as a mean of skewed positive terms more often falls short than overshoots."""
    factor = np.exp(np.where(pf > 0, half_width / pf, 0))
    return np.maximum(pf - unknown, 0) / factor, np.minimum(pf * factor, 1)
