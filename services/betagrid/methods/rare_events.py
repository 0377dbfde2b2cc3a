"""Importance sampling, subset simulation, and `auto`, which chooses between them and plain Monte Carlo.

The first shard of a grid point decides how to sample each limit state and makes a start. Any later ones share their
model calls among the limit states so that all reach the same relative error.
"""

from typing import Any, ClassVar

import numpy as np
import pydantic
from scipy.special import ndtr

from betagrid import limits
from betagrid.arrays import Array
from betagrid.methods.contract import Field, Method, State
from betagrid.methods.design_points import DesignPoints, find_design_points
from betagrid.methods.failures import SAMPLING_FLAGS, fails, sampled_fields
from betagrid.methods.form import DesignPointMethod
from betagrid.methods.form_report import (
    BY_STATE,
    DESIGN_POINT_FLAGS,
    design_point_fields,
    report_design_points,
    report_stations,
    station_fields,
)
from betagrid.methods.perturbation import KINKED, NO_MOMENTS, moment_fields, series_moments
from betagrid.methods.problem import Problem, Subject
from betagrid.methods.proposal import MOST_PARTS, Proposal
from betagrid.methods.rare_estimates import empty_sums, estimates, plan_of, sample, shortfall
from betagrid.methods.routes import Plan, Route, around_design_points, choose
from betagrid.methods.subset import NEGLIGIBLE
from betagrid.models.contract import Flag, Status
from betagrid.probability.streams import stream

_FIRST_SHARD_CALLS = 300_000
"""For each limit state."""


class _RareEventMethod(Method):
    needs_limit_state = True
    needs_first_state = True
    extends = ("samples", "target_cov")
    flags: ClassVar[tuple[Flag, ...]] = SAMPLING_FLAGS

    target_cov: float = pydantic.Field(0.05, gt=0, lt=1)
    """Stop once every pf has this coefficient of variation."""
    samples: int = pydantic.Field(20_000_000, ge=1000, le=limits.SAMPLES)
    """The budget: most model calls to spend on sampling at a grid point."""

    def fields(self, subject: Subject) -> dict[str, Field]:
        return {
            **sampled_fields(subject),
            "route": Field(BY_STATE, "", "How pf was sampled", words=(*(route.name.lower() for route in Route), "sum")),
            "unevaluated": Field((), "", "Samples that could not be evaluated"),
        }

    def evaluations_per_sample(self, subject: Subject, first: bool) -> float:
        return min(self.samples, _FIRST_SHARD_CALLS * len(subject.limit_states)) if first else 2

    def _plans(self, problem: Problem, per_level: int) -> tuple[list[Plan], State]:
        """How to sample each limit state, and what else was learnt on the way."""
        raise NotImplementedError

    def run(self, problem: Problem, samples: range, first: State | None) -> State:
        count = len(problem.subject.limit_states)
        state = self._begin(problem, count) if first is None else self._go_on(problem, samples, first)
        return state | {"sum_evaluations": np.float64(problem.evaluations)}

    def _begin(self, problem: Problem, count: int) -> State:
        per_level = int(np.clip(self.samples // (100 * count), 200, 2000))
        plans, learnt = self._plans(problem, per_level)
        proposals = np.zeros((count, MOST_PARTS, 2 + problem.dimension))
        for room, plan in zip(proposals, plans, strict=True):
            room[: len(plan.proposal.parts)] = plan.proposal.parts
        state: State = (
            empty_sums(problem.subject) | learnt | {"proposal": proposals, "per_level": np.float64(per_level)}
        )
        state |= {
            name: np.array([getattr(plan, name) for plan in plans], float) for name in ("route", "mean_weight", "bound")
        }
        most = min(_FIRST_SHARD_CALLS, self.samples // count)
        for index, plan in enumerate(plans):
            rng = stream(problem.seed, 4, index)
            while (needed := shortfall(state, self.target_cov)[index]) > 1 and (
                spent := state["sum_calls"][index]
            ) < most:
                calls = max(spent * min(1.05 * needed - 1, 3), per_level / 4) if spent else per_level
                sample(problem, state, index, plan, int(min(calls, most - spent)), per_level, rng)
            if plan.route == Route.SUBSET and not state["sum_hits"][index]:
                bound = state["sum_bound"][index] / state["sum_estimates"][index]
                if bound < NEGLIGIBLE**0.5:
                    state["route"][index], state["bound"][index] = Route.BOUND_ONLY, bound
        return state | {"status": np.int8(Status.OK)}

    def _go_on(self, problem: Problem, samples: range, first: State) -> State:
        state = empty_sums(problem.subject) | {"status": np.int8(Status.OK)}
        for index, share in enumerate(self._shares(first)):
            plan, rng = plan_of(first, index, problem.dimension), stream(problem.seed, 5, index, samples.start)
            calls = int(np.ceil(share * len(samples)))
            # With calls to spare, larger levels give the same accuracy in fewer batches.
            sample(problem, state, index, plan, calls, max(int(first["per_level"]), min(calls // 40, 10_000)), rng)
        return state

    def _shares(self, state: State) -> Array:
        wanted = state["sum_calls"] * np.minimum(shortfall(state, self.target_cov), 1e3)
        return wanted / max(wanted.sum(), 1)

    def samples_wanted(self, subject: Subject, state: State, done: int) -> int:
        needed = shortfall(state, self.target_cov)
        if needed.max() <= 1:
            return done
        # Every limit state gets its share of further calls, so the one that lags most decides how many are needed.
        spent = state["sum_calls"]
        more = (spent * np.clip(1.05 * needed - 1, 0, 9) / np.maximum(self._shares(state), 1e-3)).max()
        left = self.samples - spent.sum()
        return done + (int(min(max(more, 1000), left)) if left >= 100 else 0)

    def finish(self, subject: Subject, state: State) -> State:
        result = state | estimates(subject, state)
        result["route"] = np.append(state["route"], len(Route))[: len(result["pf"])]
        result["evaluations"], result["unevaluated"] = state["sum_evaluations"], state["sum_unevaluated"].sum()
        if (blind := result["pf_unevaluated"] >= 1).any():
            result |= {name: np.where(blind, np.nan, result[name]) for name in ("pf", "beta", "pf_cov")}
            result["status"] = np.int8(Status.UNDEFINED)
        missed = (result["pf"] > 0) & (result["pf_cov"] > self.target_cov)
        missed[: len(subject.limit_states)] |= shortfall(state, self.target_cov) > 1
        raised = subject.limit_state_flag_counts(
            unevaluated_samples=result["pf_unevaluated"] > 1e-3 * result["pf"],
            no_failure_found=result["pf"] == 0,
            target_missed=missed,
        )
        return result | {"sum_limit_state_flags": state["sum_limit_state_flags"] + raised}


class Subset(_RareEventMethod):
    """Independent runs of subset simulation. It needs no design point and no gradient."""

    name = "subset"
    assumptions = (
        "Subset simulation follows the margin downhill. It can miss a failure mode that the margin gives no early "
        "sign of: method auto looks for those too.",
    )

    def _plans(self, problem: Problem, per_level: int) -> tuple[list[Plan], State]:
        plain = Proposal.centred(problem.dimension)
        # A run that ends at its first level is plain Monte Carlo, whose exact interval also holds near a pf of 1.
        frequent = fails(problem.margins(plain.draw(stream(problem.seed, 3), per_level))).mean(axis=1) > 0.1
        return [Plan(Route.MONTE_CARLO if each else Route.SUBSET, plain) for each in frequent], {}


class Importance(_RareEventMethod, DesignPointMethod):
    """Samples around all the design points, or plainly where there is none."""

    name = "importance"
    flags = (
        *SAMPLING_FLAGS,
        *DESIGN_POINT_FLAGS,
        Flag(
            "form_is_off", "FORM's pf is off by more than a factor of 1.5, or FORM found none. The sampled pf stands."
        ),
        KINKED,
        NO_MOMENTS,
    )
    assumptions: ClassVar[tuple[str, ...]] = (
        "Importance sampling relies on the design points. It can understate both pf and its error where they miss a "
        "failure mode: method auto checks them.",
    )

    def axes(self, subject: Subject) -> dict[str, Any]:
        return DesignPointMethod.axes(self, subject)

    def fields(self, subject: Subject) -> dict[str, Field]:
        return {
            **super().fields(subject),
            "form_beta": Field(BY_STATE, "", "β by FORM, to compare"),
            **design_point_fields(),
            **station_fields(subject),
            **moment_fields(subject, ", to first order"),
        }

    def _plan(self, problem: Problem, index: int, points: DesignPoints, per_level: int) -> Plan:
        known = around_design_points(points)
        return (
            Plan(Route.DESIGN_POINTS, known.guarded())
            if known
            else Plan(Route.MONTE_CARLO, Proposal.centred(problem.dimension))
        )

    def _plans(self, problem: Problem, per_level: int) -> tuple[list[Plan], State]:
        moments, flags = series_moments(problem, order=1, exact=False)
        found = find_design_points(problem, self.starts, self.step)
        learnt = moments | report_design_points(problem, found) | report_stations(problem, found)
        learnt["sum_flags"] = problem.subject.flag_counts(**flags)
        return [self._plan(problem, index, points, per_level) for index, points in enumerate(found)], learnt

    def finish(self, subject: Subject, state: State) -> State:
        result, form_beta = super().finish(subject, state), state["mode_beta"][:, 0]
        form_pf = ndtr(-form_beta)
        agrees = (form_pf >= result["pf_lower"] / 1.5) & (form_pf <= result["pf_upper"] * 1.5)
        off = ~agrees & (result["pf"] > 0)
        # The system's form_beta is only its weakest part's, so on its own it may differ with no fault of FORM's.
        off[-1] &= off[: len(subject.limit_states)].any()
        raised = result["sum_limit_state_flags"] + subject.limit_state_flag_counts(form_is_off=off)
        return result | {"form_beta": form_beta, "sum_limit_state_flags": raised}


class Auto(Importance):
    """Finds the design points, checks them by sampling that does not rely on them, and samples to the target."""

    name = "auto"
    assumptions = ()

    def _plan(self, problem: Problem, index: int, points: DesignPoints, per_level: int) -> Plan:
        rng = stream(problem.seed, 3, index)
        return choose(lambda u: problem.margins(u)[index], points, problem.dimension, per_level, rng)
